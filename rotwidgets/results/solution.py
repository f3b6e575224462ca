"""`Solution`: one rotation of a fit."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .. import _checks
from .._errors import announce
from .._inside import Public, inside
from .._runtime import one_thread
from .._typing import Seed
from ..analysis import papers, se_of_se
from ..analysis.arranging import checked_arrangement
from ..analysis.blocks import BlockAccess, factor_names, index_of
from ..analysis.clarity import Clarity
from ..analysis.draws import Drawing
from ..analysis.papers.constrained import ConstrainedModel
from ..analysis.rotated import Rotated
from ..analysis.salience import salience_table
from ..analysis.scales.hierarchy import Hierarchical
from ..analysis.scales.reliability import Reliabilities
from ..analysis.scores import factor_scores, score_coefficients
from ..analysis.stability import steadiness
from ..report import follow_up, lavaan, methods, mplus, summaries
from ..report.loadings import TableOptions, loading_table
from ..report.summary import Summary
from ..report.table import Table
from ..report.wording import Labelling
from ..rotation.bare import checked_loadings
from ..rotation.specification import Rotation
from .base import Result, block
from .diagnostics import SolutionDiagnostics
from .scales import Hierarchy, Reliability
from .stability import Stability

#: What ``scales`` takes.
Scales = Mapping[Any, Iterable[Hashable] | Mapping[Any, int]] | None


class Solution(Result[Rotated]):
    """A rotated solution, with standard errors for every block. From `Fit.rotate` or `rotate`.

    Factors are ordered by `variance` and have a positive sum of loadings. A target keeps its own
    order, a general factor comes first, and unrotated variates stand in the order of their roots.

    Examples
    --------
    >>> solution = rw.efa(rw.datasets.physical8(), 2).rotate("varimax")
    >>> solution.se.loadings.round(3).head(2)
                 F1     F2
    height    0.015  0.031
    arm.span  0.011  0.032
    """

    _ELSEWHERE = ("rotate", "statistics", "residuals", "heywood", "n_obs", "eigenvalues")
    _WAY_THERE = "solution.fit"

    def __init__(self, rotated: Rotated, fit: Any = None) -> None:
        vars(self).update(_inside=rotated, _fit=fit)

    loadings = block("loadings", "The pattern: each variable's regression on the factors.")
    phi = block("phi", "The factor correlations.")
    structure = block("structure", "The covariances of variables and factors: loadings @ phi.")
    communalities = block("communalities", "diag(loadings @ phi @ loadings.T).")
    uniquenesses = block("uniquenesses", "Each variable's variance less its communality.")
    variance = block(
        "variance", "diag(phi @ loadings.T @ loadings): they sum to the communalities."
    )
    cross_loadings = block("cross_loadings", "rda, cca: covariances of responses and variates.")
    weights = block("weights", "pca, rda, cca: the coefficients that make the variates.")
    y_loadings = block("y_loadings", "cca: the pattern of the responses on their own variates.")
    y_weights = block("y_weights", "cca: the coefficients that make the responses' variates.")

    @property
    def fit(self) -> Any:
        """The `Fit` that was rotated. None for a bare matrix."""
        return self._fit

    @property
    def rotation(self) -> Rotation:
        """The rotation, with all its options."""
        return self._inside.rotation

    @property
    def criterion(self) -> float:
        """The value of the criterion, which was minimized."""
        return self._inside.criterion

    @property
    def rotation_matrix(self) -> pd.DataFrame:
        """T, with loadings = A inverse(T') and phi = T'T, for the unrotated loadings A."""
        rows, columns = (
            index_of(factor_names(len(self._inside.factors))),
            index_of(self._inside.factors),
        )
        return pd.DataFrame(self._inside.spread.values["turn"], rows, columns, copy=True)

    @property
    def minima(self) -> pd.DataFrame:
        """Each distinct local optimum, best first: its criterion, and the starts that ended there.

        The shares sum to less than 1 if the factors collapsed from some starts.
        """
        counts = np.array([count for _, count in self._inside.distinct_optima])
        columns = {
            "criterion": np.array([optimum.value for optimum, _ in self._inside.distinct_optima])
        }
        columns |= {"share": counts / len(self._inside.search.found.values), "n_starts": counts}
        return pd.DataFrame(columns).rename_axis("minimum")

    @one_thread
    def minimum(self, k: int) -> "Solution":
        """Row `k` of `minima` as a solution of its own, which can be compared with this one.

        Examples
        --------
        >>> best = rw.efa(rw.datasets.tests24(), 4, se="none").rotate("geomin", epsilon=0.001)
        >>> best.minimum(1).criterion > best.criterion
        True
        """
        k = _checks.whole("k, the row of minima,", k, 0, len(self._inside.distinct_optima) - 1)
        optimum, _ = self._inside.distinct_optima[k]
        return Solution(Rotated.at(self._inside.search, optimum), self._fit)

    def arrange(
        self,
        order: Sequence[Hashable] | None = None,
        signs: Sequence[float] | Mapping[Hashable, float] | None = None,
        names: Iterable[Hashable] | None = None,
    ) -> "Solution":
        """Reorder, reflect and rename the factors, in that order, in every block and error.

        Parameters
        ----------
        order
            The factors in their new order, by name or by position from 0. Factors that are still
            called F1, F2, ... are numbered afresh; names of your own move with their factors.
        signs
            1 to keep or -1 to reflect each factor in the new order, or a dict by old name.
        names
            A name for each factor in the new order, or a dict from old names to new.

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
        """Permute and reflect the factors to be nearest to another solution or matrix of loadings.

        They take the reference's names.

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
        else:
            matrix, rows = checked_loadings(reference)
            names, given = factor_names(matrix.shape[1]), tuple(getattr(reference, "columns", ()))
            are_text = all(isinstance(name, str) for name in given)
            names = given if are_text and len(set(given) - {"overall"}) == len(names) else names
        return Solution(self._inside.aligned(matrix, rows, names), self._fit)

    @one_thread
    def scores(self, data: Any = None, method: str = "regression") -> pd.DataFrame:
        """Factor scores for the rows that were fitted, or for new ones, under the frame's index.

        `method` is "regression", "bartlett", "anderson-rubin" or "ten-berge". Components and
        variates have exact scores, which only "anderson-rubin" changes. Missing values are filled
        from the row's others if the fit kept its own; otherwise such a row gets NaN, with a
        warning. New rows are recoded by the `na_values` and `answers` of the fitted ones.

        Examples
        --------
        >>> tests = rw.datasets.holzinger_swineford().iloc[:, 7:16]
        >>> rw.efa(tests, 2).rotate("quartimin").scores(method="bartlett").shape
        (301, 2)
        """
        return factor_scores(self._inside.in_own_units(), data, method)

    @one_thread
    def score_coefficients(self, method: str = "regression") -> pd.DataFrame:
        """The weights that turn the variables into `scores`, with a column for each factor.

        They apply to z scores, or after a fit of covariances to deviations from the means. For
        ordinal items they apply to the latent responses, which `scores` approximates.

        Examples
        --------
        >>> solution = rw.efa(rw.datasets.physical8(), 2).rotate("varimax")
        >>> solution.score_coefficients().round(2).head(1)
                  F1    F2
        height  0.23 -0.01
        """
        return score_coefficients(self._inside.in_own_units(), method)

    def diagnostics(self) -> SolutionDiagnostics:
        """Each item's complexity, and each factor's determinacy, with standard errors.

        Examples
        --------
        >>> solution = rw.efa(rw.datasets.physical8(), 2).rotate("quartimin")
        >>> solution.diagnostics().determinacy.round(2).tolist()
        [0.98, 0.97]
        """
        return SolutionDiagnostics(Clarity(self._inside))

    @one_thread
    def reliability(self, scales: Scales = None, *, items: str | None = None) -> Reliability:
        """McDonald's omega and Cronbach's alpha of the sum of each scale's items.

        Parameters
        ----------
        scales
            A dict with a list of variables for each scale. By default each variable joins its main
            factor, and after a bifactor rotation both the general factor and its main group factor.
            Items that load negatively are reversed. To decide that yourself, give a dict of 1 and
            -1 by variable in place of a list.
        items
            What is summed: the "raw" answers, "standardized" ones, or the "latent" responses behind
            ordinal items. The default is "standardized" for a fit of correlations, and "raw" for
            one of covariances or of ordinal items.

        Examples
        --------
        >>> answers = rw.datasets.bfi().iloc[:, :25].dropna()
        >>> solution = rw.efa(answers, 5, se="robust").rotate("oblimin")
        >>> reliability = solution.reliability({"A": ["A1", "A2", "A3", "A4", "A5"]}, items="raw")
        >>> reliability.tidy().round(2)[["block", "estimate", "lower", "upper"]]
           block  estimate  lower  upper
        0  omega      0.73   0.70   0.75
        1  alpha      0.72   0.69   0.74
        """
        found = Reliabilities(self._inside, scales, items)
        announce(found.own_notes)
        return Reliability(found)

    @one_thread
    def schmid_leiman(
        self, scales: Scales = None, *, items: str | None = None, method: str | None = None
    ) -> Hierarchy:
        """Fit a second-order factor, and part each loading into a general and a group loading.

        It needs correlated factors, at best three or more. `scales` and `items` are as for
        `reliability`. `method` fits the factor correlations, by "ml" or "uls". The default is "ml"
        after maximum likelihood, and otherwise "uls".

        Examples
        --------
        >>> hierarchy = rw.efa(rw.datasets.tests24(), 4).rotate("oblimin").schmid_leiman()
        >>> print(f"{hierarchy.omega_hierarchical:.2f} ({hierarchy.se.omega_hierarchical:.2f})")
        0.65 (0.04)
        """
        found = Hierarchical.of_second_order(self._inside, scales, items, method)
        announce(found.own_notes)
        return Hierarchy(found)

    @one_thread
    def bifactor_indices(
        self, scales: Scales = None, *, items: str | None = None, general: Hashable | None = None
    ) -> Hierarchy:
        """The indices of `schmid_leiman`, for a solution that has a general factor of its own.

        `general` names that factor, if the rotation was not "bifactor" or "bigeomin" but, say, to
        a target. It must be uncorrelated with the others.

        Examples
        --------
        >>> solution = rw.efa(rw.datasets.tests24(), 4).rotate("bigeomin", oblique=False)
        >>> round(solution.bifactor_indices().ecv, 2)
        0.62
        """
        found = Hierarchical.of_bifactor(self._inside, scales, items, general)
        announce(found.own_notes)
        return Hierarchy(found)

    def salience(
        self, cutoff: float = 0.3, adjust: str = "bonferroni", alpha: float = 0.05
    ) -> pd.DataFrame:
        """Test for each loading whether its size is above `cutoff` (Gu et al., 2024, section 5).

        `exceeds` marks the loadings above the cutoff, `salient` those that also pass the one-sided
        test, and `doubtful` those that do not. `adjust` allows for the number of loadings:
        "bonferroni", "holm", "simultaneous" or "none". "simultaneous" uses their correlations too,
        so its p-values are never above Bonferroni's.

        Examples
        --------
        >>> table = rw.efa(rw.datasets.tests24(), 4).rotate("quartimin").salience()
        >>> table[["exceeds", "salient", "doubtful"]].sum().tolist()
        [28, 8, 20]
        """
        return salience_table(self._inside, cutoff, adjust, alpha)

    @one_thread
    def stability(self, *, level: float = 0.95, n_draws: int = 1000, rng: Seed = 0) -> Stability:
        """How often another sample would put each variable on the same factor.

        It also tells how closely each factor comes back, how often another optimum wins, and
        whether the standard confidence intervals at `level` are too narrow. The draws are those of
        ``tidy(interval="monte-carlo")`` with the same `n_draws` and `rng`.

        Examples
        --------
        >>> solution = rw.efa(rw.datasets.physical8(), 2, se="robust").rotate("geomin")
        >>> stability = solution.stability()
        >>> float(stability["share"].min()), stability.other_optimum, stability.too_narrow
        (1.0, 0.0, False)
        """
        found = steadiness(self._inside, Drawing.checked(n_draws, rng), _checks.level(level))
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
    ) -> Table:
        """The loadings as a table for a paper, in Word, HTML or LaTeX.

        Parameters
        ----------
        style
            "plain", or "apa": with a title, the items' wording, main loadings in bold and none
            dimmed, each scale's reliability, and no zero before the point of a correlation.
        sort
            Whether to group the variables by their main factor, largest loading first.
        threshold, small
            What to do with loadings below `threshold` in standard units: "dim", "hide" or "show".
        se
            Whether to give standard errors in brackets, if there are any.
        digits
            The number of decimals.
        labels
            True gives each item's wording, from `Sample.labels`, beside its name. A dict by
            variable gives wording of your own instead. APA style has it unless that dict is empty.
        reliability
            For APA style, whether to give omega and alpha, or for which `items`, such as "raw".

        Examples
        --------
        >>> solution = rw.efa(rw.datasets.physical8(), 2).rotate("varimax")
        >>> solution.table(sort=True, small="hide").to_frame().iloc[0].tolist()
        ['0.93 (0.01)', '', '0.89']
        """
        options = TableOptions(style, sort, threshold, small, se, digits, reliability)
        return loading_table(self._inside, options, labels)

    def methods(self, *results: Any) -> Summary:
        """A paragraph for a paper's method section, and its references. It states every choice.

        Pass what `rw.retention`, `reliability`, `schmid_leiman` or `bifactor_indices` returned, to
        have those described too. Only you can say why you chose as you did.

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
        """The model of a confirmatory factor analysis in lavaan's syntax, for a new sample.

        Each variable loads on its main factor. Names are spelled as R's read.csv spells them.

        Parameters
        ----------
        cutoff
            If given, other standardized loadings of at least this size are free too.
        correlated
            Whether the factors may correlate. By default they do if the rotation was oblique. A
            general factor never does.
        script
            True gives a whole R script. It reads a CSV file of numbers, checks their coding, and
            fits the model with an estimator that suits such data.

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
        """The same as `to_lavaan`, as an input file for Mplus.

        Names are cut to the eight letters that Mplus shows, and comments say which is which.

        Examples
        --------
        >>> "F2 BY weight*" in rw.efa(rw.datasets.physical8(), 2).rotate("quartimin").to_mplus()
        True
        """
        return mplus.input_file(follow_up.FollowUp(self._inside, cutoff, correlated))

    def se_of_se(self) -> Any:
        """The standard errors of the standard errors, block by block (Hayashi and Sen, 1996).

        They need se="information". The cost is one fit for each parameter.

        Examples
        --------
        >>> solution = rw.efa(rw.datasets.physical8(), 2).rotate("varimax", normalize="none")
        >>> solution.se_of_se().loadings["F1"].round(5).tolist()[:3]
        [0.00126, 0.00097, 0.00123]
        """
        own = self._inside
        errors = own.once("se_of_se", "", lambda: se_of_se.errors_of_errors(own))
        return BlockAccess(errors, lambda name: own.labelled(name, errors[name]))

    @one_thread
    def acov_of_acov(self, *blocks: str, entries: Iterable[Any] | None = None) -> pd.DataFrame:
        """The covariance matrix of the entries of `acov` (Hayashi and Sen, 1996).

        Parameters
        ----------
        *blocks
            As for `acov`. All entries on and below its diagonal are covered, column by column.
        entries
            Instead, a list of the entries wanted. Each is a pair of (block, row, column) labels,
            or one such label for a variance.

        Examples
        --------
        >>> solution = rw.efa(rw.datasets.physical8(), 2).rotate("varimax")
        >>> solution.acov_of_acov("uniquenesses").shape
        (36, 36)
        >>> height, weight = ("loadings", "height", "F1"), ("loadings", "weight", "F2")
        >>> solution.acov_of_acov(entries=[height, (height, weight)]).shape
        (2, 2)
        """
        return se_of_se.covariance_of_covariances(self._inside, blocks, entries)

    @one_thread
    def constrained_model(self) -> ConstrainedModel:
        """This solution as a constrained model: Jennrich's (1973), or for `rda` that of Gu et al.

        Examples
        --------
        >>> solution = rw.efa(rw.datasets.physical8(), 2).rotate("varimax")
        >>> solution.constrained_model().augmented_information.shape
        (25, 25)
        """
        self._inside.require_separate("A constrained model")
        return papers.constrained_model(self._inside.require_fitted(), [self._inside.placed])

    def summary(self, *, labels: Labelling = False) -> Summary:
        """A report of the solution, as text or HTML.

        With `labels`, each item's wording stands beside its name, as in `table`.

        Examples
        --------
        >>> "Kaiser normalization" in rw.efa(rw.datasets.physical8(), 2).rotate("varimax").summary()
        True
        """
        return summaries.of_solution(self._inside, labels)

    def __repr__(self) -> str:
        size = f"{len(self._inside.variables)} variables, {len(self._inside.factors)} factors"
        return f"<Solution: {self._inside.label}, {size}>"
