"""Aids to choosing the number of factors."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from . import _checks, _limits
from ._errors import InputError, announce, quiet
from ._inside import inside
from ._runtime import one_thread
from ._typing import Array, Seed
from .analysis.advice import Advice
from .analysis.doubts import matrix_doubts
from .analysis.intake import Prepared, ordinal_mask, prepare
from .api import ByRow, efa
from .data.sampling import OPTIONS, as_sampled
from .models import definiteness
from .models.factor import most_factors
from .moments.base import correlations_of
from .moments.recipe import MISSING
from .report import html, numbers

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
    """The result of `parallel_analysis`.

    Attributes
    ----------
    n_factors
        The number of leading eigenvalues that exceed their thresholds.
    n_obs
        The number of cases.
    warnings
        What was said about the data.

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
        """Each eigenvalue, the mean and quantile of the random ones, and whether to retain it."""
        return self._table.copy()

    def _headline(self) -> str:
        found = f"{self.n_factors} factor{'s' * (self.n_factors != 1)}"
        return f"Parallel analysis (N = {self.n_obs}) suggests {found}."

    def __repr__(self) -> str:
        return f"{self._headline()}\n{self._table.head(self.n_factors + 3).round(3)}"

    def _repr_html_(self) -> str:
        rows = self._table.head(self.n_factors + 3)
        cells = numbers.cells(rows.drop(columns="retain")).assign(retain=rows["retain"])
        return html.paragraph(self._headline()) + html.frame(cells)


def _independent_matrix(data: Prepared, rng: np.random.Generator) -> Array:
    """The moments of unrelated variables: by shuffling each column, or for a matrix, normal."""
    if data.cases is not None:
        return data.recipe.moments(data.cases.shuffled(rng)).matrix
    n_variables = len(data.recipe.names)
    if data.n_obs <= n_variables:
        rows = rng.standard_normal((data.n_obs - 1, n_variables))
        return rows.T @ rows
    factor = np.tril(rng.standard_normal((n_variables, n_variables)), -1)  # Bartlett's Wishart.
    np.fill_diagonal(factor, np.sqrt(rng.chisquare(data.n_obs - 1 - np.arange(n_variables))))
    return factor @ factor.T


