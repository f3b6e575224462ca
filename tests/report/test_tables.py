"""Salience, tables for papers, and users' text in them."""

import numpy as np
import pytest
from scipy import stats

import rotwidgets as rw
from tests.support.examples import nine_tests

SOLUTION = rw.efa(rw.datasets.tests24(), 4).rotate("quartimin")


def test_salience_is_a_one_sided_test_against_the_cutoff():
    table = SOLUTION.with_intervals("standard").salience(0.35, "none")
    expected = stats.norm.sf((SOLUTION.loadings.abs() - 0.35) / SOLUTION.se.loadings).ravel("F")
    np.testing.assert_allclose(table["p_adjusted"], expected)
    assert table["salient"].tolist() == (expected < 0.05).tolist()
    assert table["doubtful"].tolist() == ((expected >= 0.05) & (expected < 0.5)).tolist()
    assert table["doubtful"].any()


def test_bonferroni_and_holm_adjust_over_all_loadings():
    bonferroni, holm = SOLUTION.salience(), SOLUTION.salience(adjust="holm").sort_values("p_value")
    np.testing.assert_allclose(bonferroni["p_adjusted"], np.minimum(96 * bonferroni["p_value"], 1))
    n_rejected = next(k for k, p in enumerate(holm["p_value"]) if p >= 0.05 / (96 - k))
    assert holm["salient"].tolist() == [True] * n_rejected + [False] * (96 - n_rejected)


def test_a_table_is_in_input_order_or_grouped_by_main_factor():
    assert list(SOLUTION.table().to_frame().index[:24]) == list(SOLUTION.loadings.index)
    sizes = SOLUTION.loadings.abs().loc[SOLUTION.table(sort=True).to_frame().index[:24]]
    assert sizes.idxmax(axis=1).is_monotonic_increasing
    assert sizes.max(axis=1).groupby(sizes.idxmax(axis=1)).is_monotonic_decreasing.all()


def test_small_loadings_are_dimmed_hidden_or_shown():
    n_small = int((SOLUTION.loadings.abs() < 0.4).to_numpy().sum())
    dimmed = SOLUTION.table(threshold=0.4)
    assert dimmed.to_html().count("opacity") == dimmed.to_latex().count("textcolor") == n_small
    hidden = SOLUTION.table(threshold=0.4, small="hide").to_frame()
    assert (hidden.iloc[:24] == "").to_numpy().sum() == n_small
    shown = SOLUTION.table(small="show", se=False, digits=3)
    assert "opacity" not in shown.to_html()
    np.testing.assert_allclose(
        shown.to_frame().iloc[:24, :4].astype(float), SOLUTION.loadings, atol=5e-4
    )
    assert shown.to_frame().loc["Correlation with F3", "F2"] == f"{SOLUTION.phi.iloc[2, 1]:.3f}"


@pytest.mark.filterwarnings("ignore::rotwidgets.RotwidgetsWarning")
def test_users_text_stays_text():
    hostile = ["<script>x</script>", r"\input{a} & 5% $_#^~", "[1]", *"defghi"]
    rows = nine_tests().set_axis(hostile, axis=1)
    rows.iloc[:, 0] = rows.iloc[:, 1:].sum(axis=1) + rows.iloc[:, 0] / 50  # A warning names it too.
    fit = rw.efa(rows, 2)
    solution = fit.rotate("quartimin").arrange(names=["<b>one", "a_b"])
    assert fit.heywood == hostile[:1]
    pair = rw.compare(solution, fit.rotate("varimax"))
    for page in (fit, solution, pair, solution.table()):
        assert "<script>" not in page._repr_html_()
        assert "<b>one" not in page._repr_html_()
        assert "&lt;script&gt;" in page._repr_html_()
    latex = solution.table().to_latex()
    assert r"\textbackslash{}input\{a\} \& 5\% \$\_\#\textasciicircum{}\textasciitilde{} &" in latex
    assert "\n{[}1{]} &" in latex
    assert r"a\_b" in latex


def test_the_note_states_the_method_and_cross_loadings_are_included():
    names = nine_tests().columns
    solution = rw.rda(nine_tests(), names[::2], names[1::2], 2, se="ij").rotate("quartimin")
    table = solution.table(se=True)
    assert "from Pearson correlations, N = 301" in table.to_html()
    assert "infinitesimal jackknife" in table.to_html()
    cell = f"{solution.cross_loadings.iloc[0, 0]:.2f} ({solution.se.cross_loadings.iloc[0, 0]:.2f})"
    assert table.to_frame().loc[f"Cross-loading of {names[1]}", "F1"] == cell


def test_the_note_says_how_gaps_were_handled_and_gives_no_advice_on_options():
    rows = nine_tests().mask(np.eye(301, 9, dtype=bool))
    kept = rw.efa(rows, 3, missing="pairwise").rotate("varimax").table()
    assert "9 missing values, handled pairwise." in kept.to_html()
    with pytest.warns(rw.DataWarning):
        latex = (
            rw.efa(rows, 3, missing="listwise")
            .rotate("varimax")
            .table()
            .to_latex(caption="5%", label="tab:a_b")
        )
    assert "which leaves N = 292." in latex
    assert "missing=" not in latex
    assert "\\caption{5\\%}\n\\label{tab:a_b}\n" in latex
