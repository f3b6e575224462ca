"""Bytes of a text file, in whatever encoding, as UTF-8."""

import codecs
import io
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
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


class Utf8(NamedTuple):
    """A file that is UTF-8 from byte `start` on, its line feeds, and any `guess` of an encoding."""

    file: File
    start: int
    n_feeds: int
    guess: str | None


def as_utf8(file: File, encoding: str | None) -> Utf8:
    """The file itself if it is clean UTF-8, and else a copy in memory."""
    if (n_feeds := _feeds_if_clean(file, encoding)) is not None:
        return Utf8(file, 3 if file.read(3) == codecs.BOM_UTF8 else 0, n_feeds, None)
    content, guess = _to_utf8(file.read(), encoding)
    copy = File(file.name, content)
    with copy.pieces() as pieces:
        return Utf8(copy, 0, sum(map(_n_feeds, pieces)), guess)


def _n_feeds(piece: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(piece, np.uint8) == ord("\n")))


def _feeds_if_clean(file: File, encoding: str | None) -> int | None:
    """None if `_to_utf8` would do more than take off a byte-order mark."""
    head = file.read(2 * _HEAD).removeprefix(codecs.BOM_UTF8)
    is_other = encoding and codecs.lookup(encoding).name not in ("utf-8", "utf-8-sig")
    if is_other or head.startswith(codecs.BOM_UTF8) or _is_binary(head):
        return None
    decoder, n_feeds, piece = codecs.getincrementaldecoder("utf-8")(), 0, b""
    with suppress(UnicodeError), file.pieces() as pieces:
        for piece in pieces:
            if b"\0" in piece:
                return None
            decoder.decode(piece)
            n_feeds += _n_feeds(piece)
        decoder.decode(b"", final=True)
        return None if piece.endswith(b"\x1a") else n_feeds
    return None


def _is_binary(content: bytes) -> bool:
    head = content[:_HEAD]
    return len(_CONTROL.findall(head)) > len(head) / 50


def _to_utf8(content: bytes, encoding: str | None) -> tuple[bytes, str | None]:
    """Return the text as UTF-8 without padding, and the encoding if that had to be guessed."""
    guess = None
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding := marked or encoding or _unmarked_utf16(content):
        content = _decode(content, encoding)
    elif not content.isascii():
        content, guess = _guess(content)
    content = content.removeprefix(codecs.BOM_UTF8).rstrip(b"\0\x1a")
    # A lone zero byte after a letter is a slip in somebody's free text, and not a lost stretch.
    has_holes = b"\0" in content and re.search(rb'(?<![A-Za-z])\0[^\0\s",;|]', content)
    if has_holes or _is_binary(content):
        raise InputError(
            "It is damaged, or not a kind of file that can be read.",
            "Save the data again as CSV, Excel, SPSS, Stata, SAS or Parquet.",
        )
    return content.replace(b"\0", b""), guess


def _unmarked_utf16(content: bytes) -> str | None:
    even, odd = content[0:2000:2].count(0), content[1:2000:2].count(0)
    if max(even, odd) > min(len(content), 2000) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


@contextmanager
def _decoded(content: bytes, encoding: str, errors: str) -> Iterator[Iterator[str]]:
    """The text in pieces, which take little memory and let Ctrl-C in."""
    with File("", content).pieces() as pieces:
        yield codecs.iterdecode(pieces, encoding, errors)


def _recoded(
    content: bytes, encoding: str, errors: str = "strict", mend: Callable[[str], str] = str
) -> bytes:
    result = io.BytesIO()
    with _decoded(content, encoding, errors) as pieces:
        result.writelines(mend(text).encode(errors="replace") for text in pieces)
    return result.getvalue()


def _decode(content: bytes, encoding: str) -> bytes:
    with suppress(UnicodeError):
        return _recoded(content, encoding)
    # Taken whole, it shows the place of a fault, and UTF-16 needs no byte-order mark.
    try:
        return content.decode(encoding).encode(errors="replace")
    except UnicodeError as error:
        line = content[: getattr(error, "start", 0)].count(b"\n") + 1
        raise InputError(
            f"Line {line} is not valid {encoding}.",
            "Give the right encoding=, or save the file again as UTF-8.",
            option="encoding",
        ) from None


def _guess(content: bytes) -> tuple[bytes, str | None]:
    n_strays, n_valid = len(content), 0
    with _decoded(content, "utf-8", "ignore") as pieces:
        for text in pieces:
            n_strays -= len(text.encode())
            n_valid += len(text) - len(text.encode("ascii", "ignore"))
    if not n_strays:
        return content, None
    if n_valid >= n_strays or content.startswith(codecs.BOM_UTF8):
        return _recoded(content, "utf-8", "surrogateescape", _mended), "utf-8 mixed with cp1252"
    for encoding in _code_pages(content):
        with suppress(UnicodeError):
            return _recoded(content, encoding), encoding
    return _recoded(content, "latin-1"), "latin-1"


def _mended(text: str) -> str:
    return _STRAY.sub(lambda one: bytes([ord(one[0]) - 0xDC00]).decode("cp1252", "replace"), text)


def _code_pages(content: bytes) -> list[str]:
    """Likely code pages, the likeliest first."""
    start = max(re.search(rb"[\x80-\xff]", content).start() - 40, 0)  # type: ignore[union-attr]
    pieces = content[start : start + _SAMPLE].translate(_TO_FEEDS).split(b"\n")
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
