"""From a rung's estimates, whose units and axes are arbitrary, to parts that can be rotated.

The pooled factors are made uncorrelated, with variances of 1 within the groups. Each member's
parts are on uncorrelated factors of its own. Formulas take estimates, stacks of draws, or duals.
"""

import numpy as np

from ..._typing import Array
from ...estimation.outside import OUTSIDE
from ...inference.arrowhead import Arrowhead
from ...inference.dual import (
    Dual,
    Quantity,
    diagonal,
    inverse,
    join,
    row_products,
    square_root,
    value_of,
    vec,
)
from ...inference.spread import Arrays
from ...models.factor.confirmatory import proper
from ...models.factor.model import BOUND
from ...models.factor.pairs import PART, sides
from ...rotation.methods import AXES
from ..solution.related import MEANS
from .equality import SCALAR
from .rung import Rung


def _root(phi: Quantity) -> Quantity:
    return square_root(phi if isinstance(phi, Dual) else proper(phi))


class Pooling:
    """`weights` say how much each member counts: by its N, or only the `reference`.

    `pooled` is the `total` at the estimates.
    """

    def __init__(self, rung: Rung, level: int, reference: int | None) -> None:
        self.layout, self.has_means, samples = rung.layout, level >= SCALAR, rung.samples
        sizes = np.array([one.moments.n_obs for one in samples.fits])
        self._origin = np.arange(len(sizes)) == (reference or 0)
        self.weights = sizes / sizes.sum() if reference is None else self._origin * 1.0
        self.entries = rung.entries
        self._lead, self._deviations = (
            samples.lead,
            samples.units.deviations[: len(samples.lead.names)],
        )
        self._shapes = {name: one.shape for name, one in self.own(0, rung.entries[0]).items()}
        self.pooled = self.total(list(rung.entries))

    def own(self, member: int, entries: Quantity) -> dict[str, Quantity]:
        """A member's parameters and its variables' variances, from its sample's entries."""
        own = {
            k: one.at(entries)
            for k, one in self.layout.patterns[self.layout.place(member)[1]].items()
        }
        unique = own["uniquenesses"] + np.maximum(BOUND - value_of(own["uniquenesses"]), 0.0)
        variances = row_products(own["loadings"] @ own["phi"], own["loadings"]) + unique
        return own | {"uniquenesses": unique, "variances": variances}

    def contribution(self, g: int, entries: Quantity) -> Quantity:
        """A sample's part of the weighted mean of all `own`, as a vector.

        The means are those of the first member, or of the reference.
        """
        n_occasions, found = len(self.layout.patterns), []
        for member in range(g * n_occasions, (g + 1) * n_occasions):
            flat = [
                (vec(one.mT) if len(self._shapes[name]) == 2 else one)
                * float(self._origin[member] if name == "means" else self.weights[member])
                for name, one in self.own(member, entries).items()
            ]
            found.append(join(flat))
        return sum(found[1:], found[0])

    def total(self, entries: list[Array]) -> Array:
        """The sum of all samples' `contribution`s, from their entries or stacks of them."""
        return sum((self.contribution(g, own) for g, own in enumerate(entries)), np.zeros(1))

    def unpacked(self, pooled: Quantity) -> dict[str, Quantity]:
        found, done = {}, 0
        for name, shape in self._shapes.items():
            places = done + np.arange(int(np.prod(shape))).reshape(shape)
            found[name], done = pooled[..., places], done + places.size
        return found

    def _scaled(self, own: dict[str, Quantity], root: Quantity, variances: Quantity) -> Arrays:
        """Loadings and residuals, in the pooled standard deviations or in the variables' units."""
        scales = variances**-0.5 if self._lead.spec.standardize else self._deviations
        parts = {
            "loadings": own["loadings"] @ root * scales[..., None],
            "uniquenesses": own["uniquenesses"] * scales * scales,
        }
        if pairs := self._lead.model.pairs:
            first, second = (own["uniquenesses"][..., side] for side in sides(pairs))
            parts[PART] = own["pairs"] * (first * second) ** -0.5
        return parts

    def common(self, pooled: Quantity, means: Quantity = None) -> Arrays:
        """The pooled parts. `means` has a row with each member's latent means."""
        own = self.unpacked(pooled)
        root = _root(own["phi"])
        parts = self._scaled(own, root, own["variances"])
        if self.has_means and means is not None:
            differences = (means - own["means"][..., None, :]) * ~self._origin[:, None]
            parts[MEANS] = differences @ inverse(root)
        if self._lead.model.is_confirmatory:
            parts[AXES] = root * diagonal(own["phi"])[..., None, :] ** -0.5
        return parts

    def of_member(
        self, member: int, entries: Quantity, pooled: Quantity, turn: Quantity, outside: Quantity
    ) -> Arrays:
        """A member's parts, given the pooled factors' rotation matrix and its part `OUTSIDE`."""
        own, common = self.own(member, entries), self.unpacked(pooled)
        root = _root(own["phi"])
        parts = self._scaled(own, root, common["variances"])
        parts["rotation_matrix"] = root @ inverse(_root(common["phi"])) @ turn
        if self.has_means:
            difference = (own["means"] - common["means"]) * float(not self._origin[member])
            parts[MEANS] = difference[..., None, :] @ inverse(root)
        if outside is not None and self._lead.spec.standardize:
            units = (own["variances"] / common["variances"]) ** 0.5
            ones = np.ones((*units.shape[:-1], outside.shape[-1]))
            outside = outside * join([units, ones])[..., None]
        return parts if outside is None else parts | {OUTSIDE: outside}

    @property
    def values(self) -> Arrays:
        """The pooled parts of the estimates."""
        return self.common(self.pooled, self.means_of(list(self.entries)))

    def means_of(self, entries: list[Array]) -> Array:
        """From each sample's entries, or stacks of them, the members' latent means."""
        each = [one["means"].at(own) for own in entries for one in self.layout.patterns]
        return np.stack(each, -2)


