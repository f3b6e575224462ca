"""The Data step: each item's statistics, its wording, the rows to keep, and the doubts."""

import io

import numpy as np
import pandas as pd
import pytest

import rotwidgets as rw
from rotwidgets._errors import quiet
from tests.widgets.examples import (
    as_labelled_sav,
    battery,
    download,
    press,
    questionnaire,
    text_of,
    upload,
    word_tables,
)
from tests.widgets.test_study import as_csv

ANSWERS = questionnaire()[0]
PEOPLE = battery(6, 2).assign(sex=["f", "m", "M ", None] * 150, age=np.arange(600) % 50 + 10)


def type_wording(explorer, **texts):
    explorer.view = "data"
    wording = [[explorer._modelling.sample.columns.index(name), one] for name, one in texts.items()]
    explorer._items._handle_custom_msg({"wording": wording}, [])


def keep_values(explorer, name, ticked=None, low="", high=""):
    rows = explorer._sources.filter
    rows.column.value = explorer._modelling.sample.columns.index(name)
    *own, _ = rows.parts[name].children
    if ticked is not None:
        own[0].value = ticked
    else:
        own[1].value, own[2].value = low, high
    return own[0]


def test_each_item_is_described_as_it_is_analysed(tmp_path):
    explorer = rw.explore()
    upload(explorer, "a.sav", as_labelled_sav(tmp_path / "a.sav").read_bytes())
    assert explorer._items.heads == ["Mean", "SD", "Range", "Missing"]
    assert [[name, *rest] for name, _, *rest in explorer._items.rows[1:]] == [
        [name, f"{one.mean():.2f}", f"{one.std():.2f}", "1 to 5", str(one.isna().sum())]
        for name, one in ANSWERS.items()
    ]
    share = ANSWERS.isna().to_numpy().mean()
    assert f"15 items, 600 cases; {share:.1%} of values missing." in text_of(explorer)


def test_a_matrix_has_standard_deviations_or_nothing():
    matrix = battery(6, 2).cov()
    table = rw.explore(matrix, n_obs=600, view="data")._items
    assert [row[2:] for row in table.rows] == [[f"{one:.2f}"] for one in np.diag(matrix) ** 0.5]
    assert rw.explore(rw.datasets.physical8(), view="data")._items.heads == []


def test_the_table_ticks_each_set_of_variables():
    explorer = rw.explore(battery(9, 3), 2, view="data")
    table = explorer._items
    table.ticks = [[0, 1, 2, 3, 4, 5]]
    assert len(explorer.fit.variables) == 6
    explorer._modelling.model.value = "rda"
    table.ticks = [[0, 1, 2, 3, 4, 5], [5, 6, 7], []]
    assert table.ticks == [[0, 1, 2, 3, 4], [5, 6, 7], []]
    assert explorer.fit.settings["y"] == ("item6", "item7", "item8")


DOUBTS = {
    "none": PEOPLE,
    "counted as missing": ANSWERS.fillna(-99),
    "perhaps items: 'N5' (mostly missing)": ANSWERS.assign(N5=ANSWERS["N5"][:200]),
}


@pytest.mark.parametrize("doubt", DOUBTS)
def test_an_upload_stays_under_data_if_it_raises_a_doubt(doubt):
    explorer = rw.explore()
    upload(explorer, "a.csv", as_csv(DOUBTS[doubt]))
    assert explorer.view == ("loadings" if doubt == "none" else "data")
    if doubt != "none":
        assert doubt in text_of(explorer)
        press(explorer, "Continue")
        assert explorer.view == "retention"


def test_wording_reaches_the_tables_the_paper_and_the_code(tmp_path):
    PEOPLE.to_csv(tmp_path / "a.csv", index=False)
    explorer, text = rw.explore(tmp_path / "a.csv", 2), 'I\'m "calm" <b>'
    type_wording(explorer, item1="first try", item2="gone again")
    type_wording(explorer, item1=text, item2="")
    keep_values(explorer, "age", low="12")
    explorer.view = "loadings"
    explorer.piece.display = "table"
    assert text in text_of(explorer)
    tables = word_tables(download(explorer, "a.docx"))[1]
    assert any(text in row[0] for table in tables for row in table)
    made = {}
    with quiet():
        exec(explorer.code, made)
    assert made["fit"].sample.labels == {"item1": text}


