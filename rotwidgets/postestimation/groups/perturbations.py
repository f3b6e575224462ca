"""The random changes of several samples' matrices. Draws with one number belong together."""

from collections.abc import Sequence

import numpy as np

from ..._runtime import Memo
from ..._typing import Array
from ...data.design import Design
from ...data.multipliers import Multipliers
from ...estimation.estimation import Estimation
from ...estimation.perturbation import Drawing, Perturbation, multipliers_of


class Perturbations:
    """People and clusters that are in several samples of the `design` share one multiplier."""

    def __init__(self, estimations: Sequence[Estimation], design: Design | None) -> None:
        self._estimations, self._design, self._multipliers = estimations, design, Memo()
        # The random numbers must not depend on the order of the groups.
        keys = [round(float(np.sum(one.estimate.matrix**2)), 9) for one in estimations]
        self._streams = 1 + np.argsort(np.argsort(keys, kind="stable"))
        self._ends = np.cumsum([0, *(one.moments.n_obs for one in estimations)])

    def of(self, g: int, drawing: Drawing, wider: Array | None = None) -> Perturbation:
        estimation, stream = self._estimations[g], int(self._streams[g])
        if self._design is None:
            return Perturbation.of(estimation, drawing, False, stream, wider)
        shared = self._multipliers.get(drawing, lambda: self._shared(drawing))
        return Perturbation(
            estimation, drawing, shared.for_rows(slice(*self._ends[g : g + 2])), stream
        )

    def _shared(self, drawing: Drawing) -> Multipliers:
        assert self._design is not None
        samples = [one.cases for one in self._estimations if one.cases is not None]
        return multipliers_of(self._design, samples, drawing, 0)
