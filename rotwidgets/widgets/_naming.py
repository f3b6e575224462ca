"""The names, order and signs that a user gave the factors, and how other solutions get them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import _checks
from .._inside import inside
from ..analysis.blocks import factor_names
from ..analysis.scales.keys import general_factor, standardized_loadings
from ..results.solution import Solution
from ..rotation.alignment import closest_arrangement

#: Below this congruence, factors are not taken for the same (Lorenzo-Seva and ten Berge, 2006).
_ALIKE = 0.85


def _pattern(solution: Solution) -> pd.DataFrame:
    like = solution.loadings
    return pd.DataFrame(standardized_loadings(inside(solution)), like.index, like.columns)


def _shared(own: pd.DataFrame, reference: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Return both patterns on the variables that they have in common."""
    places = {name: at for at, name in enumerate(reference.index)}
    rows = [at for at, name in enumerate(own.index) if name in places]
    return own.to_numpy()[rows], reference.to_numpy()[[places[own.index[at]] for at in rows]]


def _matching(own: pd.DataFrame, reference: pd.DataFrame) -> dict[str, Any]:
    change = closest_arrangement(*_shared(own, reference))
    return {
        "order": own.columns[np.abs(change).argmax(axis=0)].tolist(),
        "signs": change.sum(axis=0).astype(int).tolist(),
        "names": reference.columns.tolist(),
    }


def matching(solution: Solution, reference: Solution) -> dict[str, Any]:
    """Return the arguments of `arrange` that match a solution to one of partly other variables."""
    return _matching(_pattern(solution), _pattern(reference))


class _Seen(NamedTuple):
    """A solution that was on show when the factors were named."""

    pattern: pd.DataFrame
    general: int | None

    def is_like(self, solution: Solution) -> np.ndarray:
        """Return for each factor whether it is the same as here. Only a general one is general."""
        own, named = _shared(_pattern(solution), self.pattern)
        norms = np.linalg.norm(own, axis=0) * np.linalg.norm(named, axis=0)
        places = np.arange(len(norms))
        same_kind = (places == general_factor(inside(solution))) == (places == self.general)
        return ((own * named).sum(axis=0) >= _ALIKE * norms) & same_kind


@dataclass(frozen=True, eq=False)
class Naming:
    """For each number of factors, the solutions as the user last arranged them."""

    seen: Mapping[int, tuple[_Seen, ...]] = field(default_factory=dict)

    def with_(self, *solutions: Solution) -> "Naming":
        """Return the naming that also holds to `solutions`. Others are matched to the first."""
        own = tuple(_Seen(_pattern(one), general_factor(inside(one))) for one in solutions)
        return Naming({**self.seen, len(solutions[0].phi): own})

    def holds_for(self, solution: Solution) -> bool:
        """Whether there is an arrangement for as many factors, and mostly the same variables."""
        if len(solution.phi) not in self.seen:
            return False
        named, own = self.seen[len(solution.phi)][0].pattern.index, inside(solution).variables
        return 2 * len(set(own) & set(named)) > min(len(own), len(named))

    def applied(self, solution: Solution) -> Solution | None:
        """Return `solution` in this arrangement, or None if there is none for such factors."""
        if not self.holds_for(solution):
            return None
        reference = self.seen[len(solution.phi)][0].pattern
        return solution.arrange(**_matching(_pattern(solution), reference))

    def doubts(self, solutions: Iterable[Solution]) -> list[str]:
        """Return a warning for each solution in which a name may have gone to another factor."""
        found = []
        for solution in filter(self.holds_for, solutions):
            names = inside(solution).factors
            alike = np.any([one.is_like(solution) for one in self.seen[len(names)]], axis=0)
            usual = factor_names(len(names))
            if changed := [names[k] for k in np.flatnonzero(~alike) if names[k] not in usual]:
                found.append(
                    f"Under {solution.rotation.name}, some factors are no longer those that you "
                    f"named: {_checks.listing(changed)}. Check their names."
                )
        return found
