"""After any call, from any thread, the user's process is as it was."""

import contextlib
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import rotwidgets as rw
from rotwidgets import _blas
from rotwidgets._blas import one_thread


def limits():
    return {info["num_threads"] for info in threadpool_info() if info["user_api"] == "blas"}


def in_thread(function):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(function).result()


@contextlib.contextmanager
def another_thread_inside():
    inside, go = threading.Event(), threading.Event()

    def stay():
        with one_thread:
            inside.set()
            go.wait()

    thread = threading.Thread(target=stay)
    thread.start()
    inside.wait()
    try:
        yield
    finally:
        go.set()
        thread.join()


@pytest.fixture
def three_threads():
    """A limit of 3 for the whole process, which no living thread controls."""
    if any(info.get("threading_layer") != "pthreads" for info in blas()) or not blas():
        pytest.skip("This BLAS has no limit that all threads share.")
    before = in_thread(lambda: threadpool_limits(3, "blas"))
    assert limits() == {3}
    yield
    in_thread(before.restore_original_limits)


def blas():
    return [info for info in threadpool_info() if info["user_api"] == "blas"]


@pytest.mark.usefixtures("three_threads")
class TestSharedLimit:
    def test_after_a_fit_another_thread_can_still_set_a_limit(self):
        def limited():
            with threadpool_limits(2):
                return limits()

        rw.efa(rw.datasets.physical8(), 2)
        assert in_thread(limited) == {2}
        assert limits() == {3}

    def test_a_study_in_the_background_runs_on_one_thread_and_leaves_the_user_in_control(self):
        fit, seen = rw.efa(rw.datasets.physical8(), 2), set()
        with threadpool_limits(2):
            in_thread(lambda: rw.simulate(fit, n_reps=2, progress=lambda *_: seen.update(limits())))
            assert (seen, limits()) == ({1}, {2})
        assert limits() == {3}

    def test_the_last_thread_to_leave_restores_the_limit(self):
        with contextlib.ExitStack() as later:
            with one_thread:
                later.enter_context(another_thread_inside())
            assert limits() == {1}
        assert limits() == {3}

    def test_a_limit_that_the_user_ends_during_a_call_is_not_brought_back(self):
        with contextlib.ExitStack() as later:
            with threadpool_limits(2):
                later.enter_context(another_thread_inside())
            assert limits() == {3}
        assert limits() == {3}

    def test_a_refusal_restores_the_limit(self):
        with pytest.raises(rw.InputError, match="too many"):
            rw.efa(rw.datasets.physical8(), 6)
        assert limits() == {3}


@pytest.mark.parametrize("api", ["mkl", "openblas"])
def test_a_limit_that_each_thread_has_for_itself_is_restored_in_each(api, monkeypatch):
    own = threading.local()

    def get():
        return getattr(own, "limit", 0 if api == "mkl" else 4)

    def swap(limit):
        before, own.limit = get(), limit
        return before

    symbols = SimpleNamespace(
        MKL_Set_Num_Threads_Local=swap, omp_set_num_threads=swap, omp_get_max_threads=get
    )
    library = SimpleNamespace(internal_api=api, threading_layer="openmp", dynlib=symbols)
    dial = _blas._dial(library)
    monkeypatch.setattr(_blas, "_dials", lambda local: [dial] if local == dial.local else [])
    before = get()
    with another_thread_inside():
        with one_thread:
            assert get() == 1
        assert get() == before


@pytest.mark.slow
def test_a_bootstrap_leaves_no_thread_and_no_choice_made_for_the_user():
    script = """
import multiprocessing, threading
import numpy as np
import rotwidgets as rw

def state():
    method = multiprocessing.get_start_method(allow_none=True)
    return method, threading.enumerate(), np.geterr(), np.random.get_state()[1].tolist()

before = state()
tests = rw.datasets.holzinger_swineford().iloc[:, 7:16]
fit = rw.efa(tests, 2, se="bootstrap", n_boot=20, progress=True)
fit.rotate("varimax").summary()
assert state() == before, state()[:2]
rw.simulate(rw.efa(tests, 2), n_reps=40, n_jobs=2)
multiprocessing.set_start_method("spawn")
rw.efa(tests, 2, se="bootstrap", n_boot=20)
print(multiprocessing.get_start_method())
"""
    root = Path(rw.__file__).parents[1]
    done = subprocess.run([sys.executable, "-c", script], cwd=root, capture_output=True, text=True)
    assert done.stdout.strip() == "spawn", done.stderr
