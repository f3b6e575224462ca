import io
import struct
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

import rotwidgets as rw
from rotwidgets.data import numeric, read_bytes
from tests.support.surveys import as_xlsx

FRAME = pd.DataFrame(
    {
        "MOOD": [1.0, 2, 3, 9, 2, 1],
        "SLEEP": [7.125, np.nan, 6.5, 8, 5.25, -99],
        "WHO": list("abcdef"),
    }
)


def workbook(**sheets):
    content = io.BytesIO()
    with pd.ExcelWriter(content) as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, startrow=2, startcol=1)
    return content.getvalue()


WRITERS = {
    "xlsx": lambda path: FRAME.to_excel(path, index=False),
    "parquet": FRAME.to_parquet,
    "feather": FRAME.to_feather,
    "dta": lambda path: FRAME.to_stata(path, write_index=False, version=114),
    "xpt": lambda path: pyreadstat.write_xport(FRAME, path),
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_the_format_is_told_from_the_content(tmp_path, suffix):
    path = tmp_path / f"data.{suffix}"
    WRITERS[suffix](str(path))
    frame = read_bytes(path.read_bytes(), "upload", na_values=[-99]).to_frame()
    pd.testing.assert_frame_equal(frame, FRAME.replace(-99, np.nan), check_dtype=False)


@pytest.mark.parametrize("suffix", ["xlsx", "parquet", "xpt"])
def test_a_file_that_is_cut_short_is_refused(tmp_path, suffix):
    path = tmp_path / f"data.{suffix}"
    WRITERS[suffix](str(path))
    with pytest.raises(rw.InputError, match="damaged, incomplete"):
        read_bytes(path.read_bytes()[:-50], path.name)


def test_spss_missing_values_and_category_order_are_honoured(tmp_path):
    path = tmp_path / "data.sav"
    pyreadstat.write_sav(
        FRAME,
        str(path),
        compress=True,
        variable_value_labels={"MOOD": {1: "never", 2: "often", 3: "always", 9: "Don't know"}},
        missing_ranges={"SLEEP": [{"lo": -100, "hi": -1}]},
    )
    sample = rw.read(path, columns=["MOOD", "SLEEP"])
    expected = FRAME.iloc[:, :2].replace([-99, 9], np.nan)
    np.testing.assert_array_equal(numeric(sample).values, expected)
    assert numeric(rw.Sample(sample, na_values=[])).values[3, 0] == 9


def test_a_file_that_crashes_the_spss_library_is_only_refused(tmp_path):
    path = tmp_path / "data.sav"
    pyreadstat.write_sav(FRAME, str(path))
    content = bytearray(path.read_bytes())
    content[183] = 104  # The width of the first variable.
    with pytest.raises(rw.InputError, match="an SPSS file, but is damaged"):
        read_bytes(content, "data.sav")


def test_stata_extended_missing_values_are_gaps(tmp_path):
    path = str(tmp_path / "data.dta")
    frame = pd.DataFrame({"q": pd.Series([1.0, "a", 3.0, 2.0], dtype=object)})
    pyreadstat.write_dta(frame, path, missing_user_values={"q": ["a"]})
    np.testing.assert_array_equal(rw.read(path).to_frame()["q"], [1, np.nan, 3, 2])


def test_parquet_keeps_the_order_of_categories():
    answers = pd.Categorical(["high", "low", "n/a", "mid"], ["n/a", "low", "mid", "high"], True)
    sample = read_bytes(pd.DataFrame({"q": answers}).to_parquet(), "a", na_values="n/a")
    np.testing.assert_array_equal(numeric(sample).values[:, 0], [3, 1, np.nan, 2])


def test_an_old_workbook_with_a_title_dates_and_numbers_as_text():
    sample = rw.read(Path(__file__).parents[1] / "fixtures" / "workbook.xls")
    np.testing.assert_array_equal(
        numeric(sample.select(["mood", "sleep"])).values.T,
        [[1.234, 2.5, 3, 4], [7, np.nan, 6.5, 5]],
    )
    with pytest.raises(rw.InputError, match="not numbers: 'day'"):
        numeric(sample)


def test_one_of_several_sheets_is_not_taken_in_silence():
    content = workbook(Notes=pd.DataFrame({"a": ["b"]}), First=FRAME, Second=FRAME.iloc[:4])
    sample = read_bytes(content, "a.xlsx", columns=["MOOD"])
    assert sample.n_obs == 6
    assert "sheet='First'" in str(numeric(sample).notes[0])
    assert [read_bytes(content, "a.xlsx", sheet=sheet).n_obs for sheet in ("Second", 2)] == [4, 4]
    with pytest.raises(rw.InputError, match="Did you mean 'Second'"):
        read_bytes(content, "a.xlsx", sheet="second")


@pytest.mark.parametrize("save", [lambda frame: workbook(R=frame), pd.DataFrame.to_parquet])
def test_a_matrix_is_read_from_any_format_and_needs_n_obs(save):
    full = rw.datasets.physical8().to_frame()
    content = save(full.where(np.tri(8, dtype=bool)))
    pd.testing.assert_frame_equal(read_bytes(content, "a", n_obs=305).to_frame(), full)
    with pytest.raises(rw.InputError, match="n_obs="):
        read_bytes(content, "a")


def test_a_sheets_own_numbers_are_told_from_text_that_groups_thousands():
    rows = [["own", "typed", "large"], [1.234, "1,5", "1.234"], [2.125, "2,5", "987"]]
    frame = read_bytes(as_xlsx([*rows, [3.5, "3", "12.500"]]), "a").to_frame()
    np.testing.assert_array_equal(frame.T, [[1.234, 2.125, 3.5], [1.5, 2.5, 3], [1234, 987, 12500]])


def test_excels_escapes_are_the_characters_that_they_stand_for():
    rows = [["I am_x000D_\ncalm", "b"], *([k, "Agree_x000D_"] for k in range(3))]
    frame = read_bytes(as_xlsx(rows), "a").to_frame()
    assert (list(frame), set(frame["b"])) == (["I am calm", "b"], {"Agree"})


def test_a_sheet_of_libreoffice():
    def row(cells):
        kinds = ('"string"' if isinstance(c, str) else f'"float" office:value="{c}"' for c in cells)
        return "".join(
            f"<table:table-cell office:value-type={kind}><text:p>{cell}</text:p></table:table-cell>"
            for cell, kind in zip(cells, kinds, strict=True)
        )

    full = FRAME.dropna().reset_index(drop=True)
    rows = (row(cells) for cells in [["A title"], list(full), *full.to_numpy()])
    table = "".join(f"<table:table-row>{one}</table:table-row>" for one in rows)
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f'<d><table:table table:name="S">{table}</table:table></d>')
    frame = read_bytes(content.getvalue(), "a.ods").to_frame()
    pd.testing.assert_frame_equal(frame, full, check_dtype=False)


def test_a_sheet_that_spans_too_many_cells_is_refused():
    book = openpyxl.load_workbook(io.BytesIO(as_xlsx([["a", "b"], [1, 2]])))
    book.active["XFD900000"] = 1
    book.save(content := io.BytesIO())
    with pytest.raises(rw.InputError, match="Delete the cells that lie outside"):
        read_bytes(content.getvalue(), "a")


def test_a_workbook_whose_sectors_run_in_a_circle_is_refused():
    content = bytearray((Path(__file__).parents[1] / "fixtures" / "workbook.xls").read_bytes())
    # The workbook is declared small, and sector 0 the table of small sectors: 0 follows itself.
    for name, first in (("Root Entry", -2), ("Workbook", 0)):
        entry = content.index(name.encode("utf-16-le"))
        content[entry + 116 : entry + 124] = struct.pack("<2i", first, 100)
    content[60:68] = struct.pack("<2i", 0, 1)
    content[512:516] = struct.pack("<i", 0)
    with pytest.raises(rw.InputError, match="damaged"):
        read_bytes(content, "a.xls")
