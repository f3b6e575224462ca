"""The Word file reads as a paper, and tells of all that was examined and of nothing else."""

import io
import re

import docx
import numpy as np
import pandas as pd
import pytest

import rotwidgets as rw
from rotwidgets._errors import quiet
from rotwidgets.postestimation.two_sets import tests as two_set_tests
from rotwidgets.report import references
from rotwidgets.widgets.export import paper
from rotwidgets.widgets.state.examined import Confirmation, GroupsSeen
from tests.widgets.examples import (
    HOSTILE,
    battery,
    buttons,
    download,
    hostile_data,
    press,
    text_of,
    word_tables,
)

PUPILS = rw.datasets.holzinger_swineford().rename(columns=lambda name: name.split("_")[-1])
TESTS = ["visperc", "cubes", "lozenges", "paracomp", "sentcomp", "wordmean"]
TESTS += ["addition", "countdot", "sccaps"]
ROWS = PUPILS[[*TESTS, "school", "grade", "female"]]
SCALES = {"spatial": TESTS[:3], "verbal": TESTS[3:6], "speed": TESTS[6:]}
ANSWERS = rw.datasets.bfi().loc[:400, [f"{scale}{k}" for scale in "CN" for k in range(1, 6)]]
WORDS = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]


def _dropped():
    explorer = rw.explore(ROWS, 3, columns=TESTS)
    explorer.refit(columns=TESTS[:-1])
    return explorer


def _target():
    return rw.explore(ROWS, 3, columns=TESTS, second=rw.Rotation("target", target=SCALES))


STUDIES = {
    "missing codes": lambda: rw.explore(ANSWERS.fillna(-1).assign(id=range(401)), 2),
    "declared codes": lambda: rw.explore(rw.Sample(ANSWERS.fillna(-1), na_values=[-1]), 2),
    "words": lambda: rw.explore(
        ANSWERS.clip(upper=5).map(lambda k: "Don't know" if pd.isna(k) else WORDS[int(k) - 1]), 2
    ),
    "ordinal": lambda: rw.explore(ANSWERS, 2, ordinal=True, missing="listwise", second="geomin"),
    "design": lambda: rw.explore(
        ROWS.assign(w=1 + ROWS.index % 3, room=ROWS.index % 12),
        3,
        columns=TESTS,
        case_weights="w",
        cluster="room",
    ),
    "bootstrap": lambda: rw.explore(
        ROWS, 3, columns=TESTS, se="bootstrap", n_boot=40, second="promax"
    ),
    "pca": lambda: rw.explore(ROWS, 3, columns=TESTS, model="pca", standardize=False),
    "rda": lambda: rw.explore(ROWS, 2, x=["school", "grade", "female"], y=TESTS),
    "cca": lambda: rw.explore(ROWS, 2, model="cca", x=TESTS[:4], y=TESTS[4:]),
    "matrix": lambda: rw.explore(rw.datasets.physical8(), 2, second="oblimin"),
    "no errors": lambda: rw.explore(ROWS, 2, columns=TESTS, se="none"),
    "one factor": lambda: rw.explore(ROWS, 1, columns=TESTS[3:8]),
    "heywood": lambda: rw.explore(ROWS[:90], 5, columns=TESTS, second="geomin"),
    "dropped": _dropped,
    "target": _target,
    "residuals": lambda: rw.explore(ROWS, 2, columns=TESTS, correlated=[("addition", "countdot")]),
    "outside": lambda: rw.explore(ROWS, 3, columns=TESTS, outside=["school", "grade"]),
}


def see(explorer, **findings):
    """Record findings as if their views had been opened."""
    for view, finding in findings.items():
        explorer._host.examined.note(
            view.replace("_", "-"),
            explorer._scene(),
            lambda scene: scene.fit,
            lambda _, f=finding: f,
            True,
        )


def see_the_usual(explorer):
    scene = explorer._scene()
    fit, solution = scene.fit, scene.focused
    with quiet():
        see(explorer, outside=solution)
        if not fit.specification.responses:
            see(explorer, items=fit.diagnostics(), fit=fit, diagram=solution)
        if fit.n_factors > 1:
            see(explorer, equivalence=scene.comparison, axes=scene.comparison)
        if fit.has_errors:
            see(explorer, stability=solution.stability())


