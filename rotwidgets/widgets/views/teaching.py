"""Pieces that each teach one of Kaiser's (1958) ideas."""

import functools
import math
from typing import Any

import numpy as np
import pandas as pd
import traitlets

from ... import _checks
from ..._errors import InputError, quiet
from ..._typing import Array
from ...charts._items import in_full
from ...charts._kaiser import curve_picture, drift_picture
from ...charts._plane import axes_picture
from ...charts.entries import factor_position
from ...charts.labels import short_labels
from ...results.bare import rotate, varimax_steps
from ...results.fit import Fit
from ...results.solution import Solution
from ...rotation.bare import checked_loadings
from ...rotation.rotation import Rotation
from ..controls import basic as controls
from ..runtime import html as _html
from ..runtime.panel import Panel, Text, box, show
from ..runtime.plot import Frame
from ..state.scene import wording_of

CRITERIA = {
    "normal varimax": Rotation("varimax"),
    "raw varimax": Rotation("varimax", normalize="none"),
    "quartimax": Rotation("quartimax"),
}


def _axes(degrees: float) -> Array:
    """Return two unit vectors at right angles, as rows, the first at `degrees`."""
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    return np.array([[cos, sin], [-sin, cos]])


def _simplicity(loadings: Array, criterion: str) -> float:
    """Kaiser's equations (10), (8) and (6): sums of variances of the squared loadings."""
    squares = loadings**2
    if criterion == "normal varimax":
        squares = squares / np.maximum(squares.sum(axis=1, keepdims=True), 1e-300)
    return float(squares.var(axis=1 if criterion == "quartimax" else 0).sum())


def _best_angle(loadings: Array, criterion: str) -> float:
    """Return the angle, from -45 to 45 degrees, at which `criterion` is greatest."""
    rotation_matrix = np.asarray(rotate(loadings, CRITERIA[criterion], n_starts=2).rotation_matrix)
    return (math.degrees(math.atan2(rotation_matrix[1, 0], rotation_matrix[0, 0])) + 45) % 90 - 45


