"""A table as LaTeX. A small one is a float, and any other a longtable, which TeX paginates."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from .latex_text import escaped, letters
from .numbers import MARK, is_numeric

#: The name of a footer's row of factor correlations, or covariances.
CORRELATION, COVARIANCE = "Correlation with {}", "Covariance with {}"
#: The heading that ends a table of loadings, whose other headings are factors.
COMMUNALITY = "Communality"

#: The most characters in a line, and lines in a page, for a float in the standard classes.
_FLOAT_WIDTH, _FLOAT_LINES = 66, 32
#: In the small type of a longtable: the letters in a line, those left for the names at least, and
#: those in a word that is never broken.
_WIDTH, _NAMES, _WORD = 66, 16, 13


class TableRow(NamedTuple):
    """A row's name, and each cell's text with its mark: "dim", "bold" or none."""

    name: str
    cells: Sequence[tuple[str, str]]
    is_footer: bool
    is_heading: bool = False

    def is_ruled_from(self, above: "TableRow") -> bool:
        return self.is_heading or self.is_footer != above.is_footer


def _numbered(
    header: Sequence[str], rows: Sequence[TableRow]
) -> tuple[list[str], list[TableRow], str]:
    """Return the table with numbers for its factors' names, which can save pages, and their key."""
    numbers = [str(at) for at in range(1, len(header))]
    pairs = list(zip(numbers, header, strict=False))
    footers = {
        form.format(name): form.format(number)
        for form in (CORRELATION, COVARIANCE)
        for number, name in pairs
    }
    renamed = [
        row._replace(name=footers.get(row.name, row.name)) if row.is_footer else row for row in rows
    ]
    key = "; ".join(f"{number} = {name}" for number, name in pairs)
    return [*numbers, header[-1]], renamed, f"Factor {key}. "


def _cell(cell: tuple[str, str]) -> str:
    is_number = is_numeric(cell[0])
    text = cell[0].replace("-", "$-$").replace(MARK, r"$^\dagger$")
    text = text if is_number else escaped(cell[0])
    # After a line break, LaTeX would take a bracket for the start of an option.
    text = re.sub(r"\[.*\]", r"{\g<0>}", text) if is_number else text
    text = f"{{{text}}}" if text.startswith("[") else text
    if cell[1] == "bold" and text:
        return rf"\textbf{{\boldmath {text}}}" if "$" in text else rf"\textbf{{{text}}}"
    return rf"\textcolor{{gray}}{{{text}}}" if cell[1] == "dim" else text


def table(
    header: Sequence[str],
    rows: Sequence[TableRow],
    note: str,
    caption: str | None,
    label: str | None,
) -> str:
    """Return a float, or one longtable for each set of columns that fits the page."""
    top = [] if caption is None else [rf"\caption{{{escaped(caption)}}}"]
    top += [] if label is None else [rf"\label{{{label}}}"]
    texts = zip(
        ["", *header], *([row.name, *(cell for cell, _ in row.cells)] for row in rows), strict=True
    )
    width = sum(max(map(len, column)) + 2 for column in texts)
    n_lines = len(rows) + (len(note) + len(caption or "")) // _FLOAT_WIDTH
    if width <= _FLOAT_WIDTH and n_lines <= _FLOAT_LINES:
        return _float(header, rows, note, top)
    parts = _parts(header, rows)
    if len(parts) > 1 and header[-1] == COMMUNALITY:
        numbers, renamed, key = _numbered(header, rows)
        if len(fewer := _parts(numbers, renamed)) < len(parts):
            header, rows, parts, note = numbers, renamed, fewer, key + note
    lines = [r"{\linespread{1}\footnotesize\setlength{\tabcolsep}{0.25em}"]
    for part in parts:
        lines += _longtable(header, rows, part, top if part is parts[0] else [])
    return "\n".join([*lines, rf"\noindent {_note(note)}\par}}"]) + "\n"


