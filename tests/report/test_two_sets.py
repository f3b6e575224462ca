"""The summary, the tables and the methods paragraph of two sets of variables."""

import io

import numpy as np
import pytest

import rotwidgets as rw
from rotwidgets.report.apa import cell
from tests.support.plots import SPECIES, fitted, plots


def said(text):
    return " ".join(text.split())


def test_the_summary_leads_with_the_shares_and_the_tests():
    fit = fitted()
    values, model = fit.statistics, fit.test().iloc[0]
    setting, lead, terms, variates, *_ = fit.summary().parts
    assert "3 predictors (in 5 columns) and 6 responses" in setting
    assert "height was partialled out" in setting
    assert "reference level was “clay” for soil" in setting
    assert f"adjusted R² = {cell(values['adjusted_redundancy'], 3)}" in lead
    assert f"F(5, 113) = {model['statistic']:.2f}, p = .001" in lead
    assert terms[1].index.tolist() == ["soil", "water", "slope"]
    assert variates[1]["F"].tolist() == [f"{f:.2f}" for f in fit.test("variate")["statistic"]]
    assert fit.rotate("varimax").summary().parts[1] == lead


@pytest.mark.parametrize("rotation", ["none", "varimax", "quartimin"])
def test_the_apa_table_has_both_sets_and_redundancies_that_add_up(rotation):
    fit = fitted()
    solution = fit.rotate(rotation)
    cells = solution.table(style="apa", se=False, digits=5).to_frame()
    shares = cells.loc["Redundancy"].astype(float)
    assert shares.iloc[:2].sum() == pytest.approx(fit.statistics["redundancy"], abs=2e-6)
    np.testing.assert_allclose(
        cells.loc[SPECIES].iloc[:, :2].astype(float), solution.cross_loadings, atol=1e-5
    )
    variances = plots()[SPECIES].var()
    explained = cells.loc[SPECIES, "Explained"].astype(float) @ variances / variances.sum()
    assert explained == pytest.approx(shares["Explained"], abs=1e-5)
    assert not cells.index.str.contains("Alpha|Omega").any()


def test_a_canonical_table_has_the_responses_own_loadings_and_both_redundancies():
    solution = fitted(model=rw.cca, standardize=True).rotate("varimax")
    text = said(repr(solution.table(style="apa")))
    assert "Responses: loadings on their own variates" in text
    assert f"explain {solution.fit.statistics['total_x_redundancy']:.1%} of the predictors'" in text
    assert {"r", "Wilks's Λ", "Redundancy of x"} < set(
        solution.fit.test("variate").table().to_frame()
    )


@pytest.mark.parametrize(
    ("design", "words"),
    [
        (
            {},
            "999 permutations of the reduced model's residuals (Freedman & Lane, 1983), with seed",
        ),
        ({"strata": "unit"}, "; within the strata, F(5, 84) = "),
        ({"cluster": "unit"}, "sign flips of the reduced model's residuals, cluster by cluster"),
    ],
)
def test_the_methods_paragraph_says_what_was_done(design, words):
    text = (
        fitted(plots(seed=1).assign(unit=np.arange(120) % 30), **design).rotate("varimax").methods()
    )
    assert words in text
    assert "with only the predictors standardized" in text
    assert "Given all the others, soil and water added significantly." in text
    assert "Peres-Neto, P. R." in text


def test_a_matrix_is_reported_without_a_permutation_test():
    matrix = plots().drop(columns="soil").corr()
    fit = rw.rda(matrix, ["water", "slope"], SPECIES, 1, given=["height"], n_obs=120)
    solution = fit.rotate("none")
    for text in (fit.summary(), solution.methods(), repr(solution.table(style="apa"))):
        assert "adjusted R²" in said(text)
        assert "permutation" not in text


def test_names_stay_text_in_every_format():
    rows = plots().rename(columns={"soil": "<b>&_%"})
    fit = fitted(rows, x=["<b>&_%", "water"])
    for table in (
        fit.test("term").table(),
        fit.partition({"<b>&_%": "<b>&_%", 2: "water"}).table(),
    ):
        assert "&lt;b&gt;&amp;_%" in table.to_html()
        assert r"\&\_\%" in table.to_latex()
        table.to_docx(file := io.BytesIO())
        assert file.getvalue().startswith(b"PK")
