"""The names, order and signs that a user gave the factors, and how other solutions get them."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ... import _checks
from ..._cures import propose
from ...postestimation.solution.blocks import factor_names
from ...postestimation.solution.draws import ALIKE
from ...results.solution import Solution


def arrangement_between(solution: Solution, arranged: Solution) -> dict[str, Any]:
    """Return the arguments of `arrange` that made one solution from the other."""
    change = np.linalg.solve(solution.rotation_matrix, arranged.rotation_matrix).round()
    order, signs = np.abs(change).argmax(axis=0).tolist(), change.sum(axis=0).tolist()
    return {
        "order": [solution.phi.columns[k] for k in order],
        "signs": signs,
        "names": list(arranged.phi),
    }


class _Seen(NamedTuple):
    """The standardized loadings that were on show when the factors were named."""

    pattern: pd.DataFrame
    general: Hashable | None

    @classmethod
    def of(cls, solution: Solution) -> "_Seen":
        deviations = np.sqrt(solution.communalities + solution.uniquenesses).to_numpy()
        return cls(solution.loadings / deviations[:, None], solution.general_factor)

    def is_like(self, other: "_Seen") -> np.ndarray:
        """Return whether each factor is congruent with its match, and both or neither general."""
        own, named = (one.to_numpy() for one in other.pattern.align(self.pattern, "inner", axis=0))
        norms = np.linalg.norm(own, axis=0) * np.linalg.norm(named, axis=0)
        was, now = ([name == one.general for name in one.pattern] for one in (self, other))
        return ((own * named).sum(axis=0) >= ALIKE * norms) & np.equal(was, now)


@dataclass(frozen=True, eq=False)
class Naming:
    """For each number of factors, the solutions as the user last arranged them."""

    seen: Mapping[int, tuple[_Seen, ...]] = field(default_factory=dict)

    def record(self) -> list[Any]:
        """Return it as the values that a saved study holds."""
        return [list(map(list, own)) for own in self.seen.values()]

    @classmethod
    def of_record(cls, record: list[Any]) -> "Naming":
        """Undo `record`."""
        seen = [tuple(_Seen(pd.DataFrame(a, dtype=float), b) for a, b in own) for own in record]
        return cls({own[0].pattern.shape[1]: own for own in seen})

    def with_(self, *solutions: Solution) -> "Naming":
        """Return the naming with `solutions` added. Other solutions are matched to the first."""
        own = tuple(map(_Seen.of, solutions))
        return Naming({**self.seen, len(solutions[0].phi): own})

    def holds_for(self, solution: Solution) -> bool:
        """Whether there is an arrangement for as many factors, and mostly the same variables."""
        if len(solution.phi) not in self.seen:
            return False
        named, own = self.seen[len(solution.phi)][0].pattern.index, solution.loadings.index
        return 2 * len(set(own) & set(named)) > min(len(own), len(named))

    def applied(self, solution: Solution) -> Solution | None:
        """Return `solution` in this arrangement, or None if there is none for such factors."""
        if not self.holds_for(solution):
            return None
        reference = self.seen[len(solution.phi)][0].pattern
        return solution.align(reference).arrange(names=list(reference))

    def warnings(self, solutions: Iterable[Solution]) -> list[str]:
        """Return a warning for each solution in which a name may have gone to another factor."""
        found = []
        for solution in filter(self.holds_for, solutions):
            names, seen = list(solution.phi), _Seen.of(solution)
            alike = np.any([one.is_like(seen) for one in self.seen[len(names)]], axis=0)
            usual = factor_names(len(names))
            if changed := [names[k] for k in np.flatnonzero(~alike) if names[k] not in usual]:
                found.append(
                    f"Under {solution.rotation.name}, some factors are no longer those that you "
                    f"named: {_checks.listing(changed)}. "
                    + propose(None, "Check their names", confirm=True)
                    + "."
                )
        return found
