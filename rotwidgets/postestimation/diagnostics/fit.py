"""The record behind `FitDiagnostics`: whether the data suit the model, and the residuals."""

import functools

import numpy as np
import pandas as pd

from ..._blas import one_thread
from ..._errors import InputError
from ..._typing import Array
from ...estimation.fit_statistics.statistics import sampling_adequacy
from ...inference.normality import Mardia, mardia
from ...models.definiteness import is_definite, require_definite
from ...moments.base import complete_moments, correlations_of
from ..solution.fit import FitRecord


class FitDiagnosticsRecord:
    """The checks of a fit. One that the data do not allow raises `InputError` when it is read."""

    def __init__(self, fit: FitRecord) -> None:
        self.fit, self.fitted, self.names = fit, fit.fitted, fit.fitted.names
        if self.fitted.sample is None:
            fact = "These checks need the data, and published loadings are not enough."
            raise InputError(fact, "Fit the rows or their matrix with rw.efa.")
        self.correlations, self._deviations = correlations_of(self.fitted.estimate.matrix)

    @property
    def determinant(self) -> float:
        return float(np.linalg.det(self.correlations))

    @functools.cached_property
    def _inverse(self) -> Array:
        require_definite(self.correlations, self.names)
        return np.linalg.inv(self.correlations)

    @functools.cached_property
    def adequacy(self) -> tuple[float, Array]:
        require_definite(self.correlations, self.names)
        return sampling_adequacy(self.correlations)

    @property
    def anti_image(self) -> Array:
        """The negated partial correlations, with each variable's adequacy on the diagonal."""
        matrix = correlations_of(self._inverse)[0]
        np.fill_diagonal(matrix, self.adequacy[1])
        return matrix

    @property
    def anti_image_covariances(self) -> Array:
        """Covariances of the residuals of each variable on all the others (Guttman, 1953)."""
        return self._inverse / np.outer(self._inverse.diagonal(), self._inverse.diagonal())

    @property
    def complete_rows(self) -> Array:
        cases = self.fitted.cases
        if cases is None:
            fact = "Mardia's tests need the rows, and the data are a matrix."
            raise InputError(fact, "Fit the raw data.", option="data")
        if cases.design is not None:
            raise InputError(
                "Mardia's tests assume independent rows that count equally, and these have case "
                "weights, clusters or strata. The standard errors do not assume normal data."
            )
        return cases.values[~np.isnan(cases.values).any(axis=1)]

    @functools.cached_property
    def normality(self) -> Mardia:
        rows = self.complete_rows
        if (
            len(rows) <= len(self.names) + 1
            or not np.ptp(rows, axis=0).all()
            or not is_definite(complete_moments(rows).matrix)
        ):
            raise InputError(
                "Mardia's tests need complete rows whose covariances have an inverse, and those of "
                f"these {len(rows):,} have none."
            )
        with one_thread:
            return mardia(rows)

    def residuals(self) -> pd.DataFrame:
        """The residual correlation of every pair of variables, the largest first."""
        left = self.fitted.residuals / np.outer(self._deviations, self._deviations)
        first, second = np.triu_indices(len(left), 1)
        order = np.argsort(-np.abs(left[first, second]), kind="stable")
        first, second = first[order], second[order]
        columns = {
            "first": [self.names[i] for i in first],
            "second": [self.names[i] for i in second],
            "observed": self.correlations[first, second],
            "reproduced": (self.correlations - left)[first, second],
            "residual": left[first, second],
        }
        return pd.DataFrame(columns)
