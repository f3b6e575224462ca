"""The text and tables that report a multiverse of rotations in a paper."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from .. import _checks
from .._inside import inside
from ..postestimation.comparison.changes import exceeds
from ..postestimation.comparison.multiverse import MultiverseRecord, numbered
from ..postestimation.comparison.usual_rotations import USUAL
from ..postestimation.solution.blocks import index_of
from ..postestimation.solution.formulas import ROUNDING
from ..postestimation.solution.solution import with_optimum
from ..rotation.rotation import Rotation
from . import apa, related, wording
from .blocks import in_words as in_words_of
from .numbers import about_marks, decimals, magnitude, marks, number
from .prose import counted, factor, in_words, joined, standardized, units
from .summaries import about_design, analysed
from .summary import Part, Summary, Worded, summary_of
from .table import Table
from .text import printable
from .typesetting import for_paper, with_symbols
from .wording import Labelling

#: Factors with longer names than this are numbered in the table, to keep it on the page.
_LONGEST_FACTOR = 15


def _short_name(rotation: Rotation) -> str:
    """The rotation's name and its parameters, with other options only where they are not usual."""
    entry, words = inside(rotation).entry, []
    if rotation in USUAL or not entry.weighted:
        return USUAL.get(rotation, rotation.label)
    if rotation.oblique != entry.geometries[0]:
        words.append("oblique" if rotation.oblique else "orthogonal")
    if rotation.normalize != entry.normalize:
        is_raw = rotation.normalize == "none"
        words.append("not normalized" if is_raw else f"{rotation.normalize.title()}-normalized")
    words += inside(rotation).parameter_words
    return f"{rotation.name} ({', '.join(words)})" if words else rotation.name


def short_names(found: MultiverseRecord) -> list[str]:
    """A short and distinct name for each solution."""
    return numbered(
        [
            one.label
            if one.is_named
            else with_optimum(_short_name(one.solution.rotation), one.minimum)
            for one in found.members
        ]
    )


def what_was_run(found: MultiverseRecord) -> str:
    rotations = dict.fromkeys(one.solution.rotation for one in found.members)
    names = dict(zip(rotations, numbered(list(map(_short_name, rotations))), strict=True))
    ways = []
    for way, oblique in (("obliquely", True), ("orthogonally", False)):
        if own := [
            with_symbols(name) for rotation, name in names.items() if rotation.oblique == oblique
        ]:
            ways.append(f"{way} by {joined(own)}")
    words = [f"The factors were rotated {', and '.join(ways)}."]
    if n_rivals := len(found.members) - len(names):
        rivals = counted(n_rivals, "local optimum", "local optima")
        words.append(f"With {rivals} besides the best, that gave {len(found.members)} solutions.")
    if found.n_further:
        further = counted(found.n_further, "other local optimum", "other local optima")
        words.append(f"The search also found {further}, not used here.")
    if found.failures:
        words.append(f"No solution came from {joined(list(map(for_paper, found.failures)))}.")
    return " ".join(words)


def _grouping(found: MultiverseRecord) -> str:
    order = np.argsort(found.agreement, kind="stable")
    loose = [found.variables[i] for i in order if found.agreement[i] < 1]
    if not loose:
        return f"All {len(order)} variables had the same main factor in every solution."
    return (
        f"Of the {len(order)} variables, {len(order) - len(loose)} had the same main factor in "
        f"every solution; {in_words(loose, 12)} did not."
    )


def _ranges(found: MultiverseRecord, cutoff: float) -> str:
    loadings, error = found.estimates("loadings"), np.median(found.errors("loadings"))
    ranges = np.ptp(loadings, axis=0)
    if ranges.max() <= ROUNDING * np.abs(loadings).max():
        return "Their loadings were identical."
    i, j = np.unravel_index(ranges.argmax(), ranges.shape)
    words = (
        f"The range of a loading{units(found.reference)} over the solutions had a median of "
        f"{magnitude(np.median(ranges))}"
    )
    if np.isfinite(error):
        words += f", against a median standard error of {magnitude(error)}"
    words += f". The largest range was {magnitude(ranges[i, j])}, for "
    words += f"{in_words([found.variables[i]])} on {factor(found.factors[j])}."
    above = exceeds(loadings / found.reference.row_units("loadings"), cutoff)
    n_crossing = int(np.sum(above.any(axis=0) != above.all(axis=0)))
    return (
        f"{words} Of the {ranges.size} {standardized(found.reference, 'loadings')}, "
        f"{n_crossing or 'none'} "
        f"{'were' if n_crossing > 1 else 'was'} above {cutoff:g} in size in some solutions but "
        "not in others."
    )


def _correlations(found: MultiverseRecord) -> str:
    oblique = [one.solution.rotation.oblique for one in found.members]
    if not any(oblique):
        return ""
    sizes = np.abs(found.estimates("phi")[oblique] - np.eye(len(found.factors))).max(axis=(1, 2))
    span = " to ".join(dict.fromkeys([apa.cell(sizes.min(), 2), apa.cell(sizes.max(), 2)]))
    where = "solution" if sum(oblique) == 1 else "solutions"
    return f"In the oblique {where}, the largest factor correlation was {span} in size."


def about_undetermined(found: MultiverseRecord) -> list[str]:
    if not (counts := found.undetermined):
        return []
    total = len(found.members)
    each = [f"{factor(name)} (in {n} of {total})" for name, n in counts.items()]
    return [f"In some solutions the sample does not determine {joined(each)}."]


