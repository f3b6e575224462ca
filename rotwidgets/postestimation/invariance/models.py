"""All the joint models of some groups, each fitted when it is first needed."""

import functools
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._cures import FEWER_FACTORS
from ..._errors import ConvergenceWarning, InputError, RotwidgetsWarning, restated
from ..._typing import Array
from ...estimation.fit_statistics.chi_square import discrepancy, upper_tail
from ...inference import intervals, quadratic
from ...moments.base import correlations_of
from ...rotation.alignment import procrustes
from ...rotation.methods import AXES
from ..groups import components
from ..groups.groups import GroupsRecord
from ..solution.blocks import pair_index
from ..solution.related import MEANS
from .equality import METRIC, RUNGS, SCALAR, STRICT, Equality
from .estimates import JointEstimates
from .layout import Layout
from .modification import Index, Indices
from .rung import NO_UNITS, Rung
from .samples import JointSamples
from .starts import first_start, with_latent_means
from .step import ScoreTest, StepTest


class Tested(NamedTuple):
    """A rung's test against the one before, and its modification indices."""

    test: StepTest
    indices: list[Index]


def classical(test: StepTest, difference: float) -> StepTest:
    """The likelihood ratio test in place of a robust one."""
    difference = max(difference, 0.0)
    return StepTest(difference, test.df, upper_tail(difference, test.df), difference, test.df)


