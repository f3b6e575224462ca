"""What the view of groups says: a conclusion, a caption and tables for each of its questions."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._checks import percent, shortened
from ...postestimation.comparison.equivalence import EQUIVALENT
from ...report import numbers
from ...report.prose import counted, factor, group, in_words, joined
from ...report.text import printable
from ...report.verdict import brief
from ...results.comparison import compare
from ...results.group_solution import GroupComparison, GroupSolution
from ...results.groups import Groups
from ..controls.ticks import Line
from ..runtime import html as _html
from ..state.group_findings import (
    LARGE_SHIFT,
    MOST_CFI_LOST,
    disputed,
    doubts_of_means,
    ladder_steps,
    latent_means,
    poor_fit,
)
from ..state.grouping import Free, Grouping, about_invariance
from ..state.scene import Scene

_N_INDICES = 6
#: The columns of the ladder that are not folded away.
_IN_SIGHT = ["CFI", "ΔCFI", "Δχ²", "Δdf", "p", "Shift"]
INDEX_HEADER = ("Free to differ", "χ²", "df", "p (Holm)", "Most in", "Change", "Shift")
_PARAMETERS = {"intercepts": "intercept", "uniquenesses": "uniqueness"}


class Content(NamedTuple):
    """The words of a display, and as HTML its tables and the `details` that are folded away."""

    conclusion: str
    caption: str
    tables: Sequence[str]
    details: str = ""
    warnings: Sequence[str] = ()


def _capital(words: str) -> str:
    return words[:1].upper() + words[1:]


def _few(names: Sequence[Hashable], noun: str) -> str:
    """Some names, or their number if they would make a line too long."""
    words = in_words(names, len(names))
    return words if len(words) <= 24 else counted(len(names), noun)


def about_people(grouping: Grouping) -> str:
    """Say whether the groups count as independent, and which were left out."""
    split = grouping.split
    found = split.identifiers(grouping.chosen)
    if grouping.paired:
        said = [f"Paired: the same people, matched by {column_words(grouping.person)}."]
    elif found and not found[0].is_suggestive and found[0].share > 0.5:
        said = [
            f"Independent groups of different people: {column_words(found[0].name)} repeats across "
            "them, but rows that share a value do not answer alike."
        ]
    else:
        said = ["Independent groups of different people."]
    for is_small, why in (
        (True, f"Too small to compare (under {split.least})"),
        (False, "Left out"),
    ):
        sizes = {g: n for g, n in grouping.left_out.items() if (n < split.least) == is_small}
        if each := [f"{group(name)} (N = {size:,})" for name, size in sizes.items()]:
            more = [f"{len(each) - 5} more"] if each[5:] else []
            said.append(f"{why}: {joined(each[:5] + more)}.")
    return " ".join(said)


def doubts_of_independence(grouping: Grouping) -> list[str]:
    """Warn if groups that count as independent look like the same people."""
    found = grouping.split.identifiers(grouping.chosen)
    if grouping.paired or not (found and found[0].is_suggestive):
        return []
    return [
        f"Rows that share {column_words(found[0].name)} answer alike, so these "
        f"{'seem to' if found[0].is_convincing else 'may'} be the same people. If they are, say so "
        "under “People”, or the standard errors are wrong."
    ]


def column_words(person: Hashable) -> str:
    """Name the column that identifies a person."""
    return "the rows' labels" if person is None else f"“{shortened(printable(person), 30)}”"


def _fit_table(found: Groups) -> str:
    shown = {"rmsea": "RMSEA", "cfi": "CFI", "srmr": "SRMR"}
    table = pd.DataFrame([one.statistics for one in found.fits.values()])
    known = [name for name in shown if name in table]
    rows = [
        [name, f"{one.n_obs:,}", *map(_html.number, values)]
        for (name, one), values in zip(found.fits.items(), table[known].to_numpy(), strict=True)
    ]
    return _html.table(["", "N", *map(shown.__getitem__, known)], rows, "Each group's own fit")


def loadings(solution: GroupSolution, scene: Scene, has_ladder: bool) -> Content:
    """Is the structure the same in all groups?"""
    each = list(solution.solutions.values())
    mains = pd.concat([one.main_factors for one in each], axis=1)
    said = "Same items on the same factors"
    if moved := list(mains.index[mains.nunique(axis=1) > 1]):
        said = f"The main factor changes for {_few(moved, 'item')}"
    largest = np.ptp([one.loadings.to_numpy() for one in each], axis=0).max()
    said, tables, words = f"{said}; loadings differ by up to {brief(largest)}", [], ""
    if all(one.has_errors for one in each):
        test = solution.test()
        p = test["p_value"].iloc[-1]
        if not np.isnan(p):
            how = "beyond chance" if p < 1 - scene.level else "within chance"
            said += f", {how} ({numbers.p_value(p, True)})"
        tables.append(
            _html.significance(test, scene.level, "Do the loadings differ? (distance test)")
        )
        words = "" if has_ladder else about_invariance(solution.groups)
    tables += [_fit_table(solution.groups), _html.paragraphs([words], "rw-prose")]
    return Content(f"{said}.", solution.scale, tables)


def differences(pair: GroupComparison, names: Sequence[Hashable], scene: Scene) -> Content:
    """Which items' loadings differ between two groups?"""
    level, margin = scene.level, scene.margin
    table = pair.by_variable(level).query("differs")
    bounds, test = pair.equivalence(margin, level).iloc[-1], pair.test()
    if bounds["conclusion"] == EQUIVALENT:
        said = f"The loadings are equivalent: all differences are within {brief(margin)}."
    elif len(table):
        items, most = _few(list(table.index), "item"), brief(table["difference"].abs().max())
        said = f"The loadings of {items} differ beyond chance, by up to {most}."
    else:
        most = brief(bounds["upper"])
        said = f"No item differs beyond chance, but differences of up to {most} are possible."
        if (p := test["p_value"].iloc[-1]) < 1 - level:
            whole = numbers.p_value(p, True)
            said = f"The loadings differ as a whole ({whole}), but no item stands out."
    rows = [
        [name, row.factor, _html.number(row.difference), _html.p_value(row.p_adjusted)]
        for name, row in zip(table.index, table.itertuples(), strict=True)
    ]
    header = ["", "most on", "by", "p (Holm)"]
    tables = [_html.table(header, rows, "Items that differ", None, scene.wording)] if rows else []
    tables.append(_html.significance(test, level, "Do the two differ? (distance test)"))
    caption = (
        f"The loadings of {group(names[0])} minus those of {group(names[1])}, with "
        f"{percent(level)} confidence intervals. These are not adjusted for their number, but the "
        "tests of the items are."
    )
    details = _html.paragraphs([pair.verdict(level, margin=margin)], "rw-prose")
    return Content(said, caption, tables, details)


