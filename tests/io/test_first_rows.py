"""Names are not taken for a case, nor a case for a heading, and answers are not cut in pieces."""

import numpy as np
import pandas as pd
import pytest

import rotwidgets as rw
from rotwidgets.data import numeric, read_bytes
from tests.support.surveys import AGREE, as_csv, as_xlsx, likert, worded

RATINGS = likert(60)
NAMES, ROWS = list(RATINGS), RATINGS.to_numpy().tolist()
forms = pytest.mark.parametrize("form", [as_csv, as_xlsx])


def said(sample):
    return " ".join(map(str, numeric(sample).notes))


@forms
@pytest.mark.parametrize("names", [[1.1, 1.2, 1.3, 2.1, 2.2, 2.3], [11, 12, 13, 21, 22, 23]])
def test_numbers_of_items_could_be_names_or_a_case(form, names):
    content = form([names, *ROWS])
    with pytest.raises(rw.InputError, match="header=True"):
        read_bytes(content, "a")
    assert read_bytes(content, "a", header=True).columns == tuple(map(str, names))
    assert read_bytes(content, "a", header=False).n_obs == len(ROWS) + 1


@forms
@pytest.mark.parametrize(
    "first", [[1, 3, 5, 7, 12, 14], [21, 12, 33, 14, 25, 16], [3.1, 2.9, 3.2, 3, 2.8, 3.1]]
)
def test_a_first_case_that_is_unlike_the_others_warns(form, first):
    sample = read_bytes(form([first, *ROWS]), "a")
    assert sample.n_obs == len(ROWS) + 1
    assert "header=True" in said(sample)


@pytest.mark.parametrize("first", [[-99] * 6, [9, 99, 9, 99, 1, 2], [1, 2, 3, 4, 5, 5], ROWS[0]])
def test_a_usual_first_case_raises_no_doubt(first):
    assert "header=" not in said(read_bytes(as_csv([first, *ROWS]), "a"))


@forms
@pytest.mark.parametrize("word", ["-", "---", "absent"])
def test_a_first_row_of_one_word_is_not_dropped_in_silence_and_the_cure_keeps_it(form, word):
    content = form([NAMES, [word] * 6, *ROWS])
    assert f"na_values=[{word!r}]" in said(read_bytes(content, "a"))
    frame = read_bytes(content, "a", na_values=[word]).to_frame()
    np.testing.assert_array_equal(frame, [[np.nan] * 6, *ROWS])


@forms
def test_a_first_row_of_dashes_is_a_case_where_they_mark_other_missing_values(form):
    frame = read_bytes(form([NAMES, ["---"] * 6, *ROWS, ["---", *[1] * 5]]), "a").to_frame()
    np.testing.assert_array_equal(frame, [[np.nan] * 6, *ROWS, [np.nan, *[1] * 5]])


@pytest.mark.parametrize("answers", [RATINGS, worded(RATINGS)])
@pytest.mark.parametrize("last", ["", "ok"])
def test_a_first_case_without_its_id_does_not_make_a_surveymonkey_export(answers, last):
    rows = [[k or "", *row, last] for k, row in enumerate(answers.to_numpy().tolist())]
    frame = read_bytes(as_csv([["Respondent ID", *NAMES, ""], *rows]), "a").to_frame()
    pd.testing.assert_frame_equal(frame[NAMES], answers)


def test_an_unnamed_first_column_of_text_labels_the_cases():
    labelled = RATINGS.rename(index="P{}".format)
    pd.testing.assert_frame_equal(read_bytes(labelled.to_csv().encode(), "a").to_frame(), labelled)


@pytest.mark.sweep
@pytest.mark.parametrize("delimiter", [",", ";", "\t", "|"])
@pytest.mark.parametrize("spell", ["{k} - {word}", "{word} ({k})", "{k} = {word}", "{k} {word}"])
@pytest.mark.parametrize("words", [["Never", "Rarely", "Sometimes", "Often", "Always"], AGREE])
@pytest.mark.parametrize(("width", "header"), [(2, True), (6, True), (6, False)])
def test_numbered_answers_are_not_split_at_their_spaces(delimiter, spell, words, width, header):
    ratings = RATINGS.iloc[:, :width]
    frame = worded(ratings, [spell.format(k=k, word=word) for k, word in enumerate(words, 1)])
    content = frame.to_csv(sep=delimiter, index=False, header=header).encode()
    np.testing.assert_array_equal(numeric(read_bytes(content, "a")).values, ratings)


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
def test_other_answers_with_a_number_in_them_are_not_split_either(delimiter):
    frame = worded(RATINGS, [f"{k} times" for k in range(5)])
    content = frame.to_csv(sep=delimiter, index=False).encode()
    pd.testing.assert_frame_equal(read_bytes(content, "a").to_frame(), frame)
