"""The pieces, alone and linked."""

import base64
import threading

import ipywidgets
import numpy as np
import pandas as pd
import pytest

import rotwidgets as rw
from rotwidgets.rotation.catalog import CATALOG, FAMILIES
from rotwidgets.widgets.runtime import library
from rotwidgets.widgets.runtime import still as _still
from rotwidgets.widgets.views import monte_carlo
from tests.widgets.examples import battery, physical_fit, text_of

w = rw.widgets


@pytest.fixture
def analysis():
    return w.Analysis(physical_fit())


def shown(picker):
    controls = _still.on_show(picker)
    return [one.description for one in controls if getattr(one, "description", "")]


def test_the_picker_offers_each_criterion_with_only_its_own_controls():
    picker = w.RotationPicker()
    assert set(picker._criterion.values) == set(CATALOG) - {"target"}
    controls = {}
    for name in picker._criterion.values:
        picker._criterion.value = name
        assert picker.value == rw.Rotation(name)
        controls[name] = shown(picker)
    assert controls["principal"] == ["Rotation"]
    assert controls["entropy"][1:] == ["Normalization"]
    assert controls["geomin"][1:] == ["Oblique: factors correlate", "Normalization", "epsilon"]
    assert controls["promax"][1:] == ["Normalization", "power", "as in"]


def test_every_rotation_has_a_family_and_a_line_of_help():
    picker = w.RotationPicker("geomin")
    assert "The default of Mplus" in text_of(picker)
    assert [name for name in CATALOG if not CATALOG[name].help] == []
    assert tuple(dict(picker._criterion.groups)) == FAMILIES


def test_turning_the_axes_can_keep_its_answer_until_it_is_asked_for():
    piece = w.TurnAxes(physical_fit(), show_answer=False)
    assert "peak" not in text_of(piece)
    assert "Go to Kaiser's angle" not in shown(piece)
    assert len(_still.specs(piece)) == 1
    piece._reveal.click()
    assert piece.show_answer
    assert "at its peak" in text_of(piece)
    assert len(_still.specs(piece)) == 2


def test_the_picker_shows_a_value_between_its_stops_as_it_is():
    picker = w.RotationPicker(rw.Rotation("cf", kappa=0.125, oblique=False))
    (slider,) = picker._parameters.children
    assert slider.label == "0.125"
    picker._weights.value = "kaiser"
    slider.index = 30
    assert picker.value == rw.Rotation("cf", kappa=0.3, oblique=False, normalize="kaiser")


def test_a_target_and_a_criterion_of_ones_own_stay_on_offer(analysis):
    def quartic(loadings):
        return -np.sum(loadings**4) / 4, -(loadings**3)

    target = analysis.comparison.first.loadings.mask(lambda frame: frame > 0.5) * 0
    picker = w.RotationPicker(analysis, "second")
    for rotation in (
        rw.Rotation("target", target=target[::-1]),
        rw.Rotation(quartic, oblique=False),
    ):
        analysis.second = rotation
        chosen = picker._criterion.value
        picker._criterion.value = "geomin"
        picker._criterion.value = chosen
        picker._weights.value = "kaiser"
        picker._weights.value = "none"
        assert analysis.comparison.second.rotation == rotation


def test_factors_keep_their_place_and_sign_along_a_slider():
    fit = rw.efa(rw.datasets.tests24(), 4)
    analysis, steady, plain = w.Analysis(fit, "cf"), [], []
    for kappa in np.linspace(0, 1, 11):
        analysis.first = rw.Rotation("cf", kappa=kappa)
        steady.append([analysis.comparison.first.loadings, analysis.comparison.second.loadings])
        plain.append(fit.rotate(analysis.first).loadings)
    assert np.abs(np.diff(steady, axis=0)).max() < 0.2
    assert np.abs(np.diff(plain, axis=0)).max() > 0.5
    direct = w.Analysis(fit, analysis.first)
    pd.testing.assert_frame_equal(direct.comparison.tidy(), analysis.comparison.tidy())


def test_linked_pieces_move_together_and_others_do_not(analysis):
    picker, alone = (
        w.RotationPicker(analysis, "second"),
        w.LoadingsView(analysis.fit, display="table"),
    )
    views = [w.LoadingsView(analysis, display="table"), w.Verdict(analysis)]
    before = [text_of(view) for view in (*views, alone)]
    picker._criterion.value = "principal"
    assert [text_of(view) == old for view, old in zip((*views, alone), before, strict=True)] == [
        False,
        False,
        True,
    ]
    assert f"{analysis.comparison.second.loadings.iloc[0, 0]:.3f}" in text_of(views[0])
    picker.close()
    views[1].close()
    analysis.second = "geomin"
    assert picker.value.name == "principal"
    assert "geomin" in text_of(views[0])


