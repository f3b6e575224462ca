"""Which groups `rw.groups` compares, who is who in them, and the chart of their means."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import rotwidgets as rw
from tests.widgets.examples import HOSTILE, battery

ITEMS = battery(8, 2, 605)
SURVEY = ITEMS.assign(gender=np.repeat([0, 1, 2, 3], [5, 200, 200, 200]))
SURVEY.loc[:4, "item1"] = 4.0
LATER = ITEMS[:300] + np.random.default_rng(3).normal(0, 0.7, (300, 8))
LONG = pd.concat([ITEMS[:300].assign(wave=1), LATER.assign(wave=2)]).rename_axis("who")


def test_a_tiny_group_is_named_with_its_size_and_no_item_is_blamed():
    with pytest.raises(rw.InputError, match=r"group 0 \(N = 5\) there are too few cases") as found:
        rw.groups(SURVEY, 2, by="gender")
    assert "item" not in str(found.value)
    assert "only=" in found.value.cure


def test_a_fault_of_the_model_is_not_put_down_to_a_tiny_group():
    with pytest.raises(rw.InputError, match="factors are too many"):
        rw.groups(SURVEY, 6, by="gender")


def test_only_chooses_orders_and_names_the_groups():
    found = rw.groups(SURVEY, 2, by="gender", only={3: "c", 1: "a"})
    assert (list(found.fits), found.warnings) == (["c", "a"], ())
    for name, code in (("c", 3), ("a", 1)):
        own = rw.efa(ITEMS[SURVEY["gender"] == code], 2)
        assert_frame_equal(found.fits[name].rotate("varimax").tidy(), own.rotate("varimax").tidy())


@pytest.mark.parametrize(
    ("only", "words"),
    [
        ([1], "at least two"),
        ([1, 1], "at least two"),
        ([1, 7], "no group 7"),
        ("12", "must be a list"),
        ({1: "2", 2: 2}, "Several groups are called '2'"),
        ({1: [], 2: "b"}, "cannot be called"),
    ],
)
def test_a_bad_choice_of_groups_is_refused(only, words):
    with pytest.raises(rw.InputError, match=words):
        rw.groups(SURVEY, 2, by="gender", only=only)


@pytest.mark.parametrize("design", [{}, {"case_weights": "w", "cluster": "school"}])
def test_a_column_of_people_pairs_as_the_index_does(design):
    table = LONG.sample(frac=0.9, random_state=0)
    table = table.assign(w=1 + table.index % 3 / 2, school=table.index % 50, age=table.index % 7)
    options = {"by": "wave", "columns": list(ITEMS), "outside": ["age"], **design}
    found = rw.groups(table.reset_index(), 2, person="who", **options)
    right = rw.groups(table, 2, paired=True, **options)
    assert found.paired
    assert_frame_equal(*(one.rotate("geomin").compare().tidy() for one in (found, right)))
    assert_frame_equal(found.ladder(), right.ladder())


def test_a_few_rows_with_no_person_of_their_own_are_dropped_and_many_are_refused():
    table = LONG.reset_index().astype({"who": float})
    table.loc[[0, 1], "who"] = np.nan, 2
    with pytest.warns(rw.DataWarning, match="Dropped 3 of 600 rows whose person"):
        found = rw.groups(table, 2, by="wave", person="who")
    assert [one.n_obs for one in found.fits.values()] == [297, 300]
    with pytest.raises(rw.InputError, match="300 of the 300 rows of group 1"):
        rw.groups(table.assign(who=table.index % 9), 2, by="wave", person="who")


@pytest.mark.parametrize("reference", [None, HOSTILE[1]])
def test_the_chart_of_latent_means_has_the_other_groups_intervals(reference):
    only = dict(enumerate(HOSTILE[:3], 1))
    groups = rw.groups(SURVEY, 2, by="gender", only=only, equal="intercepts", reference=reference)
    solution, columns = groups.rotate("geomin"), ["estimate", "lower", "upper"]
    table = solution.pooled.tidy(0.9, blocks=["means"])
    table = table[table["row"] != (reference or HOSTILE[0])]
    assert len(table) == 4
    chart = rw.charts.latent_means(solution, level=0.9)
    np.testing.assert_array_equal(chart.data[columns], table[columns])
    with pytest.raises(rw.InputError, match="no latent means"):
        rw.charts.latent_means(rw.groups(SURVEY, 2, by="gender", only=only).rotate("geomin"))
