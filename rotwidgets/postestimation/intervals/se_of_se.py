"""Standard errors of the standard errors (Hayashi and Sen, 1996).

An estimated covariance is a smooth function of the model-implied matrix. So that matrix's
covariance factor is carried through it, by a finite difference along each direction. This is good
to 1% at worst, and usually to five digits.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from ... import _limits
from ..._cures import FEWER_FACTORS, SIMULATION, propose
from ..._errors import InputError
from ..._progress import steps
from ..._typing import Array
from ..solution.related import RELATED
from ..solution.solution import SolutionRecord


def _check(solution: SolutionRecord) -> None:
    solution.require_errors()
    solution.require_separate("The uncertainty of standard errors")
    fitted = solution.require_fitted()
    if not fitted.se.has_se_of_se:
        other = (
            (" Or fit with " + propose(se="information") + ".") if fitted.moments.is_plain else ""
        )
        raise InputError(
            "The uncertainty of the standard errors is known under normal theory only.",
            "See their spread in " + SIMULATION + "." + other,
            option="se",
        )


def _derivatives(
    solution: SolutionRecord, measure: Callable[[SolutionRecord], Array]
) -> Iterator[Array]:
    """The change of `measure` along each direction in which the implied matrix varies."""
    fitted = solution.require_fitted()

    def measured(matrix: Array) -> Array:
        refitted = fitted.refit_matrix(matrix)
        if fitted.estimate.bounded or refitted.estimate.bounded:
            raise InputError(
                "A uniqueness is at or next to zero, where the standard errors jump, so they "
                "have no standard errors of their own.",
                "See their spread in " + SIMULATION + ".",
            )
        values = measure(solution.replica(refitted))
        if not np.isfinite(values).all():
            raise InputError(
                "The standard errors cease to exist very near this solution, so they have no "
                "standard errors of their own.",
                "Use " + FEWER_FACTORS + " or another rotation.",
            )
        return values

    # A direction is one standard error long, so this moves the matrix by about 2e-6 at any N.
    step, here = 2e-6 * np.sqrt(fitted.moments.n_obs), measured(fitted.estimate.implied)
    n_directions, changes = fitted.implied_changes()
    with steps("Uncertainty of standard errors", n_directions) as done:
        for change in changes:
            yield (measured(fitted.estimate.implied + step * change) - here) / step
            done(1)


def errors_of_errors(solution: SolutionRecord) -> dict[str, Array]:
    """For each block that the items' matrix gives, the standard errors of its standard errors."""
    _check(solution)
    names = tuple(name for name in solution.blocks if name not in RELATED)

    def errors(replica: SolutionRecord) -> Array:
        return np.concatenate([replica.error(name).ravel() for name in names])

    total = np.sqrt(sum(change**2 for change in _derivatives(solution, errors)))
    ends = np.cumsum([solution.blocks[name].size for name in names])
    parts = zip(names, np.split(total, ends[:-1]), strict=True)
    return {name: part.reshape(solution.estimate(name).shape) for name, part in parts}


def _pairs(solution: SolutionRecord, entries: Iterable[Any]) -> list[tuple[Any, Any]]:
    known = set(solution.entries(solution.blocks))

    def label(key: Any) -> tuple[Any, ...] | None:
        if not isinstance(key, tuple | list) or not all(map(pd.api.types.is_hashable, key)):
            return None
        return next((full for full in (tuple(key), (*key, "")) if full in known), None)

    pairs = []
    for entry in entries if isinstance(entries, Iterable) else [entries]:
        is_pair = label(entry) is None and isinstance(entry, tuple | list) and len(entry) == 2
        first, second = map(label, entry if is_pair else (entry, entry))
        if first is None or second is None:
            raise InputError(
                f"{entry!r} is no entry of acov.",
                f"Give a list of labels such as {next(solution.entries(['loadings']))!r}, or of "
                "pairs of them.",
                option="entries",
            )
        pairs.append((first, second))
    if not pairs:
        raise InputError(
            "entries is empty.", "List some, or leave it out to get all.", option="entries"
        )
    return pairs


def covariance_of_covariances(
    solution: SolutionRecord, blocks: tuple[str, ...], entries: Iterable[Any] | None
) -> pd.DataFrame:
    _check(solution)
    cure = "Pick some with entries=[...], or use se_of_se()."
    if entries is None:
        names = solution.chosen(blocks)
        labels = list(solution.entries(names))
        n_pairs = len(labels) * (len(labels) + 1) // 2
        _limits.check_memory(f"The covariance of {n_pairs:,} covariances", n_pairs**2, cure)
        right, left = np.triu_indices(len(labels))
    else:
        if blocks:
            raise InputError(
                "Entries name their own blocks.",
                "Give either blocks or entries=, not both.",
                option="entries",
            )
        pairs = _pairs(solution, entries)
        _limits.check_memory(f"The covariance of {len(pairs):,} covariances", len(pairs) ** 2, cure)
        names = tuple(dict.fromkeys(key[0] for pair in pairs for key in pair))
        labels = list(solution.entries(names))
        places = {key: k for k, key in enumerate(labels)}
        left, right = np.array([[places[key] for key in pair] for pair in pairs]).T
    size = solution.require_fitted().implied_changes()[0] * len(left)
    _limits.check_memory("The changes of these covariances", size, cure)
    used, at = np.unique([left, right], return_inverse=True)

    def covariances(replica: SolutionRecord) -> Array:
        cov_factor = np.hstack([replica.cov_factor(name) for name in names])[:, used]
        return (cov_factor.T @ cov_factor)[tuple(at.reshape(2, -1))]

    cov_factor = np.array(list(_derivatives(solution, covariances)))
    index = pd.MultiIndex.from_tuples(
        [(*labels[i], *labels[j]) for i, j in zip(left, right, strict=True)],
        names=["block", "row", "column", "block2", "row2", "column2"],
    )
    return pd.DataFrame(cov_factor.T @ cov_factor, index, index, copy=False)
