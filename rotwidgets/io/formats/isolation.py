"""Running calls that cannot report their progress, or that could crash the user's process."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from ..._errors import InputError
from ..._progress import steps
from ..._runtime import interruptible

_Result = TypeVar("_Result")


def waited_for(function: Callable[..., _Result], *arguments: Any) -> _Result:
    """Call a library that cannot be interrupted, with a progress bar. Ctrl-C ends the wait."""
    with steps("Reading the file", 1) as done:
        done(0)
        return interruptible(sys.maxsize, function, *arguments)


@contextmanager
def child_process(content: bytes) -> Iterator[Callable[..., Any]]:
    """Yield a callable that runs a function of `_child.py` on `content`, by name and keywords."""
    path = os.pathsep.join(one for one in sys.path if one and isinstance(one, str))
    try:
        child: Any = subprocess.Popen(
            [sys.executable or "", "-P", str(Path(__file__).with_name("_child.py"))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"},
        )
    except OSError as error:
        raise InputError(
            f"Such a file is read by a second Python process, which did not start ({error}).",
            "Read it with pandas and pass the frame, or save it as CSV.",
        ) from None
    unsent: list[object] = [content]

    def exchange(*call: object) -> Any:
        try:
            for message in (*unsent, call):
                pickle.dump(message, child.stdin)
            unsent.clear()
            child.stdin.flush()
            answer = pickle.load(child.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            raise ValueError("its structure is broken, or it does not fit in memory") from None
        if isinstance(answer, Exception):
            raise answer
        return answer

    try:
        yield lambda function, **options: waited_for(exchange, function, options)
    finally:
        child.kill()
        with suppress(OSError), child:  # This closes the pipes, of which one may be broken.
            pass
