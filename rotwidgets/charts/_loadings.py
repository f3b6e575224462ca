"""Loadings and their differences, with confidence intervals."""

from collections.abc import Callable, Hashable
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from .. import _checks
from .._checks import percent
from .._errors import InputError
from .._inside import inside
from ..report.loadings import is_salient, table_order
from ..report.numbers import decimals
from ..report.wording import Labelling
from ..results.comparison import Comparison
from ..results.group_solution import GroupComparison
from ..results.solution import Solution
from ..rotation.main_factor import by_main_factor, main_factors
from . import _parts as parts
from ._items import Items
from ._loading_table import table_layout
from .entries import (
    about_undetermined,
    entries,
    expect_two,
    named_places,
    named_solutions,
    numbers,
    repeated,
)
from .labels import short_labels
from .picture import WIDTH, Canvas, Chart, Picture, as_chart
from .theme import blend

_TITLES = {
    "loadings": "Loading",
    "structure": "Structure coefficient",
    "cross_loadings": "Cross-loading",
    "weights": "Weight",
    "y_loadings": "Response loading",
    "y_weights": "Response weight",
}
SALIENT, DOUBTFUL, SMALL = "Salient", "Past the cutoff, not significantly", "Within the cutoff"
UNTESTED = "Not tested"
_STATES = SALIENT, DOUBTFUL, SMALL, UNTESTED
_DRAWN = "estimate", "se", "lower", "upper"
DIFFERS, AGREES = "CI excludes zero", "CI includes zero"


@as_chart
def loadings(
    result: Solution | Comparison | GroupComparison,
    *,
    block: str = "loadings",
    level: float = 0.95,
    cutoff: float = 0.3,
    adjust: str = "bonferroni",
    labels: Labelling = False,
    sort: bool = False,
    small: str = "show",
    width: int = WIDTH,
    theme: str = "light",
) -> Picture:
    """Draw the factor loadings of one or two solutions, with confidence intervals and salience.

    One solution is drawn as a table of its numbers, with salient ones in bold, beside their
    confidence intervals. Two are drawn in a panel for each factor.

    Parameters
    ----------
    result : Solution, Comparison or GroupComparison
        One solution, or two.
    block : str
        `"loadings"`, `"structure"`, `"cross_loadings"`, `"weights"`, `"y_loadings"` or
        `"y_weights"`. Salience is marked for the loadings only.
    level : float
        The confidence level. Salience is tested at `alpha = 1 - level`.
    cutoff : float
        The grey band reaches from `-cutoff` to `cutoff`. A fit of covariances has none.
    adjust : str
        How the tests of salience allow for their number, as for `Solution.salience`.
    labels : bool or dict
        True shows each item's wording, from `Sample.labels`, beside its name. A dict by variable
        gives wording of your own. A long stem that items share is said once, and tooltips give it
        in full.
    sort : bool
        Whether to group the variables by their main factor in the first solution, largest first.
    small : str
        `"show"`, or `"hide"` to leave out the loadings that lie within the grey band.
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
    >>> solution = rw.efa(rw.datasets.physical8(), 2).rotate("varimax")
    >>> len(rw.charts.loadings(solution).data)
    16
    """
    sort = _checks.flag("sort", sort)
    hide = _checks.choice("small", small, ("show", "hide")) == "hide"
    solutions = named_solutions(result)
    any_solution = next(iter(solutions.values()))
    known = [name for name in _TITLES if name in any_solution.blocks]
    if block not in known:
        raise InputError(
            f"block must be one of {_checks.listing(known)}, not {block!r}.", option="block"
        )
    cutoff = _checks.real("cutoff", cutoff, 0)
    errors = any(solution.has_errors for solution in solutions.values())
    tested = block == "loadings" and errors
    own = inside(any_solution).blocks[block]
    is_free = np.hstack([inside(one).blocks[block].free_entries() for one in solutions.values()])
    places = np.indices((len(solutions), len(own.columns or ()), len(own.rows))).reshape(3, -1)
    order, j, i = places[:, is_free]
    each = [numbers(solution, block, level) for solution in solutions.values()]
    drawn = {name: np.hstack([one[name] for one in each]) for name in _DRAWN}
    states = np.full((len(solutions), own.size), _STATES.index(UNTESTED))
    for at, solution in enumerate(solutions.values()):
        if tested and solution.has_errors:
            states[at] = salience(solution, level, cutoff, adjust).ravel(order="F")
    marks = {
        "solution": repeated(list(solutions), order),
        "order": order,
        "salience": repeated(_STATES, states.ravel()[is_free]),
    }
    if len(solutions) == 1:
        marks["bold"] = is_bold(any_solution, block, level, cutoff, adjust)[i, j]
    items = Items.of(any_solution, own.rows, labels)
    rows = pd.DataFrame(named_places(own, i, j, items.wording) | drawn | marks, copy=False)
    limits = np.hstack([drawn["lower"], drawn["upper"]])
    least = 0 if block.endswith("weights") else cutoff
    band = least if inside(any_solution).is_standard(block) else 0
    guide = parts.loadings_guide(drawn["estimate"], limits, band)
    if hide:
        rows.loc[
            rows["estimate"].abs() < least * inside(any_solution).row_units(block)[i, 0],
            list(_DRAWN),
        ] = np.nan
    by_factor = tuple(row_order(any_solution, block).tolist()) if sort else ()
    if sort:
        rows["i"] = np.argsort(by_factor)[i]
        rows = rows.sort_values(["order", "j", "i"], ignore_index=True)
    factors = short_labels(own.columns or ())
    layout: Callable[..., Chart] = _loadings_layout
    shape: tuple[Hashable, ...] = items, factors, _TITLES[block], tested
    if len(solutions) == 1:
        digits = decimals(getattr(any_solution, block), digits=2)
        layout, shape = table_layout, (*shape[:3], digits, ("salience",) if tested else ())
    intervals = f" with {percent(level)} confidence intervals" if errors else ""
    return Picture(
        layout,
        shape,
        {"rows": rows, "guide": guide},
        title=f"{_TITLES[block]}s{intervals}",
        subtitle=about_undetermined(solutions),
        order=by_factor,
    )


