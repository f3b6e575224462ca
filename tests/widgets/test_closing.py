"""A closed piece leaves no widget, no thread and no data behind."""

import gc
import weakref

import ipywidgets
import pytest

import rotwidgets as rw
from rotwidgets._inside import inside
from rotwidgets.widgets.views.base import VIEWS
from tests.widgets.examples import battery, live, physical_fit, redundancy_fit, upload

w = rw.widgets
FOLLOWERS = [*(offer.make for offer in VIEWS.values()), w.Verdict, w.SampleSize, w.RotationPicker]


@pytest.fixture(autouse=True)
def no_widget_is_left():
    w.Invariance().close()  # The style sheet and the library, which all pieces share, stay.
    before = set(live)
    yield
    assert [live[key] for key in set(live) - before] == []


def alive(*references):
    gc.collect()
    return [reference() for reference in references if reference() is not None]


def test_a_closed_explorer_lets_go_of_everything_it_ever_showed():
    explorer = rw.explore(rw.datasets.physical8(), 2)
    held = [weakref.ref(explorer.fit), weakref.ref(inside(explorer.fit.sample).frame)]
    for rotation in ("geomin", "promax", "oblimin", "varimax"):
        explorer.second = rotation
    for view in VIEWS.keys() - {"redundancy", "triplot", "groups"}:
        explorer.view = view
    assert "import rotwidgets" in explorer.code
    upload(explorer, "a.csv", battery(6, 2).to_csv(index=False).encode())
    explorer.view = "groups"
    explorer.refit(model="rda")
    for view in ("redundancy", "triplot"):
        explorer.view = view
    held += [weakref.ref(explorer.fit), weakref.ref(inside(explorer.fit.sample).frame)]
    explorer.close()
    explorer.close()
    del explorer
    assert alive(*held) == []


def test_a_closed_explorer_still_gives_its_results(tmp_path):
    explorer = rw.explore(physical_fit(), view="axes")
    pair, code = explorer.comparison, explorer.code
    explorer.close()
    assert (explorer.comparison, explorer.code) == (pair, code)
    explorer.second, explorer.view = "geomin", "errors"
    explorer.refit(n_factors=3)
    assert explorer.comparison.second.rotation.name == "geomin"
    assert explorer.fit.n_factors == 3
    explorer.save(tmp_path / "report.html")
    assert "geomin" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.sweep
@pytest.mark.parametrize("kind", FOLLOWERS)
def test_a_closed_piece_and_its_analysis_let_go_of_each_other(kind):
    analysis = w.Analysis(redundancy_fit() if kind is w.RedundancyView else physical_fit())
    kept, dropped = kind(analysis), kind(analysis)
    kept.close()
    dropped.close()
    piece, fit = weakref.ref(dropped), weakref.ref(analysis.fit)
    del dropped
    assert alive(piece) == []
    analysis.first, analysis.n_starts = "geomin", 5
    del analysis, kept
    assert alive(fit) == []


def test_a_page_closes_all_that_it_holds():
    fit = physical_fit()
    plot = w.Plot(rw.charts.scree(fit))
    page = w.Page([w.TurnAxes(fit), plot], ipywidgets.VBox([rw.explore(fit), rw.explore()]))
    held = weakref.ref(fit)
    del fit
    page.close()
    del page
    assert alive(held) == []
    assert plot.comm is None


def test_a_piece_outlives_the_explorer_that_it_followed():
    explorer = rw.explore(physical_fit())
    view, held = w.AxesView(explorer), weakref.ref(explorer)
    explorer.close()
    del explorer
    view.analysis.second, view.analysis.level = "geomin", 0.9
    assert "geomin" in view._plane._content
    view.close()
    del view
    assert alive(held) == []


def test_a_piece_can_be_closed_by_an_observer():
    explorer = rw.explore(physical_fit())
    explorer.observe(lambda _: explorer.close(), "comparison")
    explorer.second = "geomin"
    assert explorer.comm is None


def test_closing_ends_a_running_study():
    explorer = rw.explore(physical_fit(), view="monte-carlo")
    view, held = explorer._views["monte-carlo"], weakref.ref(explorer.fit)
    view.n_reps = 100_000
    view.run()
    (thread,) = view._study._executor._threads
    explorer.close()
    assert not thread.is_alive()
    assert not view.running
    del explorer, view, thread
    assert alive(held) == []


@pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")
def test_a_study_can_close_its_own_view():
    view = w.MonteCarloView(physical_fit(), n_reps=3)
    view.observe(lambda _: view.close(), "simulation")
    view.run(wait=True)
    assert view.comm is None
