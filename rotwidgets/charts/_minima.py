"""The local optima that a rotation's random starts reached."""

import altair as alt
import numpy as np
import pandas as pd

from ..report.prose import counted
from ..results.comparison import Comparison
from ..results.solution import Solution
from . import _parts as parts
from .entries import named_solutions
from .picture import WIDTH, Canvas, Chart, Picture, as_chart


@as_chart
def minima(result: Solution | Comparison, *, width: int = WIDTH, theme: str = "light") -> Picture:
    """Draw the share of the random starts that ended at each local optimum, best first.

    Tooltips give the rotation criterion.

    Parameters
    ----------
    result : Solution or Comparison
        One solution, or two.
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
    >>> solution = rw.efa(rw.datasets.tests24(), 4).rotate("geomin")
    >>> round(float(rw.charts.minima(solution).data["share"].sum()), 6)
    1.0
    """
    frames = []
    for name, solution in named_solutions(result).items():
        found = solution.minima
        distances = np.abs(found["criterion"].to_numpy() - solution.criterion)
        rank = np.arange(len(found))
        shown = rank == np.argmin(np.nan_to_num(distances))
        words = [
            counted(n, "start") + (", shown" if is_shown else "")
            for n, is_shown in zip(found["n_starts"], shown, strict=True)
        ]
        frames.append(found.assign(solution=name, rank=rank, shown=shown, text=words))
    rows = pd.concat(frames, ignore_index=True)
    return Picture(_minima_layout, (len(frames),), {"rows": rows}, title="Local optima")


def _minima_layout(canvas: Canvas, n_solutions: int) -> Chart:
    width = min(460, (canvas.width - 60) // n_solutions - 16)
    axis = alt.Axis(format="%", values=[0, 0.5, 1], title="Share of the starts")
    scale = alt.Scale(domain=[0, 1], range=[0, width - 110])
    base = alt.Chart().encode(
        y=alt.Y(
            "rank:O",
            title="Local optimum",
            axis={"ticks": False, "domain": False, "labelExpr": "datum.value || 'best'"},
        ),
        tooltip=[
            alt.Tooltip("rank:O", title="Optimum"),
            alt.Tooltip("criterion:Q", title="Criterion (lower is simpler)", format=".8~g"),
            alt.Tooltip("n_starts:Q", title="Starts"),
            alt.Tooltip("share:Q", title="Share", format=".0%"),
        ],
    )
    bars = base.mark_bar().encode(
        x=alt.X("share:Q", scale=scale, axis=axis),
        color=parts.series_colour(canvas, "solution").legend(None),
        opacity=alt.condition("datum.shown", alt.value(1), alt.value(0.4)),
    )
    values = base.mark_text(x=width - 4, align="right", color=canvas.theme.ink)
    values = values.encode(text="text:N")
    header = alt.Header(labelFontWeight="bold", labelFontSize=11, labelLimit=width)
    return (
        alt.layer(bars, values)
        .properties(width=width, height=alt.Step(22))
        .facet(column=alt.Column("solution:N", title=None, header=header), data=canvas.data("rows"))
    )
