"""Every loading under every rotation of a multiverse, beside its sampling error."""

import altair as alt
import numpy as np
import pandas as pd

from .. import _checks
from .._checks import percent
from .._inside import inside
from ..inference.intervals import limits
from ..postestimation.comparison.multiverse import MultiverseRecord
from ..report.multiverse import about_undetermined, short_names
from ..report.text import printable
from ..report.wording import Labelling
from ..results.multiverse import Multiverse
from ..results.solution import Solution
from . import _parts as parts
from ._items import Items
from .entries import expect, named_places, repeated
from .labels import short_labels
from .picture import WIDTH, Canvas, Chart, Picture, as_chart

KINDS = "Oblique", "Orthogonal", "Local optimum"


@as_chart
def multiverse(
    result: Multiverse,
    *,
    level: float = 0.95,
    cutoff: float = 0.3,
    labels: Labelling = False,
    width: int = WIDTH,
    theme: str = "light",
) -> Picture:
    """Draw each loading with a tick for each rotation, over a line that shows its sampling error.

    The line is as long as the loading's typical confidence interval, and centred on its median.

    Parameters
    ----------
    result : Multiverse
        From `rw.multiverse`.
    level : float
        The confidence level.
    cutoff : float
        The grey band reaches from `-cutoff` to `cutoff`. A fit of covariances has none.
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
    >>> many = rw.multiverse(rw.efa(rw.datasets.physical8(), 2))
    >>> len(rw.charts.multiverse(many).data)
    160
    """
    found, level = expect_multiverse(result), _checks.level(level)
    cutoff, kinds = _checks.real("cutoff", cutoff, 0), kinds_of(found)
    items = Items.of(Solution(found.reference), found.variables, labels)
    loadings, errors = found.estimates("loadings"), found.errors("loadings")
    lower, upper = limits(np.median(loadings, axis=0), found.reach("loadings", level), False)
    k, j, i = np.indices(loadings.mT.shape).reshape(3, -1)
    rows = named_places(found.reference.blocks["loadings"], i, j, items.wording) | {
        "order": k,
        "solution": repeated(list(map(printable, short_names(found))), k),
        "kind": repeated(KINDS, kinds[k]),
        "estimate": loadings[k, i, j],
        "range": np.ptp(loadings, axis=0)[i, j],
        "se": errors[i, j],
        "lower": lower[i, j],
        "upper": upper[i, j],
    }
    guide = parts.loadings_guide(
        loadings, np.array([lower, upper]), cutoff if found.reference.is_standardized else 0
    )
    return Picture(
        _multiverse_layout,
        (items, short_labels(found.factors), tuple(np.unique(kinds).tolist()), errors.max() >= 0),
        {"rows": pd.DataFrame(rows), "guide": guide},
        title="Loadings across rotations",
        subtitle=(*about_marks(found, level), *about_undetermined(found)),
    )


def expect_multiverse(result: Multiverse) -> MultiverseRecord:
    """Return the record of a multiverse, and refuse anything else."""
    expect(result, Multiverse, "a Multiverse, from rw.multiverse(fit)")
    return inside(result)


def kinds_of(found: MultiverseRecord) -> np.ndarray:
    """Return each solution's position in `KINDS`."""
    return np.array(
        [2 if one.minimum else int(not one.solution.rotation.oblique) for one in found.members]
    )


def about_marks(found: MultiverseRecord, level: float) -> tuple[str, ...]:
    """Return what the ticks and the lines are, in a sentence each."""
    words = ["Each tick is one solution."]
    if any(one.solution.has_errors for one in found.members):
        words.append(
            f"The line below is as long as a typical {percent(level)} confidence interval."
        )
    return tuple(words)


def _multiverse_layout(
    canvas: Canvas, items: Items, factors: tuple[str, ...], kinds: tuple[int, ...], errors: bool
) -> Chart:
    theme, step = canvas.theme, parts.row_step(len(items.labels), 2)
    base = alt.Chart().encode(y=parts.item_axis(canvas, items, len(factors)))
    scale = {"domain": [KINDS[k] for k in kinds], "range": [kind_colour(canvas, k) for k in kinds]}
    tips = [
        *parts.entry_tips(items),
        alt.Tooltip("solution:N", title="Solution"),
        alt.Tooltip("estimate:Q", title="Loading", format=".3f"),
        alt.Tooltip("range:Q", title="Range over the solutions", format=".3f"),
    ]
    if errors:
        tips.append(alt.Tooltip("se:Q", title="Median standard error", format=".3~g"))
    ticks = base.mark_tick(size=0.5 * step, thickness=1.5, opacity=0.75, yOffset=-2, aria=False)
    line = base.mark_rule(
        color=theme.ink, strokeWidth=1.5, yOffset=0.25 * step, y2Offset=0.25 * step, aria=False
    )
    layers = [
        *parts.guides(canvas, parts.panel_width(canvas, items, len(factors)), "Loading"),
        line.transform_filter("datum.order == 0").encode(x="lower:Q", x2="upper:Q"),
        ticks.encode(
            x="estimate:Q",
            color=alt.Color("kind:N", scale=scale, legend=parts.top_legend(symbolOpacity=1)),
            tooltip=tips,
        ),
    ]
    return parts.factor_panels(canvas, layers, items, factors, step)


def kind_colour(canvas: Canvas, kind: int) -> str:
    """Return the colour of one of `KINDS`, distinct from the two compared solutions' colours."""
    return (canvas.theme.series[2], canvas.theme.factors[0], canvas.theme.accent)[kind]
