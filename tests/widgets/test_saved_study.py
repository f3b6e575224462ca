"""A saved study holds the data and every choice, and no file can do harm when it is opened."""

import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rotwidgets as rw
from rotwidgets._errors import quiet
from rotwidgets.io import archive
from rotwidgets.widgets.views.base import hooks_of
from tests.widgets.examples import (
    SHADES,
    as_labelled_sav,
    as_worded_csv,
    battery,
    buttons,
    download,
    n_missing,
    physical_fit,
    press,
    questionnaire,
    text_of,
    upload,
    word_tables,
)
from tests.widgets.test_data_step import keep_values, type_wording
from tests.widgets.test_study import as_csv, put_in_order

ANSWERS = questionnaire()[0]
FIXTURES = Path(__file__).parents[1] / "fixtures"
TRAITS = (
    "first second first_minimum second_minimum level cutoff adjust margin focus alone sort hide"
)


def is_unsaved(explorer):
    return "rw-unsaved" in explorer._keeping._dom_classes


def reopened(explorer):
    again = rw.explore()
    upload(again, "study.rotw", download(explorer, "study.rotw"))
    return again


def assert_same(again, explorer):
    assert (again.error, again.view, again._differences.value) == ("", explorer.view, "")
    for name in TRAITS.split():
        assert getattr(again.analysis, name) == getattr(explorer.analysis, name), name
    for side in ("first", "second"):
        own, theirs = (getattr(one.comparison, side) for one in (again, explorer))
        pd.testing.assert_frame_equal(own.loadings, theirs.loadings, atol=1e-7)
        pd.testing.assert_frame_equal(own.se.loadings, theirs.se.loadings, atol=1e-7)
    assert not is_unsaved(again)


def paper(explorer):
    return word_tables(download(explorer, "paper.docx"))


def run(code):
    made = {}
    with quiet():
        exec(code, made)
    return made


def altered(content, change):
    """The same file after `change` has edited its manifest."""
    source, file = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    manifest = json.loads(source.read("study.json"))
    change(manifest)
    with zipfile.ZipFile(file, "w") as target:
        for name in source.namelist():
            target.writestr(
                name, json.dumps(manifest) if name == "study.json" else source.read(name)
            )
    return file.getvalue()


def setting(path, value):
    def change(manifest):
        *way, last = path.split("/")
        record = manifest["content"]["record"]
        for key in way:
            record = record[key]["record"]
        record[last] = value

    return change


@pytest.fixture(scope="module")
def small():
    return download(rw.explore(battery(6, 2, 200).assign(g=[0, 1] * 100), 2), "a.rotw")


def test_a_study_of_the_first_format_opens():
    """The file was saved once, by the first release that had studies. Never write it again."""
    explorer, pupils = rw.explore(FIXTURES / "version-1.rotw"), rw.datasets.holzinger_swineford()
    assert (explorer.error, explorer._differences.value, is_unsaved(explorer)) == ("", "", False)
    items = [pupils.columns[6 + k] for k in (1, 2, 4, 6, 7, 9, 10, 12, 13)]
    rows = pupils.iloc[3:].query("agemo <= 190")[items]
    shown = explorer.comparison.second.loadings
    expected = rw.efa(rows, 3, method="ml").rotate("geomin", epsilon=0.05).align(shown)
    pd.testing.assert_frame_equal(shown, expected.loadings, atol=1e-6)
    assert list(shown) == ["Slowness", "Spatial", "Verbal"]
    markers = shown.loc[["t10_addition", "t01_visperc", "t06_paracomp"]].to_numpy().diagonal()
    np.testing.assert_allclose(markers, [-0.7404, 0.5981, 0.8247], atol=1e-4)
    assert (explorer.view, explorer.analysis.level, explorer.fit.n_obs) == ("groups", 0.9, 290)
    assert (explorer.piece.by, explorer.piece.display) == ("school", "invariance")
    assert explorer.piece.names == {"Pasteur": "City", "Grant-White": "Suburb"}
    assert explorer.fit.sample.labels == {"t01_visperc": "Visual perception"}
    assert explorer._sources.options["na_values"].value == "-99"
    assert explorer._sources.filter.conditions == {"agemo": {"max": 190}}
    text, said = paper(explorer)[0], ("293 of 301", "t03_frmbord", "arallel", "Suburb", "nvariance")
    assert [words for words in said if words not in text] == []


