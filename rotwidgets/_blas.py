"""Limit BLAS to one thread while the library computes, and restore the user's setting after."""

import contextlib
import functools
import itertools
import os
import threading
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, ParamSpec, TypeVar

import numpy as np
import scipy.linalg  # noqa: F401  (its BLAS must be loaded before threadpoolctl looks)
from threadpoolctl import ThreadpoolController

from ._progress import quietly, time_call

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

#: More threads would be limited by memory bandwidth, and each needs memory for its own block.
_MOST_THREADS = 8


class _Dial(NamedTuple):
    """Getter and setter of a BLAS library's thread count. `local`: for the calling thread only."""

    get: Callable[[], int]
    set: Callable[[int], Any]
    local: bool


def _dial(library: Any) -> _Dial:
    """Use the BLAS library's own functions, since threadpoolctl's differ between versions.

    From 3.8, threadpoolctl gives OpenBLAS to the first thread that sets a limit and ignores others.
    Bypassing it leaves that control with the user, and restores their setting without it.
    """

    def find(name: str) -> Any:
        affixes = itertools.product(("", "scipy_"), ("", "64_", "_64"))
        found = (getattr(library.dynlib, start + name + end, None) for start, end in affixes)
        return next((function for function in found if function is not None), None)

    if library.internal_api == "openblas":
        if library.threading_layer == "openmp" and find("omp_set_num_threads"):
            return _Dial(find("omp_get_max_threads"), find("omp_set_num_threads"), True)
        if find("openblas_set_num_threads"):
            return _Dial(find("openblas_get_num_threads"), find("openblas_set_num_threads"), False)
    if library.internal_api == "mkl" and (swap := find("MKL_Set_Num_Threads_Local")):

        def own_limit() -> int:
            """0 if the thread follows the global setting. MKL tells only when it is changed."""
            limit = swap(0)
            swap(limit)
            return limit

        return _Dial(own_limit, swap, True)
    return _Dial(library.get_num_threads, library.set_num_threads, False)


@functools.cache
def _dials(local: bool) -> list[_Dial]:
    libraries = ThreadpoolController().select(user_api="blas").lib_controllers
    return [dial for dial in map(_dial, libraries) if dial.local == local]


class _Hold:
    """Keeps the BLAS thread counts at one from the first entry to the last exit."""

    def __init__(self, local: bool) -> None:
        self.local, self.depth = local, 0
        self.before: list[tuple[_Dial, int]] = []

    def enter(self) -> None:
        if self.depth == 0:
            self.before = [(dial, n) for dial in _dials(self.local) if (n := dial.get()) != 1]
            for dial, _ in self.before:
                dial.set(1)
        self.depth += 1

    def leave(self) -> None:
        self.depth -= 1
        if self.depth == 0:
            for dial, n in self.before:
                if dial.get() == 1:  # Otherwise the user has chosen a new limit meanwhile.
                    dial.set(n)


@functools.cache
def _keep_freed_memory() -> None:
    """Make and drop one large array, which is never touched and so costs nothing.

    glibc then keeps smaller blocks for reuse, as it does after any large array. Until then it hands
    each back to the system, and a middling fit spends a quarter of its time on page faults.
    """
    np.empty(2**21)


class _PerThread(threading.local):
    def __init__(self) -> None:
        self.hold, self.is_worker = _Hold(local=True), False


class _OneThread:
    """Holds BLAS to one thread while any thread is inside, and then restores the user's setting.

    NumPy and SciPy each bring a pool of spinning threads, and calls that alternate between them
    on small matrices run many times slower than on one thread.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._shared, self._own = _Hold(local=False), _PerThread()

    def __call__(self, function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        @functools.wraps(function)
        def on_one_thread(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
            with self:
                return function(*args, **kwargs)

        return on_one_thread

    def __enter__(self) -> None:
        own = self._own.hold
        if own.depth == 0:
            with self._lock:
                self._shared.enter()
            time_call(True)
            _keep_freed_memory()
        own.enter()

    def __exit__(self, *_: object) -> None:
        own = self._own.hold
        own.leave()
        if own.depth == 0:
            with self._lock:
                self._shared.leave()
            time_call(False)

    def spare_cores(self) -> int:
        """The number of threads that the user allows BLAS, free for our own use. In a worker, 1.

        Apple's Accelerate cannot be held, and keeps the cores for its own threads: that leaves one.
        """
        if self._own.is_worker or not self._own.hold.depth:
            return 1
        n_cores = os.cpu_count() or 1
        limits = [n or n_cores for _, n in self._shared.before + self._own.hold.before]
        return min(*limits, n_cores, _MOST_THREADS) if limits else 1

    @contextlib.contextmanager
    def as_worker(self) -> Iterator[None]:
        """Run as one of several parallel workers: with no extra threads and no progress bar."""
        before, self._own.is_worker = self._own.is_worker, True
        try:
            with self, quietly():
                yield
        finally:
            self._own.is_worker = before


one_thread = _OneThread()
