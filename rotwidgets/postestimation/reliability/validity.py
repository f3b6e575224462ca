"""The record behind `Validity`: average variance extracted, and heterotrait-monotrait ratios."""

from collections.abc import Callable
from typing import NoReturn

import numpy as np

from ..._checks import listing
from ..._errors import InputError
from ...estimation.fitted import Fitted
from ...estimation.perturbation import Drawing
from ...estimation.refits import Draws
from ...inference.dual import Quantity, column_products, diagonal
from ...inference.spread import Spread
from ...moments.products import Products
from ...rotation.methods import Parts
from ..solution.block_set import BlockSet
from ..solution.blocks import Block
from ..solution.solution import SolutionRecord
from .keys import Keys, of_factors
from .reliability import usable_keys

#: The part that holds the sums of the keyed correlations within and between scales.
_SUMS = "between_scales"


class ValidityRecord(BlockSet):
    """Each item counts in one scale: that of its largest loading, among any that a key allows."""

    def __init__(self, solution: SolutionRecord) -> None:
        solution.require_separate("AVE and HTMT")
        if solution.require_fitted().sample is None or not solution.has_common_factors:
            fact = "AVE and HTMT are for a factor analysis of data or of their matrix."
            raise InputError(fact, "Use rw.cfa or rw.efa.")
        if solution.general is not None:
            fact = "In a bifactor model every item has two factors, so AVE and HTMT do not apply."
            raise InputError(fact, "Use bifactor_indices().")
        is_home = solution.home[:, None] == np.arange(len(solution.factors))
        self.keys, notes = usable_keys(
            Keys(solution.factors, of_factors(solution, None).signs * is_home)
        )
        self.solution = solution.extended(Products(_SUMS, self.keys.signs, self.keys.signs))
        super().__init__(self.solution.fitted, self.solution.spread, solution.notes + notes)
        self.own_notes = notes
        if (is_loose := self.spread.values[_SUMS].diagonal() <= self.keys.sizes).any():
            names = listing(self.keys.only(is_loose).names)
            fact = f"The items of {names} do not correlate on average."
            raise InputError(fact, "Check which items belong together, and their directions.")

    def extender(self) -> Callable[[Spread], Spread]:
        return self.solution.extender()

    def drawn(self, drawing: Drawing) -> Draws:
        return self.solution.drawn(drawing)

    def replica(self, fitted: Fitted, fresh_search: bool = False) -> NoReturn:
        raise InputError("AVE and HTMT cannot be simulated.")

    def define_blocks(self) -> dict[str, Block]:
        solution, names, sizes = self.solution, self.keys.names, self.keys.sizes
        places, others = (
            [solution.factors.index(name) for name in names],
            ~np.eye(len(names), dtype=bool),
        )
        signs = np.sign(self.spread.values[_SUMS]) * others

        def ave(s: Parts) -> Quantity:
            """Its items' mean squared standardized loading (Fornell and Larcker, 1981)."""
            own = (
                solution.blocks["loadings"].formula(s)[..., places] / self.deviations(s)[..., None]
            )
            return column_products(own * np.abs(self.keys.signs), own) / sizes

        def htmt(s: Parts) -> Quantity:
            """The mean correlation between two scales' items, over the geometric mean of the mean
            correlations within them (Henseler, Ringle and Sarstedt, 2015).
            """
            scales = ((diagonal(s[_SUMS]) - sizes) * (sizes / (sizes - 1))) ** -0.5
            return s[_SUMS] * (scales[..., None] * scales[..., None, :]) * signs + ~others

        return {
            "ave": Block(ave, names, bounds=(0.0, np.inf)),
            "htmt": Block(htmt, names, names, free=others, bounds=(0.0, np.inf)),
        }
