"""The relations of the factors to outside variables, in a panel for each factor."""

from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from .. import _checks
from .._checks import percent
from .._errors import InputError
from ..postestimation.solution.related import OUTSIDE_BLOCKS
from ..report.summaries import CAPTIONS
from ..results.solution import Solution
from . import _parts as parts
from ._items import Items
from ._loadings import AGREES, DIFFERS, excludes_zero
from .entries import entries, expect, repeated
from .labels import short_labels
from .picture import WIDTH, Canvas, Chart, Picture, as_chart

#: The height in pixels of a variable's row, which has its number above its line.
_STEP = 36


@as_chart
def outside(
    solution: Solution,
    *,
    block: str = "outside_correlations",
    level: float = 0.95,
    width: int = WIDTH,
    theme: str = "light",
) -> Picture:
    """Draw the relations of the factors to outside variables, with confidence intervals.

    Parameters
    ----------
    solution : Solution
        Of a fit with `outside=`.
    block : str
        `"outside_correlations"`, `"outcome_coefficients"` or `"predictor_coefficients"`.
    level : float
        The confidence level.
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
    >>> fit = rw.efa(pupils, 2, columns=pupils.columns[7:16], outside=["school"])
    >>> len(rw.charts.outside(fit.rotate("quartimin")).data)
    2
    """
    expect(solution, Solution, "a Solution, from fit.rotate(...)")
    if (block := _checks.choice("block", block, OUTSIDE_BLOCKS)) not in solution.blocks:
        fact = "This fit has no outside variables."
        raise InputError(fact, "Name some with outside=.", option="outside")
    rows, matrix = entries(solution, block, level), getattr(solution, block)
    rows["verdict"] = repeated((AGREES, DIFFERS), excludes_zero(rows).to_numpy(int))
    largest = np.nanmax(np.abs(rows[["estimate", "lower", "upper"]].to_numpy()))
    most = parts.round_reach(1.2 * max(largest, 1e-4))
    guide = pd.DataFrame([{"low": 0, "high": 0, "least": -most, "most": most}])
    items, tested = Items.of(solution, tuple(matrix.index), False), solution.has_errors
    title = "Correlation" if block == OUTSIDE_BLOCKS[0] else "Coefficient"
    return Picture(
        _outside_layout,
        (items, short_labels(matrix.columns), title, tested),
        {"rows": rows, "guide": guide},
        CAPTIONS[block] + (f", with {percent(level)} confidence intervals" if tested else ""),
    )


def _outside_layout(
    canvas: Canvas, items: Items, factors: tuple[str, ...], title: str, tested: bool
) -> Chart:
    theme, states = canvas.theme, [DIFFERS, AGREES]
    key = parts.top_legend() if tested else None
    colours = alt.Scale(domain=states, range=[theme.accent, theme.muted])
    shapes = alt.Scale(domain=states, range=["square", "circle"])
    base = alt.Chart().encode(
        y=parts.item_axis(canvas, items, len(factors)),
        tooltip=[*parts.entry_tips(items), *parts.interval_tips(title)],
    )
    marks = base.encode(color=alt.Color("verdict:N", scale=colours, legend=key))
    above: dict[str, Any] = {"dy": -11, "fontSize": 11, "color": theme.ink, "aria": False}
    layers = [
        *parts.guides(canvas, parts.panel_width(canvas, items, len(factors)), title),
        marks.mark_rule(strokeWidth=1.5, aria=False).encode(x="lower:Q", x2="upper:Q"),
        marks.mark_point(filled=True, size=26, opacity=1, aria=False).encode(
            x="estimate:Q", shape=alt.Shape("verdict:N", scale=shapes, legend=key)
        ),
        base.mark_text(**above).encode(x="estimate:Q", text=alt.Text("estimate:Q", format=".2f")),
    ]
    return parts.factor_panels(canvas, layers, items, factors, _STEP)
