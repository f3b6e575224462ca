"""`groups`: one table, split by a column, and the same model fitted to each part."""

import contextlib
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from . import _checks
from ._errors import DataWarning, InputError, announce, quiet
from ._inside import inside
from .api import ByRow, Columns
from .data import numeric
from .data.row_values import codes_of, separate, some_rows
from .data.sampling import DESIGN, Sampled, Sampling
from .estimation.defaults import with_defaults
from .estimation.pipeline import (
    checked_count,
    coded,
    fit_sample,
    with_sample,
    with_variables,
    with_working_cure,
    without_outside,
)
from .estimation.specification import Specification, changed
from .models.base import MODELS
from .postestimation.groups.groups import in_group
from .results.fit import Fit
from .results.groups import Groups, OneSample

MAX_GROUPS = 1000


def _split(by: pd.Series) -> dict[Hashable, np.ndarray]:
    """The row indices of each group. Rows with no group are under None."""
    codes, names = codes_of(by, sort=True)
    what = "by" if by.name is None else f"by ({str(by.name)!r})"
    if not 2 <= len(names) <= MAX_GROUPS:
        raise InputError(
            f"{what} must have from 2 to {MAX_GROUPS:,} different values, and has {len(names):,}.",
            "Choose a column that names each row's group.",
            option="by",
        )
    order = np.argsort(codes, kind="stable")
    none, *rows = np.split(order, np.cumsum(np.bincount(codes + 1))[:-1])
    labels = [
        int(one) if isinstance(one, float) and one.is_integer() else one for one in names.tolist()
    ]
    return {None: none, **dict(zip(labels, rows, strict=True))}


def _is_shared(sampling: Sampling, rows: dict[Hashable, np.ndarray]) -> bool:
    """Whether a cluster, or a stratum that the user gave, has rows of several groups."""
    codes = sampling.strata if "strata" in sampling.given.values else sampling.units
    if codes is None:
        return False
    each = np.concatenate([np.unique(codes[own]) for own in rows.values()])
    return len(np.unique(each)) < len(each)


@contextlib.contextmanager
def _about(group: Hashable, spec: Specification) -> Iterator[None]:
    """Add the group's name to an `InputError`, and hold warnings until all groups are fitted."""
    try:
        with quiet():
            yield
    except InputError as error:
        raise in_group(group, with_working_cure(error, spec)) from None


def _fits(whole: Specification, parts: dict[Hashable, tuple[Sampled, int]]) -> dict[Hashable, Fit]:
    """Fit each group as the `whole` table specifies. If one needs another estimator, all use it."""
    fits = {}
    for group, (sampled, seed) in parts.items():
        with _about(group, whole):
            fitted = fit_sample(with_sample(replace(whole, rng=seed), sampled), sampled)
        if fitted.spec.method != whole.method:
            return _fits(replace(whole, method=fitted.spec.method), parts)
        fits[group] = Fit(fitted)
    return fits


