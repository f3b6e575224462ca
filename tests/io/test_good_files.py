"""A good file is read, or refused for its true cause; and what it costs follows what is asked."""

import csv
import datetime
import io
import struct
import sys
import tracemalloc
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
from pyarrow import feather, parquet

import rotwidgets as rw
from rotwidgets.data import numeric, read_bytes
from rotwidgets.io import request
from tests.support.surveys import as_csv, as_xlsx, likert

RATINGS = likert(60)
ITEMS = list(RATINGS)
ROWS = [ITEMS, *RATINGS.to_numpy().tolist()]


def assert_has_the_ratings(sample):
    np.testing.assert_array_equal(numeric(sample.select(ITEMS)).values, RATINGS)


@pytest.fixture
def sav(tmp_path):
    def write(frame=RATINGS, **options):
        pyreadstat.write_sav(frame, str(tmp_path / "a.sav"), **options)
        return (tmp_path / "a.sav").read_bytes()

    return write


def rezipped(content, change):
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(result, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)))
    return result.getvalue()


def strict(part):
    for kind in (b"spreadsheetml", b"officeDocument"):
        part = part.replace(
            b"schemas.openxmlformats.org/%s/2006" % kind, b"purl.oclc.org/ooxml/" + kind
        )
    return part


def written(write, table=RATINGS):
    content = io.BytesIO()
    write(pa.Table.from_pandas(table) if isinstance(table, pd.DataFrame) else table, content)
    return content.getvalue()


def stream(table, sink):
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write(table)


def with_column(cells):
    return as_csv([[*row, cell] for row, cell in zip(ROWS, ["other", *cells], strict=True)])


FAR_FUTURE = pa.Table.from_pandas(RATINGS).append_column("day", pa.array([10**8] * 60, pa.date32()))
GOOD = {
    "strict workbook": lambda: rezipped(as_xlsx(ROWS), strict),
    "faulty styles": lambda: rezipped(as_xlsx(ROWS), lambda part: part.replace(b"gray125", b"x")),
    "first Feather": lambda: written(lambda *both: feather.write_feather(*both, version=1)),
    "Arrow stream": lambda: written(stream),
    "long cell": lambda: with_column(["word " * 40_000] + ["x"] * 59),
    "zero byte in free text": lambda: with_column(["ab\0cd"] + ["x"] * 59),
    "doubtful decimal mark": lambda: with_column(["1,234"] + ["2,500"] * 59),
    "date that Python cannot hold": lambda: written(parquet.write_table, FAR_FUTURE),
    "lists": lambda: RATINGS.assign(other=[[1, 2]] * 60).to_parquet(),
}


@pytest.mark.parametrize("way", GOOD)
def test_a_good_file_is_read_whatever_its_other_columns_hold(way):
    limit = csv.field_size_limit()
    assert_has_the_ratings(read_bytes(GOOD[way](), "upload"))
    assert csv.field_size_limit() == limit


def test_a_column_that_cannot_be_read_is_refused_once_it_is_used():
    content = GOOD["doubtful decimal mark"]()
    with pytest.raises(rw.InputError, match="decimal="):
        numeric(read_bytes(content, "upload").select(["q1", "other"]))
    with pytest.raises(rw.InputError, match="decimal="):
        read_bytes(content, "upload", columns=["q1", "other"])


def test_a_date_in_an_spss_file_that_python_cannot_hold_can_be_left_out(sav):
    seconds = (datetime.date(2020, 1, 1) - datetime.date(1582, 10, 14)).days * 86_400
    content = sav(RATINGS.assign(day=datetime.date(2020, 1, 1)))
    content = content.replace(struct.pack("<d", seconds), struct.pack("<d", 1e15), 1)
    with pytest.raises(rw.InputError, match="columns="):
        read_bytes(content, "a")
    assert_has_the_ratings(read_bytes(content, "a", columns=ITEMS))


def test_bad_text_in_a_label_is_refused_with_a_cure_that_works(sav):
    content = sav(column_labels={"q1": "Grxe"}).replace(b"Grxe", b"Gr\xf6e")
    with pytest.raises(rw.InputError, match='encoding="latin1"'):
        read_bytes(content, "a")
    sample = read_bytes(content, "a", encoding="latin1")
    assert_has_the_ratings(sample)
    assert sample.labels == {"q1": "Gröe"}


@pytest.mark.parametrize(
    ("encoding", "word"),
    [
        ("EUC-KR", "불안"),
        ("EUC-JP", "不安"),
        ("cp1250", "Złoś"),
        ("sjis", "不安"),
    ],
)
def test_the_encoding_of_an_spss_file_can_be_given(sav, encoding, word):
    content = sav(column_labels={"q1": "xxxx"}).replace(b"xxxx", word.encode(encoding))
    assert read_bytes(content, "a", encoding=encoding).labels == {"q1": word}


