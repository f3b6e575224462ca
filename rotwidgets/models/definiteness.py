"""Whether a matrix is positive definite, and if it is not, which variables are to blame."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import solve_triangular
from scipy.linalg.lapack import dpotrf

from .._checks import leave_out, listing
from .._errors import InputError
from .._typing import Array, Labels
from ..inference.collinearity import ZERO, Dependency, contradicting, dependencies
from ..moments.base import correlations_of

#: A variable whose 1 - R^2 on the others is below this counts as a linear combination of them.
_TOLERANCE = 1e-9
#: The most dependencies that a message describes.
_SPELLED = 4


def is_definite(matrix: Array) -> bool:
    factor, info = dpotrf(matrix, lower=1)
    return info == 0 and bool((factor.diagonal() ** 2 > _TOLERANCE * matrix.diagonal()).all())


def is_indefinite(matrix: Array) -> bool:
    """Whether an eigenvalue is negative, so that no complete rows have this matrix."""
    return dpotrf(matrix + ZERO * np.diag(matrix.diagonal()), lower=1)[1] != 0


def is_singular(matrix: Array) -> bool:
    return not is_definite(matrix) and not is_indefinite(matrix)


def whitener(matrix: Array) -> Array:
    """W with W' matrix W = I, for a positive definite matrix."""
    factor = np.linalg.cholesky(matrix)
    return solve_triangular(factor, np.eye(len(matrix)), lower=True, check_finite=False).T


def nearest_semidefinite(matrix: Array) -> Array:
    """The matrix, with any negative eigenvalues of its correlations raised to zero."""
    if not is_indefinite(matrix):
        return matrix
    correlations, deviations = correlations_of(matrix)
    eigenvalues, vectors = np.linalg.eigh(correlations)
    matrix_root = deviations[:, None] * vectors * np.sqrt(np.maximum(eigenvalues, 0.0))
    return matrix_root @ matrix_root.T


def kept_definite(matrices: Array, centre: Array) -> Array:
    """Adjust a stack of matrices, in place, to at least `centre` / 20 in every direction."""
    least, matrix_root = 0.05, np.linalg.cholesky(centre)
    for k in range(len(matrices)):
        if dpotrf(matrices[k] - least * centre, lower=1)[1]:
            sizes, axes = np.linalg.eigh(
                np.linalg.solve(matrix_root, np.linalg.solve(matrix_root, matrices[k]).T)
            )
            matrices[k] = matrix_root @ (axes * np.maximum(sizes, least)) @ (matrix_root @ axes).T
    return matrices


def involved(found: Sequence[Dependency], names: Labels) -> str:
    places = sorted({j for one in found for j in (one.spare, *one.others.tolist())})
    return listing((names[j] for j in places), 30)


def causes(found: Sequence[Dependency], names: Labels, exact: bool = True) -> str:
    """What each dependency looks like: a copy, ipsative scores, a total, or something else."""
    sentences, verb = [], "is" if exact else "is almost"
    for spare, others, weights in found[:_SPELLED]:
        name, rest = listing([names[spare]]), listing(names[j] for j in others)
        if len(others) == 1:
            sentences.append(f"{name} {verb} a copy or a recoding of {rest}.")
        elif (weights < 0).all():
            sentences.append(
                f"{name} and {rest} add up to {'' if exact else 'almost '}the same in every row, "
                f"as {'' if exact else 'rounded '}ipsative scores do (ranks, shares, or answers "
                "less each person's mean), which forces negative correlations on them."
            )
        else:
            kind = "total or mean" if (weights > 0).all() else "total or other combination"
            likely = "is a" if exact else "looks like a rounded"
            sentences.append(f"{name} {likely} {kind} of {rest}.")
    if len(found) > _SPELLED:
        sentences.append(f"There are {len(found) - _SPELLED} more such relations.")
    return " ".join(sentences)


def collinear(found: Sequence[Dependency], names: Labels, what: str = "variables") -> str:
    return (
        f"These {what} are collinear, so their matrix is singular, not positive definite: "
        f"{involved(found, names)}. {causes(found, names)}"
    )


def indefinite(matrix: Array, names: Labels, what: str = "variables") -> str:
    correlations = correlations_of(matrix)[0]
    eigenvalues, vectors = np.linalg.eigh(correlations)
    i, j = np.unravel_index(np.abs(correlations).argmax(), correlations.shape)
    if abs(correlations[i, j]) > 1:
        cause = f"{listing([names[i], names[j]])} have a correlation of {correlations[i, j]:.3g}"
    else:
        shares = np.sum(vectors[:, eigenvalues <= max(eigenvalues[0], _TOLERANCE)] ** 2, axis=1)
        guilty = listing(names[i] for i in np.argsort(-shares) if shares[i] > 0.25 * shares.max())
        cause = f"the correlations that fit together least are those of {guilty}"
    return (
        f"The matrix of the {what} is not positive definite (its smallest eigenvalue is "
        f"{eigenvalues[0]:.3g}): {cause}."
    )


def is_impossible(matrix: Array) -> bool:
    """Whether a correlation is beyond 1, which no method accepts."""
    return bool(np.abs(correlations_of(matrix)[0]).max() > 1 + 1e-8)


def require_definite(matrix: Array, names: Labels, what: str = "variables", cure: str = "") -> None:
    """Refuse a matrix that is not positive definite. `cure` names an option without an inverse."""
    if is_definite(matrix):
        return
    correlations = correlations_of(matrix)[0]
    if not is_indefinite(matrix):
        found = dependencies(correlations)
        spare = leave_out(names[one.spare] for one in found)
        raise InputError(collinear(found, names, what), spare + cure)
    spare = leave_out([names[j] for j in contradicting(correlations)])
    if is_impossible(matrix):
        raise InputError(indefinite(matrix, names, what), "Correct that entry. " + spare)
    raise InputError(
        f"{indefinite(matrix, names, what)} The usual causes are a misprint, a total among rounded "
        "correlations, and pairwise or polychoric correlations of few cases.",
        spare + cure,
    )


def require_possible(matrix: Array, names: Labels) -> None:
    """Refuse only a correlation beyond 1, for a method that needs no inverse."""
    if is_impossible(matrix):
        require_definite(matrix, names)
