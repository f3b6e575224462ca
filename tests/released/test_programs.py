"""A user's program, and a script that the explorer saved, give the numbers that they gave then."""

import functools
import json

import numpy as np
import pandas as pd
import pytest

import rotwidgets as rw
from tests.released import outcomes, record
from tests.released.v0_1_0 import program
from tests.support.incomplete import derivative_in_weight

#: The digest of each release's record. It never changes.
RELEASES = {"v0_1_0": "37c779d21d731cc67fa284f8af4203eed11a2afdab6e2bcacacaa5aaad37fee7"}

#: The parts that a release got wrong, each with a check of what is right. All else is promised.
CORRECTED = {}


def corrected(release, name, kind="program"):
    def register(check):
        CORRECTED[release, f"{kind}/{name}"] = check

    return register


@corrected("v0_1_0", "explorer_of_a_survey")
def age_gender_and_education_are_not_items(now):
    items = rw.datasets.bfi().head(400).iloc[:, :25]
    assert now["start"]["variables"] == list(items)
    assert now["start"]["n_obs"] == len(items.dropna())


@corrected("v0_1_0", "explorer_of_an_arranged_solution")
def the_solution_on_show_is_the_one_that_was_given(now):
    given = rw.efa(rw.datasets.physical8(), 2).rotate("varimax").arrange([1, 0], [1, -1])
    assert list(outcomes.differences(outcomes.plain(given.loadings), now["loadings"])) == []


@corrected("v0_1_0", "ordered_categories_that_end_in_no_opinion")
def no_opinion_is_no_point_of_the_scale(now):
    rows = program._in_words([1, 2, 3, 4, 5, 6]).astype(float)
    rows = rows[rows["N1"] < 6]
    assert now["coded"][0] == len(rows)
    np.testing.assert_allclose(now["coded"][1]["values"], np.linalg.eigvalsh(rows.corr())[::-1])


@corrected("v0_1_0", "file_with_an_empty_row")
def an_empty_case_keeps_its_row(now):
    rows = pd.read_csv(outcomes.HERE / "v0_1_0" / "files" / "empty_row.csv")
    assert now["n_obs"] == len(rows)
    assert now["scores"]["index"] == outcomes.column(rows.index)


@corrected("v0_1_0", "file_with_untidy_names")
def two_columns_do_not_share_a_name(now):
    before = recorded("v0_1_0")["program/file_with_untidy_names"]["columns"]
    assert now["columns"] == ["Q1", "Q1.1", *before[2:]]


@corrected("v0_1_0", "widgets")
def the_explorer_starts_from_robust_standard_errors(now):
    found = list(outcomes.differences(recorded("v0_1_0")["program/widgets"], now))
    assert found == ["/start settings/se was 'information', and is 'ij'"]


def changed(piece, now):
    found = outcomes.differences(recorded("v0_1_0")[piece], now)
    return [text.split(" ")[0] for text in found]


def checked_dwls(items):
    """The quartimin solution, whose errors come from derivatives that let the weights move."""

    def solve(rows, se="none"):
        options = {"ordinal": True, "method": "dwls", "missing": "pairwise", "se": se}
        return rw.efa(pd.DataFrame(rows, columns=items.columns), 2, **options).rotate("quartimin")

    values = items.to_numpy(float)
    solution = solve(values, "ij")
    pseudo = solution.pseudo_values("loadings").to_numpy()
    numerical = derivative_in_weight(lambda rows: solve(rows).loadings.to_numpy(), values, 0, 20)
    np.testing.assert_allclose(pseudo[0] - pseudo.mean(axis=0), numerical.ravel("F"), atol=1e-5)
    errors = pseudo.std(axis=0, ddof=1) / np.sqrt(len(values))
    np.testing.assert_allclose(solution.se.loadings.to_numpy().ravel("F"), errors)
    return solution


@corrected("v0_1_0", "missing_and_ordinal")
def dwls_errors_include_the_influence_of_the_weights(now):
    places = changed("program/missing_and_ordinal", now)
    assert all(place.startswith("/dwls/estimates/columns/se/") for place in places)
    right = program._in_brief(checked_dwls(program._items()), "loadings", "phi", "communalities")
    assert list(outcomes.differences(outcomes.plain(right), now["dwls"]["estimates"])) == []


@corrected("v0_1_0", "ordinal_items_of_a_file", "scripts")
def so_do_those_of_a_saved_script(now):
    places = changed("scripts/ordinal_items_of_a_file", now)
    assert all({"se", "lower", "upper", "z", "p_value"} & set(at.split("/")) for at in places)
    with outcomes.among_the_files(outcomes.HERE / "v0_1_0"):
        fit = checked_dwls(pd.read_csv("items.csv")).fit
        right = rw.compare(fit.rotate("varimax", normalize="kaiser"), fit.rotate("quartimin"))
    errors = outcomes.column(right.tidy()["se"])
    assert list(outcomes.differences(errors, now["pair"]["columns"]["se"])) == []


@functools.cache
def recorded(release):
    return json.loads((outcomes.HERE / release / "recorded.json").read_text("utf-8"))


@pytest.mark.parametrize(
    ("release", "piece"), [(release, piece) for release in RELEASES for piece in recorded(release)]
)
def test_it_gives_the_numbers_that_it_gave_then(release, piece):
    folder, (kind, name) = outcomes.HERE / release, piece.split("/")
    if kind == "program":
        now = outcomes.run_part(folder, name)
    else:
        now = outcomes.run_script(folder, (folder / f"{piece}.txt").read_text("utf-8"))
    then = recorded(release)[piece]
    assert then
    found = list(outcomes.differences(then, now))
    if (release, piece) in CORRECTED:
        assert found
        CORRECTED[release, piece](now)
        return
    assert not found, "\n".join([f"{len(found)} differences from {release}:", *found[:40]])


def test_every_record_is_as_it_was_made():
    folders = [file.parent for file in outcomes.HERE.glob("*/recorded.json")]
    assert {folder.name: record.digest(folder) for folder in folders} == RELEASES


@pytest.mark.parametrize("name", ["recorded.json", "scripts/loadings.txt"])
def test_a_record_is_never_overwritten(tmp_path, name):
    (tmp_path / "scripts").mkdir()
    (tmp_path / name).write_text("then")
    with pytest.raises(SystemExit, match="recorded already"):
        record.record(tmp_path)
    assert (tmp_path / name).read_text() == "then"


TABLE = pd.DataFrame({"a": np.linspace(-1, 1, 40), "b": np.arange(40.0)}).rename(index=str)


def changes(table):
    return list(outcomes.differences(outcomes.plain(TABLE), outcomes.plain(table)))


@pytest.mark.parametrize(
    "table",
    [
        TABLE * (1 + 1e-5),
        TABLE.replace(1.0, np.nan),
        TABLE.assign(a=TABLE["a"].mask(TABLE.index == "2", TABLE["a"] + 1e-4)),
        TABLE.assign(a=TABLE["a"].mask(TABLE.index == "2", -TABLE["a"])),
        TABLE.rename(index={"2": "two"}),
        TABLE.iloc[:-1],
        TABLE[["a"]],
        TABLE[["b", "a"]],
    ],
    ids=["scale", "missing", "one entry", "one sign", "label", "row", "column", "order"],
)
def test_a_changed_result_is_noticed(table):
    assert changes(table)


def test_rounding_and_a_new_column_are_no_change():
    assert changes((TABLE + 1e-12).assign(c=1)) == []
