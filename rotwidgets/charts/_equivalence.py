"""The differences between two solutions, against a margin within which they would not matter."""

import altair as alt
import numpy as np
import pandas as pd

from .. import _checks
from .._checks import percent
from .._inside import inside
from ..postestimation.comparison.equivalence import CONCLUSIONS, checked_margin, concluded, sizes_of
from ..report.prose import standardized
from ..report.wording import Labelling
from ..results.comparison import Comparison
from ..results.group_solution import GroupComparison
from . import _parts as parts
from ._items import Items
from .entries import expect_two, named_places, named_solutions, repeated
from .labels import short_labels
from .picture import WIDTH, Canvas, Chart, Picture, as_chart

_STATES = "Within the margin", "Undecided", "Beyond the margin"


@as_chart
def equivalence(
    comparison: Comparison | GroupComparison,
    margin: float = 0.1,
    *,
    block: str = "loadings",
    level: float = 0.95,
    labels: Labelling = False,
    width: int = WIDTH,
    theme: str = "light",
) -> Picture:
    """Draw each difference, first minus second, against a margin of equivalence.

    A difference is within the margin if its thick line is, and beyond it if its thin line is. Those
    are its own confidence interval and its simultaneous one, so the chart leads to the conclusions
    of `Comparison.equivalence`.

    Parameters
    ----------
    comparison : Comparison or GroupComparison
        Two rotations, or two groups.
    margin : float
        The largest difference that would not matter. The band reaches from `-margin` to `margin`.
        Loadings of covariances are standardized first.
    block : str
        `"loadings"`, or `"phi"` for the factor correlations.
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
    >>> pair = rw.compare(fit.rotate("geomin"), fit.rotate("quartimin"))
    >>> set(rw.charts.equivalence(pair, 0.1).data["conclusion"])
    {'Within the margin'}
    """
    expect_two(comparison)
    sizes = sizes_of(inside(comparison), block, _checks.level(level))
    margin = checked_margin(margin)
    pair = inside(comparison).in_standard_units()
    own = pair.blocks[sizes.name]
    is_phi = own.of_factor_correlations
    items = Items(short_labels(own.rows))
    if not is_phi:
        items = Items.of(comparison.first, own.rows, labels)
    shown = ~np.eye(len(own.rows), dtype=bool) if is_phi else np.ones(sizes.upper.shape, bool)
    j, i = np.nonzero((shown | own.free).T)
    drawn = {"estimate": pair.estimate(sizes.name), "se": pair.error(sizes.name)}
    drawn |= dict(zip(("inner_lower", "inner_upper"), sizes.narrow, strict=True))
    drawn |= dict(zip(("lower", "upper"), sizes.wide, strict=True))
    rows = named_places(own, i, j, items.wording) | {key: one[i, j] for key, one in drawn.items()}
    states = concluded(sizes.lower, sizes.upper, margin)[i, j]
    rows["conclusion"] = repeated(_STATES, np.array([CONCLUSIONS.index(one) for one in states]))
    most = parts.round_reach(max(np.abs(sizes.wide).max(), margin))
    guide = {"low": -margin, "high": margin, "least": -most, "most": most}
    what = (
        f"Factor {pair.first.phi_holds}"
        if is_phi
        else standardized(inside(comparison), "loadings").capitalize()
    )
    return Picture(
        _equivalence_layout,
        (items, short_labels(own.columns or ()), is_phi),
        {"rows": pd.DataFrame(rows), "guide": pd.DataFrame([guide])},
        title=f"{what}: first minus second, against a margin of {margin:g}",
        subtitle=(*named_solutions(comparison), about_lines(sizes.level)),
    )


def about_lines(level: float) -> str:
    """Return the caption that explains the thick and the thin line of each difference."""
    return (
        f"Thick lines are {percent(level)} confidence intervals, and thin lines simultaneous ones."
    )


def _equivalence_layout(
    canvas: Canvas, items: Items, factors: tuple[str, ...], is_phi: bool
) -> Chart:
    theme, legend = canvas.theme, parts.top_legend()
    colours, shapes = [theme.series[2], theme.muted, theme.accent], ["circle", "diamond", "square"]
    names = parts.entry_tips(items)
    if is_phi:
        names = [alt.Tooltip("name:N", title="Factor"), alt.Tooltip("factor:N", title="With")]
    base = alt.Chart().encode(
        y=parts.item_axis(canvas, items, len(factors)),
        color=alt.Color("conclusion:N", scale={"domain": _STATES, "range": colours}, legend=legend),
        tooltip=[
            *names,
            *parts.interval_tips("Difference")[:2],
            alt.Tooltip("conclusion:N", title="Conclusion"),
        ],
    )
    shape = alt.Shape("conclusion:N", scale={"domain": _STATES, "range": shapes}, legend=legend)
    layers = [
        *parts.guides(canvas, parts.panel_width(canvas, items, len(factors)), "Difference"),
        base.mark_rule(strokeWidth=1, aria=False).encode(x="lower:Q", x2="upper:Q"),
        base.mark_rule(strokeWidth=3, aria=False).encode(x="inner_lower:Q", x2="inner_upper:Q"),
        base.mark_point(filled=True, size=28, opacity=1, aria=False).encode(
            x="estimate:Q", shape=shape
        ),
    ]
    return parts.factor_panels(canvas, layers, items, factors, parts.row_step(len(items.labels)))
