"""Scores land on the people they belong to, as pandas numbers them."""

import io

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rotwidgets as rw
from rotwidgets._errors import quiet
from rotwidgets.data import numeric, read_bytes
from tests.support.surveys import AGREE, as_csv, as_xlsx, likert, worded

RATINGS = likert(50)
ITEMS = list(RATINGS)
places = st.lists(st.integers(0, len(RATINGS)), max_size=5)


def solution_of(data, **options):
    with quiet():
        return rw.pca(data, 2, **options).rotate("varimax")


def assert_joins(sample, theirs, columns=ITEMS, missing="listwise"):
    """Scores and pseudo-values are those that pandas' own frame gives, row label for row label."""
    ours = solution_of(sample, columns=columns, missing=missing, se="ij")
    expected = solution_of(theirs[ITEMS], missing=missing, se="ij")
    with quiet():
        pd.testing.assert_frame_equal(ours.scores(), expected.scores(), check_index_type=False)
    assert ours.pseudo_values().index.tolist() == expected.pseudo_values().index.tolist()
    np.testing.assert_allclose(ours.pseudo_values(), expected.pseudo_values(), atol=1e-9)


@pytest.mark.slow
@settings(max_examples=120)
@given(
    form=st.sampled_from([",", ";", "\t", "xlsx"]),
    empty=places,
    blank=places,
    refused=places,
    top=st.sampled_from(["names", "none", "title", "skipped", "wording"]),
    extra=st.sampled_from([None, "id", "index", "remark"]),
    in_words=st.booleans(),
    missing=st.sampled_from(["listwise", "pairwise"]),
)
def test_scores_join_to_pandas_own_reading(
    form, empty, blank, refused, top, extra, in_words, missing
):
    rows = (worded(RATINGS) if in_words and top != "none" else RATINGS).to_numpy().tolist()
    for at in refused:
        rows.insert(at, [-99] * (at % 6 + 1) + rows[at - 1][at % 6 + 1 :])
    names = ITEMS
    if extra and top != "none":
        names = [{"index": ""}.get(extra, extra), *ITEMS]
        rows = [
            [f'it is "{i}",\nno?' if extra == "remark" else i, *row] for i, row in enumerate(rows)
        ]
    for at in empty:
        rows.insert(at, [""] * len(names))
    for at in blank:
        rows.insert(at, [])
    heading, ours, theirs = {
        "names": ([names], {}, {}),
        "none": ([], {"columns": ITEMS, "header": False}, {"header": None, "names": ITEMS}),
        "title": ([["Study 1"], names], {}, {"skiprows": 1}),
        "skipped": ([[7] * 6, [8] * 6, names], {"skiprows": 2}, {"skiprows": 2}),
        "wording": ([names, [f"Tell us of {name}" for name in names]], {}, {"skiprows": [1]}),
    }[top]
    if form == "xlsx":
        content = as_xlsx(heading + rows)
        frame = pd.read_excel(io.BytesIO(content), engine="openpyxl", **theirs).replace(-99, np.nan)
    else:
        content = as_csv(heading + rows, delimiter=form)
        frame = pd.read_csv(io.BytesIO(content), sep=form, na_values=[-99], **theirs)
    frame = frame[ITEMS].map(lambda cell: AGREE.index(cell) + 1 if cell in AGREE else cell)
    assert_joins(read_bytes(content, "a", na_values=[-99], **ours), frame, missing=missing)


WITH_EMPTY = RATINGS.astype(float).mask(pd.Series(RATINGS.index.isin([0, 7, 8, 49])), axis=0)
TYPED = {
    "sav": (lambda frame, path: pyreadstat.write_sav(frame, str(path)), pd.read_spss),
    "dta": (lambda frame, path: frame.to_stata(path, write_index=False), pd.read_stata),
    "feather": (pd.DataFrame.to_feather, pd.read_feather),
    "parquet": (pd.DataFrame.to_parquet, pd.read_parquet),
    "labelled.parquet": (lambda frame, path: frame.iloc[::-2].to_parquet(path), pd.read_parquet),
}


@pytest.mark.parametrize("suffix", TYPED)
def test_files_with_types_keep_their_empty_cases_and_their_index(tmp_path, suffix):
    path, (write, read) = tmp_path / f"a.{suffix}", TYPED[suffix]
    write(pd.concat([WITH_EMPTY] * 2, ignore_index=True).assign(other=1.0), path)
    assert_joins(path, read(path))


def test_empty_cases_change_no_estimate_and_are_counted():
    content = WITH_EMPTY.to_csv(index=False).encode()
    fit = rw.pca(read_bytes(content, "a"), 2)
    assert "Left out: 4 rows with no value at all" in " ".join(fit.summary().split())
    pd.testing.assert_frame_equal(fit.tidy(), rw.pca(WITH_EMPTY.dropna(), 2).tidy())


def test_a_ruled_line_between_cases_is_a_row_but_not_one_under_the_names():
    lines = RATINGS.to_csv(index=False).splitlines()
    lines.insert(20, ",".join(["---"] * 6))
    text = "\n".join(lines)
    assert_joins(read_bytes(text.encode(), "a"), pd.read_csv(io.StringIO(text), na_values="---"))


def test_the_row_names_of_rs_write_table_are_the_index_as_in_pandas():
    text = RATINGS.set_axis(range(1, 51)).to_csv(sep=" ", index_label=False)
    assert_joins(read_bytes(text.encode(), "a"), pd.read_csv(io.StringIO(text), sep=" "))


def test_saved_row_numbers_that_skip_some_label_the_cases_but_not_in_silence():
    text = RATINGS.iloc[::-1].iloc[3:].to_csv()
    sample = read_bytes(text.encode(), "a")
    assert "index_col=0" in str(numeric(sample).notes[0])
    assert_joins(sample, pd.read_csv(io.StringIO(text), index_col=0))


def test_empty_rows_above_a_remark_are_no_cases():
    text = RATINGS.to_csv(index=False) + ",,,,,\n,,,,,\nSource: our lab\n"
    pd.testing.assert_frame_equal(read_bytes(text.encode(), "a").to_frame(), RATINGS)
