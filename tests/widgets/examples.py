"""Data for the tests of charts and widgets."""

import html
import re

import ipywidgets
import numpy as np
import pandas as pd

import rotwidgets as rw
from rotwidgets.widgets._still import on_show

HOSTILE = [
    "<img src=x onerror=\"console.error('ran')\">",
    "</script></svg>&amp;",
    'it\'s "quoted" \\ back',
    "=SUM(A1:A9)",
    "constructor",
    "__proto__",
    "a.b[0] {x} $y$ 50%",
    "two\nlines\x07",
    "不安を感じることがどのくらいありますか、先週",
    "How often in the last month did you feel that you were on top of things at work",
    "How often in the last month did you feel that you were unable to cope at work",
    "datum.value",
]


def battery(n_variables, n_factors, n_obs=600, names=None):
    """Normal data with a cluster of variables on each of several correlated factors."""
    rng = np.random.default_rng(1)
    pattern = rng.normal(0, 0.08, (n_variables, n_factors))
    main = np.arange(n_variables) * n_factors // n_variables
    pattern[np.arange(n_variables), main] = rng.uniform(0.5, 0.8, n_variables)
    factors = rng.normal(size=(n_obs, n_factors)) + 0.5 * rng.normal(size=(n_obs, 1))
    scores = factors @ pattern.T + rng.normal(0, 0.7, (n_obs, n_variables))
    return pd.DataFrame(scores, columns=names or [f"item{k + 1}" for k in range(n_variables)])


STEM = "How much do you agree with each of these statements about the past four weeks? - "
STATEMENTS = [
    "I am calm",
    "I find it hard to wind down after a long day at work, even when nothing is worrying me",
    "I spend $5 to $10 on things I don’t need",
]


def worded_sample(n_variables=9, n_factors=3):
    """Items with a long stem, as a survey program exports them. The last has no wording."""
    data = battery(n_variables, n_factors)
    names = enumerate(data.columns[:-1])
    return rw.Sample(data, labels={name: f"{STEM}{STATEMENTS[k % 3]} {k}" for k, name in names})


def hostile_data():
    return battery(len(HOSTILE), 3, 300, HOSTILE)


def physical_fit(**options):
    return rw.efa(rw.datasets.physical8(), 2, **options)


def bfi_fit():
    return rw.efa(rw.datasets.bfi().loc[:, "A1":"O5"].dropna(), 5, se="robust")


def redundancy_fit(model=None, **options):
    data = rw.datasets.holzinger_swineford().loc[:, "t01_visperc":"t24_woody"]
    return (model or rw.rda)(data, list(data.columns[:9]), list(data.columns[19:]), 2, **options)


def text_of(widget):
    """The words that a widget shows."""
    parts = (part.value for part in on_show(widget) if isinstance(part, ipywidgets.HTML))
    return html.unescape(re.sub("<[^>]*>", " ", " ".join(parts)))


def upload(explorer, name, content):
    """Send a file as the browser does, in two pieces."""
    half = len(content) // 2
    for start, piece in dict([(0, content[:half]), (half, content[half:])]).items():
        about = {"name": name, "size": len(content), "start": start}
        explorer._sources.upload._handle_custom_msg(about, [memoryview(piece)])
