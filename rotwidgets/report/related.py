"""Latent means and outside variables: their tables, and what holds under every rotation."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from .. import _checks
from .._errors import InputError
from ..postestimation.comparison.findings import DEPENDS, NEGATIVE, POSITIVE, findings_of
from ..postestimation.groups.joint import CORRELATIONS
from ..postestimation.groups.solution import GroupSolutionRecord
from ..postestimation.reliability.validity import ValidityRecord
from ..postestimation.solution.block_set import BlockSet
from ..postestimation.solution.related import MEANS, OUTSIDE_BLOCKS
from ..postestimation.solution.solution import SolutionRecord
from . import apa
from .invariance import about_equality, about_shifts, about_sizes
from .numbers import number
from .prose import counted, factor, group, in_words, joined
from .summaries import (
    CAPTIONS,
    about_outside,
    about_reference,
    facts_of,
    interval_cells,
    setting,
    side_by_side,
    source_of_intervals,
    warnings_of,
)
from .summary import Part, Summary, summary_of
from .table import Table, TextRow, table_of

#: With more groups or variables than this, a verdict tells of the first of them.
_MOST_TOLD = 6


def _cells(result: BlockSet, name: str, level: float, digits: int, is_bounded: bool) -> np.ndarray:
    """A block's estimates, with confidence intervals where they have any."""
    cells = apa.block_cells(result, name, False, digits, is_bounded)
    if not result.has_errors:
        return cells
    limits = pd.DataFrame(interval_cells(result, name, level, digits))
    limits = (limits.map(apa.without_zero) if is_bounded else limits).to_numpy(object)
    return np.where(result.error(name).reshape(cells.shape) > 1e-9, cells + " " + limits, cells)


def _about_brackets(result: BlockSet, level: float) -> list[str]:
    if not result.has_errors:
        return []
    return [
        f"In brackets are {_checks.percent(level)} confidence intervals, from "
        f"{source_of_intervals(result)}."
    ]


def outside_table(solution: SolutionRecord, level: float, digits: int) -> Table:
    level, digits = _checks.level(level), _checks.whole("digits", digits, 0, 15)
    if OUTSIDE_BLOCKS[0] not in solution.blocks:
        raise InputError(
            "This fit has no outside variables.", "Name some with outside=.", option="outside"
        )
    rows = []
    for name in OUTSIDE_BLOCKS:
        cells = _cells(solution, name, level, digits, name == OUTSIDE_BLOCKS[0])
        rows.append(TextRow(CAPTIONS[name], []))
        rows += map(TextRow, solution.blocks[name].rows, cells.tolist())
    said = [
        *apa.about_fit(solution),
        *apa.about_rotation(solution),
        *about_outside(solution.require_fitted()),
    ]
    said += [*_about_brackets(solution, level), *facts_of(solution)]
    return table_of(
        solution.factors, rows, [], " ".join(said), "Relations of the Factors to Outside Variables"
    )


def means_table(rotated: GroupSolutionRecord, level: float, digits: int) -> Table:
    """Each group's latent means, if it has any, and its factors' variances and correlations."""
    level, digits = _checks.level(level), _checks.whole("digits", digits, 0, 15)
    pooled, groups, rows = rotated.pooled, rotated.groups, []
    names, factors = list(map(group, groups.names)), pooled.factors
    if MEANS in pooled.blocks:
        rows += [
            TextRow("Latent means", []),
            *map(TextRow, names, _cells(pooled, MEANS, level, digits, False).tolist()),
        ]
    rows.append(TextRow("Variances", []))
    for name, one in zip(names, rotated.solutions, strict=True):
        rows.append(TextRow(name, _cells(one, "phi", level, digits, False).diagonal().tolist()))
    for name, one in zip(names, rotated.solutions, strict=True):
        if np.any(one.blocks[CORRELATIONS].free):
            cells = _cells(one, CORRELATIONS, level, digits, True)
            rows.append(TextRow(f"Correlations in {name}", []))
            rows += [TextRow(factors[j], cells[j, :j].tolist()) for j in range(1, len(factors))]
    said = [about_sizes(groups), f"{groups.lead.model.description}.", *about_equality(groups)]
    said += [*apa.about_rotation(pooled), about_reference(pooled)]
    said += [*about_shifts(groups)] if MEANS in pooled.blocks else []
    said += [*_about_brackets(pooled, level), *facts_of(pooled)]
    title = (
        "Latent Means, Variances and Correlations"
        if MEANS in pooled.blocks
        else "Factor Variances and Correlations"
    )
    return table_of(factors, rows, [], " ".join(said), title)


