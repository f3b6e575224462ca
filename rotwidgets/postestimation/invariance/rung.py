"""One model of the ladder, fitted: its estimates and how far they are from the data."""

import functools

import numpy as np

from ..._checks import listing
from ..._cures import FEWER_FACTORS
from ..._errors import HeywoodWarning, InputError, RotwidgetsWarning
from ..._typing import Array
from ...inference.arrowhead import Arrowhead
from ...models.discrepancies import Discrepancy
from ...models.factor.confirmatory import LEAST_EIGENVALUE
from ...models.factor.model import is_at_bound
from ...models.joint import Joint
from ...moments.base import correlations_of
from ..groups.checks import name_of
from .layout import Layout
from .samples import JointSamples
from .starts import scales_between

NO_UNITS = "binary items and correlations give a variable no unit that the groups share"


def _ml_distance(one: Array, other: Array, means: Array) -> float:
    """The ML discrepancy of two covariance matrices, and of a difference in their means."""
    ratio = np.linalg.solve(other, one + np.outer(means, means))
    return float(ratio.trace() - len(one) + np.linalg.slogdet(other)[1] - np.linalg.slogdet(one)[1])


def srmr(sample: Array, implied: Array) -> float:
    correlations, deviations = correlations_of(sample)
    residuals = correlations - implied / np.outer(deviations, deviations)
    return float(np.sqrt(np.mean(residuals[np.tril_indices(len(sample))] ** 2)))


class Rung:
    """The minimum of a `Joint`, which has the `name` in messages. It raises if there is none."""

    def __init__(
        self, layout: Layout, discrepancy: Discrepancy, start: Array, numbers: np.ndarray, name: str
    ) -> None:
        self.layout, self.discrepancy, self.name = layout, discrepancy, name
        self.samples: JointSamples = layout.samples
        joint = Joint(discrepancy, start, numbers, self.samples.shares)
        entries, values, converged = joint.minimize(
            [one.take(None) for one in self.samples.observed]
        )
        self.entries, self.value = entries[0], float(values[0])
        if not converged[0]:
            raise self._failure(start)
        #: The search that starts from these estimates.
        self.joint = Joint(discrepancy, self.entries, numbers, self.samples.shares)

    def _failure(self, start: Array) -> InputError:
        """Name the member and the item whose parameters ran furthest."""
        layout, lead = self.layout, self.samples.lead
        moved = np.abs(np.nan_to_num(self.entries - start))
        by_item = np.bincount(layout.items + 1, moved.max(axis=0))[1:]
        member = np.abs(layout.get(moved, "phi")).sum(axis=(1, 2)) + layout.get(
            moved, "uniquenesses"
        ).sum(axis=1)
        simpler = "" if lead.model.is_confirmatory else "Use " + FEWER_FACTORS + ". "
        cure = simpler + "Check how that item is coded in that group, or leave one of them out."
        if layout.lacks_units and self.samples.has_means and self.name != "strict":
            cure = 'Binary items hardly determine their variances. Try equal="uniquenesses".'
        return InputError(
            f"The {self.name} model did not converge. Its estimates ran furthest for "
            f"{listing([lead.names[by_item.argmax()]])}, and in "
            f"{name_of(self.samples.names[member.argmax()])}.",
            cure,
        )

    @functools.cached_property
    def improper(self) -> tuple[RotwidgetsWarning, ...]:
        """A warning, if some member's factor covariances are not positive definite."""
        least = np.linalg.eigvalsh(self.layout.get(self.entries, "phi"))[:, 0]
        if not (
            faulty := [self.samples.names[g] for g in np.flatnonzero(least < LEAST_EIGENVALUE)]
        ):
            return ()
        fact = (
            f"In {', '.join(map(name_of, faulty[:8]))} the {self.name} model has no proper "
            "estimate: a factor has no variance there, or factors correlate beyond 1."
        )
        return (HeywoodWarning(fact, "Use " + FEWER_FACTORS + ", or leave that group out."),)

    def information(self) -> list[Array]:
        """Each sample's expected information."""
        return self.joint.hessians(self.entries, self.samples.observed, False)

    @functools.cached_property
    def is_bounded(self) -> np.ndarray:
        """For each sample and entry, whether it is a uniqueness at its bound."""
        return self.layout.of_kind("uniquenesses") & is_at_bound(self.entries, 1.0)

    def directions(self, without_bounded: bool = False) -> Arrowhead:
        return Arrowhead.of(np.where(self.is_bounded & without_bounded, -1, self.joint.numbers))

    @property
    def uncorrected(self) -> float:
        """n times the estimator's discrepancy."""
        samples, least = self.samples, 0.0
        if samples.is_likelihood:
            each = [
                np.linalg.slogdet(one.covariances)[1] + len(one.means) for one in samples.observed
            ]
            least = samples.shares @ each
        return max(samples.n * (2 * self.value - least), 0.0)

    @property
    def srmr(self) -> float:
        each = zip(self.samples.observed, self.entries, strict=True)
        found = [
            srmr(one.covariances, self.discrepancy.implied(own).covariances) for one, own in each
        ]
        return float(self.samples.shares @ found)

    @property
    def distance(self) -> float:
        """For least squares: the ML discrepancy of the configural model's moments from these.

        Thresholds count by the means and variances that they imply, and then by their residuals.
        """
        found, owners = [], self.layout.structure.owners
        for sample, own in zip(self.samples.samples, self.entries, strict=True):
            implied, cuts = self.discrepancy.implied(own), sample.observed.thresholds
            means, units = scales_between(cuts, implied.thresholds, owners, len(implied.means))
            rest = implied.thresholds - means[owners] - units[owners] * cuts
            theirs = correlations_of(sample.estimation.estimate.implied)[0] * np.outer(units, units)
            spacing = np.sum(rest**2 / np.bincount(owners)[owners]) if len(owners) else 0.0
            found.append(_ml_distance(theirs, implied.covariances, means) + spacing)
        return float(self.samples.shares @ found)
