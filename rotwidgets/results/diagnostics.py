"""`FitDiagnostics` and `SolutionDiagnostics`: the checks that go with a factor analysis."""

import pandas as pd

from .. import _checks
from .._inside import Public
from .._typing import Array
from ..postestimation.diagnostics.fit import FitDiagnosticsRecord
from ..postestimation.diagnostics.solution import SolutionDiagnosticsRecord
from ..postestimation.solution.blocks import index_of
from ..report import diagnostics as report
from ..report.summary import Summary
from ..report.wording import Labelling
from .base import Result, block


class FitDiagnostics(Public[FitDiagnosticsRecord]):
    """Checks of the data and of the residuals, from `Fit.diagnostics`.

    They are of the correlations that were analysed. One that the data do not allow raises
    `InputError` with the reason, which `summary` gives in its place. The KMO is that of Kaiser and
    Rice (1974), and the tests of multivariate normality are those of Mardia (1970).

    References
    ----------
    Kaiser, H. F., & Rice, J. (1974). Little Jiffy, Mark IV. *Educational and Psychological
    Measurement, 34*, 111–117.

    Mardia, K. V. (1970). Measures of multivariate skewness and kurtosis with applications.
    *Biometrika, 57*, 519–530.

    Examples
    --------
    >>> diagnostics = rw.efa(rw.datasets.physical8(), 2).diagnostics()
    >>> round(diagnostics.kmo, 2), round(diagnostics.determinant, 5)
    (0.85, 0.00097)
    """

    def __init__(self, record: FitDiagnosticsRecord) -> None:
        self._inside = record

    def _square(self, values: Array) -> pd.DataFrame:
        return pd.DataFrame(values, index_of(self._inside.names), index_of(self._inside.names))

    @property
    def kmo(self) -> float:
        """The Kaiser-Meyer-Olkin (KMO) measure of sampling adequacy."""
        return self._inside.adequacy[0]

    @property
    def item_kmo(self) -> pd.Series:
        """A series of each variable's own KMO, also called its MSA."""
        names = index_of(self._inside.names)
        return pd.Series(self._inside.adequacy[1], names, name="item_kmo", copy=True)

    @property
    def anti_image(self) -> pd.DataFrame:
        """The anti-image correlation matrix.

        It holds the partial correlations with their signs reversed, and `item_kmo` on the diagonal.
        """
        return self._square(self._inside.anti_image)

    @property
    def anti_image_covariances(self) -> pd.DataFrame:
        """The anti-image covariance matrix.

        Its diagonal is 1 less the squared multiple correlations.
        """
        return self._square(self._inside.anti_image_covariances)

    @property
    def determinant(self) -> float:
        """The determinant of the correlation matrix."""
        return self._inside.determinant

    @property
    def mardia(self) -> pd.Series:
        """A series of Mardia's tests of multivariate normality.

        It has `skewness` with `skewness_chi_square`, `skewness_df` and `skewness_p_value`;
        `kurtosis` with `kurtosis_z` and `kurtosis_p_value`; and `n_obs`, the number of complete
        rows that they are from.
        """
        values = self._inside.normality._asdict() | {"n_obs": len(self._inside.complete_rows)}
        return pd.Series(values, dtype=float, name="mardia")

    def largest_residuals(self, n: int = 10) -> pd.DataFrame:
        """List the pairs of variables whose correlations the model reproduces worst.

        Parameters
        ----------
        n : int
            The number of pairs.

        Returns
        -------
        DataFrame
            A row for each pair, worst first: the `first` and `second` variable, their `observed`
            and `reproduced` correlation, and the `residual`.

        Examples
        --------
        >>> rw.efa(rw.datasets.physical8(), 2).diagnostics().largest_residuals(1).round(2)
              first       second  observed  reproduced  residual
        0  arm.span  chest.width      0.42        0.37      0.04
        """
        return self._inside.residuals().head(_checks.whole("n", n))

    def summary(self, *, labels: Labelling = False) -> Summary:
        """Report all the checks.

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
        >>> "KMO = .845" in rw.efa(rw.datasets.physical8(), 2).diagnostics().summary()
        True
        """
        return report.of_fit(self._inside, labels)

    def _repr_html_(self) -> str:
        return self.summary().to_html()

    def __repr__(self) -> str:
        return str(self.summary())


class SolutionDiagnostics(Result[SolutionDiagnosticsRecord]):
    """The items' complexity and the factors' determinacy and H, from `Solution.diagnostics`.

    Complexity is the index of Hofmann (1978), and H that of Hancock and Mueller (2001).

    References
    ----------
    Hancock, G. R., & Mueller, R. O. (2001). Rethinking construct reliability within latent variable
    systems. In R. Cudeck, S. du Toit, & D. Sörbom (Eds.), *Structural equation modeling: Present
    and future* (pp. 195–216). Scientific Software International.

    Hofmann, R. J. (1978). Complexity and simplicity as objective indices descriptive of factor
    solutions. *Multivariate Behavioral Research, 13*, 247–250.

    Examples
    --------
    >>> rw.efa(rw.datasets.physical8(), 2).rotate("varimax").diagnostics().blocks
    ('complexity', 'determinacy', 'h')
    """

    def __init__(self, record: SolutionDiagnosticsRecord) -> None:
        vars(self).update(_inside=record)

    complexity = block(
        "complexity",
        "By variable, on how many factors it loads. It is 1 for a variable that loads on one, and "
        "2 for one that loads equally on two.",
    )
    determinacy = block(
        "determinacy",
        "By factor, its correlation with its regression scores. Only common factors have it.",
    )
    h = block(
        "h",
        "By factor, Hancock and Mueller's construct replicability H. It is the reliability of the "
        "best weighted sum of the items, from their standardized loadings. Only common factors "
        "have it.",
    )

    def summary(self, *, labels: Labelling = False) -> Summary:
        """Report complexity, determinacy and H, with their standard errors.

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
        >>> "mean complexity" in solution.diagnostics().summary()
        True
        """
        return report.of_solution(self._inside, labels)

    def __repr__(self) -> str:
        return str(self.summary())