def see_the_rest(explorer):
    """For three factors of `TESTS`."""
    scene = explorer._scene()
    solution, sample = scene.focused, scene.fit.sample
    with quiet():
        parts = rw.groups(ROWS, 3, by="school", columns=TESTS)
        own = parts.rotate("quartimin").align(solution)
        equal = rw.groups(ROWS, 3, by="school", columns=TESTS, equal="intercepts")
        joint = equal.rotate("quartimin").align(solution)
        confirmed = rw.cfa(ROWS, SCALES)
        test = confirmed.fit.against_exploratory()
        see(
            explorer,
            retention=rw.retention(sample, n_reps=20),
            fit=rw.parallel_analysis(sample, n_reps=20),
            reliability=solution.schmid_leiman(),
            diagram=solution.schmid_leiman(),
            multiverse=rw.multiverse(solution),
            monte_carlo=rw.simulate(solution.with_intervals("standard"), n_reps=10),
            groups=GroupsSeen("school", parts, {3: 5}, own, own.compare(), parts.ladder(), joint),
            confirm=Confirmation(confirmed, "the same rows", False, False, test),
        )


@pytest.fixture
def unpainted(monkeypatch):
    """Drawing is most of the time that a file takes."""
    dot = paper.painted("png", [{"mark": "point", "data": {"values": [{}]}}])
    monkeypatch.setattr(paper, "painted", lambda kind, specs, **_: dot * len(specs))


def written(explorer):
    content = download(explorer, "paper.docx")
    assert content is not None, explorer.error
    return docx.Document(io.BytesIO(content))


def prose(document):
    return [one.text for one in document.paragraphs if one.style.name == "Body Text"]


FAULTS = {
    "Python's quotes": r"(?<!\w)['\"]|['\"](?=[,.:;)])",
    "an exponent": r"\de[-+]?\d",
    "a keyword": r"\w=|=\w|\b(gamma|kappa|epsilon|power|variant|agreement) = ",
    "snake case or a call": r"\w_\w|\w\(\)|\brw\.",
    "a rotation's label": r"\((oblique|orthogonal), ",
    "no number": r"\b(nan|NaN|inf|None of the None|True|False)\b|n/a",
    "a hyphen for a minus": r"[ (\[]-\.?\d",
    "advice": r"\b[Yy]our?\b|(^|\. )(Use|Try|Check|Choose|Give|Start from|See) ",
    "loose ends": r"  | [,;]| \.( |$)|\.\.|\(\)",
}


def check(document):
    body, paragraphs = " ".join(prose(document)), document.paragraphs
    listed = [one.text for one in paragraphs if one.style.name == "Bibliography"]
    said = "\n".join(one.text for one in paragraphs if one.style.name != "Bibliography")
    cells = [cell.text for table in document.tables for row in table.rows for cell in row.cells]
    for fault, pattern in FAULTS.items():
        for text in (*said.splitlines(), *cells):
            assert not re.search(pattern, text), (fault, text)
    headings = [one.text for one in paragraphs if one.style.name == "Heading 1"]
    assert headings == ["Method", "Results", "References"]
    for kind, count in (("Table", len(document.tables)), ("Figure", len(document.inline_shapes))):
        names = [f"{kind} {k + 1}" for k in range(count)]
        assert re.findall(rf"^{kind} \d+$", said, re.MULTILINE) == names != []
        assert list(dict.fromkeys(re.findall(rf"{kind} \d+", body))) == names
    works = references.works()
    cited = [works[one].replace("*", "") for one in works if one in said]
    assert cited == listed
    assert len(re.findall(r", (?:19|20)\d\d[;)]", said)) == sum(map(said.count, works))
    sentences = re.split(r"(?<!al)\. (?=[A-Z])", body)
    assert [one for one in sentences if sentences.count(one) > 1] == []
    notes = " ".join(one.text for one in paragraphs if one.text.startswith("Note."))
    assert [one for one in sentences if f" {one}." in notes] == []


@pytest.mark.parametrize("name", STUDIES)
def test_any_study_reads_as_a_paper(name, unpainted):
    explorer = STUDIES[name]()
    see_the_usual(explorer)
    check(written(explorer))
    explorer.close()


SUBJECTS = ["KMO", "arallel analysis", "scree plot", "ath diagram", "varimax", "multiverse"]
SUBJECTS += ["Stability", "simulated", "Pasteur", "invariance", "latent means", "onfirmatory"]
SUBJECTS += ["hierarchical", "Tucker's congruence"]


def test_it_tells_of_all_that_was_examined_and_of_nothing_else(unpainted):
    explorer = rw.explore(ROWS, 3, columns=TESTS)

    def told():
        text = "\n".join(one.text for one in written(explorer).paragraphs)
        return [one for one in SUBJECTS if one in text]

    assert told() == []
    see_the_usual(explorer)
    see_the_rest(explorer)
    assert told() == SUBJECTS
    check(document := written(explorer))
    assert "leaves out group 3 (n = 5)" in " ".join(prose(document))
    explorer.refit(columns=TESTS[:-1])
    assert told() == []
    assert "We left out sccaps after a first analysis." in prose(written(explorer))[0]


