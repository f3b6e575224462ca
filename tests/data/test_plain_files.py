"""The fast way through a long text file gives exactly what the careful way gives."""

import contextlib
import csv
import io
import sys
from unittest import mock

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rotwidgets as rw
from rotwidgets.data.readers import decoding, delimited, layout, plain, request, strings
from tests.support.outcomes import assert_same_outcome, outcome
from tests.support.surveys import as_csv, likert, qualtrics

N_ROWS = layout.FEWEST_LINES + 40
RNG = np.random.default_rng(0)
COLUMNS = {
    "id": [str(k) for k in range(N_ROWS)],
    "rating": RNG.choice(["1", "2", "3", "4", "", "-99", "NA"], N_ROWS).tolist(),
    "measure": [f"{one:.4f}" for one in RNG.normal(size=N_ROWS)],
    "exact": [repr(one) if one < 1 else "" for one in RNG.normal(size=N_ROWS).tolist()],
    "comma": [f'"{one:.2f}"'.replace(".", ",") for one in RNG.normal(size=N_ROWS)],
    "word": RNG.choice(["Agree", '"Not, really; no"', '"a ""b"""', "völlig"], N_ROWS).tolist(),
    "remark": RNG.choice(["", "NA", "fine", '"two\nlines"'], N_ROWS).tolist(),
    "count": RNG.choice(["1.234", "2.500", "7"], N_ROWS).tolist(),
    "": [""] * N_ROWS,
}
CELLS = [
    *("", " ", " 3", "3 ", "\xa03", "\t", "-", "---", "```x", "?", "1,5", "1e3", "inf", "0x1F"),
    *('"3"', '""', '" 3 "', ' "3"', '"3" ', '"a"b', 'a"b', '"', '"a\nb"', '"a\r\nb"', '"\t3"'),
    *("\r", "\n", "\x03", "\ufeff3", "\x1c3", "Total", "9" * 20, "# note", "\0", "-99", "-99.0"),
    *(".", "-0.0", "nan", "1.5", '"1,2;3\t4|5\n6,7;8\t9|1"', '"a\n\x03"', "refused"),
]
#: Around both seams, and anywhere.
PLACES = (
    st.integers(layout.TOP_ROWS - 4, layout.TOP_ROWS + 4)
    | st.integers(N_ROWS - layout.END_LINES - 4, N_ROWS - 1)
    | st.integers(0, N_ROWS - 1)
)
CHANGES = st.lists(
    st.tuples(PLACES, st.sampled_from([0, 1, 2, "all", "line"]), st.sampled_from(CELLS)), max_size=3
)
OPTIONS = [
    *({}, {"skiprows": 2}, {"header": False}, {"decimal": ","}),
    *({"na_values": [-99, "-"]}, {"na_values": {"measure": ["refused", -99]}}),
]


def text_of(names, delimiter=",", ending="\n", changes=(), foot=""):
    rows = [list(row) for row in zip(*(COLUMNS[name] for name in names), strict=True)]
    for at, place, cell in changes:
        if place in ("all", "line"):
            rows[at] = [cell] * (len(names) if place == "all" else 1)
        else:
            rows[at][place % len(rows[at])] = cell
    return ending.join(map(delimiter.join, [names, *rows])) + foot


def careful_outcome(content, **options):
    with (
        mock.patch.object(delimited, "_around_middle", side_effect=plain.NotPlain),
        mock.patch.object(decoding, "_in_place", return_value=None),
    ):
        return outcome(content, "a.csv", **options)


@contextlib.contextmanager
def in_small_blocks():
    """Yields a list that is given True whenever the careful way has to step in."""
    table, stepped_in = layout.table, []

    def watched(*arguments, middle=None):
        stepped_in.extend([True] if middle is None else [])
        return table(*arguments, middle=middle)

    with (
        mock.patch.multiple(plain, _BLOCK_BYTES=1, _BLOCK_LINES=150),
        mock.patch.object(request, "_PIECE_BYTES", 1001),
        mock.patch.object(layout, "table", watched),
    ):
        yield stepped_in


@pytest.mark.slow
def test_both_ways_agree():
    went_fast = []

    @settings(max_examples=150)
    @given(
        st.lists(st.sampled_from(list(COLUMNS)), min_size=2, max_size=5, unique=True),
        st.sampled_from(",;\t|"),
        st.sampled_from(["\n", "\r\n"]),
        CHANGES,
        st.sampled_from(["", "\n", "\nNote. These are all the cases\n", "\n" * 120, "\n,;\t|" * 3]),
        st.sampled_from(["utf-8", "utf-8-sig", "cp1252", "utf-16"]),
        st.sampled_from(OPTIONS),
    )
    def compare(names, delimiter, ending, changes, foot, encoding, options):
        content = text_of(names, delimiter, ending, changes, foot).encode(encoding, "replace")
        with in_small_blocks() as stepped_in:
            fast = outcome(content, "a.csv", **options)
        assert_same_outcome(fast, careful_outcome(content, **options))
        went_fast.append(not stepped_in)

    compare()
    assert np.mean(went_fast) > 0.3


