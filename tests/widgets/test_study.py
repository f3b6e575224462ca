"""The steps of a study: from the data to the paper."""

import io
import re

import numpy as np
import pandas as pd
import pytest

import rotwidgets as rw
from rotwidgets._errors import quiet
from rotwidgets.data.coding.worded import worded_sets
from tests.support.surveys import AGREE, likert, worded
from tests.widgets.examples import (
    SHADES,
    as_worded_csv,
    battery,
    buttons,
    download,
    n_missing,
    physical_fit,
    press,
    questionnaire,
    text_of,
    upload,
    word_tables,
)

ANSWERS, WORDING = questionnaire()
SAMPLE = rw.Sample(ANSWERS, labels=WORDING)


def solved(data=SAMPLE, n_factors=3, rotation="quartimin", **options):
    with quiet():
        fit = rw.efa(data, n_factors, se="robust", **options)
        return fit.rotate(rotation).align(fit.rotate("varimax"))


def as_csv(frame):
    return frame.to_csv(index=False).encode()


def put_in_order(explorer, order, missing=()):
    own = explorer._sources.answers.list
    places = [text for text, *_ in own.answers]
    request = {"order": [*map(places.index, order)], "missing": [*map(places.index, missing)]}
    own._handle_custom_msg(request, [])


def is_faded(explorer):
    return "rw-stale" in explorer._results._dom_classes


def test_a_step_opens_on_the_view_that_it_last_showed():
    explorer = rw.explore(physical_fit())
    steps = explorer._navigation.steps
    steps.value = "rotation"
    assert explorer.view == "equivalence"
    explorer._navigation.more.value = "axes"
    steps.value = "data"
    assert (explorer.view, explorer.piece) == ("data", None)
    steps.value = "rotation"
    assert explorer.view == "axes"
    explorer.view = "errors"
    assert steps.value == "trust"


@pytest.mark.parametrize("is_upload", [True, False])
def test_worded_answers_are_put_in_order(tmp_path, is_upload):
    path = as_worded_csv(tmp_path / "a.csv")
    explorer = rw.explore() if is_upload else rw.explore(pd.read_csv(path))
    if is_upload:
        upload(explorer, "a.csv", path.read_bytes())
    assert "15 columns hold answers in words" in explorer.error
    put_in_order(explorer, SHADES[:1], ["Pass", *SHADES[1:]])
    assert "A scale needs two answers" in text_of(explorer)
    put_in_order(explorer, SHADES, ["Pass"])
    assert (explorer.error, explorer.view) == ("", "data")
    explorer.refit(n_factors=3)
    np.testing.assert_allclose(explorer.comparison.second.loadings, solved().loadings, atol=1e-9)
    assert f"answers={SHADES}" in explorer.code
    swapped = [SHADES[k] for k in (1, 0, 2, 3, 4)]
    put_in_order(explorer, swapped, ["Pass"])
    expected = solved(ANSWERS.replace({1: 2, 2: 1})).loadings
    np.testing.assert_allclose(explorer.comparison.second.loadings, expected, atol=1e-9)


def test_columns_are_grouped_by_their_answers_and_a_known_order_is_shown():
    ratings = likert(200, 2)
    frame = worded(ratings).assign(a=worded(ratings, SHADES)["q1"], b=worded(ratings, SHADES)["q2"])
    frame.iloc[:5, 0] = "Don't know"
    known, unknown = worded_sets(frame.assign(note=[f"no. {i}" for i in range(200)], n=1))
    assert (known.columns, known.is_known) == (list(ratings), True)
    assert [one.text for one in known.answers] == [*AGREE, "Don't know"]
    assert known.answers[-1][1:] == (5, True)
    assert (unknown.columns, unknown.is_known) == (["a", "b"], False)


def test_an_answer_that_is_missing_on_one_scale_stays_on_another():
    ratings = likert(300, 2)
    other = ["Far off", "Near", "Nearer", "Close", "There"]
    frame = pd.concat([worded(ratings, SHADES), worded(ratings, other).add_prefix("x")], axis=1)
    explorer = rw.explore(frame)
    put_in_order(explorer, SHADES[1:], SHADES[:1])
    read = explorer._modelling.sample.to_frame()
    assert read["q1"].isna().sum() == (ratings["q1"] == 1).sum()
    assert read["xq1"].equals(frame["xq1"])


