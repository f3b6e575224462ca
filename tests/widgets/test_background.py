"""Long work that the browser starts: its progress, Stop, and what takes its place."""

import asyncio
import threading
import warnings

import ipywidgets
import pandas as pd
import pytest

import rotwidgets as rw
from rotwidgets.widgets.controls import sources
from rotwidgets.widgets.export import page as _report
from rotwidgets.widgets.runtime import background
from rotwidgets.widgets.runtime.background import finish, for_browser, for_program
from rotwidgets.widgets.runtime.still import on_show, specs
from rotwidgets.widgets.state import analysis as _analysis
from rotwidgets.widgets.state.analysis import current_scene
from rotwidgets.widgets.state.draft import Draft
from rotwidgets.widgets.views import data as _data_views
from rotwidgets.widgets.views import host
from rotwidgets.widgets.views.base import VIEWS
from tests.widgets.examples import Gate, battery, n_missing, physical_fit, text_of, upload

pytestmark = pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")
w = rw.widgets
DATA = battery(9, 3)
#: Only a test that fails waits this long.
PATIENCE = 60


@pytest.fixture(autouse=True)
def _all_work_is_long(monkeypatch, _messages_wait_for_their_work):
    monkeypatch.setattr(background, "GRACE", 0)
    monkeypatch.setattr(background, "_SECONDS_BETWEEN_REPORTS", 0)


@pytest.fixture
def hold(monkeypatch):
    gates = []

    def hold(owner, name, listens=True):
        gates.append(gate := Gate(getattr(owner, name), listens))
        monkeypatch.setattr(owner, name, lambda *args, **kwargs: gate(*args, **kwargs))
        return gate

    yield hold
    for gate in gates:
        gate.opened.set()


@pytest.fixture
def fits(monkeypatch):
    gate = Gate(Draft.fit)
    monkeypatch.setattr(Draft, "fit", lambda self: gate(self))
    yield gate
    gate.opened.set()


@pytest.fixture
def explorer():
    made = rw.explore(DATA, 2)
    yield made
    made.close()


def send(widget, **state):
    widget._handle_msg({"content": {"data": {"method": "update", "state": state}}})


def tell(widget, **content):
    message = {"content": {"data": {"method": "custom", "content": content}}, "buffers": []}
    widget._handle_msg(message)


def choose(control, value):
    send(control, index=control.values.index(value))


def reach(gate):
    """Wait until a call is held, and the turn that made it has ended."""
    assert gate.entered.acquire(timeout=PATIENCE)
    with for_program():
        pass


def picker(explorer, side):
    return explorer._sidebar.pickers.children[("first", "second").index(side)]


def is_faded(widget):
    return "rw-working" in widget._dom_classes


def threads():
    return [one for one in threading.enumerate() if one.name == "rotwidgets"]


def same_numbers(found, expected):
    pd.testing.assert_frame_equal(found.tidy(), expected.tidy())


def pair_of(fit, second="quartimin"):
    return rw.compare(fit.rotate("varimax"), fit.rotate(second))


def test_a_long_fit_shows_its_progress_and_then_its_result(explorer, fits):
    counted = threading.Event()
    meter = explorer._meter
    meter.observe(lambda change: change.new.get("share") and counted.set(), "line")
    send(explorer._modelling.count, value=3)
    assert counted.wait(PATIENCE)
    assert meter.line == {"words": "Held: 3 of 10", "share": 0.3, "button": "Stop", "working": True}
    reach(fits)
    parts = explorer.piece, explorer._sidebar.about, explorer._warnings
    assert all(map(is_faded, parts))
    fits.opened.set()
    same_numbers(explorer.comparison, pair_of(rw.efa(DATA, 3, se="robust")))
    assert explorer.error == ""
    assert (meter.line, any(map(is_faded, parts))) == ({}, False)
    assert text_of(explorer.piece) == text_of(rw.explore(DATA, 3).piece)


