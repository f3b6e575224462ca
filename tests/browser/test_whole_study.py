"""A whole study without code, by mouse and by keyboard, from a file to Word."""

import io

import numpy as np
import pandas as pd
import pytest

import rotwidgets as rw
from rotwidgets._errors import quiet
from tests.browser import classic, harness
from tests.widgets.examples import (
    SHADES,
    as_labelled_sav,
    as_worded_csv,
    questionnaire,
    word_tables,
)

pytestmark = pytest.mark.browser
ANSWERS, WORDING = questionnaire()
DROPPED, MARKERS = "E3", {"Worry": "N1", "Reserve": "E2", "Order": "C2"}


class Mouse:
    def __init__(self, lab):
        self.lab, self.page, self.cov_factor = lab, lab.page, lab.page.locator(".rw-explorer")

    def find(self, role, name):
        return self.cov_factor.get_by_role(role, name=name).first

    def press(self, name, role="button"):
        self._press(self.find(role, name))
        self.lab.settle()

    def type(self, name, text):
        self._enter(self.find("textbox", name))
        self.page.keyboard.press("Control+a")
        self.page.keyboard.type(text)
        self.page.keyboard.press("Enter")
        self.lab.settle()

    def choose(self, name, start):
        is_more = name == "More views"  # Its name is a tooltip, which Notebook 6 does not show.
        box = self.cov_factor.locator(".rw-more select") if is_more else self.find("combobox", name)
        labels = [one.replace("\xa0", " ") for one in box.locator("option").all_inner_texts()]
        self._choose(box, next(k for k, one in enumerate(labels) if one.startswith(start)))
        self.lab.settle()

    def open(self, path):
        with self.page.expect_file_chooser() as chooser:
            self.press("Open a file")
        chooser.value.set_files(path)

    def download(self, name):
        with self.page.expect_download() as download:
            self.press(name)
        return download.value.path().read_bytes()

    def _press(self, control):
        control.click()

    _enter = _press

    def _choose(self, box, place):
        box.select_option(index=place)


class Keyboard(Mouse):
    """Reaches every control by Tab or Shift+Tab from wherever the focus has been left."""

    WAY = """target => target === document.activeElement ? "" : (
        target.compareDocumentPosition(document.activeElement) & Node.DOCUMENT_POSITION_FOLLOWING
        ? "Shift+Tab" : "Tab")"""

    def _enter(self, control):
        for _ in range(120):
            if not (key := control.evaluate(self.WAY)):
                return
            self.page.keyboard.press(key)
        pytest.fail(f"The keyboard does not reach {control}.")

    def _press(self, control):
        self._enter(control)
        self.page.keyboard.press("Space" if control.get_attribute("type") else "Enter")

    def _choose(self, box, place):
        """By the arrows. Typing a label works only if its letters come fast enough."""
        self._enter(box)
        for _ in range(120):
            if (now := box.evaluate("box => box.selectedIndex")) == place:
                return
            self.page.keyboard.press("ArrowDown" if now < place else "ArrowUp")
            self.lab.settle()
        pytest.fail(f"The arrows do not reach option {place} of {box}.")


def order_the_answers(user):
    user.press("Pass is a missing value", "checkbox")
    answers = user.cov_factor.locator(".rw-answer")
    for place, answer in enumerate(SHADES):
        for _ in range(answers.all_inner_texts().index(answer) - place):
            user.press(f"Move {answer} up")
    assert "not in use until" in user.cov_factor.inner_text()
    user.press("Use this order")


def name_the_factors(user, item_names):
    """By the strongest items that stand under each, and with the marker loading positively."""
    user.press("Name the factors")
    for place, (name, marker) in enumerate(MARKERS.items(), 1):
        row = user.lab.ask(
            f"explorer.comparison.second.loadings.loc[{item_names[marker]!r}].tolist()"
        )
        at = int(np.abs(row).argmax())
        user.type(f"Name of factor {at + 1}", name)
        if row[at] < 0:
            user.press(f"Flip factor {at + 1}")
        for number in range(at + 1, place, -1):
            user.press(f"Move factor {number} up")


def expected():
    with quiet():
        fit = rw.efa(ANSWERS.drop(columns=DROPPED), 3)
        solution = fit.rotate("promax")
    rows = solution.loadings.loc[list(MARKERS.values())].to_numpy()
    order = np.abs(rows).argmax(axis=1)
    return solution.arrange(order.tolist(), np.sign(rows[range(3), order]).tolist(), list(MARKERS))


