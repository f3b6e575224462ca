"""The verdict on two solutions, in words."""

from typing import Any

from ..runtime.background import Work
from ..runtime.panel import Text, box, show
from ..state.scene import Scene
from .base import View


class Verdict(View):
    """Whether the choice between two solutions matters, in words, and any warnings.

    Parameters
    ----------
    source : Analysis, Explorer, Fit, Solution or Comparison
        What to follow. Views of one `Analysis` are linked.

    Examples
    --------
    >>> rw.widgets.Verdict(rw.efa(rw.datasets.physical8(), 2))
    Verdict(...)
    """

    _doing = "Testing the difference"
    _has_intervals = True

    def __init__(self, source: Any) -> None:
        super().__init__(source)
        self._sentence, self._warnings = Text("rw-verdict"), Text("rw-warnings")
        show(self._warnings, self._host is None)
        self._open(box([self._sentence, self._warnings], "rw-head"))

    def _draw(self, scene: Scene) -> Work:
        yield self._sentence.saying(sentence(scene), kind="rw-sentence")
        if self._host is None:
            yield self._warnings.saying(*scene.warnings(), kind="rw-warning")


def sentence(scene: Scene) -> str:
    """Return the sentence that heads the explorer and the report."""
    if scene.fit.n_factors < 2:
        return "With one factor there is nothing to rotate, so every rotation gives these loadings."
    return scene.comparison.verdict(scene.level, margin=scene.margin)
