"""`where=` keeps the rows that pandas would."""

import numpy as np
import pandas as pd
import pytest

import rotwidgets as rw

FRAME = pd.DataFrame(
    {
        "x": [1.0, 2.0, np.nan, 4.0],
        "text": ["a", " A", "", "b"],
        "flag": [True, False, True, False],
        "day": pd.to_datetime(["2020-01-01", "2020-01-02", None, "2020-01-01"]),
        "kind": pd.Categorical([1, 2, 1, None]),
        "lists": [[1], [2], [1], None],
    },
    index=list("pqrs"),
)


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ({"x": [1, 4]}, "ps"),
        ({"x": 2}, "q"),
        ({"x": {"min": 2}}, "qs"),
        ({"x": {"min": 1, "max": 2}, "flag": [1]}, "p"),
        ({"x": [None]}, "r"),
        ({"text": "a"}, "pq"),
        ({"text": ["b", None]}, "rs"),
        ({"day": [pd.Timestamp("2020-01-01")]}, "ps"),
        ({"kind": {"max": 1}}, "pr"),
        ({"lists": ["[1]"]}, "pr"),
        ({}, "pqrs"),
    ],
)
def test_the_rows_that_are_kept(where, kept):
    pd.testing.assert_frame_equal(rw.Sample(FRAME, where=where).to_frame(), FRAME.loc[list(kept)])


@pytest.mark.parametrize(
    ("where", "words"),
    [
        ("x > 1", "where must be a dict"),
        ({"y": [1]}, "no column 'y'"),
        ({"x": {"above": 1}}, "Unknown end of a range 'above'"),
        ({"x": {"min": "1"}}, "min must be a finite number"),
        ({"text": {"min": 1}}, "does not hold numbers"),
        ({"x": [7], "text": ["a", "b"]}, "no row whose x was 7 and whose text was a or b"),
    ],
)
def test_a_bad_condition_is_told(where, words):
    with pytest.raises(rw.InputError, match=words):
        rw.Sample(FRAME, where=where)


def test_a_matrix_has_no_rows_to_filter():
    with pytest.raises(rw.InputError, match="is for raw data"):
        rw.Sample(rw.datasets.physical8(), where={"height": [1]})


def test_the_weights_of_a_file_stay_with_their_rows():
    frame = pd.DataFrame(np.random.default_rng(0).uniform(1, 2, (90, 4)), columns=list("abcw"))
    frame.attrs["case_weights"] = "w"
    fit = rw.pca(rw.Sample(frame, where={"a": {"min": 1.5}}), 1)
    expected = rw.pca(frame[frame["a"] >= 1.5], 1, case_weights="w")
    pd.testing.assert_frame_equal(fit.matrix, expected.matrix)
