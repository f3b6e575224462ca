"""The saved page, opened from its file with no server and no Python behind it."""

import contextlib
import itertools

import numpy as np
import pytest

import rotwidgets as rw
from rotwidgets._errors import quiet
from rotwidgets.report.text import storable
from rotwidgets.widgets.export import stops
from tests.browser.harness import LAPTOP, TIMEOUT
from tests.widgets.examples import HOSTILE, battery, hostile_data, physical_fit, redundancy_fit

pytestmark = pytest.mark.browser
NAMES = ["Speed", "Memory", "Verbal", "Spatial"]
#: The text of a table's cells, by row, column and rotation, with the rows in the fit's order.
CELLS = """(table) => [...table.querySelectorAll("tbody tr")]
    .sort((a, b) => a.dataset.row - b.dataset.row)
    .map((row) => [...row.querySelectorAll("td")].map((cell) =>
        [...cell.querySelectorAll("span")].map((one) => one.textContent)))"""


@contextlib.contextmanager
def opened(browser, path, **options):
    """The page, which must log no error and ask for nothing but itself."""
    problems = []
    with browser.new_context(**{"viewport": LAPTOP, "offline": True} | options) as context:
        context.set_default_timeout(TIMEOUT)
        page = context.new_page()
        page.on("request", lambda one: one.url.startswith("data:") or problems.append(one.url))
        page.on("pageerror", lambda error: problems.append(error.stack))
        page.on("console", lambda message: problems.append(message.text))
        page.goto(path.as_uri())
        yield page
    assert problems == [path.as_uri()]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    fit, path = rw.efa(rw.datasets.tests24(), 4), tmp_path_factory.mktemp("page") / "study.html"
    explorer = rw.explore(fit.rotate("varimax").arrange([2, 3, 0, 1], [1, -1, 1, 1], NAMES))
    explorer.save(path)
    return explorer, path


def show(page, tab):
    page.get_by_role("tab", name=tab).click()


def cells(page, name, side=0):
    found = np.array(page.locator(f'[data-table="{name}"]').evaluate(CELLS))[..., side]
    return np.vectorize(lambda text: " ".join(text.replace("†", "").split()))(found)


def brief(value):
    text = f"{value:z.3f}".replace("-", "−")
    return text.replace("0.", ".") if text.lstrip("−").startswith("0") else text


def assert_block(page, table, result, block, side=0, has_z=False):
    shown, tidy = cells(page, table, side), result.tidy(blocks=[block])
    rows, columns = ([*dict.fromkeys(tidy[key])] for key in ("row", "column"))
    is_triangle = "phi" in block and block != "phi12"
    for one in tidy.itertuples():
        text = f"{brief(one.estimate)} ({brief(one.se)}) [{brief(one.lower)}, {brief(one.upper)}]"
        text += f" z = {one.z:z.1f}".replace("-", "−") if has_z else ""
        at = rows.index(one.row), columns.index(one.column)
        if is_triangle:
            at = tuple(sorted(map(NAMES.index, (one.row, one.column)), reverse=True))
        assert shown[at if len(shown) > 1 else at[::-1]] == text, (block, one)


