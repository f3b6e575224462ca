"""Warnings about a singular or nearly singular matrix, with the underlying cause first."""

import numpy as np

from .._checks import leave_out
from .._errors import DataWarning
from .._typing import Labels
from ..inference import collinearity
from ..models import definiteness
from ..moments.base import Moments, complete_moments, correlations_of

_AS_IT_IS = "It was analysed as it is, with no smoothing."


def distinct_rows(moments: Moments) -> int:
    """N, or the number of distinct rows if those are too few for a nonsingular matrix."""
    values, n_variables = moments.values, len(moments.matrix)
    if values is None or moments.influence is not None or definiteness.is_definite(moments.matrix):
        return moments.n_obs
    seen: set[bytes] = set()
    for row in values:
        seen.add(row.tobytes())
        if len(seen) > n_variables:
            return moments.n_obs
    return len(seen)


def complete_part(moments: Moments) -> Moments | None:
    """Pearson moments of the complete rows, if they are enough and not the analysed moments.

    A total score is exactly collinear in these, but not in pairwise or polychoric correlations.
    """
    if moments.values is None or moments.influence is None:
        return None
    rows = moments.values[~np.isnan(moments.values).any(axis=1)]
    if len(rows) <= rows.shape[1] or not np.ptp(rows, axis=0).all():
        return None
    part = complete_moments(rows)
    return part if distinct_rows(part) == len(rows) else None


def matrix_warnings(moments: Moments, names: Labels) -> tuple[DataWarning, ...]:
    """Warnings about a matrix that a method has accepted."""
    matrix, n_distinct = moments.matrix, distinct_rows(moments)
    if n_distinct <= len(names):
        return tuple(_few_rows(moments, n_distinct, names))
    part, notes = complete_part(moments), []
    for source in (moments,) if part is None else (part, moments):
        if note := _dependent(source, names):
            notes.append(note)
            break
    # Indefinite polychoric matrices are common, so only the summary mentions them.
    if moments.thresholds is None and definiteness.is_indefinite(matrix):
        notes.append(DataWarning(f"{definiteness.indefinite(matrix, names)} {_AS_IT_IS}"))
    return tuple(notes)


def _dependent(moments: Moments, names: Labels) -> DataWarning | None:
    matrix, n_obs = moments.matrix, moments.n_obs
    correlations, n_variables = correlations_of(matrix)[0], len(names)
    limit = collinearity.SMALL * collinearity.chance_shrinkage(n_obs, n_variables)
    if definiteness.is_definite(correlations - limit * np.eye(n_variables)):
        return None
    if definiteness.is_indefinite(matrix):
        # Rounding a printed matrix can take an eigenvalue of zero a little below it.
        slack = collinearity.SMALL if moments.values is None else 0.0
        if not definiteness.is_definite(correlations + slack * np.eye(n_variables)):
            return None
    if definiteness.is_singular(matrix):
        found = collinearity.dependencies(correlations)
        return DataWarning(
            f"{definiteness.collinear(found, names)} All were analysed, so these relations shape "
            "the solution, and statistics that need the inverse of the matrix do not exist.",
            leave_out(names[one.spare] for one in found),
        )
    found = collinearity.dependencies(correlations, limit, n_obs - n_variables)
    if not found:
        return None
    return DataWarning(
        "These variables are almost collinear, so their matrix is nearly singular (its smallest "
        f"eigenvalue is {np.linalg.eigvalsh(correlations)[0]:.2g}): "
        f"{definiteness.involved(found, names)}. {definiteness.causes(found, names, exact=False)} "
        "Estimates, standard errors and fit indices may reflect that more than the constructs.",
        leave_out(names[one.spare] for one in found),
    )


def _few_rows(moments: Moments, n_distinct: int, names: Labels) -> list[DataWarning]:
    cases = "cases" if n_distinct == moments.n_obs else "distinct rows"
    notes = [
        DataWarning(
            f"There are only {n_distinct} {cases} for {len(names)} variables, so their matrix is "
            "singular. The estimates do not need its inverse, but the chi-square, the KMO and "
            "Bartlett's test of sphericity do not exist."
        )
    ]
    matrix = moments.matrix
    if moments.values is not None and moments.influence is not None:
        rows = moments.values[~np.isnan(moments.values).any(axis=1)]
        if len(rows) < 3 or not np.ptp(rows, axis=0).all():
            return notes
        matrix, n_distinct = complete_moments(rows).matrix, len(rows)
    if found := collinearity.short_dependencies(*correlations_of(matrix), n_distinct):
        notes.append(
            DataWarning(
                "Some variables are collinear beyond that, which shapes the solution. "
                f"{definiteness.causes(found, names)}",
                leave_out(names[one.spare] for one in found),
            )
        )
    return notes
