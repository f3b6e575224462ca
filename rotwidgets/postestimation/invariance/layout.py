"""Where each group's or occasion's parameters are, and which of them a rung holds equal."""

import numpy as np

from ..._typing import Array
from ...models.structure import KINDS, Pattern, Structure
from .equality import METRIC, SCALAR, STRICT, Equality
from .samples import JointSamples


class Layout:
    """The entries of one sample's structure.

    Attributes
    ----------
    kinds, occasions, items
        For each entry: its kind, and for those that belong to an item, its occasion and that item.
    patterns
        For each occasion, the patterns of its own parameters.
    n_cuts
        For each item, how many thresholds a sample has.
    """

    def __init__(self, samples: JointSamples, structure: Structure) -> None:
        self.samples, self.structure, numbers = samples, structure, structure.numbers
        p, q = len(samples.lead.names), samples.lead.model.n_factors
        self.kinds = np.repeat(KINDS, [len(numbers[kind]) for kind in KINDS])
        variables, places = np.full(structure.size, -1), np.zeros(structure.size, int)
        variables[numbers["loadings"]], factors = np.nonzero(structure.loadings.free >= 0)
        variables[numbers["uniquenesses"]] = variables[numbers["intercepts"]] = np.arange(
            p * samples.n_occasions
        )
        variables[numbers["thresholds"]] = owners = structure.owners
        places[numbers["loadings"]] = factors % q
        places[numbers["thresholds"]] = np.tril(owners == owners[:, None], -1).sum(axis=1)
        self.occasions, self.items = variables // p, np.where(variables < 0, -1, variables % p)
        keys = np.column_stack([np.unique(self.kinds, return_inverse=True)[1], self.items, places])
        self._labels = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        self.n_cuts, self.has_scale = np.bincount(owners, None, p)[:p], samples.units.has_scale[:p]
        self.patterns = [self._patterns(t * p, t * q, p, q) for t in range(samples.n_occasions)]

    def _patterns(self, row: int, column: int, p: int, q: int) -> dict[str, Pattern]:
        own, rows, columns = self.structure, slice(row, row + p), slice(column, column + q)
        residuals, pairs = own.residuals.free[rows, rows], self.samples.lead.model.pairs
        free = {
            "loadings": own.loadings.free[rows, columns],
            "phi": own.phi.free[columns, columns],
            "uniquenesses": residuals.diagonal(),
            "pairs": np.array([residuals[pair] for pair in pairs], int),
            "intercepts": own.intercepts.free[rows],
            "means": own.factor_means.free[columns],
        }
        return {kind: Pattern(numbers) for kind, numbers in free.items()}

    @property
    def lacks_units(self) -> bool:
        """Whether some variable has neither a standard deviation nor two thresholds."""
        return bool(np.any(~self.has_scale & (self.n_cuts < 2)))

    def place(self, member: int) -> tuple[int, int]:
        """A member's sample and occasion."""
        return divmod(member, self.samples.n_occasions)

    def of_kind(self, kind: str, items: np.ndarray | None = None) -> np.ndarray:
        """Which entries are of this kind, and belong to the items that are True."""
        return (self.kinds == kind) & (True if items is None else items[self.items])

    def numbers(self, level: int, equality: Equality) -> np.ndarray:
        """The `numbers` of a `Joint` for a rung.

        An ordinal item's thresholds are equal from the metric rung on, while its intercept is not:
        only their spacing is held, which gives the item one unit (Wu and Estabrook, 2016).
        """
        names, n_samples = self.samples.lead.names, len(self.samples.samples)
        own_loadings, own_cuts = (equality.is_free(k, names) for k in ("loadings", "thresholds"))
        own_cuts = own_cuts & ~self.has_scale | (level < METRIC)
        is_equal = self.of_kind("thresholds", ~own_cuts)
        if level >= METRIC:
            # Without equal loadings or two equal thresholds, only this gives an item one unit.
            lacks_unit = own_loadings & ~self.has_scale & (own_cuts | (self.n_cuts < 2))
            is_strict = ~equality.is_free("uniquenesses", names) & (level >= STRICT)
            is_equal |= self.of_kind("loadings", ~own_loadings)
            is_equal |= self.of_kind("uniquenesses", is_strict | lacks_unit)
        if level >= SCALAR:
            is_equal |= self.of_kind("intercepts", ~equality.is_free("intercepts", names))
        own = len(self._labels) + np.arange(n_samples * len(self._labels)).reshape(n_samples, -1)
        numbers = np.where(is_equal, self._labels, own)
        # Where thresholds are parameters, they stand in for one intercept or for all.
        first = numbers[0, self.of_kind("intercepts", ~self.has_scale) & (self.occasions == 0)]
        is_fixed = self.of_kind("intercepts", ~self.has_scale & (own_cuts | (self.n_cuts == 0)))
        is_fixed |= self.of_kind("thresholds", self.has_scale) | self.of_kind("means") & (
            level < SCALAR
        )
        return np.where(is_fixed | np.isin(numbers, first), -1, numbers)

    def n_indeterminate(self, level: int) -> int:
        """How many parameters of an identified rung only choose units, origins and axes."""
        model = self.samples.lead.model
        of_factors = model.n_factors * (
            (1 if model.is_confirmatory else model.n_factors) + (level >= SCALAR)
        )
        return of_factors + int(np.sum(~self.has_scale))

    def put(self, entries: Array, member: int, kind: str, values: Array) -> None:
        """Set a member's parameters of one kind."""
        sample, occasion = self.place(member)
        free = self.patterns[occasion][kind].free
        entries[sample, free[free >= 0]] = values[free >= 0]

    def get(self, entries: Array, kind: str) -> Array:
        """All members' parameters of one kind."""
        return np.array([one[kind].at(own) for own in entries for one in self.patterns])
