"""Public data sets that serve as populations: real answers, which no model fits exactly.

Two are bundled. The others are read from the R package psychTools (Revelle), which must be
installed.
"""

import functools
import io
import subprocess
from typing import NamedTuple

import pandas as pd

import rotwidgets as rw

PANAS = (
    "interested excited strong enthusiastic proud alert inspired determined attentive active "
    "distressed upset guilty scared hostile irritable ashamed nervous jittery afraid"
)


class Population(NamedTuple):
    """`source` is an R expression, or empty for bundled data."""

    about: str
    n_factors: int
    source: str = ""
    has_items: bool = True


POPULATIONS = {
    "bfi": Population(
        "Big Five items with six answers (Revelle, Wilt and Rosenthal's SAPA project)", 5
    ),
    "holzinger": Population("Ability tests (Holzinger and Swineford, 1939)", 4, has_items=False),
    "spi": Population(
        "The first six items of each Big Five scale, with six answers (Condon, 2017)",
        5,
        'spi[, sub("-", "", sapply(spi.keys[1:5], head, 6))]',
    ),
    "msq": Population(
        "The PANAS moods, with four answers and a strong floor (Revelle and Anderson, 1998)",
        2,
        f'msq[, strsplit("{PANAS}", " ")[[1]]]',
    ),
    "sai": Population(
        "State anxiety on the first occasion, with four answers (Revelle and Anderson, 1997)",
        3,
        "sai[sai$time == 1, 4:23]",
    ),
    "ability": Population(
        "Right or wrong answers to ICAR problems (Condon and Revelle, 2014)", 4, "ability"
    ),
}


#: These took no part in the choice of any rule, and serve the study of intervals alone.
FURTHER = {
    "epi": Population(
        "The first 24 yes-or-no items of Eysenck's inventory (Revelle's PMC lab)", 2, "epi[, 1:24]"
    ),
    "tai": Population("Trait anxiety, with four answers (Revelle's PMC lab)", 2, "tai[, 4:23]"),
}


def rows(name: str) -> pd.DataFrame:
    """The complete ones."""
    return all_rows(name).dropna().reset_index(drop=True)


def from_r(source: str) -> pd.DataFrame:
    script = f"library(psychTools); write.csv({source}, row.names = FALSE)"
    written = subprocess.run(["Rscript", "-e", script], capture_output=True, check=True)
    return pd.read_csv(io.BytesIO(written.stdout))


@functools.cache
def all_rows(name: str) -> pd.DataFrame:
    """Those with any answer."""
    if name == "bfi":
        table = rw.datasets.bfi().iloc[:, :25]
    elif name == "holzinger":
        table = rw.datasets.holzinger_swineford().iloc[:, 7:31]
    else:
        table = from_r((POPULATIONS | FURTHER)[name].source)
    return table.dropna(how="all").reset_index(drop=True).astype(float)
