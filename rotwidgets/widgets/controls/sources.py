"""Choosing the data, and saying how to read them."""

import functools
from collections.abc import Callable, Generator, Hashable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from ... import datasets
from ..._errors import InputError
from ...data import Sample, as_sample, read, read_bytes
from ...data.coding.ordering import in_order, sets_of
from ...data.provenance import provenance
from ..runtime import html as _html
from ..runtime.background import Update
from ..runtime.panel import Text, box, show
from ..state.bundled import BUNDLED
from . import basic as controls
from .answers import Answers, State
from .file_options import FILE_OPTIONS

_KINDS = "CSV, Excel, ODS, SPSS, Stata, SAS, R, JASP, jamovi or Parquet: raw data or a matrix."
_READING = "Reading the data"
_WITH_SHEETS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".jasp", ".rda", ".rdata", ".rds")
_IN_SIGHT, _RECODING = ("na_values", "n_obs", "sheet"), ("na_values", "answers")


#: Work that ends by returning a sample.
Reading = Generator[Update | str, None, Sample]


class Load(Protocol):
    """A callback that takes the work of reading a sample, and any columns just ordered."""

    def __call__(self, read: Reading, is_new: bool, ordered: Sequence[Hashable] = ()) -> None: ...


class _State(NamedTuple):
    """All that the controls hold about one set of data."""

    reader: Callable[..., Sample] | None
    offered: set[str]
    shown: dict[str, Any]
    codes: dict[Hashable, list[Any]]
    about: str
    answers: State | None