def test_an_upload_comes_back_with_every_choice_and_the_same_paper(tmp_path, monkeypatch):
    table = battery(9, 3).assign(sex=["f", "m", "m"] * 200, age=np.arange(600) % 50 + 10)
    table.iloc[:7, 0] = -99
    explorer = rw.explore()
    upload(explorer, "my survey.csv", as_csv(table))
    explorer._sources.options["na_values"].value = "-99"
    keep_values(explorer, "age", low="18")
    type_wording(explorer, item2='I am "calm"')
    explorer.refit(n_factors=3, columns=list(table)[:9], correlated=[("item1", "item2")])
    explorer.refit(columns=list(table)[:8], correlated=None)
    explorer.first, explorer.second = "promax", rw.Rotation("geomin", epsilon=0.1)
    explorer.analysis.arrange(["F2", "F1", "F3"], [1, -1, 1], ["a", "b", "c"])
    explorer.analysis.level, explorer.analysis.cutoff, explorer.analysis.hide = 0.9, 0.4, True
    explorer.view = "retention"
    explorer.view = "groups"
    explorer.piece.by, explorer.piece.names = "sex", {"f": "Women"}
    explorer.view = "report"
    explorer.piece.errors = False
    explorer.view = "loadings"
    explorer.piece.display = "table"
    again = reopened(explorer)
    assert_same(again, explorer)
    assert paper(again) == paper(explorer)
    assert all(words in paper(again)[0] for words in ("Women", "item9", "at least 18", "arallel"))
    assert (again.piece.display, again._save._name) == ("table", "my survey.rotw")
    assert download(again, "scores.csv") == download(explorer, "scores.csv")
    assert paper(reopened(again)) == paper(explorer)
    monkeypatch.chdir(tmp_path)
    table.to_csv("my survey.csv", index=False)
    pd.testing.assert_frame_equal(
        run(again.code)["second"].loadings, again.comparison.second.loadings
    )
    with pytest.raises(rw.InputError, match="the data were read from that file"):
        again.save("my survey.csv")


def test_what_is_no_longer_examined_stays_so_and_keeps_its_traits():
    explorer = rw.explore(battery(9, 3).assign(g=["x", "y"] * 300), 3, view="groups")
    explorer.piece.by, explorer.piece.names = "g", {"x": "Pupils"}
    explorer.view = "loadings"
    explorer.refit(n_factors=2)
    again = reopened(reopened(explorer))
    assert "Pupils" not in paper(again)[0]
    again.view = "groups"
    assert (again.piece.by, again.piece.names) == ("g", {"x": "Pupils"})
    assert "Pupils" in paper(again)[0]


def test_codes_and_the_order_of_answers_can_still_be_changed(tmp_path):
    explorer = rw.explore(as_worded_csv(tmp_path / "a.csv"))
    unfitted = reopened(explorer)
    assert "15 columns hold answers in words" in unfitted.error
    put_in_order(explorer, SHADES[::-1], ["Pass"])
    again = reopened(explorer)
    assert_same(again, explorer)
    for one in (unfitted, again, explorer):
        put_in_order(one, SHADES, ["Pass"])
        np.testing.assert_array_equal(one.fit.sample.to_frame(), ANSWERS)


def test_a_file_by_path_is_not_needed_again_and_its_folder_is_not_told(tmp_path):
    (folder := tmp_path / "secret client").mkdir()
    explorer = rw.explore(as_labelled_sav(folder / "a.sav"), 3)
    explorer.save(tmp_path / "a.rotw")
    (folder / "a.sav").unlink()
    assert b"secret client" not in zipfile.ZipFile(tmp_path / "a.rotw").read("study.json")
    again = rw.explore(tmp_path / "a.rotw")
    assert_same(again, explorer)
    assert paper(again) == paper(explorer)
    assert "# Put the file beside this code.\ndata = rw.read('a.sav')" in again.code
    again._sources.count_as_missing({"N1": [1]})
    assert n_missing(again) == n_missing(explorer) + (ANSWERS["N1"] == 1).sum()
    again.save(tmp_path / "a.rotw")
    assert n_missing(rw.explore(tmp_path / "a.rotw")) == n_missing(again)
    again._sources.read_with({"encoding": "latin1"})
    assert "needs the file of the data itself" in again.error


def test_codes_that_change_how_a_file_is_read_are_kept():
    table = battery(6, 2, 200).round(2).astype(object)
    table.iloc[:9, 0] = "skipped it"
    explorer = rw.explore()
    upload(explorer, "a.csv", as_csv(table))
    explorer._sources.options["na_values"].value = "skipped it"
    again = reopened(explorer)
    assert_same(again, explorer)
    assert again._sources.options["na_values"].value == "skipped it"
    assert download(again, "scores.csv") == download(explorer, "scores.csv")


