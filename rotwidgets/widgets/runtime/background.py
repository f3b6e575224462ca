"""Background work, which keeps the controls responsive.

Work is a generator. It calculates, touches no widget, and yields each change to the page as a
function. Work that Python code starts runs synchronously. If the browser starts it, each step runs
in an executor, and after `GRACE` the kernel goes back to its messages. Changes are always made
in the kernel's own thread. Newer work increments the runner's generation, so that outdated
results are discarded.
"""

import asyncio
import contextlib
import contextvars
import functools
import operator
import threading
import time
import weakref
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from dataclasses import dataclass
from typing import Any, NamedTuple

import ipywidgets
import traitlets
from IPython import get_ipython

from ..._errors import quiet
from ..._progress import checkpoint, watched_by

#: A change to the page.
Update = Callable[[], object]
#: Yields changes to the page, and strings that describe its next step.
Work = Iterator[Update | str]
#: Is called when work has ended, with any error that ended it.
Done = Callable[[Exception | None], None]

#: The seconds for which a message from the browser waits for the work that it started.
GRACE = 0.5
THREAD = "rotwidgets"
_SECONDS_BETWEEN_REPORTS, _SECONDS_TO_REST = 0.1, 0.3
#: The seconds that the kernel takes over a slider's step which the page has drawn by itself.
_PACE = 0.2
#: A calculation with no checkpoint runs to its end. Newer ones wait when this many are running.
_MOST_THREADS = 2
#: Held by the thread that is changing widgets. A kernel may handle them outside its cells' thread.
_LOCK = threading.RLock()
#: The runners that are at work, and the shell while it runs a cell. Work that can wait does so.
_URGENT: weakref.WeakSet[object] = weakref.WeakSet()


class _Caller(threading.local):
    #: When this thread stops waiting for calculations. None for calls from Python code.
    deadline: float | None = None
    #: The event loop that makes later changes. With None, the calculation's thread makes them.
    loop: asyncio.AbstractEventLoop | None = None


_caller = _Caller()
#: During a slider's step, whether the page has drawn it by itself, for each view so far.
_step: contextvars.ContextVar[list[bool] | None] = contextvars.ContextVar("step", default=None)


@contextlib.contextmanager
def _waiting_until(
    deadline: float | None, loop: asyncio.AbstractEventLoop | None
) -> Iterator[None]:
    with _LOCK:
        before = _caller.deadline, _caller.loop
        _caller.deadline, _caller.loop = deadline, loop
        try:
            yield
        finally:
            _caller.deadline, _caller.loop = before


def for_browser() -> contextlib.AbstractContextManager[None]:
    """Let work started in this context move to the background if it takes long."""
    try:
        loop = asyncio.get_running_loop()
    except RuntimeError:
        loop = None
    return _waiting_until(time.monotonic() + GRACE, loop)


def for_program() -> contextlib.AbstractContextManager[None]:
    """Run work started in this context synchronously."""
    return _waiting_until(None, None)


def in_background() -> contextlib.AbstractContextManager[None]:
    """Send work started in this context straight to the background."""
    return _waiting_until(0, _caller.loop)


def is_for_program() -> bool:
    """Whether work that starts now runs synchronously."""
    return _caller.deadline is None


def is_in_executor() -> bool:
    """Whether this thread is an executor's, running a calculation."""
    return threading.current_thread().name.startswith(THREAD)


def is_dragged() -> bool:
    """Whether this work is for a slider's step, and the kernel has a loop to resume it on."""
    return _step.get() is not None and _caller.loop is not None


def note_step(is_drawn_by_page: bool) -> None:
    """Record whether a view needs the kernel for this step of a slider, if it is one."""
    if (step := _step.get()) is not None:
        step.append(is_drawn_by_page)


def at_rest(call: Callable[[], None]) -> None:
    """Call a function after a short delay, with its work in the background. Needs `is_dragged`."""

    def called() -> None:
        _step.set(None)
        with for_browser(), in_background():
            call()

    loop = _caller.loop
    assert loop is not None
    loop.call_soon_threadsafe(loop.call_at, loop.time() + _SECONDS_TO_REST, called)


def assigning(owner: object, name: str, value: object) -> Update:
    """Return the change that sets an attribute."""
    return functools.partial(setattr, owner, name, value)


@dataclass(frozen=True)
class Showing:
    """A change to a chart or a text, which the page can also be sent ahead of time."""

    update: Update
    widget: ipywidgets.Widget
    #: Gives what the widget would show, as plain values.
    for_page: Callable[[], object]

    def __call__(self) -> None:
        self.update()


