"""The codes for missing values that a table's columns show, and what the user is told of them."""

from collections.abc import Hashable, Iterable, Mapping

import numpy as np

from ..._checks import listing, shortened
from ..._errors import DataWarning, InputError
from ..._typing import Array, Labels
from ...io.options import ReadOptions
from ..table import DataTable
from . import missing_codes
from .answers import Scale
from .points import labelled_codes
from .scale_ends import Codes, adjoining


def is_open(table: DataTable, name: Hashable) -> bool:
    """Whether to seek missing-value codes in a column: not with `answers` or `na_values=[]`."""
    return not table.coded_by(name) and () not in table.recodings.get(name, ())


def own_numbers(names: Iterable[Hashable], scales: Mapping[Hashable, Scale]) -> list[int]:
    """The positions of the columns whose numbers are in the data, not assigned here to words."""
    return [
        j for j, name in enumerate(names) if name not in scales or scales[name].how == "numbered"
    ]


def codes_in(values: Array, places: list[int], table: DataTable) -> Codes:
    """The missing-value codes in these columns: those that labels declare, then those off scale."""
    names = table.frame.columns.tolist()
    places = [j for j in places if is_open(table, names[j])]
    labelled = {
        j: own
        for j in places
        if (labels := table.value_labels.get(names[j]))
        and (own := labelled_codes(values[:, j], labels))
    }
    apart = missing_codes.standing_apart(values, places, labelled)
    return {j: sorted({*labelled.get(j, ()), *apart.get(j, ())}) for j in sorted(labelled | apart)}


def ambiguous_ends(
    values: Array, places: list[int], table: DataTable, low: Array, high: Array
) -> Codes:
    """Possible missing-value codes next to the scale, in columns without the user's own codes."""
    names = table.frame.columns.tolist()
    places = [j for j in places if is_open(table, names[j]) and names[j] not in table.has_own_codes]
    return adjoining(values, places, low, high)


def without_codes(values: Array, codes: Codes) -> Array:
    """A copy with NaN in place of each column's codes."""
    values = np.array(values, order="F")
    for j, own in codes.items():
        values[np.isin(values[:, j], own), j] = np.nan
    return values


def _spelled(codes: Codes) -> str:
    return ", ".join(f"{code:.12g}" for code in sorted(set[float]().union(*codes.values())))


def about_codes(
    values: Array, codes: Codes, names: Labels, options: ReadOptions
) -> list[DataWarning]:
    """The messages about those missing-value `codes` that occur."""
    codes = {j: np.intersect1d(own, values[:, j]).tolist() for j, own in codes.items()}
    if not (codes := {j: own for j, own in codes.items() if own}):
        return []
    count = sum(np.isin(values[:, j], own).sum() for j, own in codes.items())
    fact = (
        f"Codes outside the items' scale ({_spelled(codes)}) counted as missing: "
        f"{count:,} in {listing((shortened(names[j], 30) for j in codes), 3)}."
    )
    cure = "If they are answers, use " + options.keeping() + "."
    return [DataWarning(fact, cure, option="na_values")]


def refuse_adjoining(
    ambiguous: Codes, names: Labels, evident: Mapping[Hashable, list[float]], options: ReadOptions
) -> None:
    """Raise an error about `ambiguous` values. The fix that keeps them drops `evident` codes."""
    if ambiguous:
        added = {names[j]: list(map(int, own)) for j, own in ambiguous.items()}
        kept = {name: evident.get(name, []) for name in added}
        raise InputError(
            f"{_spelled(ambiguous)} may be a code for missing values in {listing(added, 3)}: it "
            "lies next to their scale, but those who have it give average answers to the other "
            "items.",
            "If it is, use "
            + options.with_missing(added, by_column=True)
            + ". If it is an answer, use "
            + options.keeping(kept if evident else None)
            + ".",
            option="na_values",
        )
