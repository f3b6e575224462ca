"""Choosing the data, and saying how to read them."""

import contextlib
import functools
from collections.abc import Callable, Generator, Hashable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from ... import datasets
from ..._errors import InputError
from ...data import Sample, as_sample, read, read_bytes
from ...data.coding.ordering import sets_of
from ...data.coding.worded import WordedSet
from ...data.filtering import Condition, rows_where
from ...data.provenance import frame_of, provenance
from ...io.archive import is_study
from ...io.request import File
from ..runtime import html as _html
from ..runtime.background import Update, assigning
from ..runtime.panel import Text, box, show
from ..state.bundled import BUNDLED
from ..state.preparation import Preparation
from ..state.saved import RECODING, SavedData
from . import basic as controls
from .answers import Answers, State
from .file_options import FILE_OPTIONS
from .row_filter import RowFilter

_KINDS = "CSV, Excel, ODS, SPSS, Stata, SAS, R, JASP, jamovi or Parquet, or a saved study."
_READING = "Reading the data"
_WITH_SHEETS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".jasp", ".rda", ".rdata", ".rds")
_NOTHING = Preparation({}, {}, (), {})
_IN_SIGHT = "na_values", "n_obs", "sheet"


#: Work that ends by returning a sample.
Reading = Generator[Update | str, None, Sample]


class Load(Protocol):
    """A callback that takes the work of reading a sample, and any columns just ordered."""

    def __call__(self, read: Reading, is_new: bool, ordered: Sequence[Hashable] = ()) -> None: ...


class _Stages(NamedTuple):
    """A sample as the reader gave it for some options, and after the steps of a `Preparation`."""

    options: dict[str, Any]
    codes: Mapping[Hashable, list[Any]]
    read: Sample
    coded: Sample
    arranged: Sample


class _State(NamedTuple):
    """All that the controls hold about one set of data."""

    reader: Callable[..., Sample] | None
    offered: set[str]
    shown: dict[str, Any]
    codes: Mapping[Hashable, list[Any]] = {}
    about: str = ""
    answers: State | None = None
    where: Mapping[Hashable, Condition] = {}
    wording: Mapping[Hashable, str] = {}
    stages: _Stages | None = None

    @property
    def preparation(self) -> Preparation:
        orders = list(self.answers[1].values()) if self.answers else []
        return Preparation(self.codes, self.where, orders, self.wording)