def test_work_that_ends_in_time_shows_no_sign(explorer, monkeypatch):
    monkeypatch.setattr(background, "GRACE", PATIENCE)
    signs = []
    explorer._meter.observe(signs.append, "line")
    for part in (explorer, explorer.piece):
        part.observe(signs.append, "_dom_classes")
    send(explorer._modelling.count, value=3)
    assert current_scene(explorer.analysis).fit.n_factors == 3
    assert signs == []


def test_changes_are_made_on_the_kernels_thread_and_calculations_are_not():
    seen, runner = [], background.Runner("")

    def work():
        for _ in range(2):
            seen.append(background.is_in_executor())
            yield lambda: seen.append(threading.current_thread())

    async def kernel():
        ended = asyncio.Event()
        with background.for_browser():
            runner.start(work(), lambda error: ended.set())
        await asyncio.wait_for(ended.wait(), PATIENCE)

    asyncio.run(kernel())
    runner.join()
    assert seen == [True, threading.current_thread()] * 2


def test_a_dragged_slider_shows_standard_intervals_as_provisional_until_it_rests():
    async def shown(view, is_provisional):
        while ("rw-provisional" in view._body._dom_classes) != is_provisional:
            await asyncio.sleep(0.01)
        with for_program():
            return view._plot._picture.tables["rows"]["upper"].to_numpy()

    async def kernel():
        analysis = w.Analysis(rw.efa(DATA, 3), "varimax", "cf")
        view, control = w.DifferencesView(analysis), w.RotationPicker(analysis, "second")
        send(control._parameters.children[0], index=3)
        limits = [await asyncio.wait_for(shown(view, one), PATIENCE) for one in (True, False)]
        return analysis.comparison, limits

    pair, limits = asyncio.run(kernel())
    for interval, upper in zip(("standard", "monte-carlo"), limits, strict=True):
        expected = pair.tidy(blocks=["difference"], interval=interval)["upper"]
        assert sorted(upper) == pytest.approx(sorted(expected))


def test_the_sidebar_tells_of_a_fit_once_it_is_rotated(explorer, hold):
    gate, about = hold(_analysis, "scene_of"), explorer._sidebar.about
    send(explorer._modelling.variables, value=list(range(8)))
    reach(gate)
    assert "9 variables" in text_of(about)
    gate.opened.set()
    assert explorer.error == ""
    assert "8 variables" in text_of(about)
    assert "rw-of-other-data" not in about._dom_classes


def test_a_change_takes_the_place_of_the_work_before_it(explorer, fits):
    seen = []
    explorer.observe(lambda change: seen.append(change.new.n_factors), "fit")
    send(explorer._modelling.count, value=3)
    reach(fits)
    send(explorer._modelling.count, value=4)
    assert fits.left.acquire(timeout=PATIENCE)
    fits.opened.set()
    assert (explorer.fit.n_factors, seen) == (4, [4])


def test_a_result_that_could_not_be_stopped_is_never_shown(explorer, fits):
    fits.listens, before = False, explorer.fit
    send(explorer._modelling.count, value=3)
    reach(fits)
    tell(explorer._meter, pressed="Stop")
    fits.opened.set()
    explorer._fitting.join()
    assert explorer.fit is before


def test_other_controls_work_during_a_fit_and_leave_it_running(explorer, fits):
    send(explorer._modelling.count, value=3)
    reach(fits)
    send(picker(explorer, "second")._criterion, value="geomin")
    explorer.analysis._runner.finish()
    assert current_scene(explorer.analysis).comparison.second.rotation.name == "geomin"
    assert is_faded(explorer.piece)
    fits.opened.set()
    same_numbers(explorer.comparison, pair_of(rw.efa(DATA, 3, se="robust"), "geomin"))
    assert not fits.entered.acquire(blocking=False)


