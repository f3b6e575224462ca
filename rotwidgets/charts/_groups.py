"""The loadings and the latent means of several groups, side by side."""

import altair as alt
import numpy as np
import pandas as pd

from .. import _checks
from .._checks import percent
from .._errors import InputError
from .._inside import inside
from ..postestimation.solution.related import MEANS
from ..report.prose import group
from ..report.text import printable
from ..report.wording import Labelling
from ..results.group_solution import GroupSolution
from . import _parts as parts
from ._items import Items
from .entries import about_undetermined, entries, expect, named_places, numbers, repeated
from .labels import label_width, short_labels
from .picture import WIDTH, Canvas, Chart, Picture, as_chart

#: More groups than this cannot be told apart by colour, and share one line of each variable.
_MOST_APART = 6
_SHAPES = "circle", "diamond", "square", "triangle-up", "cross", "triangle-down"


def _colours(canvas: Canvas) -> list[str]:
    """One for each group, up to `_MOST_APART`."""
    return [*canvas.theme.series, canvas.theme.factors[0], canvas.theme.muted]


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
    colours = _colours(canvas)[: len(names)]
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


@as_chart
def latent_means(
    solution: GroupSolution, *, level: float = 0.95, width: int = WIDTH, theme: str = "light"
) -> Picture:
    """Draw how far each group's latent means lie from the first's, with confidence intervals.

    Parameters
    ----------
    solution : GroupSolution
        From `Groups.rotate`, of groups with `equal="intercepts"`. With `reference=`, the
        differences are from that group.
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
    >>> tests = pupils.columns[7:16]
    >>> schools = rw.groups(pupils, 2, by="school", columns=tests, equal="intercepts")
    >>> list(rw.charts.latent_means(schools.rotate("quartimin")).data["group"])
    ['Pasteur', 'Pasteur']
    """
    expect(solution, GroupSolution, "a GroupSolution, from groups.rotate(...)")
    if MEANS not in next(iter(solution.solutions.values())).blocks:
        cure = 'Use rw.groups(..., equal="intercepts").'
        raise InputError("These groups have no latent means.", cure, option="equal")
    pooled, names = solution.pooled, short_labels(map(group, solution.solutions), 20)
    rows, origin = entries(pooled, MEANS, level), inside(pooled).require_fitted().reference or 0
    rows = rows[rows["i"] != origin].reset_index(drop=True)
    rows["group"], compared = repeated(names, rows["i"].to_numpy()), "Each group"
    if len(names) == 2:
        rows["variable"], compared = rows["factor"], names[1 - origin]
    else:
        rows["variable"] = rows["factor"] + ": " + rows["group"]
    ends = np.nan_to_num(rows[["estimate", "lower", "upper"]].to_numpy())
    reach = parts.round_reach(max(np.abs(ends).max(), 0.2))
    axis = f"{compared} minus {names[origin]}, in standard deviations"
    return Picture(
        _means_layout,
        (tuple(rows["variable"]), len(names), reach, axis),
        {"rows": rows},
        title="Latent means"
        + (f", with {percent(level)} confidence intervals" if pooled.has_errors else ""),
        subtitle=(printable(inside(pooled).label), *about_undetermined({"": pooled})),
    )


def _means_layout(
    canvas: Canvas, labels: tuple[str, ...], n_groups: int, reach: float, title: str
) -> Chart:
    width = min(canvas.width - label_width(labels) - 30, 560)
    colours = _colours(canvas) if 2 < n_groups <= _MOST_APART else [canvas.theme.series[0]]
    axis = alt.Axis(title=title, titleLimit=width + 40, tickCount=max(4, width // 70), grid=False)
    scale = {"domain": [-reach, reach], "nice": False}
    base = alt.Chart().encode(
        y=parts.variable_axis(labels),
        color=alt.Color(
            "i:N", scale={"domain": list(range(n_groups)), "range": colours}, legend=None
        ),
        tooltip=[
            alt.Tooltip("factor:N", title="Factor"),
            alt.Tooltip("group:N", title="Group"),
            *parts.interval_tips("Difference"),
        ],
    )
    zero = alt.Chart().mark_rule(color=canvas.theme.muted, aria=False)
    return alt.layer(
        zero.encode(x=alt.datum(0)),
        base.mark_rule(strokeWidth=2, aria=False).encode(
            x=alt.X("lower:Q", scale=scale, axis=axis), x2="upper:Q"
        ),
        base.mark_point(filled=True, size=60, opacity=1, aria=False).encode(x="estimate:Q"),
        data=canvas.data("rows"),
    ).properties(width=width, height=(30 if len(labels) <= 8 else 18) * len(labels))
