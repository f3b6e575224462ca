"""Charts whose names cannot end the <script> element that holds them.

Altair writes a chart into a page as plain JSON, where "</script" or "<!--" in a name would be read
as HTML. Our charts are therefore subclasses of Altair's, which write "<" as an escape. One that is
put inside a chart of Altair's own does not control the writing, so it escapes its own part in a
form that Vega decodes.
"""

import inspect
import json
import re
from collections.abc import Callable
from typing import Any

import altair as alt
from altair.utils.display import HTMLRenderer

from ..report import saving
from ..report.text import without_math

_MARKUP = re.compile("<(?=!--|/?script)", re.IGNORECASE)
#: In the context of `to_dict`, this says that the outermost chart is one of ours.
_OURS = "rotwidgets"


def _escaped(code: str) -> str:
    """Return JSON, or a Vega expression, with the same meaning and no markup."""
    return _MARKUP.sub(r"\\u003c", code)


def _escaping(json_kwds: dict[str, Any] | None) -> dict[str, Any]:
    """Return arguments of `json.dumps` that also make it escape markup."""
    given = json_kwds or {}
    base: Any = given.get("cls") or json.JSONEncoder

    class Encoder(base):
        def encode(self, value: Any) -> str:
            return _escaped(super().encode(value))

    return given | {"cls": Encoder}


def _call_escaping(method: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
    call = inspect.signature(method).bind(*args, **kwargs)
    call.arguments["json_kwds"] = _escaping(call.arguments.get("json_kwds"))
    return method(*call.args, **call.kwargs)


def _as_text(rows: Any) -> Any:
    """Return rows with markup as escaped JSON, which Vega takes in their place."""
    text = json.dumps(rows) if isinstance(rows, list) else ""
    return _escaped(text) if _MARKUP.search(text) else rows


def _respelled(part: Any, key: str = "") -> Any:
    """Return a part of a Vega-Lite specification that draws the same, and holds no markup."""
    if key == "data" and isinstance(part, dict) and "values" in part:
        return part | {"values": _as_text(part["values"])}
    if isinstance(part, dict):
        return {name: _respelled(value, name) for name, value in part.items()}
    if isinstance(part, list):
        if key == "domain" and _MARKUP.search(text := json.dumps(part)):
            return {"expr": _escaped(text)}
        return [_respelled(value) for value in part]
    if not isinstance(part, str):
        return part
    # A title has no escapes, so there an invisible word joiner breaks up the tag.
    return _escaped(part) if key in ("expr", "labelExpr") else _MARKUP.sub("<\u2060", part)


class _Inert:
    """The mixin that adds the escaping to each kind of chart."""

    @property
    def _plain(self) -> Any:
        return super()

    def to_dict(self, *args: Any, context: dict[str, Any] | None = None, **kwargs: Any) -> Any:
        context = context or {}
        if context.get("top_level", True) or _OURS in context:
            return self._plain.to_dict(*args, context=context | {_OURS: True}, **kwargs)
        spec = self._plain.to_dict(*args, context=context, **kwargs)
        tables = context.get("datasets", {})
        tables.update({name: _as_text(rows) for name, rows in tables.items()})
        return _respelled(spec)

    def to_html(self, *args: Any, **kwargs: Any) -> str:
        page = _call_escaping(self._plain.to_html, *args, **kwargs)
        return page if page.lstrip().startswith("<!DOCTYPE") else without_math(page)

    def save(self, fp: Any, *args: Any, **kwargs: Any) -> None:
        def write(file: Any) -> None:
            _call_escaping(self._plain.save, file, *args, **kwargs)

        if hasattr(fp, "write"):
            write(fp)
        else:
            saving.save(fp, write)

    def _repr_mimebundle_(self, *args: Any, **kwargs: Any) -> Any:
        renderer: Any = alt.renderers.get()
        writes_html = isinstance(getattr(renderer, "func", renderer), HTMLRenderer)
        if not (writes_html or alt.renderers.active == "browser"):
            return self._plain._repr_mimebundle_(*args, **kwargs)
        spec = self.to_dict(context={"pre_transform": False})
        bundle = renderer(spec, json_kwds=_escaping(alt.renderers.options.get("json_kwds")))
        return {kind: without_math(page) for kind, page in bundle.items()}

    def __or__(self, other: Any) -> Any:
        return inert(self._plain.__or__(other))

    def __and__(self, other: Any) -> Any:
        return inert(self._plain.__and__(other))


class LayerChart(_Inert, alt.LayerChart):
    """Layers."""


class FacetChart(_Inert, alt.FacetChart):
    """Panels."""


class HConcatChart(_Inert, alt.HConcatChart):
    """Charts side by side."""


class VConcatChart(_Inert, alt.VConcatChart):
    """Charts one above the other."""


_KINDS = {kind.__bases__[1]: kind for kind in _Inert.__subclasses__()}


def inert(chart: Any) -> Any:
    """Convert a newly built chart to its escaping subclass, and return it."""
    object.__setattr__(chart, "__class__", _KINDS.get(type(chart), type(chart)))
    return chart
