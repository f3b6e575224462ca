"""Correlations of latent normal variables, in two steps, with each case's influence.

Thresholds, means and variances come from each variable alone. Given those, a correlation rho is
the root of its pair's score S = sum of w_i s_i, so its derivative in the weight of case i is

    -(s_i + dS/dmargins . dmargins/dw_i) / (dS/drho).

Every derivative is the observed one, so this holds whether or not the latent variables are normal.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._runtime import pieces
from .._typing import Array, Labels
from .categories import FEW_CASES, Categories
from .pairwise import Margins, refuse_constant_pairs, row_blocks

#: No latent correlation is larger than this in size.
BOUND = 0.999999
#: A correlation at its bound has no influence, and must not get an infinite weight in DWLS.
LEAST_VARIANCE = (1 - BOUND**2) ** 2

#: Cells or cases in one call of compiled code, so that Ctrl-C gets through.
_KERNEL_WORK = 2**17

Pairs = NDArray[np.intc]


class Polychorics:
    """Polychoric and tetrachoric correlations (Olsson, 1979).

    A case's influence on a pair depends on its two categories alone, so it is kept as one table
    with a row and a column for every slot.

    Attributes
    ----------
    matrix
        The correlations.
    variances
        N times their variances if the latent variables are normal.
    adjusted
        The pairs whose table was moved off the boundary by `_move_half_a_case`.
    sparse
        The other pairs of binary variables that have a cell with few cases.
    table
        The influence of a case in each pair of slots.
    """

    def __init__(self, categories: Categories) -> None:
        self.categories = categories
        n_rows, n_variables = categories.slots.shape
        counts = cross_tables(categories, categories.weights)
        self.pairs = pairs = np.column_stack(np.triu_indices(n_variables, 1)).astype(np.intc)
        survey = np.empty((len(pairs), 4))
        _core.survey_tables(counts, categories.offsets, pairs, categories.scores, survey)
        n_cases, concordant, discordant, products = survey.T
        refuse_constant_pairs(pairs[concordant + discordant == 0], categories.names)
        self.adjusted = pairs[concordant != discordant]
        self.sparse = _sparse_binary_pairs(categories, counts, pairs[concordant == discordant])
        self._moves = [_move_half_a_case(self._cells(counts, j, k)) for j, k in self.adjusted]

        rho = _find_roots(partial(self._slopes, counts), pairs, products / n_cases)
        scores, in_edges, curvature = self.scores(counts, rho)
        self.matrix = _symmetric(pairs, rho, n_variables) + np.eye(n_variables)
        self.variances = n_rows * _model_variances(categories, counts, scores, in_edges[:, :, 0])
        self.share_half_cases(scores)
        gain = _symmetric(pairs, _gain(rho, curvature, n_rows), n_variables)
        indirect = categories.through_thresholds(in_edges.sum(axis=2))
        for j in range(n_variables):
            band = scores[categories.span(j)]
            band += through_both(categories, indirect, j)
            band *= gain[j, categories.owner]
        self.table = scores

    def __call__(self, start: int, stop: int) -> Array:
        """The influence of these rows."""
        return self.look_up(self.table, start, stop)

    def look_up(self, table: Array, start: int, stop: int) -> Array:
        """For each of these rows, the entries of `table` at its pairs of slots."""
        slots = self.categories.slots[start:stop]
        out = np.empty((len(slots), *self.matrix.shape))
        _core.look_up_pairs(table, slots, out)
        return out

    def counts(self) -> Array:
        """The cross-tables that were fitted, above the diagonal. They are too large to keep."""
        counts = cross_tables(self.categories, self.categories.weights)
        for (j, k), move in zip(self.adjusted, self._moves, strict=True):
            self._cells(counts, j, k)[:] += move
        return counts

    def scores(self, counts: Array, rho: Array) -> tuple[Array, Array, Array]:
        """Each cell's score, and the derivatives of their sum in the thresholds and in rho.

        The first two are as `_core.polychoric_slopes` writes them.
        """
        n_variables = len(self.categories.names)
        scores, in_edges = np.zeros(counts.shape), np.zeros((len(counts), n_variables, 2))
        return scores, in_edges, self._slopes(counts, self.pairs, rho, scores, in_edges)[:, 1]

    def share_half_cases(self, in_counts: Array) -> None:
        """Convert derivatives in each cell's count, in place, to those in its cases' weight.

        The half case keeps its share of the total weight, so that an influence sums to zero.
        """
        span, n_rows = self.categories.span, len(self.categories.slots)
        for (j, k), move in zip(self.adjusted, self._moves, strict=True):
            block = in_counts[span(j), span(k)]
            block += np.vdot(move, block[:-1, :-1]) / n_rows
            in_counts[span(k), span(j)] = block.T

    def unseen_variances(self) -> Array:
        """What the half cases add to each correlation's variance, if they count as cases.

        The sparsest cell of a table gives most of that variance. An empty one has no case to carry
        it, so the cases alone would give a smaller variance than with one case there.
        """
        added = [
            max(np.vdot(move, self._cells(self.table, j, k) ** 2), 0.0)
            for (j, k), move in zip(self.adjusted, self._moves, strict=True)
        ]
        n_rows, n_variables = self.categories.slots.shape
        return _symmetric(self.adjusted, np.array(added) / n_rows**2, n_variables)

    def batches(self, n_pairs: int) -> Iterator[slice]:
        """Slices of a list of pairs, one for each call of compiled code."""
        return pieces(n_pairs, int(np.diff(self.categories.offsets).max()) ** 2, _KERNEL_WORK)

    def _cells(self, counts: Array, j: int, k: int) -> Array:
        return counts[self.categories.span(j), self.categories.span(k)][:-1, :-1]

    def _slopes(self, counts: Array, pairs: Pairs, rho: Array, *more: Array) -> Array:
        out, tables = np.empty((len(pairs), 2)), (self.categories.offsets, self.categories.edges)
        for part in self.batches(len(pairs)):
            _core.polychoric_slopes(counts, *tables, pairs[part], rho[part], out[part], *more)
        return out


class Polyserials:
    """Correlations of ordinal variables (rows of `matrix`) with continuous ones (its columns).

    The likelihood is that of the category given the z score (Olsson, Drasgow and Dorans, 1982).

    Attributes
    ----------
    z, n_observed
        The continuous variables as z scores, and the number of values of each.
    gain
        The factor that converts `whole_scores` to influences.
    in_edges
        The summed score's derivative in each slot's threshold.
    through_mean, through_variance
        The factors of a case's z and z^2 - 1 in its `indirect` term.
    """

    def __init__(
        self, categories: Categories, values: Array, margins: Margins, names: Labels
    ) -> None:
        self.categories, self.n_observed = categories, margins.count
        self._slots, self._edges = categories.slots, categories.edges
        self.z = margins.standardize(values)
        n_rows, shape = len(values), (self._slots.shape[1], values.shape[1])
        pairs = np.ascontiguousarray(np.indices(shape).reshape(2, -1).T, np.intc)
        start = self._rough_correlations(categories, names)
        self.in_edges = np.zeros((len(self._edges), shape[1]))

        def slopes(pairs: Pairs, rho: Array) -> Array:
            out = np.zeros((len(pairs), 4))
            self.in_edges[:] = 0
            for rows in row_blocks(n_rows, len(pairs)):
                data = self._slots[rows], self.z[rows], self._edges, categories.weights[rows]
                _core.polyserial_slopes(*data, pairs, rho, out, self.in_edges)
            return out

        rho = _find_roots(slopes, pairs, start.ravel())
        _, curvature, in_shift, in_stretch = slopes(pairs, rho).T
        self.matrix = rho.reshape(shape)
        self.gain = _gain(rho, curvature, n_rows).reshape(shape)
        self._through_thresholds = categories.through_thresholds(self.in_edges)
        self.through_mean = -in_shift.reshape(shape) / margins.count
        self.through_variance = -in_stretch.reshape(shape) / (2 * margins.count)

    def __call__(self, start: int, stop: int) -> Array:
        """The influence of these rows."""
        out = self.whole_scores(slice(start, stop))
        out *= self.gain
        return out

    def whole_scores(self, rows: slice) -> Array:
        """These rows' scores plus their `indirect` terms."""
        slots, z = self._slots[rows], self.z[rows]
        out = np.empty((len(z), *self.matrix.shape))
        for part in row_blocks(len(z), self.matrix.size):
            _core.polyserial_scores(slots[part], z[part], self._edges, self.matrix, out[part])
        out += self.indirect(rows)
        return out

    def indirect(self, rows: slice) -> Array:
        """What these rows add to the summed score through the thresholds, mean and variance."""
        out, z = self._through_thresholds[self._slots[rows]], self.z[rows]
        out += np.nan_to_num(z)[:, None, :] * self.through_mean
        out += np.nan_to_num(z * z - 1)[:, None, :] * self.through_variance
        return out

    def _rough_correlations(self, categories: Categories, names: Labels) -> Array:
        """Starting values from moments. Refuses a pair of which one is constant in its rows."""
        n_ordinal, n_continuous = self._slots.shape[1], self.z.shape[1]
        sums = np.zeros((3 * n_ordinal, 3 * n_continuous))
        scores = np.where(self._edges == _core.POLYCHORIC_FAR, np.nan, categories.scores)
        for rows in row_blocks(len(self.z), n_ordinal + n_continuous):
            sums += _powers(scores[self._slots[rows]]).T @ _powers(self.z[rows])
        sums = sums.reshape(3, n_ordinal, 3, n_continuous).transpose(0, 2, 1, 3)
        mean = sums / sums[0, 0]
        flat = (mean[1, 0] ** 2 >= (1 - 1e-11) * mean[2, 0]) | (
            mean[0, 1] ** 2 >= (1 - 1e-11) * mean[0, 2]
        )
        refuse_constant_pairs(np.add(np.argwhere(flat), [0, n_ordinal]), categories.names + names)
        return mean[1, 1]


