"""What the page is sent, and the pictures that are drawn without it."""

import functools
import subprocess
import threading

import ipywidgets
import pytest

import rotwidgets as rw
from rotwidgets.widgets.runtime import painter, stand_in
from rotwidgets.widgets.runtime.background import Runner, in_background
from rotwidgets.widgets.runtime.still import on_show, specs
from tests.widgets.examples import battery, live, physical_fit


def sent(widget):
    """The widgets that the browser can reach from this one."""
    children = widget.get_state().get("children", ())
    found = (live[name.removeprefix("IPY_MODEL_")] for name in children)
    return [widget, *(part for child in found for part in sent(child))]


def test_the_page_gets_all_that_is_on_show_and_no_folded_drawer():
    explorer = rw.explore(battery(9, 3), 3)
    se, variables = explorer._modelling.options["se"], explorer._items
    assert set(on_show(explorer)) <= set(sent(explorer))
    assert (se.comm, variables.comm) == (None, None)
    explorer._sidebar.drawers.handles["Settings"].value = True
    explorer.view = "data"
    assert None not in (se.comm, variables.comm)
    assert set(on_show(explorer)) <= set(sent(explorer))


def test_a_piece_is_an_ordinary_widget_with_a_layout():
    w, fit = rw.widgets, physical_fit()
    pieces = [rw.explore(fit), w.AxesView(fit), w.RotationPicker(), w.TurnAxes(fit), w.Invariance()]
    for piece in (*pieces, w.Page()):
        assert live[piece.comm.comm_id] is piece
        assert isinstance(piece.layout, ipywidgets.Layout)


def from_the_background(function, *args):
    found, runner = [], Runner("")

    def work():
        yield functools.partial(found.append, function(*args))

    with in_background():
        runner.start(work())
    runner.finish()
    return found[0]


@pytest.mark.slow
@pytest.mark.parametrize("has_python", [True, False])
def test_a_chart_is_drawn_alike_in_a_process_of_its_own_or_failing_that_here(
    has_python, monkeypatch
):
    charts = specs(rw.widgets.AxesView(physical_fit()))
    expected = painter.painted("png", charts)
    if has_python:
        monkeypatch.setattr(painter.vl_convert, "vegalite_to_png", None)
    else:
        monkeypatch.setattr(painter.sys, "executable", "no-such-program")
    assert from_the_background(painter.painted, "png", charts) == expected


def test_that_process_ends_with_the_work(monkeypatch):
    started, processes, popen = threading.Event(), [], subprocess.Popen

    def start(*args, **kwargs):
        processes.append(popen(*args, **kwargs))
        started.set()
        return processes[0]

    monkeypatch.setattr(painter, "_PROGRAM", "import time; time.sleep(600)")
    monkeypatch.setattr(subprocess, "Popen", start)
    runner = Runner("")

    def work():
        yield functools.partial(print, painter.painted("svg", [{}]))

    with in_background():
        runner.start(work())
    assert started.wait(60)
    runner.cancel()
    runner.join()
    assert processes[0].returncode is not None


@pytest.mark.slow
def test_a_page_that_sends_no_picture_gets_one_later(monkeypatch):
    shown = []
    monkeypatch.delenv("ROTWIDGETS_PICTURES", raising=False)
    monkeypatch.setattr(stand_in, "_is_for_a_page", lambda: True)
    monkeypatch.setattr(stand_in, "_PATIENCE", 0)
    for name in ("display", "update"):
        monkeypatch.setattr(stand_in.DisplayHandle, name, lambda _, obj, **__: shown.append(obj))
    explorer = rw.explore(physical_fit())
    explorer._ipython_display_()
    explorer._stand_in._runner.finish()
    assert [list(one) for one in shown] == [[], ["image/png"]]
