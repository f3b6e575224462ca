"""What a `Sample` holds, and the steps that build it from data."""

import functools
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any, NamedTuple

import pandas as pd

from .._checks import listing, shown
from .._cures import propose
from .._errors import DataWarning, InputError
from .._typing import Labels
from ..io import files, frames
from ..io.headings import names
from ..io.options import IN_MEMORY, ReadOptions
from ..io.printed import triangles
from ..io.request import File, Request
from .coding import recoding
from .coding.answers import Scale
from .filtering import checked_conditions, filtered
from .screening.checks import Numeric, screen
from .table import DataTable


class Source(NamedTuple):
    """Where a sample came from, so that code can be written to load it again.

    Kind "dataset" stands for ``rw.datasets.<name>()``. Kinds "file" and "upload" stand for
    ``rw.read(name, **options)``.
    """

    kind: str
    name: str
    options: dict[str, Any]


@dataclass(frozen=True, eq=False)
class Contents:
    """The record behind a `Sample`.

    Attributes
    ----------
    n_obs
        The number of cases of a matrix. None for raw data.
    steps
        The arguments of each call of `Sample` that has changed the data since `source`.
    """

    table: DataTable
    n_obs: int | None = None
    credit: str | None = None
    source: Source | None = None
    steps: tuple[dict[str, Any], ...] = ()

    @property
    def frame(self) -> pd.DataFrame:
        """The rows or the matrix, not to be changed."""
        return self.table.frame

    @functools.cached_property
    def columns(self) -> Labels:
        return tuple(self.frame.columns.tolist())

    @functools.cached_property
    def numeric(self) -> Numeric:
        """Every column, screened for analysis."""
        return screen(self.table, self.columns, self.n_obs is not None, self.options)

    @property
    def options(self) -> ReadOptions:
        """The options that a message's suggested fix builds on."""
        if self.source is None or self.source.kind == "dataset" or self.steps:
            return ReadOptions(call=IN_MEMORY)
        given = self.source.options
        return ReadOptions(**{name: given[name] for name in given if name != "columns"})

    @property
    def description(self) -> str:
        count = len(self.columns)
        plural = "" if count == 1 else "s"
        if self.n_obs is None:
            return f"{len(self.frame):,} rows of {count:,} column{plural}"
        unit = abs(self.frame.to_numpy().diagonal() - 1).max() < 1e-6
        kind = "correlation" if unit else "covariance"
        return f"{kind} matrix of {count:,} variable{plural}, N = {self.n_obs:,}"

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "numeric"}

    def with_n_obs(self, n_obs: int | None) -> "Contents":
        """The same matrix, from another number of cases."""
        if n_obs is None or n_obs == self.n_obs:
            return self
        source = self.source
        if source is not None and source.kind != "dataset":
            source = source._replace(options=source.options | {"n_obs": n_obs})
        return replace(self, n_obs=n_obs, source=source)

    def prepared(self, columns: Any, options: ReadOptions) -> "Contents":
        """These columns, with the user's codes and answers applied."""
        table, renamed = _narrowed(self.table, columns, self.n_obs is not None)
        table = _recoded(table, self.table, renamed, options)
        step = {name: value for name, value in options.given().items() if name != "n_obs"}
        if any(old != new for old, new in renamed.items()):
            step["columns"] = list(renamed.values())
        if table is self.table:
            return self
        return replace(self, table=table, steps=(*self.steps, step) if step else self.steps)

    def without(self, reasons: Mapping[Hashable, str]) -> "Contents":
        """The contents without some columns. A reason says what an automatically dropped one is."""
        if not reasons:
            return self
        if not (kept := {name: name for name in self.columns if name not in reasons}):
            raise InputError("No column is left to analyse.", option="columns")
        places = [j for j, name in enumerate(self.columns) if name in kept]
        table = self.table.narrowed(self.frame.take(places, axis=1), kept)
        if said := ", ".join(f"{name!r} ({why})" for name, why in reasons.items() if why):
            table.decisions += (DataWarning(f"Left out of the analysis: {said}."),)
        return replace(self, table=table)

    def where(self, where: object) -> "Contents":
        """The rows that meet the user's conditions."""
        if not (conditions := checked_conditions(where)):
            return self
        if self.n_obs is not None:
            fact = "where= is for raw data, and these are a matrix."
            raise InputError(fact, "Leave it out.", option="where")
        steps = (*self.steps, {"where": conditions})
        return replace(self, table=filtered(self.table, conditions), steps=steps)

    def worded(self, labels: Any) -> "Contents":
        """The contents with the user's item wording."""
        if isinstance(labels, pd.Series):
            labels = labels.dropna().to_dict()
        if not isinstance(labels, Mapping) or not all(isinstance(t, str) for t in labels.values()):
            raise InputError(
                'labels must be a dict from a column\'s name to its wording, such as {"q1": "I am '
                f'calm"}}, not {shown(labels)}.',
                option="labels",
            )
        frames.positions(list(labels), tuple(dict.fromkeys(self.columns + self.table.unread)))
        step = {"labels": {name: text for name, text in labels.items() if name in self.columns}}
        table = replace(self.table, labels=self.table.labels | dict(labels))
        return replace(self, table=table, steps=(*self.steps, step))


