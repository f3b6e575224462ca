"""The rows that are analysed, and how they were sampled."""

import functools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._errors import InputError
from .._progress import steps
from .._typing import Array
from ..inference.linearization import cov_factor_of, is_short, sum_of_products
from .design import Design


def with_unit_mean(weights: Array) -> Array:
    weights = weights / weights.max()
    return weights / weights.mean()


@dataclass(frozen=True, eq=False)
class Cases:
    """The rows of a sample. Without a `design` they are independent, and count once each.

    All that depends on the sampling design is here: the covariance of a mean over the sample, its
    degrees of freedom, and how to draw from it.

    Attributes
    ----------
    values
        A row for each case, with NaN for the missing values that were kept.
    index
        The rows' labels. None for rows that are not the user's, such as simulated ones.
    weights
        Sampling weights: positive, and with a mean of 1.
    places
        The rows' positions in the user's data, if some rows were left out.
    """

    values: Array
    index: pd.Index | None = None
    weights: Array | None = None
    design: Design | None = None
    places: np.ndarray | None = None

    @property
    def n_rows(self) -> int:
        return len(self.values)

    @property
    def positions(self) -> np.ndarray:
        """The rows' positions in the user's data."""
        return np.arange(self.n_rows) if self.places is None else self.places

    @functools.cached_property
    def has_missing(self) -> bool:
        return bool(np.isnan(self.values.sum()))

    @property
    def are_exchangeable(self) -> bool:
        """Whether the rows of a stratum are alike: in no clusters, and with equal weights."""
        design, weights = self.units, self.weights
        is_clustered = design.clusters is not None and design.n_units < self.n_rows
        return not is_clustered and (weights is None or not np.ptp(weights))

    @property
    def df(self) -> float:
        """The degrees of freedom of t. Without a design, tests are by the normal distribution."""
        return np.inf if self.design is None else self.design.df

    @property
    def units(self) -> Design:
        """The design, or without one that of a simple random sample of rows."""
        return self.design or Design(None, np.zeros(self.n_rows, np.intp), np.array([self.n_rows]))

    def weighted(self, scores: Iterable[Array], power: float = 1.0) -> Iterator[Array]:
        """Blocks of the rows' scores, each times its weight."""
        done = 0
        for block in scores:
            rows, done = slice(done, done + len(block)), done + len(block)
            yield block if self.weights is None else block * self.weights[rows, None] ** power

    def are_own_cov_factor(self, n_scores: int) -> bool:
        """Whether `cov_factor_of_mean` is just the cases' scores over `divisor`."""
        return self.design is None and is_short(self.n_rows, n_scores)

    @property
    def divisor(self) -> float:
        return float(np.sqrt(self.n_rows * (self.n_rows - 1.0)))

    def cov_factor_of_mean(self, scores: Iterable[Array], n_scores: int) -> Array:
        """R, with R'R the covariance of the weighted mean of the cases' centred `scores`.

        The scores come in blocks of rows. R has at most twice as many rows as there are scores.
        """
        with steps("Standard errors", self.n_rows) as done:
            scores = _counted(scores, done)
            if self.design is not None:
                return self.design.cov_factor(self.weighted(scores), n_scores) / self.n_rows
            if self.are_own_cov_factor(n_scores):
                cov_factor = np.concatenate(list(scores))
            else:
                cov_factor = cov_factor_of(sum_of_products(scores, n_scores))
        cov_factor /= self.divisor
        return cov_factor

    def draw(self, rng: np.random.Generator, size: int | None = None) -> NDArray[np.int64]:
        """The row numbers of one simple bootstrap sample, or of one with another `size`."""
        return rng.integers(self.n_rows, size=size or self.n_rows)

    def resampled(self, rng: np.random.Generator) -> "Cases":
        """A bootstrap sample, for its estimates alone.

        Under a design it has n - 1 of each stratum's n units, reweighted (Rao and Wu, 1988).
        """
        if (design := self.design) is None:
            return Cases(self.values.take(self.draw(rng), axis=0))
        counts = np.bincount(design.draw(rng, design.sizes - 1), minlength=design.n_units)
        weights = counts * (design.sizes / (design.sizes - 1))[design.strata]
        weights = weights if design.clusters is None else weights[design.clusters]
        weights = weights if self.weights is None else weights * self.weights
        rows = np.flatnonzero(weights)
        _require_rows(rows)
        return Cases(self.values.take(rows, axis=0), None, with_unit_mean(weights[rows]))

    def another(self, rng: np.random.Generator, size: int) -> "Cases":
        """A sample of the same design from these rows as a population, of about `size` rows."""
        if (design := self.design) is None:
            return Cases(self.values[self.draw(rng, size)])
        sizes = np.maximum(np.rint(design.sizes * size / self.n_rows).astype(int), 2)
        units = design.draw(rng, sizes)
        rows, clusters = design.rows_of(units)
        _require_rows(rows)
        strata = design.strata[units]
        drawn = Design.of(clusters, strata if clusters is None else strata[clusters], sizes)
        weights = None
        if self.weights is not None or np.ptp(sizes / design.sizes):
            shares = (design.sizes / sizes)[strata if clusters is None else strata[clusters]]
            weights = with_unit_mean(shares * (1 if self.weights is None else self.weights[rows]))
        return Cases(self.values[rows], None, weights, drawn)

    def shuffled(self, rng: np.random.Generator) -> "Cases":
        """The rows with each column permuted independently. A cluster's values stay together."""
        design = self.design
        if design is None or design.clusters is None:
            values = rng.permuted(self.values, axis=0)
        else:
            values = np.empty(self.values.shape)
            targets = np.argsort(design.clusters, kind="stable")
            for j in range(self.values.shape[1]):
                rows = design.rows_of(rng.permutation(design.n_units))[0]
                values[targets, j] = self.values[rows, j]
        kept = ~np.isnan(values).all(axis=1)
        weights = None if self.weights is None else with_unit_mean(self.weights[kept])
        return Cases(values[kept], None, weights)


def _counted(blocks: Iterable[Array], done: Callable[[int], None]) -> Iterator[Array]:
    for block in blocks:
        yield block
        done(len(block))


def _require_rows(rows: np.ndarray) -> None:
    if len(rows) < 2:
        raise InputError("This sample has fewer than two rows.")