@pytest.mark.parametrize("is_upload", [True, False])
def test_a_missing_value_code_keeps_all_that_the_user_chose(is_upload):
    table = ANSWERS.fillna(-99)
    explorer = rw.explore() if is_upload else rw.explore(table)
    if is_upload:
        upload(explorer, "a.csv", as_csv(table))
    modelling = explorer._modelling
    modelling.variables.value = list(range(2, 15))
    modelling.count.value, modelling.options["method"].value = 3, "uls"
    explorer.analysis.arrange(names=["a", "b", "c"])
    explorer._sources.options["na_values"].value = "-99"
    expected = solved(ANSWERS.iloc[:, 2:], method="uls")
    assert explorer.fit.settings == expected.fit.settings
    pd.testing.assert_series_equal(explorer.fit.uniquenesses, expected.fit.uniquenesses)
    assert list(explorer.comparison.first.loadings) == ["a", "b", "c"]


@pytest.mark.parametrize("content", [b"", b"a,b\nx,y\n"], ids=["unread", "unfitted"])
def test_after_a_failed_upload_the_old_results_are_faded_and_keep_their_name(content):
    explorer = rw.explore()
    upload(explorer, "good.csv", as_csv(ANSWERS.assign(half=ANSWERS.index % 2)))
    assert (explorer.view, is_faded(explorer)) == ("loadings", False)
    upload(explorer, "bad.csv", content)
    assert (explorer.view, is_faded(explorer)) == ("data", True)
    explorer.view = "report"
    assert "the last results that could be computed (good.csv: 15 variables" in text_of(explorer)
    assert "half" in pd.read_csv(io.BytesIO(download(explorer, "scores.csv")))
    upload(explorer, "good.csv", as_csv(ANSWERS))
    assert not is_faded(explorer)


def test_redundancy_analysis_asks_for_its_responses():
    explorer = rw.explore(battery(9, 3), 3)
    modelling, before = explorer._modelling, explorer.fit
    modelling.model.value = "rda"
    assert (explorer.fit, explorer.view, modelling.responses.value) == (before, "data", [])
    assert "Tick the responses" in text_of(explorer)
    for ticked in ([0], [0, 4], [0, 4, 8]):
        modelling.responses.value = ticked
        assert explorer.fit.n_factors == len(ticked)
    assert explorer.fit.settings["y"] == ("item1", "item5", "item9")


def test_the_items_and_their_checks():
    explorer, checks = rw.explore(SAMPLE, 3, view="items"), solved().fit.diagnostics()
    assert f"KMO is {f'{checks.kmo:.2f}'[1:]}" in text_of(explorer)
    explorer.piece.display = "table"
    row = re.search("Get angry easily.(.*?)N2", text_of(explorer))[1].replace("−", "-").split()
    assert list(map(float, row)) == solved().fit.matrix["N1"].round(2).tolist()


def test_the_number_of_factors_is_chosen_beside_its_evidence(monkeypatch):
    explorer = rw.explore(SAMPLE, 1, view="retention")
    with quiet():
        assert rw.retention(SAMPLE).verdict() in text_of(explorer)
    monkeypatch.setattr("rotwidgets.widgets.views.host.retention", None)
    press(explorer, "3 factors")
    assert (explorer.fit.n_factors, explorer.view, explorer.piece.error) == (3, "retention", "")


def test_loadings_are_sorted_hidden_and_shown_alone():
    explorer, loadings = rw.explore(SAMPLE, 3), solved().loadings
    explorer.piece._focus.value = "second"
    explorer.analysis.sort = explorer.analysis.hide = True
    rows = explorer.piece._plot._picture.tables["rows"]
    order = list(solved().table(sort=True).to_frame().index[:15])
    assert list(rows.query("j == 0")["name"]) == order
    shown = rows.pivot(index="name", columns="factor", values="estimate").loc[loadings.index]
    np.testing.assert_allclose(shown, loadings.where(loadings.abs() >= 0.3))
    explorer.piece.display = "table"
    table = explorer.piece._table.value
    assert re.findall('title="(..)"', table) == order
    assert len(re.findall(r"0\.\d+ \(", table)) == shown.count().sum()
    explorer.piece._focus.value = "both"
    assert explorer.piece._table.value.count("<table") == 2


