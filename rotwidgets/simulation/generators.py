"""Samples from a fitted model: normal or not, cut into categories, and with missing values."""

from dataclasses import dataclass

import numpy as np

from .. import _checks
from .._cures import propose
from .._errors import InputError
from .._typing import Array
from ..estimation.fitted import Fitted
from ..estimation.specification import n_standardized
from ..inference.collinearity import ZERO


@dataclass(frozen=True)
class Component:
    """A distribution with mean 0, variance 1, and a given skewness and kurtosis.

    It is Fleishman's (1978) cubic of a normal variable where one exists, as in Qu, Liu and Zhang
    (2020). Elsewhere it is a normal variable plus one with three values, which can match any
    moments that a continuous distribution can have.
    """

    skewness: float
    kurtosis: float
    cubic: tuple[float, float, float] | None

    @classmethod
    def matching(cls, skewness: float, kurtosis: float) -> "Component":
        return cls(skewness, kurtosis, _fleishman(skewness, kurtosis - 3))

    def draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> Array:
        z = rng.standard_normal(shape)
        if self.cubic is not None:
            b, c, d = self.cubic
            return -c + z * (b + z * (c + z * d))
        share, values, chances = self._lumps()
        return np.sqrt(1 - share) * z + np.sqrt(share) * rng.choice(values, shape, p=chances)

    def _lumps(self) -> tuple[float, Array, Array]:
        """The three-valued part's share of the variance, its values and their probabilities."""
        rest = 0.5
        while True:  # Cumulants add, so a smaller share needs more extreme ones.
            third = self.skewness / (1 - rest) ** 1.5
            fourth = 3 + (self.kurtosis - 3) / (1 - rest) ** 2
            if fourth > third**2 + 1:
                break
            rest /= 2
        reach = np.sqrt(fourth - 0.75 * third**2)
        high, low = third / 2 + reach, third / 2 - reach
        chances = np.array([1 / (2 * reach * high), -1 / (2 * reach * low)])
        return 1 - rest, np.array([high, low, 0.0]), np.append(chances, 1 - chances.sum())


def _fleishman(skewness: float, excess: float) -> tuple[float, float, float] | None:
    from scipy.optimize import root

    def misses(coefficients: Array) -> list[float]:
        b, c, d = coefficients
        fourth = b * d + c**2 * (1 + b**2 + 28 * b * d)
        fourth += d**2 * (12 + 48 * b * d + 141 * c**2 + 225 * d**2)
        return [
            b**2 + 6 * b * d + 2 * c**2 + 15 * d**2 - 1,
            2 * c * (b**2 + 24 * b * d + 105 * d**2 + 2) - skewness,
            24 * fourth - excess,
        ]

    b, c, d = root(misses, [1.0, 0.0, 0.0], tol=1e-13).x
    return (b, c, d) if np.abs(misses(np.array([b, c, d]))).max() < 1e-9 else None


def component_for(
    n_variables: int, skewness: float | None, kurtosis: float | None
) -> Component | None:
    """Independent components whose mixtures have this Mardia skewness and kurtosis.

    With p components of skewness g and kurtosis k these are p g^2 and p k + p (p - 1), whatever
    the mixing matrix. None stands for normal data.
    """
    if skewness is None and kurtosis is None:
        return None
    p = n_variables
    skewness = 0.0 if skewness is None else _checks.real("skewness", skewness, 0, 1e6)
    kurtosis = p * (p + 2) if kurtosis is None else _checks.real("kurtosis", kurtosis, 0, 1e9)
    if kurtosis <= (skewness + p**2) * (1 + 1e-9):
        raise InputError(
            f"A Mardia kurtosis of {kurtosis:g} is impossible for {p} independent components with "
            f"a skewness of {skewness:g}: it must be above {skewness + p**2:g}. Normal data have "
            f"skewness 0 and kurtosis {p * (p + 2)}.",
            option="kurtosis",
        )
    return Component.matching(np.sqrt(skewness / p), kurtosis / p - (p - 1))


def _singular_mixing(matrix: Array, component: Component | None) -> Array:
    """A square root of a matrix that has no Cholesky factor."""
    deviations = np.sqrt(matrix.diagonal())
    eigenvalues, vectors = np.linalg.eigh(matrix / np.outer(deviations, deviations))
    if eigenvalues[0] < -ZERO:
        raise InputError(
            "The fitted matrix is not positive definite, so no data can be drawn from it.",
            "To check the standard errors of raw data, fit again with "
            + propose(se="bootstrap")
            + ".",
            option="se",
        )
    if component is not None:
        raise InputError(
            "The fitted matrix is singular, so its data have no Mardia skewness or kurtosis.",
            "Leave out skewness and kurtosis.",
            option="skewness",
        )
    return deviations[:, None] * vectors * np.sqrt(np.where(eigenvalues > ZERO, eigenvalues, 0.0))


@dataclass(frozen=True)
class Population:
    """The model-based population from which a simulation draws its rows.

    `missing_cells` holds the patterns of missing values to copy.
    """

    mixing: Array
    component: Component | None
    thresholds: tuple[Array | None, ...]
    missing_cells: np.ndarray | None

    assumption = (
        "The fitted model is taken to be exactly true, so this cannot show what misfit does to "
        "the standard errors."
    )

    @classmethod
    def of(cls, fitted: Fitted, component: Component | None) -> "Population":
        moments = fitted.moments
        if component is not None and moments.thresholds is not None:
            raise InputError(
                "Ordinal items are drawn by cutting normal variables at their thresholds.",
                "Leave out skewness and kurtosis.",
                option="skewness",
            )
        try:
            mixing = np.linalg.cholesky(fitted.estimate.implied)
        except np.linalg.LinAlgError:
            mixing = _singular_mixing(fitted.estimate.implied, component)
        # A uniqueness at its bound can leave a variance above 1.
        standardized = mixing[: n_standardized(fitted.spec)]
        standardized /= np.linalg.norm(standardized, axis=1, keepdims=True)
        missing_cells = np.isnan(np.empty(0) if moments.values is None else moments.values)
        return cls(
            mixing,
            component,
            moments.thresholds or (),
            missing_cells if missing_cells.any() else None,
        )

    @property
    def description(self) -> str:
        p, own = len(self.mixing), self.component
        words = "normal"
        if own is not None:
            words = f"skewness {p * own.skewness**2:g}, kurtosis {p * (own.kurtosis + p - 1):g}"
        if self.thresholds:
            words += ", cut into categories"
        words += "" if self.missing_cells is None else ", with values missing at random"
        return f"drawn from the fitted model: {words}"

    def draw(self, rng: np.random.Generator, n_obs: int) -> Array:
        shape = n_obs, len(self.mixing)
        parts = self.component.draw(rng, shape) if self.component else rng.standard_normal(shape)
        rows = parts @ self.mixing.T
        for j, thresholds in enumerate(self.thresholds):
            if thresholds is not None:
                rows[:, j] = np.searchsorted(thresholds, rows[:, j])
        if self.missing_cells is not None:
            rows[self.missing_cells[rng.integers(len(self.missing_cells), size=n_obs)]] = np.nan
        return rows
