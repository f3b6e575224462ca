"""`Stability`: how much of a solution another sample would give again."""

from typing import Any, ClassVar

import pandas as pd

from .._inside import Public
from ..postestimation.intervals.stability import StabilityRecord
from ..report import stability as report
from ..report.summary import Summary
from ..report.wording import Labelling


class Stability(Public[StabilityRecord], pd.DataFrame):
    """How much of a solution another sample would give again, from `Solution.stability`.

    It is a data frame with a row for each variable. `main_factor` is the factor of the variable's
    largest loading, and `share` how often another sample would put it there. `rival_factor` takes
    it most often otherwise, in `rival_share` of the draws; it is missing if none does. Any
    selection, and what its method `copy` gives, is a plain data frame.

    Examples
    --------
    >>> stability = rw.efa(rw.datasets.physical8(), 2).rotate("quartimin").stability()
    >>> stability[["main_factor", "share"]].head(2)
             main_factor  share
    height            F1    1.0
    arm.span          F1    1.0
    """

    _metadata: ClassVar[list[str]] = ["_inside"]

    def __init__(self, found: StabilityRecord) -> None:
        pd.DataFrame.__init__(self, report.items_table(found))
        self._inside = found

    def __deepcopy__(self, memo: Any = None) -> "Stability":
        made = Stability(self._inside)
        pd.DataFrame.__init__(made, self.copy())  # With any change that the user has made.
        return made

    __copy__ = __deepcopy__

    @property
    def _constructor(self) -> Any:
        return pd.DataFrame

    @property
    def factors(self) -> pd.DataFrame:
        """A data frame of how closely another sample would give each factor (rows) again.

        `congruence` is the median of Tucker's coefficient between the draws and the reported
        factor, and 5% of the draws are below `congruence_lower`. `determined` is False if over a
        fifth are below 0.85. `coverage` is the share of draws
        within the standard confidence intervals of its loadings, on average, and `least_coverage`
        that for its worst loading.
        """
        return report.factors_table(self._inside)

    @property
    def other_optimum(self) -> float:
        """The share of draws in which another local optimum of the rotation is the best.

        It is NaN if none was sought: for a solution from one start, from `Solution.minimum`, or of
        groups with an `agreement` between 0 and 1.
        """
        return self._inside.other_optimum

    @property
    def too_narrow(self) -> bool:
        """Whether the standard confidence intervals of the loadings are too narrow.

        They are if any Monte Carlo confidence interval reaches over a third further. Tables mark
        that loading's standard error.
        """
        return self._inside.is_too_narrow

    @property
    def warnings(self) -> tuple[str, ...]:
        """The text of each warning about the draws."""
        return tuple(map(str, self._inside.notes))

    def summary(self, *, labels: Labelling = False) -> Summary:
        """Report the stability of the variables, the factors and the rotation's optimum.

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
        >>> solution = rw.efa(rw.datasets.physical8(), 2).rotate("quartimin")
        >>> "Every variable keeps its main factor" in solution.stability().summary()
        True
        """
        return report.summary(self._inside, labels)

    def _repr_html_(self) -> str | None:
        """The summary, unless the user has since changed the frame."""
        if self.equals(report.items_table(self._inside)):
            return self.summary().to_html()
        return super()._repr_html_()
