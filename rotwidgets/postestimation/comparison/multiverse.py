"""Many aligned rotations of one fit, and summaries across them."""

import functools
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._cures import FEWER_FACTORS
from ..._errors import ConvergenceWarning, InputError, RotwidgetsWarning, with_context
from ..._runtime import on_all_cores
from ..._typing import Array
from ...inference.spread import Spread
from ...rotation.alignment import alignment
from ...rotation.rotation import Rotation
from ..solution.blocks import index_of
from ..solution.solution import SolutionRecord, with_optimum
from .findings import findings_of
from .usual_rotations import Outcome

#: With at least this many loadings, a rotation is mostly compiled code, so threads pay off.
_MANY_LOADINGS = 300


def is_large(spread: Spread) -> bool:
    return spread.values["loadings"].size >= _MANY_LOADINGS


class Member(NamedTuple):
    """One solution of a multiverse, and its row in `Solution.minima`."""

    label: str
    solution: SolutionRecord
    minimum: int
    #: Whether the label is the user's own, or derived from it.
    is_named: bool


def numbered(labels: Sequence[str]) -> list[str]:
    """The labels, with a number after each that repeats an earlier one."""
    distinct: list[str] = []
    for label in labels:
        choices = (label if n == 1 else f"{label} ({n})" for n in range(1, len(labels) + 2))
        distinct.append(next(one for one in choices if one not in distinct))
    return distinct


