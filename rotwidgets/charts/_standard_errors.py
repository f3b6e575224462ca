"""The standard errors themselves, by method and with their own uncertainty."""

from collections.abc import Mapping, Sequence
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from .. import _checks
from .._checks import percent
from .._errors import InputError
from .._inside import inside
from ..estimation.se_methods import SEMethod
from ..report.wording import Labelling
from ..results.solution import Solution
from . import _parts as parts
from ._items import Items
from .entries import entries, expect
from .labels import short_labels
from .picture import WIDTH, Canvas, Chart, Picture, as_chart

MOST_SOLUTIONS = 4


@as_chart
def standard_errors(
    solutions: Solution | Sequence[Solution] | Mapping[str, Solution],
    *,
    uncertainty: bool = False,
    level: float = 0.95,
    labels: Labelling = False,
    width: int = WIDTH,
    theme: str = "light",
) -> Picture:
    """Draw the standard errors of the loadings, for up to four solutions side by side.

    Parameters
    ----------
    solutions : Solution, or a list or dict of them
        Usually one rotation of fits that differ in `se`. A dict's keys name them in the legend.
    uncertainty : bool
        True gives each normal-theory standard error a confidence interval of its own, from
        `Solution.se_of_se`.
    level : float
        The level of those confidence intervals.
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
    >>> solution = rw.efa(rw.datasets.physical8(), 2, se="information").rotate("varimax")
    >>> chart = rw.charts.standard_errors(solution, uncertainty=True)
    >>> bool((chart.data["lower"] < chart.data["se"]).all())
    True
    """
    from scipy.special import ndtri

    named = _by_name(solutions)
    first = next(iter(named.values()))
    matrix, items = first.loadings, Items.of(first, inside(first).variables, labels)
    reach = ndtri((1 + _checks.level(level)) / 2)
    frames = []
    for order, (name, solution) in enumerate(named.items()):
        if not solution.se.loadings.index.equals(matrix.index) or (
            solution.loadings.shape != matrix.shape
        ):
            raise InputError("The solutions must have the same variables and number of factors.")
        rows = entries(solution.with_intervals("standard"), "loadings", level, items.wording)
        rows = rows.drop(columns=["z", "p_value"])
        own = np.full(len(rows), np.nan)
        if uncertainty and _method(solution).has_se_of_se:
            own = solution.se_of_se().loadings.to_numpy()[rows["i"], rows["j"]]
        limits = {"lower": (rows["se"] - reach * own).clip(0), "upper": rows["se"] + reach * own}
        frames.append(rows.assign(method=name, order=order, se_of_se=own, **limits))
    rows = pd.concat(frames, ignore_index=True)
    if uncertainty and not any(_method(one).has_se_of_se for one in named.values()):
        raise InputError(
            'uncertainty=True needs a solution of a fit with se="information".',
            option="uncertainty",
        )
    largest = rows[["se", "upper"]].max().max()
    most = float(f"{1.12 * largest:.2g}") if largest > 0 else 1.0
    return Picture(
        _errors_layout,
        (items, short_labels(matrix.columns), tuple(named)),
        {"rows": rows, "guide": pd.DataFrame([{"low": 0, "high": 0, "least": 0, "most": most}])},
        title="Standard errors of the loadings"
        + (f", with their own {percent(level)} confidence intervals" if uncertainty else ""),
    )


def _method(solution: Solution) -> SEMethod:
    return inside(solution).require_fitted().se


def _by_name(
    solutions: Solution | Sequence[Solution] | Mapping[str, Solution],
) -> dict[str, Solution]:
    if isinstance(solutions, Mapping):
        listed: list[Any] = list(solutions.values())
    else:
        listed = list(solutions) if isinstance(solutions, list | tuple) else [solutions]
    if not 1 <= len(listed) <= MOST_SOLUTIONS:
        raise InputError(f"This chart takes one to four solutions, not {len(listed)}.")
    for solution in listed:
        expect(solution, Solution, "solutions, from fit.rotate(...)")
        if not solution.has_errors:
            raise InputError(
                "A solution has no standard errors.", 'Fit it without se="none".', option="se"
            )
    if isinstance(solutions, Mapping):
        names = list(solutions)
    else:
        names = [_method(solution).label for solution in listed]
        if len(set(names)) < len(names):
            names = [f"{name}: {s.rotation.label}" for name, s in zip(names, listed, strict=True)]
    return dict(zip(short_labels(names, 70), listed, strict=True))


def _errors_layout(
    canvas: Canvas, items: Items, factors: tuple[str, ...], methods: tuple[str, ...]
) -> Chart:
    theme, step = canvas.theme, parts.row_step(len(items.labels), len(methods))
    # The solutions' two colours come last, since here a colour is a method.
    colours = [theme.ink, theme.series[2], theme.accent, theme.series[0]]
    shapes = ["circle", "square", "triangle-up", "diamond"]
    legend = parts.top_legend(columns=1 if max(map(len, methods)) > 30 else 4)
    base = alt.Chart().encode(
        y=parts.item_axis(canvas, items, len(factors)),
        yOffset=parts.within_row(len(methods)),
        color=alt.Color("method:N", scale={"domain": methods, "range": colours}, legend=legend),
        tooltip=[
            *parts.entry_tips(items),
            alt.Tooltip("method:N", title="Method"),
            alt.Tooltip("estimate:Q", title="Loading", format=".3f"),
            alt.Tooltip("se:Q", title="Standard error", format=".3~g"),
            alt.Tooltip("se_of_se:Q", title="Its own standard error", format=".2~g"),
        ],
    )
    shape = alt.Shape("method:N", scale={"domain": methods, "range": shapes}, legend=legend)
    layers = [
        *parts.guides(canvas, parts.panel_width(canvas, items, len(factors)), "Standard error"),
        base.mark_rule(strokeWidth=1.5, aria=False).encode(x="lower:Q", x2="upper:Q"),
        base.mark_point(filled=True, size=28, opacity=1, aria=False).encode(x="se:Q", shape=shape),
    ]
    return parts.factor_panels(canvas, layers, items, factors, step)
