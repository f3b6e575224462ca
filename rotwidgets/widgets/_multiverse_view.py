"""The view of all the usual rotations at once, from whose map a pair can be chosen."""

import functools
from collections.abc import Callable
from typing import Any

import traitlets

from .._inside import inside
from ..analysis.multiverse import Ensemble
from ..analysis.rivals import N_RIVALS, USUAL, Outcome, attempt
from ..charts._multiverse import about_marks, multiverse_picture
from ..charts._rotation_map import map_picture
from ..report import multiverse as report
from ..report import numbers, wording
from ..results.fit import Fit
from ..results.multiverse import Multiverse, gather
from ..rotation.specification import Rotation
from . import _controls as controls
from . import _html
from ._analysis import SIDES
from ._background import Settled, apart
from ._base import Text, show
from ._scene import N_STARTS, Scene
from ._view import Tab, View, is_worded, labels_code, needs_two_factors

_DISPLAYS = {"map": "Map", "loadings": "Loadings", "table": "Table"}


def _rotator(fit: Fit, n_starts: int) -> Callable[[Rotation], Outcome]:
    """Return the function that rotates `fit` as `rw.multiverse` does, and remembers each."""
    starts = None if n_starts == N_STARTS else n_starts
    return functools.cache(lambda one: attempt(inside(fit).fitted, one, N_RIVALS, starts, 0))


def _table(found: Ensemble) -> str:
    cells = report.item_cells(found, False, 3, numbers.typeset)
    kinds = [["" if share == 1 else "strong"] * cells.shape[1] for share in found.agreement]
    return _html.frame(cells, "", kinds, wording.of(found.reference))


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
        self._findings, self._notes = Text(), Text()
        self._rotator = functools.lru_cache(maxsize=1)(_rotator)
        #: The place of the solution that was clicked first, until a second is.
        self._picked: int | None = None
        self._found: Multiverse | None = None
        self._plot.on_msg(self._on_click)
        bar = controls.row(self._bind("display", controls.switch(_DISPLAYS)), self._prompt)
        parts = bar, self._plot, self._table, self._caption, self._findings, self._notes
        self._open(*parts, display=display)

    def _on_click(self, _: object, content: dict[str, Any], __: object) -> None:
        if self._found is None:
            return
        members, place = inside(self._found).members, content["pick"]
        if place not in range(len(members)):
            return
        first = self._picked
        self._picked = place if first is None else None
        if first is not None and first != place:
            chosen = dict(zip(SIDES, (members[first], members[place]), strict=True))
            with self.analysis.hold_trait_notifications():
                for side, member in chosen.items():
                    setattr(self.analysis, side, member.solution.rotation)
            for side, member in chosen.items():
                setattr(self.analysis, f"{side}_minimum", member.minimum)
        self._refresh()

    def _roles(self, scene: Scene, found: Ensemble) -> dict[int, str]:
        if self._picked is not None:
            return {self._picked: "First"}
        roles: dict[int, str] = {}
        for side in SIDES:
            own = scene.solution(side).rotation, scene.minimum(side)
            for place, member in enumerate(found.members):
                if (member.solution.rotation, member.minimum) == own:
                    roles[place] = "First and second" if place in roles else side.capitalize()
        return roles

    def _forget(self) -> None:
        self._found = None
        self.set_trait("multiverse", None)

    async def _draw(self, scene: Scene) -> None:
        if scene is not self._seen or self._found is None:
            self._found = self._picked = None
            pair, listed = scene.comparison, [("", one) for one in USUAL]
            rotate, own = self._rotator(scene.fit, scene.n_starts), [pair.first, pair.second]
            self._found = await apart(gather, scene.fit, listed, own, N_RIVALS, rotate)
            self.set_trait("multiverse", self._found)
        many, found, prompt = self._found, inside(self._found), ""
        if self.display == "map":
            picture = await self._plot.draw(map_picture, many, self._roles(scene, found))
            words = " ".join(["Solutions that lie close have similar loadings.", *picture.subtitle])
            prompt = "Click two solutions to compare them."
            if self._picked is not None:
                prompt = "Now click the second, or the same again to cancel."
        elif self.display == "loadings":
            settings = scene.level, scene.cutoff, is_worded(scene)
            await self._plot.draw(multiverse_picture, many, *settings)
            words = " ".join(about_marks(found, scene.level))
        else:
            words = f"{report.key(found)} Variables that change their factor are in bold."
        show(self._plot, self.display != "table")
        self._table.value = await apart(_table, found) if self.display == "table" else ""
        self._prompt.value, self._caption.value = map(_html.paragraphs, ([prompt], [words]))
        self._findings.value = _html.paragraphs(["For a paper"], "rw-title") + _html.paragraphs(
            [await apart(report.paragraph, found, scene.cutoff)], "rw-prose"
        )
        self._notes.value = self._fresh_warnings(found.warnings, scene)

    def _code(self, scene: Scene) -> list[str]:
        starts = "" if scene.n_starts == N_STARTS else f", n_starts={scene.n_starts}"
        chart = "rotation_map(many)"
        if self.display != "map":
            options = f"level={scene.level!r}, cutoff={scene.cutoff!r}{labels_code(scene)}"
            chart = f"multiverse(many, {options})"
        return [
            f"many = rw.multiverse(pair{starts})",
            f"print(many.summary(cutoff={scene.cutoff!r}{labels_code(scene)}))",
            f"chart = rw.charts.{chart}",
        ]
