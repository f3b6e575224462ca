"""The widgets' layouts, made without Altair, are those that Altair makes."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import rotwidgets as rw
from rotwidgets._errors import quiet
from rotwidgets.charts._picture import Canvas, Picture, layout_spec
from rotwidgets.charts._theme import THEMES
from tests.widgets.examples import hostile_data, physical_fit, redundancy_fit, worded_sample


def layouts_of_the_package():
    modules = [one for name, one in sys.modules.items() if name.startswith("rotwidgets.charts.")]
    found = {one for module in modules for name, one in vars(module).items() if "layout" in name}
    return found - {layout_spec}


def inlined(part, tables):
    """Altair sets a layout's own few rows aside, under a name."""
    if isinstance(part, dict):
        if part.keys() == {"name"} and part["name"] in tables:
            return {"values": tables[part["name"]]}
        return {name: inlined(one, tables) for name, one in part.items()}
    return [inlined(one, tables) for one in part] if isinstance(part, list) else part


def draw_everything():
    w = rw.widgets
    sources = hostile_data(), worded_sample(), physical_fit(se="none"), redundancy_fit()
    for explorer in map(rw.explore, sources):
        for tab in list(explorer._navigation.offered):
            explorer.view = tab.name
            if tab.name == "multiverse":
                explorer.piece.display = "loadings"
            if tab.name == "monte-carlo":
                explorer.piece.n_reps = 3
                explorer.piece.run(wait=True)
        explorer.close()
    table = hostile_data().assign(wave=[1, 2] * 150)
    fit = rw.efa(table, 3, columns=table.columns[:-1], se="robust")
    for piece in (w.GroupsView(fit, data=table, by="wave"), w.TurnAxes(fit), w.Invariance()):
        piece.close()


@pytest.mark.slow
def test_every_layout_is_sketched_as_altair_builds_it(monkeypatch):
    drawn, filled = set(), Picture.filled
    monkeypatch.setattr(
        Picture,
        "filled",
        lambda one, theme: drawn.add((one.layout, one.shape)) or filled(one, theme),
    )
    with quiet():
        draw_everything()
    assert {layout for layout, _ in drawn} == layouts_of_the_package()
    for layout, shape in drawn:
        for width, theme in ((400, THEMES["dark"]), (1100, THEMES["light"])):
            built = layout(Canvas(width, theme), *shape).to_dict(validate=False)
            del built["$schema"]
            built = inlined(built, built.pop("datasets", {}))
            sketch = json.loads(json.dumps(layout_spec(layout, shape, width, theme)))
            assert sketch == json.loads(json.dumps(built | {"config": theme.config()})), layout


@pytest.mark.slow
def test_the_explorer_and_its_picture_need_no_altair():
    program = (
        "import sys, rotwidgets as rw\n"
        "explorer = rw.explore(rw.datasets.physical8())\n"
        "print('image/png' in explorer._repr_mimebundle_()[0], 'altair' in sys.modules)\n"
        "from rotwidgets.widgets._library import _schema_version\n"
        "print(_schema_version() == __import__('altair').SCHEMA_VERSION)"
    )
    folder = Path(rw.__file__).parents[1]
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, cwd=folder)
    assert done.stdout.split() == [b"True", b"False", b"True"], done.stderr