def cross_tables(categories: Categories, weights: Array) -> Array:
    counts = np.zeros((len(categories.edges),) * 2)
    for rows in row_blocks(*categories.slots.shape):
        _core.count_pairs(categories.slots[rows], weights[rows], counts)
    return counts


def _sparse_binary_pairs(categories: Categories, counts: Array, pairs: Pairs) -> Pairs:
    binary = pairs[(np.diff(categories.offsets)[pairs] == 3).all(axis=1)]
    if len(binary) and np.ptp(categories.weights):
        counts = cross_tables(categories, np.ones(len(categories.slots)))
    row, column = categories.offsets[binary].T
    cells = [counts[row + a, column + b] for a in (0, 1) for b in (0, 1)]
    return binary[np.min(cells, axis=0) < FEW_CASES]


def through_both(categories: Categories, indirect: Array, j: int) -> Array:
    """For variable j's slots against all slots, the sum of both variables' `indirect` terms."""
    return indirect[categories.span(j)][:, categories.owner] + indirect[:, j]


def _model_variances(
    categories: Categories, counts: Array, scores: Array, products: Array
) -> Array:
    """Variances with products of scores in place of the score's derivatives (Muthén, 1984)."""
    indirect = categories.through_thresholds(products)
    starts = categories.offsets[:-1]
    variances = np.zeros((len(starts), len(starts)))
    for j in range(len(starts) - 1):
        count, score = counts[categories.span(j)], scores[categories.span(j)]
        whole = score + through_both(categories, indirect, j)
        spread, information = (
            np.add.reduceat(np.sum(count * term**2, axis=0), starts[j + 1 :])
            for term in (whole, score)
        )
        variances[j, j + 1 :] = spread / information**2
    return variances + variances.T


