"""The view of groups: their loadings, their differences, invariance and latent means."""

import contextlib
import functools
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import Any

import traitlets

from ... import _checks, charts
from ..._cures import Change, fact_of, parts_of
from ..._errors import InputError
from ...data import as_sample
from ...models.base import MODELS
from ...postestimation.invariance.equality import FREED
from ...report.prose import in_words
from ...report.text import printable
from ...results.group_solution import GroupComparison, GroupSolution
from ...results.groups import Groups
from ...rotation.rotation import Rotation
from ..controls import basic as controls
from ..controls.columns import MOST_GROUPS, NONE, Columns
from ..controls.ticks import Line, Ticks
from ..runtime import html as _html
from ..runtime.background import Settled, Work
from ..runtime.panel import Text, box, show, shown_if
from ..state.analysis import SCENE, current_scene
from ..state.code import ChartCall, data_lines, rotation_code
from ..state.draft import given_specification
from ..state.examined import GroupsSeen
from ..state.grouping import Free, Grouping, Split, joint_warnings
from ..state.scene import Scene
from . import group_displays as displays
from .base import Focus, Tab, View
from .host import Host

_WAYS = {1.0: "On common axes", 0.5: "Halfway to agreement", 0.0: "Each group alone"}
_DISPLAYS = {
    "loadings": "Loadings",
    "differences": "Differences",
    "invariance": "Invariance",
    "means": "Latent means",
}
_INVITATION = "Choose the column that names each row's group, such as gender or wave."
_NO_COLUMN = "These data have no other column that could name groups."
_ABOUT_INDICES = (
    "The largest modification indices. Tick one to let it differ (partial invariance), if the "
    "item's wording gives a reason."
)
_EQUAL = "intercepts"
#: The traits that are about the groups of one column, and those of them that say who is compared.
_OF_COLUMN = ("only", "names", "paired", "person", "free", "pair", "opened")
_WHO = ("only", "paired", "person")


def _rotate(parts: Groups, rotation: Rotation, agreement: float, n_starts: int) -> GroupSolution:
    return parts.rotate(rotation, agreement=agreement, n_starts=n_starts)


def _drops_items(message: str) -> bool:
    """Whether a message's cure would take items out of the whole study."""
    changes = (part for part in parts_of(message) if isinstance(part, Change))
    return any(one.settings.keys() & {"leave_out", "columns"} for one in changes)


@contextlib.contextmanager
def _with_own_cures() -> Iterator[None]:
    """Give an error about the groups a cure that this view's controls carry out."""
    try:
        yield
    except InputError as error:
        if _drops_items(str(error)) or error.option == "by":
            raise InputError(error.fact, "Untick that group to compare the others.") from None
        if error.option == "paired":
            raise InputError(error.fact, "Check the choice of “People”.") from None
        if error.option == "rotation":
            raise InputError(
                error.fact, "Choose another rotation, or another way to rotate."
            ) from None
        raise


def _has_ladder(scene: Scene) -> bool:
    return MODELS[scene.fit.model].has_common_factors and scene.fit.has_errors


def _displays(scene: Scene) -> list[str]:
    return list(_DISPLAYS)[: 4 if _has_ladder(scene) else 2 if scene.fit.has_errors else 1]


