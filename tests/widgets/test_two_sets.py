"""The explorer on a redundancy analysis with a nominal predictor and a covariate."""

import pandas as pd
import pytest

import rotwidgets as rw
from rotwidgets._errors import quiet
from tests.support.peers import assert_close
from tests.support.plots import PREDICTORS, SPECIES, fitted, plots, residuals
from tests.widgets.examples import download, tabs, text_of, word_tables

ROWS = plots(200).assign(site=["north", "south"] * 100)


@pytest.fixture
def explorer():
    opened = rw.explore(ROWS, x=PREDICTORS, y=SPECIES, given=["height"], standardize="x")
    yield opened
    opened.close()


def test_every_view_opens_and_its_code_repeats_the_fit(explorer):
    assert_close(explorer.fit.statistics, fitted(ROWS).statistics, 1e-12)
    for name in tabs(explorer):
        explorer.view = name
        assert explorer.error == explorer.piece.error == ""
        made = {"data": ROWS}
        with quiet():
            exec(explorer.code, made)
        assert_close(made["fit"].statistics, explorer.fit.statistics, 1e-12)


def test_the_word_file_has_the_redundancy_and_its_tests_and_no_reliability(explorer):
    text, tables = word_tables(download(explorer, "paper.docx"))
    assert "adjusted R²" in text
    assert "Reliability" not in text
    assert [row[0] for row in tables[-2]] == ["Predictor", *PREDICTORS]
    assert tables[-1][0][:3] == ["Variate", "Redundancy", "F"]


def test_one_nominal_predictor_allows_as_many_variates_as_it_has_contrasts():
    opened = rw.explore(ROWS, 5, x=["soil"], y=SPECIES)
    assert "too many" in opened.error
    opened.close()
    opened = rw.explore(ROWS, x=["soil"], y=SPECIES)
    assert opened.fit.n_factors == 2
    opened.close()


def test_a_fit_can_be_passed_in_and_split_into_groups():
    opened = rw.explore(fitted(ROWS), data=ROWS, view="groups")
    opened.piece.by = "site"
    assert opened.piece.error == ""
    assert opened.piece.solution.solutions["north"].loadings.index[0] == "soil: loam"
    opened.close()


def test_ratings_count_as_one_predictor_as_they_do_in_the_fit():
    grades = ["poor", "fair", "good", "fine"]
    rated = ROWS.assign(soil=pd.Categorical.from_codes(ROWS.index % 4, grades, ordered=True))
    opened = rw.explore(rated, 3, x=["soil"], y=SPECIES)
    opened._modelling.edit({"ordinal": ["soil"]})
    assert (opened.error, opened.fit.n_factors) == ("", 1)
    assert "triplot" not in tabs(opened)
    opened.close()


def test_covariates_and_the_units_of_the_responses_have_controls():
    opened = rw.explore(ROWS, x=[*PREDICTORS, "height"], y=SPECIES, view="redundancy")
    modelling = opened._modelling
    modelling.covariates.value = [list(ROWS).index("height")]
    modelling.options["own_units"].value = True
    direct = fitted(ROWS)
    assert_close(opened.fit.statistics, direct.statistics, 1e-12)
    share = f"{direct.statistics['adjusted_redundancy']:.1%}"
    assert f"explain {share} of the responses' variance (adjusted), p = .001." in text_of(opened)
    modelling.covariates.value = []
    modelling.options["own_units"].value = False
    plain = fitted(ROWS, given=None, standardize=True)
    assert_close(opened.fit.statistics, plain.statistics, 1e-12)
    opened.close()


@pytest.mark.parametrize("model", ["rda", "cca"])
def test_the_triplot_says_what_its_plane_explains(explorer, model):
    explorer.refit(model=model, n_factors=3)
    explorer.view = "triplot"
    explorer.piece.across, explorer.piece.up, explorer.piece.most = "F3", "F1", 2
    solution = explorer.comparison.second
    species, scores = ROWS[SPECIES], solution.scores()[["F3", "F1"]]
    share = 1 - residuals(species, scores).var(axis=0).sum() / species.var(ddof=0).sum()
    assert f"F3 and F1 explain {share:.1%}" in text_of(explorer)
    made = {"data": ROWS}
    exec(explorer.code, made)
    assert made["chart"].to_dict() == rw.charts.triplot(solution, ("F3", "F1"), most=2).to_dict()
