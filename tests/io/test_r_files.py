"""R's files, as fixtures/r_files.R has written them."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rotwidgets as rw
from rotwidgets._inside import inside
from rotwidgets.data import numeric, read_bytes

FOLDER = Path(__file__).parents[1] / "fixtures" / "r"
NAN = np.nan
NUMBERS = {
    "whole": [1, NAN, 3, 4],
    "real": [0.5, 1.5, NAN, NAN],
    "yes": [1, 0, NAN, 1],
    "rated": [3, 1, NAN, 2],
    "agree": [3, 1, 2, NAN],
    "count": [1, 2, 3, 4],
    "spss": [1, NAN, NAN, 7],
    "scaled": [-2, -1, 0, 3],
}


def read(name, **options):
    return read_bytes((FOLDER / name).read_bytes(), "upload", **options)


@pytest.mark.parametrize(
    "name", ["gzip.rds", "bzip2.rds", "xz.rds", "plain.rds", "ascii.rds", "survey.rda"]
)
def test_every_kind_of_column_comes_out_as_r_has_it(name):
    sample = read(name)
    frame, found = sample.to_frame(), numeric(rw.Sample(sample, columns=NUMBERS, na_values=[]))
    np.testing.assert_array_equal(found.values.T, list(NUMBERS.values()))
    assert frame.index.equals(pd.RangeIndex(4))
    assert frame["text"].fillna("NA").tolist() == ["Würfel", "NA", "", "不安"]
    assert frame["day"].iloc[1] == pd.Timestamp("2024-02-29")
    assert sample.labels == {"spss": "I am calm"}
    assert inside(sample).table.value_labels["spss"][7] == "Don't know"
    with pytest.raises(rw.InputError, match="'nested' holds a list"):
        numeric(sample.select(["whole", "nested"]))


def test_one_of_several_tables_is_not_taken_in_silence_and_no_code_is_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.warns(rw.DataWarning, match=r"several data frames.*'people'.*sheet='survey'"):
        assert rw.read(FOLDER / "workspace.RData", columns=["whole"]).n_obs == 4
    people = pd.DataFrame({"a": [2.0, 4, 5], "b": [1.0, 1, 3]}, ["Al", "Bo", "Cy"])
    pd.testing.assert_frame_equal(read("workspace.RData", sheet="people").to_frame(), people)
    assert read("workspace.RData", sheet="study$wave$people").to_frame().equals(people.iloc[1:])
    matrix = read("workspace.RData", sheet="physical", n_obs=305).to_frame()
    pd.testing.assert_frame_equal(matrix, rw.datasets.physical8().to_frame())
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("function.rds", {}, "no data frame or matrix.*saveRDS"),
        ("raw.rds", {}, "kind of R object.*saveRDS"),
        ("promise.RData", {}, "kind of R object.*saveRDS"),
        ("long.rds", {}, "rows are past the limit"),
        ("workspace.RData", {"sheet": "peple"}, "Did you mean 'people'"),
        ("workspace.RData", {"sheet": "physical"}, "n_obs="),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(name, options, words):
    with pytest.raises(rw.InputError, match=words):
        read(name, **options)


@pytest.mark.parametrize("name", ["gzip.rds", "bzip2.rds", "xz.rds", "plain.rds"])
def test_a_file_that_is_cut_short_is_called_damaged(name):
    content = (FOLDER / name).read_bytes()
    for length in range(40, len(content), 23):
        with pytest.raises(rw.InputError, match="damaged"):
            read_bytes(content[:length], name)


def test_a_compressed_table_of_text_is_not_taken_for_rs():
    with pytest.raises(rw.InputError, match=r"compressed file.*Unpack it"):
        read_bytes(gzip.compress(b"a,b\n1,2\n"), "a.csv")


@pytest.mark.parametrize(
    ("sheet", "labels"),
    [
        ("shuffled", {"a": "first", "b": "second", "c": "third"}),
        ("some", {"c": "third"}),
        ("renamed", {"a": "first", "x": "second", "c": "third"}),
        ("unnamed", {"a": "first", "b": "second", "c": "third"}),
    ],
)
def test_a_frames_variable_labels_go_by_name_where_they_have_one(sheet, labels):
    assert read("labels.RData", sheet=sheet).labels == labels
