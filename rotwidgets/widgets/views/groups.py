"""The view of groups side by side."""

import functools
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import pandas as pd
import traitlets

from ... import charts
from ..._errors import InputError
from ...charts._equivalence import about_lines
from ...data import Sample, as_sample
from ...data.provenance import frame_of
from ...data.sampling import DESIGN
from ...estimation.se_methods import se_method
from ...models.base import MODELS
from ...report import wording
from ...report.text import printable
from ...results.fit import Fit
from ...results.group_solution import GroupComparison, GroupSolution
from ...results.groups import Groups
from ...rotation.rotation import Rotation
from ...splitting import groups
from ..controls import basic as controls
from ..controls.columns import NONE, Columns
from ..runtime import html as _html
from ..runtime.background import Settled, Work
from ..runtime.panel import Text, box, show, shown_if
from ..state.code import ChartCall, data_lines, literal, repeatable, rotation_code, wrapped
from ..state.draft import given_specification
from ..state.scene import Scene
from .base import Tab, View, side_labels
from .equivalence import equivalence_chart
from .host import Host

_WAYS = {1.0: "On common axes", 0.5: "Halfway to agreement", 0.0: "Each group alone"}
_DISPLAYS = {"loadings": "Loadings", "differences": "Differences"}
_INVITATION = "Choose the column that names each row's group, such as gender or wave."
_NO_COLUMN = "These data have no other column that could name groups."


def _options(fit: Fit) -> dict[str, Any]:
    """Return the settings that repeat `fit` in groups, except for its number of factors."""
    spec = given_specification(fit)
    if se_method(spec.se, True).resamples:  # Common axes always have robust standard errors.
        spec = replace(spec, se=None)
    left_out = ("columns", MODELS[fit.model].count_name(), *DESIGN)
    options = {name: one for name, one in repeatable(spec).items() if name not in left_out}
    design = {name: fit.settings[name] for name in DESIGN if name in fit.settings}
    return options | design | {"model": fit.model}


def _split(fit: Fit, data: Sample, by: Hashable) -> Groups:
    assert fit.sample is not None
    frame, own = frame_of(data), frame_of(fit.sample).iloc[:, 0]
    if own.name in data.columns and frame.index.is_unique:
        theirs = frame.iloc[:, data.columns.index(own.name)].reindex(own.index)
        if (
            theirs.dtype.kind in "biuf"
            and own.dtype.kind in "biuf"
            and (theirs != own)[own.notna()].any()
        ):
            fact = "The rows of data do not have the labels that they had in the fit."
            raise InputError(fact, "Give the table that the fit was made from.", option="data")
    column = frame.iloc[:, data.columns.index(by)]
    return groups(fit.sample, fit.n_factors, by=column, **_options(fit))


def _rotate(parts: Groups, rotation: Rotation, agreement: float, n_starts: int) -> GroupSolution:
    return parts.rotate(rotation, agreement=agreement, n_starts=n_starts)


def _variables_table(pair: GroupComparison, level: float, texts: wording.Wording) -> str:
    table = pair.by_variable(level).query("differs")
    rows = [
        [name, row.factor, _html.number(row.difference), _html.p_value(row.p_adjusted)]
        for name, row in zip(table.index, table.itertuples(), strict=True)
    ]
    header = ["", "most on", "by", "p (Holm)"]
    return _html.table(header, rows, "Variables that differ", None, texts) if rows else ""


