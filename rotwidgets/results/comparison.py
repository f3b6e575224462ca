"""`Comparison`: the joint distribution of two rotations of one sample (Ogasawara, 2000)."""

from typing import Any

import numpy as np
import pandas as pd

from .. import _checks
from .._blas import one_thread
from .._errors import InputError
from .._inside import inside
from ..postestimation import papers
from ..postestimation.comparison.comparison import ComparisonRecord
from ..postestimation.papers.constrained import ConstrainedModel
from ..report import summaries
from ..report.related import findings
from ..report.summary import Summary
from ..report.verdict import verdict
from ..report.wording import Labelling
from .base import block
from .differences import Differences
from .group_solution import GroupSolution
from .solution import Solution


class Comparison(Differences[ComparisonRecord]):
    """Two rotations of one fit, with standard errors for their differences. From `compare`.

    Besides its own blocks it knows those of both solutions, as `"first.loadings"`, `"second.phi"`
    and so on. Start with `verdict` or `summary`.

    Examples
    --------
    >>> fit = rw.efa(rw.datasets.physical8(), 2)
    >>> pair = rw.compare(fit.rotate("varimax"), fit.rotate("quartimin", normalize="kaiser"))
    >>> pair.phi12.round(2)
          F1    F2
    F1  0.97  0.24
    F2  0.24  0.97
    """

    def __init__(self, first: Solution, second: Solution) -> None:
        if inside(second).drawing != (drawing := inside(first).drawing):
            second = Solution(inside(second).with_drawing(drawing), second.fit)
        vars(self).update(
            _pair=(first, second), _inside=ComparisonRecord(inside(first), inside(second))
        )

    phi12 = block(
        "phi12", "The correlations of the first solution's factors (rows) with the second's."
    )

    @property
    def loading_correlation(self) -> pd.DataFrame:
        """How each loading's two estimates correlate over samples (Ogasawara, 2000, Table 3).

        It has a row for each variable and a column for each factor.
        """
        self._inside.require_draws()
        first, second, differences = map(
            self._inside.error, ("first.loadings", "second.loadings", "difference")
        )
        covariances = (first**2 + second**2 - differences**2) / 2
        scales = np.where(first * second == 0, np.inf, first * second)
        return self._inside.labelled("difference", np.clip(covariances / scales, -1, 1))

    @one_thread
    def constrained_model(self) -> ConstrainedModel:
        """State both solutions as one model with constraints, as Ogasawara (2000) does.

        It is for teaching and checking, and needs `efa` by maximum likelihood.

        Returns
        -------
        ConstrainedModel
            Its parameters, constraints and information matrix.

        References
        ----------
        Ogasawara, H. (2000). Asymptotic correlations between rotated solutions in factor analysis.
        *Behaviormetrika, 27*.

        Examples
        --------
        >>> fit = rw.efa(rw.datasets.physical8(), 2)
        >>> pair = rw.compare(fit.rotate("quartimin"), fit.rotate("geomin"))
        >>> pair.constrained_model().augmented_information.shape
        (85, 85)
        """
        own = self._inside
        return papers.constrained_model(own.require_fitted(), [own.first.placed, own.second.placed])

    def _verdict(self, level: float, margin: float | None) -> str:
        own = self._inside
        return " ".join([*findings([own.first, own.second], level), verdict(own, level, margin)])

    def _summary(self, margin: float | None, labels: Labelling) -> Summary:
        return summaries.of_comparison(self._inside, self._verdict(0.95, margin), margin, labels)

    def __repr__(self) -> str:
        return f"<Comparison: {self.first.rotation.label} against {self.second.rotation.label}>"


def compare(
    first: Solution | GroupSolution, second: Solution | GroupSolution, *, align: bool = True
) -> Comparison:
    """Compare two rotations of one fit, to see whether the choice of rotation matters.

    Both come from the same sample, so their separate standard errors cannot say whether they
    differ. This uses their joint distribution (Ogasawara, 2000).

    Parameters
    ----------
    first, second : Solution
        Two rotations of the same `Fit`. The first's kind of confidence interval serves both.
    align : bool
        Whether to reorder and reflect the factors of `second` to match those of `first`.

    Returns
    -------
    Comparison
        The differences, first minus second, with their tests.

    References
    ----------
    Ogasawara, H. (2000). Asymptotic correlations between rotated solutions in factor analysis.
    *Behaviormetrika, 27*.

    Examples
    --------
    >>> fit = rw.efa(rw.datasets.physical8(), 2)
    >>> pair = rw.compare(fit.rotate("varimax"), fit.rotate("quartimin", normalize="kaiser"))
    >>> pair.z.round(1).head(2)
               F1   F2
    height   -0.8  9.4
    arm.span -4.2  8.7
    """
    first, second = (
        one.pooled if isinstance(one, GroupSolution) else one for one in (first, second)
    )
    given: tuple[Any, Any] = first, second
    if not all(isinstance(solution, Solution) for solution in given):
        raise InputError(
            f"compare needs two solutions, not a {type(first).__name__} and a "
            f"{type(second).__name__}.",
            'Get each from one fit: fit.rotate("varimax").',
        )
    for solution in given:
        inside(solution).require_separate("A comparison of two rotations")
    if inside(first).search.is_confirmatory != inside(second).search.is_confirmatory:
        fact = "A confirmatory solution is another model, and no rotation of an exploratory one."
        raise InputError(fact, "Test the two with its fit.against_exploratory().")
    unrotated = (inside(solution).spread.values["loadings"] for solution in given)
    one, other = (fitted and fitted.estimation for fitted in (inside(s).fitted for s in given))
    if one is not other or not np.array_equal(*unrotated):
        raise InputError(
            "The two solutions come from different fits, so their joint distribution is not known.",
            "Fit once and rotate that same fit twice: a = fit.rotate(...); b = fit.rotate(...). "
            "For the fits of different groups, use rw.Groups.",
        )
    return Comparison(first, second.align(first) if _checks.flag("align", align) else second)