@one_thread
def parallel_analysis(
    data: Any,
    *,
    n_obs: int | None = None,
    columns: Iterable[Hashable] | None = None,
    missing: str = "listwise",
    ordinal: bool | Iterable[Hashable] = False,
    case_weights: ByRow = None,
    cluster: ByRow = None,
    strata: ByRow = None,
    reduced: bool = False,
    n_reps: int = 200,
    quantile: float = 0.95,
    rng: Seed = 0,
) -> ParallelAnalysis:
    """Compare the eigenvalues of the correlations with those of unrelated variables (Horn, 1965).

    Raw data are shuffled within each column, which keeps their distributions and gaps. The
    rows keep their weights, and clusters are shuffled whole. For a matrix the unrelated variables
    are normal.

    Parameters
    ----------
    data, n_obs, columns, missing, ordinal, case_weights, cluster, strata
        As for `efa`.
    reduced
        True puts squared multiple correlations on the diagonal. That finds weaker factors, and
        more often too many.
    n_reps, quantile, rng
        The number of random samples, their quantile that an eigenvalue must exceed, and the seed.

    Examples
    --------
    >>> rw.parallel_analysis(rw.datasets.physical8()).n_factors
    2
    """
    n_reps, quantile = (
        _checks.whole("n_reps", n_reps, 1, 10**6),
        _checks.real("quantile", quantile, 0, 1),
    )
    reduced, generator = _checks.flag("reduced", reduced), np.random.default_rng(_checks.seed(rng))
    sampled = as_sampled(
        data, n_obs, columns, case_weights=case_weights, cluster=cluster, strata=strata
    )
    missing = _checks.choice("missing", missing, MISSING)
    names = sampled.sample.columns
    cure = f"Use n_reps={_limits.MAX_BYTES // (8 * len(names))} or fewer."
    _limits.check_memory("The eigenvalues of all random samples", n_reps * len(names), cure)
    prepared = prepare(sampled, missing, ordinal_mask(ordinal, names), 3)
    if prepared.n_obs < 3:
        raise InputError("With 2 cases every correlation is 1 or -1.", "Use at least 3 cases.")
    prepared.check_two_stage()
    if reduced and prepared.n_obs <= len(names):
        raise InputError(
            f"There are too few rows: with N = {prepared.n_obs} for {len(names)} variables every "
            "squared multiple correlation is 1.",
            "Use reduced=False.",
            option="reduced",
        )
    moments = prepared.moments()
    definiteness.require_possible(moments.matrix, names)
    if reduced:
        definiteness.require_definite(moments.matrix, names, cure=" Or use reduced=False.")
    advice = Advice(singular=definiteness.is_singular(moments.matrix))
    doubts = (*prepared.notes, *moments.notes, *matrix_doubts(moments, names))
    notes = tuple(map(advice.fitted, doubts))

    def roots(matrix: Array) -> Array:
        correlations = correlations_of(matrix)[0]
        if reduced:
            correlations -= np.diag(1 / np.linalg.pinv(correlations).diagonal())
        values = np.linalg.eigvalsh(correlations)[::-1]
        if prepared.recipe.is_plain:  # N cases span N - 1 dimensions, and the rest is rounding.
            values[prepared.n_obs - 1 :] = 0.0
        return values

    observed = roots(moments.matrix)
    random = np.array([roots(_independent_matrix(prepared, generator)) for _ in range(n_reps)])
    threshold = np.quantile(random, quantile, axis=0)
    retain = np.logical_and.accumulate(observed > threshold)
    table = pd.DataFrame(
        {"observed": observed, "mean": random.mean(0), "threshold": threshold, "retain": retain},
        index=pd.RangeIndex(1, len(observed) + 1, name="factor"),
    )
    announce(notes)
    return ParallelAnalysis(int(retain.sum()), prepared.n_obs, tuple(map(str, notes)), table)


def fit_table(
    data: Any,
    n_factors: Iterable[int] | int | None = None,
    *,
    n_obs: int | None = None,
    columns: Iterable[Hashable] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Fit several numbers of factors, and set their statistics of fit side by side.

    Parameters
    ----------
    n_factors
        The counts to try, or the largest one. By default from 1 to as many as possible, up to 8.
    data, n_obs, columns, **options
        As for `efa`.

    Returns
    -------
    DataFrame
        A row for each count. `heywood` counts zero uniquenesses, and `note` says why a statistic
        is missing or doubtful.

    Examples
    --------
    >>> rw.fit_table(rw.datasets.tests24(), range(3, 6))["rmsea"].round(3).tolist()
    [0.061, 0.047, 0.04]
    """
    sampled = as_sampled(
        data, n_obs, columns, **{name: options.pop(name, None) for name in OPTIONS}
    )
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
    rows: list[dict[str, Any]] = []
    options["se"] = "none"
    for count in counts:
        try:
            with quiet():
                fit = efa(sampled, count, **options)
                statistics = fit.statistics
        except InputError as error:
            if not rows:
                raise
            rows.append({"note": str(error)})  # Only the count can be at fault now.
            continue
        fitted = inside(fit).fitted
        doubts = [str(note) for note in fitted.statistics.notes]
        if not fitted.estimate.converged:
            doubts.append("The fit did not converge.")
        if not statistics["df"]:
            doubts.append("With no degrees of freedom, fit cannot be tested.")
        row = {name: statistics[name] for name in _COLUMNS if name in statistics}
        rows.append(row | {"heywood": len(fit.heywood), "note": " ".join(doubts)})
    announce(fitted.data_notes)
    table = pd.DataFrame(rows, index=pd.Index(counts, name="n_factors"))
    return table[[name for name in (*_COLUMNS, "heywood", "note") if name in table]]
