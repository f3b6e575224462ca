"""Which of a file's tables to read: a workbook's sheets, or the data frames in a file of R's."""

from ..._checks import listing, suggestion
from ..._cures import propose
from ..._errors import DataWarning, InputError
from ..options import ReadOptions
from ..table import Note


def choose(
    names: list[str], likely: list[str], options: ReadOptions, what: str, which: str
) -> tuple[str, list[Note]]:
    """The table that `sheet` names, or else the first `likely` one, with a note on the others."""
    sheet = options.sheet
    if sheet in names:
        return str(sheet), []
    if isinstance(sheet, int) and sheet < len(names):
        return names[sheet], []
    if sheet is not None:
        raise InputError(
            f"It has no {what} {sheet!r}.",
            f"{suggestion(sheet, names)} Give ".lstrip()
            + propose(sheet=...)
            + f" one of {listing(names, 20)}, or a position "
            "counted from 0.",
            option="sheet",
        )
    warning = DataWarning(
        f"The file has several {what}s with data: {listing(likely)}. {which} of them was read.",
        "Say which you mean, as in " + options.spelled(sheet=likely[0]) + ".",
        option="sheet",
    )
    return likely[0], [Note(warning)] if len(likely) > 1 else []
