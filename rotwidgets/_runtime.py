"""How work is run: in pieces, on one BLAS thread, and across workers with progress."""

import collections
import contextlib
import contextvars
import functools
import itertools
import numbers
import os
import queue
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, ParamSpec, TypeVar

import numpy as np
import scipy.linalg  # noqa: F401  (its BLAS must be loaded before threadpoolctl looks)
from threadpoolctl import ThreadpoolController

from ._errors import InputError
from ._progress import Progress, checkpoint, quietly, steps, time_call, watched_by

Arguments = ParamSpec("Arguments")
Item = TypeVar("Item")
Result = TypeVar("Result")

#: More threads than this would wait on memory, and each holds a piece of its own.
_MOST_THREADS = 8


def pieces(n_items: int, cells_each: int, cells: int = 2**17) -> Iterator[slice]:
    """Cut a range into slices of about `cells` numbers, which stay in cache and let Ctrl-C in."""
    step = max(cells // max(cells_each, 1), 1)
    for start in range(0, n_items, step):
        checkpoint()
        yield slice(start, min(start + step, n_items))


def counted_pieces(label: str, n_items: int, cells_each: int, cells: int) -> Iterator[slice]:
    """`pieces` of a stage that may take long, and then shows its progress."""
    with steps(label, n_items) as done:
        for part in pieces(n_items, cells_each, cells):
            yield part
            done(part.stop - part.start)


def interruptible(order: int, function: Callable[..., Result], *arguments: Any) -> Result:
    """Call a factorization of a matrix of this order, and let Ctrl-C end the wait for a large one.

    LAPACK cannot be stopped, so after Ctrl-C its thread runs to the end and is forgotten.
    """
    if order < 1500:
        return function(*arguments)
    outcome: queue.SimpleQueue[tuple[Any, Exception | None]] = queue.SimpleQueue()

    def run() -> None:
        try:
            outcome.put((function(*arguments), None))
        except Exception as error:
            outcome.put((None, error))

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    while thread.is_alive():
        thread.join(0.1)
        checkpoint()
    result, error = outcome.get()
    if error is not None:
        raise error
    return result


class _Dial(NamedTuple):
    """One BLAS library's number of threads. A `local` one holds for the calling thread alone."""

    get: Callable[[], int]
    set: Callable[[int], Any]
    local: bool


def _dial(library: Any) -> _Dial:
    """The library's own functions, where threadpoolctl's differ from version to version.

    From 3.8 it gives OpenBLAS to the first thread that sets a limit, and ignores all others. Going
    past it neither takes that control from the user, nor needs it to put their setting back.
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
    """Keeps dials at one from the first entry to the last exit."""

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
        """As many threads as the user allows BLAS, which is held to one. A worker has only one."""
        if self._own.is_worker or not self._own.hold.depth:
            return 1
        n_cores = os.cpu_count() or 1
        limits = [n or n_cores for _, n in self._shared.before + self._own.hold.before]
        return min(*limits, n_cores, _MOST_THREADS) if limits else 1

    @contextlib.contextmanager
    def as_worker(self) -> Iterator[None]:
        """For a piece of work that shares the machine with others: no threads and no bar."""
        before, self._own.is_worker = self._own.is_worker, True
        try:
            with self, quietly():
                yield
        finally:
            self._own.is_worker = before


one_thread = _OneThread()


def on_all_cores(
    work: Callable[[Item], Result], items: Iterable[Item], pays: bool = True
) -> Iterator[Result]:
    """`map`, for the pieces of one large job. They never depend on the number of threads."""
    n_threads = one_thread.spare_cores() if pays else 1
    if n_threads == 1:
        yield from map(work, items)
        return
    from concurrent.futures import Future, ThreadPoolExecutor, wait

    is_over = threading.Event()

    def stop_if_over(*_: object) -> None:
        if is_over.is_set():
            raise KeyboardInterrupt

    def run(item: Item) -> Result:
        with watched_by(stop_if_over):
            return _as_worker(work, item)

    def first_result() -> Result:
        while not wait([waiting[0]], 0.1).done:
            checkpoint()
        return waiting.popleft().result()

    pool, waiting = ThreadPoolExecutor(n_threads), collections.deque[Future[Result]]()
    try:
        for item in items:
            waiting.append(pool.submit(contextvars.copy_context().run, run, item))
            if len(waiting) > 2 * n_threads:
                yield first_result()
        while waiting:
            yield first_result()
    finally:
        is_over.set()
        pool.shutdown(cancel_futures=True)


def check_workers(n_jobs: object, progress: object) -> None:
    """Refuse an `n_jobs` or a `progress` that `run_batches` cannot use."""
    if n_jobs is not None and (not isinstance(n_jobs, numbers.Integral) or n_jobs == 0):
        raise InputError(
            f"n_jobs must be a number of workers, -1 for all cores, or None, not {n_jobs!r}.",
            option="n_jobs",
        )
    if not (progress is None or isinstance(progress, bool) or callable(progress)):
        raise InputError(
            f"progress must be True, False or a function (done, total), not {progress!r}.",
            option="progress",
        )


def batches_of(n_items: int, size: int) -> list[range]:
    """Consecutive ranges of at least one item. They never depend on the number of workers."""
    return [range(part.start, part.stop) for part in pieces(n_items, 1, size)]


@contextlib.contextmanager
def _start_method_left_open() -> Iterator[None]:
    """joblib fixes multiprocessing's start method, after which the user could not choose one."""
    import multiprocessing

    is_open = multiprocessing.get_start_method(allow_none=True) is None
    try:
        yield
    finally:
        if is_open:
            multiprocessing.set_start_method(None, force=True)


def run_batches(
    work: Callable[[range], Result],
    batches: Sequence[range],
    *,
    n_jobs: int | None,
    progress: Progress,
    label: str,
    **hints: str,
) -> Iterator[Result]:
    """Yield `work(batch)` for each batch in order, through joblib, and show the progress.

    `hints` are joblib's `prefer` or `require`.
    """
    from joblib import Parallel, delayed

    with _start_method_left_open():
        try:
            parallel = Parallel(n_jobs=n_jobs, return_as="generator", **hints)
        except ValueError as error:
            raise InputError(
                f"{error}.", 'Use the backend "loky", "threading" or "dask".'
            ) from None
        results = parallel(delayed(_as_worker)(work, batch) for batch in batches)
    try:
        with steps(label, sum(map(len, batches)), progress) as done:
            for batch, result in zip(batches, results, strict=True):
                yield result
                done(len(batch))
    except BaseException:
        # So that joblib cancels its workers, and does not warn of unused results.
        with contextlib.suppress(KeyboardInterrupt):
            results.throw(KeyboardInterrupt())
        raise


def _as_worker(work: Callable[[Item], Result], item: Item) -> Result:
    with one_thread.as_worker():
        return work(item)
