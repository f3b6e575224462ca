"""The controls that name, flip and reorder the factors."""

from typing import Any

import anywidget
import numpy as np
import traitlets

from ..._errors import InputError
from ...postestimation.solution.blocks import factor_names
from ...report.text import printable
from ..runtime import html as _html
from ..runtime.background import FromBrowser, Work, assigning, runners_of
from ..runtime.lean import OpenedOnDemand
from ..runtime.library import asset
from ..state.analysis import current_scene
from ..state.scene import Scene
from .base import View

_N_ITEMS = 2


class _Lines(FromBrowser, OpenedOnDemand, anywidget.AnyWidget):
    _esm = asset("factors.js")
    #: Each is a name, and a line for each of its strongest items.
    factors: Any = traitlets.List().tag(sync=True)


class Factors(View):
    """A line for each factor, with its strongest items to name it by."""

    def __init__(self, source: Any) -> None:
        super().__init__(source)
        self._lines = _Lines()
        self._lines.on_msg(self._on_request)
        self._open(self._lines)

    def _draw(self, scene: Scene) -> Work:
        loadings, texts = scene.focused.loadings, scene.wording
        lines = []
        for name, values in zip(loadings.columns, loadings.to_numpy().T, strict=True):
            top = np.argsort(-np.abs(values), kind="stable")[:_N_ITEMS]
            items = [printable(texts.get(item, item)) for item in loadings.index[top]]
            shown = [
                f"{_html.number(values[i], 2)} {text}" for i, text in zip(top, items, strict=True)
            ]
            lines.append([printable(name), shown])
        yield assigning(self._lines, "factors", lines)

    def _on_request(self, _: object, request: dict[str, Any], __: object) -> None:
        with self._guard():
            self._arrange(**request)
        if self._problems["self"]:
            self._lines.send({"at": request["at"]})

    def _arrange(
        self, at: int, name: str | None = None, flip: bool = False, to: int | None = None
    ) -> None:
        # Wait for any earlier request that is still running, but not for a running fit.
        runners_of(self.analysis)[-1].finish()
        scene = current_scene(self.analysis)
        assert scene is not None
        names = list(scene.comparison.first.loadings.columns)
        if name is not None:
            name = name.strip() or next(
                str(one)
                for one in factor_names(2 * len(names))[at:]
                if one not in names[:at] + names[at + 1 :]
            )
            if name in names[:at] + names[at + 1 :]:
                raise InputError(f"Another factor is called {name!r}.", "Choose another name.")
            if name != names[at]:
                self.analysis.arrange(names=[*names[:at], name, *names[at + 1 :]])
        elif flip:
            self.analysis.arrange(signs={names[at]: -1})
        elif to is not None and to in range(len(names)):
            names[at], names[to] = names[to], names[at]
            self.analysis.arrange(order=names)
