"""Estimates with confidence bands as something changes: a parameter, or the battery."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from .._checks import percent
from .._errors import InputError
from .._inside import inside
from ..report.text import printable
from ..report.wording import Labelling
from ..results.solution import Solution
from ..rotation.main_factor import main_factors
from . import _parts as parts
from ._items import Items
from .entries import entries, expect, factor_position, spread
from .labels import label_width, short_labels, shorten
from .picture import WIDTH, Canvas, Chart, Picture, as_chart

_HEIGHT = 340
_MOST_NAMES = 10
_LONGEST_WORDING = 44
#: Past this many lines, bands would run together, so only the named lines have them.
_MOST_BANDS = 30


@as_chart
def path(
    solutions: Sequence[Solution],
    factor: Hashable | None = None,
    *,
    block: str = "loadings",
    reference: Solution | None = None,
    level: float = 0.95,
    labels: Labelling = False,
    width: int = WIDTH,
    theme: str = "light",
) -> Picture:
    """Draw how the estimates change with a rotation's parameter, with confidence bands.

    Parameters
    ----------
    solutions : list of Solution
        Rotations of one fit that differ in one parameter, such as `kappa`, `gamma` or `epsilon`.
    factor : str, optional
        Whose loadings to draw, by default the first's. A line has the colour of the factor on which
        its variable loads most.
    block : str
        `"loadings"`, or `"phi"` for all the factor correlations.
    reference : Solution, optional
        Each solution's factors are reordered and reflected to match this one, or else the one
        before it.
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
    >>> chart = rw.charts.path([fit.rotate("cf", kappa=kappa) for kappa in (0, 0.5, 1)], "F2")
    >>> chart.title["text"]
    'Loadings on F2 along kappa, with 95% confidence bands'
    """
    expect(solutions, list | tuple, "a list of solutions")
    for solution in solutions:
        expect(solution, Solution, "solutions, from fit.rotate(...)")
    parameter = _varying(solutions)
    aligned: list[Solution] = []
    for solution in solutions:
        model = reference or (aligned[-1] if aligned else None)
        aligned.append(solution if model is None else solution.align(model))
    values = [solution.rotation.parameters[parameter] for solution in aligned]
    picture = path_picture(aligned, parameter, values, factor, block, level, labels)
    return picture


def _varying(solutions: Sequence[Solution]) -> str:
    """Return the name of the one numeric parameter in which the solutions differ."""
    settings = [solution.rotation.parameters for solution in solutions]
    names = [
        name
        for name in (settings[0] if settings else ())
        if all(isinstance(one.get(name), int | float) for one in settings)
        and len({one[name] for one in settings}) > 1
    ]
    if len(names) != 1:
        raise InputError(
            "A path needs two or more solutions that differ in one parameter, such as "
            "[fit.rotate('cf', kappa=kappa) for kappa in (0, 0.5, 1)]."
        )
    return names[0]


def path_picture(
    solutions: Sequence[Solution],
    parameter: str,
    values: Sequence[float],
    factor: Hashable | None,
    block: str,
    level: float,
    labels: Labelling,
) -> Picture:
    """Return the picture of `path` for solutions that are already aligned.

    The variables of each solution are the leading ones of the last.
    """
    if block not in ("loadings", "phi"):
        raise InputError(f"block must be 'loadings' or 'phi', not {block!r}.", option="block")
    matrix = solutions[-1].loadings
    if block == "phi" and not (solutions[0].rotation.oblique and matrix.shape[1] > 1):
        raise InputError(
            "These factors are uncorrelated.", "Choose an oblique rotation.", option="block"
        )
    factors = short_labels(matrix.columns)
    items = Items.of(solutions[-1], inside(solutions[-1]).variables, labels)
    items = Items(factors) if block == "phi" else items
    rows = pd.concat(
        [
            entries(solution, block, level, items.wording).assign(value=value)
            for solution, value in zip(solutions, values, strict=True)
        ],
        ignore_index=True,
    )
    if block == "phi":
        rows = rows[rows["i"] > rows["j"]].copy()
        rows["name"] = rows["label"] = rows["factor"] + " with " + rows["variable"]
        rows["main"], rows["line"] = rows["factor"], rows["i"] * len(factors) + rows["j"]
        what, legend = "Factor correlations", "Factor"
    else:
        j = 0 if factor is None else factor_position(matrix.columns, factor)
        size = rows["estimate"].abs().groupby([rows["i"], rows["j"]]).mean().unstack()
        main = np.array(factors, dtype=object)[
            main_factors(size.to_numpy(), ~inside(solutions[0]).is_general)
        ]
        texts = [shorten(text, _LONGEST_WORDING) for text in items.texts]
        names = np.array(texts or short_labels(matrix.index, 22), dtype=object)
        rows = rows[rows["j"] == j]
        rows = rows.assign(main=main[rows["i"]], label=names[rows["i"]], line=rows["i"])
        what, legend = f"Loadings on {factors[j]}", "Loads most on"
    numbers = rows[["estimate", "lower", "upper"]]
    pad = 0.04 * max(numbers.abs().max().max(), 1e-6)
    low, high = min(numbers.min().min(), 0) - pad, max(numbers.max().max(), 0) + pad
    ends = rows[rows["value"] == max(values)]
    ends = ends.loc[
        ends["estimate"].abs().nlargest(len(ends) if len(ends) <= 12 else _MOST_NAMES).index
    ]
    gap = 12 * (high - low) / _HEIGHT
    ends = ends.assign(
        place=spread(ends["estimate"].to_numpy(), gap, low + gap / 2, high - gap / 2)
    )
    keep = ["line", "name", "main", "value", "estimate", "se", "lower", "upper"]
    keep += ["wording"] if items.wording else []
    named = rows["line"].isin(ends["line"])
    tables = {
        "rows": rows[keep].assign(
            named=named, banded=named | (rows["line"].nunique() <= _MOST_BANDS)
        ),
        "ends": ends[["label", "main", "estimate", "place"]],
        "guide": pd.DataFrame([{"low": low, "high": high}]),
        "marker": pd.DataFrame({"value": []}),
    }
    scale = "log" if 0 < 100 * min(values) <= max(values) else "linear"
    margin = label_width(rows["label"].unique())
    shape = factors, printable(parameter), scale, what, legend, margin, items
    bands = f", with {percent(level)} confidence bands" if solutions[0].has_errors else ""
    return Picture(_path_layout, shape, tables, title=f"{what} along {parameter}{bands}")


def with_marker(picture: Picture, value: float) -> Picture:
    """Return a path's picture with an upright line at `value`."""
    return replace(picture, tables={**picture.tables, "marker": pd.DataFrame({"value": [value]})})