class JointModels:
    """The rungs of a ladder, with the items that `equality` exempts."""

    def __init__(self, samples: JointSamples, equality: Equality) -> None:
        self.samples, self.equality, self.discrepancy = samples, equality, samples.discrepancy()
        self.layout = Layout(samples, self.discrepancy.structure)
        self._rungs, self._tests = dict[int, Rung | InputError](), dict[int, Tested]()

    @classmethod
    def of(cls, groups: GroupsRecord) -> "JointModels":
        """The models of these groups, which keep them."""
        if not groups.lead.model.has_common_factors:
            raise InputError(
                f"A joint model needs common factors, not {groups.lead.model.noun}s.",
                'Use model="efa". invariance() tests the loadings of any model.',
                option="equal",
            )
        if groups.joint_models is None:
            groups.joint_models = cls(JointSamples.of(groups), groups.equality)
        return groups.joint_models

    @property
    def highest(self) -> int:
        """The last rung that these data allow."""
        return STRICT if self.samples.has_means else METRIC

    def _attempt(self, level: int) -> Rung | InputError:
        if level not in self._rungs:
            before = self.before(level)
            start = self.rung(before).entries if before else first_start(self.layout)
            if before < SCALAR <= level:
                is_free = self.equality.is_free("intercepts", self.samples.lead.names)
                start = with_latent_means(self.layout, start, ~is_free)
            numbers = self.layout.numbers(level, self.equality)
            try:
                self._rungs[level] = Rung(
                    self.layout, self.discrepancy, start, numbers, RUNGS[level]
                )
            except InputError as error:
                self._rungs[level] = error
        return self._rungs[level]

    def converged(self, level: int) -> list[int]:
        """The rungs from the metric one up to `level` that have a minimum.

        Binary items give no units, so their metric model often has none where the scalar one has.
        """
        return [k for k in range(METRIC, level + 1) if isinstance(self._attempt(k), Rung)]

    def before(self, level: int) -> int:
        """The rung that this one is tested against."""
        return max(self.converged(level - 1), default=0)

    def rung(self, level: int) -> Rung:
        if level > self.highest:
            fact = "Equal intercepts need every group's rows, since a matrix has no means."
            raise InputError(fact, 'Pass the rows, or use equal="loadings".', option="equal")
        if isinstance(found := self._attempt(level), InputError):
            raise restated(found, InputError)
        return found

    @property
    def notes(self) -> tuple[RotwidgetsWarning, ...]:
        """The warnings about merged answers, and about the rungs that have been tried."""
        each = (
            one.improper if isinstance(one, Rung) else [restated(one, ConvergenceWarning)]
            for one in self._rungs.values()
        )
        return (*self.samples.notes, *itertools.chain(*each))

    def uncorrected(self, level: int) -> float:
        """n times the estimator's discrepancy."""
        if level:
            return self.rung(level).uncorrected
        total = 0.0
        for sample in self.samples.samples:
            estimate, n = sample.estimation.estimate, sample.moments.n_obs - 1
            own, deviations = correlations_of(estimate.matrix)
            implied, weights = (
                estimate.implied / np.outer(deviations, deviations),
                sample.observed.weights,
            )
            if self.samples.is_likelihood:
                total += n * discrepancy(own, implied)
            else:
                total += n * np.sum(
                    np.tril((own - implied) ** 2 * (1 if weights is None else weights), -1)
                )
        return float(total)

    def tested(self, level: int) -> Tested:
        if level not in self._tests:
            before = self.before(level)
            step = ScoreTest(self.rung(level), self.layout.numbers(before, self.equality))
            indices, found = Indices(step, level, self.equality), list[Index]()

            def cov_factors() -> Iterator[tuple[Array, Array]]:
                for g in range(len(self.samples.samples)):
                    own, shared = step.cov_factor(g)
                    found.extend(indices.of(g, own))
                    yield own, shared

            test = step.test(cov_factors(), of_loadings=before < METRIC)
            if self.samples.is_classical and test.df:
                test = classical(test, self.uncorrected(level) - self.uncorrected(before))
            self._tests[level] = Tested(test, found)
        return self._tests[level]

    @functools.cached_property
    def estimates(self) -> JointEstimates:
        return JointEstimates(self.rung(self.equality.level), self.equality)

    def modification_indices(self) -> pd.DataFrame:
        """A row for each item and kind of parameter, about the member in which it differs most."""
        level = self.equality.level or min(SCALAR, self.highest)
        self.rung(level)
        found = [one for rung in self.converged(level) for one in self.tested(rung).indices]
        table = pd.DataFrame(found, columns=Index._fields)
        table["p_value"] = intervals.adjusted(table["p_value"].to_numpy(float), "holm")
        # To free loadings or thresholds is to free the intercept too.
        if self.samples.has_means and SCALAR in self.converged(SCALAR):
            shifts = {(one.item, one.member): one.mean_shift for one in self.tested(SCALAR).indices}
            theirs = [shifts.get((one.item, one.member), np.nan) for one in found]
            table["mean_shift"] = table["mean_shift"].fillna(pd.Series(theirs, dtype=float))
        table = table.sort_values("statistic", ascending=False, kind="stable")
        table = table.drop_duplicates(["kind", "item"])
        variables, groups = self.samples.lead.names, self.samples.names
        names = [(kind, variables[j]) for kind, j in zip(table["kind"], table["item"], strict=True)]
        table["group"] = np.fromiter((groups[g] for g in table["member"]), object, len(table))
        columns = ["statistic", "df", "p_value", "change", "group", "mean_shift"]
        return table[columns].set_axis(pair_index(names, ("parameter", "variable")))

    @functools.cached_property
    def freed_shift(self) -> float:
        """How far the latent means would move were the exempt items held equal too.

        It is the largest change in a difference between two members, for any direction of a factor.
        """
        whole = JointModels(
            self.samples, self.equality._replace(level=SCALAR, free={}, reference=None)
        )
        own = JointModels(self.samples, self.equality._replace(level=SCALAR, reference=None))
        own._rungs = self._rungs
        first, second = (one.estimates.pooling.values for one in (own, whole))
        moves = first[MEANS] - second[MEANS] @ procrustes(second["loadings"], first["loadings"])
        moves = moves[:, None] - moves
        return float(
            np.abs(moves @ first[AXES]).max()
            if AXES in first
            else np.linalg.norm(moves, axis=2).max()
        )


def invariance_test(groups: GroupsRecord) -> quadratic.Test:
    """The test of equal loadings: a factor model's metric step, or else that of components."""
    if not groups.lead.model.has_common_factors:
        return components.invariance_test(groups)
    groups.require_errors()
    models = JointModels.of(groups)
    if not (test := models.tested(METRIC).test).df and models.layout.lacks_units:
        fact = f"Any loadings can be made equal here, since {NO_UNITS}."
        raise InputError(fact, "With the rows, ladder() tests them together with the thresholds.")
    if not test.df:
        raise InputError(
            "With so few variables for the factors, any loadings can be made equal.",
            "Use " + FEWER_FACTORS + " or more variables.",
            option="n_factors",
        )
    return quadratic.Test(test.chi_square, test.df, test.p_value)