def validity_table(found: ValidityRecord, level: float, digits: int) -> Table:
    level, digits = _checks.level(level), _checks.whole("digits", digits, 0, 15)
    ave, htmt = (_cells(found, name, level, digits, True) for name in ("ave", "htmt"))
    rows = [TextRow(name, [ave[k, 0], *htmt[k, :k]]) for k, name in enumerate(found.keys.names)]
    said = [*apa.about_fit(found), *apa.about_rotation(found.solution)]
    said.append(
        "AVE is the average variance extracted. The other columns are heterotrait-monotrait ratios."
    )
    note = " ".join([*said, *_about_brackets(found, level), *facts_of(found)])
    header = ["AVE", *found.keys.names[:-1]]
    return table_of(header, rows, [], note, "Convergent and Discriminant Validity", "Factor")


def of_validity(found: ValidityRecord) -> Summary:
    parts: list[Part] = [
        setting(found),
        ("Average variance extracted (AVE)", side_by_side(found, "ave").T),
    ]
    parts.append(("Heterotrait-monotrait ratios (HTMT)", side_by_side(found, "htmt")))
    return summary_of("Convergent and discriminant validity", parts, warnings_of(found))


def _factors(table: pd.DataFrame, conclusion: str) -> str:
    names = table.loc[table["conclusion"] == conclusion, "column"]
    return joined(list(map(factor, names))) if len(names) else ""


def _sentences(table: pd.DataFrame, block: str, every: str, origin: str) -> Iterator[str]:
    """On one row of a block: what all solutions agree on, and what they do not."""
    row, is_mean = table["row"].iloc[0], block == MEANS
    name = group(row) if is_mean else in_words([row])
    ways = ("higher on", "lower on") if is_mean else ("positively with", "negatively with")
    each = zip(ways, (_factors(table, POSITIVE), _factors(table, NEGATIVE)), strict=True)
    if found := ", and ".join(f"{way} {factors}" for way, factors in each if factors):
        yield f"Under {every}, " + (
            f"the latent means of {name}, against {origin}, are {found}."
            if is_mean
            else f"{name} correlates {found}."
        )
    loose = table[table["conclusion"] == DEPENDS]
    spans = [
        f"{factor(one.column)} ({number(one.lowest, 2)} to {number(one.highest, 2)})"
        for one in loose.itertuples()
    ]
    claim = f"{name} differs from {origin} on" if is_mean else f"{name} correlates with"
    if spans:
        yield f"Whether {claim} {joined(spans)} depends on the rotation."
    if not found and not spans:
        yield f"No rotation shows that {claim} any factor."


def findings(solutions: Sequence[SolutionRecord], level: float) -> list[str]:
    """Sentences on which findings about latent means and outside variables all solutions share."""
    lead = solutions[0]
    if not all(one.has_errors for one in solutions) or not len(
        table := findings_of(solutions, level)
    ):
        return []
    every, said = "both rotations" if len(solutions) == 2 else "every rotation", []
    for block in (MEANS, OUTSIDE_BLOCKS[0]):
        rows = [one for _, one in table[table["block"] == block].groupby("row", sort=False)]
        origin = (
            group(lead.groups[lead.require_fitted().reference or 0])
            if block == MEANS and rows
            else ""
        )
        said += [
            text for one in rows[:_MOST_TOLD] for text in _sentences(one, block, every, origin)
        ]
        if len(rows) > _MOST_TOLD:
            said.append(f"The other {len(rows) - _MOST_TOLD} are not listed here.")
    coefficients = table.loc[table["block"].isin(OUTSIDE_BLOCKS[1:]), "conclusion"]
    if len(coefficients):
        n_loose = int(np.sum(coefficients == DEPENDS))
        where = "the rotation" if len(solutions) == 2 else "which solution is taken"
        said.append(
            f"The test of {n_loose or 'none'} of the "
            f"{counted(len(coefficients), 'regression coefficient')} depends on {where}."
        )
    return said
