"""The triplot's geometry, its ellipses and its names."""

import numpy as np
import pytest

import rotwidgets as rw
from rotwidgets._inside import inside
from rotwidgets.charts.picture import picture_of
from rotwidgets.postestimation.two_sets import ordination
from tests.support.peers import assert_close
from tests.support.plots import SOILS, SPECIES, fitted, plots


def tables(solution, **options):
    return picture_of(rw.charts.triplot)(solution, **options).tables


@pytest.mark.parametrize("rotation", ["none", "varimax", "quartimin"])
def test_points_project_on_the_axes_as_the_solution_says(rotation):
    rows = plots()
    solution = fitted(rows).rotate(rotation)
    drawn = tables(solution, cases="predictors")
    axes = drawn["axes"][["x", "y"]].to_numpy()
    axes = axes / np.linalg.norm(axes, axis=1, keepdims=True)
    assert_close(axes @ axes.T, solution.phi, 1e-12)
    points, scores = drawn["points"].set_index("name")[["x", "y"]], solution.scores()
    for expected in (solution.cross_loadings, solution.structure.loc[["water", "slope"]]):
        found = points.loc[expected.index].to_numpy() @ axes.T
        assert_close(found / np.linalg.norm(found), expected / np.linalg.norm(expected), 1e-12)
    centres = points.loc[[f"soil: {one}" for one in SOILS]].to_numpy()
    assert_close(centres @ axes.T, scores.groupby(rows["soil"]).mean(), 1e-10)
    cases = drawn["cases"]
    assert len(cases) >= 117
    assert_close(cases[["x", "y"]].to_numpy() @ axes.T, scores.loc[cases.index], 1e-10)


def test_a_standard_ellipse_is_the_wald_region_of_the_two_cross_loadings():
    solution = fitted().with_intervals("standard").rotate("varimax")
    shape = ordination.ellipses(inside(solution), "cross_loadings", [0, 1], 0.9)[2]
    places = [("cross_loadings", "sp2", name) for name in ("F1", "F2")]
    covariance = solution.acov("cross_loadings").loc[places, places]
    assert_close(shape @ shape.T, covariance * -2 * np.log(0.1), 1e-12)


@pytest.mark.slow
def test_ellipses_cover_the_populations_arrows():
    def tips(solution):
        own = inside(solution)
        return ordination.coordinates(own, "cross_loadings", [0, 1])(own.spread.values)

    truth, held = fitted(plots(200_000), se="none").rotate("quartimin"), []
    for seed in range(1, 121):
        solution = fitted(plots(200, seed)).rotate("quartimin").align(truth)
        shapes = ordination.ellipses(inside(solution), "cross_loadings", [0, 1], 0.95)
        away = np.linalg.solve(shapes, (tips(truth) - tips(solution))[..., None])
        held.append(np.sum(away**2, axis=(1, 2)) <= 1)
    assert 0.92 < np.mean(held) < 0.985


def test_the_longest_arrows_are_named_and_no_names_overlap():
    pupils = rw.datasets.holzinger_swineford()
    solution = rw.rda(pupils, ["school", "grade", "agemo"], pupils.columns[7:31], 2).rotate("none")
    drawn = tables(solution)
    longest = np.sum(solution.cross_loadings**2, axis=1).nlargest(12).index
    names = drawn["names"]
    assert set(names["label"]) == {*longest, "grade", "agemo", "Pasteur", "Grant-White"}
    assert drawn["ellipses"].groupby(["kind", "arrow"]).ngroups == 14
    scale = 250 / drawn["axes"]["x"].max()
    apart = scale * np.abs(names[["x", "y"]].to_numpy() - names[["x", "y"]].to_numpy()[:, None])
    widths = 5.4 * names["label"].str.len().to_numpy()
    is_hit = (apart[..., 0] < (widths + widths[:, None]) / 2) & (apart[..., 1] < 10)
    assert is_hit.sum() == len(names)


def test_it_draws_what_the_fit_has():
    matrix = plots().drop(columns="soil").cov()
    of_matrix = rw.cca(matrix, ["water", "slope", "height"], SPECIES, 2, n_obs=120)
    assert tables(of_matrix.rotate("varimax"))["cases"].empty
    assert tables(fitted(se="none").rotate("none"))["ellipses"].empty
    assert len(tables(fitted(plots(9000)).rotate("none"), level=None)["cases"]) <= 2000
    only_soil = fitted(x=["soil"], se="none").rotate("none")
    for solution, options in ((of_matrix.rotate("varimax"), {}), (only_soil, {"cases": "none"})):
        assert (
            "Triplot" in rw.charts.triplot(solution, most=0, **options).to_dict()["title"]["text"]
        )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (fitted, "Solution"),
        (lambda: fitted(n_variates=1).rotate("none"), "two different variates"),
        (lambda: rw.pca(plots()[SPECIES], 2).rotate("varimax"), "rw.charts.plane"),
    ],
)
def test_what_has_no_triplot_is_told_so(make, message):
    with pytest.raises(rw.InputError, match=message):
        rw.charts.triplot(make())