def odd_frame():
    names = [1, (2, "b"), pd.Timestamp("2020-01-02"), 2.5, "x", pd.Timestamp("2021-01-02").date()]
    frame = battery(6, 2, 200).set_axis(pd.Index(names, tupleize_cols=False), axis=1)
    frame["kind"] = pd.Categorical(["b", "a"] * 100, ["b", "a"])
    return frame.set_axis(pd.Index([f"p{k}" for k in range(200)], name="who"))


def passed_pair():
    fit = physical_fit().with_intervals("monte-carlo", n_draws=60, rng=3)
    first = fit.rotate("varimax", n_starts=5, rng=4).arrange([1, 0], [-1, 1], [7, "b"])
    return rw.compare(first, fit.rotate("promax"), align=False)


TARGET = rw.Rotation("target", target={"a": ["item1", "item2"], "b": ["item5", "item6"]})
STUDIES = {
    "odd labels": lambda: rw.explore(odd_frame(), 2),
    "matrix": lambda: rw.explore(battery(6, 2).cov(), 2, n_obs=600, standardize=False),
    "bundled": lambda: rw.explore(rw.datasets.physical8(), model="pca"),
    "loadings": lambda: rw.explore(
        rw.from_loadings(physical_fit().rotate("varimax").loadings, n_obs=305)
    ),
    "pair": lambda: rw.explore(passed_pair()),
    "target": lambda: rw.explore(battery(6, 2), 2, second=TARGET),
    "design": lambda: rw.explore(
        battery(6, 2), 2, case_weights=np.linspace(1, 2, 600), cluster=list(range(60)) * 10
    ),
    "generator": lambda: rw.explore(
        battery(6, 2), 2, se="bootstrap", n_boot=30, rng=np.random.default_rng(1)
    ),
    "two sets": lambda: rw.explore(
        battery(9, 3),
        2,
        x=["item1", "item4", "item7"],
        y=["item2", "item5", "item8"],
        given=["item3"],
        standardize="x",
    ),
    "extensions": lambda: rw.explore(
        battery(9, 2), 2, outside=["item9"], correlated=[("item1", "item2")]
    ),
    "confirmatory": lambda: rw.explore(
        rw.cfa(battery(6, 2), {"a": ["item1", "item2", "item3"], "b": ["item4", "item5", "item6"]})
    ),
}


@pytest.mark.parametrize("kind", STUDIES)
def test_every_kind_of_study_comes_back(kind, tmp_path):
    with quiet():
        explorer = STUDIES[kind]()
    explorer.save(tmp_path / "a.rotw")
    again = rw.explore(str(tmp_path / "a.rotw"))
    assert_same(again, explorer)
    assert again.code == explorer.code or kind in ("generator", "loadings")  # a seed, and rounding
    assert paper(again) == paper(explorer)
    assert hooks_of(again.piece).changes() == hooks_of(explorer.piece).changes()


def test_a_confirmatory_result_opens_on_its_own_view():
    explorer = STUDIES["confirmatory"]()
    assert (explorer.view, list(explorer.piece.scales)) == ("confirm", ["a", "b"])


def test_a_target_may_name_a_dropped_item_and_an_optimum_is_kept():
    explorer = rw.explore(battery(8, 2), 2, second=TARGET)
    explorer.refit(columns=[f"item{k}" for k in range(2, 9)])
    assert_same(reopened(explorer), explorer)
    explorer = rw.explore(rw.datasets.tests24(), 5, second="geomin")
    explorer.analysis.second_minimum = 1
    assert_same(reopened(explorer), explorer)


def test_a_monte_carlo_check_is_run_again(tmp_path):
    explorer = rw.explore(physical_fit(), view="monte-carlo")
    explorer.piece.n_reps = 20
    explorer.piece.run(wait=True)
    explorer.piece.n_reps = 30
    explorer.save(tmp_path / "a.rotw")
    again = rw.explore(tmp_path / "a.rotw")
    assert (again.piece.n_reps, again.piece.simulation.n_reps) == (30, 20)
    assert str(again.piece.simulation.summary()) == str(explorer.piece.simulation.summary())


def test_names_wait_while_the_saved_model_cannot_be_fitted():
    explorer = rw.explore(battery(6, 2), 2, second="geomin")
    explorer.analysis.arrange(names=["a", "b"])
    explorer._modelling.count.value = 5
    again = reopened(reopened(explorer))
    assert again.error == explorer.error != ""
    again._modelling.count.value = 2
    assert (list(again.comparison.first.loadings), again.second.name) == (["a", "b"], "geomin")


