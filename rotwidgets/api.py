"""The public fitting functions."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from . import _checks, _limits
from ._errors import InputError
from ._progress import Progress
from ._typing import Seed
from .analysis.families import family
from .analysis.intake import column_list, ordinal_mask
from .analysis.options import checked_estimator
from .analysis.pipeline import fit_model
from .data import Sample
from .data.sampling import Sampled, as_sampled
from .models.components import Components
from .models.estimators import ESTIMATORS
from .models.likelihood import Likelihood
from .models.two_sets import TwoSets
from .results.fit import Fit
from .rotation.bare import check_rank, checked_loadings, checked_phi

Columns = Iterable[Hashable]
#: A column's name, or one value for each row.
ByRow = Hashable | Iterable[Any] | None


def _count(name: str, value: object) -> int:
    count, most = _checks.whole(name, value), _limits.MAX_FACTORS
    _limits.check_size("factors", count, most, f"Use at most {most}.")
    return count


@family("Factor analysis")
def efa(
    data: Any,
    n_factors: int,
    *,
    n_obs: int | None = None,
    columns: Columns | None = None,
    method: str | None = None,
    standardize: bool = True,
    se: str | None = None,
    missing: str = "listwise",
    ordinal: bool | Columns = False,
    case_weights: ByRow = None,
    cluster: ByRow = None,
    strata: ByRow = None,
    n_boot: int = 1000,
    rng: Seed = 0,
    n_jobs: int | None = None,
    progress: Progress = None,
) -> Fit:
    """Fit the exploratory factor model, Sigma = A A' + Psi.

    Parameters
    ----------
    data
        A data frame, an array, the path of a file or a `Sample`, with a row for each case.
    n_factors
        The number of factors.
    n_obs
        The number of cases. Giving it says that `data` is a covariance or correlation matrix.
    columns
        The variables to analyse. By default all.
    method
        "ml" (maximum likelihood, the default), "uls" (unweighted least squares, the default for
        ordinal items), "paf" (iterated principal axes, which converge to "uls"), or "dwls"
        (diagonally weighted least squares, for ordinal items).
    standardize
        True for the loadings of the correlation matrix, with errors that allow for standardizing.
        False for those of the covariance matrix.
    se
        The standard errors. "robust" is the one for real data: it stands for "ij" (the
        infinitesimal jackknife, which needs neither normal data nor an exact model) where there
        are rows, and for "misfit" (normal data, but no exact model) for a matrix. The others are
        "information" (normal data and an exact model, the default where it is valid), "observed"
        (the observed information), "bootstrap" and "none".
    missing
        "listwise" drops each row with a gap, and says so. "two-stage" and "pairwise" keep them.
    ordinal
        True, or a list of columns, to use polychoric and polyserial correlations.
    case_weights, cluster, strata
        The design of a complex sample: sampling weights, the clusters (such as schools) that were
        sampled, and the strata that they were sampled within. Each is a column's name, or one value
        for each row. Such a column is not analysed. The standard errors are then "ij" or
        "bootstrap", and confidence intervals use t.
    n_boot, rng, n_jobs
        The bootstrap's number of samples, its seed and its number of workers (-1 for all cores).
        The result does not depend on `n_jobs`.
    progress
        By default a fit that takes over a second shows a bar. False shows none, and True shows the
        bootstrap's at once. Or give a function (done, total), which the bootstrap calls instead.

    Examples
    --------
    >>> fit = rw.efa(rw.datasets.physical8(), 2)
    >>> fit.rotate("varimax").loadings.round(2).head(2)
                F1    F2
    height    0.86  0.29
    arm.span  0.93  0.19
    """
    n_factors = _count("n_factors", n_factors)
    sampled = as_sampled(
        data, n_obs, columns, case_weights=case_weights, cluster=cluster, strata=strata
    )
    sample = sampled.sample
    ordinal = ordinal if isinstance(ordinal, bool | np.bool_) else column_list("ordinal", ordinal)
    has_items = any(ordinal_mask(ordinal, sample.columns))
    method = checked_estimator(method, has_items, sample.is_matrix)
    fitted = fit_model(
        "efa",
        ESTIMATORS[method].model(n_factors),
        {"n_factors": n_factors, "method": method},
        sampled,
        standardize=standardize,
        se=se,
        missing=missing,
        ordinal=ordinal,
        n_boot=n_boot,
        rng=rng,
        n_jobs=n_jobs,
        progress=progress,
    )
    return Fit(fitted)


@family("Principal components")
def pca(
    data: Any,
    n_components: int,
    *,
    n_obs: int | None = None,
    columns: Columns | None = None,
    standardize: bool = True,
    se: str | None = None,
    missing: str = "listwise",
    ordinal: bool | Columns = False,
    case_weights: ByRow = None,
    cluster: ByRow = None,
    strata: ByRow = None,
    n_boot: int = 1000,
    rng: Seed = 0,
    n_jobs: int | None = None,
    progress: Progress = None,
) -> Fit:
    """Find principal components. Loadings are eigenvectors times the roots of their eigenvalues.

    The options are those of `efa`.

    Examples
    --------
    >>> rw.pca(rw.datasets.physical8(), 2).eigenvalues.round(2).tolist()[:3]
    [4.67, 1.77, 0.48]
    """
    n_components = _count("n_components", n_components)
    fitted = fit_model(
        "pca",
        Components(n_components),
        {"n_components": n_components},
        as_sampled(data, n_obs, columns, case_weights=case_weights, cluster=cluster, strata=strata),
        standardize=standardize,
        se=se,
        missing=missing,
        ordinal=ordinal,
        n_boot=n_boot,
        rng=rng,
        n_jobs=n_jobs,
        progress=progress,
    )
    return Fit(fitted)


def _two_sets(
    kind: str,
    data: Any,
    x: Columns,
    y: Columns,
    n_variates: int,
    n_obs: int | None,
    **design: ByRow,
) -> tuple[str, TwoSets, dict[str, Any], Sampled]:
    n_variates = _count("n_variates", n_variates)
    x, y = column_list("x", x), column_list("y", y)
    if not x or not y:
        raise InputError("x and y must each name at least one column: predictors, and responses.")
    if shared := [name for name in x if name in y]:
        raise InputError(
            f"x and y overlap in {_checks.listing(shared)}.",
            "Put each variable in one set only.",
            option="y",
        )
    sampled = as_sampled(data, n_obs, x + y, **design)
    sample = sampled.sample
    if sampled.sampling and len(sample.columns) < len(x + y):
        taken = [name for name in x + y if name not in sample.columns]
        raise InputError(
            f"{_checks.listing(taken)} cannot both describe the design and be analysed.",
            "Leave it out of x and y.",
            option="x",
        )
    settings: dict[str, Any] = {"x": sample.columns[: len(x)], "y": sample.columns[len(x) :]}
    return (
        kind,
        TwoSets(n_variates, len(x), kind == "cca"),
        settings | {"n_variates": n_variates},
        sampled,
    )


@family("Redundancy analysis")
def rda(
    data: Any,
    x: Columns,
    y: Columns,
    n_variates: int,
    *,
    n_obs: int | None = None,
    standardize: bool = True,
    se: str | None = None,
    missing: str = "listwise",
    ordinal: bool | Columns = False,
    case_weights: ByRow = None,
    cluster: ByRow = None,
    strata: ByRow = None,
    n_boot: int = 1000,
    rng: Seed = 0,
    n_jobs: int | None = None,
    progress: Progress = None,
) -> Fit:
    """Redundancy analysis: the variates of predictors `x` that explain the most variance in `y`.

    `n_variates` are kept for rotation (Gu et al., 2024). The other options are those of `efa`.

    Examples
    --------
    >>> pupils = rw.datasets.holzinger_swineford()
    >>> tests = list(pupils.columns[7:31])
    >>> fit = rw.rda(pupils, tests[:19], tests[19:], 2, se="robust")
    >>> fit.redundancy.round(3).tolist()[:2]
    [0.344, 0.029]
    """
    fitted = fit_model(
        *_two_sets(
            "rda",
            data,
            x,
            y,
            n_variates,
            n_obs,
            case_weights=case_weights,
            cluster=cluster,
            strata=strata,
        ),
        standardize=standardize,
        se=se,
        missing=missing,
        ordinal=ordinal,
        n_boot=n_boot,
        rng=rng,
        n_jobs=n_jobs,
        progress=progress,
    )
    return Fit(fitted)


@family("Canonical correlation")
def cca(
    data: Any,
    x: Columns,
    y: Columns,
    n_variates: int,
    *,
    n_obs: int | None = None,
    standardize: bool = True,
    se: str | None = None,
    missing: str = "listwise",
    ordinal: bool | Columns = False,
    case_weights: ByRow = None,
    cluster: ByRow = None,
    strata: ByRow = None,
    n_boot: int = 1000,
    rng: Seed = 0,
    n_jobs: int | None = None,
    progress: Progress = None,
) -> Fit:
    """Canonical correlation analysis of two sets of variables.

    A rotation simplifies the loadings of `x`, and turns the variates of `y` with them. The options
    are those of `rda`.

    Examples
    --------
    >>> pupils = rw.datasets.holzinger_swineford()
    >>> tests = list(pupils.columns[7:31])
    >>> rw.cca(pupils, tests[:19], tests[19:], 2).canonical_correlations.round(2).tolist()[:2]
    [0.8, 0.46]
    """
    fitted = fit_model(
        *_two_sets(
            "cca",
            data,
            x,
            y,
            n_variates,
            n_obs,
            case_weights=case_weights,
            cluster=cluster,
            strata=strata,
        ),
        standardize=standardize,
        se=se,
        missing=missing,
        ordinal=ordinal,
        n_boot=n_boot,
        rng=rng,
        n_jobs=n_jobs,
        progress=progress,
    )
    return Fit(fitted)


def from_loadings(loadings: Any, *, n_obs: int, phi: Any = None, standardize: bool = True) -> Fit:
    """Make a fit from published maximum likelihood loadings of variables with unit variance.

    The loadings alone determine their normal-theory errors (Jennrich, 1973). The fit can be
    rotated like any other, but has no statistics of fit, since the correlations are not known.

    Parameters
    ----------
    loadings
        The pattern under any rotation, with a row for each variable.
    n_obs
        The number of cases.
    phi
        The factor correlations, if the rotation was oblique.
    standardize
        Whether the errors allow for the variables having been standardized.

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
    model = Likelihood(pattern.shape[1], tuple(uniquenesses))
    sample = Sample(pd.DataFrame(implied, index=list(names), columns=list(names)), n_obs=n_obs)
    own = {"n_factors": model.n_factors, "method": "ml"}
    return Fit(
        fit_model("efa", model, own, Sampled(sample), standardize=standardize).without_data()
    )
