"""The fast way through a long text file gives exactly what the careful way gives."""

import contextlib
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rotwidgets as rw
from rotwidgets._errors import quiet
from rotwidgets._inside import inside
from rotwidgets.data import read_bytes
from rotwidgets.data.readers import delimited, layout, plain

N_ROWS = layout.TOP_LINES + layout.END_LINES + 40
RNG = np.random.default_rng(0)
COLUMNS = {
    "id": [str(k) for k in range(N_ROWS)],
    "rating": RNG.choice(["1", "2", "3", "4", "", "-99", "NA"], N_ROWS).tolist(),
    "measure": [f"{one:.4f}" for one in RNG.normal(size=N_ROWS)],
    "word": RNG.choice(["Agree", '"Not, really; no"', '"a ""b"""', "völlig"], N_ROWS).tolist(),
    "count": RNG.choice(["1.234", "2.500", "7"], N_ROWS).tolist(),
}
CELLS = [
    *("", " ", " 3", "3 ", "\xa03", "\t", "-", "---", "```x", "?", "1,5", "1e3", "inf", "0x1F"),
    *('"3"', '""', '" 3 "', ' "3"', '"3" ', '"a"b', 'a"b', '"', '"a\nb"', '"a\r\nb"', '"\t3"'),
    *("\r", "\n", "\x03", "\ufeff3", "\x1c3", "Total", "9" * 20, "# note"),
]
#: Around both seams, and anywhere between them.
PLACES = st.integers(layout.TOP_LINES - 4, N_ROWS - layout.END_LINES + 4) | st.just(N_ROWS - 1)
CHANGES = st.lists(
    st.tuples(PLACES, st.sampled_from([0, 1, 2, "all", "line"]), st.sampled_from(CELLS)), max_size=3
)


def text_of(names, delimiter=",", ending="\n", changes=(), foot=""):
    rows = [list(row) for row in zip(*(COLUMNS[name] for name in names), strict=True)]
    for at, place, cell in changes:
        if place in ("all", "line"):
            rows[at] = [cell] * (len(names) if place == "all" else 1)
        else:
            rows[at][place % len(rows[at])] = cell
    return (ending.join(map(delimiter.join, [names, *rows])) + foot).encode()


def outcome(content, is_careful, **options):
    careful = mock.patch.object(delimited, "_around_middle", side_effect=plain.NotPlain)
    with careful if is_careful else contextlib.nullcontext(), quiet():
        try:
            table = inside(read_bytes(content, "a.csv", **options)).table
        except rw.InputError as error:
            return pd.DataFrame(), str(error)
    said = [(str(note.warning), note.columns) for note in table.notes]
    return table.frame, (said, table.labels, {key: str(one) for key, one in table.faults.items()})


@settings(max_examples=80)
@given(
    st.lists(st.sampled_from(list(COLUMNS)), min_size=1, unique=True),
    st.sampled_from(",;\t|"),
    st.sampled_from(["\n", "\r\n"]),
    CHANGES,
    st.sampled_from(["", "\n", "\nNote. These are all the cases\n", "\n" * 120]),
    st.sampled_from([{}, {"na_values": [-99, "-"]}, {"skiprows": 2}]),
)
def test_both_ways_agree(names, delimiter, ending, changes, foot, options):
    content = text_of(names, delimiter, ending, changes, foot)
    fast, careful = (outcome(content, way, **options) for way in (False, True))
    pd.testing.assert_frame_equal(fast[0], careful[0], check_exact=True)
    assert fast[1] == careful[1]


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_a_usual_file_goes_the_fast_way_and_reads_as_in_pandas(ending, tmp_path):
    changes = [(layout.TOP_LINES + 9, "all", "")]
    (tmp_path / "a.csv").write_bytes(text_of(list(COLUMNS), ",", ending, changes, ending))
    with mock.patch.object(layout, "table", wraps=layout.table) as table:
        frame = rw.read(tmp_path / "a.csv").to_frame()
    assert [call.kwargs["middle"].n_lines for call in table.call_args_list] == [41]
    pd.testing.assert_frame_equal(frame, pd.read_csv(tmp_path / "a.csv"), check_dtype=False)
