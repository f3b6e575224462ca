"""Checks that fits are comparable, and that their samples are independent or properly paired."""

import itertools
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import listing
from ..._errors import DataWarning, InferenceWarning, InputError, RotwidgetsWarning
from ...data.cases import Cases
from ...estimation.fitted import Fitted
from ...models.factor.correlated import named

Fits = Mapping[Hashable, Fitted]
#: With fewer cases than this, a group's large-sample standard errors are doubtful.
SMALL = 100
_MOST_CROSSED = 12
#: The least share of an occasion's people that must match, and the most that may be misspelled.
_FEW_MATCHED = 0.1
_PAIRED = "If they are the same people on several occasions, use paired=True."


def name_of(group: Hashable) -> str:
    return listing([group]) if isinstance(group, str) else repr(group)


def people_of(cases: Cases) -> pd.Index:
    """The rows' labels, less any level that is the same for all, such as the wave."""
    index = cases.index
    assert index is not None
    constant = [k for k in range(index.nlevels) if index.get_level_values(k).nunique() == 1]
    return index.droplevel(constant) if 0 < len(constant) < index.nlevels else index


def _pairs(each: Mapping[Hashable, Any]) -> Iterable[tuple[Any, Any]]:
    """All pairs of groups, or with very many only neighbours, which keeps the cost linear."""
    if len(each) > _MOST_CROSSED:
        return itertools.pairwise(each.items())
    return itertools.combinations(each.items(), 2)


def _traits(fitted: Fitted) -> dict[str, object]:
    items = itertools.compress(fitted.names, fitted.moments.ordinal)
    return {
        "ordinal variables": listing(items, len(fitted.names)) or "none",
        "models": fitted.model.description,
        "correlated residuals": named(sorted(map(sorted, fitted.model.pairs)), fitted.names)
        or "none",
        "outside variables": fitted.outside and (fitted.outside.given, fitted.outside.levels),
        "scales": fitted.model.is_confirmatory
        and {k: set(one) for k, one in fitted.spec.scales.items()},
        "orders of factors": fitted.model.is_confirmatory and listing(fitted.spec.scales, 99),
        "uncorrelated factors": fitted.model.is_confirmatory and fitted.spec.uncorrelated,
        "numbers of factors": fitted.model.n_factors,
        "numbers of responses": len(fitted.responses),
        "covariates": listing(fitted.spec.given or (), len(fitted.names)) or "none",
        "values of standardize": fitted.spec.standardize,
    }


def require_alike(fits: Fits) -> None:
    """Raise `InputError` unless all fits have the same variables and the same model."""
    (first, lead), *others = fits.items()
    for group, fitted in others:
        if fitted.names != lead.names:
            lacks = [name for name in lead.names if name not in fitted.names]
            adds = [name for name in fitted.names if name not in lead.names]
            faults = [
                f"{verb} {listing(own)}" for verb, own in (("lacks", lacks), ("adds", adds)) if own
            ]
            raise InputError(
                f"Group {name_of(group)} does not have the variables of {name_of(first)}: it "
                f"{' and '.join(faults) or 'has them in another order'}.",
                "Give the variables the same names, and fit each group with the same columns=.",
                option="columns",
            )
        for (trait, own), theirs in zip(
            _traits(fitted).items(), _traits(lead).values(), strict=True
        ):
            if own != theirs:
                raise InputError(
                    f"Groups {name_of(first)} and {name_of(group)} have different {trait}: "
                    f"{theirs}, and {own}.",
                    "Fit each group with the same options, or fit one table with rw.groups.",
                )


def _rows(fits: Fits) -> dict[Hashable, Cases]:
    return {group: one.cases for group, one in fits.items() if one.cases is not None}