def _n_free(free: Free) -> str:
    return counted(len({item for _, items in free for item in items}), "item")


def invariance(found: Groups, free: Free, scene: Scene) -> Content:
    """Do the items measure the same in all groups?"""
    ladder = found.ladder()
    metric, scalar, _ = steps = ladder_steps(found, ladder, scene.level)
    if metric.is_in_doubt:
        said = f"loadings {metric.reading}{metric.evidence}, so the factors may not mean the same"
    elif metric.reading == scalar.reading == "pass":
        said = f"no sign that loadings or {scalar.held} differ, so latent means can be compared"
    else:
        said = f"loadings {metric.reading}; {scalar.held} {scalar.reading}{scalar.evidence}"
        if metric.reading == scalar.reading == "differ slightly":
            said = f"loadings {metric.reading}, as do {scalar.held}{scalar.evidence}"
        if scalar.is_rejected and not np.isnan(scalar.shift):
            said += f"; an item shifts a mean {scalar.shift:.2f} SD"
    said = f"{_n_free(free)} free: {said}." if free else f"{_capital(said)}."
    cells = _html.with_minus(ladder.table().to_frame())
    tests = cells.filter(_IN_SIGHT)
    tests.insert(0, "", ["", *(f"{one.held} {one.reading}" for one in steps)])
    caption = (
        "Each model holds more equal than the one above. A step that passes its test is not "
        "thereby proved. Shift is the most that one item moves a latent mean. “Slightly” "
        f"is a loss of CFI up to {brief(MOST_CFI_LOST)} and a shift under {LARGE_SHIFT} SD."
    )
    tables = [_html.frame(tests) + _html.paragraphs([caption])]
    details = _html.frame(cells.drop(columns=_IN_SIGHT[1:], errors="ignore"))
    details += _html.paragraphs([ladder.attrs["note"]], "rw-prose")
    return Content(said, "", tables, details, poor_fit(ladder))


