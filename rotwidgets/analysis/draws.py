"""Monte Carlo draws of a solution: other samples' unrotated estimates, each rotated exactly."""

from typing import NamedTuple

import numpy as np

from .. import _checks, _limits
from .._errors import ConvergenceWarning, InferenceWarning, InputError, RotwidgetsWarning
from .._runtime import batches_of, run_batches
from .._typing import Array, Labels, Seed
from ..inference.spread import Arrays, Spread
from ..models.factor import BOUND
from ..rotation.afresh import best_of_each
from ..rotation.alignment import in_standard_units, spins_of
from .fitted import Fitted
from .turning import Placed

_LEAST = 20
#: An interval needs at least so many draws beyond each limit.
_IN_A_TAIL = 2
#: A factor is unsteady if its congruence with the reported one is under `ALIKE` in this share of
#: the draws. On real populations, intervals that fell short came with such a factor.
ALIKE, TAIL = 0.9, 0.05


class Drawing(NamedTuple):
    """How many draws to make, and from which seed."""

    n_draws: int
    seed: int

    @classmethod
    def checked(cls, n_draws: object, rng: Seed) -> "Drawing":
        return cls(_checks.whole("n_draws", n_draws, _LEAST), _checks.seed(rng))


class Turns(NamedTuple):
    """For the draws that could be rotated: their places, and their rotation matrices.

    These are in the order and signs of the reported optimum's point. `is_other` marks the draws
    in which another optimum was better than the one that continues it.
    """

    kept: np.ndarray
    matrices: Array
    is_other: np.ndarray


class Draws(NamedTuple):
    """A result's arrays with their draws as replicates, and the doubts about its intervals."""

    spread: Spread
    notes: tuple[RotwidgetsWarning, ...] = ()


class Examined(NamedTuple):
    """A solution's draws, and for each its loadings, their `congruences` and `Turns.is_other`."""

    draws: Draws
    loadings: Array
    congruence: Array
    is_other: np.ndarray


def unrotated_draws(fitted: Fitted, drawing: Drawing) -> Spread:
    """The estimates plus F z, for the root F and normal z; or a bootstrap's own replicates.

    The z come in opposite pairs, so that a linear formula's draws are centred on its estimate.
    """
    spread, (n_draws, seed) = fitted.spread, drawing
    if spread.replicates is not None:
        return spread
    size = 2 * sum(part.size for part in spread.values.values())
    cure = f"Use n_draws={_limits.MAX_BYTES // (8 * size)} or fewer."
    _limits.check_memory(f"{n_draws:,} draws", n_draws * size, cure, option="n_draws")
    z = np.random.default_rng(seed).standard_normal(((n_draws + 1) // 2, spread.n_draws))
    moves = {name: np.tensordot(z, root, 1) for name, root in spread.draws.items()}
    # To first order a spin only turns the axes. At full length it would stretch the loadings too.
    spins = spins_of(spread.values, moves["loadings"])
    for name in ("loadings", *fitted.model.turned):
        moves[name] -= spread.values[name] @ spins
    draws = {
        name: value + np.concatenate([moves[name], -moves[name]])[:n_draws]
        for name, value in spread.values.items()
    }
    least = BOUND * np.sum(spread.values["loadings"] ** 2, axis=1)
    np.maximum(draws["uniquenesses"], least, out=draws["uniquenesses"])
    return Spread(spread.values, draws, np.arange(n_draws))


def check_level(level: float, n_draws: int, fitted: Fitted) -> None:
    """Refuse a confidence level whose limits lie beyond what so many draws can show."""
    least = int(np.ceil(2 * _IN_A_TAIL / (1 - level) - 1e-6))
    if n_draws < least:
        option = "n_boot" if fitted.options.se.resamples else "n_draws"
        raise InputError(
            f"{n_draws:,} draws are too few for {_checks.percent(level)} Monte Carlo confidence "
            f"intervals, which need {least:,} at the very least.",
            f"Use {option}={5 * least} or more, or a lower level.",
            option=option,
        )


def rotate_draws(
    draws: Spread, placed: Placed, n_rivals: int, seed: int, n_jobs: int | None
) -> Turns:
    """Search each draw for its best optimum, and match its factors with the reported ones."""
    method, parts = placed.method, draws.values
    reference = in_standard_units(parts["loadings"], parts)

    def rotate(batch: range) -> Turns:
        stack = {name: part[batch.start : batch.stop] for name, part in draws.draws.items()}
        rng = np.random.default_rng([seed, batch.stop])
        points, found, is_other = best_of_each(
            method, stack, reference, placed.point, n_rivals, rng
        )
        loadings = stack["loadings"][found]
        turns = method.turn(loadings, points[found])
        turns = turns @ method.matching(loadings, turns, parts, placed.point)
        return Turns(batch.start + np.flatnonzero(found), turns, is_other[found])

    batches = batches_of(draws.n_draws, min(500, max(2**16 // reference.size, 50)))
    done = run_batches(
        rotate, batches, n_jobs=n_jobs, progress=None, label="Rotating", require="sharedmem"
    )
    return Turns(*map(np.concatenate, zip(*done, strict=True)))


def failures(turns: Turns, n_draws: int, label: str) -> tuple[RotwidgetsWarning, ...]:
    """A warning if some draws could not be rotated, and an error if most could not."""
    n_failed = n_draws - len(turns.kept)
    fact = f"Under {label} the factors collapsed or failed in {n_failed} of {n_draws} draws."
    if 2 * n_failed > n_draws or len(turns.kept) < 2:
        raise InputError(fact, "Choose another rotation, or fewer factors.", option="rotation")
    if not n_failed:
        return ()
    return (ConvergenceWarning(f"{fact} These were left out, so the solution may seem too firm."),)


def congruences(draws: Array, loadings: Array, parts: Arrays) -> Array:
    """Tucker's coefficient of each factor in each draw with the reported one, in standard units."""
    weighted = in_standard_units(loadings, parts)
    own, across = np.sum(draws * in_standard_units(draws, parts), 1), np.sum(draws * weighted, 1)
    return np.minimum(across / np.sqrt(own * np.sum(loadings * weighted, axis=0)), 1.0)


def unsteady(congruence: Array, factors: Labels, label: str) -> tuple[RotwidgetsWarning, ...]:
    """A warning if a factor often fails to come back."""
    lower = np.quantile(congruence, TAIL, axis=0)
    if not (loose := [factors[k] for k in np.flatnonzero(lower < ALIKE)]):
        return ()
    fact = (
        f"Another sample may not give {_checks.listing(loose)} of the {label} solution again: in "
        f"{TAIL:.0%} of the Monte Carlo draws a factor's congruence with the reported one is "
        f"{lower.min():.2f} or less. For so unsteady a solution even Monte Carlo confidence "
        "intervals can be too narrow."
    )
    fewer = ", fewer factors or another rotation" if len(factors) > 1 else ""
    return (InferenceWarning(fact, f"It needs more cases{fewer}."),)
