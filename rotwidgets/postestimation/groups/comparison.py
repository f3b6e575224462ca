"""The joint distribution of two groups' solutions."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from ..._errors import InputError, RotwidgetsWarning
from ..._typing import Array
from ...estimation.fitted import Fitted
from ...estimation.perturbation import Drawing
from ...estimation.refits import Draws
from ...inference import intervals, quadratic
from ...inference.dual import Quantity
from ...inference.spread import Arrays, Spread
from ..comparison.comparison import SIDES, TwoSolutions
from ..solution.blocks import Block, index_of
from ..solution.draws import TOO_OFTEN
from ..solution.formulas import ROUNDING, congruence_of
from ..solution.related import MEANS, RELATED
from ..solution.solution import SolutionRecord
from .groups import by_group
from .joint import CORRELATIONS


def kept(solution: SolutionRecord) -> list[str]:
    """The blocks of each solution that a comparison of groups keeps."""
    return [name for name in ("loadings", "phi", CORRELATIONS, *RELATED) if name in solution.blocks]


def _by_side(each: Sequence[Arrays]) -> Arrays:
    return {
        f"{side}.{name}": one
        for side, own in zip(SIDES, each, strict=True)
        for name, one in own.items()
    }


class GroupComparisonRecord(TwoSolutions):
    """The record behind a `GroupComparison`. Its spread holds each side's rotated blocks.

    `cov_factors` are each side's part of one joint covariance factor of those blocks. `sides_drawn`
    gives each side's Monte Carlo draws of them.
    """

    def __init__(
        self,
        names: tuple[Hashable, Hashable],
        solutions: tuple[SolutionRecord, SolutionRecord],
        cov_factors: Sequence[Arrays],
        notes: tuple[RotwidgetsWarning, ...],
        df: float,
        sides_drawn: Callable[[Drawing], list[Draws]],
    ) -> None:
        values = _by_side([{name: one.estimate(name) for name in kept(one)} for one in solutions])
        super().__init__(*solutions, Spread(values, _by_side(cov_factors)), notes)
        self.names, self._df, self._sides_drawn = names, df, sides_drawn

    @property
    def df(self) -> float:
        return self._df

    @property
    def sides(self) -> tuple[str, str]:
        return str(self.names[0]), str(self.names[1])

    @property
    def subject(self) -> str:
        are_numbers = all(one.replace(".", "").isdigit() for one in self.sides)
        return "The solutions for {}{} and {}".format("groups " * are_numbers, *self.sides)

    def deviations(self, parts: Mapping[str, Quantity]) -> Array:
        """Pooled SDs, taken as known: their sampling error is small beside a difference's."""
        each = [one.deviations(one.spread.values) ** 2 for one in (self.first, self.second)]
        return np.sqrt(np.mean(each, axis=0))

    def define_blocks(self) -> dict[str, Block]:
        def difference(name: str, **changes: Any) -> Block:
            own = self.first.blocks[name]
            return replace(
                own, formula=lambda s: s[f"first.{name}"] - s[f"second.{name}"], **changes
            )

        def congruence(s: Quantity) -> Quantity:
            first, second = s["first.loadings"], s["second.loadings"]
            return congruence_of((first, second), (first, first), (second, second))

        sizes = np.linalg.norm(self.first.spread.values["loadings"], axis=1, keepdims=True)
        unbounded = -np.inf, np.inf
        blocks = {
            "difference": difference("loadings", negligible=ROUNDING * sizes, bounds=unbounded),
            "phi_difference": difference("phi", correlation=False),
            "congruence": Block(congruence, (*self.first.factors, "overall"), correlation=True),
        }
        for name in kept(self.first)[2:]:
            blocks[f"{name}_difference"] = difference(name, correlation=False, bounds=unbounded)
        if MEANS in self.first.blocks:
            own = blocks[f"{MEANS}_difference"]
            blocks[f"{MEANS}_difference"] = Block(
                lambda s: own.formula(s)[..., 0, :], self.first.factors
            )
        for side, solution in zip(SIDES, (self.first, self.second), strict=True):
            for name in kept(solution):
                key = f"{side}.{name}"
                blocks[key] = replace(solution.blocks[name], formula=lambda s, key=key: s[key])  # type: ignore[misc]
        return blocks

    def replica(self, fitted: Fitted, fresh_search: bool = False) -> NoReturn:
        raise InputError("A comparison of groups cannot be simulated.")

    def pseudo_values(self, blocks: object) -> NoReturn:
        raise InputError("Pseudo-values belong to one group.", "Ask its solution for them.")

    def drawn(self, drawing: Drawing) -> Draws:
        each = self._sides_drawn(drawing)
        values, lead = self.spread.values, each[0]
        refitted = _by_side([one.refitted.draws for one in each])
        linear = _by_side([one.linear.draws for one in each if one.linear])
        return Draws(
            Spread(values, refitted, lead.refitted.replicates),
            Spread(values, linear),
            lead.n_drawn,
            4 / max(sum(1 / one.df for one in each), 1e-300),  # Welch's df, for equal variances.
        )

    def interval_warnings(self, often: float = TOO_OFTEN) -> tuple[RotwidgetsWarning, ...]:
        sides = zip(self.names, (self.first, self.second), strict=True)
        return by_group({group: one.interval_warnings(often) for group, one in sides})

    def by_variable(self, level: float) -> pd.DataFrame:
        """The distance test of each variable's loadings, with Holm's adjustment."""
        differences: Array = self.estimate("difference")
        cov_factor, n_variables = self.cov_factor("difference"), len(differences)
        parts = (slice(i, None, n_variables) for i in range(n_variables))
        tests = [
            quadratic.distance_test(row * self.linear_share(part), cov_factor[:, part], self.df)
            for part, row in zip(parts, differences, strict=True)
        ]
        p_values = np.array([one.p_value for one in tests])
        places = np.abs(differences).argmax(axis=1)
        adjusted = intervals.adjusted(p_values, "holm")
        columns = {
            "factor": [self.first.factors[k] for k in places],
            "difference": differences[np.arange(n_variables), places],
            "p_value": p_values,
            "p_adjusted": adjusted,
            "differs": adjusted < 1 - level,
        }
        return pd.DataFrame(columns, index_of(self.first.variables))
