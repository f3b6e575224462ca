"""A script that reads SPSS, Stata and SAS files. Each line of its input names a folder, in hex.

A damaged file can crash the ReadStat library, and with it the process that it runs in. That must
not be the user's, nor one that reads another file later. So each is read in a fork, after which
"done" is written. Where there are no forks, the script ends after one file.

The folder holds the file as "data" and what is wanted as "request.json". The script writes
"started" once the library is loaded, and then "answer", a pickle of a dict. Each column in it is a
pickle of its own, so that Ctrl-C can get in between two.
"""

import json
import os
import pickle
import select
import signal
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

_IDLE_SECONDS = 600


def _in_some_encoding(read: Callable[..., Any], encodings: list[str | None]) -> Any:
    """Read with the first spelling of the encoding that the library knows."""
    for encoding in encodings[:-1]:
        try:
            return read(encoding=encoding)
        except Exception as error:
            if "unsupported character set" not in str(error):
                raise
    return read(**({"encoding": encodings[-1]} if encodings[-1] else {}))


def _what_can_be_read(read: Callable[..., Any], names: list[str], faults: dict[str, str]) -> Any:
    """The columns, but for those that fail, which are found by halving."""
    try:
        return read(usecols=names, output_format="dict")[0]
    except Exception as error:
        is_of_a_value = isinstance(error, OverflowError | UnicodeError | ValueError)
        if not (is_of_a_value or "encoding" in str(error)):
            raise
        if len(names) == 1:
            faults[names[0]] = str(error)
            return {}
    half = len(names) // 2
    first, second = (_what_can_be_read(read, part, faults) for part in (names[:half], names[half:]))
    return first | second


def _answer(path: str, request: dict[str, Any]) -> dict[str, Any]:
    import pyreadstat

    reader, encodings = getattr(pyreadstat, f"read_{request['kind']}"), request["encodings"]

    def read(**options: Any) -> Any:
        return _in_some_encoding(lambda **more: reader(path, **options, **more), encodings)

    as_bytes = False
    try:
        about = read(metadataonly=True, output_format="dict")[1]
    except Exception as error:
        is_of_text = isinstance(error, UnicodeError) or "encoding" in str(error)
        if not is_of_text or encodings != [None] or request["kind"] == "por":
            raise
        encodings, as_bytes = ["ISO-8859-1"], True
        about = read(metadataonly=True, output_format="dict")[1]
    names, n_rows = about.column_names, about.number_rows or 0
    answer = {
        "names": names,
        "n_rows": n_rows,
        "labels": about.column_names_to_labels,
        "value_labels": about.variable_value_labels,
        "as_bytes": as_bytes,
        "faults": {},
    }
    asked = request["columns"]
    # As in `Request.wanted`, which refuses what is past a limit.
    is_narrow = asked and set(asked) <= set(names) and n_rows > 3 * len(names) + 10
    wanted = [name for name in names if name in asked] if is_narrow else names
    if n_rows <= request["most_rows"] and n_rows * len(wanted) <= request["most_cells"]:
        columns = _what_can_be_read(read, wanted, answer["faults"])
        answer["columns"] = {name: pickle.dumps(columns.pop(name)) for name in list(columns)}
    return answer


def _serve(folder: Path, is_fork: bool) -> None:
    request = json.loads((folder / "request.json").read_text("utf-8"))
    if is_fork:
        signal.alarm(request["timeout"] + 60)  # In case nobody is left to give up on it.
    (folder / "started").touch()
    try:
        answer = _answer(str(folder / "data"), request)
    except Exception as error:
        answer = {"error": str(error) or type(error).__name__}
    (folder / "draft").write_bytes(pickle.dumps(answer))
    (folder / "draft").replace(folder / "answer")


def main() -> None:
    """Answer requests until the input ends, or until none has come for a while."""
    # Loaded here, it is there in every fork. A failure to load it is not the file's fault.
    import pyreadstat  # noqa: F401

    warnings.simplefilter("ignore")
    # On a Mac, the system's libraries are not safe to use in a fork.
    can_fork = sys.platform == "linux"
    while not can_fork or select.select([sys.stdin], [], [], _IDLE_SECONDS)[0]:
        if not (line := sys.stdin.readline()):
            return
        folder = Path(os.fsdecode(bytes.fromhex(line)))
        if not can_fork:
            _serve(folder, is_fork=False)
            os._exit(0)
        if not (child := os.fork()):
            try:
                _serve(folder, is_fork=True)
            finally:
                os._exit(0)
        os.waitpid(child, 0)
        (folder / "done").touch()


if __name__ == "__main__":
    main()
