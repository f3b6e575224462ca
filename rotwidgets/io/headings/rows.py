"""Which of a table's first rows hold the names, which the wording, and which are cases."""

import re
from collections import Counter, defaultdict

from ..._checks import listing
from ..._cures import TO_READ, propose
from ..._errors import DataWarning, InputError
from ..cells import DASHES, is_missing, is_word, number, spelled, tidy
from ..grid import Row
from ..options import ReadOptions
from ..table import Note
from ..vocabulary import is_answer, key
from . import exports, numerals
from .exports import Heading

#: LimeSurvey can head a column with "code. wording".
_CODE_AND_TEXT = re.compile(r"[A-Za-z]\w*(?:\[[\w#]+\])*\. (.+)")
#: A word that stands this often in one column is an answer, in whatever language.
_OFTEN = 3


class Top:
    """The first rows of a table, and what they show of its columns.

    A column is `numeric` if it holds values: numbers, or answers in words.
    """

    def __init__(self, rows: list[Row], is_spaced: bool, options: ReadOptions) -> None:
        self.rows, self.is_spaced, self._options = rows, is_spaced, options
        self._own = {key(spelled(word)) for word in options.words()}
        self._answers, self._worded = set[str](), set[int]()
        if not is_spaced:
            self._find_answers()
        with_values = [
            row.cells
            for row in rows
            if any(self._is_value(j, cell) for j, cell in enumerate(row.cells))
        ]
        lengths = Counter(map(len, with_values or [row.cells for row in rows]))
        self.width = max(lengths, key=lambda length: (lengths[length], length))
        votes = Counter[int]()
        for cells in with_values:
            for j, cell in enumerate(cells[: self.width]):
                votes[j] += 0 if is_missing(cell) else 1 if self._is_value(j, cell) else -1
        self.numeric = [j for j in range(self.width) if votes[j] > 0]

    def _find_answers(self) -> None:
        words = defaultdict[int, Counter[str]](Counter)
        for row in self.rows[1:]:
            for j, cell in enumerate(row.cells):
                if is_word(cell):
                    words[j][cell] += 1
        for counts in words.values():
            self._answers |= {
                word
                for word, count in counts.items()
                if count >= _OFTEN or (len(counts) <= 25 and self._is_known(word))
            }
        # One word alone shows nothing: a ticked box often repeats its column's name.
        self._worded = {j for j, counts in words.items() if len(self._answers & set(counts)) > 1}

    def _is_known(self, word: str) -> bool:
        return is_answer(word) or (bool(self._own) and key(word) in self._own)

    def _is_value(self, j: int, cell: str) -> bool:
        if number(cell) is not None:
            return True
        return j in self._worded and (cell in self._answers or self._is_known(cell))

    def count(self, cells: list[str]) -> tuple[int, int]:
        """The values and the other words that a row has in the numeric columns."""
        found = [(j, cells[j]) for j in self.numeric if j < len(cells) and not is_missing(cells[j])]
        n_values = sum(self._is_value(j, cell) for j, cell in found)
        return n_values, len(found) - n_values

    def are_answers(self, cells: list[str]) -> bool:
        """Whether a row with words in numeric columns is still a case, such as a refusal."""
        words = [cells[j] for j in self.numeric if j < len(cells) and is_word(cells[j])]
        return bool(words) and all(map(self._is_known, words))

    def is_like_a_case(self, cells: list[str]) -> bool:
        """Whether a row without values is a case that stopped early, and not a remark."""
        shapes = Counter(_shape(row.cells[0]) for row in self.rows)
        begins_alike = shapes[_shape(cells[0])] > max(len(self.rows) / 2, 2)
        return self.are_answers(cells) or (begins_alike and any(map(str.isdigit, cells[0])))

    def heading(self, notes: list[Note]) -> Heading:
        """What stands above the cases. Its names are empty if the table has none."""
        header = self._options.header
        if header is False:
            return Heading([], [], 0)
        if not self.is_spaced and (known := exports.recognized(self.rows, bool(header))):
            return known
        at = 0 if header else self._likeliest_header()
        start = self._first_case() if at is None else at + 1
        while at is not None and start < len(self.rows) - 1 and self._is_caption(start):
            start += 1
        notes += self._warnings(at, start)
        if at is None:
            notes += numerals.heading_notes(self.rows[start:], self.numeric, self._options)
            return Heading([], [], start)
        names = self._names(at, start)
        return Heading(names, self._wording(at, start, names), start, self._are_labelled(at, start))

    def _warnings(self, at: int | None, start: int) -> list[Note]:
        size = len(self.rows[at].cells) if at is not None else self.width
        skipped = [
            row.line
            for k, row in enumerate(self.rows[:start])
            if k != at
            and (
                (at is not None and k > at)
                or self.count(row.cells)[0] > 1
                or (len(row.cells) == size > 1 and distinct(row.cells) == size)
            )
        ]
        notes = []
        if at is not None and not self._options.header and self._has_odd_numbers(at):
            notes.append(
                DataWarning(
                    f"Line {self.rows[at].line} mixes words and numbers, and was read as the "
                    "columns' names.",
                    "If it is a case, use " + self._options.spelled(header=False) + ".",
                    option="header",
                )
            )
        if skipped:
            cure = "" if at is None else self._cure_for_cases(self.rows[at + 1 : start])
            where = "" if at is None else f" The names were taken from line {self.rows[at].line}."
            notes.append(
                DataWarning(
                    f"{lines_were(skipped)} left out, as a heading and not a case, so the cases "
                    f"are numbered from 0 after it.{where}",
                    cure
                    or (
                        "If that is wrong, give "
                        + propose(header=..., skiprows=...)
                        + TO_READ
                        + "."
                    ),
                    option="na_values" if cure else "header",
                )
            )
        return [Note(note) for note in notes]

    def _cure_for_cases(self, rows: list[Row]) -> str:
        """The fix that keeps rows under the names as cases, if they have few words. Else ""."""
        cells = (row.cells[j] for row in rows for j in self.numeric if j < len(row.cells))
        filled = [cell for cell in cells if cell]
        words = list(dict.fromkeys(filled))
        are_few = 0 < len(words) <= max(len(filled) / 2, 1)
        return cure_for_case(words, self._options) if are_few else ""

    def _wording(self, at: int, start: int, names: list[str]) -> list[str]:
        """The wordiest other line of the heading that has something of its own for most columns."""
        others = [
            cells
            for k, (_, cells) in enumerate(self.rows[:start])
            if k != at
            and abs(len(cells) - len(names)) <= 1 - self.is_spaced
            and sum(map(is_word, cells)) > len(names) / 2
            and not cells[-1].startswith("{")
            and (k > at or (distinct(cells) > 0.8 * len(names) and _are_phrases(cells)))
        ]
        if others:
            cells = max(others, key=lambda cells: sum(map(len, cells)))
            return [tidy(cell) if is_word(cell) else "" for cell in [*cells, ""][: len(names)]]
        coded = [_CODE_AND_TEXT.fullmatch(name) for name in names]
        if sum(map(bool, coded)) < 0.8 * len(names):
            return [""] * len(names)
        return [found[1] if found else "" for found in coded]

    def _cases(self, start: int) -> list[list[str]]:
        return [row.cells for row in self.rows[start:] if len(row.cells) == self.width]

    def _are_labelled(self, at: int, start: int) -> bool:
        """Whether each case begins with a label that has no heading, as from R's write.table."""
        cases = self._cases(start)
        if len(self.rows[at].cells) != self.width - 1 or not any(cells[-1] for cells in cases):
            return False
        labels = [cells[0] for cells in cases]
        return len(set(labels)) == len(labels) and all(x.isdigit() or is_word(x) for x in labels)

    def _names(self, at: int, start: int) -> list[str]:
        """The names in row `at`, with "" for a column that has none."""
        line, cells = self.rows[at]
        names = [tidy(cell) for cell in cells]
        if names[0] in ("#", "%", "!") and self.is_spaced and len(names) == self.width + 1:
            return names[1:]
        if not names[0].startswith("# of "):
            names[0] = names[0].removeprefix("# ")
        if self._are_labelled(at, start):
            return ["", *names]
        cases = self._cases(start)
        filled = max((j + 1 for cells in cases for j, cell in enumerate(cells) if cell), default=0)
        if len(names) < filled or (self.is_spaced and len(names) != self.width):
            raise InputError(
                f"Line {line} has {len(names)} names, but the rows have {self.width} values.",
                "Give each column one name (in quotes if it has a space or a comma), or settle "
                "the layout with "
                + propose(
                    "rw.read(path, delimiter=, header=, skiprows=)",
                    delimiter=...,
                    header=...,
                    skiprows=...,
                )
                + ".",
                option="delimiter",
            )
        return names

    def _first_case(self) -> int:
        """The first row that is not a title."""
        for k, row in enumerate(self.rows):
            numbers, words = self.count(row.cells)
            is_full = len(row.cells) == self.width and not words
            if (numbers and is_full) or numbers > len(self.numeric) / 2:
                return k
            if not any(map(is_word, row.cells)):
                return k
        return 0

    def _likeliest_header(self) -> int | None:
        if not self.numeric:
            return max(range(min(len(self.rows), 20)), key=lambda k: self._fullness(k, self.width))
        half, wordy = len(self.numeric) / 2, []
        for k, row in enumerate(self.rows):
            numbers, words = self.count(row.cells)
            fits = not self.is_spaced or abs(len(row.cells) - self.width) <= 1
            if numbers > half and (fits or not words):
                break
            if words >= half and fits and distinct(row.cells) >= min(self.width, 2):
                wordy.append(k)
        first = self._first_case()
        if wordy:
            most = min(max(distinct(self.rows[k].cells) for k in wordy), self.width)
            return max(wordy, key=lambda k: self._merit(k, most))
        if self._is_numbered(first):
            return first
        cells = self.rows[first].cells
        if self.count(cells)[1] and distinct(cells) >= len(cells) - 1:
            return first
        if self.is_spaced and first and len(self.rows[first - 1].cells) > self.width + 1:
            # Names with spaces in them, or a long title: `names` refuses to guess.
            parts = [cell for cell in self.rows[first - 1].cells if is_word(cell)]
            if len(parts) >= self.width and len(set(parts)) < len(parts):
                return first - 1
        return None

    def _fullness(self, k: int, most: int) -> float:
        """Row k's distinct cells as a share of `most`, capped to ignore a few repeats."""
        return min(distinct(self.rows[k].cells) / most, 0.8)

    def _merit(self, k: int, most: int) -> tuple[float, bool, bool, bool, int]:
        """Score row k as the header: names are distinct, fill the width, and are seldom phrases."""
        cells = self.rows[k].cells
        is_comment = cells[0].startswith(("#", "{"))
        return (
            self._fullness(k, most),
            not is_comment,
            len(cells) == self.width,
            not _are_phrases(cells),
            min(distinct(cells), self.width),
        )

    def _is_numbered(self, k: int) -> bool:
        """Whether row k names the columns 0, 1, 2, ... or 2019, 2020, 2021, ..."""
        line, cells = self.rows[k]
        places = [j for j in self.numeric if j < len(cells) and number(cells[j])]
        if len(places) < 2 or not all(cells[j].isascii() and cells[j].isdigit() for j in places):
            return False
        run = [int(cells[j][:18]) for j in places]
        if run != list(range(run[0], run[0] + len(run))):
            return False
        below = [
            found.value(None)
            for row in self.rows[k + 1 :]
            for j in places
            if j < len(row.cells) and (found := number(row.cells[j]))
        ]
        low, high = min(below, default=0), max(below, default=0)
        is_apart = sum(not low <= value <= high for value in run) > (len(below) < 100)
        if self.count(cells)[1] or (not cells[0] and 0 in self.numeric and run[0] <= 1):
            return True
        if len(run) > 2 and (is_apart or all(value % 1 for value in below[: 5 * len(run)])):
            return True
        if run[0] > 1 or (len(run) == 2 and not any(value % 1 for value in below)):
            return False
        raise InputError(
            f"Line {line} ({', '.join(cells[:4])}, ...) could be the columns' names or the first "
            "case.",
            "Say which with "
            + propose("rw.read(path, header=True)", header=True)
            + " or "
            + propose(header=False)
            + ".",
            option="header",
        )

    def _is_caption(self, k: int) -> bool:
        """Whether row k, under the names, gives units or the wording of the questions."""
        cells = self.rows[k].cells
        numbers, words = self.count(cells)
        dashes = [cell for cell in cells if cell]
        if len(dashes) > 1 and set(dashes) <= DASHES:
            # Where a dash marks other missing values, a row of them is a case with no answers.
            is_code = not self._own.isdisjoint(dashes)
            return not (is_code or any(set(dashes) & set(row.cells) for row in self.rows[k + 1 :]))
        # A rare word among answers in words is no sign of a heading, but one among numbers is.
        plain = [cells[j] for j in self.numeric if j < len(cells) and j not in self._worded]
        is_wordy = any(map(is_word, plain)) or words > len(self.numeric) / 2
        return not numbers and is_wordy and not self.are_answers(cells)

    def _has_odd_numbers(self, k: int) -> bool:
        numbers, words = self.count(self.rows[k].cells)
        return numbers > words > 0 and not self._is_numbered(k)


def cure_for_case(words: list[str], options: ReadOptions) -> str:
    """How to keep a row that has only these `words`, and was taken for part of the heading."""
    start = "If that is a case with no answers,"
    if isinstance(options.na_values, dict):
        return f"{start} add {listing(words)} to " + propose(na_values=...) + " for each column."
    return f"{start} use " + options.with_missing({None: words}) + "."


def _shape(cell: str) -> str:
    """What all times, or all numbered identifiers, of one column have in common."""
    return re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "0", cell))


def _are_phrases(cells: list[str]) -> bool:
    return sum(" " in cell for cell in cells) > len(cells) / 2


def distinct(cells: list[str]) -> int:
    """The number of different cells that are not empty."""
    return len(set(cells) - {""})


def lines_were(lines: list[int]) -> str:
    """The start of a sentence about some lines."""
    if len(lines) == 1:
        return f"Line {lines[0]} was"
    more = f" and {len(lines) - 5:,} more" if len(lines) > 5 else ""
    return f"Lines {', '.join(map(str, lines[:5]))}{more} were"