def groups(
    data: Any,
    n_factors: int | Mapping[Any, Iterable[Hashable]],
    *,
    by: ByRow,
    equal: str | None = None,
    free: Mapping[str, Iterable[Hashable]] | None = None,
    reference: Hashable = None,
    model: str = "efa",
    paired: bool = False,
    columns: Columns | None = None,
    **options: Any,
) -> Groups:
    """Fit the same model to each group in a table, to compare their loadings and means.

    Parameters
    ----------
    data : DataFrame, array, path or Sample
        Raw data, with a row for each case.
    n_factors : int or dict
        The number of factors, or for a confirmatory model the `scales` of `cfa`.
    columns : list, optional
        As for `efa`.
    by : column name or one value for each row
        Each row's group. This column is not analysed, and its value labels name the groups.
    equal : str, optional
        What one joint model holds equal: `"loadings"`, `"intercepts"` (or `"thresholds"`) or
        `"uniquenesses"`, each with those before it. From the intercepts on, its solutions have
        latent `means`. By default each group has a model of its own.
    free : dict, optional
        The items that are exempt, for partial invariance, as in `{"intercepts": ["N5"]}`. The
        other keys are `"loadings"`, `"uniquenesses"` and, for the spacing of an ordinal item's
        answers, `"thresholds"`. Free loadings or thresholds free the item's intercept too.
    reference : optional
        The group that sets the scale of a joint model, as in lavaan and Mplus: its latent means are
        0, and its factors and variables have variances of 1. By default means are differences from
        the first group, and the variances are 1 when pooled.
    model : str
        `"efa"`, `"pca"`, or, with the options `x` and `y`, `"rda"` or `"cca"`.
    paired : bool
        True if the groups are occasions, and the index of `data` says which rows are one person.
    **options
        Those of the model's function. Whether items are ordinal is decided once, from all rows.
        Clusters and strata may cut across the groups.

    Returns
    -------
    Groups
        The fits, to be tested for invariance or rotated.

    Examples
    --------
    >>> pupils = rw.datasets.holzinger_swineford()
    >>> schools = rw.groups(pupils, 2, by="school", columns=pupils.columns[7:16])
    >>> {name: fit.n_obs for name, fit in schools.fits.items()}
    {'Grant-White': 145, 'Pasteur': 156}
    """
    n_obs, spec = options.pop("n_obs", None), Specification(columns=columns)
    if (
        isinstance(n_factors, Mapping)
        and MODELS[changed(spec, model=model).model].has_common_factors
    ):
        spec = changed(spec, model="cfa", scales=n_factors, columns=columns, **options)
    else:
        spec = changed(spec, model=model, n_factors=n_factors, **options)
    checked_count("n_factors", spec.n_factors)
    if by is None:
        raise InputError("by is None.", "Name the column that holds each row's group.", option="by")
    spec = with_variables(spec)
    design = {name: one for name in DESIGN if (one := getattr(spec, name)) is not None}
    data, columns, outside = without_outside(spec, data, n_obs, by)
    given = separate(data, n_obs, columns, {"by": by, **design})
    by_name = given.values["by"].name
    rows = _split(given.values.pop("by"))
    unused, design = rows.pop(None), given.values
    sampling = Sampling.checked(given, unused) if design else None
    idle = []
    if sampling is not None and (weights := sampling.weights) is not None:
        idle = [group for group, own in rows.items() if not weights[own].any()]
        unused = np.concatenate([unused, *map(rows.pop, idle)])
    if len(rows) < 2:
        fact = f"All case_weights are 0 in {_checks.listing(idle)}, so no two groups are left."
        raise InputError(fact, "Check the weights, or choose other groups.", option="case_weights")
    whole = coded(spec, Sampled(given.sample, sampling, outside))
    found = numeric(whole.sample)
    seeds = np.random.default_rng(_checks.seed(spec.rng))
    fits = OneSample()
    fits.by = by_name
    fits.shares_design = sampling is not None and _is_shared(sampling, rows)
    parts = {}
    for group, own in rows.items():
        with _about(group, spec):
            sample, terms = some_rows(whole.sample, own), whole.terms and whole.terms.of_rows(own)
            part = sampling and sampling.of_rows(
                own, terms.source if terms else sample, fits.shares_design
            )
        parts[group] = (
            Sampled(sample, part, outside and outside.of_rows(own), terms),
            int(seeds.integers(2**63)),
        )
    fits.update(_fits(with_defaults(with_sample(spec, whole), whole), parts))
    notes = list(found.notes)
    if n_none := len(unused):
        nor = f", or in one with no weight ({_checks.listing(idle)})" if idle else ""
        notes.append(
            DataWarning(
                f"Dropped {n_none:,} of {len(found.values):,} rows that are in no group{nor}."
            )
        )
    fits.notes = tuple(notes)
    with quiet():
        made = Groups(fits, paired=paired, equal=equal, free=free, reference=reference)
    announce(inside(made).all_notes)
    return made
