"""The path diagram of a solution: factors in ellipses, items in boxes, and arrows between."""

from __future__ import annotations

import itertools
import textwrap
from collections.abc import Iterator
from typing import Any, NamedTuple

import altair as alt
import numpy as np
import pandas as pd

from .. import _checks
from .._errors import InputError
from .._inside import inside
from .._typing import Array, Labels
from ..moments.base import correlations_of
from ..report.apa import cell
from ..report.loadings import table_order
from ..report.numbers import with_minus
from ..report.text import printable
from ..report.wording import Labelling
from ..results.scales import Hierarchy
from ..results.solution import Solution
from ._items import Items, wrap
from .entries import about_undetermined, spread
from .labels import columns, short_labels
from .picture import Canvas, Chart, Picture, as_chart

#: In pixels: an ellipse's half-axes, a letter, a line of text, and the least room for arrows.
_RX, _RY, _LETTER, _LINE, _REACH = 48, 22, 5.8, 12, 130
#: The length of the horizontal end of a main path.
_LEVEL = 40
#: How far the arc of a residual correlation reaches, for neighbours and at most.
_RESIDUAL_BULGES = 26, 70
#: A path below this size is one that is fixed at 0.
_ZERO = 1e-6
_ELLIPSE = f"M-1,0A1,{_RY / _RX:.4f} 0 1 0 1,0A1,{_RY / _RX:.4f} 0 1 0 -1,0Z"
_PATCH, _PATCH_SIZE = "M-1,-0.4H1V0.4H-1Z", 28**2
_ARROWHEAD = "M0,0L-2,-0.7L-2,0.7Z"


class _Paths(NamedTuple):
    """Standardized loadings, and each variable's main factor other than a `general` one."""

    solution: Solution
    factors: Labels
    loadings: Array
    phi: Array
    general: int | None
    order: np.ndarray
    main: np.ndarray

    @classmethod
    def of(cls, result: Solution | Hierarchy) -> _Paths:
        if isinstance(result, Hierarchy):
            found = inside(result)
            paths = found.standardized, found.phi, 0, found.listing_order, found.home
            return cls(Solution(found.solution), found.factors, *paths)
        if not isinstance(result, Solution):
            raise InputError(
                f"A path diagram needs a solution or a hierarchy, not a {type(result).__name__}.",
                'Rotate a fit first, as with fit.rotate("quartimin").',
            )
        own = inside(result)
        if "cross_loadings" in own.blocks:
            fact = "Variates of two sets of variables have no path diagram of factors."
            raise InputError(fact, "Use rw.charts.loadings.")
        phi, order = correlations_of(own.estimate("phi"))[0], table_order(own)
        return cls(result, own.factors, own.standardized, phi, own.general, order, own.home)

    @property
    def residuals(self) -> list[tuple[int, int, float]]:
        """Each pair of variables whose residuals correlate, with that correlation."""
        own = inside(self.solution)
        if own.fitted is None or not own.model.pairs:
            return []
        values = self.solution.residual_correlations
        return [(i, j, value) for (i, j), value in zip(own.model.pairs, values, strict=True)]


