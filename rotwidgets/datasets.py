"""Public data sets, each with the credit that it is due."""

from dataclasses import replace
from importlib import resources

import pandas as pd

from ._inside import inside
from .data import Sample, Source

__all__ = ["bfi", "big_five", "holzinger_swineford", "physical8", "tests24"]


def physical8() -> Sample:
    """Correlations of eight physical measures, N = 305. Two factors describe them well.

    From Harman (1976), *Modern Factor Analysis*, by way of R's ``datasets::Harman23.cor``.

    Examples
    --------
    >>> rw.datasets.physical8()
    <Sample: correlation matrix of 8 variables, N = 305>
    """
    return _matrix("physical8", 305, "Harman (1976), Modern Factor Analysis; R's Harman23.cor")


def tests24() -> Sample:
    """Correlations of 24 psychological tests, N = 145.

    From Holzinger and Swineford (1939) as given by Harman (1976), *Modern Factor Analysis*, by
    way of R's ``datasets::Harman74.cor``.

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
    """The answers of 2,800 people to 25 six-point personality items, with gaps.

    The items are ``A1`` to ``O5``, five for each of the Big Five. ``gender``, ``education`` and
    ``age`` follow. From Revelle, Wilt and Rosenthal's SAPA project, by way of ``psych::bfi``.

    Examples
    --------
    >>> items = rw.datasets.bfi().loc[:, "A1":"O5"]
    >>> items.dropna().shape
    (2436, 25)
    """
    return _frame("bfi", "Revelle, Wilt and Rosenthal's SAPA project; bfi in the R package psych")


def big_five() -> Sample:
    """`bfi` with the wording of its items, from the public International Personality Item Pool.

    Examples
    --------
    >>> rw.datasets.big_five().labels["N1"]
    'Get angry easily.'
    """
    wording = _frame("bfi_wording", "", index_col=0)["wording"]
    contents = inside(Sample(bfi(), labels=wording.to_dict()))
    return Sample(replace(contents, source=Source("dataset", "big_five", {}), steps=()))


def holzinger_swineford() -> pd.DataFrame:
    """The scores of 301 pupils on 26 tests, after seven columns of background.

    Tests 1 to 19 against 20 to 24 make a redundancy analysis. Tests 25 and 26 were given in one
    of the two schools only. From Holzinger and Swineford (1939), by way of
    ``psychTools::holzinger.swineford``.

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