def test_a_study_replaces_the_one_that_is_open(small):
    explorer = rw.explore(physical_fit(), second="promax", view="retention")
    explorer.view = "loadings"
    explorer.piece.display = "table"
    explorer.analysis.arrange(names=["a", "b"])
    upload(explorer, "a.rotw", small)
    fresh = rw.explore()
    upload(fresh, "a.rotw", small)
    assert_same(explorer, fresh)
    assert (explorer.piece.display, paper(explorer)) == (fresh.piece.display, paper(fresh))


@pytest.mark.parametrize("other", ["example", "file", "study"])
def test_unsaved_work_that_other_data_replace_can_be_gone_back_to(other, small):
    explorer = rw.explore()
    upload(explorer, "mine.csv", as_csv(battery(9, 3)))
    type_wording(explorer, item1="I am calm")
    explorer.second, explorer.view = "promax", "stability"
    explorer.analysis.arrange(names=["a", "b", "c"])
    loadings, written = explorer.comparison.second.loadings, paper(explorer)
    if other == "example":
        explorer._sources.example.value = "tests24"
        explorer._sources.example.value = "physical8"  # The first had no work to lose.
    else:
        content = small if other == "study" else as_csv(battery(6, 2))
        upload(explorer, "b.rotw" if other == "study" else "b.csv", content)
    assert explorer.fit.n_factors == 2
    assert "Your work on mine.csv was not saved" in text_of(explorer)
    press(explorer, "Go back to it")
    pd.testing.assert_frame_equal(explorer.comparison.second.loadings, loadings)
    assert (explorer.error, paper(explorer), is_unsaved(explorer)) == ("", written, True)
    assert "Go back to it" not in buttons(explorer)


def test_work_that_no_file_can_hold_does_not_keep_other_data_out():
    items = battery(9, 3)
    own = rw.Rotation(lambda loadings: (-np.sum(loadings**4) / 4, -(loadings**3)), oblique=False)
    explorer = rw.explore(items, 3)
    explorer.first = own
    explorer._sources.example.value = "physical8"
    press(explorer, "Go back to it")
    assert (explorer.error, explorer.fit.n_obs, explorer.first) == ("", len(items), own)
    outside = pd.DataFrame({"item1": np.random.default_rng(9).normal(size=len(items))})
    explorer = rw.explore(rw.efa(items, 3, outside=outside))
    explorer.second = "promax"
    assert download(explorer, "a.rotw") is None
    assert "a table of their own" in explorer.error
    explorer._sources.example.value = "physical8"
    assert (explorer.error, explorer.fit.n_obs) == ("", 305)


def test_saved_work_is_replaced_without_a_word():
    explorer = rw.explore(battery(9, 3), 3)
    explorer.second = "promax"
    download(explorer, "a.rotw")
    explorer._sources.example.value = "physical8"
    assert "Go back to it" not in buttons(explorer)


def test_arguments_change_the_study_that_is_opened(small, tmp_path):
    (path := tmp_path / "a.rotw").write_bytes(small)
    explorer = rw.explore(path, 1, second="promax", view="fit", level=0.9)
    found = explorer.fit.n_factors, explorer.second.name, explorer.view, explorer.analysis.level
    assert (found, is_unsaved(explorer)) == ((1, "promax", "fit", 0.9), True)
    with pytest.raises(rw.InputError, match=r"saved study: open it with rw\.explore"):
        rw.read(path)


def test_the_mark_shows_unsaved_work(tmp_path):
    explorer = rw.explore()
    with pytest.raises(rw.InputError, match="nothing to save"):
        explorer.save(tmp_path / "a.rotw")
    upload(explorer, "a.csv", as_csv(battery(6, 2)))
    changes = [
        lambda: None,
        lambda: setattr(explorer, "second", "promax"),
        lambda: setattr(explorer.piece, "display", "table"),
        lambda: explorer.analysis.arrange(names=["a", "b"]),
        lambda: type_wording(explorer, item1="I am calm"),
        lambda: explorer.refit(method="uls"),
    ]
    for change in changes:
        explorer.view = "loadings"
        change()
        assert is_unsaved(explorer)
        download(explorer, "a.rotw")
        explorer.view = "fit"
        assert not is_unsaved(explorer)
    explorer.second = "geomin"
    with pytest.raises(rw.InputError, match="Cannot write"):
        explorer.save(tmp_path / "no folder" / "a.rotw")
    assert is_unsaved(explorer)