def test_criteria_are_told_only_for_the_items_that_they_were_seen_for(unpainted):
    explorer = rw.explore(ROWS, 3, columns=TESTS, view="retention")
    explorer.view = "report"
    assert "suggested" in text_of(explorer.piece)
    assert "suggested" in " ".join(prose(written(explorer)))
    explorer.refit(columns=TESTS[:-1])
    assert "suggested" not in text_of(explorer.piece)
    assert "suggested" not in " ".join(prose(written(explorer)))


def test_the_report_offers_the_topics_that_a_change_has_taken_out(unpainted):
    explorer = rw.explore(ROWS, 3, columns=TESTS, view="stability")
    for view in ("groups", "outside", "reliability", "errors", "retention", "report"):
        explorer.view = view
    assert buttons(explorer.piece) == {}
    explorer.refit(columns=TESTS[:-1])
    assert set(buttons(explorer.piece)) == {"Stability", "Six criteria"}
    press(explorer, "Stability")
    explorer.view = "report"
    assert set(buttons(explorer.piece)) == {"Six criteria"}
    assert "we judged stability" in " ".join(prose(written(explorer)))
    explorer._sources.example.value = "physical8"
    assert (explorer.view, buttons(explorer.piece)) == ("report", {})


def test_the_caveats_on_screen_reach_the_file(unpainted):
    explorer = rw.explore(ROWS, 3, columns=TESTS, correlated=[TESTS[:2]], view="fit")
    explorer.view = "confirm"
    explorer.view = "groups"
    view = explorer.piece
    view.by, view.display = "school", "invariance"
    view.free = {"intercepts": ["addition"]}
    readings = re.findall(r"(?:loadings|intercepts) (?:pass|may differ|differ \w*)", text_of(view))
    view.display = "means"
    agrees = "varimax agrees" in text_of(view)
    check(document := written(explorer))
    text = " ".join(prose(document))
    assert readings
    assert all(one.strip() in text for one in readings)
    assert ("varimax, the conclusions are the same" in text) == agrees
    assert ("varimax, the conclusions differ on" in text) != agrees
    assert text.count("We inspected the modification indices") == 2
    for words in ("chosen on the whole sample", "not adjusted for their number", "discriminant"):
        assert words in text


def test_groups_that_were_opened_reach_the_file(unpainted):
    explorer = rw.explore(ROWS, 3, columns=TESTS, view="groups")
    explorer.piece.by = "school"
    text = " ".join(prose(written(explorer)))
    assert all(f"{name} (n = {n})" in text for name, n in ROWS["school"].value_counts().items())
    assert "invariance" not in text
    explorer.piece.free = {"intercepts": ["addition"]}
    for display in ("differences", "invariance", "means"):
        explorer.piece.display = display
    explorer.view = "report"
    check(document := written(explorer))
    text = " ".join(prose(document))
    assert all(one in text for one in ("invariance", "intercepts of addition", "latent means of"))


@pytest.mark.parametrize(
    ("view", "words"),
    [
        ("items", "KMO"),
        ("fit", "Parallel analysis suggested 3 factors"),
        ("diagram", "is the path diagram"),
        ("differences", "whether the choice of rotation mattered"),
        ("multiverse", "multiverse of rotations"),
        ("stability", "we judged stability"),
        ("confirm", "A confirmatory model"),
    ],
)
def test_opening_a_view_adds_it_to_the_file(view, words, unpainted):
    explorer = rw.explore(ROWS, 3, columns=TESTS, first="none")
    assert words not in " ".join(prose(written(explorer)))
    explorer.view = view
    explorer.view = "loadings"
    check(document := written(explorer))
    assert words in " ".join(prose(document))


def test_a_filter_of_rows_is_told_in_the_file_and_the_preview(unpainted):
    sample = rw.Sample(ROWS, where={"school": ["Pasteur"]})
    explorer = rw.explore(sample, 3, columns=TESTS, view="report")
    check(document := written(explorer))
    for text in (prose(document)[0], text_of(explorer.piece)):
        assert re.search("156 of 301 cases[^.]*Pasteur", text)


def test_warnings_are_stated_once_and_without_their_advice(unpainted):
    explorer = STUDIES["heywood"]()
    text = "\n".join(one.text for one in written(explorer).paragraphs)
    assert explorer.fit.heywood
    assert explorer.comparison.second.undetermined
    assert text.count("Heywood case") == text.count("The sample does not determine") == 1


