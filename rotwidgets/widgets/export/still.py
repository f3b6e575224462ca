"""What a saved notebook shows of the explorer. A view with no chart gets that of the loadings."""

import textwrap
from collections.abc import Sequence
from typing import Any

from ..._errors import quiet
from ..runtime import html as _html
from ..runtime.still import Image
from ..state.scene import Scene
from .page import loadings_spec


def first_picture(scene: Scene, charts: Sequence[dict[str, Any]], conclusion: str) -> Image | None:
    """Return the charts with the view's conclusion under the first one's title."""
    with quiet():
        first, *others = charts or [loadings_spec(scene)]
    title = first.get("title", {"text": ""})
    title = title | {"subtitle": [*textwrap.wrap(conclusion, 120), *title.get("subtitle", ())]}
    return Image.of([first | {"title": title}, *others])


class Stills:
    """Adds text to the browser's picture, and caches the picture drawn when there is none."""

    def __init__(self) -> None:
        self._drawn: tuple[Scene | None, Image | None] = None, None

    def of(
        self, scene: Scene, lines: Sequence[str], image: Image | None, tables: str
    ) -> tuple[str, Image | None, str]:
        """Return the HTML above the picture, the picture, and the HTML below it."""
        with quiet():
            drawn = self._drawn
            if image is None and drawn[0] is not scene:
                drawn = self._drawn = scene, Image.of([loadings_spec(scene)])
        warnings = _html.paragraphs(f"Warning: {text}" for text in scene.warnings())
        return _html.paragraphs(lines), image or drawn[1], tables + warnings
