"""Data for confirmatory and joint models, and what lavaan finds in them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import rotwidgets as rw

LAVAAN = json.loads((Path(__file__).parents[1] / "fixtures" / "joint.json").read_text())
SCALES, ITEMS = LAVAAN["scales"], LAVAAN["items"]
TESTS, ITEM_NAMES = ([one for own in each.values() for one in own] for each in (SCALES, ITEMS))
PUPILS = rw.datasets.holzinger_swineford()
PEOPLE = rw.datasets.bfi()[[*ITEM_NAMES, "gender", "age"]].dropna()

LOADINGS = np.array(
    [[0.8, 0], [0.7, 0.1], [0.6, 0], [0.7, -0.1], [0, 0.8], [0.15, 0.6], [0, 0.7], [0, 0.6]]
)
NAMES = list("abcdefgh")
TWO = {"one": NAMES[:4], "two": NAMES[4:]}


def simulated(seed=0, sizes=(300, 240), means=(0.5, -0.3), shift=0.0):
    """Groups with equal loadings, whose factors differ in means and variances, and a variable z."""
    rng, by = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
    factors = rng.standard_normal((len(by), 2)) @ np.linalg.cholesky([[1, 0.3], [0.3, 1]]).T
    z = factors @ [0.5, -0.2] + rng.standard_normal(len(by))
    factors = np.where(by[:, None] == 1, factors * [1.2, 0.9] + means, factors)
    values = factors @ LOADINGS.T + 0.65 * rng.standard_normal((len(by), 8))
    values[by == 1, 2] += shift
    return pd.DataFrame(values, columns=NAMES).assign(by=by, z=z)


def coarse(frame, names=NAMES, cuts=(-0.8, 0.1, 0.9)):
    return frame.assign(**{name: np.digitize(frame[name], cuts) * 1.0 for name in names})


def with_holes(frame, share=0.06, names=(*NAMES, "z")):
    holes = np.random.default_rng(1).random((len(frame), len(names))) < share
    return frame.assign(**frame[list(names)].mask(holes))


def waves(seed=0, n_people=300):
    """A long table of two occasions, with correlated residuals and some dropout."""
    first, other = (simulated(seed + k, (n_people,)) for k in (0, 100))
    second = 0.7 * first + 0.7 * other
    second[NAMES] += LOADINGS @ [0.3, 0.0]
    return pd.concat([first, second.assign(by=1).iloc[n_people // 10 :]])