class Sources:
    """The controls that choose the data and recode them."""

    def __init__(self, load: Load, open_study: Callable[[File], None]) -> None:
        self._load, self._open_study = load, open_study
        #: Gives the sample for the options of `rw.read`.
        self._reader: Callable[..., Sample] | None = None
        self._offered: set[str] = set()
        #: What the controls held before a file that has not been read yet.
        self._earlier: _State | None = None
        self._is_setting = False
        #: The full path of each file that data came from, and the name and size of each upload.
        self._files: set[Path] = set()
        #: A saved study knows only the name.
        self._uploads: set[tuple[str, int | None]] = set()
        #: Codes for missing values that hold only in some columns.
        self._codes: Mapping[Hashable, list[Any]] = {}
        self._wording: Mapping[Hashable, str] = {}
        self._stages: _Stages | None = None
        #: What the controls held for the sample that is in use.
        self._in_use = _State(None, set(), {})
        examples = {name: one.label for name, one in BUNDLED.items() if one.label}
        self.example = controls.Choice("", {"": "Choose an example…"} | examples)
        self.upload = controls.Upload("Open a file…", self._on_upload)
        self.options = {name: one.control() for name, one in FILE_OPTIONS.items()}
        self.answers = Answers(lambda columns: self._read(ordered=columns))
        self.filter = RowFilter(self._read)
        #: The conclusion of the Data step.
        self.head = Text("rw-conclusion", "rw-data-head")
        self.about, self._coded, kinds = Text(), Text(), Text()
        kinds.value = _html.paragraphs([_KINDS])
        others = [one for name, one in self.options.items() if name not in _IN_SIGHT]
        more = controls.Drawers({"More options": controls.row(*others)})
        bar = controls.row(*(self.options[name] for name in _IN_SIGHT), *more.handles.values())
        self._reading = box([bar, *more.drawers.values(), self._coded], "rw-stack")
        opening = controls.row(self.upload, self.example, kinds)
        self.box = box([self.head, opening, self.about, self._reading], "rw-stack")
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
        is_upload = not self._uploads.isdisjoint(
            {(file.name, file.stat().st_size), (file.name, None)}
        )
        return is_upload or any(one.exists() and one.samefile(file) for one in self._files)

    def _begin(self, reader: Callable[..., Sample] | None, offered: Iterable[str]) -> _State:
        """Switch to other data, to which only the `offered` options apply."""
        return self._swap(_State(reader, set(offered), dict.fromkeys(FILE_OPTIONS, "")))

    def _state(self) -> _State:
        shown = {name: control.value for name, control in self.options.items()}
        about, answers = self.about.value, self.answers.state
        edits = self.filter.conditions, self._wording, self._stages
        return _State(self._reader, self._offered, shown, self._codes, about, answers, *edits)

    def snapshot(self) -> Callable[[], None]:
        """Return a function that restores the controls' current state."""
        state, in_use, example = self._state(), self._in_use, self.example.value

        def restore() -> None:
            self._swap(state)
            self._in_use, self._earlier, self._is_setting = in_use, None, True
            self.example.value = example
            self._is_setting = False

        return restore

    def _swap(self, state: _State) -> _State:
        before = self._state()
        self.answers.restore(state.answers)
        self._reader, self._offered, self.about.value = state.reader, state.offered, state.about
        self._set(state.shown)
        self._set_codes(state.codes)
        self._wording, self._stages = state.wording, state.stages
        self.filter.offer(state.stages.coded if state.stages else None, state.where)
        for name, control in self.options.items():
            show(control, name in state.offered)
        show(self._reading, state.offered)
        return before

    def give_up_unread(self) -> None:
        """Go back from a file that could not be read, or a filter that kept no row."""
        if self._earlier is not None:
            self._swap(self._earlier)
            self._earlier = None
        if stages := self._in_use.stages:
            self.filter.offer(stages.coded, self._in_use.where)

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
        self.mark_read()

    def _take(self, sample: Sample | None) -> None:
        self._earlier = None
        if sample is None:
            self._begin(None, ())
            self.about.value = _html.paragraphs(["Published loadings, without their data."])
            return
        source, steps, *_ = provenance(sample)
        is_file = source is not None and source.kind == "file" and not steps

        def reader(**options: Any) -> Sample:
            if source and source.kind == "file" and not options.keys() <= set(RECODING):
                return read(source.name, **source.options | options)
            return _recoded(SavedData(sample, {}, None, _NOTHING), **options)

        offered = () if sample.is_matrix else RECODING
        self._begin(reader, _for_file(source.name) if source and is_file else offered)
        self._offer(_Stages({}, {}, sample, sample, sample), sets_of(sample))

    def _on_example(self, change: Any) -> None:
        if change.new and not self._is_setting:
            self._take(as_sample(getattr(datasets, change.new)()))
            self._read(is_new=True)

    def _on_upload(self, content: bytes | None, name: str) -> None:
        if content is not None and is_study(name):
            return self._open_study(File(name, content))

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

    def read_again(self, is_new: bool = True) -> None:
        """Restart a reading."""
        self._read(is_new)

    def count_as_missing(self, codes: Mapping[Hashable, Sequence[Any]]) -> None:
        """Add missing-value codes by column. Empty `codes` clears all such codes."""
        added = {name: [*self._codes.get(name, ()), *own] for name, own in codes.items()}
        self._set_codes({**self._codes, **added} if codes else {})
        self._read()

    def _set_codes(self, codes: Mapping[Hashable, list[Any]]) -> None:
        self._codes = codes
        found = [f"{name} ({', '.join(map(str, own)) or 'none'})" for name, own in codes.items()]
        words = f"Codes by column: {'; '.join(found[:4])}{'; …' if found[4:] else '.'}"
        undo = _html.button("Take these back", {"codes": []})
        self._coded.value = f'<p class="rw-caption">{_html.text(words)} {undo}</p>' if found else ""

    def _read(self, is_new: bool = False, ordered: Sequence[Hashable] = ()) -> None:
        if self._reader is not None and not self._is_setting:
            self._load(self._sample(), is_new or self.is_unread, ordered)

    def _sample(self) -> Reading:
        state = self._state()
        assert state.reader is not None
        yield _READING
        options, stages = _given(state.shown), state.stages
        if stages is None or (options, state.codes) != (stages.options, stages.codes):
            sample = state.reader(**options)
            coded = state.preparation.coded(sample)
            stages = _Stages(options, state.codes, sample, coded, coded)
            yield functools.partial(self._offer, stages, sets_of(coded))
        preparation = self._state().preparation
        arranged = preparation.arranged(stages.coded)
        yield assigning(self, "_stages", stages._replace(arranged=arranged))
        return preparation.worded(arranged)

    def _offer(self, stages: _Stages, sets: list[WordedSet]) -> None:
        self._stages = stages
        self.about.value = _about(stages.read)
        self.answers.offer(sets)
        self.filter.offer(stages.coded, self.filter.conditions)

    def reword(self, texts: Mapping[Hashable, str]) -> Sample:
        """Change the wording of some columns, and return the sample in use with all of it."""
        self._wording = {**self._wording, **texts}
        self._in_use = state = self._in_use._replace(wording=self._wording)
        assert state.stages is not None
        return state.preparation.worded(state.stages.arranged)

    def mark_read(self) -> None:
        """Note that what the controls now describe has become the data."""
        self._earlier, self._in_use = None, self._state()

    def as_read(self) -> Callable[[], Sample] | None:
        """Return a function that gives the present table before any value was recoded."""
        state = self._in_use
        if state.stages is None:
            return None
        if frame_of(state.stages.read).index.is_unique or not state.where:
            return functools.partial(_as_read, state)
        # Rows that were filtered out cannot be told from the others by their labels.
        rows = rows_where(frame_of(state.stages.coded), state.where)
        return lambda: Sample(frame_of(_as_read(state))[rows])

    def saved(self) -> Callable[[], SavedData | None]:
        """Return a function that gives the data in use as a study holds them."""
        state = self._in_use
        return lambda: None if state.stages is None else _saved(state, state.stages)

    def resuming(self, data: SavedData) -> tuple[Sample, Callable[[], None]]:
        """Return the sample of a saved study, and the change that sets the controls to it."""
        steps, sample = data.preparation, data.read(data.options)
        coded = steps.coded(sample)
        stages = _Stages(data.options, steps.codes, sample, coded, steps.arranged(coded))
        answers = sets_of(coded), {tuple(one.columns): one for one in steps.orders}
        state = _State(
            functools.partial(_recoded, data),
            set() if sample.is_matrix else set(RECODING),
            dict.fromkeys(FILE_OPTIONS, "") | data.options,
            *(steps.codes, _about(sample), answers, steps.where, steps.wording, stages),
        )

        def change() -> None:
            self.example.value = ""
            self._swap(state)
            if source := provenance(sample).source:
                self._uploads.add((source.name, None))
            self.mark_read()

        return steps.worded(stages.arranged), change