class FirstOrder:
    """How a rung's estimates change to first order.

    A sample's `moves` are changes along its "own" and the "shared" directions of `inverse`. Its
    `reach` is what they do to all samples: its shared moves, and the pooled parameters' changes.
    """

    def __init__(self, pooling: Pooling, inverse: Arrowhead) -> None:
        self._pooling, self._inverse = pooling, inverse
        each = (self._pooled_change(g, one.T) for g, one in enumerate(inverse.shared))
        self._by_shared = sum(each, np.zeros(1))
        self._means_by_shared = pooling.means_of([one.T for one in inverse.shared])
        self._means = pooling.means_of(list(pooling.entries))

    def _pooled_change(self, g: int, steps: Array) -> Array:
        return self._pooling.contribution(g, Dual(self._pooling.entries[g], steps)).tangent

    def reach(self, g: int, moves: Arrays) -> Array:
        pooled = self._pooled_change(g, moves["own"] @ self._inverse.own[g].T)
        return np.hstack([moves["shared"], pooled + moves["shared"] @ self._by_shared])

    def own_means(self, g: int, moves: Arrays) -> Array:
        """What a sample's own moves do to the latent means of its members."""
        rows = np.concatenate([one["means"].free for one in self._pooling.layout.patterns])
        return moves["own"] @ self._inverse.own[g][rows].T

    def pooled(self, reach: Array) -> Dual:
        return Dual(self._pooling.pooled, reach[:, -len(self._pooling.pooled) :])

    def entries(self, g: int, moves: Arrays, reach: Array) -> Dual:
        """A sample's entries, given its moves and the total reach."""
        own, shared = self._inverse.own[g], self._inverse.shared[g]
        steps = moves["own"] @ own.T + reach[:, : shared.shape[1]] @ shared.T
        return Dual(self._pooling.entries[g], steps)

    def common(self, reach: Array, own_means: Array) -> dict[str, Quantity]:
        """The pooled parts as duals, given the total reach and all samples' `own_means`."""
        steps = np.tensordot(reach[:, : len(self._means_by_shared)], self._means_by_shared, 1)
        means = Dual(self._means, steps + own_means.reshape(steps.shape))
        return self._pooling.common(self.pooled(reach), means)
