"""The public fitting functions."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from . import _checks
from ._errors import InputError
from ._progress import Progress
from ._typing import Seed
from .data import Sample
from .estimation.pipeline import fit_data, fit_sample, take_sample
from .estimation.specification import Specification, changed
from .models.factor.likelihood import Likelihood
from .results.fit import Fit
from .results.solution import Solution
from .rotation.bare import check_rank, checked_loadings, checked_phi

Columns = Iterable[Hashable]
#: A column's name, or one value for each row.
ByRow = Hashable | Iterable[Any] | None


def _fit(model: str, data: Any, n_obs: int | None, **keywords: Any) -> Fit:
    """The steps that all fitting functions share, from their arguments to the `Fit`."""
    return Fit(fit_data(changed(Specification(model), **keywords), data, n_obs))


def efa(
    data: Any,
    n_factors: int,
    *,
    n_obs: int | None = None,
    columns: Columns | None = None,
    method: str | None = None,
    correlated: Iterable[Iterable[Hashable]] | None = None,
    outside: Columns | None = None,
    standardize: bool = True,
    se: str | None = None,
    missing: str | None = None,
    ordinal: bool | Columns | None = None,
    case_weights: ByRow = None,
    cluster: ByRow = None,
    strata: ByRow = None,
    n_boot: int = 1000,
    rng: Seed = 0,
    n_jobs: int | None = None,
    progress: Progress = None,
) -> Fit:
    """Fit an exploratory factor analysis. Rotate the result to get factor loadings.

    The model is Σ = ΛΛ′ + Ψ, with loadings Λ and a matrix Ψ that has the uniquenesses on its
    diagonal. Off it Ψ is zero, but for any `correlated` residuals.

    Parameters
    ----------
    data : DataFrame, array, path or Sample
        Raw data with a row for each case, or a correlation or covariance matrix.
    n_factors : int
        The number of factors. `retention` helps to choose it.
    n_obs : int, optional
        The number of cases. Give it only if `data` is a matrix.
    columns : list, optional
        The variables to analyse. By default all.
    method : str, optional
        How the factors are extracted:

        - `"ml"`: maximum likelihood (Lawley & Maxwell, 1971). The default for continuous data.
        - `"uls"`: unweighted least squares, also called minres. The default for ordinal items.
        - `"paf"`: principal axis factoring, iterated until it gives the estimates of `"uls"`.
        - `"dwls"`: diagonally weighted least squares, for ordinal items (Muthén et al., 1997).

    correlated : list of pairs, optional
        Pairs of variables whose residuals may correlate, such as two items with almost the same
        wording: `[("A1", "A2")]`. `Fit.modification_indices` shows which pairs would gain most.
    outside : list, optional
        Variables that do not define the factors, such as age or an outcome. Every solution then has
        their `outside_correlations`, `outcome_coefficients` and `predictor_coefficients`. Text,
        categories and numbers with value labels are nominal, and get an indicator for each level
        but the first. A data frame of such variables can stand for their names.
    standardize : bool
        True analyses the correlations, with standard errors that allow for standardizing. False
        analyses the covariances.
    se : str, optional
        How standard errors are found. The default is `"robust"`.

        - `"robust"`: stands for `"ij"` with raw data, and for `"misfit"` with a matrix.
        - `"ij"`: robust (infinitesimal jackknife) standard errors, which assume neither normal data
          nor a model that fits exactly (Jennrich, 2008).
        - `"information"`: assumes complete normal data and a model that fits exactly (Jennrich,
          1974). So does the test of fit, which is then the classical one.
        - `"observed"`: the same from the observed information, for maximum likelihood only.
        - `"misfit"`: assumes normal data, but not that the model fits exactly.
        - `"bootstrap"`: fits `n_boot` resamples of the rows.
        - `"none"`: gives the estimates alone.

    missing : str, optional
        By default everyone is kept: by `"two-stage"`, or by `"pairwise"` for ordinal items and
        where the rows are too few for that. `"two-stage"` estimates the matrix by maximum
        likelihood (Yuan & Bentler, 2000), and is valid whenever values are missing at random.
        `"pairwise"` takes each correlation from the rows that have both variables. `"listwise"`
        drops each row that has a missing value, with a warning.
    ordinal : bool or list, optional
        True if all variables are ordinal items, or a list of those that are. They get polychoric
        correlations (Olsson, 1979), and polyserial ones with the others. By default the variables
        with up to 7 answers are, if three or more of them have at most 4 answers or half of their
        cases at one end. A choice that is left out gives way to those that you make.
    case_weights : column name or one value for each row, optional
        Sampling weights. This and the next two describe a complex sample, and their columns are not
        analysed. Standard errors must then be robust or from the bootstrap, and confidence
        intervals use t. A weight that a file has switched on is applied, unless this is False.
    cluster : column name or one value for each row, optional
        The clusters that were sampled, such as schools.
    strata : column name or one value for each row, optional
        The strata within which the cases or clusters were sampled.
    n_boot : int
        The number of bootstrap samples.
    rng : int
        The bootstrap's random seed.
    n_jobs : int, optional
        The number of cores for the bootstrap and for Monte Carlo confidence intervals, or -1 for
        all. No result depends on it.
    progress : bool or function, optional
        By default a fit that takes over a second shows a progress bar. False shows none, and True
        shows the bootstrap's at once. A function `(done, total)` is called by the bootstrap
        instead.

    Returns
    -------
    Fit
        It has the fit indices, and `Fit.rotate` gives the loadings.

    References
    ----------
    Jennrich, R. I. (1974). Simplified formulae for standard errors in maximum-likelihood factor
    analysis. *British Journal of Mathematical and Statistical Psychology, 27*, 122–131.

    Jennrich, R. I. (2008). Nonparametric estimation of standard errors in covariance analysis using
    the infinitesimal jackknife. *Psychometrika, 73*, 579–594.

    Lawley, D. N., & Maxwell, A. E. (1971). *Factor analysis as a statistical method* (2nd ed.).
    Butterworths.

    Muthén, B., du Toit, S. H. C., & Spisic, D. (1997). *Robust inference using weighted least
    squares and quadratic estimating equations in latent variable modeling with categorical and
    continuous outcomes* [Unpublished manuscript].

    Olsson, U. (1979). Maximum likelihood estimation of the polychoric correlation coefficient.
    *Psychometrika, 44*, 443–460.

    Yuan, K.-H., & Bentler, P. M. (2000). Three likelihood-based methods for mean and covariance
    structure analysis with nonnormal missing data. *Sociological Methodology, 30*, 165–200.

    Examples
    --------
    >>> fit = rw.efa(rw.datasets.physical8(), 2)
    >>> fit.rotate("varimax").loadings.round(2).head(2)
                F1    F2
    height    0.86  0.29
    arm.span  0.93  0.19
    """
    return _fit("efa", **locals())


def cfa(
    data: Any,
    scales: Mapping[Any, Iterable[Hashable]],
    *,
    uncorrelated: bool | Iterable[Iterable[Hashable]] | None = None,
    **options: Any,
) -> Solution:
    """Fit a confirmatory factor analysis (Jöreskog, 1969): the model of `efa`, with zeros.

    Each factor has a variance of 1, and each item loads only on the factors that list it.

    Parameters
    ----------
    data : DataFrame, array, path or Sample
        As for `efa`. Only the items that `scales` lists are analysed.
    scales : dict
        A list of items for each factor, by its name. An item may be in several. If one factor has
        all the items, beside two or more others, this is a bifactor model. A factor points as most
        of its items do, or as a dict with 1 for each item, and -1 for a reversed one, says.
    uncorrelated : bool or list of pairs, optional
        True if no factors correlate, or the pairs that do not. By default all do, and in a bifactor
        model none. False lets a bifactor model's group factors correlate.
    **options
        Those of `efa`, such as `correlated`, `outside`, `ordinal` or `cluster`.

    Returns
    -------
    Solution
        Its `fit` has the fit indices, the modification indices and the test against the exploratory
        model.

    References
    ----------
    Jöreskog, K. G. (1969). A general approach to confirmatory maximum likelihood factor analysis.
    *Psychometrika, 34*, 183–202.

    Examples
    --------
    >>> scales = {"length": ["height", "arm.span", "forearm", "lower.leg"]}
    >>> scales["girth"] = ["weight", "bitro.diameter", "chest.girth", "chest.width"]
    >>> solution = rw.cfa(rw.datasets.physical8(), scales)
    >>> round(float(solution.phi.iloc[0, 1]), 2), int(solution.fit.statistics["df"])
    (0.48, 19)
    """
    n_obs = options.pop("n_obs", None)
    return _fit("cfa", data, n_obs, scales=scales, uncorrelated=uncorrelated, **options).rotate(
        "none"
    )


def pca(
    data: Any,
    n_components: int,
    *,
    n_obs: int | None = None,
    columns: Columns | None = None,
    standardize: bool = True,
    se: str | None = None,
    missing: str | None = None,
    ordinal: bool | Columns | None = None,
    case_weights: ByRow = None,
    cluster: ByRow = None,
    strata: ByRow = None,
    n_boot: int = 1000,
    rng: Seed = 0,
    n_jobs: int | None = None,
    progress: Progress = None,
) -> Fit:
    """Fit a principal component analysis. Rotate the result to get loadings.

    A component's unrotated loadings are its eigenvector times the square root of its eigenvalue.

    Parameters
    ----------
    data, n_obs, columns
        As for `efa`.
    n_components : int
        The number of components to keep.
    standardize, se, missing, ordinal, case_weights, cluster, strata, n_boot, rng, n_jobs, progress
        As for `efa`.

    Returns
    -------
    Fit
        It has the eigenvalues, and `Fit.rotate` gives the loadings.

    Examples
    --------
    >>> rw.pca(rw.datasets.physical8(), 2).eigenvalues.round(2).tolist()[:3]
    [4.67, 1.77, 0.48]
    """
    return _fit("pca", **locals())


def rda(
    data: Any,
    x: Columns,
    y: Columns,
    n_variates: int,
    *,
    n_obs: int | None = None,
    given: Columns | None = None,
    standardize: bool | str = True,
    se: str | None = None,
    missing: str | None = None,
    ordinal: bool | Columns | None = None,
    case_weights: ByRow = None,
    cluster: ByRow = None,
    strata: ByRow = None,
    n_boot: int = 1000,
    rng: Seed = 0,
    n_jobs: int | None = None,
    progress: Progress = None,
) -> Fit:
    """Fit a redundancy analysis: the variates of the predictors that best explain the responses.

    The method is that of van den Wollenberg (1977). Its rotation and standard errors follow Gu et
    al. (2024).

    Parameters
    ----------
    data, n_obs
        As for `efa`.
    x : list
        The names of the predictors. Text, categories and numbers with value labels are nominal,
        unless they are a rating scale, and get an indicator for each level but the first. Any
        redundant indicator is dropped, and named in the summary. Numbers must not be collinear.
    y : list
        The names of the responses.
    n_variates : int
        The number of variates to keep for rotation. `Fit.test` helps to choose it.
    given : list, optional
        The names of covariates, which are partialled out of both sets. They may be nominal.
    standardize : bool or "x"
        True standardizes all variables, and False none. `"x"` leaves the responses in their own
        units, as is usual for species' abundances, and no predictor's unit changes the rotation.
    se, missing, ordinal, case_weights, cluster, strata, n_boot, rng, n_jobs, progress
        As for `efa`.

    Returns
    -------
    Fit
        It has the redundancy indices, `Fit.test` and `Fit.partition`. `Fit.rotate` gives the
        predictors' loadings and the responses' cross-loadings.

    References
    ----------
    Gu, F., Jarukasemthawee, S., Pisitsungkagarn, K., & van Dam, Y. K. (2024). Infinitesimal
    jackknife estimates of standard errors for rotated estimates of redundancy analysis:
    Applications to two real examples. *Psychometrika*. https://doi.org/10.1017/psy.2024.8

    van den Wollenberg, A. L. (1977). Redundancy analysis: An alternative for canonical correlation
    analysis. *Psychometrika, 42*, 207–219.

    Examples
    --------
    >>> pupils = rw.datasets.holzinger_swineford()
    >>> tests = list(pupils.columns[7:31])
    >>> fit = rw.rda(pupils, tests[:19], tests[19:], 2)
    >>> fit.redundancy.round(3).tolist()[:2]
    [0.344, 0.029]
    """
    return _fit("rda", **locals())


def cca(
    data: Any,
    x: Columns,
    y: Columns,
    n_variates: int,
    *,
    n_obs: int | None = None,
    given: Columns | None = None,
    standardize: bool | str = True,
    se: str | None = None,
    missing: str | None = None,
    ordinal: bool | Columns | None = None,
    case_weights: ByRow = None,
    cluster: ByRow = None,
    strata: ByRow = None,
    n_boot: int = 1000,
    rng: Seed = 0,
    n_jobs: int | None = None,
    progress: Progress = None,
) -> Fit:
    """Fit a canonical correlation analysis of two sets of variables (Hotelling, 1936).

    This is not canonical *correspondence* analysis, which ecologists also call CCA.

    Parameters
    ----------
    data, n_obs
        As for `efa`.
    x : list
        The names of the first set's variables. A rotation simplifies their loadings. They may be
        nominal, as for `rda`.
    y : list
        The names of the second set's variables. Their variates are rotated with those of `x`.
    n_variates : int
        The number of pairs of variates to keep for rotation.
    given, standardize
        As for `rda`.
    se, missing, ordinal, case_weights, cluster, strata, n_boot, rng, n_jobs, progress
        As for `efa`.

    Returns
    -------
    Fit
        It has the canonical correlations and `Fit.test`. `Fit.rotate` gives both sets' loadings.

    References
    ----------
    Hotelling, H. (1936). Relations between two sets of variates. *Biometrika, 28*, 321–377.

    Examples
    --------
    >>> pupils = rw.datasets.holzinger_swineford()
    >>> tests = list(pupils.columns[7:31])
    >>> rw.cca(pupils, tests[:19], tests[19:], 2).canonical_correlations.round(2).tolist()[:2]
    [0.8, 0.46]
    """
    return _fit("cca", **locals())


def from_loadings(loadings: Any, *, n_obs: int, phi: Any = None, standardize: bool = True) -> Fit:
    """Make a fit from published factor loadings, to get standard errors or another rotation.

    The loadings must be maximum likelihood estimates for standardized variables. With the number of
    cases they determine their own normal-theory standard errors (Jennrich, 1973).

    Parameters
    ----------
    loadings : DataFrame or array
        The whole pattern matrix under any rotation, with a row for each variable.
    n_obs : int
        The number of cases.
    phi : DataFrame or array, optional
        The factor correlations, if the rotation was oblique.
    standardize : bool
        Whether the standard errors allow for the variables having been standardized.

    Returns
    -------
    Fit
        It can be rotated like any other, but has no fit indices, since the correlations are not
        known.

    References
    ----------
    Jennrich, R. I. (1973). *Simplified formulas for standard errors in maximum likelihood factor
    analysis* (Research Bulletin 73-40). Educational Testing Service.

    Examples
    --------
    >>> fit = rw.from_loadings([[0.8], [0.7], [0.6], [0.5]], n_obs=200)
    >>> fit.rotate("none").se.loadings["F1"].round(3).tolist()
    [0.049, 0.053, 0.058, 0.064]
    """
    n_obs = _checks.whole("n_obs", n_obs, 2)
    pattern, names = checked_loadings(loadings)
    check_rank(pattern)
    implied = pattern @ checked_phi(phi, loadings, pattern.shape[1]) @ pattern.T
    if over := [names[i] for i in np.flatnonzero(implied.diagonal() >= 1)]:
        raise InputError(
            f"The loadings of {_checks.listing(over)} give a communality of 1 or more, which "
            "variables of unit variance cannot have.",
            "Check them, and pass phi= if the factors correlate.",
            option="loadings",
        )
    uniquenesses = 1 - implied.diagonal()
    np.fill_diagonal(implied, 1.0)
    sample = Sample(pd.DataFrame(implied, index=list(names), columns=list(names)), n_obs=n_obs)
    spec = Specification("efa", pattern.shape[1], method="ml", se="information")
    spec, sampled = take_sample(changed(spec, standardize=standardize), sample, None)
    model = Likelihood(spec.n_factors, tuple(uniquenesses))
    return Fit(fit_sample(spec, sampled, model).without_data())
