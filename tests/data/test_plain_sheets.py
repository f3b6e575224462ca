"""The fast way through a sheet gives exactly what openpyxl's reading of the whole gives."""

import datetime
import io
import struct
import zipfile
from pathlib import Path
from unittest import mock

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rotwidgets as rw
from rotwidgets.data import read_bytes
from rotwidgets.data.readers import plain_sheets, request, workbooks
from tests.support.outcomes import assert_same_outcome, outcome

MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
TEXTS = ["<t>mood</t>", "<t/>", "<r><t>a &amp;</t></r><r><t>b</t></r>", f"<t>{'x' * 2000}</t>"]


def saved(book):
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _parts():
    """Style 1 is that of a date, 2 of a duration and 3 of a percentage."""
    book = openpyxl.Workbook()
    book.active.append([datetime.datetime(2024, 1, 1), datetime.timedelta(1), 0.5])
    book.active["C1"].number_format = "0%"
    with zipfile.ZipFile(io.BytesIO(saved(book))) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    shared = "".join(f"<si>{text}</si>" for text in TEXTS)
    return parts | {"xl/sharedStrings.xml": f'<sst xmlns="{MAIN}">{shared}</sst>'}


PARTS = _parts()
STRINGS = (
    '<Override PartName="/xl/sharedStrings.xml" ContentType="application/'
    'vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"/></Types>'
)
#: What follows a cell's address.
CELLS = [
    *(f"><v>{numeral}</v></c>" for numeral in ("3", "-0", "007", "3.0", "-0.0", "1.234", "1E-3")),
    *(f' s="{style}"><v>{value}</v></c>' for style in range(4) for value in (45000, 45000.25, 0.5)),
    *(f' t="s"><v>{place}</v></c>' for place in range(3)),
    *("/>", ' s="1"/>', "><v/></c>", ' s="1"><v>1e30</v></c>', ' t="n" s="1"><v>60.5</v></c>'),
    *(' t="e"><v>#DIV/0!</v></c>', ' t="b"><v>1</v></c>', ' t="d"><v>2021-01-01</v></c>'),
    *("><f>A1&gt;2</f><v>2.5</v></c>", "><f>A1</f></c>", ' t="str"><f>A1</f><v> é\r\n</v></c>'),
    *(' t="inlineStr"><is><t>1,5</t></is></c>', ">\n <v> 4 </v>\n</c>\n", ' s="01"><v>2.5</v></c>'),
    *(f' t="inlineStr"><is><t>{text}</t></is></c>' for text in (" é ", "a&lt;", "a\r\nb", "")),
]
#: Unusual XML and damage, as text to find and what to put in its place.
EDITS = [
    *((' r="B2"', ""), (' r="B2"', ' r="A2"'), (' r="A2"', ' r="Z2"'), ('<row r="2"', "<row")),
    *(('<row r="2"', '<row r="1"'), ('<row r="2"', '<row ht="9" r="2"'), ("</row>", "</row >")),
    *(('<row r="2"', '<row r="2" xmlns="a"'), ('<row r="2"', '<row r="2" a:b="c"')),
    *(("</c>", '</c><!-- <c r="Y1"><v>9</v></c> -->'), ("</c>", ""), ("<v>", "<v>x")),
    *(("</sheetData>", ""), ("</sheetData>", '<row r="99"/></sheetData>'), (MAIN, "other")),
    *(("<sheetData>", '<sheetData><row r="1"/>'), ("UTF-8", "ISO-8859-1"), ("<v>", "<v>&a;")),
    ("<worksheet", '<!DOCTYPE worksheet [<!ATTLIST c s CDATA "1">]><worksheet'),
]
FRACTIONS = st.builds(
    "><v>{:.{}f}</v></c>".format, st.floats(-2e9, 2e9) | st.floats(-1e-3, 1e-3), st.integers(1, 22)
)


def workbook(rows, edit=("", "")):
    """A workbook that does not state its range. A cell that is None is left out."""
    xml = f'<?xml version="1.0" encoding="UTF-8"?>\n<worksheet xmlns="{MAIN}"><sheetData>'
    for line, row in enumerate(rows, 1):
        cells = (f'<c r="{chr(65 + j)}{line}"{cell}' for j, cell in enumerate(row) if cell)
        xml += f'<row r="{line}">{"".join(cells)}</row>' if row else f'<row r="{line}"/>'
    sheet = f"{xml}</sheetData></worksheet>".replace(*edit, 1)
    parts, content = PARTS | {"xl/worksheets/sheet1.xml": sheet}, io.BytesIO()
    parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace("</Types>", STRINGS)
    with zipfile.ZipFile(content, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return content.getvalue()


def by_openpyxl(content):
    sheet = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).active
    sheet.reset_dimensions()
    return list(workbooks._filled(sheet.values))


def by_the_fast_way(content):
    with mock.patch.object(workbooks, "_filled", side_effect=AssertionError):
        return workbooks.open_xlsx(content, [])["Sheet"].all_rows()