def test_wording_loses_nothing_that_was_examined_or_chosen():
    explorer = rw.explore(PEOPLE, 2, view="groups")
    explorer.piece.by, explorer.piece.names = "sex", {"f": "Women"}
    explorer.view = "stability"
    before = word_tables(download(explorer, "a.docx"))[0]
    type_wording(explorer, age="Age in years")
    type_wording(explorer, sex="Your sex")
    assert word_tables(download(explorer, "a.docx"))[0] == before
    assert "Women" in before
    explorer = rw.explore(rw.datasets.tests24(), 5, second="geomin")
    explorer.analysis.second_minimum = 1
    type_wording(explorer, **{explorer.fit.variables[0]: "Shapes"})
    assert explorer.comparison.second.optimum == 1


def test_rows_are_filtered_by_values_and_by_a_range(tmp_path, monkeypatch):
    explorer = rw.explore()
    upload(explorer, "a.csv", as_csv(PEOPLE))
    explorer.view = "data"
    ticks = keep_values(explorer, "sex", [0, 2])
    assert [one.casefold() for one in ticks.options] == ["m (300)", "f (150)", "missing (150)"]
    keep_values(explorer, "age", low="18", high="40.5")
    is_kept = (PEOPLE["sex"] != "f") & PEOPLE["age"].between(18, 40)
    assert f"{is_kept.sum()} of 600 rows remain" in text_of(explorer)
    np.testing.assert_allclose(explorer.fit.matrix, PEOPLE[is_kept].iloc[:, :6].corr())
    assert explorer._origin.selection() == (
        f"The analysis was restricted to the {is_kept.sum()} of 600 cases whose sex was M or "
        "missing and whose age was between 18 and 40.5."
    )
    explorer.view = "report"
    scores = pd.read_csv(io.BytesIO(download(explorer, "scores.csv")))
    assert scores["F1"].notna().equals(is_kept)
    np.testing.assert_allclose(scores["F1"].dropna(), explorer.comparison.second.scores()["F1"])
    monkeypatch.chdir(tmp_path)
    PEOPLE.to_csv("a.csv", index=False)
    made = {}
    with quiet():
        exec(explorer.code, made)
    pd.testing.assert_frame_equal(made["fit"].matrix, explorer.fit.matrix)
    assert made["explorer"]._origin.selection() == explorer._origin.selection()
    for part in list(explorer._sources.filter.parts.values()):
        part.children[-1].click()
    assert (explorer.fit.n_obs, explorer._origin.selection()) == (600, "")


def test_a_filter_that_keeps_nothing_or_is_no_number_is_told():
    explorer = rw.explore(PEOPLE, 2, view="data")
    keep_values(explorer, "age", low="eighteen")
    assert "'eighteen' is not a number" in text_of(explorer)
    keep_values(explorer, "age", low="99")
    assert "There is no row whose age was at least 99" in explorer.error
    explorer._modelling.count.value = 1
    assert (explorer.error, explorer.fit.n_obs, explorer._sources.filter.parts) == ("", 600, {})


def test_values_for_each_row_and_scores_follow_a_filter():
    weights, is_kept = np.linspace(1, 2, 600), PEOPLE["age"] >= 30
    explorer = rw.explore(PEOPLE, 2, case_weights=weights)
    keep_values(explorer, "age", low="40")
    keep_values(explorer, "age", low="30")
    expected = rw.efa(PEOPLE[is_kept].iloc[:, :6], 2, case_weights=weights[is_kept])
    pd.testing.assert_frame_equal(explorer.fit.matrix, expected.matrix)
    explorer = rw.explore(PEOPLE.set_axis([0, 1, 2] * 200), 2, view="report")
    keep_values(explorer, "age", low="30")
    scores = pd.read_csv(io.BytesIO(download(explorer, "scores.csv")))
    assert list(scores["age"]) == list(PEOPLE["age"][is_kept])