def row_order(solution: Solution, block: str) -> np.ndarray:
    """Return the order that groups a block's rows by main factor, as `Solution.table` does."""
    own = inside(solution)
    if own.blocks[block].rows != own.variables:
        return by_main_factor(own.estimate(block), main_factors(own.estimate(block)))
    return table_order(own)


def salience(solution: Solution, level: float, cutoff: float, adjust: str) -> np.ndarray:
    """Return 0, 1 or 2 for each loading that is `SALIENT`, `DOUBTFUL` or `SMALL`."""

    def states() -> np.ndarray:
        tests = solution.salience(cutoff, adjust, alpha=1 - level)
        is_free = inside(solution).blocks["loadings"].free_entries()
        found = np.full(len(is_free), 2)
        found[is_free] = np.select([tests["salient"], tests["exceeds"]], [0, 1], 2)
        return found.reshape(inside(solution).estimate("loadings").shape, order="F")

    # While a slider moves one solution, the other stays.
    return inside(solution).once("salience states", repr((level, cutoff, adjust)), states)


def is_bold(solution: Solution, block: str, level: float, cutoff: float, adjust: str) -> np.ndarray:
    """Return which entries stand out: salient loadings, or where that is not tested, large ones."""
    own = inside(solution)
    if block == "loadings" and solution.has_errors:
        return salience(solution, level, cutoff, adjust) == _STATES.index(SALIENT)
    if block == "loadings":
        return is_salient(own, cutoff, adjust, level)
    is_large = np.abs(own.estimate(block)) >= cutoff * own.row_units(block)
    return is_large & (not block.endswith("weights"))


def excludes_zero(rows: pd.DataFrame) -> pd.Series:
    """Return whether each tidy row's confidence interval excludes zero."""
    return ((rows["lower"] > 0) | (rows["upper"] < 0)) & rows["z"].notna()


def _loadings_layout(
    canvas: Canvas,
    items: Items,
    factors: tuple[str, ...],
    title: str,
    tested: bool,
) -> Chart:
    theme, step = canvas.theme, parts.row_step(len(items.labels), 2)
    colour = parts.solution_colour(canvas)
    base = alt.Chart().encode(
        y=parts.item_axis(canvas, items, len(factors)),
        yOffset=parts.within_row(2),
        color=colour,
        opacity=alt.condition(f"datum.salience == '{SMALL}'", alt.value(0.6), alt.value(1)),
    )
    tips = [*parts.entry_tips(items), alt.Tooltip("solution:N", title="Solution")]
    tips += parts.interval_tips(title)
    # The legend shows the three fills in ink, and each solution has the same three in its colour.
    strengths = {SALIENT: 1.0, DOUBTFUL: 0.4, SMALL: 0.0, UNTESTED: 0.0 if tested else 1.0}
    fills = {
        f"{state}{order}": blend(theme.paper, full, strength)
        for order, full in (("", theme.ink), *enumerate(theme.series[:2]))
        for state, strength in strengths.items()
    }
    states = parts.top_legend(
        direction="vertical",
        values=[SALIENT, DOUBTFUL, SMALL],
        labelExpr=f"datum.value == '{DOUBTFUL}' ? 'Past the cutoff, n.s.' : datum.label",
        symbolType="circle",
        symbolOffset=14,
        symbolStrokeColor=theme.ink,
        symbolStrokeWidth=1.2,
        symbolOpacity=1,
    )
    points = (
        base.mark_point(size=1.3 * step, strokeWidth=1.2, aria=False)
        .transform_calculate(fill="datum.salience + datum.order")
        .encode(
            x="estimate:Q",
            shape=parts.solution_shape("order"),
            fill=alt.Fill(
                "fill:N",
                scale=alt.Scale(domain=list(fills), range=list(fills.values())),
                legend=states if tested else None,
            ),
            tooltip=[*tips, alt.Tooltip("salience:N", title="Salience")] if tested else tips,
        )
    )
    bars = base.mark_rule(strokeWidth=1.2, aria=False).encode(x="lower:Q", x2="upper:Q")
    behind = parts.guides(canvas, parts.panel_width(canvas, items, len(factors)), title)
    return parts.factor_panels(canvas, [*behind, points, bars], items, factors, step)


