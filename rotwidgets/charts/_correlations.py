"""The heat map of correlations between estimates."""

import base64
import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

import altair as alt
import numpy as np
import pandas as pd

from .. import _limits
from .._blas import one_thread
from .._errors import InputError
from .._typing import Array, Labels
from ..report.text import printable
from ..report.wording import Wording
from ..results.comparison import Comparison
from ..results.solution import Solution
from . import _heatmap as heatmap
from . import _parts as parts
from ._items import in_full
from .entries import named_solutions, repeated
from .estimates import Estimates
from .labels import label_width, short_labels
from .picture import Canvas, Chart, Picture, as_chart


@as_chart
def correlations(
    result: Solution | Comparison,
    rows: str | None = None,
    columns: str | None = None,
    *,
    factors: tuple[Hashable, Hashable] | None = None,
    width: int = 560,
    theme: str = "light",
) -> Picture:
    """Draw the sampling correlations between estimates, a part of `acor`, as a heat map.

    Past 1,024 cells the map is one image, and its tooltips give the strongest correlation for each
    pair of factors.

    Parameters
    ----------
    result : Solution or Comparison
        One solution, or two.
    rows, columns : str, optional
        The blocks to draw. By default `"first.loadings"` and `"second.loadings"` for a comparison,
        and `"loadings"` for a solution.
    factors : two factor names, optional
        Keep one factor in the rows and one in the columns. None in either place keeps all.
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
    >>> pair = rw.compare(fit.rotate("varimax"), fit.rotate("quartimin"))
    >>> rw.charts.correlations(pair, factors=("F1", "F1")).title["text"]
    'Correlations between estimates'
    """
    two = isinstance(result, Comparison)
    if factors is not None and (not isinstance(factors, tuple | list) or len(factors) != 2):
        raise InputError(
            f"factors must be two names, such as ('F1', 'F2'), not {factors!r}.", option="factors"
        )
    row_factor, column_factor = factors or (None, None)
    down = Estimates.of(result, rows or ("first.loadings" if two else "loadings"), row_factor)
    across = Estimates.of(
        result, columns or ("second.loadings" if two else "loadings"), column_factor
    )
    picture = replace(correlations_picture(down, across), subtitle=tuple(named_solutions(result)))
    return picture


def correlations_picture(down: Estimates, across: Estimates) -> Picture:
    """Return the picture of `correlations`."""
    m, n = len(down.entries), len(across.entries)
    if not m * n:
        raise InputError("There are no free estimates here to correlate.")
    _limits.check_size("estimates", max(m, n), 3000, "Choose one factor for each side.")
    with one_thread, np.errstate(invalid="ignore", divide="ignore"):
        norms = [
            np.sqrt(np.einsum("ij,ij->j", one.cov_factor, one.cov_factor)) for one in (down, across)
        ]
        matrix = down.cov_factor.T @ across.cov_factor / np.outer(*norms)
    return heatmap_picture(matrix, down, across, "Correlations between estimates")


class Side(Protocol):
    """The rows or the columns of a heat map: see `Estimates`."""

    @property
    def wording(self) -> Sequence[str]: ...
    def names(self) -> Sequence[str]: ...
    def groups(self) -> Mapping[Any, int]: ...
    def guide(self) -> tuple[Any, ...]: ...


class _Variables(NamedTuple):
    variables: Labels
    wording: tuple[str, ...]

    def names(self) -> list[str]:
        return list(map(printable, self.variables))

    def groups(self) -> dict[Any, int]:
        return {"": len(self.variables)}

    def guide(self) -> tuple[Any, ...]:
        n, labels = len(self.variables), short_labels(self.variables, 16)
        ticks = [((at + 0.5) / n, label) for at, label in enumerate(labels)]
        return None, tuple(ticks[:: math.ceil(n / 50)]), ()


def variables_picture(correlations: pd.DataFrame, wording: Wording) -> Picture:
    """Return the heat map of the correlations between the variables themselves."""
    names = tuple(correlations.index)
    side, matrix = _Variables(names, in_full(names, wording)), correlations.to_numpy(copy=True)
    np.fill_diagonal(matrix, np.nan)
    return heatmap_picture(matrix, side, side, "Correlations between the variables")


