"""What comparisons share, whether of two rotations of one sample or of two groups."""

from typing import Self, TypeVar

import pandas as pd

from .. import _checks
from .._blas import one_thread
from .._errors import InferenceWarning, announce
from .._inside import inside
from .._typing import Seed
from ..estimation.perturbation import Drawing
from ..postestimation.comparison.changes import changes_table
from ..postestimation.comparison.comparison import TESTS, TwoSolutions
from ..postestimation.comparison.equivalence import checked_margin, sizes_of
from ..postestimation.solution.draws import MOSTLY
from ..report.prose import joined
from ..report.summary import Summary
from ..report.verdict import headline
from ..report.wording import Labelling
from .base import Result, block, chosen_drawing
from .solution import Solution

Two = TypeVar("Two", bound=TwoSolutions)


class Differences(Result[Two]):
    """The base of `Comparison` and `GroupComparison`."""

    _pair: tuple[Solution, Solution]

    difference = block(
        "difference",
        "The first solution's loadings less the second's, by variable (rows) and factor.",
    )
    phi_difference = block(
        "phi_difference", "The first solution's factor correlations less the second's."
    )
    congruence = block(
        "congruence", "A series of Tucker's congruence coefficient for each factor, and `overall`."
    )

    def _drawn_by(self, drawing: Drawing | None) -> Self:
        other = super()._drawn_by(drawing)
        own = inside(other)
        sides = zip((own.first, own.second), self._pair, strict=True)
        vars(other).update(_pair=tuple(Solution(one, given.fit) for one, given in sides))
        return other

    @property
    def first(self) -> Solution:
        """The first solution."""
        return self._pair[0]

    @property
    def second(self) -> Solution:
        """The second solution, aligned with the first unless `compare` had `align=False`."""
        return self._pair[1]

    @property
    def z(self) -> pd.DataFrame:
        """Each `difference` over its standard error (Ogasawara, 2000, equation 38)."""
        return self._inside.labelled("difference", self._inside.z("difference"))

    @property
    def phi_z(self) -> pd.DataFrame:
        """Each `phi_difference` over its standard error, or 0 where it is zero by definition."""
        return self._inside.labelled("phi_difference", self._inside.z("phi_difference"))

    def test(self, method: str = "distance") -> pd.DataFrame:
        """Test that the two solutions have exactly the same loadings.

        In a large sample a trivial difference is significant. `equivalence` asks whether the
        differences are large enough to matter.

        Parameters
        ----------
        method : str
            Which test:

            - `"distance"` refers the squared distance between the loadings to a weighted sum of
              chi-squares. By default it allows for how much further the Monte Carlo draws
              move. Its `df` is only the effective number of dimensions.
            - `"wald"` is the chi-square of Ogasawara (2000, equation 39), which does not hold its
              level when the rotations agree. He has no overall test, so that row is the strongest
              factor's, with a Bonferroni p-value.

        Returns
        -------
        DataFrame
            A row for each factor and one `overall`, with the columns `statistic`, `df` and
            `p_value`.

        References
        ----------
        Ogasawara, H. (2000). Asymptotic correlations between rotated solutions in factor analysis.
        *Behaviormetrika, 27*.

        Examples
        --------
        >>> fit = rw.efa(rw.datasets.physical8(), 2)
        >>> pair = rw.compare(fit.rotate("quartimin"), fit.rotate("quartimin", normalize="kaiser"))
        >>> pair.test()["p_value"].round(2).to_dict()
        {'F1': 0.19, 'F2': 0.27, 'overall': 0.2}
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
        interval: str | None = None,
        n_draws: int | None = None,
        rng: Seed = None,
    ) -> pd.DataFrame:
        """Test whether the two solutions differ by less than a margin.

        Equivalence needs every difference to lie within the margin, so it takes no adjustment for
        their number (Berger, 1982). One difference beyond it suffices to call the solutions
        different, so that conclusion is adjusted.

        Parameters
        ----------
        margin : float
            The largest difference that would not matter. Loadings of covariances are standardized
            first, so it is always in standard units.
        level : float
            The confidence in each of the two bounds, and so in either conclusion.
        block : str
            `"loadings"`, or `"phi"` for each factor's correlations with the others.
        interval, n_draws, rng : optional
            As for `with_intervals`, but for this table alone.

        Returns
        -------
        DataFrame
            A row for each factor and one `overall`. `largest` is the largest difference in size,
            and `lower` and `upper` are confidence bounds for it in the population. `conclusion` is
            `"equivalent"` if `upper` is below the margin, `"different"` if `lower` is above it, and
            otherwise `"undecided"`.

        References
        ----------
        Berger, R. L. (1982). Multiparameter hypothesis testing and acceptance sampling.
        *Technometrics, 24*, 295–300.

        Examples
        --------
        >>> fit = rw.efa(rw.datasets.physical8(), 2)
        >>> rw.compare(fit.rotate("varimax"), fit.rotate("quartimin")).equivalence().round(2)
                 largest  lower  upper conclusion
        F1          0.22   0.15   0.27  different
        F2          0.24   0.16   0.29  different
        overall     0.24   0.16   0.29  different
        """
        own, margin, level = self._inside, checked_margin(margin), _checks.level(level)
        own = own.with_drawing(chosen_drawing(own, interval, n_draws, rng))
        table = sizes_of(own, block, level).table(margin)
        announce(own.interval_warnings(MOSTLY))
        if (table["upper"] < margin).any() and (names := own.with_rival_optima):
            fact = (
                f"The search found other local optima of {joined(names)}, at which another sample "
                "may end. Standard confidence bounds leave that out, so equivalence may seem too "
                "sure."
            )
            announce([InferenceWarning(fact, 'Use interval="monte-carlo".', option="interval")])
        return table

    @one_thread
    def changes(self, cutoff: float = 0.3, level: float = 0.95) -> pd.DataFrame:
        """List the variables that the two solutions would have you read differently.

        Parameters
        ----------
        cutoff : float
            The size above which a standardized loading matters.
        level : float
            The confidence level.

        Returns
        -------
        DataFrame
            A row for each `variable` whose main factor differs, and then for each loading that is
            above the cutoff in one solution only. `change` says which: `"main factor"` or
            `"cutoff"`. `first_factor`, `first_loading`, `second_factor` and `second_loading` show
            it. `p_value` tests that the population has no such change, and `beyond_chance` is
            whether it is below `1 - level`. Neither is adjusted for the number of changes, and both
            are missing without standard errors.

        Examples
        --------
        >>> fit = rw.efa(rw.datasets.tests24(), 4)
        >>> changes = rw.compare(fit.rotate("varimax"), fit.rotate("quartimin")).changes()
        >>> changes["change"].value_counts().to_dict()
        {'cutoff': 9, 'main factor': 3}
        """
        cutoff, level = _checks.real("cutoff", cutoff, 0), _checks.level(level)
        self._inside.require_comparable()
        return changes_table(self._inside, cutoff, level)

    def verdict(self, level: float = 0.95, *, margin: float | None = None) -> str:
        """Say in plain words whether the two solutions differ in a way that matters.

        Parameters
        ----------
        level : float
            The confidence level.
        margin : float, optional
            The largest difference that would not matter, as for `equivalence`. By default 0.1.

        Returns
        -------
        str
            A few sentences: whether the variables group alike, how large the differences can be
            beside the margin, and what the test of exact equality finds.

        Examples
        --------
        >>> fit = rw.efa(rw.datasets.physical8(), 2)
        >>> rw.compare(fit.rotate("varimax"), fit.rotate("geomin")).verdict()[:44]
        'The two solutions group the variables alike.'
        """
        if (level := _checks.level(level)) <= 0.5:
            fact = f"{level:g} was taken as the confidence level, which is usually 0.95."
            announce([InferenceWarning(fact, f"For a margin, write margin={level:g}.")])
        return self._verdict(level, None if margin is None else checked_margin(margin))

    @one_thread
    def headline(self, level: float = 0.95, *, margin: float | None = None) -> str:
        """Say in one line whether items change their factor, and how far loadings shift.

        Parameters
        ----------
        level : float
            The confidence level.
        margin : float, optional
            If given, the line also has the conclusion of `equivalence`: for the loadings, and
            for the factor correlations if both solutions are oblique.

        Returns
        -------
        str
            One sentence. `verdict` has the confidence bounds and the tests.

        Examples
        --------
        >>> fit = rw.efa(rw.datasets.physical8(), 2)
        >>> rw.compare(fit.rotate("varimax"), fit.rotate("geomin")).headline()
        'Same items on the same factors; cross-loadings shift by up to .23.'
        """
        margin = None if margin is None else checked_margin(margin)
        return headline(self._inside, _checks.level(level), margin)

    def summary(self, *, margin: float | None = None, labels: Labelling = False) -> Summary:
        """Report the verdict, the tests and the differences.

        Parameters
        ----------
        margin : float, optional
            The largest difference that would not matter, as for `equivalence`. By default 0.1.
        labels : bool or dict
            True shows each item's wording, from `Sample.labels`, beside its name. A dict by
            variable gives wording of your own.

        Returns
        -------
        Summary
            Text that shows as tables in a notebook.

        Examples
        --------
        >>> fit = rw.efa(rw.datasets.physical8(), 2)
        >>> "Distance tests" in rw.compare(fit.rotate("varimax"), fit.rotate("geomin")).summary()
        True
        """
        margin = None if margin is None else checked_margin(margin)
        return self._summary(margin, labels)

    def _verdict(self, level: float, margin: float | None) -> str:
        raise NotImplementedError

    def _summary(self, margin: float | None, labels: Labelling) -> Summary:
        raise NotImplementedError
