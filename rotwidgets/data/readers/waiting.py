"""Ways in which a long read shows its progress."""

import io
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TypeVar

from ..._progress import steps

_TICK_SECONDS = 0.1
_Item = TypeVar("_Item")


@contextmanager
def counted(
    label: str, items: Iterable[_Item], total: int, size: Callable[[_Item], int] = lambda _: 1
) -> Iterator[Iterator[_Item]]:
    """The `items` as they are asked for, in a stage that ends with the last of them."""
    with ExitStack() as stage:
        done = stage.enter_context(steps(label, total))

        def each() -> Iterator[_Item]:
            for item in items:
                yield item
                done(size(item))
            stage.close()

        yield each()


class CountedBytes(io.BytesIO):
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
