"""`groups`: one table, split by a column, and the same model fitted to each part."""

import contextlib
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from . import _checks
from ._errors import DataWarning, InputError, announce, quiet, with_context
from ._inside import inside
from .api import ByRow, Columns
from .data import Sample, numeric
from .data.row_values import Separated, codes_of, separate, some_rows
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
from .postestimation.groups.checks import name_of
from .postestimation.invariance.samples import LEAST_CASES
from .results.fit import Fit
from .results.groups import Groups, OneSample

MAX_GROUPS = 1000
#: The largest share of an occasion's rows that may lack a person of their own.
MOST_UNIDENTIFIED = 0.1
#: The row indices of each group.
Rows = dict[Hashable, np.ndarray]


def least_cases(n_variables: int) -> int:
    """The size below which a group is too small to be tested for invariance."""
    return max(LEAST_CASES, n_variables + 1)


def rows_by_group(by: pd.Series) -> Rows:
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


def _chosen(groups: list[Hashable], only: object) -> dict[Hashable, Hashable]:
    """The groups that `only` asks for, each with its name. One such as a date may be its text."""
    if only is None:
        return {group: group for group in groups}
    if isinstance(only, str) or not isinstance(only, Iterable):
        fact = f"only must be a list of groups or a dict of their names, not {_checks.shown(only)}."
        raise InputError(fact, f"Write it as only={groups[:2]!r}.", option="only")
    known = {str(group): group for group in groups} | {group: group for group in groups}
    chosen = {}
    for key, name in only.items() if isinstance(only, Mapping) else ((one, None) for one in only):
        if not isinstance(key, Hashable) or key not in known:
            cure = f"Choose from {', '.join(map(name_of, groups[:12]))}."
            raise InputError(f"There is no group {_checks.shown(key)}.", cure, option="only")
        if not isinstance(name, Hashable):
            raise InputError(f"A group cannot be called {_checks.shown(name)}.", option="only")
        chosen[known[key]] = known[key] if name is None else name
    if len(chosen) < 2:
        raise InputError(f"only must list at least two groups, not {len(chosen)}.", option="only")
    names = pd.Index(map(str, chosen.values()))
    if names.has_duplicates:
        fact = f"Several groups are called {_checks.listing(names[names.duplicated()][:1])}."
        raise InputError(fact, "Give each a name of its own.", option="only")
    return chosen


def _with_index(sample: Sample, index: pd.Index) -> Sample:
    contents = inside(sample)
    table = replace(contents.table, frame=contents.frame.set_axis(index))
    return Sample(replace(contents, table=table))


def _by_person(given: Separated, person: pd.Series) -> tuple[Separated, np.ndarray]:
    """The data with the people as their index, and each row's person as a number, or -1."""
    codes, labels = codes_of(person)
    people = np.append(labels.to_numpy(object), [np.nan])[codes]
    index = pd.Index(people, name=person.name, tupleize_cols=False)
    return given._replace(
        sample=_with_index(given.sample, index),
        values={name: one.set_axis(index) for name, one in given.values.items()},
        source=_with_index(given.source, index),
    ), codes


def is_identified(people: np.ndarray) -> np.ndarray:
    """Which of one occasion's rows have a person who has no other. A missing one is -1."""
    return (people >= 0) & (np.bincount(people + 1)[people + 1] == 1)


def _identified(rows: Rows, people: np.ndarray) -> Rows:
    """Each occasion's rows, without the few that cannot be matched."""
    kept = {group: own[is_identified(people[own])] for group, own in rows.items()}
    for group, own in rows.items():
        if (n_lost := len(own) - len(kept[group])) > MOST_UNIDENTIFIED * len(own):
            raise InputError(
                f"In {n_lost:,} of the {len(own):,} rows of group {name_of(group)}, the person is "
                "missing or has another row in that group.",
                "Choose a column that gives each person one row on an occasion.",
                option="person",
            )
    return kept


def _is_shared(sampling: Sampling, rows: Rows) -> bool:
    """Whether a cluster, or a stratum that the user gave, has rows of several groups."""
    codes = sampling.strata if "strata" in sampling.given.values else sampling.units
    if codes is None:
        return False
    each = np.concatenate([np.unique(codes[own]) for own in rows.values()])
    return len(np.unique(each)) < len(each)


