"""The explorer on a redundancy analysis with a nominal predictor and a covariate."""

import pytest

import rotwidgets as rw
from rotwidgets._errors import quiet
from tests.support.peers import assert_close
from tests.support.plots import PREDICTORS, SPECIES, fitted, plots
from tests.widgets.examples import download, tabs, word_tables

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
