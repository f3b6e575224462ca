"""`Reliability` and `Hierarchy`: how well sums of items measure."""

from collections.abc import Hashable

import pandas as pd

from .._errors import InputError
from ..analysis.scales.hierarchy import Hierarchical
from ..analysis.scales.reliability import Reliabilities
from ..report import scales as report
from ..report.summary import Summary
from ..report.table import Table
from ..report.wording import Labelling
from .base import Result, block

_SCALES = "Each scale's variables, with -1 for those that are reversed: what ``scales`` takes."
_ITEMS = """What was summed: "raw", "standardized" or "latent" items."""


class Reliability(Result[Reliabilities]):
    """The reliability of the sum of each scale's items, from `Solution.reliability`.

    `tidy` lists omega and alpha, and the blocks by item if they are named. Scales of two items have
    no entries for dropping one.

    Examples
    --------
    >>> reliability = rw.efa(rw.datasets.physical8(), 2).rotate("varimax").reliability()
    >>> reliability.omega.round(2).tolist(), reliability.items
    ([0.95, 0.88], 'standardized')
    """

    def __init__(self, found: Reliabilities) -> None:
        vars(self).update(_inside=found)

    alpha = block("alpha", "Cronbach's alpha, by scale.")
    item_rest = block("item_rest", "Each item's correlation with the sum of its scale's others.")
    omega_if_dropped = block("omega_if_dropped", "Omega without each item, under the same model.")
    alpha_if_dropped = block("alpha_if_dropped", "Alpha without each item.")
    scales = property(
        lambda self: self._inside.keys.by_variable(self._inside.variables), doc=_SCALES
    )
    items = property(lambda self: self._inside.summing.kind, doc=_ITEMS)

    @property
    def omega(self) -> pd.Series:
        """McDonald's omega, by scale: the share of the sum's variance that the factors explain."""
        if not self._inside.has_omega:
            noun = self._inside.require_fitted().model.noun
            fact = f"Omega needs common factors: {noun}s would overstate it."
            raise InputError(fact, "Use rw.efa, or report alpha.")
        return self._inside.labelled("omega", self._inside.estimate("omega"))

    def table(self, *, level: float = 0.95, digits: int = 2) -> Table:
        """Omega and alpha with their confidence intervals, as an APA table.

        Examples
        --------
        >>> solution = rw.efa(rw.datasets.physical8(), 2).rotate("varimax")
        >>> solution.reliability().table().to_frame().iloc[0].tolist()
        ['4', '.95', '[.95, .96]', '.95', '[.94, .96]']
        """
        return report.reliability_table(self._inside, level, digits)

    def summary(self, *, labels: Labelling = False) -> Summary:
        """A report of the scales and their items. `labels` is as in `Solution.table`.

        Examples
        --------
        >>> solution = rw.efa(rw.datasets.physical8(), 2).rotate("varimax")
        >>> "sums of standardized items" in solution.reliability().summary()
        True
        """
        return report.of_reliability(self._inside, labels)

    def __repr__(self) -> str:
        return str(self.summary())


class Hierarchy(Result[Hierarchical]):
    """A general factor beside group factors: `Solution.schmid_leiman` and `bifactor_indices`.

    The total score sums all items, reversed where they load negatively on the general factor.
    Scales of your own enter it with their keys, each turned as a whole toward that factor.

    Examples
    --------
    >>> hierarchy = rw.efa(rw.datasets.tests24(), 4).rotate("oblimin").schmid_leiman()
    >>> list(hierarchy.loadings.columns)
    ['general', 'F1', 'F2', 'F3', 'F4']
    """

    def __init__(self, found: Hierarchical) -> None:
        vars(self).update(_inside=found)

    loadings = block("loadings", "On the general factor, and then on the group factors.")
    second_order = block("second_order", "Schmid-Leiman: each factor's loading on the general one.")
    omega_hierarchical = block(
        "omega_hierarchical", "The general factor's share of the total score."
    )
    omega_total = block("omega_total", "All factors' share of the total score's variance.")
    ecv = block("ecv", "Explained common variance: the general factor's share of all common.")
    omega = block("omega", "By subscale, all factors' share of its variance.")
    omega_general = block("omega_general", "By subscale, the general factor's share.")
    omega_subscale = block("omega_subscale", "By subscale, the share of its own group factor.")
    item_ecv = block("item_ecv", "By item, the general factor's share of its common variance.")
    scales = property(
        lambda self: self._inside.keys.by_variable(self._inside.variables), doc=_SCALES
    )
    items = property(lambda self: self._inside.summing.kind, doc=_ITEMS)

    @property
    def reversed(self) -> list[Hashable]:
        """The variables that are reversed in the total score."""
        return report.reversed_in(self._inside.whole, self._inside.variables)

    def table(
        self, *, sort: bool = False, se: bool = True, digits: int = 2, labels: Labelling = True
    ) -> Table:
        """The loadings and the indices as an APA table. The options are those of `Solution.table`.

        Examples
        --------
        >>> hierarchy = rw.efa(rw.datasets.tests24(), 4).rotate("oblimin").schmid_leiman()
        >>> hierarchy.table(se=False).to_frame().loc["Omega hierarchical", "general"]
        '.65'
        """
        return report.hierarchy_table(self._inside, sort, se, digits, labels)

    def summary(self, *, labels: Labelling = False) -> Summary:
        """A report of the indices and the loadings. `labels` is as in `Solution.table`.

        Examples
        --------
        >>> hierarchy = rw.efa(rw.datasets.tests24(), 4).rotate("oblimin").schmid_leiman()
        >>> "Omega hierarchical" in hierarchy.summary()
        True
        """
        return report.of_hierarchy(self._inside, labels)

    def __repr__(self) -> str:
        return str(self.summary())
