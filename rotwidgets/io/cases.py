"""Which of the rows under a heading are cases."""

import re

import numpy as np
import pandas as pd

from .._cures import TO_READ, propose
from .._errors import DataWarning, InputError
from .body import Body
from .cells import REMARK, is_word, spelled
from .grid import SPACES
from .headings.rows import Top, distinct, lines_were
from .table import Note

#: The last rows, among which remarks and totals are sought.
_FOOT = 12
_RULE = re.compile(r"[\0\x1a]+|```\w*|[-=_:+─]{3,}")
_SUMMARY = re.compile(
    r"(?:(?:grand )?totals?|sum|summe|gesamt|means?|average|mittelwert|median|sd|std\.? ?dev\w*):?",
    re.IGNORECASE,
)


def is_ruled(cells: list[str], is_drawn: bool) -> bool:
    """Whether a row is blank or a rule. A rule has several cells only if the table `is_drawn`."""
    filled = [cell for cell in map(str.strip, cells) if cell]
    return (len(cells) < 2 or (is_drawn and bool(filled))) and all(map(_RULE.fullmatch, filled))


class CaseRows:
    """The rows of a body that are cases, each known by its position in the body.

    Attributes
    ----------
    filled
        The positions of the cases that have any value.
    is_filled
        The same as a mask of all cases, which are numbered as pandas numbers them.
    """

    def __init__(self, body: Body, top: Top, is_drawn: bool, notes: list[Note]) -> None:
        self._body, self._top, self._is_drawn = body, top, is_drawn
        is_filled = np.ones(len(body.frame), bool)
        is_filled[_empty_rows(body.frame)] = False
        for at, cells in body.others.items():
            is_filled[at] = any(map(str.strip, cells)) and not is_ruled(cells, is_drawn)
        filled = np.flatnonzero(is_filled)
        self.filled = filled[: len(filled) - self._n_in_foot(filled[1:][-_FOOT:], notes)]
        if not len(self.filled):
            raise InputError("It has no rows of data.", "Save or export the data again.")
        has_foot = len(self.filled) < len(filled) or max(body.others, default=0) > filled[-1]
        self._stop = self.filled[-1] + 1 if has_foot else len(is_filled)
        self.is_filled = is_filled[: self._stop]

    def line(self, k: int) -> int:
        """The line of the k-th filled case."""
        return self._body.lines([self.filled[k]])[0]

    def _cells(self, at: int) -> list[str]:
        cells = self._body.others.get(at) or self._body.frame.iloc[at]
        return ["" if pd.isna(cell) else spelled(cell).strip() for cell in cells]

    def _n_in_foot(self, last: np.ndarray, notes: list[Note]) -> int:
        """How many of the `last` rows are rules, remarks or named totals."""
        found: dict[str, list[int]] = {}
        labels = [row.cells[0] for row in self._top.rows]
        for at in reversed(last.tolist()):
            cells = self._cells(at)
            if is_ruled(cells, self._is_drawn):
                kind = ""
            elif _SUMMARY.fullmatch(cells[0]) and labels.count(cells[0]) < 2 and at > 4:
                kind = "a summary of the rows above"
            elif _is_remark(cells, self._top):
                kind = "a remark under the table"
            else:
                break
            found.setdefault(kind, []).insert(0, at)
        summaries = found.get("a summary of the rows above", [])
        if len(found) == len(summaries) == 1 and len(self._cells(summaries[0])[0]) < 3:
            return 0  # Alone, "SD" may be somebody's initials, or an answer.
        for kind in filter(None, found):
            lines = lines_were(self._body.lines(found[kind]))
            notes.append(Note(DataWarning(f"{lines} left out, as {kind}.")))
        return sum(map(len, found.values()))

    def check_lengths(self, width: int, delimiter: str | None, notes: list[Note]) -> None:
        """Refuse a case with more than `width` values, and note those with fewer."""
        frame, others = self._body.frame, self._body.others
        lengths, is_long = np.full(len(frame), frame.shape[1]), np.ones(len(frame), bool)
        is_long[_empty_rows(frame.iloc[:, width:])] = False
        for at, cells in others.items():
            lengths[at], is_long[at] = len(cells), any(map(str.strip, cells[width:]))
        lengths, is_long = lengths[self.filled], is_long[self.filled]
        is_short = lengths < width
        for k in np.flatnonzero(is_long | (is_short & (delimiter == SPACES)))[:1]:
            fact = f"Line {self.line(k)} has {lengths[k]} values instead of {width}."
            if not is_long[k]:
                cure = (
                    "Where spaces separate the values, a missing one needs a mark such as a point."
                )
                raise InputError(fact, cure)
            raise InputError(
                fact,
                "Correct it: text or a decimal comma may need quotes. If the values were split "
                "wrongly, give " + propose(delimiter=...) + TO_READ + ".",
                option="delimiter",
            )
        if is_short.any():
            warning = DataWarning(
                f"{lines_were(self._body.lines(self.filled[is_short].tolist()))} short "
                f"({lengths[is_short][0]} values instead of {width}), and the last columns were "
                "taken as missing there.",
                "Check that the file is complete and that no value has slipped into the wrong "
                "column.",
            )
            notes.append(Note(warning))

    def columns(self) -> list[pd.Series]:
        """The cells of the filled cases, by column."""
        columns = self._body.columns(int(self._stop))
        if len(self.filled) == self._stop:
            return columns
        return [column.take(self.filled).reset_index(drop=True) for column in columns]


def _empty_rows(frame: pd.DataFrame) -> np.ndarray:
    places = np.arange(len(frame))
    for j in range(frame.shape[1]):
        if len(places):
            column = frame.iloc[:, j]
            places = places[(column if j == 0 else column.take(places)).isna().to_numpy()]
    return places


def _is_remark(cells: list[str], top: Top) -> bool:
    numbers, words = top.count(cells)
    if not (top.numeric and is_word(cells[0])):
        return False
    if top.is_spaced and len(cells) != top.width:
        return words > numbers
    is_prose = top.is_spaced or cells[0].count(" ") > 2 or bool(REMARK.match(cells[0]))
    is_unlike = distinct(cells) < max(top.width, 2) and not top.is_like_a_case(cells)
    return not numbers and (words > 0 or is_prose) and is_unlike