@pytest.mark.parametrize("kind", ["sav", "csv"])
@pytest.mark.parametrize("hands", [Mouse, Keyboard])
def test_a_whole_study(lab, tmp_path, hands, kind):
    path = (as_labelled_sav if kind == "sav" else as_worded_csv)(tmp_path / f"survey.{kind}")
    lab.show("explorer = rw.explore(); explorer")
    user = hands(lab)
    user.open(path)
    if kind == "sav":
        user.cov_factor.get_by_text("(9) counted as missing").first.wait_for()
        lab.settle()
    else:
        order_the_answers(user)
    user.press("Continue")
    user.press("3 factors")
    user.press("Solution")
    name_the_factors(user, {name: name for name in WORDING} if kind == "sav" else WORDING)
    user.choose("Second rotation", "Promax")
    user.choose("More views", "Drop an item")
    user.choose("Without", DROPPED if kind == "sav" else WORDING[DROPPED][:3])
    user.press("Drop it")
    user.press("Reliability")
    solution = expected()
    assert all(f"{one:.3f}" in user.cov_factor.inner_text() for one in solution.reliability().omega)
    for step in ("Does the rotation matter?", "How far to trust it", "Report"):
        user.press(step)
        assert lab.faults() == []
    # The criteria were seen with the dropped item, and Report offers to put them back.
    user.press("Six criteria")
    user.press("Report")

    text, tables = word_tables(user.download("(Word)"))
    loadings = next(table for table in tables if table[0][-1] == "Communality")
    said = "promax", "polychoric", "pairwise", "arallel analysis", "N = 600", "left out"
    assert [words for words in said if words not in text] == []
    assert loadings[0] == ["Variable", *MARKERS, "Communality"]
    items = {wording: name for name, wording in WORDING.items()}
    rows = {items[row[0].rpartition(": ")[2]]: row[1:4] for row in loadings[1:15]}
    assert list(rows)[:4] == list(solution.loadings["Worry"].nlargest(4).index)
    for item, cells in rows.items():
        printed = [cell.replace("−", "-").strip(")").split(" (") for cell in cells]
        wanted = np.transpose([solution.loadings.loc[item], solution.se.loadings.loc[item]])
        np.testing.assert_allclose(np.array(printed, float), wanted, atol=0.005)
    user.press("Other files")
    scores = pd.read_csv(io.BytesIO(user.download("Data with factor scores")))
    assert list(scores["id"]) == list(range(1, 601))
    np.testing.assert_allclose(scores[list(MARKERS)], solution.scores(), atol=1e-6)


STATE = """[
    explorer.view, repr(explorer.second), explorer.fit.n_obs, explorer.fit.sample.labels,
    explorer.comparison.second.loadings.round(8).to_dict(),
]"""
RESTART = "async () => { await jupyterapp.shell.currentWidget.sessionContext.restartKernel(); }"


@classic.skip
def test_a_study_with_groups_outlives_its_kernel(lab, tmp_path):
    table = ANSWERS.fillna(-99).join(rw.datasets.bfi()[["gender", "age"]])
    table.to_csv(tmp_path / "survey.csv", index=False)
    lab.show("explorer = rw.explore(); explorer")
    user, unsaved = Mouse(lab), lab.page.locator(".rw-unsaved")
    user.open(tmp_path / "survey.csv")
    user.find("button", "Continue").wait_for()
    user.type("Wording of N1", "I get angry <easily>")
    user.choose("Filter rows by", "age")
    user.type("from", "18")
    n_adults = int((table["age"] >= 18).sum())
    assert f"{n_adults} of 600 rows remain" in user.cov_factor.inner_text()
    user.press("Continue")
    user.press("3 factors")
    user.press("Solution")
    name_the_factors(user, {name: name for name in WORDING})
    user.choose("Second rotation", "Geomin")
    user.press("Groups")
    user.choose("Groups by", "gender")
    user.type("Name of 1", "Men")
    user.type("Name of 2", "Women")
    user.press("Invariance")
    user.press("Report")
    paper, state = word_tables(user.download("(Word)")), lab.ask(STATE)
    said = "Women", "invariance", "geomin", "Worry", f"{n_adults} of 600 cases"
    assert [words for words in said if words not in paper[0]] == []
    assert "angry <easily>" in str(paper[1])
    assert unsaved.count() == 1
    (tmp_path / "survey.rotw").write_bytes(user.download("Save study"))
    assert unsaved.count() == 0
    (tmp_path / "survey.csv").unlink()

    lab.page.evaluate(RESTART)
    lab._wait_for_kernel()
    assert lab.ask("'explorer' in dir()") is False
    lab.run(harness.PRELUDE)
    lab.show("explorer = rw.explore(); explorer")
    user.open(tmp_path / "survey.rotw")
    user.find("button", "(Word)").wait_for()
    lab.settle()
    assert (lab.ask(STATE), unsaved.count(), lab.faults()) == (state, 0, [])
    assert word_tables(user.download("(Word)")) == paper
    user.press("Solution")
    user.press("Groups")
    assert user.find("textbox", "Name of 2").input_value() == "Women"
    user.press("Data")
    assert user.find("textbox", "Wording of N1").input_value() == "I get angry <easily>"
    assert user.find("textbox", "from").input_value() == "18"