def test_a_views_own_settings_are_checked(analysis):
    view = w.DifferencesView(analysis, test="wald", display="table")
    assert "does not hold its level" in text_of(view)
    assert f"{analysis.comparison.test('wald')['statistic'].iloc[0]:.4g}" in text_of(view)
    with pytest.raises(rw.InputError, match="'distance', 'wald'"):
        view.test = "score"
    assert view.test == "wald"
    assert "redundancy analysis" in w.RedundancyView(analysis).error


def test_a_click_shows_the_error_of_that_difference(analysis):
    view = w.CorrelationsView(analysis)
    view._map._handle_custom_msg({"cell": [12, 12]}, [])
    pair = analysis.comparison
    assert f"{pair.se.difference.loc['weight', 'F2']:.3f}" in text_of(view)
    assert f"z = {pair.z.loc['weight', 'F2']:.2f}".replace("-", "−") in text_of(view)
    view.columns = "second.phi"
    assert (view.cell, view.error) == ((0, 0), "")


def test_errors_are_compared_by_every_valid_method():
    data = battery(6, 2)
    view = w.ErrorsView(rw.efa(data, 2, n_boot=20))
    view.which, view.bootstrap = "second", True
    rows = view._plot._picture.tables["rows"]
    assert rows["method"].nunique() == 4
    expected = rw.efa(data, 2, se="ij").rotate("quartimin").align(view.analysis.comparison.second)
    jackknife = rows[rows["method"] == "Robust (infinitesimal jackknife)"]
    np.testing.assert_allclose(jackknife["se"], expected.se.loadings.to_numpy().ravel(order="F"))


def test_the_path_is_not_rerun_as_its_slider_moves(analysis):
    analysis.second = "oblimin"
    view = w.PathView(analysis)
    rows = view._plot._picture.tables["rows"]
    analysis.second = rw.Rotation("oblimin", gamma=-1)
    assert view._plot._picture.tables["rows"] is rows
    assert list(view._plot._picture.tables["marker"]["value"]) == [-1]
    view.factor = "phi"
    start = view._plot._picture.tables["rows"].iloc[0]
    expected = analysis.fit.rotate("oblimin", gamma=start["value"])
    assert start["estimate"] == pytest.approx(expected.phi.iloc[1, 0])


def held_study(monkeypatch):
    """Have a study wait after its first samples, until it is let go."""
    started, go = threading.Event(), threading.Event()

    def simulate(*args, **options):
        def wait(done, total):
            started.set()
            assert go.wait(30)

        return rw.simulate(*args, progress=wait, **options)

    monkeypatch.setattr(monte_carlo, "simulate", simulate)
    return started, go


@pytest.mark.parametrize("how", ["stop", "rotate"])
def test_a_study_can_be_stopped_and_is_never_shown_for_another_result(analysis, monkeypatch, how):
    started, go = held_study(monkeypatch)
    view = w.MonteCarloView(analysis, n_reps=10_000)
    view.run()
    assert started.wait(30)
    assert view.running
    view.stop() if how == "stop" else setattr(analysis, "second", "geomin")
    go.set()
    view._study.finish()
    view._study.join()
    assert not view.running
    if how == "stop":
        assert f"Stopped after {view.simulation.n_reps} of 10000" in text_of(view)
    else:
        assert view.simulation is None


def test_residuals_and_the_paper_do_not_wait_for_mardias_tests(monkeypatch):
    calls = []
    monkeypatch.setattr("rotwidgets.postestimation.diagnostics.fit.mardia", calls.append)
    fit = rw.efa(battery(6, 2), 2)
    assert "Of 15 residual correlations" in text_of(w.FitView(fit))
    assert "The model's fit was" in text_of(rw.explore(fit, view="report").piece)
    assert not calls


def test_the_view_of_fit_shows_the_fits_own_test():
    fit = rw.efa(battery(6, 2), 2)
    shown = text_of(w.FitView(fit))
    assert f"{fit.statistics['p_value']:.3f}".removeprefix("0") in shown
    assert "residual-based, robust" in shown


def test_a_study_starts_from_the_rows_and_says_what_it_assumed():
    analysis = w.Analysis(rw.efa(battery(6, 2), 2, se="robust"))
    view = w.MonteCarloView(analysis, n_reps=5)
    assert (view.population, view.fresh_search) == ("rows", True)
    view.run(wait=True)
    expected = rw.simulate(analysis.comparison, source="rows", fresh_search=True, n_reps=5)
    assert view.simulation.tidy().equals(expected.tidy())
    assert "Your cases stand for the population" in text_of(view)
    for normal in (True, False):
        view.population, view.normal = "rows", normal
        assert (view.population, view.fresh_search) == ("model", True)
    view.run(wait=True)
    assert "taken to be exactly true" in text_of(view)
    view.population = "rows"
    view.run(wait=True)
    assert view.simulation.tidy().equals(expected.tidy())


