"""Rotating a solution's Monte Carlo draws, and finding the factors that they do not recover."""

from typing import NamedTuple

import numpy as np

from ... import _checks
from ..._cures import FEWER_FACTORS
from ..._errors import InferenceWarning, RotwidgetsWarning
from ..._progress import steps
from ..._runtime import batches_of, on_all_cores
from ..._typing import Array, Labels
from ...inference.spread import Arrays, Spread
from ...rotation.alignment import in_standard_units
from ...rotation.multistart import best_of_each
from .propagation import PlacedRotation

#: A factor is not determined if its congruence with the reported one is under `ALIKE` in this share
#: of the draws. Below .85 two factors are not alike (Lorenzo-Seva and ten Berge, 2006).
ALIKE, TOO_OFTEN = 0.85, 0.2
#: Samples of 100 or 200 often have such a factor. So where no summary or table note can mention it,
#: a warning is issued only above this share.
MOSTLY = 0.5


class DrawnRotations(NamedTuple):
    """For the draws that could be rotated: their indices, and their rotation matrices.

    These are in the order and signs of the reported optimum's point. `is_other` marks the draws
    in which another optimum was better than the one that continues it.
    """

    kept: np.ndarray
    matrices: Array
    is_other: np.ndarray


def rotate_draws(
    draws: Spread, placed: PlacedRotation, n_rivals: int, seed: int, in_threads: bool
) -> DrawnRotations:
    """Search each draw for its best optimum, and match its factors with the reported ones."""
    method, parts = placed.method, draws.values
    reference = in_standard_units(parts["loadings"], parts)

    def rotate(batch: range) -> DrawnRotations:
        stack = {name: part[batch.start : batch.stop] for name, part in draws.draws.items()}
        rng = np.random.default_rng([seed, batch.stop])
        points, found, is_other = best_of_each(
            method, stack, reference, placed.point, n_rivals, rng
        )
        loadings = stack["loadings"][found]
        rotation_matrices = method.rotation_matrix(loadings, points[found])
        rotation_matrices = rotation_matrices @ method.matching(
            loadings, rotation_matrices, parts, placed.point
        )
        return DrawnRotations(
            batch.start + np.flatnonzero(found), rotation_matrices, is_other[found]
        )

    batches = batches_of(draws.n_draws, min(250, max(2**16 // reference.size, 50)))
    done = [
        DrawnRotations(np.empty(0, np.intp), np.empty((0, *placed.point.shape)), np.empty(0, bool))
    ]
    with steps("Rotating", draws.n_draws) as count:
        each = on_all_cores(rotate, batches, in_threads and reference.size > 40)
        for batch, rotation_matrices in zip(batches, each, strict=True):
            done.append(rotation_matrices)
            count(len(batch))
    return DrawnRotations(*map(np.concatenate, zip(*done, strict=True)))


def congruences(draws: Array, loadings: Array, parts: Arrays) -> Array:
    """Tucker's coefficient of each factor in each draw with the reported one, in standard units."""
    weighted = in_standard_units(loadings, parts)
    own, across = np.sum(draws * in_standard_units(draws, parts), 1), np.sum(draws * weighted, 1)
    return np.minimum(across / np.sqrt(own * np.sum(loadings * weighted, axis=0)), 1.0)


def unlike_shares(congruence: Array) -> Array:
    """For each factor, the share of draws in which its congruence is below `ALIKE`."""
    return np.sum(congruence < ALIKE, axis=0) / max(len(congruence), 1)


def undetermined(congruence: Array, factors: Labels, often: float = TOO_OFTEN) -> Labels:
    return tuple(factors[k] for k in np.flatnonzero(unlike_shares(congruence) > often))


def undetermined_notes(
    congruence: Array, factors: Labels, label: str, often: float
) -> tuple[RotwidgetsWarning, ...]:
    if not (loose := undetermined(congruence, factors, often)):
        return ()
    most = unlike_shares(congruence).max()
    subject, bound = ("it", "") if len(loose) == 1 else ("each", "up to ")
    fact = (
        f"The sample does not determine {_checks.listing(loose)} of the {label} solution: in "
        f"{bound}{most:.0%} of the Monte Carlo draws {subject} comes out as another factor, with "
        f"a congruence under {ALIKE}."
    )
    fewer = ", or " + FEWER_FACTORS if len(factors) > 1 else ""
    return (InferenceWarning(fact, "Use more cases" + fewer + "."),)