def findings(found: MultiverseRecord, cutoff: float, level: float = 0.95) -> list[str]:
    """Sentences on what the solutions agree on, and what they do not."""
    said = ["With a single solution there is nothing to compare."]
    if len(found.members) > 1:
        tested = [one.solution for one in found.members if one.solution.has_errors]
        said = related.findings(tested or [found.reference], level)
        said += [_grouping(found), _ranges(found, cutoff), _correlations(found)]
    return [*filter(None, said), *about_undetermined(found)]


def paragraph(found: MultiverseRecord, cutoff: float) -> str:
    return " ".join([what_was_run(found), *findings(found, cutoff)])


def item_cells(
    found: MultiverseRecord,
    sort: bool,
    digits: int,
    spell: Callable[[str], str] = str,
    factors: Sequence[str] = (),
) -> pd.DataFrame:
    """For each variable its main factor, its loadings on that, and its largest other loading.

    `spell` is applied to each number, and `factors` stand in for their names.
    """
    factors = factors or list(map(printable, found.factors))
    loadings, rows, main = found.estimates("loadings"), np.arange(len(found.main)), found.main
    own, others = loadings[:, rows, main], loadings.copy()
    others[:, rows, main] = 0.0
    others = others.transpose(1, 0, 2).reshape(len(rows), -1)
    values = {"Lowest": own.min(axis=0), "Highest": own.max(axis=0)}
    if np.isfinite(errors := found.errors("loadings")[rows, main]).all():
        values["SE"] = errors
    values["Other"] = others[rows, np.abs(others).argmax(axis=1)]
    numbers = pd.DataFrame(values, index_of(found.variables))
    cells = numbers.map(number, digits=decimals(numbers, digits=digits)).map(spell)
    if "SE" in values:
        cells["SE"] += marks(found.contradicted("loadings")[rows, main])[:, 0]
    n_solutions = len(found.members)
    cells.insert(0, "Agreement", [f"{n:.0f}/{n_solutions}" for n in found.agreement * n_solutions])
    cells.insert(0, "Factor", [factors[k] for k in main])
    return cells.iloc[np.lexsort((-np.abs(np.median(own, axis=0)), main))] if sort else cells


def key(found: MultiverseRecord) -> str:
    """The note that explains the columns of `item_cells`."""
    has_errors = any(one.solution.has_errors for one in found.members)
    error = ", and SE is the median of their standard errors" if has_errors else ""
    return (
        "Factor is where a variable most often has its largest loading, and Agreement in how many "
        f"of the solutions. Lowest and Highest are its loadings on that factor{error}. Other is "
        "its largest loading on another factor in any solution."
    )


def table(found: MultiverseRecord, sort: bool, digits: int, labels: Labelling) -> Table:
    texts, fitted = wording.of(found.reference, labels), found.reference.require_fitted()
    sort, digits = _checks.flag("sort", sort), _checks.whole("digits", digits, 0, 15)
    said = [f"{fitted.model.description}, {analysed(fitted)}, N = {fitted.moments.n_obs}."]
    said += [*about_design(fitted), what_was_run(found), key(found)]
    factors = list(map(printable, found.factors))
    if max(map(len, factors)) > _LONGEST_FACTOR:
        said.append(f"Factor {'; '.join(f'{k} = {one}' for k, one in enumerate(factors, 1))}.")
        factors = [str(k + 1) for k in range(len(factors))]
    if fitted.se.description and fitted.spread.draws:
        said.append(f"Standard errors are from {fitted.se.description}.")
    problems = (*fitted.notes, *found.notes[len(found.failures) :])
    cells = item_cells(found, sort, digits, factors=factors).astype(object)
    said += [*dict.fromkeys(for_paper(one.fact) for one in problems), *about_undetermined(found)]
    note = " ".join([*said, *about_marks(cells.to_numpy().ravel())])
    worded = tuple(texts.get(name, "") for name in cells.index)
    return Table(cells, np.full(cells.shape, ""), len(cells), note, worded if any(worded) else ())


def _findings(found: MultiverseRecord) -> list[Part]:
    """For each block of latent means or outside variables, its entries' ranges and conclusions."""
    if not found.reference.has_errors or not len(table := found.findings(0.95)):
        return []
    cells = (
        table[["lowest", "highest", "lower", "upper"]]
        .map(number)
        .assign(conclusion=table["conclusion"])
    )
    cells.index = pd.Index(table["row"].map(str) + " on " + table["column"].map(str))
    return [
        (f"{in_words_of(name)}, with the outermost 95% confidence limits", own)
        for name, own in cells.groupby(table["block"].to_numpy(), sort=False)
    ]


def summary(found: MultiverseRecord, cutoff: float, labels: Labelling) -> Summary:
    texts, fitted = wording.of(found.reference, labels), found.reference.require_fitted()
    moved = list(map(number, found.distances[0][found.first]))
    names = short_names(found)
    columns = {"largest difference": moved, "label": list(map(printable, found.labels))}
    parts: list[Part] = [
        paragraph(found, cutoff),
        Worded("Variables", item_cells(found, False, 3), texts),
        key(found),
        *_findings(found),
        (f"Solutions, against {names[found.first]}", pd.DataFrame(columns, names)),
    ]
    title = f"Multiverse of rotations: {fitted.model.description}, N = {fitted.moments.n_obs}"
    return summary_of(title, parts, found.warnings)