def assert_shows(page, pair):
    """Every number of every tab is that of this comparison."""
    assert page.get_by_role("status").inner_text() == pair.headline()
    show(page, "Loadings")
    page.get_by_label("Standard errors").check()
    for side, solution in enumerate((pair.first, pair.second)):
        assert_block(page, "loadings", solution, "loadings", side)
    n_salient = sum(one.salience()["salient"].sum() for one in (pair.first, pair.second))
    assert page.locator("[data-table=loadings] .bold").count() == n_salient
    show(page, "Differences")
    assert_block(page, "difference", pair, "difference", has_z=True)
    show(page, "Factors")
    for side, name in enumerate(("first", "second")):
        solution = getattr(pair, name)
        assert_block(page, "variance", solution, "variance", side)
        assert page.locator(f'[data-table="{name}.phi"]').is_visible() == solution.rotation.oblique
        if solution.rotation.oblique:
            assert_block(page, f"{name}.phi", solution, "phi")
    if pair.first.rotation.oblique and pair.second.rotation.oblique:
        assert_block(page, "phi_difference", pair, "phi_difference", has_z=True)
    show(page, "Axes")
    for block in ("phi12", "congruence"):
        assert_block(page, block, pair, block)
    show(page, "Correlated estimates")
    assert (cells(page, "correlation") == pair.loading_correlation.map(brief).to_numpy()).all()
    show(page, "Tests")
    rows = page.locator("[data-table=tests] tbody tr")
    largest, upper, statistic, df, p = (row.locator("td").all_inner_texts() for row in rows.all())
    bounds, tests = pair.equivalence(), pair.test()
    assert [largest, upper] == [[f"{x:.3f}" for x in bounds[key]] for key in ("largest", "upper")]
    assert statistic == [f"{x:.4g}" for x in tests["statistic"]]
    assert df == [f"{round(x, 1):g}" for x in tests["df"]]
    assert p == ["< .001" if x < 0.001 else brief(x) for x in tests["p_value"]]


def drag(page, side, share):
    box = page.get_by_role("slider").nth(side).bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, y := box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + share * box["width"], y, steps=8)
    page.mouse.up()


def test_any_two_rotations_and_a_dragged_parameter_give_the_numbers_of_python(browser, study):
    explorer, path = study

    def compared(first, second):
        with quiet():
            lead = explorer.fit.rotate(first).align(explorer.comparison.first)
            return rw.compare(lead, explorer.fit.rotate(second))

    with opened(browser, path) as page:
        assert_shows(page, explorer.comparison)
        assert page.locator("[data-table=loadings] thead th > span").all_text_contents() == NAMES
        page.get_by_label("First rotation", exact=True).select_option(label="promax (power = 4)")
        page.get_by_label("Second rotation", exact=True).select_option(label="CF-varimax")
        cf_varimax = rw.Rotation("varimax", oblique=True, normalize="none")
        assert_shows(page, compared("promax", cf_varimax))
        drag(page, 1, 1.0)
        drag(page, 0, 0.0)
        promax, cf = rw.Rotation("promax", power=2), rw.Rotation("cf", kappa=1)
        assert_shows(page, compared(promax, cf))
        page.get_by_role("button", name="Swap").click()
        assert_shows(page, compared(cf, promax))
        page.get_by_role("button", name="Reset").click()
        assert_shows(page, explorer.comparison)


def test_a_pair_whose_factors_need_another_order_is_right_both_ways_round(browser, tmp_path):
    """Both are stored as they match the unrotated factors, and not as they match each other."""
    with quiet():
        fit = rw.efa(battery(16, 4), 4).with_intervals("standard")
        lead = fit.rotate("none").arrange(names=NAMES)
        rw.explore(lead, second="geomin").save(tmp_path / "a.html")
    rotations = {"quartimin": "quartimin", "CF-equamax": rw.Rotation("equamax", oblique=True)}
    placed = {name: fit.rotate(one).align(lead) for name, one in rotations.items()}
    with opened(browser, tmp_path / "a.html") as page:
        for side, name in zip(("First", "Second"), placed, strict=True):
            page.get_by_label(f"{side} rotation", exact=True).select_option(label=name)
        for first, second in itertools.permutations(placed.values()):
            pair = rw.compare(first, second)
            assert (pair.second.loadings != second.loadings).all().sum() >= 3
            assert_shows(page, pair)
            page.get_by_role("button", name="Swap").click()


