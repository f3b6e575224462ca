"""`Comparison`: the joint distribution of two rotations of one sample (Ogasawara, 2000)."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from .. import _checks
from .._errors import InferenceWarning, InputError, announce
from .._inside import inside
from .._runtime import one_thread
from .._typing import Seed
from ..analysis import papers
from ..analysis.changes import changes_table
from ..analysis.compared import TESTS, Compared
from ..analysis.equivalence import checked_margin, require_rotatable, sizes_of
from ..analysis.papers.constrained import ConstrainedModel
from ..report import summaries
from ..report.prose import joined
from ..report.summary import Summary
from ..report.verdict import verdict
from ..report.wording import Labelling
from .base import Result, block, monte_carlo
from .solution import Solution


class Comparison(Result[Compared]):
    """Two solutions of one fit, with the joint distribution of their estimates. From `compare`.

    Besides its own blocks it knows those of both solutions, as "first.loadings", "second.phi" and
    so on.

    Examples
    --------
    >>> fit = rw.efa(rw.datasets.physical8(), 2)
    >>> pair = rw.compare(fit.rotate("varimax"), fit.rotate("quartimin", normalize="kaiser"))
    >>> pair.phi12.round(2)
          F1    F2
    F1  0.97  0.24
    F2  0.24  0.97
    """

    _pair: tuple[Solution, Solution]

    def __init__(self, first: Solution, second: Solution) -> None:
        vars(self).update(_pair=(first, second), _inside=Compared(inside(first), inside(second)))

    phi12 = block("phi12", "Correlations of the first's factors (rows) with the second's.")
    difference = block("difference", "The first's loadings less the second's.")
    phi_difference = block("phi_difference", "The first's factor correlations less the second's.")
    congruence = block("congruence", 'Tucker\'s congruence for each factor, and "overall".')

    @property
    def first(self) -> Solution:
        """The first solution."""
        return self._pair[0]

    @property
    def second(self) -> Solution:
        """The second solution, aligned with the first unless ``align=False``."""
        return self._pair[1]

    @property
    def z(self) -> pd.DataFrame:
        """`difference` over its standard error: Ogasawara (2000), equation (38)."""
        return self._inside.labelled("difference", self._inside.z("difference"))

    @property
    def phi_z(self) -> pd.DataFrame:
        """`phi_difference` over its standard error; 0 where it is zero by definition."""
        return self._inside.labelled("phi_difference", self._inside.z("phi_difference"))

    @property
    def loading_correlation(self) -> pd.DataFrame:
        """How each loading's two estimates correlate over samples: Ogasawara's (2000) Table 3."""
        self._inside.require_draws()
        first, second, apart = map(
            self._inside.error, ("first.loadings", "second.loadings", "difference")
        )
        covariances = (first**2 + second**2 - apart**2) / 2
        scales = np.where(first * second == 0, np.inf, first * second)
        return self._inside.labelled("difference", np.clip(covariances / scales, -1, 1))

    def test(self, method: str = "distance") -> pd.DataFrame:
        """Test that the two solutions have the same loadings, for each factor and overall.

        Parameters
        ----------
        method
            "distance" refers the squared distance between the loadings to a weighted sum of
            chi-squares, and holds its level, or a little less for two oblique rotations. Its df is
            only the effective number of dimensions.
            "wald" is Ogasawara's (2000) chi-square, equation (39), which does not hold its level
            when the rotations agree. He has no overall test, since the covariance of all
            differences is singular: that row is the strongest factor's, with Bonferroni's p.

        Examples
        --------
        >>> fit = rw.efa(rw.datasets.physical8(), 2)
        >>> pair = rw.compare(fit.rotate("quartimin"), fit.rotate("quartimin", normalize="kaiser"))
        >>> pair.test()["p_value"].round(2).to_dict()
        {'F1': 0.18, 'F2': 0.24, 'overall': 0.19}
        """
        method = _checks.choice("method", method, TESTS)
        self._inside.require_errors()
        return self._inside.test_table(method)

    @one_thread
    def equivalence(
        self,
        margin: float = 0.1,
        level: float = 0.95,
        *,
        block: str = "loadings",
        interval: str = "standard",
        n_draws: int = 1000,
        rng: Seed = 0,
    ) -> pd.DataFrame:
        """Whether the two solutions differ by less than a margin, for each factor and overall.

        Parameters
        ----------
        margin
            The largest difference that would not matter, in the units of the loadings.
        level
            The confidence in each of the two bounds, and so in either conclusion.
        block
            "loadings", or "phi" for each factor's correlations with the others.
        interval, n_draws, rng
            As in `tidy`. Use "monte-carlo" for a rotation with local optima, such as geomin.

        Returns
        -------
        DataFrame
            `largest` is the largest difference in size, and `lower` and `upper` are confidence
            bounds for it in the population. `conclusion` is "equivalent" if `upper` is below the
            margin, "different" if `lower` is above it, and otherwise "undecided".

        Examples
        --------
        >>> fit = rw.efa(rw.datasets.physical8(), 2)
        >>> rw.compare(fit.rotate("varimax"), fit.rotate("quartimin")).equivalence().round(2)
                 largest  lower  upper conclusion
        F1          0.22   0.15   0.26  different
        F2          0.24   0.16   0.28  different
        overall     0.24   0.16   0.28  different
        """
        own, margin, level = self._inside, checked_margin(margin), _checks.level(level)
        sizes = sizes_of(own, block, level)
        draws = monte_carlo(own, interval, level, n_draws, rng)
        table = dataclasses.replace(sizes, draws=draws).table(margin)
        if draws is None and (table["upper"] < margin).any() and (names := own.with_rival_optima):
            fact = (
                f"The search found other local optima of {joined(names)}, at which another sample "
                "may end. Standard bounds leave that out, so equivalence may seem too sure."
            )
            announce([InferenceWarning(fact, 'Use interval="monte-carlo".', option="interval")])
        return table

    @one_thread
    def changes(self, cutoff: float = 0.3, level: float = 0.95) -> pd.DataFrame:
        """The variables whose main factor differs, and then the loadings that cross `cutoff`.

        `change` is "main factor" or "cutoff", and four columns give the factor and the loading
        concerned in each solution. `p_value` tests that the population has no such change, and
        `beyond_chance` is whether it is below ``1 - level``. Neither is adjusted for the number of
        changes, and both are missing without standard errors.

        Examples
        --------
        >>> fit = rw.efa(rw.datasets.tests24(), 4)
        >>> changes = rw.compare(fit.rotate("varimax"), fit.rotate("quartimin")).changes()
        >>> changes["change"].value_counts().to_dict()
        {'cutoff': 9, 'main factor': 3}
        """
        cutoff, level = _checks.real("cutoff", cutoff, 0), _checks.level(level)
        require_rotatable(len(self._inside.first.factors))
        return changes_table(self._inside, cutoff, level)

    def verdict(self, level: float = 0.95, *, margin: float | None = None) -> str:
        """Whether the choice between the two solutions matters, in a few plain sentences.

        They say whether the variables group alike, how large the differences can be beside
        `margin` (see `equivalence`), and last what the test of exact equality finds. By default
        the margin is 0.1, and there is none for loadings in the variables' own units.

        Examples
        --------
        >>> fit = rw.efa(rw.datasets.physical8(), 2)
        >>> rw.compare(fit.rotate("varimax"), fit.rotate("geomin")).verdict()[:44]
        'The two solutions group the variables alike.'
        """
        if (level := _checks.level(level)) <= 0.5:
            fact = f"{level:g} was taken as the confidence level, which is usually 0.95."
            announce([InferenceWarning(fact, f"For a margin, write margin={level:g}.")])
        return verdict(self._inside, level, None if margin is None else checked_margin(margin))

    @one_thread
    def constrained_model(self) -> ConstrainedModel:
        """Ogasawara's (2000) single covariance structure that holds both solutions.

        Examples
        --------
        >>> fit = rw.efa(rw.datasets.physical8(), 2)
        >>> pair = rw.compare(fit.rotate("quartimin"), fit.rotate("geomin"))
        >>> pair.constrained_model().augmented_information.shape
        (85, 85)
        """
        own = self._inside
        return papers.constrained_model(own.require_fitted(), [own.first.placed, own.second.placed])

    def summary(self, *, margin: float | None = None, labels: Labelling = False) -> Summary:
        """A report of the comparison, as text or HTML.

        `margin` is as in `verdict`. With `labels`, each item's wording stands beside its name, as
        in `Solution.table`.

        Examples
        --------
        >>> fit = rw.efa(rw.datasets.physical8(), 2)
        >>> "Distance tests" in rw.compare(fit.rotate("varimax"), fit.rotate("geomin")).summary()
        True
        """
        margin = None if margin is None else checked_margin(margin)
        return summaries.of_comparison(self._inside, margin, labels)

    def __repr__(self) -> str:
        return f"<Comparison: {self.first.rotation.label} against {self.second.rotation.label}>"


def compare(first: Solution, second: Solution, *, align: bool = True) -> Comparison:
    """Compare two rotations of one fit, allowing for their being estimated from the same sample.

    Parameters
    ----------
    first, second
        Two solutions from the same `Fit`.
    align
        Whether to permute and reflect the factors of `second` to match those of `first`.

    Examples
    --------
    >>> fit = rw.efa(rw.datasets.physical8(), 2)
    >>> pair = rw.compare(fit.rotate("varimax"), fit.rotate("quartimin", normalize="kaiser"))
    >>> pair.z.round(1).head(2)
               F1   F2
    height   -0.8  9.3
    arm.span -4.4  8.9
    """
    given: tuple[Any, Any] = first, second
    if not all(isinstance(solution, Solution) for solution in given):
        raise InputError(
            f"compare needs two solutions, not a {type(first).__name__} and a "
            f"{type(second).__name__}.",
            'Get each from one fit: fit.rotate("varimax").',
        )
    unrotated = (inside(solution).spread.values["loadings"] for solution in given)
    if first.fit is not second.fit or not np.array_equal(*unrotated):
        raise InputError(
            "The two solutions come from different fits, so their joint distribution is not known.",
            "Fit once and rotate that same fit twice: a = fit.rotate(...); b = fit.rotate(...).",
        )
    return Comparison(first, second.align(first) if _checks.flag("align", align) else second)
