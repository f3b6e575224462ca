"""Tests of the difference between two solutions, such as two rotations (Ogasawara, 2000)."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ..._cures import propose
from ..._errors import InputError, RotwidgetsWarning
from ..._typing import Array
from ...estimation.fitted import Fitted
from ...estimation.perturbation import Drawing
from ...estimation.refits import Draws, in_common
from ...inference import quadratic
from ...inference.reach import linear_share
from ...inference.spread import Spread
from ..solution.block_set import BlockSet
from ..solution.blocks import Block, index_of
from ..solution.draws import TOO_OFTEN
from ..solution.formulas import ROUNDING, comparison_blocks
from ..solution.related import RELATED
from ..solution.solution import SolutionRecord

TESTS, SIDES = ("distance", "wald"), ("first", "second")


def _strength(test: quadratic.Test) -> tuple[float, float]:
    return test.p_value, -test.statistic


def _difference(first: Block, second: Block) -> Block:
    return Block(
        lambda s: first.formula(s) - second.formula(s),
        first.rows,
        first.columns,
        free=first.free,
        negligible=ROUNDING,
        bias_share=1.0,
    )


def _joined(first: Spread, second: Spread) -> Spread:
    """One spread with both rotation matrices, over the replicates that both kept."""
    if first.replicates is not None and second.replicates is not None:
        first, second = in_common([first, second])
    values, draws = dict(first.values), dict(first.draws)
    values["first"], values["second"] = (
        values.pop("rotation_matrix"),
        second.values["rotation_matrix"],
    )
    if draws:
        draws["first"], draws["second"] = (
            draws.pop("rotation_matrix"),
            second.draws["rotation_matrix"],
        )
    return Spread(values, draws, first.replicates)


def require_rotatable(n_factors: int) -> None:
    if n_factors < 2:
        raise InputError(
            "With one factor there is nothing to rotate: all rotations have the same loadings.",
            "Fit two or more factors to compare rotations.",
            option="n_factors",
        )


class TwoSolutions(BlockSet):
    """The base of comparisons: two solutions, the block "difference", and its tests."""

    def __init__(
        self,
        first: SolutionRecord,
        second: SolutionRecord,
        spread: Spread,
        notes: tuple[RotwidgetsWarning, ...],
    ) -> None:
        super().__init__(first.fitted, spread, notes)
        self.first, self.second = first, second

    @property
    def sides(self) -> tuple[str, str]:
        """The labels of the two solutions."""
        return self.first.rotation.label, self.second.rotation.label

    @property
    def subject(self) -> str:
        """The subject of a sentence about both solutions."""
        return "The two solutions"

    @property
    def main_blocks(self) -> tuple[str, ...]:
        return "first.loadings", "second.loadings"

    @property
    def is_matched(self) -> bool:
        """Whether the second solution's factors are in the order that best matches the first."""
        return bool(np.diagonal(self.second.alignment_with(self.first)).all())

    def take_drawing(self, drawing: Drawing | None) -> None:
        super().take_drawing(drawing)
        self.first, self.second = (one.with_drawing(drawing) for one in (self.first, self.second))

    @property
    def with_rival_optima(self) -> list[str]:
        """The names of the rotations with local optima that the confidence intervals ignore."""
        sides = () if self.is_drawn else (self.first, self.second)
        return list(dict.fromkeys(one.rotation.name for one in sides if one.has_rival_optima))

    def require_comparable(self) -> None:
        """Raise `InputError` if the two solutions cannot differ."""

    def test(self, method: str, factor: int | None) -> quadratic.Test:
        """The test of one factor, or of all."""
        return self.once(method, str(factor), lambda: self._run_test(method, factor))

    def tests(self, method: str) -> list[quadratic.Test]:
        """The test of each factor, and then of all."""
        return [self.test(method, factor) for factor in (*range(len(self.first.factors)), None)]

    def test_table(self, method: str) -> pd.DataFrame:
        return pd.DataFrame(self.tests(method), index_of((*self.first.factors, "overall")))

    def linear_share(self, part: slice = slice(None)) -> float:
        """`reach.linear_share` for a slice of the differences, stacked column by column."""
        if not self.is_drawn:
            return 1.0
        moves, linear = self.once("moves", "", self._stacked_moves)
        length = np.linalg.norm(self.estimate("difference").ravel(order="F")[part])
        return linear_share(float(length), moves[:, part], linear[:, part])

    def _stacked_moves(self) -> tuple[Array, Array]:
        """The stacked `moves`. A bootstrap's covariance factor serves as the linear ones."""
        own, (moves, linear) = self.blocks["difference"], self.moves("difference")
        if linear is None:
            return own.stacked(moves), self.cov_factor("difference") * np.sqrt(
                self.spread.n_draws - 1
            )
        return own.stacked(moves), own.stacked(linear)

    def _run_test(self, method: str, factor: int | None) -> quadratic.Test:
        n_variables, n_factors = self.estimate("difference").shape
        if factor is None and method == "wald":
            least = min((self.test(method, k) for k in range(n_factors)), key=_strength)
            return least._replace(p_value=min(n_factors * least.p_value, 1.0))
        part = slice(None)
        if factor is not None:
            part = slice(factor * n_variables, (factor + 1) * n_variables)
        z = self.once("z", "", lambda: self.z("difference").ravel(order="F"))
        if not z[part].any():
            return quadratic.NO_DIFFERENCE
        difference = self.estimate("difference").ravel(order="F")[part]
        cov_factor = self.cov_factor("difference")[:, part]
        if method == "distance":
            share = self.linear_share(part)
            test = quadratic.distance_test(share * difference, cov_factor, self.df)
            return test._replace(statistic=test.statistic / share**2)
        units = np.sqrt(self.first.estimate("communalities") + self.first.estimate("uniquenesses"))
        return quadratic.wald_test(difference / units, cov_factor / units, self.df)


