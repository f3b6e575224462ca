"""The samples of a joint model: each group's, or one of all occasions."""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ... import _limits
from ..._errors import InputError, RotwidgetsWarning
from ..._typing import Labels
from ...data.cases import Cases
from ...data.design import Design
from ...estimation.defaults import with_everyone
from ...estimation.estimation import Estimation, analysed_matrix, weights_for
from ...estimation.fit_statistics.statistics import Statistics, fit_statistics
from ...estimation.fitted import Fitted
from ...estimation.rows import Rows
from ...estimation.se_methods import robust_method
from ...estimation.specification import Specification, model_of
from ...models.definiteness import is_definite
from ...models.discrepancies import Discrepancy, NormalLikelihood, StandardSquares
from ...models.factor.confirmatory import Confirmatory
from ...models.factor.model import BOUND
from ...models.structure import Structure
from ...moments.base import Moments
from ...moments.locations import Locations, locations_of
from ..groups.checks import name_of
from ..groups.groups import GroupsRecord, in_group
from .merging import merged
from .occasions import wide_cases, wide_specification
from .sample import JointSample, Units

#: With fewer cases in a group than this, or than one more than the variables, nothing is tested.
LEAST_CASES = 30


def _estimation(spec: Specification, cases: Cases | None, moments: Moments) -> Estimation:
    model = model_of(spec)
    estimate = model.estimate(
        analysed_matrix(spec, moments.matrix), None, weights_for(model, moments)
    )
    return Estimation(spec, model, cases, moments, estimate)


def _require_cases(groups: GroupsRecord) -> None:
    least = max(LEAST_CASES, len(groups.lead.names) + 1)
    sizes = dict(zip(groups.names, (one.moments.n_obs for one in groups.fits), strict=True))
    if small := [f"{name_of(group)} ({n})" for group, n in sizes.items() if n < least]:
        more = f" and {len(small) - 8} more" if len(small) > 8 else ""
        raise InputError(
            f"These groups are too small for a test of invariance, which needs {least} cases in "
            f"each: {', '.join(small[:8])}{more}.",
            "Merge small groups, or leave them out.",
            option="by",
        )


def _units(
    estimations: Sequence[Estimation], each: Sequence[Locations], shape: tuple[int, int]
) -> Units:
    """`shape` is the number of occasions in a sample, and of variables on one."""
    size, first = shape[0] * shape[1], estimations[0].moments
    variances = np.array([one.moments.matrix.diagonal() for one in estimations])
    variances = variances * np.exp([2 * one.values[size : 2 * size] for one in each])
    has_scale = ~np.array(first.ordinal) & all(one.moments.has_deviations for one in estimations)
    weights = np.repeat([one.moments.n_obs for one in estimations], shape[0])
    centre, variance = (
        np.tile(np.average(np.reshape(one, (-1, shape[1])), 0, weights), shape[0])
        for one in ([one.values[:size] for one in each], variances)
    )
    return Units(centre, np.sqrt(variance), has_scale)


