"""The record behind `SolutionDiagnostics`: item complexity, factor determinacy and H."""

from collections.abc import Callable
from typing import NoReturn

import numpy as np

from ..._errors import InputError, RotwidgetsWarning
from ...estimation.fitted import Fitted
from ...estimation.perturbation import Drawing
from ...estimation.refits import Draws
from ...inference.dual import Quantity, column_products, inverse, row_products
from ...inference.spread import Spread
from ..reliability.summing import replicability
from ..solution.block_set import BlockSet
from ..solution.blocks import Block
from ..solution.draws import TOO_OFTEN
from ..solution.solution import SolutionRecord


class SolutionDiagnosticsRecord(BlockSet):
    def __init__(self, solution: SolutionRecord) -> None:
        solution.require_unit_variances()
        super().__init__(solution.fitted, solution.spread, solution.notes)
        self.solution = solution

    def extender(self) -> Callable[[Spread], Spread]:
        return self.solution.extender()

    def drawn(self, drawing: Drawing) -> Draws:
        return self.solution.drawn(drawing)

    def interval_warnings(self, often: float = TOO_OFTEN) -> tuple[RotwidgetsWarning, ...]:
        return self.solution.with_drawing(self.drawing).interval_warnings(often)

    def replica(self, fitted: Fitted, fresh_search: bool = False) -> NoReturn:
        raise InputError("Diagnostics cannot be simulated.")

    def define_blocks(self) -> dict[str, Block]:
        solution = self.solution
        variables, factors = solution.variables, solution.factors

        def complexity(s: Quantity) -> Quantity:
            """Hofmann's (1978) number of factors that an item needs, for unit-variance factors."""
            squares = solution.blocks["loadings"].formula(s) ** 2
            squares = (
                squares * column_products(s["rotation_matrix"], s["rotation_matrix"])[..., None, :]
            )
            total = row_products(squares, np.ones(squares.shape[-2:]))
            return (total**2 + 1e-150) / (row_products(squares, squares) + 1e-150)

        def determinacy(s: Quantity) -> Quantity:
            """A factor's multiple correlation with the variables, under the model.

            Given the variables, the unrotated factors have covariance inverse(I + A' Theta^-1 A).
            """
            rotation_matrix = s["rotation_matrix"]
            information = solution.model.common_information(s)
            left = inverse(information + np.eye(len(factors))) @ rotation_matrix
            return (
                1
                - column_products(rotation_matrix, left)
                / column_products(rotation_matrix, rotation_matrix)
            ) ** 0.5

        def h(s: Quantity) -> Quantity:
            variances = row_products(s["loadings"], s["loadings"]) + s["uniquenesses"]
            spreads = column_products(s["rotation_matrix"], s["rotation_matrix"]) ** 0.5
            pattern = solution.blocks["loadings"].formula(s) * spreads[..., None, :]
            return replicability(pattern * (variances**-0.5)[..., None])

        # A complexity is at least 1, so that a test against zero would say nothing.
        untested, bounds = tuple(range(len(variables))), (1.0, len(factors))
        blocks = {"complexity": Block(complexity, variables, untested=untested, bounds=bounds)}
        if solution.has_common_factors:
            blocks["determinacy"] = Block(determinacy, factors, correlation=True, bounds=(0.0, 1.0))
            blocks["h"] = Block(h, factors, correlation=True, bounds=(0.0, 1.0))
        return blocks
