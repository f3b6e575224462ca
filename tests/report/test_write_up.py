"""APA tables, Word files, the methods paragraph and confirmatory syntax."""

import io
import re

import docx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rotwidgets as rw
from rotwidgets._errors import quiet
from rotwidgets.report import references
from rotwidgets.rotation.catalog import CATALOG
from tests.report.test_latex import compiled
from tests.support.designs import ANALYSES, DESIGN
from tests.support.examples import UNEVEN_LOADINGS, nine_tests, personality
from tests.widgets.examples import battery, hostile_data

ITEMS = personality().iloc[:, 5:20]


@pytest.fixture(scope="module")
def solution():
    sample = rw.Sample(ITEMS, labels={"C4": "Do things <half-way> & stop"})
    return rw.efa(sample, 3, se="robust").rotate("oblimin").arrange(names=["N", "E", "C"])


def in_word(table, **options):
    file = io.BytesIO()
    table.to_docx(file, **options)
    return docx.Document(file)


def numbers_in(text):
    return [float(one) for one in re.findall(r"-?\d*\.\d+", text.replace("−", "-"))]


def test_the_word_table_holds_the_solutions_numbers_with_main_loadings_in_bold(solution):
    document = in_word(solution.table(style="apa"), caption="My <title>", number=3)
    assert [one.text for one in document.paragraphs[:2]] == ["Table 3", "My <title>"]
    head, *rows = document.tables[0].rows
    assert [cell.text for cell in head.cells] == ["Variable", "N", "E", "C", "Communality"]
    assert rows[3].cells[0].text == "C4: Do things <half-way> & stop"
    for row, name in zip(rows, ITEMS, strict=False):
        for cell, factor in zip(row.cells[1:], "NEC", strict=False):
            expected = solution.loadings.loc[name, factor], solution.se.loadings.loc[name, factor]
            assert numbers_in(cell.text) == pytest.approx(expected, abs=0.005)
            assert not re.search(r"0\.|-", cell.text)
            is_main = solution.loadings.loc[name].abs().idxmax() == factor
            assert bool(cell.paragraphs[0].runs[0].bold) == is_main
    footer = {
        row.cells[0].text: [numbers_in(one.text) for one in row.cells[1:4]] for row in rows[15:]
    }
    reliability = solution.reliability()
    for name in ("omega", "alpha"):
        expected = np.column_stack([getattr(reliability, name), reliability.se[name]])
        np.testing.assert_allclose(footer[name.title()], expected, atol=0.005)
    assert footer["Correlation with C"][1][0] == pytest.approx(
        solution.phi.loc["C", "E"], abs=0.005
    )
    assert "sums of raw items" in document.paragraphs[-1].text


def test_apa_options(solution):
    raw = solution.table(style="apa", reliability="raw", se=False, digits=4, labels={}).to_frame()
    alphas = solution.reliability(items="raw").alpha
    assert list(raw.loc["Alpha"][:3].astype(float)) == list(alphas.round(4))
    assert "Wording" not in raw
    assert "Omega" not in solution.table(style="apa", reliability=False).to_frame().index
    covariances = rw.efa(ITEMS, 3, standardize=False, se="none").rotate("oblimin")
    frame = covariances.table(style="apa").to_frame()
    assert frame.iloc[0, 0].lstrip("-").startswith("0.")
    assert frame.loc["Omega", "F1"].startswith(".")


def tables_of(solution):
    return (
        solution.table(style="apa"),
        solution.reliability().table(),
        solution.schmid_leiman().table(),
    )


def test_names_stay_text_in_word_html_and_latex(tmp_path):
    data = hostile_data()
    with quiet():
        solution = rw.efa(data, 3).rotate("quartimin").arrange(names=["<b>&", "a_b $x$", "[-1]"])
        tables = tables_of(solution)
        plain = rw.efa(battery(12, 3, names=[f"{k} %#_&{{~" for k in range(12)]), 3).rotate(
            "quartimin"
        )
        body = "".join(
            one.to_latex() for one in tables_of(plain.align(solution.loadings.to_numpy()))
        )
    names = [row.cells[0].text for row in in_word(tables[0]).tables[0].rows[1:13]]
    assert names == [re.sub(r"[\x00-\x1f]", " ", str(name)) for name in data.columns]
    for table in tables:
        assert not re.search("<(script|img|b>)", table.to_html())
        assert "<b>&" in "".join(
            cell.text for row in in_word(table).tables[0].rows for cell in row.cells
        )
    assert r"\textbf{" in body
    assert compiled(body, tmp_path) == []


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("n_factors", "is_landscape", "n_parts"), [(3, False, 1), (9, True, 1), (20, True, 2)]
)
def test_a_wide_table_turns_the_page_and_then_splits(n_factors, is_landscape, n_parts):
    with quiet():
        solution = rw.efa(battery(4 * n_factors, n_factors), n_factors).rotate(
            "varimax", n_starts=1
        )
    document = in_word(solution.table(style="apa"))
    page = document.sections[0]
    assert (page.page_width > page.page_height, len(document.tables)) == (is_landscape, n_parts)
    for table in document.tables:
        assert (
            sum(one.width for one in table.columns) <= page.page_width - 2 * page.left_margin + 2e4
        )
    headings = [cell.text for table in document.tables for cell in table.rows[0].cells[1:]]
    assert headings == [*solution.loadings, "Communality"]


