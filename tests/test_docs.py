"""The manual's examples give what it shows, its links lead somewhere, and its words are plain."""

import json
import re

import pytest

import rotwidgets as rw
from tests.support import manual
from tests.support.manual import PAGES, ROOT
from tests.support.tutorials import NOTEBOOKS

FOR_USERS = [page for page in [*PAGES, *NOTEBOOKS] if page.parent.name != "maintainers"]
PRIVATE_WORDS = re.compile(
    r"\b(gaps?|ij|row weights|(?<!square )roots?(?! mean square)|met|missed|falls? short"
    r"|(?<!standard )errors)\b",
    re.IGNORECASE,
)


def name(page):
    return page.relative_to(ROOT).as_posix()


def prose(page):
    text = page.read_text("utf-8")
    if page.suffix == ".ipynb":
        cells = [cell for cell in json.loads(text)["cells"] if cell["cell_type"] == "markdown"]
        text = "\n\n".join("".join(cell["source"]) for cell in cells)
    return re.sub(r"(?ms)^```.*?^```", "", text)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```python" in page.read_text("utf-8")], ids=name
)
def test_the_examples_run_and_give_what_the_page_shows(page, monkeypatch):
    monkeypatch.setenv("ROTWIDGETS_PICTURES", "0")
    examples = manual.run(page)
    assert len(examples) == page.read_text("utf-8").count("```python")
    for example in examples:
        if (shown := example.place["text"]) is not None:
            assert manual.reads_alike(shown, example.text), example.text
        else:
            assert "Warning: " not in example.text
        if example.place["chart"]:
            assert isinstance(example.value, rw.widgets.Plot)


@pytest.mark.parametrize(
    ("found", "is_alike"),
    [
        ("a  0.25 of 3", True),
        ("a 0.26 of 3", True),
        ("a 0.27 of 3", False),
        ("a -0.25 of 3", False),
        ("a 0.25 of 4", False),
        ("a 0.25", False),
    ],
)
def test_an_output_may_differ_by_its_rounding_alone(found, is_alike):
    assert manual.reads_alike("a 0.25 of 3", found) is is_alike


@pytest.mark.parametrize("page", [*PAGES, *NOTEBOOKS], ids=name)
def test_links_lead_to_files_and_headings(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", prose(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings]


@pytest.mark.parametrize("page", FOR_USERS, ids=name)
def test_the_manual_uses_the_fields_words(page):
    text = " ".join(re.sub(r"`[^`]*`|\]\([^)]*\)", "", prose(page)).split())
    assert [text[max(m.start() - 30, 0) : m.end()] for m in PRIVATE_WORDS.finditer(text)] == []


def test_the_readme_lists_every_guide():
    text = PAGES[0].read_text("utf-8")
    guides = [name(page) for page in PAGES if page.parent.name == "docs" and page.stem != "index"]
    assert [guide for guide in guides if guide not in text] == []


def test_every_picture_is_shown():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    pictures = [one.relative_to(ROOT / "docs") for one in (ROOT / "docs").rglob("*.png")]
    assert [one for one in pictures if one.as_posix() not in text] == []


def test_the_api_pages_have_every_public_name():
    text = "".join(page.read_text("utf-8") for page in PAGES if page.parent.name == "api")
    listed = re.findall(r"^\.\. auto\w+:: (?:rotwidgets\.)?(\w+)", text, re.MULTILINE)
    assert sorted([*listed, "explore"]) == sorted(rw.__all__)


def test_the_citation_has_this_version():
    assert f"\nversion: {rw.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
    assert f"(Version {rw.__version__})" in (ROOT / "docs" / "write-up.md").read_text("utf-8")
