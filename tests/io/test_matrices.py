import io
import random

import numpy as np
import pandas as pd
import pytest

import rotwidgets as rw
from rotwidgets.data import numeric, read_bytes
from tests.support.printing import CORRELATIONS, all_styles, printed

R = np.array([[1, 0.5, -0.4], [0.5, 1, 0.3], [-0.4, 0.3, 1]])
FRAME = pd.DataFrame(R, list("abc"), list("abc"))
LOWER = np.tri(3, dtype=bool)


def matrix(text, **options):
    return read_bytes(text.encode(), "table.txt", n_obs=200, **options)


@pytest.mark.parametrize(
    "data",
    [
        R,
        np.tril(R),
        np.triu(R, 1),
        np.where(LOWER, R, np.nan),
        np.ma.masked_array(R, LOWER),
        [[1], [0.5, 1], [-0.4, 0.3, 1]],
        [[1, 0.5, -0.4], [1, 0.3], [1]],
        [[0.5], [-0.4, 0.3]],
        FRAME,
        FRAME[["c", "a", "b"]],
        FRAME.reset_index(),
        FRAME.astype(str),
        FRAME.where(LOWER.T),
        FRAME.mask(LOWER.T).iloc[1:, :-1],
        pd.read_csv(io.StringIO("1,.5,-.4\n.5,1,.3\n-.4,.3,1")),
    ],
)
def test_a_matrix_in_memory_is_completed_and_needs_n_obs(data):
    np.testing.assert_array_equal(numeric(rw.Sample(data, n_obs=50)).values, R)
    with pytest.raises(rw.InputError, match="n_obs="):
        rw.Sample(data)


def test_a_matrix_is_not_raw_data_even_in_part_or_with_a_slip():
    full = rw.datasets.tests24().to_frame()
    slipped = (full * 4).to_numpy(copy=True)
    slipped[3, 1] = 0.1
    for data in (full.iloc[:, :4], slipped, full.assign(group=1).reset_index(drop=True)):
        with pytest.raises(rw.InputError, match="n_obs="):
            rw.Sample(data)
    with pytest.raises(rw.InputError, match="n_obs="):
        rw.Sample(full, columns=["Cubes", "Flags"])


@pytest.mark.parametrize("size", [4, 12, 60])
def test_square_raw_data_are_not_taken_for_a_matrix(size):
    rng = np.random.default_rng(size)
    for values in (rng.normal(size=(size, size)).round(2), rng.integers(1, 6, (size, size))):
        assert not rw.Sample(values).is_matrix
        text = pd.DataFrame(values).add_prefix("q").to_csv(index=False)
        np.testing.assert_array_equal(read_bytes(text.encode(), "a.csv").to_frame(), values)


@pytest.mark.parametrize("factor", [1e-8, 1, 1e8])
def test_a_large_covariance_file_keeps_every_digit(factor):
    values = np.cov(np.random.default_rng(0).normal(size=(60, 90))) * factor**2
    text = pd.DataFrame(values).to_csv()
    np.testing.assert_array_equal(matrix(text).to_frame(), values)
    with pytest.raises(rw.InputError, match="n_obs="):
        read_bytes(text.encode(), "a.csv")


@pytest.mark.parametrize(
    ("value", "message"),
    [(0.2, "not symmetric: 'a' with 'c' is -0.4 above"), (np.nan, "number for 'c' with 'a'")],
)
def test_a_faulty_entry_is_named(value, message):
    faulty = FRAME.copy()
    faulty.loc["c", "a"] = value
    with pytest.raises(rw.InputError, match=message):
        rw.Sample(faulty, n_obs=50)


def test_a_variance_of_zero_is_named():
    with pytest.raises(rw.InputError, match="variance of zero or less: 'x2'"):
        numeric(rw.Sample(np.diag([1.0, 0, 2]), n_obs=50))