def give_way() -> None:
    """Wait until no other work and no cell is running. For a runner that `can_wait`."""
    checkpoint()
    while _URGENT:
        time.sleep(0.05)
        checkpoint()


@functools.cache
def _watch_cells() -> None:
    if (shell := get_ipython()) is not None:
        shell.events.register("pre_run_cell", lambda *_: _URGENT.add(shell))
        shell.events.register("post_run_cell", lambda *_: _URGENT.discard(shell))


class FromBrowser(ipywidgets.Widget):
    """A control whose work may go to the background. That of users' own controls is synchronous."""

    def _handle_msg(self, msg: Any) -> None:
        with for_browser():
            super()._handle_msg(msg)


class Dragged(ipywidgets.Widget):
    """A slider whose steps count as `is_dragged`."""

    def _handle_msg(self, msg: Any) -> None:
        end, context = time.monotonic() + _PACE, contextvars.copy_context()
        are_drawn_by_page: list[bool] = []
        context.run(_step.set, are_drawn_by_page)
        with for_browser():
            context.run(super()._handle_msg, msg)
        # The page sends its latest step once this one is answered. Fewer leave it time to draw.
        if are_drawn_by_page and all(are_drawn_by_page):
            time.sleep(max(end - time.monotonic(), 0))


class Status(NamedTuple):
    """How far a calculation has got. The total is 0 if its steps cannot be counted."""

    label: str
    done: int = 0
    total: int = 0


class _Outdated(BaseException):
    """Ends an outdated calculation. Not an `Exception`, so no handler treats it as a failure."""


class _Job(NamedTuple):
    generation: int
    work: Work
    done: Done | None
    context: contextvars.Context


def _next_step(work: Work) -> Update | str | None:
    with quiet():
        return next(work, None)


