"""The encoding of a text file, and a copy in UTF-8 if it cannot be read where it lies."""

import codecs
import io
import re
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..._errors import InputError
from .request import File

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_SCRIPTS = ["cp1251", "gbk", "cp932", "cp949", "big5", "cp1253", "cp1255", "cp1256"]
_HEAD, _SAMPLE = 4096, 2**20
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19\x1c-\x1e]")
_TO_FEEDS = bytes.maketrans(b'\t\r",;', 5 * b"\n")
_STRAY = re.compile("[\udc80-\udcff]")
#: In these a line's end, a quotation mark and a delimiter are a byte that means nothing else.
_IN_PLACE = re.compile(r"utf-8|cp125\d|iso8859-\d+|mac-roman")
_MIXED = "utf-8 mixed with cp1252"


class TextFile(NamedTuple):
    """A file that is valid text from byte `start` on, and has `n_feeds` line feeds.

    `guess` is the encoding of the user's file, if that had to be guessed.
    """

    file: File
    encoding: str
    start: int
    n_feeds: int
    guess: str | None


def as_text(file: File, encoding: str | None) -> TextFile:
    """The file itself if it is clean, and else a copy in memory."""
    if found := _in_place(file, encoding or "utf-8"):
        return found
    head = file.read(_HEAD)
    marked = next((name for mark, name in _MARKS if head.startswith(mark)), None)
    if stated := marked or encoding or _unmarked_utf16(head):
        content, guess = _decode(file, stated), None
    else:
        guesses = _guesses(file)
        if guesses and guesses[0] != _MIXED and (found := _in_place(file, guesses[0])):
            return found._replace(guess=guesses[0])
        content, guess = _by_first_that_fits(file, guesses)
    copy = File(file.name, _without_padding(content))
    with copy.pieces() as pieces:
        return TextFile(copy, "utf-8", 0, sum(map(_n_feeds, pieces)), guess)


def _n_feeds(piece: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(piece, np.uint8) == ord("\n")))


def _beyond_ascii(piece: bytes) -> bytes:
    signs = np.frombuffer(piece, np.uint8)
    return signs[signs > 127].tobytes()


def _in_place(file: File, encoding: str) -> TextFile | None:
    """None unless the file is valid, with no padding, no holes and no mark but UTF-8's."""
    encoding, head = codecs.lookup(encoding).name.removesuffix("-sig"), file.read(2 * _HEAD)
    start = 3 if encoding == "utf-8" and head.startswith(codecs.BOM_UTF8) else 0
    is_marked = head.startswith((codecs.BOM_UTF8, *(mark for mark, _ in _MARKS)), start)
    if is_marked or not _IN_PLACE.fullmatch(encoding):
        return None
    if _is_binary(head[start:].decode(encoding, "ignore").encode()):
        return None
    decoder, n_feeds, piece = codecs.getincrementaldecoder(encoding)(), 0, b""
    with suppress(UnicodeError), file.pieces() as pieces:
        for piece in pieces:
            if b"\0" in piece:
                return None
            decoder.decode(piece if encoding == "utf-8" else _beyond_ascii(piece))
            n_feeds += _n_feeds(piece)
        decoder.decode(b"", final=True)
        return None if piece.endswith(b"\x1a") else TextFile(file, encoding, start, n_feeds, None)
    return None


def _is_binary(content: bytes) -> bool:
    head = content[:_HEAD]
    return len(_CONTROL.findall(head)) > len(head) / 50


def _without_padding(content: bytes) -> bytes:
    content = content.removeprefix(codecs.BOM_UTF8).rstrip(b"\0\x1a")
    # A lone zero byte after a letter is a slip in somebody's free text, and not a lost stretch.
    has_holes = b"\0" in content and re.search(rb'(?<![A-Za-z])\0[^\0\s",;|]', content)
    if has_holes or _is_binary(content):
        raise InputError(
            "It is damaged, or not a kind of file that can be read.",
            "Save the data again as CSV, Excel, SPSS, Stata, SAS or Parquet.",
        )
    return content.replace(b"\0", b"")


