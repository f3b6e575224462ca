"""What the saved page holds and leaves out. tests/browser/test_saved_page.py drives it."""

import base64
import gzip
import html
import json
import re

import numpy as np
import pandas as pd
import pytest

import rotwidgets as rw
from rotwidgets._progress import watched_by
from rotwidgets.postestimation.comparison.usual_rotations import USUAL, Outcome, attempt
from rotwidgets.rotation.rotation import sliding_parameter, varied
from rotwidgets.widgets.export import page, stops
from rotwidgets.widgets.state.analysis import current_scene
from tests.widgets.examples import battery, bfi_fit, download, physical_fit, redundancy_fit


@pytest.fixture
def few(monkeypatch):
    """Only the two rotations in use, as for a very large model."""
    monkeypatch.setattr(stops, "USUAL_ALONE", 0)


def saved(explorer):
    """The page's text, and the numbers that its script reads."""
    text = download(explorer, "a.html").decode()
    packed = re.search('id="numbers"[^>]*>([^<]*)<', text)[1]
    numbers = json.loads(gzip.decompress(base64.b64decode(packed)))
    return html.unescape(text.replace(packed, "")), numbers


def stops_of(*given, **options):
    return stops.stops_of(current_scene(rw.explore(*given, **options).analysis))


def lengths(value):
    """The length of every list within a value."""
    inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return ({len(value)} if isinstance(value, list) else set()).union(*map(lengths, inner))


@pytest.mark.slow
def test_a_questionnaire_has_every_usual_rotation_and_every_pair_in_under_5_mb():
    explorer = rw.explore(bfi_fit(), first="oblimin", second=rw.Rotation("cf", oblique=False))
    content = download(explorer, "a.html")
    assert len(content) < 5e6
    packed = re.search(b'id="numbers"[^>]*>([^<]*)<', content)[1]
    numbers = json.loads(gzip.decompress(base64.b64decode(packed)))
    assert [one["name"] for one in numbers["solutions"] if one["name"]][2:] == [*USUAL.values()]
    n = len(numbers["solutions"])
    assert all("tests" in numbers["pairs"][f"{i},{j}"] for j in range(n) for i in range(j))
    assert {one["parameter"] for one in numbers["sliders"]} == {
        "kappa",
        "gamma",
        "epsilon",
        "power",
    }


def test_each_solution_is_that_of_its_place_on_a_slider():
    fit = rw.efa(battery(9, 3), 3, se="none")
    found, failures = stops_of(fit)
    assert failures == []
    for solution, _, (slider, value) in found:
        again = fit.rotate(varied(slider, **{sliding_parameter(slider): value}))
        np.testing.assert_allclose(again.align(solution).loadings, solution.loadings, atol=1e-6)


def test_a_larger_model_has_fewer_stops(monkeypatch):
    fit, counts = rw.efa(battery(9, 3), 3, se="none"), []
    for limit in ("ALL_VALUES", "TWO_VALUES", "USUAL_ALONE"):
        counts.append(len(stops_of(fit)[0]))
        monkeypatch.setattr(stops, limit, 26)
    assert [*counts, len(stops_of(fit)[0])] == [28, 20, 10, 2]


def test_a_rotation_that_fails_is_named_and_left_out(monkeypatch):
    def failing(fitted, rotation, *rest):
        if rotation.name == "promax":
            return Outcome(rotation, {}, failure="It did not converge.")
        return attempt(fitted, rotation, *rest)

    monkeypatch.setattr(stops, "attempt", failing)
    text, numbers = saved(rw.explore(physical_fit(se="none")))
    assert "power = 4, variant = r): It did not converge." in text
    assert not [one for one in numbers["solutions"] if "promax" in one["label"]]


def test_a_local_optimum_in_use_stands_beside_the_best():
    fit = rw.efa(rw.datasets.tests24(), 5, se="none")
    found, _ = stops_of(rw.compare(fit.rotate("varimax"), fit.rotate("geomin").minimum(1)))
    assert found[1].name.endswith("local optimum 1")
    assert found[1].place is None
    assert "geomin (epsilon = 0.01)" in [one.name for one in found[2:]]


