"""A table for a paper, and its export to a data frame, HTML, LaTeX and Word."""

import operator
import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import _checks
from .._errors import DataWarning, InputError, announce
from ..postestimation.solution.blocks import index_of
from . import html, latex, word, wording
from .latex_text import unknown
from .numbers import about_marks, with_minus
from .summary import text_table
from .text import printable, without_math


@dataclass(frozen=True, repr=False, eq=False)
class Table:
    """A table for a paper, from the `table()` of a result. It shows itself in a notebook.

    Examples
    --------
    >>> table = rw.efa(rw.datasets.physical8(), 2).rotate("varimax").table()
    >>> table.to_latex().splitlines()[0]
    '\\\\begin{table}'
    """

    _cells: pd.DataFrame
    #: For each cell "dim", "bold" or "".
    _marks: np.ndarray
    _n_variables: int
    _note: str
    #: The item wording of each row, or empty if no row has any.
    _wording: tuple[str, ...] = ()
    #: Only a table in APA style has a title of its own, and shows a heading above its names.
    _title: str = ""
    _stub: str = "Variable"
    #: The rows that head a section.
    _headings: tuple[int, ...] = ()

    def to_frame(self) -> pd.DataFrame:
        """Give the cells as text, for a spreadsheet or a word processor.

        Returns
        -------
        DataFrame
            The table's rows and columns, with the rows' names as its index. Any wording of the
            items is in a first column, `Wording`.

        Examples
        --------
        >>> rw.efa(rw.datasets.physical8(), 2).rotate("varimax").table().to_frame().shape
        (9, 3)
        """
        frame = self._cells.copy()
        if self._wording:
            frame.insert(0, "Wording", list(self._wording), allow_duplicates=True)
        return frame

    def _rows(self) -> list[latex.TableRow]:
        """Each row under its name and wording."""
        texts, rows = self._wording or [""] * len(self._cells), []
        for i, name in enumerate(self._cells.index):
            cells = list(zip(self._cells.iloc[i], self._marks[i].tolist(), strict=True))
            label = printable(wording.with_name(name, texts[i]))
            rows.append(latex.TableRow(label, cells, i >= self._n_variables, i in self._headings))
        return rows

    def _caption(self, caption: str | None) -> str | None:
        return self._title or None if caption is None else printable(caption) or None

    def to_docx(self, path: Any, *, caption: str | None = None, number: int | str = 1) -> None:
        """Save the table as a Word document, in which it can be edited like any other.

        If it is too wide it gets smaller type, then a landscape page, and at last several parts.

        Parameters
        ----------
        path : str, Path or binary file
            Where to write, such as `"loadings.docx"`.
        caption : str, optional
            The table's title, in plain text. It replaces an APA table's own.
        number : int or str
            The table's number, as in "Table 1".

        Examples
        --------
        >>> import io
        >>> file = io.BytesIO()  # Or a path, such as "loadings.docx".
        >>> rw.efa(rw.datasets.physical8(), 2).rotate("varimax").table(style="apa").to_docx(file)
        >>> file.getvalue()[:2]
        b'PK'
        """
        word.save(word.document([self._for_word(caption, number)]), path)

    def _for_word(self, caption: str | None, number: int | str) -> word.WordTable:
        header = [self._stub, *map(printable, self._cells.columns)]
        heading = f"Table {printable(number)}", self._caption(caption) or ""
        return word.WordTable(*heading, header, self._rows(), printable(self._note))

    def to_html(self, *, caption: str | None = None) -> str:
        """Give the table as HTML, which can be pasted into a word processor.

        Parameters
        ----------
        caption : str, optional
            The table's title, in plain text. It replaces an APA table's own.

        Returns
        -------
        str
            A fragment of HTML.

        Examples
        --------
        >>> "opacity" in rw.efa(rw.datasets.physical8(), 2).rotate("varimax").table().to_html()
        True
        """
        cells, texts, look = self._cells, self._wording, html.INLINE
        if self._title:
            names = pd.Index([row.name for row in self._rows()], name=self._stub)
            cells, texts, look = cells.map(with_minus).set_axis(names), (), html.APA
        marks, rules = self._marks.tolist(), (0, self._n_variables, *self._headings)
        table = html.frame(cells, wording=texts, marks=marks, rules=rules, look=look)
        return without_math(html.captioned(table, self._caption(caption), self._note))

    _repr_html_ = to_html

    def to_latex(self, *, caption: str | None = None, label: str | None = None) -> str:
        """Give the table as LaTeX.

        A table that is too wide for the page is set in smaller type, with its names wrapped and if
        need be its standard errors below the estimates. One that is still too wide, or too long,
        continues in further floats.

        Parameters
        ----------
        caption : str, optional
            The table's title, in plain text. It replaces an APA table's own.
        label : str, optional
            The key for referring to the table.

        Returns
        -------
        str
            LaTeX that needs the packages booktabs, longtable and xcolor.

        Notes
        -----
        pdflatex sets accents, Greek letters, quotes, dashes and the usual signs. Other scripts,
        such as Cyrillic, Arabic or Chinese, are left as they are, with a `DataWarning` and a
        comment on top. Compile those with xelatex or lualatex, the package fontspec, and a font
        that has the letters.

        Examples
        --------
        >>> "toprule" in rw.efa(rw.datasets.physical8(), 2).rotate("varimax").table().to_latex()
        True
        """
        if label is not None and not re.fullmatch(r"[A-Za-z0-9:._-]+", str(label)):
            raise InputError("label may hold only letters, digits and : . _ -", option="label")
        header = list(map(printable, self._cells.columns))
        rows, caption = self._rows(), self._caption(caption)
        code = latex.table(header, rows, printable(self._note), caption, label)
        said = [*header, *(row.name for row in rows), caption or "", self._note]
        said += dict.fromkeys(self._cells.to_numpy().flat)
        foreign = dict.fromkeys(letter for text in said for letter in unknown(text))
        if not foreign:
            return code
        advice = (
            f"pdflatex cannot set some letters in this table ({_checks.listing(foreign, 4)}).",
            "Compile it with xelatex or lualatex, after \\usepackage{fontspec} and",
            "\\setmainfont{...} with a font that has them.",
        )
        announce([DataWarning(advice[0], " ".join(advice[1:]))])
        return "".join(f"% {line}\n" for line in advice) + code

    def __repr__(self) -> str:
        return f"{text_table(self._cells, self._wording)}\nNote. {printable(self._note)}"


