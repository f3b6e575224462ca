"""Whatever is thrown at the reader ends in a right result or an InputError."""

import io
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

import rotwidgets as rw
from rotwidgets.data import battery_of, numeric, read_bytes
from tests.support.printing import CORRELATIONS, all_styles, printed
from tests.support.surveys import EXPORTS, as_csv, likert

FRAME = rw.datasets.holzinger_swineford().iloc[:15, 7:11]
STYLES = all_styles()
JUNK = [b"", b",", b";", b"\t", b" ", b'"', b"\n", b"\r", b"\0", b"\xff", b"x", b"-", b"*", b"("]
CELLS = ["", "1", "2", "3", ".5", "-.3**", "1,234", "1.234", "a", "b", "M", "SD", "N", "—", "NA"]
CELLS += ["(.8)", "inf", "1e999", "Total", "Note. x", "1. a", "CORR", '"', "---", "TRUE", "0"]

damage = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 3), st.sampled_from(JUNK)), min_size=1, max_size=3
)


def damaged(content, edits):
    for share, length, junk in edits:
        at = int(share * len(content))
        content = content[:at] + junk + content[at + length :]
    return content


def read_or_refused(at_least, examples=80, **strategies):
    """Run a test on drawn input. It may end in an InputError, but not for most of the input."""

    def decorate(test):
        def counted():
            outcomes = []

            @settings(max_examples=examples)
            @given(st.fixed_dictionaries(strategies))
            def run(arguments):
                outcomes.append(False)
                with suppress(rw.InputError):
                    test(**arguments)
                    outcomes[-1] = True

            run()
            assert at_least <= np.mean(outcomes) < 1

        return counted

    return decorate


@read_or_refused(0.25, edits=damage, delimiter=st.sampled_from([",", ";", "\t", " "]))
def test_damage_to_some_lines_leaves_the_other_cases_as_they_were(edits, delimiter):
    clean = FRAME.to_csv(index=False, sep=delimiter, lineterminator="\n").encode()
    content = damaged(clean, edits)
    found = numeric(read_bytes(content, "a.csv"))
    rows = [row[~np.isnan(row)].tolist() for row in found.values]
    for line, row in zip(clean.split(b"\n")[1:], FRAME.to_numpy().tolist(), strict=False):
        if b"\n" + line + b"\n" in content:
            assert row in rows or found.notes


@read_or_refused(0.2, style=st.sampled_from(STYLES), edits=damage)
def test_a_damaged_matrix_comes_out_symmetric_and_finite_or_not_at_all(style, edits):
    content = damaged(printed(style)[0].encode(), edits)
    values = numeric(read_bytes(content, "a.csv", n_obs=99)).values
    assert np.isfinite(values).all()
    np.testing.assert_array_equal(values, values.T)


@settings(max_examples=100)
@given(st.sampled_from(STYLES), st.integers(0, 99))
def test_a_matrix_with_a_number_rubbed_out_is_never_misread(style, which):
    text = printed(style | {"numbers": "plain"})[0]
    np.testing.assert_array_equal(read_bytes(text.encode(), "a", n_obs=99).to_frame(), CORRELATIONS)
    lost = f"{CORRELATIONS[np.tril_indices(6, -1)][which % 15]:.2f}"
    lost += style["delimiter"] * (which % 2)
    with suppress(rw.InputError):
        sample = read_bytes(text.replace(lost, "", 1).encode(), "a.csv", n_obs=99)
        np.testing.assert_array_equal(sample.to_frame(), CORRELATIONS)


@read_or_refused(
    0.1,
    examples=150,
    rows=st.lists(st.lists(st.sampled_from(CELLS), max_size=5), max_size=7),
    delimiter=st.sampled_from([",", ";", " "]),
    n_obs=st.sampled_from([None, 50]),
    header=st.sampled_from([None, None, True, False]),
)
def test_any_table_of_odd_cells_is_read_or_refused(rows, delimiter, n_obs, header):
    text = "\n".join(delimiter.join(row) for row in rows)
    sample = read_bytes(text.encode(), "a.csv", n_obs=n_obs, header=header)
    assert sample.to_frame().shape[1] == len(sample.columns) > 0
    assert set(battery_of(sample).items) <= set(range(len(sample.columns)))
    with suppress(rw.InputError):
        assert not np.isinf(numeric(sample).values).any()


ODD = st.sampled_from([0, 1, 0.5, -2, 3, 7, 1e-8, 1e8, 1e308, np.nan, np.inf, None, "a"])


@read_or_refused(
    0.05,
    examples=150,
    rows=st.lists(st.lists(ODD, max_size=4), max_size=5)
    | st.lists(st.lists(ODD, min_size=2, max_size=2), min_size=3, max_size=5),
    n_obs=st.sampled_from([None, None, 50]),
)
def test_any_nested_list_is_screened_or_refused(rows, n_obs):
    found = numeric(rw.Sample(rows, n_obs=n_obs))
    assert found.values.shape[1] == len(found.names)
    assert not np.isinf(found.values).any()


def _workbook():
    content = io.BytesIO()
    FRAME.to_excel(content, index=False)
    return content.getvalue()


WORKBOOK = _workbook()


#: One byte for another, so that the rest of an archive stays where its directory says.
overwriting = st.lists(
    st.tuples(st.floats(0, 1), st.just(1), st.just(b"x")), min_size=1, max_size=2
)


@read_or_refused(0.1, examples=60, edits=damage | overwriting)
def test_a_damaged_workbook_is_right_or_refused(edits):
    frame = read_bytes(damaged(WORKBOOK, edits), "a.xlsx").to_frame()
    pd.testing.assert_frame_equal(frame, FRAME)


R_FILE = (Path(__file__).parents[1] / "fixtures" / "r" / "plain.rds").read_bytes()


@read_or_refused(0.1, edits=damage | overwriting)
def test_a_damaged_file_of_rs_is_read_or_refused(edits):
    sample = read_bytes(damaged(R_FILE, edits), "a.rds")
    assert sample.to_frame().shape == (4, 11)


@read_or_refused(0.3, examples=150, export=st.sampled_from(EXPORTS), edits=damage)
def test_an_export_with_a_damaged_heading_is_read_or_refused(export, edits):
    rows = export(likert(12).astype(object))[0]
    n_heading = len(rows) - 12
    content = damaged(as_csv(rows[:n_heading]), edits) + as_csv(rows[n_heading:])
    sample = read_bytes(content, "a.csv")
    assert set(battery_of(sample).items) <= set(range(len(sample.columns)))