def test_stop_puts_the_controls_of_the_model_back(explorer, fits):
    modelling, before, code = explorer._modelling, explorer.comparison, explorer.code
    send(modelling.count, value=3)
    choose(modelling.options["se"], "bootstrap")
    send(modelling.variables, value=list(range(8)))
    reach(fits)
    tell(explorer._meter, pressed="Stop")
    assert (modelling.count.value, modelling.options["se"].value) == (2, "ij")
    assert modelling.variables.value == list(range(9))
    assert (explorer.comparison, explorer.code, explorer.error) == (before, code, "")
    assert not is_faded(explorer.piece)
    assert "back as they were" in explorer._meter.line["words"]
    explorer.refit(n_factors=3)
    same_numbers(explorer.comparison, pair_of(rw.efa(DATA, 3, se="robust")))
    assert explorer._meter.line == {}


def test_stop_puts_a_rotation_back(explorer, hold):
    before, gate = explorer.comparison, hold(_analysis, "scene_of")
    send(picker(explorer, "second")._criterion, value="geomin")
    reach(gate)
    tell(explorer._meter, pressed="Stop")
    assert picker(explorer, "second")._criterion.value == explorer.second.name == "quartimin"
    assert explorer.comparison is before


def test_stop_puts_back_a_views_control_of_the_analysis(explorer, hold):
    gate = hold(_analysis, "scene_of")
    choose(explorer.piece._focus, "first")
    reach(gate)
    tell(explorer._meter, pressed="Stop")
    assert (explorer.piece._focus.value, explorer.analysis.alone) == ("second", True)


@pytest.mark.parametrize("stage", ["reading", "fitting", "rotating"])
def test_stop_gives_up_a_new_file_at_any_stage(explorer, hold, stage, request):
    explorer.analysis.arrange(names=["a", "b"])
    explorer.refit(columns=list(DATA)[:8])
    before, code = explorer.comparison, explorer.code
    if stage == "fitting":
        gate = request.getfixturevalue("fits")
    else:
        gate = hold(
            *{"reading": (sources, "read_bytes"), "rotating": (_analysis, "scene_of")}[stage]
        )
    with for_browser():
        upload(explorer, "other.csv", battery(6, 2, 200).to_csv(index=False).encode())
    reach(gate)
    tell(explorer._meter, pressed="Stop")
    assert (explorer.comparison, explorer.code, explorer.error) == (before, code, "")
    assert list(explorer._modelling.draft.spec.variables) == list(DATA)[:8]
    assert len(explorer._modelling.variables.options) == 9
    assert "other.csv" not in explorer._sources.about.value
    explorer.refit(method="uls")
    assert (explorer.fit.n_obs, list(explorer.comparison.first.loadings)) == (600, ["a", "b"])


def test_first_data_stay_after_stop_and_can_be_fitted_again(fits):
    explorer = rw.explore()
    with for_browser():
        upload(explorer, "a.csv", DATA.to_csv(index=False).encode())
    reach(fits)
    tell(explorer._meter, pressed="Stop")
    assert (explorer.fit, explorer._meter.line["button"]) == (None, "Start again")
    fits.opened.set()
    tell(explorer._meter, pressed="Start again")
    assert (explorer.fit.n_obs, explorer.fit.n_factors) == (600, 3)


def test_a_change_during_a_reading_holds_for_the_data_as_read(explorer, hold):
    table = DATA.round(1)
    upload(explorer, "a.csv", table.to_csv(index=False).encode())
    gate = hold(sources, "read_bytes")
    send(explorer._sources.options["na_values"], value="0.1")
    reach(gate)
    send(explorer._modelling.count, value=2)
    gate.opened.set()
    assert (n_missing(explorer), explorer.fit.n_factors) == ((table == 0.1).to_numpy().sum(), 2)


