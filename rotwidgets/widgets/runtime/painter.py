"""Drawing Vega-Lite as PNG or SVG, fetching nothing.

vl-convert holds the GIL for as long as it draws, and cannot be stopped. So work in the
background gives it a process of its own.
"""

import json
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import vl_convert

from ..._progress import checkpoint
from .background import is_in_executor
from .library import vega_lite_version

_PROGRAM = """
import pickle, sys
folder, name, charts, options = pickle.load(sys.stdin.buffer)
sys.path.append(folder)
import vl_convert
pickle.dump([getattr(vl_convert, name)(one, **options) for one in charts], sys.stdout.buffer)
"""


def painted(kind: str, specs: Sequence[dict[str, Any]], **options: Any) -> list[Any]:
    """Return each chart as the bytes of a "png" or the text of an "svg"."""
    name, charts = f"vegalite_to_{kind}", [json.dumps(spec) for spec in specs]
    options |= {"vl_version": vega_lite_version(), "allowed_base_urls": []}
    found = _from_process(name, charts, options) if charts and is_in_executor() else None
    return found or [getattr(vl_convert, name)(one, **options) for one in charts]


def _from_process(name: str, charts: list[str], options: dict[str, Any]) -> list[Any] | None:
    """Draw in a subprocess. Return None if it fails, so that a retry here can report why."""
    try:
        with tempfile.TemporaryFile() as asked, tempfile.TemporaryFile() as answer:
            pickle.dump((str(Path(vl_convert.__file__).parents[1]), name, charts, options), asked)
            asked.seek(0)
            command = sys.executable, "-I", "-c", _PROGRAM
            process = subprocess.Popen(
                command, stdin=asked, stdout=answer, stderr=subprocess.DEVNULL
            )
            try:
                while not _has_ended(process):
                    checkpoint()
            finally:
                process.kill()
                process.wait()
            answer.seek(0)
            return None if process.returncode else pickle.load(answer)
    except (OSError, EOFError, pickle.UnpicklingError):
        return None


def _has_ended(process: subprocess.Popen[bytes]) -> bool:
    try:
        process.wait(0.05)
    except subprocess.TimeoutExpired:
        return False
    return True
