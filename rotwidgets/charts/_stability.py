"""Stability in other samples: each item's main factor, and how well each factor is recovered."""

import altair as alt
import numpy as np
import pandas as pd

from .._inside import inside
from ..postestimation.solution.draws import ALIKE
from ..report.numbers import share
from ..report.stability import TAIL, factors_table
from ..report.text import printable
from ..report.wording import Labelling
from ..results.solution import Solution
from ..results.stability import Stability
from . import _parts as parts
from ._items import Items
from .entries import about_undetermined, expect, named_places
from .labels import label_width, short_labels
from .picture import WIDTH, Canvas, Chart, Picture, as_chart


@as_chart
def stability(
    result: Solution | Stability,
    *,
    labels: Labelling = False,
    width: int = WIDTH,
    theme: str = "light",
) -> Picture:
    """Draw how often each factor is each variable's main one, and how closely each comes back.

    Parameters
    ----------
    result : Solution or Stability
        A solution is given its default `Solution.stability`.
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
    >>> rw.charts.stability(solution).title["text"]
    'Stability: quartimin (oblique, no normalization)'
    """
    expect(result, Solution | Stability, "a Solution, or the result of its stability()")
    found = inside(result.stability() if isinstance(result, Solution) else result)
    solution = found.solution
    items = Items.of(Solution(solution), solution.variables, labels)
    i, j = np.nonzero(found.shares)
    rows = named_places(solution.blocks["loadings"], i, j, items.wording)
    rows |= {"share": found.shares[i, j], "is_main": j == found.main[i]}
    factors = short_labels(solution.factors, 16)
    median, lower = factors_table(found)[["congruence", "congruence_lower"]].to_numpy().T
    congruence = pd.DataFrame({"variable": factors, "lower": lower, "median": median})
    subtitle = f"{len(found.congruence):,} draws."
    if not np.isnan(found.other_optimum):
        subtitle += f" Another optimum wins in {share(found.other_optimum)}."
    if found.is_too_narrow:
        subtitle += " The standard confidence intervals are too narrow."
    return Picture(
        _stability_layout,
        (items, factors, min(0.8, float(np.floor(10 * lower.min())) / 10)),
        {"rows": pd.DataFrame(rows), "congruence": congruence},
        f"Stability: {printable(solution.rotation.label)}",
        (subtitle, *about_undetermined({"": Solution(solution)})),
    )


def _stability_layout(canvas: Canvas, items: Items, factors: tuple[str, ...], low: float) -> Chart:
    theme, width = canvas.theme, parts.panel_width(canvas, items, len(factors))
    shares = alt.Axis(
        title="Share of draws" if width > 80 else None,
        values=[0, 0.5, 1] if width > 100 else [0, 1],
        format="%",
        labelFlush=True,
        labelFontSize=10,
        grid=False,
    )
    role = alt.Color(
        "role:N",
        scale={"domain": ["As reported", "Another factor"], "range": list(theme.series[:2])},
        legend=parts.top_legend("Main factor in the draws", titleOrient="left"),
    )
    bars = (
        alt.Chart()
        .transform_calculate(role="datum.is_main ? 'As reported' : 'Another factor'")
        .mark_bar(height=9, aria=False)
        .encode(
            x=alt.X("share:Q", scale={"domain": [0, 1]}, axis=shares),
            y=parts.item_axis(canvas, items, len(factors)),
            color=role,
            tooltip=[*parts.entry_tips(items), alt.Tooltip("share:Q", title="Share", format=".1%")],
        )
    )
    step = parts.row_step(len(items.labels))
    variables = parts.factor_panels(canvas, [bars], items, factors, step)

    title = f"Congruence with the reported factor: the median, and down to the lowest {TAIL:.0%}"
    x = alt.X(
        "median:Q", scale={"domain": [low, 1], "zero": False}, axis={"tickCount": 5}, title=title
    )
    base = canvas.chart("congruence").encode(
        y=parts.variable_axis(factors),
        tooltip=[
            alt.Tooltip("variable:N", title="Factor"),
            alt.Tooltip("median:Q", title="Median", format=".3f"),
            alt.Tooltip("lower:Q", title=f"{TAIL:.0%} are below", format=".3f"),
        ],
    )
    limit = alt.Chart({"values": [{"median": ALIKE}]}).mark_rule(
        color=theme.muted, strokeDash=[5, 3], aria=False
    )
    span = min(len(factors) * width, canvas.width - label_width(factors) - 40)
    congruence = alt.layer(
        limit.encode(x=x),
        base.mark_rule(color=theme.ink, strokeWidth=1.5).encode(x=x, x2="lower:Q"),
        base.mark_point(color=theme.ink, filled=True, size=40, opacity=1).encode(x=x),
    ).properties(width=span, height=18 * len(factors))
    return alt.vconcat(variables, congruence, spacing=18)