def test_a_stopped_view_shows_no_result_until_it_is_started_again(explorer, hold):
    explorer.view = "retention"
    gate = hold(host, "retention")
    send(explorer._modelling.variables, value=list(range(6)))
    reach(gate)
    tell(explorer._meter, pressed="Stop")
    assert len(explorer.fit.variables) == 6
    assert (text_of(explorer.piece).strip(), specs(explorer)) == ("", [])
    assert "rw.retention" not in explorer.code
    gate.opened.set()
    tell(explorer._meter, pressed="Start again")
    assert "rw.retention" in explorer.code
    assert rw.retention(DATA.iloc[:, :6]).verdict() in text_of(explorer.piece)
    assert explorer._meter.line == {}


def test_leaving_a_view_ends_its_work_and_coming_back_starts_it(explorer, hold):
    gate = hold(_data_views, "picture_of")
    send(explorer._navigation.steps, index=1)
    reach(gate)
    send(explorer._navigation.steps, index=2)
    assert gate.left.acquire(timeout=PATIENCE)
    assert (explorer.error, explorer._meter.line) == ("", {})
    explorer.view = "retention"
    assert rw.retention(DATA).verdict() in text_of(explorer.piece)


@pytest.mark.sweep
@pytest.mark.parametrize("view", sorted(set(VIEWS) - {"redundancy", "triplot"}))
def test_a_view_shows_the_same_from_the_background(explorer, view):
    direct = rw.explore(DATA, 2, second="geomin", view=view)
    direct.refit(n_factors=3)
    explorer.second = "geomin"
    with for_browser():
        explorer.view = view
    send(explorer._modelling.count, value=3)
    finish(explorer._runners())
    assert (text_of(explorer), specs(explorer)) == (text_of(direct), specs(direct))
    direct.close()


def test_warnings_and_failures_of_background_work_reach_the_explorer(explorer):
    with warnings.catch_warnings(record=True) as issued:
        warnings.simplefilter("always", rw.RotwidgetsWarning)
        with for_browser():
            table = DATA.mask((DATA > 2.5).to_numpy())
            upload(explorer, "a.csv", table.to_csv(index=False).encode())
        assert explorer.fit.warnings == ()
        choose(explorer._modelling.options["missing"], "listwise")
        assert explorer.error == ""
    (warning,) = (text for text in explorer.fit.warnings if "rows" in text)
    assert warning.split(".")[0] in text_of(explorer._warnings)
    assert [one for one in issued if issubclass(one.category, rw.RotwidgetsWarning)] == []
    send(explorer._modelling.count, value=8)
    assert "too many" in explorer.error
    assert explorer._meter.line == {}


def test_a_program_gets_finished_results_with_no_thread(explorer, monkeypatch):
    monkeypatch.setattr(threading.Thread, "start", None)
    explorer.refit(n_factors=3)
    explorer.second, explorer.view = "geomin", "multiverse"
    same_numbers(
        current_scene(explorer.analysis).comparison, pair_of(rw.efa(DATA, 3, se="ij"), "geomin")
    )
    assert "For a paper" in text_of(explorer)


def test_a_users_own_control_and_observer_are_programs(explorer):
    seen, own = [], ipywidgets.Text()

    def rotate(name):
        explorer.first = name
        seen.append(explorer.comparison.first.rotation.name)

    own.observe(lambda change: rotate(change.new), "value")
    send(own, value="quartimax")
    explorer.observe(lambda _: rotate("equamax"), "second")
    send(picker(explorer, "second")._criterion, value="geomin")
    assert seen == ["quartimax", "equamax"]


def test_a_program_takes_the_place_of_the_browsers_fit(explorer, fits):
    send(explorer._modelling.count, value=3)
    reach(fits)
    with pytest.raises(rw.InputError, match="too many"):
        explorer.refit(n_factors=8)
    assert explorer.fit.n_factors == explorer._modelling.count.value == 2
    send(explorer._modelling.count, value=3)
    reach(fits)
    explorer.analysis.fit = own = physical_fit()
    fits.opened.set()
    explorer._fitting.join()
    assert explorer.fit is own


