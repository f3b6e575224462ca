"""Public data sets, with their sources."""

from dataclasses import replace
from importlib import resources

import pandas as pd

from ._inside import inside
from .data import Sample, Source

__all__ = ["bfi", "big_five", "holzinger_swineford", "physical8", "tests24"]


def physical8() -> Sample:
    """The correlations of eight physical measures. Two factors describe them well.

    From Harman (1976), by way of R's `datasets::Harman23.cor`.

    Returns
    -------
    Sample
        A correlation matrix, with N = 305.

    References
    ----------
    Harman, H. H. (1976). *Modern factor analysis* (3rd ed.). University of Chicago Press.

    Examples
    --------
    >>> rw.datasets.physical8()
    <Sample: correlation matrix of 8 variables, N = 305>
    """
    return _matrix("physical8", 305, "Harman (1976), Modern Factor Analysis; R's Harman23.cor")


def tests24() -> Sample:
    """The correlations of 24 psychological tests.

    From Holzinger and Swineford (1939) as given by Harman (1976), by way of R's
    `datasets::Harman74.cor`.

    Returns
    -------
    Sample
        A correlation matrix, with N = 145.

    References
    ----------
    Harman, H. H. (1976). *Modern factor analysis* (3rd ed.). University of Chicago Press.

    Holzinger, K. J., & Swineford, F. (1939). *A study in factor analysis: The stability of a
    bi-factor solution* (Supplementary Educational Monographs No. 48). University of Chicago.

    Examples
    --------
    >>> rw.datasets.tests24()
    <Sample: correlation matrix of 24 variables, N = 145>
    """
    return _matrix(
        "tests24",
        145,
        "Holzinger and Swineford (1939), as given by Harman (1976); R's Harman74.cor",
    )


def bfi() -> pd.DataFrame:
    """The answers of 2,800 people to 25 six-point personality items, with missing values.

    From the SAPA project (Revelle et al., 2010), by way of R's `psych::bfi`.

    Returns
    -------
    DataFrame
        A row for each person. The columns are the items `A1` to `O5`, five for each of the Big
        Five, and then `gender`, `education` and `age`.

    References
    ----------
    Revelle, W., Wilt, J., & Rosenthal, A. (2010). Individual differences in cognition: New methods
    for examining the personality-cognition link. In A. Gruszka, G. Matthews, & B. Szymura (Eds.),
    *Handbook of individual differences in cognition: Attention, memory, and executive control* (pp.
    27–49). Springer.

    Examples
    --------
    >>> items = rw.datasets.bfi().loc[:, "A1":"O5"]
    >>> items.dropna().shape
    (2436, 25)
    """
    return _frame("bfi", "Revelle, Wilt and Rosenthal's SAPA project; bfi in the R package psych")


def big_five() -> Sample:
    """The data of `bfi` with the wording of the items.

    The items are from the public International Personality Item Pool.

    Returns
    -------
    Sample
        The rows and columns of `bfi`, with the wording in `Sample.labels`.

    Examples
    --------
    >>> rw.datasets.big_five().labels["N1"]
    'Get angry easily.'
    """
    wording = _frame("bfi_wording", "", index_col=0)["wording"]
    contents = inside(Sample(bfi(), labels=wording.to_dict()))
    return Sample(replace(contents, source=Source("dataset", "big_five", {}), steps=()))


def holzinger_swineford() -> pd.DataFrame:
    """The scores of 301 pupils from two schools on 26 ability tests.

    From Holzinger and Swineford (1939), by way of R's `psychTools::holzinger.swineford`. Tests 1 to
    19 against 20 to 24 make a redundancy analysis. Tests 25 and 26 were given in one school only.

    Returns
    -------
    DataFrame
        A row for each pupil. Seven columns of background, `school` among them, come before the
        tests.

    References
    ----------
    Holzinger, K. J., & Swineford, F. (1939). *A study in factor analysis: The stability of a
    bi-factor solution* (Supplementary Educational Monographs No. 48). University of Chicago.

    Examples
    --------
    >>> rw.datasets.holzinger_swineford().loc[:, "t01_visperc":"t24_woody"].shape
    (301, 24)
    """
    return _frame(
        "holzinger_swineford",
        "Holzinger and Swineford (1939); holzinger.swineford in the R package psychTools",
    )


def _frame(name: str, credit: str, index_col: int | None = None) -> pd.DataFrame:
    with (resources.files(__package__) / "data" / "bundled" / f"{name}.csv").open("rb") as file:
        frame = pd.read_csv(file, index_col=index_col).copy()
    frame.attrs["credit"] = credit
    return frame


def _matrix(name: str, n_obs: int, credit: str) -> Sample:
    sample = Sample(_frame(name, credit, index_col=0), n_obs=n_obs)
    return Sample(replace(inside(sample), source=Source("dataset", name, {})))
