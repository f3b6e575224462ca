"""Items' wording in tables and summaries, and names that go out as they came in."""

import html
import re

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rotwidgets as rw
from tests.widgets.examples import worded_sample

SAMPLE = worded_sample()
FIT = rw.efa(SAMPLE, 3)
SOLUTION = FIT.rotate("quartimin")
PAIR = rw.compare(SOLUTION, FIT.rotate("varimax"))


def rows_of(page):
    """The text of each row's cells."""
    cell = r"(?s)<t[dh](?: [^>]*)?>(.*?)</t[dh]>"
    rows = re.findall(r"(?s)<tr.*?</tr>", page)
    return [list(map(html.unescape, re.findall(cell, row))) for row in rows]


def test_wording_is_shown_only_when_asked_for():
    plain = rw.efa(SAMPLE.to_frame().to_dict("series"), 3).rotate("quartimin")
    for labels in (False, True):
        assert plain.table(labels=labels).to_latex() == SOLUTION.table().to_latex()
        assert plain.table(labels=labels).to_html() == SOLUTION.table().to_html()
        assert plain.summary(labels=labels) == SOLUTION.summary()


def test_wording_stays_with_its_item_in_a_sorted_table():
    table = SOLUTION.table(sort=True, labels=True)
    frame = table.to_frame()
    assert frame["Wording"].to_dict() == {name: SAMPLE.labels.get(name, "") for name in frame.index}
    assert frame.iloc[:, 1:].equals(SOLUTION.table(sort=True).to_frame())
    assert rows_of(table.to_html())[1:] == [list(row) for row in frame.itertuples()]
    assert f"item1: {SAMPLE.labels['item1']}" in table.to_latex()
    assert re.search(rf"\nitem1 .*  {re.escape(SAMPLE.labels['item1'])}\n", repr(table))


@pytest.mark.parametrize("result", [FIT, SOLUTION, PAIR], ids=["fit", "solution", "comparison"])
def test_a_summary_gives_each_wording_in_full_in_its_row(result):
    summary = result.summary(labels=True)
    starts = [row[:2] for row in rows_of(summary.to_html())]
    for name, text in SAMPLE.labels.items():
        assert [name, text] in starts
        assert re.search(rf"(?m)^{name} .*\d\)  {re.escape(text)}$", summary)


def test_responses_have_their_wording_too():
    names = list(SAMPLE.columns)
    solution = rw.rda(SAMPLE, names[1::2], names[::2], 2).rotate("varimax")
    wording = solution.table(labels=True).to_frame()["Wording"]
    assert wording["Cross-loading of item1"] == SAMPLE.labels["item1"]
    assert SAMPLE.labels["item1"] in solution.summary(labels=True)


def test_a_codebook_of_ones_own_serves_results_without_a_sample():
    codebook = pd.Series({"item2": "Mine", "item3": None, "age": "Age in years"})
    loadings = FIT.rotate("none").loadings
    published = rw.from_loadings(loadings, n_obs=600).rotate("varimax")
    for solution in (SOLUTION, published, rw.rotate(loadings, "varimax")):
        wording = solution.table(labels=codebook).to_frame()["Wording"]
        assert wording[wording != ""].to_dict() == {"item2": "Mine"}


@pytest.mark.parametrize(
    ("labels", "words"),
    [("yes", "True, False or a dict"), ({"ITEM1": "a"}, "as its keys"), ({"item1": 3}, "as text")],
)
def test_bad_labels_are_refused_with_the_cure(labels, words):
    for show in (SOLUTION.table, FIT.summary, PAIR.summary):
        with pytest.raises(rw.InputError, match=words):
            show(labels=labels)


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.text(st.characters(exclude_categories=["Cc", "Cs", "Cn"]) | st.sampled_from("<&$\u200c")))
def test_any_text_goes_into_a_table_of_html_unchanged(text):
    name = f"a{text}"
    page = SOLUTION.arrange(names=[name, "b", "c"]).table(labels={"item1": name}).to_html()
    head, first, *_ = rows_of(page)
    assert head[2] == first[1] == name
    assert page.startswith('<div class="tex2jax_ignore mathjax_ignore">')