@contextlib.contextmanager
def _about(group: Hashable, size: int, spec: Specification) -> Iterator[None]:
    """Add the group's name to an `InputError`, and hold warnings until all groups are fitted."""
    try:
        with quiet():
            yield
    except InputError as error:
        before = f"In group {name_of(group)} (N = {size:,}):"
        raise with_context(with_working_cure(error, spec), before) from None


def _too_small(sizes: dict[Hashable, int], least: int) -> InputError:
    each = [f"{name_of(group)} (N = {size})" for group, size in list(sizes.items())[:8]]
    more = f" and {len(sizes) - 8} more" if len(sizes) > 8 else ""
    return InputError(
        f"In group{'s' if len(sizes) > 1 else ''} {', '.join(each)}{more} there are too few cases "
        f"to fit the model. A comparison needs at least {least} in each group.",
        "List the other groups in only=, or merge small ones.",
        option="by",
    )


def _fits(whole: Specification, parts: dict[Hashable, tuple[Sampled, int]]) -> dict[Hashable, Fit]:
    """Fit each group as the `whole` table specifies. If one needs another estimator, all use it."""
    fits, failed, least = dict[Hashable, Fit](), {}, least_cases(len(whole.columns))
    sizes = {group: sampled.sample.n_obs for group, (sampled, _) in parts.items()}
    # The large groups come first: what fails in a small one after those is due to its size.
    for group in sorted(parts, key=lambda one: sizes[one] < least):
        sampled, seed = parts[group]
        try:
            with _about(group, sizes[group], whole):
                fitted = fit_sample(with_sample(replace(whole, rng=seed), sampled), sampled)
        except InputError:
            if sizes[group] >= least or not (fits or sizes[group] <= len(whole.columns)):
                raise
            failed[group] = sizes[group]
            continue
        if fitted.spec.method != whole.method:
            return _fits(replace(whole, method=fitted.spec.method), parts)
        fits[group] = Fit(fitted)
    if failed:
        raise _too_small(failed, least)
    return {group: fits[group] for group in parts}


def groups(
    data: Any,
    n_factors: int | Mapping[Any, Iterable[Hashable]],
    *,
    by: ByRow,
    only: Iterable[Hashable] | Mapping[Any, Hashable] | None = None,
    equal: str | None = None,
    free: Mapping[str, Iterable[Hashable]] | None = None,
    reference: Hashable = None,
    model: str = "efa",
    paired: bool = False,
    person: ByRow | None = None,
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
    only : list or dict, optional
        The groups to compare, in this order. A dict also names them: `{1: "men", 2: "women"}`.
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
    person : column name or one value for each row, optional
        Says that in place of the index, and implies `paired`. A few rows whose person is missing,
        or has another row on that occasion, are dropped with a warning.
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
    data, columns, outside = without_outside(spec, data, n_obs, by, person)
    who = {} if person is None else {"person": person}
    given = separate(data, n_obs, columns, {"by": by, **who, **design})
    by_name = given.values["by"].name
    every = rows_by_group(given.values.pop("by"))
    n_none = len(every.pop(None))
    rows = {name: every[group] for group, name in _chosen(list(every), only).items()}
    n_chosen = sum(map(len, rows.values()))
    if person is not None:
        given, people = _by_person(given, given.values.pop("person"))
        rows, paired = _identified(rows, people), True
        index = inside(given.sample).frame.index
        outside = outside and outside._replace(source=_with_index(outside.source, index))
    used, design = np.concatenate(list(rows.values())), given.values
    unused = np.setdiff1d(np.arange(given.sample.n_obs), used, assume_unique=True)
    sampling = Sampling.checked(given, unused) if design else None
    idle = []
    if sampling is not None and (weights := sampling.weights) is not None:
        idle = [group for group, own in rows.items() if not weights[own].any()]
        n_none += sum(len(rows.pop(group)) for group in idle)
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
        with _about(group, len(own), spec):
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
    if n_none:
        nor = f", or in one with no weight ({_checks.listing(idle)})" if idle else ""
        notes.append(
            DataWarning(
                f"Dropped {n_none:,} of {len(found.values):,} rows that are in no group{nor}."
            )
        )
    if n_lost := n_chosen - len(used):
        fact = (
            f"Dropped {n_lost:,} of {n_chosen:,} rows whose person is missing, or has another row "
            "on the same occasion."
        )
        notes.append(DataWarning(fact))
    fits.notes = tuple(notes)
    with quiet():
        made = Groups(fits, paired=paired, equal=equal, free=free, reference=reference)
    announce(inside(made).all_notes)
    return made