class GroupsView(View):
    """The model fitted to each group, under one of the analysis's rotations: see `rw.groups`.

    Parameters
    ----------
    source : Analysis, Explorer, Fit, Solution or Comparison
        What to follow. Views of one `Analysis` are linked.
    data : optional
        The table that the fit was made from, with the column of groups. An explorer's view has it.
    by : optional
        That column's name.
    agreement : {1, 0.5, 0}
        As in `Groups.rotate`. It and `by` are also traits.

    Attributes
    ----------
    solution : GroupSolution
        A read-only trait: what is on show, or None.

    Examples
    --------
    >>> pupils = rw.datasets.holzinger_swineford()
    >>> fit = rw.efa(pupils, 2, columns=pupils.columns[7:16])
    >>> list(rw.widgets.GroupsView(fit, data=pupils, by="school").solution.solutions)
    ['Grant-White', 'Pasteur']
    """

    by = traitlets.Any()
    agreement = traitlets.Any()
    solution = Settled()
    _slow = True
    _kept = ("by",)
    _doing = "Fitting each group"
    _tab = Tab("groups", "Groups", "solution", 5)

    def __init__(
        self, source: Any, *, data: Any = None, by: Hashable = None, agreement: float = 1.0
    ) -> None:
        super().__init__(source)
        given = None if data is None else as_sample(data)
        self._data = source.data if isinstance(source, Host) else lambda: given
        self._columns, self._has_solution = Columns(None), False
        self._split = functools.lru_cache(maxsize=1)(_split)
        self._rotate = functools.lru_cache(maxsize=2)(_rotate)
        self._summary = functools.lru_cache(maxsize=1)(Groups.summary)
        self._by, self._side = controls.Choice("Groups by"), controls.Choice("Rotation")
        self._pair = controls.Choice("Compare"), controls.Choice("with")
        self._display = controls.switch(_DISPLAYS)
        self._by.observe(self._on_by, "value")
        for control in (self._side, *self._pair, self._display):
            control.observe(self._refresh, "value")
        self.observe(self._refresh, "by")
        self._plot, self._tables = self._frame(), Text()
        self._words, self._verdict = Text(), Text()
        ways = self._bind("agreement", controls.Choice("", _WAYS, tooltip="How to rotate"))
        below = self._words, self._tables, controls.row(self._display, *self._pair), self._verdict
        self._results = box([*below, self._plot, self._caption], "rw-stack")
        self._prompt = Text()
        bar = controls.row(self._by, self._side, ways)
        self._open(bar, self._prompt, self._results, by=by, agreement=agreement)

    @staticmethod
    def _obstacle(scene: Scene) -> str:
        return "" if scene.has_rows else "Groups need the raw data, a row for each case."

    def _on_by(self, change: Any) -> None:
        if not self._drawing:
            self.by = self._columns.name_of(change.new)

    def _offer(self, scene: Scene) -> None:
        if (data := self._data()) is not self._columns.sample:
            if self._seen is not None and (data is None or self.by not in data.columns):
                self.by = None
            self._columns = Columns(data)
        chosen = self._columns.choice_of(self.by)
        self._by.offer(
            self._columns.offer("by", given_specification(scene.fit).variables, chosen), chosen
        )
        self._side.offer(dict(reversed(side_labels(scene).items())))

    def _offer_pairs(self, names: list[Hashable]) -> None:
        choices = {k: printable(name) for k, name in enumerate(names)}
        self._pair[0].offer(choices)
        self._pair[1].offer({k: text for k, text in choices.items() if k != self._pair[0].value})
        show(self._pair[0], len(names) > 2)

    def _present(self, solution: GroupSolution | None) -> None:
        self._has_solution = solution is not None
        self.set_trait("solution", solution)
        show(self._results, self._has_solution)

    def _shows_differences(self, scene: Scene) -> bool:
        return self._display.value == "differences" and scene.fit.has_errors

    def _chart(self, scene: Scene) -> ChartCall:
        if self._shows_differences(scene):
            return equivalence_chart(scene)
        options = {"level": scene.level, "cutoff": scene.cutoff, "labels": scene.is_worded}
        return ChartCall(charts.groups, **options)

    def _draw(self, scene: Scene) -> Work:
        data, level = self._columns.sample, scene.level
        yield functools.partial(self._present, None)
        words = _INVITATION if self._by.values != [NONE] else _NO_COLUMN
        yield self._prompt.saying(words if self.by is None else "")
        if self.by is None:
            return
        if data is None or self.by not in data.columns:
            fact = f"The data have no column {self.by!r}."
            raise InputError(fact, "Give the whole table as data=.", option="by")
        parts, whole = self._split(scene.fit, data, self.by), scene.solution(self._side.value)
        solution = self._rotate(parts, whole.rotation, self.agreement, scene.n_starts).align(whole)
        names = list(solution.solutions)
        yield functools.partial(self._offer_pairs, names)
        pair = solution.compare(*(names[one.value] for one in self._pair))
        _, (title, sizes), invariance, *_ = self._summary(parts).parts
        tables, caption = [_html.frame(sizes, title)], solution.scale
        if all(one.has_errors for one in solution.solutions.values()):
            tables.append(
                _html.significance(solution.test(), level, "Do the rotated loadings differ?")
            )
            tables.append(_variables_table(pair, level, scene.wording))
        if self._shows_differences(scene):
            first, second = (names[one.value] for one in self._pair)
            what = f"{first} minus {second}, on a margin of {scene.margin:g}."
            caption = f"{what} {about_lines(level)} {caption}"
        picture = self._chart(scene).picture(pair if self._shows_differences(scene) else solution)
        yield self._plot.showing(picture)
        yield shown_if(self._display, pair.has_errors)
        yield self._words.saying(invariance, kind="rw-prose")
        yield self._tables.showing(_html.side_by_side(tables))
        yield self._caption.saying(caption)
        yield self._verdict.saying(pair.verdict(level, margin=scene.margin), kind="rw-prose")
        yield self._notes.showing(self._fresh_warnings(solution.warnings, scene))
        yield functools.partial(self._present, solution)

    def _code(self, scene: Scene) -> list[str]:
        data = self._columns.sample
        if not self._has_solution or data is None:
            return []
        fit, table = scene.fit, data_lines(data, whole=True)[1]
        options = _options(fit)
        arguments = [table, str(fit.n_factors), f"by={literal(self.by, data.columns)}"]
        arguments += [] if "x" in options else ["columns=columns"]
        arguments += [
            f"{name}=fit.settings[{name!r}]"
            if isinstance(one, pd.Series | tuple)
            else f"{name}={one!r}"
            for name, one in options.items()
        ]
        rotation = rotation_code(scene.solution(self._side.value).rotation, labels=fit.variables)
        how = f"agreement={self.agreement!r}, n_starts={scene.n_starts}"
        pair = ", ".join(f"names[{one.value}]" for one in self._pair)
        level, margin = f"level={scene.level!r}", f"margin={scene.margin!r}"
        return [
            *wrapped("groups = rw.groups(", arguments, ")"),
            f"by_group = groups.rotate({rotation}, {how}).align({self._side.value})",
            "names = list(by_group.solutions)",
            f"two_groups = by_group.compare({pair})",
            'print(groups.summary(), by_group.summary(), sep="\\n\\n")',
            f"print(two_groups.verdict({level}, {margin}))",
            self._chart(scene).code("two_groups" if self._shows_differences(scene) else "by_group"),
        ]
