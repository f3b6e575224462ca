"""A target as a key or a pattern: it gives the names, the scales and any general factor."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import rotwidgets as rw
from tests.support.examples import draw, implied, personality

ITEMS = personality().iloc[:900, 5:20]
FIT = rw.efa(ITEMS, 3)
KEY = {name: [f"{name[0]}{j}" for j in range(1, 6)] for name in ("Nerves", "Care", "Extra")}
MARKS = pd.DataFrame(
    {name: ITEMS.columns.isin(items) for name, items in KEY.items()}, ITEMS.columns
)

GROUPS = np.kron(np.eye(3), np.array([[0.7], [0.4], [0.6], [0.3]]))
BIFACTOR = np.column_stack([np.tile([0.3, 0.7, 0.45, 0.8], 3), GROUPS])
ROWS = draw(implied(BIFACTOR), 2000)
NESTED = {"g": list(ROWS)} | {name: list(ROWS)[4 * k : 4 * k + 4] for k, name in enumerate("abc")}


@pytest.mark.parametrize("target", [KEY, MARKS, MARKS.astype(int), MARKS.iloc[::-1]])
def test_a_key_and_a_pattern_are_a_target_of_zeros_with_names(target):
    found = FIT.rotate("target", target=target)
    expected = FIT.rotate("target", target=np.where(MARKS, np.nan, 0))
    assert list(found.loadings) == list(KEY)
    assert_allclose(found.loadings, expected.loadings, atol=1e-8)
    assert_allclose(found.se.loadings, expected.se.loadings, atol=1e-8)
    assert {name: list(items) for name, items in found.reliability().scales.items()} == KEY
    assert "Nerves =~" in found.to_lavaan()
    again = eval(repr(found.rotation), {"Rotation": rw.Rotation, "pd": pd})
    assert again == found.rotation == pickle.loads(pickle.dumps(found.rotation))


def test_the_key_decides_the_scales_where_the_loadings_would_not():
    key = KEY | {"Nerves": KEY["Nerves"][1:], "Care": [*KEY["Care"], "N1"]}
    solution = FIT.rotate("target", target=key)
    assert solution.loadings.loc["N1"].abs().idxmax() == "Nerves"
    assert "N1" in solution.reliability().scales["Care"]
    (line,) = (one for one in solution.to_lavaan().splitlines() if one.startswith("Care =~"))
    assert "N1" in line


def test_signs_in_a_key_point_the_factor_and_reverse_the_items():
    signs = {"E1": 1, "E2": 1, "E3": -1, "E4": -1, "E5": -1}
    for sign in (1, -1):
        own = {item: sign * one for item, one in signs.items()}
        solution = FIT.rotate("target", target=KEY | {"Extra": own})
        assert np.sign(solution.loadings.loc["E1", "Extra"]) == sign
        assert solution.reliability().scales["Extra"] == own


@settings(max_examples=10)
@given(st.permutations(list(NESTED)))
def test_a_bifactor_target_is_known_as_one_wherever_its_general_factor_stands(order):
    solution = rw.efa(ROWS, 4).rotate("target", target={name: NESTED[name] for name in order})
    assert not solution.rotation.oblique
    assert_allclose(solution.loadings[list(NESTED)], BIFACTOR, atol=0.1)
    hierarchy = solution.bifactor_indices()
    assert hierarchy.loadings.columns[0] == "g"
    assert {name: list(own) for name, own in solution.reliability().scales.items()} == NESTED
    syntax = solution.to_lavaan()
    assert all(f"{name} =~" in syntax for name in NESTED)
    assert syntax.count("~~ 0*") >= 3


def test_an_oblique_bifactor_target_keeps_the_general_factor_apart():
    solution = rw.efa(ROWS, 4).rotate("target", target=NESTED, oblique=True)
    assert solution.phi["g"].drop("g").abs().max() < 0.05


def test_h_and_puc_follow_their_definitions_and_h_has_the_delta_methods_errors():
    solution = rw.efa(ROWS, 4).rotate("target", target=NESTED)
    hierarchy = solution.bifactor_indices()

    def h(s):
        return 1 / (1 + 1 / (s.loadings**2 / (1 - s.loadings**2)).sum())

    assert hierarchy.puc == pytest.approx(1 - 3 * 6 / 66)
    for found in (hierarchy, solution.diagnostics()):
        assert_allclose(found.h, h(solution))
        assert_allclose(found.se.h, solution.delta(h)["se"], rtol=1e-5)
    assert all(name in " ".join(hierarchy.summary().split()) for name in ("PUC", "H "))


@pytest.mark.parametrize(
    ("target", "words"),
    [
        (KEY | {"Care": ["C1", "C9"]}, "'C9', which the fit does not have"),
        (KEY | {"More": ["C1"]}, "names 4 factors, and the fit has 3"),
        (KEY | {"Care": []}, "needs a list of its items"),
        (KEY | {"Care": {"C1": 2}}, "must have 1 for each item"),
        (MARKS.set_axis(["a", "a", "b"], axis=1), "a name of its own"),
    ],
)
def test_a_faulty_key_is_refused(target, words):
    with pytest.raises(rw.InputError, match=words):
        FIT.rotate("target", target=target)


@pytest.mark.parametrize("side", ["first", "second"])
def test_the_explorer_shows_a_targets_names_and_its_code_repeats_them(side):
    explorer = rw.explore(FIT, **{side: rw.Rotation("target", target=KEY)})
    assert sorted(explorer.comparison.second.loadings) == sorted(KEY)
    made = {"data": ITEMS}
    exec(explorer.code, made)
    pd.testing.assert_frame_equal(made["pair"].difference, explorer.comparison.difference)


@pytest.mark.filterwarnings("ignore:These items correlate negatively")
def test_signs_that_were_given_are_kept_even_where_all_are_positive():
    plain = dict.fromkeys(KEY["Care"], 1)
    rotation = rw.Rotation("target", target=KEY | {"Care": plain})
    scales = FIT.rotate(eval(repr(rotation), {"Rotation": rw.Rotation})).reliability().scales
    assert scales["Care"] == plain
    assert set(scales["Extra"].values()) == {1, -1}


@pytest.mark.filterwarnings("ignore:.*barely determined")
def test_a_subscale_points_as_its_own_factor_does_and_not_as_the_general_one():
    solution = rw.efa(ITEMS, 4).rotate("target", target={"G": list(ITEMS)} | KEY)
    for scales in (None, KEY):
        means = solution.scores(method="mean", scales=scales)
        assert (means.corrwith(solution.scores()).dropna() > 0).all()


def test_the_explorer_keeps_a_keys_direction_and_can_drop_and_put_back_its_items():
    key = KEY | {"Nerves": dict.fromkeys(KEY["Nerves"], -1)}
    explorer = rw.explore(ITEMS, 3, second=rw.Rotation("target", target=key), view="drop")
    whole = FIT.rotate("target", target=key).loadings
    assert_allclose(explorer.comparison.second.loadings[list(key)], whole, atol=1e-7)
    assert explorer.piece.error == ""
    exec(explorer.code.partition("# In a notebook")[0], {"data": ITEMS})
    explorer.refit(columns=list(ITEMS)[1:])
    assert explorer.error == ""
    assert list(explorer.comparison.second.reliability().scales["Care"]) == KEY["Care"][1:]
    explorer.refit(columns=list(ITEMS))
    assert_allclose(explorer.comparison.second.loadings[list(key)], whole, atol=1e-7)
