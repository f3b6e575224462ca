"""The view of the confirmatory model that a solution suggests, or of one of the user's own."""

import contextlib
import math
from collections.abc import Hashable
from typing import Any

import pandas as pd
import traitlets

from ... import charts
from ..._checks import percent
from ..._cures import sentences
from ..._errors import InputError
from ...models.base import MODELS
from ...models.factor.pattern import checked_scales, items_in
from ...report.prose import in_words
from ...results.solution import Solution
from ..controls import basic as controls
from ..runtime import html as _html
from ..runtime.background import Work, assigning
from ..runtime.panel import Text, show
from ..state import confirming
from ..state.code import ChartCall, keywords, rotate_call, wrapped
from ..state.confirming import Confirmed
from ..state.examined import Confirmation
from ..state.scene import Scene
from .base import Focus, Tab, View, labels_code
from .fit import RULES_OF_THUMB, indices_in_words, statistics_table

_ROWS = {"half": "Explore one half, confirm in the other", "all": "All rows (no independent test)"}
_SAME_ROWS = "These rows suggested the model, so its fit is too good to expect in another sample."
_OWN = "Its fit is an independent test only if you chose it without seeing these rows."
_TO_FREE = "To let two residuals correlate, go to Number of factors ▸ Scree plot and fit."
_PAIRS = "If the correlated residuals were chosen from all rows, this test is not independent."