def test_a_file_that_cannot_be_written_is_refused(solution, tmp_path):
    table = solution.table()
    for path, words in [
        (tmp_path / "no" / "a.docx", "folder"),
        (tmp_path / "a.csv", "a.docx"),
        (3, "name"),
    ]:
        with pytest.raises(rw.InputError, match=words):
            table.to_docx(path)
    assert list(tmp_path.iterdir()) == []
    table.to_docx(tmp_path / "a.docx")
    assert len(docx.Document(tmp_path / "a.docx").tables[0].rows) == len(table.to_frame()) + 1


def test_the_methods_paragraph_states_the_choices():
    with quiet():
        data = rw.datasets.bfi().iloc[:700, 5:20]
        fit = rw.efa(data, 3, method="paf", se="bootstrap", missing="listwise", n_boot=30, rng=7)
        solution = fit.rotate("promax", power=3, variant="spss", n_starts=4, rng=2)
        others = (
            rw.retention(data, missing="listwise", n_reps=9),
            solution.reliability(items="raw"),
            solution.schmid_leiman(),
        )
    text = solution.methods(*others)
    for words in (
        f"Of 700 cases, we left out {700 - fit.n_obs} for missing values",
        "3 factors by principal axis factoring",
        "with a power of 3 and with Kaiser normalization (Kaiser, 1958), as in SPSS",
        "4 starts (seed 2)",
        "30 bootstrap samples (Efron & Tibshirani, 1993), drawn with seed 7",
        f"χ²(63) = {fit.statistics['chi_square']:.2f}",
        "9 permutations",
        "sums of raw items",
        "by unweighted least squares, and the loadings were parted",
        f"rotwidgets {rw.__version__}",
    ):
        assert words in text.splitlines()[0]
    assert "<i>Psychometrika, 16</i>" in text.to_html()
    with pytest.raises(rw.InputError, match="another solution"):
        fit.rotate("varimax").methods(others[2])
    for other in (data.dropna().iloc[:, :9], data.dropna().iloc[1:]):
        with pytest.raises(rw.InputError, match="other data"):
            solution.methods(rw.retention(other, n_reps=2, max_factors=1))
    with pytest.raises(rw.InputError, match="nothing else"):
        solution.methods(fit)


@pytest.mark.parametrize("name", ANALYSES)
def test_every_analysis_is_written_up_and_each_citation_has_its_reference(name):
    data, fit = ANALYSES[name]
    with quiet():
        solution = fit(data, **DESIGN).rotate("geomin", n_starts=2)
        text, table = solution.methods(solution.reliability()), solution.table(style="apa")
    paragraph, _, *listed = text.split("\n\n")
    cited = [citation for citation in references.works() if citation in paragraph]
    assert [references.works()[one].replace("*", "") for one in cited] == listed
    assert "24 clusters in 3 strata" in paragraph
    assert not re.search(r"\bnan\b|n/a|None", paragraph + repr(table))


def test_every_rotation_has_a_source_that_is_listed():
    assert {name for name, entry in CATALOG.items() if not entry.source} == {"none", "principal"}
    cited = {one for entry in CATALOG.values() for one in (entry.source, entry.oblique_source)}
    assert cited - {None} <= references.works().keys()


def test_the_confirmatory_model_has_each_variable_on_its_main_factor(solution):
    assert solution.to_lavaan().splitlines()[1:] == [
        "N =~ N1 + N2 + N3 + N4 + N5",
        "E =~ E2 + E1 + E4 + E3 + E5",
        "C =~ C2 + C4 + C1 + C3 + C5",
    ]
    assert "E2 + E1 + E4 + E3 + E5 + N4" in solution.to_lavaan(cutoff=0.25)
    assert solution.to_lavaan(correlated=False).count("~~ 0*") == 3
    assert "  N BY N1* N2 N3 N4 N5;\n  N@1;" in solution.to_mplus()
    assert "WITH" not in solution.to_mplus()
    assert solution.fit.rotate("varimax").to_mplus().count("@0;") == 3


def test_a_general_factor_has_every_variable_and_no_correlation():
    lines = rw.efa(rw.datasets.tests24(), 4, se="none").rotate("bifactor").to_lavaan().splitlines()
    assert lines[1].count("+") == 23
    assert lines[-3:] == [f"F1 ~~ 0*F{k}" for k in (2, 3, 4)]