def heatmap_picture(matrix: Array, down: Side, across: Side, title: str) -> Picture:
    """Return a matrix of correlations as cells, or as an image if it has many."""
    m, n = matrix.shape
    as_image = m * n > heatmap.MOST_CELLS
    names = np.array(down.names(), dtype=object), np.array(across.names(), dtype=object)
    row_edges, column_edges = (
        np.cumsum([0, *one.groups().values()]) if as_image else np.arange(size + 1)
        for one, size in ((down, m), (across, n))
    )
    a, b = np.divmod(
        np.arange((len(row_edges) - 1) * (len(column_edges) - 1)), len(column_edges) - 1
    )
    top, bottom, left, right = row_edges[a], row_edges[a + 1], column_edges[b], column_edges[b + 1]
    i, j = _strongest(matrix, top, bottom, left, right) if as_image else (top, left)
    cells = {"row": names[0][i], "column": names[1][j], "correlation": matrix[i, j]}
    sides = {"row_wording": (down.wording, i), "column_wording": (across.wording, j)}
    wording = {field: texts for field, (texts, _) in sides.items() if texts}
    cells |= {field: repeated(*sides[field]) for field in wording}
    edges = {"x": left / n, "x2": right / n, "y": top / m, "y2": bottom / m}
    coded = heatmap.levels(matrix)
    return Picture(
        _heatmap_layout,
        (down.guide(), across.guide(), as_image, tuple(wording)),
        {"cells": pd.DataFrame(cells | edges), "chosen": pd.DataFrame(columns=list(edges))},
        title=title,
        paint=(lambda theme: heatmap.image_url(coded, n, theme)) if as_image else None,
        cells={
            "rows": names[0].tolist(),
            "columns": names[1].tolist(),
            "levels": base64.b64encode(coded).decode() if as_image else "",
            **(wording if as_image else {}),
        },
    )


def _strongest(matrix: Array, *edges: np.ndarray) -> np.ndarray:
    """Return the rows and columns of the largest correlation in each rectangle."""
    size = np.nan_to_num(np.abs(matrix))
    return np.transpose(
        [
            np.add(divmod(size[top:bottom, left:right].argmax(), right - left), (top, left))
            for top, bottom, left, right in zip(*edges, strict=True)
        ]
    )


def with_chosen(picture: Picture, i: int, j: int) -> Picture:
    """Return a heat map's picture with the cell in row `i` and column `j` marked."""
    m, n = len(picture.cells["rows"]), len(picture.cells["columns"])
    box: dict[str, Any] = {"x": j / n, "x2": (j + 1) / n, "y": i / m, "y2": (i + 1) / m}
    return replace(picture, tables={**picture.tables, "chosen": pd.DataFrame([box])})


def _heatmap_layout(
    canvas: Canvas,
    down: tuple[Any, ...],
    across: tuple[Any, ...],
    as_image: bool,
    worded: tuple[str, ...],
) -> Chart:
    theme = canvas.theme
    side = min(560, canvas.width - label_width(label for _, label in down[1]) - 36)
    crowded = label_width(label for _, label in across[1]) - 8 > side / len(across[1])
    x = alt.X(
        "x:Q",
        scale=alt.Scale(domain=[0, 1]),
        axis=heatmap.cell_axis(across[0], across[1], side, -90 if crowded else 0),
    )
    y = alt.Y(
        "y:Q",
        scale=alt.Scale(domain=[0, 1], reverse=True),
        axis=heatmap.cell_axis(down[0], down[1], side),
    )
    box: dict[str, Any] = {"x": x, "x2": "x2:Q", "y": y, "y2": "y2:Q"}
    key = parts.top_legend(
        "Correlation", titleOrient="left", gradientThickness=9, gradientOpacity=1, tickCount=5
    )
    cells = canvas.chart("cells").mark_rect(opacity=0 if as_image else 1, aria=False)
    title = "Strongest correlation" if as_image else "Correlation"
    layers = [
        cells.encode(
            color=heatmap.correlation_colour(canvas, "correlation", key),
            tooltip=[
                alt.Tooltip("row:N", title="Row"),
                *parts.wording_tips("row_wording" in worded, "row_wording", "Row wording"),
                alt.Tooltip("column:N", title="Column"),
                *parts.wording_tips("column_wording" in worded, "column_wording", "Column wording"),
                alt.Tooltip("correlation:Q", title=title, format=".4f"),
            ],
            **box,
        ),
        canvas.chart("chosen")
        .mark_rect(filled=False, color=theme.accent, strokeWidth=2.5)
        .encode(**box),
    ]
    for channel, borders in (("y", down[2]), ("x", across[2])):
        lines = alt.Chart({"values": [{channel: place} for place in borders]})
        rule = lines.mark_rule(color=theme.muted, strokeWidth=0.7, aria=False)
        layers.insert(1, rule.encode(**{channel: box[channel]}))
    if as_image:
        whole: dict[str, Any] = {
            "x": 0,
            "y": 0,
            "width": side,
            "height": side,
            "align": "left",
            "baseline": "top",
        }
        image = canvas.chart("image").mark_image(aspect=False, smooth=False, aria=False, **whole)
        layers.insert(0, image.encode(url="url:N"))
    return alt.layer(*layers).properties(width=side, height=side)