class JointSamples:
    """What all the models of a ladder are fitted to. Groups and occasions are its `members`.

    Attributes
    ----------
    fits, names
        Each member's own fit, and its name.
    samples, shares, n
        The samples, each one's share of n, and n: the sum of their N - 1.
    design
        The design that several samples share, if any.
    rows
        For occasions, the rows of the sample that each has.
    is_classical
        Whether tests and standard errors are to assume complete normal data and a true model.
    """

    def __init__(
        self,
        fits: Sequence[Fitted],
        names: Labels,
        estimations: Sequence[Estimation],
        design: Design | None = None,
        rows: Sequence[np.ndarray] = (),
        notes: tuple[RotwidgetsWarning, ...] = (),
    ) -> None:
        self.fits, self.names, self.design, self.rows, self.notes = fits, names, design, rows, notes
        self.lead, self.n_occasions = fits[0], len(fits) // len(estimations)
        locations = [locations_of(one.moments) for one in estimations]
        self.units = _units(estimations, locations, (self.n_occasions, len(self.lead.names)))
        self.is_likelihood = all(one.model.is_likelihood for one in estimations)
        self.samples = [
            JointSample(*pair, self.units, self.is_likelihood)
            for pair in zip(estimations, locations, strict=True)
        ]
        self.observed = [one.observed for one in self.samples]
        self.has_means = all(one.cases is not None for one in estimations)
        sizes = np.array([one.moments.n_obs - 1 for one in estimations])
        self.shares, self.n = sizes / sizes.sum(), int(sizes.sum())
        self.is_classical = (
            self.is_likelihood
            and design is None
            and all(one.se.needs_exact_model for one in fits)
            and all(one.moments.is_plain for one in estimations)
        )

    @classmethod
    def of(cls, groups: GroupsRecord) -> "JointSamples":
        _require_cases(groups)
        fits, lead = groups.fits, groups.lead
        given = tables = [one.cases.values for one in fits if one.cases is not None]
        notes: tuple[RotwidgetsWarning, ...] = ()
        if any(lead.moments.ordinal):
            found, notes = merged(given, lead.moments.ordinal, groups.names, lead.names)
            tables = list(found)
        if groups.is_paired:
            cases, rows = wide_cases(groups, tables)
            spec = wide_specification(groups)
            require_size(lead.model.n_estimates(len(lead.names)), len(fits), 1)
            everyone = Rows(cases, ())
            if everyone.has_missing and spec.missing == "two-stage":
                spec, moments = with_everyone(spec, everyone)
            else:
                moments = everyone.moments(spec)
            if spec.method == "ml" and not is_definite(moments.matrix):
                spec = replace(spec, method="uls")
            return cls(fits, groups.names, [_estimation(spec, cases, moments)], None, rows, notes)
        require_size(lead.model.n_estimates(len(lead.names)), 1, len(fits))
        estimations = []
        for g, fitted in enumerate(fits):
            spec, own = fitted.spec, fitted.estimation
            try:
                if notes and fitted.cases is not None:
                    cases = replace(fitted.cases, values=tables[g])
                    own = _estimation(spec, cases, Rows(cases, ()).moments(spec))
                elif spec.method == "ml" and not groups.has_deviations:
                    spec = replace(spec, method="uls", standardize=True)
                    own = _estimation(spec, fitted.cases, fitted.moments)
            except InputError as error:
                raise in_group(groups.names[g], error) from None
            estimations.append(own)
        return cls(fits, groups.names, estimations, groups.design, (), notes)

    def discrepancy(self, is_exploratory: bool = False) -> Discrepancy:
        """That of one sample with every entry free. `is_exploratory` frees its zeros too."""
        model, p = self.samples[0].estimation.model, len(self.units.centre)
        loadings = np.ones((p, model.n_factors), bool)
        phi = np.ones((model.n_factors,) * 2, bool)
        if isinstance(model, Confirmatory) and not is_exploratory:
            loadings, phi = (
                model.pattern.marks != 0,
                model.pattern.free_phi | np.eye(len(phi), dtype=bool),
            )
        structure = Structure(loadings, phi, model.pairs, True, self.samples[0].owners.tolist())
        return (
            NormalLikelihood(structure, BOUND) if self.is_likelihood else StandardSquares(structure)
        )

    @functools.cached_property
    def statistics(self) -> list[Statistics]:
        """Each sample's statistics of fit with nothing held equal."""
        found = []
        for fitted, one in zip(self.fits, (one.estimation for one in self.samples), strict=False):
            se = fitted.se if one.moments.is_plain else robust_method(True)
            found.append(fitted.statistics if one is fitted.estimation else fit_statistics(one, se))
        return found

    @property
    def df(self) -> float:
        """The degrees of freedom of the design. Infinite without one."""
        if self.design is not None:
            return self.design.df
        return sum(np.inf if one.cases is None else one.cases.df for one in self.samples)


def require_size(n_estimates: int, n_occasions: int, n_groups: int) -> None:
    """Refuse a joint model whose information would not fit, given one member's estimates."""
    cure, size = "Use fewer variables, factors, groups or occasions.", n_estimates * n_occasions
    _limits.check_size(
        "loadings and uniquenesses in a joint model", size, _limits.MAX_CONSTRAINED, cure
    )
    _limits.check_memory("The joint model's information", n_groups * size**2, cure)