def test_the_syntax_follows_the_fits_data_and_design():
    data, fit = ANALYSES["mixed"]
    solution = fit(data, **DESIGN).rotate("quartimin")
    script, inputs = solution.to_lavaan(script=True), solution.to_mplus()
    for words in (
        'ordered = c("C1", "C4", "N1", "N3")',
        '"pairwise"',
        'cluster = "cluster"',
        'if (packageVersion("lavaan") < "0.7")\n  stop(',
        "leaves out the strata",
    ):
        assert words in script
    for words in (
        "CATEGORICAL = C1 C4 N1 N3;",
        "WLSMV",
        "TYPE = COMPLEX;",
        "STRATIFICATION = strata;",
    ):
        assert words in inputs


@pytest.mark.parametrize(
    ("labels", "step"), [([1, 2], 100), ([7, 250], 10_000), (["north", "south"], 100)]
)
def test_clusters_whose_labels_restart_in_each_stratum_stay_apart(labels, step):
    rows = np.arange(600)
    data = ITEMS[:600].assign(psu=np.take(labels, rows // 10 % 2), area=rows // 20)

    def solved(table):
        return rw.efa(table, 3, cluster="psu", strata="area", se="none").rotate("quartimin")

    solution = solved(data)
    script = solution.to_lavaan(script=True)
    assert 'colClasses = "character"' in script
    assert (
        'interaction(lapply(data[c("area", "psu")], tolower), drop = TRUE, sep = "\\r")' in script
    )
    assert 'data[["psu"]] <- as.integer(clusters)' in script
    assert "packageVersion" not in script
    assert f"\n  psu = area*{step} + psu;\nANALYSIS:" in solution.to_mplus()
    assert "DEFINE" not in solved(data.assign(psu=rows // 10)).to_mplus()


def test_lavaans_own_words_are_not_used_as_names():
    loadings = pd.DataFrame(UNEVEN_LOADINGS, ["efa", "intercept", "efa.", *"abcdef"])
    model = rw.rotate(loadings, "quartimin").to_lavaan()
    assert "# efa..1 stands for: efa\n# intercept. stands for: intercept\n" in model
    used = {name for line in model.splitlines() if "=~" in line for name in line.split()[2::2]}
    assert used == {"efa..1", "intercept.", "efa.", *"abcdef"}


def test_codes_for_missing_values_reach_the_syntax():
    sample = rw.Sample(rw.datasets.bfi().iloc[:500, 5:15].fillna(9), na_values=[9, "n/a"])
    solution = rw.efa(sample, 2, missing="pairwise").rotate("quartimin")
    assert "MISSING = ALL (-999, 9);" in solution.to_mplus()
    for words in ("%in% c(9), item] <- NA", "is.numeric", "not from 1 to 6"):
        assert words in solution.to_lavaan(script=True)


@pytest.mark.slow
@settings(max_examples=60)
@given(
    st.lists(
        st.text(min_size=1) | st.sampled_from(["a b", "a.b", "A_b", "by", "NA", "F1", "1"]),
        min_size=9,
        max_size=9,
        unique=True,
    )
)
def test_any_names_give_distinct_valid_ones_and_inert_comments(names):
    solution = rw.rotate(pd.DataFrame(UNEVEN_LOADINGS, names), "quartimin")
    lines = solution.to_lavaan().split("\n")[:-1]
    assert not set("".join(lines)) & set("'\"\\\r")
    used = re.split(r" =~ | \+ |\n", "\n".join(line for line in lines if not line.startswith("#")))
    assert len(set(used)) == len(used) == 12
    assert all(one[0].isalpha() and re.fullmatch(r"[\w.]+", one) and one != "NA" for one in used)
    inputs = solution.to_mplus()
    assert inputs.isascii()
    assert max(map(len, inputs.splitlines())) <= 90
    used = re.search(r"NAMES = ([^;]*);", inputs)[1].split() + re.findall(r"(\S+)@1", inputs)
    assert len({one.lower() for one in used} - {"by"}) == 12
    assert all(re.fullmatch(r"[A-Za-z]\w{0,7}", one) for one in used)


def test_the_script_finds_names_whatever_their_spaces_unless_only_those_tell_them_apart():
    def script(*names):
        fit = rw.efa(nine_tests().iloc[:, :3].set_axis(names, axis=1), 1, se="none")
        return fit.rotate("none").to_lavaan(script=True)

    tidied, kept = script("I am\ncalm ", " tense", "a  b"), script("a b", "a  b", "c")
    assert 'wanted <- c(\n  "I am calm", "tense", "a b"\n)' in tidied
    assert "names(data) <- trimws(" in tidied
    assert 'wanted <- c(\n  "a b", "a  b", "c"\n)' in kept
    assert "trimws" not in kept


def test_a_thin_factor_is_warned_of():
    solution = rw.rotate(UNEVEN_LOADINGS[:8], "quartimin")
    with pytest.warns(rw.InferenceWarning, match="fewer than three variables for 'F3'"):
        solution.to_mplus()
