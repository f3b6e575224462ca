"""How close two solutions' factors are: their correlations and their congruence."""

import altair as alt
import numpy as np
import pandas as pd

from .._checks import percent
from .._inside import inside
from ..report.numbers import MARK, marks
from ..results.comparison import Comparison
from . import _parts as parts
from ._heatmap import cell_ink, correlation_colour
from .entries import entries, expect_comparison, named_solutions, numbers
from .labels import label_width, short_labels
from .picture import Canvas, Chart, Picture, as_chart


@as_chart
def phi12(
    comparison: Comparison, *, level: float = 0.95, width: int = 440, theme: str = "light"
) -> Picture:
    """Draw Φ12, the correlations of the first solution's factors with the second's.

    Standard errors stand in brackets where there is room, and in the tooltip with the confidence
    interval.

    Parameters
    ----------
    comparison : Comparison
        From `rw.compare`.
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
    >>> fit = rw.efa(rw.datasets.physical8(), 2)
    >>> chart = rw.charts.phi12(rw.compare(fit.rotate("varimax"), fit.rotate("quartimin")))
    >>> len(chart.data)
    4
    """
    expect_comparison(comparison)
    matrix = comparison.phi12
    marked = marks(inside(comparison).contradictions("phi12")).ravel(order="F")
    return Picture(
        _phi12_layout,
        (short_labels(matrix.index), short_labels(matrix.columns)),
        {"rows": entries(comparison, "phi12", level).assign(mark=marked)},
        title="Correlations between the two solutions' factors (Φ12)",
        subtitle=(
            *named_solutions(comparison),
            *([f"{MARK} Contradicted by the draws."] if any(marked) else []),
        ),
    )


def _phi12_layout(canvas: Canvas, rows: tuple[str, ...], columns: tuple[str, ...]) -> Chart:
    step = max(26, min(70, (canvas.width - label_width(rows) - 32) // len(columns)))
    roomy, plain = step >= 44, alt.Axis(ticks=False, domain=False)
    top = alt.Axis(orient="top", labelAngle=0, labelLimit=step, ticks=False, domain=False)
    base = canvas.chart("rows").encode(
        x=alt.X("factor:N", scale=alt.Scale(domain=list(columns)), title="Second", axis=top),
        y=alt.Y("variable:N", scale=alt.Scale(domain=list(rows)), title="First", axis=plain),
        tooltip=[
            alt.Tooltip("name:N", title="First"),
            alt.Tooltip("factor:N", title="Second"),
            *parts.interval_tips("Correlation"),
        ],
    )
    text = base.encode(text="text:N", color=cell_ink(canvas, "estimate"))
    layers = [
        base.mark_rect(stroke=canvas.theme.line, strokeWidth=0.5).encode(
            color=correlation_colour(canvas, "estimate", None)
        ),
        text.mark_text(dy=-6 if roomy else 0, fontSize=11 if roomy else 10).transform_calculate(
            text=f"replace(format(datum.estimate, '.{3 if roomy else 2}f'), '0.', '.')"
        ),
    ]
    if roomy:
        error = "isValid(datum.se) ? replace(format(datum.se, '.3f'), '0.', '.') : ''"
        layers.append(
            text.mark_text(dy=7, fontSize=10)
            .transform_calculate(error=error)
            .transform_calculate(text="datum.error && '(' + datum.error + ')' + datum.mark")
        )
    height = (34 if roomy else 22) * len(rows)
    return alt.layer(*layers).properties(width=step * len(columns), height=height)


@as_chart
def congruence(
    comparison: Comparison, *, level: float = 0.95, width: int = 440, theme: str = "light"
) -> Picture:
    """Draw Tucker's congruence of each factor, and overall, with confidence intervals.

    Parameters
    ----------
    comparison : Comparison
        From `rw.compare`.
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
    >>> fit = rw.efa(rw.datasets.physical8(), 2)
    >>> chart = rw.charts.congruence(rw.compare(fit.rotate("varimax"), fit.rotate("quartimin")))
    >>> chart.title["text"]
    'Congruence, with 95% confidence intervals'
    """
    expect_comparison(comparison)
    found = numbers(comparison, "congruence", level)
    labels = short_labels(comparison.congruence.index)
    rows = pd.DataFrame({"variable": labels} | found)
    least = min(0.9, np.floor(20 * np.nanmin([found["estimate"], found["lower"]]) - 0.2) / 20)
    intervals = f", with {percent(level)} confidence intervals" if comparison.has_errors else ""
    return Picture(
        _congruence_layout,
        (labels,),
        {"rows": rows, "guide": pd.DataFrame([{"least": least, "most": 1.0}])},
        title=f"Congruence{intervals}",
        subtitle=tuple(named_solutions(comparison)),
    )


def _congruence_layout(canvas: Canvas, labels: tuple[str, ...]) -> Chart:
    ink, width = canvas.theme.ink, canvas.width - label_width(labels) - 62
    axis = alt.Axis(
        title="Congruence (1 = the same shape)", tickCount=5, grid=False, labelFlush=False
    )
    x = alt.X("estimate:Q", scale=alt.Scale(zero=False, nice=False), axis=axis)
    base = canvas.chart("rows").encode(
        y=parts.variable_axis(labels),
        tooltip=[alt.Tooltip("variable:N", title="Factor"), *parts.interval_tips("Congruence")],
    )
    value = alt.Text("estimate:Q", format=".4f")
    return alt.layer(
        base.mark_circle(size=44, opacity=1, color=ink).encode(x=x),
        base.mark_rule(strokeWidth=1.5, color=ink).encode(x="lower:Q", x2="upper:Q"),
        base.mark_text(x=width + 8, align="left", color=ink).encode(text=value),
        canvas.chart("guide").mark_rule(opacity=0, aria=False).encode(x="least:Q", x2="most:Q"),
    ).properties(width=width, height=18 * len(labels))