def test_what_cannot_be_stored_is_refused_and_the_older_file_stays(tmp_path):
    def quartic(loadings):
        return -(loadings**4).sum() / 4, -(loadings**3)

    (path := tmp_path / "a.rotw").write_bytes(b"older")
    with pytest.raises(rw.InputError, match="second rotation is your own criterion, quartic"):
        rw.explore(physical_fit(), second=rw.Rotation(quartic, oblique=False)).save(path)
    with pytest.raises(rw.InputError, match="cannot hold a value of the type object"):
        rw.explore(battery(6, 2).assign(thing=object()), 2).save(path)
    assert path.read_bytes() == b"older"


def zipped(name, content, method=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", method) as target:
        target.writestr(name, content)
    return file.getvalue()


def flipped(content):
    at = zipfile.ZipFile(io.BytesIO(content)).getinfo("arrays/3").header_offset + 200
    return content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]


def hostile(path, value):
    return lambda good: altered(good, setting(path, value))


CALL = "x=__import__('os').getcwd(), y"
BAD = {
    "empty": (lambda _: b"", "damaged or incomplete"),
    "cut short": (lambda good: good[:-300], "damaged or incomplete"),
    "one bit": (flipped, "damaged or incomplete"),
    "a table": (lambda _: b"a,b\n1,2\n", "is not a saved study"),
    "another zip": (lambda _: zipped("a.txt", "a"), "not a study that rotwidgets has saved"),
    "other JSON": (lambda _: zipped("study.json", "[]"), "not a study that rotwidgets has saved"),
    "nested": (lambda _: zipped("study.json", "[" * 10**6), "damaged"),
    "bomb": (lambda _: zipped("study.json", bytes(archive.MAX_MANIFEST_BYTES + 1)), "100 MB"),
    "bzip2": (lambda _: zipped("study.json", "{}", zipfile.ZIP_BZIP2), "unknown compression"),
    "newer": (
        lambda good: altered(good, lambda one: one.update(version=2, written_by="9.0")),
        r"newer rotwidgets \(9.0\).*Upgrade",
    ),
    "pickle": (hostile("ever_fitted", {"array": [0, "|O", [1]]}), "damaged"),
    "a type": (hostile("ever_fitted", {"eval": ["1"]}), "damaged"),
    "a callback": (hostile("model/spec/progress", "print"), "not known here: 'progress'"),
    "a variable": (hostile("model/spec/columns", {"tuple": ["nobody"]}), "variables that the data"),
    "a level": (hostile("rotated/traits/level", 7), "level"),
    "a step": (hostile("data/as_read/steps", [{"record": {CALL: 1}}]), "Unknown step"),
    "an option": (
        hostile("data/as_read/source", ["file", "a.csv", {"record": {CALL: 1}}]),
        "Unknown option",
    ),
}


@pytest.mark.parametrize("kind", BAD)
def test_a_bad_file_gets_a_message_and_the_open_study_stays(kind, small, tmp_path):
    spoil, words = BAD[kind]
    (path := tmp_path / "a.rotw").write_bytes(spoil(small))
    with pytest.raises(rw.InputError, match=f"Cannot open 'a.rotw'.*{words}") as refusal:
        rw.explore(path)
    explorer = rw.explore(fit := physical_fit(), view="data")
    upload(explorer, "a.rotw", path.read_bytes())
    assert (explorer.error, explorer.fit) == (str(refusal.value), fit)
    explorer.refit(n_factors=1)
    assert explorer.error == ""


def test_a_manifest_reaches_no_path_and_no_other_attribute(small, tmp_path):
    (other := tmp_path / "other.csv").write_bytes(as_csv(battery(9, 3)))
    traits = {"children": [], "_host": 1, "active": False, "gone": 1, "display": "table"}
    views = {"loadings": {"record": traits}, "gone": {"record": {"a": 1}}}
    content = altered(small, setting("views/traits", {"record": views}))
    content = altered(content, setting("rotated/traits/_naming", 1))
    content = altered(content, setting("data/as_read/source", ["file", str(other), {"record": {}}]))
    explorer = rw.explore()
    upload(explorer, "a.rotw", content)
    assert (explorer.error, explorer.piece.display, explorer.piece.active) == ("", "table", True)
    assert "no longer apply: 'gone', 'loadings.children'" in text_of(explorer)
    explorer._sources.read_with({"header": True})
    assert "needs the file" in explorer.error
    assert str(tmp_path) not in explorer.code


def test_results_that_have_changed_since_are_told(small):
    explorer = rw.explore()
    upload(explorer, "a.rotw", altered(small, setting("model/spec/method", "uls")))
    assert "The loadings differ by up to 0.0" in text_of(explorer)
