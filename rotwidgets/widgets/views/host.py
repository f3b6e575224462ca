"""What an embedded widget gets from the explorer that contains it."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import traitlets

from ...data import Sample
from ...data.sampling import DESIGN
from ...dimensionality import retention
from ...results.fit import Fit
from ...results.retention import Retention
from ..controls.basic import Order
from ..runtime import html as _html
from ..state.analysis import Analysis
from ..state.examined import Examined


def data_options(fit: Fit) -> dict[str, Any]:
    """Return the settings that say how the correlations or covariances of `fit` were estimated."""
    names = (*DESIGN, "missing", "ordinal")
    return {name: one for name, one in fit.settings.items() if name in names}


def retention_options(fit: Fit) -> dict[str, Any]:
    """Return the arguments of `rw.retention` that suit `fit`, after its sample."""
    return data_options(fit) | {
        name: fit.settings[name] for name in fit.settings.keys() & {"method"}
    }


class Retentions:
    """Caches the results of `rw.retention`, which do not depend on the number of factors."""

    def __init__(self) -> None:
        self._last: tuple[Hashable, Retention] | None = None

    @staticmethod
    def key(fit: Fit) -> Hashable:
        options = [
            (name, tuple(one) if isinstance(one, pd.Series) else one)
            for name, one in retention_options(fit).items()
        ]
        return (
            fit.specification.variables,
            fit.n_obs,
            fit.matrix.to_numpy().tobytes(),
            tuple(options),
        )

    def of(self, fit: Fit) -> Retention:
        """Return the result for the data of `fit`, computing it if need be."""
        key, last = self.key(fit), self._last
        if last is None or last[0] != key:
            last = self._last = key, retention(fit.sample, **retention_options(fit))
        return last[1]


@dataclass(frozen=True)
class Host:
    """The source of an embedded widget. Its container shows the analysis's error messages."""

    analysis: Analysis
    after_drawing: Callable[[], None] = lambda: None
    #: Gives all the columns of the table that the fit is made from.
    data: Callable[[], Sample | None] = lambda: None
    #: Gives messages as paragraphs of a CSS class, with fixes that name controls and have buttons.
    advise: Callable[[Iterable[str], str], str] = _html.paragraphs
    #: Gives a button that asks the explorer for some settings.
    button: Callable[..., str] = lambda *_: ""
    file: Order = lambda name, deliver: deliver(None)
    #: Gives the variables that earlier fits of that table had, and that this one lacks.
    dropped: Callable[[], list[Hashable]] = list
    #: Is called when the work of a piece starts, moves on or ends.
    on_work: Callable[[], None] = lambda: None
    #: Changes keywords of the model's function, as a control would.
    edit: Callable[[Mapping[str, Any]], None] = lambda _: None
    retentions: Retentions = field(default_factory=Retentions)
    examined: Examined = field(default_factory=Examined)


def as_analysis(source: Any) -> Analysis:
    """Return the analysis of `source`: itself, a piece's or an explorer's, or a new one."""
    if isinstance(source, traitlets.HasTraits | Host):
        source = getattr(source, "analysis", source)
    return source if isinstance(source, Analysis) else Analysis(source)
