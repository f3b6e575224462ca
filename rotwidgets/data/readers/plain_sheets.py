"""The fast way through a sheet whose XML is laid out as usual.

A survey has few distinct cells. So the XML is cut at the cells' addresses, and openpyxl is asked
once about each distinct piece. Whatever does not fit is left to openpyxl's reading of the whole.
"""

import io
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, compress
from typing import IO, Any
from xml.etree.ElementTree import fromstring

import numpy as np

from .plain import NotPlain

#: A row's line, and its cells by rising position. Empty ones are left out.
Filled = tuple[int, dict[int, str]]

#: The last row that a sheet can have.
LAST_LINE = 2**20
_BLOCK_BYTES, _MOST_BYTES = 2**18, 2**25
#: Distinct cells past which those remembered are forgotten.
_MOST_KNOWN = 2**14
_NAMESPACE = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
#: The XML before a sheet's cells, if it is UTF-8 and declares nothing of its own.
HEAD = re.compile(
    rb"""(?:\xef\xbb\xbf)?(?:<\?xml version=["']1\.0["'](?: encoding=["'](?i:utf-8)["'])?"""
    rb"""(?: standalone=["']\w+["'])? ?\?>)?\s*(<worksheet [^<>]*>)"""
    rb"""(?:[^<]|<(?![!?]))*?<sheetData>"""
)
_ROW = re.compile(r'<row((?: \w+="[\w.:]*")*?) r="([1-9][0-9]{0,6})"([^<>]*)>[ \t\r\n]*')
_ADDRESS = re.compile(r'<c r="([A-Z]{1,3})[0-9]{1,7}"')
#: What follows the address of a whole number or the place of a shared text, and of a fraction.
_WHOLE = re.compile(r'(?: s="([0-9]{1,9})")?(?: t="([ns])")?><v>(-?[0-9]{1,20})</v></c>')
_FRACTION = r'^(?: s="[1-9][0-9]{0,8}"| s="0")?(?: t="n")?><v>-?[0-9]{1,9}\.[0-9]{1,30}</v></c>$'
#: The same of a text with no sign that XML reads in a way of its own.
_INLINE = re.compile(
    r'(?: s="[0-9]{1,9}")? t="inlineStr"><is><t>([^<>&\0-\x1f\ufffe\uffff]+)</t></is></c>'
)


def text_of(value: object) -> str:
    """A cell's value as it would stand in a text file."""
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return str(value)


class _Memo(dict[str, Any]):
    """Remembers the results of a function."""

    def __init__(self, function: Callable[[str], Any]) -> None:
        self._function = function

    def __missing__(self, key: str) -> Any:
        value = self[key] = self._function(key)
        return value


def filled(stream: IO[bytes], parser_of: Callable[[IO[bytes]], Any]) -> Iterator[Filled]:
    """The rows of a sheet's XML. `parser_of` gives openpyxl's parser of some XML in this workbook.

    Raises NotPlain, or any error of the parsers, if openpyxl might read it otherwise.
    """
    text = stream.read(_BLOCK_BYTES)
    if not (head := HEAD.match(text)):
        raise NotPlain

    def parsed(rest: bytes) -> list[tuple[int, list[Any]]]:
        return list(parser_of(io.BytesIO(head[0] + rest)).parse())

    if parsed(b"<row/></sheetData></worksheet>") != [(1, [])]:
        raise NotPlain
    rows, text = _Rows(head[1].decode(), parser_of(stream)), text[head.end() :]
    while True:
        whole, end, text = text.rpartition(b"</row>")
        yield from rows.of(whole.decode()) if end else ()
        if not (more := stream.read(_BLOCK_BYTES)):
            break
        if len(text := text + more) > _MOST_BYTES:
            raise NotPlain
    # Rows that close themselves may still follow, but no cells.
    if any(cells or line > LAST_LINE for line, cells in parsed(text)):
        raise NotPlain


