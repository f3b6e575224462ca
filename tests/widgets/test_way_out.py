"""The generated code gives the numbers on screen, and saved files hold them."""

import html
import io
import re
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

import rotwidgets as rw
from rotwidgets._errors import quiet
from tests.widgets.examples import (
    HOSTILE,
    battery,
    download,
    hostile_data,
    physical_fit,
    redundancy_fit,
    upload,
)


def run(explorer, **variables):
    """Run the explorer's code, check its comparison against the one on show, and return all."""
    with quiet():
        exec(explorer.code, variables)
    pd.testing.assert_frame_equal(variables["pair"].tidy(), explorer.comparison.tidy(), atol=1e-8)
    return variables


def tables_of(chart):
    return list(map(pd.DataFrame, chart.to_dict(validate=False)["datasets"].values()))


@pytest.fixture(scope="module")
def hostile():
    return rw.explore(hostile_data(), 3, second=rw.Rotation("cf", kappa=0.125), level=0.9)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("view", "frame", "table"),
    [
        ("loadings", "_plot", "rows"),
        ("differences", "_plot", "rows"),
        ("correlations", "_map", "cells"),
        ("axes", "_plane", "axes"),
        ("errors", "_plot", "rows"),
        ("path", "_plot", "rows"),
        ("optima", "_plot", "rows"),
        ("monte-carlo", "_plot", "rows"),
        ("fit", "_plot", "rows"),
    ],
)
def test_each_view_is_reproduced_whatever_the_variables_are_called(hostile, view, frame, table):
    hostile.view = view
    piece = hostile._views[view]
    if view == "monte-carlo":
        piece.n_reps, piece.normal = 4, False
        piece.run(wait=True)
    on_show = getattr(piece, frame)._picture.tables[table].select_dtypes("number")
    tables = tables_of(run(hostile, data=hostile_data())["chart"])
    (again,) = [one for one in tables if set(on_show) <= set(one) and len(one) == len(on_show)]
    np.testing.assert_allclose(again[on_show.columns].astype(float), on_show, atol=1e-9)


@pytest.mark.parametrize(
    "names",
    [
        list(range(6)),
        [0.5, 1.5, "1.5", None, True, -7],
        list(pd.date_range("2020-01-01", periods=6)),
        pd.MultiIndex.from_product([["a", "b"], [1, 2, 3]]),
    ],
    ids=["integers", "mixed", "dates", "tuples"],
)
def test_labels_that_are_not_text_are_spelled_too(names):
    data = battery(6, 2).set_axis(names, axis=1)
    explorer = rw.explore(data, 2, view="correlations")
    assert len(run(explorer, data=data)["entries"]) == 2


def test_the_code_finds_the_data_in_the_notebook(monkeypatch):
    survey = battery(7, 2).mask(lambda frame: frame > 3)
    monkeypatch.setattr(sys.modules["__main__"], "survey", survey, raising=False)
    explorer = rw.explore(rw.efa(survey.iloc[:, :6].dropna(), 2, missing="pairwise"))
    assert "data = survey\n" in explorer.code
    run(explorer, survey=survey)


def test_the_code_loads_files_bundled_sets_and_matrices_by_itself(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matrix = rw.datasets.physical8().to_frame()
    matrix.to_csv("it's.csv")
    explorer = rw.explore()
    upload(explorer, "it's.csv", (tmp_path / "it's.csv").read_bytes())
    explorer._sources.options["n_obs"].value = "200"
    run(explorer)
    published = physical_fit().rotate("varimax").loadings.round(2)
    for given in (
        rw.read("it's.csv", n_obs=99),
        rw.efa(2 * matrix, 2, n_obs=50, standardize=False, method="uls"),
        rw.from_loadings(published, n_obs=305),
    ):
        run(rw.explore(given))
    run(rw.explore(redundancy_fit(se="bootstrap", n_boot=20, rng=3), view="redundancy"))


def test_the_code_keeps_the_optimum_and_the_order_on_screen():
    sharp = rw.Rotation("geomin", epsilon=0.001)
    explorer = rw.explore(rw.datasets.tests24(), first=sharp, second=sharp, view="optima")
    explorer._views["optima"]._choices["second"].value = 1
    assert explorer.comparison.second.criterion > explorer.comparison.first.criterion
    run(explorer)
    explorer.first = rw.Rotation("cf", kappa=1.0)
    assert ".arrange(order=" in explorer.code
    run(explorer)


def test_the_report_stands_alone_and_keeps_names_as_text(hostile, tmp_path):
    hostile.view = "loadings"
    hostile.save(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert hostile.comparison.verdict(0.9) in html.unescape(page)
    assert f"{hostile.comparison.second.loadings.max(axis=None):.3f}" in page
    assert re.findall("<script[^>]*>", page) == [
        '<script id="numbers" type="application/gzip">',
        '<script type="module">',
    ]
    (correlations,) = re.findall(r"<img[^>]*>", page)
    assert 'src="data:image/svg+xml' in correlations


def test_saved_tables_hold_the_numbers_and_no_formula(hostile):
    content = download(hostile, "tables.xlsx")
    sheets = pd.read_excel(io.BytesIO(content), sheet_name=None)
    np.testing.assert_allclose(
        sheets["second"]["lower"], hostile.comparison.second.tidy(0.9)["lower"]
    )
    assert HOSTILE[3] in list(sheets["first"]["row"])
    book = openpyxl.load_workbook(io.BytesIO(content))
    assert "f" not in {cell.data_type for sheet in book for row in sheet.rows for cell in row}
    long = pd.read_csv(io.BytesIO(download(hostile, "estimates.csv")))
    np.testing.assert_allclose(
        long[long["result"] == "first"]["se"], hostile.comparison.first.tidy()["se"]
    )
    assert not long["row"].str.startswith("=").any()
    assert download(hostile, "loadings.tex").count(b"textit{Note.}") == 2
    with pytest.raises(rw.InputError, match=r"\.xlsx"):
        hostile.save("tables.doc")
