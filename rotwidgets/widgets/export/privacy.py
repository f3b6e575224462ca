"""What a saved page leaves out, since it is made to be passed on: all that is about one case."""

import ast
from collections.abc import Iterator
from pathlib import PureWindowsPath
from typing import Any

from ..._inside import inside
from ...data.sampling import DESIGN
from ...results.fit import Fit

#: A filter that lists more values than this may be picking out people.
_MOST_LEVELS = 10


def _replacements(node: ast.AST) -> Iterator[tuple[ast.AST, str]]:
    match node:
        case ast.Assign([ast.Name(name)], ast.List()) if name in DESIGN:
            yield node, f"# First put each row's value in a variable called `{name}`."
        case ast.Call(ast.Attribute(attr="read"), [ast.Constant(str(path)) as given, *_]):
            # Windows takes either slash to end a folder.
            yield given, repr(PureWindowsPath(path).name)
        case ast.keyword("where", ast.Dict(values=conditions)):
            for one in conditions:
                if isinstance(one, ast.List) and len(one.elts) > _MOST_LEVELS:
                    yield one, f"your_{len(one.elts)}_values"


def shareable_code(code: str) -> str:
    """Return code without its folders, and without any weights, clusters or IDs that it lists."""
    shared = code
    for node in ast.walk(ast.parse(code)):
        for part, text in _replacements(node):
            shared = shared.replace(str(ast.get_source_segment(code, part)), text)
    return shared


def private_warnings(fit: Fit) -> set[str]:
    """Return the warnings from reading the data, which may quote a row's cells or its label."""
    samples = (one for one in (fit.sample, fit.data) if one is not None)
    return {str(note.warning) for one in samples for note in inside(one).table.notes}


def without_cases(spec: dict[str, Any]) -> dict[str, Any]:
    """Return a chart without its table of cases, which a triplot has."""
    tables = spec.get("datasets", {})
    return spec | {"datasets": tables | {"cases": []}} if "cases" in tables else spec