class _Rows:
    """Reads the rows of one sheet in their order. `root` is the tag that opens its XML."""

    def __init__(self, root: str, parser: Any) -> None:
        from openpyxl.utils import column_index_from_string

        self._root, self._parser, self._line = root, parser, 0
        self._texts, self._is_closed = _Memo(self._text), _Memo(self._closes_row)
        self._places = _Memo(lambda letters: column_index_from_string(letters) - 1)

    def of(self, xml: str) -> Iterator[Filled]:
        """Some whole rows, without the last one's closing tag."""
        rows = [_ADDRESS.split(row) for row in xml.split("</row>")]
        pieces = [parts[2::2] for parts in rows]
        if len(self._texts) > _MOST_KNOWN:
            self._texts.clear()
        new = set(chain.from_iterable(pieces)).difference(self._texts)
        self._texts.update(self._fractions(list(new)))
        for parts, own in zip(rows, pieces, strict=True):
            self._open(parts[0].lstrip(" \t\r\n"))
            places = list(map(self._places.__getitem__, parts[1::2]))
            texts = list(map(self._texts.__getitem__, own))
            cells = dict(zip(places, texts, strict=True))
            if places != sorted(cells):
                raise NotPlain
            if "" in texts:
                cells = {j: text for j, text in cells.items() if text}
            if cells:
                yield self._line, cells

    def _open(self, tags: str) -> None:
        """Go past the rows that close themselves, and into the next."""
        at = 0
        while (tag := _ROW.match(tags, at)) and self._line < int(tag[2]) <= LAST_LINE:
            at, self._line = tag.end(), int(tag[2])
            if not self._is_closed[tag[1] + tag[3]]:
                if at == len(tags):
                    return
                break
        raise NotPlain

    def _closes_row(self, attributes: str) -> bool:
        if "xmlns" in attributes:
            raise NotPlain
        fromstring(f'{self._root}<row r="1"{attributes.removesuffix("/")}/></worksheet>')
        return attributes.endswith("/")

    def _fractions(self, pieces: list[str]) -> Iterable[tuple[str, str]]:
        """Those pieces that are fractions of a usual size, each with its `text_of`."""
        import pyarrow as pa
        import pyarrow.compute as pc

        dates = self._parser.date_formats
        if not pieces or 0 in dates:
            return ()
        cells = pa.array(pieces, pa.string())
        is_taken = np.array(pc.match_substring_regex(cells, _FRACTION))
        if dates:
            styles = "|".join(map(str, dates))
            is_taken &= ~np.array(pc.match_substring_regex(cells, f'^ s="(?:{styles})"'))
        numerals = pc.list_element(pc.split_pattern(cells.filter(pa.array(is_taken)), "<v>"), 1)
        values = pc.cast(pc.utf8_slice_codeunits(numerals, 0, -len("</v></c>")), pa.float64())
        # Both write the shortest digits, but Python gives a smaller number an exponent.
        is_taken[is_taken] = is_usual = np.abs(values.to_numpy()) >= 1e-4
        texts = pc.cast(values, pa.string()).to_numpy(zero_copy_only=False)[is_usual]
        return zip(compress(pieces, is_taken.tolist()), texts.tolist(), strict=True)

    def _text(self, piece: str) -> str:
        """The cell of the XML between one address and the next."""
        if found := _WHOLE.fullmatch(piece):
            style, kind, digits = found.groups("")
            if kind == "s":
                return self._parser.shared_strings[int(digits)]
            if int(style or 0) not in self._parser.date_formats:
                return str(int(digits))
        if found := _INLINE.fullmatch(piece):
            return found[1]
        if "<row" in piece or ":row" in piece:
            raise NotPlain
        (cell,) = fromstring(f'<row xmlns="{_NAMESPACE}"><c r="A1"{piece}</row>')
        value = self._parser.parse_cell(cell)["value"]
        return "" if value is None else text_of(value)