def test_tables_as_papers_print_them_are_read_exactly_and_never_as_raw_data():
    for style in random.Random(0).sample(all_styles(), 150):
        text, names = printed(style)
        sample = matrix(text)
        np.testing.assert_array_equal(sample.to_frame(), CORRELATIONS, err_msg=text)
        assert names in (None, sample.columns), text
        is_trimmed = style["extra"] in ("rows", "columns") or style["diagonal"] == "(.85)"
        assert bool(numeric(sample).notes) == is_trimmed, text
        with pytest.raises(rw.InputError, match="n_obs="):
            read_bytes(text.encode(), "table.txt")


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ('"a" "b" "c"\n"a" 1 .5 -.4\n"b" .5 1 .3\n"c" -.4 .3 1', "a b c"),
        (",a,b\nb,.5\nc,-.4,.3", "a b c"),
        (",a,b,c\nb,.5\nc,-.4,.3", "a b c"),
        (",a,b\na,1\nb,.5,1\nc,-.4,.3,1", "a b c"),
        ("c,b,a,\n-.4,.5,1,a\n.3,1,.5,b\n1,.3,-.4,c", "a b c"),
        (",a,b,c\nTraits\na,1\nb,.50a,1\nOutcomes\nc,– .40 ns,.30 **,1", "a b c"),
        (",1,2,3\nE,1\nM,.5,1\nN,-.4,.3,1\nN,200,200,200", "E M N"),
        (",1,2\nE,\nA,.5\nM,-.4,.3", "E A M"),
        ("1 .5 1 -.4\n.3 1", "x1 x2 x3"),
        ("0.10000000D+01 0.50000000D+00 0.10000000D+01 -0.4D+00 0.3D+00\n0.1D+01", "x1 x2 x3"),
        ("3 2 4\n1.1 1.2 1\n1\n.5 1\n-.4 .3 1", "x1 x2 x3"),
        ("ROWTYPE_,VARNAME_,a,b,c\nN,,9,9,9\nCORR,a,1\nCORR,b,.5,1\nCORR,c,-.4,.3,1", "a b c"),
        (
            "Correlations\n,,a,b,c\na,Pearson Correlation,1,.5**,-.4\n,Sig.,,<.001,.01\n,N,9,9,9\n"
            "b,Pearson Correlation,.5**,1,.3\n,Sig.,<.001,,.2\n,N,9,9,9\n"
            "c,Pearson Correlation,-.4,.3,1\n,Sig.,.01,.2,\n,N,9,9,9\n**. Significant at 0.01.",
            "a b c",
        ),
    ],
)
def test_matrices_as_programs_write_them(text, names):
    sample = matrix(text)
    np.testing.assert_array_equal(sample.to_frame(), R)
    assert sample.columns == tuple(names.split())


def test_a_number_in_a_label_is_no_value():
    sample = matrix("Item 1 1\nItem 2 .5 1\nItem 3 -.4 .3 1")
    assert sample.columns == ("Item 1", "Item 2", "Item 3")
    np.testing.assert_array_equal(sample.to_frame(), R)


@pytest.mark.parametrize("text", ["1,2,3\n2,9,1\n3,1,20", "a 1\nb 2 9\nc 3 1 20"])
def test_covariances_that_happen_to_count_are_no_labels(text):
    assert matrix(text).to_frame().to_numpy().tolist() == [[1, 2, 3], [2, 9, 1], [3, 1, 20]]


def test_the_diagonal_option_settles_a_triangle_that_has_two_readings():
    text = ".5\n.4 .6"
    with pytest.raises(rw.InputError, match='diagonal="absent"'):
        matrix(text)
    assert matrix(text, diagonal="absent").to_frame().iloc[2].tolist() == [0.4, 0.6, 1]
    assert matrix(text, diagonal="variances").to_frame().iloc[1].tolist() == [0.4, 0.6]


def test_a_diagonal_that_could_be_reliabilities_is_not_taken_in_silence():
    text = ",a,b,c\na,.81\nb,.5,.9\nc,-.4,.3,.77"
    assert "reliabilities" in str(numeric(matrix(text)).notes[0])
    assert not numeric(matrix(text, diagonal="variances")).notes
    np.testing.assert_array_equal(matrix(text, diagonal="reliabilities").to_frame(), R)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",a,b,c\na,,46,30\nb,,,21\nc,,,", "decimal point"),
        (",a,b,c\na,1\nb,.5,1\nc,,.3,1", "'a' with 'c'"),
        (",a,b,c\na,1\nb,.5,1\nc,about .4,.3,1", "'about .4'"),
        (",a,b,c\na,1,.5,.4\nb,.2,1,.1\nc,.3,.3,1", "only one triangle"),
        (",a,b,d\nb,1,.5,.4\na,.5,1,.1\nc,.4,.1,1", "same names"),
        (",a,b,c\na,1\nb,.5,1\nc,.3,1", "'c' itself"),
        ("a 1\nb .5 1\nc .4x .3 1", "3 rows and 2 columns"),
        (".5 .4 .3x\n.2 -.1\n.3", "'.3x'"),
        ("b,.5\nc,-.4,.3", "only 2 names"),
        ("a,b\n1,2\n3,4\n5,6\n7,8", "leave out n_obs"),
    ],
)
def test_a_faulty_table_is_refused_with_its_cause(text, message):
    with pytest.raises(rw.InputError, match=message):
        matrix(text)
