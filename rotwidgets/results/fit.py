"""`Fit`: a model estimated on one sample, before any rotation."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from .. import _checks
from .._blas import one_thread
from .._errors import DataWarning, InputError, announce
from .._inside import inside
from .._typing import Labels, Seed
from ..data import Sample, numeric
from ..data.joining import with_columns
from ..estimation import halves
from ..estimation.fitted import Fitted
from ..estimation.pipeline import fit_data
from ..estimation.specification import (
    Specification,
    as_named,
    changed,
    require_exploratory,
    without_variables,
)
from ..postestimation.diagnostics.fit import FitDiagnosticsRecord
from ..postestimation.diagnostics.modification import modification_indices
from ..postestimation.invariance.exploratory import against_exploratory
from ..postestimation.solution.blocks import factor_names, index_of
from ..postestimation.solution.fit import FitRecord
from ..postestimation.solution.search import Search
from ..postestimation.solution.solution import SolutionRecord
from ..postestimation.two_sets import partition, tests
from ..postestimation.two_sets.terms import require_terms
from ..report import choices, invariance, summaries, two_sets
from ..report.prose import counted
from ..report.summary import Summary
from ..report.wording import Labelling
from ..rotation.custom import Criterion
from ..rotation.rotation import Rotation, as_rotation
from .base import Result, block
from .diagnostics import FitDiagnostics
from .ladder import Ladder, ladder_of
from .solution import Solution
from .two_sets import Partition, Tests


class Fit(Result[FitRecord]):
    """A fitted model, from `efa`, `pca`, `rda`, `cca`, `from_loadings` or a solution of `cfa`.

    It has what no rotation changes, such as the fit indices and the communalities. `rotate` gives
    the factor loadings. Like every result, it cannot be changed.

    Examples
    --------
    >>> fit = rw.efa(rw.datasets.physical8(), 2)
    >>> fit
    <Fit: efa, 8 variables, 2 factors, N = 305>
    >>> float(fit.statistics["rmsea"].round(3))
    0.125
    """

    _ELSEWHERE = (
        *("loadings", "phi", "structure", "cross_loadings"),
        *("scores", "table", "salience", "stability", "score_coefficients"),
        *("reliability", "schmid_leiman", "bifactor_indices", "methods", "to_lavaan", "to_mplus"),
    )
    _WAY_THERE = 'a rotation of it, such as fit.rotate("varimax") or fit.rotate("none")'

    def __init__(self, fitted: Fitted) -> None:
        vars(self).update(_inside=FitRecord(fitted))

    @property
    def _fitted(self) -> Fitted:
        return self._inside.fitted

    communalities = block(
        "communalities", "A series of each variable's variance that the factors explain."
    )
    uniquenesses = block(
        "uniquenesses", "A series of each variable's variance that the factors leave unexplained."
    )
    residual_correlations = block(
        "residual_correlations",
        "With `correlated=`, a series of the residuals' correlations by pair.",
    )
    redundancy = block(
        "redundancy",
        "For `rda`, the share of the responses' variance that each unrotated variate explains.",
    )
    cumulative_redundancy = block(
        "cumulative_redundancy", "For `rda`, the running sum of `redundancy`."
    )
    canonical_correlations = block(
        "canonical_correlations", "For `cca`, the correlation of each pair of unrotated variates."
    )

    @property
    def model(self) -> str:
        """The function that made this fit, such as `"efa"` or `"cfa"`."""
        return self._fitted.spec.model

    @property
    def sample(self) -> Sample | None:
        """The variables that were analysed, with all their rows. None for `from_loadings`."""
        return self._fitted.terms.source if self._fitted.terms else self._fitted.sample

    @property
    def settings(self) -> Mapping[str, Any]:
        """The arguments that repeat this fit on `sample`, with every default filled in."""
        return MappingProxyType(self._fitted.settings)

    @property
    def specification(self) -> Specification:
        """The `Specification` of this fit, which also says what was chosen from the data."""
        return self._fitted.spec

    @property
    def data(self) -> Sample | None:
        """`sample`, together with the columns that hold any design and outside variables."""
        sampling, outside = self._fitted.sampling, self._fitted.outside
        data = self.sample if sampling is None else sampling.given.source
        if outside is None or data is None:
            return data
        return outside.source if data.is_matrix else with_columns(data, outside.source)

    def refit(self, data: Any = None, **changes: Any) -> "Fit":
        """Fit again with some settings changed, or to other data.

        Parameters
        ----------
        data : DataFrame, array, path or Sample, optional
            By default the same.
        **changes
            Keywords of the fitting function. All other `settings` stay, even those that were
            chosen from the data. Give None to have one chosen anew.

        Returns
        -------
        Fit

        Examples
        --------
        >>> rw.efa(rw.datasets.tests24(), 4).refit(n_factors=3, method="uls")
        <Fit: efa, 24 variables, 3 factors, N = 145>
        """
        n_obs, spec = changes.pop("n_obs", None), self.specification
        if data is None and self.sample is None:
            raise InputError("Published loadings cannot be fitted again.", "Give data.")
        if data is None:
            self._fitted.require_one_sample("data to fit again")
            data = self.data
            if self._fitted.outside is not None:
                changes = {"outside": outside_columns(self) or self.settings["outside"]} | changes
        if (columns := changes.get("columns", changes.get("x"))) is not None:
            changes["columns"] = columns = _checks.column_list("columns", changes.pop("x", columns))
            spec = without_variables(spec, set(as_named(spec).columns).difference(columns))
        return Fit(fit_data(changed(replace(spec, automatic=frozenset()), **changes), data, n_obs))

    def split(self, rng: Seed = 0) -> "tuple[Fit, Sample]":
        """Fit the same model to a random half of the rows, and hold out the other half.

        Clusters stay whole. Each stratum is halved, unless it has fewer than four rows or clusters:
        then all of it goes to one half. Outside variables are left out.

        Parameters
        ----------
        rng : int
            The random seed.

        Returns
        -------
        Fit, Sample
            The fit of one half, and the other rows with their design, for `Solution.confirm`.

        Examples
        --------
        >>> half, holdout = rw.efa(rw.datasets.bfi().loc[:, "A1":"C5"], 2).split()
        >>> half.rotate("geomin").confirm(holdout).fit
        <Fit: cfa, 10 variables, 2 factors, N = 1400>
        """
        half, holdout = halves.split(self._fitted, _checks.seed(rng))
        return Fit(half), holdout

    @property
    def n_obs(self) -> int:
        """The number of cases that were used."""
        return self._fitted.moments.n_obs

    @property
    def n_factors(self) -> int:
        """The number of factors, components or variates."""
        return self._fitted.model.n_factors

    @property
    def variables(self) -> Labels:
        """The names of the variables that have loadings. For `rda` and `cca`, those of `x`."""
        return self._fitted.variables

    @property
    def heywood(self) -> list[Hashable]:
        """The variables whose uniqueness is held at its lower bound (Heywood cases)."""
        return [self.variables[i] for i in self._fitted.estimate.bounded]

    def _square(self, values: np.ndarray) -> pd.DataFrame:
        names = self._fitted.names
        return pd.DataFrame(values, index_of(names), index_of(names), copy=True)

    @property
    def matrix(self) -> pd.DataFrame:
        """The correlations or covariances that were analysed (polychoric for ordinal items)."""
        return self._square(self._fitted.estimate.matrix)

    @property
    def residuals(self) -> pd.DataFrame:
        """The residuals, which are `matrix` less what the model reproduces."""
        return self._square(self._fitted.residuals)

    @property
    def eigenvalues(self) -> pd.Series:
        """A series of the eigenvalues of `matrix`, largest first.

        For `rda` they are the variance that each variate explains in the responses, with divisor N
        − 1. For `cca` they are the squared canonical correlations.
        """
        eigenvalues = self._fitted.estimate.eigenvalues
        eigenvalues = (
            np.linalg.eigvalsh(self._fitted.estimate.matrix)[::-1]
            if eigenvalues is None
            else eigenvalues
        )
        return pd.Series(
            eigenvalues, index_of(factor_names(len(eigenvalues))), name="eigenvalues", copy=True
        )

    @property
    def statistics(self) -> pd.Series:
        """A series of the fit indices and tests, by name. Those that do not apply are left out.

        - `chi_square`, `df`, `p_value`: the test of exact fit. It allows for data that are not
          normal, for ordinal items, missing values and any design. `statistics.attrs["test"]` names
          it. With `se="information"` or `"observed"` it is the classical test.
        - `rmsea`, with its 90% confidence interval from `rmsea_lower` to `rmsea_upper` (Browne &
          Cudeck, 1992); `cfi` and `tli`. For every kind of data and every estimator they estimate
          the values that maximum likelihood has in the population (Savalei, 2021). And `srmr`.
        - `uncorrected_chi_square`: the statistic that other programs call standard, which is
          `multiplier`, or N − 1, times the estimator's discrepancy.
        - `log_likelihood`, `aic`, `bic`, and `bartlett_chi_square` with Bartlett's multiplier: for
          maximum likelihood.
        - `explained`: the communalities' share of the total variance.
        - `kmo`, and Bartlett's test as `sphericity_chi_square`, `sphericity_df` and
          `sphericity_p_value`.
        - For `rda` and `cca`, the share of the responses' variance that the kept variates explain
          (`redundancy`), that all do (`total_redundancy`, or R²), that adjusted for chance
          (`adjusted_redundancy`), and that of any covariates (`given_redundancy`).
        - For `cca`, `x_redundancy` and `total_x_redundancy` of the predictors, and `wilks_lambda`
          with Bartlett's test.
        - `n_obs`, and for a complex sample `design_df` and `design_effect`.

        References
        ----------
        Browne, M. W., & Cudeck, R. (1992). Alternative ways of assessing model fit. *Sociological
        Methods & Research, 21*, 230–258.

        Savalei, V. (2021). Improving fit indices in structural equation modeling with categorical
        data. *Multivariate Behavioral Research, 56*, 390–407.
        """
        values, test, notes, _ = self._fitted.statistics
        announce(notes)
        series = pd.Series(values, dtype=float, name="statistics")
        series.attrs["test"] = test
        return series

    def diagnostics(self) -> FitDiagnostics:
        """Check whether the data suit a factor analysis, and where the model fits worst.

        Returns
        -------
        FitDiagnostics
            The KMO of each item, the anti-image, Mardia's tests and the largest residuals.

        Examples
        --------
        >>> rw.efa(rw.datasets.physical8(), 2).diagnostics().item_kmo.round(2).head(2).tolist()
        [0.86, 0.82]
        """
        self._fitted.require_one_sample("diagnostics")
        return FitDiagnostics(FitDiagnosticsRecord(self._inside))

    @one_thread
    def modification_indices(self) -> pd.DataFrame:
        """List the pairs of variables whose residuals would gain most from being correlated.

        Each is the score test of one pair (Sörbom, 1989), and is robust as the test of fit is
        (Satorra, 1989). No rotation changes them. Free one pair at a time, and only one for which
        the items give a reason.

        Returns
        -------
        DataFrame
            A row for each pair, the largest first. Its index can be given as `correlated=`.
            `statistic` is a chi-square on one degree of freedom, `p_value` is adjusted for the
            number of pairs by Holm's method, and `change` is the residual correlation to expect.
            Pairs that are free, or that would not be identified, are left out. A confirmatory
            model also has a row for each variable with each factor that it does not load on, and
            a column `kind` to tell these apart.

        References
        ----------
        Satorra, A. (1989). Alternative test criteria in covariance structure analysis: A unified
        approach. *Psychometrika, 54*, 131–151.

        Sörbom, D. (1989). Model modification. *Psychometrika, 54*, 371–384.

        Examples
        --------
        >>> fit = rw.efa(rw.datasets.physical8(), 2)
        >>> best = fit.modification_indices().index[0]
        >>> best, fit.refit(correlated=[best]).residual_correlations.round(2).tolist()
        (('height', 'lower.leg'), [0.39])
        """
        return modification_indices(self._fitted)

    @one_thread
    def against_exploratory(self) -> Ladder:
        """Test a confirmatory model against the exploratory one that has as many factors.

        That is the test of its zeros. It is robust, as the steps of `Groups.ladder` are, and so is
        not the difference of the two chi-squares.

        Returns
        -------
        Ladder
            A data frame with a row for each of the two models, whose `table()` is for a paper.

        Examples
        --------
        >>> scales = {"length": ["height", "arm.span", "forearm", "lower.leg"]}
        >>> scales["girth"] = ["weight", "bitro.diameter", "chest.girth", "chest.width"]
        >>> rw.cfa(rw.datasets.physical8(), scales).fit.against_exploratory()["df"].to_dict()
        {'exploratory': 13.0, 'confirmatory': 19.0}
        """
        table = against_exploratory(self._fitted)
        return ladder_of(table, *invariance.about_exploratory(self._inside))

    @one_thread
    def test(
        self, by: str = "model", n_permutations: int = tests.N_PERMUTATIONS, *, rng: Seed = 0
    ) -> Tests:
        """Test whether the predictors of `rda` or `cca` explain more than chance would.

        The residuals of each reduced model are permuted (Freedman & Lane, 1983). With clusters,
        case weights or many missing responses their signs are flipped instead, a cluster at a time.
        With strata, only what varies within them is tested. A matrix has no rows, so its `cca` is
        tested by normal theory.

        Parameters
        ----------
        by : str
            What is tested, always given any covariates:

            - `"model"`: all predictors together.
            - `"term"`: each predictor, given all others. A nominal one is tested as a whole.
            - `"sequential"`: each predictor, given those before it in `x`.
            - `"variate"`: each unrotated variate, given those before it. Keep those that are
              significant. For `cca` these are the sequential Wilks tests.

        n_permutations : int
            The least p-value is 1 / (`n_permutations` + 1).
        rng : int
            The random seed.

        Returns
        -------
        Tests
            A data frame with `statistic`, `df` and `p_value`, whose `table()` is for a paper.

        References
        ----------
        Freedman, D., & Lane, D. (1983). A nonstochastic interpretation of reported significance
        levels. *Journal of Business & Economic Statistics, 1*, 292–298.

        Examples
        --------
        >>> pupils = rw.datasets.holzinger_swineford()
        >>> fit = rw.rda(pupils, ["school", "female"], pupils.columns[7:31], 2, given=["agemo"])
        >>> fit.test("term")["p_value"].to_dict()
        {'school': 0.001, 'female': 0.002}
        """
        require_terms(self._fitted, "test()", "For the test of fit, see .statistics.")
        by = _checks.choice("by", tests.ALIASES.get(str(by), by), tests.KINDS)
        count = _checks.whole("n_permutations", n_permutations, 19, tests.MOST_PERMUTATIONS)
        if not tests.is_testable(self._fitted):
            fact = "A permutation test needs the raw data, a row for each case, not a matrix."
            raise InputError(fact, "Pass the rows, or use the confidence intervals of tidy().")
        found = tests.tests_of(self._fitted, [by], count, _checks.seed(rng))
        announce(found.notes)
        frame = Tests(found.tables[by])
        frame.attrs.update(two_sets.about_tests(self._inside, found, by))
        return frame

    @one_thread
    def partition(self, sets: Mapping[Any, Iterable[Hashable]], level: float = 0.95) -> Partition:
        """Part the responses' variance into what sets of predictors explain alone and together.

        The shares are adjusted for chance (Peres-Neto et al., 2006), and are those of all variates,
        beyond any covariates. Predictors that are in no set play no part.

        Parameters
        ----------
        sets : dict
            For each of two to six sets, by its name, a list of predictors.
        level : float
            The confidence level.

        Returns
        -------
        Partition
            A data frame with a row for each fraction, whose `table()` is for a paper.

        References
        ----------
        Peres-Neto, P. R., Legendre, P., Dray, S., & Borcard, D. (2006). Variation partitioning of
        species data matrices: Estimation and comparison of fractions. *Ecology, 87*, 2614–2625.

        Examples
        --------
        >>> pupils = rw.datasets.holzinger_swineford()
        >>> fit = rw.rda(pupils, ["school", "grade", "agemo"], pupils.columns[7:31], 2)
        >>> parts = fit.partition({"place": ["school"], "time": ["grade", "agemo"]})
        >>> parts["adjusted_redundancy"].round(3).to_dict()
        {'place': 0.021, 'time': 0.069, 'place & time': 0.011, 'residual': 0.899}
        """
        sets = partition.checked_sets(sets, require_terms(self._fitted, "partition()"))
        frame = Partition(partition.partition(self._fitted, sets, _checks.level(level)))
        frame.attrs.update(two_sets.about_partition(self._inside, sets, level))
        return frame

    def dimension(self, cutoff: float = 0.3, level: float = 0.95) -> int | None:
        """Suggest how many redundancy variates to keep (Gu et al., 2024, section 5.2).

        Parameters
        ----------
        cutoff : float
            The share of the responses' variance that the variates should explain together.
        level : float
            The confidence level.

        Returns
        -------
        int or None
            The fewest variates whose cumulative redundancy has a lower confidence limit above
            `cutoff`. None if not even all of them have. That limit is the one of `tidy`, and by
            default allows for the share that noise explains.

        References
        ----------
        Gu, F., Jarukasemthawee, S., Pisitsungkagarn, K., & van Dam, Y. K. (2024). Infinitesimal
        jackknife estimates of standard errors for rotated estimates of redundancy analysis:
        Applications to two real examples. *Psychometrika*. https://doi.org/10.1017/psy.2024.8

        Examples
        --------
        >>> pupils = rw.datasets.holzinger_swineford()
        >>> tests = list(pupils.columns[7:31])
        >>> rw.rda(pupils, tests[:19], tests[19:], 2).dimension(cutoff=0.25)
        1
        """
        if "cumulative_redundancy" not in self.blocks:
            raise InputError("dimension() is for rw.rda.", "For factors, see rw.parallel_analysis.")
        self._inside.require_errors()
        lower = self._inside.interval("cumulative_redundancy", _checks.level(level))[0]
        passing = np.flatnonzero(lower > _checks.real("cutoff", cutoff, 0, 1))
        return int(passing[0]) + 1 if len(passing) else None

    def rotate(
        self,
        rotation: str | Rotation | Criterion,
        *,
        oblique: bool | None = None,
        normalize: str | None = None,
        n_starts: int = 30,
        rng: Seed = 0,
        **parameters: Any,
    ) -> Solution:
        """Rotate the factors, to get factor loadings with their standard errors.

        Parameters
        ----------
        rotation : str, Rotation or function
            A name such as `"oblimin"`, `"geomin"`, `"promax"` or `"varimax"`. `Rotation` lists them
            all. `"none"` gives the unrotated solution.
        oblique : bool, optional
            Whether the factors may correlate. By default as is usual for the rotation.
        normalize : str, optional
            `"kaiser"` for Kaiser normalization, `"cureton-mulaik"` or `"none"`. The default is
            `"kaiser"` for varimax, promax and covarimin, and `"none"` otherwise.
        n_starts : int
            The number of starts. The best optimum is returned, and `Solution.minima` lists all that
            were found.
        rng : int
            The seed of the random starts.
        **parameters
            The rotation's own, such as `epsilon` for geomin: see `Rotation`.

        Returns
        -------
        Solution
            The pattern matrix, the factor correlations and all that follows from them.

        Examples
        --------
        >>> solution = rw.efa(rw.datasets.physical8(), 2).rotate("quartimin", normalize="kaiser")
        >>> print(f"{solution.phi.iloc[0, 1]:.3f} ({solution.se.phi.iloc[0, 1]:.3f})")
        0.473 (0.048)
        """
        rotation = as_rotation(rotation, oblique, normalize, parameters)
        search = Search(self._fitted, self._fitted.spread, self.variables, rotation, n_starts, rng)
        return Solution(SolutionRecord.at(search), self)

    def summary(self, *, labels: Labelling = False) -> Summary:
        """Report the model, its fit indices and the communalities.

        For `rda` and `cca` it reports the explained shares and the tests of `test`.

        Parameters
        ----------
        labels : bool or dict
            True shows each item's wording, from `Sample.labels`, beside its name. A dict by
            variable gives wording of your own.

        Returns
        -------
        Summary
            Text that shows as tables in a notebook.

        Examples
        --------
        >>> "N = 305" in rw.efa(rw.datasets.physical8(), 2).summary()
        True
        """
        return summaries.of_fit(self._inside, labels, *two_sets.leading_parts(self._fitted))

    def __repr__(self) -> str:
        size = f"{len(self._fitted.names)} variables, {self.n_factors} factors"
        if self._fitted.responses:
            size = f"{choices.about_sets(self._fitted)}, {counted(self.n_factors, 'variate')}"
        return f"<Fit: {self.model}, {size}, N = {self.n_obs}>"


def require_explorable(fit: Fit) -> None:
    """Raise `InputError` unless this is the fit of one sample, whose factors can be rotated."""
    fitted = inside(fit).fitted
    fitted.require_one_sample("view of two rotations")
    require_exploratory(fitted.spec)


def outside_columns(fit: Fit) -> Labels:
    """The columns of `Fit.data` that hold the outside variables."""
    outside = inside(fit).fitted.outside
    if outside is None or outside.source.is_matrix:
        return outside.given if outside else ()
    # A table of outside variables may use an item's name, and then has no place in `Fit.data`.
    return outside.source.columns if set(outside.source.columns).isdisjoint(fit.variables) else ()


def decisions_of(fit: Fit) -> tuple[DataWarning, ...]:
    """What was inferred from a fit's data when they were turned into numbers."""
    sample = inside(fit).fitted.sample
    return () if sample is None else numeric(sample).decisions
