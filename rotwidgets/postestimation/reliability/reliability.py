"""The record behind a `Reliability`: omega and alpha of sums of items."""

from collections.abc import Callable, Hashable
from typing import Any, NoReturn

import numpy as np

from ... import _checks
from ..._cures import FEWER_FACTORS
from ..._errors import InferenceWarning, InputError, RotwidgetsWarning
from ...estimation.fitted import Fitted
from ...inference.dual import Quantity, join
from ...inference.spread import Formula, Spread
from ..solution.block_set import BlockSet
from ..solution.blocks import Block
from ..solution.solution import SolutionRecord
from .keys import Keys, checked_keys, of_factors
from .summing import Parts, SumCovariances, Summing, total


def _alpha(n_items: int, variances: Quantity, of_sum: Quantity) -> Quantity:
    """Cronbach's (1951) alpha, from the sum of the item variances and the variance of the sum."""
    return (1 - variances / of_sum) * (n_items / (n_items - 1))


def usable_keys(keys: Keys) -> tuple[Keys, tuple[RotwidgetsWarning, ...]]:
    """The keys of the factors with at least two items, and a warning about the others."""
    is_short = keys.sizes < 2
    if not is_short.any():
        return keys, ()
    fact = (
        f"Fewer than two variables have their main loading on "
        f"{_checks.listing(keys.only(is_short).names)}, which is too few for a scale."
    )
    cure = "Use " + FEWER_FACTORS + ", or name the items of each scale with scales=."
    if is_short.all():
        raise InputError(fact, cure, option="scales")
    return keys.only(~is_short), (InferenceWarning(fact, cure, option="scales"),)


def scale_keys(solution: SolutionRecord, scales: Any) -> tuple[Keys, tuple[RotwidgetsWarning, ...]]:
    """The scales that ``scales=`` stands for, and any warning."""
    if scales is None:
        terms = solution.fitted.terms if solution.fitted else None
        if terms and not terms.nominal.keys().isdisjoint(terms.predictors):
            fact = "The indicators of a nominal predictor are no items, and so make no scale."
            raise InputError(fact, "For the variates themselves, use scores().", option="scales")
        return usable_keys(of_factors(solution, solution.general))
    return checked_keys(solution, scales), ()


class ReliabilityRecord(BlockSet):
    """The record behind a `Reliability`. The rotation affects it only through the `keys`.

    `own_notes` are the warnings beyond the fit's.
    """

    def __init__(self, solution: SolutionRecord, scales: Any, items: str | None) -> None:
        solution.require_unit_variances()
        fitted, self.variables = solution.fitted, solution.variables
        self.solution, self.is_by_factor = solution, scales is None
        self.keys, self.own_notes = scale_keys(solution, scales)
        self.summing, self.has_omega = Summing(fitted, items), solution.has_common_factors
        if fitted is not None and self.summing.has_sample:
            fitted = fitted.extended(self.summing.moments_for(self.keys))
        spread = Spread(solution.search.parts, {}) if fitted is None else fitted.spread
        super().__init__(fitted, spread, ())
        self._require_variance()
        self.own_notes += self._negative()
        self.notes = (fitted.notes if fitted else ()) + self.own_notes

    @property
    def tidy_blocks(self) -> tuple[str, ...]:
        return ("omega", "alpha") if self.has_omega else ("alpha",)

    def replica(self, fitted: Fitted, fresh_search: bool = False) -> NoReturn:
        raise InputError("Reliability cannot be simulated.")

    def _modelled(self, parts: Parts, k: int) -> tuple[SumCovariances, SumCovariances]:
        """The model-implied covariances of the true scores and of the items of scale k."""
        places = self.keys.places(k)
        return self.summing.of(parts, places, self.keys.signs[places, k]).modelled()

    def _observed(self, parts: Parts, k: int) -> SumCovariances:
        if not self.summing.has_sample:
            return self._modelled(parts, k)[1]
        places, start = self.keys.places(k), self.keys.sizes[:k].sum()
        with_sum = parts["with_sums"][..., start : start + len(places)] * self.keys.signs[places, k]
        variances = parts["variances"][..., places]
        return SumCovariances(variances if self.summing.kind == "raw" else variances**0.0, with_sum)

    def _require_variance(self) -> None:
        for k, name in enumerate(self.keys.names):
            own = self._observed(self.spread.values, k)
            if min(*own.variance, *own.without_each) <= 1e-10 * own.variances.min():
                raise InputError(
                    f"The items of the scale {_checks.listing([name])}, or all but one of them, "
                    "have a sum that does not vary, as ipsative scores do.",
                    "Name other items with scales=.",
                    option="scales",
                )

    def _negative(self) -> tuple[RotwidgetsWarning, ...]:
        """A warning about items with a negative item-rest correlation."""
        is_against = self.estimate("item_rest") < 0
        if not is_against.any():
            return ()
        items = [
            item for (_, item), against in zip(self.pairs(), is_against, strict=True) if against
        ]
        fact = (
            "These items correlate negatively with the rest of their scale, as it is keyed here: "
            f"{_checks.listing(dict.fromkeys(items))}."
        )
        cure = "Check whether they belong to it, or give each item's direction with scales=."
        return (InferenceWarning(fact, cure, option="scales"),)

    def pairs(self, least: int = 2) -> tuple[tuple[Hashable, Hashable], ...]:
        """(scale, item) for the items of each scale that has at least `least` items."""
        return tuple(
            (self.keys.names[k], self.variables[i])
            for k in np.flatnonzero(self.keys.sizes >= least).tolist()
            for i in self.keys.places(k)
        )

    def define_blocks(self) -> dict[str, Block]:
        def omega(s: Parts, k: int) -> Quantity:
            true, whole = self._modelled(s, k)
            return true.variance / whole.variance

        def omega_if_dropped(s: Parts, k: int) -> Quantity:
            true, whole = self._modelled(s, k)
            return true.without_each / whole.without_each

        def alpha(s: Parts, k: int) -> Quantity:
            own = self._observed(s, k)
            return _alpha(sizes[k], total(own.variances), own.variance)

        def alpha_if_dropped(s: Parts, k: int) -> Quantity:
            own = self._observed(s, k)
            return _alpha(sizes[k] - 1, total(own.variances) - own.variances, own.without_each)

        def item_rest(s: Parts, k: int) -> Quantity:
            own = self._observed(s, k)
            return (own.with_sum - own.variances) * (own.variances * own.without_each) ** -0.5

        def over_scales(each: Callable[[Parts, int], Quantity], least: int) -> Formula:
            return lambda s: join([each(s, k) for k in np.flatnonzero(sizes >= least).tolist()])

        sizes, blocks = self.keys.sizes.astype(float), {}
        for each, rows, least in (
            (omega, self.keys.names, 2),
            (alpha, self.keys.names, 2),
            (item_rest, self.pairs(), 2),
            (omega_if_dropped, self.pairs(3), 3),
            (alpha_if_dropped, self.pairs(3), 3),
        ):
            if rows and (self.has_omega or each not in (omega, omega_if_dropped)):
                formula = over_scales(each, least)
                # Alpha has no lower bound, and far below zero Fisher's scale does not suit it.
                is_inside = bool(formula(self.spread.values).min() > -0.5) or each is item_rest
                levels = () if each in (omega, alpha) else ("scale", "variable")
                blocks[each.__name__] = Block(formula, rows, None, is_inside, levels=levels)
        return blocks