def _powers(columns: Array) -> Array:
    """The columns to the powers 0, 1 and 2, side by side, with zeros for missing values."""
    filled = np.nan_to_num(columns)
    return np.hstack([~np.isnan(columns), filled, filled**2])


def _find_roots(slopes: Callable[[Pairs, Array], Array], pairs: Pairs, start: Array) -> Array:
    """Maximize every pair's likelihood, by Newton steps that fall back on bisection.

    The first two columns of ``slopes(pairs, rho)`` are the score and its derivative.
    """
    roots = np.clip(start, -0.95, 0.95)
    active = np.arange(len(pairs))
    low, high = np.full(len(pairs), -BOUND), np.full(len(pairs), BOUND)
    last, before_last = np.full((2, len(pairs)), 4.0)
    while len(active):
        rho = roots[active]
        score, curvature = slopes(pairs[active], rho).T[:2]
        # A score underflows to zero only where the likelihood still rises towards the boundary.
        rising = np.where(score == 0, rho > 0, score > 0)
        low, high = np.where(rising, rho, low), np.where(rising, high, rho)
        with np.errstate(all="ignore"):
            newton = rho - score / curvature
        step = np.abs(newton - rho)
        trusted = (curvature < 0) & (low <= newton) & (newton <= high) & (step < before_last / 2)
        roots[active] = np.where(trusted, newton, (low + high) / 2)
        last, before_last = np.abs(roots[active] - rho), last
        going = ~(trusted & (step < 1e-7 * (1 - rho**2))) & (high - low > 1e-13)
        active, low, high = active[going], low[going], high[going]
        last, before_last = last[going], before_last[going]
    return np.where(np.abs(roots) > BOUND - 1e-12, np.sign(roots) * BOUND, roots)


def _gain(rho: Array, curvature: Array, n_rows: int) -> Array:
    """-N / (dS/drho), and zero for a correlation that is held at its bound."""
    return np.divide(-n_rows, curvature, out=np.zeros_like(rho), where=np.abs(rho) < BOUND)


def _symmetric(pairs: Pairs, entries: Array, size: int) -> Array:
    matrix = np.zeros((size, size))
    matrix[pairs[:, 0], pairs[:, 1]] = entries
    return matrix + matrix.T


def _move_half_a_case(table: Array) -> Array:
    """Adjust in place a table whose cases are perfectly ordered, and return the change.

    Its likelihood peaks at a correlation of 1 or -1, however weak the evidence. So the two nearest
    occupied cells that share no row or column each give half a case to the other two corners of
    their rectangle; equally near pairs share that half. The margins stay as they are. For a 2 x 2
    table this is the correction of Brown and Benedetti (1977). A cell whose weight is under one
    case gives half of that.
    """
    rows, columns = np.nonzero(table)
    down, across = rows - rows[:, None], np.abs(columns - columns[:, None])
    distance = np.where((down > 0) & (across > 0), down + across, table.size)
    nearest = np.argwhere(distance == distance.min())
    move = np.zeros_like(table)
    for a, b in nearest:
        share = 0.5 * table[rows[[a, b]], columns[[a, b]]].min(initial=1.0) / len(nearest)
        move[rows[[a, b]], columns[[a, b]]] -= share
        move[rows[[a, b]], columns[[b, a]]] += share
    table += move
    return move
