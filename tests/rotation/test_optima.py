"""Starts, local optima, and rotations that have no valid errors."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rotwidgets as rw
from rotwidgets._errors import quiet
from tests.support.examples import CLUSTERS, EQUAL, UNEVEN

pytestmark = pytest.mark.filterwarnings("ignore:The normal-theory standard errors")

SADDLE = np.column_stack([np.full(6, 0.6), np.repeat([0.4, -0.4], 3)])


@pytest.mark.parametrize("name", ["varimax", "quartimax", "quartimin", "geomin", "promax"])
def test_one_start_does_not_stay_on_a_saddle(name):
    loadings = rw.rotate(SADDLE, name, n_starts=1).loadings.to_numpy()
    assert (loadings[:3, 0] > 0.7).all()
    assert (loadings[3:, 1] > 0.7).all()


def test_a_column_that_sums_to_zero_still_has_one_sign():
    for signs in ([1, 1], [1, -1], [-1, -1]):
        np.testing.assert_allclose(rw.rotate(SADDLE * signs, "principal").loadings, SADDLE)


@given(st.integers(2, 5), st.integers(0, 999), st.sampled_from(["varimax", "quartimin", "promax"]))
def test_rotation_owes_nothing_to_the_basis_or_the_order_of_variables(n_factors, seed, name):
    rng = np.random.default_rng(seed)
    loadings = np.kron(np.eye(n_factors), np.ones((4, 1))) * 0.6 + rng.normal(
        0, 0.1, (4 * n_factors, n_factors)
    )
    basis, order = (
        np.linalg.qr(rng.standard_normal((n_factors,) * 2))[0],
        rng.permutation(len(loadings)),
    )
    plain, mixed = rw.rotate(loadings, name), rw.rotate(loadings[order] @ basis, name, rng=seed)
    np.testing.assert_allclose(mixed.loadings, plain.loadings.iloc[order], atol=1e-8)
    np.testing.assert_allclose(mixed.structure, mixed.loadings @ mixed.phi, atol=1e-12)


@pytest.mark.filterwarnings("ignore:.*barely determined")
def test_each_local_optimum_is_a_solution_that_can_be_compared():
    best = rw.efa(rw.datasets.tests24(), 4).rotate("geomin", epsilon=0.001, n_starts=100)
    minima = best.minima
    assert len(minima) > 1
    assert minima["criterion"].is_monotonic_increasing
    assert minima["n_starts"].sum() == 100
    assert minima["share"].sum() == pytest.approx(1)
    np.testing.assert_allclose(best.minimum(0).loadings, best.loadings, atol=1e-12)
    other = best.minimum(1)
    assert other.rotation.criterion(other.loadings, other.phi) == pytest.approx(
        minima["criterion"][1]
    )
    assert rw.compare(best, other).difference.abs().max(axis=None) > 0.05
    assert f"{len(minima)} optima" in " ".join(best.summary().split())
    with pytest.raises(rw.InputError, match="row of minima"):
        best.minimum(len(minima))


def test_a_best_optimum_that_only_one_start_found_is_called_doubtful():
    with pytest.warns(rw.ConvergenceWarning, match="Only one of 30 starts"):
        rw.efa(rw.datasets.tests24(), 4, se="none").rotate("simplimax", n_zeros=48)


@pytest.mark.parametrize(
    ("sigma", "rotation", "words"),
    [
        (EQUAL, rw.Rotation("none"), "equally strong"),
        (EQUAL, rw.Rotation("principal"), "equally strong"),
        (
            UNEVEN,
            rw.Rotation("target", target=np.where(np.eye(9, 3), 0, np.nan)),
            "not locally unique",
        ),
        (UNEVEN, rw.Rotation("simplimax", n_zeros=2), "not locally unique|no second derivative"),
        (EQUAL, rw.Rotation("entropy"), "no second derivative"),
    ],
    ids=["none", "principal", "too few targets", "too few zeros", "entropy at zero"],
)
@pytest.mark.filterwarnings("ignore:Under target.*nearly collapse")
def test_where_errors_do_not_exist_the_result_says_why(sigma, rotation, words):
    fit = rw.efa(sigma, 3, n_obs=300)
    with pytest.warns(rw.InferenceWarning, match=words) as caught:
        solution = fit.rotate(rotation)
    assert not solution.has_errors
    assert solution.se.loadings.isna().all(axis=None)
    np.testing.assert_allclose(solution.se.communalities, fit.se.communalities)
    assert str(caught[0].message) in solution.summary()
    pair = rw.compare(fit.rotate("target", target=CLUSTERS + 0.1 * np.eye(9, 3, -4)), solution)
    assert "cannot be tested" in pair.summary()
    with pytest.raises(rw.InputError, match=words):
        pair.test()


def test_a_barely_determined_rotation_warns_and_a_firm_one_does_not():
    fit = rw.efa(EQUAL + 1e-3 * (CLUSTERS * [1, 2, 3]) @ CLUSTERS.T, 3, n_obs=300)
    assert not fit.rotate("varimax").warnings
    with pytest.warns(rw.InferenceWarning, match="barely determined"):
        fit.rotate("principal")


def test_a_variable_with_no_common_variance_does_not_break_row_weights():
    sigma = np.pad(UNEVEN, (0, 1))
    sigma[9, 9] = 1
    solution = rw.efa(sigma, 3, n_obs=300).rotate("quartimin", normalize="kaiser")
    without = rw.efa(UNEVEN, 3, n_obs=300).rotate("quartimin", normalize="kaiser")
    np.testing.assert_allclose(solution.loadings[:9], without.loadings, atol=1e-8)


@pytest.mark.parametrize(
    ("loadings", "words"),
    [
        (SADDLE.T, "transposed"),
        (np.where(SADDLE < 0, np.nan, SADDLE), "'x4', 'x5', 'x6' are missing"),
        (SADDLE[:, [0, 0]], "only 1 distinct"),
        ([["a", "b"]], "table of numbers"),
        (SADDLE * 1e200, "Rescale"),
    ],
)
def test_bad_loadings_are_refused(loadings, words):
    with pytest.raises(rw.InputError, match=words):
        rw.rotate(loadings, "varimax")


def test_a_bare_matrix_has_estimates_but_no_errors():
    first, second = rw.rotate(SADDLE, "varimax"), rw.rotate(SADDLE, "quartimin")
    assert rw.compare(first, second).phi12.iloc[0, 0] == pytest.approx(
        np.cos(np.pi / 4 - np.arctan(2 / 3))
    )
    assert "no standard errors" in first.summary()
    with pytest.raises(rw.InputError, match="from_loadings"):
        _ = first.se


def test_factors_that_nearly_collapse_are_reported_with_their_correlation():
    fit = rw.efa(rw.datasets.bfi().iloc[:, :25].dropna(), 5, se="robust")
    with pytest.warns(rw.InferenceWarning, match=r"nearly collapse.*up to 0\.92.*smaller gamma"):
        solution = fit.rotate("oblimin", gamma=0.5)
    assert f"is {np.linalg.eigvalsh(solution.phi)[0]:.2g}." in solution.warnings[0]


@pytest.mark.parametrize("name", ["quartimin", "oblimin", "geomin", "promax", "varimax"])
def test_usual_rotations_of_the_bundled_data_raise_no_alarm(name):
    for data, most in (
        (rw.datasets.physical8(), 4),
        (rw.datasets.tests24(), 7),
        (rw.datasets.holzinger_swineford().iloc[:, 7:31], 7),
        (rw.datasets.bfi().iloc[:, :25].dropna(), 8),
    ):
        for count in range(2, most + 1):
            with quiet():
                said = rw.efa(data, count, se="none").rotate(name, n_starts=5).warnings
            assert not [text for text in said if "collapse" in text or "singular" in text]
