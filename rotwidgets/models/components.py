"""Principal components."""

from dataclasses import dataclass

import numpy as np

from .. import _core
from .._cures import propose
from .._errors import InputError
from .._typing import Array
from ..inference.linearization import Linearization, all_pairs, matched_pairs
from ..inference.spread import Arrays
from ..rotation.alignment import signs_of
from .base import Estimate, Model, RotatedPart


def check_cut(eigenvalues: Array, n_kept: int, what: str, floor: float) -> None:
    """Refuse a cut at an eigenvalue below `floor` or within a tie: the span would not be unique."""
    if not eigenvalues[n_kept - 1] > floor:
        n_found = int(np.sum(eigenvalues > floor))
        fact = f"Only {n_found} {what} explain anything, so {n_kept} are too many."
        if not n_found:
            raise InputError(f"{fact} The two sets are uncorrelated.")
        raise InputError(fact, f"Use at most {n_found}.", option=f"n_{what}")
    if n_kept < len(eigenvalues) and eigenvalues[n_kept] > (1 - 1e-8) * eigenvalues[n_kept - 1]:
        tied = np.flatnonzero(
            np.abs(eigenvalues - eigenvalues[n_kept]) <= 2e-8 * eigenvalues[n_kept]
        )
        counts = " or ".join(str(count) for count in (tied[0], tied[-1] + 1) if count)
        raise InputError(
            f"Eigenvalues {n_kept} and {n_kept + 1} are tied at {eigenvalues[n_kept]:.6g}, "
            f"so the first {n_kept} {what} are not defined.",
            f"Use {counts} {what}, which splits no tie.",
            option=f"n_{what}",
        )


@dataclass(frozen=True)
class Components(Model, name="pca"):
    label = "Principal components"
    in_words = "a principal component analysis"
    noun = "component"

    @property
    def rotated_parts(self) -> dict[str, RotatedPart]:
        return {"weights": RotatedPart()}

    def least_rows(self, n_variables: int) -> int:
        return self.n_factors + 1

    def n_estimates(self, n_variables: int) -> int:
        return n_variables * (2 * self.n_factors + 1)

    def estimate(
        self, matrix: Array, start: Estimate | None = None, weights: Array | None = None
    ) -> Estimate:
        variances = matrix.diagonal()
        if variances.max() > 1e12 * variances.min():
            raise InputError(
                "The standard deviations differ by a factor of over a million, so the components "
                "would lose the small variables to rounding.",
                "Rescale them, or use " + propose(standardize=True) + ".",
                option="standardize",
            )
        eigenvalues, vectors = np.linalg.eigh(matrix)
        eigenvalues, vectors, kept = eigenvalues[::-1], vectors[:, ::-1], slice(self.n_factors)
        check_cut(eigenvalues, self.n_factors, "components", 1e-11 * eigenvalues[0])
        vectors[:, kept] *= signs_of(vectors[:, kept])
        loadings = vectors[:, kept] * np.sqrt(eigenvalues[kept])
        left = variances - np.sum(loadings**2, axis=1)
        parts = {
            "loadings": loadings,
            "uniquenesses": left * (self.n_factors < len(matrix)),
            "weights": loadings / eigenvalues[kept],
        }
        return Estimate(parts, matrix, matrix, eigenvalues, workings={"vectors": vectors})

    def linearize(self, estimate: Estimate, exact: bool) -> Linearization:
        """Along eigenvector k, column j of the loadings moves by v_k' dS v_j times a gain.

        The gain is sqrt(t_j) / (t_j - t_k) if k is left out. If k is kept it is
        1 / (sqrt(t_j) + sqrt(t_k)), which is finite at a tie: rotation removes the difference.
        """
        assert estimate.eigenvalues is not None
        eigenvalues = estimate.eigenvalues
        basis = np.ascontiguousarray(estimate.workings["vectors"])
        loadings, weights = estimate.parts["loadings"], estimate.parts["weights"]
        n_variables, n_kept = loadings.shape
        sizes = np.sqrt(eigenvalues[:n_kept])[:, None]
        gains = np.hstack([1 / (sizes + sizes.T), sizes / (sizes**2 - eigenvalues[n_kept:])])

        def respond(scores: Array) -> Arrays:
            applied = np.ascontiguousarray(scores[:, : loadings.size]).reshape(
                -1, *loadings.T.shape
            )
            moves = _core.solve_spectral(basis, gains, applied).mT
            gram = moves.mT @ loadings
            explained = 2 * np.einsum("rij,ij->ri", moves, loadings)
            return {
                "loadings": moves,
                "uniquenesses": (scores[:, loadings.size :] - explained) * (n_kept < n_variables),
                "weights": (moves - weights @ (gram + gram.mT)) / eigenvalues[:n_kept],
            }

        units, kept = range(n_variables), range(n_variables, n_variables + n_kept)
        return Linearization(
            np.hstack([np.eye(n_variables), basis[:, :n_kept]]),
            np.vstack([all_pairs(kept, units), matched_pairs(units, units)]),
            respond,
        )
