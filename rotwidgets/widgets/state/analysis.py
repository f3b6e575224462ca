"""The state that linked pieces share."""

import functools
import operator
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any

import traitlets

from ... import _checks
from ..._errors import InputError, with_context
from ...postestimation.comparison.comparison import SIDES
from ...postestimation.comparison.equivalence import MARGIN, checked_margin
from ...postestimation.intervals.salience import ADJUSTMENTS
from ...postestimation.reliability.summing import ITEMS
from ...results.comparison import Comparison
from ...results.fit import Fit, require_explorable
from ...results.solution import Solution, require_one_group
from ...rotation.rotation import Rotation, sliding_parameter, varied
from ..runtime.background import Runner, Settled, Work, finish, for_program, is_for_program
from ..runtime.panel import describe
from .naming import Naming, arrangement_between
from .scene import N_STARTS, Brought, Scene, anchor_of, as_rotation, comparer, scene_of

#: The name and the getter of the analysis's trait that holds its last valid `Scene`.
SCENE = "_scene"
current_scene: Callable[[Any], Scene | None] = operator.attrgetter(SCENE)
#: Whether the last settings to be worked out gave no scene. Unlike `error`, it never waits.
fails: Callable[[Any], bool] = operator.attrgetter("_fails")
#: The trait that counts how often Stop has put the settings back to those of that scene.
RETURNS = "_n_returns"
#: The trait that counts the changes of settings, each before it is worked out.
CHANGES = "_n_changes"
#: The trait that holds, by picker, the side that it steers, its slider and that slider's stops.
SLIDERS = "_sliders"
#: Given a side, gives what the scenes along its slider depend on, and the maker of those scenes.
along: Callable[[Any], Callable[[str], tuple[object, Callable[[float], Scene]]]]
along = operator.attrgetter("_along")


