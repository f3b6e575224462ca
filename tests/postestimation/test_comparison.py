"""Comparing two rotations: alignment, tests and the verdict."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rotwidgets as rw
from tests.support.examples import EQUAL, nine_tests

pytestmark = pytest.mark.filterwarnings("ignore:The normal-theory standard errors")

FIT = rw.efa(nine_tests(), 3)
VARIMAX, QUARTIMIN = FIT.rotate("varimax"), FIT.rotate("quartimin")


def test_solutions_of_different_fits_are_refused():
    with pytest.raises(rw.InputError, match=r"different fits.*rotate that same fit twice"):
        rw.compare(VARIMAX, rw.efa(nine_tests()[:200], 3).rotate("varimax"))
    with pytest.raises(rw.InputError, match="two solutions, not a Fit"):
        rw.compare(FIT, VARIMAX)


def test_the_second_is_aligned_unless_asked_not_to_be():
    moved = QUARTIMIN.arrange([2, 0, 1], [-1, 1, 1])
    pd.testing.assert_frame_equal(
        rw.compare(VARIMAX, moved).tidy(), rw.compare(VARIMAX, QUARTIMIN).tidy()
    )
    np.testing.assert_allclose(
        rw.compare(VARIMAX, moved, align=False).difference,
        VARIMAX.loadings - moved.loadings,
        atol=1e-12,
    )


def test_swapping_the_two_flips_differences_and_transposes_phi12():
    pair, swapped = rw.compare(VARIMAX, QUARTIMIN), rw.compare(QUARTIMIN, VARIMAX)
    np.testing.assert_allclose(pair.z, -swapped.z)
    np.testing.assert_allclose(pair.se.phi12, swapped.se.phi12.T)
    np.testing.assert_allclose(pair.test(), swapped.test())
    np.testing.assert_allclose(VARIMAX.loadings @ pair.phi12, QUARTIMIN.structure, atol=1e-12)


@pytest.mark.parametrize("method", ["distance", "wald"])
@pytest.mark.parametrize("twin", ["quartimin", "oblimin", "cf"])
def test_identical_solutions_give_no_difference_not_zero_over_zero(twin, method):
    pair = rw.compare(QUARTIMIN, FIT.rotate(twin, rng=7, n_starts=2))
    assert pair.test(method).to_numpy().tolist() == [[0, 0, 1]] * 4
    assert not pair.z.any(axis=None)
    assert not pair.phi_z.any(axis=None)
    assert not pair.tidy().isna().any(axis=None)
    assert "no difference" in pair.summary()


def test_one_factor_leaves_nothing_to_differ():
    fit = rw.efa(nine_tests(), 1)
    assert rw.compare(fit.rotate("varimax"), fit.rotate("geomin")).test()["p_value"].tolist() == [
        1,
        1,
    ]


def test_rotations_that_agree_in_the_population_have_a_singular_difference_and_p_of_one():
    fit = rw.efa(EQUAL, 3, n_obs=500)
    pair = rw.compare(fit.rotate("varimax"), fit.rotate("quartimin", normalize="kaiser"))
    assert pair.se.difference.max(axis=None) > 0.01
    assert (pair.test("wald")["df"][:3] <= 3).all()
    np.testing.assert_allclose(pair.test()["p_value"], 1, atol=1e-6)


def test_the_distance_tests_p_value_is_that_of_normal_draws():
    pair = rw.compare(QUARTIMIN, FIT.rotate("quartimin", normalize="kaiser")).with_intervals(
        "standard"
    )
    covariance, table = pair.acov("difference").to_numpy(), pair.test()
    draws = np.random.default_rng(0).multivariate_normal(
        np.zeros(27), covariance, 100_000, method="eigh"
    )
    squares = (draws**2).reshape(-1, 3, 9).sum(axis=2)
    shares = (np.column_stack([squares, squares.sum(axis=1)]) > table["statistic"].to_numpy()).mean(
        axis=0
    )
    assert list(table.index) == ["F1", "F2", "F3", "overall"]
    assert list(table) == ["statistic", "df", "p_value"]
    np.testing.assert_allclose(table["statistic"][:3], (pair.difference**2).sum())
    np.testing.assert_allclose(table["p_value"], shares, atol=0.005)


def test_the_overall_wald_row_is_the_strongest_factors_with_bonferronis_p():
    table = rw.compare(VARIMAX, QUARTIMIN).test("wald")
    statistic = table["statistic"][:3].max()
    assert table.loc["overall"].tolist() == pytest.approx(
        [statistic, 9, 3 * stats.chi2.sf(statistic, 9)]
    )


def test_the_verdict_says_whether_where_and_how_much():
    pair = rw.compare(VARIMAX, QUARTIMIN)
    sizes = pair.difference.abs().stack()
    assert "more than sampling error (p < .001), in every factor" in pair.verdict()
    assert "{:.2f}, for {} on {}".format(sizes.max(), *sizes.idxmax()) in pair.verdict()
    near = rw.compare(QUARTIMIN, FIT.rotate("quartimin", normalize="kaiser"))
    assert "no more than sampling error" in near.verdict()
    assert "misleads" in pair.summary()


@pytest.mark.parametrize("se", ["information", "bootstrap"])
def test_no_variables_scale_decides_the_alignment(se):
    rows = nine_tests() / nine_tests().std()
    pairs = []
    for scaled in (rows, rows * ([1] * 4 + [50] + [1] * 4)):
        fit = rw.efa(scaled, 2, standardize=False, se=se, n_boot=30)
        pairs.append(rw.compare(fit.rotate("varimax"), fit.rotate("quartimin", normalize="kaiser")))
    assert (np.diag(pairs[1].phi12) > 0.9).all()
    np.testing.assert_allclose(*(pair.se.second.phi for pair in pairs))
    np.testing.assert_allclose(*(pair.se.phi12.to_numpy().sum() for pair in pairs))


def test_a_reference_with_other_names_is_refused_and_one_with_none_goes_by_position():
    with pytest.raises(rw.InputError, match="must name each variable once"):
        QUARTIMIN.align(VARIMAX.loadings.rename(index=str.upper))
    unnamed = QUARTIMIN.align(-VARIMAX.loadings.reset_index(drop=True))
    np.testing.assert_allclose(unnamed.loadings, -QUARTIMIN.loadings)