@as_chart
def differences(
    comparison: Comparison | GroupComparison,
    *,
    level: float = 0.95,
    labels: Labelling = False,
    width: int = WIDTH,
    theme: str = "light",
) -> Picture:
    """Draw each loading's difference, first minus second, with its confidence interval and z.

    The confidence intervals are not adjusted for their number. Panels too narrow for z keep it in
    the tooltip.

    Parameters
    ----------
    comparison : Comparison or GroupComparison
        Two rotations, or two groups.
    level : float
        The confidence level.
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
    >>> fit = rw.efa(rw.datasets.physical8(), 2)
    >>> chart = rw.charts.differences(rw.compare(fit.rotate("varimax"), fit.rotate("quartimin")))
    >>> "z" in chart.data
    True
    """
    expect_two(comparison)
    items = Items.of(comparison.first, inside(comparison).blocks["difference"].rows, labels)
    rows = entries(comparison, "difference", level, items.wording)
    rows["verdict"] = repeated((AGREES, DIFFERS), excludes_zero(rows).to_numpy(int))
    largest = max(np.nanmax(np.abs(rows[["estimate", "lower", "upper"]].to_numpy())), 1e-4)
    most = parts.round_reach(largest)
    matrix, tested = comparison.difference, comparison.has_errors
    return Picture(
        _differences_layout,
        (items, short_labels(matrix.columns), tested),
        {
            "rows": rows,
            "guide": pd.DataFrame([{"low": 0, "high": 0, "least": -most, "most": most}]),
        },
        title="First minus second"
        + (f", with {percent(level)} confidence intervals" if tested else ""),
        subtitle=tuple(named_solutions(comparison)),
    )


def _differences_layout(
    canvas: Canvas, items: Items, factors: tuple[str, ...], tested: bool
) -> Chart:
    theme, width = canvas.theme, parts.panel_width(canvas, items, len(factors))
    margin = 36 if tested and width >= 96 else 0
    states = [DIFFERS, AGREES]
    legend = parts.top_legend() if tested else None
    base = alt.Chart().encode(
        y=parts.item_axis(canvas, items, len(factors)),
        color=alt.Color(
            "verdict:N",
            scale=alt.Scale(domain=states, range=[theme.accent, theme.muted]),
            legend=legend,
        ),
        tooltip=[
            *parts.entry_tips(items),
            *parts.interval_tips("Difference"),
            alt.Tooltip("z:Q", format=".2f"),
            alt.Tooltip("p_value:Q", title="p", format=".2~g"),
        ],
    )
    x = alt.X("estimate:Q", scale=alt.Scale(range=[0, width - margin]))
    shape = alt.Shape(
        "verdict:N", scale=alt.Scale(domain=states, range=["square", "circle"]), legend=legend
    )
    layers = [
        *parts.guides(canvas, width - margin, "Difference"),
        base.mark_rule(strokeWidth=1.5, aria=False).encode(x="lower:Q", x2="upper:Q"),
        base.mark_point(filled=True, size=34, opacity=1, aria=False).encode(x=x, shape=shape),
    ]
    if margin:
        right: dict[str, Any] = {"align": "right", "x": width - 3, "fontSize": 10, "aria": False}
        z = base.mark_text(**right).encode(text="text:N")
        layers += [
            z.transform_calculate(
                text="isValid(datum.z) ? format(datum.z, abs(datum.z) < 100 ? '.1f' : '.0f') : ''"
            ),
            canvas.chart("guide").mark_text(text="z", y=-8, color=theme.ink, **right),
        ]
    return parts.factor_panels(canvas, layers, items, factors, parts.row_step(len(items.labels)))
