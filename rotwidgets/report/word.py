"""Tables as a Word document, ruled and set as the APA's manual asks."""

import io
import math
import re
from collections.abc import Sequence
from html import unescape
from typing import Any, NamedTuple

from .._errors import InputError
from . import saving
from .latex import TableRow
from .numbers import with_minus
from .widths import width

_FONT, _TEXT_SIZE = "Times New Roman", 12
#: The text width in points, portrait and landscape, that fits A4 and US Letter with 1-inch margins.
_UPRIGHT, _LANDSCAPE = 450, 648
#: The cell padding in points, and the widths in ems for wrapped names and for headings.
_PADDING, _NAME_EMS, _HEADING_EMS = 4, 15, 8


class WordTable(NamedTuple):
    """A table for Word. `number` is such as "Table 1". `header` starts with the names' heading."""

    number: str
    title: str
    header: Sequence[str]
    rows: Sequence[TableRow]
    note: str


class _Sheet(NamedTuple):
    """The width of the page's text, the size of the type, and each part's columns of numbers."""

    page: int
    size: int
    parts: list[range]
    widths: list[float]


def _layout(header: Sequence[str], rows: Sequence[TableRow]) -> _Sheet:
    """The first layout with enough room for the names. Times is narrower than `width` assumes."""
    ems = []
    for at, name in enumerate(header[1:]):
        texts = {re.sub(r"\d", "0", with_minus(row.cells[at][0])) for row in rows}
        longest_word = min(max(map(width, name.split(" "))), _HEADING_EMS)
        ems.append(max(longest_word, *map(width, texts)))
    longest = max(width(row.name) for row in rows)
    wanted = min(longest, max(_NAME_EMS, min(longest / 2.5, 1.6 * _NAME_EMS)))
    tries = [(page, size, 1) for page in (_UPRIGHT, _LANDSCAPE) for size in (11, 10, 9)]
    for page, size, count in [*tries, *((_LANDSCAPE, 9, n) for n in range(2, len(ems) + 1))]:
        widths, step = [size * one + 2 * _PADDING for one in ems], math.ceil(len(ems) / count)
        parts = [range(at, min(at + step, len(ems))) for at in range(0, len(ems), step)]
        if max(sum(widths[k] for k in part) for part in parts) + size * wanted <= page:
            break
    return _Sheet(page, size, parts, widths)


def _element(parent: Any, tag: str, **values: object) -> Any:
    from docx.oxml import OxmlElement
    from docx.oxml.ns import qn

    child = OxmlElement(f"w:{tag}", {qn(f"w:{key}"): str(one) for key, one in values.items()})
    parent.append(child)
    return child


def _blank(layout: _Sheet) -> Any:
    import docx
    from docx.enum.section import WD_ORIENT
    from docx.shared import Inches, Pt

    made = docx.Document()
    made.core_properties.author = made.core_properties.comments = ""
    page = made.sections[0]
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Inches(1)
    if layout.page == _LANDSCAPE:
        page.orientation = WD_ORIENT.LANDSCAPE
        page.page_width, page.page_height = page.page_height, page.page_width
    normal = made.styles["Normal"]
    normal.font.name, normal.font.size = _FONT, Pt(_TEXT_SIZE)
    normal.paragraph_format.line_spacing, normal.paragraph_format.space_after = 1, Pt(8)
    for name, alignment in (("Table Name", 0), ("Table Number", 2)):
        style = made.styles.add_style(name, normal.type)
        style.base_style, style.font.size = normal, Pt(layout.size)
        style.paragraph_format.alignment = alignment
        style.paragraph_format.space_before = style.paragraph_format.space_after = Pt(2)
    return made


def _add_row(
    table: Any, xml: Any, cells: Sequence[tuple[str, str]], rules: Sequence[str], *flags: str
) -> None:
    """Add a row. `xml` is the table's element, for settings that python-docx does not expose."""
    from docx.shared import RGBColor

    row, line = table.add_row(), xml[-1]
    for flag in ("cantSplit", *flags):
        _element(line.get_or_add_trPr(), flag)
    for at, (cell, own, (text, mark)) in enumerate(zip(row.cells, line.tc_lst, cells, strict=True)):
        if rules:
            borders = _element(own.get_or_add_tcPr(), "tcBorders")
            for side in rules:
                _element(borders, side, val="single", sz=6, space=0, color="000000")
        own.p_lst[0].style = "TableNumber" if at else "TableName"
        run = cell.paragraphs[0].add_run(text)
        if mark == "bold":
            run.bold = True
        elif mark == "dim":
            run.font.color.rgb = RGBColor(0x80, 0x80, 0x80)


