"""The triplot: cases, responses and predictors in the plane of two variates."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import altair as alt
import numpy as np
import pandas as pd

from .. import _checks
from .._checks import percent
from .._errors import InputError
from .._inside import inside
from .._typing import Array
from ..data.nominal import Nominal
from ..moments.base import weights_or_ones
from ..postestimation.solution.solution import SolutionRecord
from ..postestimation.two_sets import ordination
from ..report.text import printable
from ..results.solution import Solution
from . import _parts as parts
from ._placing import MOST_NAMES, Box, place_names, text_box
from .entries import expect, plane_of
from .labels import short_labels
from .picture import Canvas, Chart, Picture, as_chart

#: The longest arrows reach this share of the way to the edge.
_REACH = 0.72
#: More cases than this are thinned out evenly, and more levels get no colours of their own.
_MOST_CASES, _MOST_COLOURS = 2000, 8
_KINDS = "Response", "Predictor", "Level of a predictor"
_TURN = np.linspace(0, 2 * np.pi, 41)
_CIRCLE = np.array([np.cos(_TURN), np.sin(_TURN)])


@as_chart
def triplot(
    solution: Solution,
    variates: Sequence[Hashable] | None = None,
    *,
    level: float | None = 0.95,
    most: int = 12,
    cases: str = "responses",
    width: int = 560,
    theme: str = "light",
) -> Picture:
    """Draw the cases, responses and predictors of `rda` or `cca` in the plane of two variates.

    Responses and numeric predictors are arrows, and each level of a nominal predictor is a diamond
    at the mean of its cases. Angles are true: variables that point the same way go together, and
    the axes of correlated variates are not at right angles. Any covariates are partialled out.

    Parameters
    ----------
    solution : Solution
        Any rotation of the fit, or `fit.rotate("none")`.
    variates : two names, optional
        By default the first two.
    level : float or None
        The confidence level of the ellipse around each arrow's tip. None draws no ellipses.
    most : int
        How many responses, and how many predictors, get an arrow and a name. The shorter ones are
        crosses, which show their names under the pointer.
    cases : str
        `"responses"` places the cases by their responses, as vegan does. `"predictors"` places them
        at their `scores()`, and `"none"` leaves them out.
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
    >>> pupils = rw.datasets.holzinger_swineford()
    >>> fit = rw.rda(pupils, ["school", "grade", "female"], pupils.columns[7:31], 2)
    >>> rw.charts.triplot(fit.rotate("varimax")).title["text"]
    'Triplot of F1 and F2, with 95% confidence ellipses'
    """
    expect(solution, Solution, 'a Solution of rw.rda or rw.cca, such as fit.rotate("none")')
    own = inside(solution)
    if own.fitted is None or own.fitted.terms is None:
        fact = "A triplot is for a solution of rw.rda or rw.cca."
        raise InputError(fact, "For factors, see rw.charts.plane.")
    own.require_separate("A triplot")
    pair = plane_of(solution.phi.columns, variates, "variates")
    most = _checks.whole("most", most, 0)
    placing = _checks.choice("cases", cases, ("responses", "predictors", "none"))
    level = _checks.level(level) if level is not None and own.has_errors else None
    dots, centres, colour = _cases(own, pair, placing)
    edge = _edge(dots, centres)
    dots = dots[dots[["x", "y"]].abs().max(axis=1) <= edge]
    sets = {kind: _arrows(own, kind, pair, level, most, edge) for kind in _KINDS[:2]}
    points = pd.concat([*(one.tips for one in sets.values()), centres], ignore_index=True)
    side = _side(_checks.whole("width", width, 1))
    axes, taken = _axes(own, pair, edge, side)
    tables = {
        "cases": dots,
        "points": points.drop(columns="label"),
        "ellipses": pd.concat([one.ellipses for one in sets.values()], ignore_index=True),
        "axes": axes,
        "names": _names(points[points["is_named"]], edge, side, taken),
    }
    title = "Triplot of {} and {}".format(*axes["label"])
    title += "" if level is None else f", with {percent(level)} confidence ellipses"
    scaled = (f"{one.times:g} for {kind.lower()}s" for kind, one in sets.items() if len(one.tips))
    subtitle, notes = [f"Arrows are multiplied by {' and '.join(scaled)}."], []
    if n_short := int((~points["is_named"]).sum()):
        notes.append(f"Crosses mark the {n_short:,} shortest.")
    if 0 < len(dots) < (n_cases := own.fitted.moments.n_obs):
        notes.append(f"Of the {n_cases:,} cases, {len(dots):,} are shown.")
    subtitle += [" ".join(notes)] if notes else []
    kinds = tuple(kind for kind in _KINDS if (points["kind"] == kind).any())
    key = (printable(colour.name), short_labels(colour.levels)) if colour else ("", ())
    return Picture(_triplot_layout, (edge, kinds, *key), tables, title, tuple(subtitle))


def _side(width: int) -> int:
    """Return the side of the plane in pixels."""
    return min(width - 44, 720)


def _edge(dots: pd.DataFrame, centres: pd.DataFrame) -> float:
    """Return the end of both axes. The farthest 2% of a large sample may be past it."""
    cases, levels = (np.abs(one[["x", "y"]].to_numpy(float)).max(axis=1) for one in (dots, centres))
    reach = np.quantile(cases, 0.98 if len(cases) > 100 else 1.0) if len(cases) else 0.0
    return float(np.ceil(2 * max(1.04 * reach, levels.max(initial=0) / _REACH, 2)) / 2)


class _Arrows(NamedTuple):
    """One set's tips and the outlines of their ellipses, both multiplied by `times`."""

    tips: pd.DataFrame
    ellipses: pd.DataFrame
    times: float


