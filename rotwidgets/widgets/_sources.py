"""Choosing the data: a bundled set, or a file from the user's computer."""

import functools
import re
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from .. import datasets
from .._errors import InputError
from .._inside import inside
from ..data import Sample, as_sample, read_bytes
from . import _controls as controls
from . import _html
from ._base import Text, box, show


class Bundled(NamedTuple):
    """A bundled set as the explorer opens it. Its variables run from one name to another."""

    label: str
    n_factors: int
    span: tuple[str, str] | None = None


BUNDLED = {
    "physical8": Bundled("8 physical measures (correlations)", 2),
    "tests24": Bundled("24 psychological tests (correlations)", 4),
    "bfi": Bundled("25 Big Five personality items", 5, ("A1", "O5")),
    "holzinger_swineford": Bundled(
        "Holzinger and Swineford's pupils", 4, ("t01_visperc", "t24_woody")
    ),
}


def bundled_name(sample: Sample, whole: bool = False) -> str | None:
    """Return the bundled set that `holds` the sample, if there is one."""
    if sample.credit is None:
        return None
    sets = ((name, getattr(datasets, name)()) for name in BUNDLED)
    return next(
        (name for name, data in sets if holds(data, sample, inside(sample).steps, whole)), None
    )


def holds(
    data: Any, sample: Sample, steps: Iterable[dict[str, Any]] = (), whole: bool = False
) -> bool:
    """Whether `sample` is some columns of `data`, whole or without their incomplete rows.

    A model gives the same numbers for both, since it drops those rows unless told to keep them.
    `steps` are the arguments of calls of `Sample` to make first. With `whole`, as for a design, no
    row may be absent.
    """
    n_obs = sample.n_obs if sample.is_matrix else None
    try:
        for step in steps:
            data = Sample(data, n_obs=n_obs, **step)
        found = as_sample(data, n_obs=n_obs, columns=sample.columns)
    except InputError:
        return False
    frame, own = inside(found).frame, inside(sample).frame
    if frame.equals(own):
        return found.labels == sample.labels
    # Answers in words are coded by all rows, the incomplete ones too.
    are_numbers = all(dtype.kind in "biuf" for dtype in own.dtypes)
    return (
        not whole and are_numbers and frame.dropna().equals(own) and found.labels == sample.labels
    )


class Sources:
    """The controls that choose the data. `load` is given a function that returns the sample."""

    def __init__(self, load: Callable[[Callable[[], Sample]], None]) -> None:
        self._load = load
        self._file: tuple[bytes | None, str] | None = None
        self._resetting = False
        examples = {"": "Choose an example…"} | {name: one.label for name, one in BUNDLED.items()}
        self.example = controls.Choice("", examples)
        self.upload = controls.Upload("Open a file…", self._on_upload)
        self.n_obs = controls.words("Sample size", "if it is a matrix")
        self.na_values = controls.words("Missing-value codes", "such as -99; Don't know")
        self.answers = controls.words("Answers, lowest first", "such as Poor; Fair; Good")
        self.sheet = controls.words("Sheet", "the first")
        self.about = Text()
        self._options = controls.row(self.n_obs, self.na_values, self.answers, self.sheet)
        kinds = Text()
        kinds.value = _html.paragraphs(
            ["CSV, Excel, SPSS, Stata, SAS, R, JASP, jamovi or Parquet: raw data or a matrix."]
        )
        self.box = box(
            [controls.row(self.example, self.upload, kinds), self._options, self.about], "rw-stack"
        )
        show(self._options, False)
        self.example.observe(self._on_example, "value")
        for option in self._options.children:
            option.observe(self._read, "value")

    def _on_example(self, change: Any) -> None:
        if change.new:
            show(self._options, False)
            self._load(lambda: as_sample(getattr(datasets, change.new)()))

    def _on_upload(self, content: bytes | None, name: str) -> None:
        self._file = content, name
        self._resetting = True
        for control in (self.example, *self._options.children):
            control.value = ""
        self._resetting = False
        show(self._options, True)
        show(
            self.sheet, name.lower().endswith((".xlsx", ".xlsm", ".xls", ".rda", ".rdata", ".rds"))
        )
        self._read()

    def _read(self, _: object = None) -> None:
        if self._file is not None and not self._resetting:
            self._load(functools.partial(self._sample, *self._file))

    def _sample(self, content: bytes | None, name: str) -> Sample:
        if content is None:
            raise InputError(
                f"{name!r} could not be sent: the browser cannot read it, or it is over "
                f"{self.upload.largest // 1024**2} MB.",
                f"Pass its path instead: rw.explore({name!r}).",
            )
        return read_bytes(content, name, **self._read_options())

    def _read_options(self) -> dict[str, Any]:
        n_obs = self.n_obs.value.strip()
        if n_obs and not n_obs.isdecimal():
            raise InputError(f"The sample size must be a whole number such as 305, not {n_obs!r}.")
        options = {
            "n_obs": int(n_obs) if n_obs else None,
            "na_values": _codes(self.na_values.value) or None,
            "answers": _parts(self.answers.value) or None,
            "sheet": self.sheet.value.strip() or None,
        }
        return {name: value for name, value in options.items() if value is not None}

    def describe(self, sample: Sample | None) -> None:
        """Say what the data now are."""
        if sample is None:
            self.about.value = _html.paragraphs(["Published loadings, without their data."])
            return
        source = inside(sample).source
        name = f"{source.name}: " if source else ""
        credit = f" From {sample.credit}." if sample.credit else ""
        self.about.value = _html.paragraphs([f"{name}{inside(sample).description}.{credit}"])


def _parts(text: str) -> list[str]:
    return [part.strip() for part in text.split(";") if part.strip()]


def _codes(text: str) -> list[float | str]:
    """Semicolons part the codes. Between numbers, spaces will do."""
    codes: list[float | str] = []
    for part in _parts(text):
        words = [word.strip(",") for word in part.split()]
        numbers = [float(word) for word in words if re.fullmatch(r"[+-]?\d+(\.\d+)?", word)]
        codes += numbers if len(numbers) == len(words) else [part]
    return codes
