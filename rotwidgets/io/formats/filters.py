"""Filters that a file has switched on. They are not applied, so users are told."""

from ..._errors import DataWarning
from ..table import Loaded, Note

#: The variable that SPSS makes for "Select Cases". Whether it is in force is not saved.
SPSS_FILTER = "filter_$"


def note(table: Loaded, name: str, is_certain: bool = True) -> None:
    """Note that the column `name`, which is 1 for the cases that it keeps, leaves some out."""
    n_kept, n_cases = int((table.frame[name] == 1).sum()), len(table.frame)
    if n_kept < n_cases:
        state = "switched on" if is_certain else "that may have been switched on"
        warning = DataWarning(
            f"The file has a filter {state}, which keeps {n_kept:,} of its {n_cases:,} cases. It "
            "is not applied here: all cases are analysed.",
            "To apply it, take frame = rw.read(path).to_frame() and analyse "
            f"frame[frame[{name!r}] == 1].",
        )
        table.notes.append(Note(warning))
