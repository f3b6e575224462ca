"""In the explorer a cure names a control, and one click applies it."""

import re

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rotwidgets as rw
from rotwidgets import _checks
from rotwidgets._cures import FEWER, propose
from tests.widgets.examples import (
    as_labelled_sav,
    battery,
    buttons,
    n_missing,
    press,
    questionnaire,
    text_of,
    upload,
)

ANSWERS = questionnaire()[0]
PYTHON = re.compile(r"\w=|rw\.|\w\(\)")


def uploaded(name, content):
    explorer = rw.explore()
    upload(explorer, name, content if isinstance(content, bytes) else content.encode())
    return explorer


def follow(explorer, label):
    assert not PYTHON.search(text_of(explorer))
    press(explorer, next(one for one in buttons(explorer) if one.startswith(label)))
    assert explorer.error == ""
    assert not PYTHON.search(text_of(explorer))


def test_dropped_rows_are_kept():
    explorer = rw.explore(ANSWERS, 3, missing="listwise", ordinal=False)
    follow(explorer, "Use “Two-stage”")
    assert (explorer.fit.n_obs, explorer.fit.settings["missing"]) == (600, "two-stage")


def test_a_variable_that_stops_the_fit_is_left_out():
    data = battery(6, 2).assign(**{'se="ij"': 3.0})
    explorer = rw.explore(data, 2, columns=list(data))
    assert """'se="ij"'""" in text_of(explorer)
    press(explorer, "Leave it out")
    assert list(explorer.fit.variables) == list(data)[:-1]


def test_a_code_in_every_column_is_made_missing():
    explorer = uploaded("a.csv", ANSWERS.to_csv(index=False, na_rep="?"))
    follow(explorer, "Count '?' as missing")
    assert n_missing(explorer) == ANSWERS.isna().to_numpy().sum()
    assert explorer._sources.options["na_values"].value == "?"


def test_a_code_is_kept_as_an_answer_and_that_can_be_taken_back(tmp_path):
    explorer = uploaded("a.sav", as_labelled_sav(tmp_path / "a.sav").read_bytes())
    follow(explorer, "Keep as answers")
    assert n_missing(explorer) == 0
    explorer.view = "data"
    press(explorer, "Take these back")
    assert n_missing(explorer) == ANSWERS.isna().to_numpy().sum()


def test_a_matrix_asks_for_its_sample_size():
    explorer = uploaded("a.csv", rw.datasets.physical8().to_frame().to_csv())
    assert "“Sample size”" in text_of(explorer)
    assert not PYTHON.search(text_of(explorer))


def test_a_heywood_case_offers_fewer_factors():
    explorer = rw.explore(rw.datasets.physical8(), 4)
    follow(explorer, "Try 3 factors")
    assert explorer.fit.n_factors == 3


def test_a_piece_on_its_own_keeps_the_python():
    with pytest.warns(rw.DataWarning):
        verdict = rw.widgets.Verdict(rw.efa(ANSWERS, 3, missing="listwise", ordinal=False))
    assert 'missing="two-stage"' in text_of(verdict)


@pytest.fixture(scope="module")
def advisor():
    return rw.explore(pd.DataFrame(ANSWERS), 3)._advisor


@settings(max_examples=100, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from([*"'\"\\ <(", 'se="ij"', "rw.pca", "columns=", "rw.read("])))
def test_a_users_name_is_never_taken_for_a_cure(advisor, pieces):
    message = f"This column is odd: {_checks.listing([''.join(pieces)])}."
    assert advisor.reworded(message) == (message, {})


@pytest.mark.parametrize("words", ["fewer factors", "a smaller number of factors"])
def test_a_button_comes_from_the_change_and_not_from_its_words(advisor, words):
    warning = rw.DataWarning("Odd.", "Use " + propose(None, words, n_factors=FEWER) + ".")
    said, offered = advisor.reworded(str(warning))
    assert (said, list(offered)) == (f"Odd. Use {words}.", ["Try 2 factors"])
    assert advisor.reworded(f"Odd. Use {words}.")[1] == {}
