"""Text, tables and figures as a Word document, ruled and set as the APA's manual asks."""

import io
import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from .._errors import InputError
from . import saving
from .latex import TableRow
from .numbers import with_minus
from .typesetting import runs
from .widths import width

_FONT, _TEXT_SIZE = "Times New Roman", 12
#: The text width in points, portrait and landscape, that fits A4 and US Letter with 1-inch margins.
_UPRIGHT, _LANDSCAPE = 450, 648
#: The cell padding in points, and the widths in ems for wrapped names and for headings.
_PADDING, _NAME_EMS, _HEADING_EMS = 4, 15, 8
#: The height of a figure in points, which leaves room on its page for its title and its note.
_TALLEST = 520
#: A table with no more rows than this starts a new page rather than break.
_UNBROKEN = 40


class WordTable(NamedTuple):
    """A table for Word. `number` is such as "Table 1". `header` starts with the names' heading."""

    number: str
    title: str
    header: Sequence[str]
    rows: Sequence[TableRow]
    note: str


class WordFigure(NamedTuple):
    """A PNG for Word. It is shown at `dpi`, or smaller if the page needs that."""

    number: str
    title: str
    image: bytes
    dpi: float
    note: str


class WordHeading(NamedTuple):
    """A heading of APA's level 1 or 2."""

    text: str
    level: int


class WordReference(NamedTuple):
    """An entry in the list of references. Stars enclose italics."""

    text: str

    def runs(self) -> list[tuple[str, bool]]:
        return [(piece, bool(at % 2)) for at, piece in enumerate(self.text.split("*"))]


#: A plain string is a paragraph.
Part = WordHeading | str | WordTable | WordFigure | WordReference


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
        if (
            max(sum(widths[k] for k in part) for part in parts) + size * wanted + 2 * _PADDING
            <= page
        ):
            break
    return _Sheet(page, size, parts, widths)


def _element(parent: Any, tag: str, **values: object) -> Any:
    from docx.oxml import OxmlElement
    from docx.oxml.ns import qn

    child = OxmlElement(f"w:{tag}", {qn(f"w:{key}"): str(one) for key, one in values.items()})
    parent.append(child)
    return child


def _blank(table_size: int) -> Any:
    import docx
    from docx.shared import Inches, Pt, RGBColor

    made = docx.Document()
    made.core_properties.author = made.core_properties.comments = ""
    page = made.sections[0]
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Inches(1)
    normal = made.styles["Normal"]
    normal.font.name, normal.font.size = _FONT, Pt(_TEXT_SIZE)
    normal.paragraph_format.line_spacing, normal.paragraph_format.space_after = 1, Pt(8)
    for name, alignment in (("Table Name", 0), ("Table Number", 2)):
        style = made.styles.add_style(name, normal.type)
        style.base_style, style.font.size = normal, Pt(table_size)
        style.paragraph_format.alignment = alignment
        style.paragraph_format.space_before = style.paragraph_format.space_after = Pt(2)
    made.styles.add_style("Bibliography", normal.type).base_style = normal
    for name in ("Heading 1", "Heading 2", "Body Text", "Bibliography"):
        style, form = made.styles[name], made.styles[name].paragraph_format
        style.element.get_or_add_rPr().clear()  # The template's colours and fonts.
        style.font.bold, style.font.color.rgb = name.startswith("Heading"), RGBColor(0, 0, 0)
        form.line_spacing, form.space_before, form.space_after = 2, 0, 0
    made.styles["Heading 1"].paragraph_format.alignment = 1
    made.styles["Body Text"].paragraph_format.first_line_indent = Inches(0.5)
    hanging = made.styles["Bibliography"].paragraph_format
    hanging.left_indent, hanging.first_line_indent = Inches(0.5), Inches(-0.5)
    return made


def _turn_page(made: Any, text_width: int) -> None:
    """Go on in the orientation that has this width, on a new page if that is a change."""
    from docx.enum.section import WD_ORIENT

    wanted = WD_ORIENT.LANDSCAPE if text_width == _LANDSCAPE else WD_ORIENT.PORTRAIT
    if made.sections[-1].orientation != wanted:
        page = made.add_section() if made.paragraphs else made.sections[-1]
        page.orientation = wanted
        page.page_width, page.page_height = page.page_height, page.page_width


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
    # The heading stays with the first row, and the last row with the note.
    for line in xml.tr_lst if len(rows) <= _UNBROKEN else (xml.tr_lst[0], xml.tr_lst[-1]):
        for cell in line.tc_lst:
            cell.p_lst[0].pPr.keepNext_val = True


def _add_text(made: Any, pieces: Sequence[tuple[str, bool]], style: str) -> Any:
    paragraph = made.add_paragraph(style=style)
    for text, is_italic in pieces:
        paragraph.add_run(text).italic = is_italic or None
    return paragraph


def _add_caption(made: Any, number: str, title: str) -> Any:
    """Add the number and the title of a table or a figure, and return the number's format."""
    from docx.shared import Pt

    top = made.add_paragraph()
    top.add_run(number).bold = top.paragraph_format.keep_with_next = True
    top.paragraph_format.space_before = Pt(8)
    if title:
        _add_text(made, [(title, True)], "Normal").paragraph_format.keep_with_next = True
    return top.paragraph_format


def _add_note(made: Any, note: str) -> None:
    from docx.shared import Pt

    pieces = [("Note.", True), *runs(f" {note}")] if note else []
    form = _add_text(made, pieces, "Table Name").paragraph_format
    form.space_before, form.space_after = Pt(8), Pt(18)


def _add_sheets(made: Any, layout: _Sheet, table: WordTable) -> None:
    for at, part in enumerate(layout.parts):
        if at:
            _add_caption(made, f"{table.number} (continued)", "").page_break_before = True
        else:
            _add_caption(made, table.number, table.title)
        _add_table(made, layout, part, table.header, table.rows)
    _add_note(made, table.note)


def _add_figure(made: Any, figure: WordFigure) -> None:
    from docx.image.image import Image
    from docx.shared import Pt

    image = Image.from_blob(figure.image)
    points = min(72 / figure.dpi, _UPRIGHT / image.px_width, _TALLEST / image.px_height)
    _add_caption(made, figure.number, figure.title)
    holder = made.add_paragraph()
    holder.paragraph_format.keep_with_next = True
    run = holder.add_run()
    run.add_picture(io.BytesIO(figure.image), Pt(points * image.px_width))
    (about,) = run.element.xpath(".//wp:docPr")
    about.attrib.update({"name": figure.number, "descr": f"{figure.title}. {figure.note}".strip()})
    _add_note(made, figure.note)


def document(parts: Sequence[Part]) -> bytes:
    """A Word file of these parts. Only a table that needs it gets a landscape page."""
    tables = {at: one for at, one in enumerate(parts) if isinstance(one, WordTable)}
    layouts = {at: _layout(table.header, table.rows) for at, table in tables.items()}
    size = min((one.size for one in layouts.values()), default=_TEXT_SIZE)
    made = _blank(size)
    for at, part in enumerate(parts):
        _turn_page(made, layouts[at].page if at in layouts else _UPRIGHT)
        if isinstance(part, WordTable):
            _add_sheets(made, layouts[at]._replace(size=size), part)
        elif isinstance(part, WordFigure):
            _add_figure(made, part)
        elif isinstance(part, WordHeading):
            made.add_heading(part.text, part.level)
        elif isinstance(part, WordReference):
            _add_text(made, part.runs(), "Bibliography")
        else:
            _add_text(made, runs(part), "Body Text")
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
