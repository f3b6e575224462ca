"""Long work reports on itself: to a bar after a second, or to a watcher that can stop it."""

import sys
import threading

import pytest

from rotwidgets import _progress
from rotwidgets._progress import checkpoint, quietly, steps, watched_by
from rotwidgets._runtime import pieces


@pytest.fixture
def impatient(monkeypatch):
    """As in a notebook, once the work has run for a second."""
    monkeypatch.setitem(sys.modules, "ipykernel", sys.modules.get("ipykernel", sys))
    monkeypatch.setattr(_progress, "SECONDS_OF_CALL", -1)
    monkeypatch.setattr(_progress, "SECONDS_OF_STAGE", -1)


def work(label="Outer", progress=None):
    with steps(label, 2, progress) as done:
        for _ in range(2):
            with steps("Inner", 1) as inner:
                inner(1)
            done(1)


def test_quick_work_shows_no_bar(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "ipykernel", sys.modules.get("ipykernel", sys))
    monkeypatch.setattr(_progress, "SECONDS_OF_STAGE", 3600)
    work()
    assert capsys.readouterr().err == ""


def test_slow_work_shows_a_bar_for_its_outermost_stage(impatient, capsys):
    work()
    shown = capsys.readouterr().err
    assert "Outer" in shown
    assert "Inner" not in shown


def test_a_bar_can_be_turned_off(impatient, capsys):
    work(progress=False)
    with quietly():
        work()
    assert capsys.readouterr().err == ""


def test_a_watcher_takes_the_place_of_the_bar(impatient, capsys):
    seen = []
    with watched_by(lambda *report: seen.append(report)):
        work()
    assert seen == [("Outer", 0, 2), ("Outer", 1, 2), ("Outer", 1, 2), ("Outer", 2, 2)]
    assert capsys.readouterr().err == ""


def test_a_watcher_stops_work_in_pieces_and_leaves_other_threads_alone():
    def stop(*_):
        raise KeyboardInterrupt

    finished = []
    with watched_by(stop):
        other = threading.Thread(target=lambda: finished.extend(pieces(3, 1, 1)))
        other.start()
        other.join()
        with pytest.raises(KeyboardInterrupt):
            list(pieces(3, 1, 1))
    checkpoint()
    assert len(finished) == 3