class MultiverseRecord:
    """The record behind a `Multiverse`.

    All solutions take the order, signs and names of `reference`, or else of the first that worked.
    `names` are the user's own labels, for rotations and for single solutions.
    """

    def __init__(
        self,
        outcomes: Sequence[Outcome],
        names: Mapping[Rotation | SolutionRecord, str],
        reference: SolutionRecord | None,
    ) -> None:
        labels = numbered([names.get(one.rotation, one.rotation.label) for one in outcomes])
        labelled = list(zip(labels, outcomes, strict=True))
        self.failures = {label: one.failure for label, one in labelled if one.failure}
        self.n_further = sum(one.n_further for one in outcomes)
        found = [
            Member(
                names.get(solution, with_optimum(label, k)),
                solution,
                k,
                solution in names or outcome.rotation in names,
            )
            for label, outcome in labelled
            for k, solution in outcome.solutions.items()
        ]
        if not found:
            reasons = " ".join(f"{label}: {why}" for label, why in self.failures.items())
            fact = f"No rotation gave a solution. {reasons}"
            raise InputError(
                fact, "Choose other rotations, or " + FEWER_FACTORS + ".", option="rotations"
            )
        #: The index of the reference in `members`.
        self.first = next((k for k, one in enumerate(found) if one.solution is reference), 0)
        self.reference = lead = reference or found[0].solution
        self.variables, self.factors = lead.variables, lead.factors
        self.members = [
            one._replace(label=label, solution=self._aligned(one.solution))
            for one, label in zip(found, numbered([one.label for one in found]), strict=True)
        ]

    def _aligned(self, solution: SolutionRecord) -> SolutionRecord:
        if solution is self.reference:
            return solution
        solution = solution.with_drawing(self.reference.drawing)
        return solution.rearranged(solution.alignment_with(self.reference), self.factors)

    @property
    def labels(self) -> list[str]:
        return [one.label for one in self.members]

    @functools.cached_property
    def notes(self) -> tuple[RotwidgetsWarning, ...]:
        """A warning for each rotation that was left out, and then the solutions' own."""
        notes: list[RotwidgetsWarning] = [
            ConvergenceWarning(f"The rotation {label} failed, and is left out. {reason}")
            for label, reason in self.failures.items()
        ]
        for one in self.members:
            before = f"At local optimum {one.minimum}:" if one.minimum else ""
            notes += [with_context(note, before=before) for note in one.solution.own_notes]
        return tuple(notes)

    @property
    def undetermined(self) -> dict[Hashable, int]:
        """For each factor that is undetermined in any solution, the number of such solutions."""
        each = [one.solution.undetermined for one in self.members]
        return {name: n for name in self.factors if (n := sum(name in one for one in each))}

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(map(str, (*self.reference.require_fitted().notes, *self.notes))))

    def estimates(self, name: str) -> Array:
        """A block of each solution, along the first axis."""
        return np.array([one.solution.estimate(name) for one in self.members])

    def errors(self, name: str) -> Array:
        """The median standard error, over the solutions that have one. NaN if none has."""
        solutions = [one.solution for one in self.members if one.solution.has_errors]
        pays = is_large(self.reference.spread)
        errors = list(on_all_cores(lambda one: one.error(name), solutions, pays))
        if not errors:
            return np.full(self.reference.estimate(name).shape, np.nan)
        # A correlation that a rotation fixes at zero says nothing about sampling error.
        if self.reference.blocks[name].of_factor_correlations:
            errors = [one for one in errors if one.any()] or errors
        return np.median(errors, axis=0)

    def reach(self, name: str, level: float) -> Array:
        """Half the median length of the solutions' confidence intervals. NaN if none has any."""
        solutions = [one.solution for one in self.members if one.solution.has_errors]
        if not solutions:
            return self.errors(name)
        return np.median([np.ptp(one.interval(name, level), axis=0) for one in solutions], 0) / 2

    def contradicted(self, name: str) -> np.ndarray:
        """The entries whose standard error most solutions' draws contradict in one direction."""
        solutions = [one.solution for one in self.members if one.solution.has_errors]
        return np.abs(np.mean([one.contradictions(name) for one in solutions], axis=0)) >= 0.5

    def table(self, names: tuple[str, ...]) -> pd.DataFrame:
        """For each entry of these blocks its range over the solutions, and its standard error."""
        tables = []
        # An oblique solution, if there is one, lists the factor correlations.
        lister = max((one.solution for one in self.members), key=lambda one: one.rotation.oblique)
        for name in names:
            estimates = self.estimates(name)
            low, high = estimates.min(axis=0), estimates.max(axis=0)
            columns = {"median": np.median(estimates, axis=0), "lowest": low, "highest": high}
            columns |= {"range": high - low, "se": self.errors(name)}
            stacked = {key: values.ravel(order="F") for key, values in columns.items()}
            tables.append(lister.table((name,), stacked))
        return pd.concat([one for one in tables if len(one)] or tables[:1], ignore_index=True)

    def findings(self, level: float) -> pd.DataFrame:
        """`findings_of` the solutions that have standard errors."""
        self.reference.require_errors()
        return findings_of([one.solution for one in self.members if one.solution.has_errors], level)

    @functools.cached_property
    def shares(self) -> Array:
        """For each variable and factor, the share of solutions in which that is its main factor."""
        chosen = np.array([one.solution.main for one in self.members])
        return np.mean(chosen[..., None] == np.arange(len(self.factors)), axis=0)

    @functools.cached_property
    def main(self) -> np.ndarray:
        """The index of each variable's most frequent main factor. The reference breaks ties."""
        own = self.reference.main
        is_own = own[:, None] == np.arange(len(self.factors))
        return np.argmax(self.shares + is_own / (2 * len(self.members)), axis=1)

    @property
    def agreement(self) -> Array:
        return self.shares[np.arange(len(self.main)), self.main]

    def assignments(self) -> pd.DataFrame:
        others = np.where(self.main[:, None] == np.arange(len(self.factors)), 0.0, self.shares)
        rivals: list[Hashable] = [
            self.factors[row.argmax()] if row.any() else None for row in others
        ]
        columns = {
            "main_factor": [self.factors[k] for k in self.main],
            "agreement": self.agreement,
            "rival_factor": np.fromiter(rivals, object),
        }
        return pd.DataFrame(columns, index_of(self.variables))

    @functools.cached_property
    def distances(self) -> tuple[Array, Array]:
        """The largest and the root mean square difference of loadings, for each pair of solutions.

        Each pair is aligned as `compare` would align it.
        """
        loadings, parts = self.estimates("loadings"), self.reference.spread.values
        is_general = np.array([one.solution.is_general for one in self.members])
        largest, typical = np.zeros((2, len(loadings), len(loadings)))
        for k, one in enumerate(loadings[:-1]):
            later = loadings[k + 1 :]
            paired = is_general[k + 1 :, :, None] & is_general[k]
            differences = later @ alignment(later, one, parts, paired) - one
            largest[k, k + 1 :] = np.abs(differences).max(axis=(1, 2))
            typical[k, k + 1 :] = np.sqrt(np.mean(differences**2, axis=(1, 2)))
        return largest + largest.T, typical + typical.T
