"""The rotations that a multiverse tries, and the solutions of each, or why it gives none."""

import functools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..._errors import InputError, quiet
from ...estimation.fitted import Fitted
from ...rotation import optima
from ...rotation.derivative import NoDerivative
from ...rotation.rotation import Rotation
from ..solution.search import Search
from ..solution.solution import SolutionRecord

#: The rotations in common use, with short names. The first sets the factors' order.
USUAL: Mapping[Rotation, str] = {
    Rotation("quartimin"): "quartimin",
    Rotation("quartimin", normalize="kaiser"): "quartimin (Kaiser-normalized)",
    Rotation("promax"): "promax (power = 4)",
    Rotation("geomin"): "geomin (epsilon = 0.01)",
    Rotation("geomin", epsilon=0.5): "geomin (epsilon = 0.5)",
    Rotation("varimax", oblique=True, normalize="none"): "CF-varimax",
    Rotation("equamax", oblique=True): "CF-equamax",
    Rotation("varimax"): "varimax (Kaiser-normalized)",
    Rotation("quartimax", normalize="kaiser"): "quartimax (Kaiser-normalized)",
    Rotation("equamax", normalize="kaiser"): "equamax (Kaiser-normalized)",
}
N_RIVALS = 3
#: These seldom have local optima, so their search ends early if its first starts all agree.
_PLAIN = frozenset(rotation for rotation in USUAL if rotation.name != "geomin")
_FIRST_STARTS, _ALL_STARTS = 10, 30


class Outcome(NamedTuple):
    """The solutions of one rotation, or the `failure` that explains why there are none.

    `solutions` are by their row in `Solution.minima`, and `n_further` counts the other optima.
    """

    rotation: Rotation
    solutions: Mapping[int, SolutionRecord]
    n_further: int = 0
    failure: str = ""


def _flaw(solution: SolutionRecord) -> str:
    """Why the solution's loadings are arbitrary, or "" if they are not."""
    search = solution.search
    if not solution.optimum.is_converged:
        return "It did not converge."
    if not solution.has_errors:
        try:
            search.method.linearize(search.parts, solution.optimum.point)
        except NoDerivative as reason:
            if str(reason) == search.method.singular:
                return f"Its loadings are arbitrary, because {reason}."
    return ""


def with_rivals(given: Sequence[SolutionRecord], n_rivals: int) -> Outcome:
    """The `given` solutions of one rotation, its best optimum, and up to `n_rivals` next best.

    The optima come from the first solution's search. Those whose factors nearly collapse are left
    out, and so are poorer matches to a target.
    """
    lead, search = given[0], given[0].search
    if flaw := _flaw(lead):
        return Outcome(lead.rotation, {}, failure=flaw)
    if len(given) == 1 and search.has_one_end:
        return Outcome(lead.rotation, {0: lead})
    found = [optimum for optimum, _ in lead.distinct_optima]
    solutions: dict[int, SolutionRecord] = {}
    for one in given:
        place = optima.place_among(search.method, search.parts, one.optimum, found)
        if place == len(found):
            found.append(one.optimum)
        solutions.setdefault(place, one)
    is_targeted = search.method.order == "kept"
    with quiet():
        for k, optimum in enumerate(found[: 1 if is_targeted else n_rivals + 1]):
            if k not in solutions and not (k and optimum.notes):
                solutions[k] = SolutionRecord.at(search, optimum)
    sound = {k: solutions[k] for k in sorted(solutions) if not _flaw(solutions[k])}
    return Outcome(lead.rotation, sound, len(found) - len(sound))


def _search(fitted: Fitted, rotation: Rotation, n_starts: int | None, seed: int) -> Search:
    run = functools.partial(Search, fitted, fitted.spread, fitted.variables, rotation, rng=seed)
    if n_starts is None and rotation in _PLAIN and (short := run(_FIRST_STARTS)).has_one_end:
        return short
    return run(n_starts or _ALL_STARTS)


def attempt(
    fitted: Fitted, rotation: Rotation, n_rivals: int, n_starts: int | None, seed: int
) -> Outcome:
    """Rotate as `Fit.rotate` does, but report a failure instead of raising it."""
    try:
        with quiet():
            return with_rivals(
                [SolutionRecord.at(_search(fitted, rotation, n_starts, seed))], n_rivals
            )
    except InputError as error:
        return Outcome(rotation, {}, failure=error.fact)