@as_chart
def path_diagram(
    result: Solution | Hierarchy,
    *,
    cutoff: float = 0.3,
    phi_cutoff: float = 0.1,
    labels: Labelling = False,
    width: int = 720,
    theme: str = "light",
) -> Picture:
    """Draw a path diagram: the factors, the variables and the standardized loadings.

    Parameters
    ----------
    result : Solution or Hierarchy
        A general factor stands to the right of the variables. Otherwise any correlated residuals
        have their arcs there.
    cutoff : float
        The least size of a loading that is drawn. Each variable's main loading always is, and so is
        that on a general factor. A confirmatory model shows all that it estimates.
    phi_cutoff : float
        The least size of a factor correlation that is drawn.
    labels : bool or dict
        True shows each item's wording, from `Sample.labels`, beside its name. A dict by variable
        gives wording of your own.
    width : int
        The width in pixels that the chart should fit in.
    theme : str
        `"light"` or `"dark"`.

    Returns
    -------
    Altair chart
        It shows itself in a notebook, and can be restyled or saved.

    Examples
    --------
    >>> solution = rw.efa(rw.datasets.physical8(), 2).rotate("quartimin")
    >>> rw.charts.path_diagram(solution).title["text"]
    'Path diagram'
    """
    paths, width = _Paths.of(result), _checks.whole("width", width, 320, 10_000)
    cutoff = _checks.real("cutoff", cutoff, 0)
    phi_cutoff = _checks.real("phi_cutoff", phi_cutoff, 0)
    words = f"Standardized loadings. Cross-loadings below {cutoff:g} in size are not drawn"
    if np.abs(np.tril(paths.phi, -1)).max() > _ZERO:
        words += f", nor factor correlations below {phi_cutoff:g}"
    if isinstance(result, Solution) and inside(result).search.is_confirmatory:
        words, cutoff, phi_cutoff = "Standardized loadings. Other paths are fixed at 0", _ZERO, 0.0
    items = Items.of(paths.solution, inside(paths.solution).variables, labels)
    drawing = _Drawing(paths, items, phi_cutoff, width)
    tables = drawing.tables(cutoff)
    words += ". Dashed paths are negative." if tables["arrows"]["negative"].any() else "."
    if paths.general is not None and paths.residuals:
        each = (
            f"{items.labels[i]} with {items.labels[j]}, {_number(r)}" for i, j, r in paths.residuals
        )
        words += f" Residual correlations: {'; '.join(each)}."
    elif paths.residuals:
        words += " Arcs between variables are residual correlations."
    loose = about_undetermined({"": paths.solution})
    lines = [
        line
        for text in (words, *loose, *items.stems)
        for line in textwrap.wrap(text, int(width / _LETTER))
    ]
    size = drawing.width, drawing.height
    return Picture(_layout, size, tables, "Path diagram", tuple(lines))


def _number(value: float) -> str:
    return with_minus(cell(value, 2))


