"""Progress of long computations, reported to a bar or to a watcher that can cancel them."""

import contextlib
import functools
import math
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

Progress = bool | Callable[[int, int], object] | None
#: Called with a stage's label, its finished steps and their total. It raises to stop the work.
Watcher = Callable[[str, int, int], object]

#: A bar appears once the call and its current stage have each run for so many seconds.
SECONDS_OF_CALL, SECONDS_OF_STAGE = 1.0, 0.2


class _Reporting(threading.local):
    #: When the user's call began, if a call is being timed.
    began: float | None = None
    #: The outermost stage. Those inside it are too short to show, but can be stopped.
    stage: "_Stage | None" = None
    #: A bar that shows the elapsed time of a call between its stages.
    clock: Any = None
    watcher: Watcher | None = None
    quiet = False


_state = _Reporting()


@contextlib.contextmanager
def _having(name: str, value: object) -> Iterator[None]:
    before = getattr(_state, name)
    setattr(_state, name, value)
    try:
        yield
    finally:
        setattr(_state, name, before)


def watched_by(watcher: Watcher) -> contextlib.AbstractContextManager[None]:
    """Send the progress of this thread's work to `watcher`, in place of a bar."""
    return _having("watcher", watcher)


def quietly(quiet: bool = True) -> contextlib.AbstractContextManager[None]:
    """Show no bar for this thread's work, unless one is asked for by name."""
    return _having("quiet", quiet or _state.quiet)


def time_call(running: bool) -> None:
    """Mark the start or end of a user's call. The delay before a bar counts from the start."""
    _state.began = time.monotonic() if running else None
    _close_clock()


def _close_clock() -> None:
    if _state.clock is not None:
        _state.clock.close()
        _state.clock = None


def _is_long_call() -> bool:
    return _state.began is not None and time.monotonic() > _state.began + SECONDS_OF_CALL


def _has_a_reader() -> bool:
    return "ipykernel" in sys.modules or getattr(sys.stderr, "isatty", bool)()


@functools.cache
def _bar() -> Any:
    """The tqdm class, without its monitor thread and its lock, which would fix the start method."""
    from tqdm import tqdm

    bar: Any = type("Bar", (tqdm,), {"monitor_interval": 0})
    bar.set_lock(threading.RLock())
    return bar


class _Stage:
    def __init__(self, label: str, total: int, progress: Progress, inside: "_Stage | None") -> None:
        self.label, self.total, self.progress, self.done = label, total, progress, 0
        self.shown: _Stage = inside or self
        self.bar: Any = None
        self.due = math.inf
        if progress is True:
            self._open()
        elif progress is None and not (inside or _state.quiet or _state.watcher):
            now = time.monotonic()
            self.due = max((_state.began or now) + SECONDS_OF_CALL, now + SECONDS_OF_STAGE)

    def _open(self) -> None:
        _close_clock()
        self.bar = _bar()(
            total=self.total, initial=self.done, desc=self.label, leave=False, miniters=0
        )

    def show(self) -> None:
        if self.bar is not None:
            self.bar.update(self.done - self.bar.n)
        elif time.monotonic() > self.due:
            self.due = math.inf
            if _has_a_reader():
                self._open()

    def advance(self, n_steps: int = 1) -> None:
        self.done = min(self.done + n_steps, self.total)
        self.show()
        if callable(self.progress):
            self.progress(self.done, self.total)
        checkpoint()


@contextlib.contextmanager
def steps(label: str, total: int, progress: Progress = None) -> Iterator[Callable[[int], None]]:
    """A stage of work. Call what it yields with the number of steps just finished.

    By default a bar appears in a terminal or a notebook once the work has run for a second.
    """
    stage = _Stage(label, total, progress, _state.stage)
    try:
        with _having("stage", stage.shown):
            yield stage.advance
    finally:
        if stage.bar is not None:
            stage.bar.close()


def checkpoint() -> None:
    """Update the progress display and allow cancellation, in work that has no countable steps."""
    stage = _state.stage
    if _state.watcher is not None:
        _state.watcher(*((stage.label, stage.done, stage.total) if stage else ("", 0, 0)))
    elif stage is not None:
        stage.show()
    elif _state.clock is not None:
        _state.clock.update(0)
    elif not _state.quiet and _is_long_call() and _has_a_reader():
        _state.clock = _bar()(bar_format="Working: {elapsed}", leave=False, miniters=0)
