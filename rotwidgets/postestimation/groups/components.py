"""The test that all groups have the same loadings on components or variates, whatever the rotation.

On a common scale, each group's loadings are then L B: one L for all, and any square B of its own,
which leaves the factors' variances and correlations free. A variable whose standard deviations are
unknown gets a free unit in each group too. The statistic is the weighted sum of squares that the
best such fit leaves. Its distribution comes from the groups' covariances, none of which is
inverted: a Wald test that does so rejects far too often.
"""

from typing import NamedTuple

import numpy as np

from ..._cures import FEWER_FACTORS
from ..._errors import InputError
from ..._typing import Array
from ...inference import quadratic
from ...inference.dual import Dual
from .groups import GroupsRecord, directions, length_test

#: A uniqueness counts as at least this share of the variance, so that no variable dominates.
_LEAST_UNIQUENESS = 0.1


class _Common(NamedTuple):
    """A fit of all groups' loadings as units * (span @ bases)."""

    span: Array
    bases: Array
    units: Array

    @property
    def fitted(self) -> Array:
        return self.units[..., None] * (self.span @ self.bases)


class _Tangents:
    """Projects changes of the loadings off the tangent space of the common fit.

    Each group's own parameters are projected out first, and then those of L, so that the cost is
    linear in the groups.
    """

    def __init__(self, common: _Common, is_free: np.ndarray) -> None:
        self.common, n_factors = common, common.bases.shape[-1]
        self.own: list[Array] = []
        system = np.zeros((common.span.size,) * 2)
        for g, fitted in enumerate(common.fitted):
            in_basis = np.kron(common.units[g, :, None] * common.span, np.eye(n_factors))
            in_units = (np.eye(len(fitted))[is_free, :, None] * fitted).reshape(-1, fitted.size)
            axes, sizes, _ = np.linalg.svd(np.hstack([in_basis, in_units.T]), full_matrices=False)
            self.own.append(axes[:, sizes > 1e-8 * sizes[0]])
            taken = self._toward_span(g, self.own[g].T)
            system += np.kron(np.diag(common.units[g] ** 2), common.bases[g] @ common.bases[g].T)
            system -= taken.T @ taken
        sizes, axes = np.linalg.eigh(system)
        kept = sizes > 1e-9 * sizes[-1]
        self._inverse = (axes[:, kept] / sizes[kept]) @ axes[:, kept].T
        self.df = common.fitted.size - sum(one.shape[1] for one in self.own) - int(kept.sum())

    def _toward_span(self, g: int, flat: Array) -> Array:
        moves = flat.reshape(len(flat), *self.common.span.shape) * self.common.units[g, :, None]
        return (moves @ self.common.bases[g].T).reshape(len(flat), -1)

    def _less_own(self, g: int, flat: Array) -> Array:
        return flat - (flat @ self.own[g]) @ self.own[g].T

    def span_change(self, moves: list[Array]) -> Array:
        """The least-squares change of L for each row of the groups' flattened `moves`."""
        pull = sum(self._toward_span(g, self._less_own(g, one)) for g, one in enumerate(moves))
        return (pull @ self._inverse).reshape(-1, *self.common.span.shape)

    def left(self, moves: list[Array]) -> Array:
        change, (_, bases, units) = self.span_change(moves), self.common
        absorbed = ((units[g, :, None] * (change @ bases[g])) for g in range(len(moves)))
        pairs = enumerate(zip(moves, absorbed, strict=True))
        return np.hstack(
            [self._less_own(g, one - own.reshape(one.shape)) for g, (one, own) in pairs]
        )


def _common_fit(loadings: Array, is_free: np.ndarray) -> _Common:
    """The least-squares common fit: by one SVD, or by L-BFGS-B if any units are free."""
    from scipy.optimize import minimize

    n_groups, n_variables, n_factors = loadings.shape
    span = np.linalg.svd(np.hstack(list(loadings)), full_matrices=False)[0][:, :n_factors]
    if not is_free.any():
        return _Common(span, span.T @ loadings, np.ones((n_groups, n_variables)))

    def common_at(point: Array) -> _Common:
        own = point[: span.size].reshape(span.shape)
        units = np.exp(point[span.size :].reshape(n_groups, -1) * is_free)
        scaled = units[..., None] * own
        return _Common(own, np.linalg.solve(scaled.mT @ scaled, scaled.mT @ loadings), units)

    def evaluate(point: Array) -> tuple[float, Array]:
        common = common_at(point)
        left = (common.fitted - loadings) / size
        in_span = np.sum(common.units[..., None] * left @ common.bases.mT, axis=0)
        in_units = np.sum(left * common.fitted, axis=2) * is_free
        return np.sum(left**2) / 2, np.append(in_span, in_units) / size

    size, start = np.linalg.norm(loadings), np.append(span, np.zeros(n_groups * n_variables))
    # No unit may differ more than tenfold, or a variable could drop out of a group altogether.
    bounds = [(None, None)] * span.size + [(-1.15, 1.15)] * (n_groups * n_variables)
    limits = {"maxiter": 2000, "ftol": 1e-14, "gtol": 1e-9}
    return common_at(
        minimize(evaluate, start, jac=True, method="L-BFGS-B", bounds=bounds, options=limits).x
    )


def invariance_test(groups: GroupsRecord) -> quadratic.Test:
    """The test of equal loadings. Its statistic is the chi-square with the same p-value."""
    from scipy.special import chdtri

    groups.require_errors()
    places = range(len(groups.fits))
    parts = [groups.on_common_scale(groups.parts(g)) for g in places]
    loadings = np.array([one["loadings"] for one in parts])
    unique = groups.shares @ np.array([one["uniquenesses"] for one in parts])
    total = unique + groups.shares @ np.sum(loadings**2, axis=2)
    rows = np.maximum(unique, _LEAST_UNIQUENESS * total)[:, None] ** -0.5
    # Under normal theory these weights give all the residuals about the same variance.
    strengths, axes = np.linalg.eigh((rows * loadings).mT @ (rows * loadings))
    columns = axes * np.sqrt(groups.shares[:, None] * strengths / (1 + strengths))[:, None, :]
    weighted, is_free = rows * loadings @ columns, ~groups.is_scaled[: len(rows)]
    common = _common_fit(weighted, is_free)
    tangents = _Tangents(common, is_free)
    if tangents.df < 1:
        raise InputError(
            "With so few variables for the factors, any loadings can be made equal.",
            "Use " + FEWER_FACTORS + " or more variables.",
            option="n_factors",
        )

    def moved(g: int, cov_factor: dict[str, Array]) -> Array:
        duals = {name: Dual(value, cov_factor[name]) for name, value in groups.parts(g).items()}
        tangent = groups.on_common_scale(duals)["loadings"].tangent
        return (rows * tangent @ columns[g]).reshape(len(tangent), -1)

    cov_factors, is_exact = directions(groups.variation)
    moves = tangents.left([moved(g, cov_factor) for g, cov_factor in enumerate(cov_factors)])
    residuals = (weighted - common.fitted).ravel()
    test = length_test(residuals, moves, is_exact, tangents.df, groups.df)
    statistic = chdtri(tangents.df, test.p_value)
    if test.p_value < 1e-300:  # On underflow, scale the statistic by its mean instead.
        mean = np.vdot(moves, moves) / (1 if is_exact else len(moves))
        statistic = max(tangents.df * test.statistic / mean, chdtri(tangents.df, 1e-300))
    return quadratic.Test(float(statistic), tangents.df, test.p_value)
