"""`ConstrainedModel`: a model with constraints, as its paper states it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._blas import one_thread
from ..._errors import InputError
from ..._typing import Array
from ...inference import augmented
from ..solution.blocks import entry_index

Entries = tuple[tuple[Hashable, Hashable, Hashable], ...]


@dataclass(frozen=True)
class EstimatingEquations:
    """The least-squares Hessian, and a function that gives the cases' scores, if there are any."""

    hessian: Array
    scores: Callable[[], Array] | None
    index: pd.Index | None = None


@dataclass(frozen=True, repr=False, eq=False)
class ConstrainedModel:
    """A rotated solution as a model with constraints, for teaching and checking.

    It comes from the `constrained_model()` of a solution or a comparison, and reaches the standard
    errors by the route of Jennrich (1973), Ogasawara (2000) or Gu et al. (2024). Parameters and
    constraints are labelled by (block, row, column), as in `Solution.acov`.

    References
    ----------
    Gu, F., Jarukasemthawee, S., Pisitsungkagarn, K., & van Dam, Y. K. (2024). Infinitesimal
    jackknife estimates of standard errors for rotated estimates of redundancy analysis:
    Applications to two real examples. *Psychometrika*. https://doi.org/10.1017/psy.2024.8

    Jennrich, R. I. (1973). *Simplified formulas for standard errors in maximum likelihood factor
    analysis* (Research Bulletin 73-40). Educational Testing Service.

    Ogasawara, H. (2000). Asymptotic correlations between rotated solutions in factor analysis.
    *Behaviormetrika, 27*.

    Examples
    --------
    >>> solution = rw.efa(rw.datasets.physical8(), 2, se="information").rotate("varimax")
    >>> model = solution.constrained_model()
    >>> model
    <ConstrainedModel: Jennrich (1973), 24 parameters, 1 constraints>
    >>> np.allclose(model.acov.iloc[:16, :16], solution.acov("loadings"))
    True
    """

    _source: str
    _names: Entries
    _values: Array
    _constraint_names: Entries
    _constraints: Array
    _jacobian: Array
    _information: Array
    _equations: EstimatingEquations | None = None
    _by_jackknife: bool = False

    def _frame(self, values: Array, rows: Entries, columns: Entries) -> pd.DataFrame:
        return pd.DataFrame(values, entry_index(rows), entry_index(columns), copy=True)

    @property
    def parameters(self) -> pd.Series:
        """The estimates of the free parameters."""
        return pd.Series(self._values, entry_index(self._names), name="estimate", copy=True)

    @property
    def constraints(self) -> pd.Series:
        """The values of the constraints at the estimates, which are zero but for rounding."""
        return pd.Series(self._constraints, entry_index(self._constraint_names), copy=True)

    @property
    def information(self) -> pd.DataFrame:
        """The sample's expected information matrix, with n = N − 1. It is singular by itself."""
        return self._frame(self._information, self._names, self._names)

    @property
    def constraint_jacobian(self) -> pd.DataFrame:
        """The derivative of each constraint (rows) in each parameter."""
        return self._frame(self._jacobian, self._constraint_names, self._names)

    @property
    def augmented_information(self) -> pd.DataFrame:
        """The `information`, bordered by the `constraint_jacobian`.

        See Jennrich (1973, equation 9) and Ogasawara (2000, equation 6).
        """
        names = self._names + self._constraint_names
        return self._frame(augmented.bordered(self._information, self._jacobian), names, names)

    @property
    def acov(self) -> pd.DataFrame:
        """The asymptotic covariance matrix of the parameters.

        It is the upper left of the inverse of `augmented_information`, which assumes normal data.
        For `rda` with robust (infinitesimal jackknife) standard errors it is the covariance of
        `pseudo_values` over N instead (Gu et al., 2024, equation 26).
        """
        if self._by_jackknife:
            values = self.pseudo_values.to_numpy()
            return self._frame(np.cov(values.T) / len(values), self._names, self._names)
        return self._inverted(augmented.direct_inverse)

    @property
    def partitioned_acov(self) -> pd.DataFrame:
        """The normal-theory `acov`, by the smaller inverses of Ogasawara (2000, equation 42)."""
        return self._inverted(augmented.partitioned_inverse)

    def _inverted(self, invert: Callable[[Array, Array], Array]) -> pd.DataFrame:
        with one_thread:
            return self._frame(invert(self._information, self._jacobian), self._names, self._names)

    def _estimating(self) -> tuple[EstimatingEquations, Array]:
        if self._equations is None:
            raise InputError(
                "Estimating equations belong to the model of rw.rda.", "Use .information."
            )
        return self._equations, np.vstack([self._equations.hessian, self._jacobian])

    @property
    def estimating_jacobian(self) -> pd.DataFrame:
        """For `rda`, the least-squares Hessian on top of `constraint_jacobian`.

        See Gu et al. (2024, equation 23). The residuals are those of the standardized variables.
        """
        return self._frame(self._estimating()[1], self._names + self._constraint_names, self._names)

    @property
    def pseudo_values(self) -> pd.DataFrame:
        """For `rda`, each case's influence on each parameter (Gu et al., 2024, equation 25)."""
        equations, jacobian = self._estimating()
        if equations.scores is None:
            raise InputError(
                "These pseudo-values need complete, continuous raw data, not a matrix."
            )
        with one_thread:
            values = augmented.solve_by_qr(jacobian, equations.scores())
        return pd.DataFrame(values, equations.index, entry_index(self._names))

    def __repr__(self) -> str:
        size = f"{len(self._names)} parameters, {len(self._constraint_names)} constraints"
        return f"<ConstrainedModel: {self._source}, {size}>"
