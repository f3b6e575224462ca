"""The record behind a `Hierarchy`: a general factor and group factors, with their indices.

The indices are those of Rodriguez, Reise and Haviland (2016).
"""

from collections.abc import Callable, Hashable
from typing import Any, NoReturn

import numpy as np

from ... import _checks
from ..._cures import propose
from ..._errors import InputError, RotwidgetsWarning
from ..._typing import Array, Labels
from ...estimation.fitted import Fitted
from ...estimation.perturbation import Drawing
from ...estimation.refits import Draws
from ...inference.dual import Quantity, join, row_products
from ...inference.spread import Formula, Spread
from ...rotation.main_factor import by_main_factor, main_factors
from ..solution.block_set import BlockSet
from ..solution.blocks import Block
from ..solution.draws import TOO_OFTEN
from ..solution.solution import SolutionRecord
from .keys import Keys, checked_keys, of_factors
from .reliability import usable_keys
from .second_order import LEFT, LOADINGS, SecondOrder
from .summing import Parts, Summing, replicability, total

#: A general factor counts as uncorrelated with the others up to this rounding tolerance.
_UNCORRELATED = 1e-5
_SHARE = 0.0, 1.0


def _require_factors(solution: SolutionRecord) -> None:
    solution.require_separate("A hierarchy")
    solution.require_unit_variances()
    if not solution.has_common_factors:
        noun = solution.require_fitted().model.noun
        fact = f"A hierarchy is of common factors, and these are {noun}s."
        raise InputError(fact, "Use " + propose("rw.efa", model="efa") + ".")
    if len(solution.factors) < 2:
        raise InputError(
            "There is one factor, so there are no group factors beside a general one.",
            propose("Use reliability() for", "Untick “With a general factor” for")
            + " its omega, or fit at least three factors.",
        )


def _place_of_general(solution: SolutionRecord, general: Hashable | None) -> int:
    factors = solution.factors
    if general is None and (place := solution.general) is not None:
        return place
    if general is None:
        raise InputError(
            f"The rotation {solution.rotation.name!r} does not seek a general factor.",
            'Rotate by "bifactor", "bigeomin" or a target in which one factor has all the items, '
            "name the general factor with general=, or use schmid_leiman().",
            option="general",
        )
    if not isinstance(general, Hashable) or general not in factors:
        fact = f"There is no factor {_checks.shown(general)}."
        raise InputError(fact, f"Choose from {_checks.listing(factors)}.", option="general")
    return factors.index(general)


