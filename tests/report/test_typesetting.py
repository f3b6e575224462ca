"""What messages state is set as a paper would print it, and tables take a rule for bold."""

import re

import pytest

import rotwidgets as rw
from rotwidgets._checks import listing
from rotwidgets.report.numbers import magnitude
from rotwidgets.report.typesetting import for_paper, runs


@pytest.mark.parametrize(
    ("fact", "printed"),
    [
        (f"Of {listing(['a', 'b', 'c'])}.", "Of a, b and c."),
        (f"In {listing('abcd', 2)}.", "In a, b and 2 more."),
        (listing(["I don't", 'say "no"', "a\nb"]), '“I don\'t”, “say "no"” and “a b”'),
        ("One variable's size is twice the others'.", "One variable's size is twice the others'."),
        ("A bound of 2.55e-05, for '1e-05'.", "A bound of 0.0000255, for 1e-05."),
        (f"Under {rw.Rotation('geomin').label}.", "Under oblique geomin (ε = 0.01)."),
        (rw.Rotation("varimax").label, "Kaiser-normalized orthogonal varimax"),
        (rw.Rotation("simplimax", n_zeros=9).label, "oblique simplimax (9 zeros)"),
    ],
)
def test_a_fact_loses_its_python(fact, printed):
    assert for_paper(fact) == printed


def test_a_tiny_size_has_no_exponent():
    assert list(map(magnitude, (2.56e-5, 0.05, 0.0, 1.234))) == ["0.000026", "0.05", "0", "1.23"]


def test_symbols_are_in_italics_and_hyphens_in_names_stay():
    pieces = runs("F1 on q-1 (d = -0.3), F(1, 9) = 2, p < .05")
    assert [text for text, is_italic in pieces if is_italic] == ["d", "F", "p"]
    assert "".join(text for text, _ in pieces).startswith("F1 on q-1 (d = −0.3)")


@pytest.mark.parametrize("style", ["plain", "apa"])
def test_a_table_can_have_salient_loadings_in_bold_and_any_level(style):
    solution = rw.efa(rw.datasets.tests24(), 4).rotate("quartimin")
    table = solution.table(style=style, bold="salient", adjust="none", level=0.9, confidence=True)
    n_salient = solution.salience(0.3, "none", 0.1)["salient"].sum()
    assert table.to_html().count("font-weight: bold") == n_salient
    assert "one-sided α = .10, no adjustment" in repr(table)
    limits = re.findall(r"-?\d?\.\d+", table.to_frame()["F1"].iloc[0])[1:]
    expected = solution.tidy(0.9).iloc[0][["lower", "upper"]].tolist()
    assert list(map(float, limits)) == pytest.approx(expected, abs=0.005)
    with pytest.raises(rw.InputError, match="bold"):
        solution.table(bold=True)
