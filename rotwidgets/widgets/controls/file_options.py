"""The controls for the options of `rw.read`."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from ..._errors import InputError
from . import basic as controls


def _parts(text: str) -> list[str]:
    return [part.strip() for part in text.split(";") if part.strip()]


def _codes(text: str) -> list[float | str]:
    """Parse missing-value codes separated by semicolons or, if numbers, by spaces or commas."""
    codes: list[float | str] = []
    for part in _parts(text):
        words = part.replace(",", " ").split()
        numbers = [float(word) for word in words if re.fullmatch(r"[+-]?\d+(\.\d+)?", word)]
        codes += numbers if len(numbers) == len(words) else [part]
    return codes


def _whole(what: str, example: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        if not text.isdecimal():
            raise InputError(f"{what} must be a whole number such as {example}, not {text!r}.")
        return int(text)

    return read


class FileOption(NamedTuple):
    """An option that is typed, with a `hint` and a way to `read` it, or that has `choices`."""

    label: str
    hint: str = ""
    read: Callable[[str], Any] = str
    choices: Mapping[Any, str] | None = None

    def control(self) -> Any:
        """Return a new control, whose value is "" while the option is detected from the file."""
        if self.choices is None:
            return controls.words(self.label, self.hint)
        return controls.Choice(self.label, {"": "Automatic", **self.choices})

    def value(self, shown: Any) -> Any:
        """Convert the control's value to the option's."""
        if self.choices is not None:
            return None if shown == "" else shown
        return self.read(shown.strip()) if shown.strip() else None

    def shown(self, value: Any) -> Any:
        """Convert the option's value to the control's."""
        if self.choices is not None:
            return value if value in self.choices else ""
        values: Iterable[Any] = value if isinstance(value, list) else [value]
        return "; ".join(f"{one:.15g}" if isinstance(one, float) else str(one) for one in values)

    def spelled(self, value: Any) -> str:
        """Return the text that names the control and this value in a message."""
        words = self.shown(value) if self.choices is None else self.choices.get(value, value)
        return f"{self.label}: {words}"


FILE_OPTIONS = {
    "na_values": FileOption("Missing-value codes", "such as -99; Don't know", _codes),
    "n_obs": FileOption("Sample size", "if it is a matrix", _whole("The sample size", 305)),
    "sheet": FileOption("Sheet", "the first"),
    "answers": FileOption("Answers, lowest first", "such as Poor; Fair; Good", _parts),
    "header": FileOption("First row", choices={True: "names", False: "data"}),
    "skiprows": FileOption("Lines to skip", "above the names", _whole("The lines to skip", 2)),
    "delimiter": FileOption(
        "Separator", choices={",": "comma", ";": "semicolon", "\t": "tab", " ": "space", "|": "bar"}
    ),
    "decimal": FileOption("Decimal mark", choices={".": "point", ",": "comma"}),
    "encoding": FileOption("Encoding", "such as cp1252"),
    "diagonal": FileOption(
        "A matrix's diagonal",
        choices={one: one for one in ("variances", "reliabilities", "absent")},
    ),
}
