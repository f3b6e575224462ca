"""The exports of survey programs give their items, their wording and every case."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import rotwidgets as rw
from rotwidgets.data import battery_of, numeric, read_bytes
from tests.support import surveys
from tests.support.surveys import AGREE, EXPORTS, GERMAN, as_csv, as_xlsx, likert, worded

RATINGS = likert(60)
FORMS = {
    "numbers": (RATINGS, {}),
    "words": (worded(RATINGS), {}),
    "numbered": (worded(RATINGS, [f"{k + 1} - {word}" for k, word in enumerate(AGREE)]), {}),
    "ends": (worded(RATINGS, ["1 (gar nicht)", 2, 3, 4, "5 (sehr)"]), {}),
    "codes": (worded(RATINGS, [f"AO0{k + 1}" for k in range(5)]), {}),
    "German": (worded(RATINGS, GERMAN), {"answers": GERMAN}),
}
SAVES = {
    "csv": as_csv,
    "tsv": lambda rows: as_csv(rows, delimiter="\t").decode().encode("utf-16"),
    "xlsx": as_xlsx,
}


@pytest.mark.sweep
@pytest.mark.parametrize("save", SAVES)
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("export", EXPORTS, ids=lambda export: export.__name__)
def test_an_export_gives_its_items_with_their_codes_and_wording(export, form, save):
    answers, options = FORMS[form]
    rows, names, wording = export(answers.astype(object))
    sample = read_bytes(SAVES[save](rows), "survey", **options)
    assert [sample.columns[j] for j in battery_of(sample).items] == names
    items = sample.select(names)
    np.testing.assert_array_equal(numeric(items).values, RATINGS)
    assert numeric(items).index.equals(RATINGS.index)
    assert items.labels == wording
    assert not numeric(items).notes
    assert len(numeric(items).decisions) == (form in ("words", "numbered", "ends", "codes"))


@pytest.mark.parametrize("export", EXPORTS, ids=lambda export: export.__name__)
def test_the_heading_is_found_though_the_answers_are_in_an_unknown_language(export):
    rows, names, _ = export(worded(RATINGS, GERMAN))
    frame = read_bytes(as_csv(rows), "survey").to_frame()
    np.testing.assert_array_equal(frame[names], worded(RATINGS, GERMAN))


def test_a_file_of_nothing_but_words_keeps_its_names_and_its_first_and_last_case():
    answers = worded(RATINGS, GERMAN)
    answers.iloc[0] = [*GERMAN, "weiß nicht"]
    answers.iloc[-1, 1:] = ""
    names = ["a", "b", "b", "c", "c", "d"]
    frame = read_bytes(as_csv([names, *answers.to_numpy()]), "a").to_frame()
    assert list(frame) == ["a", "b", "b.1", "c", "c.1", "d"]
    np.testing.assert_array_equal(frame.fillna(""), answers)


@pytest.mark.parametrize("first", [["refused"] * 6, ["Don't know", *[""] * 5], ["-"] * 6])
def test_a_first_case_without_a_rating_is_no_heading(first):
    rows = [list(RATINGS), first, *RATINGS.to_numpy(), ["-", 1, 1, 1, 1, 1]]
    frame = read_bytes(as_csv(rows), "a", na_values=["refused", "Don't know"]).to_frame()
    np.testing.assert_array_equal(frame.iloc[1:-1], RATINGS)


def test_a_last_case_that_stopped_at_its_timestamp_is_no_remark():
    rows, _, _ = surveys.google_forms(RATINGS)
    rows.append([rows[-1][0], *[""] * 7])
    assert read_bytes(as_csv(rows), "a").n_obs == len(RATINGS) + 1


def test_a_first_case_that_says_response_is_not_survey_monkeys_heading():
    rows = [["event", "a", "b"], *(["Response", *row] for row in RATINGS.to_numpy()[:, :2])]
    assert read_bytes(as_csv(rows), "a").n_obs == len(RATINGS)


@pytest.mark.parametrize("names_first", [True, False])
def test_of_two_plain_lines_the_short_one_gives_the_names(names_first):
    names = ["a", "b", "c", "d", "e", "e"]
    wording = [f"I like thing {j}" for j in range(6)]
    heading = [names, wording] if names_first else [wording, names]
    sample = read_bytes(as_csv([*heading, *RATINGS.to_numpy()]), "a")
    assert sample.labels == dict(zip([*"abcde", "e.1"], wording, strict=True))
    np.testing.assert_array_equal(sample.to_frame(), RATINGS)


def test_repeated_names_are_numbered_as_by_pandas_with_a_warning(tmp_path):
    path = tmp_path / "a.csv"
    path.write_bytes(as_csv([["Q", "Q", "Q.1", "R", "Q", "S"], *RATINGS.to_numpy()]))
    with pytest.warns(rw.DataWarning, match=r"same name.*'Q.2', 'Q.3'"):
        pd.testing.assert_frame_equal(rw.read(path).to_frame(), pd.read_csv(path))
    assert rw.read(path, columns=["R", "S"]).columns == ("R", "S")


def test_a_column_is_also_found_by_another_line_of_the_heading_or_by_other_spacing():
    rows, names, wording = surveys.survey_monkey(RATINGS)
    asked = ["How true is this?", "Unnamed: 3", names[2].replace(" ", "  ")]
    sample = read_bytes(as_csv(rows), "a", columns=asked, na_values={"Unnamed: 3": [5]})
    assert sample.columns == tuple(asked)
    assert list(sample.labels.values()) == list(wording.values())[:3]
    expected = RATINGS.iloc[:, :3].replace({"q2": {5: np.nan}})
    np.testing.assert_array_equal(sample.to_frame(), expected)


@pytest.mark.parametrize("save", [as_csv, as_xlsx])
def test_a_name_comes_in_as_it_was_typed(save):
    names = ["# of children", "می\u200cخواهم", "Âge\u00a0?", "不安\u3000得点", "NA", "a\u200fb"]
    content = save([names, *RATINGS.to_numpy().tolist()])
    assert read_bytes(content, "a").columns == tuple(names)
    assert read_bytes(content, "a", columns=["of children", "Âge ?"]).n_obs == len(RATINGS)


@pytest.mark.parametrize("kind", ["sav", "dta", "xport", "por"])
def test_variable_labels_give_the_wording(tmp_path, kind):
    path, frame = tmp_path / "survey", RATINGS.astype(float).rename(columns=str.upper)
    wording = {"Q1": "I am calm", "Q3": "I worry"}
    getattr(pyreadstat, f"write_{kind}")(frame, str(path), column_labels=wording)
    sample = rw.read(path)
    pd.testing.assert_frame_equal(sample.to_frame(), frame)
    assert sample.labels == wording
    assert sample.select(["Q3", "Q2"]).labels == {"Q3": "I worry"}


def test_wording_goes_along_with_a_frame_and_can_be_given():
    sample = rw.Sample(RATINGS, labels={"q1": "I am calm"})
    frame = sample.to_frame()
    assert rw.Sample(frame[frame["q2"] > 1]).labels == {"q1": "I am calm"}
    assert rw.Sample(sample, labels={"q2": "I rest"}).labels == {"q1": "I am calm", "q2": "I rest"}
    assert sample.labels == {"q1": "I am calm"}
    for labels, words in [({"Q1": "a"}, "Did you mean 'q1'"), (["a"], "dict"), ({"q1": 1}, "dict")]:
        with pytest.raises(rw.InputError, match=words):
            rw.Sample(RATINGS, labels=labels)
