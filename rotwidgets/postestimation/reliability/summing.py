"""The items as they are summed, and the covariances that a factor model implies for them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ... import _checks, _limits
from ..._cures import propose
from ..._errors import InputError
from ..._typing import Array
from ...estimation.fitted import Fitted
from ...inference.binormal import density, step_covariances
from ...inference.dual import Quantity, diagonal, linear, row_products, smooth
from ...moments.sums import SumMoments
from .keys import Keys

#: The values of ``items=``.
ITEMS = ("raw", "standardized", "latent")
#: Above this ratio of standard deviations, the largest variables would dominate a raw sum.
_MOST_UNEVEN = 3

Parts = Mapping[str, Quantity]


def total(x: Quantity) -> Quantity:
    """The sum of a vector, as a vector of one entry."""
    return linear(lambda a: a.sum(axis=-1, keepdims=True), x)


def replicability(loadings: Quantity) -> Quantity:
    """Each factor's H, from standardized loadings (Hancock and Mueller, 2001).

    It is S / (1 + S), with S the sum of l^2 / (1 - l^2). A loading that reaches 1 makes it 1.
    """
    squares = smooth(
        lambda a: np.minimum(a**2, 1 - 1e-9), lambda a: 2 * a * (a**2 < 1 - 1e-9), loadings
    )
    odds = linear(lambda a: a.sum(axis=-2), squares / (1 - squares))
    return odds / (1 + odds)


def outer(x: Quantity) -> Quantity:
    return x[..., :, None] * x[..., None, :]


def _share_a_unit(fitted: Fitted) -> bool:
    """Whether there are raw data, with variables on scales alike enough to be summed directly."""
    if fitted.cases is None:
        return False
    ordinal, own = fitted.moments.ordinal, slice(len(fitted.variables))
    variances = fitted.moments.matrix.diagonal()[own]
    if any(ordinal):
        variances = np.nanvar(fitted.cases.values[:, own], axis=0)
    return all(ordinal) or bool(variances.max() <= _MOST_UNEVEN**2 * variances.min())


def kind_of(fitted: Fitted | None, items: str | None) -> str:
    """The value of ``items=``, checked or chosen."""
    is_ordinal = fitted is not None and any(fitted.moments.ordinal)
    is_standardized = fitted is None or fitted.spec.standardize
    if items is None:
        is_raw = fitted is not None and (not is_standardized or _share_a_unit(fitted))
        return "raw" if is_raw else "standardized"
    items = _checks.choice("items", items, ITEMS)
    if items == "latent" and not is_ordinal:
        fact = "Only ordinal items have latent responses."
        raise InputError(
            fact, "Leave out items, or fit with " + propose(ordinal=True) + ".", option="items"
        )
    has_units = fitted is not None and (
        fitted.cases is not None or np.abs(fitted.moments.matrix.diagonal() - 1).max() > 1e-6
    )
    if items == "raw" and is_standardized and not has_units:
        raise InputError(
            "The sum of raw items depends on their standard deviations, which are not known here.",
            "Fit the rows or their covariances, or leave out items.",
            option="items",
        )
    return items


class Summing:
    """How items enter a sum. `kind` is one of `ITEMS`.

    Ordinal answers are step functions of their latent responses, so that their covariances follow
    from the thresholds and the latent correlations (Green and Yang, 2009).

    Attributes
    ----------
    owners, cuts
        As in `SumMoments`.
    rescales
        Whether raw items are summed, though the fit is of standardized ones.
    has_sample
        False for published or bare loadings, whose items are known only through the model.
    """

    def __init__(self, fitted: Fitted | None, items: str | None) -> None:
        self.fitted, self.kind = fitted, kind_of(fitted, items)
        self.has_sample = fitted is not None and fitted.sample is not None
        self.rescales = fitted is not None and fitted.spec.standardize and self.kind == "raw"
        self.owners, self.cuts, rises = np.empty(0, np.intp), np.empty(0), np.empty(0)
        if fitted is not None and fitted.cases is not None and self.kind != "latent":
            for j in np.flatnonzero(fitted.moments.ordinal):
                column = fitted.cases.values[:, j]
                answers = np.unique(column[~np.isnan(column)])
                self.owners = np.append(self.owners, np.full(len(answers) - 1, j))
                self.cuts = np.append(self.cuts, answers[:-1])
                rises = np.append(rises, np.diff(answers))
        cure = 'Use items="latent", or fewer items.'
        _limits.check_memory("The pairs of thresholds", 8 * len(rises) ** 2, cure, option="items")
        self._rises = rises

    @property
    def needs_sample(self) -> bool:
        """Whether the model's covariances of the items depend on more than its estimates."""
        return self.rescales or bool(len(self.cuts))

    def moments_for(self, keys: Keys) -> SumMoments:
        assert self.fitted is not None
        signs = np.pad(keys.signs, ((0, len(self.fitted.names) - len(keys.signs)), (0, 0)))
        return SumMoments(self.kind == "latent", signs, self.kind != "raw", self.owners, self.cuts)

    def of(self, parts: Parts, places: np.ndarray, signs: Array) -> "Summed":
        own = np.flatnonzero(np.isin(self.owners, places))
        steps = (self.owners[own] == places[:, None]) * self._rises[own]
        cuts = parts["thresholds"][..., own] if len(own) else None
        return Summed(self, parts, places, signs, cuts, steps)