class Runner:
    """Runs one job at a time: new work replaces the old.

    `stopped` is called when the user has stopped it. It either puts the controls back, or returns
    the function that starts the work again. Without it, a calculation is interrupted as by Ctrl-C
    and the work goes on with what that gives. Work that `can_wait` calls `give_way` as it goes.
    """

    def __init__(
        self,
        label: str,
        stopped: Callable[[], Callable[[], None] | None] | None = None,
        can_wait: bool = False,
    ) -> None:
        self._can_wait = can_wait
        if can_wait:
            _watch_cells()
        self._label = self._doing = label
        self._stopped, self._generation = stopped, 0
        self._executor = futures.ThreadPoolExecutor(_MOST_THREADS, THREAD)
        #: The step that is running in the background.
        self._pending: tuple[_Job, futures.Future[Any]] | None = None
        #: Whether the work is changing the page, and whether it was asked for its partial result.
        self.is_updating = self.is_stopping = False
        self._has_interrupted = False
        #: None unless work is going on in the background.
        self.status: Status | None = None
        #: Restarts the work that was stopped. Valid until other work starts.
        self.again: Callable[[], None] | None = None
        #: Called when work goes to the background, moves on there, or ends.
        self.listeners: list[Callable[[], None]] = []

    @property
    def is_working(self) -> bool:
        """Whether work that cannot wait has begun and not ended, in the background or not."""
        return self in _URGENT

    def start(self, work: Work, done: Done | None = None) -> None:
        """Cancel any earlier work, and run `work`. Without `done`, its errors are raised."""
        with _LOCK:
            self._next_generation()
            if not self._can_wait:
                _URGENT.add(self)
            self._advance(_Job(self._generation, work, done, contextvars.copy_context()))

    def cancel(self) -> bool:
        """Cancel the work, and return whether any was running in the background."""
        with _LOCK:
            was_working = self.status is not None
            self._next_generation()
            self._tell(None)
            return was_working

    def stop(self) -> None:
        """Stop work that is in the background, at the user's wish."""
        with _LOCK:
            if self.status is None:
                return
            if self._stopped is None:
                self.is_stopping = True
            else:
                self.cancel()
                self.again = self._stopped()
            self._tell(self.status)

    def finish(self) -> None:
        """Wait until work in the background has ended, unless this thread is inside it."""
        while True:
            with _LOCK:
                if (pending := self._pending) is None or self.is_updating:
                    return
            while self._pending is pending and not futures.wait([pending[1]], 0.1).done:
                pass  # Short waits let Ctrl-C in.
            self._resume(pending, None)

    def join(self) -> None:
        """Wait for the calculations of cancelled work, and end their threads."""
        executor, self._executor = self._executor, futures.ThreadPoolExecutor(_MOST_THREADS, THREAD)
        executor.shutdown(wait=not is_in_executor())

    def _next_generation(self) -> None:
        self._generation += 1
        self._pending, self.again, self._doing = None, None, self._label
        self.is_stopping = self._has_interrupted = False

    def _tell(self, status: Status | None) -> None:
        self.status = status
        if status is None:
            _URGENT.discard(self)
        for listener in list(self.listeners):
            listener()

    def _advance(self, job: _Job, future: futures.Future[Any] | None = None) -> None:
        """Take steps until the work ends, is outdated, or passes the caller's deadline."""
        failure = None
        try:
            while job.generation == self._generation:
                if future is None and _caller.deadline is not None:
                    future = self._executor.submit(job.context.copy().run, self._watched_step, job)
                    patience = 0 if self.status else _caller.deadline - time.monotonic()
                    if not futures.wait([future], max(patience, 0)).done:
                        return self._leave(job, future)
                step, future = _next_step(job.work) if future is None else future.result(), None
                if step is None:
                    break
                self._take(job, step)
        except Exception as error:
            failure = error
        except BaseException:
            self.cancel()
            raise
        try:
            if job.done is None and failure is not None:
                raise failure
            if job.done is not None and job.generation == self._generation:
                self._take(job, functools.partial(job.done, failure))
        finally:
            if job.generation == self._generation:
                self.is_stopping = False
                self._tell(None)

    def _take(self, job: _Job, step: Update | str) -> None:
        if isinstance(step, str):
            self._doing = step
            return
        before, self.is_updating = self.is_updating, True
        try:
            job.context.copy().run(quiet()(step))
        finally:
            self.is_updating = before

    def _leave(self, job: _Job, future: futures.Future[Any]) -> None:
        """Return control to the kernel, and resume the work when this step has ended."""
        pending, loop = (job, future), _caller.loop
        self._pending = pending
        self._tell(Status(self._doing))

        def come_back(_: object) -> None:
            if loop is not None and loop.is_running():
                with contextlib.suppress(RuntimeError):  # The loop has closed since.
                    loop.call_soon_threadsafe(self._resume, pending, loop)
                    return
            self._resume(pending, loop)

        future.add_done_callback(come_back)

    def _resume(
        self, pending: tuple[_Job, futures.Future[Any]], loop: asyncio.AbstractEventLoop | None
    ) -> None:
        # Whoever holds the lock may have cancelled the work, and be waiting for this thread.
        while self._pending is pending:
            if _LOCK.acquire(timeout=0.05):
                try:
                    if self._pending is pending:
                        self._pending = None
                        with _waiting_until(0, loop):
                            self._advance(*pending)
                finally:
                    _LOCK.release()

    def _watched_step(self, job: _Job) -> Update | str | None:
        executor, told = self._executor, time.monotonic()

        def watcher(label: str, done: int, total: int) -> None:
            nonlocal told
            if job.generation != self._generation:
                raise _Outdated
            if self.is_stopping and not self._has_interrupted:
                self._has_interrupted = True
                raise KeyboardInterrupt
            if time.monotonic() > told + _SECONDS_BETWEEN_REPORTS and _LOCK.acquire(False):
                try:
                    told, status = time.monotonic(), Status(label or self._doing, done, total)
                    executor.submit(int)  # This raises once Python exits, which ends the work.
                    if self.status not in (None, status) and job.generation == self._generation:
                        self._tell(status)
                finally:
                    _LOCK.release()

        with watched_by(watcher):
            return _next_step(job.work) if job.generation == self._generation else None


#: Gives the runners that the results of an analysis or a piece wait for, the earliest first.
runners_of: Callable[[Any], list[Runner]] = operator.methodcaller("_runners")


def finish(runners: Iterable[Runner]) -> None:
    """Wait for each runner to finish, in order."""
    for runner in runners:
        runner.finish()


class Settled(traitlets.Any):
    """A read-only trait for a result. Reading it waits for work that is in the background."""

    def __init__(
        self, default: Any = None, runners: Callable[[Any], list[Runner]] = runners_of
    ) -> None:
        super().__init__(default, read_only=True)
        self._awaited = runners

    def __get__(self, owner: Any, kind: Any = None) -> Any:
        # traitlets itself reads the traits that were set while notifications were held.
        if owner is not None and not getattr(owner, "_cross_validation_lock", False):
            finish(self._awaited(owner))
        return super().__get__(owner, kind)