class Sources:
    """The controls that choose the data and recode them."""

    def __init__(self, load: Load) -> None:
        self._load = load
        #: Gives the sample for the options of `rw.read`.
        self._reader: Callable[..., Sample] | None = None
        self._offered: set[str] = set()
        #: What the controls held before a file that has not been read yet.
        self._earlier: _State | None = None
        self._is_setting = False
        #: The full path of each file that data came from, and the name and size of each upload.
        self._files: set[Path] = set()
        self._uploads: set[tuple[str, int]] = set()
        #: Codes for missing values that hold only in some columns.
        self._codes: dict[Hashable, list[Any]] = {}
        examples = {name: one.label for name, one in BUNDLED.items() if one.label}
        self.example = controls.Choice("", {"": "Choose an example…"} | examples)
        self.upload = controls.Upload("Open a file…", self._on_upload)
        self.options = {name: one.control() for name, one in FILE_OPTIONS.items()}
        self.answers = Answers(lambda columns: self._read(ordered=columns))
        self.about, self._coded, kinds = Text(), Text(), Text()
        kinds.value = _html.paragraphs([_KINDS])
        others = [one for name, one in self.options.items() if name not in _IN_SIGHT]
        more = controls.Drawers({"More options": controls.row(*others)})
        bar = controls.row(*(self.options[name] for name in _IN_SIGHT), *more.handles.values())
        self._reading = box([bar, *more.drawers.values(), self._coded], "rw-stack")
        self.box = box(
            [controls.row(self.upload, self.example, kinds), self.about, self._reading], "rw-stack"
        )
        show(self._reading, False)
        self.example.observe(self._on_example, "value")
        for option in self.options.values():
            option.observe(lambda _: self._read(), "value")

    @property
    def is_unread(self) -> bool:
        """Whether the latest file has yet to be read."""
        return self._earlier is not None

    def note_file(self, sample: Sample | None) -> None:
        """Remember the file that a sample came from."""
        if sample is not None and (path := provenance(sample).path):
            self._files.add(path)

    def has_read(self, file: Path) -> bool:
        """Whether data came from this file, under any name. Browsers hide an upload's folder."""
        is_upload = (file.name, file.stat().st_size) in self._uploads
        return is_upload or any(one.exists() and one.samefile(file) for one in self._files)

    def _begin(self, reader: Callable[..., Sample] | None, offered: Iterable[str]) -> _State:
        """Switch to other data, to which only the `offered` options apply."""
        return self._swap(
            _State(reader, set(offered), dict.fromkeys(FILE_OPTIONS, ""), {}, "", None)
        )

    def _state(self) -> _State:
        shown = {name: control.value for name, control in self.options.items()}
        about, answers = self.about.value, self.answers.state
        return _State(self._reader, self._offered, shown, self._codes, about, answers)

    def snapshot(self) -> Callable[[], None]:
        """Return a function that restores the controls' current state."""
        state, example = self._state(), self.example.value

        def restore() -> None:
            self._swap(state)
            self._earlier, self._is_setting = None, True
            self.example.value = example
            self._is_setting = False

        return restore

    def _swap(self, state: _State) -> _State:
        before = self._state()
        self.answers.restore(state.answers)
        self._reader, self._offered, self.about.value = state.reader, state.offered, state.about
        self._set(state.shown)
        self._set_codes(state.codes)
        for name, control in self.options.items():
            show(control, name in state.offered)
        show(self._reading, state.offered)
        return before

    def give_up_unread(self) -> None:
        """Go back from a file that could not be read to the data before it."""
        if self._earlier is not None:
            self._swap(self._earlier)
            self._earlier = None

    def _set(self, options: Mapping[str, Any]) -> None:
        self._is_setting = True
        for name, value in options.items():
            self.options[name].value = FILE_OPTIONS[name].shown(value)
        self._is_setting = False

    def take(self, sample: Sample | None) -> None:
        """Start from data that were passed in. Their file, if any, can be reread differently."""
        self.example.value = ""
        self.note_file(sample)
        self._take(sample)

    def _take(self, sample: Sample | None) -> None:
        self._earlier = None
        if sample is None:
            self._begin(None, ())
            self.about.value = _html.paragraphs(["Published loadings, without their data."])
            return
        source, steps, *_ = provenance(sample)
        is_file = source is not None and source.kind == "file" and not steps

        def reader(**options: Any) -> Sample:
            if options.keys() <= set(_RECODING) or source is None:
                return Sample(sample, **options) if options else sample
            return read(source.name, **source.options | options)

        offered = () if sample.is_matrix else _RECODING
        self._begin(reader, _for_file(source.name) if source and is_file else offered)
        self.answers.offer(sets_of(sample))
        self._describe(sample)

    def _on_example(self, change: Any) -> None:
        if change.new and not self._is_setting:
            self._take(as_sample(getattr(datasets, change.new)()))
            self._read(is_new=True)

    def _on_upload(self, content: bytes | None, name: str) -> None:
        def reader(**options: Any) -> Sample:
            if content is None:
                raise InputError(
                    f"{name!r} could not be sent: the browser cannot read it, or it is over "
                    f"{self.upload.largest // 1024**2} MB.",
                    f"Pass its path instead: rw.explore({name!r}).",
                )
            return read_bytes(content, name, **options)

        self.example.value = ""
        self._uploads.add((name, len(content or b"")))
        before = self._begin(reader, _for_file(name))
        self._earlier = self._earlier or before
        self.about.value = _html.paragraphs([f"{name} has not been read."])
        self._read()

    def read_with(self, options: Mapping[str, Any]) -> None:
        """Set some options, and read again. Codes for missing values are added to those given."""
        options = dict(options)
        if "na_values" in options:
            known = FILE_OPTIONS["na_values"].value(self.options["na_values"].value) or []
            options["na_values"] = list(dict.fromkeys([*known, *options["na_values"]]))
        self._set(options)
        self._read()

    def read_again(self) -> None:
        """Restart a first reading that was stopped."""
        self._read(is_new=True)

    def count_as_missing(self, codes: Mapping[Hashable, Sequence[Any]]) -> None:
        """Add missing-value codes by column. Empty `codes` clears all such codes."""
        added = {name: [*self._codes.get(name, ()), *own] for name, own in codes.items()}
        self._set_codes(self._codes | added if codes else {})
        self._read()

    def _set_codes(self, codes: dict[Hashable, list[Any]]) -> None:
        self._codes = codes
        found = [f"{name} ({', '.join(map(str, own)) or 'none'})" for name, own in codes.items()]
        words = f"Codes by column: {'; '.join(found[:4])}{'; …' if found[4:] else '.'}"
        undo = _html.button("Take these back", {"codes": []})
        self._coded.value = f'<p class="rw-caption">{_html.text(words)} {undo}</p>' if found else ""

    def _read(self, is_new: bool = False, ordered: Sequence[Hashable] = ()) -> None:
        if self._reader is not None and not self._is_setting:
            self._load(self._sample(), is_new or self.is_unread, ordered)

    def _sample(self) -> Reading:
        assert self._reader is not None
        yield _READING
        sample = self._reader(**_given({name: one.value for name, one in self.options.items()}))
        yield functools.partial(self._describe, sample)
        if codes := {name: own for name, own in self._codes.items() if name in sample.columns}:
            sample = Sample(sample, na_values=codes)
        yield functools.partial(self.answers.offer, sets_of(sample))
        return in_order(sample, self.answers.state[1].values())

    def mark_read(self) -> None:
        """Note that the latest file has become the data."""
        self._earlier = None

    def as_read(self) -> Callable[[], Sample] | None:
        """Return a function that gives the present table before any value was recoded."""
        reader = self._reader
        shown = {name: one.value for name, one in self.options.items() if name not in _RECODING}
        return None if reader is None else lambda: reader(**_given(shown))

    def _describe(self, sample: Sample) -> None:
        source, *_, description = provenance(sample)
        name = f"{source.name}: " if source and source.kind != "dataset" else ""
        credit = f" From {sample.credit}." if sample.credit else ""
        self.about.value = _html.paragraphs([f"{name}{description}.{credit}"], "rw-words")


def _given(shown: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options that have been set, from the values of their controls."""
    values = {name: FILE_OPTIONS[name].value(value) for name, value in shown.items()}
    return {name: value for name, value in values.items() if value is not None}


def _for_file(name: str) -> list[str]:
    return [one for one in FILE_OPTIONS if one != "sheet" or name.lower().endswith(_WITH_SHEETS)]
