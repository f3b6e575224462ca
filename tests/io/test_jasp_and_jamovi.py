"""The archives of JASP and jamovi, built here in the layouts that those programs write."""

import io
import json
import sqlite3
import zipfile
from contextlib import closing, suppress

import numpy as np
import pandas as pd
import pytest

import rotwidgets as rw
from rotwidgets._inside import inside
from rotwidgets.data import battery_of, numeric, read_bytes

NAN, NO = np.nan, -(2**31)


def archive(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as file:
        for name, member in members.items():
            file.writestr(name, member if isinstance(member, bytes | str) else json.dumps(member))
    return content.getvalue()


def binary(*columns):
    kinds = ("<f8" if isinstance(column[0], float) else "<i4" for column in columns)
    return b"".join(np.array(one, kind).tobytes() for one, kind in zip(columns, kinds, strict=True))


def values(sample, names):
    return numeric(sample.select(names)).values.T


def said(sample, names):
    return " ".join(map(str, numeric(sample.select(names)).notes))


def jamovi(is_filtered=False, weights=None, n_rows=4):
    text = {"type": "integer", "dataType": "Text"}
    fields = [
        {"name": "F", "type": "integer", "columnType": "Filter", "active": is_filtered},
        {"name": "who", "type": "string", "dataType": "Text", "measureType": "ID"},
        {
            "name": "q",
            "type": "integer",
            "description": "I am calm",
            "missingValues": ["== 9", "< 0"],
        },
        {"name": "x", "type": "number"},
        {"name": "rated", **text, "measureType": "Ordinal", "missingValues": ["== 'skip'"]},
        {"name": "agree", **text, "measureType": "Ordinal"},
        {"name": "dose", **text, "measureType": "Nominal"},
    ]
    levels = {
        "rated": [
            [2, "poor", "poor"],
            [0, "fair", "fair"],
            [3, "skip", "skip"],
            [1, "good", "good"],
        ],
        "agree": [[0, "Agree", "Agree"], [1, "Disagree", "Disagree"], [2, "Neutral", "Neutral"]],
        "dose": [[0, "0.5", "0.5"], [1, "2.0", "2.0"]],
    }
    columns = [1, 1, 0, 1], [0, 3, NO, 6], [1, 9, -1, 4], [0.5, NAN, 2.0, 3.0], [0, 1, 2, 3]
    return archive(
        {
            "META-INF/MANIFEST.MF": "jamovi-Archive-Version: 11.0",
            "metadata.json": {
                "dataSet": {"rowCount": n_rows, "fields": fields, "weights": weights}
            },
            "xdata.json": {name: {"labels": one} for name, one in levels.items()},
            "data.bin": binary(*columns, [0, 1, 2, NO], [1, 0, 0, NO]),
            "strings.bin": "Al\0Bo\0Zoë\0",
        }
    )


def test_jamovis_columns_have_their_values_rules_and_wording():
    sample = read_bytes(jamovi(), "upload")
    expected = [
        [1, NAN, NAN, 4],
        [0.5, NAN, 2, 3],
        [2, 3, 1, NAN],
        [3, 1, 2, NAN],
        [2, 0.5, 0.5, NAN],
    ]
    np.testing.assert_array_equal(values(sample, ["q", "x", "rated", "agree", "dose"]), expected)
    assert sample.to_frame()["who"].fillna("").tolist() == ["Al", "Bo", "", "Zoë"]
    assert sample.labels == {"q": "I am calm"}
    assert not said(sample, ["q", "x"])


def test_jamovis_filter_and_weight_are_told_of():
    sample = read_bytes(jamovi(True, "x"), "a.omv", columns=["q"])
    assert "keeps 3 of its 4 cases" in said(sample, ["q"])
    assert (inside(sample).table.weights.name, inside(sample).table.filters) == ("x", ("F",))


DAYS = [[0, "none", "0"], [1, "0", "1"], [2, "b", "2"], [3, "c", "3"]]


@pytest.mark.parametrize(
    ("rule", "gone"),
    [
        ("== 0", [0]),
        ("0", [0]),
        (">= 2", [2, 3]),
        ("== '0'", [0, 1]),
        ("== 'b'", [2]),
        ("!= 'b'", [0, 1, 3]),
        ("< 'c'", [1, 2]),
        ('> "b"', [0, 3]),
    ],
)
def test_jamovis_rules_test_values_by_number_and_labels_by_text(rule, gone):
    field = {"name": "q", "type": "integer", "dataType": "Integer", "missingValues": [rule]}
    members = {
        "metadata.json": {"dataSet": {"rowCount": 4, "fields": [field]}},
        "xdata.json": {"q": {"labels": DAYS}},
        "data.bin": binary([0, 1, 2, 3]),
    }
    column = read_bytes(archive(members), "a.omv").to_frame()["q"]
    assert np.flatnonzero(column.isna()).tolist() == gone


def test_an_archive_that_is_not_of_its_stated_size_is_refused():
    with pytest.raises(rw.InputError, match="a jamovi file, but is damaged"):
        read_bytes(jamovi(n_rows=3), "a.omv")
    with pytest.raises(rw.InputError, match="past the limit"):
        read_bytes(jamovi(n_rows=10**9), "a.omv")
    with pytest.raises(rw.InputError, match="a JASP file, but is damaged"):
        read_bytes(jamovi()[:-30], "a.jasp")


def first_jasp():
    kinds = {"x": "Continuous", "q": "Ordinal", "agree": "NominalText"}
    fields = [{"name": name, "measureType": kind} for name, kind in kinds.items()]
    about = {"rowCount": 3, "fields": fields, "filterVector": [True, False, True]}
    labels = [[1, "Agree", True], [2, "Disagree", True]]
    members = {
        "META-INF/MANIFEST.MF": "JASP-Archive-Version: 3.1",
        "metadata.json": {"dataSet": about},
        "xdata.json": {"agree": {"labels": labels}, "q": {"labels": [[5, "often", True]]}},
        "data.bin": binary([0.5, NAN, 2.0], [5, 1, NO], [1, NO, 2]),
    }
    return archive(members)


def test_jasps_first_layout():
    sample = read_bytes(first_jasp(), "upload")
    np.testing.assert_array_equal(
        values(sample, ["x", "q", "agree"]), [[0.5, NAN, 2], [5, 1, NAN], [2, NAN, 1]]
    )
    assert "keeps 2 of its 3 cases" in said(sample, ["x"])
    assert sample.to_frame()["filter_$"].tolist() == [1, 0, 1]


def jasp(columns, labels, has_empty_values=True, change=""):
    """Columns are (name, type, empty values, fractions, codes), labels (column, code, value)."""
    with closing(sqlite3.connect(":memory:")) as base:
        stored = ", ".join(f"Column_{k}_DBL REAL, Column_{k}_INT INT" for k in range(len(columns)))
        base.executescript(
            f"""CREATE TABLE DataSets (id INT, emptyValuesJson TEXT);
            CREATE TABLE Filters (id INT, dataSet INT);
            CREATE TABLE Columns (id, dataSet, name, title, columnType, colIdx, emptyValuesJson);
            CREATE TABLE Labels (id INTEGER PRIMARY KEY, columnId, value, ordering, label,
                originalValueJson);
            CREATE TABLE DataSet_1 (rowNumber INTEGER PRIMARY KEY, Filter_1 INT, {stored});
            INSERT INTO DataSets VALUES (1, '{{"strings": ["NA", "-99"]}}');
            INSERT INTO Filters VALUES (1, 1);"""
        )
        for k, (name, kind, empty, _, _) in enumerate(columns):
            about = json.dumps({"custom": bool(empty), "strings": empty})
            row = k, name, {"q": "I am calm"}.get(name, name), kind, -k, about
            base.execute("INSERT INTO Columns VALUES (?, 1, ?, ?, ?, ?, ?)", row)
        for k, (column, code, value) in enumerate(labels):
            row = column, code, k, json.dumps(value)
            base.execute("INSERT INTO Labels VALUES (NULL, ?, ?, ?, '', ?)", row)
        for row in zip(*(part for column in columns for part in column[3:]), strict=True):
            base.execute(f"INSERT INTO DataSet_1 VALUES (NULL, 1{', ?' * len(row)})", row)
        base.executescript(change)
        if not has_empty_values:
            base.execute("ALTER TABLE Columns DROP COLUMN emptyValuesJson")
        return archive({"internal.sqlite": base.serialize(), "analyses.json": "{}"})


LATER = (
    [
        ("x", "scale", [], [0.5, "nan", -99.0, 9.0], [-1, NO, -1, -1]),
        ("q", "ordinal", ["9"], [4.0, 2.0, 9.0, -99.0], [1, 2, 3, 4]),
        ("rated", "ordinal", [], ["nan"] * 4, [1, 2, 3, 0]),
    ],
    [
        (1, 1, 4),
        (1, 2, 2),
        (1, 3, 9),
        (1, 4, -99),
        (2, 3, "poor"),
        (2, 1, "fair"),
        (2, 2, "good"),
        (2, 0, "NA"),
    ],
)


def test_jasps_database_gives_values_and_not_the_numbers_of_their_levels():
    sample = read_bytes(jasp(*LATER), "upload")
    assert sample.columns == ("rated", "q", "x")
    expected = [[2, 3, 1, NAN], [4, 2, NAN, NAN], [0.5, NAN, NAN, 9]]
    np.testing.assert_array_equal(values(sample, sample.columns), expected)
    assert sample.labels == {"q": "I am calm"}


def test_the_first_database_uses_only_the_half_that_the_columns_type_says():
    columns = [
        ("x", "scale", [], [0.5, None, 2.0], [7, 7, 7]),
        ("q", "ordinal", [], [7.0, 7.0, 7.0], [5, 1, NO]),
        ("agree", "nominalText", [], [None] * 3, [0, 1, NO]),
    ]
    labels = [(1, 5, 5), (1, 1, 1), (2, 0, "Agree"), (2, 1, "Disagree")]
    sample = read_bytes(jasp(columns, labels, has_empty_values=False), "a.jasp")
    expected = [[0.5, NAN, 2], [5, 1, NAN], [2, 1, NAN]]
    np.testing.assert_array_equal(values(sample, ["x", "q", "agree"]), expected)


def test_a_query_in_the_file_is_never_run():
    endless = (
        "DROP TABLE Labels; CREATE VIEW Labels AS WITH RECURSIVE c(x) AS "
        "(SELECT 1 UNION ALL SELECT x FROM c) SELECT x AS columnId, x AS ordering, x AS id FROM c"
    )
    with pytest.raises(rw.InputError, match="Labels is not a plain table"):
        read_bytes(jasp(*LATER, change=endless), "a.jasp")


#: From version 0.97 a column has one place, for codes if it has labels and else for values.
ONE_PLACE = """ALTER TABLE Columns ADD hasLabels; UPDATE Columns SET hasLabels = name != 'x';
    ALTER TABLE DataSet_1 RENAME Column_0_DBL TO Column_0;
    ALTER TABLE DataSet_1 RENAME Column_1_INT TO Column_1;
    ALTER TABLE DataSet_1 RENAME Column_2_INT TO Column_2;"""


def test_jasps_latest_layout_gives_what_the_one_before_it_does():
    frames = [read_bytes(jasp(*LATER, change=one), "a").to_frame() for one in ("", ONE_PLACE)]
    pd.testing.assert_frame_equal(*frames)


@pytest.mark.parametrize(
    "content",
    [
        jasp(*LATER, change="ALTER TABLE DataSet_1 RENAME Column_1_DBL TO Values_1"),
        jasp(*LATER, change="ALTER TABLE DataSet_1 RENAME TO DataSet_1_Values"),
        archive({"manifest.json": {"jaspArchiveVersion": "7.0.0"}, "internal.sqlite": ""}),
        archive({"meta": "jamovi-Archive-Version: 13.0", "metadata.json": {}}),
    ],
    ids=["column", "table", "JASP", "jamovi"],
)
def test_a_version_that_is_not_known_is_never_guessed_at(content):
    with pytest.raises(rw.InputError, match=r"not known here.*CSV"):
        read_bytes(content, "a")


def mutated(value, rng):
    """Some JSON with one of its parts removed or replaced."""
    if not isinstance(value, dict | list) or not value or rng.random() < 0.1:
        return [None, "", "x", -1, 0, 2.5, 10**12, [], {}, True, "== ", "q"][rng.integers(12)]
    value = value.copy()
    at = list(value if isinstance(value, dict) else range(len(value)))[rng.integers(len(value))]
    if rng.random() < 0.1:
        del value[at]
    else:
        value[at] = mutated(value[at], rng)
    return value


def with_mutation(content, rng):
    with zipfile.ZipFile(io.BytesIO(content)) as file:
        members = {name: file.read(name) for name in file.namelist()}
    name = rng.choice([name for name in members if name.endswith(("data.json", ".bin"))])
    if name.endswith(".json"):
        members[name] = json.dumps(mutated(json.loads(members[name]), rng))
    else:
        members[name] = bytes(
            rng.integers(256) if rng.random() < 0.05 else b for b in members[name]
        )
    return archive(members)


def with_changed_cell(rng):
    table, columns = [
        ("Columns", "id name title columnType colIdx emptyValuesJson"),
        ("Labels", "columnId value ordering label originalValueJson"),
        ("DataSet_1", "Filter_1 Column_1_DBL Column_2_DBL"),
        ("DataSets", "id emptyValuesJson"),
    ][rng.integers(4)]
    value = rng.choice(["NULL", "''", "'x'", "-1", "1", "2.5", "'[1]'", "'{}'", "x'ff'", "'q'"])
    column, row = rng.choice(columns.split()), rng.integers(1, 4)
    change = f"UPDATE {table} SET {column} = {value} WHERE rowid = {row};"
    return jasp(*LATER, change=ONE_PLACE * rng.integers(2) + change)


@pytest.mark.parametrize(
    "make",
    [
        lambda rng: with_mutation(jamovi(True, "x"), rng),
        lambda rng: with_mutation(first_jasp(), rng),
        with_changed_cell,
    ],
    ids=["jamovi", "JASP's first layout", "JASP's database"],
)
def test_a_mutated_archive_is_read_or_refused(make):
    n_read = 0
    for seed in range(150):
        with suppress(rw.InputError):
            sample = read_bytes(make(np.random.default_rng(seed)), "a")
            n_read += 1
            assert all(isinstance(text, str) for text in sample.labels.values())
            battery_of(sample)
            numeric(sample)
    assert 15 < n_read < 150
