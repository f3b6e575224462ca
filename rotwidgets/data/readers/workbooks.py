"""The sheets of .xlsx and .xls workbooks, through openpyxl and xlrd."""

import io
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import repeat
from typing import IO, Any, NamedTuple

from ..._errors import DataWarning, InputError
from ..reading import Note
from . import plain_sheets
from .plain_sheets import LAST_LINE, Filled, text_of
from .waiting import CountedBytes, counted, uncounted

#: "Strict Open XML" is the usual format under other names, which openpyxl does not know.
_STRICT = {
    b"purl.oclc.org/ooxml/%s/%s" % parts: b"schemas.openxmlformats.org/%s/2006/%s" % parts
    for parts in ((b"spreadsheetml", b"main"), (b"officeDocument", b"relationships"))
}


class Sheet(NamedTuple):
    """Whether a sheet is visible, and its rows: as they are asked for, or all at once."""

    is_visible: bool
    rows: Callable[[], Iterator[Filled]]
    all_rows: Callable[[], list[Filled]]


def open_xlsx(content: bytes, notes: list[Note]) -> dict[str, Sheet]:
    """Each sheet by its name."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "_rels/.rels" in archive.namelist() and b"purl.oclc.org" in archive.read("_rels/.rels"):
            content = _rewritten(content, with_styles=True)
    try:
        return _Workbook(content).sheets()
    except (TypeError, ValueError, IndexError):
        # Survey programs write styles that Excel lets pass and openpyxl does not.
        sheets = _Workbook(_rewritten(content, with_styles=False)).sheets()
    warning = DataWarning("The workbook's styles are faulty, so any dates were read as numbers.")
    notes.append(Note(warning))
    return sheets


def _rewritten(content: bytes, with_styles: bool) -> bytes:
    """The workbook under the usual names of its XML."""
    result = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(result, "w") as new,
        uncounted("Opening the workbook"),
    ):
        for name in old.namelist():
            part = old.read(name)
            for strict, usual in _STRICT.items():
                part = part.replace(strict, usual)
            if with_styles or name != "xl/styles.xml":
                new.writestr(name, part)
    return result.getvalue()


class _Archive(zipfile.ZipFile):
    """While it `is_opening`, a sheet ends where its cells would begin.

    openpyxl then only looks for each sheet's range, which is not used. If none is stated, as by
    Google Sheets, it would search all cells of all sheets.
    """

    is_opening = True

    def open(self, name: Any, *arguments: Any, **options: Any) -> IO[bytes]:
        if self.is_opening and str(name).startswith("xl/worksheets/"):
            with super().open(name) as stream:
                if head := plain_sheets.HEAD.match(stream.read(2**16)):
                    return io.BytesIO(head[0] + b"</sheetData></worksheet>")
        return super().open(name, *arguments, **options)


class _Workbook:
    def __init__(self, content: bytes) -> None:
        from openpyxl.reader.excel import ExcelReader

        self._content = CountedBytes(content)
        self._reader = ExcelReader(self._content, read_only=True, data_only=True)
        self._reader.archive = self._archive = _Archive(self._content)
        with self._content.shown("Opening the workbook", len(content)):
            self._reader.read()
        self._archive.is_opening = False

    def sheets(self) -> dict[str, Sheet]:
        paths = {one.name: link.target for one, link in self._reader.parser.find_sheets()}
        return {
            sheet.title: Sheet(
                sheet.sheet_state == "visible",
                partial(self._rows, paths[sheet.title]),
                partial(self._all_rows, paths[sheet.title]),
            )
            for sheet in self._reader.wb.worksheets
        }

    def _rows(self, path: str) -> Iterator[Filled]:
        return _filled(self._values(path))

    def _values(self, path: str) -> Iterator[Sequence[object]]:
        """openpyxl's own rows would leave out, without a word, whatever is stored out of order."""
        line = 0
        with self._archive.open(path) as stream:
            for at, cells in self._parser()(stream).parse():
                values = {one["column"]: one["value"] for one in cells if one["value"] is not None}
                if values and at <= line:
                    raise InputError(
                        f"Row {at} is stored twice or out of order.",
                        "Open the workbook in a spreadsheet and save it again.",
                    )
                if values:
                    yield from repeat((), at - line - 1)
                    yield [values.get(j + 1) for j in range(max(values))]
                    line = at

    def _all_rows(self, path: str) -> list[Filled]:
        """By the fast way if that gets through. Whatever is wrong, openpyxl says so."""
        stage = "Reading the sheet", self._archive.getinfo(path).compress_size
        with suppress(Exception), self._content.shown(*stage), self._archive.open(path) as stream:
            return list(plain_sheets.filled(stream, self._parser()))
        with self._content.shown(*stage):
            return list(self._rows(path))

    def _parser(self) -> Callable[[IO[bytes]], Any]:
        """openpyxl's parser of a sheet, set up as for its own reading."""
        from openpyxl.styles.stylesheet import Stylesheet
        from openpyxl.worksheet._reader import WorkSheetParser
        from openpyxl.xml.functions import fromstring

        styles = Stylesheet()
        if "xl/styles.xml" in self._archive.namelist():
            styles = Stylesheet.from_tree(fromstring(self._archive.read("xl/styles.xml")))
        return partial(
            WorkSheetParser,
            shared_strings=self._reader.shared_strings,
            data_only=True,
            epoch=self._reader.wb.epoch,
            date_formats=styles.date_formats,
            timedelta_formats=styles.timedelta_formats,
        )


def open_xls(content: bytes) -> dict[str, Sheet]:
    """Each sheet by its name."""
    import xlrd

    _refuse_circle(content)
    with uncounted("Opening the workbook"):
        book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True)

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            with suppress(OverflowError, ValueError):
                return xlrd.xldate_as_datetime(cell.value, book.datemode)
            return "#VALUE!"
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def rows(sheet: Any) -> Iterator[Filled]:
        return _filled([value(cell) for cell in row] for row in sheet.get_rows())

    def all_rows(sheet: Any) -> list[Filled]:
        with counted("Reading the sheet", rows(sheet), sheet.nrows) as each:
            return list(each)

    return {
        sheet.name: Sheet(not sheet.visibility, partial(rows, sheet), partial(all_rows, sheet))
        for sheet in book.sheets()
    }


def _refuse_circle(content: bytes) -> None:
    """xlrd follows the chain of a small workbook's sectors without end, until memory is used up."""
    from xlrd.compdoc import SIGNATURE, CompDoc

    if not content.startswith(SIGNATURE):
        return
    document = CompDoc(content, logfile=io.StringIO())
    for entry in document.dirlist:
        is_small = entry.tot_size < document.min_size_std_stream
        if is_small and entry.name.lower() in ("workbook", "book"):
            sector, seen = entry.first_SID, set()
            while 0 <= sector < len(document.SSAT):
                if sector in seen:
                    raise ValueError("its sectors run in a circle")
                seen.add(sector)
                sector = document.SSAT[sector]


def _filled(rows: Iterable[Sequence[object]]) -> Iterator[Filled]:
    for line, values in enumerate(rows, 1):
        if line > LAST_LINE:
            raise InputError("It has more rows than a workbook can.", "Save the data as CSV.")
        if cells := {j: text_of(v) for j, v in enumerate(values) if v is not None and v != ""}:
            yield line, cells
