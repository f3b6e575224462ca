"""Correlated residuals and outside variables, added by clicking."""

import sys

import numpy as np
import pandas as pd
import pytest

import rotwidgets as rw
from rotwidgets._errors import quiet
from tests.support.peers import assert_close
from tests.widgets.examples import HOSTILE, battery, buttons, press, tabs, text_of

ITEMS = battery(12, 3)
NOISE = np.random.default_rng(5).normal(size=(3, 600))
ITEMS[["item1", "item5"]] += 0.7 * NOISE[0, :, None]
PEOPLE = ITEMS.assign(
    age=40 + 3 * ITEMS["item2"] + 3 * ITEMS["item3"] + 40 * NOISE[1],
    site=np.where(ITEMS[["item9", "item10", "item11"]].sum(axis=1) + 9 * NOISE[2] > 0, "n", "s"),
    total=ITEMS.sum(axis=1),
    note=[f"remark {k}x" for k in range(600)],
)


def ran(explorer, data):
    made = {"data": data}
    with quiet():
        exec(explorer.code, made)
    return made


def free_the_first(explorer):
    """The buttons of all pairs have one label."""
    html = explorer.piece._pairs
    html.value = html.value.replace(">Free<", ">Free the first<", 1)
    press(explorer, "Free the first")


@pytest.mark.parametrize("names", [list(ITEMS), list(range(11, -1, -1)), HOSTILE])
def test_a_button_frees_the_best_pair_and_another_takes_it_back(names):
    data, pair = ITEMS.set_axis(names, axis=1), (names[0], names[4])
    explorer = rw.explore(data, 3, view="fit")
    best = rw.efa(data, 3).modification_indices().iloc[0]
    assert f"{best['statistic']:.1f}" in text_of(explorer)
    assert "<img" not in explorer.piece._pairs.value
    assert "the misfit is more than chance" in text_of(explorer)
    free_the_first(explorer)
    direct = rw.efa(data, 3, correlated=[pair])
    assert_close(explorer.fit.statistics, direct.statistics, 1e-10)
    assert_close(ran(explorer, data)["fit"].statistics, direct.statistics, 1e-10)
    assert f"{direct.residual_correlations.iloc[0]:.3f}" in text_of(explorer)
    press(explorer, "Take back")
    assert explorer.fit.specification.correlated is None


def test_pairs_and_outside_variables_wait_while_they_do_not_apply():
    wishes = {"correlated": [["item1", "item5"]], "outside": ["age"]}
    explorer = rw.explore(PEOPLE, 3, columns=list(ITEMS), view="fit", **wishes)

    def extensions():
        return explorer.fit.specification.correlated, explorer.fit.specification.outside

    explorer.refit(model="pca")
    assert extensions() == (None, None)
    assert "Free" not in buttons(explorer)
    assert "of the variance is explained" in text_of(explorer)
    explorer.refit(model="efa", columns=list(ITEMS)[1:])
    assert extensions() == (None, ("age",))
    with pytest.raises(rw.InputError, match="not among the variables"):
        explorer.refit(correlated=("item1", "item2"))
    explorer.refit(columns=[*ITEMS, "age"])
    assert extensions() == ((("item1", "item5"),), None)
    explorer._modelling.options["correlated"].value = False
    assert extensions() == (None, None)


def test_published_loadings_have_a_share_of_variance_and_no_test():
    loadings = rw.efa(ITEMS, 3).rotate("none").loadings
    view = rw.widgets.FitView(rw.from_loadings(loadings, n_obs=600))
    assert f"{(loadings**2).to_numpy().sum() / 12:.0%} of the variance" in text_of(view)


def tick(explorer, *names):
    boxes = explorer.piece._list
    boxes.value = [boxes.options.index(name) for name in names]


