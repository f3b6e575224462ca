"""Factors keep the names, order and signs that a user gives them."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rotwidgets as rw
from rotwidgets._errors import quiet
from tests.widgets.examples import (
    HOSTILE,
    battery,
    download,
    press,
    questionnaire,
    text_of,
    upload,
    word_tables,
)

ANSWERS = questionnaire()[0].dropna()
FIT = rw.efa(ANSWERS, 3, se="robust")
MARKERS = {"Worry": "N1", "Reserve": "E2", "Order": "C2"}


def ask(explorer, **request):
    explorer._sidebar.drawers.handles["Name the factors"].value = True
    explorer._sidebar.factors._lines._handle_custom_msg(request, [])


def named(data=ANSWERS):
    explorer = rw.explore(data, 3)
    found = explorer.comparison.first.loadings
    order = [found.loc[item].abs().idxmax() for item in MARKERS.values()]
    signs = [
        np.sign(found.loc[item, one]) for item, one in zip(MARKERS.values(), order, strict=True)
    ]
    explorer.analysis.arrange(order, signs, list(MARKERS))
    return explorer


def is_named(solution):
    loadings = solution.loadings
    return list(loadings) == list(MARKERS) and all(
        loadings.loc[item].idxmax() == name for name, item in MARKERS.items()
    )


def test_names_hold_across_rotations_settings_and_items():
    explorer = named()
    for change in (
        lambda: setattr(explorer, "first", rw.Rotation("cf", kappa=0.6)),
        lambda: setattr(explorer, "second", "promax"),
        lambda: explorer.refit(ordinal=True),
        lambda: explorer.refit(ordinal=False, standardize=False),
        lambda: explorer.refit(
            columns=[name for name in ANSWERS if name not in ("N2", "N3", "N4")]
        ),
        lambda: explorer.refit(model="pca", columns=list(ANSWERS)[::-1]),
    ):
        change()
        assert is_named(explorer.comparison.first)
        assert is_named(explorer.comparison.second)
    assert "Check their names" not in text_of(explorer)


def test_another_number_of_factors_has_its_own_names_and_other_data_have_none():
    explorer = named()
    explorer.refit(n_factors=2)
    assert list(explorer.comparison.first.loadings) == ["F1", "F2"]
    explorer.refit(n_factors=3)
    assert is_named(explorer.comparison.first)
    upload(explorer, "other.csv", ANSWERS.to_csv(index=False).encode())
    assert list(explorer.comparison.first.loadings) == ["F1", "F2", "F3"]


def test_a_name_that_went_to_another_factor_is_doubted():
    explorer = named()
    explorer.second = "principal"
    assert "Under principal, some factors are no longer those that you named" in text_of(explorer)
    assert "that you named" in word_tables(download(explorer, "a.docx"))[0]
    press(explorer, "They are right")
    assert "that you named" not in text_of(explorer)


def test_a_general_factor_does_not_pass_for_a_named_one():
    explorer = named()
    explorer.second = "bifactor"
    general = explorer.comparison.second.bifactor_indices().loadings.columns[0]
    assert repr(general) in explorer._scene().warnings()[-1]


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.permutations(range(3)), st.lists(st.sampled_from([1, -1]), min_size=3, max_size=3))
def test_arranging_changes_nothing_else(order, signs):
    analysis = rw.widgets.Analysis(FIT)
    before = analysis.comparison
    analysis.arrange(order, signs, ["a", "b", "c"])
    after = analysis.comparison
    np.testing.assert_allclose(after.second.loadings, before.second.loadings.iloc[:, order] * signs)
    np.testing.assert_allclose(after.se.difference, before.se.difference.iloc[:, order])


def test_the_controls_name_flip_and_move_and_refuse_a_name_twice():
    explorer = rw.explore(FIT)
    before = explorer.comparison.second.loadings
    ask(explorer, at=0, name=" Worry ")
    ask(explorer, at=0, flip=True)
    ask(explorer, at=0, to=1)
    ask(explorer, at=0, to=-1)
    after = explorer.comparison.second.loadings
    assert list(after) == ["F2", "Worry", "F3"]
    np.testing.assert_allclose(after["Worry"], -before["F1"])
    assert explorer._sidebar.factors._lines.factors[1][1][0].startswith("−0.")
    ask(explorer, at=2, name="Worry")
    assert "Another factor is called 'Worry'" in text_of(explorer)
    ask(explorer, at=1, name="")
    assert "Worry" not in explorer.comparison.first.loadings


@pytest.mark.slow
def test_every_view_and_every_file_has_the_names():
    explorer = named(ANSWERS.assign(half=ANSWERS.index % 2))
    explorer.view = "groups"
    explorer.piece.by = "half"
    assert all(map(is_named, explorer.piece.solution.solutions.values()))
    explorer.view = "report"
    for name in ("a.html", "a.csv", "a.tex", "a.py", "scores.csv", "follow-up.R", "follow-up.inp"):
        assert all(factor.encode() in download(explorer, name) for factor in MARKERS), name
    sheets = pd.read_excel(io.BytesIO(download(explorer, "a.xlsx")), sheet_name=None)
    assert list(sheets["second loadings"])[2:] == list(MARKERS)
    assert word_tables(download(explorer, "a.docx"))[1][0][0][1:4] == list(MARKERS)


@pytest.mark.parametrize("name", [HOSTILE[0], HOSTILE[3], "overall"])
def test_an_awkward_name_stays_text_or_is_refused(name):
    explorer = rw.explore(battery(6, 2), 2)
    ask(explorer, at=0, name=name)
    assert (name in explorer.comparison.first.loadings) != bool(explorer._sidebar.factors.error)
    for view in ("reliability", "drop", "stability", "report"):
        explorer.view = view
        assert "<img" not in "".join(
            str(one.value) for one in vars(explorer.piece).values() if hasattr(one, "value")
        )
    assert b",=SUM" not in download(explorer, "scores.csv")


def test_the_code_reopens_the_explorer_as_it_was(tmp_path):
    ANSWERS.assign(half=ANSWERS.index % 2).to_csv(tmp_path / "a.csv", index=False)
    explorer = named(tmp_path / "a.csv")
    explorer.second, explorer.analysis.cutoff, explorer.analysis.level = "geomin", 0.4, 0.9
    explorer.analysis.sort = explorer.analysis.alone = explorer.analysis.hide = True
    explorer.piece.display = "table"
    made = {}
    with quiet():
        exec(explorer.code, made)
    again = made["explorer"]
    assert text_of(again) == text_of(explorer)
    assert again.code == explorer.code
    again.refit(columns=list(ANSWERS)[1:])
    assert is_named(again.comparison.second)
    with pytest.raises(rw.InputError, match="not made from these data"):
        rw.explore(made["pair"], data=ANSWERS + 1)
