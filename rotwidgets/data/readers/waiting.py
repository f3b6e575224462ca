"""Progress for work that a library does in one call."""

import io
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..._progress import steps

_TICK_SECONDS = 0.1


class Counted(io.BytesIO):
    """Content that can show how much of it a library has read."""

    _done: Callable[[int], None] | None = None

    def read(self, size: int | None = -1) -> bytes:
        piece = super().read(size)
        if self._done is not None:
            self._done(len(piece))
        return piece

    @contextmanager
    def shown(self, label: str, n_bytes: int) -> Iterator[None]:
        """A stage in which about `n_bytes` will be read."""
        with steps(label, n_bytes) as self._done:
            try:
                yield
            finally:
                self._done = None


@contextmanager
def uncounted(label: str) -> Iterator[None]:
    """A stage of one step, whose bar appears in time even if the work never reports."""
    has_ended = threading.Event()
    with steps(label, 1) as done:

        def tick() -> None:
            while not has_ended.wait(_TICK_SECONDS):
                done(0)

        clock = threading.Thread(target=tick, daemon=True)
        clock.start()
        try:
            yield
        finally:
            has_ended.set()
            clock.join()
        done(1)
