"""Aids to choosing the number of factors."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from . import _checks
from ._blas import one_thread
from ._errors import InputError, announce
from ._typing import Seed
from .api import ByRow
from .estimation.pipeline import analyse, checked_count, take_sample
from .estimation.specification import Specification, changed
from .models.factor.model import most_factors
from .postestimation.retention.eigenvalues import Shuffling, spectrum_of
from .postestimation.retention.retention import RetentionRecord
from .report import html, numbers
from .report.prose import counted
from .results.retention import Retention

_COLUMNS = [
    "chi_square",
    "df",
    "p_value",
    "rmsea",
    "rmsea_lower",
    "rmsea_upper",
    "cfi",
    "tli",
    "srmr",
    "aic",
    "bic",
    "explained",
]


@dataclass(frozen=True, repr=False, eq=False)
class ParallelAnalysis:
    """The result of `parallel_analysis`. `rw.charts.scree` draws it.

    Attributes
    ----------
    n_factors : int
        The suggested number of factors: that of the leading eigenvalues that exceed their
        thresholds.
    n_obs : int
        The number of cases.
    warnings : tuple of str
        The text of each warning about the data.

    Examples
    --------
    >>> list(rw.parallel_analysis(rw.datasets.physical8()).table.columns)
    ['observed', 'mean', 'threshold', 'retain']
    """

    n_factors: int
    n_obs: int
    warnings: tuple[str, ...]
    _table: pd.DataFrame

    @property
    def table(self) -> pd.DataFrame:
        """A data frame with a row for each eigenvalue, numbered from 1.

        The columns are the `observed` eigenvalue, the `mean` of the random ones, their quantile as
        `threshold`, and whether to `retain` the factor.
        """
        return self._table.copy()

    def _headline(self) -> str:
        found = counted(self.n_factors, "factor")
        return f"Parallel analysis (N = {self.n_obs}) suggests {found}."

    def __repr__(self) -> str:
        return f"{self._headline()}\n{self._table.head(self.n_factors + 3).round(3)}"

    def _repr_html_(self) -> str:
        rows = self._table.head(self.n_factors + 3)
        cells = numbers.cells(rows.drop(columns="retain")).assign(retain=rows["retain"])
        return html.paragraph(self._headline()) + html.frame(cells)


@one_thread
def parallel_analysis(
    data: Any,
    *,
    n_obs: int | None = None,
    columns: Iterable[Hashable] | None = None,
    missing: str | None = None,
    ordinal: bool | Iterable[Hashable] | None = None,
    case_weights: ByRow = None,
    cluster: ByRow = None,
    strata: ByRow = None,
    reduced: bool = False,
    n_reps: int = 200,
    quantile: float = 0.95,
    rng: Seed = 0,
) -> ParallelAnalysis:
    """Suggest a number of factors by parallel analysis (Horn, 1965).

    The eigenvalues of the correlations are compared with those of unrelated variables. Raw data are
    shuffled within each column, which keeps their distributions and missing values. The rows keep
    their weights, and clusters are shuffled whole. For a matrix the unrelated variables are normal.

    Parameters
    ----------
    data, n_obs, columns, missing, ordinal, case_weights, cluster, strata
        As for `efa`.
    reduced : bool
        True puts squared multiple correlations on the diagonal. That finds factors that are weak or
        correlate strongly, and more often too many. `retention` has both forms, and weighs them.
    n_reps : int
        The number of random samples.
    quantile : float
        The quantile of the random eigenvalues that an observed one must exceed.
    rng : int
        The random seed.

    Returns
    -------
    ParallelAnalysis
        The suggested `n_factors`, and a `table` of the eigenvalues.

    References
    ----------
    Horn, J. L. (1965). A rationale and test for the number of factors in factor analysis.
    *Psychometrika, 30*, 179–185.

    Examples
    --------
    >>> rw.parallel_analysis(rw.datasets.physical8()).n_factors
    2
    """
    reduced, shuffling = _checks.flag("reduced", reduced), Shuffling.checked(n_reps, quantile, rng)
    design: dict[str, Any] = {"case_weights": case_weights, "cluster": cluster, "strata": strata}
    spec = Specification(columns=columns, missing=missing, ordinal=ordinal, **design)
    spec, sampled = take_sample(spec, data, n_obs)
    spectrum = spectrum_of(sampled, spec, shuffling, reduced)
    found = spectrum.reduced if reduced else spectrum.components
    assert found is not None
    table = pd.DataFrame(
        {"observed": found.observed, "mean": found.random.mean(0), "threshold": found.threshold},
        index=pd.RangeIndex(1, len(found.observed) + 1, name="factor"),
    )
    table["retain"] = table.index <= found.n_factors
    announce(spectrum.notes)
    warnings = tuple(map(str, spectrum.notes))
    return ParallelAnalysis(found.n_factors, spectrum.n_obs, warnings, table)


@one_thread
def retention(
    data: Any,
    *,
    n_obs: int | None = None,
    columns: Iterable[Hashable] | None = None,
    method: str | None = None,
    missing: str | None = None,
    ordinal: bool | Iterable[Hashable] | None = None,
    case_weights: ByRow = None,
    cluster: ByRow = None,
    strata: ByRow = None,
    max_factors: int | None = None,
    alpha: float = 0.05,
    n_reps: int = 200,
    quantile: float = 0.95,
    rng: Seed = 0,
) -> Retention:
    """Suggest a number of factors by six criteria, and say which to believe.

    They are parallel analysis (Horn, 1965) in both its forms, the minimum average partial or MAP
    (Velicer, 1976), the empirical Kaiser criterion (Braeken & van Assen, 2017), sequential
    chi-square tests, and BIC (Schwarz, 1978). The tests and fit indices are those of `efa`.

    Parameters
    ----------
    data, n_obs, columns, method, missing, ordinal, case_weights, cluster, strata
        As for `efa`.
    max_factors : int, optional
        The most factors that are fitted for the tests and BIC. By default 15, or five more than
        are suggested if that is more. Fitting ends earlier once both have decided.
    alpha : float
        The significance level of the sequential tests.
    n_reps, quantile, rng
        As for `parallel_analysis`.

    Returns
    -------
    Retention
        The `suggested` number, each criterion's `n_factors`, a `table` and a `verdict()`.

    References
    ----------
    Braeken, J., & van Assen, M. A. L. M. (2017). An empirical Kaiser criterion. *Psychological
    Methods, 22*, 450–466.

    Horn, J. L. (1965). A rationale and test for the number of factors in factor analysis.
    *Psychometrika, 30*, 179–185.

    Schwarz, G. (1978). Estimating the dimension of a model. *The Annals of Statistics, 6*, 461–464.

    Velicer, W. F. (1976). Determining the number of components from the matrix of partial
    correlations. *Psychometrika, 41*, 321–327.

    Examples
    --------
    >>> int(rw.retention(rw.datasets.physical8()).n_factors["map"])
    2
    """
    shuffling = Shuffling.checked(n_reps, quantile, rng)
    alpha = _checks.real("alpha", alpha, 0, 0.5)
    most = None if max_factors is None else _checks.whole("max_factors", max_factors)
    design: dict[str, Any] = {"case_weights": case_weights, "cluster": cluster, "strata": strata}
    spec = Specification(columns=columns, method=method, missing=missing, ordinal=ordinal, **design)
    spec, sampled = take_sample(spec, data, n_obs)
    if len(spec.variables) < 2:
        raise InputError("The number of factors is a question of several variables.", "Add some.")
    record = RetentionRecord(spectrum_of(sampled, spec, shuffling), most, alpha)
    announce(record.notes)
    return Retention(record)


@one_thread
def fit_table(
    data: Any,
    n_factors: Iterable[int] | int | None = None,
    *,
    n_obs: int | None = None,
    columns: Iterable[Hashable] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Fit several numbers of factors, and set their fit indices side by side.

    Parameters
    ----------
    data, n_obs, columns
        As for `efa`.
    n_factors : list of int, or int, optional
        The numbers of factors to try, or the largest one. By default from 1 to as many as possible,
        up to 8.
    **options
        Other options of `efa`, such as `method` or `ordinal`.

    Returns
    -------
    DataFrame
        A row for each number of factors. The columns are those that apply of `chi_square`, `df`,
        `p_value`, `rmsea`, `rmsea_lower`, `rmsea_upper`, `cfi`, `tli`, `srmr`, `aic`, `bic` and
        `explained` (see `Fit.statistics`). Then `heywood` counts the Heywood cases, and `note` says
        why an index is missing or doubtful.

    Examples
    --------
    >>> rw.fit_table(rw.datasets.tests24(), range(3, 6))["rmsea"].round(3).tolist()
    [0.057, 0.039, 0.026]
    """
    spec, sampled = take_sample(changed(Specification(columns=columns), **options), data, n_obs)
    if n_factors is None:
        n_factors = max(min(most_factors(len(sampled.sample.columns)), 8), 1)
    if not isinstance(n_factors, Iterable):
        n_factors = range(1, _checks.whole("n_factors", n_factors) + 1)
    counts = sorted({_checks.whole("n_factors", count) for count in n_factors})
    if not counts:
        raise InputError(
            "n_factors is empty.",
            "Give the counts to try, such as range(1, 6).",
            option="n_factors",
        )
    analysed = analyse(replace(spec, n_factors=counts[0]), sampled).for_many_fits()
    rows: list[dict[str, Any]] = []
    for count in counts:
        try:
            checked_count("n_factors", count)
            fitted = analysed.factors(count)
        except InputError as error:
            if not rows:
                raise
            rows.append({"note": str(error)})  # Only the number of factors can be at fault here.
            continue
        statistics, _, notes, _ = fitted.statistics
        problems = list(map(str, notes))
        if not fitted.estimate.converged:
            problems.append("The fit did not converge.")
        if not statistics["df"]:
            problems.append("With no degrees of freedom, fit cannot be tested.")
        row = {name: float(statistics[name]) for name in _COLUMNS if name in statistics}
        rows.append(row | {"heywood": len(fitted.estimate.bounded), "note": " ".join(problems)})
    announce((*analysed.rows.notes, *analysed.moments.notes))
    table = pd.DataFrame(rows, index=pd.Index(counts, name="n_factors"))
    return table[[name for name in (*_COLUMNS, "heywood", "note") if name in table]]
