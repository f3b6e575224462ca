"""The bootstrap: replicates, their alignment, their failures and their workers."""

import numpy as np
import pandas as pd
import pytest

import rotwidgets as rw
from tests.support.examples import EQUAL, UNEVEN, draw, pupils

ROWS = draw(UNEVEN, 800)


def test_each_replicate_is_refitted_rotated_and_aligned_and_shared_by_both_rotations():
    fit = rw.efa(ROWS, 3, se="bootstrap", n_boot=30, rng=4)
    pair = rw.compare(fit.rotate("varimax").arrange([1, 2, 0], [1, -1, 1]), fit.rotate("promax"))
    differences = []
    for number in range(30):
        chosen = np.random.default_rng([4, number]).integers(800, size=800)
        again = rw.efa(ROWS.iloc[chosen], 3, se="none")
        first, second = (
            again.rotate(s.rotation).align(s).loadings for s in (pair.first, pair.second)
        )
        differences.append((first - second).to_numpy().ravel("F"))
    table = pair.tidy(0.9, blocks=["difference"])
    np.testing.assert_allclose(table["se"], np.std(differences, axis=0, ddof=1), atol=1e-8)
    reach = np.quantile(np.abs(differences - table["estimate"].to_numpy()), 0.9, axis=0)
    assert np.median((table["upper"] - table["lower"]) / 2 / reach) == pytest.approx(1, abs=0.1)
    np.testing.assert_allclose(
        pair.acov("difference"), np.cov(np.transpose(differences)), atol=1e-10
    )
    assert pair.delta(lambda c: c.difference.iloc[0, 0], level=0.9)[
        "lower"
    ].item() == pytest.approx(table["lower"][0], rel=1e-12)


def test_equally_strong_factors_that_swap_places_do_not_inflate_the_errors():
    rows = draw(EQUAL, 1000)
    errors = rw.efa(rows, 3, se="bootstrap", n_boot=100).rotate("varimax").se.loadings
    assert errors.max(axis=None) < 0.04


def test_the_result_is_the_same_for_any_number_of_workers():
    tables = [
        rw.efa(ROWS, 3, se="bootstrap", n_boot=60, n_jobs=n_jobs).rotate("geomin").tidy()
        for n_jobs in (None, 2, -1)
    ]
    for table in tables[1:]:
        pd.testing.assert_frame_equal(table, tables[0], check_exact=True)


@pytest.mark.parametrize("model", [rw.rda, rw.cca])
def test_it_agrees_with_the_jackknife_for_two_sets(model):
    rows = draw(UNEVEN, 4000)
    x, y = rows.columns[[0, 1, 3, 4, 6]], rows.columns[[2, 5, 7, 8]]
    resampled, analytic = (
        model(rows, x, y, 3, se=se, n_boot=300).rotate("quartimin").tidy()["se"]
        for se in ("bootstrap", "ij")
    )
    np.testing.assert_allclose(resampled, analytic, rtol=0.25)


@pytest.mark.parametrize("method", ["ml", "uls"])
def test_failures_and_zero_uniquenesses_are_counted(method):
    rows = pupils().iloc[:60, :6].assign(rare=np.arange(60) < 2)
    with pytest.warns(rw.RotwidgetsWarning):
        fit = rw.efa(rows, 2, method=method, se="bootstrap", n_boot=50)
    lacking = sum(np.random.default_rng([0, b]).integers(60, size=60).min() >= 2 for b in range(50))
    assert lacking > 0
    assert any(f"{lacking} of 50 bootstrap samples failed" in text for text in fit.warnings)
    assert any("reached its lower bound" in text for text in fit.warnings)


def test_progress_is_shown_or_reported_and_an_interrupt_gets_through(capsys):
    rw.efa(ROWS, 3, se="bootstrap", n_boot=30, progress=True)
    assert "Bootstrap" in capsys.readouterr().err
    seen = []
    rw.efa(ROWS, 3, se="bootstrap", n_boot=60, progress=lambda *counts: seen.append(counts))
    assert seen == [(25, 60), (50, 60), (60, 60)]

    def interrupt(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        rw.efa(ROWS, 3, se="bootstrap", progress=interrupt, n_jobs=2)


def test_a_handful_of_samples_is_called_too_few():
    with pytest.warns(rw.InferenceWarning, match="5 bootstrap samples are too few"):
        rw.efa(ROWS, 3, se="bootstrap", n_boot=5)
