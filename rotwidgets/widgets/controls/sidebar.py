"""The column beside the results: the model, the rotations, and the drawers."""

import contextlib
from collections.abc import Collection
from typing import Any

import traitlets

from ..._checks import percent
from ...postestimation.comparison.comparison import SIDES
from ...postestimation.intervals.salience import ADJUSTMENTS
from ..runtime.panel import Text, box, mark, show
from ..state.analysis import Analysis
from ..views.factors import Factors
from ..views.host import Host
from . import basic as controls
from .modelling import Modelling
from .picker import RotationPicker

_LEVELS = (0.8, 0.9, 0.95, 0.99, 0.999)
#: The steps at which the model can be changed, and those that come before any rotation.
_OF_MODEL, _UNROTATED = ("data", "number", "solution"), ("data", "number")


class Sidebar:
    """The controls beside the results. Each is shown only at the steps where it matters."""

    def __init__(self, host: Host, modelling: Modelling) -> None:
        self._analysis, self._modelling = host.analysis, modelling
        self.about, self.factors = Text(), Factors(host)
        self._pickers = {side: RotationPicker(host, side) for side in SIDES}
        self.pickers = box(self._pickers.values(), "rw-pickers")
        self._model = controls.row(modelling.model, modelling.count)
        settings = [
            controls.row(*modelling.options.values()),
            controls.row(*modelling.design.values()),
            inference_controls(host.analysis),
        ]
        self.drawers = controls.Drawers(
            {"Settings": box(settings, "rw-stack"), "Name the factors": self.factors}
        )
        self.factors.active = False
        traitlets.dlink(
            (self.drawers.handles["Name the factors"], "value"), (self.factors, "active")
        )
        parts = [
            self._model,
            self.about,
            self.pickers,
            controls.row(*self.drawers.handles.values()),
            *self.drawers.drawers.values(),
        ]
        self.box = box(parts, "rw-stack", "rw-sidebar")

    def lay_out(self, step: str, sides: Collection[str]) -> None:
        """Show the controls of a step, and those of the rotations on show."""
        fit = self._analysis.fit
        show(self.box, fit is not None or self._modelling.sample is not None)
        show(self._model, step in _OF_MODEL)
        show(self.pickers, sides and fit is not None and fit.n_factors > 1)
        for side, picker in self._pickers.items():
            show(picker, side in sides)
        mark(self.pickers, "rw-one", len(sides) == 1)
        naming = self.drawers.handles["Name the factors"]
        has_factors = fit is not None and step not in _UNROTATED
        naming.value = naming.value and has_factors
        show(naming, has_factors)


def inference_controls(analysis: Analysis) -> Any:
    """Return the controls of the confidence level and of salience."""
    level = controls.Choice("Confidence level")
    adjust = controls.Choice("Salience adjusted by", ADJUSTMENTS)
    cutoff = controls.amount("Salient above", analysis.cutoff, 0, 1e12, 0.05)

    def choose_level(_: object) -> None:
        analysis.level = level.value

    def offer_levels(_: object = None) -> None:
        with contextlib.suppress(ValueError):
            level.unobserve(choose_level, "value")
        levels = sorted({*_LEVELS, analysis.level})
        level.offer({one: percent(one) for one in levels}, analysis.level)
        level.observe(choose_level, "value")

    offer_levels()
    analysis.observe(offer_levels, "level")
    traitlets.link((analysis, "cutoff"), (cutoff, "value"))
    traitlets.link((analysis, "adjust"), (adjust, "value"))
    return controls.row(level, cutoff, adjust)
