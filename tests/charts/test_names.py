"""Names and wording in charts: as typed, readable, and never markup."""

import io
import json
import pickle
import re
import xml.etree.ElementTree as ET

import altair as alt
import pytest
import vl_convert
from hypothesis import given, settings
from hypothesis import strategies as st

import rotwidgets as rw
from rotwidgets.charts._items import wrap
from rotwidgets.charts.labels import columns
from tests.widgets.examples import STATEMENTS, STEM, battery, physical_fit, worded_sample

TAG, COMMENT = "</ScRipt>", "<!--<script>"
BY_ROW = ["loadings", "differences", "standard_errors", "path"]
OF_ITEMS = [*BY_ROW, "plane", "correlations", "ellipse", "simulation"]


def compared(data, n_factors, names=None):
    fit = rw.efa(data, n_factors)
    return rw.compare(fit.rotate("varimax").arrange(names=names), fit.rotate("quartimin"))


@pytest.fixture(scope="module")
def tagged():
    data = battery(6, 2, names=[TAG, COMMENT, "a\u200cb\u00a0c", *"def"])
    return compared(rw.Sample(data, labels={"d": f"{TAG} $x$"}), 2, [TAG, COMMENT])


@pytest.fixture(scope="module")
def worded():
    return compared(worded_sample(), 3)


def draw(name, pair, **options):
    first = pair.first
    entry = ("first.loadings", *(axis[0] for axis in first.loadings.axes))
    arguments = {
        "standard_errors": lambda: [first],
        "path_diagram": lambda: [first],
        "path": lambda: [[first.fit.rotate("cf", kappa=k).align(first) for k in (0, 0.5)]],
        "ellipse": lambda: [pair, entry, ("second.loadings", *entry[1:])],
        "simulation": lambda: [rw.simulate(pair, n_reps=3)],
    }
    return getattr(rw.charts, name)(*arguments.get(name, lambda: [pair])(), **options)


def spec_in(page):
    """The chart in a page, which must not hold anything that ends or hides its script."""
    start = re.search(r'(?:spec = |\}\)\()(?=\{")', page).end()
    spec, end = json.JSONDecoder().raw_decode(page, start)
    assert not re.search("(?i)</?script|<!--", page[start:end])
    return spec


def drawn(spec):
    """The picture's width, and its lines of text."""
    svg = ET.fromstring(vl_convert.vegalite_to_svg(spec, allowed_base_urls=[]))
    lines = [node.text for node in svg.iter() if node.tag.endswith(("text", "tspan")) and node.text]
    return float(svg.get("width")), lines


def pages(chart):
    file = io.StringIO()
    chart.save(file, format="html")
    return chart.to_html(), file.getvalue(), chart._repr_mimebundle_()["text/html"]


@pytest.mark.sweep
@pytest.mark.parametrize("name", [*OF_ITEMS, "phi12", "congruence", "path_diagram"])
def test_a_name_cannot_end_the_script_alone_or_inside_another_chart(name, tagged):
    chart = draw(name, tagged)
    spec = spec_in(chart.to_html())
    assert spec == json.loads(json.dumps(chart.to_dict()))
    assert TAG in json.dumps(spec)
    inside = drawn(spec_in(alt.vconcat(chart).to_html()))[1]
    assert sorted(line.replace("\u2060", "") for line in inside) == sorted(drawn(spec)[1])


@pytest.mark.slow
def test_restyled_and_joined_charts_show_names_as_typed_on_every_way_out(tagged):
    one, other = rw.charts.congruence(tagged), rw.charts.loadings(tagged)
    mine = alt.Chart({"values": [{"x": 1}]}).mark_point().encode(x="x:Q")
    for chart in (
        pickle.loads(pickle.dumps(one)).properties(title=TAG).configure_axis(labelFontSize=9),
        (one | mine) & other,
        mine | other,
    ):
        specs = list(map(spec_in, pages(chart)))
        assert specs[0] == specs[1] == specs[2]
        assert {TAG, COMMENT} <= set(drawn(specs[0])[1])
    assert "a\u200cb\u00a0c" in drawn(other.to_dict())[1]
    assert pages(one)[2].startswith('<div class="tex2jax_ignore mathjax_ignore">')


def test_other_charts_and_altairs_options_are_as_they_were(tagged):
    chart = rw.charts.congruence(tagged)
    assert '\n   "' in chart.to_html(json_kwds={"indent": 3})
    with alt.renderers.enable("json"):
        assert chart._repr_mimebundle_()[0]["application/json"] == chart.to_dict()
    mine = alt.Chart({"values": [{"x": TAG}]}).mark_point().encode(x="x:N")
    assert TAG in mine._repr_mimebundle_()["text/html"]
    nested = alt.Chart.from_dict(alt.hconcat(mine + mine, mine).to_dict())
    assert type(nested) is alt.HConcatChart
    assert type(nested.hconcat[0]).__module__.startswith("altair")


@pytest.mark.sweep
@pytest.mark.parametrize("name", BY_ROW)
def test_wording_is_drawn_with_its_stem_said_once_and_fits(name, worded):
    width, lines = drawn(draw(name, worded, labels=True, width=640).to_dict())
    assert width <= 640
    assert {"item1: … I am calm 0", "item9"} <= set(lines)
    assert " ".join(lines).count(STEM.removesuffix(" - ")) == 1
    assert "calm" not in " ".join(drawn(draw(name, worded).to_dict())[1])


@pytest.mark.parametrize("name", OF_ITEMS)
def test_tooltips_give_the_full_wording_unasked(name, worded):
    spec = draw(name, worded).to_dict(validate=False)
    fields = set(re.findall(r'"field": "(\w*wording)"', json.dumps(spec)))
    rows = [row for table in spec["datasets"].values() for row in table]
    wording = worded.first.fit.sample.labels
    assert wording["item1"] in {row.get(field) for row in rows for field in fields}
    for row in rows:
        for field in fields & row.keys():
            if key := row.get(field.removesuffix("wording").rstrip("_") or "name"):
                item = re.search(r"item\d", key)[0] if isinstance(key, str) else "item1"
                assert row[field] == wording.get(item, "")


def test_each_battery_has_its_own_stem():
    names = physical_fit().variables
    stems = ["How important is this to you: ", "How satisfied are you with this: "]
    labels = {name: f"{stems[k // 4]}pay {k}" for k, name in enumerate(names)}
    lines = drawn(rw.charts.loadings(physical_fit().rotate("varimax"), labels=labels).to_dict())[1]
    assert "height to lower.leg: How important is this to you: …" in lines
    assert "weight: … pay 4" in lines


def test_a_name_that_is_the_question_is_drawn_as_wording():
    names = [f"{STEM}{STATEMENTS[0]} {k}" for k in range(6)]
    chart = rw.charts.loadings(compared(battery(6, 2, names=names), 2), labels=True)
    assert {f"… I am calm {k}" for k in range(6)} <= set(drawn(chart.to_dict())[1])


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.text("ab 不", max_size=120), st.integers(20, 60))
def test_wrapped_text_keeps_its_letters_until_the_lines_run_out(text, room):
    lines = wrap(text, room, 40)
    assert "".join(lines).replace(" ", "") == text.replace(" ", "")
    assert max(map(columns, lines)) <= room
    assert len(wrap(text, room, 2)) <= 2
