"""`alt`, in which layouts are written: Altair, imported on first use, or else our sketch of it."""

import contextvars
import importlib
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from . import _sketch

_IS_SKETCHING = contextvars.ContextVar("is_sketching", default=False)


class _Grammar:
    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # Tools that inspect a module ask for such names.
            raise AttributeError(name)
        return getattr(_sketch if _IS_SKETCHING.get() else importlib.import_module("altair"), name)


if TYPE_CHECKING:
    import altair as alt

    Chart = alt.Chart | alt.LayerChart | alt.FacetChart | alt.HConcatChart | alt.VConcatChart
else:
    alt, Chart = _Grammar(), Any


def sketched(layout: Callable[..., Any], *arguments: Any) -> dict[str, Any]:
    """Return ``layout(*arguments)`` as Vega-Lite, without Altair."""
    token = _IS_SKETCHING.set(True)
    try:
        return _sketch.plain(layout(*arguments))
    finally:
        _IS_SKETCHING.reset(token)
