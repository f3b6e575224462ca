"""Sums and means of the scales whose reliability is reported, and factor scores of awkward rows."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import rotwidgets as rw
from tests.support.examples import BASE_PHI

ITEMS = rw.datasets.bfi().iloc[:600, :10]
SOLUTION = rw.efa(ITEMS, 2).rotate("oblimin")
KEYED = ITEMS.assign(**(7 - ITEMS[["A1", "C4", "C5"]]))


def test_they_are_what_one_would_compute_by_hand():
    scales = {"A": list(ITEMS)[:5], "C": list(ITEMS)[5:]}
    means = pd.DataFrame({name: KEYED[items].mean(axis=1) for name, items in scales.items()})
    pd.testing.assert_frame_equal(SOLUTION.scores(method="mean", scales=scales), means)
    assert_allclose(SOLUTION.scores(method="sum", scales=scales), 5 * means)
    named = SOLUTION.arrange(names=["C", "A"])
    assert_allclose(named.scores("mean")[["A", "C"]], means)
    assert_allclose(named.scores(ITEMS[:3], "mean")[["A", "C"]], means[:3])


@pytest.mark.parametrize("items", [None, "standardized"])
@pytest.mark.parametrize("options", [{}, {"standardize": False}], ids=str)
def test_alpha_is_that_of_these_sums(items, options):
    rows = ITEMS.dropna()
    solution = rw.efa(rows, 2, **options).rotate("oblimin")
    reliability, sums = solution.reliability(items=items), solution.scores("sum", items=items)
    for name, keys in reliability.scales.items():
        variances = len(keys) if items else rows[list(keys)].var().sum()
        alpha = (1 - variances / sums[name].var()) * len(keys) / (len(keys) - 1)
        assert reliability.alpha[name] == pytest.approx(alpha)


def test_ordinal_items_are_summed_as_answers_and_a_scale_with_no_answer_has_no_score():
    rows = ITEMS.copy()
    rows.iloc[0, :5] = np.nan
    solution = rw.efa(rows, 2, ordinal=True).rotate("oblimin").arrange(names=["C", "A"])
    means = solution.scores("mean")
    assert means.iloc[0].isna().tolist() == [False, True]
    assert_allclose(means["C"], KEYED.iloc[:, 5:].mean(axis=1))
    for items in ("standardized", "latent"):
        assert solution.scores("mean", items=items).corrwith(means).min() > 0.97


def test_scales_belong_to_sums_and_coefficients_to_factor_scores():
    with pytest.raises(rw.InputError, match='Use method="sum"'):
        SOLUTION.scores(scales={"A": ["A1", "A2"]})
    with pytest.raises(rw.InputError, match="method"):
        SOLUTION.score_coefficients("sum")


@pytest.mark.parametrize("kind", ["missing", "binary", "both"])
def test_factor_scores_keep_what_their_method_promises(kind):
    rng = np.random.default_rng(0)
    factors = rng.standard_normal((6000, 3)) @ np.linalg.cholesky(BASE_PHI).T
    rows = 0.7 * np.repeat(factors, 4, axis=1) + 0.71 * rng.standard_normal((6000, 12))
    rows = rows if kind == "missing" else 1.0 * (rows > np.resize([-0.5, 0, 0.8], 12))
    rows[rng.random(rows.shape) < (0 if kind == "binary" else 0.25)] = np.nan
    solution = rw.efa(rows, 3).rotate("oblimin").align(np.kron(np.eye(3), np.ones((4, 1))))
    assert_allclose(solution.scores("ten-berge").cov(), solution.phi, atol=1e-8)
    assert_allclose(solution.scores("anderson-rubin").cov(), np.eye(3), atol=1e-8)
    slopes = np.linalg.lstsq(factors, solution.scores("bartlett"))[0]
    assert_allclose(slopes, np.eye(3), atol=0.06)
    scores = solution.scores().to_numpy()
    assert_allclose(np.linalg.lstsq(scores, factors)[0], np.eye(3), atol=0.06)


def test_measurements_with_no_common_unit_are_standardized_even_beside_ordinal_items():
    tests = rw.datasets.holzinger_swineford().iloc[:, 7:16]
    mixed = tests.assign(**(tests > tests.median()).iloc[:, 6:].astype(int))
    units = np.r_[100, 1000, [1] * 7]
    small, large = (
        rw.efa(mixed * one, 2).rotate("oblimin").reliability() for one in (units, units**2)
    )
    assert small.items == "standardized"
    pd.testing.assert_frame_equal(small.tidy(), large.tidy())
