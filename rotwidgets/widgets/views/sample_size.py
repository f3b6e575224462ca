"""The piece that shows standard errors and tests respond to the size of the sample."""

import functools
from dataclasses import replace
from typing import Any

import traitlets

from ... import _checks
from ..._checks import percent
from ...charts.picture import Picture
from ...estimation.se_methods import se_method
from ...estimation.specification import has_design
from ...postestimation.comparison.comparison import SIDES
from ...results.comparison import Comparison, compare
from ..controls import basic as controls
from ..runtime import html as _html
from ..runtime.background import Settled, Work
from ..runtime.panel import Text
from ..state.code import ChartCall
from ..state.scene import Scene
from .base import View, needs_two_factors
from .estimates import differences_chart, loadings_chart

_BLOCKS = {"difference": "Differences", "loadings": "Loadings"}
_LARGEST = 20_000


class SampleSize(View):
    """Slide the sample size, with the correlations held still, and watch the tests respond.

    The analysed matrix is fitted again as if it came from that many normal cases, so the estimates
    stay put while their standard errors change. The analysis itself is not changed.

    Parameters
    ----------
    source : Analysis, Explorer, Fit, Solution or Comparison
        What to follow. Views of one `Analysis` are linked.
    n_obs : int, optional
        By default the real sample size.
    block : {"difference", "loadings"}
        What is drawn. Both are also traits.

    Attributes
    ----------
    comparison : Comparison
        A read-only trait: the two solutions at that sample size.

    Examples
    --------
    >>> piece = rw.widgets.SampleSize(rw.efa(rw.datasets.physical8(), 2), n_obs=1000)
    >>> piece.comparison.first.fit.n_obs
    1000
    """

    n_obs = traitlets.Any()
    block = traitlets.Any()
    comparison = Settled()

    def __init__(self, source: Any, *, n_obs: int | None = None, block: str = "difference") -> None:
        super().__init__(source)
        fit = self.analysis.fit
        self.n_obs = (300 if fit is None else fit.n_obs) if n_obs is None else n_obs
        least = 30 if fit is None else max(30, len(fit.matrix) + 10)
        sizes = [round(n) for n in controls.stops(least, max(_LARGEST, 100 * least), 1)]
        self._smallest = sizes[0]
        self._slider = controls.trait_slider("Sample size", sizes, self, "n_obs", ",")
        self.observe(self._refresh, "n_obs")
        self._plot, self._words, self._tests = self._frame(), Text("rw-head"), Text()
        self._widest = functools.lru_cache(maxsize=2)(self._of_smallest)
        bar = controls.row(self._slider, self._bind("block", controls.switch(_BLOCKS)))
        self._open(bar, self._words, self._tests, self._plot, self._caption, block=block)

    @traitlets.validate("n_obs")
    def _check_n_obs(self, proposal: Any) -> int:
        return _checks.whole("n_obs", proposal.value, 2)

    @staticmethod
    def _obstacle(scene: Scene) -> str:
        if scene.fit.settings["ordinal"]:
            return "Standard errors for ordinal items need the raw data. Fit with ordinal=False."
        if has_design(scene.fit.specification):
            return "This piece assumes independent rows. Fit without weights, clusters or strata."
        return needs_two_factors(scene)

    def _awaits_draws(self, scene: Scene) -> bool:
        return not se_method(scene.fit.settings["se"], True).needs_exact_model

    def _chart(self, scene: Scene, block: str) -> ChartCall:
        chart = differences_chart if block == "difference" else loadings_chart
        return chart(replace(scene, sort=False, hide=False))

    def _of_smallest(self, scene: Scene, block: str) -> Picture:
        """Return the picture of the smallest sample, whose axis serves for all sizes."""
        pair = _resized(scene, max(self._smallest, len(scene.fit.matrix) + 2))
        return self._chart(scene, block).picture(pair.with_intervals("standard"), labels=False)

    def _forget(self) -> None:
        self.set_trait("comparison", None)

    def _draw(self, scene: Scene) -> Work:
        resized, level = _resized(scene, self.n_obs), scene.level
        pair = resized.with_intervals("standard") if scene.is_provisional else resized
        picture = self._chart(scene, self.block).picture(
            pair, labels=scene.is_worded and (scene.wording or True)
        )
        yield self._plot.showing(picture.spanning(self._widest(scene, self.block)))
        yield self._words.saying(pair.verdict(level, margin=scene.margin), kind="rw-sentence")
        yield self._tests.showing(_html.significance(pair.test(), level) if pair.has_errors else "")
        words = (
            f"Lines are {percent(level)} confidence intervals for normal data. Four times the "
            f"cases about halve them, and no estimate moves. The real N is {scene.fit.n_obs:,}."
        )
        yield self._caption.saying(words)
        yield functools.partial(self.set_trait, "comparison", resized)


def _resized(scene: Scene, n_obs: int) -> Comparison:
    """Return the comparison of `scene` as if its matrix came from `n_obs` normal cases."""
    own = se_method(scene.fit.settings["se"], True)
    se = own.name if own.needs_normal_data else None
    fit = scene.fit.refit(scene.fit.matrix, n_obs=n_obs, se=se, missing="listwise")
    return compare(*(scene.repeated(side, fit) for side in SIDES), align=False)