class SumCovariances(NamedTuple):
    """Each item's variance, and its covariance with the sum of all."""

    variances: Quantity
    with_sum: Quantity

    @property
    def variance(self) -> Quantity:
        return total(self.with_sum)

    @property
    def without_each(self) -> Quantity:
        """The variance of the sum of the other items."""
        return self.variance - 2 * self.with_sum + self.variances


class Summed:
    """The items of one scale, each times its sign, at given values of the parameters."""

    def __init__(
        self,
        summing: Summing,
        parts: Parts,
        places: np.ndarray,
        signs: Array,
        cuts: Quantity | None,
        steps: Array,
    ) -> None:
        self._cuts, self._steps = cuts, steps
        self._shared = summing.fitted and summing.fitted.model.residual_covariances(parts, places)
        self._loadings = loadings = parts["loadings"][..., places, :]
        implied = row_products(loadings, loadings) + parts["uniquenesses"][..., places]
        self._per_unit = implied**-0.5
        variances = parts["variances"][..., places] if summing.rescales else implied
        self._slopes = variances**0.5
        if cuts is not None:
            is_continuous = ~steps.any(axis=1)
            slopes = linear(lambda a: a @ steps.T, smooth(density, lambda z: -z * density(z), cuts))
            self._slopes = slopes + self._slopes * is_continuous
            variances = self._ordinal_variances() + variances * is_continuous
        weights = variances ** (0.0 if summing.kind == "raw" else -0.5) * signs
        self._weights, self._variances = weights, variances * weights * weights

    def _ordinal_variances(self) -> Quantity:
        from scipy.special import ndtr

        shares, products = smooth(ndtr, density, self._cuts), self._steps.T @ self._steps
        above = np.triu(products) + np.triu(products, 1)
        each = linear(lambda a: a @ above.T, 1 - shares) * shares
        return linear(lambda a: a @ (self._steps != 0).T, each)

    def explained(self, loadings: Quantity) -> SumCovariances:
        """The covariances that uncorrelated factors with these loadings explain."""
        latent = loadings * self._per_unit[..., None]
        if self._cuts is None:
            own = latent * (self._slopes * self._weights)[..., None]
            with_sum = own @ linear(lambda a: a.sum(axis=-2)[..., None], own)
            return SumCovariances(row_products(own, own), with_sum[..., 0])
        return self._of_correlations(latent @ latent.mT)

    def _of_correlations(self, latent: Quantity) -> SumCovariances:
        """The item covariances that these correlations of the latent responses imply."""
        covariances = latent * outer(self._slopes * self._weights)
        if self._cuts is not None:
            ordinal = step_covariances(latent, self._cuts, self._steps) * outer(self._weights)
            covariances = ordinal + covariances * ~outer(self._steps.any(axis=1))
        return SumCovariances(diagonal(covariances), linear(lambda a: a.sum(axis=-1), covariances))

    def modelled(self) -> tuple[SumCovariances, SumCovariances]:
        """The implied covariances of the true scores, and of the items with their residuals."""
        true = linked = self.explained(self._loadings)
        if self._shared is not None:
            common = self._loadings @ self._loadings.mT
            linked = self._of_correlations((common + self._shared) * outer(self._per_unit))
        return true, SumCovariances(
            self._variances, linked.with_sum - linked.variances + self._variances
        )
