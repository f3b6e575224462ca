"""The record behind `Groups`: the fits, their common scale and their joint sampling error."""

import functools
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..._cures import propose
from ..._errors import InferenceWarning, InputError, Message, RotwidgetsWarning, with_context
from ..._runtime import Memo
from ..._typing import Array
from ...estimation.outside import OUTSIDE
from ...estimation.perturbation import Drawing, Perturbation
from ...estimation.refits import Draws, refitted
from ...estimation.specification import n_standardized
from ...inference import quadratic
from ...inference.dual import Quantity, join, smooth
from ...inference.spread import Arrays
from ...models.factor.pairs import PART
from ...moments.scales import Scales, common_cuts, scales_of
from ..invariance.equality import Equality
from . import checks
from .perturbations import Perturbations
from .variation import SCALES, Variation, joint_design, of_fits

#: A test of all groups uses its exact reference distribution up to this many directions. Beyond
#: that it matches two moments from this many draws, at a cost linear in the number of groups.
_MOST_DIRECTIONS, _N_DRAWS = 1500, 1000


def in_group(group: Hashable, message: Message) -> Message:
    return with_context(message, before=f"In group {checks.name_of(group)}:")


def by_group(
    notes: Mapping[Hashable, Iterable[RotwidgetsWarning]],
) -> tuple[RotwidgetsWarning, ...]:
    """The warnings, prefixed by group name. One that all groups share appears once, unprefixed."""
    each = {group: {str(note): note for note in own} for group, own in notes.items()}
    common = functools.reduce(
        lambda kept, own: {t: n for t, n in kept.items() if t in own}, each.values()
    )
    others = (
        in_group(group, n) for group, own in each.items() for t, n in own.items() if t not in common
    )
    return (*common.values(), *others)