FIELDS = st.lists(st.sampled_from([*'a1 "",\t', "\n", "\r\n", "é"]), max_size=4).map("".join)


@settings(max_examples=300)
@given(st.lists(st.tuples(FIELDS | FIELDS.map('"{}"'.format), FIELDS), min_size=1, max_size=3))
def test_the_core_splits_text_as_python_does(rows):
    text = "".join(f"{first},{second}\n" for first, second in rows)
    reader = csv.reader(io.StringIO(text + "end,end", None), skipinitialspace=True)
    *expected, last = [row for row in reader if row not in ([], [""])]
    content = text.encode()
    n_lines = text.count("\n")
    middle = plain.Middle(io.BytesIO(content), 0, len(content), "utf-8", ",", 1, n_lines, None)
    if last != ["end", "end"] or any(len(row) != 2 for row in expected):
        with pytest.raises(plain.NotPlain):
            list(middle.blocks(2, 100))
    else:
        (block,) = middle.blocks(2, 100)
        assert block.texts([0, 1]).to_pylist() == [r[j].strip() for j in (0, 1) for r in expected]


@given(
    st.lists(st.text("1\0é", max_size=5), max_size=30) | st.sampled_from([256, 257]).map(range),
    st.integers(0, 30),
)
def test_the_distinct_cells_are_those_that_arrow_finds(cells, cut):
    whole = pa.array(list(map(str, cells)), pa.string())
    distinct, places = strings.levels(pa.chunked_array([whole[:cut], whole[cut:]]))
    assert distinct == whole.dictionary_encode().dictionary.to_pylist()
    assert [distinct[place] for place in places] == whole.to_pylist()


def test_arrow_trims_what_python_trims():
    signs = [chr(k) for k in range(sys.maxunicode + 1) if not 0xD800 <= k < 0xE000]
    trimmed = np.asarray(pc.binary_length(pc.utf8_trim_whitespace(pa.array(signs)))) == 0
    assert [signs[k] for k in np.flatnonzero(trimmed)] == list(filter(str.isspace, signs))


@pytest.mark.parametrize(
    ("delimiter", "ending", "encoding"),
    [
        (",", "\n", "utf-8"),
        (";", "\r\n", "utf-8-sig"),
        (";", "\n", "cp1252"),
        ("\t", "\r\n", "utf-16"),
    ],
)
def test_a_usual_file_goes_the_fast_way_and_reads_as_in_pandas(delimiter, ending, encoding):
    names = ["id", "rating", "measure", "exact", "word", "remark", "count"]
    changes = [(500, "all", ""), (600, "line", ""), (700, 2, "?")]
    text = text_of(names, delimiter, ending, changes, (ending + 6 * delimiter) * 200)
    with in_small_blocks() as stepped_in:
        frame = outcome(text.encode(encoding), "a.csv")[0]
    assert not stepped_in
    exactly = {"exact": lambda cell: float(cell or "nan")}
    expected = pd.read_csv(io.StringIO(text), sep=delimiter, na_values="?", converters=exactly)
    pd.testing.assert_frame_equal(frame, expected, check_exact=True)


def test_an_export_of_qualtrics_goes_the_fast_way(tmp_path):
    ratings = likert(N_ROWS)
    rows, items, wording = qualtrics(ratings)
    (tmp_path / "a.csv").write_bytes(as_csv(rows, quoting=csv.QUOTE_ALL))
    with in_small_blocks() as stepped_in:
        sample = rw.read(tmp_path / "a.csv", columns=items)
    assert not stepped_in
    assert sample.labels == wording
    np.testing.assert_array_equal(sample.to_frame(), ratings)


@pytest.mark.parametrize("n_rows", [20, 3000])
def test_a_line_with_a_control_character_alone_does_not_end_the_file(n_rows):
    lines = [f"{k % 5},{k % 3},{k % 7}" for k in range(n_rows)]
    lines.insert(n_rows // 2, "\x03")
    found = outcome("\n".join(["a,b,c", *lines]).encode(), "a.csv")
    assert f"line {n_rows // 2 + 2}" in str(found).lower()


@pytest.mark.parametrize("n_rows", [40, 1500])
@pytest.mark.parametrize("n_items", [12, 28, 60, 200])
@pytest.mark.parametrize("delimiter", [",", "\t"])
def test_questions_of_many_lines_do_not_hide_the_delimiter(delimiter, n_items, n_rows):
    names = [f"Q{j + 1}" for j in range(n_items)]
    texts = [f'"On a scale of 1 to 5,\nwhere 5 is best:\nI like thing {one}"' for one in names]
    marks = [f'"{{""ImportId"":""QID{j}""}}"' for j in range(n_items)]
    answers = np.random.default_rng(0).integers(1, 6, (n_rows, n_items))
    lines = [delimiter.join(map(str, row)) for row in (names, texts, marks, *answers)]
    frame, said = outcome("\n".join(lines).encode(), "a.csv")
    assert list(frame) == names, said
    np.testing.assert_array_equal(frame, answers)