def small_or_unlike(fits: Fits) -> Iterator[RotwidgetsWarning]:
    """Warnings about small groups, and about answer categories that a group never used."""
    if small := {
        group: one.moments.n_obs for group, one in fits.items() if one.moments.n_obs < SMALL
    }:
        sizes = ", ".join(f"{name_of(group)} ({n})" for group, n in list(small.items())[:8])
        sizes += f" and {len(small) - 8} more" if len(small) > 8 else ""
        fact = f"These groups have fewer than {SMALL} cases, so comparisons are rough: {sizes}."
        yield InferenceWarning(fact, "Merge small groups, or leave them out.")
    lead, rows, unused = next(iter(fits.values())), _rows(fits), []
    for j in np.flatnonzero(lead.moments.ordinal):
        given = {group: set(np.unique(one.values[:, j])) for group, one in rows.items()}
        answers = {one for own in given.values() for one in own if not np.isnan(one)}
        unused += [
            f"{name_of(group)} has no {', '.join(f'{one:g}' for one in sorted(answers - own))} on "
            f"{listing([lead.names[j]])}"
            for group, own in given.items()
            if answers - own
        ]
    if unused:
        more = f"; and {len(unused) - 5} more" if len(unused) > 5 else ""
        yield DataWarning(
            f"Some groups never give an answer that others do: {'; '.join(unused[:5])}{more}. "
            "Their correlations rest on fewer categories.",
            "Check that all groups are coded alike, and consider merging such an answer with its "
            "neighbour in every group.",
        )


def _refuse_repeated_rows(rows: Mapping[Hashable, Cases]) -> None:
    """Raise `InputError` if two groups share more identical rows than chance explains.

    By chance, no more patterns occur once in each of two groups than twice in one of them.
    """
    counted = [
        np.unique(
            pd.util.hash_pandas_object(pd.DataFrame(one.values), index=False), return_counts=True
        )
        for one in rows.values()
    ]
    singles = [patterns[counts == 1] for patterns, counts in counted]
    owners = np.repeat(np.arange(len(rows)), list(map(len, singles)))
    order = np.argsort(patterns := np.concatenate(singles), kind="stable")
    again = np.flatnonzero(patterns[order[1:]] == patterns[order[:-1]])
    pairs = Counter(
        zip(owners[order[again]].tolist(), owners[order[again + 1]].tolist(), strict=True)
    )
    for pair, count in pairs.items():
        chance = sum(np.count_nonzero(counted[k][1] == 2) for k in pair)
        if count > 5 + 2 * chance + 4 * np.sqrt(chance):
            first, second = (name_of(list(rows)[k]) for k in pair)
            raise InputError(
                f"Groups {first} and {second} are not independent: about {count:,} rows "
                "are in both.",
                f"Put each case in one group only. {_PAIRED}",
                option="paired",
            )


def _matched(first: Cases, second: Cases) -> tuple[int, float]:
    """The number of shared row labels, and the mean correlation between the matched rows."""
    one, other = people_of(first), people_of(second)
    if not (one.is_unique and other.is_unique and one.nlevels == other.nlevels):
        return 0, 0.0
    places = other.get_indexer(one)
    if len(shared := np.flatnonzero(places >= 0)) < 10:
        return 0, 0.0
    x, y = (
        np.nan_to_num(own - np.nansum(own, axis=0) / np.maximum(np.isfinite(own).sum(axis=0), 1))
        for own in (first.values[shared], second.values[places[shared]])
    )
    sizes = np.linalg.norm(x, axis=0) * np.linalg.norm(y, axis=0)
    return len(shared), float(np.mean(np.sum(x * y, axis=0) / np.maximum(sizes, 1e-300)))


def _same_people(first: Cases, second: Cases) -> str:
    """The evidence that rows with the same label are the same person, or ""."""
    (n_shared, correlation), index = _matched(first, second), people_of(first)
    if n_shared and (index.name is not None or index.dtype.kind not in "iu"):
        return f"{n_shared:,} labels of their index are in both"
    if n_shared and correlation > max(5 / np.sqrt(n_shared), 0.2):
        return f"rows with the same number give answers that correlate by {correlation:.2f}"
    return ""


def mismatches(fits: Fits) -> Iterator[RotwidgetsWarning]:
    """A warning if the matched rows of successive occasions hardly correlate."""
    for (one, first), (other, second) in itertools.pairwise(_rows(fits).items()):
        n_shared, correlation = _matched(first, second)
        if n_shared and correlation < min(2 / np.sqrt(n_shared), 0.1):
            yield InferenceWarning(
                f"Rows of {name_of(one)} and {name_of(other)} that have the same label hardly "
                f"correlate ({correlation:z.2f}), so they may not be the same people.",
                "Check that the index is their identifier, and was not numbered anew.",
            )
            return


