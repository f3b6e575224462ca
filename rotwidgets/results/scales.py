"""`Reliability` and `Hierarchy`: how well sums of items measure."""

from collections.abc import Hashable

import pandas as pd

from .._cures import propose
from .._errors import InputError
from ..postestimation.reliability.hierarchy import HierarchyRecord
from ..postestimation.reliability.reliability import ReliabilityRecord
from ..postestimation.reliability.validity import ValidityRecord
from ..report import related
from ..report import scales as report
from ..report.summary import Summary
from ..report.table import Table
from ..report.wording import Labelling
from .base import Result, block

_SCALES = "A dict of each scale's variables, with 1 for each, or -1 if it is reversed."
_ITEMS = 'Whether the sum is of `"raw"`, `"standardized"` or `"latent"` items.'


class Reliability(Result[ReliabilityRecord]):
    """The reliability of each scale's sum score, from `Solution.reliability`.

    `tidy` lists `omega` and `alpha` with their confidence intervals, and the blocks by item if they
    are named. Scales of two items have no entries for dropping one.

    Examples
    --------
    >>> reliability = rw.efa(rw.datasets.physical8(), 2).rotate("varimax").reliability()
    >>> reliability.omega.round(2).tolist(), reliability.items
    ([0.95, 0.88], 'standardized')
    """

    def __init__(self, found: ReliabilityRecord) -> None:
        vars(self).update(_inside=found)

    alpha = block("alpha", "A series of Cronbach's alpha, by scale.")
    item_rest = block(
        "item_rest",
        "The corrected item-total correlations, by scale and item. Each is the item's correlation "
        "with the sum of the other items of its scale.",
    )
    omega_if_dropped = block(
        "omega_if_dropped",
        "Omega without each item, by scale and item. The model is not fitted again.",
    )
    alpha_if_dropped = block("alpha_if_dropped", "Alpha without each item, by scale and item.")
    scales = property(
        lambda self: self._inside.keys.by_variable(self._inside.variables), doc=_SCALES
    )
    items = property(lambda self: self._inside.summing.kind, doc=_ITEMS)

    @property
    def omega(self) -> pd.Series:
        """A series of McDonald's omega, by scale.

        It is the share of the sum's variance that all the factors explain. Principal components
        have none, since they would overstate it.
        """
        if not self._inside.has_omega:
            noun = self._inside.require_fitted().model.noun
            fact = f"Omega needs common factors: {noun}s would overstate it."
            raise InputError(fact, "Use " + propose("rw.efa", model="efa") + ", or report alpha.")
        return self._inside.labelled("omega", self._inside.estimate("omega"))

    def table(self, *, level: float = 0.95, digits: int = 2) -> Table:
        """Make an APA table of each scale's omega and alpha, with confidence intervals.

        Parameters
        ----------
        level : float
            The confidence level.
        digits : int
            The number of decimals.

        Returns
        -------
        Table
            It shows itself in a notebook, and can be saved for Word, HTML or LaTeX.

        Examples
        --------
        >>> solution = rw.efa(rw.datasets.physical8(), 2).rotate("varimax")
        >>> solution.reliability().table().to_frame().iloc[0].tolist()
        ['4', '.95', '[.94, .96]', '.95', '[.94, .96]']
        """
        return report.reliability_table(self._inside, level, digits)

    def summary(self, *, labels: Labelling = False) -> Summary:
        """Report the reliability of the scales, and what dropping each item would do.

        Parameters
        ----------
        labels : bool or dict
            True shows each item's wording, from `Sample.labels`, beside its name. A dict by
            variable gives wording of your own.

        Returns
        -------
        Summary
            Text that shows as tables in a notebook.

        Examples
        --------
        >>> solution = rw.efa(rw.datasets.physical8(), 2).rotate("varimax")
        >>> "sums of standardized items" in solution.reliability().summary()
        True
        """
        return report.of_reliability(self._inside, labels)

    def __repr__(self) -> str:
        return str(self.summary())