class TextRow(NamedTuple):
    """A row's name, its cells from the left, its wording, and each cell's mark if any has one."""

    name: Hashable
    cells: Sequence[str]
    wording: str = ""
    marks: Sequence[str] = ()


def table_of(
    header: Sequence[Hashable],
    body: Sequence[TextRow],
    footer: Sequence[TextRow],
    note: str,
    title: str = "",
    stub: str = "Variable",
) -> Table:
    """A table that is given a `title` is in APA style. A row without cells heads a section."""

    def filled(texts: Sequence[str]) -> list[str]:
        return [*texts, *[""] * (len(header) - len(texts))]

    rows = [*body, *footer]
    names = index_of(tuple(row.name for row in rows))
    cells = pd.DataFrame(
        [filled(row.cells) for row in rows], names, index_of(tuple(header)), dtype=object
    )
    marks, texts = np.array([filled(row.marks) for row in rows]), tuple(r.wording for r in rows)
    note = " ".join(
        [note, *about_marks([*cells.to_numpy().ravel(), *re.split("[;.] ", f"{note} ")])]
    )
    headings = tuple(at for at, row in enumerate(body) if not row.cells)
    return Table(cells, marks, len(body), note, texts if any(texts) else (), title, stub, headings)


def for_word(table: Table, caption: str | None, number: int) -> word.WordTable:
    """The table as a part of a longer document. A `caption` replaces its title."""
    return operator.methodcaller("_for_word", caption, number)(table)
