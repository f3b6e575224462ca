"""Long work reports on itself: to a bar after a second, or to a watcher that can stop it."""

import sys
import threading

import pytest

import rotwidgets as rw
from rotwidgets import _progress
from rotwidgets._blas import one_thread
from rotwidgets._errors import quiet
from rotwidgets._progress import checkpoint, quietly, steps, watched_by
from rotwidgets._runtime import batches_of, pieces, run_batches
from tests.support.examples import nine_tests, personality
from tests.support.incomplete import bfi_items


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


def test_slow_work_without_steps_shows_its_time_until_the_call_ends(impatient, capsys):
    with one_thread:
        checkpoint()
        assert "Working: 00:00" in capsys.readouterr().err
    assert capsys.readouterr().err.strip() == ""
    checkpoint()
    assert capsys.readouterr().err == ""


def test_batches_show_their_bar_although_the_work_in_them_is_quiet(impatient, capsys):
    batches = batches_of(4, 2)
    list(run_batches(lambda _: work(), batches, n_jobs=None, progress=None, label="Batches"))
    shown = capsys.readouterr().err
    assert "Batches" in shown
    assert "Outer" not in shown


def test_a_fit_with_progress_false_shows_nothing(impatient, capsys):
    rw.efa(nine_tests(), 3, se="ij", progress=False)
    assert capsys.readouterr().err == ""
    rw.efa(nine_tests(), 3, se="ij")
    assert "Standard errors" in capsys.readouterr().err


def items():
    return personality().iloc[:300, :10]


@pytest.mark.parametrize(
    ("label", "job"),
    [
        ("Standard errors", lambda: rw.efa(items(), 2, se="ij")),
        ("Standard errors", lambda: rw.efa(bfi_items().iloc[:, :10], 2, missing="two-stage")),
        ("Chi-square", lambda: rw.efa(items(), 2, ordinal=True).statistics),
        ("Bootstrap", lambda: rw.efa(items(), 2, se="bootstrap", n_boot=30)),
        ("Rotating", lambda: rw.efa(items(), 2).rotate("geomin")),
        ("Rotations", lambda: rw.multiverse(rw.efa(items(), 2))),
        ("Parallel analysis", lambda: rw.parallel_analysis(items(), n_reps=20)),
        (
            "Uncertainty of standard errors",
            lambda: rw.efa(items(), 2, se="information").rotate("varimax").se_of_se(),
        ),
        (
            "Uncertainty of standard errors",
            lambda: rw.pca(items(), 2, se="information").rotate("varimax").se_of_se(),
        ),
    ],
)
def test_each_long_job_counts_its_steps_to_the_end_and_can_be_stopped(label, job):
    seen = []
    with quiet(), watched_by(lambda *report: seen.append(report)):
        job()
    done, total = [report[1:] for report in seen if report[0] == label][-1]
    assert done == total > 0

    def stop(stage, *_):
        if stage == label:
            raise KeyboardInterrupt

    with quiet(), watched_by(stop), pytest.raises(KeyboardInterrupt):
        job()
    seen.clear()
    with watched_by(lambda *report: seen.append(report)):
        checkpoint()
    assert seen == [("", 0, 0)]
