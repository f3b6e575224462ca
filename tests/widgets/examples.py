"""Data for the tests of charts and widgets."""

import html
import io
import json
import re
import threading

import ipywidgets
import numpy as np
import pandas as pd

import rotwidgets as rw
from rotwidgets._inside import inside
from rotwidgets._progress import checkpoint, steps
from rotwidgets.widgets.runtime.still import on_show
from rotwidgets.widgets.runtime.versions import IS_VERSION_7

#: Every open widget, by its id.
live = ipywidgets.Widget.widgets if IS_VERSION_7 else ipywidgets.widgets.widget._instances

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


def n_missing(explorer):
    """The missing values among the rows that are analysed."""
    return np.isnan(inside(explorer.fit).fitted.cases.values).sum()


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


def tabs(explorer):
    """The views on offer, in the order of their steps, without that of the data."""
    return [tab.name for tab in explorer._navigation.offered if tab.name != "data"]


def buttons(widget):
    """The actions of the buttons in messages and views, by their labels."""
    texts = " ".join(part.value for part in on_show(widget) if isinstance(part, ipywidgets.HTML))
    found = re.findall('data-do="([^"]*)"[^>]*>([^<]*)<', texts)
    return {html.unescape(label): json.loads(html.unescape(action)) for action, label in found}


def press(explorer, label):
    """Press such a button as the browser does."""
    message = {"id": explorer._id, "do": buttons(explorer)[label]}
    explorer.children[0]._handle_custom_msg(message, [])


def upload(explorer, name, content):
    """Send a file as the browser does, in two pieces."""
    half = len(content) // 2
    for start, piece in dict([(0, content[:half]), (half, content[half:])]).items():
        about = {"name": name, "size": len(content), "start": start}
        explorer._sources.upload._handle_custom_msg(about, [memoryview(piece)])


def download(explorer, name):
    """The file that a button under Report gives."""
    delivered = []
    explorer._order(name, delivered.append)
    (content,) = delivered
    return content


class Gate:
    """Holds each call of `function` in the background, at step 3 of 10, until it is opened.

    A call that `listens` can be stopped there.
    """

    def __init__(self, function, listens=True):
        self.function, self.listens = function, listens
        self.entered, self.left = threading.Semaphore(0), threading.Semaphore(0)
        self.opened = threading.Event()

    def __call__(self, *args, **kwargs):
        if threading.current_thread().name.startswith("rotwidgets"):
            try:
                with steps("Held", 10) as done:
                    done(3)
                    self.entered.release()
                    while not self.opened.wait(0.01):
                        if self.listens:
                            checkpoint()
            finally:
                self.left.release()
        return self.function(*args, **kwargs)


#: A scale whose order no reader knows.
SHADES = ["Far off", "Hardly me", "A touch", "Much like me", "Spot on"]


def questionnaire():
    """Real answers to 15 items on five points, with some missing, and the items' wording."""
    sample = rw.datasets.big_five()
    names = [f"{scale}{k}" for scale in "CEN" for k in range(1, 6)]
    answers = sample.to_frame().loc[:599, names].clip(upper=5)
    return answers, {name: sample.labels[name] for name in names}


def as_labelled_sav(path):
    """The missing answers are a 9 that the file does not declare."""
    import pyreadstat

    answers, wording = questionnaire()
    table = answers.fillna(9)
    table.insert(0, "id", range(1, len(table) + 1))
    values = dict(enumerate(SHADES, 1)) | {9: "No answer"}
    pyreadstat.write_sav(
        table,
        str(path),
        column_labels=wording,
        variable_value_labels=dict.fromkeys(answers, values),
    )
    return path


def as_worded_csv(path):
    """The questions are the columns' names, and the missing answers are "Pass"."""
    answers, wording = questionnaire()
    table = answers.map(lambda code: "Pass" if pd.isna(code) else SHADES[int(code) - 1])
    table.insert(0, "id", range(1, len(table) + 1))
    table.rename(columns=wording).to_csv(path, index=False)
    return path


def word_tables(content):
    """The text of a Word file's paragraphs, and its tables as rows of cells."""
    import docx

    document = docx.Document(io.BytesIO(content))
    tables = [[[cell.text for cell in row.cells] for row in one.rows] for one in document.tables]
    return "\n".join(one.text for one in document.paragraphs), tables
