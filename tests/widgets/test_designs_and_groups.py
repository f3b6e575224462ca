"""Weights, clusters and groups in the explorer."""

import io
import sys
from unittest import mock

import numpy as np
import pandas as pd
import pytest

import rotwidgets as rw
from rotwidgets._errors import quiet
from tests.support.designs import CLUSTERS, DESIGN, ITEMS, N_ROWS, NAMES, STRATA, WEIGHTS
from tests.widgets.examples import HOSTILE, download, tabs, text_of

w = rw.widgets
KINDS = np.array([HOSTILE[0], "b", "c"])[np.arange(N_ROWS) % 3]
TABLE = ITEMS.assign(weight=WEIGHTS, school=CLUSTERS, region=STRATA, kind=KINDS)


def choose(control, label):
    control.value = dict(control.options)[label]


def run(explorer, **variables):
    with mock.patch.multiple(sys.modules["__main__"], create=True, _unused=0, **variables), quiet():
        exec(explorer.code, variables)
    pd.testing.assert_frame_equal(variables["pair"].tidy(), explorer.comparison.tidy(), atol=1e-8)
    return variables


def test_a_design_is_chosen_by_its_columns_and_can_be_taken_away_again():
    explorer = rw.explore(TABLE, 2, columns=NAMES, se="information")
    controls = explorer._modelling.design
    assert [label for label, _ in controls["cluster"].options] == [
        "None",
        "school",
        "region",
        "kind",
    ]
    for option, label in zip(controls, ("weight", "school", "region"), strict=True):
        choose(controls[option], label)
    expected = rw.efa(ITEMS, 2, **DESIGN).rotate("varimax")
    pd.testing.assert_frame_equal(explorer.comparison.first.tidy(), expected.tidy())
    assert "N = 330 in 24 clusters, weighted" in text_of(explorer)
    assert explorer._modelling.options["se"].values == ["ij", "bootstrap", "none"]
    assert "cluster='school'" in explorer.code
    run(explorer, survey=TABLE)
    about = pd.read_excel(io.BytesIO(download(explorer, "a.xlsx"))).set_index("setting")["value"]
    assert about["strata"] == "region"
    choose(controls["strata"], "None")
    explorer.refit(case_weights=None, cluster=None)
    assert explorer.fit.settings["se"] == "information"
    assert "cluster" not in explorer.fit.settings


def test_a_design_column_is_never_ticked():
    explorer = rw.explore(
        TABLE.drop(columns="kind"), 2, columns=[*NAMES, "region"], strata="region"
    )
    assert explorer.fit.variables == tuple(NAMES)
    assert list(explorer._modelling.draft.spec.variables) == NAMES


@pytest.mark.slow
@pytest.mark.parametrize("by_name", [True, False])
def test_a_fit_brings_its_design_to_every_view_and_to_the_code(by_name):
    design = dict(zip(DESIGN, ("weight", "school", "region"), strict=True)) if by_name else DESIGN
    explorer = rw.explore(rw.efa(TABLE, 2, columns=NAMES, **design))
    explorer.refit(model="pca")
    assert explorer.fit.statistics["n_clusters"] == 24
    for view in tabs(explorer):
        explorer.view = view
        assert explorer._views[view].error == "", view
        run(explorer, survey=TABLE, mine=WEIGHTS)
    assert explorer._views["monte-carlo"].population == "rows"
    assert "Design effect" in text_of(explorer._views["fit"])
    assert "independent rows" in w.SampleSize(explorer).error


@pytest.mark.parametrize(
    "settings", [{"columns": NAMES, "cluster": "school"}, {"x": NAMES[::2], "y": NAMES[1::2]}]
)
def test_groups_are_chosen_by_a_column_and_the_code_gives_them(settings):
    explorer = rw.explore(TABLE, 2, view="groups", **settings)
    view = explorer._views["groups"]
    assert "Choose the column" in text_of(view)
    choose(view._by, "kind")
    view.agreement = 0.5
    view._display.value = "differences"
    choose(view._pair[0], "c")
    assert view.error == ""
    model = "rda" if "x" in settings else "efa"
    with quiet():
        groups = rw.groups(TABLE.drop(columns="weight"), 2, by="kind", model=model, **settings)
        expected = groups.rotate("quartimin", agreement=0.5)
    # The groups' factors are matched to those of all rows.
    own = next(iter(expected.solutions.values()))
    inner = own.loadings.to_numpy().T @ explorer.comparison.second.loadings.to_numpy()
    order = np.abs(inner).argmax(axis=0)
    expected = expected.arrange(order.tolist(), np.sign(inner[order, [0, 1]]).tolist())
    pd.testing.assert_frame_equal(view.solution.tidy(), expected.tidy())
    assert expected.compare("c", "b").verdict() in text_of(view)
    assert "<img" not in view._tables.value + view._words.value + view._caption.value
    names = run(explorer, survey=TABLE)
    pd.testing.assert_frame_equal(names["two_groups"].tidy(), expected.compare("c", "b").tidy())
    view.display = "loadings"
    assert ("Means are not tested" in text_of(view)) == (model == "rda")
    assert len(view._display.options) == (2 if model == "rda" else 4)


def test_a_group_that_cannot_be_fitted_is_named_and_no_old_result_stays():
    table = TABLE.assign(odd=np.where(TABLE.index < 4, "few", "many"))
    view = w.GroupsView(rw.efa(ITEMS, 2, se="robust"), data=table, by="kind")
    view.by = "odd"
    assert "No two of these groups have the 30 cases" in view.error
    view.only = ["few", "many"]
    assert "In group 'few' (N = 4)" in view.error
    assert view.solution is None
    assert "Do the rotated" not in text_of(view)
    assert "no other column" in text_of(w.GroupsView(view.analysis))
    assert "raw data" in w.GroupsView(rw.efa(rw.datasets.physical8(), 2)).error


def test_the_chart_has_every_groups_intervals_and_many_groups_become_ticks():
    with quiet():
        few, many = (rw.groups(ITEMS, 1, by=np.arange(N_ROWS) % n).rotate("none") for n in (3, 8))
    columns = ["estimate", "lower", "upper"]
    np.testing.assert_array_equal(
        rw.charts.groups(few).data[columns], few.tidy(blocks=["loadings"])[columns]
    )
    assert '"tick"' in rw.charts.groups(many).to_json()
    for chart in (rw.charts.loadings, rw.charts.differences, rw.charts.equivalence):
        assert "Second: 2" in chart(few.compare(0, 2)).to_json()