def _path_layout(
    canvas: Canvas,
    factors: tuple[str, ...],
    parameter: str,
    kind: str,
    what: str,
    legend: str,
    margin: int,
    items: Items,
) -> Chart:
    margin = min(margin, int(0.4 * canvas.width)) if items.texts else margin
    limit: Any = margin if items.texts else alt.Undefined
    theme, width = canvas.theme, canvas.width - margin - 76
    scale = alt.Scale(domain=list(factors), range=list(theme.factors))
    key = parts.top_legend(legend, titleOrient="left", columns=10, symbolOpacity=1)
    spacing: dict[str, Any] = {"type": kind, "nice": False} | (
        {"zero": False} if kind == "linear" else {}
    )
    colour = alt.Color("main:N", scale=scale, legend=key)
    below = [parameter, "", *parts.stem_lines(items.stems, width)] if items.stems else parameter
    x = alt.X("value:Q", title=below, scale=spacing, axis={"grid": False, "tickCount": 8})
    y = alt.Y("estimate:Q", title=what, scale=alt.Scale(nice=False))
    lines = canvas.chart("rows").encode(x=x, color=colour, detail="line:N")
    ends, guide = canvas.chart("ends").encode(color=colour), canvas.chart("guide")
    tips = [
        alt.Tooltip("name:N", title="Estimate of"),
        *parts.wording_tips(bool(items.wording)),
        alt.Tooltip("value:Q", title=parameter, format=".4~g"),
        *parts.interval_tips(),
    ]

    def strength(named: float, other: float) -> object:
        return alt.condition("datum.named", alt.value(named), alt.value(other))

    return alt.layer(
        lines.mark_line(strokeWidth=1.5).encode(y=y, opacity=strength(1, 0.35)),
        lines.transform_filter("datum.banded")
        .mark_area()
        .encode(y="lower:Q", y2="upper:Q", opacity=strength(0.12, 0.03)),
        lines.mark_circle(size=90, opacity=0, aria=False).encode(y=y, tooltip=tips),
        guide.mark_rule(opacity=0, aria=False).encode(y="low:Q", y2="high:Q"),
        guide.mark_rule(color=theme.muted).encode(y=alt.datum(0)),
        canvas.chart("marker").mark_rule(color=theme.ink, strokeDash=[4, 3]).encode(x=x),
        ends.mark_rule(opacity=0.6).encode(
            x=alt.value(width), x2=alt.value(width + 14), y=y, y2="place:Q"
        ),
        ends.mark_text(x=width + 17, align="left", fontSize=10, limit=limit).encode(
            y="place:Q", text="label:N", color=alt.value(theme.ink)
        ),
    ).properties(width=width, height=_HEIGHT)
