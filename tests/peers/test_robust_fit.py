"""The Satorra-Bentler chi-square and the robust fit indices, against lavaan and dense algebra."""

import json
from pathlib import Path

import numpy as np
import pytest

import rotwidgets as rw
from rotwidgets.analysis import statistics
from tests.support.examples import UNEVEN, draw, implied, nine_tests, personality, pupils

LAVAAN = json.loads((Path(__file__).parents[1] / "fixtures" / "robust_fit.json").read_text())
del LAVAAN["versions"]


@pytest.mark.parametrize("standardize", [True, False])
@pytest.mark.parametrize("case", LAVAAN)
def test_the_statistics_are_lavaans_but_for_the_multiplier(case, standardize, monkeypatch):
    name, n_factors = case.split("/")
    rows, theirs = {"bfi": personality, "pupils": pupils}[name](), LAVAAN[case]
    fit = rw.efa(rows, int(n_factors), se="robust", standardize=standardize)
    ours, n = fit.statistics, len(rows)
    assert ours["robust_scaling"] == pytest.approx(theirs["chisq.scaling.factor"], rel=1e-5)
    assert ours["robust_chi_square"] * n / (n - 1) == pytest.approx(theirs["chisq.scaled"], 1e-5)

    indices = statistics._indices

    def with_multiplier_n(tests, df, pairs, _, *scaling):
        tests = tests._replace(model=tests[0] * n / (n - 1), baseline=tests[1] * n / (n - 1))
        return indices(tests, df, pairs, n, *scaling)

    monkeypatch.setattr(statistics, "_indices", with_multiplier_n)
    ours = rw.efa(rows, int(n_factors), se="robust", standardize=standardize).statistics
    names = {"p_value": "pvalue.scaled", "cfi": "cfi.robust", "tli": "tli.robust"}
    names |= {"rmsea": "rmsea.robust", "rmsea_lower": "rmsea.ci.lower.robust"}
    names |= {"rmsea_upper": "rmsea.ci.upper.robust"}
    for own, other in names.items():
        assert ours[f"robust_{own}"] == pytest.approx(theirs[other], abs=2e-6), own


def dense_scaling(fit, rows):
    """tr(U Gamma) / df, with every matrix written out (Satorra and Bentler, 1994)."""
    loadings, p = fit.rotate("none").loadings.to_numpy(), rows.shape[1]
    precision = np.linalg.inv(fit.matrix - fit.residuals)
    weight, unit = np.kron(precision, precision) / 2, np.eye(p)
    moves = [np.outer(e, a) + np.outer(a, e) for e in unit for a in loadings.T]
    moves += [np.diag(e) for e, name in zip(unit, rows, strict=True) if name not in fit.heywood]
    delta = np.reshape(moves, (len(moves), -1)).T
    u = weight - weight @ delta @ np.linalg.pinv(delta.T @ weight @ delta, 1e-13) @ delta.T @ weight
    z = ((rows - rows.mean()) / rows.std(ddof=0)).to_numpy()
    gamma = np.cov((z[:, :, None] * z[:, None]).reshape(len(z), -1).T, ddof=0)
    return np.trace(u @ gamma) / fit.statistics["df"]


@pytest.mark.parametrize("method", ["ml", "uls"])
def test_the_scaling_factor_is_that_of_the_written_out_matrices(method):
    fit = rw.efa(nine_tests(), 2, method=method, se="robust")
    assert fit.statistics["robust_scaling"] == pytest.approx(dense_scaling(fit, nine_tests()))


@pytest.mark.filterwarnings("ignore::rotwidgets.HeywoodWarning")
def test_it_holds_its_level_for_heavy_tails_where_the_usual_test_fails():
    tests = []
    for seed in range(150):
        scales = np.sqrt(np.random.default_rng([1, seed]).chisquare(7, (800, 1)))
        fit = rw.efa(draw(UNEVEN, 800, seed) / scales, 3, se="robust")
        tests.append(fit.statistics[["p_value", "robust_p_value"]] < 0.05)
    usual, robust = np.mean(tests, axis=0)
    assert usual > 0.25
    assert 0.01 < robust < 0.1


@pytest.mark.filterwarnings("ignore::rotwidgets.HeywoodWarning")
def test_a_heywood_case_is_not_mistaken_for_heavy_tails():
    fit = rw.efa(draw(implied([[1.05], [0.7], [0.6], [0.5]]), 20_000), 1, se="robust")
    assert fit.heywood
    assert fit.statistics["robust_scaling"] == pytest.approx(1, abs=0.05)


def test_the_new_entries_follow_the_old_and_only_where_rows_are_not_taken_as_normal():
    usual, robust = (rw.efa(pupils(), 4, se=se) for se in ("information", "robust"))
    old = usual.statistics
    assert not any(name.startswith("robust") for name in old.index)
    assert robust.statistics.iloc[: len(old)].equals(old)
    assert "Satorra-Bentler" in robust.summary()
    assert "Satorra-Bentler" not in usual.summary()
    for other in (
        rw.efa(pupils().corr(), 4, n_obs=301, se="robust"),
        rw.efa(personality(), 5, ordinal=True),
        rw.efa(pupils().iloc[:, :3], 1, se="robust"),
    ):
        assert "robust_chi_square" not in other.statistics
