"""The container of a saved study gives back what it was given."""

import datetime
import decimal
import io
import zipfile

import numpy as np
import pandas as pd
import pytest

import rotwidgets as rw
from rotwidgets.io import archive
from rotwidgets.io.request import File

TIMES = pd.to_datetime(["2020-01-01 10:00", None, "2021-06-01 00:00"])
COLUMNS = {
    "floats": [0.1, np.nan, -np.inf],
    "small": np.array([1, 2, 3], np.uint8),
    "flags": [True, False, True],
    "text": ["a", None, "不安\0"],
    "string": pd.array(["a", None, "a"], "string"),
    "objects": pd.array(["a", None, "b"], object),
    "mixed": [1, "1", [True, 1.0]],
    "nullable": pd.array([1, None, 3], "Int16"),
    "boolean": pd.array([True, None, False], "boolean"),
    "ordered": pd.Categorical(["b", None, "a"], ["c", "b", "a"], ordered=True),
    "cut": pd.cut([1, 5, 9], [0, 4, 10]),
    "times": TIMES,
    "zoned": TIMES.tz_localize("Europe/Oslo"),
    "offset": TIMES.tz_localize("UTC+02:00"),
    "spans": pd.to_timedelta([1, None, 3], "s"),
    "months": pd.period_range("2020-01", periods=3, freq="M"),
    "others": [datetime.date(2020, 1, 2), decimal.Decimal("1.10"), b"\0"],
    "nothing": [None, None, None],
}
INDEXES = [
    pd.RangeIndex(3),
    pd.Index(["a", "a", "b"], name=("who", 1)),
    pd.Index([(1, "a"), 2, TIMES[0]], tupleize_cols=False),
    pd.MultiIndex.from_arrays([[1, 1, 2], ["a", None, "b"]], names=["x", None]),
    pd.CategoricalIndex(["a", "b", "a"]),
    TIMES,
]


def again(value):
    return archive.unpacked(File("a.rotw", archive.packed({"value": value})))["value"]


@pytest.mark.parametrize("index", INDEXES)
def test_a_frame_keeps_its_types_and_labels(index):
    frame = pd.DataFrame(COLUMNS).set_axis(index)
    pd.testing.assert_frame_equal(again(frame), frame, check_exact=True)
    pd.testing.assert_series_equal(again(frame["text"]), frame["text"])
    square = pd.DataFrame(np.eye(3), index, index)
    pd.testing.assert_frame_equal(again(square), square)


def test_plain_values_keep_their_types():
    value = {"a": (1, [2.0, None]), "record": {(1, 2): frozenset("x"), 3: {"tuple": "\ud800"}}}
    assert repr(again(value)) == repr(value)


def test_columns_from_arrow_keep_their_values():
    frame = pd.DataFrame({"a": [1, None, 3], "b": ["x", None, "y"]})
    pd.testing.assert_frame_equal(again(frame.convert_dtypes(dtype_backend="pyarrow")), frame)


def test_a_study_past_the_limit_is_neither_written_nor_unpacked(monkeypatch):
    content = archive.packed({"value": np.zeros(1000)})
    monkeypatch.setattr(archive, "MAX_FILE_BYTES", 8000)
    monkeypatch.setattr(zipfile.ZipFile, "open", None)
    with pytest.raises(rw.InputError, match="Unpacked, a study may have"):
        archive.unpacked(File("a.rotw", content))
    with pytest.raises(rw.InputError, match="Unpacked, a study may have"):
        archive.packed({"value": np.zeros(1000)})


def test_an_array_cannot_be_unpacked_again_and_again():
    file, array = io.BytesIO(), '{"array": [0, "|u1", [1]]}'
    with zipfile.ZipFile(file, "w") as target:
        head = f'"format": "{archive.FORMAT}", "version": 1'
        target.writestr(archive.MANIFEST, f'{{{head}, "content": [{array}, {array}]}}')
        target.writestr("arrays/0", b"\0")
    source = File("a.rotw", file.getvalue())
    with pytest.raises(rw.InputError, match="damaged"), archive.blaming(source):
        archive.unpacked(source)
