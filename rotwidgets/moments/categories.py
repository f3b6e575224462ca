"""The categories of ordinal variables, and their thresholds on a latent normal scale."""

import numpy as np

from .. import _core
from .._checks import listing
from .._errors import DataWarning, InputError
from .._limits import check_memory
from .._typing import Array, Labels
from .base import weights_or_ones

MAX_CATEGORIES = 25
#: A cell of a 2 x 2 table with fewer cases than this is thin.
FEW_CASES = 5


class Categories:
    """Ordinal columns, coded for the compiled core.

    A variable's categories are its distinct values, in order. With K of them it owns K + 1
    consecutive slots, the last for a missing value. Threshold t is the normal quantile of the share
    F_t of the variable's n observed cases that lie below it, so its derivative in the weight of a
    case is (1[the case lies below] - F_t) / (n phi(threshold)).

    Attributes
    ----------
    slots
        The slot of each value, (rows, variables).
    offsets
        Each variable's first slot, and then the number of slots.
    owner
        The variable of each slot.
    edges
        For each slot the threshold below it. A huge number stands for infinity.
    counts, n_cases
        The weighted and the unweighted number of cases in each slot.
    scores
        The latent mean within each slot, rescaled so that the mean product of two variables'
        scores is near their latent correlation.
    """

    def __init__(
        self, values: Array, columns: list[int], names: Labels, weights: Array | None = None
    ) -> None:
        self.weights = weights_or_ones(weights, len(values))
        self.names = tuple(names[j] for j in columns)
        self.slots = np.empty((len(values), len(columns)), np.intc)
        self.offsets = np.zeros(len(columns) + 1, np.intc)
        self._levels, counts, n_cases = [], [], []
        for j, column in enumerate(columns):
            observed = np.ascontiguousarray(values[:, column])
            levels = np.unique(observed[~np.isnan(observed)])
            codes = np.searchsorted(levels, observed)  # NaN sorts last
            self.slots[:, j] = codes + self.offsets[j]
            self.offsets[j + 1] = self.offsets[j] + len(levels) + 1
            self._levels.append(levels[: MAX_CATEGORIES + 1].copy())
            counts.append(np.bincount(codes, weights, len(levels) + 1)[: MAX_CATEGORIES + 1])
            n_cases.append(np.bincount(codes, None, len(levels) + 1)[: MAX_CATEGORIES + 1])
        self._refuse_continuous()
        check_memory(
            "The cross-tables of the ordinal variables",
            int(self.offsets[-1]) ** 2,
            "Use fewer variables, or treat those with many categories as continuous.",
            option="ordinal",
        )
        self.owner = np.repeat(np.arange(len(columns)), np.diff(self.offsets))
        self.counts, self.n_cases = np.concatenate(counts), np.concatenate(n_cases)
        edges, scores, self._edge_slopes = zip(*(_cut(count[:-1]) for count in counts), strict=True)
        self.edges, self.scores = np.concatenate(edges), np.concatenate(scores)

    def span(self, j: int) -> slice:
        """The slots of variable j."""
        return slice(self.offsets[j], self.offsets[j + 1])

    def thresholds(self, j: int) -> Array:
        """The finite thresholds of variable j."""
        return self.edges[self.span(j)][1:-1].copy()

    def through_thresholds(self, slopes: Array) -> Array:
        """Convert derivatives in each slot's threshold to those in the weight of a case in it."""
        return np.vstack(
            [in_weight @ slopes[self.span(j)] for j, in_weight in enumerate(self._edge_slopes)]
        )

    def toward_thresholds(self, weights: Array) -> Array:
        """The change in each slot's threshold, if a case in each slot gains so much weight."""
        return np.vstack(
            [in_weight.T @ weights[self.span(j)] for j, in_weight in enumerate(self._edge_slopes)]
        )

    def notes(self) -> tuple[DataWarning, ...]:
        """A warning about categories that look like imputed values."""
        imputed = []
        for j, (name, levels) in enumerate(zip(self.names, self._levels, strict=True)):
            counts = self.n_cases[self.span(j)][:-1]
            whole = levels % 1 == 0
            if (
                (levels % 0.5 != 0).any()
                and whole.sum() > 1
                and counts[whole].mean() > (counts[~whole].mean())
            ):
                imputed.append(name)
        if not imputed:
            return ()
        fact = (
            f"These ordinal variables have fractions among whole numbers: {listing(imputed)}. Each "
            "distinct value counts as a category."
        )
        cure = "If the fractions were filled in for missing answers, make them missing again."
        return (DataWarning(fact, cure),)

    def _refuse_continuous(self) -> None:
        many = np.flatnonzero(np.diff(self.offsets) - 1 > MAX_CATEGORIES)
        if len(many):
            some = len(many) < len(self.names)
            cure = "list only the others in ordinal=[...]" if some else "use ordinal=False"
            raise InputError(
                f"These variables have more than {MAX_CATEGORIES} distinct values, too many for "
                f"ordinal items: {listing((self.names[j] for j in many), len(many))}.",
                f"To treat them as continuous, {cure}.",
                option="ordinal",
            )


def _cut(counts: np.ndarray) -> tuple[Array, Array, Array]:
    """One variable's edges, scores, and derivatives [slot of the case, edge] in a case's weight."""
    from scipy.special import ndtri

    total = counts.sum()
    below = np.cumsum(counts)[:-1] / total
    thresholds = ndtri(below)
    density = np.exp(-(thresholds**2) / 2) / np.sqrt(2 * np.pi)
    slopes = np.zeros((len(counts) + 1, len(counts) + 1))
    lies_below = np.arange(len(counts))[:, None] <= np.arange(len(below))
    slopes[:-1, 1:-1] = (lies_below - below) / (total * density)
    means = (np.append(0, density) - np.append(density, 0)) * total / counts
    scores = np.append(means * total / (counts @ means**2), 0)
    far = _core.POLYCHORIC_FAR
    return np.concatenate([[-far], thresholds, [far]]), scores, slopes
