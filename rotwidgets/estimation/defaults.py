"""Defaults that are chosen from the data, for both the fitting functions and the explorer."""

import contextlib
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from .. import _checks
from .._cures import propose
from .._errors import ConvergenceWarning, InputError
from .._runtime import check_workers
from .._typing import Array, Labels
from ..data import numeric
from ..data.sampling import Sampled
from ..models.base import MODELS
from ..moments.base import Moments
from ..moments.em_influence import solver_cost
from ..moments.methods import MISSING
from ..moments.shortfall import imputation_shortfall
from .rows import Rows
from .se_methods import SEMethod, se_method
from .specification import Specification, model_of, model_options, wants_ordinal

#: A variable with up to so many different answers is an item. It is coarse with up to `FEW_ANSWERS`
#: of them, or with half of its cases at one end.
MOST_ANSWERS, FEW_ANSWERS = 7, 4
#: So many coarse items can make a factor of their own in Pearson's correlations.
LEAST_COARSE = 3
#: With fewer rows than this, a small number of distinct values does not indicate categories.
LEAST_ROWS = 30
#: Past this shortfall, two-stage estimates are noisier than pairwise ones, or do not exist.
_MOST_SHORTFALL = 0.1
#: The most operations for which two-stage estimation is the default: a few minutes' work.
_MOST_OPERATIONS = 5e12


def items_of(sampled: Sampled) -> dict[Hashable, bool]:
    """The variables that are items, each with whether it is coarse."""
    if sampled.sample.is_matrix:
        return {}
    found = numeric(sampled.sample)
    weights = None if sampled.sampling is None else sampled.sampling.weights
    values = found.values if weights is None or weights.all() else found.values[weights > 0]
    if len(values) < LEAST_ROWS:
        return {}
    first = np.sort(values[: 4 * MOST_ANSWERS], axis=0)  # These rule out most measurements.
    items = {}
    for j in np.flatnonzero(np.sum(first[1:] > first[:-1], axis=0) < MOST_ANSWERS):
        counts = _answer_counts(values[:, j])
        if 0 < len(counts) <= MOST_ANSWERS:
            at_one_end = 2 * max(counts[0], counts[-1]) >= counts.sum()
            items[found.names[j]] = bool(len(counts) <= FEW_ANSWERS or at_one_end)
    return items


def _answer_counts(column: Array) -> np.ndarray:
    answers, counts = np.unique(column, return_counts=True)
    return counts[~np.isnan(answers)]


def ordinal_items(sampled: Sampled) -> list[Hashable]:
    """All the items if enough are coarse for Pearson's correlations to mislead, and else none."""
    items = items_of(sampled)
    return list(items) if sum(items.values()) >= LEAST_COARSE else []


def with_everyone(spec: Specification, rows: Rows) -> tuple[Specification, Moments]:
    """Use all incomplete rows: by two-stage estimates if feasible, else by pairwise deletion."""
    assert rows.cases is not None
    values = rows.cases.values
    missing = np.full(values.shape[1], np.isnan(values).mean())
    if (
        imputation_shortfall(missing, len(values)) <= _MOST_SHORTFALL
        and solver_cost(values)[1] <= _MOST_OPERATIONS
    ):
        with contextlib.suppress(InputError):
            rows.check_two_stage(spec)
            moments = rows.moments(spec)
            if not any(isinstance(note, ConvergenceWarning) for note in moments.notes):
                return spec, moments
    spec = replace(spec, missing="pairwise")
    return spec, rows.moments(spec)


def _checked_ordinal(ordinal: Any, names: Labels) -> bool | Labels:
    """True or False for all the variables, or else the names of the items in their order."""
    if isinstance(ordinal, bool | np.bool_):
        return bool(ordinal)
    chosen = _checks.column_list("ordinal", ordinal)
    if unknown := [label for label in chosen if label not in names]:
        raise InputError(
            f"ordinal lists {_checks.listing(unknown)}, which are not among the variables being "
            "analysed.",
            f"{_checks.suggestion(unknown[0], names)} Give True or a list of their names.",
            option="ordinal",
        )
    items = tuple(name for name in names if name in chosen)
    return len(items) == len(names) or items or False


def _checked_standardize(spec: Specification) -> bool | str:
    if not (spec.responses and isinstance(spec.standardize, str)):
        return _checks.flag("standardize", spec.standardize)
    if spec.standardize.lower() != "x":
        fact = f'standardize must be True, False or "x", not {spec.standardize!r}.'
        raise InputError(fact, option="standardize")
    return "x"


def _default_ordinal(spec: Specification, sampled: Sampled, se: SEMethod) -> list[Hashable]:
    wanted = wants_ordinal(spec)
    is_two_stage = str(spec.missing).lower() == "two-stage"
    if wanted is False or se.needs_normal_data or is_two_stage or spec.standardize is False:
        return []
    return list(items_of(sampled)) if wanted else ordinal_items(sampled)


def with_defaults(spec: Specification, sampled: Sampled) -> Specification:
    """Check every option, and choose defaults that are compatible with the options given."""
    kind, has_rows = MODELS[spec.model], not sampled.sample.is_matrix
    se, standardize = se_method(spec.se, has_rows), _checked_standardize(spec)
    spec = replace(spec, standardize=standardize)
    n_boot, seed = _checks.whole("n_boot", spec.n_boot, 2), _checks.seed(spec.rng)
    check_workers(spec.n_jobs, spec.progress)
    ordinal = _default_ordinal(spec, sampled, se) if spec.ordinal is None else spec.ordinal
    ordinal = _checked_ordinal(ordinal, spec.variables)
    if ordinal is True and sampled.terms and sampled.terms.nominal:
        contrasts = sampled.terms.columns(sampled.terms.nominal)
        ordinal = tuple(name for name in spec.variables if name not in contrasts)
    own = kind.checked_options(spec.columns, bool(ordinal), not has_rows, **model_options(spec))
    if ordinal and standardize is not True:
        code = f"Leave out standardize={standardize!r}"
        cure = propose(code, "Standardize", standardize=True) + "."
        raise InputError("Ordinal items have no scale of their own.", cure)
    missing = "pairwise" if ordinal else "two-stage"
    missing = "listwise" if se.needs_normal_data or not has_rows else missing
    missing = _checks.choice("missing", missing if spec.missing is None else spec.missing, MISSING)
    chosen: dict[str, Any] = own | {"se": se.name, "missing": missing, "ordinal": ordinal}
    automatic = spec.automatic.union(
        name for name, value in chosen.items() if getattr(spec, name) is None and value is not None
    )
    spec = replace(spec, n_boot=n_boot, rng=seed, automatic=automatic, **chosen)
    if spec.n_factors <= len(spec.variables):  # Else the model raises its own, clearer error.
        se.check_size(model_of(spec), len(spec.variables), has_rows, n_boot)
    return spec
