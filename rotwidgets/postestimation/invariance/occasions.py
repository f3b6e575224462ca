"""Occasions as one sample, with a row for each person and every item on every occasion."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._typing import Array
from ...data.cases import Cases, with_unit_mean
from ...data.design import Design
from ...estimation.specification import Specification, ordinal_mask
from ..groups.checks import people_of
from ..groups.groups import GroupsRecord


def wide_cases(groups: GroupsRecord, tables: Sequence[Array]) -> tuple[Cases, list[np.ndarray]]:
    """The people's rows from each occasion's table, and which of them each occasion has."""
    each = [one.cases for one in groups.fits if one.cases is not None]
    people = pd.factorize(np.concatenate([people_of(one).to_numpy(object) for one in each]))[0]
    rows = np.split(people, np.cumsum([one.n_rows for one in each])[:-1])
    values = np.full((people.max() + 1, len(each), tables[0].shape[1]), np.nan)
    for t, (own, table) in enumerate(zip(rows, tables, strict=True)):
        values[own, t] = table
    weights = design = None
    if any(one.weights is not None for one in each):
        given = [
            np.ones(cases.n_rows)
            if fit.sampling is None or fit.sampling.weights is None
            else fit.sampling.weights[slice(None) if cases.places is None else cases.places]
            for fit, cases in zip(groups.fits, each, strict=True)
        ]
        weights = with_unit_mean(np.bincount(people, np.concatenate(given)) / np.bincount(people))
    if any(one.design is not None for one in each):
        joint = groups.design
        assert joint is not None
        assert joint.clusters is not None
        units = joint.clusters[np.unique(people, return_index=True)[1]]
        has_clusters = joint.n_units < len(values)
        design = Design.of(units if has_clusters else None, joint.strata[units], joint.sizes)
    return Cases(values.reshape(len(values), -1), None, weights, design), rows


def wide_specification(groups: GroupsRecord) -> Specification:
    """Each occasion's model. Over time the factors correlate, and so do an item's residuals."""
    spec, every = groups.lead.spec, range(len(groups.fits))
    names = [
        {item: f"{item} on occasion {t + 1} ({groups.names[t]})" for item in spec.columns}
        for t in every
    ]
    is_confirmatory = groups.lead.model.is_confirmatory
    own = spec.scales if is_confirmatory else dict.fromkeys(range(spec.n_factors), spec.columns)
    scales = {(t, k): tuple(names[t][item] for item in own[k]) for t in every for k in own}
    uncorrelated = spec.uncorrelated if is_confirmatory else ()
    pairs = [(one[a], one[b]) for one in names for a, b in spec.correlated or ()]
    pairs += [(a[item], b[item]) for a, b in itertools.combinations(names, 2) for item in a]
    items = list(itertools.compress(spec.columns, ordinal_mask(spec)))
    return replace(
        spec,
        model="cfa",
        n_factors=len(scales),
        columns=tuple(name for one in names for name in one.values()),
        method="uls" if spec.method == "paf" else spec.method,
        scales=scales,
        uncorrelated=tuple(((t, a), (t, b)) for t in every for a, b in uncorrelated),
        correlated=tuple(pairs),
        ordinal=tuple(one[item] for one in names for item in items) or False,
        missing="pairwise" if items or spec.missing == "pairwise" else "two-stage",
        standardize=True,
    )
