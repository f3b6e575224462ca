"""Which of a sample's other columns could be weights, clusters, strata or groups."""

from collections.abc import Collection, Hashable

import pandas as pd

from ..._checks import shortened
from ...data import Sample
from ...data.provenance import frame_of
from ...report.text import printable
from ...splitting import least_cases

#: Dropdown values for no column, and for values that were passed directly, not as a column.
NONE, GIVEN = "none", "given"
MOST_GROUPS = 50
#: A column with fractions and more values than this is a score, and names no groups.
_MOST_FRACTIONS = 10
LABELS = {"case_weights": "Case weights", "cluster": "Clusters", "strata": "Strata"}


def _suits(option: str, column: pd.Series) -> bool:
    if option == "case_weights":
        return column.dtype.kind in "biuf"
    try:
        n_values = column.nunique()
    except TypeError:
        return False
    if option != "by":
        return 2 <= n_values <= len(column) // 2
    is_score = column.dtype.kind == "f" and (column % 1 > 0).any()
    return 2 <= n_values <= (_MOST_FRACTIONS if is_score else MOST_GROUPS)


class Columns:
    """The columns on offer for each argument, by position, since a name may be of any type."""

    def __init__(self, sample: Sample | None) -> None:
        self.sample = sample
        self._known: dict[tuple[str, int], bool] = {}

    def offer(
        self, option: str, analysed: Collection[Hashable], kept: object = None
    ) -> dict[object, str]:
        """Return the suitable columns that are not `analysed`, and always `kept`."""
        choices: dict[object, str] = {NONE: "None"}
        if self.sample is None or self.sample.is_matrix:
            return choices
        frame, analysed = frame_of(self.sample), set(analysed)
        for j, name in enumerate(self.sample.columns):
            if name not in analysed and (option, j) not in self._known:
                self._known[option, j] = _suits(option, frame.iloc[:, j])
            if j == kept or (name not in analysed and self._known[option, j]):
                choices[j] = shortened(printable(name), 40)
        return choices | ({GIVEN: "As given"} if kept == GIVEN else {})

    def with_too_many_groups(self) -> list[Hashable]:
        """Return the columns of text that name large groups, but too many to offer."""
        if self.sample is None:
            return []
        frame, found = frame_of(self.sample), []
        for (option, j), suits in self._known.items():
            if option == "by" and not suits and frame.dtypes.iloc[j].kind == "O":
                sizes = frame.iloc[:, j].astype(str).value_counts()
                if len(sizes) > MOST_GROUPS and sizes.iloc[1] >= least_cases(0):
                    found.append(self.sample.columns[j])
        return found

    def choice_of(self, value: object) -> object:
        """Return the choice that stands for an argument's value."""
        if value is None or value is False or self.sample is None:
            return NONE
        if isinstance(value, Hashable) and value in self.sample.columns:
            return self.sample.columns.index(value)
        return GIVEN

    def name_of(self, choice: object) -> Hashable:
        """Return the name of a chosen column, or None."""
        return self.sample.columns[choice] if self.sample and isinstance(choice, int) else None