class Validity(Result[ValidityRecord]):
    """Convergent and discriminant validity, from `Solution.validity`.

    These are the average variance extracted (Fornell & Larcker, 1981) and the heterotrait-monotrait
    ratio (Henseler et al., 2015).

    An item counts for the factor on which it loads most, and is reversed where that is negative.

    References
    ----------
    Fornell, C., & Larcker, D. F. (1981). Evaluating structural equation models with unobservable
    variables and measurement error. *Journal of Marketing Research, 18*, 39–50.

    Henseler, J., Ringle, C. M., & Sarstedt, M. (2015). A new criterion for assessing discriminant
    validity in variance-based structural equation modeling. *Journal of the Academy of Marketing
    Science, 43*, 115–135.

    Examples
    --------
    >>> solution = rw.efa(rw.datasets.physical8(), 2).rotate("quartimin")
    >>> round(float(solution.validity().htmt.iloc[0, 1]), 2)
    0.49
    """

    def __init__(self, found: ValidityRecord) -> None:
        vars(self).update(_inside=found)

    ave = block("ave", "By factor, the mean squared standardized loading of its items.")
    htmt = block(
        "htmt",
        "For each pair of factors, the heterotrait-monotrait ratio. It is the size of the mean "
        "correlation between their items, over the geometric mean of those within each.",
    )

    def table(self, *, level: float = 0.95, digits: int = 2) -> Table:
        """Make an APA table of the AVE and the HTMT, with confidence intervals.

        Parameters
        ----------
        level : float
            The confidence level.
        digits : int
            The number of decimals.

        Returns
        -------
        Table

        Examples
        --------
        >>> solution = rw.efa(rw.datasets.physical8(), 2).rotate("quartimin")
        >>> list(solution.validity().table().to_frame())
        ['AVE', 'F1']
        """
        return related.validity_table(self._inside, level, digits)

    def summary(self) -> Summary:
        """Report the AVE and the HTMT, with their standard errors.

        Returns
        -------
        Summary
            Text that shows as tables in a notebook.

        Examples
        --------
        >>> "HTMT" in rw.efa(rw.datasets.physical8(), 2).rotate("quartimin").validity().summary()
        True
        """
        return related.of_validity(self._inside)

    def __repr__(self) -> str:
        return str(self.summary())


class Hierarchy(Result[HierarchyRecord]):
    """A general factor beside group factors, with omega hierarchical and related indices.

    It comes from `Solution.schmid_leiman` or `Solution.bifactor_indices`. The total score sums all
    items, reversed where they load negatively on the general factor. Scales of your own enter it
    with their keys, each reversed as a whole if it opposes that factor.

    Examples
    --------
    >>> hierarchy = rw.efa(rw.datasets.tests24(), 4).rotate("oblimin").schmid_leiman()
    >>> list(hierarchy.loadings.columns)
    ['general', 'F1', 'F2', 'F3', 'F4']
    """

    def __init__(self, found: HierarchyRecord) -> None:
        vars(self).update(_inside=found)

    loadings = block(
        "loadings",
        "The loadings of each variable (rows) on the general factor, and then on the group "
        "factors.",
    )
    second_order = block(
        "second_order", "After `schmid_leiman`, each factor's loading on the second-order factor."
    )
    omega_hierarchical = block(
        "omega_hierarchical",
        "The share of the total score's variance that the general factor explains, a number.",
    )
    omega_total = block(
        "omega_total",
        "The share of the total score's variance that all the factors explain, a number.",
    )
    ecv = block(
        "ecv",
        "The general factor's share of the common variance (explained common variance), a number.",
    )
    omega = block("omega", "By subscale, the share of its variance that all the factors explain.")
    omega_general = block(
        "omega_general", "By subscale, the share of its variance that the general factor explains."
    )
    omega_subscale = block(
        "omega_subscale",
        "By subscale, the share of its variance that its own group factor explains.",
    )
    item_ecv = block("item_ecv", "By item, the general factor's share of its common variance.")
    h = block(
        "h",
        "By factor, Hancock and Mueller's construct replicability H. It is the reliability of the "
        "best weighted sum of the items, from their standardized loadings.",
    )
    scales = property(
        lambda self: self._inside.keys.by_variable(self._inside.variables), doc=_SCALES
    )
    items = property(lambda self: self._inside.summing.kind, doc=_ITEMS)

    @property
    def puc(self) -> float:
        """The share of uncontaminated correlations, whose items are in no subscale together."""
        return self._inside.puc

    @property
    def reversed(self) -> list[Hashable]:
        """The variables that are reversed in the total score."""
        return report.reversed_in(self._inside.whole, self._inside.variables)

    def table(
        self, *, sort: bool = False, se: bool = True, digits: int = 2, labels: Labelling = True
    ) -> Table:
        """Make an APA table of the loadings and the indices.

        Parameters
        ----------
        sort, se, digits
            As for `Solution.table`.
        labels : bool or dict
            True shows each item's wording, from `Sample.labels`, beside its name. A dict by
            variable gives wording of your own.

        Returns
        -------
        Table
            It shows itself in a notebook, and can be saved for Word, HTML or LaTeX.

        Examples
        --------
        >>> hierarchy = rw.efa(rw.datasets.tests24(), 4).rotate("oblimin").schmid_leiman()
        >>> hierarchy.table(se=False).to_frame().loc["Omega hierarchical", "general"]
        '.65'
        """
        return report.hierarchy_table(self._inside, sort, se, digits, labels)

    def summary(self, *, labels: Labelling = False) -> Summary:
        """Report the indices and the loadings, with their standard errors.

        Parameters
        ----------
        labels : bool or dict
            True shows each item's wording, from `Sample.labels`, beside its name. A dict by
            variable gives wording of your own.

        Returns
        -------
        Summary
            Text that shows as tables in a notebook.

        Examples
        --------
        >>> hierarchy = rw.efa(rw.datasets.tests24(), 4).rotate("oblimin").schmid_leiman()
        >>> "Omega hierarchical" in hierarchy.summary()
        True
        """
        return report.of_hierarchy(self._inside, labels)

    def __repr__(self) -> str:
        return str(self.summary())