class Analysis(traitlets.HasTraits):
    """A fit and two rotations of it. Pieces that are given the same analysis move together.

    Every parameter is also a trait, to set and to observe. A change of rotation never refits.

    Parameters
    ----------
    fit : Fit, Solution or Comparison
        A solution or a comparison brings its rotations, and its factors as they are arranged.
    first, second : str or Rotation, optional
        By default varimax and quartimin.
    level : float
        The confidence level. Tests are at ``1 - level``.
    cutoff, adjust
        As in `Solution.salience`.
    n_starts : int
        Random starts for each rotation.
    margin : float
        As in `Comparison.equivalence`.

    Attributes
    ----------
    comparison : Comparison
        Read-only: the last comparison that could be made.
    error : str
        Read-only: why the present settings give no comparison, or "".
    first_minimum, second_minimum : int
        Which local optimum is in use, with 0 for the best. A new rotation sets it back to 0.
    focus : {"second", "first"}
        The solution for the views and files that take only one.
    alone, sort, hide : bool
        Whether the loadings are shown for that solution alone, with the variables sorted by
        factor, and without those below the cutoff.
    items : {None, "raw", "standardized", "latent"}
        As in `Solution.reliability`, where the fit allows it.

    Examples
    --------
    >>> analysis = rw.widgets.Analysis(rw.efa(rw.datasets.physical8(), 2))
    >>> analysis.second = "geomin"
    >>> analysis.comparison.second.rotation.name
    'geomin'
    """

    fit = traitlets.Any()
    first = traitlets.Any()
    second = traitlets.Any()
    first_minimum = traitlets.Any(0)
    second_minimum = traitlets.Any(0)
    level = traitlets.Any()
    cutoff = traitlets.Any()
    adjust = traitlets.Any()
    n_starts = traitlets.Any()
    margin = traitlets.Any(MARGIN)
    focus = traitlets.Any("second")
    alone = traitlets.Any(False)
    sort = traitlets.Any(False)
    hide = traitlets.Any(False)
    items = traitlets.Any(None)
    _naming: Any = traitlets.Any(Naming())
    comparison = Settled()
    error = Settled("")
    _n_returns = traitlets.Int()
    _n_changes = traitlets.Int()
    _sliders = traitlets.Dict()
    _scene: Any = traitlets.Any()

    def __init__(
        self,
        fit: Fit | Solution | Comparison,
        first: str | Rotation | None = None,
        second: str | Rotation | None = None,
        *,
        level: float = 0.95,
        cutoff: float = 0.3,
        adjust: str = "bonferroni",
        n_starts: int = 30,
        margin: float = 0.1,
    ) -> None:
        own, first, second = unpack(fit, first, second)
        settings = {"level": level, "cutoff": cutoff, "adjust": adjust, "n_starts": n_starts}
        self._start(first, second, fit, margin=margin, **settings)
        with for_program():
            self.fit = _checked_fit(own)
        if self._failure is not None:
            raise self._failure

    def _start(self, first: Any, second: Any, given: object, **settings: Any) -> None:
        super().__init__()
        self._runner = Runner("Rotating", self._go_back)
        #: The values of the traits that made the scene.
        self._settled: dict[str, Any] = {}
        self._brought = Brought(given)
        self._cached_for: Fit | None = None
        self._ever_fitted: set[Hashable] = set()
        self._resetting = False
        self._failure: InputError | None = None
        self.focus = "first" if isinstance(given, Solution) else "second"
        for name, value in {"first": first, "second": second, **settings}.items():
            setattr(self, name, value)
        self.observe(self._update, _SETTINGS)

    def _runners(self) -> list[Runner]:
        return [self._runner]

    @property
    def _fails(self) -> bool:
        return bool(self._trait_values.get("error"))

    def arrange(
        self,
        order: Sequence[Hashable] | None = None,
        signs: Sequence[float] | Mapping[Hashable, float] | None = None,
        names: Iterable[Hashable] | None = None,
    ) -> None:
        """Reorder, reflect and rename the factors on show, as `Solution.arrange` does.

        They keep this under other rotations and settings, and when variables are dropped or
        added. Another number of factors has an arrangement of its own.

        Parameters
        ----------
        order, signs, names : optional
            As in `Solution.arrange`.

        Examples
        --------
        >>> analysis = rw.widgets.Analysis(rw.efa(rw.datasets.physical8(), 2))
        >>> analysis.arrange(names=["height", "girth"])
        >>> analysis.second = "geomin"
        >>> list(analysis.comparison.second.loadings)
        ['height', 'girth']
        """
        finish(self._runners() if is_for_program() else [self._runner])
        if self._scene is None:
            raise InputError("There are no factors to arrange yet.", "Choose the data first.")
        scene = self._scene
        named = scene.resting.arrange(order, signs, names)
        change = arrangement_between(scene.resting, named)
        shown = (one.arrange(**change) for one in map(scene.solution, SIDES))
        self._naming = self._naming.with_(named, *shown)

    @traitlets.validate(
        *("fit", *SIDES, "first_minimum", "second_minimum"),
        *("level", "cutoff", "adjust", "n_starts", "margin"),
        *("focus", "alone", "sort", "hide", "items"),
    )
    def _check(self, proposal: Any) -> Any:
        return _CHECKS[proposal.trait.name](proposal.value)

    def _update(self, change: Any) -> None:
        if self._resetting or self.fit is None:
            return
        self._resetting = True
        for side in SIDES:
            if change.name in (side, "fit", "n_starts"):
                start = self._brought.minimum(side, self.fit, getattr(self, side), self.n_starts)
                setattr(self, f"{side}_minimum", start)
        self._resetting = False
        self._n_changes += 1
        self._start_composing()

    def _start_composing(self) -> None:
        self._runner.start(self._compose(), self._on_done)

    def _compose(self) -> Work:
        settings = {name: getattr(self, name) for name in _SETTINGS}
        if self.fit is not self._cached_for:
            self._ever_fitted.update(self.fit.variables)
            self._cached_for, self._compare = self.fit, self._new_comparer()

        def work(compare: Any) -> Work:
            yield functools.partial(self._show, scene_of(compare, settings), settings)

        return work(self._compare)

    def _new_comparer(self) -> Callable[..., tuple[Comparison, Solution]]:
        return comparer(self.fit, self._brought, self._ever_fitted.difference(self.fit.variables))

    def _along(self, side: str) -> tuple[object, Callable[[float], Scene]]:
        settings = {name: getattr(self, name) for name in _SETTINGS}
        rotation, minimum = settings.pop(side), f"{side}_minimum"
        del settings[minimum]
        # A comparer of its own, so that the solutions on show stay in the cache with their draws.
        compare = self._new_comparer()

        def scene_at(value: float) -> Scene:
            moved = varied(rotation, **{sliding_parameter(rotation) or "": value})
            start = self._brought.minimum(side, settings["fit"], moved, settings["n_starts"])
            return scene_of(compare, settings | {side: moved, minimum: start})

        return (anchor_of(rotation), settings), scene_at

    def _on_done(self, error: Exception | None) -> None:
        if error is not None:
            words = describe(error)
            self._failure = (
                with_context(error) if isinstance(error, InputError) else InputError(words)
            )
            self.set_trait("error", words)

    def _show(self, scene: Scene, settings: dict[str, Any]) -> None:
        self._settled = settings
        self.set_trait("error", "")
        # Both are in place before any observer of either runs.
        with self.hold_trait_notifications():
            self._scene = scene
            self.set_trait("comparison", scene.comparison)

    def _go_back(self) -> Callable[[], None] | None:
        """Return to the settings of the scene on show, if there is one."""
        if not self._settled:
            return self._start_composing
        self._resetting = True
        try:
            for name, value in self._settled.items():
                setattr(self, name, value)
        finally:
            self._resetting = False
        self.set_trait("error", "")
        self._n_returns += 1
        return None

    def __repr__(self) -> str:
        return f"<Analysis: {self.first.label} against {self.second.label}>"