def test_a_study_follows_the_data_between_rows_and_a_matrix():
    analysis = w.Analysis(physical_fit())
    view = w.MonteCarloView(analysis)
    assert (view.population, view.fresh_search) == ("model", True)
    with pytest.raises(rw.InputError, match="population cannot be 'rows'"):
        view.population = "rows"
    analysis.fit = rw.efa(battery(6, 2), 2)
    assert (view.population, view.fresh_search) == ("rows", True)
    analysis.fit = physical_fit()
    assert (view.population, view.fresh_search, view.error) == ("model", True, "")


def test_an_impossible_study_says_why(analysis):
    view = w.MonteCarloView(analysis)
    view.normal, view.skewness, view.kurtosis = False, 500, 1
    view.run(wait=True)
    assert "kurtosis" in view.error
    assert not view.running


def test_turning_to_kaisers_angle_gives_normal_varimax():
    fit = physical_fit()
    piece = w.TurnAxes(fit)
    piece.angle = piece.kaiser_angle
    expected = fit.rotate("varimax").align(piece.loadings).loadings
    np.testing.assert_allclose(piece.loadings, expected, atol=1e-8)
    for piece.criterion in ("normal varimax", "raw varimax", "quartimax"):
        tables = piece._curve._picture.tables
        curve = tables["curve"][tables["curve"]["angle"].abs() <= 45]
        peak = curve.loc[curve["value"].idxmax(), "angle"]
        assert peak == pytest.approx(tables["marks"]["angle"].iloc[-1], abs=0.75)
    with pytest.raises(rw.InputError, match="right angles"):
        w.TurnAxes(fit.rotate("quartimin"))


def test_only_normal_varimax_is_invariant():
    piece = w.Invariance(n_b=2, separation=50)
    before = piece.angles
    piece.n_b = 20
    moved = (piece.angles - before).abs()
    assert moved["normal varimax"] < 1e-8
    assert (moved[["raw varimax", "quartimax"]] > 1).all()


def test_errors_shrink_with_the_root_of_the_sample_size(analysis):
    piece = w.SampleSize(analysis)
    pd.testing.assert_frame_equal(piece.comparison.tidy(), analysis.comparison.tidy())
    axis = piece._plot._picture.tables["guide"]
    piece.n_obs = 4 * 304 + 1
    np.testing.assert_allclose(piece.comparison.z, 2 * analysis.comparison.z, rtol=1e-6)
    pd.testing.assert_frame_equal(piece._plot._picture.tables["guide"], axis)
    assert analysis.fit.n_obs == 305


def test_a_slider_sends_rows_and_no_new_layout(analysis):
    analysis.second = "cf"
    views = [
        kind(analysis)
        for kind in (w.LoadingsView, w.DifferencesView, w.CorrelationsView, w.AxesView)
    ]
    frames = [part for view in views for part in _still.on_show(view) if hasattr(part, "_content")]
    before = [(frame._layout, frame._content) for frame in frames]
    analysis.second = rw.Rotation("cf", kappa=0.7)
    for frame, (layout, content) in zip(frames, before, strict=True):
        assert frame._layout == layout
        assert frame._content != content
    assert len({frame._library for frame in frames}) == 1


def test_a_display_leaves_a_picture_for_readers_without_a_kernel(analysis, monkeypatch):
    page = w.Page(
        ipywidgets.HTML("Look"), [w.AxesView(analysis), w.Plot(rw.charts.scree(analysis.fit))]
    )
    data, _ = page._repr_mimebundle_()
    assert base64.b64decode(data["image/png"]).startswith(b"\x89PNG")
    assert data["text/plain"] == "Page(...)"
    assert "application/vnd.jupyter.widget-view+json" in data
    monkeypatch.setenv("ROTWIDGETS_PICTURES", "0")
    assert "image/png" not in page._repr_mimebundle_()


def test_the_bundle_is_built_once_and_again_if_its_file_is_damaged(tmp_path, monkeypatch):
    built = []
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(library.vl_convert, "javascript_bundle", lambda *_: built.append(1) or "js")
    source = library.bundle()
    assert (library.bundle(), len(built)) == (source, 1)
    library.cache_file().write_text(source[:1])
    assert (library.bundle(), len(built)) == (source, 2)
    monkeypatch.setenv("XDG_CACHE_HOME", str(library.cache_file()))
    assert library.bundle() == source
