"""The part of Altair's interface that our layouts use, giving plain Vega-Lite.

A widget needs only the JSON of a layout. Altair takes seconds to import, and a tenth of a second
to build one. The tests hold every layout to what Altair itself makes of it.
"""

import functools
from collections.abc import Callable
from typing import Any

Spec = dict[str, Any]
_TYPES = {"Q": "quantitative", "N": "nominal", "O": "ordinal"}
#: The value of a property that is left out. None is Vega-Lite's null.
Undefined: Any = object()


def plain(part: Any) -> Any:
    """Return a sketch, or any part of one, as the lists and dicts of JSON."""
    if isinstance(part, _Sketch):
        return plain(part.spec)
    if isinstance(part, dict):
        return {name: plain(one) for name, one in part.items() if one is not Undefined}
    if isinstance(part, list | tuple):
        return [plain(one) for one in part]
    return part.tolist() if hasattr(part, "tolist") else part


class _Sketch:
    def __init__(self, spec: Spec) -> None:
        self.spec = spec

    def properties(self, **more: Any) -> Any:
        return type(self)(self.spec | more)


class _Channel(_Sketch):
    def axis(self, **options: Any) -> "_Channel":
        return self.properties(axis=options)

    def legend(self, legend: Any) -> "_Channel":
        return self.properties(legend=legend)


class _X(_Channel):
    name = "x"


class _Y(_Channel):
    name = "y"


def _channel(shorthand: str, made: type[_Channel] = _Channel, **options: Any) -> _Channel:
    field, _, kind = shorthand.partition(":")
    return made({"field": field, "type": _TYPES[kind], **options})


def _encoded(channel: Any) -> Any:
    if isinstance(channel, list):
        return [_encoded(one) for one in channel]
    return _channel(channel) if isinstance(channel, str) else channel


class _Figure(_Sketch):
    def __getattr__(self, name: str) -> Callable[..., "_Figure"]:
        if not name.startswith("mark_"):
            raise AttributeError(name)
        return lambda **options: self.properties(mark={"type": name[len("mark_") :], **options})

    def encode(self, *places: _X | _Y, **channels: Any) -> "_Figure":
        channels |= {one.name: one for one in places}
        added = {name: _encoded(one) for name, one in channels.items()}
        for end in added.keys() & {"x2", "y2"}:  # It has the type of the start.
            if isinstance(added[end], _Channel):
                added[end] = added[end].properties(type=Undefined)
        return self.properties(encoding=self.spec.get("encoding", {}) | added)

    def _transformed(self, *steps: Spec) -> "_Figure":
        return self.properties(transform=[*self.spec.get("transform", ()), *steps])

    def transform_calculate(self, **formulas: str) -> "_Figure":
        return self._transformed(
            *({"calculate": one, "as": name} for name, one in formulas.items())
        )

    def transform_filter(self, test: str) -> "_Figure":
        return self._transformed({"filter": test})

    def facet(self, column: _Channel, data: Spec, **options: Any) -> "_Figure":
        return _Figure({"data": data, "facet": {"column": column}, "spec": self, **options})


def _joined(how: str, *charts: _Figure, **options: Any) -> _Figure:
    """Return charts as one, which holds their table if they all have the same."""
    first, *others = (chart.spec.get("data", Undefined) for chart in charts)
    if all(one is first for one in others):
        charts = tuple(chart.properties(data=Undefined) for chart in charts)
        options["data"] = first
    return _Figure({how: charts, **options})


def Chart(data: Any = Undefined, **options: Any) -> _Figure:
    return _Figure({"data": data, **options})


def condition(test: str, if_true: Spec, if_false: Spec) -> Spec:
    return {"condition": {"test": test, **if_true}, **if_false}


def _keyed(key: str) -> Callable[..., Spec]:
    return lambda value, **more: {key: value, **more}


X, Y = (functools.partial(_channel, made=one) for one in (_X, _Y))
XOffset = YOffset = Color = Fill = Shape = Size = Angle = _channel
StrokeDash = Text = Tooltip = Column = _channel
Axis = Header = Legend = Scale = ViewBackground = dict
value, datum, expr, ExprRef = map(_keyed, ("value", "datum", "expr", "expr"))
NamedData, Step, Title = map(_keyed, ("name", "step", "text"))
layer, hconcat, vconcat = (
    functools.partial(_joined, how) for how in ("layer", "hconcat", "vconcat")
)
