import pickle
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import rotwidgets as rw
from rotwidgets._inside import inside
from rotwidgets.data import as_sample, battery_of, numeric

VALUES = np.random.default_rng(0).normal(size=(40, 3))
VALUES[3, 1] = np.nan
FRAME = pd.DataFrame(VALUES, columns=["a", "b", "c"])


def notes(data, **options):
    return [str(note) for note in numeric(as_sample(data, **options)).notes]


@pytest.mark.parametrize(
    "data",
    [
        FRAME,
        FRAME.astype(object),
        FRAME.convert_dtypes(),
        FRAME.convert_dtypes(dtype_backend="pyarrow"),
        FRAME.map(lambda value: "" if np.isnan(value) else repr(value)),
        FRAME.to_dict("list"),
        FRAME.to_dict("records"),
        list(FRAME.itertuples(index=False)),
        FRAME.to_records(index=False),
        pl.from_pandas(FRAME),
        pa.Table.from_pandas(FRAME),
        VALUES,
        VALUES.astype(">f8"),
        VALUES.tolist(),
        np.ma.masked_equal(np.nan_to_num(VALUES, nan=7), 7),
        rw.Sample(FRAME),
    ],
)
def test_every_container_gives_the_same_numbers(data):
    found = numeric(as_sample(data, columns=["a", "b", "c"]))
    np.testing.assert_array_equal(found.values, VALUES)
    assert (found.names, found.notes, len(found.index)) == (("a", "b", "c"), (), 40)


def test_a_bare_array_has_default_names_to_select_by():
    assert rw.Sample(VALUES).columns == ("x1", "x2", "x3")
    chosen = rw.Sample(VALUES, columns=["x3", "x1"])
    np.testing.assert_array_equal(chosen.to_frame(), VALUES[:, [2, 0]])


@pytest.mark.parametrize("wrap", [lambda x: x, lambda x: pd.DataFrame(x, copy=False)])
def test_later_changes_do_not_reach_a_small_sample(wrap):
    mine = np.asfortranarray(VALUES.copy())
    sample = rw.Sample(wrap(mine))
    mine[:] = 0
    handed_out = sample.to_frame()
    handed_out.iloc[:, :] = 0.0
    np.testing.assert_array_equal(numeric(sample).values, VALUES)
    assert not numeric(sample).values.flags.writeable
    with pytest.raises(AttributeError):
        sample.n_obs = 3


@pytest.mark.parametrize("wrap", [lambda x: x, lambda x: pd.DataFrame(x, copy=False)])
def test_large_data_are_used_where_they_lie(wrap):
    large = np.random.default_rng(0).random((200_000, 25))
    tracemalloc.start()
    values = numeric(as_sample(wrap(large))).values
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.shares_memory(values, large)
    assert large.flags.writeable
    assert peak < large.nbytes / 10


@pytest.mark.parametrize(
    ("shape", "dtype", "message"),
    [
        ((30_000_000, 5), float, "rows are past the limit"),
        ((3, 1_200), float, "variables are past the limit"),
        ((5_000_000, 500), np.int8, "GB of memory"),
    ],
)
def test_sizes_past_a_limit_are_refused_before_any_conversion(shape, dtype, message):
    with pytest.raises(rw.InputError, match=message):
        numeric(as_sample(np.broadcast_to(np.ones(1, dtype), shape)))


def test_a_sample_survives_pickling():
    sample = pickle.loads(pickle.dumps(rw.datasets.physical8().select(["weight", "height"])))
    assert (sample.n_obs, inside(sample).source.name) == (305, "physical8")
    assert sample.to_frame().loc["weight", "height"] == 0.473


def test_text_stays_text_in_html():
    page = rw.Sample({"<b>": ["<script>", "x", "y"]})._repr_html_()
    assert "&lt;script&gt;" in page
    assert "<script>" not in page
    assert "<b>" not in page