def from_file(file: File, kind: str, options: ReadOptions, columns: Any) -> Contents:
    """Read a file, which is of the `kind` "file" or "upload"."""
    asked = None if columns is None else frames.wanted(columns, ())
    whole = DataTable(**vars(files.load(Request(file, options, asked))))
    whole.path = None if isinstance(file.place, bytes) else file.place.absolute()
    # Columns given as a set take the file's order, which is known only after reading.
    columns = columns if isinstance(columns, set | frozenset) else asked
    table, renamed = _narrowed(whole, columns, options.is_matrix)
    table = _recoded(table, whole, renamed, options)
    given = options.given()
    if columns is not None:
        given["columns"] = table.frame.columns.tolist()
        recoding.refuse_faults(table)
    return Contents(replace(table, named=True), options.n_obs, None, Source(kind, file.name, given))


def from_memory(data: Any, options: ReadOptions, columns: Any) -> Contents:
    """Take over a frame, an array or a list. All but large data are copied."""
    frame, named = frames.to_frame(data)
    frames.check_rows(len(frame))
    table = DataTable(**vars(triangles.interpret(DataTable(frame, named), options.is_matrix)))
    if not options.is_matrix and frames.is_ragged(data):
        raise InputError(
            "The rows differ in length.",
            "Put None where a value is missing. If they are a triangle of a matrix, give "
            "the number of cases as " + propose(n_obs=...) + ".",
            option="n_obs",
        )
    credit, labels = frame.attrs.get("credit"), frame.attrs.get("labels")
    if isinstance(labels, Mapping):
        table.labels = {name: text for name, text in labels.items() if isinstance(text, str)}
    if isinstance(weight := frame.attrs.get("case_weights"), str) and frame.columns.is_unique:
        table.weights = frame[weight].copy() if weight in frame.columns else None
    table.coded = _coded(frame.attrs.get("answers"))
    made = Contents(table, options.n_obs, credit if isinstance(credit, str) else None)
    made = made.prepared(columns, options)
    own = made.frame.copy(deep=made.frame.size <= frames.COPY_CELLS)
    return replace(made, table=replace(made.table, frame=own, named=True))


def _coded(answers: object) -> dict[Hashable, list[Scale]]:
    """The scales that `Sample.to_frame` has left in a frame's attributes."""
    if not isinstance(answers, Mapping):
        return {}
    return {
        name: [Scale.in_order("given", one) for one in lists]
        for name, lists in answers.items()
        if isinstance(lists, list) and all(isinstance(one, list) for one in lists)
    }


def _narrowed(
    table: DataTable, columns: Any, is_matrix: bool
) -> tuple[DataTable, dict[Hashable, Hashable]]:
    """The table of these `columns`, or under these names, and the new name for each old one."""
    if columns is None:
        return table, {}
    frame, known = table.frame, tuple(table.frame.columns.tolist())
    labels, places = frames.wanted(columns, known), range(len(known))
    if not table.named and all(type(label) is not bool and label in places for label in labels):
        labels = [known[places.index(label)] for label in labels]  # type: ignore[arg-type]
    if tuple(labels) == known:
        return table if table.is_chosen else replace(table, is_chosen=True), {}
    old = list(known)
    if table.named or not _are_new_names(labels, known):
        old = frames.wanted(names.resolved(labels, known, table.aliases), ())
        chosen = frames.positions(old, known)
        frame = frame.take(chosen, axis=1)
        frame = frame.take(chosen) if is_matrix else frame
    elif len(labels) != len(known):
        raise InputError(
            f"The data have {len(known)} columns without names, and columns= lists {len(labels)}.",
            f"Give a name for each, or choose from {listing(known)}.",
            option="columns",
        )
    if old != labels:
        frame = frame.set_axis(labels, axis=1)
        frame = frame.set_axis(labels, axis=0) if is_matrix else frame
    renamed = dict(zip(old, labels, strict=True))
    return replace(table.narrowed(frame, renamed), is_chosen=True), renamed


def _are_new_names(labels: list[Hashable], known: Labels) -> bool:
    """Whether `labels` rename the columns. A default name in another position is a typo."""
    if not all(isinstance(label, str) for label in labels):
        return False
    is_moved = any(new in known and new != old for new, old in zip_longest(labels, known))
    return set(labels).isdisjoint(known) or (len(labels) == len(known) and not is_moved)


def _recoded(
    table: DataTable, whole: DataTable, renamed: dict[Hashable, Hashable], given: ReadOptions
) -> DataTable:
    """Apply the options `given` to a part of the `whole`."""
    if given.na_values is None and given.answers is None:
        return table
    if given.is_matrix and given.answers is not None:
        raise InputError(
            propose(answers=...) + " is for raw data, and these are a matrix.",
            "Leave it out.",
            option="answers",
        )
    known = [*whole.frame.columns, *whole.unread]
    known += [name for name in renamed.values() if name not in known]
    options = names.with_known_keys(given, known, whole.aliases, renamed)
    table = table.narrowed(table.frame, {name: name for name in table.frame.columns})
    recoding.apply_codes(table, options)
    recoding.recode(table, options, given)
    return table
