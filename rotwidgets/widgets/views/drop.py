"""The view of what dropping an item would change."""

import contextlib
import functools
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import traitlets

from ... import _checks
from ..._cures import fact_of
from ..._errors import InputError
from ...estimation.se_methods import se_method
from ...report import wording
from ...report.prose import in_words
from ...report.text import printable
from ...results.fit import Fit
from ...results.solution import Solution
from ...rotation.rotation import without_items
from ..controls import basic as controls
from ..runtime import html as _html
from ..runtime.background import Work, assigning
from ..runtime.panel import Text
from ..state.code import keywords, rotate_call, wrapped
from ..state.scene import Scene
from .base import Focus, Tab, View
from .data import needs_data

_STATISTICS = {"rmsea": "RMSEA", "cfi": "CFI", "tli": "TLI", "srmr": "SRMR", "kmo": "KMO"}
_STATISTICS["explained"] = "Share of variance explained"
_N_CHANGES = 5


def _changes(fit: Fit, item: Hashable) -> dict[str, Any]:
    """Return the settings for refitting without `item`, keeping the same test of fit."""
    changes: dict[str, Any] = {"columns": [name for name in fit.variables if name != item]}
    return (
        changes
        if se_method(fit.settings["se"], True).needs_normal_data
        else changes | {"se": "none"}
    )


def _refitted(fit: Fit, item: Hashable) -> Fit:
    return fit.refit(**_changes(fit, item))


def _measures(solution: Solution, summed: dict[str, Any]) -> dict[str, str]:
    statistics = solution.fit.statistics
    found = {"N": f"{solution.fit.n_obs:,}"}
    found |= {
        label: _html.number(statistics[name])
        for name, label in _STATISTICS.items()
        if name in statistics
    }
    with contextlib.suppress(InputError):
        scales = solution.reliability(**summed)
        kind = "omega" if "omega" in scales.blocks else "alpha"
        for name, value in getattr(scales, kind).items():
            found[f"{kind.capitalize()} of {name}"] = _html.number(value)
    return found


def _effects(now: Solution, then: Solution, texts: wording.Wording, summed: dict[str, Any]) -> str:
    """Return the fit indices and reliabilities of both, and the loadings that change most."""
    before, after = _measures(now, summed), _measures(then, summed)
    rows = [[name, before.get(name, ""), after.get(name, "")] for name in before | after]
    kept = [at for at, name in enumerate(now.loadings.index) if name in then.fit.variables]
    old, new = now.loadings.to_numpy()[kept], then.loadings.to_numpy()
    largest = np.argsort(-np.abs(new - old), axis=None, kind="stable")[:_N_CHANGES]
    moved = [
        [
            then.loadings.index[i],
            then.loadings.columns[j],
            *map(_html.number, (old[i, j], new[i, j])),
        ]
        for i, j in zip(*np.unravel_index(largest, new.shape), strict=True)
    ]
    tables = [
        _html.table(["", "Now", "Without it"], rows, "Fit and reliability"),
        _html.table(
            ["", "on", "Now", "Without it"], moved, "The loadings that move most", None, texts
        ),
    ]
    return _html.side_by_side(tables)


def _movers(item: Hashable, now: Solution, then: Solution) -> str:
    """Return which other items would change their factor, in one line."""
    mains, start = now.main_factors.to_dict(), f"If {_checks.shortened(item, 30)} is dropped"
    moved = {name: one for name, one in then.main_factors.to_dict().items() if one != mains[name]}
    if len(moved) == 1:
        ((name, factor),) = moved.items()
        return f"{start}, {_checks.shortened(name, 30)} would move from {mains[name]} to {factor}."
    if moved:
        return f"{start}, {in_words(list(moved))} would change their factor."
    return f"{start}, every other item would keep its main factor."


def _weakest_first(solution: Solution, texts: wording.Wording) -> str:
    loadings, mains = solution.loadings, solution.main_factors.to_dict()
    shares = _shares(solution.fit).to_numpy()
    complexity = solution.diagnostics().complexity.to_numpy()
    rows = [
        [
            item,
            mains[item],
            *(
                _html.number(one, 2)
                for one in (loadings.iloc[i][mains[item]], shares[i], complexity[i])
            ),
        ]
        for i in np.argsort(shares, kind="stable")
        for item in [loadings.index[i]]
    ]
    header = ["", "Main factor", "Loading", "Communality", "Complexity"]
    return _html.table(header, rows, "All items, the least explained first", None, texts)


def _shares(fit: Fit) -> pd.Series:
    return fit.communalities / (fit.communalities + fit.uniquenesses)


class DropView(View):
    """The solution in focus beside the one without an item, with buttons to drop or put back."""

    item = traitlets.Any()
    _obstacle = staticmethod(needs_data)
    _slow = True
    _doing = "Fitting without the item"
    _tab = Tab("drop", "Drop an item", "solution", 4, is_under_more=True)

    def __init__(self, source: Any) -> None:
        super().__init__(source)
        self._focus, self._items = (
            Focus(self.analysis),
            self._bind("item", controls.Choice("Without")),
        )
        self._drop, self._back, self._effects, self._all = (Text() for _ in range(4))
        self._refitted = functools.lru_cache(maxsize=2)(_refitted)
        self._then: Solution | None = None
        bar = controls.row(self._items, self._drop, self._focus)
        self._open(bar, self._back, self._effects, self._all)

    def _offer(self, scene: Scene) -> None:
        self._focus.follow(scene)
        texts, shares = scene.wording, _shares(scene.fit)
        labels = {
            name: _checks.shortened(printable(wording.with_name(name, texts.get(name, ""))), 60)
            for name in scene.fit.variables
        }
        self._items.offer(labels, None if self.item in labels else shares.index[shares.argmin()])

    def _draw(self, scene: Scene) -> Work:
        now, table = scene.focused, self._host and self._host.data()
        yield self._empty
        yield self._all.showing(_weakest_first(now, scene.wording))
        yield self._drop.showing(
            self._button("Drop it", {"leave_out": [self.item]}) if table else ""
        )
        if self._host and table:
            kept = scene.fit.variables
            buttons = [
                self._button(
                    f"Put back {_checks.shortened(name, 30)}",
                    {"columns": [one for one in table.columns if one == name or one in kept]},
                )
                for name in self._host.dropped()
            ]
            yield self._back.showing(" ".join(buttons))
        fit = self._refitted(scene.fit, self.item)
        then = fit.rotate(without_items(now.rotation, [self.item]), **now.settings).align(now)
        yield assigning(self, "_then", then)
        yield self._concluding(_movers(self.item, now, then))
        yield self._effects.showing(_effects(now, then, scene.wording, scene.summed))
        notes = (
            f"Without it: {fact_of(text)}" for text in then.warnings if text not in now.warnings
        )
        yield self._notes.saying(*notes, kind="rw-warning")

    def _empty(self) -> None:
        self._effects.value = self._notes.value = self._conclusion.value = ""

    def _code(self, scene: Scene) -> list[str]:
        changes = keywords(_changes(scene.fit, self.item), scene.fit.variables)
        call = rotate_call("other", self._then or scene.focused, arranged=False)
        return [
            *wrapped("other = fit.refit(", changes, ")"),
            f"without = {call}.align({scene.side})",
            "print(without.summary())",
            f"print(without.reliability({', '.join(keywords(scene.summed))}))",
        ]