def _unmarked_utf16(content: bytes) -> str | None:
    even, odd = content[0:2000:2].count(0), content[1:2000:2].count(0)
    if max(even, odd) > min(len(content), 2000) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _recoded(
    file: File, encoding: str, errors: str = "strict", mend: Callable[[str], str] = str
) -> bytes:
    """As UTF-8. Pieces take little memory, and let Ctrl-C in."""
    result = io.BytesIO()
    with file.pieces() as pieces:
        for text in codecs.iterdecode(pieces, encoding, errors):
            result.write(mend(text).encode(errors="replace"))
    return result.getvalue()


def _decode(file: File, encoding: str) -> bytes:
    with suppress(UnicodeError):
        return _recoded(file, encoding)
    # Taken whole, it shows the place of a fault, and UTF-16 needs no byte-order mark.
    content = file.read()
    try:
        return content.decode(encoding).encode(errors="replace")
    except UnicodeError as error:
        line = content[: getattr(error, "start", 0)].count(b"\n") + 1
        raise InputError(
            f"Line {line} is not valid {encoding}.",
            "Give the right encoding=, or save the file again as UTF-8.",
            option="encoding",
        ) from None


def _guesses(file: File) -> list[str]:
    """Likely encodings, the likeliest first. None are needed for UTF-8."""
    n_strays, n_valid = file.size, 0
    with file.pieces() as pieces:
        for text in codecs.iterdecode(pieces, "utf-8", "ignore"):
            n_strays -= len(text.encode())
            n_valid += len(text) - len(text.encode("ascii", "ignore"))
    if not n_strays:
        return []
    if n_valid >= n_strays or file.read(3) == codecs.BOM_UTF8:
        return [_MIXED]
    return [*_code_pages(_from_first_accent(file)), "latin-1"]


def _by_first_that_fits(file: File, guesses: list[str]) -> tuple[bytes, str | None]:
    for guess in guesses:
        if guess == _MIXED:
            return _recoded(file, "utf-8", "surrogateescape", _mended), guess
        with suppress(UnicodeError):
            return _recoded(file, guess), guess
    return file.read(), None


def _mended(text: str) -> str:
    return _STRAY.sub(lambda one: bytes([ord(one[0]) - 0xDC00]).decode("cp1252", "replace"), text)


def _from_first_accent(file: File) -> bytes:
    """A sample that begins just before the first byte that is not ASCII."""
    first = 0
    with file.pieces() as pieces:
        for piece in pieces:
            if not piece.isascii():
                first += int((np.frombuffer(piece, np.uint8) > 127).argmax())
                break
            first += len(piece)
    with file.open() as stream:
        stream.seek(max(first - 40, 0))
        return stream.read(_SAMPLE)


def _code_pages(content: bytes) -> list[str]:
    """Likely code pages, the likeliest first."""
    pieces = content.translate(_TO_FEEDS).split(b"\n")
    sample = b"\n".join(dict.fromkeys(piece for piece in pieces if not piece.isascii()))
    runs = re.findall(rb"[\x80-\xff]+", sample)
    # Latin scripts have an accent here and there. Others fill whole words with high bytes.
    if sum(len(run) for run in runs if len(run) > 2) > sum(map(len, runs)) / 2:
        from charset_normalizer import from_bytes

        matches = from_bytes(sample, cp_isolation=_OTHER_SCRIPTS, threshold=0.5)
        return [*(match.encoding for match in matches), "cp1252"]
    if re.search(rb"[A-Za-z][\x81\x87-\x89\x8d-\x90\x9f][a-z]", sample):
        return ["mac-roman"]
    if re.search(rb"[a-z][\xb3\xb9\xbf][a-z]|[\x9a\x9d\x9e][a-z]", sample):
        return ["cp1250", "cp1252"]
    return ["cp1252", "cp1250"]
