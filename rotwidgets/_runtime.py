"""How work is run: in pieces that can be stopped, and across threads and workers."""

import collections
import contextlib
import contextvars
import numbers
import queue
import threading
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

from ._blas import one_thread
from ._errors import InputError
from ._progress import Progress, checkpoint, steps, watched_by

Item = TypeVar("Item")
Result = TypeVar("Result")


def pieces(n_items: int, cells_each: int, cells: int = 2**17) -> Iterator[slice]:
    """Cut a range into slices of about `cells` numbers, which stay in cache and let Ctrl-C in."""
    step = max(cells // max(cells_each, 1), 1)
    for start in range(0, n_items, step):
        checkpoint()
        yield slice(start, min(start + step, n_items))


def counted_pieces(label: str, n_items: int, cells_each: int, cells: int) -> Iterator[slice]:
    """Like `pieces`, with a progress bar for a stage that may take long."""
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


def on_all_cores(
    work: Callable[[Item], Result], items: Iterable[Item], pays: bool = True
) -> Iterator[Result]:
    """A threaded `map` over the pieces of one job. Results do not depend on the thread count."""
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


class Memo:
    """A cache of the latest two results. Each is computed once, however many threads ask for it.

    A pickle or a deep copy is empty.
    """

    def __init__(self) -> None:
        self._results: dict[Hashable, Any] = {}
        self._lock = threading.RLock()

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Memo, ()

    def __contains__(self, key: Hashable) -> bool:
        return key in self._results

    def get(self, key: Hashable, find: Callable[[], Result]) -> Result:
        while not self._lock.acquire(timeout=0.05):
            checkpoint()
        try:
            with one_thread:
                result = self._results[key] if key in self._results else find()
            others = [one for one in self._results.items() if one[0] != key]
            self._results = dict([*others[-1:], (key, result)])
            return result
        finally:
            self._lock.release()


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
    """Keep joblib from fixing multiprocessing's start method, which is the user's to choose."""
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
