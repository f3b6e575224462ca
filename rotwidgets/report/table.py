"""A table of loadings for a paper."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .. import _checks
from .._errors import DataWarning, InputError, announce
from ..analysis.rotated import Rotated
from . import html, latex, wording
from .latex_text import unknown
from .numbers import cells, number
from .summaries import about_design, about_units, analysed, kept_gaps, source_of_errors
from .summary import text_table
from .text import as_html, printable, without_math


@dataclass(frozen=True, repr=False, eq=False)
class Table:
    """A table for a paper, from a solution or a multiverse. It shows itself in a notebook.

    Examples
    --------
    >>> table = rw.efa(rw.datasets.physical8(), 2).rotate("varimax").table()
    >>> table.to_latex().splitlines()[0]
    '\\\\begin{table}'
    """

    _cells: pd.DataFrame
    _dimmed: np.ndarray
    _n_variables: int
    _note: str
    #: That of each row, or nothing if none has any.
    _wording: tuple[str, ...] = ()

    def to_frame(self) -> pd.DataFrame:
        """The cells as text, for a spreadsheet or a word processor.

        The index holds the names. Any wording is in a first column, "Wording".

        Examples
        --------
        >>> rw.efa(rw.datasets.physical8(), 2).rotate("varimax").table().to_frame().shape
        (9, 3)
        """
        frame = self._cells.copy()
        if self._wording:
            frame.insert(0, "Wording", list(self._wording), allow_duplicates=True)
        return frame

    def _rows(self) -> list[tuple[str, list[tuple[str, bool]]]]:
        rows = zip(self._cells.index, self._cells.to_numpy(), self._dimmed.tolist(), strict=True)
        return [(str(label), list(zip(row, dim, strict=True))) for label, row, dim in rows]

    def to_html(self) -> str:
        """The table as HTML, which can be pasted into a word processor.

        Examples
        --------
        >>> "opacity" in rw.efa(rw.datasets.physical8(), 2).rotate("varimax").table().to_html()
        True
        """
        marks = np.where(self._dimmed, "dim", "").tolist()
        rules = (0, self._n_variables)
        table = html.frame(self._cells, wording=self._wording, marks=marks, rules=rules)
        return without_math(f"{table}<p><i>Note.</i> {as_html(self._note)}</p>")

    _repr_html_ = to_html

    def to_latex(self, *, caption: str | None = None, label: str | None = None) -> str:
        """The table as LaTeX. It needs the packages booktabs and, for dimmed loadings, xcolor.

        `caption` is plain text, and `label` is the key for referring to the table.

        A table that is too wide for the page is set in smaller type, with its names wrapped and if
        need be its standard errors below the estimates. One that is still too wide, or too long,
        continues in further floats.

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
        texts = self._wording or [""] * len(self._cells)
        rows = [
            latex.TableRow(printable(wording.with_name(name, text)), row, i >= self._n_variables)
            for i, ((name, row), text) in enumerate(zip(self._rows(), texts, strict=True))
        ]
        caption = None if caption is None else printable(caption)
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


def _block(solution: Rotated, name: str, with_errors: bool, digits: int) -> pd.DataFrame:
    errors = solution.labelled(name, solution.error(name)) if with_errors else None
    return cells(solution.labelled(name, solution.estimate(name)), errors, digits)


def _note(solution: Rotated, with_errors: bool, small: str, threshold: float) -> str:
    fitted, said = solution.fitted, []
    if fitted is not None:
        said += [f"{fitted.model.description}, {analysed(fitted)}, N = {fitted.moments.n_obs}."]
        said += kept_gaps(fitted) + about_design(fitted) + about_units(solution)
    said.append(f"Rotation: {solution.label}.")
    if fitted is not None and with_errors:
        said.append(source_of_errors(fitted))
    if small != "show":
        fate = "grey" if small == "dim" else "not shown"
        said.append(f"Standardized loadings below {threshold:g} in size are {fate}.")
    # A paper's readers need a warning's fact, but not its cure.
    return " ".join([*said, *dict.fromkeys(note.fact for note in solution.notes)])


def loading_table(
    solution: Rotated,
    sort: bool,
    threshold: float,
    small: str,
    se: bool,
    digits: int,
    labels: wording.Labelling,
) -> Table:
    texts = wording.of(solution, labels)
    sort, digits = _checks.flag("sort", sort), _checks.whole("digits", digits, 0, 15)
    threshold = _checks.real("threshold", threshold, 0, 1)
    small = _checks.choice("small", small, ("dim", "hide", "show"))
    with_errors = _checks.flag("se", se) and solution.has_errors
    factors, communalities = solution.factors, solution.estimate("communalities")
    text = _block(solution, "loadings", with_errors, digits)
    body = np.column_stack([text, [number(value, digits) for value in communalities]])
    deviations = np.sqrt(communalities + solution.estimate("uniquenesses"))
    sizes = np.abs(solution.estimate("loadings")) / deviations[:, None]
    faint = np.column_stack([sizes < threshold, np.zeros(len(sizes), dtype=bool)])
    body[faint & (small == "hide")] = ""
    order = (
        np.lexsort((-sizes.max(axis=1), sizes.argmax(axis=1))) if sort else np.arange(len(sizes))
    )

    names = [*text.index[order], "Variance"]
    worded = [*(texts.get(name, "") for name in text.index[order]), ""]
    footer = [[*(number(value, digits) for value in solution.estimate("variance")), ""]]
    if "cross_loadings" in solution.blocks:
        crossing = _block(solution, "cross_loadings", with_errors, digits)
        names += [f"Cross-loading of {name}" for name in crossing.index]
        worded += [texts.get(name, "") for name in crossing.index]
        footer += [[*row, ""] for row in crossing.to_numpy()]
    if solution.rotation.oblique:
        phi = _block(solution, "phi", with_errors, digits).to_numpy()
        # The variances of jointly rotated factors are estimates too.
        own = int(not solution.is_separate)
        for j in range(1 - own, len(factors)):
            names.append((latex.COVARIANCE if own else latex.CORRELATION).format(factors[j]))
            worded.append("")
            footer.append([*phi[j, : j + own], *[""] * (len(factors) - j - own + 1)])

    frame = pd.DataFrame(
        [*body[order], *footer], names, [*factors, latex.COMMUNALITY], dtype=object
    )
    dimmed = np.pad(faint[order] & (small == "dim"), ((0, len(footer)), (0, 0)))
    note = _note(solution, with_errors, small, threshold)
    return Table(frame, dimmed, len(sizes), note, tuple(worded) if any(worded) else ())