@pytest.mark.parametrize("options", [{}, {"ordinal": True}, {"missing": "two-stage"}])
def test_what_dropping_an_item_would_change_is_what_it_does_change(options):
    explorer = rw.explore(SAMPLE, 3, view="drop", **options)
    explorer.piece.item = "N5"
    foretold, then = text_of(explorer), solved(SAMPLE.select(list(ANSWERS)[:-1]), **options)
    before = explorer.fit
    for label, name in (("RMSEA", "rmsea"), ("CFI", "cfi")):
        cells = before.statistics[name], then.fit.statistics[name]
        assert re.search(rf"{label} +{cells[0]:.3f} +{cells[1]:.3f}", foretold)
    omegas = re.findall(r"Omega of F\d +\S+ +(\S+)", foretold)
    assert sorted(omegas) == sorted(f"{one:.3f}" for one in then.reliability().omega)
    press(explorer, "Drop it")
    pd.testing.assert_series_equal(explorer.fit.uniquenesses, then.fit.uniquenesses)
    press(explorer, "Put back N5")
    pd.testing.assert_series_equal(explorer.fit.uniquenesses, before.uniquenesses)


def test_reliability_and_stability_are_those_of_the_solution_in_focus():
    explorer = rw.explore(SAMPLE, 3, view="reliability")
    assert all(f"{one:.3f}" in text_of(explorer) for one in solved().reliability().omega)
    explorer.piece.general = True
    with quiet():
        assert f"{solved().schmid_leiman().omega_hierarchical:.3f}" in text_of(explorer)
    explorer.view = "stability"
    explorer.piece._focus.value = "first"
    assert explorer.analysis.focus == "first"
    assert "first.stability(" in explorer.code


def test_the_view_of_stability_names_a_factor_that_is_not_determined():
    explorer = rw.explore(rw.datasets.tests24(), 5, second="geomin", view="stability")
    assert explorer.comparison.second.undetermined
    assert "The sample does not determine" in text_of(explorer)


def test_the_word_file_has_the_methods_and_the_tables(tmp_path):
    explorer, solution = rw.explore(SAMPLE, 3), solved()
    explorer.save(tmp_path / "a.docx")
    text, (loadings, scales) = word_tables((tmp_path / "a.docx").read_bytes())
    assert all(part in text for part in ("Method", "Results", "quartimin", "N = 600"))
    assert "arallel analysis" not in text
    expected = solution.table(style="apa", labels=True, sort=True, reliability=False)
    expected = expected.to_frame().iloc[:, 1:]
    assert [row[1:] for row in loadings[1:]] == expected.replace(
        "-", "−", regex=True
    ).values.tolist()
    assert [row[0] for row in scales[1:]] == ["F1", "F2", "F3"]
    explorer.view = "retention"
    explorer.view = "report"
    assert "arallel analysis" in text_of(explorer)
    assert "arallel analysis" in word_tables(download(explorer, "a.docx"))[0]


@pytest.mark.parametrize("weighted", [False, True])
def test_the_file_of_scores_has_every_row_and_column_as_it_was_read(weighted):
    table = ANSWERS.fillna(99).astype(int).assign(id=range(600), note="=1+1", F1=-1, w=1.5)
    table.loc[:9, "w"], table.loc[10:300, "w"] = 0, 2
    explorer = rw.explore()
    upload(explorer, "a.csv", as_csv(table))
    explorer._sources.options["na_values"].value = "99"
    options = {"case_weights": "w"} if weighted else {}
    explorer.refit(n_factors=3, columns=list(ANSWERS), **options)
    explorer.view = "report"
    explorer.piece.scores = "bartlett"
    saved = pd.read_csv(io.BytesIO(download(explorer, "scores.csv")))
    pd.testing.assert_frame_equal(saved[list(table)], table.assign(note="'=1+1"))
    with quiet():
        solution = solved(ANSWERS.assign(w=table["w"]), columns=list(ANSWERS), **options)
        expected = solution.scores(ANSWERS, "bartlett")
    np.testing.assert_allclose(saved[["F1_score", "F2", "F3"]], expected)
    assert saved["F2"].notna().all()
    explorer.piece.scores = "mean"
    saved = pd.read_csv(io.BytesIO(download(explorer, "scores.csv")))
    np.testing.assert_allclose(saved[["F1_score", "F2", "F3"]], solution.scores(ANSWERS, "mean"))
    explorer.refit(missing="listwise")
    n_lost = ANSWERS.isna().any(axis=1).sum()
    assert f"{n_lost} of 600 rows have missing values" in explorer.piece._scored.value