class ConfirmView(View):
    """A confirmatory factor analysis of the model that the solution in focus suggests.

    Parameters
    ----------
    source : Analysis, Explorer, Fit, Solution or Comparison
        What to follow. Views of one `Analysis` are linked.
    rows : {"half", "all"}, optional
        `"half"` takes the model from one half of the rows, as in `Fit.split`, and fits it to the
        other. That is the default, unless the data are a matrix or too few.
    scales, uncorrelated : optional
        A model of your own, as in `rw.cfa`, which is fitted to all rows. All three are traits.

    Examples
    --------
    >>> rw.widgets.ConfirmView(rw.efa(rw.datasets.physical8(), 2)).error
    ''
    """

    rows = traitlets.Any("half")
    scales = traitlets.Any()
    uncorrelated = traitlets.Any()
    _slow = True
    _kept = ("uncorrelated", "scales")
    _doing = "Fitting the confirmatory model"
    _tab = Tab("confirm", "Confirm (CFA)", "trust", 1.5)

    def __init__(
        self, source: Any, *, rows: str = "half", scales: Any = None, uncorrelated: Any = None
    ) -> None:
        super().__init__(source)
        self._confirmer, self._focus = confirming.Confirmer(), Focus(self.analysis)
        self._rows = self._bind("rows", controls.Choice("", _ROWS, tooltip="The rows to use"))
        self._back = controls.button("Use the model that the solution suggests", self._suggest)
        self._plot, self._tables, self._validity = self._frame(), Text(), Text()
        self._has_test = self._has_validity = False
        self.observe(self._refresh, list(self._kept))
        parts = controls.row(self._rows, self._focus, self._back), self._plot, self._caption
        model = {"rows": rows, "uncorrelated": uncorrelated, "scales": scales}
        self._open(*parts, self._tables, self._validity, **model)

    @staticmethod
    def _obstacle(scene: Scene) -> str:
        is_apt = MODELS[scene.fit.model].has_common_factors and scene.fit.sample is not None
        return "" if is_apt else "A confirmatory model follows a factor analysis of data."

    @traitlets.validate("scales")
    def _check_scales(self, proposal: Any) -> Any:
        return None if proposal.value is None else checked_scales(proposal.value)

    def _suggest(self) -> None:
        self.scales = self.uncorrelated = None

    def _offer(self, scene: Scene) -> None:
        self._focus.follow(scene)
        is_own = self.scales is not None
        show(self._focus, not is_own and len(scene.sides) > 1)
        show(self._rows, not is_own and not confirming.why_not_split(scene.fit))
        show(self._back, is_own)

    def _is_split(self, scene: Scene) -> bool:
        is_asked = self.scales is None and self.rows == "half"
        return is_asked and not confirming.why_not_split(scene.fit)

    def _unticked(self, scene: Scene) -> list[Hashable]:
        """Return the items of the user's model that the table has, and the fit has not."""
        table = self._host and self._host.data()
        others = set(table.columns if table else ()).difference(scene.fit.variables)
        return [name for name in items_in(self.scales) if name in others]

    def _own_model(self, scene: Scene) -> dict[str, Any]:
        model = self.scales, self.uncorrelated
        return confirming.own_model(scene.fit, *model, self._unticked(scene))

    def _fitted(self, scene: Scene) -> tuple[Confirmed, Solution | None]:
        """Return the confirmatory model, and any solution that suggested it."""
        confirmer, whole = self._confirmer, scene.focused
        if self.scales is not None:
            return confirmer.own(scene.fit, self._own_model(scene)), None
        if not self._is_split(scene):
            return confirmer.in_same_rows(whole), whole
        explored = confirmer.explored(whole)
        return confirmer.in_other_half(whole, explored), explored

    def _chart(self, scene: Scene) -> ChartCall:
        shared = {name: getattr(scene, name) for name in ("level", "cutoff", "adjust", "sort")}
        return ChartCall(charts.loadings, labels=scene.is_worded, **shared)

    def _draw(self, scene: Scene) -> Work:
        yield self._validity.showing("")
        (solution, test), explored = self._fitted(scene)
        yield self._concluding(self._in_one_line(scene, solution, test))
        yield self._plot.showing(self._chart(scene).picture(solution))
        doubts = self._doubts(scene, solution), solution.warnings, solution.interval_warnings
        known = scene.warnings()  # In the other half, the same warning is news.
        fresh = [text for own in doubts for text in own if text not in known]
        yield self._notes.saying(*dict.fromkeys(fresh), kind="rw-warning")
        about = self._about(scene, solution, explored)
        yield self._caption.saying(about, _TO_FREE if self._host else "")
        yield self._tables.showing(_tables(solution, test))
        yield assigning(self, "_has_test", test is not None)
        yield "Average variance extracted"
        yield self._validity.showing(validity := _validity(solution, scene.level))
        yield assigning(self, "_has_validity", bool(validity))

    def _in_one_line(self, scene: Scene, solution: Solution, test: pd.DataFrame | None) -> str:
        if solution.fit.statistics.get("df") == 0:
            return "The model has no degrees of freedom, so its fit cannot be tested."
        where = "Same rows, so no independent test"
        if self.scales is not None or self._is_split(scene):
            where = "In the held-out half" if self.scales is None else "Your model"
        said = f"{where}: {indices_in_words(solution.fit, 2) or 'no fit indices'}"
        if test is None or pd.isna(p_value := test["delta_p_value"].iloc[-1]):
            return f"{said}."
        how = "significantly" if p_value < 1 - scene.level else "not significantly"
        return f"{said}; {how} worse than the EFA."

    def _doubts(self, scene: Scene, solution: Solution) -> list[str]:
        if self.scales is not None:
            names = self._unticked(scene)
            return [f"The model is without {in_words(names)}, as the data are."] if names else []
        said = [_PAIRS] if self._is_split(scene) and scene.fit.specification.correlated else []
        if lost := [name for name in scene.focused.phi if name not in solution.phi]:
            said.append(f"No item belongs to {in_words(lost)}, so the model is without it.")
        return said

    def _about(self, scene: Scene, solution: Solution, explored: Solution | None) -> str:
        """Return the caption, which says where the model came from."""
        said = [f"Bars are {percent(scene.level)} confidence intervals."]
        said = said if solution.has_errors else []
        if explored is None:
            return sentences(*said, "This model is your own, on all rows.", _OWN)
        if not explored.rotation.oblique and len(solution.phi) > 1:
            said.append(f"The factors do not correlate, as in {explored.rotation.name}.")
        if explored is scene.focused:
            return sentences(*said, _SAME_ROWS, confirming.why_not_split(scene.fit))
        said.append(
            f"Each item has the factor that it had in a random {explored.fit.n_obs:,} cases, and "
            f"the model was fitted to the other {solution.fit.n_obs:,}."
        )
        mains = scene.focused.main_factors.to_dict()
        if moved := [item for item, own in explored.main_factors.items() if own != mains[item]]:
            said.append(f"In the whole sample the main factor differs for {in_words(moved)}.")
        return sentences(*said, "The items and the number of factors were chosen on all rows.")

    def _empty(self) -> None:
        for part in (self._notes, self._caption, self._tables, self._validity):
            part.value = ""
        self._plot.show(None)

    def _examined_for(self, scene: Scene) -> object:
        if self.scales is not None:
            return scene.fit, self.scales, self.uncorrelated
        rotation = scene.focused.rotation, scene.minimum(scene.side), scene.n_starts
        return scene.fit, rotation, self._is_split(scene)

    def _finding(self, scene: Scene) -> Confirmation:
        (solution, test), _ = self._fitted(scene)
        if self.scales is not None:
            return Confirmation(solution, "all the cases", None, False, test)
        if not self._is_split(scene):
            return Confirmation(solution, "the same cases", False, False, test)
        unit = "clusters" if "cluster" in scene.fit.settings else "cases"
        is_independent = not scene.fit.specification.correlated
        return Confirmation(solution, f"a random half of the {unit}", is_independent, True, test)

    def _fit_code(self, scene: Scene) -> list[str]:
        fit, side = scene.fit, scene.side
        if self.scales is not None:
            changes = keywords(self._own_model(scene), fit.variables)
            return wrapped("confirmed = fit.refit(", changes, ').rotate("none")')
        if self._is_split(scene):
            return [
                f"half, holdout = fit.split(rng={confirming.SEED})",
                f"explored = {rotate_call('half', scene.focused, arranged=False)}.align({side})",
                "confirmed = explored.confirm(holdout)",
            ]
        options = [f"{one}=fit.settings[{one!r}]" for one in confirming.all_rows_options(fit)]
        options += ["outside=None"] if fit.specification.outside else []
        return wrapped(f"confirmed = {side}.confirm(", ["fit.data", *options], ")")

    def _code(self, scene: Scene) -> list[str]:
        validity = f"print(confirmed.validity().table(level={scene.level!r}))"
        return [
            *self._fit_code(scene),
            f"print(confirmed.fit.statistics, confirmed.summary({labels_code(scene)}), sep='\\n')",
            *(["print(confirmed.fit.against_exploratory().table())"] if self._has_test else []),
            *([validity] if self._has_validity else []),
            self._chart(scene).code("confirmed"),
        ]


def _tables(solution: Solution, test: Any) -> str:
    """Return the fit with the test of the zeros, and any factor correlations."""
    tables = statistics_table(solution.fit)
    if test is not None:
        cells = _html.with_minus(test.table().to_frame())
        tables = _html.frame(cells, "Fit, and the test against the exploratory model (EFA)")
    tables += _html.paragraphs([RULES_OF_THUMB])
    if math.comb(len(solution.phi), 2) > len(solution.fit.settings["uncorrelated"]):
        title = "Factor correlations" + (" (standard errors)" if solution.has_errors else "")
        tables += _html.matrix(solution.phi, _html.errors(solution, "phi"), title, symmetric=True)
    return tables


def _validity(solution: Solution, level: float) -> str:
    """Return the table of AVE and HTMT, which a bifactor model does not have."""
    with contextlib.suppress(InputError):
        cells = solution.validity().table(level=level).to_frame()
        title = "Average variance extracted (AVE), and heterotrait-monotrait ratios (HTMT)"
        key = f"In brackets are {percent(level)} confidence intervals."
        return _html.frame(cells, title) + _html.paragraphs([key] if solution.has_errors else [])
    return ""
