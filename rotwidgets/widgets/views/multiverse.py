"""The view of all the usual rotations at once, from whose map a pair can be chosen."""

import functools
from typing import Any

import traitlets

from ... import charts
from ..._cures import sentences
from ...charts._rotation_map import map_picture
from ...postestimation.comparison.comparison import SIDES
from ...postestimation.comparison.usual_rotations import USUAL
from ...results.fit import Fit
from ...results.multiverse import Multiverse, multiverse
from ...results.solution import Solution
from ...rotation.rotation import Rotation
from ..controls import basic as controls
from ..runtime import html as _html
from ..runtime.background import Settled, Work
from ..runtime.panel import Text, shown_if
from ..state.code import ChartCall
from ..state.scene import N_STARTS, Scene
from .base import Tab, View, needs_two_factors
from .estimates import largest_shift

_DISPLAYS = {"map": "Map", "loadings": "Loadings", "table": "Table"}


def _usual(fit: Fit, n_starts: int) -> list[Rotation | Solution]:
    """Return the best solution of each usual rotation, so that a slider need not recompute them."""
    found = multiverse(fit, n_rivals=0, n_starts=None if n_starts == N_STARTS else n_starts)
    best = {one.rotation: one for one in found.solutions.values()}
    return [best.get(rotation, rotation) for rotation in USUAL]


def _optimum(solution: Solution) -> tuple[Rotation, int]:
    return solution.rotation, solution.optimum


def _agreement(many: Multiverse) -> str:
    """Return what all the solutions agree on, in one line."""
    shares = many.assignments["agreement"]
    n_firm, each = int((shares == 1).sum()), list(many.solutions.values())
    items = f"all {n_firm}" if n_firm == len(shares) else f"{n_firm} of {len(shares)}"
    kept = f"In {len(each)} solutions, {items} items keep their factor"
    return f"{kept}; loadings shift by up to {largest_shift(each)}."


class MultiverseView(View):
    """The ten usual rotations and the two in use, with their local optima: see `rw.multiverse`.

    On the map, two clicks choose the first and the second solution of the analysis.

    Parameters
    ----------
    source : Analysis, Explorer, Fit, Solution or Comparison
        What to follow. Views of one `Analysis` are linked.
    display : {"map", "loadings", "table"}
        Also a trait.

    Attributes
    ----------
    multiverse : Multiverse
        A read-only trait: what is on show.

    Examples
    --------
    >>> rw.widgets.MultiverseView(rw.efa(rw.datasets.physical8(), 2)).multiverse
    <Multiverse: 10 solutions, 8 variables, 2 factors>
    """

    display = traitlets.Any()
    multiverse = Settled()
    _obstacle = staticmethod(needs_two_factors)
    _slow = True
    _doing = "Trying every rotation"
    _tab = Tab("multiverse", "All rotations", "rotation", 3)

    def __init__(self, source: Any, *, display: str = "map") -> None:
        super().__init__(source)
        self._plot, self._prompt, self._table = self._frame(), Text(), Text()
        self._findings = Text()
        self._usual = functools.lru_cache(maxsize=1)(_usual)
        #: The position of the solution that was clicked first, until a second is clicked.
        self._picked: int | None = None
        self._found: Multiverse | None = None
        self._plot.on_msg(self._on_click)
        bar = controls.row(self._bind("display", controls.switch(_DISPLAYS)), self._prompt)
        parts = bar, self._plot, self._table, self._caption, self._findings
        self._open(*parts, display=display)

    def _on_click(self, _: object, content: dict[str, Any], __: object) -> None:
        if self._found is None:
            return
        members, place = list(self._found.solutions.values()), content["pick"]
        if place not in range(len(members)):
            return
        first = self._picked
        self._picked = place if first is None else None
        if first is not None and first != place:
            chosen = dict(zip(SIDES, (members[first], members[place]), strict=True))
            with self.analysis.hold_trait_notifications():
                for side, member in chosen.items():
                    setattr(self.analysis, side, member.rotation)
            for side, member in chosen.items():
                setattr(self.analysis, f"{side}_minimum", member.optimum)
        self._refresh()

    def _roles(self, scene: Scene, found: Multiverse) -> dict[int, str]:
        if self._picked is not None:
            return {self._picked: "First"}
        roles: dict[int, str] = {}
        for side in SIDES:
            own = scene.solution(side).rotation, scene.minimum(side)
            for place, member in enumerate(found.solutions.values()):
                if _optimum(member) == own:
                    roles[place] = "First and second" if place in roles else side.capitalize()
        return roles

    def _forget(self) -> None:
        self._take(None)

    def _take(self, found: Multiverse | None) -> None:
        if found is not self._found:
            self._found, self._picked = found, None
        self.set_trait("multiverse", found)

    def _finding(self, scene: Scene) -> Multiverse:
        return multiverse(scene.comparison, self._usual(scene.fit, scene.n_starts))

    def _examined_for(self, scene: Scene) -> object:
        return scene.fit, scene.n_starts

    def _chart(self, scene: Scene) -> ChartCall:
        if self.display == "map":
            return ChartCall(charts.rotation_map)
        options = {"level": scene.level, "cutoff": scene.cutoff, "labels": scene.is_worded}
        return ChartCall(charts.multiverse, **options)

    def _draw(self, scene: Scene) -> Work:
        many, prompt, table = self._found, "", ""
        if many is None or scene is not self._seen:
            many = self._finding(scene)
        yield functools.partial(self._take, many)
        paragraph, variables, key, *_ = many.summary(cutoff=scene.cutoff, labels=True).parts
        if self.display == "map":
            yield self._plot.showing(picture := map_picture(many, self._roles(scene, many)))
            words = sentences("Solutions that lie close have similar loadings.", *picture.subtitle)
            prompt = "Click two solutions to compare them."
            if self._picked is not None:
                prompt = "Now click the second, or the same again to cancel."
        elif self.display == "loadings":
            yield self._plot.showing(picture := self._chart(scene).picture(many))
            words = sentences(*picture.subtitle)
        else:
            words, cells = f"{key} Variables that change their factor are in bold.", variables.table
            shares = many.assignments["agreement"]
            kinds = [["" if share == 1 else "strong"] * cells.shape[1] for share in shares]
            table = _html.frame(_html.with_minus(cells), "", kinds, scene.wording)
        yield self._concluding(_agreement(many))
        yield shown_if(self._plot, self.display != "table")
        yield self._table.showing(table)
        yield self._prompt.saying(prompt)
        yield self._caption.saying(words)
        title = _html.paragraphs(["For a paper"], "rw-title")
        yield self._findings.showing(title + _html.paragraphs([paragraph], "rw-prose"))
        yield self._notes.showing(self._fresh_warnings(many.warnings, scene))

    def _code(self, scene: Scene) -> list[str]:
        starts = "" if scene.n_starts == N_STARTS else f", n_starts={scene.n_starts}"
        return [
            f"many = rw.multiverse(pair{starts})",
            f"print(many.summary(cutoff={scene.cutoff!r}, labels={scene.is_worded}))",
            self._chart(scene).code("many"),
        ]