def _arrows(
    solution: SolutionRecord,
    kind: str,
    pair: list[int],
    level: float | None,
    most: int,
    edge: float,
) -> _Arrows:
    block = "cross_loadings" if kind == _KINDS[0] else "structure"
    terms = solution.require_fitted().terms
    assert terms is not None
    names, contrasts = solution.blocks[block].rows, terms.columns(terms.nominal)
    rows = np.flatnonzero([name not in contrasts for name in names])
    tips = ordination.coordinates(solution, block, pair)(solution.spread.values)[rows]
    lengths, shapes = np.hypot(*tips.T), np.zeros((len(rows), 2, 2))
    is_named = np.argsort(np.argsort(-lengths, kind="stable")) < min(most, MOST_NAMES // 2)
    if level is not None and len(rows):
        shapes = ordination.ellipses(solution, block, pair, level)[rows]
    outlines = tips[is_named, :, None] + shapes[is_named] @ _CIRCLE
    # Ellipses may shorten the arrows by a quarter. Past that they are cut off at the edge.
    longest = lengths.max(initial=1e-300)
    longest = np.clip(_REACH * np.abs(outlines).max(initial=0), longest, longest / 0.75)
    times = float(f"{_REACH * edge / longest:.2g}") if len(rows) else 1.0
    texts = [printable(names[i]) for i in rows]
    points = pd.DataFrame(times * tips, columns=["x", "y"]).assign(
        name=texts,
        label=texts,
        kind=kind,
        is_named=is_named,
        angle=np.degrees(np.arctan2(*tips.T)),
        first=solution.estimate(block)[rows, pair[0]],
        second=solution.estimate(block)[rows, pair[1]],
    )
    curves = pd.DataFrame(times * outlines.mT.reshape(-1, 2), columns=["x", "y"])
    arrow, step = np.divmod(curves.index, len(_TURN))
    curves = curves.assign(kind=kind, arrow=arrow, step=step)
    return _Arrows(points, curves[: None if level else 0], times)


def _centres(
    nominal: Sequence[Nominal], colour: Nominal | None, scores: Array, weights: Array
) -> pd.DataFrame:
    """Return the mean of each level's cases. The legend names the `colour` variable."""
    rows = []
    for one in nominal:
        is_clear = one is colour and min(map(len, one.levels)) > 1
        for k in np.unique(one.codes[one.codes >= 0]):
            name, is_own = printable(f"{one.name}: {one.levels[k]}"), one.codes == k
            mean = np.average(scores[is_own], axis=0, weights=weights[is_own])
            shade = short_labels(one.levels)[k] if one is colour else ""
            rows.append((*mean, name, printable(one.levels[k]) if is_clear else name, shade))
    centres = pd.DataFrame(rows, columns=["x", "y", "name", "label", "level"])
    return centres.astype({"x": float, "y": float}).assign(kind=_KINDS[2], is_named=True)


def _cases(
    solution: SolutionRecord, pair: list[int], placing: str
) -> tuple[pd.DataFrame, pd.DataFrame, Nominal | None]:
    """Return the cases, the centres of all levels, and the predictor whose levels are coloured."""
    fitted, none = solution.require_fitted(), pd.DataFrame({"x": [], "y": []})
    assert fitted.terms is not None
    if (cases := fitted.cases) is None or cases.index is None:
        return none, none.assign(is_named=True), None
    known = map(fitted.terms.nominal.get, fitted.terms.predictors)
    nominal = [one.of_rows(cases.positions) for one in known if one]
    colour = next((one for one in nominal if len(one.levels) <= _MOST_COLOURS), None)
    scores, by_responses = ordination.cases(solution, pair)
    centres = _centres(nominal, colour, scores, weights_or_ones(cases.weights, cases.n_rows))
    if placing == "none":
        return none, centres, None
    shown = np.unique(np.linspace(0, cases.n_rows - 1, _MOST_CASES).round().astype(int))
    places = (by_responses if placing == "responses" else scores)[shown]
    dots = pd.DataFrame(places, columns=["x", "y"]).assign(
        name=list(map(printable, cases.index[shown])),
        level=np.array([*short_labels(colour.levels), ""])[colour.codes[shown]] if colour else "",
    )
    return dots, centres, colour


def _axes(
    solution: SolutionRecord, pair: list[int], edge: float, side: int
) -> tuple[pd.DataFrame, list[Box]]:
    """Return each variate's line through the plane with its name, and the room for those names."""
    ways = ordination.coordinates(solution, "phi", pair)(solution.spread.values)[pair]
    ends = edge * ways / np.abs(ways).max(axis=1, keepdims=True)
    labels, scale = short_labels([solution.factors[k] for k in pair], 20), side / (2 * edge)
    halves = np.array([[4 * len(label) + 6, 10] for label in labels]) / scale
    spots = np.clip(ends + np.array([[0, 1], [1, 0]]) * halves, halves - edge, edge - halves)
    table = pd.DataFrame(
        np.hstack([ends, -ends, spots]), columns=["x", "y", "back_x", "back_y", "at_x", "at_y"]
    )
    each = zip(spots * scale, labels, strict=True)
    return table.assign(label=labels), [text_box(x, y, 8 * len(text)) for (x, y), text in each]


def _names(points: pd.DataFrame, edge: float, side: int, taken: list[Box]) -> pd.DataFrame:
    """Return the names, clear of one another and of the outer part of each arrow."""
    places, scale = points[["x", "y"]].to_numpy(float), side / (2 * edge)
    tips = scale * places[points["kind"] != _KINDS[2]]
    shafts = [(*(share * tip), 1, 1) for tip in tips for share in np.linspace(0.4, 1, 16)]
    labels = short_labels(points["label"], 24)
    names = place_names(places, labels, side, scale, [*taken, *shafts])
    return names.assign(kind=points["kind"].to_numpy()[names.index])


def _triplot_layout(
    canvas: Canvas, edge: float, kinds: tuple[str, ...], coloured_by: str, levels: tuple[str, ...]
) -> Chart:
    theme, side = canvas.theme, _side(canvas.width)
    scale = alt.Scale(domain=[-edge, edge], nice=False)
    axis = alt.Axis(title=None, tickCount=5, format=".3~g", domain=False, ticks=False, grid=False)
    at: dict[str, Any] = {
        "x": alt.X("x:Q", scale=scale, axis=axis),
        "y": alt.Y("y:Q", scale=scale, axis=axis),
    }
    inks = dict(zip(_KINDS, (theme.series[1], theme.series[0], theme.ink), strict=True))
    shapes = "datum.label == 'Level of a predictor' ? 'diamond' : 'triangle-right'"
    key = parts.top_legend(symbolType=alt.expr(shapes), symbolOpacity=1)
    inked = alt.Scale(domain=list(kinds), range=[inks[kind] for kind in kinds])
    colour = alt.Color("kind:N", scale=inked, legend=key)
    tips = [
        alt.Tooltip("name:N", title="Variable"),
        alt.Tooltip("first:Q", title="With the first variate", format=".3~g"),
        alt.Tooltip("second:Q", title="With the second", format=".3~g"),
    ]
    points = canvas.chart("points").encode(**at)
    named, is_level = points.transform_filter("datum.is_named"), f"datum.kind == '{_KINDS[2]}'"
    arrows = named.transform_filter(f"!({is_level})").encode(color=colour, tooltip=tips)
    dots: Any = canvas.chart("cases").mark_circle(size=24, opacity=0.55, color=theme.wash)
    dots = dots.encode(tooltip=[alt.Tooltip("name:N", title="Case")], **at)
    centres = named.transform_filter(is_level).mark_point(shape="diamond", size=120, opacity=1)
    if levels:
        shades = alt.Scale(domain=[*levels, ""], range=[*theme.factors[: len(levels)], theme.wash])
        below = alt.Legend(orient="bottom", title=coloured_by, values=list(levels), columns=4)
        shade = alt.Color("level:N", scale=shades, legend=below)
        coloured = (dots, centres.mark_point(shape="diamond", size=120, filled=True, opacity=1))
        dots = alt.layer(*(one.encode(color=shade) for one in coloured))
    axes, names = canvas.chart("axes"), canvas.chart("names")
    text: dict[str, Any] = {"text": "label:N", **at}
    above = alt.layer(
        canvas.chart("ellipses")
        .mark_line(strokeWidth=0.9, opacity=0.45, clip=True, aria=False)
        .encode(order="step:Q", detail="arrow:N", color=colour, **at),
        points.transform_filter("!datum.is_named")
        .mark_point(shape="cross", size=26, filled=True, opacity=0.8)
        .encode(color=colour, tooltip=tips),
        arrows.mark_rule(strokeWidth=1.3).encode(x2=alt.datum(0), y2=alt.datum(0)),
        arrows.mark_point(shape="triangle", size=55, filled=True, opacity=1).encode(
            angle=alt.Angle("angle:Q", scale=None)
        ),
        centres.encode(color=colour, tooltip=tips[:1]),
        names.mark_rule(color=theme.muted, strokeWidth=0.6).encode(
            x="from_x:Q", y="from_y:Q", x2="to_x:Q", y2="to_y:Q"
        ),
        names.mark_text(fontSize=10, stroke=theme.paper, strokeWidth=3, aria=False).encode(**text),
        names.mark_text(fontSize=10).encode(color=colour, **text),
    )
    return (
        alt.layer(
            axes.mark_rule(color=theme.muted, strokeDash=[4, 3]).encode(
                x2="back_x:Q", y2="back_y:Q", **at
            ),
            axes.mark_text(fontWeight="bold", color=theme.ink).encode(
                x="at_x:Q", y="at_y:Q", text="label:N"
            ),
            dots,
            above,
        )
        .resolve_scale(color="independent")
        .properties(width=side, height=side)
    )
