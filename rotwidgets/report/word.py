"""A table as a Word document, ruled and set as the APA's manual asks."""

import io
import math
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from .. import _checks
from .._errors import InputError
from .latex import TableRow
from .latex_text import width
from .numbers import with_minus

_FONT, _TEXT_SIZE = "Times New Roman", 12
#: In points: what margins of an inch leave of both A4 and US Letter, upright and on its side.
_UPRIGHT, _LANDSCAPE = 450, 648
#: In points, beside each cell's text; and in ems, what wrapped names and headings should get.
_PADDING, _NAME_EMS, _HEADING_EMS = 4, 15, 8


class _Layout(NamedTuple):
    """The width of the page's text, the size of the type, and each part's columns of numbers."""

    page: int
    size: int
    parts: list[range]
    widths: list[float]


def _layout(header: Sequence[str], rows: Sequence[TableRow]) -> _Layout:
    """The first that leaves the names enough room. Times is narrower than `width` assumes."""
    ems = []
    for at, name in enumerate(header[1:]):
        texts = {re.sub(r"\d", "0", with_minus(row.cells[at][0])) for row in rows}
        longest_word = min(max(map(width, name.split(" "))), _HEADING_EMS)
        ems.append(max(longest_word, *map(width, texts)))
    wanted = min(max(width(row.name) for row in rows), _NAME_EMS)
    tries = [(page, size, 1) for page in (_UPRIGHT, _LANDSCAPE) for size in (11, 10, 9)]
    for page, size, count in [*tries, *((_LANDSCAPE, 9, n) for n in range(2, len(ems) + 1))]:
        widths, step = [size * one + 2 * _PADDING for one in ems], math.ceil(len(ems) / count)
        parts = [range(at, min(at + step, len(ems))) for at in range(0, len(ems), step)]
        if max(sum(widths[k] for k in part) for part in parts) + size * wanted <= page:
            break
    return _Layout(page, size, parts, widths)


def _element(parent: Any, tag: str, **values: object) -> Any:
    """Add what python-docx has no property for."""
    from docx.oxml import OxmlElement
    from docx.oxml.ns import qn

    child = OxmlElement(f"w:{tag}", {qn(f"w:{key}"): str(one) for key, one in values.items()})
    parent.append(child)
    return child


def _blank(layout: _Layout) -> Any:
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


def _fill(
    row: Any, cells: Sequence[tuple[str, str]], widths: Sequence[int], rules: Sequence[str]
) -> None:
    from docx.shared import RGBColor

    _element(row._tr.get_or_add_trPr(), "cantSplit")  # noqa: SLF001
    for at, (cell, (text, mark)) in enumerate(zip(row.cells, cells, strict=True)):
        cell.width, properties = widths[at], cell._tc.get_or_add_tcPr()  # noqa: SLF001
        if rules:
            borders = _element(properties, "tcBorders")
            for side in rules:
                _element(borders, side, val="single", sz=6, space=0, color="000000")
        # Finding a style by its name is slow, and a large table has thousands of cells.
        paragraph = cell.paragraphs[0]
        paragraph._p.style = "TableNumber" if at else "TableName"  # noqa: SLF001
        run = paragraph.add_run(text)
        if mark == "bold":
            run.bold = True
        elif mark == "dim":
            run.font.color.rgb = RGBColor(0x80, 0x80, 0x80)


def _add_table(
    made: Any, layout: _Layout, part: range, header: Sequence[str], rows: Sequence[TableRow]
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
    look = table._tbl.tblPr[-1]  # noqa: SLF001
    margins = _element(table._tbl.tblPr, "tblCellMar")  # noqa: SLF001
    look.addprevious(margins)
    for side in ("left", "right"):
        _element(margins, side, w=20 * _PADDING, type="dxa")
    head = table.add_row()
    _fill(head, [(header[at], "") for at in (0, *(k + 1 for k in part))], widths, ("top", "bottom"))
    _element(head._tr.trPr, "tblHeader")  # noqa: SLF001
    for at, row in enumerate(rows):
        is_last = at + 1 == len(rows) or rows[at + 1].is_footer != row.is_footer
        cells = [(with_minus(row.cells[k][0]), row.cells[k][1]) for k in part]
        _fill(table.add_row(), [(row.name, ""), *cells], widths, ("bottom",) if is_last else ())


def document(
    heading: tuple[str, str], header: Sequence[str], rows: Sequence[TableRow], note: str
) -> bytes:
    """`heading` is the table's number and its title. `header` starts with that of the names."""
    from docx.shared import Pt

    layout = _layout(header, rows)
    made, (number, title) = _blank(layout), heading
    for at, part in enumerate(layout.parts):
        top = made.add_paragraph()
        top.add_run(f"{number} (continued)" if at else number).bold = True
        top.paragraph_format.keep_with_next, top.paragraph_format.page_break_before = True, at > 0
        if title and not at:
            below = made.add_paragraph()
            below.add_run(title).italic = below.paragraph_format.keep_with_next = True
        _add_table(made, layout, part, header, rows)
    last = made.add_paragraph(style="Table Name")
    last.paragraph_format.space_before = Pt(8)
    for at, text in enumerate(["", "Note.", *re.split(r"\b(N)(?= = )", f" {note}")]):
        last.add_run(text).italic = bool(at % 2) or None
    file = io.BytesIO()
    made.save(file)
    return file.getvalue()


def save(content: bytes, path: Any) -> None:
    if hasattr(path, "write") and not isinstance(path, io.TextIOBase):
        path.write(content)
        return
    if not isinstance(path, str | os.PathLike):
        fact = f"path must be a file's name, or a file opened with 'wb', not {_checks.shown(path)}."
        raise InputError(fact, option="path")
    target = Path(path).expanduser()
    if target.suffix.lower() != ".docx":
        raise InputError(
            f"Word expects the name to end in .docx, and {target.name!r} does not.",
            f"Use {target.stem + '.docx'!r}.",
            option="path",
        )
    try:
        target.write_bytes(content)
    except OSError as error:
        cure = "Check the folder, and close the file if it is open in Word."
        raise InputError(
            f"Cannot write {str(path)!r}: {error.strerror}.", cure, option="path"
        ) from None
