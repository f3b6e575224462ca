"""What a reader is asked for: a file, the user's options, and perhaps only some columns."""

import io
import os
import re
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from .._checks import suggestion
from .._cures import SOME_COLUMNS
from .._errors import InputError
from .._limits import MAX_VARIABLES
from . import frames
from .headings import names
from .options import ReadOptions

#: The most that a file may hold, on disk and once it is unpacked.
MAX_FILE_BYTES = 4 * 1024**3
_FEWER_COLUMNS = "Choose the columns that you need with " + SOME_COLUMNS + "."


@dataclass(frozen=True)
class File:
    """A file on this computer, or the content of one that was uploaded."""

    name: str
    place: Path | bytes

    @classmethod
    def at(cls, path: object) -> "File":
        """The file at a path, once it is known to exist and to be within the limit."""
        if not isinstance(path, str | os.PathLike):
            raise InputError(
                f"path must be the name of a file, not {type(path).__name__}.",
                "Data that are already loaded need no reading: pass them as they are.",
                option="path",
            )
        name = os.fsdecode(path)
        if re.match(r"[A-Za-z][A-Za-z0-9+.-]+://", name):
            raise InputError(
                f"{name!r} is a web address.",
                "Download the file, and give its path.",
                option="path",
            )
        if "\n" in name.strip():
            raise InputError(
                "This is a table's text, not a path.",
                "Save it in a file, and give that.",
                option="path",
            )
        file = Path(os.path.expanduser(name))
        try:
            _check_path(file, name)
        except OSError as error:
            raise InputError(
                f"{name[:200]!r} cannot be opened: {error.strerror}.",
                "Check the path, and close the file in other programs.",
                option="path",
            ) from None
        return cls(name, file)

    def open(self) -> IO[bytes]:
        """The content as a stream."""
        return io.BytesIO(self.place) if isinstance(self.place, bytes) else self.place.open("rb")

    @property
    def size(self) -> int:
        """The number of bytes."""
        return len(self.place) if isinstance(self.place, bytes) else self.place.stat().st_size

    def read(self, size: int = -1) -> bytes:
        """The content, or its first `size` bytes."""
        with self.open() as stream:
            return stream.read(size)


def _check_path(file: Path, name: str) -> None:
    if file.is_dir():
        raise InputError(f"{name!r} is a folder.", "Give the path of a file in it.", option="path")
    if not file.is_file():
        near = suggestion(file.name, os.listdir(file.parent)) if file.parent.is_dir() else ""
        raise InputError(
            f"There is no file {name[:200]!r}.",
            f"{near} A path that is not complete starts from the folder {os.getcwd()!r}.",
            option="path",
        )
    if file.stat().st_size > MAX_FILE_BYTES:
        raise InputError(
            f"{name!r} is past the limit of {MAX_FILE_BYTES // 1024**3} GB for a file.",
            "Load the columns that you need with pandas or Polars, and pass the frame.",
            option="path",
        )
    file.open("rb").close()


@dataclass(frozen=True)
class Request:
    """`columns` are those that the user will keep. A reader may return more."""

    file: File
    options: ReadOptions
    columns: Sequence[Hashable] | None = None

    def wanted(self, known: Sequence[Hashable], n_rows: int, *also: Hashable) -> list[int]:
        """The positions of the columns to read, after checking their size against the limits.

        A table that could be a matrix is read whole, since only then can it be recognized.
        """
        frames.check_rows(n_rows)
        could_be_matrix = len(known) <= MAX_VARIABLES + 10 and n_rows <= 3 * len(known) + 10
        places = list(range(len(known)))
        if self.columns is not None and not could_be_matrix and not self.options.is_matrix:
            asked = names.resolved(self.columns, known, {})
            asked += [name for name in also if name in known]
            places = sorted(set(frames.positions(asked, tuple(known))))
        check_unpacked(8 * n_rows * len(places))
        return places


def unread(known: Sequence[Hashable], places: Iterable[int]) -> tuple[Hashable, ...]:
    """The names of the columns that are not at these `places`."""
    read = set(places)
    return tuple(name for j, name in enumerate(known) if j not in read)


def check_unpacked(
    n_bytes: int, cure: str = _FEWER_COLUMNS, *, option: str | None = "columns"
) -> None:
    """Refuse data that would be past the limit in memory."""
    if n_bytes > MAX_FILE_BYTES:
        raise InputError(
            f"Unpacked, its data are past the limit of {MAX_FILE_BYTES // 1024**3} GB.",
            cure,
            option=option,
        )