class ComparisonRecord(TwoSolutions):
    """The record behind a `Comparison`. Its spread has the matrices "first" and "second"."""

    def __init__(self, first: SolutionRecord, second: SolutionRecord) -> None:
        spread = _joined(first.spread, second.spread)
        if spread.replicates is not None and spread.n_draws < 2:
            fact = "The two rotations share no bootstrap samples."
            raise InputError(
                fact,
                "Use " + propose("a larger n_boot", "more replicates", n_boot=...) + ".",
                option="n_boot",
            )
        super().__init__(first, second, spread, first.notes + second.own_notes)

    def define_blocks(self) -> dict[str, Block]:
        first, second = self.first, self.second
        own = comparison_blocks(
            self.spread,
            (first.rotation.oblique, second.rotation.oblique),
            first.variables,
            (first.factors, second.factors),
        )
        for key, solution in (("first", first), ("second", second)):
            own |= {f"{key}.{name}": part for name, part in solution.blocks_under(key).items()}
        for name in filter(first.blocks.__contains__, RELATED):
            own[f"{name}_difference"] = _difference(*(own[f"{side}.{name}"] for side in SIDES))
        return own

    @property
    def tidy_blocks(self) -> tuple[str, ...]:
        shown = ("", "loadings", "phi", "cross_loadings", *RELATED)
        return tuple(name for name in self.blocks if name.partition(".")[2] in shown)

    def require_comparable(self) -> None:
        require_rotatable(len(self.first.factors))

    def extender(self) -> Callable[[Spread], Spread]:
        first, second = self.first.extender("first"), self.second.extender("second")
        return lambda spread: second(first(spread))

    def replica(self, fitted: Fitted, fresh_search: bool = False) -> "ComparisonRecord":
        return ComparisonRecord(
            self.first.replica(fitted, fresh_search), self.second.replica(fitted, fresh_search)
        )

    def drawn(self, drawing: Drawing) -> Draws:
        """Monte Carlo draws in which both solutions rotate the same unrotated draws."""
        first, second = self.first.drawn(drawing), self.second.drawn(drawing)
        linear = first.linear and second.linear and _joined(first.linear, second.linear)
        return first._replace(refitted=_joined(first.refitted, second.refitted), linear=linear)

    def interval_warnings(self, often: float = TOO_OFTEN) -> tuple[RotwidgetsWarning, ...]:
        sides = (one.with_drawing(self.drawing) for one in (self.first, self.second))
        return tuple(
            {str(note): note for one in sides for note in one.interval_warnings(often)}.values()
        )
