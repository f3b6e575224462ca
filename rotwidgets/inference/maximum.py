"""The maximum of correlated z statistics, for simultaneous confidence intervals and tests."""

import functools

import numpy as np

from .._runtime import interruptible
from .._typing import Array

_N_DRAWS = 1000
#: Where the tail is worked out for p-values. Beyond the last, Bonferroni's bound serves.
_GRID = np.concatenate([np.arange(0, 5, 0.25), [5, 6, 8, 12]])


@functools.lru_cache(maxsize=4)
def _random_numbers(size: int, n_directions: int) -> tuple[np.ndarray, Array, Array]:
    """Which z are forced into the tail, each draw's normal numbers, and its depth in the tail."""
    rng = np.random.default_rng(0)
    forced = np.sort(rng.permutation(size)[:_N_DRAWS])
    n_draws = len(forced) * -(-_N_DRAWS // len(forced))
    depths = (rng.permutation(n_draws) + 0.5) / n_draws
    normal = rng.standard_normal((n_draws, n_directions), dtype=np.float32)
    return forced, normal, depths.reshape(-1, len(forced), 1)


class Maximum:
    """The distribution of max z, or of max |z|, for normal estimates with this covariance factor.

    The chance that any z passes c is Bonferroni's bound times the mean of 1 / S, where S counts the
    z that pass c in a draw in which one of them, taken in turn, is forced past c (Owen, Maximov and
    Chertkov, 2019). So it never exceeds that bound, and 1,000 draws from a fixed seed give a
    critical value to about 0.01. Every column of the factor must vary.
    """

    def __init__(self, cov_factor: Array, sides: int) -> None:
        self.sides, self.size = sides, cov_factor.shape[1]
        forced, normal, self._depths = _random_numbers(self.size, len(cov_factor))
        units = (cov_factor / np.sqrt(np.einsum("ij,ij->j", cov_factor, cov_factor))).astype(
            np.float32
        )
        self._slopes = interruptible(self.size, np.matmul, units.T[forced], units)
        draws = interruptible(self.size, np.matmul, normal, units).reshape(-1, *self._slopes.shape)
        draws -= draws[:, np.arange(len(forced)), forced, None] * self._slopes
        #: The residual of each z from its regression on the forced one.
        self._rest = draws

    def _n_effective(self, critical: float) -> float:
        """The chance that any z passes `critical`, over the chance that a given one does."""
        from scipy.special import ndtr, ndtri

        forced = -ndtri(self._depths * ndtr(-critical))
        z = forced.astype(np.float32) * self._slopes
        z += self._rest
        passing = (np.abs(z, out=z) if self.sides == 2 else z) > np.float32(critical)
        return self.size * float(np.mean(1 / np.maximum(passing.sum(axis=2, dtype=np.int32), 1)))

    def critical(self, level: float) -> float:
        """The critical value c: all z stay below it with probability `level`."""
        from scipy.special import ndtri

        def implied(critical: float) -> float:
            return -ndtri((1 - level) / (self.sides * self._n_effective(critical)))

        critical = -ndtri((1 - level) / (self.sides * self.size))
        for _ in range(100):
            critical, last = implied(critical), critical
            if last - critical < 0.002:
                break
        return float(critical)

    def p_values(self, z: Array) -> Array:
        """The chance that the maximum passes each `z`."""
        from scipy.special import ndtr

        each = self.sides * ndtr(-_GRID)
        tails = np.minimum.accumulate(each * [self._n_effective(one) for one in _GRID])
        counts = np.exp(np.interp(z, _GRID, np.log(tails / each), right=np.log(self.size)))
        return np.minimum(self.sides * ndtr(-z) * counts, 1.0)
