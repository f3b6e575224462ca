"""What a saved page leaves out, since it is made to be passed on: all that is about one case."""

import ast
from pathlib import PureWindowsPath
from typing import Any

from ..._inside import inside
from ...data.sampling import DESIGN
from ...results.fit import Fit


def shareable_code(code: str) -> str:
    """Return code without any weights, clusters or strata that it lists, and without folders."""
    changes = {}
    for statement in ast.parse(code).body:
        match statement:
            case ast.Assign([ast.Name(name)], ast.List()) if name in DESIGN:
                comment = f"# First put each row's value in a variable called `{name}`."
                changes[ast.get_source_segment(code, statement)] = comment
            case ast.Assign(
                value=ast.Call(ast.Attribute(attr="read"), [ast.Constant(str(path)), *_])
            ):
                # Windows takes either slash to end a folder.
                changes[repr(path)] = repr(PureWindowsPath(path).name)
    for old, new in changes.items():
        code = code.replace(str(old), new)
    return code


def private_warnings(fit: Fit) -> set[str]:
    """Return the warnings from reading the data, which may quote a row's cells or its label."""
    samples = (one for one in (fit.sample, fit.data) if one is not None)
    return {str(note.warning) for one in samples for note in inside(one).table.notes}


def without_cases(spec: dict[str, Any]) -> dict[str, Any]:
    """Return a chart without its table of cases, which a triplot has."""
    tables = spec.get("datasets", {})
    return spec | {"datasets": tables | {"cases": []}} if "cases" in tables else spec
