"""Names and wording in the explorer's views and files."""

import csv
import html
import io
import zipfile
from dataclasses import replace

import openpyxl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import rotwidgets as rw
from rotwidgets._errors import quiet
from rotwidgets.widgets.export import tables
from rotwidgets.widgets.runtime.painter import painted
from rotwidgets.widgets.runtime.still import specs
from rotwidgets.widgets.state.analysis import current_scene
from tests.widgets.examples import battery, download, text_of, worded_sample

SAMPLE = worded_sample()


def sheet(content, name):
    cells = openpyxl.load_workbook(io.BytesIO(content))[name]
    assert "f" not in {cell.data_type for row in cells.rows for cell in row}
    return list(cells.values)


def records(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"), newline="")))


def scene_with(name):
    """A scene in which a variable and a factor are called `name`, and an item is worded so."""
    data = rw.Sample(battery(6, 2, names=[name, *range(-5, 0)]), labels={-5: name})
    scene = current_scene(rw.widgets.Analysis(rw.efa(data, 2, se="none")))
    first = scene.comparison.first.arrange(names=[name, "the other"])
    return replace(scene, comparison=rw.compare(first, scene.comparison.second))


@pytest.fixture(scope="module")
def explorer():
    return rw.explore(SAMPLE, 3)


@pytest.mark.sweep
@pytest.mark.parametrize("view", ["loadings", "differences", "errors", "path"])
def test_a_view_draws_the_wording_and_so_does_its_code(explorer, view):
    explorer.view = view
    assert "item1: … I am calm 0" in painted("svg", specs(explorer._views[view]))[0]
    variables = {"data": SAMPLE}
    with quiet():
        exec(explorer.code, variables)
    assert "item1: … I am calm 0" in painted("svg", [variables["chart"].to_dict(validate=False)])[0]


@pytest.mark.slow
def test_tables_on_screen_and_in_files_give_the_wording_in_full(explorer):
    explorer.view, text = "loadings", SAMPLE.labels["item2"]
    explorer._views["loadings"].display, explorer.analysis.alone = "table", False
    assert text_of(explorer).count(text) == 3
    report = html.unescape(download(explorer, "a.html").decode()).partition("<h2>Python code")[0]
    assert report.count(text) == 4
    assert download(explorer, "a.tex").decode().count(text) == 2
    rows = records(download(explorer, "a.csv"))
    assert all(row["wording"] == SAMPLE.labels.get(row["row"], "") for row in rows)
    content = download(explorer, "a.xlsx")
    assert sheet(content, "first loadings")[2][:2] == ("item2", text)
    assert sheet(content, "comparison")[2][:3] == ("difference", "item2", text)


def test_without_wording_there_is_no_column_and_no_keyword():
    explorer = rw.explore(SAMPLE.to_frame().to_dict("series"), 3)
    assert list(records(download(explorer, "a.csv"))[0])[:4] == ["result", "block", "row", "column"]
    assert sheet(download(explorer, "a.xlsx"), "first loadings")[0] == ("row", "F1", "F2", "F3")
    assert "labels=" not in explorer.code
    assert "wording" not in explorer._views["loadings"]._plot._content


@pytest.mark.slow
@settings(derandomize=True, max_examples=10, deadline=None)
@given(st.text(st.characters(exclude_categories=["Cc", "Cs", "Cn"]), min_size=1).filter(str.strip))
@example("می\u200cخواهم\u00a0?\u3000 two\nlines\t")
@example("=1+1")
@example("row")
@example("a_x0020_b")
def test_any_name_is_saved_unchanged_and_inert(name):
    scene = scene_with(name)
    head, first, second, *_ = sheet(tables.workbook(scene), "first loadings")
    assert head[2] == first[0] == second[1] == name
    rows, inert = records(tables.csv(scene)), f"'{name}" if name[0] in "=+-@" else name
    assert rows[0]["row"] == rows[0]["column"] == rows[1]["wording"] == inert


def test_only_what_a_format_cannot_hold_is_replaced():
    scene = scene_with("a\x07\r=b_x0020_")
    content = tables.workbook(scene)
    assert sheet(content, "first loadings")[0][2] == "a  =b_x0020_"
    with zipfile.ZipFile(io.BytesIO(content)) as parts:
        assert not [name for name in parts.namelist() if b"_x0020_" in parts.read(name)]
    assert records(tables.csv(scene))[0]["row"] == "a\x07\r=b_x0020_"


def test_mathjax_is_told_to_leave_all_text_alone(explorer):
    assert "mathjax_ignore" in explorer.piece._conclusion._dom_classes
    assert b'<body class="rw rw-report tex2jax_ignore mathjax_ignore">' in download(
        explorer, "a.html"
    )