@pytest.mark.slow
def test_a_file_is_written_in_the_background_and_never_of_old_results(explorer, hold, fits):
    explorer.view, sent = "report", []
    button, gate = explorer.piece._files["report.html"], hold(_report, "report")
    button.send = lambda _, buffers: sent.append(buffers)
    tell(button)
    reach(gate)
    tell(explorer._meter, pressed="Stop")
    tell(button)
    reach(gate)
    explorer.second = "geomin"
    assert sent == [[], []]
    gate.opened.set()
    tell(button)
    explorer._writers["report.html"].finish()
    assert b"geomin" in sent.pop()[0]
    send(explorer._modelling.count, value=3)
    reach(fits)
    tell(button)
    assert sent == [[], [], []]


def test_a_piece_on_its_own_has_the_same_line(hold):
    analysis = w.Analysis(physical_fit())
    view, steering = w.MultiverseView(analysis), w.RotationPicker(analysis, "second")
    gate = hold(w.views.multiverse, "multiverse")
    send(steering._criterion, value="geomin")
    reach(gate)
    assert view._meter in on_show(view)
    tell(view._meter, pressed="Stop")
    assert view.multiverse is None
    gate.opened.set()
    tell(view._meter, pressed="Start again")
    assert repr(view.multiverse) == repr(rw.multiverse(analysis.comparison))


def test_stop_of_other_work_spares_a_monte_carlo_study(explorer, hold, fits):
    explorer.view, gate = "monte-carlo", hold(w.views.monte_carlo, "simulate")
    explorer.piece.run()
    reach(gate)
    send(explorer._modelling.count, value=3)
    reach(fits)
    tell(explorer._meter, pressed="Stop")
    assert explorer.piece.running
    tell(explorer._meter, pressed="Stop")
    explorer.piece._study.finish()
    assert "Stopped before there was a result" in text_of(explorer.piece)


def test_a_study_can_be_stopped_before_its_thread_has_begun():
    view = w.MonteCarloView(physical_fit(), n_reps=10_000)
    released = threading.Event()
    for _ in range(background._MOST_THREADS):
        view._study._executor.submit(released.wait, PATIENCE)
    view.run()
    view.stop()
    released.set()
    view._study.finish()
    assert not view.running
    assert "Stopped before there was a result" in text_of(view)


def test_names_and_code_do_not_wait_for_a_fit(explorer, fits):
    explorer.view = "groups"
    send(explorer._exits.handles["Python code"], value=True)
    send(explorer._modelling.count, value=3)
    reach(fits)
    tell(explorer._sidebar.factors._lines, at=0, name="calm")
    explorer.analysis._runner.finish()
    explorer.piece._runner.finish()
    assert "calm" in explorer._listing.value
    assert explorer._fitting.status is not None


@pytest.mark.parametrize("stage", ["fitting", "rotating", "drawing"])
def test_no_thread_outlives_a_closed_explorer(explorer, hold, stage, request):
    others = threads()
    if stage == "fitting":
        gate = request.getfixturevalue("fits")
    else:
        held = {"rotating": (_analysis, "scene_of"), "drawing": (w.views.estimates, "phi_tables")}
        gate = hold(*held[stage])
    send(explorer._modelling.count, value=3)
    reach(gate)
    explorer.close()
    assert set(threads()) <= set(others)
    assert explorer.fit.n_factors == (3 if stage == "drawing" else 2)


def test_in_a_kernel_widgets_change_only_between_its_messages(explorer, fits):
    async def kernel():
        shown = asyncio.get_running_loop().create_future()
        explorer.observe(lambda _: shown.set_result(threading.current_thread()), "fit")
        send(explorer._modelling.count, value=3)
        fits.opened.set()
        explorer._fitting.join()
        assert not shown.done()
        return await asyncio.wait_for(shown, PATIENCE)

    assert asyncio.run(kernel()) is threading.current_thread()