def test_ticked_columns_are_related_to_the_factors():
    explorer = rw.explore(PEOPLE, 3, columns=list(ITEMS), view="outside")
    findings = explorer._host.examined.findings
    assert explorer.piece._list.options == ["age", "site", "total"]
    assert "outside" not in findings(explorer._scene())
    tick(explorer, "age", "site")
    fit = rw.efa(PEOPLE, 3, columns=list(ITEMS), outside=["age", "site"])
    direct = fit.rotate("quartimin").align(explorer.comparison.second)
    both = rw.multiverse(fit, ["varimax", "quartimin"]).findings()
    for block in ("outside_correlations", "outcome_coefficients", "predictor_coefficients"):
        explorer.piece.block = block
        drawn, expected = explorer.piece._plot._picture.tables["rows"], direct.tidy(blocks=[block])
        assert_close(drawn[["estimate", "lower"]], expected[["estimate", "lower"]], 1e-6)
        n_firm = both[both["block"] == block]["conclusion"].isin(["positive", "negative"]).sum()
        assert f"under both rotations: {n_firm} of 6" in text_of(explorer)
    assert findings(explorer._scene())["outside"] is explorer.comparison.second
    made = ran(explorer, PEOPLE)
    pd.testing.assert_frame_equal(made["second"].tidy(), explorer.comparison.second.tidy())
    assert made["explorer"].piece._list.value == [0, 1]


def test_a_variable_that_is_refused_can_be_unticked():
    explorer = rw.explore(PEOPLE, 3, columns=list(ITEMS), view="outside")
    tick(explorer, "age", "total")
    assert "sum of the items. Untick it" in explorer.error
    explorer.second = "geomin"
    assert explorer.piece._list.value == [0, 2]
    tick(explorer, "age")
    assert (explorer.error, explorer.fit.specification.outside) == ("", ("age",))


@pytest.mark.parametrize("source", ["frame", "whole", "refit", "table", "file", "matrix"])
def test_a_fit_keeps_its_outside_variables_in_the_explorer_and_the_code(source, tmp_path):
    data, options = PEOPLE, {"columns": list(ITEMS), "outside": ["age", "site"]}
    if source == "file":
        PEOPLE.to_csv(data := tmp_path / "people.csv", index=False)
    elif source == "table":
        options["outside"] = (data := PEOPLE.assign(site=NOISE[2]))[["age", "site"]]
    elif source == "matrix":
        data, options = PEOPLE[[*ITEMS, "age"]].corr(), {"n_obs": 600, "outside": ["age"]}
    fit = rw.efa(data, 2, **options)
    fit = fit.refit(method="ml") if source == "refit" else fit
    explorer = rw.explore(fit, data=PEOPLE if source in ("whole", "refit") else None)
    explorer.view = "outside"
    explorer.refit(n_factors=3)
    direct = rw.efa(data, 3, **options).rotate("varimax").outside_correlations
    assert_close(explorer.comparison.first.outside_correlations, direct, 1e-8)
    assert_close(ran(explorer, data)["first"].outside_correlations, direct, 1e-8)


def test_every_view_opens_with_both():
    wishes = {"correlated": [("item1", "item5")], "outside": ["age", "site"]}
    explorer = rw.explore(PEOPLE, 3, columns=list(ITEMS), **wishes)
    for name in tabs(explorer):
        explorer.view = name
        assert (name, explorer.error, explorer.piece.error) == (name, "", "")
    explorer.view = "groups"
    explorer.piece.by = "site"
    assert explorer.piece.error == ""


def test_the_code_leaves_out_the_rows_that_were_dropped_for_an_outside_variable(monkeypatch):
    gappy = PEOPLE[[*ITEMS, "age"]].copy()
    gappy.loc[:99, "age"] = np.nan
    variables = {"gappy": gappy, "whole": gappy.dropna()}
    for name, value in variables.items():
        monkeypatch.setattr(sys.modules["__main__"], name, value, raising=False)
    explorer = rw.explore(rw.efa(variables["whole"], 3, outside=["age"]))
    exec(explorer.code, variables)
    assert_close(variables["first"].loadings, explorer.comparison.first.loadings, 1e-8)