def _add_table(
    made: Any, layout: _Sheet, part: range, header: Sequence[str], rows: Sequence[TableRow]
) -> None:
    from docx.shared import Pt

    rows = [row for row in rows if not row.is_footer or any(row.cells[at][0] for at in part)]
    numbers = [layout.widths[at] for at in part]
    longest = layout.size * max(width(row.name) for row in rows) + 2 * _PADDING
    names = min(layout.page - sum(numbers), max(longest, layout.page / 4))
    spare = (layout.page - names - sum(numbers)) / len(numbers)
    widths = [Pt(names), *(Pt(one + spare) for one in numbers)]
    table = made.add_table(0, len(widths))
    table.autofit = False
    for column, one in zip(table.columns, widths, strict=True):
        column.width = one
    xml = made.element.body.tbl_lst[-1]
    look, margins = xml.tblPr[-1], _element(xml.tblPr, "tblCellMar")
    look.addprevious(margins)  # Word insists on the order of its schema.
    for side in ("left", "right"):
        _element(margins, side, w=20 * _PADDING, type="dxa")
    headings = [(header[at], "") for at in (0, *(k + 1 for k in part))]
    _add_row(table, xml, headings, ("top", "bottom"), "tblHeader")
    for at, row in enumerate(rows):
        is_last = at + 1 == len(rows) or rows[at + 1].is_ruled_from(row)
        cells = [(with_minus(row.cells[k][0]), row.cells[k][1]) for k in part]
        _add_row(table, xml, [(row.name, ""), *cells], ("bottom",) if is_last else ())


def _add_sheets(made: Any, layout: _Sheet, table: WordTable, is_on_new_page: bool) -> None:
    from docx.shared import Pt

    for at, part in enumerate(layout.parts):
        top = made.add_paragraph()
        top.add_run(f"{table.number} (continued)" if at else table.number).bold = True
        top.paragraph_format.keep_with_next = True
        top.paragraph_format.page_break_before = at > 0 or is_on_new_page
        if table.title and not at:
            below = made.add_paragraph()
            below.add_run(table.title).italic = below.paragraph_format.keep_with_next = True
        _add_table(made, layout, part, table.header, table.rows)
    last = made.add_paragraph(style="Table Name")
    last.paragraph_format.space_before = Pt(8)
    for at, text in enumerate(["", "Note.", *re.split(r"\b(N)(?= = )", f" {table.note}")]):
        last.add_run(text).italic = bool(at % 2) or None


def _add_prose(made: Any, prose: str) -> None:
    for paragraph in re.findall(r"<p\b[^>]*>(.*?)</p>", prose, re.DOTALL):
        own = made.add_paragraph()
        for tag, marked, plain in re.findall(r"<([bi])>(.*?)</\1>|([^<]+)", paragraph, re.DOTALL):
            run = own.add_run(unescape(marked or plain))
            run.bold, run.italic = tag == "b" or None, tag == "i" or None


def document(tables: Sequence[WordTable], prose: str = "") -> bytes:
    """A Word file: any `prose` (HTML paragraphs, bold, italics), then each table on a new page."""
    layouts = [_layout(table.header, table.rows) for table in tables]
    page, size = max(one.page for one in layouts), min(one.size for one in layouts)
    layouts = [one._replace(page=page, size=size) for one in layouts]
    made = _blank(layouts[0])
    _add_prose(made, prose)
    for at, (layout, table) in enumerate(zip(layouts, tables, strict=True)):
        _add_sheets(made, layout, table, bool(at or prose))
    file = io.BytesIO()
    made.save(file)
    return file.getvalue()


def save(content: bytes, path: Any) -> None:
    if hasattr(path, "write") and not isinstance(path, io.TextIOBase):
        path.write(content)
        return
    target = saving.checked_path(path)
    if target.suffix.lower() != ".docx":
        raise InputError(
            f"Word expects the name to end in .docx, and {target.name!r} does not.",
            f"Use {target.stem + '.docx'!r}.",
            option="path",
        )
    saving.save(target, lambda draft: draft.write_bytes(content))