def test_a_redundancy_analysis_has_its_index_and_tests_run_once(unpainted, monkeypatch):
    asked, tests_of = [], two_set_tests.tests_of
    monkeypatch.setattr(
        two_set_tests, "tests_of", lambda *given: asked.extend(given[1]) or tests_of(*given)
    )
    explorer = STUDIES["rda"]()
    explorer.view = "report"
    text, (*_, terms, _) = word_tables(download(explorer, "paper.docx"))
    assert sorted(asked) == ["model", "term", "variate"]
    assert text.count(f"{explorer.fit.statistics['total_redundancy']:.1%} of the responses'") == 1
    assert "Triplot" in text
    assert "eliabilit" not in text
    p_values = [float(row[-1].removeprefix("< ")) for row in terms[1:]]
    np.testing.assert_allclose(p_values, explorer.fit.test("term")["p_value"], atol=5e-4)


def bold_loadings(explorer):
    rows = written(explorer).tables[0].rows
    factors = [cell.text for cell in rows[0].cells]
    return {
        (row.cells[0].text, name)
        for row in rows[1:]
        for name, cell in zip(factors, row.cells, strict=True)
        if cell.paragraphs[0].runs[0].bold
    }


@pytest.mark.parametrize(
    ("cutoff", "adjust", "level"),
    [(0.3, "bonferroni", 0.95), (0.2, "none", 0.8), (0.5, "holm", 0.99)],
)
def test_bold_is_salient_by_the_explorers_settings(cutoff, adjust, level, unpainted):
    explorer = rw.explore(ROWS, 3, columns=TESTS, level=level)
    explorer.analysis.cutoff, explorer.analysis.adjust = cutoff, adjust
    tests = explorer.comparison.second.salience(cutoff, adjust, 1 - level).query("salient")
    assert bold_loadings(explorer) == set(zip(tests["row"], tests["column"], strict=True))
    note = word_tables(download(explorer, "paper.docx"))[0].partition("in bold are salient")[2]
    assert f"above .{cutoff * 100:.0f} in size (one-sided α = .{100 - level * 100:02.0f}" in note


def test_without_standard_errors_bold_is_a_standardized_size_that_reaches_the_cutoff(unpainted):
    explorer = rw.explore(ROWS, 3, columns=TESTS, model="pca", standardize=False, se="none")
    sizes = explorer.comparison.second.loadings.div(ROWS[TESTS].std(), axis=0).abs().stack()
    assert bold_loadings(explorer) == set(sizes.index[sizes >= 0.3])


def test_the_tables_hold_the_solutions_numbers(unpainted):
    explorer = rw.explore(ROWS, 3, columns=TESTS)
    solution = explorer.comparison.second
    _, (loadings, *_, scales) = word_tables(download(explorer, "paper.docx"))
    for name, *cells, _ in loadings[1:10]:
        shown = [re.findall(r"-?\d?\.\d+", cell.replace("−", "-")) for cell in cells]
        expected = np.transpose([solution.loadings.loc[name], solution.se.loadings.loc[name]])
        np.testing.assert_allclose(np.array(shown, float), expected, atol=0.005)
    omegas = [float(row[2]) for row in scales[1:]]
    np.testing.assert_allclose(omegas, solution.reliability().omega, atol=0.005)


def test_figures_are_sharp_and_described_and_fit_the_page():
    explorer = rw.explore(battery(60, 4), 4, se="none")
    see(explorer, fit=explorer.fit)
    document = written(explorer)
    page = document.sections[0]
    assert len(document.inline_shapes) == 2
    for shape, about in zip(
        document.inline_shapes, document.element.xpath("//wp:docPr"), strict=True
    ):
        key = about.getparent().xpath(".//a:blip/@r:embed")[0]
        assert document.part.related_parts[key].image.px_width / shape.width.inches >= 300
        assert shape.width <= page.page_width - 2 * page.left_margin
        assert shape.height < page.page_height - 2 * page.top_margin
        assert about.get("descr").startswith(("Scree Plot", "Factor Loadings"))


def test_names_stay_text_in_the_file_and_the_preview(unpainted):
    explorer = rw.explore(hostile_data(), 3)
    explorer.analysis.arrange(names=["<b>&", "*a* _b_", "'c'"])
    see_the_usual(explorer)
    explorer.view = "report"
    text = " ".join(prose(written(explorer)))
    assert all(one in text for one in (*HOSTILE[:4], "<b>&", "*a* _b_", "'c'"))
    assert not re.search("<(img|/script|/svg|b>&)", explorer.piece._preview.value)


def test_the_view_has_the_files_text_and_code_that_runs(unpainted):
    explorer = rw.explore(ROWS, 3, columns=TESTS, view="retention")
    explorer.view = "report"
    shown = "".join(text_of(explorer.piece).split())
    assert shown.startswith("Thepapercoversthenumberoffactors,thesolutionandreliability,with")
    assert all("".join(one.split()) in shown for one in prose(written(explorer)))
    made = {"data": ROWS}
    with quiet():
        exec(explorer.code, made)
    assert "in bold are salient" in repr(made["table"])