def test_a_lone_view_has_no_buttons_for_an_explorer():
    assert buttons(rw.widgets.RetentionView(physical_fit())) == {}


def test_a_second_set_of_answers_joins_the_first():
    ratings = likert(300, 3)
    frame = pd.concat([worded(ratings.iloc[:, :6]), worded(ratings.iloc[:, 6:], SHADES)], axis=1)
    explorer = rw.explore(frame)
    assert "3 columns hold answers in words" in text_of(explorer)
    explorer._sources.answers.choice.value = 1
    put_in_order(explorer, SHADES)
    np.testing.assert_allclose(explorer.fit.matrix, ratings.corr())
    assert explorer.fit.n_factors == 3


def test_a_matrix_that_waited_for_its_sample_size_starts_afresh():
    explorer = rw.explore(SAMPLE, 2, columns=list(ANSWERS)[1:])
    explorer.analysis.arrange(names=["a", "b"])
    upload(explorer, "matrix.csv", ANSWERS.corr().to_csv().encode())
    explorer._sources.options["n_obs"].value = "600"
    assert explorer.comparison.first.loadings.shape == (15, 3)
    explorer.refit(n_factors=2)
    assert list(explorer.comparison.first.loadings) == ["F1", "F2"]


def test_going_on_with_the_old_data_gives_up_a_file_that_could_not_be_read():
    explorer = rw.explore()
    upload(explorer, "good.csv", as_csv(ANSWERS.fillna(-99)))
    explorer._sources.options["na_values"].value = "-98,-99"
    upload(explorer, "bad.xlsx", b"")
    explorer._modelling.count.value = 2
    assert "bad.xlsx" not in text_of(explorer)
    assert explorer._sources.options["na_values"].value == "-98,-99"
    assert n_missing(explorer) == ANSWERS.isna().to_numpy().sum()
    explorer.view = "report"
    assert len(pd.read_csv(io.BytesIO(download(explorer, "scores.csv")))) == 600


def test_the_paper_tells_what_was_done_to_the_items(tmp_path):
    explorer = rw.explore(as_worded_csv(tmp_path / "a.csv"))
    put_in_order(explorer, SHADES, ["Pass"])
    explorer.view = "drop"
    item = explorer.piece.item
    press(explorer, "Drop it")
    for view in ("items", "retention", "reliability"):
        explorer.view = view
    explorer.piece._items.value = "raw"
    text, (*_, scales) = word_tables(download(explorer, "a.docx"))
    said = [
        "1 = “Far off”",
        "Answers of “Pass” were treated as missing",
        f"left out {item}",
        "arallel analysis",
        "KMO",
    ]
    assert [words for words in said if words not in text] == []
    alpha = explorer.comparison.second.reliability(items="raw").alpha
    assert all(f"{one:.3f}" in text_of(explorer) for one in alpha)
    assert [row[4][:3] for row in scales[1:]] == [f"{one:.2f}"[1:] for one in alpha]


def test_a_weighted_study_reopens_with_all_its_columns(tmp_path):
    ANSWERS.assign(id=range(600), w=1 + ANSWERS.index % 3).to_csv(tmp_path / "a.csv", index=False)
    explorer, made = rw.explore(tmp_path / "a.csv", 3, case_weights="w", view="report"), {}
    with quiet():
        exec(explorer.code, made)
    assert download(made["explorer"], "scores.csv") == download(explorer, "scores.csv")


def test_scores_stay_with_their_own_rows_when_new_data_cannot_be_rotated():
    explorer = rw.explore(ANSWERS.assign(old=1), 3, second="bifactor", view="report")
    before = download(explorer, "scores.csv")
    upload(explorer, "new.csv", as_csv(battery(6, 2)))
    assert "at least 3 factors" in explorer.error
    assert download(explorer, "scores.csv") == before


def test_a_fit_from_outside_brings_its_own_table():
    explorer = rw.explore(ANSWERS.assign(old=1), 3, view="drop")
    explorer.analysis.fit = rw.efa(battery(6, 2), 2, se="robust")
    explorer.piece.item = "item2"
    press(explorer, "Drop it")
    assert "item2" not in explorer.fit.variables
    assert "5 variables, N = 600" in text_of(explorer)
