"""The loadings of several groups, side by side."""

import altair as alt
import numpy as np
import pandas as pd

from .. import _checks
from .._checks import percent
from .._inside import inside
from ..report.text import printable
from ..report.wording import Labelling
from ..results.group_solution import GroupSolution
from . import _parts as parts
from ._items import Items
from .entries import about_undetermined, expect, named_places, numbers, repeated
from .labels import short_labels
from .picture import WIDTH, Canvas, Chart, Picture, as_chart

#: More groups than this cannot be told apart by colour, and share one line of each variable.
_MOST_APART = 6
_SHAPES = "circle", "diamond", "square", "triangle-up", "cross", "triangle-down"


@as_chart
def groups(
    solution: GroupSolution,
    *,
    level: float = 0.95,
    cutoff: float = 0.3,
    labels: Labelling = False,
    width: int = WIDTH,
    theme: str = "light",
) -> Picture:
    """Draw every group's factor loadings, with confidence intervals.

    With more than six groups each is only a tick, which its tooltip names. For two groups'
    differences, give their comparison to `differences`.

    Parameters
    ----------
    solution : GroupSolution
        From `Groups.rotate`.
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
    >>> pupils = rw.datasets.holzinger_swineford()
    >>> schools = rw.groups(pupils, 2, by="school", columns=pupils.columns[7:16])
    >>> len(rw.charts.groups(schools.rotate("quartimin")).data)
    36
    """
    expect(solution, GroupSolution, "a GroupSolution, from groups.rotate(...)")
    each, names = list(solution.solutions.values()), short_labels(solution.solutions)
    lead, cutoff = inside(each[0]), _checks.real("cutoff", cutoff, 0)
    items = Items.of(each[0], lead.variables, labels)
    k, j, i = np.indices((len(each), len(lead.factors), len(lead.variables))).reshape(3, -1)
    found = [numbers(one, "loadings", level) for one in each]
    drawn = {
        key: np.hstack([one[key] for one in found]) for key in ("estimate", "se", "lower", "upper")
    }
    rows = named_places(lead.blocks["loadings"], i, j, items.wording) | drawn
    rows |= {"order": k, "group": repeated(names, k)}
    is_apart = len(names) <= _MOST_APART
    limits = np.append(drawn["lower"], drawn["upper"]) if is_apart else np.empty(0)
    has_lines = is_apart and any(one.has_errors for one in each)
    return Picture(
        _groups_layout,
        (items, short_labels(lead.factors), names if is_apart else ()),
        {
            "rows": pd.DataFrame(rows),
            "guide": parts.loadings_guide(
                drawn["estimate"], limits, cutoff if lead.is_standardized else 0
            ),
        },
        title="Loadings by group"
        + (f", with {percent(level)} confidence intervals" if has_lines else ""),
        subtitle=(printable(lead.label), *about_undetermined(dict(zip(names, each, strict=True)))),
    )


def _groups_layout(
    canvas: Canvas, items: Items, factors: tuple[str, ...], names: tuple[str, ...]
) -> Chart:
    theme, step = canvas.theme, parts.row_step(len(items.labels), len(names) or 1)
    step = max(step, 7 * len(names))
    tips = [
        *parts.entry_tips(items),
        alt.Tooltip("group:N", title="Group"),
        *parts.interval_tips("Loading"),
    ]
    base = alt.Chart().encode(y=parts.item_axis(canvas, items, len(factors)))
    layers = parts.guides(canvas, parts.panel_width(canvas, items, len(factors)), "Loading")
    if not names:
        ticks = base.mark_tick(size=0.6 * step, opacity=0.4, color=theme.series[0], aria=False)
        layers.append(ticks.encode(x="estimate:Q", tooltip=tips))
        return parts.factor_panels(canvas, layers, items, factors, step)
    legend = parts.top_legend(columns=3, symbolOpacity=1)
    colours = [*theme.series, theme.factors[0], theme.muted][: len(names)]
    base = base.encode(
        yOffset=parts.within_row(len(names)),
        color=alt.Color("group:N", scale={"domain": list(names), "range": colours}, legend=legend),
    )
    shapes = {"domain": list(names), "range": list(_SHAPES[: len(names)])}
    layers += [
        base.mark_rule(strokeWidth=1.5, aria=False).encode(x="lower:Q", x2="upper:Q"),
        base.mark_point(filled=True, size=32, opacity=1, aria=False).encode(
            x="estimate:Q", shape=alt.Shape("group:N", scale=shapes, legend=legend), tooltip=tips
        ),
    ]
    return parts.factor_panels(canvas, layers, items, factors, step)
