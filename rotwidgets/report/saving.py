"""The one way in which the package writes a file."""

import os
import secrets
import shutil
from collections.abc import Callable
from pathlib import Path

from .. import _checks
from .._errors import InputError


def checked_path(path: object) -> Path:
    """A user's name for a file, with any ~ expanded."""
    if not isinstance(path, str | os.PathLike) or "\0" in os.fsdecode(path):
        raise InputError(f"path must be a file's name, not {_checks.shown(path)}.", option="path")
    return Path(os.path.expanduser(os.fsdecode(path)))


def save(
    path: object,
    write: Callable[[Path], object],
    is_source: Callable[[Path], bool] = lambda _: False,
) -> None:
    """Have `write` fill a temporary file and rename it, so that a failure leaves the old file.

    The temporary file has the same suffix. `is_source` tells whether a file holds the user's data.
    """
    given = checked_path(path)
    target = Path(os.path.realpath(given))
    draft = target.parent / f".{secrets.token_hex(8)}{given.suffix}"

    def refusal(reason: object, cure: str = "Choose another name.") -> InputError:
        return InputError(f"Cannot write {str(given)!r}: {reason}.", cure, option="path")

    try:
        if is_there := target.exists():
            if is_source(target):
                raise refusal("the data were read from that file")
            if not target.is_file() or target.suffix.lower() != given.suffix.lower():
                raise refusal("it is a folder, or leads to another kind of file")
            target.open("r+b").close()  # Renaming alone would replace a file that is read-only.
        draft.touch(exist_ok=False)
        try:
            if is_there:
                shutil.copymode(target, draft)
            write(draft)
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        cure = "Check the folder and its free space, and close the file in other programs."
        raise refusal(error.strerror, cure) from None