def test_saving_can_be_stopped_between_two_pairs():
    def stop(label, done, total):
        if label == "Comparing rotations" and done == 3:
            raise KeyboardInterrupt

    scene = current_scene(rw.explore(physical_fit(se="none")).analysis)
    with pytest.raises(KeyboardInterrupt), watched_by(stop):
        page.report(scene, "")


@pytest.mark.usefixtures("few")
def test_nothing_in_it_is_about_one_case(tmp_path):
    folder, n_rows = tmp_path / "patients of ward 7", 203
    folder.mkdir()
    rows = battery(6, 2, n_rows).round(6).set_axis(range(880_001, 880_001 + 3 * n_rows, 3))
    rows.to_csv(folder / "survey.csv")
    weights = np.random.default_rng(0).uniform(0.5, 2, n_rows).round(6)
    families = [f"family{k // 2}" for k in range(n_rows)]
    with pytest.warns(rw.DataWarning, match="880001"):
        fit = rw.efa(rw.read(folder / "survey.csv"), 2, case_weights=weights, cluster=families)
    explorer = rw.explore(fit)
    secrets = folder.name, "family17", str(weights[5])
    assert all(one in explorer.code for one in secrets)
    text, numbers = saved(explorer)
    assert [one for one in (*secrets, "880001", str(rows.iat[0, 0])) if one in text] == []
    assert re.search(r"rw.read\(\s*'survey.csv'", text)
    assert "in a variable called `cluster`" in text
    assert text.count("Reading the data raised warnings") == 1
    assert max(lengths(numbers)) == 6


@pytest.mark.usefixtures("few")
def test_a_filter_keeps_its_levels_and_loses_its_ids():
    rows = battery(6, 2, 200).assign(id=range(770_000, 770_200), wave=[1, 2] * 100)
    explorer = rw.explore(rw.Sample(rows, where={"id": range(770_020, 770_200), "wave": [2]}), 2)
    assert "770021" in explorer.code
    text = saved(explorer)[0]
    assert "770021" not in text
    assert "where={'id': your_180_values, 'wave': [2]}" in text


@pytest.mark.usefixtures("few")
def test_a_triplot_on_screen_comes_without_its_cases(monkeypatch):
    drawn = []
    monkeypatch.setattr(page, "painted", lambda _, specs: drawn.extend(specs) or [""] * len(specs))
    explorer = rw.explore(redundancy_fit())
    spec = rw.charts.triplot.__wrapped__(explorer.comparison.first).spec(500)
    assert len(spec["datasets"]["cases"]) > 250
    page.report(current_scene(explorer.analysis), "", lambda: [spec])
    assert drawn[-1]["datasets"] == spec["datasets"] | {"cases": []}


@pytest.mark.usefixtures("few")
def test_it_can_be_read_without_its_script_and_gives_each_warning_once():
    with pytest.warns(rw.HeywoodWarning):
        explorer = rw.explore(fit := rw.efa(rw.datasets.physical8(), 3))
    text = saved(explorer)[0].partition("<script")[0]
    pair = explorer.comparison
    assert [text.count(one) for one in fit.warnings] == [1] * len(fit.warnings)
    assert pair.headline() in text
    assert pair.verdict() in text
    assert (
        f"{pair.second.loadings.iat[0, 0]:.3f} ({pair.second.se['loadings'].iat[0, 0]:.3f})" in text
    )
    assert explorer.code in text


@pytest.mark.usefixtures("few")
def test_a_pair_that_was_matched_by_hand_opens_as_it_is():
    fit = physical_fit()
    second = fit.rotate("quartimin").arrange([1, 0], [1, -1], ["b", "a"])
    pair = rw.compare(fit.rotate("varimax"), second, align=False)
    pairs = saved(rw.explore(pair))[1]["pairs"]
    assert [pairs["0,1"][key] for key in ("order", "signs", "factors")] == [
        [1, 0],
        [1, -1],
        ["b", "a"],
    ]
    shown = pd.DataFrame(pairs["0,1"]["blocks"]["difference"]["estimate"]) / 1000
    np.testing.assert_allclose(shown, pair.difference, atol=5e-4)
    assert pairs["1,0"]["order"] == [0, 1]
