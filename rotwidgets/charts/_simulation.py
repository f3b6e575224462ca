"""A Monte Carlo check: simulated against theoretical standard errors, coverage and correlations."""

import math
from collections.abc import Hashable
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from .._checks import percent
from .._inside import inside
from ..report.text import printable
from ..simulation.result import Simulation
from . import _parts as parts
from .entries import expect, repeated
from .estimates import wording_of_rows
from .picture import WIDTH, Canvas, Chart, Picture, as_chart

#: Correlations are drawn among at most this many estimates of each block, evenly spaced.
_MOST_ENTRIES = 25


@as_chart
def simulation(result: Simulation, *, width: int = WIDTH, theme: str = "light") -> Picture:
    """Draw a Monte Carlo check of standard errors, confidence intervals and correlations.

    Where theory holds, points lie near the diagonals, and about 95% of the coverages lie in the
    grey band. The correlations are among at most 25 loadings of each solution, evenly spaced.

    Parameters
    ----------
    result : Simulation
        From `rw.simulate`.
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
    >>> rw.charts.simulation(rw.simulate(solution, n_reps=50)).title["text"]
    'Monte Carlo check: 50 samples of N = 305'
    """
    expect(result, Simulation, "a Simulation, from rw.simulate")
    blocks, level = inside(result).blocks.main_blocks, inside(result).level
    tidy = result.tidy()
    tidy = tidy[tidy["block"].isin(blocks)]
    rows = tidy[["population", "sd", "mean_se", "relative_bias", "coverage"]].assign(
        name=list(map(_name, tidy["block"], tidy["row"], tidy["column"])),
        series=tidy["block"].str.replace(".", " ").str.capitalize(),
    )
    wording = _wording(result, tidy["row"].tolist())
    pairs = _pairs(result, blocks)
    chance = 1.96 * math.sqrt(level * (1 - level) / (result.n_reps - result.n_failed))
    band = {"level": level, "low": level - chance, "high": min(level + chance, 1)}
    ends = [0, 1.05 * rows[["sd", "mean_se"]].max().max()]
    tables = {
        "rows": rows.assign(wording=wording) if wording else rows,
        "pairs": pairs,
        "band": pd.DataFrame([band]),
        "diagonal": pd.DataFrame({"sd": ends, "mean_se": ends}),
    }
    title = f"Monte Carlo check: {result.n_reps:,} samples of N = {result.n_obs:,}"
    population = inside(result).population
    subtitle = f"{population[0].upper()}{population[1:]}."
    shape = percent(level), bool(wording), "one_wording" in pairs
    return Picture(_simulation_layout, shape, tables, title, (subtitle,))


def _name(block: str, row: object, column: object) -> str:
    return printable(f"{block.removesuffix('.loadings')}: {row}, {column}").removesuffix(", ")


def _wording(result: Simulation, rows: list[Hashable]) -> tuple[str, ...]:
    checked = inside(result).blocks
    return wording_of_rows(checked, checked.main_blocks[0], rows)


def _pairs(result: Simulation, blocks: tuple[str, ...]) -> pd.DataFrame:
    """Return the simulated and theoretical correlations among some of the estimates."""
    step = math.ceil(inside(result).blocks.blocks[blocks[0]].size / _MOST_ENTRIES)
    estimates = pd.concat([result.estimates(block).iloc[:, ::step] for block in blocks], axis=1)
    cov_factor = np.hstack([inside(result).blocks.cov_factor(block)[:, ::step] for block in blocks])
    names = np.array([_name(*entry) for entry in estimates.columns], dtype=object)
    i, j = np.tril_indices(len(names), -1)
    columns = {"one": names[i], "other": names[j]}
    if wording := _wording(result, [row for _, row, _ in estimates.columns]):
        columns |= {"one_wording": repeated(wording, i), "other_wording": repeated(wording, j)}
    for name, values in (
        ("simulated", (estimates - estimates.mean()).to_numpy()),
        ("theory", cov_factor),
    ):
        lengths = np.linalg.norm(values, axis=0)
        unit = values / np.where(lengths > 0, lengths, np.nan)
        columns[name] = (unit.T @ unit)[i, j]
    return pd.DataFrame(columns)


def _simulation_layout(canvas: Canvas, level: str, worded: bool, pairs_worded: bool) -> Chart:
    theme, side = canvas.theme, min(280, canvas.width // 3 - 66)
    few = alt.Axis(tickCount=4)
    series: dict[str, Any] = {
        "color": parts.solution_colour(canvas, "series"),
        "shape": parts.solution_shape("series"),
        "tooltip": [
            alt.Tooltip("name:N", title="Estimate"),
            *parts.wording_tips(worded),
            alt.Tooltip("sd:Q", title="Simulated SD", format=".3~g"),
            alt.Tooltip("mean_se:Q", title="Mean standard error", format=".3~g"),
            alt.Tooltip("relative_bias:Q", title="Relative bias", format="+.3f"),
            alt.Tooltip("coverage:Q", title="Coverage", format=".1%"),
        ],
    }
    points = canvas.chart("rows").mark_point(filled=True, size=28, opacity=0.7, aria=False)
    dashed: dict[str, Any] = {"color": theme.muted, "strokeDash": [5, 3], "strokeWidth": 1}
    at: dict[str, Any] = {
        "x": alt.X("sd:Q", title="Simulated SD", scale={"nice": False}, axis=few),
        "y": alt.Y("mean_se:Q", title="Mean standard error", scale={"nice": False}, axis=few),
    }
    errors = alt.layer(
        canvas.chart("diagonal").mark_line(**dashed).encode(**at), points.encode(**at, **series)
    )
    band, loose = canvas.chart("band"), alt.Scale(zero=False, nice=False, padding=8)
    coverage = alt.layer(
        band.mark_rect(color=theme.wash, opacity=0.2).encode(y="low:Q", y2="high:Q"),
        band.mark_rule(**dashed).encode(y="level:Q"),
        points.encode(
            x=alt.X("population:Q", title="Population value", scale=loose, axis=few),
            y=alt.Y(
                "coverage:Q",
                title=f"Coverage of {level} CIs",
                scale=loose,
                axis=alt.Axis(tickCount=4, format=".1~%"),
            ),
            **series,
        ),
    )
    whole = alt.Scale(domain=[-1, 1])
    at = {
        "x": alt.X("simulated:Q", title="Simulated correlation", scale=whole, axis=few),
        "y": alt.Y("theory:Q", title="Theoretical correlation", scale=whole, axis=few),
    }
    diagonal = alt.Chart({"values": [{"simulated": end, "theory": end} for end in (-1, 1)]})
    tips = [
        alt.Tooltip("one:N", title="Estimate"),
        *parts.wording_tips(pairs_worded, "one_wording"),
        alt.Tooltip("other:N", title="With"),
        *parts.wording_tips(pairs_worded, "other_wording", "Its wording"),
        alt.Tooltip("simulated:Q", title="Simulated", format=".3f"),
        alt.Tooltip("theory:Q", title="Theoretical", format=".3f"),
    ]
    dots = canvas.chart("pairs").mark_circle(size=12, opacity=0.5, color=theme.ink, aria=False)
    correlations = alt.layer(
        diagonal.mark_line(**dashed).encode(**at), dots.encode(tooltip=tips, **at)
    )
    panels = (one.properties(width=side, height=side) for one in (errors, coverage, correlations))
    return alt.hconcat(*panels, spacing=12)