def require_independent(fits: Fits) -> None:
    """Raise `InputError` if the fits evidently share people."""
    if len(rows := _rows(fits)) < 2:
        return
    _refuse_repeated_rows(rows)
    for (one, first), (other, second) in _pairs(rows):
        if sign := _same_people(first, second):
            raise InputError(
                f"Groups {name_of(one)} and {name_of(other)} seem to hold the same people: {sign}.",
                f"{_PAIRED} If they are not, give every row a label of its own, as "
                "pd.concat(frames, ignore_index=True) does, or .reset_index(drop=True).",
                option="paired",
            )


def shared_clusters(fits: Fits) -> Iterator[RotwidgetsWarning]:
    """A warning if separate fits share cluster labels, which may denote the same clusters."""
    labels = {
        group: set(one.sampling.given.values["cluster"].dropna().unique())
        for group, one in fits.items()
        if one.sampling and one.sampling.units is not None
    }
    for (one, first), (other, second) in _pairs(labels):
        if first & second:
            yield InferenceWarning(
                f"Groups {name_of(one)} and {name_of(other)} are taken as independent, though "
                f"{len(first & second):,} clusters have the same label in both.",
                "If those are the same clusters, fit one table with rw.groups(..., cluster=).",
            )
            return


def require_pairs(fits: Fits) -> int:
    """The number of people seen on several occasions. Raises if the rows cannot be matched."""
    indexes = {}
    for group, one in fits.items():
        if one.cases is None or one.cases.index is None:
            raise InputError(
                f"paired=True needs the rows of every occasion, and {name_of(group)} has a matrix.",
                "Fit the rows. Without paired=True the samples count as independent.",
                option="paired",
            )
        indexes[group] = index = people_of(one.cases)
        if not index.is_unique or (index.nlevels == 1 and index.hasnans):
            faulty = index[index.duplicated()].unique() if not index.is_unique else ["missing"]
            raise InputError(
                f"People are matched by the index, and that of {name_of(group)} has labels that "
                f"are repeated or missing: {listing(faulty, 5)}.",
                "Keep one row for each person, with their identifier as the index.",
                option="paired",
            )
    return _count_matched(indexes)


def _count_matched(indexes: Mapping[Hashable, pd.Index]) -> int:
    """Count the matched people. To allow for dropout, the minimum depends on occasion sizes."""
    labels = np.concatenate([index.to_numpy(object) for index in indexes.values()])
    owners = np.repeat(np.arange(len(indexes)), list(map(len, indexes.values())))
    people, sizes = pd.factorize(labels)[0], np.bincount(owners)
    is_matched = np.bincount(people)[people] > 1
    spelled = pd.factorize(np.array([str(one).strip().casefold() for one in labels], object))[0]
    elsewhere = pd.Series(owners).groupby(spelled).transform("nunique").to_numpy() > 1
    is_misspelled = elsewhere & ~is_matched
    counts, misses = np.bincount(owners, is_matched), np.bincount(owners, is_misspelled)
    few = _FEW_MATCHED * np.minimum(sizes, np.sort(sizes)[-2])
    for k in np.flatnonzero((counts < few) | (misses > few)):
        found = f"only {counts[k]:,.0f} of the {sizes[k]:,} labels" if counts[k] else "no label"
        fact = f"People are matched by the index, and {found} of {name_of(list(indexes)[k])} "
        fact += f"{'are' if counts[k] > 1 else 'is'} in another occasion."
        cure = 'Make their identifier the index, as with frame.set_index("id").'
        if misses[k] > few[k]:
            alike = labels[spelled == spelled[is_misspelled & (owners == k)][0]]
            fact += f" Another {misses[k]:,.0f} differ only in capitals, spaces or type, as "
            fact += f"{' and '.join(map(repr, dict.fromkeys(alike)))} do."
            cure = "Spell them alike: frame.rename(index=lambda one: str(one).strip().lower())."
        raise InputError(fact, cure, option="paired")
    return len(np.unique(people[is_matched]))