class AnalysisToBe(Analysis):
    """An analysis that has no fit until `fitting` makes one."""

    def __init__(
        self, first: Any, second: Any, level: float, given: object, fitting: Runner
    ) -> None:
        self._fitting = fitting
        self._start(
            first, second, given, level=level, cutoff=0.3, adjust="bonferroni", n_starts=N_STARTS
        )
        self.alone = self.sort = True

    def _runners(self) -> list[Runner]:
        return [self._fitting, self._runner]

    def forget_names(self) -> None:
        """Forget the factors' names, order and signs from the next fit on, as the data change."""
        self._resetting, self._naming = True, Naming()
        self._resetting = False


def unpack(given: Any, first: Any, second: Any) -> tuple[Any, Any, Any]:
    """Return the fit and rotations that a result brings, with defaults for those it does not."""
    brought: list[Any] = ["varimax", "quartimin"]
    if isinstance(given, Comparison):
        given, brought = given.first, [given.first.rotation, given.second.rotation]
    if isinstance(given, Solution):
        require_one_group(given, "A view of two rotations")
        if given.fit is None:
            raise InputError(
                "A solution from rw.rotate has no fit to explore.",
                "Use rw.from_loadings(loadings, n_obs=...) for published loadings.",
            )
        if brought[1] == "quartimin" and given.rotation == Rotation("quartimin"):
            brought[1] = "varimax"
        given, brought[0] = given.fit, given.rotation
    if isinstance(given, Fit):
        require_explorable(given)
    return given, brought[0] if first is None else first, brought[1] if second is None else second


def _checked_fit(fit: object) -> Fit:
    if not isinstance(fit, Fit):
        raise InputError(f"This needs a fit, such as rw.efa(data, 2), not a {type(fit).__name__}.")
    require_explorable(fit)
    return fit


_CHECKS: dict[str, Callable[[Any], Any]] = {
    "fit": _checked_fit,
    "first": as_rotation,
    "second": as_rotation,
    "first_minimum": lambda value: _checks.whole("first_minimum", value, 0),
    "second_minimum": lambda value: _checks.whole("second_minimum", value, 0),
    "level": _checks.level,
    "cutoff": lambda value: _checks.real("cutoff", value, 0),
    "adjust": lambda value: _checks.choice("adjust", value, ADJUSTMENTS),
    "n_starts": lambda value: _checks.whole("n_starts", value, 1, 100_000),
    "margin": checked_margin,
    "items": lambda value: value and _checks.choice("items", value, ITEMS),
    "focus": lambda value: _checks.choice("focus", value, SIDES),
    **{name: functools.partial(_checks.flag, name) for name in ("alone", "sort", "hide")},
}
_SETTINGS = [*_CHECKS, "_naming"]