class TurnAxes(Panel):
    """Rotate two axes by hand, and watch the criterion rise to its peak at Kaiser's angle.

    Parameters
    ----------
    loadings : Fit, orthogonal Solution or array
        A fit starts from its unrotated loadings.
    factors : two factor names, optional
        By default the first two. The plane is rotated as if they were the only factors.
    criterion : {"normal varimax", "raw varimax", "quartimax"}
    show_answer : bool
        False gives only the criterion's present value, until "Show the answer" is pressed.

    Attributes
    ----------
    angle : float
        A trait: the rotation angle in degrees, from -90 to 90.
    criterion : str
    show_answer : bool
        Traits.
    loadings : DataFrame
        A read-only trait: the loadings on the rotated axes.

    Examples
    --------
    >>> piece = rw.widgets.TurnAxes(rw.efa(rw.datasets.physical8(), 2))
    >>> piece.angle = piece.kaiser_angle
    >>> piece.loadings.shape
    (8, 2)
    """

    angle = traitlets.Any(0.0)
    criterion = traitlets.Any()
    show_answer = traitlets.Any(True)
    loadings = traitlets.Any(read_only=True)

    def __init__(
        self,
        loadings: Any,
        factors: Any = None,
        *,
        criterion: str = "normal varimax",
        show_answer: bool = True,
    ) -> None:
        self._start = _two_columns(loadings, factors)
        fit = loadings.fit if isinstance(loadings, Solution) else loadings
        self._wording = wording_of(fit) if isinstance(fit, Fit) else {}
        super().__init__()
        self.criterion, self.show_answer = criterion, show_answer
        self._peak = functools.cache(lambda name: _best_angle(self._start.to_numpy(), name))
        self._curve_of = functools.cache(self._curve_values)
        slider = controls.trait_slider("Angle", controls.stops(-90, 90, 1), self, "angle", ".1f")
        choice = controls.Choice("Criterion", {name: name.capitalize() for name in CRITERIA})
        traitlets.link((self, "criterion"), (choice, "value"))
        self._reveal = controls.button(
            "Show the answer", lambda: setattr(self, "show_answer", True)
        )
        self._jump = controls.button(
            "Go to Kaiser's angle", lambda: setattr(self, "angle", self.kaiser_angle)
        )
        self._plane, self._curve = Frame(400, "TurnAxes"), Frame(380, "TurnAxes")
        self._words, self._table = Text(), Text()
        right = box([self._curve, self._words, self._table], "rw-stack")
        columns = box([box([self._plane], "rw-stack"), right], "rw-columns")
        self.observe(self._draw, ["angle", "criterion", "show_answer"])
        self._draw()
        self._fill(controls.row(slider, choice, self._jump, self._reveal), self._banner, columns)

    @functools.cached_property
    def kaiser_angle(self) -> float:
        """The angle in degrees that Kaiser's equation (11) gives for normal varimax."""
        return float(varimax_steps(self._start).steps["angle"].iloc[0])

    @traitlets.validate("angle")
    def _check_angle(self, proposal: Any) -> float:
        return _checks.real("angle", proposal.value, -90, 90)

    @traitlets.validate("show_answer")
    def _check_show_answer(self, proposal: Any) -> bool:
        return _checks.flag("show_answer", proposal.value)

    @traitlets.validate("criterion")
    def _check_criterion(self, proposal: Any) -> str:
        spellings = [name.replace(" ", "-") for name in CRITERIA]
        return _checks.choice("criterion", proposal.value, spellings).replace("-", " ")

    def _curve_values(self, criterion: str) -> tuple[Array, Array]:
        angles, start = np.linspace(-90, 90, 121), self._start.to_numpy()
        return angles, np.array([_simplicity(start @ _axes(one).T, criterion) for one in angles])

    def _draw(self, _: object = None) -> None:
        with self._guard():
            start, axes = self._start, _axes(self.angle)
            turned = pd.DataFrame(start.to_numpy() @ axes.T, start.index, start.columns)
            factors = short_labels(start.columns, 12)
            self._plane.show(
                axes_picture(
                    start.to_numpy(),
                    list(start.index),
                    {"Your axes": axes},
                    factors,
                    "The variables and the axes",
                    in_full(list(start.index), self._wording),
                )
            )
            peak, value = self._peak(self.criterion), _simplicity(turned.to_numpy(), self.criterion)
            best = _simplicity(start.to_numpy() @ _axes(peak).T, self.criterion)
            marks = {f"Kaiser's angle, {_html.number(self.kaiser_angle, 1)}°": self.kaiser_angle}
            if self.criterion != "normal varimax":
                marks[f"Peak, {_html.number(peak, 1)}°"] = peak
            title = self.criterion.capitalize()
            curve = curve_picture(
                *self._curve_of(self.criterion), (self.angle, value), marks, title
            )
            self._curve.show(curve if self.show_answer else None)
            words = f"{title} is {value:.4f} here, and {best:.4f} at its peak. Higher is simpler."
            if not self.show_answer:
                words = f"{title} is {value:.4f} here. Higher is simpler: how high can you get it?"
            self._words.value = _html.paragraphs([words])
            for part in (self._curve, self._jump):
                show(part, self.show_answer)
            show(self._reveal, not self.show_answer)
            self._table.value = _html.matrix(turned, None, "", wording=self._wording)
            self.set_trait("loadings", turned)


def _two_columns(given: Any, factors: Any) -> pd.DataFrame:
    """Return the two columns of orthogonal loadings that span the plane."""
    if isinstance(given, Fit):
        with quiet():
            given = given.rotate("none")
    if isinstance(given, Solution):
        if given.rotation.oblique:
            raise InputError(
                "These axes stay at right angles.", "Give a fit or an orthogonal solution."
            )
        given = given.loadings
    matrix, rows = checked_loadings(given)
    names = getattr(given, "columns", pd.Index([f"F{j + 1}" for j in range(matrix.shape[1])]))
    pair = [factor_position(names, name) for name in (names[:2] if factors is None else factors)]
    if len(set(pair)) != 2 or len(pair) != 2:
        raise InputError(
            "A plane takes two different factors.",
            "Fit two or more, and name two.",
            option="factors",
        )
    return pd.DataFrame(matrix[:, pair], list(rows), names[pair])


_MOST_TESTS = 20
_BISECTOR = 45.0


