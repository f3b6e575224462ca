"""The shape of the package. The order of its layers is checked by `make lint`."""

import ast
import functools
import graphlib
from collections import Counter
from pathlib import Path

import pytest

import rotwidgets as rw
from rotwidgets.models.base import MODELS

PACKAGE = Path(rw.__file__).parent
SOURCES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path.read_text("utf-8")
    for path in PACKAGE.glob("**/*.py")
}


@functools.cache
def statements(source):
    kinds = ast.Import, ast.ImportFrom, ast.ClassDef
    return [node for node in ast.walk(ast.parse(source)) if isinstance(node, kinds)]


def imports(sources):
    """What each file imports: anywhere in it, and for types too."""
    graph = {}
    for name, source in sources.items():
        found = graph[name] = set()
        for node in statements(source):
            if isinstance(node, ast.Import):
                found |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                above = name.split(".")[: -node.level] if node.level else []
                base = ".".join([*above, *filter(None, [node.module])])
                for target in (f"{base}.{alias.name}" for alias in node.names):
                    is_file = target in sources or f"{target}.__init__" in sources
                    found.add(target if is_file or target == "rotwidgets._core" else base)
    return {
        name: {file for one in found for file in (one, f"{one}.__init__") if file in sources}
        for name, found in graph.items()
    }


def test_imports_make_no_circle():
    graph = imports(SOURCES)
    assert "rotwidgets.postestimation.solution.block_set" in graph["rotwidgets.results.base"]
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(SOURCES)


@pytest.mark.parametrize(
    "line",
    [
        "if TYPE_CHECKING:\n    from .fit import Fit",
        "def later():\n    from . import fit",
        "from .. import Fit",
        "import rotwidgets",
    ],
)
def test_a_circle_would_be_found(line):
    sources = SOURCES | {"rotwidgets.results.base": line}
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(imports(sources)).prepare()


def test_no_file_imports_from_the_package_itself():
    graph = imports(SOURCES)
    assert [name for name, found in graph.items() if "rotwidgets.__init__" in found] == []


def test_no_file_imports_a_private_name():
    found = [
        (name, alias.name)
        for name, source in SOURCES.items()
        for node in statements(source)
        if isinstance(node, ast.ImportFrom) and node.level and node.module
        for alias in node.names
        if alias.name.startswith("_")
    ]
    assert found == []


def test_one_accessor_alone_is_exempt():
    assert [name for name, text in SOURCES.items() if "SLF001" in text] == ["rotwidgets._inside"]


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name
        for source in SOURCES.values()
        for node in statements(source)
        if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1] == []


def in_folders(*folders):
    starts = tuple(f"rotwidgets.{folder}." for folder in folders)
    found = {name: source for name, source in SOURCES.items() if name.startswith(starts)}
    assert len(found) > len(folders)
    return found


def test_views_and_controls_use_what_users_could_use():
    graph = imports(SOURCES)
    pieces = in_folders("widgets.views", "widgets.controls")
    assert [name for name in pieces if "rotwidgets._inside" in graph[name]] == []


def test_buttons_do_not_come_from_parsing_messages():
    advice = statements(SOURCES["rotwidgets.widgets.controls.advice"])
    modules = {one.name for node in advice if isinstance(node, ast.Import) for one in node.names}
    assert modules.isdisjoint({"re", "ast"})


def test_nothing_outside_the_models_asks_which_model_it_has():
    kinds = {model.__name__ for model in MODELS.values()}

    def asks(node):
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "isinstance":
            return any(getattr(one, "id", "") in kinds for one in ast.walk(node.args[1]))
        return isinstance(node, ast.Compare) and any(
            isinstance(one, ast.Constant) and one.value in MODELS for one in ast.walk(node)
        )

    others = SOURCES.keys() - in_folders("models").keys()
    assert [name for name in others if any(map(asks, ast.walk(ast.parse(SOURCES[name]))))] == []
