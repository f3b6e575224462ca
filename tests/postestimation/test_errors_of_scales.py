"""The standard errors of reliabilities, hierarchies and diagnostics, by central differences."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rotwidgets as rw
from rotwidgets._errors import quiet
from rotwidgets._inside import inside
from rotwidgets.estimation.bootstrap import stream_of
from rotwidgets.inference.binormal import step_covariances
from tests.support import designs
from tests.support.differences import flat, normal_acov
from tests.support.examples import personality

#: Three correlated factors, with reversed items.
NINE = personality().iloc[:420, [0, 1, 2, 5, 6, 8, 10, 11, 13]].astype(float).reset_index(drop=True)
TESTS = rw.datasets.holzinger_swineford().iloc[:, [7, 8, 10, 12, 13, 15, 16, 18, 19, 20, 21, 23]]


def everything(result):
    return flat(result, result.blocks)


def assert_same(found, expected, tolerance=1e-4):
    """Each covariance is compared on the scale of its own two standard errors."""
    errors = np.sqrt(expected.diagonal()) + 1e-8
    np.testing.assert_allclose(
        found / np.outer(errors, errors), expected / np.outer(errors, errors), atol=tolerance
    )


def rotated(fit, name="quartimin", **options):
    return fit.rotate(name, n_starts=3, **options)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("name", "items"),
    [
        *((name, None) for name in designs.ANALYSES),
        *((name, "raw") for name in ("ml", "two-stage", "rda")),
        *((name, "standardized") for name in ("covariances", "pairwise", "mixed", "dwls")),
        ("ordinal", "latent"),
    ],
)
def test_the_jackknife_of_reliability_follows_differences_in_the_weights(name, items):
    data, fit = designs.ANALYSES[name]
    scales = {"all": {"C1": 1, "C4": -1, "N1": -1, "N3": -1}, "two": {"N1": 1, "N3": 1}}

    def reliability(**options):
        with quiet():
            return rotated(fit(data, **options)).reliability(scales, items=items)

    found = reliability(**designs.DESIGN)
    expected = designs.covariance_by_differences(
        lambda weights: everything(reliability(case_weights=weights, se="none")),
        designs.WEIGHTS,
        designs.CLUSTERS,
        designs.STRATA,
    )
    assert_same(found.acov(*found.blocks), expected, 2e-4)


RESULTS = {
    "reliability": lambda fit: rotated(fit).reliability(),
    "raw reliability": lambda fit: rotated(fit).reliability(items="raw"),
    "schmid-leiman": lambda fit: rotated(fit).schmid_leiman(),
    "raw schmid-leiman": lambda fit: rotated(fit, "promax").schmid_leiman(
        items="raw", method="uls"
    ),
    "bifactor": lambda fit: fit.rotate("bifactor", oblique=False).bifactor_indices(),
    "oblique bifactor": lambda fit: fit.rotate("bifactor").bifactor_indices(items="raw"),
    "diagnostics": lambda fit: rotated(fit).diagnostics(),
}


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {"se": "misfit"}) for name in RESULTS),
        ("raw reliability", {"se": "information"}),
        ("reliability", {"se": "information", "standardize": False, "method": "uls"}),
        ("raw schmid-leiman", {"se": "information", "method": "uls"}),
    ],
)
def test_normal_theory_follows_differences_in_the_matrix(name, options):
    def result(matrix, **changes):
        with quiet():
            return RESULTS[name](rw.efa(pd.DataFrame(matrix), 4, n_obs=301, **options | changes))

    sigma = (TESTS / TESTS.std() * np.linspace(1, 2, 12)).cov().to_numpy()
    if options["se"] == "information":
        fit = inside(result(sigma)).fitted
        units = np.sqrt(sigma.diagonal() / fit.estimate.matrix.diagonal())
        sigma = fit.estimate.implied * np.outer(units, units)
    found = result(sigma)
    expected = normal_acov(lambda matrix: everything(result(matrix, se="none")), sigma, 301)
    assert_same(found.acov(*found.blocks), expected)


@pytest.mark.sweep
@pytest.mark.parametrize(("n_factors", "ordinal"), [(2, False), (3, True), (3, list(NINE)[::2])])
def test_the_jackknife_of_a_hierarchy_follows_differences_in_the_weights(n_factors, ordinal):
    clusters = np.arange(len(NINE)) % 21

    def hierarchy(**options):
        with quiet():
            return rotated(rw.efa(NINE, n_factors, ordinal=ordinal, **options)).schmid_leiman()

    found = hierarchy(cluster=clusters)
    expected = designs.covariance_by_differences(
        lambda weights: everything(hierarchy(case_weights=weights, se="none")),
        np.ones(len(NINE)),
        clusters,
        np.zeros(len(NINE)),
    )
    assert_same(found.acov(*found.blocks), expected, 2e-4)


def test_the_observed_information_keeps_its_own_errors_and_their_correlation_with_alpha():
    def reliability(se):
        return rotated(rw.efa(TESTS, 4, se=se)).reliability(items="standardized")

    solution = rotated(rw.efa(TESTS, 4, se="observed"))
    found, normal = solution.reliability(items="standardized"), reliability("misfit")
    keys = pd.DataFrame(found.scales).reindex(TESTS.columns).fillna(0)

    def omega(s):
        common = np.diag(keys.T @ s.loadings @ s.phi @ s.loadings.T @ keys)
        return common / (common + s.uniquenesses @ keys**2)

    np.testing.assert_allclose(found.se.omega, solution.delta(omega)["se"], rtol=1e-5)
    np.testing.assert_allclose(found.se.alpha, normal.se.alpha, rtol=1e-8)
    own, theirs = (one.acor("omega", "alpha") for one in (found, normal))
    np.testing.assert_allclose(own, theirs, atol=0.02)


@pytest.mark.parametrize("options", [{}, {"ordinal": True}, {"cluster": np.arange(420) % 30}])
def test_the_bootstrap_repeats_the_whole_analysis_on_each_sample(options):
    with quiet():
        solution = rotated(rw.efa(NINE, 3, se="bootstrap", n_boot=6, rng=3, **options))
        scales = solution.reliability().scales

        def both(own):
            return own.reliability(scales, items="raw"), own.schmid_leiman(scales, items="raw")

        def indices(reliability, hierarchy):
            return [*everything(reliability), *hierarchy.omega_subscale, hierarchy.ecv]

        cases, replicates = inside(solution).fitted.cases, []
        for number in range(6):
            one = cases.resampled(stream_of(3, number))
            own = {"ordinal": "ordinal" in options, "case_weights": one.weights, "se": "none"}
            fit = rw.efa(pd.DataFrame(one.values, columns=NINE.columns), 3, **own)
            replicates.append(indices(*both(rotated(fit))))
        reliability, hierarchy = both(solution)
    errors = [
        *flat(reliability.se, reliability.blocks),
        *hierarchy.se.omega_subscale,
        hierarchy.se.ecv,
    ]
    np.testing.assert_allclose(errors, np.std(replicates, axis=0, ddof=1), rtol=1e-4)


@pytest.mark.parametrize("name", ["raw reliability", "raw schmid-leiman", "diagnostics"])
def test_pseudo_values_agree_with_the_standard_errors(name):
    result = RESULTS[name](rw.efa(personality().iloc[:, :15], 3, se="robust"))
    influence = result.pseudo_values(*result.blocks)
    errors = flat(result.se, result.blocks)
    np.testing.assert_allclose(influence.std() / np.sqrt(len(influence)), errors, rtol=1e-7)


@pytest.mark.sweep
@pytest.mark.parametrize("name", ["raw schmid-leiman", "bifactor", "diagnostics"])
def test_with_very_many_cases_monte_carlo_intervals_are_the_standard_ones(name):
    result = RESULTS[name](rw.efa(TESTS.cov(), 4, n_obs=10**8, se="misfit"))
    standard, drawn = result.tidy(), result.tidy(interval="monte-carlo", n_draws=4000)
    for limit in ("lower", "upper"):
        assert ((drawn[limit] - standard[limit]).abs() < 0.2 * standard["se"]).all()


@pytest.mark.parametrize("rho", [-0.999, -0.4, 0.0, 0.7, 0.99999])
def test_the_covariance_of_two_answers_is_that_of_the_bivariate_normal(rho):
    cuts, steps = np.array([-1.3, 0.0, 0.0, 2.1]), np.array([[1.0, 2, 0, 0], [0, 0, 1, 0.5]])
    found = step_covariances(np.array([[0.5, rho], [rho, 0.5]]), cuts, steps)
    both = stats.multivariate_normal(cov=[[1, rho], [rho, 1]], abseps=1e-12, releps=1e-12)
    expected = sum(
        steps[0, c] * steps[1, d] * (both.cdf(cuts[[c, d]]) - stats.norm.cdf(cuts[[c, d]]).prod())
        for c in (0, 1)
        for d in (2, 3)
    )
    assert found[0, 1] == pytest.approx(expected, abs=1e-8)