def _about(sample: Sample) -> str:
    source, *_, description = provenance(sample)
    name = f"{source.name}: " if source and source.kind != "dataset" else ""
    credit = f" From {sample.credit}." if sample.credit else ""
    return _html.paragraphs([f"{name}{description}.{credit}"], "rw-words")


def _recoded(data: SavedData, **options: Any) -> Sample:
    """Return data whose file cannot be read again, with the options that need no file."""
    if others := [FILE_OPTIONS[name].label for name in options.keys() - {*RECODING, "n_obs"}]:
        raise InputError(f"“{others[0]}” needs the file of the data itself.", "Open that again.")
    return data.read(options)


def _saved(state: _State, stages: _Stages) -> SavedData:
    options = {name: one for name, one in stages.options.items() if name in RECODING}
    data = SavedData(stages.read, options, stages.read, state.preparation)
    # Without its codes a file may be read in another way, or not at all. It may also be gone.
    with contextlib.suppress(InputError):
        data = data._replace(as_read=_as_read(state))
        if frame_of(data._replace(recoded=None).read(options)).equals(frame_of(stages.read)):
            data = data._replace(recoded=None)
    return data


def _as_read(state: _State) -> Sample:
    assert state.reader is not None
    assert state.stages is not None
    options = {name: one for name, one in state.stages.options.items() if name not in RECODING}
    return state.stages.read if options == state.stages.options else state.reader(**options)


def _given(shown: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options that have been set, from the values of their controls."""
    values = {name: FILE_OPTIONS[name].value(value) for name, value in shown.items()}
    return {name: value for name, value in values.items() if value is not None}


def _for_file(name: str) -> list[str]:
    return [one for one in FILE_OPTIONS if one != "sheet" or name.lower().endswith(_WITH_SHEETS)]
