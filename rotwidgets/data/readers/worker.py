"""The second Python process that runs `_readstat.py`, kept for the next file."""

import atexit
import contextlib
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from ..._errors import InputError
from ..._progress import checkpoint

_BY_HAND = "Read it with pyreadstat yourself and pass the frame, or save it as CSV."
#: A Python, its search path, and the process that it was started from.
_Key = tuple[str, str, int]
#: What a new session is on Windows: a hidden console, which the user's Ctrl-C does not reach.
_OWN_CONSOLE = getattr(subprocess, "CREATE_NO_WINDOW", 0)


class _Worker:
    def __init__(self, key: _Key) -> None:
        self.key, script = key, Path(__file__).with_name("_readstat.py")
        with contextlib.ExitStack() as stack:
            self._log = stack.enter_context(tempfile.TemporaryFile())
            self._process = subprocess.Popen(
                [key[0], "-P", str(script)],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=self._log,
                bufsize=0,
                cwd=tempfile.gettempdir(),
                env=os.environ | {"PYTHONPATH": key[1], "OPENBLAS_NUM_THREADS": "1"},
                start_new_session=True,
                creationflags=_OWN_CONSOLE,
            )
            stack.pop_all()

    def serve(self, folder: Path, timeout: float) -> None:
        """Return when the folder has been dealt with, or the process has ended."""
        assert self._process.stdin is not None
        with contextlib.suppress(OSError):
            self._process.stdin.write(os.fsencode(folder).hex().encode() + b"\n")
        start = time.monotonic()
        while not (folder / "done").exists() and self._process.poll() is None:
            waited = time.monotonic() - start
            if waited > timeout:
                raise InputError(
                    f"Reading it was given up after {timeout / 60:.0f} minutes. It may be damaged, "
                    "or the computer may be busy.",
                    "Try again, or save it again.",
                )
            checkpoint()
            time.sleep(min(0.001 + waited / 20, 0.05))

    def end(self) -> str:
        """End the process and any that it forked, and return the last line of its errors."""
        if self.key[2] == os.getpid() and self._process.poll() is None:
            with contextlib.suppress(OSError):
                if sys.platform != "win32":
                    os.killpg(self._process.pid, signal.SIGKILL)
                self._process.kill()
            self._process.wait()
        assert self._process.stdin is not None
        with self._log, self._process.stdin:
            self._log.seek(0)
            return "".join(self._log.read().decode(errors="replace").strip().splitlines()[-1:])


#: A worker is taken out while it works, so that threads never share one.
_idle: list[_Worker] = []


@atexit.register
def _end_idle() -> None:
    with contextlib.suppress(IndexError):
        while True:
            _idle.pop().end()


def _waiting(key: _Key) -> _Worker | None:
    with contextlib.suppress(IndexError):
        while (worker := _idle.pop()).key != key:
            worker.end()
        return worker
    return None


def _serve(worker: _Worker, folder: Path, timeout: float) -> str:
    """Have a worker serve one folder. Keep it or a new one if it started, or else say why not."""
    try:
        worker.serve(folder, timeout)
    except BaseException:
        worker.end()
        raise
    if (folder / "done").exists():
        _idle.append(worker)
        return ""
    reason = worker.end()
    if (folder / "started").exists():
        with contextlib.suppress(OSError):
            _idle.append(_Worker(worker.key))
    return reason


def run(folder: Path, timeout: float) -> None:
    """Have the request in `folder` answered, by the first Python that can load the library."""
    entries = (os.path.abspath(one) for one in sys.path if one and isinstance(one, str))
    path, reason = os.pathsep.join(entries), "none was found"
    for python in _interpreters():
        key = python, path, os.getpid()
        # One that has waited too long has ended.
        if worker := _waiting(key):
            _serve(worker, folder, timeout)
        try:
            if not (folder / "started").exists():
                reason = _serve(_Worker(key), folder, timeout) or reason
        except InputError:
            raise
        except (OSError, ValueError) as error:
            reason = str(error)
        if (folder / "started").exists():
            return
    raise InputError(
        f"Such a file is read by a second Python process, which could not be started ({reason}).",
        _BY_HAND,
    )


def _interpreters() -> list[str]:
    """Where Python is embedded in another program, `sys.executable` is empty or is that program."""
    version = f"python{sys.version_info.major}.{sys.version_info.minor}"
    found = [sys.executable or ""]
    for prefix in (sys.exec_prefix, sys.base_exec_prefix):
        found += [os.path.join(prefix, "bin", version), os.path.join(prefix, "python.exe")]
    return [
        path
        for path in dict.fromkeys(found)
        if os.path.basename(path).lower().startswith(("python", "pypy")) and os.path.isfile(path)
    ]