def careful_outcome(content, **options):
    with mock.patch.object(plain_sheets, "filled", side_effect=plain_sheets.NotPlain):
        return outcome(content, "a.xlsx", **options)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Cell .* is marked as a date")
@settings(max_examples=100)
@given(st.lists(st.lists(st.sampled_from([None, *CELLS]) | FRACTIONS, max_size=6), max_size=8))
def test_usual_cells_go_the_fast_way_and_read_as_in_openpyxl(rows):
    content = workbook(rows)
    with mock.patch.multiple(plain_sheets, _BLOCK_BYTES=150, _MOST_KNOWN=3):
        assert by_the_fast_way(content) == by_openpyxl(content)


def test_fractions_of_any_size_are_spelled_as_python_spells_them():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(300, 20)) * 10.0 ** np.arange(-7, 13)
    content = workbook([[f"><v>{one:.17g}</v></c>" for one in row] for row in values])
    assert by_the_fast_way(content) == by_openpyxl(content)


@pytest.mark.parametrize("edit", EDITS, ids=lambda edit: edit[1] or f"no {edit[0]}")
def test_unusual_or_damaged_xml_reads_as_in_openpyxl(edit):
    names = [f' t="inlineStr"><is><t>é{j}</t></is></c>' for j in range(3)]
    rows = [names, *([f"><v>{(i * j) % 5 + 1}</v></c>" for j in (1, 2, 3)] for i in range(12))]
    content = workbook(rows, edit)
    assert content != workbook(rows)
    assert_same_outcome(outcome(content, "a.xlsx"), careful_outcome(content))


@pytest.mark.parametrize("options", [{}, {"sheet": "Second"}, {"sheet": 0}, {"skiprows": 3}])
def test_sheets_offsets_and_hidden_or_merged_cells_read_as_in_openpyxl(options):
    book = openpyxl.Workbook()
    book.epoch, book.active.sheet_state = openpyxl.utils.datetime.CALENDAR_MAC_1904, "hidden"
    for k, sheet in enumerate([book.active, *map(book.create_sheet, ("First", "Second"))]):
        sheet["C2"] = "A title"
        sheet.merge_cells("C2:F2")
        sheet.append([])
        sheet.append([None, None, "day", "mood", "sleep", "sum"])
        for i in range(12):
            day, sleep = datetime.date(2024, 1, i + 1), "#DIV/0!" if i == 3 else i / 3
            sheet.append([None, None, day, (i + k) % 5, sleep, "=D5+E5"])
        sheet.row_dimensions[7].hidden = sheet.column_dimensions["D"].hidden = True
    book.active = 1
    content = saved(book)
    fast = outcome(content, "a.xlsx", **options)
    assert fast[0].shape == (12, 4)
    assert fast[0]["day"][0] == "2024-01-01 00:00:00"
    assert_same_outcome(fast, careful_outcome(content, **options))


def test_nothing_that_is_stored_out_of_order_is_lost():
    names = [f' t="inlineStr"><is><t>{name}</t></is></c>' for name in "abc"]
    rows = [names, *([f"><v>{7 * i + j}</v></c>" for j in (1, 2, 3)] for i in range(5))]
    with pytest.raises(rw.InputError, match="Row 4 is stored twice or out of order"):
        read_bytes(workbook(rows, ('<row r="3"', '<row r="9"')), "a.xlsx")
    first, last = '<c r="A2"><v>1</v></c>', '<c r="B2"><v>2</v></c><c r="C2"><v>3</v></c>'
    frame = read_bytes(workbook(rows, (first + last, last + first)), "a.xlsx").to_frame()
    assert frame.iloc[0].tolist() == [1, 2, 3]


def test_one_long_text_in_many_cells_counts_towards_the_limit(monkeypatch):
    monkeypatch.setattr(request, "MAX_FILE_BYTES", 100_000)
    with pytest.raises(rw.InputError, match=r"Unpacked.*long text"):
        read_bytes(workbook([[' t="s"><v>3</v></c>'] * 10] * 10), "a.xlsx")


def test_an_old_workbook_whose_sectors_run_in_a_circle_is_refused():
    content = bytearray((Path(__file__).parents[1] / "fixtures" / "workbook.xls").read_bytes())
    # The workbook is declared small, and sector 0 the table of small sectors: 0 follows itself.
    for name, first in (("Root Entry", -2), ("Workbook", 0)):
        entry = content.index(name.encode("utf-16-le"))
        content[entry + 116 : entry + 124] = struct.pack("<2i", first, 100)
    content[60:68] = struct.pack("<2i", 0, 1)
    content[512:516] = struct.pack("<i", 0)
    chains = 512 * (1 + struct.unpack_from("<i", content, 76)[0])
    content[chains : chains + 4] = struct.pack("<i", -2)
    with pytest.raises(rw.InputError, match=r"damaged.*circle"):
        read_bytes(content, "a.xls")
