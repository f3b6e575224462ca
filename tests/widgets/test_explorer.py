"""The explorer's controls, worked through their traits."""

import numpy as np
import pandas as pd
import pytest

import rotwidgets as rw
from rotwidgets._errors import quiet
from rotwidgets.widgets.runtime import still as _still
from tests.widgets.examples import (
    battery,
    physical_fit,
    press,
    redundancy_fit,
    tabs,
    text_of,
    upload,
)


def shown_options(explorer):
    shown = list(_still.on_show(explorer._sidebar.drawers.drawers["Settings"].children[0]))
    return [name for name, control in explorer._modelling.options.items() if control in shown]


def errors_of_views(explorer):
    for name in tabs(explorer):
        explorer.view = name
        yield explorer._views[name].error


def test_it_opens_on_the_fit_it_was_given():
    fit = physical_fit()
    explorer = rw.explore(fit)
    expected = rw.compare(fit.rotate("varimax"), fit.rotate("quartimin"))
    assert explorer.fit is fit
    pd.testing.assert_frame_equal(explorer.comparison.tidy(), expected.tidy())
    explorer.view = "equivalence"
    assert expected.verdict() in text_of(explorer)
    assert shown_options(explorer) == ["method", "standardize", "se"]
    assert explorer._modelling.options["se"].values == ["misfit", "information", "observed", "none"]
    assert "redundancy" not in tabs(explorer)


def test_a_comparison_brings_its_rotations():
    fit = redundancy_fit()
    explorer = rw.explore(rw.compare(fit.rotate("geomin"), fit.rotate("promax")), view="redundancy")
    assert (explorer.first.name, explorer.second.name) == ("geomin", "promax")
    assert f"{fit.redundancy.iloc[0]:.3f}" in text_of(explorer)
    assert "method" not in shown_options(explorer)


def test_a_rotation_never_refits_and_hidden_views_are_not_computed(monkeypatch):
    explorer, drawn, seen = rw.explore(physical_fit()), [], []
    fit, first = explorer.fit, explorer.comparison.first
    explorer.view = "differences"
    for name, view in explorer._views.items():
        monkeypatch.setattr(view, "_draw", lambda _, name=name: drawn.append(name) or ())
    explorer.observe(lambda change: seen.append(change.new.second.rotation.name), "comparison")
    explorer._sidebar.pickers.children[1]._criterion.value = "geomin"
    assert (drawn, seen) == (["differences"], ["geomin"])
    assert explorer.fit is fit
    assert explorer.comparison.first is first
    explorer.view = "loadings"
    explorer.view = "differences"
    assert drawn == ["differences", "loadings"]


def test_an_error_is_shown_and_the_last_good_view_stays():
    explorer = rw.explore(physical_fit())
    before = explorer.comparison
    explorer._modelling.count.value = 7
    assert "too many" in explorer.error
    assert explorer.error in text_of(explorer)
    assert explorer.comparison is before
    assert "n_factors=2" in explorer.code
    explorer._modelling.count.value = 2
    assert explorer.error == ""
    explorer.second = "bifactor"
    assert text_of(explorer).count("at least 3 factors") == 1
    assert explorer.comparison.second.rotation.name == "quartimin"


def test_a_refit_that_fails_leaves_the_controls_as_they_were():
    explorer = rw.explore(physical_fit(method="uls"))
    with pytest.raises(rw.InputError, match="Did you mean 'ml'"):
        explorer.refit(method="mle", n_factors=3)
    explorer.refit(standardize=False)
    assert (explorer.fit.settings["method"], explorer.fit.n_factors) == ("uls", 2)
    explorer.analysis.fit = redundancy_fit()
    explorer._modelling.count.value = 3
    assert (explorer.fit.model, explorer.fit.n_factors) == ("rda", 3)


def test_a_count_that_was_refused_does_not_come_back_with_the_next_tick():
    explorer = rw.explore(battery(9, 3), 3)
    with pytest.raises(rw.InputError, match="too many"):
        explorer.refit(n_factors=8)
    explorer._modelling.variables.value = list(range(8))
    assert (explorer.error, explorer.fit.n_factors, len(explorer.fit.variables)) == ("", 3, 8)


def test_warnings_are_shown_and_not_issued():
    explorer = rw.explore(rw.datasets.bfi(), missing="listwise")
    assert (len(explorer.fit.variables), explorer.fit.n_factors) == (25, 5)
    assert explorer.fit.warnings[0].partition(" To keep")[0] in text_of(explorer)
    press(explorer, "3 columns left out")
    assert "'gender', 'education', 'age'" in text_of(explorer)


def test_options_follow_each_other_and_come_back():
    explorer = rw.explore(rw.datasets.bfi().iloc[:400, :10], 2)
    options, before = explorer._modelling.options, explorer.comparison.tidy()
    assert shown_options(explorer) == ["ordinal", "missing", "method", "standardize", "se"]
    options["ordinal"].value = True
    assert [explorer.fit.settings[name] for name in ("method", "se")] == ["uls", "ij"]
    assert options["missing"].values == ["listwise", "pairwise"]
    options["ordinal"].value = False
    pd.testing.assert_frame_equal(explorer.comparison.tidy(), before)
    options["missing"].value = "two-stage"
    assert (explorer.fit.n_obs, explorer.fit.settings["se"]) == (400, "ij")
    options["n_boot"].value, options["missing"].value, options["se"].value = (
        20,
        "listwise",
        "bootstrap",
    )
    assert "n_boot" in shown_options(explorer)
    assert explorer.fit.settings["n_boot"] == 20


