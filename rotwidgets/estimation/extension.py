"""The sampling error of further moments of a sample, jointly with that of a model's estimates."""

import functools
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from .._runtime import batches_of, interruptible, run_batches
from .._typing import Array
from ..data.cases import Cases
from ..inference.jackknife import widened_cov_factor
from ..inference.linearization import Linearization, normal_cov_factor
from ..inference.spread import Arrays, Spread
from ..models.definiteness import nearest_semidefinite
from ..moments.base import Moments
from ..moments.products import Products
from ..moments.sums import SumMoments
from .bootstrap import stream_of
from .estimation import Estimation, sample_moments
from .perturbation import Perturbation
from .specification import Specification, changed

Sums = SumMoments | Products


class Extension:
    """Covariance factors and replicates that cover both the model's parts and the `sums`.

    Those are of the `moments` that `spec` gives for the `cases`: the fit's rows, perhaps with
    further variables after its own.
    """

    def __init__(
        self,
        estimation: Estimation,
        sums: Sums,
        spec: Specification,
        cases: Cases | None,
        moments: Moments,
    ) -> None:
        self.estimation, self.sums, self.spec = estimation, sums, spec
        self.cases, self.moments, self.added = cases, moments, sums.values(moments)
        self.values = estimation.estimate.parts | self.added

    @classmethod
    def of(cls, estimation: Estimation, sums: Sums) -> "Extension":
        """For the fit's own variables, on the scale on which they are summed."""
        spec = estimation.spec if sums.is_latent else changed(estimation.spec, ordinal=False)
        cases, moments = estimation.cases, estimation.moments
        if spec.ordinal != estimation.spec.ordinal:
            assert cases is not None
            moments = sample_moments(spec, cases)
        return cls(estimation, sums, spec, cases, moments)

    @functools.cached_property
    def derivative(self) -> Linearization:
        """That of the added parts, but for any thresholds."""
        return self.sums.derivative(self.moments.matrix)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "derivative"}

    def scores(self) -> Iterator[Array]:
        """Each case's scores for the added parts, in blocks of rows."""
        return self.sums.scores(self.moments, self.derivative)

    def joined(self, own: Linearization, sigma: Array) -> Linearization:
        """A derivative in the fit's matrix, together with that of the added parts at `sigma`."""
        vectors = np.pad(own.vectors, ((0, len(sigma) - len(own.vectors)), (0, 0)))
        return replace(own, vectors=vectors).joined(self.sums.derivative(sigma))

    def normal_cov_factor(self, at_model: bool = False) -> Arrays:
        """The normal-theory covariance factor, at the sample matrix or the model-implied one."""
        model, estimate = self.estimation.model, self.estimation.estimate
        deviations, sigma, p = self.estimation.deviations, self.moments.matrix, len(estimate.matrix)
        if at_model:
            sigma = sigma.copy()
            sigma[:p, :p] = estimate.implied * self.estimation.units
        both = self.joined(model.derivative(estimate, not at_model, deviations), sigma)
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
        return own | {name: np.tensordot(left @ right, normal[name], 1) for name in added}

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
        derivative = self.derivative
        if perturbation.multipliers is None:
            return perturbation.changes(len(self.moments.matrix)).responses(derivative)
        n_terms, n_cuts = len(derivative.terms), len(self.sums.cuts)
        scores = perturbation.of_mean(self.scores(), n_terms + n_cuts)
        parts = derivative.responses(scores[:, :n_terms])
        return parts | {"thresholds": scores[:, n_terms:]} if n_cuts else parts

    def pseudo_values(self) -> Iterator[Arrays]:
        jackknife = _Influences(self)
        return map(jackknife.respond, jackknife.cases.weighted(jackknife.scores()))

    def replicates(self, spread: Spread) -> Arrays:
        """The bootstrap's replicates, with the sums of the same samples."""
        assert spread.replicates is not None
        assert self.cases is not None
        work = functools.partial(_resampled, self.sums, self.cases, self.spec, spread.replicates)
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
    sums: Sums, cases: Cases, spec: Specification, numbers: np.ndarray, batch: range
) -> list[Arrays]:
    samples = (cases.resampled(stream_of(spec.rng, int(numbers[k]))) for k in batch)
    return [sums.values(sample_moments(spec, sample)) for sample in samples]


class _Influences:
    """Each case's scores for the model, then for the sums, and then for the thresholds."""

    def __init__(self, extension: Extension) -> None:
        assert extension.estimation.cases is not None
        self.extension, self.cases = extension, extension.estimation.cases
        self.own = extension.estimation.derivative()
        self.added = extension.derivative
        self.ends = np.cumsum([len(self.own.terms), len(self.added.terms)])
        self.width = self.ends[1] + len(extension.sums.cuts)

    def scores(self) -> Iterator[Array]:
        return side_by_side(self.extension.estimation.scores(self.own), self.extension.scores())

    def respond(self, scores: Array) -> Arrays:
        own, added, thresholds = np.split(scores, self.ends, axis=1)
        parts = self.own.responses(own) | self.added.responses(added)
        return parts | {"thresholds": thresholds} if thresholds.size else parts


def side_by_side(first: Iterable[Array], second: Iterator[Array]) -> Iterator[Array]:
    """Join two streams of row blocks column-wise. Their blocks may differ in height."""
    held = next(second)
    for block in first:
        while len(held) < len(block):
            held = np.vstack([held, next(second)])
        yield np.hstack([block, held[: len(block)]])
        held = held[len(block) :]


def _padded(part: Array, n_rows: int) -> Array:
    return np.concatenate([part, np.zeros((n_rows - len(part), *part.shape[1:]))])
