"""The confirmatory model that a solution suggests, independent of any program's syntax."""

import itertools
from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .. import _checks
from .._errors import InferenceWarning, InputError, announce
from .._inside import inside
from ..data import numeric
from ..data.coding.answers import Scale
from ..data.sampling import DESIGN
from ..estimation.fitted import Fitted
from ..estimation.specification import Specification, as_given, changed
from ..postestimation.groups.groups import GroupsRecord
from ..postestimation.invariance.equality import METRIC, SCALAR, STRICT
from ..postestimation.invariance.models import JointModels
from ..postestimation.reliability.keys import of_factors
from ..postestimation.solution.solution import SolutionRecord

_WIDEST_SCALE = 10


class FollowUp:
    """The confirmatory model. The constructor issues any warnings about it.

    Attributes
    ----------
    indicators
        By factor index, the indices of its variables, if it has any. The first has the
        largest positive loading, if any is positive, so that it can set the factor's direction.
    uncorrelated
        The pairs of those factors whose covariance is 0.
    ordinal
        The indices of the ordinal variables.
    design
        For each of "case_weights", "cluster" and "strata" that the fit had, its column's name. For
        groups, "by" has theirs.
    outside, nominal
        The outside variables that are numbers, and the others.
    """

    def __init__(
        self,
        solution: SolutionRecord,
        cutoff: float | None,
        correlated: bool | None,
        groups: GroupsRecord | None = None,
    ) -> None:
        self.solution, self.fitted, self.groups = solution, solution.fitted, groups
        if groups is not None:
            self.fitted = groups.lead
        if "cross_loadings" in solution.blocks:
            fact = "Variates of two sets of variables have no confirmatory factor model."
            raise InputError(fact, "Use rw.efa.")
        general, loadings = solution.general, solution.standardized
        is_free = of_factors(solution, general).signs != 0
        if solution.search.is_confirmatory:
            is_free = np.array(solution.blocks["loadings"].free)
        if cutoff is not None:
            is_free |= np.abs(loadings) >= _checks.real("cutoff", cutoff, 0, 1)
        self.indicators: dict[int, list[int]] = {}
        for k in np.flatnonzero(is_free.any(axis=0)).tolist():
            own = sorted(np.flatnonzero(is_free[:, k]).tolist(), key=lambda i: -abs(loadings[i, k]))
            first = next((i for i in own if loadings[i, k] > 0), own[0])
            self.indicators[k] = [first, *(i for i in own if i != first)]
        may_correlate = solution.may_correlate
        if correlated is not None:
            may_correlate = _checks.flag("correlated", correlated)
        pairs = itertools.combinations(self.indicators, 2)
        self.uncorrelated = [
            pair
            for pair in pairs
            if not may_correlate
            or general in pair
            or (correlated is None and not solution.free_phi[pair])
        ]
        outside = self.fitted and self.fitted.outside
        self.nominal = list(outside.levels) if outside else []
        self.outside = (
            [name for name in outside.given if name not in self.nominal] if outside else []
        )
        self.ordinal: list[int] = []
        self.design: dict[str, Hashable] = {}
        if (fitted := self.fitted) is not None:
            self.ordinal = np.flatnonzero(fitted.moments.ordinal).tolist()
            given = fitted.sampling.settings if fitted.sampling else {}
            self.design = {key: key if one.name is None else one.name for key, one in given.items()}
        if groups is not None and not groups.is_paired:
            self.design["by"] = "group" if groups.by is None else groups.by
        self._warn(is_free)

    @property
    def specification(self) -> Specification:
        """The same model for `rw.cfa`, with the choices of the solution's fit."""
        solution = self.solution
        signs, factors = np.where(solution.standardized < 0, -1, 1), solution.factors
        scales = {
            factors[k]: {solution.variables[i]: int(signs[i, k]) for i in sorted(own)}
            for k, own in self.indicators.items()
        }
        spec = Specification()
        if self.fitted and self.fitted.sample is not None and solution.has_common_factors:
            spec = _for_other_rows(self.fitted)
        uncorrelated = [(factors[j], factors[k]) for j, k in self.uncorrelated]
        return changed(
            spec, model="cfa", scales=scales, columns=solution.variables, uncorrelated=uncorrelated
        )

    def is_equal(self, kind: str) -> np.ndarray:
        """For each variable, whether the groups share its parameters of this kind."""
        assert self.groups is not None
        equality = self.groups.equality
        least = {"intercepts": SCALAR, "uniquenesses": STRICT}.get(kind, METRIC)
        return ~equality.is_free(kind, self.solution.variables) & (equality.level >= least)

    def n_thresholds(self, variable: int) -> int:
        """How many of an ordinal item's thresholds the groups share."""
        assert self.groups is not None
        return int(JointModels.of(self.groups).layout.n_cuts[variable])

    @property
    def further(self) -> dict[Hashable, Hashable]:
        """The columns besides the items: the design's by role, and the outside ones by place."""
        return dict([*self.design.items(), *enumerate(self.outside)])

    @property
    def has_rows(self) -> bool:
        """False if the data were a matrix. For loadings alone, raw data are assumed."""
        fitted = self.fitted
        return fitted is None or fitted.sample is None or fitted.cases is not None

    @property
    def keeps_missing(self) -> bool:
        return self.fitted is not None and self.fitted.spec.missing != "listwise"

    def missing_codes(self) -> dict[tuple[float, ...], list[int]]:
        """Each set of missing-value codes, with the indices of the variables that use it."""
        found: dict[tuple[float, ...], list[int]] = {}
        if self.fitted is None or self.fitted.sample is None:
            return found
        sample = self.fitted.sample
        recodings, codes = inside(sample).table.recodings, numeric(sample).codes
        for i, name in enumerate(self.solution.variables):
            steps = (*recodings.get(name, ()), tuple(codes.get(name, ())))
            # After answers are recoded, an old missing-value code may coincide with a new value.
            lists = [step for step in steps if not isinstance(step, Scale)]
            given = [code for step in lists for code in step] if len(lists) == len(steps) else []
            codes = pd.to_numeric(pd.Series(given, dtype=object), "coerce").astype(float)
            if own := tuple(sorted(set(codes[np.isfinite(codes)]))):
                found.setdefault(own, []).append(i)
        return found

    @property
    def answer_range(self) -> tuple[int, int] | None:
        """The lowest and highest answer, if the variables are items with a few whole numbers."""
        if self.fitted is None or self.fitted.cases is None:
            return None
        values = self.fitted.cases.values
        lowest, highest = np.nanmin(values), np.nanmax(values)
        if highest - lowest > _WIDEST_SCALE or np.nanmax(values % 1) > 0:
            return None
        return int(lowest), int(highest)

    def _warn(self, is_free: np.ndarray) -> None:
        factors, counts, notes = self.solution.factors, is_free.sum(axis=0), []
        if empty := [factors[k] for k in np.flatnonzero(counts == 0)]:
            fact = f"No variable belongs to {_checks.listing(empty)}, so the model is without it."
            notes.append(InferenceWarning(fact, "Use fewer factors, or a cutoff."))
        if thin := [factors[k] for k in self.indicators if counts[k] < 3]:
            fact = (
                f"With fewer than three variables for {_checks.listing(thin)}, the confirmatory "
                "model may not be identified."
            )
            notes.append(InferenceWarning(fact, "Use fewer factors, or add variables."))
        if (is_free.sum(axis=1) > 1).all() and self.solution.general is None:
            fact = "Every variable loads on several factors, so the model may not be identified."
            notes.append(InferenceWarning(fact, "Use a higher cutoff.", option="cutoff"))
        announce(notes)

    def names(
        self,
        spell: Callable[[str], str],
        numbered: Callable[[str, int], str],
        key: Callable[[str], str] = str,
    ) -> tuple[list[str], dict[Hashable, str], list[str]]:
        """Distinct names, valid in the program, for the variables, `further` and the factors."""
        columns, factors = self.solution.variables, self.solution.factors
        taken: set[str] = set()
        found = _distinct([*columns, *self.further.values()], spell, numbered, key, taken)
        design = dict(zip(self.further, found[len(columns) :], strict=True))
        return found[: len(columns)], design, _distinct(factors, spell, numbered, key, taken)


def _for_other_rows(fitted: Fitted) -> Specification:
    """A fit's choices, but for those that other rows must make anew and a design given by row."""
    spec = fitted.spec
    by_row: Any = {name: None for name in DESIGN if not isinstance(getattr(spec, name), Hashable)}
    automatic = spec.automatic - (set() if fitted.cases is None else {"ordinal", "method"})
    method = "uls" if spec.method == "paf" else spec.method
    return as_given(replace(spec, method=method, automatic=automatic, **by_row))


def _distinct(
    names: Iterable[Hashable],
    spell: Callable[[str], str],
    numbered: Callable[[str, int], str],
    key: Callable[[str], str],
    taken: set[str],
) -> list[str]:
    """Make the names valid and distinct. Those that are already valid have priority."""
    texts = list(map(str, names))
    found = list(map(spell, texts))
    for at in sorted(range(len(texts)), key=lambda at: found[at] != texts[at]):
        others = (numbered(found[at], n) for n in itertools.count(1))
        found[at] = next(
            one for one in itertools.chain([found[at]], others) if key(one) not in taken
        )
        taken.add(key(found[at]))
    return found
