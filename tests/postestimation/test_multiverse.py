"""One fit under many rotations."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rotwidgets as rw
from rotwidgets.report.typesetting import for_paper
from tests.support.examples import nine_tests, personality
from tests.support.fits import FITS, fit_of
from tests.widgets.examples import HOSTILE, hostile_data, worded_sample

pytestmark = pytest.mark.filterwarnings("ignore:.*barely determined")
BFI = rw.efa(personality(), 5, se="robust")
MANY = rw.multiverse(BFI)
TESTS = rw.efa(rw.datasets.tests24(), 4)
RUGGED = rw.Rotation("geomin", epsilon=0.001)


def stacked(many, block="loadings"):
    return np.array([getattr(one, block) for one in many.solutions.values()])


@pytest.mark.sweep
@pytest.mark.filterwarnings("ignore:.*nearly collapse")
@pytest.mark.parametrize("name", FITS)
def test_each_solution_is_the_one_that_rotate_gives_aligned_with_the_first(name):
    fit = fit_of(name)
    many = rw.multiverse(fit, n_rivals=0)
    assert len(many.solutions) == 10
    for label, solution in many.solutions.items():
        own = fit.rotate(solution.rotation).align(fit.rotate("quartimin"))
        assert (label, solution.fit) == (own.rotation.label, fit)
        pd.testing.assert_frame_equal(solution.loadings, own.loadings, atol=1e-9)
        pd.testing.assert_frame_equal(solution.se.loadings, own.se.loadings, atol=1e-7)
    assert many.tidy().notna().all(axis=None)
    assert "n/a" not in many.summary() + repr(many.table())


def test_tidy_sets_each_range_beside_its_standard_error():
    table, loadings = MANY.tidy(), stacked(MANY)
    errors = np.median([one.se.loadings for one in MANY.solutions.values()], axis=0)
    expected = {"median": np.median(loadings, axis=0), "lowest": loadings.min(axis=0)}
    expected |= {"highest": loadings.max(axis=0), "range": np.ptp(loadings, axis=0), "se": errors}
    assert list(table.columns) == ["block", "row", "column", *expected]
    for column, values in expected.items():
        wide = table.pivot(index="row", columns="column", values=column)
        np.testing.assert_array_equal(wide.loc[list(BFI.variables)], values)


def test_other_blocks_are_listed_on_request():
    table = MANY.tidy(blocks=["phi", "variance"])
    assert table["block"].value_counts().to_dict() == {"phi": 20, "variance": 5}
    oblique = [one.se.phi.iloc[1, 0] for one in MANY.solutions.values() if one.rotation.oblique]
    assert table["se"][0] == np.median(oblique)
    assert rw.multiverse(BFI, ["varimax", "equamax"]).tidy(blocks=["phi"]).empty
    assert len(rw.multiverse(fit_of("rda")).tidy(blocks="cross_loadings")) == 8
    with pytest.raises(rw.InputError, match="Did you mean 'loadings'"):
        MANY.tidy(blocks=["loading"])


def test_assignments_count_the_solutions_that_agree():
    chosen = pd.DataFrame(
        {k: one.loadings.abs().idxmax(axis=1) for k, one in MANY.solutions.items()}
    )
    for variable, row in MANY.assignments.iterrows():
        shares = chosen.loc[variable].value_counts(normalize=True)
        assert (row["main_factor"], row["agreement"]) == (shares.index[0], shares.iloc[0])
        assert pd.isna(row["rival_factor"]) if len(shares) == 1 else row["rival_factor"] in shares


def test_the_reference_settles_a_tie():
    for names in (["varimax", "quartimin"], ["quartimin", "varimax"]):
        assignments = rw.multiverse(TESTS, names).assignments
        assert (assignments["agreement"] == 0.5).sum() == 3
        own = TESTS.rotate(names[0]).loadings.abs().idxmax(axis=1)
        assert list(assignments["main_factor"]) == list(own)


def test_the_paragraph_and_the_table_give_those_numbers():
    table, above = MANY.tidy(), np.abs(stacked(MANY)) > 0.4
    largest, words = table.loc[table["range"].idxmax()], MANY.paragraph(cutoff=0.4)
    assert "Of the 25 variables, 22 had the same main factor" in words
    assert f"median of {table['range'].median():.3f}" in words
    assert f"standard error of {table['se'].median():.3f}" in words
    assert f"{largest['range']:.2f}, for {largest['row']} on {largest['column']}" in words
    assert f"{(above.any(axis=0) & ~above.all(axis=0)).sum()} were above 0.4" in words
    cells, rows = MANY.table(digits=3).to_frame().loc["N4"], table[table["row"] == "N4"]
    main = rows["column"] == cells["Factor"]
    assert cells["Agreement"] == "7/10"
    numbers = rows.loc[main, ["lowest", "highest", "se"]].iloc[0]
    assert list(cells[["Lowest", "Highest", "SE"]]) == [f"{one:.3f}" for one in numbers]
    assert cells["Other"] == f"{rows.loc[~main, 'highest'].max():.3f}"
    assert MANY.table(sort=True).to_frame()["Factor"].is_monotonic_increasing


def test_distances_are_the_largest_differences_of_each_comparison():
    many = rw.multiverse(TESTS, ["varimax", RUGGED, "promax"])
    for first in many.solutions:
        own = [
            many.compare(first, other).difference.abs().max(axis=None) for other in many.solutions
        ]
        np.testing.assert_allclose(many.distances[first], own, atol=1e-12)


def test_two_solutions_are_named_by_label_rotation_or_position():
    label = rw.Rotation("geomin").label
    for second in (label, "geomin", "geomin (epsilon = 0.01)", rw.Rotation("geomin"), 3):
        assert MANY.compare("varimax", second).second.rotation.label == label
    assert MANY.compare("quartimax", "varimax").second.rotation == rw.Rotation("varimax")
    for wrong, words in [("infomax", "no solution 'infomax"), ("x", "Choose from"), (10, "0 to 9")]:
        with pytest.raises(rw.InputError, match=words):
            MANY.compare(0, wrong)


def test_rival_optima_join_up_to_a_limit_and_the_rest_are_counted():
    best = TESTS.rotate(RUGGED)
    assert len(best.minima) > 2
    many = rw.multiverse(TESTS, [RUGGED], n_rivals=1)
    assert list(many.solutions) == [RUGGED.label, f"{RUGGED.label}, local optimum 1"]
    np.testing.assert_array_equal(stacked(many)[1], best.minimum(1).align(best).loadings)
    assert f"also found {len(best.minima) - 2} other local optim" in many.paragraph()
    assert len(rw.multiverse(TESTS, RUGGED, n_rivals=99).solutions) == len(best.minima)


def test_a_solution_joins_the_rotations_and_gives_all_its_names_and_signs():
    mine = TESTS.rotate(RUGGED).minimum(2).arrange([3, 0, 1, 2], [1, -1, 1, 1], list("abcd"))
    many = rw.multiverse(mine, ["varimax"], n_rivals=0)
    assert list(many.solutions)[1:] == [RUGGED.label, f"{RUGGED.label}, local optimum 2"]
    assert list(many.solutions.values())[2].loadings.equals(mine.loadings)
    assert many.solutions[rw.Rotation("varimax").label].loadings["b"].sum() < 0
    assert len(rw.multiverse(TESTS.rotate("varimax"), n_rivals=0).solutions) == 10
    pair = rw.compare(TESTS.rotate(RUGGED), mine)
    assert len(rw.multiverse(pair, ["varimax"], n_rivals=0).solutions) == 3


def test_labels_are_the_users_own_or_else_made_distinct():
    targets = [np.where(np.repeat(np.eye(3), 3, axis=0), np.nan, value) for value in (0, 0.1)]
    rotations = [rw.Rotation("target", target=one) for one in targets]
    label = rotations[0].label
    assert list(rw.multiverse(fit_of("ij"), rotations).solutions) == [label, f"{label} (2)"]
    many = rw.multiverse(fit_of("ij"), {"SPSS": "varimax", "again": "varimax", 7: rotations[0]})
    assert list(many.solutions) == ["SPSS", "7"]
    assert "obliquely by target, and orthogonally by varimax (Kaiser" in many.paragraph()


def test_a_label_stays_with_the_solution_that_it_was_given_to():
    best = TESTS.rotate(RUGGED)
    many = rw.multiverse(TESTS, {"mine": best.minimum(1), "next": best.minimum(2)}, n_rivals=0)
    criteria = {label: one.criterion for label, one in many.solutions.items()}
    assert criteria == dict(
        zip([RUGGED.label, "mine", "next"], best.minima["criterion"], strict=False)
    )


@pytest.mark.parametrize("se", ["robust", "none"])
@pytest.mark.parametrize(
    ("rotation", "why"),
    [
        (rw.Rotation("oblimin", gamma=5), "collapsed"),
        (rw.Rotation("bifactor"), "at least 3 factors"),
        (rw.Rotation("target", target=np.where(np.eye(9, 2, 1), 0, np.nan)), "arbitrary"),
        (rw.Rotation(lambda loadings: (np.sum(loadings**4), loadings)), "gradient"),
    ],
)
def test_a_rotation_that_fails_is_named_and_left_out(rotation, why, se):
    fit = rw.efa(nine_tests(), 2, se=se)
    with pytest.warns(rw.ConvergenceWarning, match=f"failed, and is left out.*{why}") as issued:
        many = rw.multiverse(fit, [rotation, "varimax", "promax"])
    assert len(many.solutions) == 2
    assert list(many.failures) == [rotation.label]
    assert many.warnings == (str(issued[0].message),)
    assert rotation.label in many.warnings[0]
    assert f"No solution came from {for_paper(rotation.label)}." in many.paragraph()
    with pytest.raises(rw.InputError, match=f"No rotation gave a solution.*{why}"):
        rw.multiverse(fit, [rotation])


def test_one_solution_or_no_standard_errors_leave_no_gaps_in_the_words():
    assert "nothing to compare" in rw.multiverse(BFI, "varimax").summary().to_html()
    assert "loadings were identical" in rw.multiverse(BFI, ["oblimin", "quartimin"]).paragraph()
    many = rw.multiverse(rw.efa(nine_tests(), 3, se="none"))
    assert many.tidy()["se"].isna().all()
    assert "SE" not in many.table().to_frame()
    assert not {"nan", "n/a", "error"} & set(f"{many.summary()} {many.table()}".split())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"fit": nine_tests()}, "needs a fit, not a DataFrame"),
        ({"fit": rw.rotate(BFI.rotate("none").loadings, "varimax")}, "rw.from_loadings"),
        ({"rotations": []}, "empty"),
        ({"rotations": ["varimax", "varmiax"]}, "Did you mean 'varimax'"),
        ({"rotations": 3}, "Unknown rotation 3"),
        ({"rotations": [TESTS.rotate("varimax")]}, "another fit"),
        ({"n_rivals": -1}, "n_rivals must be"),
        ({"n_starts": 0}, "n_starts must be"),
    ],
)
def test_bad_input_is_refused(arguments, words):
    with pytest.raises(rw.InputError, match=words):
        rw.multiverse(**{"fit": BFI, **arguments})


@settings(max_examples=10)
@given(st.permutations(["varimax", "promax", "geomin", "quartimin"]))
def test_the_order_of_the_rotations_changes_no_range(names):
    def ranges(names):
        table = rw.multiverse(fit_of("ij"), names).tidy()
        return table.sort_values("range")[["range", "se"]]

    np.testing.assert_allclose(ranges(names), ranges(sorted(names)), atol=1e-9)


def test_names_stay_text_and_wording_is_shown():
    solution = rw.efa(hostile_data(), 3, se="robust").rotate("promax").arrange(names=HOSTILE[:3])
    many = rw.multiverse(solution, {HOSTILE[0]: "varimax"})
    for html in (many._repr_html_(), many.table().to_html()):
        assert "<img" not in html
        assert "&lt;img" in html
    worded = rw.multiverse(rw.efa(worded_sample(), 3, se="robust"))
    assert "I am calm" in worded.summary(labels=True)
    assert "I am calm" in worded.table(labels=True, sort=True).to_frame().loc["item1", "Wording"]


def test_it_cannot_be_changed_and_passes_between_processes():
    with pytest.raises(AttributeError, match="cannot be changed"):
        MANY.solutions = {}
    assert pickle.loads(pickle.dumps(MANY)).tidy().equals(MANY.tidy())