def _note(note: str) -> str:
    return rf"\raggedright\textit{{Note.}} {_breakable(note, 2 * _WORD)}"


def _with_rules(rows: Sequence[TableRow], body: Sequence[str]) -> list[str]:
    """Return the lines of a table's body, with a rule above its footer and each later section."""
    lines = [*body[:1]]
    for (above, row), line in zip(itertools.pairwise(rows), body[1:], strict=True):
        lines += [r"\midrule", line] if row.is_ruled_from(above) else [line]
    return lines


def _float(header: Sequence[str], rows: Sequence[TableRow], note: str, top: list[str]) -> str:
    head = " & ".join(["", *map(escaped, header)])
    body = [" & ".join([escaped(row.name), *map(_cell, row.cells)]) + r" \\" for row in rows]
    lines = [r"\begin{table}", r"\centering", *top, rf"\begin{{tabular}}{{l{'r' * len(header)}}}"]
    lines += [r"\toprule", rf"{head} \\", r"\midrule", *_with_rules(rows, body), r"\bottomrule"]
    return (
        "\n".join([*lines, r"\end{tabular}", "", r"\smallskip", _note(note), r"\end{table}"]) + "\n"
    )


def _parts(header: Sequence[str], rows: Sequence[TableRow]) -> list[dict[int, int]]:
    """Share the columns among the fewest tables, and give each its width in letters.

    Standard errors go below their estimates if the columns do not otherwise fit in one table.
    """

    def widths(separator: str) -> list[int]:
        cells = ([row.cells[j][0] for row in rows] for j in range(len(header)))
        return [
            1
            + max(
                min(max(map(len, name.split(" "))), _WORD),
                *(len(one) for cell in own for one in cell.split(separator)),
            )
            for name, own in zip(header, cells, strict=True)
        ]

    room = _WIDTH - _NAMES
    sizes = widths("\n") if sum(widths("\n")) <= room else widths(" ")
    for count in range(1, len(header) + 1):
        ends = [round(len(header) * k / count) for k in range(count + 1)]
        parts = [{j: sizes[j] for j in range(*span)} for span in itertools.pairwise(ends)]
        if all(sum(part.values()) <= room for part in parts):
            break
    return parts


def _longtable(
    header: Sequence[str], rows: Sequence[TableRow], widths: dict[int, int], top: list[str]
) -> list[str]:
    def line(name: str, cells: Sequence[str]) -> str:
        texts = [rf"\raggedright {name}", *(rf"\raggedleft {cell}" for cell in cells)]
        return " & ".join(texts) + r" \tabularnewline"

    ems = [0.55 * width for width in widths.values()]
    columns = "".join(f"p{{{em - 0.5:.2f}em}}" for em in ems)
    rows = [row for row in rows if not row.is_footer or any(row.cells[j][0] for j in widths)]
    head = [r"\toprule", line("", [_breakable(header[j], _WORD) for j in widths]), r"\midrule"]
    body = [
        line(_breakable(row.name, _NAMES), [_cell(row.cells[j]) for j in widths]) for row in rows
    ]
    return [
        # A longtable counts as a table whether or not it has a caption.
        *([] if top[:1] and top[0].startswith(r"\caption") else [r"\addtocounter{table}{-1}"]),
        rf"\begin{{longtable}}{{@{{}}p{{\dimexpr\linewidth-{sum(ems):.2f}em-1pt}}{columns}@{{}}}}",
        *([*top, r"\\"] if top else []),
        *(*head, r"\endfirsthead", *head, r"\endhead", r"\bottomrule", r"\endfoot"),
        *_with_rules(rows, body),
        r"\end{longtable}",
    ]


def _breakable(text: str, longest: int) -> str:
    """Return text as LaTeX, in which a word of over `longest` letters can be broken anywhere."""
    words = (
        word if len(word) <= longest else "\u200b".join(letters(word)) for word in text.split(" ")
    )
    return escaped(" ".join(words))