class HierarchyRecord(BlockSet):
    """A hierarchy from a `second`-order factor, or from a bifactor solution's `general` factor.

    Attributes
    ----------
    factors
        The general factor, and then the group factors.
    whole, keys
        The keys of the total score, and those of the subscales.
    groups
        For each subscale, the index of its group factor among `factors`.
    own_notes
        The warnings beyond the solution's.
    """

    def __init__(
        self,
        solution: SolutionRecord,
        second: SecondOrder | None,
        general: int,
        scales: Any,
        items: Any,
    ) -> None:
        self.solution, self.second, self.variables = solution, second, solution.variables
        self.summing, names = Summing(solution.fitted, items), solution.factors
        self.order = [general, *(k for k in range(len(names)) if k != general)]
        self.factors: Labels = tuple(names[k] for k in self.order)
        if second is not None:
            spare = (name for n in range(99) if (name := "general" + "_" * n) not in names)
            self.factors = (next(spare), *names)
        if self.summing.needs_sample:
            no_scale = Keys((), np.empty((len(self.variables), 0)))
            self.solution = solution.extended(self.summing.moments_for(no_scale))
        spread, notes = self._extended(self.solution.spread)
        self.own_notes = (second.notes(spread) if second else ()) + notes
        self.is_by_factor = scales is None
        if scales is None:
            keys = of_factors(solution, None if second else general)
            is_group = np.arange(len(names)) != (-1 if second else general)
            self.keys, short = usable_keys(keys.only(is_group))
            self.groups = [self.factors.index(name) for name in self.keys.names]
            self.own_notes += short
        else:
            self.keys = checked_keys(solution, scales)
            self.groups = list(1 + np.abs(self.keys.signs.T @ self._group_pattern).argmax(axis=1))
        self.whole = self._total(self._standardized(spread.values)[:, 0])
        super().__init__(self.solution.fitted, spread, solution.notes + self.own_notes)

    def _total(self, general: Array) -> Keys:
        """Key items by the `general` loadings, but a user's scales as wholes, the largest last."""
        signs = np.where(general < 0, -1.0, 1.0)
        for k in () if self.is_by_factor else np.argsort(self.keys.sizes, kind="stable"):
            own = self.keys.signs[:, k]
            signs[own != 0] = (own if own @ general >= 0 else -own)[own != 0]
        return Keys(("total",), signs[:, None])

    @classmethod
    def of_second_order(
        cls, solution: SolutionRecord, scales: Any, items: str | None, method: str | None
    ) -> "HierarchyRecord":
        _require_factors(solution)
        if solution.general is not None:
            fact = "A bifactor rotation has its general factor already."
            raise InputError(fact, "Use bifactor_indices().")
        return cls(solution, SecondOrder(solution, method), 0, scales, items)

    @classmethod
    def of_bifactor(
        cls, solution: SolutionRecord, scales: Any, items: str | None, general: Hashable | None
    ) -> "HierarchyRecord":
        _require_factors(solution)
        place = _place_of_general(solution, general)
        if (
            most := np.abs(np.delete(solution.estimate("phi")[place], place)).max()
        ) > _UNCORRELATED:
            raise InputError(
                f"The general factor correlates with another by {most:.2g}, so their shares of the "
                "variance cannot be told apart.",
                "Rotate " + propose("with oblique=False", "with “Oblique” unticked") + ".",
                option="oblique",
            )
        return cls(solution, None, place, scales, items)

    @property
    def standardized(self) -> Array:
        """The loadings of standardized variables."""
        return self._standardized(self.spread.values)

    @property
    def phi(self) -> Array:
        """The correlations of `factors`. Only group factors of a bifactor rotation can have any."""
        if self.second is not None:
            return np.eye(len(self.factors))
        return self.solution.estimate("phi")[np.ix_(self.order, self.order)]

    @property
    def _group_pattern(self) -> Array:
        """The loadings that assign items to groups: first-order ones survive a Heywood case."""
        pattern = self.solution.standardized
        return pattern[:, self.order[1:]] if self.second is None else pattern

    @property
    def home(self) -> np.ndarray:
        """The index in `factors` of the group factor under which each variable is listed."""
        key = self.solution.key
        if key is not None:
            key = (key[:, self.order[1:]] if self.second is None else key) != 0
        return 1 + main_factors(self._group_pattern, True if key is None else key)

    @property
    def listing_order(self) -> np.ndarray:
        """The variables by their `home`, with the largest loadings first."""
        return by_main_factor(self._group_pattern, self.home - 1)

    @property
    def puc(self) -> float:
        """The share of the pairs of items that are in no subscale together."""
        members = self.keys.signs != 0
        return float(np.mean(~(members @ members.T)[np.triu_indices(len(members), 1)]))

    def _extended(self, spread: Spread) -> tuple[Spread, tuple[RotwidgetsWarning, ...]]:
        return (spread, ()) if self.second is None else self.second.extended(spread)

    def extender(self) -> Callable[[Spread], Spread]:
        rotate = self.solution.extender()
        return lambda spread: self._extended(rotate(spread))[0]

    def drawn(self, drawing: Drawing) -> Draws:
        draws = self.solution.drawn(drawing)
        linear = draws.linear and self._extended(draws.linear)[0]
        return draws._replace(refitted=self._extended(draws.refitted)[0], linear=linear)

    def interval_warnings(self, often: float = TOO_OFTEN) -> tuple[RotwidgetsWarning, ...]:
        own = self.solution.with_drawing(self.drawing).interval_warnings(often)
        return tuple({str(note): note for note in own + super().interval_warnings(often)}.values())

    def replica(self, fitted: Fitted, fresh_search: bool = False) -> NoReturn:
        raise InputError("A hierarchy cannot be simulated.")

    def _loadings(self, s: Parts) -> Quantity:
        """The loadings. With a second-order factor, those of Schmid and Leiman (1957)."""
        pattern = self.solution.blocks["loadings"].formula(s)
        if self.second is None:
            return pattern[..., self.order]
        return join([pattern @ s[LOADINGS][..., None], pattern * (s[LEFT] ** 0.5)[..., None, :]])

    def _variances(self, s: Parts) -> Quantity:
        return row_products(s["loadings"], s["loadings"]) + s["uniquenesses"]

    def _standardized(self, s: Parts) -> Quantity:
        return self._loadings(s) * (self._variances(s) ** -0.5)[..., None]

    def _common(self, s: Parts) -> tuple[Quantity, Quantity]:
        """Each item's share of variance from the general factor, and from all factors."""
        loadings = self._standardized(s)
        if self.second is not None:
            return loadings[..., 0] ** 2, row_products(loadings, loadings)
        return loadings[..., 0] ** 2, 1 - s["uniquenesses"] / self._variances(s)

    def _omega(self, keys: Keys, columns: list[int] | None) -> Formula:
        """Each sum's share of variance from its factor in `columns`, or from all factors."""

        def shares(s: Parts) -> Quantity:
            loadings, found = self._loadings(s) if columns else s["loadings"], []
            for k in range(len(keys.names)):
                places = keys.places(k)
                summed = self.summing.of(s, places, keys.signs[places, k])
                true, whole = summed.modelled()
                if columns:
                    true = summed.explained(loadings[..., places, columns[k], None])
                found.append(true.variance / whole.variance)
            return join(found)

        return shares

    def define_blocks(self) -> dict[str, Block]:
        def ecv(s: Parts) -> Quantity:
            general, common = self._common(s)
            return total(general) / total(common)

        def item_ecv(s: Parts) -> Quantity:
            general, common = self._common(s)
            return general / (common + 1e-300)

        def number(formula: Formula) -> Block:
            return Block(formula, ("total",), None, True, is_number=True, bounds=_SHARE)

        def by_scale(columns: list[int] | None) -> Block:
            return Block(self._omega(self.keys, columns), names, correlation=True, bounds=_SHARE)

        names = self.keys.names
        blocks = {"loadings": Block(self._loadings, self.variables, self.factors)}
        if self.second is not None:
            factors = self.solution.factors
            blocks["second_order"] = Block(lambda s: s[LOADINGS], factors, correlation=True)
        return blocks | {
            "omega_hierarchical": number(self._omega(self.whole, [0])),
            "omega_total": number(self._omega(self.whole, None)),
            "ecv": number(ecv),
            "omega": by_scale(None),
            "omega_general": by_scale([0] * len(names)),
            "omega_subscale": by_scale(self.groups),
            "item_ecv": Block(item_ecv, self.variables, bounds=_SHARE),
            "h": Block(
                lambda s: replicability(self._standardized(s)),
                self.factors,
                None,
                True,
                bounds=_SHARE,
            ),
        }
