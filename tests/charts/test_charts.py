"""Charts draw the results' own numbers, and are plain Altair."""

import base64
import json
import math
import struct
import xml.etree.ElementTree as ET
import zlib

import altair as alt
import numpy as np
import pandas as pd
import pytest
import vl_convert
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import rotwidgets as rw
from rotwidgets.charts.entries import spread
from rotwidgets.charts.labels import short_labels
from tests.widgets.examples import HOSTILE, battery, hostile_data, physical_fit, redundancy_fit


@pytest.fixture(scope="module")
def pair():
    fit = rw.efa(hostile_data(), 3)
    return rw.compare(fit.rotate("varimax"), fit.rotate("quartimin"))


def table_with(chart, *columns):
    """The one table of the chart that has these columns."""
    tables = map(pd.DataFrame, chart.to_dict(validate=False)["datasets"].values())
    (table,) = [table for table in tables if set(columns) <= set(table)]
    return table


def hostile_groups():
    return rw.groups(hostile_data(), 3, by=[HOSTILE[k] for k in (0, 4, 9)] * 100)


def hostile_variates():
    rows = hostile_data().assign(**{"a.b[0]": [HOSTILE[k] for k in (0, 4, 9)] * 100})
    x, y = ["a.b[0]", *HOSTILE[:6:2]], [*HOSTILE[1:6:2], *HOSTILE[6:]]
    return rw.rda(rows, x, y, 2).rotate("quartimin").arrange(names=HOSTILE[:2])


def every_chart(pair, **options):
    fit, charts = pair.first.fit, rw.charts
    entries = [(f"{side}.loadings", HOSTILE[0], "F1") for side in ("first", "second")]
    return {
        "congruence": lambda: charts.congruence(pair, **options),
        "correlations": lambda: charts.correlations(pair, **options),
        "differences": lambda: charts.differences(pair, **options),
        "ellipse": lambda: charts.ellipse(pair, *entries, **options),
        "equivalence": lambda: charts.equivalence(pair, **options),
        "groups": lambda: charts.groups(hostile_groups().rotate("quartimin"), **options),
        "latent_means": lambda: charts.latent_means(
            rw.Groups(hostile_groups().fits, equal="intercepts").rotate("quartimin"), **options
        ),
        "loadings": lambda: charts.loadings(pair, **options),
        "minima": lambda: charts.minima(pair, **options),
        "multiverse": lambda: charts.multiverse(rw.multiverse(pair), **options),
        "rotation_map": lambda: charts.rotation_map(rw.multiverse(pair), **options),
        "outside": lambda: charts.outside(
            rw.efa(hostile_data(), 2, columns=HOSTILE[3:], outside=HOSTILE[:3]).rotate("varimax"),
            **options,
        ),
        "path": lambda: charts.path([fit.rotate("cf", kappa=k) for k in (0, 0.5)], **options),
        "path_diagram": lambda: charts.path_diagram(pair.second, cutoff=0.05, **options),
        "retention": lambda: charts.retention(rw.retention(fit.sample, n_reps=20), **options),
        "phi12": lambda: charts.phi12(pair, **options),
        "plane": lambda: charts.plane(pair, **options),
        "redundancy": lambda: charts.redundancy(redundancy_fit(), **options),
        "scree": lambda: charts.scree(rw.parallel_analysis(fit.sample, n_reps=20), **options),
        "simulation": lambda: charts.simulation(rw.simulate(pair, n_reps=5), **options),
        "stability": lambda: charts.stability(pair.first, **options),
        "standard_errors": lambda: charts.standard_errors(pair.first, **options),
        "triplot": lambda: charts.triplot(hostile_variates(), **options),
    }


@pytest.mark.parametrize("width", [480, 900])
def test_one_solution_is_a_table_of_its_loadings(pair, width):
    solution = pair.second.arrange(names=HOSTILE[:3])
    spec = rw.charts.loadings(solution, width=width).to_dict()
    svg = ET.fromstring(vl_convert.vegalite_to_svg(spec, allowed_base_urls=[]))
    texts = [node for node in svg.iter() if node.tag.endswith("}text")]
    bold = [node.text for node in texts if node.get("font-weight") == "bold"]
    salient = solution.salience().query("salient")["estimate"]
    printed = [f"{one:.2f}".replace("0.", ".").replace("-", "−") for one in salient]
    assert sorted(one for one in bold if one and one[-1].isdigit()) == sorted(printed)
    assert HOSTILE[1] in bold
    assert float(svg.get("width")) <= width + 40


