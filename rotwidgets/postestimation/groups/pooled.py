"""Groups rotated to the axes of their pooled loadings."""

from collections.abc import Sequence

import numpy as np

from ..._cures import FEWER_FACTORS, propose
from ..._errors import InputError, quiet
from ..._runtime import pieces
from ..._typing import Array
from ...inference.spread import Arrays, Spread
from ...rotation.pooled import Pool, PoolResponse
from ...rotation.rotation import Rotation
from ..solution.search import Search
from ..solution.solution import SolutionRecord
from .groups import GroupsRecord
from .joint import OwnLoadings, on_common_scale


class PooledRotation(OwnLoadings):
    """The rotation to common axes. `lead` is the solution of the pooled loadings."""

    def __init__(self, groups: GroupsRecord, rotation: Rotation, n_starts: int, seed: int) -> None:
        if rotation == Rotation("none"):  # Pooled loadings have no unrotated axes of their own.
            rotation = Rotation("principal")
        parts = on_common_scale(groups)
        self.pool = Pool(np.array([one["loadings"] for one in parts]), groups.shares)
        if not self.pool.is_shared:
            raise InputError(
                "A factor of some groups is wholly absent from another, so they share no axes.",
                "Use "
                + FEWER_FACTORS
                + ", or rotate each group alone with "
                + propose("agreement=0", "“Each group alone”", agreement=0)
                + ".",
                option="agreement",
            )
        uniquenesses = groups.shares @ [one["uniquenesses"] for one in parts]
        pooled = Spread({"loadings": self.pool.pooled, "uniquenesses": uniquenesses}, {})
        with quiet():
            lead = SolutionRecord.at(
                Search(None, pooled, groups.lead.variables, rotation, n_starts, seed)
            )
        super().__init__(groups, lead, 1.0, f"{rotation.label}, on common axes")
        self.rotation_matrices, self.notes = (
            self.pool.rotation_matrices(lead.spread.values["rotation_matrix"]),
            lead.own_notes,
        )

    @property
    def criterion(self) -> float:
        return self.lead.criterion

    def _drawn_rotations(
        self, stacks: Sequence[Arrays], seed: int
    ) -> tuple[np.ndarray, Array, float]:
        """Rotate each draw's pooled loadings by a multistart search."""
        lead, shares = self.lead, self.groups.shares
        loadings = np.array([one["loadings"] for one in stacks])
        n_draws, n_variables, n_factors = loadings.shape[1:]
        pooled = np.empty(loadings.shape[1:])
        bases = np.empty((len(stacks), n_draws, n_factors, n_factors))
        for part in pieces(n_draws, n_variables**2, 2**20):
            pool = Pool(loadings[:, part], shares)
            pooled[part], bases[:, part] = pool.pooled, pool.rotation_matrices(np.eye(n_factors))
        uniquenesses = np.tensordot(shares, [one["uniquenesses"] for one in stacks], 1)
        parts = {"loadings": pooled, "uniquenesses": uniquenesses}
        rotation_matrices = lead.rotations_of(
            Spread(lead.search.parts, parts, np.arange(n_draws)), seed
        )
        each = bases[:, rotation_matrices.kept] @ (rotation_matrices.matrices @ lead.arrangement)
        return rotation_matrices.kept, each, lead.share_of_others(rotation_matrices)

    def _response(self) -> PoolResponse:
        lead = self.lead
        carry = lead.search.method.linearize(lead.search.parts, lead.optimum.point)
        rotation_matrix = lead.spread.values["rotation_matrix"]
        return self.pool.response(rotation_matrix, lambda parts: carry(parts) @ lead.arrangement)
