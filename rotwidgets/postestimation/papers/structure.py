"""What the three papers' models share: each is Sigma = D (L M R' + Psi) D under constraints."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ... import _core, _limits
from ..._errors import InputError
from ..._typing import Array, Labels
from ...inference.dual import Dual, Quantity, inverse, join, off_diagonal, value_of, vec
from ...inference.linearization import all_pairs, matched_pairs
from ...rotation.derivative import NoDerivative
from ...rotation.methods import Promax
from ..solution.propagation import PlacedRotation
from .constrained import ConstrainedModel, EstimatingEquations

Entry = tuple[Hashable, Hashable, Hashable]


class Unknown(NamedTuple):
    """A vector or matrix, of which the `free` entries are parameters and the others are fixed."""

    value: Array
    rows: Labels
    columns: Labels = ("",)
    free: np.ndarray | bool = True
    symmetric: bool = False


def correlation_parameter(value: Array, labels: Labels, free: bool = True) -> Unknown:
    below = np.tri(len(labels), k=-1, dtype=bool) & free
    return Unknown(value if free else np.eye(len(labels)), labels, labels, below, True)


def entries(name: str, rows: Labels, columns: Labels = ("",), free: Quantity = True) -> list[Entry]:
    """The labels of the free entries, column by column."""
    mask = np.broadcast_to(free, (len(rows), len(columns)))
    return [(name, rows[i], columns[j]) for j, i in zip(*np.nonzero(mask.T), strict=True)]


class Statement:
    """A model being stated: its parameters as duals, then its constraints, then its structure."""

    def __init__(self, parameters: dict[str, Unknown]) -> None:
        self.names = [e for name, p in parameters.items() for e in entries(name, *p[1:4])]
        cure = "The result's own .se and .acov(...) do not need this model."
        _limits.check_size("parameters", len(self.names), _limits.MAX_CONSTRAINED, cure)
        self.values, self.duals = np.empty(len(self.names)), {}
        start = 0
        for name, (value, rows, columns, free, symmetric) in parameters.items():
            j, i = np.nonzero(np.broadcast_to(free, (len(rows), len(columns))).T)
            own = start + np.arange(len(i))
            tangent = np.zeros((len(self.names), len(rows), len(columns)))
            tangent[own, i, j] = 1.0
            tangent = tangent + tangent.mT if symmetric else tangent
            self.duals[name] = Dual(value, tangent.reshape(len(tangent), *value.shape))
            self.values[own], start = value.reshape(tangent.shape[1:])[i, j], start + len(i)
        self.constraint_names: list[Entry] = []
        self.constraints: list[Dual] = []

    def constrain(self, labels: list[Entry], zero: Dual) -> None:
        self.constraint_names += labels
        self.constraints.append(zero)

    def constrain_rotation(
        self,
        name: str,
        placed: PlacedRotation,
        rotation_matrix: Array,
        loadings: Dual,
        phi: Dual,
        **others: Dual,
    ) -> None:
        """Add the conditions that make `loadings` and `phi` the rotated solution.

        They are the ones that the usual standard errors differentiate. Those take unrotated
        loadings and a rotation matrix, so both are built here from B and Phi, to first order.
        """
        method, arrangement = placed.method, placed.arrangement
        moved = rotation_matrix + np.linalg.inv(rotation_matrix).T / 2 @ (phi - phi.value)
        parts = {**others, "loadings": loadings @ moved.mT}
        if "cross_loadings" in parts:
            parts["cross_loadings"] = parts["cross_loadings"] @ inverse(moved)
        values, factors = {key: part.value for key, part in parts.items()}, placed.factors
        try:
            if isinstance(method, Promax):  # Promax has no criterion, so equate T to its result.
                result = method.linearize(values, placed.point)(parts) @ arrangement
                zero = off_diagonal(inverse(moved) @ result)
            else:
                if method.order != "sorted":  # The criterion tells the factors apart.
                    moved = moved @ arrangement.T
                    factors = tuple(factors[k] for k in np.abs(arrangement).argmax(axis=1))
                point = method.geometry.rotation_matrix(moved)
                zero = method.conditions(values, point.value)[0](parts, point)
        except NoDerivative as reason:
            raise InputError(
                f"The rotation has no constraints to state, because {reason}."
            ) from None
        n_factors = len(factors)
        oblique = zero.shape[0] == n_factors * (n_factors - 1)
        pairs = ~np.eye(n_factors, dtype=bool) if oblique else np.tri(n_factors, k=-1, dtype=bool)
        self.constrain(entries(name, factors, factors, pairs), zero)

    def structure(
        self, left: Dual, middle: Dual, right: Dual, unique: Quantity, scales: Quantity
    ) -> "Parameterization":
        """Sigma in standard units, where `scales` is 1, as a list of terms for the core."""
        n_variables = left.shape[0]
        a, m, b = left.value, middle.value, right.value
        sigma = a @ m @ b.T + np.diag(value_of(unique))
        identity = np.eye(n_variables)
        groups = [identity, b @ m.T / 2, a @ m / 2, a, b / 2, identity / 2, sigma]
        ends = np.cumsum([group.shape[1] for group in groups])
        e, bm, am, a_, b_, half, s = (
            range(end - g.shape[1], end) for end, g in zip(ends, groups, strict=True)
        )
        terms = np.vstack(
            [
                all_pairs(bm, e),
                all_pairs(am, e),
                all_pairs(b_, a_),
                matched_pairs(e, half),
                matched_pairs(e, s),
            ]
        )
        chain = join([vec(left), vec(right), vec(middle), unique, scales]).tangent
        used = chain.any(axis=0)
        return Parameterization(sigma, np.hstack(groups), terms[used], csr_array(chain[:, used]))

    def model(
        self,
        source: str,
        structure: "Parameterization",
        n: int,
        equations: EstimatingEquations | None = None,
        by_jackknife: bool = False,
    ) -> ConstrainedModel:
        zero = join(self.constraints)
        return ConstrainedModel(
            source,
            tuple(self.names),
            self.values,
            tuple(self.constraint_names),
            zero.value,
            zero.tangent.T,
            n * structure.trace_products(np.linalg.inv(structure.sigma)),
            equations,
            by_jackknife,
        )


class Parameterization(NamedTuple):
    """Sigma and its derivatives. That in parameter a is the sum of chain[a, t] times term t."""

    sigma: Array
    vectors: Array
    terms: np.ndarray
    chain: csr_array

    def trace_products(self, weight: Array) -> Array:
        """tr(W dSigma_a W dSigma_b) / 2: Jennrich (1973), equation (12)."""
        gram = self.vectors.T @ weight @ self.vectors
        return self.chain @ (self.chain @ _core.trace_products(gram, gram, self.terms)).T
