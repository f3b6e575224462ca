"""A request past a limit is refused before any matrix is computed."""

import sys

import numpy as np
import pytest

import rotwidgets as rw
from rotwidgets import _limits
from rotwidgets._inside import inside
from rotwidgets.estimation.estimation import Estimation
from rotwidgets.moments import em_influence, ordinal
from tests.support.examples import UNEVEN, draw

ROWS = draw(UNEVEN, 120)
GAPS = ROWS.mask(np.eye(120, 9) > 0)
X, Y = list(ROWS.columns[:5]), list(ROWS.columns[5:])
KEPT = {"missing": "two-stage"}


def too_late(*_):
    pytest.fail("The work began before the limit was checked.")


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: rw.efa(GAPS, 2, **KEPT), "over an hour"),
        (lambda: rw.cca(GAPS, X, Y, 2, **KEPT), "over an hour"),
        (lambda: rw.efa(GAPS, 6, **KEPT), "6 factors are too many"),
        (lambda: rw.pca(GAPS, 10, **KEPT), "10 components are too many"),
        (lambda: rw.rda(GAPS, X, Y, 5, **KEPT), "5 variates are too many"),
        (lambda: rw.pca(GAPS[:8], 2, **KEPT), "too few rows"),
        (lambda: rw.efa(ROWS, 2, se="bootstrap", n_boot=10**8), "bootstrap replicates"),
        (lambda: rw.efa("a file that is never opened.csv", 41), "limit of 40"),
        (lambda: rw.parallel_analysis(np.eye(300), n_obs=999, n_reps=10**6), "random samples"),
        (lambda: rw.parallel_analysis(ROWS[:9], reduced=True), "too few rows"),
    ],
)
def test_no_moments_are_computed(call, words, monkeypatch):
    monkeypatch.setattr(em_influence, "MAX_OPERATIONS", 1e4)
    monkeypatch.setattr(sys.modules[Estimation.__module__], "moments_of", too_late)
    with pytest.raises(rw.InputError, match=words):
        call()


def test_categories_are_counted_before_any_pair_is_looked_at(monkeypatch):
    monkeypatch.setattr(ordinal, "check_overlap", too_late)
    with pytest.raises(rw.InputError, match="more than 25 distinct"):
        rw.efa(ROWS, 2, ordinal=True)
    monkeypatch.setattr(_limits, "MAX_BYTES", 20_000)
    with pytest.raises(rw.InputError, match="cross-tables"):
        rw.efa(ROWS.round(), 2, ordinal=True)


@pytest.mark.parametrize(
    "fit",
    [
        rw.efa(ROWS, 2, se="information"),
        rw.pca(ROWS, 2),
        rw.rda(ROWS, X, Y, 2),
        rw.cca(ROWS, X, Y, 2),
    ],
)
def test_the_size_of_a_replicate_is_known_beforehand(fit):
    size = sum(part.size for part in inside(fit).fitted.estimate.parts.values())
    assert inside(fit).fitted.model.n_estimates(9) == size
