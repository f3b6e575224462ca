"""Each model's errors are the derivatives of its whole pipeline: fit, standardize, rotate."""

import functools

import numpy as np
import pandas as pd
import pytest

import rotwidgets as rw
from tests.support.differences import case_derivatives, flat, normal_acov
from tests.support.examples import BASE, DEVIATIONS, EQUAL, UNEVEN, nine_tests

NAMES = [f"x{j}" for j in range(1, 10)]


def two_sets(model, n_predictors, n_given=0):
    order = [NAMES[j] for j in (0, 3, 6, 1, 4, 7, 2, 5, 8)]
    x, given, y = np.split(np.array(order, object), [n_predictors, n_predictors + n_given])
    return functools.partial(model, x=x, y=y, given=given, n_variates=2)


MODELS = {
    "ml": functools.partial(rw.efa, n_factors=3),
    "uls": functools.partial(rw.efa, n_factors=3, method="uls"),
    "paf": functools.partial(rw.efa, n_factors=2, method="paf"),
    "pca": functools.partial(rw.pca, n_components=3),
    "rda, few predictors": two_sets(rw.rda, 4),
    "rda, many predictors": two_sets(rw.rda, 6),
    "cca": two_sets(rw.cca, 5),
    "rda with covariates": two_sets(rw.rda, 4, 2),
    "cca with covariates": two_sets(rw.cca, 4, 1),
}
SCALED = [
    (name, standardize)
    for name in MODELS
    for standardize in (True, False, "x")
    if standardize != "x" or name.startswith(("rda", "cca"))
]


def compared(fit, rotations):
    return rw.compare(*(fit.rotate(rotation, n_starts=2) for rotation in rotations))


@pytest.mark.sweep
@pytest.mark.parametrize("standardize", [True, False])
@pytest.mark.parametrize(
    "rotations",
    [("quartimax", "varimax"), ("varimax", "quartimin"), ("geomin", "promax")],
    ids=["orthogonal", "mixed", "oblique"],
)
@pytest.mark.parametrize(
    "sigma",
    [UNEVEN * np.outer(DEVIATIONS, DEVIATIONS), BASE, EQUAL],
    ids=["unequal variances", "equal loadings", "equally strong factors"],
)
def test_the_joint_covariance_of_two_rotations(sigma, rotations, standardize):
    pair = compared(rw.efa(sigma, 3, n_obs=300, standardize=standardize), rotations)

    def pipeline(matrix):
        fit = rw.efa(matrix, 3, n_obs=300, standardize=standardize, se="none")
        first = fit.rotate(rotations[0], n_starts=2).align(pair.first)
        return flat(rw.compare(first, fit.rotate(rotations[1], n_starts=2)), pair.blocks)

    np.testing.assert_allclose(
        pair.acov(*pair.blocks), normal_acov(pipeline, sigma, 300), atol=1e-6, rtol=0
    )


def everything(fit):
    solution = fit.rotate("quartimin", n_starts=2)
    unrotated = flat(fit.rotate("none"), ["loadings"])
    return np.concatenate([flat(fit, fit.blocks), unrotated, flat(solution, solution.blocks)])


def all_errors(fit):
    solution = fit.rotate("quartimin", n_starts=2)
    unrotated = flat(fit.rotate("none").se, ["loadings"])
    return np.concatenate([flat(fit.se, fit.blocks), unrotated, flat(solution.se, solution.blocks)])


@pytest.mark.sweep
@pytest.mark.filterwarnings("ignore:.*barely determined")
@pytest.mark.parametrize(("name", "standardize"), SCALED)
def test_normal_theory_errors(name, standardize):
    model = functools.partial(MODELS[name], n_obs=301, standardize=standardize)
    fit = model(np.cov(nine_tests().T), se="information")
    sigma = np.cov(nine_tests().T)
    if fit.model == "efa":  # Normal theory is evaluated at the fitted matrix.
        sigma = (fit.matrix - fit.residuals).to_numpy()
    expected = normal_acov(lambda matrix: everything(model(matrix, se="none")), sigma, 301)
    np.testing.assert_allclose(all_errors(fit), np.sqrt(np.diag(expected)), atol=1e-6, rtol=1e-6)


@pytest.mark.sweep
@pytest.mark.filterwarnings("ignore:.*barely determined")
@pytest.mark.parametrize(("name", "standardize"), SCALED)
def test_jackknife_errors_on_real_data_that_the_model_does_not_fit(name, standardize):
    model = functools.partial(MODELS[name], standardize=standardize)
    rows = nine_tests().set_axis(NAMES, axis=1).iloc[::3]
    fit = model(rows, se="ij")
    # With covariates, one case bends the estimates too much for the usual step.
    derivatives = case_derivatives(
        lambda s: everything(model(s, n_obs=len(rows), se="none")),
        rows,
        2e-4 if "covariates" in name else 1e-3,
    )
    expected = derivatives.std(axis=0, ddof=1) / np.sqrt(len(rows))
    np.testing.assert_allclose(all_errors(fit), expected, atol=1e-5, rtol=0)

    pair = rw.compare(fit.rotate("none"), fit.rotate("quartimin"), align=False)
    blocks = "first.loadings", *(f"second.{name}" for name in pair.second.blocks)
    pseudo = pd.concat([fit.pseudo_values(*fit.blocks), pair.pseudo_values(*blocks)], axis=1)
    assert pseudo.index.equals(rows.index)
    np.testing.assert_allclose(pseudo, derivatives, atol=1e-4, rtol=1e-5)


@pytest.mark.parametrize("method", ["ml", "uls"])
@pytest.mark.filterwarnings("ignore::rotwidgets.HeywoodWarning")
def test_jackknife_errors_conditional_on_a_zero_uniqueness(method):
    rows = nine_tests().iloc[:80, 3:6].to_numpy()
    rows = np.column_stack([rows, rows[:, :2].sum(axis=1) + nine_tests().iloc[:80, 1] / 4])

    def pipeline(matrix):
        fit = rw.efa(matrix, 1, n_obs=80, method=method, se="none")
        return flat(fit.rotate("none"), ("loadings", "uniquenesses"))

    fit = rw.efa(rows, 1, method=method, se="ij")
    assert fit.heywood == ["x4"]
    ours = fit.rotate("none").pseudo_values("loadings", "uniquenesses")
    np.testing.assert_allclose(ours, case_derivatives(pipeline, rows), atol=1e-5)


def test_with_fewer_cases_than_parameters_the_errors_are_still_those_of_the_pseudo_values():
    solution = rw.pca(nine_tests()[:30], 3, se="ij").rotate("varimax")
    expected = solution.pseudo_values().std() / np.sqrt(30)
    np.testing.assert_allclose(flat(solution.se, ["loadings"]), expected)


@pytest.mark.parametrize("standardize", [True, False])
def test_observed_information_is_the_expected_one_where_the_model_fits_exactly(standardize):
    sigma = UNEVEN * np.outer(DEVIATIONS, DEVIATIONS)
    observed, expected = (
        all_errors(rw.efa(sigma, 3, n_obs=3000, se=se, standardize=standardize))
        for se in ("observed", "information")
    )
    np.testing.assert_allclose(observed, expected, atol=1e-9)