@pytest.mark.sweep
@pytest.mark.parametrize("name", rw.charts.__all__)
def test_a_chart_is_valid_and_fits_its_width_whatever_the_names(name, pair):
    spec = every_chart(pair, width=640, theme="dark")[name]().to_dict()
    svg = ET.fromstring(vl_convert.vegalite_to_svg(spec, allowed_base_urls=[]))
    assert 150 < float(svg.get("width")) <= 640
    assert '"tooltip"' in json.dumps(spec)
    assert not [node for node in svg.iter() if node.tag.endswith(("img", "script"))]
    words = " ".join(svg.itertext())
    assert spec["title"]["text"] in words
    assert "NaN" not in words
    assert "undefined" not in words


def test_light_charts_can_be_joined_restyled_and_saved(pair, tmp_path):
    joined = rw.charts.phi12(pair) | rw.charts.congruence(pair)
    joined.properties(title="Figure 1").configure_axis(labelFontSize=17).save(tmp_path / "a.svg")
    text = (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert "Figure 1" in text
    assert 'font-size="17px"' in text


def test_loadings_are_drawn_with_their_own_intervals_and_salience(pair):
    rows = rw.charts.loadings(pair, level=0.9, cutoff=0.2, adjust="holm").data
    for order, solution in enumerate((pair.first, pair.second)):
        drawn = rows[rows["order"] == order]
        columns = ["estimate", "se", "lower", "upper"]
        np.testing.assert_array_equal(
            drawn[columns], solution.tidy(0.9, blocks=["loadings"])[columns]
        )
        at = drawn["i"], drawn["j"]
        np.testing.assert_array_equal(drawn["estimate"], solution.loadings.to_numpy()[at])
        tests = solution.salience(0.2, "holm", 0.1)
        assert list(drawn["salience"] == "Salient") == list(tests["salient"])
        assert list(drawn["salience"].str.startswith("Past")) == list(tests["doubtful"])
    assert rows["salience"].nunique() == 3


def test_the_path_diagram_of_a_confirmatory_model_has_each_estimated_loading_once():
    pupils = rw.datasets.holzinger_swineford()
    tests = list(pupils.columns[7:16])
    crossed = rw.cfa(pupils, {"space": [*tests[:4], tests[5]], "words": tests[4:]})
    assert abs(crossed.loadings.loc[tests[5], "space"]) < 0.3
    bifactor = rw.cfa(pupils, {"g": tests, "words": tests[4:]}, uncorrelated=True)
    for solution, n_paths in ((crossed, 10), (bifactor, 14)):
        chart = rw.charts.path_diagram(solution)
        assert len(table_with(chart, "is_main")) == n_paths
        assert "Other paths are fixed at 0" in chart.title["subtitle"][0]


@pytest.mark.slow
def test_the_path_diagram_has_an_arrow_from_each_factor_to_the_variables_that_load_on_it():
    solution = rw.efa(rw.datasets.tests24(), 4, se="none").rotate("oblimin")
    for result in (solution, solution.schmid_leiman()):
        chart = rw.charts.path_diagram(result, cutoff=0.25)
        arrows, boxes = table_with(chart, "is_main"), table_with(chart, "y2")
        loadings, rows = result.loadings, boxes.set_index("text")["text_y"]
        for arrow in arrows.itertuples():
            drawn = float(arrow.text.replace("−", "-"))
            assert drawn == round(loadings.loc[arrow.name, arrow.factor], 2)
            assert arrow.y1 == rows[arrow.name]
        large = loadings.stack()[loadings.stack().abs() >= 0.25]
        assert set(large.index) <= set(zip(arrows["name"], arrows["factor"], strict=True))
        assert np.diff(np.sort(rows)).min() > (boxes["y2"] - boxes["y"]).max()
    arcs = table_with(rw.charts.path_diagram(solution), "arc").query("text != ''")
    assert list(arcs["text"].astype(float)) == list(
        solution.phi.to_numpy()[np.triu_indices(4, 1)].round(2)
    )


def test_differences_are_marked_where_z_is_significant(pair):
    rows = rw.charts.differences(pair, level=0.99).data
    z = pair.tidy(blocks=["difference"])["z"].to_numpy()[rows["i"] + len(pair.z) * rows["j"]]
    np.testing.assert_array_equal(rows["z"], z)
    assert list(rows["verdict"].str.contains("excludes")) == list(abs(z) > stats.norm.isf(0.005))


def test_results_without_errors_are_drawn_without_intervals():
    bare = rw.rotate(physical_fit().rotate("none").loadings, "varimax")
    for solution in (bare, physical_fit(se="none").rotate("varimax")):
        chart = rw.charts.loadings(solution)
        assert chart.data["lower"].isna().all()
        assert chart.title["text"] == "Loadings"


def test_a_small_heat_map_is_a_corner_of_acor(pair):
    cells = table_with(rw.charts.correlations(pair, factors=("F1", "F3")), "correlation")
    corner = pair.acor("first.loadings", "second.loadings").to_numpy()[:12, 36 + 24 :]
    at = (np.rint(12 * cells[axis]).astype(int) for axis in "yx")
    np.testing.assert_allclose(cells["correlation"], corner[tuple(at)], atol=1e-12)


def test_a_large_heat_map_is_an_image_of_acor(pair):
    (url,) = table_with(rw.charts.correlations(pair), "url")["url"]
    png = base64.b64decode(url.partition(",")[2])
    start = png.index(b"IDAT")
    (length,) = struct.unpack(">I", png[start - 4 : start])
    pixels = np.frombuffer(zlib.decompress(png[start + 4 : start + 4 + length]), np.uint8)
    corner = pair.acor("first.loadings", "second.loadings").to_numpy()[:36, 36:]
    np.testing.assert_allclose(pixels.reshape(36, 37)[:, 1:] / 100 - 1, corner, atol=0.005)


def test_the_ellipse_is_the_contour_of_the_joint_normal(pair):
    pair = pair.with_intervals("standard")
    entries = [("first.loadings", HOSTILE[3], "F2"), ("second.phi", "F2", "F1")]
    curves = table_with(rw.charts.ellipse(pair, *entries, level=0.9), "curve")
    covariance = pair.acov("first.loadings", "second.phi").loc[entries, entries].to_numpy()
    centre = pair.first.loadings.loc[HOSTILE[3], "F2"], pair.second.phi.loc["F2", "F1"]
    for order, matrix in enumerate((covariance, np.diag(covariance.diagonal()))):
        offsets = curves.loc[curves["order"] == order, ["x", "y"]].to_numpy() - centre
        distances = np.sum(offsets @ np.linalg.inv(matrix) * offsets, axis=1)
        np.testing.assert_allclose(distances, stats.chi2.ppf(0.9, 2))


def test_angles_in_the_plane_are_true():
    fit = physical_fit()
    both = rw.compare(fit.rotate("quartimin"), fit.rotate("principal"))
    chart = rw.charts.plane(both)
    axes = table_with(chart, "angle")[["x", "y"]].to_numpy()
    points = table_with(chart, "name", "x")[["x", "y"]].to_numpy()
    np.testing.assert_allclose(axes[:2] @ axes[:2].T, both.first.phi, atol=1e-12)
    np.testing.assert_allclose(axes[:2] @ axes[2:].T, both.phi12, atol=1e-12)
    np.testing.assert_allclose(points @ axes[2:].T, both.second.structure, atol=1e-12)


def test_a_path_matches_each_solution_to_the_one_before():
    fit = physical_fit()
    solutions = [fit.rotate("cf", kappa=kappa) for kappa in (0, 0.5)]
    jumbled = [solutions[0], solutions[1].arrange([1, 0], [-1, 1])]
    rows = table_with(rw.charts.path(jumbled, "F2"), "named")
    np.testing.assert_allclose(
        rows.loc[rows["value"] == 0.5, "estimate"], solutions[1].loadings["F2"]
    )


def test_errors_get_intervals_from_their_own_errors():
    solution = physical_fit(se="information").rotate("varimax")
    rows = rw.charts.standard_errors(solution, uncertainty=True).data
    own = solution.se_of_se().loadings.to_numpy().ravel(order="F")
    np.testing.assert_allclose(rows["upper"] - rows["se"], stats.norm.isf(0.025) * own)


def test_a_simulation_is_set_beside_the_theory():
    solution = physical_fit().rotate("varimax")
    study = rw.simulate(solution, n_reps=8)
    pairs, below = table_with(rw.charts.simulation(study), "other"), np.tril_indices(16, -1)
    np.testing.assert_allclose(pairs["theory"], solution.acor().to_numpy()[below], atol=1e-12)
    np.testing.assert_allclose(
        pairs["simulated"], study.correlation().to_numpy()[below], atol=1e-12
    )


def test_more_rows_than_altair_takes_in_a_frame_are_still_drawn():
    loadings = np.random.default_rng(0).uniform(-0.4, 0.4, (1000, 6))
    spec = rw.charts.loadings(rw.rotate(loadings, "none")).to_dict(validate=False)
    assert max(map(len, spec["datasets"].values())) == 6000
    json.dumps(spec, allow_nan=False)


def test_loadings_in_large_units_fill_the_axis():
    solution = rw.efa(1000 * battery(6, 2), 2, standardize=False).rotate("varimax")
    (guide,) = table_with(rw.charts.loadings(solution), "most").itertuples()
    assert solution.loadings.max(axis=None) < guide.most < 2 * solution.loadings.max(axis=None)


@pytest.mark.parametrize(
    ("draw", "words"),
    [
        (lambda pair: rw.charts.loadings(pair.first.fit), "fit.rotate"),
        (lambda pair: rw.charts.loadings(pair, block="cross_loadings"), "'structure'"),
        (lambda pair: rw.charts.loadings(pair, level=95), "0.95"),
        (lambda pair: rw.charts.loadings(pair, theme="drak"), "Did you mean 'dark'"),
        (lambda pair: rw.charts.differences(pair.first), "rw.compare"),
        (lambda pair: rw.charts.plane(pair, ("F1", "F1")), "two different factors"),
        (lambda pair: rw.charts.plane(pair, ("F1", "F9")), "no factor 'F9'"),
        (lambda pair: rw.charts.correlations(pair, "first.loading"), "Did you mean"),
        (lambda pair: rw.charts.ellipse(pair, "a", "b"), r"\(block, row, column\)"),
        (lambda pair: rw.charts.ellipse(pair, *[("first.phi", "F2", "F1")] * 2), "fixed"),
        (lambda pair: rw.charts.path([pair.first, pair.second]), "differ in one parameter"),
        (lambda pair: rw.charts.redundancy(pair.first.fit), "rw.rda"),
        (lambda pair: rw.charts.standard_errors([]), "one to four"),
        (lambda pair: rw.charts.scree(pair), "parallel analysis"),
    ],
)
def test_bad_input_is_refused_with_the_cure(draw, words, pair):
    with pytest.raises(rw.InputError, match=words):
        draw(pair)


def test_altair_keeps_its_own_settings():
    before = alt.data_transformers.active, dict(alt.data_transformers.options)
    rw.widgets.Plot(rw.charts.scree(physical_fit()))
    assert (alt.data_transformers.active, dict(alt.data_transformers.options)) == before


@given(st.lists(st.text("ab (1)2\n不", max_size=40) | st.integers(0, 3), max_size=8))
def test_labels_are_distinct_and_printable(names):
    labels = short_labels(names, 8)
    assert len(set(labels)) == len(names)
    assert all(label.isprintable() for label in labels)


@given(st.lists(st.floats(0, 1), min_size=1, max_size=10))
def test_spread_labels_keep_their_order_and_their_distance(wanted):
    placed = spread(np.array(wanted), 0.1, 0, 1)
    assert (np.diff(placed[np.argsort(wanted, kind="stable")]) > 0.1 - 1e-12).all()
    assert math.isclose(np.clip(placed, 0, 1).sum(), placed.sum(), abs_tol=1e-9)
