"""`FitDiagnostics` and `SolutionDiagnostics`: the checks that go with a factor analysis."""

import pandas as pd

from .. import _checks
from .._inside import Public
from .._typing import Array
from ..analysis.blocks import index_of
from ..analysis.clarity import Clarity
from ..analysis.diagnostics import Checked
from ..report import diagnostics as report
from ..report.summary import Summary
from ..report.wording import Labelling
from .base import Result, block


class FitDiagnostics(Public[Checked]):
    """Checks of the data and of the residuals, from `Fit.diagnostics`.

    They are of the correlations that were analysed. One that the data do not allow raises
    `InputError` with the reason, which `summary` gives in its place.

    Examples
    --------
    >>> diagnostics = rw.efa(rw.datasets.physical8(), 2).diagnostics()
    >>> round(diagnostics.kmo, 2), round(diagnostics.determinant, 5)
    (0.85, 0.00097)
    """

    def __init__(self, checked: Checked) -> None:
        self._inside = checked

    def _square(self, values: Array) -> pd.DataFrame:
        return pd.DataFrame(values, index_of(self._inside.names), index_of(self._inside.names))

    @property
    def kmo(self) -> float:
        """The Kaiser-Meyer-Olkin measure of sampling adequacy."""
        return self._inside.adequacy[0]

    @property
    def item_kmo(self) -> pd.Series:
        """The same for each variable, also called its MSA."""
        names = index_of(self._inside.names)
        return pd.Series(self._inside.adequacy[1], names, name="item_kmo", copy=True)

    @property
    def anti_image(self) -> pd.DataFrame:
        """The partial correlations with their signs reversed, and `item_kmo` on the diagonal."""
        return self._square(self._inside.anti_image)

    @property
    def anti_image_covariances(self) -> pd.DataFrame:
        """The same as covariances. The diagonal is 1 less the squared multiple correlations."""
        return self._square(self._inside.anti_image_covariances)

    @property
    def determinant(self) -> float:
        """That of the correlation matrix."""
        return self._inside.determinant

    @property
    def mardia(self) -> pd.Series:
        """Mardia's skewness and kurtosis with their tests, and `n_obs`: the complete rows."""
        values = self._inside.normality._asdict() | {"n_obs": len(self._inside.complete_rows)}
        return pd.Series(values, dtype=float, name="mardia")

    def largest_residuals(self, n: int = 10) -> pd.DataFrame:
        """The `n` pairs of variables whose correlations the model reproduces worst.

        Examples
        --------
        >>> rw.efa(rw.datasets.physical8(), 2).diagnostics().largest_residuals(1).round(2)
              first       second  observed  reproduced  residual
        0  arm.span  chest.width      0.42        0.37      0.04
        """
        return self._inside.residuals().head(_checks.whole("n", n))

    def summary(self, *, labels: Labelling = False) -> Summary:
        """A report of all the checks, as text or HTML. `labels` is as in `Solution.table`.

        Examples
        --------
        >>> "KMO = 0.845" in rw.efa(rw.datasets.physical8(), 2).diagnostics().summary()
        True
        """
        return report.of_fit(self._inside, labels)

    def _repr_html_(self) -> str:
        return self.summary().to_html()

    def __repr__(self) -> str:
        return str(self.summary())


class SolutionDiagnostics(Result[Clarity]):
    """The items' complexity and the factors' determinacy, from `Solution.diagnostics`.

    Examples
    --------
    >>> rw.efa(rw.datasets.physical8(), 2).rotate("varimax").diagnostics().blocks
    ('complexity', 'determinacy')
    """

    def __init__(self, clarity: Clarity) -> None:
        vars(self).update(_inside=clarity)

    complexity = block("complexity", "Hofmann's index: on how many factors a variable loads.")
    determinacy = block("determinacy", "A factor's correlation with its best possible scores.")

    def summary(self, *, labels: Labelling = False) -> Summary:
        """A report of both, as text or HTML. `labels` is as in `Solution.table`.

        Examples
        --------
        >>> solution = rw.efa(rw.datasets.physical8(), 2).rotate("varimax")
        >>> "mean complexity" in solution.diagnostics().summary()
        True
        """
        return report.of_solution(self._inside, labels)

    def __repr__(self) -> str:
        return str(self.summary())
