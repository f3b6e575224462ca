"""The summaries and tables of reliability and of a hierarchy."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from .. import _checks
from .._typing import Labels
from ..postestimation.reliability.hierarchy import HierarchyRecord
from ..postestimation.reliability.keys import Keys
from ..postestimation.reliability.reliability import ReliabilityRecord
from ..postestimation.reliability.summing import Summing
from ..postestimation.solution.block_set import BlockSet
from ..postestimation.solution.blocks import index_of
from ..postestimation.solution.solution import SolutionRecord
from . import apa, latex, wording
from .numbers import number
from .prose import in_words
from .summaries import (
    facts_of,
    interval_cells,
    setting,
    side_by_side,
    source_of_intervals,
    warnings_of,
)
from .summary import Part, Summary, Worded, summary_of
from .table import Table, TextRow, table_of
from .wording import Labelling

TITLES = {
    "omega": "Omega",
    "alpha": "Alpha",
    "item_rest": "Item-rest correlation",
    "omega_if_dropped": "Omega if dropped",
    "alpha_if_dropped": "Alpha if dropped",
    "omega_hierarchical": "Omega hierarchical",
    "omega_total": "Omega total",
    "ecv": "Explained common variance",
    "omega_general": "From the general factor",
    "omega_subscale": "From its group factor",
}
_ESTIMATORS = {"ml": "maximum likelihood", "uls": "unweighted least squares"}


def summed(summing: Summing) -> str:
    """Such as "sums of raw items"."""
    if summing.kind == "latent":
        return "sums of the latent responses (not of the answers)"
    if len(summing.cuts):
        return f"sums of the {'actual' if summing.kind == 'raw' else 'standardized'} answers"
    return f"sums of {summing.kind} items"


def reversed_in(keys: Keys, variables: Labels) -> list[Hashable]:
    return [variables[i] for i in np.flatnonzero((keys.signs < 0).any(axis=1))]


def reversals(found: ReliabilityRecord | HierarchyRecord, keys: Keys | None = None) -> str:
    """A clause that names the reversed items, if there are any."""
    keys = found.keys if keys is None else keys
    if not (names := reversed_in(keys, found.variables)):
        return ""
    if ((keys.signs > 0).any(axis=1) & (keys.signs < 0).any(axis=1)).any():
        return ", each keyed in the direction of its scale"
    return f", with {in_words(names, 30)} reversed"


def _with_interval(result: BlockSet, name: str) -> pd.DataFrame:
    table = pd.DataFrame({TITLES[name]: apa.block_cells(result, name, True, 3, False)[:, 0]})
    if result.has_errors:
        table["95% CI"] = interval_cells(result, name, 0.95, 3)[:, 0]
    return table.set_axis(index_of(result.blocks[name].rows))


def about_sums(found: ReliabilityRecord) -> list[str]:
    said = [f"Reliabilities are for {summed(found.summing)}{reversals(found)}."]
    if found.has_omega:
        said.append("Omega is the share of a sum's variance that all the factors explain.")
        if found.fitted is not None and found.fitted.model.pairs:
            said.append("What correlated residuals share lowers omega, but raises alpha.")
    else:
        noun = found.require_fitted().model.noun
        said.append(f"There is no omega, which {noun}s would overstate.")
    if found.is_by_factor:
        said += about_general(found.solution)
    if not found.summing.has_sample:
        said.append("Alpha is that of the correlations that the loadings imply.")
    return said


def _items(found: ReliabilityRecord, k: int) -> pd.DataFrame:
    places, scale = found.keys.places(k), found.keys.names[k]
    columns = {"Reversed": ["yes" if sign < 0 else "" for sign in found.keys.signs[places, k]]}
    for name in ("item_rest", "omega_if_dropped", "alpha_if_dropped"):
        rows = found.blocks[name].rows if name in found.blocks else ()
        if own := [at for at, pair in enumerate(rows) if pair[0] == scale]:  # type: ignore[index]
            columns[TITLES[name]] = list(apa.block_cells(found, name, True, 3, False)[own, 0])
    return pd.DataFrame(columns, index_of(tuple(found.variables[i] for i in places)))


def reliability_parts(found: ReliabilityRecord, labels: Labelling) -> list[Part]:
    texts = wording.of(found.solution, labels)
    table = pd.concat([_with_interval(found, name) for name in found.tidy_blocks], axis=1)
    table.insert(0, "Items", list(map(str, found.keys.sizes)))
    said = about_sums(found)
    if found.is_by_factor and len(found.solution.factors) > 1:
        source = "main loadings" if found.solution.key is None else "key"
        said.append(f"The scales follow the {source} of {found.solution.label}.")
    items = [
        Worded(f"Items of {name}", _items(found, k), texts)
        for k, name in enumerate(found.keys.names)
    ]
    return [("Scales", table), " ".join(said), *items]


def of_reliability(found: ReliabilityRecord, labels: Labelling) -> Summary:
    parts = [setting(found), *reliability_parts(found, labels)]
    return summary_of("Reliability", parts, warnings_of(found))


def reliability_table(found: ReliabilityRecord, level: float, digits: int) -> Table:
    level, digits = _checks.level(level), _checks.whole("digits", digits, 0, 15)
    header, columns = ["Items"], [list(map(str, found.keys.sizes))]
    said = apa.about_fit(found) + about_sums(found)
    said += [] if found.is_by_factor else about_own_scales(found)
    for name in found.tidy_blocks:
        header.append(TITLES[name])
        columns.append(list(apa.block_cells(found, name, False, digits, True)[:, 0]))
        if found.has_errors:
            header.append(f"{_checks.percent(level)} CI")
            limits = interval_cells(found, name, level, digits)[:, 0]
            columns.append(list(map(apa.without_zero, limits)))
    if found.has_errors:
        said.append(f"Confidence intervals (CI) are from {source_of_intervals(found)}.")
    rows = [TextRow(name, cells) for name, *cells in zip(found.keys.names, *columns, strict=True)]
    note = " ".join(said + facts_of(found))
    return table_of(header, rows, [], note, "Reliability of the Scales", "Scale")


def second_order_method(found: HierarchyRecord) -> str:
    """How the general factor was found, as the end of "A second-order factor was ..."."""
    assert found.second is not None
    if found.second.estimate is None:
        return "given loadings of equal size"
    return f"fitted to the factor correlations by {_ESTIMATORS[found.second.method]}"


def about_hierarchy(found: HierarchyRecord) -> list[str]:
    said = []
    if found.second is not None:
        said.append(f"A second-order factor was {second_order_method(found)}.")
        if len(found.solution.factors) > 3:
            most = number(found.second.largest_residual, 2)
            said.append(f"The largest residual factor correlation is {most}.")
    said.append(f"{found.puc:.1%} of the correlations are uncontaminated by a subscale (PUC).")
    said.append(f"Omegas are for {summed(found.summing)}.")
    return said + about_keys(found)


def about_keys(found: HierarchyRecord) -> list[str]:
    said = [f"The total score has all items{reversals(found, found.whole)}."]
    if not found.is_by_factor:
        said += about_own_scales(found)
    elif reversed_in(found.keys, found.variables) != reversed_in(found.whole, found.variables):
        said.append(
            f"The subscales have their own items{reversals(found) or ', with none reversed'}."
        )
    return said


def about_own_scales(found: ReliabilityRecord | HierarchyRecord) -> list[str]:
    """A sentence on the items of each scale that the user gave."""
    return [
        f"{name} has {in_words([f'{i} (reversed)' if k < 0 else i for i, k in own.items()], 30)}."
        for name, own in found.keys.by_variable(found.variables).items()
    ]


def about_general(solution: SolutionRecord) -> list[str]:
    if (general := solution.general) is None:
        return []
    return [f"The general factor is {solution.factors[general]}, whose scale has all items."]


def _title(found: HierarchyRecord) -> str:
    return "Bifactor" if found.second is None else "Schmid-Leiman"


def hierarchy_parts(found: HierarchyRecord, labels: Labelling) -> list[Part]:
    texts, names = wording.of(found, labels), ("omega_hierarchical", "omega_total", "ecv")
    each = [
        _with_interval(found, name).rename(columns={TITLES[name]: "Estimate"}) for name in names
    ]
    overall = pd.concat(each).set_axis([TITLES[name] for name in names])
    subscales = side_by_side(found, "omega", "omega_general", "omega_subscale").rename(
        columns=TITLES
    )
    subscales.insert(0, "Items", list(map(str, found.keys.sizes)))
    parts: list[Part] = [
        ("The total score", overall),
        ("Shares of each subscale's variance", subscales),
        " ".join(about_hierarchy(found)),
    ]
    parts.append(("Construct replicability", side_by_side(found, "h").set_axis(["H"], axis=1).T))
    if found.second is not None:
        parts.append(("Second-order loadings", side_by_side(found, "second_order").T))
    return [*parts, Worded("Loadings", side_by_side(found, "loadings", "item_ecv"), texts)]


def of_hierarchy(found: HierarchyRecord, labels: Labelling) -> Summary:
    parts = [setting(found), *hierarchy_parts(found, labels)]
    return summary_of(
        f"{_title(found)} solution: {found.solution.label}", parts, warnings_of(found)
    )


def _indices(found: HierarchyRecord, se: bool, digits: int) -> list[TextRow]:
    """Rows of indices: the total score's under the general factor, a subscale's under its own."""

    def cells(name: str) -> list[str]:
        return list(apa.block_cells(found, name, se, digits, True)[:, 0])

    def beside(overall: str, by_scale: str) -> list[str]:
        own = dict(zip(found.groups, cells(by_scale), strict=True))
        return [*cells(overall), *(own.get(k, "") for k in range(1, len(found.factors)))]

    if found.is_by_factor:
        rows = [
            TextRow("Omega", beside("omega_total", "omega")),
            TextRow("Omega hierarchical", beside("omega_hierarchical", "omega_subscale")),
        ]
    else:
        rows = [TextRow(TITLES[one], cells(one)) for one in ("omega_total", "omega_hierarchical")]
        own = zip(
            found.keys.names, found.groups, cells("omega"), cells("omega_subscale"), strict=True
        )
        for name, k, omega, subscale in own:
            rows.append(TextRow(f"Omega of {name}", [*[""] * k, omega]))
            rows.append(TextRow(f"Omega hierarchical of {name}", [*[""] * k, subscale]))
    rows += [TextRow(TITLES["ecv"], cells("ecv")), TextRow("H", cells("h"))]
    if found.second is not None:
        rows.append(TextRow("Second-order loading", ["", *cells("second_order")]))
    return rows


def hierarchy_table(
    found: HierarchyRecord, sort: bool, se: bool, digits: int, labels: Labelling, bold: bool = True
) -> Table:
    texts, se = wording.of(found, labels), _checks.flag("se", se)
    sort, digits = _checks.flag("sort", sort), _checks.whole("digits", digits, 0, 15)
    cells = apa.block_cells(found, "loadings", se, digits, found.is_standardized)
    marks = np.where(
        found.home[:, None] == np.arange(1, len(found.factors)), "bold" if bold else "", ""
    )
    last = apa.block_cells(found.solution, "communalities", False, digits, found.is_standardized)
    rows = [
        TextRow(name, [*cells[i], *last[i]], texts.get(name, ""), ["", *marks[i]])
        for i, name in enumerate(found.variables)
    ]
    said = apa.about_fit(found) + apa.about_rotation(found.solution) + about_hierarchy(found)
    said.append(
        "Under the general factor stand the omegas of the total score, and under a group factor "
        "those of its subscale. H is construct replicability."
    )
    said += ["Bold loadings mark each variable's main group factor."] if bold else []
    return table_of(
        [*found.factors, latex.COMMUNALITY],
        [rows[i] for i in found.listing_order] if sort else rows,
        _indices(found, se, digits),
        " ".join(said + (apa.about_errors(found) if se else []) + facts_of(found)),
        f"{_title(found)} Loadings and Omega Coefficients",
    )
