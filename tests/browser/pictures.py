"""Take the manual's screenshots afresh: python -m tests.browser.pictures"""

import re
import tempfile

import pyreadstat

import rotwidgets as rw
from tests.browser import harness
from tests.support import manual

DOCS = manual.ROOT / "docs"
WINDOW = {"width": 1240, "height": 1500}
ITEMS = [f"{trait}{number}" for trait in "CEN" for number in range(1, 6)]
PAIR = f"""items = rw.datasets.big_five().select({ITEMS})
rw.explore(items, missing="pairwise", first="varimax", second="geomin", view=%r)"""
CELLS = {
    "explorer": PAIR % "loadings",
    "explorer-equivalence": PAIR % "equivalence",
    "explorer-data": 'rw.explore("personality.sav", view="data")',
    "lesson": re.search(manual.EXAMPLE, (DOCS / "lessons.md").read_text("utf-8"))["code"],
}


def widgets(browser, folder):
    survey = rw.datasets.big_five()
    labels = dict(survey.labels)
    pyreadstat.write_sav(survey.to_frame(), f"{folder}/personality.sav", column_labels=labels)
    with harness.server(folder) as (address, token):
        lab = harness.Lab(browser, address, token, folder)
        lab.page.set_viewport_size(WINDOW)
        lab.command("application:toggle-left-area")
        for name, code in CELLS.items():
            lab.show(f"import rotwidgets as rw\n{code}")
            output = lab.page.locator(".jp-OutputArea .rw").first
            output.screenshot(path=DOCS / "images" / f"{name}.png")


def table(browser):
    html = manual.run(DOCS / "write-up.md")[0].names["table"].to_html()
    page = browser.new_page(viewport={"width": 760, "height": 900}, device_scale_factor=1.5)
    page.set_content(f"<body style=\"font-family: 'Liberation Serif'; padding: 1em\">{html}</body>")
    page.locator("body").screenshot(path=DOCS / "images" / "table.png")


if __name__ == "__main__":
    with harness.chromium() as chromium, tempfile.TemporaryDirectory() as place:
        table(chromium)
        widgets(chromium, place)