def test_variables_and_models_can_be_changed():
    explorer = rw.explore(battery(9, 3).assign(id=range(600), note="text"))
    modelling = explorer._modelling
    assert (explorer.fit.n_factors, len(explorer.fit.variables)) == (3, 9)
    explorer.view = "data"
    assert "'id', 'note'" in text_of(explorer)
    explorer.refit(model="rda")
    assert explorer.fit.settings["y"] == ("item7", "item8", "item9")
    modelling.responses.value = [0, 6, 7, 8]
    assert explorer.fit.settings["x"] == ("item2", "item3", "item4", "item5", "item6")
    modelling.model.value = "pca"
    assert (explorer.fit.model, len(explorer.fit.variables)) == ("pca", 9)
    modelling.variables.value = []
    assert "Tick at least" in explorer.error


def test_views_that_cannot_apply_are_withdrawn():
    explorer = rw.explore(physical_fit(), view="correlations")
    explorer.refit(se="none")
    assert explorer.view == "loadings"
    always = ["items", "retention", "fit", "loadings", "reliability", "diagram", "drop"]
    left = ["outside", "differences", "multiverse", "axes", "path", "confirm", "optima", "report"]
    assert tabs(explorer) == always + left
    assert not any(errors_of_views(explorer))
    explorer.refit(se="information", n_factors=1)
    assert tabs(explorer) == [
        *always,
        "outside",
        "correlations",
        "stability",
        "confirm",
        "errors",
        "monte-carlo",
        "report",
    ]
    assert not any(errors_of_views(explorer))
    with pytest.raises(rw.InputError, match="One factor"):
        explorer.view = "axes"


def test_with_nothing_it_offers_examples_and_takes_a_file():
    explorer = rw.explore()
    assert explorer.fit is None
    explorer._sources.example.value = "tests24"
    assert (explorer.fit.n_obs, explorer.fit.n_factors) == (145, 4)
    matrix = rw.datasets.physical8().to_frame()
    upload(explorer, "matrix.csv", matrix.to_csv().encode())
    assert "n_obs" in explorer.error
    assert explorer.fit.n_obs == 145
    explorer._sources.options["n_obs"].value = "305"
    assert explorer.error == ""
    np.testing.assert_allclose(explorer.fit.matrix, matrix)
    upload(explorer, "empty.csv", b"")
    assert explorer.error
    assert explorer.fit.n_obs == 305


def test_an_upload_takes_missing_value_codes():
    data, explorer = battery(6, 2).round(3), rw.explore()
    data.iloc[:5, 0] = -99
    upload(explorer, "survey.csv", data.to_csv(index=False).encode())
    explorer._sources.options["na_values"].value = "-99"
    with quiet():
        expected = rw.efa(data.replace(-99, np.nan), 2)
    np.testing.assert_allclose(explorer.fit.uniquenesses, expected.uniquenesses)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: rw.explore(physical_fit(), view="loading"), "Did you mean 'loadings'"),
        (lambda: rw.explore(physical_fit(), first="varimx"), "Did you mean 'varimax'"),
        (lambda: rw.explore(physical_fit(), level=95), "0.95"),
        (lambda: rw.explore(n_factors=2), "need data"),
        (
            lambda: rw.explore(rw.rotate([[0.5, 0.1], [0.4, 0.6], [0.1, 0.7]], "varimax")),
            "from_loadings",
        ),
        (lambda: rw.explore(battery(6, 2), metod="ml"), "Did you mean 'method'"),
        (lambda: rw.explore(physical_fit()).refit(se="ij"), "raw data"),
        (lambda: rw.explore().save("report.html"), "no result yet"),
    ],
)
def test_bad_arguments_are_refused_with_the_cure(call, words):
    with pytest.raises(rw.InputError, match=words):
        call()


@pytest.mark.parametrize("columns", [[0, 1, 2, 3, 5], list("abcdef")])
def test_columns_without_names_are_chosen_or_named_as_for_a_fit(columns, tmp_path):
    rows = rw.datasets.bfi().iloc[:300, 15:21].dropna().to_numpy(float)
    np.savetxt(tmp_path / "rows.csv", rows, fmt="%d", delimiter=",")
    for data in (rows, tmp_path / "rows.csv"):
        explorer, fit = rw.explore(data, 1, columns=columns), rw.efa(data, 1, columns=columns)
        pd.testing.assert_series_equal(explorer.fit.communalities, fit.communalities)
        made = {"data": rows}
        exec(explorer.code, made)
        pd.testing.assert_series_equal(made["fit"].communalities, fit.communalities)


def test_the_errors_on_offer_are_those_that_the_library_accepts():
    data = rw.datasets.bfi().iloc[:300, 15:21].dropna()
    fit = rw.efa(data, 2, missing="pairwise", se="information")
    explorer = rw.explore(fit, view="errors")
    assert explorer._modelling.options["se"].value == "information"
    assert explorer._views["errors"]._methods == ["information", "observed", "ij", "misfit"]


def test_data_start_with_robust_errors_and_a_paper_can_have_its_own_method():
    rows, printed = rw.explore(battery(6, 2), 2), rw.explore(rw.datasets.physical8())
    assert (rows.fit.settings["se"], printed.fit.settings["se"]) == ("ij", "misfit")
    printed._modelling.options["se"].value = "information"
    assert printed.fit.se.uniquenesses.equals(physical_fit(se="information").se.uniquenesses)
    printed.refit(se="robust")
    assert printed.fit.settings["se"] == printed._modelling.options["se"].value == "misfit"
    rows.refit(model="pca")
    assert rows.fit.settings["se"] == "ij"


def test_the_errors_view_always_has_room_for_the_robust_method():
    view = rw.widgets.ErrorsView(rw.efa(battery(6, 2), 2, se="misfit", n_boot=20))
    view.bootstrap = True
    assert view._methods == ["information", "ij", "misfit", "bootstrap"]
    assert "need raw data" not in text_of(view)