class Invariance(Panel):
    """Add tests to one of two pure clusters: normal varimax stays put, and the others drift.

    This is the case for which Kaiser (1958, equation 12) proved invariance.

    Parameters
    ----------
    n_a, n_b : int
        The number of tests in each cluster, from 1 to 20.
    separation : float
        The angle between the clusters, from 50 to 90 degrees. All three are also traits.

    Attributes
    ----------
    angles : Series
        A read-only trait: each criterion's angle in degrees, from axes that lie evenly about the
        two clusters.

    References
    ----------
    Kaiser, H. F. (1958). The varimax criterion for analytic rotation in factor analysis.
    *Psychometrika, 23*, 187–200.

    Examples
    --------
    >>> piece = rw.widgets.Invariance(n_b=12)
    >>> bool(abs(piece.angles["normal varimax"]) < 1e-6 < abs(piece.angles["quartimax"]))
    True
    """

    n_a = traitlets.Any()
    n_b = traitlets.Any()
    separation = traitlets.Any()
    angles = traitlets.Any(read_only=True)

    def __init__(self, n_a: int = 4, n_b: int = 4, separation: float = 60) -> None:
        super().__init__()
        self.n_a, self.n_b, self.separation = n_a, n_b, separation
        counts = range(1, _MOST_TESTS + 1)
        sliders = {
            "n_a": controls.trait_slider("Tests in A", counts, self, "n_a"),
            "n_b": controls.trait_slider("Tests in B", counts, self, "n_b"),
            "separation": controls.trait_slider("Degrees apart", range(50, 91), self, "separation"),
        }
        self._plane = Frame(400, "Invariance")
        self._drift = Frame(380, "Invariance")
        self._words = Text()
        self._drifts = functools.lru_cache(maxsize=8)(_drifts)
        right = box([self._drift, self._words], "rw-stack")
        columns = box([box([self._plane], "rw-stack"), right], "rw-columns")
        self.observe(self._draw, list(sliders))
        self._draw()
        self._fill(controls.row(*sliders.values()), self._banner, columns)

    @traitlets.validate("n_a", "n_b", "separation")
    def _check(self, proposal: Any) -> float:
        if proposal.trait.name == "separation":
            return _checks.real("separation", proposal.value, 50, 90)
        return _checks.whole(proposal.trait.name, proposal.value, 1, _MOST_TESTS)

    def _draw(self, _: object = None) -> None:
        with self._guard():
            drifts = self._drifts(self.n_a, self.separation)
            angles = pd.Series({name: drift[self.n_b - 1] for name, drift in drifts.items()})
            names = [f"A{k + 1}" for k in range(self.n_a)] + [f"B{k + 1}" for k in range(self.n_b)]
            # Numbered, so that the legend keeps this order.
            labels = {name: f"{k}. {name.capitalize()}" for k, name in enumerate(CRITERIA, 1)}
            axes = {labels[name]: _axes(angle) for name, angle in angles.items()}
            battery = _battery(self.n_a, self.n_b, self.separation)
            self._plane.show(
                axes_picture(battery, names, axes, ("F1", "F2"), "Two pure clusters of tests")
            )
            curves = {labels[name]: drift for name, drift in drifts.items()}
            self._drift.show(drift_picture(range(1, _MOST_TESTS + 1), curves, self.n_b))
            turns = ", ".join(
                f"{name} by {_html.number(angle, 1)}°" for name, angle in angles.items()
            )
            self._words.value = _html.paragraphs(
                [
                    f"The axes turn: {turns}. Only normal varimax gives the same factors however "
                    "many tests each cluster has."
                ]
            )
            self.set_trait("angles", angles)


def _battery(n_a: int, n_b: int, separation: float) -> Array:
    """Return the loadings of two pure clusters. Each new test in B is a little more reliable."""
    a = np.outer(0.7 - 0.2 * (np.arange(n_a) * 0.618034 % 1), _axes(_BISECTOR - separation / 2)[0])
    b = np.outer(0.5 + 0.023 * np.arange(n_b), _axes(_BISECTOR + separation / 2)[0])
    return np.vstack([a, b])


def _drifts(n_a: int, separation: float) -> dict[str, Array]:
    batteries = [_battery(n_a, n_b, separation) for n_b in range(1, _MOST_TESTS + 1)]
    return {name: np.array([_best_angle(one, name) for one in batteries]) for name in CRITERIA}