class GroupsView(View):
    """The model in each group, their invariance and their latent means: see `rw.groups`.

    Parameters
    ----------
    source : Analysis, Explorer, Fit, Solution or Comparison
        What to follow. Views of one `Analysis` are linked, and this one shows its `focus`.
    data : optional
        The table that the fit was made from, with the column of groups. An explorer's view has it.
    by : optional
        That column's name.
    agreement : {1, 0.5, 0}
        As in `Groups.rotate`. It and `by` are also traits, as are all the attributes.

    Attributes
    ----------
    display : {"loadings", "differences", "invariance", "means"}
        What is on show.
    only : tuple or None
        The groups to compare, of which the first is the origin of the latent means. None is all
        that have 30 cases, and more than there are variables.
    names : dict
        What to call the groups, as in `{1: "men", 2: "women"}`.
    paired : bool or None
        Whether they are the same people. With None they are if a column shows it.
    person : optional
        The column that identifies a person. With None it is the likeliest.
    free : dict
        The items that may differ, as in `rw.groups`.
    pair : tuple or None
        The two groups whose differences are shown. None is the first two.
    opened : tuple
        The displays that have been seen for these groups, which the explorer's paper tells of.
    solution : GroupSolution
        Read-only: the loadings or the latent means that are on show, or None.

    Examples
    --------
    >>> pupils = rw.datasets.holzinger_swineford()
    >>> fit = rw.efa(pupils, 2, columns=pupils.columns[7:16])
    >>> view = rw.widgets.GroupsView(fit, data=pupils, by="school")
    >>> view.display = "means"
    >>> list(view.solution.means.index)
    ['Grant-White', 'Pasteur']
    """

    by = traitlets.Any()
    agreement = traitlets.Any()
    display = traitlets.Any("loadings")
    only = traitlets.Any()
    names: Any = traitlets.Dict()
    paired = traitlets.Any()
    person = traitlets.Any()
    free = traitlets.Dict()
    pair = traitlets.Any()
    opened = traitlets.Any(())
    solution = Settled()
    _slow = True
    _kept = ("by", "only", "names", "paired", "person", "free", "pair", "display", "opened")
    _doing = "Fitting each group"
    _tab = Tab("groups", "Groups", "solution", 5)

    def __init__(
        self, source: Any, *, data: Any = None, by: Hashable = None, agreement: float = 1.0
    ) -> None:
        super().__init__(source)
        given = None if data is None else as_sample(data)
        self._data = source.data if isinstance(source, Host) else lambda: given
        self._columns = Columns(None)
        #: The groups that the controls show, and the choices that were made for other columns.
        self._listed: Split | None = None
        self._former: dict[Hashable, dict[str, Any]] = {}
        self._split = functools.lru_cache(maxsize=1)(Split)
        self._fitted = functools.lru_cache(maxsize=4)(Grouping.fitted)
        self._rotate = functools.lru_cache(maxsize=4)(_rotate)
        self._lay_out(self._bind("agreement", controls.Choice("", _WAYS, tooltip="How to rotate")))
        self.observe(self._on_by, "by")
        self.observe(self._on_choice, [name for name in self._kept if name not in ("by", "opened")])
        self._ties.observe(self.analysis, self._on_scene, SCENE)
        self._open(self._bar, self._prompt, self._details, by=by, agreement=agreement)

    def _lay_out(self, ways: controls.Choice) -> None:
        self._by = self._control(controls.Choice("Groups by"), self._choose_column)
        self._people = self._control(controls.Choice("People"), self._choose_people)
        self._display = self._control(controls.switch(_DISPLAYS), self._choose_display)
        self._origin = self._control(controls.Choice("Against"), self._choose_origin)
        self._pair = [
            self._control(controls.Choice(label), self._choose_pair)
            for label in ("Compare", "with")
        ]
        self._groups = Ticks(self._tick_group, self._name_group)
        self._indices = Ticks(self._tick_item, header=displays.INDEX_HEADER)
        self._focus, self._plot = Focus(self.analysis), self._frame()
        self._prompt, self._assumed, self._tables, self._words, self._advice = (
            Text() for _ in range(5)
        )
        self._ways, self._two = box([ways], "rw-row"), controls.row(*self._pair)
        self._against, self._rotation = controls.row(self._origin), controls.row(self._focus)
        self._chart = box([self._plot, self._caption], "rw-stack")
        self._freeing = box([self._advice, self._indices], "rw-stack")
        self._who = controls.row(self._groups, self._people)
        self._bar = controls.row(self._by, self._who)
        how = controls.row(self._display, self._rotation, self._ways, self._two, self._against)
        below = self._chart, self._tables, self._freeing, self._words
        self._details = box([self._assumed, how, *below], "rw-stack")

    def _control(self, control: Any, chosen: Callable[[Any], None]) -> Any:
        """Have a control call `chosen` with each value that the user gives it."""
        control.observe(lambda change: None if self._drawing else chosen(change.new), "value")
        return control

    def _choose_column(self, choice: object) -> None:
        self.by = self._columns.name_of(choice)

    def _choose_people(self, choice: tuple[bool, Hashable]) -> None:
        self._set(paired=choice[0], person=choice[1], opened=())

    def _choose_display(self, name: str) -> None:
        self.display = name

    def _choose_origin(self, first: Hashable) -> None:
        self.only = first, *(one for one in self._origin.values if one != first)

    def _choose_pair(self, _: object) -> None:
        first, second = (one.value for one in self._pair)
        others = [one for one in self._pair[0].values if one != first]
        self.pair = first, second if second in others else others[0]

    def _tick_group(self, group: Hashable, is_ticked: bool) -> None:
        if self._listed is not None:
            others = [one for one in self._listed.chosen(self.only) if one != group]
            # The first group is the origin of the latent means, and stays so.
            ticked = [one for one in self._listed.sizes if one in others or one == group]
            self.only = others[:1] + ticked if is_ticked else others

    def _name_group(self, group: Hashable, text: str) -> None:
        others = {one: name for one, name in self.names.items() if one != group}
        self.names = others | ({group: text.strip()} if text.strip() else {})

    def _tick_item(self, key: tuple[str, Hashable], is_ticked: bool) -> None:
        kind, item = key
        others = [one for one in self.free.get(kind, ()) if one != item]
        self.free = self.free | {kind: [*others, item] if is_ticked else others}

    @traitlets.validate("display")
    def _check_display(self, proposal: Any) -> str:
        return _checks.choice("display", proposal.value, _DISPLAYS)

    @traitlets.validate("paired")
    def _check_paired(self, proposal: Any) -> bool | None:
        return None if proposal.value is None else _checks.flag("paired", proposal.value)

    @traitlets.validate("only", "pair")
    def _check_groups(self, proposal: Any) -> tuple[Hashable, ...] | None:
        name, value = proposal.trait.name, proposal.value
        if value is not None and (isinstance(value, str) or not isinstance(value, Iterable)):
            raise InputError(f"{name} must list groups, not {_checks.shown(value)}.", option=name)
        return None if value is None else tuple(dict.fromkeys(value))

    @traitlets.validate("opened")
    def _check_opened(self, proposal: Any) -> tuple[str, ...]:
        return tuple(name for name in _DISPLAYS if name in proposal.value)

    @traitlets.validate("free")
    def _check_free(self, proposal: Any) -> dict[str, list[Hashable]]:
        found = {
            _checks.choice("free", kind, FREED): _checks.column_list("free", items)
            for kind, items in proposal.value.items()
        }
        return {kind: items for kind, items in found.items() if items}

    def _set(self, **traits: Any) -> None:
        """Change several traits, and draw once."""
        before, self._is_setting = self._is_setting, True
        try:
            for name, value in traits.items():
                setattr(self, name, value)
        finally:
            self._is_setting = before
        self._refresh()

    def _on_by(self, change: Any) -> None:
        self._former[change.old] = {name: getattr(self, name) for name in _OF_COLUMN}
        usual = {name: self.trait_defaults(name) for name in _OF_COLUMN}
        self._listed = None
        self._set(**self._former.get(change.new, usual))

    def _on_choice(self, change: Any) -> None:
        old, new, split = change.old, change.new, self._listed
        if change.name == "only" and split is not None:  # Another order is not other groups.
            old, new = ({*split.chosen(one)} for one in (old, new))
        if change.name in _WHO and old != new:
            self.opened = ()
        self._refresh()

    def _on_scene(self, change: Any) -> None:
        if change.old is not None and change.new.fit is not change.old.fit:
            self.opened = ()
            for choices in self._former.values():
                choices["opened"] = ()

    @staticmethod
    def _obstacle(scene: Scene) -> str:
        return "" if scene.has_rows else "Groups need the raw data, a row for each case."

    def _offer(self, scene: Scene) -> None:
        if (data := self._data()) is not self._columns.sample:
            known = () if data is None else data.columns
            if self._seen is not None and self.by not in known:
                self.by = None
            if self._seen is not None and self.person is not None and self.person not in known:
                self._set(paired=None, person=None)
            self._columns = Columns(data)
        chosen = self._columns.choice_of(self.by)
        self._by.offer(
            self._columns.offer("by", given_specification(scene.fit).variables, chosen), chosen
        )
        self._focus.follow(scene)
        offered = _displays(scene)
        self.display = self.display if self.display in offered else offered[0]
        self._display.options = [(_DISPLAYS[name], name) for name in offered]
        self._display.value = self.display
        show(self._display, len(offered) > 1)
        for part in (self._who, self._details):
            show(part, self.by is not None)

    def _split_of(self, scene: Scene) -> Split:
        data = self._data()
        if data is None or self.by not in data.columns:
            fact = f"The data have no column {self.by!r}."
            raise InputError(fact, "Give the whole table as data=.", option="by")
        return self._split(scene.fit, data, self.by)

    def _grouping(self, scene: Scene) -> Grouping:
        return Grouping.of(self._split_of(scene), self.only, self.names, self.paired, self.person)

    def _free(self, scene: Scene) -> Free:
        """Return the free items that the model has."""
        each = ((kind, self.free.get(kind, ())) for kind in FREED if _has_ladder(scene))
        found = ((kind, tuple(n for n in own if n in scene.fit.variables)) for kind, own in each)
        return tuple((kind, items) for kind, items in found if items)

    def _rotated(self, parts: Groups, scene: Scene, side: str, agreement: float) -> GroupSolution:
        whole = scene.solution(side)
        return self._rotate(parts, whole.rotation, agreement, scene.n_starts).align(whole)

    def _own(self, grouping: Grouping, scene: Scene) -> GroupSolution:
        """Return each group's own loadings."""
        return self._rotated(self._fitted(grouping, (), None), scene, scene.side, self.agreement)

    def _joint(self, grouping: Grouping, scene: Scene, side: str) -> GroupSolution:
        """Return the model that has latent means."""
        return self._rotated(self._fitted(grouping, self._free(scene), _EQUAL), scene, side, 1.0)

    def _other_joint(self, grouping: Grouping, scene: Scene) -> GroupSolution | None:
        side = self._other_side(scene)
        return None if side is None else self._joint(grouping, scene, side)

    def _places(self, grouping: Grouping) -> list[int]:
        """Return the positions of the two groups that are compared."""
        is_valid = self.pair and len(self.pair) == 2 and {*self.pair} <= {*grouping.chosen}
        return [grouping.chosen.index(one) for one in self.pair] if is_valid else [0, 1]

    def _compared(self, grouping: Grouping, solution: GroupSolution) -> GroupComparison:
        names = list(solution.solutions)
        return solution.compare(*(names[k] for k in self._places(grouping)))

    @staticmethod
    def _other_side(scene: Scene) -> str | None:
        own = scene.focused.rotation
        return next((one for one in scene.sides if scene.solution(one).rotation != own), None)

    def _chart_call(self, scene: Scene) -> ChartCall:
        if self.display == "means":
            return ChartCall(charts.latent_means, level=scene.level)
        if self.display == "differences":
            return ChartCall(charts.differences, level=scene.level, labels=scene.is_worded)
        options = {"level": scene.level, "cutoff": scene.cutoff, "labels": scene.is_worded}
        return ChartCall(charts.groups, **options)

    def _list_groups(self, split: Split) -> None:
        self._listed, chosen = split, split.chosen(self.only)
        self._groups.offer(
            {
                one: Line(
                    one in chosen, printable(one), [f"N = {n:,}"], str(self.names.get(one, ""))
                )
                for one, n in split.sizes.items()
            }
        )

    def _offer_choices(self, grouping: Grouping) -> None:
        people: dict[Any, str] = {(False, None): "Different in each group"}
        found = [one.name for one in grouping.split.identifiers(grouping.chosen)]
        for name in found + ([grouping.person] if grouping.paired else []):
            people[True, name] = f"The same, by {displays.column_words(name)}"
        self._people.offer(people, (grouping.paired, grouping.person))
        labels = dict(zip(grouping.chosen, map(printable, grouping.names), strict=True))
        first, second = (grouping.chosen[k] for k in self._places(grouping))
        self._pair[0].offer(labels, first)
        self._pair[1].offer({one: text for one, text in labels.items() if one != first}, second)
        show(self._pair[1], True)
        self._origin.offer(labels, grouping.chosen[0])
        self._assumed.value = _html.paragraphs([displays.about_people(grouping)])

    def _arrange(self, scene: Scene) -> None:
        """Show the controls that matter to the display."""
        is_rotated = scene.fit.n_factors > 1 and self.display != "invariance"
        show(self._rotation, is_rotated)
        show(self._ways, self.display in ("loadings", "differences"))
        show(self._two, self.display == "differences")
        show(self._against, self.display == "means")

    def _invitation(self) -> str:
        words = _INVITATION if self._by.values != [NONE] else _NO_COLUMN
        if many := self._columns.with_too_many_groups():
            words += f" For {in_words(many, 4)}, first keep up to {MOST_GROUPS} values under Data."
        return words

    def _draw(self, scene: Scene) -> Work:
        yield self._prompt.saying(self._invitation() if self.by is None else "")
        if self.by is None:
            yield self._concluding("Are the factors the same in each group?")
            yield self._empty
            return
        yield functools.partial(self._arrange, scene)
        yield functools.partial(self._list_groups, self._split_of(scene))
        grouping = self._grouping(scene)
        yield functools.partial(self._offer_choices, grouping)
        with _with_own_cures():
            yield from self._draw_display(grouping, scene)

    def _draw_display(self, grouping: Grouping, scene: Scene) -> Work:
        display, free, solution = self.display, self._free(scene), None
        drawn: Any = None
        indices: Mapping[Any, Line] = {}
        if display == "invariance":
            parts = self._fitted(grouping, free, None)
            yield "Testing invariance"
            content = displays.invariance(parts, free, scene)
            with contextlib.suppress(InputError):  # The ladder warns of a model that has failed.
                indices = displays.index_lines(parts.modification_indices(), free, scene)
            indices = indices or displays.index_lines(None, free, scene)
        elif display == "means":
            yield "Fitting one model to all groups"
            drawn = solution = self._joint(grouping, scene, scene.side)
            other, parts = self._other_joint(grouping, scene), solution.groups
            content = displays.means(
                solution, other, self._fitted(grouping, free, None), free, scene
            )
        elif display == "differences":
            solution = self._own(grouping, scene)
            drawn, parts = self._compared(grouping, solution), solution.groups
            names = [grouping.names[k] for k in self._places(grouping)]
            content = displays.differences(drawn, names, scene)
        else:
            drawn = solution = self._own(grouping, scene)
            content, parts = displays.loadings(solution, scene, _has_ladder(scene)), solution.groups
        warnings = [*displays.doubts_of_independence(grouping), *content.warnings]
        warnings += solution.warnings if solution else ()
        warnings += joint_warnings(parts) if display in ("invariance", "means") else []
        if drawn is not None:
            yield self._plot.showing(self._chart_call(scene).picture(drawn))
        yield shown_if(self._chart, drawn is not None)
        yield self._notes.showing(self._warnings(warnings, scene))
        yield self._concluding(content.conclusion)
        yield self._caption.saying(content.caption)
        yield self._tables.showing(_html.side_by_side(content.tables))
        yield self._words.showing(content.details and _html.folded("In full", content.details))
        yield functools.partial(self._list_items, indices)
        yield functools.partial(self._present, display, solution)

    def _warnings(self, warnings: Iterable[str], scene: Scene) -> str:
        """Return the warnings as HTML, without a button that would drop an item for one group."""
        known = scene.warnings()
        fresh = [one for one in dict.fromkeys(warnings) if one not in known]
        fresh = [fact_of(one) if _drops_items(one) else one for one in fresh]
        return _html.warnings(fresh, self._advise)

    def _list_items(self, lines: Mapping[Any, Line]) -> None:
        self._indices.offer(lines)
        self._advice.value = _html.paragraphs(
            [_ABOUT_INDICES] if any(one.cells for one in lines.values()) else []
        )
        show(self._freeing, lines)

    def _present(self, display: str, solution: GroupSolution | None) -> None:
        self.opened = *self.opened, display
        self.set_trait("solution", solution)

    def _forget(self) -> None:
        self.set_trait("solution", None)

    def _empty(self) -> None:
        """Clear the results. The free items stay, since one may be what has to be taken back."""
        self._forget()
        show(self._chart, False)
        show(self._who, self._listed is not None)
        self._notes.value = self._tables.value = self._words.value = self._assumed.value = ""
        scene = current_scene(self.analysis)
        is_joint = scene is not None and self.display in ("invariance", "means")
        self._list_items(
            displays.index_lines(None, self._free(scene), scene) if is_joint and scene else {}
        )

    def _has_finding(self, scene: Scene) -> bool:
        return self.by is not None and bool(self.opened)

    def _finding(self, scene: Scene) -> GroupsSeen | None:
        if not self._has_finding(scene):
            return None
        try:
            grouping = self._grouping(scene)
            parts = self._fitted(grouping, self._free(scene), None)
        except InputError:
            return None
        left_out = {self.names.get(one, one): n for one, n in grouping.left_out.items()}
        found: dict[str, Any] = {}
        for display in self.opened:
            with contextlib.suppress(InputError):  # A later choice may have ruled it out.
                if display == "invariance":
                    found["ladder"] = parts.ladder()
                elif display == "means":
                    found["joint"] = self._joint(grouping, scene, scene.side)
                    found["other_joint"] = self._other_joint(grouping, scene)
                else:
                    found["solution"] = self._own(grouping, scene)
                if display == "differences":
                    found["pair"] = self._compared(grouping, found["solution"])
        return GroupsSeen(self.by, parts, left_out, **found) if found else None

    def _rotation_code(self, scene: Scene, side: str, *more: str) -> str:
        rotation = rotation_code(scene.solution(side).rotation, labels=scene.fit.variables)
        arguments = ", ".join([rotation, *more, f"n_starts={scene.n_starts}"])
        return f"groups.rotate({arguments}).align({side})"

    def _code(self, scene: Scene) -> list[str]:
        if self.by is None:
            return []
        grouping, free, level = self._grouping(scene), self._free(scene), f"level={scene.level!r}"
        table, chart = data_lines(grouping.split.data, whole=True)[1], self._chart_call(scene)
        if self.display == "invariance":
            return [
                *grouping.code(table, free, None),
                "ladder = groups.ladder()",
                "print(groups.summary())",
            ]
        if self.display == "means":
            side = self._other_side(scene)
            other = f"rw.compare(joint, {self._rotation_code(scene, side)})" if side else ""
            return [
                *grouping.code(table, free, _EQUAL),
                f"joint = {self._rotation_code(scene, scene.side)}",
                f"print(joint.pooled.tidy({level}, blocks=['means']))",
                *([f"both = {other}", f"print(both.verdict({level}))"] if other else []),
                chart.code("joint"),
            ]
        how = f"agreement={self.agreement!r}"
        lines = grouping.code(table, (), None)
        lines.append(f"by_group = {self._rotation_code(scene, scene.side, how)}")
        if self.display == "loadings":
            return [*lines, "print(by_group.summary())", chart.code("by_group")]
        return [
            *lines,
            "names = list(by_group.solutions)",
            "two_groups = by_group.compare(names[{}], names[{}])".format(*self._places(grouping)),
            f"print(two_groups.verdict({level}, margin={scene.margin!r}))",
            chart.code("two_groups"),
        ]
