"""A multivariate regression in orthonormal coordinates, and the hypotheses about it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._typing import Array

#: A direction of unit length counts as zero if less than this is left of it.
_LOST = 1e-6
#: Statistics that differ by less than this share are tied.
TIED = 1e-9


def orthonormal(vectors: Array, sizes: Array, beyond: Array | None = None) -> Array:
    """A basis of what `vectors` add to the orthonormal `beyond`. `sizes` set the rank's scale."""
    vectors = vectors / np.maximum(sizes, 1e-300)
    if beyond is not None:
        vectors = vectors - beyond @ (beyond.T @ vectors)
    axes, lengths, _ = np.linalg.svd(vectors, full_matrices=False)
    return axes[:, lengths > _LOST]


class Hypothesis(NamedTuple):
    """That the `tested` directions add nothing to the `reduced` ones. All are orthonormal.

    With a `variate`, counted from 0, it is that no more than so many variates are needed. It then
    concerns the responses' axes from that one on.
    """

    reduced: Array
    tested: Array
    variate: int | None = None


class ReducedFit(NamedTuple):
    """The residuals of a reduced model.

    Attributes
    ----------
    kept
        The responses that they are of.
    fitted
        The coordinates of the fitted values. None if those are zero.
    whitening
        For canonical correlation, the matrix that makes the residuals uncorrelated.
    total
        Their sum of squares, before that.
    """

    kept: slice
    fitted: Array | None
    whitening: Array | None
    total: float

    def of(self, slopes: Array, overlaps: Array) -> Array:
        """Any vectors' products with them, from those with the responses and with the basis."""
        slopes = slopes[..., self.kept]
        if self.fitted is not None:
            stacked = overlaps.reshape(-1, len(self.fitted)) @ self.fitted
            slopes = slopes - stacked.reshape(slopes.shape)
        return slopes if self.whitening is None else slopes @ self.whitening


@dataclass(frozen=True)
class Regression:
    """Responses, less the covariates, on an orthonormal basis of covariates and predictors.

    The basis has the covariates' directions first, and then the variates. The responses are on the
    variates' axes, and uncorrelated if `is_canonical`. No statistic depends on either choice.

    Attributes
    ----------
    inputs, sizes
        The coordinates of the inputs, in columns, and the lengths that set their scale.
    slopes, products
        The coordinates of the responses, and the responses' own sums of products.
    """

    inputs: Array
    sizes: Array
    slopes: Array
    products: Array
    n_given: int
    is_canonical: bool

    @classmethod
    def of(
        cls,
        inputs: Array,
        sizes: Array,
        slopes: Array,
        products: Array,
        covariates: Array,
        is_canonical: bool,
    ) -> tuple["Regression", Array, Array]:
        """From any orthonormal basis. Also the matrices that turn that basis, and the responses."""
        given = orthonormal(inputs @ covariates, sizes @ np.abs(covariates))
        rest = orthonormal(np.eye(len(inputs)), np.ones(len(inputs)), given)
        taken = given.T @ slopes
        products, across = products - taken.T @ taken, np.eye(len(products))
        if is_canonical:
            units = np.sqrt(products.diagonal())
            variances, axes = np.linalg.eigh(products / np.outer(units, units))
            kept = variances > _LOST**2
            across = axes[:, kept] / np.sqrt(variances[kept]) / units[:, None]
        left, _, right = np.linalg.svd(rest.T @ slopes @ across)
        turn, across = np.hstack([given, rest @ left]), across @ right.T
        slopes, n_given = turn.T @ slopes @ across, given.shape[1]
        slopes[:n_given] = 0.0
        products = across.T @ products @ across
        return cls(turn.T @ inputs, sizes, slopes, products, n_given, is_canonical), turn, across

    def _basis(self, span: Array, beyond: Array) -> Array:
        return orthonormal(self.inputs @ span, self.sizes @ np.abs(span), beyond)

    def adding(self, tested: Array, others: Array) -> Hypothesis:
        """The hypothesis about some combinations of the inputs, given `others` and covariates."""
        given = np.eye(len(self.inputs), self.n_given)
        reduced = np.hstack([given, self._basis(others, given)])
        return Hypothesis(reduced, self._basis(tested, reduced))

    def variate(self, k: int) -> Hypothesis:
        every, is_left = np.eye(len(self.inputs)), k < self.slopes.shape[1]
        cut = self.n_given + k if is_left else len(every)
        return Hypothesis(every[:, :cut], every[:, cut:], k)

    def is_plain(self, hypothesis: Hypothesis) -> bool:
        """Whether the responses are already the residuals of its reduced model."""
        return hypothesis.variate is not None or hypothesis.reduced.shape[1] == self.n_given

    def residuals(self, hypothesis: Hypothesis) -> ReducedFit:
        kept, reduced, whitening = slice(hypothesis.variate, None), hypothesis.reduced, None
        fitted = reduced @ (reduced.T @ self.slopes[:, kept])
        products = self.products[kept, kept] - fitted.T @ fitted
        if self.is_canonical:
            sizes, axes = np.linalg.eigh(products)
            whitening = axes / np.sqrt(np.maximum(sizes, _LOST**2))
        is_plain = self.is_plain(hypothesis)
        return ReducedFit(kept, None if is_plain else fitted, whitening, float(products.trace()))

    def size(self, hypothesis: Hypothesis, effects: Array) -> Array:
        """The sum of squares of each of a stack, or for a redundancy variate its largest part."""
        if hypothesis.variate is None or self.is_canonical:
            return squares(effects)
        effects = effects if effects.shape[1] <= effects.shape[2] else effects.mT
        return np.linalg.eigvalsh(effects @ effects.mT)[:, -1]

    def wilks(self, hypothesis: Hypothesis) -> float:
        slopes = self.residuals(hypothesis).of(self.slopes, np.eye(len(self.slopes)))
        return float(np.exp(-log_wilks(slopes, hypothesis.tested)))

    def explained(self, hypothesis: Hypothesis) -> float:
        """The sum of squares of the tested directions, or that of one variate."""
        each = np.sum((hypothesis.tested.T @ self.slopes) ** 2, axis=1)
        return float(each[: None if hypothesis.variate is None else 1].sum())

    @property
    def unexplained(self) -> float:
        return max(float(self.products.trace() - np.vdot(self.slopes, self.slopes)), 0.0)


def squares(stack: Array) -> Array:
    """The sum of squares of each matrix."""
    return np.einsum("kij,kij->k", stack, stack)


def log_wilks(slopes: Array, tested: Array) -> Array:
    """Minus the log of Wilks's lambda, from the coordinates of uncorrelated unit responses."""
    effects = tested.T @ slopes
    if slopes.shape[-1] <= slopes.shape[-2]:
        left = np.eye(slopes.shape[-1]) - slopes.mT @ slopes
        restricted = left + effects.mT @ effects
    else:
        others = slopes - tested @ effects
        left, restricted = (np.eye(len(tested)) - one @ one.mT for one in (slopes, others))
    return np.linalg.slogdet(restricted)[1] - np.linalg.slogdet(left)[1]


def rao(wilks: float, n_responses: int, df: int, residual_df: int) -> tuple[float, int, float]:
    """The F approximation to Wilks's lambda (Rao, 1951), and its two degrees of freedom."""
    both, spread = n_responses * df, n_responses**2 + df**2
    power = np.sqrt((both**2 - 4) / (spread - 5)) if spread > 5 else 1.0
    lower = power * (residual_df - (n_responses - df + 1) / 2) - (both - 2) / 2
    return (wilks ** (-1 / power) - 1) * lower / both, both, lower