def test_the_bundled_sets_carry_their_size_and_credit():
    sets = [rw.Sample(getattr(rw.datasets, name)()) for name in sorted(rw.datasets.__all__)]
    sizes = [(sample.n_obs, len(sample.columns), sample.is_matrix) for sample in sets]
    assert sizes == [
        (2800, 28, False),
        (2800, 28, False),
        (301, 33, False),
        (305, 8, True),
        (145, 24, True),
    ]
    assert [sample.credit[:6] for sample in sets] == [
        "Revell",
        "Revell",
        "Holzin",
        "Harman",
        "Holzin",
    ]
    assert rw.Sample(sets[3], n_obs=100).n_obs == 100


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (None, {}, "must be a DataFrame"),
        (VALUES[:, 0], {}, "two dimensions"),
        ([1, 2, 3], {}, "one list of values for each row"),
        ([], {}, "no columns|no rows"),
        (FRAME.iloc[:0], {}, "no rows"),
        (FRAME.iloc[:1], {}, "only one row"),
        ([[1, 2], [3], [4, 5], [1, 1]], {}, "differ in length"),
        ({"a": [1, 2], "b": [1]}, {}, "same length"),
        (pl.from_pandas(FRAME).lazy(), {}, r"collect\(\)"),
        (FRAME, {"columns": ["A"]}, "Did you mean 'a'"),
        (FRAME, {"columns": [0, 1]}, "not positions"),
        (FRAME, {"columns": ["a", "a"]}, "listed twice"),
        (FRAME, {"columns": [["a"]]}, "flat list"),
        (FRAME, {"columns": []}, "empty"),
        (VALUES, {"columns": ["a", "b"]}, "a name for each"),
        (FRAME, {"n_obs": 40}, "40 rows and 3 columns.*leave out n_obs"),
        (np.eye(3), {"n_obs": 10.5}, "whole number"),
        (FRAME.set_axis(["a", "a", "c"], axis=1), {}, "More than one column is named 'a'"),
    ],
)
def test_bad_input_is_refused_with_its_cause(data, options, message):
    with pytest.raises(rw.InputError, match=message):
        numeric(as_sample(data, **options))


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (["x", "y"] * 20, "hold text"),
        (pd.Categorical(["x", "y"] * 20), "ordered=True"),
        ([*range(39), "refused"], r"na_values=\['refused'\]"),
        (pd.date_range("2020", periods=40), "dates"),
        (VALUES[:, 0] * 1j, "not numbers"),
        ([np.inf, *range(39)], "infinite"),
        (np.inf, "infinite"),
        (np.nan, "no values"),
        (None, "no values"),
        (0.1, "constant"),
        ([0.3, 0.1 + 0.2] * 20, "constant"),
        ([-1.797e308, *range(39)], "too large"),
        (VALUES[:, 0] * 1e-200, "too small"),
    ],
)
def test_a_column_that_cannot_be_analysed_is_named_and_can_be_left_out(column, message):
    sample = rw.Sample(FRAME.assign(odd=column))
    with pytest.raises(rw.InputError, match=message) as caught:
        numeric(sample)
    assert "'odd'" in str(caught.value)
    assert "columns=" in str(caught.value)
    assert numeric(sample.select(["a", "c"])).values.shape == (40, 2)


@pytest.mark.parametrize("library", ["pandas", "polars", "arrow"])
def test_ordered_categories_are_scored_in_their_declared_order(library):
    order, answers = ["never", "often", "always"], ["always", "never", None, "often"]
    frame = pd.DataFrame({"q": pd.Categorical(answers, order, ordered=True)})
    data = {
        "pandas": frame,
        "polars": pl.DataFrame({"q": pl.Series(answers, dtype=pl.Enum(order))}),
        "arrow": pa.Table.from_pandas(frame),
    }[library]
    np.testing.assert_array_equal(numeric(as_sample(data)).values[:, 0], [3, 1, np.nan, 2])
    assert "never < often < always" in numeric(as_sample(data)).decisions[0].fact


def test_numeric_categories_and_booleans_keep_their_values():
    data = {"q": pd.Categorical([5, 1, 2, 1], ordered=True), "yes": [True, False, True, True]}
    found = numeric(as_sample(data))
    assert found.values.T.tolist() == [[5, 1, 2, 1], [1, 0, 1, 1]]
    assert not found.notes


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("first", np.arange(40) * 3 + 100),
        ("first", np.random.default_rng(1).permutation(40)),
        ("SubjectID", np.arange(40) // 2),
        ("participant", np.random.default_rng(1).integers(10**6, size=40)),
    ],
)
def test_an_identifier_is_analysed_only_if_it_is_named(name, column):
    frame = FRAME.assign(**{name: column})
    fit = rw.pca(frame, 1)
    assert tuple(fit.variables) == ("a", "b", "c")
    assert f"'{name}' (an identifier)" in " ".join(fit.summary().split())
    assert f" {name} (an identifier)" in " ".join(fit.rotate("none").methods().split())
    with pytest.warns(rw.DataWarning):
        (note,) = rw.pca(frame, 1, columns=list(frame), missing="pairwise").warnings
    assert f"identifiers, but were analysed as variables: '{name}'" in note
    assert battery_of(as_sample(frame.assign(text="x", same=1))).items == [0, 1, 2]


def test_ordinary_scales_raise_no_alarm():
    rng = np.random.default_rng(0)
    scales = [(1, 9), (0, 8), (0, 99), (-1, 1), (-9, 9), (-1, 7), (60, 99), (0, 999)]
    data = {str(s): rng.integers(*s, size=300, endpoint=True) for s in scales}
    data |= {"steps": rng.choice([0, 3, 6, 9], 300), "ID": rng.integers(1, 6, 300)}
    data |= {f"rank {j}": rng.permutation(300) + 1 for j in range(3)}
    assert notes(data) == []
    assert not numeric(as_sample(data)).codes
    assert "identifiers" not in battery_of(as_sample(data)).left_out
    assert notes(rw.datasets.bfi()) == []
    assert notes(rw.datasets.holzinger_swineford().iloc[:, 2:]) == []