def _in_ellipse(name: str) -> list[str]:
    """Return at most two lines, broken between words if that can be done."""
    if name.isascii() and name.isalpha() and 15 < len(name) <= 28:
        return [f"{name[: len(name) // 2]}-", name[len(name) // 2 :]]
    lines = textwrap.wrap(name, 15)
    return lines if 0 < len(lines) <= 2 and max(map(columns, lines)) <= 15 else wrap(name, 14, 2)


def _clearest(lines: Array, at: int) -> tuple[float, float]:
    """Return the point along one of the lines (x, y, x1, y1) that is furthest from the others."""
    starts, spans = lines[:, :2], lines[:, 2:] - lines[:, :2]
    points = starts[at] + np.linspace(0.15, 0.7, 23)[:, None] * spans[at]
    offsets = points[:, None] - starts
    along = np.clip(np.sum(offsets * spans, axis=2) / np.sum(spans**2, axis=1), 0, 1)
    distances = np.linalg.norm(offsets - along[..., None] * spans, axis=2)
    return tuple(points[np.delete(distances, at, axis=1).min(axis=1).argmax()])


class _Drawing:
    """Where everything stands, in pixels from the top left."""

    def __init__(self, paths: _Paths, items: Items, phi_cutoff: float, width: int) -> None:
        self.paths, self.items = paths, items
        self.groups = groups = [k for k in range(len(paths.factors)) if k != paths.general]
        pairs = itertools.combinations(groups, 2)
        self.pairs = [pair for pair in pairs if abs(paths.phi[pair]) >= max(phi_cutoff, _ZERO)]
        spans = [groups.index(k) - groups.index(j) for j, k in self.pairs]
        self.bulge = min(30, 150 / max(spans, default=1))
        centre = _RX + 2 + (max(spans) * self.bulge + 30 if spans else 0)
        sides = 1 if paths.general is None else 2
        # A general factor's arrows take the side where the residuals' arcs would be.
        self.residuals = paths.residuals if paths.general is None else []
        margin = _RESIDUAL_BULGES[1] + 16 if self.residuals else 0
        fixed = centre + _RX + (sides - 1) * (2 * _RX + 2) + 12 + margin
        texts = items.texts or items.labels
        room = max(int((width - fixed - sides * _REACH - 12) / _LETTER), 16)
        self.lines = [wrap(text, room, 3) for text in texts]
        box = 12 + _LETTER * max(columns(line) for own in self.lines for line in own)
        reach = min(max((width - fixed - box) / sides, _REACH), 260)
        self.left = centre + _RX + reach
        self.right = self.left + box
        self.width = round(self.right + (sides - 1) * (reach + 2 * _RX) + 2 + margin)
        self.x = np.full(len(paths.factors), centre, dtype=float)
        self._stack(10 + _LINE * max(map(len, self.lines)))
        if paths.general is not None:
            self.x[paths.general] = self.width - _RX - 2

    def _stack(self, step: int) -> None:
        """Set the y positions: each factor beside its variables, with space between groups."""
        paths, self.half = self.paths, (step - 4) / 2
        breaks = np.cumsum(np.diff(paths.main[paths.order], prepend=paths.main.min()) != 0)
        rows = np.empty(len(breaks))
        rows[paths.order] = step * np.arange(len(rows)) + 12 * breaks
        wanted = pd.Series(rows).groupby(paths.main).mean().reindex(self.groups).ffill().bfill()
        self.y = np.full(len(paths.factors), rows.max() / 2)
        self.y[self.groups] = spread(wanted.to_numpy(), 2 * _RY + 14, -np.inf, np.inf)
        top = min(-self.half, self.y.min() - _RY) - 2
        self.rows, self.y = rows - top, self.y - top
        self.height = round(max(self.rows.max() + self.half, self.y.max() + _RY) + 2)

    def _arrows(self, cutoff: float) -> list[dict[str, Any]]:
        """Lay out the arrows. Main paths end horizontally, with their loading printed there."""
        paths, found = self.paths, []
        for i, k in enumerate(paths.main):
            factors = dict.fromkeys((k, paths.general))
            found += [self._arrow(i, one, True) for one in factors if one is not None]
        for i, k in np.argwhere(np.abs(paths.loadings) >= cutoff):
            if k not in (paths.main[i], paths.general):
                found.append(self._arrow(i, k, False))
        lines = np.array([[one[key] for key in ("x", "y", "x1", "y1")] for one in found])
        for at, arrow in enumerate(found):
            if not arrow["is_main"]:
                arrow["text_x"], arrow["text_y"] = _clearest(lines, at)
        return found

    def _arrow(self, i: int, k: int, is_main: bool) -> dict[str, Any]:
        """Return an arrow that runs from (x, y) through (x1, y1) to its variable at (x2, y1)."""
        side = -1 if k == self.paths.general else 1
        x, end, row = self.x[k] + side * _RX, self.left if side > 0 else self.right, self.rows[i]
        loading, slope = self.paths.loadings[i, k], np.arctan2(row - self.y[k], end - x)
        bend = end - side * _LEVEL if is_main else end
        return {
            **{"x": x, "y": self.y[k], "x1": bend, "y1": row, "x2": end},
            **{
                "text_x": end - side * (_LEVEL / 2 + 2),
                "text_y": row - 7,
                "text": _number(loading),
            },
            "angle": 90 - 90 * side if is_main else np.degrees(slope),
            "negative": loading < 0,
            "is_main": is_main,
            "name": self.items.labels[i],
            "factor": printable(self.paths.factors[k]),
        }

    def _arc_ends(self) -> Iterator[tuple[float, ...]]:
        """For each correlation: its ends' x, its bulge to the right, their two y, and its value."""
        for j, k in self.pairs:
            bulge = 14 + self.bulge * (self.groups.index(k) - self.groups.index(j))
            yield self.x[j] - _RX, -bulge, self.y[j], self.y[k], self.paths.phi[j, k]
        for i, j, value in self.residuals:
            bulge = np.interp(abs(self.rows[i] - self.rows[j]), (30, 300), _RESIDUAL_BULGES)
            yield self.right, bulge, self.rows[i], self.rows[j], value

    def _arcs(self) -> Iterator[dict[str, Any]]:
        ends = list(self._arc_ends())
        angles, curves = np.linspace(0, np.pi, 41), np.empty((len(ends), 41), complex)
        for curve, (side, bulge, top, bottom, _) in zip(curves, ends, strict=True):
            curve.real = side + bulge * np.sin(angles) ** 0.8
            curve.imag = np.linspace(top, bottom, len(angles))
        for number, (*_, value) in enumerate(ends):
            x, y, others = curves[number].real, curves[number].imag, np.delete(curves, number, 0)
            # Its number stands near its middle, but away from the other arcs.
            room = np.abs(curves[number, :, None] - others.ravel()).min(axis=1, initial=24)
            place = 8 + np.argmax((room + np.sin(angles))[8:-8])
            for at in range(len(angles)):
                inner = {0: 1, len(angles) - 1: at - 1}.get(at, at)
                yield {
                    "arc": number,
                    "step": at,
                    "x": x[at],
                    "y": y[at],
                    "is_end": inner != at,
                    "angle": np.degrees(np.arctan2(y[at] - y[inner], x[at] - x[inner])),
                    "text": _number(value) if at == place else "",
                    "negative": value < 0,
                }

    def tables(self, cutoff: float) -> dict[str, pd.DataFrame]:
        boxes = {
            "x": self.left,
            "x2": self.right,
            "y": self.rows - self.half,
            "y2": self.rows + self.half,
            "text_x": self.left + 6,
            "text_y": self.rows - [(len(own) - 1) * _LINE / 2 for own in self.lines],
            "text": ["\n".join(own) for own in self.lines],
        }
        names = list(map(_in_ellipse, short_labels(self.paths.factors, 26)))
        factors = {
            "x": self.x,
            "y": self.y,
            "text_y": self.y - [(len(own) - 1) * _LINE / 2 for own in names],
            "text": ["\n".join(own) for own in names],
        }
        fields = ["arc", "step", "x", "y", "is_end", "angle", "text", "negative"]
        return {
            "boxes": pd.DataFrame(boxes),
            "factors": pd.DataFrame(factors),
            "arrows": pd.DataFrame(self._arrows(cutoff)),
            "arcs": pd.DataFrame(self._arcs(), columns=fields),
        }


def _layout(canvas: Canvas, width: int, height: int) -> Chart:
    theme = canvas.theme

    def at(name: str, x: str = "x", y: str = "y") -> alt.Chart:
        return canvas.chart(name).encode(
            x=alt.X(f"{x}:Q", scale=None, axis=None), y=alt.Y(f"{y}:Q", scale=None, axis=None)
        )

    def numbers(chart: alt.Chart, **encodings: Any) -> list[alt.Chart]:
        """Draw numbers on background patches, so that no dash reads as a minus sign."""
        patch = chart.mark_point(
            shape=_PATCH, size=_PATCH_SIZE, fill=theme.paper, stroke=None, opacity=1
        )
        return [
            patch,
            chart.mark_text(fontSize=10, color=theme.ink).encode(text="text:N", **encodings),
        ]

    dash = alt.condition("datum.negative", alt.value([4, 3]), alt.value([1, 0]))
    ink = alt.condition("datum.is_main", alt.value(theme.ink), alt.value(theme.muted))
    angle = alt.Angle("angle:Q", scale=None)
    head: dict[str, Any] = {"shape": _ARROWHEAD, "size": 50, "filled": True, "opacity": 1}
    lines: dict[str, Any] = {
        "lineBreak": "\n",
        "lineHeight": _LINE,
        "fontSize": 11,
        "color": theme.ink,
    }
    tips = [alt.Tooltip("name:N", title="Variable"), alt.Tooltip("factor:N", title="Factor")]
    outline: dict[str, Any] = {
        "fill": theme.paper,
        "stroke": theme.ink,
        "strokeWidth": 1,
        "opacity": 1,
    }
    return alt.layer(
        at("arcs")
        .mark_line(color=theme.muted, strokeWidth=1)
        .encode(detail="arc:N", order="step:Q", strokeDash=dash),
        at("arcs")
        .transform_filter("datum.is_end")
        .mark_point(color=theme.muted, **head)
        .encode(angle=angle),
        at("arrows").mark_rule().encode(x2="x1:Q", y2="y1:Q", strokeDash=dash, color=ink),
        at("arrows", "x1", "y1").mark_rule().encode(x2="x2:Q", y2="y1:Q", color=ink),
        at("arrows", "x2", "y1").mark_point(**head).encode(angle=angle, color=ink),
        at("boxes").mark_rect(**outline).encode(x2="x2:Q", y2="y2:Q"),
        at("boxes", "text_x", "text_y").mark_text(align="left", **lines).encode(text="text:N"),
        at("factors").mark_point(shape=_ELLIPSE, size=4 * _RX**2, **outline),
        at("factors", y="text_y").mark_text(**lines).encode(text="text:N"),
        *numbers(at("arcs").transform_filter("datum.text != ''")),
        *numbers(at("arrows", "text_x", "text_y"), tooltip=tips),
    ).properties(width=width, height=height, view=alt.ViewBackground(stroke=None))