class GroupsRecord:
    """The record behind `Groups`. The constructor checks that the fits can be compared.

    `shares_design` says that they are parts of one sample, with clusters or strata in common.
    `notes` are the warnings beyond the fits' own. Occasions have `n_matched` people in common.
    `equality` says what a joint model holds equal.
    """

    #: The `JointModels` and the `PooledFit`, once they are needed.
    joint_models: Any = None
    pooled: Any = None
    #: The name of the column that told the groups apart, if there was one.
    by: Hashable = None

    def __init__(
        self, fits: checks.Fits, is_paired: bool, shares_design: bool | None, equality: Equality
    ) -> None:
        self.names, self.fits, self.is_paired = tuple(fits), tuple(fits.values()), is_paired
        self.equality = equality
        checks.require_alike(fits)
        sampling = self.fits[0].sampling
        if is_paired:
            self.n_matched = checks.require_pairs(fits)
        elif not (shares_design and sampling and sampling.units is not None):
            checks.require_independent(fits)  # Shared clusters allow for shared people too.
        self.notes = (
            *checks.small_or_unlike(fits),
            *(checks.mismatches(fits) if is_paired else ()),
        )
        if shares_design is None and not is_paired:
            self.notes += tuple(checks.shared_clusters(fits))
        self.design = joint_design(self.fits, is_paired) if is_paired or shares_design else None
        self.lead, sizes = self.fits[0], np.array([one.moments.n_obs for one in self.fits])
        self.shares = sizes / sizes.sum()
        self._draws = [Memo() for _ in self.fits]
        self._perturbations = Perturbations([one.estimation for one in self.fits], self.design)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out what holds closures. It is computed again when needed."""
        return {k: one for k, one in vars(self).items() if k not in ("variation", "joint_models")}

    @property
    def all_notes(self) -> tuple[RotwidgetsWarning, ...]:
        own = {group: one.notes for group, one in zip(self.names, self.fits, strict=True)}
        return tuple({str(note): note for note in by_group(own) + self.notes}.values())

    def df_of(self, groups: Sequence[int]) -> float:
        """The degrees of freedom of the differences between these groups.

        They are Welch's, from those of each group's design, and at most those of one they share.
        """
        shares = self.shares[list(groups)]
        variances = 1 - shares / shares.sum()
        unsure = np.sum(variances**2 / [self.fits[g].df for g in groups])
        if not unsure:
            return np.inf
        return min(variances.sum() ** 2 / unsure, np.inf if self.design is None else self.design.df)

    @property
    def df(self) -> float:
        return self.df_of(range(len(self.fits)))

    @property
    def has_errors(self) -> bool:
        draws = (one.spread.draws for one in self.fits)
        return all(own and np.isfinite(own["loadings"][0]).all() for own in draws)

    def require_errors(self) -> None:
        for group, fitted in zip(self.names, self.fits, strict=True):
            if not fitted.spread.draws:
                fact = (
                    f"Group {checks.name_of(group)} has no standard errors, since "
                    + propose(se="none")
                    + "."
                )
                raise InputError(fact, "Fit again without it.", option="se")
            if not np.isfinite(fitted.spread.draws["loadings"][0]).all():
                reason = [note for note in fitted.notes if isinstance(note, InferenceWarning)][-1]
                raise in_group(group, InputError(reason.fact, reason.cure))

    @property
    def has_deviations(self) -> bool:
        """False if some group is a correlation matrix, whose standard deviations are unknown."""
        return all(one.moments.has_deviations for one in self.fits)

    @functools.cached_property
    def _measured(self) -> list[Scales]:
        lead = self.lead
        if not lead.spec.standardize:
            return [Scales(np.zeros(len(lead.names)))] * len(self.fits)
        rows = [one.cases.values for one in self.fits if one.cases is not None]
        cuts = [
            common_cuts([values[:, j] for values in rows]) if is_item else None
            for j, is_item in enumerate(lead.moments.ordinal)
        ]
        return [
            scales_of(one.moments, cuts, one.moments.missing == "two-stage") for one in self.fits
        ]

    @functools.cached_property
    def is_scaled(self) -> np.ndarray:
        """The variables whose standard deviations are known in every group."""
        return np.isfinite(np.sum([one.logs for one in self._measured], axis=0))

    @property
    def _is_rescaled(self) -> np.ndarray:
        """Those of them that each group has standardized."""
        return self.is_scaled & (np.arange(len(self.is_scaled)) < n_standardized(self.lead.spec))

    @functools.cached_property
    def scales(self) -> list[Scales]:
        """Each group's standard deviations over the pooled ones, or 1 where any is unknown."""
        logs = np.where(self._is_rescaled, [one.logs for one in self._measured], 0.0)
        logs -= np.log(self.shares @ np.exp(2 * logs)) / 2
        return [
            Scales(own, None if one.influence is None else one.influence * self._is_rescaled)
            for own, one in zip(logs, self._measured, strict=True)
        ]

    @functools.cached_property
    def variation(self) -> Variation:
        """The joint sampling variation of the unrotated parts and of the scales."""
        self.require_errors()
        return of_fits(self.fits, self.scales, self.design, self._is_rescaled)

    def _scale_changes(self, group: int, perturbation: Perturbation) -> Array:
        influence = self.scales[group].influence
        variances = self.fits[group].moments.matrix.diagonal()
        if influence is not None:
            return perturbation.of_mean([influence], len(variances))
        if not self.lead.spec.standardize:
            return np.zeros((perturbation.drawing.n_draws, len(variances)))
        each = [one.diagonal(0, 1, 2) for one in perturbation.changes().stacks("Drawing")]
        return np.concatenate(each) / (2 * variances) * self._is_rescaled

    def drawn(self, group: int, drawing: Drawing) -> Draws:
        """A group's Monte Carlo draws of its `parts`. Draw k belongs with draw k of the others."""

        def find() -> Draws:
            fitted = self.fits[group]
            perturbation = self._perturbations.of(group, drawing, fitted.wider)
            changes = {SCALES: self._scale_changes(group, perturbation)}
            if fitted.with_outside is not None:
                changes |= fitted.with_outside.changes(perturbation)
            return refitted(perturbation).with_linear_parts(self.parts(group), changes)

        return self._draws[group].get(drawing, find)

    def parts(self, group: int) -> Arrays:
        return self.fits[group].spread.values | {SCALES: self.scales[group].logs}

    def on_common_scale(self, parts: Mapping[str, Quantity]) -> dict[str, Quantity]:
        """The parts with a row for each variable, in units of the pooled standard deviations."""
        units, n_variables = smooth(np.exp, np.exp, parts[SCALES]), len(self.lead.variables)
        n_inputs = len(self.lead.names) - len(self.lead.responses)
        own, others = units[..., :n_variables], units[..., n_inputs:]
        scaled = {name: parts[name] for name in parts.keys() & {PART}} | {
            "loadings": parts["loadings"] * own[..., None],
            "uniquenesses": parts["uniquenesses"] * own * own,
        }
        if OUTSIDE in parts:
            ones = np.ones((*own.shape[:-1], parts[OUTSIDE].shape[-1]))
            scaled[OUTSIDE] = parts[OUTSIDE] * join([own, ones])[..., None]
        for name, part in self.lead.model.rotated_parts.items():
            rows = (others if part.of_responses else own)[..., None]
            scaled[name] = parts[name] * (
                rows if part.is_pattern or part.is_correlation else rows**-1.0
            )
        return scaled


def directions(variation: Variation) -> tuple[Iterable[Arrays], bool]:
    """Each group's part of the joint covariance factor and True, or normal draws and False."""
    groups = range(len(variation.own))
    if variation.n_directions(groups) <= _MOST_DIRECTIONS:
        return variation.cov_factors(groups), True
    return variation.draws(_N_DRAWS), False


def length_test(
    vector: Array, moves: Array, is_exact: bool, rank: int, df: float
) -> quadratic.Test:
    """Test that a vector is zero. `moves` is its covariance factor if `is_exact`, else draws."""
    if is_exact:
        return quadratic.distance_test(vector, moves, df, rank)
    products, n_draws = moves @ moves.T, len(moves)
    lengths = products.diagonal()
    square = (np.vdot(products, products) - lengths @ lengths) / (n_draws * (n_draws - 1))
    if not square > 0:
        return quadratic.NO_DIFFERENCE
    return quadratic.two_moment_test(float(vector @ vector), lengths.mean(), square, rank, df)
