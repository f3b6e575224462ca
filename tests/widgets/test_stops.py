"""The stops of a rotation's slider, which the kernel sends ahead to a page that asks for them."""

import base64
import json
import threading

import numpy as np
import pytest

import rotwidgets as rw
from rotwidgets.widgets.runtime import background, stops
from rotwidgets.widgets.runtime.background import Runner, in_background
from rotwidgets.widgets.runtime.still import specs
from rotwidgets.widgets.state import analysis as _analysis
from tests.widgets.examples import Gate, battery

w = rw.widgets
PATIENCE = 60


@pytest.fixture(scope="module")
def fit():
    return rw.efa(battery(9, 3), 3)


class Browser:
    """Stands for the page of a view of differences, beside a picker for each rotation."""

    def __init__(self, fit):
        self.analysis = w.Analysis(fit, "cf", "oblimin")
        self.pickers = [w.RotationPicker(self.analysis, side) for side in ("first", "second")]
        self.view = w.DifferencesView(self.analysis)
        self.view.get_state()  # Opens its parts, which ipywidgets 7 does only for a kernel.
        self.stops, self.messages = self.view._stops, []
        self.stops.send = self.messages.append

    def keys(self):
        return {one["side"]: one["key"] for one in self.stops.plan.get("sliders", ())}

    def ask(self, side, *values):
        request = {"wanted": [[self.keys()[side], value] for value in values], "held": 0}
        data = {"method": "custom", "content": request}
        self.stops._handle_msg({"content": {"data": data}, "buffers": []})

    def received(self):
        self.stops._runner.finish()
        found = {}
        for message in self.messages:
            change = json.loads(message["change"])
            found[message["value"]] = patched(found.get(message["base"]), change)
        return found


def patched(old, change):
    if "whole" in change:
        return change["whole"]
    return old | {name: patched(old[name], one) for name, one in change["parts"].items()}


@pytest.fixture
def page(fit):
    made = Browser(fit)
    yield made
    made.view.close()


@pytest.fixture
def gate(page, monkeypatch):
    monkeypatch.setattr(_analysis, "scene_of", gate := Gate(_analysis.scene_of))
    yield gate
    gate.opened.set()


@pytest.mark.parametrize("side", ["first", "second"])
def test_a_stop_has_the_standard_intervals_of_its_rotation_and_changes_nothing(page, fit, side):
    before = page.analysis.comparison, page.view._plot._content
    page.ask(side, 0.1, 0.2)
    stop = page.received()[0.2]
    assert (page.analysis.comparison, page.view._plot._content) == before
    first = rw.Rotation("cf", kappa=0.2) if side == "first" else "cf"
    second = rw.Rotation("oblimin", gamma=0.2) if side == "second" else "oblimin"
    pair = rw.compare(fit.rotate(first), fit.rotate(second))
    expected = pair.tidy(blocks=["difference"], interval="standard")
    rows = stop["parts"][page.view._plot.model_id]["content"]["tables"]["rows"]
    upper = np.frombuffer(base64.b64decode(rows["upper"]["numbers"]))
    assert sorted(upper) == pytest.approx(sorted(expected["upper"]))
    assert pair.with_intervals("standard").headline() in "".join(map(str, stop["parts"].values()))
    assert stop["is_provisional"]
    first_message, second_message = (one["change"] for one in page.messages)
    assert ('"layout"' in first_message, '"layout"' in second_message) == (True, False)


def test_nothing_is_worked_out_until_a_page_asks(fit, monkeypatch):
    monkeypatch.setattr(threading.Thread, "start", None)
    page = Browser(fit)
    page.analysis.level = 0.9
    assert (list(page.keys()), page.received()) == (["first", "second"], {})


def test_a_sliders_own_step_keeps_its_stops_and_not_those_of_the_other(page):
    before = page.keys()
    page.analysis.second = rw.Rotation("oblimin", gamma=0.2)
    assert [page.keys()[side] == key for side, key in before.items()] == [False, True]


@pytest.mark.parametrize(
    "change",
    [
        lambda page: setattr(page.analysis, "level", 0.9),
        lambda page: setattr(page.analysis, "second", rw.Rotation("oblimin", normalize="kaiser")),
        lambda page: setattr(page.analysis, "second", "varimax"),
        lambda page: setattr(page.analysis, "fit", page.analysis.fit.refit(n_factors=2)),
        lambda page: setattr(page.analysis, "first_minimum", 50),
        lambda page: page.analysis.arrange(names=["a", "b", "c"]),
        lambda page: setattr(page.view, "display", "table"),
        lambda page: setattr(page.view, "active", False),
        lambda page: setattr(page.view._plot, "_width", page.view._plot._width + 20),
        lambda page: page.pickers[1].close(),
    ],
)
def test_any_other_change_ends_the_work_and_withdraws_the_stops(page, gate, change):
    key = page.keys()["second"]
    page.ask("second", 0.1)
    assert gate.entered.acquire(timeout=PATIENCE)
    assert "rw-working" not in page.view._dom_classes
    assert page.view._meter.line == {}
    change(page)
    assert gate.left.acquire(timeout=PATIENCE)
    assert key not in page.keys().values()
    assert page.received() == {}


def test_the_stops_wait_for_other_work(page, monkeypatch):
    other, ended, waits = Runner(""), threading.Event(), threading.Event()

    def work():
        ended.wait(PATIENCE)
        yield "Done"

    def checkpoint():
        if next(calls):
            waits.set()

    calls = iter(range(10**9))
    monkeypatch.setattr(background, "checkpoint", checkpoint)
    with in_background():
        other.start(work())
    monkeypatch.setattr(_analysis, "scene_of", gate := Gate(_analysis.scene_of))
    gate.opened.set()
    page.ask("second", 0.1)
    assert waits.wait(PATIENCE)
    assert not gate.entered.acquire(blocking=False)
    ended.set()
    assert list(page.received()) == [0.1]


def test_a_stop_that_fails_is_left_out(page):
    page.ask("first", 0.1, float("nan"), 0.2)
    assert list(page.received()) == [0.1, 0.2]
    assert page.view.error == ""


@pytest.mark.parametrize("limit", ["LARGEST", "MOST_HELD"])
def test_no_stop_is_sent_past_a_limit(page, monkeypatch, limit):
    monkeypatch.setattr(stops, limit, 100)
    page.ask("second", 0.1)
    assert page.received() == {}


def test_a_new_order_of_the_items_needs_no_new_layout(fit):
    view, shown = w.LoadingsView(fit), []
    view.analysis.alone = view.analysis.sort = True
    for factors in (["F1", "F2", "F3"], ["F3", "F2", "F1"]):
        view.analysis.arrange(order=factors, names=["F1", "F2", "F3"])
        order = json.loads(view._plot._content)["order"]
        assert json.dumps(order) in json.dumps(specs(view))
        shown.append((view._plot._layout, order))
    (layout, order), (other_layout, other_order) = shown
    assert (layout == other_layout, order == other_order) == (True, False)