def test_it_works_by_keyboard_on_a_phone_and_on_paper(browser, study):
    with opened(browser, study[1], viewport={"width": 380, "height": 700}) as page:
        page.get_by_role("tablist").wait_for()
        for key in ("Tab", "Tab", "ArrowLeft"):
            page.keyboard.press(key)
        slider = page.get_by_role("slider").first
        assert slider.get_attribute("aria-valuetext") == "orthomax, gamma = 0.5"
        for key in ["Tab"] * 5:
            page.keyboard.press(key)
        for label in page.get_by_role("tab").all_inner_texts():
            assert page.get_by_role("tabpanel", name=label).is_visible()
            assert page.evaluate("document.documentElement.scrollWidth") == 380
            page.keyboard.press("ArrowRight")
        page.pdf()
        page.emulate_media(media="print")
        assert page.locator("[role=tabpanel]:visible").count() == 6
        assert page.get_by_text(
            "First: orthomax (orthogonal, Kaiser normalization, gamma = 0.5)"
        ).is_visible()
        assert page.locator("pre").is_visible()


def test_with_scripts_off_it_shows_the_pair_in_use(browser, study):
    explorer, path = study
    with opened(browser, path, java_script_enabled=False) as page:
        text = page.locator("body").inner_text()
    assert explorer.comparison.headline() in text
    assert f"{explorer.comparison.second.loadings.max(axis=None):.3f}" in text


def quartic(loadings):
    return -np.sum(loadings**4) / 4, -(loadings**3)


def target():
    items = [f"item{k + 1}" for k in range(6)]
    return rw.Rotation("target", target={"One": items[:3], "Two": items[3:]})


@pytest.mark.parametrize(
    "start",
    [
        lambda: rw.explore(battery(6, 1), 1),
        lambda: rw.explore(physical_fit(se="none")),
        lambda: rw.explore(redundancy_fit()),
        lambda: rw.explore(redundancy_fit(rw.cca)),
        lambda: rw.explore(rw.from_loadings(physical_fit().rotate("none").loadings, n_obs=305)),
        lambda: rw.explore(battery(6, 2), 2, second=target()),
        lambda: rw.explore(physical_fit(), second=rw.Rotation(quartic, oblique=False)),
        lambda: rw.explore(battery(6, 2) * [1, 1, 1e3, 1, 1e-3, 1], 2, standardize=False),
        lambda: rw.explore(battery(6, 2), 2, se="bootstrap", n_boot=50),
    ],
)
def test_every_kind_of_analysis_gives_a_page(browser, start, tmp_path, monkeypatch):
    monkeypatch.setattr(stops, "ALL_VALUES", 0)
    monkeypatch.setattr(stops, "TWO_VALUES", 0)
    with quiet():
        explorer = start()
    explorer.save(tmp_path / "a.html")
    with opened(browser, tmp_path / "a.html") as page:
        page.get_by_role("tablist").wait_for()
        shown = cells(page, "loadings", -1)
        assert (shown == explorer.comparison.second.loadings.map(brief).to_numpy()).all()
        for tab in page.get_by_role("tab").all():
            tab.click()
            panel = page.get_by_role("tabpanel")
            assert panel.inner_text().strip()
            assert not [word for word in ("NaN", "undefined", "null") if word in panel.inner_html()]


def test_names_stay_text(browser, tmp_path, monkeypatch):
    monkeypatch.setattr(stops, "USUAL_ALONE", 0)
    explorer = rw.explore(hostile_data(), 3)
    explorer.analysis.arrange(names=[HOSTILE[0], HOSTILE[1], HOSTILE[5]])
    explorer.save(tmp_path / "a.html")
    with opened(browser, tmp_path / "a.html") as page:
        page.get_by_label("Sort by factor").uncheck()
        rows = page.locator("[data-table=loadings] tbody th").all_text_contents()
        assert rows == [f"◆{storable(name)}" for name in HOSTILE]
        page.locator("[data-table=loadings] td").first.hover()
        assert page.locator(".tip b").text_content() == f"{HOSTILE[0]}, {HOSTILE[0]}"
        for tab in page.get_by_role("tab").all():
            tab.click()
        assert page.locator("img:not([src^='data:'])").count() == 0
        assert page.locator("script").count() == 2
