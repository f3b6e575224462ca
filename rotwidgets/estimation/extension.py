"""The sampling error of `SumMoments`, jointly with that of a model's estimates."""

import functools
from collections.abc import Iterable, Iterator

import numpy as np

from .._runtime import batches_of, interruptible, run_batches
from .._typing import Array
from ..data.cases import Cases
from ..inference.jackknife import widened_cov_factor
from ..inference.linearization import normal_cov_factor
from ..inference.spread import Arrays, Spread
from ..models.definiteness import nearest_semidefinite
from ..moments.sums import SumMoments
from .bootstrap import stream_of
from .estimation import Estimation, sample_moments
from .perturbation import Perturbation
from .specification import Specification, changed


class Extension:
    """Covariance factors and replicates that cover both the model's parts and the `sums`."""

    def __init__(self, estimation: Estimation, sums: SumMoments) -> None:
        self.estimation, self.sums, self.moments = estimation, sums, estimation.moments
        #: The specification for the items on the scale on which they are summed.
        self.spec = estimation.spec if sums.is_latent else changed(estimation.spec, ordinal=False)
        if self.spec.ordinal != estimation.spec.ordinal:
            assert estimation.cases is not None
            self.moments = sample_moments(self.spec, estimation.cases)
        self.values = estimation.estimate.parts | sums.values(self.moments)

    def normal_cov_factor(self, at_model: bool = False) -> Arrays:
        """The normal-theory covariance factor, at the sample matrix or the model-implied one."""
        model, estimate = self.estimation.model, self.estimation.estimate
        deviations, sigma = self.estimation.deviations, self.moments.matrix
        if at_model:
            units = 1.0 if deviations is None else np.outer(deviations, deviations)
            sigma = estimate.implied * units
        own = model.derivative(estimate, not at_model, deviations)
        both = own.joined(self.sums.derivative(sigma))
        return normal_cov_factor(both, nearest_semidefinite(sigma), self.moments.n_obs - 1)

    def coupled_cov_factor(self, cov_factor: Arrays) -> Arrays:
        """`cov_factor`, with the sums' part of the `normal_cov_factor` rotated to match it.

        A covariance factor is defined only up to an orthogonal transformation. So the model's parts
        keep the covariance of `cov_factor`, and the sums that of normal theory.
        """
        cov_factors = cov_factor, self.normal_cov_factor()
        size = max(len(one["loadings"]) for one in cov_factors)
        own, normal = ({name: _padded(part, size) for name, part in r.items()} for r in cov_factors)
        products = self._without_spin(own) @ self._without_spin(normal).T
        left, _, right = interruptible(size, np.linalg.svd, products)
        added = [name for name in normal if name not in own]
        return own | {name: left @ (right @ normal[name]) for name in added}

    def _without_spin(self, cov_factor: Arrays) -> Array:
        """A covariance factor in standard units, less the part that only rotates the axes."""
        variances = self.estimation.estimate.matrix.diagonal()[: cov_factor["loadings"].shape[1]]
        units = variances[:, None] ** -0.5
        axes, sizes, vt = np.linalg.svd(self.values["loadings"] * units, full_matrices=False)
        moves = (cov_factor["loadings"] * units) @ vt.T
        inside = axes.T @ moves
        stretch = (inside * sizes + (inside * sizes).mT) / (sizes + sizes[:, None])
        parts = moves - axes @ inside, stretch, cov_factor["uniquenesses"] / variances
        return np.hstack([part.reshape(len(part), -1) for part in parts])

    def jackknife_cov_factor(self) -> Arrays:
        jackknife, unseen = _Influences(self), self.estimation.moments.unseen_variances
        cov_factor = jackknife.cases.cov_factor_of_mean(jackknife.scores(), jackknife.width)
        if unseen is not None:
            more = widened_cov_factor(np.empty((0, jackknife.ends[0])), jackknife.own, unseen)
            cov_factor = np.vstack(
                [cov_factor, np.pad(more, ((0, 0), (0, cov_factor.shape[1] - more.shape[1])))]
            )
        return jackknife.respond(cov_factor)

    def changes(self, perturbation: Perturbation) -> Arrays:
        """The changes of the sums' parts in each draw of a perturbation."""
        derivative = self.sums.derivative(self.moments.matrix)
        if perturbation.multipliers is None:
            return perturbation.changes().responses(derivative)
        n_terms, n_cuts = len(derivative.terms), len(self.sums.cuts)
        scores = perturbation.of_mean(self.sums.scores(self.moments, derivative), n_terms + n_cuts)
        parts = derivative.responses(scores[:, :n_terms])
        return parts | {"thresholds": scores[:, n_terms:]} if n_cuts else parts

    def pseudo_values(self) -> Iterator[Arrays]:
        jackknife = _Influences(self)
        return map(jackknife.respond, jackknife.cases.weighted(jackknife.scores()))

    def replicates(self, spread: Spread) -> Arrays:
        """The bootstrap's replicates, with the sums of the same samples."""
        assert spread.replicates is not None
        assert self.estimation.cases is not None
        work = functools.partial(
            _resampled, self.sums, self.estimation.cases, self.spec, spread.replicates
        )
        done = run_batches(
            work,
            batches_of(spread.n_draws, 25),
            n_jobs=self.spec.n_jobs,
            progress=None,
            label="Bootstrap",
            require="sharedmem",
        )
        found = [one for batch in done for one in batch]
        return spread.draws | {name: np.stack([one[name] for one in found]) for name in found[0]}


def _resampled(
    sums: SumMoments, cases: Cases, spec: Specification, numbers: np.ndarray, batch: range
) -> list[Arrays]:
    samples = (cases.resampled(stream_of(spec.rng, int(numbers[k]))) for k in batch)
    return [sums.values(sample_moments(spec, sample)) for sample in samples]


class _Influences:
    """Each case's scores for the model, then for the sums, and then for the thresholds."""

    def __init__(self, extension: Extension) -> None:
        assert extension.estimation.cases is not None
        self.extension, self.cases = extension, extension.estimation.cases
        self.own = extension.estimation.derivative()
        self.added = extension.sums.derivative(extension.moments.matrix)
        self.ends = np.cumsum([len(self.own.terms), len(self.added.terms)])
        self.width = self.ends[1] + len(extension.sums.cuts)

    def scores(self) -> Iterator[Array]:
        added = self.extension.sums.scores(self.extension.moments, self.added)
        return _side_by_side(self.extension.estimation.scores(self.own), added)

    def respond(self, scores: Array) -> Arrays:
        own, added, thresholds = np.split(scores, self.ends, axis=1)
        parts = self.own.responses(own) | self.added.responses(added)
        return parts | {"thresholds": thresholds} if thresholds.size else parts


def _side_by_side(first: Iterable[Array], second: Iterator[Array]) -> Iterator[Array]:
    """Join two streams of row blocks column-wise. Their blocks may differ in height."""
    held = next(second)
    for block in first:
        while len(held) < len(block):
            held = np.vstack([held, next(second)])
        yield np.hstack([block, held[: len(block)]])
        held = held[len(block) :]


def _padded(part: Array, n_rows: int) -> Array:
    return np.concatenate([part, np.zeros((n_rows - len(part), *part.shape[1:]))])
