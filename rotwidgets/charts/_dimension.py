"""How many factors or variates to keep: scree, parallel analysis and redundancy."""

from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from .. import _checks
from .._checks import percent
from .._errors import InputError
from .._inside import inside
from ..results.fit import Fit
from . import _parts as parts
from .entries import expect
from .picture import Canvas, Chart, Picture, as_chart

_SCREE = {
    "observed": "Observed",
    "threshold": "Random data: threshold",
    "mean": "Random data: mean",
}
_INDICES = {
    "cumulative_redundancy": "Cumulative redundancy",
    "redundancy": "Redundancy",
    "canonical_correlations": "Canonical correlation",
}


@as_chart
def scree(result: Any, *, most: int = 30, width: int = 560, theme: str = "light") -> Picture:
    """Draw a scree plot of the eigenvalues, for a parallel analysis beside those of random data.

    Parameters
    ----------
    result : Fit or ParallelAnalysis
        The eigenvalues of the factors that it keeps are filled in.
    most : int
        How many eigenvalues to draw at most.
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
    >>> rw.charts.scree(rw.parallel_analysis(rw.datasets.tests24())).title["text"]
    'Parallel analysis'
    """
    return scree_picture(result, most)


def scree_picture(result: Any, most: int = 30, n_kept: int | None = None) -> Picture:
    """Return the picture of `scree`, with `n_kept` points filled if that is given."""
    if isinstance(result, Fit):
        table, title = pd.DataFrame({"observed": np.asarray(result.eigenvalues)}), "Scree plot"
    elif isinstance(getattr(result, "table", None), pd.DataFrame):
        table, title = result.table, "Parallel analysis"
    else:
        raise InputError(
            f"This chart needs a Fit or a parallel analysis, not a {type(result).__name__}."
        )
    table = table.head(_checks.whole("most", most))
    number = np.arange(1, len(table) + 1)
    kept = number <= (result.n_factors if n_kept is None else n_kept)
    rows = pd.concat(
        pd.DataFrame(
            {"number": number, "eigenvalue": table[column].to_numpy(), "kept": kept}
        ).assign(series=name, order=order)
        for order, (column, name) in enumerate(_SCREE.items())
        if column in table
    )
    return Picture(_scree_layout, (tuple(rows["series"].unique()),), {"rows": rows}, title)


def _scree_layout(canvas: Canvas, series: tuple[str, ...]) -> Chart:
    theme = canvas.theme
    key = parts.top_legend(symbolType="stroke") if len(series) > 1 else None
    colours = alt.Scale(domain=list(series), range=[theme.ink, theme.accent, theme.muted])
    dashes = alt.Scale(domain=list(series), range=[[1, 0], [7, 3], [2, 3]])
    base = canvas.chart("rows").encode(
        x=alt.X("number:O", title="Number", axis={"labelAngle": 0, "labelOverlap": True}),
        y=alt.Y("eigenvalue:Q", title="Eigenvalue"),
        tooltip=[
            alt.Tooltip("number:O", title="Number"),
            alt.Tooltip("series:N", title="Of"),
            alt.Tooltip("eigenvalue:Q", title="Eigenvalue", format=".3f"),
        ],
    )
    lines = base.mark_line(strokeWidth=1.5).encode(
        color=alt.Color("series:N", scale=colours, legend=key),
        strokeDash=alt.StrokeDash("series:N", scale=dashes, legend=key),
    )
    points = (
        base.transform_filter("datum.order == 0")
        .mark_point(size=44, opacity=1, stroke=theme.ink, strokeWidth=1.3)
        .encode(fill=alt.condition("datum.kept", alt.value(theme.ink), alt.value(theme.paper)))
    )
    return alt.layer(lines, points).properties(width=min(canvas.width - 60, 640), height=230)


@as_chart
def redundancy(
    fit: Fit, *, level: float = 0.95, cutoff: float = 0.3, width: int = 560, theme: str = "light"
) -> Picture:
    """Draw the individual and cumulative redundancy indices, or the canonical correlations.

    Parameters
    ----------
    fit : Fit
        From `rw.rda` or `rw.cca`.
    level : float
        The confidence level.
    cutoff : float
        A line for the cumulative index to pass, as for `Fit.dimension`.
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
    >>> data = rw.datasets.holzinger_swineford().loc[:, "t01_visperc":"t24_woody"]
    >>> fit = rw.rda(data, data.columns[:19], data.columns[19:], 2)
    >>> rw.charts.redundancy(fit).title["text"]
    'Redundancy, with 95% confidence intervals'
    """
    expect(fit, Fit, "a Fit, from rw.rda or rw.cca")
    if not has_indices(fit):
        raise InputError(f"This chart needs a fit from rw.rda or rw.cca, not from rw.{fit.model}.")
    rda = "redundancy" in fit.blocks
    tidy = fit.tidy(level, blocks=list(_INDICES)[:2] if rda else ["canonical_correlations"])
    rows = tidy[["estimate", "se", "lower", "upper"]].assign(
        series=tidy["block"].map(_INDICES), number=tidy.groupby("block").cumcount() + 1
    )
    line = pd.DataFrame({"cutoff": [_checks.real("cutoff", cutoff, 0, 1)] if rda else []})
    title = "Redundancy" if rda else "Canonical correlations"
    return Picture(
        _redundancy_layout,
        ("Share of the responses' variance" if rda else "Correlation", *rows["series"].unique()),
        {"rows": rows, "cutoff": line},
        title + (f", with {percent(level)} confidence intervals" if fit.has_errors else ""),
        ("They allow for noise, which inflates the estimates.",) if inside(fit).is_drawn else (),
    )


def has_indices(fit: Fit) -> bool:
    """Whether `fit` has redundancy indices or canonical correlations."""
    return not _INDICES.keys().isdisjoint(fit.blocks)


def _redundancy_layout(canvas: Canvas, title: str, *series: str) -> Chart:
    theme, key = canvas.theme, parts.top_legend()
    base = canvas.chart("rows").encode(
        x=alt.X("number:O", title="Variate", axis=alt.Axis(labelAngle=0)),
        xOffset=alt.XOffset("series:N", scale=alt.Scale(paddingOuter=1)),
        color=alt.Color(
            "series:N", scale={"domain": series, "range": [theme.ink, theme.series[2]]}, legend=key
        ),
        tooltip=[alt.Tooltip("series:N", title="Index"), *parts.interval_tips()],
    )
    line, width = canvas.chart("cutoff").encode(y="cutoff:Q"), min(canvas.width - 100, 520)
    return alt.layer(
        base.mark_point(filled=True, size=55, opacity=1).encode(
            y=alt.Y("estimate:Q", title=title, scale=alt.Scale(zero=True)),
            shape=alt.Shape("series:N", scale={"domain": series}, legend=key),
        ),
        base.mark_rule(strokeWidth=1.5).encode(y="lower:Q", y2="upper:Q"),
        line.mark_rule(color=theme.muted, strokeDash=[5, 3]),
        line.mark_text(text="cutoff", x=width + 5, align="left", color=theme.muted),
    ).properties(width=width, height=220)