def index_lines(indices: pd.DataFrame | None, free: Free, scene: Scene) -> dict[Any, Line]:
    """Return a row for each parameter that is free, and for those with the largest indices."""

    def label(kind: str, item: Hashable) -> str:
        wording = f" ({shortened(scene.wording[item], 60)})" if scene.wording.get(item) else ""
        return printable(f"{_capital(_PARAMETERS.get(kind, kind))} of {item}{wording}")

    lines = {(kind, item): Line(True, label(kind, item)) for kind, own in free for item in own}
    if indices is not None:
        for key, row in indices.head(_N_INDICES).iterrows():
            kind, item = key
            cells = [_html.number(row["statistic"], 1), str(row["df"])]
            cells += [_html.p_value(row["p_value"]), shortened(printable(row["group"]), 20)]
            cells += [_html.number(row["change"], 2), _html.number(row["mean_shift"], 2)]
            lines[kind, item] = Line(False, label(kind, item), cells)
    return lines


def _about_means(table: pd.DataFrame, names: Sequence[Hashable]) -> str:
    sure = table[table["sign"] != 0]
    if sure.empty:
        whose = "the two groups" if len(names) == 2 else f"{group(names[0])} and any other group"
        return f"No latent mean differs beyond chance between {whose}"
    most = f"(up to {sure['estimate'].abs().max():.2f} SD)"
    if len(names) > 2:
        return f"{len(sure)} of {len(table)} means differ from those of {group(names[0])} {most}"
    ways = [
        f"{way} on {_few(list(map(factor, own)), 'factor')}"
        for sign, way in ((1, "higher"), (-1, "lower"))
        if len(own := sure.loc[sure["sign"] == sign, "column"])
    ]
    return f"Means of {group(names[1])} against {group(names[0])}: {', '.join(ways)} {most}"


def _intervals(table: pd.DataFrame) -> list[str]:
    rows = table[["estimate", "lower", "upper"]].map(_html.number, digits=2).to_numpy()
    return ["{} [{}, {}]".format(*row) for row in rows]


def means(
    joint: GroupSolution, other: GroupSolution | None, tested: Groups, free: Free, scene: Scene
) -> Content:
    """How far do the groups' latent means differ, and does the `other` rotation agree?

    The ladder of `tested` says how far to trust them.
    """
    level, names, pooled = scene.level, list(joint.solutions), joint.pooled
    table = latent_means(pooled, level)
    said = _about_means(table, names)
    columns = {f"d [{percent(level)} CI]": _intervals(table)}
    columns["p"] = list(map(_html.p_value, table["p_value"]))
    marks = [table["sign"] != 0, np.zeros(len(table), bool)]
    if other is not None:
        second = compare(joint, other).second
        theirs, name = latent_means(second, level), second.rotation.name
        name = "the other rotation" if name == pooled.rotation.name else name
        columns[f"Under {name}"] = _intervals(theirs)
        marks.append(theirs["sign"] != 0)
        loose = disputed(table, theirs)
        which = _few(list(map(factor, loose)), "factor") if loose else ""
        said += f"; {name} disagrees on {which}" if loose else f"; {name} agrees"
    rows = [
        [row.column, row.row, *cells]
        for row, *cells in zip(table.itertuples(), *columns.values(), strict=True)
    ]
    kinds = np.where(np.transpose([marks[1], *marks]), "strong", "").tolist()
    title = f"Latent means, against {group(names[0])}"
    exempt = [f"the {_PARAMETERS.get(kind, kind)} of {in_words(items, 8)}" for kind, items in free]
    caption = f"The {percent(level)} confidence intervals are not adjusted for their number."
    caption += f" {joint.scale}"
    caption += f" Free to differ: {joined(exempt)}." if exempt else ""
    tables = [_html.table(["", "Group", *columns], rows, title, kinds)]
    warnings, remarks = doubts_of_means(tested, level)
    return Content(f"{said}.", " ".join([caption, *remarks]), tables, "", warnings)
