"""Rotating a matrix of loadings that has no fit behind it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .. import _checks
from .._errors import ConvergenceWarning, DataWarning, announce
from .._typing import Array, Labels, Seed
from ..inference.spread import Spread
from ..postestimation.solution.blocks import factor_names, index_of
from ..postestimation.solution.search import Search
from ..postestimation.solution.solution import SolutionRecord
from ..rotation import planar
from ..rotation.bare import check_rank, checked_loadings
from ..rotation.custom import Criterion
from ..rotation.rotation import Rotation, as_rotation
from ..rotation.weights import WEIGHTS, weigh
from .solution import Solution


def rotate(
    loadings: Any,
    rotation: str | Rotation | Criterion,
    *,
    oblique: bool | None = None,
    normalize: str | None = None,
    n_starts: int = 30,
    rng: Seed = 0,
    **parameters: Any,
) -> Solution:
    """Rotate a matrix of loadings, with no data and no standard errors.

    To get standard errors from published loadings, use `from_loadings`.

    Parameters
    ----------
    loadings : DataFrame or array
        Loadings on orthogonal factors, with a row for each variable.
    rotation, oblique, normalize, n_starts, rng, **parameters
        As for `Fit.rotate`.

    Returns
    -------
    Solution
        Its uniquenesses assume standardized variables.

    Examples
    --------
    >>> unrotated = [[0.6, 0.4], [0.6, 0.4], [0.6, -0.4], [0.6, -0.4]]
    >>> rw.rotate(unrotated, "varimax").loadings.round(2).head(1)
          F1    F2
    x1  0.71  0.14
    """
    rotation = as_rotation(rotation, oblique, normalize, parameters)
    matrix, names = checked_loadings(loadings)
    check_rank(matrix)
    parts = {"loadings": matrix, "uniquenesses": 1 - np.sum(matrix**2, axis=1)}
    if (most := 1 - parts["uniquenesses"].min()) > 1.5:
        note = DataWarning(
            f"A communality is {most:.3g}, so these are not loadings of unit-variance variables, "
            "and `uniquenesses` means nothing.",
            "If they are data or correlations, use rw.efa.",
        )
        announce([note])
    return Solution(
        SolutionRecord.at(Search(None, Spread(parts, {}), names, rotation, n_starts, rng))
    )


@dataclass(frozen=True, repr=False, eq=False)
class VarimaxSteps:
    """A varimax rotation step by step, from `varimax_steps`.

    The factors keep their order and signs throughout.

    Examples
    --------
    >>> run = rw.varimax_steps([[0.7, 0.3], [0.6, 0.3], [0.5, -0.5], [0.4, -0.5]])
    >>> list(run.steps.columns)
    ['cycle', 'first', 'second', 'angle', 'criterion']
    """

    _start: Array
    _variables: Labels
    _steps: tuple[planar.Step, ...]

    @property
    def steps(self) -> pd.DataFrame:
        """A data frame with a row for each step, numbered from 1.

        The columns are its `cycle`, the `first` and `second` factor that it rotated, the `angle` in
        degrees, and the `criterion` after it.
        """
        names = factor_names(self._start.shape[1])
        rows = [
            (s.cycle, names[s.first], names[s.second], np.degrees(s.angle), s.criterion)
            for s in self._steps
        ]
        index = pd.RangeIndex(1, len(rows) + 1, name="step")
        return pd.DataFrame(rows, index, list(planar.Step._fields))

    @property
    def loadings(self) -> pd.DataFrame:
        """The loadings after the last step."""
        return self.loadings_after(len(self._steps))

    def loadings_after(self, step: int) -> pd.DataFrame:
        """Give the loadings part of the way through the rotation.

        Parameters
        ----------
        step : int
            The number of steps taken. 0 gives the start.

        Returns
        -------
        DataFrame
            A row for each variable and a column for each factor.

        Examples
        --------
        >>> run = rw.varimax_steps([[0.7, 0.3], [0.6, 0.3], [0.5, -0.5]])
        >>> run.loadings_after(0).iloc[0].tolist()
        [0.7, 0.3]
        """
        loadings = self._start.copy()
        for taken in self._steps[: _checks.whole("step", step, 0, len(self._steps))]:
            planar.rotate_plane(loadings, taken.first, taken.second, taken.angle)
        factors = factor_names(loadings.shape[1])
        return pd.DataFrame(loadings, index_of(self._variables), index_of(factors))

    def __repr__(self) -> str:
        return f"<VarimaxSteps: {len(self._steps)} steps>"


def varimax_steps(loadings: Any, *, normalize: str = "kaiser") -> VarimaxSteps:
    """Rotate by varimax two factors at a time, as Kaiser (1958) did, and keep each step.

    Each angle is that of his equation 11. This is for teaching: for an analysis, use `Fit.rotate`.

    Parameters
    ----------
    loadings : DataFrame or array
        Loadings on orthogonal factors, with a row for each variable.
    normalize : str
        `"kaiser"` for Kaiser normalization, `"cureton-mulaik"`, or `"none"` for raw varimax.

    Returns
    -------
    VarimaxSteps
        The angles, and the loadings after any step.

    References
    ----------
    Kaiser, H. F. (1958). The varimax criterion for analytic rotation in factor analysis.
    *Psychometrika, 23*, 187–200.

    Examples
    --------
    >>> unrotated = rw.efa(rw.datasets.physical8(), 2).rotate("none").loadings
    >>> rw.varimax_steps(unrotated).steps["angle"].round(1).tolist()[0]
    -33.9
    """
    matrix, names = checked_loadings(loadings)
    check_rank(matrix)
    steps = tuple(
        planar.planar_steps(weigh(_checks.choice("normalize", normalize, WEIGHTS), matrix))
    )
    if steps and steps[-1].cycle == planar.MAX_CYCLES:
        announce([ConvergenceWarning(f"Varimax had not settled after {planar.MAX_CYCLES} cycles.")])
    return VarimaxSteps(matrix, names, steps)
