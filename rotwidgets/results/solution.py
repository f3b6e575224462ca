"""`Solution`: one rotation of a fit."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from .. import _checks
from .._blas import one_thread
from .._errors import announce
from .._inside import Public, inside
from .._typing import Seed
from ..estimation.specification import keywords_of
from ..postestimation import papers
from ..postestimation.diagnostics.solution import SolutionDiagnosticsRecord
from ..postestimation.intervals import se_of_se
from ..postestimation.intervals.salience import salience_table
from ..postestimation.intervals.stability import stability_record
from ..postestimation.papers.constrained import ConstrainedModel
from ..postestimation.reliability.hierarchy import HierarchyRecord
from ..postestimation.reliability.reliability import ReliabilityRecord
from ..postestimation.reliability.validity import ValidityRecord
from ..postestimation.scores.scores import score_coefficients, scores_of
from ..postestimation.solution.arranging import checked_arrangement
from ..postestimation.solution.blocks import BlockAccess, factor_names, index_of
from ..postestimation.solution.solution import SolutionRecord
from ..report import follow_up, lavaan, methods, mplus, related, summaries, two_sets
from ..report.loadings import TableOptions, loading_table
from ..report.summary import Summary
from ..report.table import Table
from ..report.wording import Labelling
from ..rotation.bare import checked_loadings
from ..rotation.rotation import Rotation
from .base import Result, block, chosen_drawing
from .diagnostics import SolutionDiagnostics
from .scales import Hierarchy, Reliability, Validity
from .stability import Stability

#: What ``scales`` takes.
Scales = Mapping[Any, Iterable[Hashable] | Mapping[Any, int]] | None


class Solution(Result[SolutionRecord]):
    """Rotated factor loadings with their standard errors, from `Fit.rotate` or `rotate`.

    The factors are called F1, F2 and so on. They are ordered by `variance`, and each has a positive
    sum of loadings. But a target keeps its own order, a general factor comes first, and unrotated
    variates stand in the order of their eigenvalues.

    Examples
    --------
    >>> solution = rw.efa(rw.datasets.physical8(), 2).rotate("varimax")
    >>> solution.se.loadings.round(3).head(2)
                 F1     F2
    height    0.016  0.032
    arm.span  0.011  0.031
    """

    _ELSEWHERE = ("rotate", "statistics", "residuals", "heywood", "n_obs", "eigenvalues")
    _WAY_THERE = "solution.fit"

    def __init__(self, rotated: SolutionRecord, fit: Any = None) -> None:
        vars(self).update(_inside=rotated, _fit=fit)

    loadings = block(
        "loadings",
        "The factor loadings, with a row for each variable and a column for each factor. After an "
        "oblique rotation this is the pattern matrix.",
    )
    phi = block("phi", "The factor correlations, with a row and a column for each factor.")
    structure = block(
        "structure",
        "The structure matrix, `loadings @ phi`. It holds the correlations of the variables "
        "(rows) with the factors, or their covariances if the variables are not standardized.",
    )
    communalities = block(
        "communalities", "A series of each variable's variance that the factors explain."
    )
    uniquenesses = block(
        "uniquenesses", "A series of each variable's variance less its communality."
    )
    residual_correlations = block(
        "residual_correlations",
        "With `correlated=`, a series of the residuals' correlations by pair.",
    )
    variance = block(
        "variance",
        "A series of the variance that each factor explains, which is the diagonal of `phi @ "
        "loadings.T @ loadings`. Its sum is that of the communalities.",
    )
    outside_correlations = block(
        "outside_correlations",
        "With `outside=`, the correlations of those variables (rows) with the factors.",
    )
    outcome_coefficients = block(
        "outcome_coefficients",
        "With `outside=`, the coefficients of each variable (rows) regressed on all the factors.",
    )
    predictor_coefficients = block(
        "predictor_coefficients",
        "With `outside=`, the coefficients of each factor regressed on all those variables.",
    )
    cross_loadings = block(
        "cross_loadings",
        "For `rda` and `cca`, the correlations of the responses (rows) with the variates, or "
        "their covariances if the responses are not standardized.",
    )
    weights = block(
        "weights",
        "For `pca`, `rda` and `cca`, the coefficients that make the components or variates "
        "(columns) from the variables, less any covariates.",
    )
    y_loadings = block(
        "y_loadings", "For `cca`, the pattern matrix of the `y` variables on their own variates."
    )
    y_weights = block(
        "y_weights", "For `cca`, the coefficients that make the variates of the `y` variables."
    )

    @property
    def fit(self) -> Any:
        """The `Fit` that was rotated. None for a solution from `rw.rotate`."""
        return self._fit

    @property
    def rotation(self) -> Rotation:
        """The `Rotation` that was used, with all its options."""
        return self._inside.rotation

    @property
    def criterion(self) -> float:
        """The value of the rotation criterion, which was minimized."""
        return self._inside.criterion

    @property
    def label(self) -> str:
        """The rotation in words, and which local optimum this is if it is not the best."""
        return self._inside.label

    @property
    def settings(self) -> Mapping[str, Any]:
        """The `n_starts` and `rng` with which `Fit.rotate` repeats the search for this solution."""
        return MappingProxyType(self._inside.search.arguments)

    @property
    def main_factors(self) -> pd.Series:
        """A series of the factor on which each variable loads most, leaving aside a general one."""
        own = self._inside
        names = [own.factors[k] for k in own.main]
        return pd.Series(names, index_of(own.variables), object, name="main_factor")

    @property
    def general_factor(self) -> Hashable | None:
        """The name of the general factor, if the rotation or its target seeks one."""
        own = self._inside
        return None if own.general is None else own.factors[own.general]

    @property
    def undetermined(self) -> list[Hashable]:
        """The factors that the sample does not determine.

        In over a fifth of the Monte Carlo draws, their congruence with the reported factor is
        under 0.85. Summaries, tables and charts say so too.
        """
        own = self._inside
        return list(own.with_drawing(chosen_drawing(own, "monte-carlo", None, None)).undetermined)

    @property
    def rotation_matrix(self) -> pd.DataFrame:
        """The matrix T that turns the unrotated loadings A into A(T′)⁻¹, with phi = T′T."""
        rows = index_of(factor_names(len(self._inside.factors)))
        columns = index_of(self._inside.factors)
        return pd.DataFrame(self._inside.spread.values["rotation_matrix"], rows, columns, copy=True)

    @property
    def minima(self) -> pd.DataFrame:
        """A data frame with a row for each local optimum that the rotation found, best first.

        The columns are its `criterion`, and the `share` and the number (`n_starts`) of the starts
        that ended there. The shares sum to less than 1 if the factors collapsed from some starts.
        """
        counts = np.array([count for _, count in self._inside.distinct_optima])
        columns = {
            "criterion": np.array([optimum.value for optimum, _ in self._inside.distinct_optima])
        }
        columns |= {"share": counts / len(self._inside.search.found.values), "n_starts": counts}
        return pd.DataFrame(columns).rename_axis("minimum")

    @property
    def optimum(self) -> int:
        """The row of `minima` that this solution is, with 0 for the best."""
        return 0 if self._inside.search.has_one_end else self._inside.minimum

    @one_thread
    def minimum(self, k: int) -> "Solution":
        """Give the solution at another local optimum of the rotation.

        Parameters
        ----------
        k : int
            Its row in `minima`. The best is 0.

        Returns
        -------
        Solution
            It can be compared with this one by `compare`.

        Examples
        --------
        >>> best = rw.efa(rw.datasets.tests24(), 4, se="none").rotate("geomin", epsilon=0.001)
        >>> best.minimum(1).criterion > best.criterion
        True
        """
        k = _checks.whole("k, the row of minima,", k, 0, len(self._inside.distinct_optima) - 1)
        optimum, _ = self._inside.distinct_optima[k]
        return Solution(SolutionRecord.at(self._inside.search, optimum), self._fit)

    def arrange(
        self,
        order: Sequence[Hashable] | None = None,
        signs: Sequence[float] | Mapping[Hashable, float] | None = None,
        names: Iterable[Hashable] | None = None,
    ) -> "Solution":
        """Reorder, reflect and rename the factors, in that order.

        Parameters
        ----------
        order : list, optional
            The factors in their new order, by name or by position from 0. Factors that are still
            called F1, F2 and so on are renumbered; names of your own move with their factors.
        signs : list or dict, optional
            1 to keep or -1 to reflect each factor in the new order, or a dict of these by old name.
        names : list or dict, optional
            A name for each factor in the new order, or a dict from old names to new.

        Returns
        -------
        Solution
            A new solution, in which all estimates and standard errors follow the change.

        Examples
        --------
        >>> solution = rw.efa(rw.datasets.physical8(), 2).rotate("varimax")
        >>> solution.arrange(["F2", "F1"], names=["bulk", "length"]).loadings.round(2).head(1)
                bulk  length
        height  0.29    0.86
        """
        change = checked_arrangement(self._inside.factors, order, signs, names)
        return Solution(self._inside.rearranged(*change), self._fit)

    def align(self, reference: Any) -> "Solution":
        """Reorder and reflect the factors to match those of another solution.

        Parameters
        ----------
        reference : Solution, DataFrame or array
            A solution or a matrix of loadings, with the same variables and number of factors.

        Returns
        -------
        Solution
            A new solution, whose factors have the reference's names.

        Examples
        --------
        >>> fit = rw.efa(rw.datasets.physical8(), 2)
        >>> reference = fit.rotate("varimax").arrange(signs=[1, -1])
        >>> fit.rotate("quartimin").align(reference).phi.round(2).iloc[0].tolist()
        [1.0, -0.46]
        """
        if isinstance(reference, Solution):
            other = inside(reference)
            matrix, rows, names = other.estimate("loadings"), other.variables, other.factors
            return Solution(self._inside.aligned(matrix, rows, names, other.is_general), self._fit)
        matrix, rows = checked_loadings(reference)
        names, given = factor_names(matrix.shape[1]), tuple(getattr(reference, "columns", ()))
        are_text = all(isinstance(name, str) for name in given)
        names = given if are_text and len(set(given) - {"overall"}) == len(names) else names
        is_labelled = isinstance(reference, pd.DataFrame)
        return Solution(self._inside.aligned(matrix, rows, names, False, is_labelled), self._fit)

    @one_thread
    def scores(
        self,
        data: Any = None,
        method: str = "regression",
        *,
        scales: Scales = None,
        items: str | None = None,
    ) -> pd.DataFrame:
        """Compute factor scores or scale scores, for the cases that were fitted or for new ones.

        A row with missing values is scored from those that it has. After a listwise fit it gets
        NaN, with a warning.

        Parameters
        ----------
        data : DataFrame, array, path or Sample, optional
            New rows. They are recoded, centred and scaled as the fitted ones were.
        method : str
            The kind of scores. Components and variates have exact scores, which only
            `"anderson-rubin"` changes.

            - `"regression"`: they correlate most with their factors (Thurstone, 1935).
            - `"bartlett"`: they are unbiased (Bartlett, 1937).
            - `"anderson-rubin"`: they are uncorrelated (Anderson & Rubin, 1956).
            - `"ten-berge"`: they correlate as the factors do (ten Berge et al., 1999).
            - `"sum"` and `"mean"`: those of the scales that `reliability` describes. A reversed
              answer is taken from the sum of the scale's lowest and highest answer. A mean is of
              the items that were answered, and a sum is that mean times the number of items.

        scales, items
            For sums and means, as for `reliability`.

        Returns
        -------
        DataFrame
            A row for each case, under the index of the data, and a column for each factor or scale.

        References
        ----------
        Anderson, T. W., & Rubin, H. (1956). Statistical inference in factor analysis. In
        *Proceedings of the Third Berkeley Symposium on Mathematical Statistics and Probability*
        (Vol. 5, pp. 111–150). University of California Press.

        Bartlett, M. S. (1937). The statistical conception of mental factors. *British Journal of
        Psychology, 28*, 97–104.

        ten Berge, J. M. F., Krijnen, W. P., Wansbeek, T., & Shapiro, A. (1999). Some new results on
        correlation-preserving factor scores prediction methods. *Linear Algebra and Its
        Applications, 289*, 311–318.

        Thurstone, L. L. (1935). *The vectors of mind*. University of Chicago Press.

        Examples
        --------
        >>> tests = rw.datasets.holzinger_swineford().iloc[:, 7:16]
        >>> rw.efa(tests, 2).rotate("quartimin").scores(method="bartlett").shape
        (301, 2)
        """
        return scores_of(self._inside.in_own_units(), data, method, scales, items)

    @one_thread
    def score_coefficients(self, method: str = "regression") -> pd.DataFrame:
        """Give the factor score coefficients: the weights that turn the variables into `scores`.

        They apply to z scores, or after a fit of covariances to deviations from the means. For
        an ordinal item they apply to the mean latent response of those who gave the same answer.

        Parameters
        ----------
        method : str
            The kind of scores, as for `scores`.

        Returns
        -------
        DataFrame
            A row for each variable, and any covariate, and a column for each factor.

        Examples
        --------
        >>> solution = rw.efa(rw.datasets.physical8(), 2).rotate("varimax")
        >>> solution.score_coefficients().round(2).head(1)
                  F1    F2
        height  0.23 -0.01
        """
        return score_coefficients(self._inside.in_own_units(), method)

    def diagnostics(self) -> SolutionDiagnostics:
        """Give each item's complexity, and each factor's determinacy and H.

        Returns
        -------
        SolutionDiagnostics
            Each with its standard error.

        Examples
        --------
        >>> solution = rw.efa(rw.datasets.physical8(), 2).rotate("quartimin")
        >>> solution.diagnostics().determinacy.round(2).tolist()
        [0.98, 0.97]
        """
        return SolutionDiagnostics(SolutionDiagnosticsRecord(self._inside))

    @one_thread
    def reliability(self, scales: Scales = None, *, items: str | None = None) -> Reliability:
        """Estimate each scale's reliability by omega (McDonald, 1999) and alpha (Cronbach, 1951).

        A scale's score is the sum of its items. For ordinal items, omega follows Green and Yang
        (2009).

        Parameters
        ----------
        scales : dict, optional
            A list of variables for each scale, by its name. By default the scales are those of a
            target. Without one, each variable joins its main factor, and any general factor too.
            Items that load negatively are reversed. To decide that yourself, give a dict of 1 and
            -1 by variable in place of a list.
        items : str, optional
            What is summed: the `"raw"` answers, `"standardized"` ones, or the `"latent"` responses
            behind ordinal items. The default is `"raw"`. It is `"standardized"` for a matrix that
            was standardized, and for measurements that have no common unit: where one standard
            deviation is over three times another.

        Returns
        -------
        Reliability
            Omega and alpha with their standard errors, and what dropping each item would do.

        References
        ----------
        Cronbach, L. J. (1951). Coefficient alpha and the internal structure of tests.
        *Psychometrika, 16*, 297–334.

        Green, S. B., & Yang, Y. (2009). Reliability of summed item scores using structural equation
        modeling: An alternative to coefficient alpha. *Psychometrika, 74*, 155–167.

        McDonald, R. P. (1999). *Test theory: A unified treatment*. Erlbaum.

        Examples
        --------
        >>> answers = rw.datasets.bfi().iloc[:, :25].dropna()
        >>> solution = rw.efa(answers, 5).rotate("oblimin")
        >>> reliability = solution.reliability({"A": ["A1", "A2", "A3", "A4", "A5"]})
        >>> reliability.tidy().round(2)[["block", "estimate", "lower", "upper"]]
           block  estimate  lower  upper
        0  omega      0.73   0.70   0.75
        1  alpha      0.72   0.69   0.74
        """
        found = ReliabilityRecord(self._inside, scales, items)
        announce(found.own_notes)
        return Reliability(found)

    @one_thread
    def validity(self) -> Validity:
        """Give each factor's average variance extracted (AVE), and the HTMT of each pair.

        Returns
        -------
        Validity
            With standard errors, confidence intervals and an APA table.

        Examples
        --------
        >>> rw.efa(rw.datasets.physical8(), 2).rotate("quartimin").validity().ave.round(2).tolist()
        [0.83, 0.63]
        """
        found = ValidityRecord(self._inside)
        announce(found.own_notes)
        return Validity(found)

    @one_thread
    def schmid_leiman(
        self, scales: Scales = None, *, items: str | None = None, method: str | None = None
    ) -> Hierarchy:
        """Find a general factor behind correlated factors, by Schmid and Leiman's (1957) method.

        A second-order factor is fitted to the factor correlations, and each loading is parted into
        a general and a group loading. It needs an oblique solution, at best with three or more
        factors.

        Parameters
        ----------
        scales, items
            As for `reliability`.
        method : str, optional
            How the second-order factor is fitted: `"ml"` or `"uls"`. The default is `"ml"` after
            maximum likelihood, and otherwise `"uls"`.

        Returns
        -------
        Hierarchy
            The general and group loadings, omega hierarchical and the explained common variance.

        References
        ----------
        Schmid, J., & Leiman, J. M. (1957). The development of hierarchical factor solutions.
        *Psychometrika, 22*, 53–61.

        Examples
        --------
        >>> hierarchy = rw.efa(rw.datasets.tests24(), 4).rotate("oblimin").schmid_leiman()
        >>> print(f"{hierarchy.omega_hierarchical:.2f} ({hierarchy.se.omega_hierarchical:.2f})")
        0.65 (0.04)
        """
        found = HierarchyRecord.of_second_order(self._inside, scales, items, method)
        announce(found.own_notes)
        return Hierarchy(found)

    @one_thread
    def bifactor_indices(
        self, scales: Scales = None, *, items: str | None = None, general: Hashable | None = None
    ) -> Hierarchy:
        """Compute omega hierarchical and the other bifactor indices (Rodriguez et al., 2016).

        The solution must have a general factor that is uncorrelated with the others. For one that
        has none, use `schmid_leiman`.

        Parameters
        ----------
        scales, items
            As for `reliability`.
        general : str, optional
            The name of the general factor, if the rotation was not `"bifactor"`, `"bigeomin"` or
            to a target in which one factor has all the items.

        Returns
        -------
        Hierarchy
            The general and group loadings, omega hierarchical and the explained common variance.

        References
        ----------
        Rodriguez, A., Reise, S. P., & Haviland, M. G. (2016). Evaluating bifactor models:
        Calculating and interpreting statistical indices. *Psychological Methods, 21*, 137–150.

        Examples
        --------
        >>> tests = rw.datasets.holzinger_swineford().iloc[:, 7:31]
        >>> solution = rw.efa(tests, 4).rotate("bigeomin", oblique=False)
        >>> round(solution.bifactor_indices().ecv, 2)
        0.55
        """
        found = HierarchyRecord.of_bifactor(self._inside, scales, items, general)
        announce(found.own_notes)
        return Hierarchy(found)

    def salience(
        self, cutoff: float = 0.3, adjust: str = "bonferroni", alpha: float = 0.05
    ) -> pd.DataFrame:
        """Test whether each loading is larger in size than a cutoff (Gu et al., 2024, section 5).

        The tests are one-sided, and agree with the confidence intervals. With standard ones,
        z = (absolute loading − cutoff) / standard error. To test against zero, use `tidy`.

        Parameters
        ----------
        cutoff : float
            The size above which a loading matters. Loadings of covariances are standardized first.
        adjust : str
            How to allow for the number of tests: `"bonferroni"`, `"holm"`, `"simultaneous"` or
            `"none"`. `"simultaneous"` uses the correlations between the estimates too, so its
            p-values are never above Bonferroni's.
        alpha : float
            The significance level.

        Returns
        -------
        DataFrame
            A row for each loading, with its variable as `row`, its factor as `column`, and
            `estimate`, `se`, `z`, `p_value` and `p_adjusted`. `exceeds` marks the loadings above
            the cutoff, `salient` those of them that pass the test, and `doubtful` those that do
            not.

        References
        ----------
        Gu, F., Jarukasemthawee, S., Pisitsungkagarn, K., & van Dam, Y. K. (2024). Infinitesimal
        jackknife estimates of standard errors for rotated estimates of redundancy analysis:
        Applications to two real examples. *Psychometrika*. https://doi.org/10.1017/psy.2024.8

        Examples
        --------
        >>> table = rw.efa(rw.datasets.tests24(), 4).rotate("quartimin").salience()
        >>> table[["exceeds", "salient", "doubtful"]].sum().tolist()
        [28, 4, 24]
        """
        return salience_table(self._inside, cutoff, adjust, alpha)

    @one_thread
    def stability(
        self, *, level: float = 0.95, n_draws: int | None = None, rng: Seed = None
    ) -> Stability:
        """Estimate how often another sample would put each variable on the same factor.

        It also tells how closely each factor comes back, how often another optimum of the rotation
        wins, and whether the standard confidence intervals are too narrow.

        Parameters
        ----------
        level : float
            The level of the standard confidence intervals that are checked.
        n_draws, rng : optional
            As for `with_intervals`. By default the draws are those of the confidence intervals.

        Returns
        -------
        Stability
            A data frame with a row for each variable, and the columns `main_factor`, `share`,
            `rival_factor` and `rival_share`. Its `summary()` reports the rest.

        Examples
        --------
        >>> solution = rw.efa(rw.datasets.physical8(), 2).rotate("geomin")
        >>> stability = solution.stability()
        >>> float(stability["share"].min()), stability.other_optimum, stability.too_narrow
        (1.0, 0.0, False)
        """
        drawing = chosen_drawing(self._inside, "monte-carlo", n_draws, rng)
        assert drawing is not None
        found = stability_record(self._inside, drawing, _checks.level(level))
        announce(found.notes)
        return Stability(found)

    def table(
        self,
        *,
        style: str = "plain",
        sort: bool = False,
        threshold: float = 0.3,
        small: str = "dim",
        se: bool = True,
        digits: int = 2,
        labels: Labelling = False,
        reliability: bool | str = True,
        confidence: bool = False,
        level: float = 0.95,
        bold: str | None = None,
        adjust: str = "bonferroni",
    ) -> Table:
        """Make a table of the factor loadings for a paper.

        Parameters
        ----------
        style : str
            `"plain"`, or `"apa"`: with a title, the items' wording, main loadings in bold and none
            dimmed, each scale's reliability, and no zero before the point of a correlation.
        sort : bool
            Whether to group the variables by their main factor, largest loading first.
        threshold : float
            The size below which a standardized loading counts as small.
        small : str
            What to do with small loadings: `"dim"`, `"hide"` or `"show"`.
        se : bool
            Whether to give standard errors in brackets, if there are any. A dagger marks those
            that the Monte Carlo draws contradict.
        digits : int
            The number of decimals.
        labels : bool or dict
            True shows each item's wording, from `Sample.labels`, beside its name. A dict by
            variable gives wording of your own. APA style has the wording unless that dict is empty.
        reliability : bool or str
            For APA style, whether to give omega and alpha, or for which `items`, such as `"raw"`.
        confidence : bool
            True gives confidence intervals in place of the standard errors.
        level : float
            The confidence level. Salience is tested at `alpha = 1 - level`.
        bold : str, optional
            `"main"` sets each variable's main loading in bold, as APA style does by default.
            `"salient"` does so for the loadings that `salience` finds to be above `threshold`, as
            the explorer does. Without standard errors, it is those that reach `threshold`.
        adjust : str
            How the tests of salience allow for their number, as for `salience`.

        Returns
        -------
        Table
            It shows itself in a notebook, and can be saved for Word, HTML or LaTeX.

        Examples
        --------
        >>> solution = rw.efa(rw.datasets.physical8(), 2).rotate("varimax")
        >>> solution.table(sort=True, small="hide").to_frame().iloc[0].tolist()
        ['0.93 (0.01)', '', '0.89']
        """
        options = TableOptions(
            style, sort, threshold, small, se, digits, reliability, confidence, bold, adjust, level
        )
        return loading_table(self._inside, options, labels)

    @one_thread
    def outside_table(self, *, level: float = 0.95, digits: int = 2) -> Table:
        """Make an APA table of the factors' correlations and regressions with outside variables.

        Parameters
        ----------
        level : float
            The confidence level.
        digits : int
            The number of decimals.

        Returns
        -------
        Table

        Examples
        --------
        >>> pupils = rw.datasets.holzinger_swineford()
        >>> fit = rw.efa(pupils, 2, columns=pupils.columns[7:16], outside=["school"])
        >>> list(fit.rotate("quartimin").outside_table().to_frame().index[:2])
        ['Correlations', 'school: Pasteur']
        """
        return related.outside_table(self._inside, level, digits)

    def confirm(
        self,
        data: Any,
        *,
        cutoff: float | None = None,
        correlated: bool | None = None,
        **options: Any,
    ) -> "Solution":
        """Fit the confirmatory model that this solution suggests to other rows, such as a holdout.

        Parameters
        ----------
        data : DataFrame, array, path or Sample
            The other rows, with the same variables.
        cutoff, correlated : optional
            As for `to_lavaan`, which describes the same model.
        **options
            Those of `cfa`. What you leave out is as in this solution's fit, but for a design that
            was not given by the names of columns.

        Returns
        -------
        Solution
            As from `cfa`, with these factors' names and directions.

        Examples
        --------
        >>> items = rw.datasets.bfi().loc[:, "A1":"O5"]
        >>> explored = rw.efa(items[::2], 5).rotate("quartimin")
        >>> int(explored.confirm(items[1::2]).fit.statistics["df"])
        265
        """
        self._inside.require_fitted()
        spec = follow_up.FollowUp(self._inside, cutoff, correlated).specification
        return self._fit.refit(data, model=spec.model, **keywords_of(spec) | options).rotate("none")

    def methods(self, *results: Any) -> Summary:
        """Write a paragraph for a paper's method section, with its references.

        It states every choice that was made. Only you can say why you chose as you did.

        Parameters
        ----------
        *results
            What `rw.retention`, `reliability`, `schmid_leiman` or `bifactor_indices` returned, to
            have those described too.

        Returns
        -------
        Summary
            The paragraph, followed by its references in APA style.

        Examples
        --------
        >>> rw.efa(rw.datasets.physical8(), 2).rotate("varimax").methods()[:52]
        'We ran an exploratory factor analysis of 8 variables'
        """
        records = [inside(one) if isinstance(one, Public) else one for one in results]
        return methods.paragraph(self._inside, records)

    def to_lavaan(
        self, *, cutoff: float | None = None, correlated: bool | None = None, script: bool = False
    ) -> str:
        """Write a confirmatory factor analysis in lavaan's syntax, to be run on a new sample.

        Each variable loads on its main factor. Names are spelled as R's `read.csv` spells them, and
        lavaan's own words `efa` and `intercept` get a dot at the end.

        Parameters
        ----------
        cutoff : float, optional
            If given, cross-loadings whose standardized size is at least this are free too.
        correlated : bool, optional
            Whether the factors may correlate. By default they do if the rotation was oblique. A
            general factor never does.
        script : bool
            True gives a whole R script. It reads a CSV file of numbers, checks their coding, and
            fits the model with an estimator that suits such data.

        Returns
        -------
        str
            The model's syntax, or the script.

        Examples
        --------
        >>> syntax = rw.efa(rw.datasets.physical8(), 2).rotate("quartimin").to_lavaan()
        >>> print(syntax.splitlines()[-1])
        F2 =~ weight + bitro.diameter + chest.girth + chest.width
        """
        plan = follow_up.FollowUp(self._inside, cutoff, correlated)
        write = lavaan.script if _checks.flag("script", script) else lavaan.model
        return write(plan)

    def to_mplus(self, *, cutoff: float | None = None, correlated: bool | None = None) -> str:
        """Write a confirmatory factor analysis for Mplus, to be run on a new sample.

        Each variable loads on its main factor. Names are cut to the eight letters that Mplus shows,
        and comments say which is which.

        Parameters
        ----------
        cutoff : float, optional
            If given, cross-loadings whose standardized size is at least this are free too.
        correlated : bool, optional
            Whether the factors may correlate. By default they do if the rotation was oblique. A
            general factor never does.

        Returns
        -------
        str
            The text of an input file.

        Examples
        --------
        >>> "F2 BY weight*" in rw.efa(rw.datasets.physical8(), 2).rotate("quartimin").to_mplus()
        True
        """
        return mplus.input_file(follow_up.FollowUp(self._inside, cutoff, correlated))

    def se_of_se(self) -> Any:
        """Give the standard errors of the standard errors (Hayashi & Sen, 1996).

        They need `se="information"`, and do not exist for a Heywood case. The cost is one fit for
        each parameter.

        Returns
        -------
        object
            It is read as `se` is: `solution.se_of_se().loadings` is shaped as `solution.loadings`.

        References
        ----------
        Hayashi, K., & Sen, P. K. (1996). *The asymptotic covariance matrix for covariance
        estimators with standardization and raw-varimax rotation in factor analysis* (Institute of
        Statistics Mimeo Series No. 2173). University of North Carolina.

        Examples
        --------
        >>> fit = rw.efa(rw.datasets.physical8(), 2, se="information")
        >>> solution = fit.rotate("varimax", normalize="none")
        >>> solution.se_of_se().loadings["F1"].round(5).tolist()[:3]
        [0.00126, 0.00097, 0.00123]
        """
        own = self._inside
        errors = own.once("se_of_se", "", lambda: se_of_se.errors_of_errors(own))
        return BlockAccess(errors, lambda name: own.labelled(name, errors[name]))

    @one_thread
    def acov_of_acov(self, *blocks: str, entries: Iterable[Any] | None = None) -> pd.DataFrame:
        """Give the sampling covariances of the entries of `acov` (Hayashi & Sen, 1996).

        They need `se="information"`.

        Parameters
        ----------
        *blocks : str
            As for `acov`. All entries on and below its diagonal are covered, column by column.
        entries : list, optional
            Instead of blocks, the entries wanted. Each is a pair of (block, row, column) labels, or
            one such label for a variance.

        Returns
        -------
        DataFrame
            A row and a column for each entry, labelled by its two estimates: (block, row, column,
            block2, row2, column2).

        References
        ----------
        Hayashi, K., & Sen, P. K. (1996). *The asymptotic covariance matrix for covariance
        estimators with standardization and raw-varimax rotation in factor analysis* (Institute of
        Statistics Mimeo Series No. 2173). University of North Carolina.

        Examples
        --------
        >>> solution = rw.efa(rw.datasets.physical8(), 2, se="information").rotate("varimax")
        >>> solution.acov_of_acov("uniquenesses").shape
        (36, 36)
        >>> height, weight = ("loadings", "height", "F1"), ("loadings", "weight", "F2")
        >>> solution.acov_of_acov(entries=[height, (height, weight)]).shape
        (2, 2)
        """
        return se_of_se.covariance_of_covariances(self._inside, blocks, entries)

    @one_thread
    def constrained_model(self) -> ConstrainedModel:
        """State this solution as a model with constraints, for teaching and checking.

        The model is that of Jennrich (1973) for `efa` by maximum likelihood, and that of Gu et al.
        (2024) for a standardized `rda`. It needs complete, continuous data from a simple random
        sample.

        Returns
        -------
        ConstrainedModel
            Its parameters, constraints and information matrix.

        References
        ----------
        Gu, F., Jarukasemthawee, S., Pisitsungkagarn, K., & van Dam, Y. K. (2024). Infinitesimal
        jackknife estimates of standard errors for rotated estimates of redundancy analysis:
        Applications to two real examples. *Psychometrika*. https://doi.org/10.1017/psy.2024.8

        Jennrich, R. I. (1973). *Simplified formulas for standard errors in maximum likelihood
        factor analysis* (Research Bulletin 73-40). Educational Testing Service.

        Examples
        --------
        >>> solution = rw.efa(rw.datasets.physical8(), 2).rotate("varimax")
        >>> solution.constrained_model().augmented_information.shape
        (25, 25)
        """
        self._inside.require_separate("A constrained model")
        self._inside.require_fitted().require_one_sample("model of the papers")
        return papers.constrained_model(self._inside.require_fitted(), [self._inside.placed])

    def summary(self, *, labels: Labelling = False) -> Summary:
        """Report the factor loadings and correlations, with their standard errors.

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
        >>> "Kaiser normalization" in rw.efa(rw.datasets.physical8(), 2).rotate("varimax").summary()
        True
        """
        lead = two_sets.headline(self._inside.fitted) if self._inside.fitted else []
        return summaries.of_solution(self._inside, labels, lead)

    def __repr__(self) -> str:
        size = f"{len(self._inside.variables)} variables, {len(self._inside.factors)} factors"
        return f"<Solution: {self._inside.label}, {size}>"


def require_one_group(solution: Solution, what: str) -> None:
    """Raise `InputError` about `what` if the solution comes from a joint rotation of groups."""
    inside(solution).require_separate(what)
