"""`Retention`: several criteria for the number of factors, side by side."""

import pandas as pd

from .._inside import Public
from ..postestimation.retention.retention import RetentionRecord
from ..report import retention as report
from ..report.summary import Summary


class Retention(Public[RetentionRecord]):
    """Six criteria for the number of factors, from `retention`. `rw.charts.retention` draws it.

    Examples
    --------
    >>> rw.retention(rw.datasets.tests24()).n_factors.to_dict()
    {'parallel': 3, 'reduced': 4, 'map': 4, 'ekc': 4, 'sequential': 5, 'bic': 3}
    """

    def __init__(self, record: RetentionRecord) -> None:
        self._inside = record

    @property
    def n_factors(self) -> pd.Series:
        """A series of the number of factors that each criterion suggests.

        The criteria are `"parallel"`, `"reduced"` (parallel analysis with squared multiple
        correlations on the diagonal), `"map"`, `"ekc"` (the empirical Kaiser criterion),
        `"sequential"` and `"bic"`. One that reaches no decision is missing, and `summary` says why.
        """
        counts = pd.Series(self._inside.n_factors, dtype="Int64", name="n_factors")
        return counts.rename_axis("criterion")

    @property
    def suggested(self) -> int:
        """The number of factors to start from.

        It is that of parallel analysis, or up to that of its reduced form if each factor then has
        three main loadings of at least 0.4 under quartimin.
        """
        return self._inside.suggested

    @property
    def table(self) -> pd.DataFrame:
        """A data frame with a row for each number of factors, from 0.

        The `observed` eigenvalue is held against the `threshold` of parallel analysis and against
        `ekc`, and the `reduced` one against `reduced_threshold`. `map` and `bic` are best where
        lowest. `chi_square`, `df`, `p_value`, `rmsea`, `cfi` and `tli` are as in `Fit.statistics`.
        So is `bic` under maximum likelihood. Otherwise it is the chi-square less df × ln N. What
        does not apply is NaN.
        """
        return self._inside.table()

    @property
    def n_obs(self) -> int:
        """The number of cases."""
        return self._inside.spectrum.n_obs

    @property
    def n_reps(self) -> int:
        """The number of random samples of the parallel analysis."""
        return self._inside.spectrum.shuffling.n_reps

    @property
    def seed(self) -> int:
        """The random seed of the parallel analysis. Give it as `rng` to repeat that."""
        return self._inside.spectrum.shuffling.seed

    @property
    def warnings(self) -> tuple[str, ...]:
        """The text of each warning about the data and the tests."""
        return tuple(map(str, self._inside.notes))

    def verdict(self) -> str:
        """Say what the criteria suggest, and which to believe here.

        Returns
        -------
        str
            Two sentences.

        Examples
        --------
        >>> rw.retention(rw.datasets.physical8()).verdict()[:70]
        'Parallel analysis, reduced parallel analysis, MAP and the empirical Ka'
        """
        return report.verdict(self._inside)

    def summary(self) -> Summary:
        """Report the verdict, the table and how they were found.

        Returns
        -------
        Summary
            Text that shows as tables in a notebook.

        Examples
        --------
        >>> "seed 0" in rw.retention(rw.datasets.physical8()).summary()
        True
        """
        return report.summary(self._inside)

    def _repr_html_(self) -> str:
        return self.summary().to_html()

    def __repr__(self) -> str:
        return str(self.summary())
