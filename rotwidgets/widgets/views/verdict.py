"""The verdict on two solutions, in words."""

from typing import Any

from ..runtime.background import Work
from ..runtime.panel import Text, box
from ..state.scene import Scene
from .base import View

_ONE_FACTOR = "With one factor there is nothing to rotate, so every rotation gives these loadings."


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
        self._sentence = Text("rw-verdict")
        self._open(box([self._sentence], "rw-head"))

    def _draw(self, scene: Scene) -> Work:
        yield self._concluding(headline(scene))
        yield self._sentence.saying(sentence(scene) if scene.fit.n_factors > 1 else "")
        yield self._notes.saying(*scene.warnings(), kind="rw-warning")


def headline(scene: Scene) -> str:
    """Return whether the rotation matters, in one line."""
    return _ONE_FACTOR if scene.fit.n_factors < 2 else scene.comparison.headline(scene.level)


def both_rotations(scene: Scene) -> object:
    """Return what a comparison is about, whatever the factors are called."""
    return scene.fit, scene.minima, *(scene.solution(side).rotation for side in scene.sides)


def sentence(scene: Scene) -> str:
    """Return the verdict in full."""
    if scene.fit.n_factors < 2:
        return _ONE_FACTOR
    return scene.comparison.verdict(scene.level, margin=scene.margin)
