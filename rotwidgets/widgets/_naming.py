"""The names, order and signs that a user gave the factors, and how other solutions get them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .. import _checks
from .._inside import inside
from ..analysis.blocks import factor_names
from ..analysis.scales.keys import standardized_loadings
from ..report import numbers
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


@dataclass(frozen=True, eq=False)
class Naming:
    """For each number of factors, the standardized pattern as the user last arranged it."""

    patterns: Mapping[int, pd.DataFrame] = field(default_factory=dict)

    def with_(self, solution: Solution) -> "Naming":
        """Return the naming that also holds to `solution`."""
        return Naming({**self.patterns, len(solution.phi): _pattern(solution)})

    def _reference(self, solution: Solution) -> pd.DataFrame | None:
        """One that has most of the solution's variables, or whose variables are mostly there."""
        reference, own = self.patterns.get(len(solution.phi)), inside(solution).variables
        if reference is None:
            return None
        n_shared = len(set(own) & set(reference.index))
        return reference if 2 * n_shared > min(len(own), len(reference)) else None

    def holds_for(self, solution: Solution) -> bool:
        """Whether there is an arrangement for such factors."""
        return self._reference(solution) is not None

    def applied(self, solution: Solution) -> Solution | None:
        """Return `solution` in this arrangement, or None if there is none for such factors."""
        if (reference := self._reference(solution)) is None:
            return None
        return solution.arrange(**_matching(_pattern(solution), reference))

    def doubts(self, solutions: Iterable[Solution]) -> list[str]:
        """Return a warning for each solution in which a name may have gone to another factor."""
        found = []
        for solution in solutions:
            if (reference := self._reference(solution)) is None:
                continue
            own, named = _shared(_pattern(solution), reference)
            norms = np.linalg.norm(own, axis=0) * np.linalg.norm(named, axis=0)
            alike = (own * named).sum(axis=0) / np.maximum(norms, 1e-300)
            usual = factor_names(len(alike))
            changed = {
                name: value
                for name, value in zip(reference.columns, alike, strict=True)
                if value < _ALIKE and name not in usual
            }
            if changed:
                found.append(
                    f"Under {solution.rotation.name}, some factors are no longer those that you "
                    f"named: {_checks.listing(changed)} (congruence down to "
                    f"{numbers.number(min(changed.values()), 2)}). Check their names."
                )
        return found