def test_without_a_second_python_the_file_is_not_blamed(sav, monkeypatch, tmp_path):
    content = sav()
    monkeypatch.setattr(sys, "executable", str(tmp_path))
    with pytest.raises(rw.InputError, match=r"second Python process.*pandas") as caught:
        read_bytes(content, "a")
    assert "damaged" not in str(caught.value)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"\x1c\0\0\0\0\0\0\0ENCRYPTEDSAV" + bytes(99), "password"),
        (b"**COMPRESSED** " * 9, "CPORT"),
        (b"%PDF-1.4\n", "PDF"),
        (b"version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
        ("Index/Document.iwa", "Save it as .xlsx"),
        ("word/document.xml", "Word document"),
        ("data.csv", "zip archive. Unpack it"),
    ],
)
def test_another_kind_of_file_is_called_what_it_is(content, words):
    if isinstance(content, str):
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            archive.writestr(content, "x")
        content = packed.getvalue()
    with pytest.raises(rw.InputError, match=words):
        read_bytes(content, "a.xlsx")


@pytest.mark.parametrize("place", ["XFD1", "XFD30", "B900000"])
def test_a_stray_cell_costs_nothing(place):
    book = openpyxl.load_workbook(io.BytesIO(as_xlsx(ROWS)))
    book.active[place] = 5 if place.startswith("B") else "note"
    book.save(content := io.BytesIO())
    tracemalloc.start()
    sample = read_bytes(content.getvalue(), "a")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_has_the_ratings(sample)
    assert sample.columns[6:] == {"XFD1": ("note",), "XFD30": ("Unnamed: 16383",)}.get(place, ())
    assert peak < 3e6


@pytest.mark.parametrize("suffix", ["parquet", "feather", "sav", "dta"])
def test_the_limit_on_size_counts_only_the_columns_asked_for(tmp_path, monkeypatch, suffix):
    wide = pd.DataFrame(np.tile(likert(2000).to_numpy(float), 10)).add_prefix("q")
    path = tmp_path / f"a.{suffix}"
    if suffix in ("sav", "dta"):
        getattr(pyreadstat, f"write_{suffix}")(wide, str(path))
    else:
        getattr(wide, f"to_{suffix}")(path)
    monkeypatch.setattr(request, "MAX_FILE_BYTES", 100_000)
    content = path.read_bytes()
    with pytest.raises(rw.InputError, match=r"Unpacked.*columns="):
        read_bytes(content, "a")
    sample = read_bytes(content, "a", columns=["q7", "q2"], na_values={"q50": [1]})
    pd.testing.assert_frame_equal(sample.to_frame(), wide[["q7", "q2"]])
    with pytest.raises(rw.InputError, match="Did you mean 'q7'"):
        read_bytes(content, "a", columns=["Q7"])


@pytest.mark.parametrize(
    "content",
    [
        RATINGS.assign(text="x" * 5000).to_parquet(),
        as_xlsx([[*row, "x" * 5000 + str(i)] for i, row in enumerate(ROWS)]),
        b",".join(b"q%d" % j for j in range(1000)) + b"\n1,2" * 99,
    ],
    ids=["parquet", "xlsx", "csv"],
)
def test_a_small_file_that_unpacks_past_the_limit_is_refused(monkeypatch, content):
    monkeypatch.setattr(request, "MAX_FILE_BYTES", 100_000)
    assert len(content) < 20_000
    with pytest.raises(rw.InputError, match="Unpacked"):
        read_bytes(content, "a")


def test_the_weights_of_a_portable_file_and_of_svyset_are_found(tmp_path):
    frame = RATINGS.astype(float).rename(columns=str.upper)
    pyreadstat.write_por(frame, str(tmp_path / "a"))
    text = (tmp_path / "a").read_bytes().replace(b"\r\n", b"").rstrip(b"Z")
    text = text.replace(b"/70/2/Q1", b"/62/Q670/2/Q1", 1).ljust(80 * (len(text) // 80 + 2), b"Z")
    por = b"".join(text[at : at + 80] + b"\r\n" for at in range(0, len(text), 80))
    frame.to_stata(dta := io.BytesIO(), write_index=False, version=114)
    about = b"_dta".ljust(33, b"\0") + b"_svy_wvar".ljust(33, b"\0") + b"Q6\0"
    at = len(dta.getvalue()) - frame.size * 8 - 5
    stata = dta.getvalue()[:at] + struct.pack("<bi", 1, len(about)) + about + dta.getvalue()[at:]
    for content in (por, stata):
        sample = read_bytes(content, "a")
        np.testing.assert_array_equal(numeric(sample).values, RATINGS)
        with pytest.raises(rw.InputError, match="weight switched on, 'Q6'"):
            rw.pca(sample, 2)
