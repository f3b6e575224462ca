"""Tables in LaTeX compile and fit the page, whatever their names and their size."""

import re
import shutil
import subprocess

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rotwidgets as rw
from rotwidgets.report.latex_text import escaped, unknown
from tests.widgets.examples import battery, bfi_fit, physical_fit, worded_sample

pytestmark = pytest.mark.filterwarnings("ignore:The normal-theory standard errors")

SIGNS = ["α χ²", "x ≥ 3", "x − y", "a\x07b", "Âge\u00a0? «ą»", "“a” – b", "άγχος", "a_" * 40]
BIG_FIVE = ["Neuroticism", "Extraversion", "Conscientiousness", "Agreeableness", "Openness"]


def solved(data, n_factors):
    return rw.efa(data, n_factors).rotate("quartimin")


def compiled(body, folder, size=10):
    """Return pdflatex's complaints about a document with only the three packages."""
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed.")
    start = rf"\documentclass[{size}pt]{{article}}\usepackage{{booktabs,longtable,xcolor}}"
    start += r"\begin{document}"
    (folder / "t.tex").write_text(f"{start}\n{body}\n\\end{{document}}", "utf-8")
    command = ["pdflatex", "-interaction=batchmode", "-draftmode", "t.tex"]
    subprocess.run(command, cwd=folder, capture_output=True, check=False)
    log = (folder / "t.log").read_text(errors="replace")
    return re.findall(r"(?m)^!.*|Overfull.*|Float too large.*|Missing character.*", log)


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("α≥3", r"{\ensuremath{\alpha}}{\ensuremath{\geq}}3"),
        ("e\u0301 é ï ệ", r"{\'{e}} {\'{e}} {\"{\i}} {\d{\^{e}}}"),
        ("a\x07b\u200cc", "a bc"),
        ("1--2", r"1-\kern0pt-2"),
        ("ﬁ", "fi"),
        ("می\u200cخواهم", "می\u200cخواهم"),
    ],
)
def test_text_is_spelled_for_pdflatex_or_left_alone(text, code):
    assert escaped(text) == code


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.text())
def test_any_text_is_one_inert_line(text):
    code = escaped(text)
    bare = re.sub(
        r"\\[^a-zA-Z]|\$[^$]*\$|\\ensuremath\{[_^]", lambda m: "{" * ("{" in m[0][2:]), code
    )
    assert not set(bare) & set("%&#_$\n\r\x00")
    assert code.isascii() or unknown(text) or "setmainfont" in code


def test_a_small_table_stays_plain():
    lines = physical_fit().rotate("quartimin").table().to_latex().splitlines()
    assert lines[:5] == [
        r"\begin{table}",
        r"\centering",
        r"\begin{tabular}{lrrr}",
        r"\toprule",
        r" & F1 & F2 & Communality \\",
    ]


def test_other_scripts_stay_with_a_comment_and_a_warning():
    table = solved(battery(6, 2, names=["тревога", *"bcdef"]), 2).table()
    with pytest.warns(rw.DataWarning, match="xelatex or lualatex"):
        code = table.to_latex()
    assert code.startswith("% pdflatex cannot set some letters in this table ('т', ")
    assert "\nтревога & " in code


def test_a_table_in_several_parts_has_every_cell_once_and_one_caption():
    table = solved(battery(75, 15), 15).table(small="show")
    code = table.to_latex(caption="Loadings", label="tab:a")
    assert code.count(r"\begin{longtable}") > 1
    assert [code.count(word) for word in (r"\caption", r"\label", "Note.")] == [1, 1, 1]
    found = {}
    for line in code.replace("$-$", "-").splitlines():
        name, *cells = re.sub(r"\\ragged(left|right) | \\tabularnewline.*", "", line).split(" & ")
        found.setdefault(name, []).extend(cells)
    for name, row in table.to_frame().iloc[:75].iterrows():
        assert found[name] == row.tolist()


def test_long_names_of_factors_move_to_the_note_to_keep_one_table():
    code = bfi_fit().rotate("quartimin").arrange(names=BIG_FIVE).table().to_latex()
    assert code.count(r"\begin{longtable}") == 1
    assert "Factor 1 = Neuroticism; 2 = Extraversion; 3 = Conscientiousness;" in code
    assert "Correlation with 5 & " in code


@pytest.mark.sweep
@pytest.mark.parametrize("size", [10, 11, 12])
def test_tables_compile_and_fit_the_page(size, tmp_path):
    large = solved(worded_sample(64, 8), 8)
    tables = [
        physical_fit().rotate("quartimin").table(),
        solved(battery(8, 2, names=SIGNS), 2).arrange(names=["λ₁", "50% & up"]).table(),
        bfi_fit().rotate("quartimin").arrange(names=BIG_FIVE).table(digits=3),
        solved(worded_sample(), 3).table(labels=True),
        large.table(labels=True, sort=True),
        large.table(se=False, small="hide"),
        solved(battery(75, 15), 15).table(),
    ]
    body = "\n".join(table.to_latex(caption="β ≠ 0") for table in tables)
    assert compiled(body, tmp_path, size) == []


def test_every_letter_that_is_not_warned_of_compiles(tmp_path):
    letters = [letter for letter in map(chr, range(0x3100)) if not unknown(letter)]
    assert set("äßłøœșώ≤≈→€…") < set(letters)
    assert compiled("\n\n".join(escaped(f"a{letter} b") for letter in letters), tmp_path) == []


@pytest.mark.parametrize("names", [["a_b", "50% $x$", "α 2"], BIG_FIVE[:3]])
@pytest.mark.parametrize("labels", [False, True])
def test_the_table_of_a_multiverse_compiles_too(names, labels, tmp_path):
    many = rw.multiverse(solved(worded_sample(), 3).arrange(names=names), {"R & D": "varimax"})
    code = many.table(labels=labels).to_latex()
    assert escaped(names[0]) in code
    assert "h^2" not in code
    assert compiled(code, tmp_path) == []
