"""The view of how well the model fits, and of the residual correlations that would help."""

import contextlib
import functools
import math
from collections.abc import Hashable, Iterable
from typing import Any

import pandas as pd

from ..._checks import percent
from ..._errors import InputError
from ...charts._dimension import scree_picture
from ...dimensionality import parallel_analysis
from ...models.base import MODELS
from ...report import apa, numbers, wording
from ...report.diagnostics import residuals
from ...report.prose import counted
from ...results.fit import Fit
from ..controls.modelling import PAIRS
from ..runtime import html as _html
from ..runtime.background import Work
from ..runtime.panel import Text, box
from ..state.scene import Scene
from .base import Tab, View, needs_one_set
from .host import data_options

Pair = tuple[Hashable, Hashable]
RULES_OF_THUMB = (
    "An RMSEA under about .06 and a CFI over about .95 are often called good. These are rules of "
    "thumb: they depend on the model and on the size of the loadings."
)
_ABOUT_PAIRS = (
    "Free one pair at a time, and only if the two items give a reason, such as similar wording. "
    "Once a pair is chosen from these data, its p-value and the model's fit are too good."
)
_N_PAIRS = 5
_STATISTICS = {
    "chi_square": "Chi-square",
    "df": "Degrees of freedom",
    "p_value": "p",
    "rmsea": "RMSEA",
    "rmsea_lower": "… lower limit",
    "rmsea_upper": "… upper limit",
    "cfi": "CFI",
    "tli": "TLI",
    "srmr": "SRMR",
    "aic": "AIC",
    "bic": "BIC",
    "explained": "Share of variance explained",
    "kmo": "Kaiser-Meyer-Olkin",
    "design_effect": "Design effect",
}


def statistics_table(fit: Fit) -> str:
    """Return the usual statistics of fit, and the name of the test among them."""
    values = fit.statistics
    test = values.attrs["test"] and f"Chi-square: {values.attrs['test']}."
    formats = {"p_value": _html.p_value, "df": _html.significant}
    formats |= dict.fromkeys(("chi_square", "aic", "bic"), lambda value: _html.number(value, 1))
    rows = [
        [label, formats.get(name, _html.number)(values[name])]
        for name, label in _STATISTICS.items()
        if name in values
    ]
    return _html.table(["Fit", ""], rows) + _html.paragraphs([test]) if rows else ""


def indices_in_words(fit: Fit, most: int = 3) -> str:
    """Return the first of RMSEA, CFI and SRMR that the fit has, as in "CFI = .950"."""
    values = fit.statistics.dropna()
    names = [name for name in ("rmsea", "cfi", "srmr") if name in values][:most]
    return ", ".join(f"{_STATISTICS[name]} = {apa.cell(values[name], 3)}" for name in names)


def _in_one_line(fit: Fit, level: float) -> str:
    values = fit.statistics.dropna()
    model = f"With {counted(fit.n_factors, MODELS[fit.model].noun)}"
    if "p_value" not in values:
        share = fit.communalities.sum() / (fit.communalities + fit.uniquenesses).sum()
        return f"{model}, {numbers.share(share)} of the variance is explained."
    finding = "more" if values["p_value"] < 1 - level else "no more"
    return f"{model}, the misfit is {finding} than chance: {indices_in_words(fit)}."


class FitView(View):
    """The scree plot, the fit statistics, and the residual correlations that would gain most.

    Parameters
    ----------
    source : Analysis, Explorer, Fit, Solution or Comparison
        What to follow. Views of one `Analysis` are linked.

    Examples
    --------
    >>> rw.widgets.FitView(rw.efa(rw.datasets.tests24(), 4))
    FitView(...)
    """

    _obstacle = staticmethod(needs_one_set)
    _slow = True
    _tab = Tab("fit", "Scree plot and fit", "number", 2)

    def __init__(self, source: Any) -> None:
        super().__init__(source)
        self._plot, self._statistics = self._frame(520), Text()
        self._parallel = functools.lru_cache(maxsize=1)(_parallel)
        self._indices = functools.lru_cache(maxsize=1)(_indices)
        left = box([self._plot, self._caption], "rw-stack", "rw-wide")
        self._pairs, self._residuals = Text(), Text()
        self._open(
            box([left, box([self._statistics], "rw-stack", "rw-slim")], "rw-columns"),
            self._pairs,
            self._residuals,
        )

    def _draw(self, scene: Scene) -> Work:
        fit, parallel = scene.fit, self._parallel(scene.fit)
        yield self._concluding(_in_one_line(fit, scene.level))
        yield self._plot.showing(scree_picture(parallel or fit, n_kept=fit.n_factors))
        words = f"Filled points: the {fit.n_factors} now fitted."
        if parallel is not None:
            words += (
                f" Parallel analysis, which keeps those that random data would rarely reach, "
                f"suggests {parallel.n_factors}."
            )
        yield self._caption.saying(words, RULES_OF_THUMB if "rmsea" in fit.statistics else "")
        yield self._statistics.showing(statistics_table(fit))
        yield self._pairs.showing(self._freed(scene) + self._candidates(scene))
        yield self._residuals.showing(_residuals(fit))

    def _with_pairs(self, label: str, pairs: Iterable[Pair]) -> str:
        """Return a button that asks for the model with these correlated residuals."""
        if not (table := self._host and self._host.data()):
            return ""
        return self._button(label, {PAIRS: [list(map(table.columns.index, one)) for one in pairs]})

    def _freed(self, scene: Scene) -> str:
        fit, pairs = scene.fit, scene.fit.specification.correlated or ()
        if not pairs:
            return ""
        found = fit.tidy(scene.level, blocks=["residual_correlations"])
        columns = {"estimate": "Correlation"}
        if fit.has_errors:
            columns |= {"se": "SE", "lower": f"{percent(scene.level)} CI from", "upper": "to"}
        cells = found[list(columns)].rename(columns=columns).map(_html.number)
        buttons = [
            self._with_pairs("Take back", (other for other in pairs if other != one))
            for one in pairs
        ]
        return _pairs_table("Correlated residuals in the model", pairs, cells, buttons, scene)

    def _candidates(self, scene: Scene) -> str:
        if (found := self._indices(scene.fit)) is None:
            return ""
        cells = pd.DataFrame(
            {
                "Chi-square": found["statistic"].map(lambda value: _html.number(value, 1)),
                "p (Holm)": found["p_value"].map(_html.p_value),
                "Expected correlation": found["change"].map(lambda value: _html.number(value, 2)),
            }
        )
        freed = scene.fit.specification.correlated or ()
        buttons = [self._with_pairs("Free", [*freed, one]) for one in found.index]
        title = "Residual correlations that would gain most (modification indices)"
        table = _pairs_table(title, found.index, cells, buttons, scene)
        return table + _html.paragraphs([_ABOUT_PAIRS])

    def _finding(self, scene: Scene) -> object:
        return self._parallel(scene.fit) or scene.fit

    def _code(self, scene: Scene) -> list[str]:
        fit, lines = scene.fit, ["print(fit.statistics)"]
        if fit.specification.correlated:
            lines.append(f"print(fit.tidy({scene.level!r}, blocks=['residual_correlations']))")
        if self._indices(fit) is not None:
            lines.append(f"print(fit.modification_indices().head({_N_PAIRS}))")
        if fit.sample is not None:
            lines.append("print(fit.diagnostics().largest_residuals())")
        if self._parallel(fit) is None:
            return [*lines, "chart = rw.charts.scree(fit)"]
        options = "".join(f", {name}=fit.settings[{name!r}]" for name in data_options(fit))
        return [
            *lines,
            f"parallel = rw.parallel_analysis(fit.sample{options})",
            "chart = rw.charts.scree(parallel)",
        ]


def _pairs_table(
    title: str, pairs: Iterable[Pair], cells: pd.DataFrame, buttons: list[str], scene: Scene
) -> str:
    """Return a table with a row for each pair: its items, its `cells`, and a button."""

    def item(name: Hashable) -> str:
        return _html.text(wording.with_name(name, scene.wording.get(name, "")))

    names = '<td class="rw-wording">{}</td>' if scene.wording else "<th>{}</th>"
    head = "".join(f"<th>{_html.text(name)}</th>" for name in ("", *cells.columns, ""))
    rows = (
        names.format(("<br>" if scene.wording else " with ").join(map(item, pair)))
        + "".join(f"<td>{cell}</td>" for cell in (*map(_html.text, own), button))
        for pair, own, button in zip(pairs, cells.to_numpy(), buttons, strict=True)
    )
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    table = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    return f'<div class="rw-table">{_html.paragraphs([title], "rw-title")}{table}</div>'


def _residuals(fit: Fit) -> str:
    if fit.sample is None:
        return _html.parts(())
    n_pairs = math.comb(len(fit.specification.variables), 2)
    return _html.parts(residuals(fit.diagnostics().largest_residuals(n_pairs)))


def _indices(fit: Fit) -> pd.DataFrame | None:
    """Return the largest modification indices, if the model has any."""
    with contextlib.suppress(InputError):
        if len(found := fit.modification_indices()):
            return found.head(_N_PAIRS)
    return None


def _parallel(fit: Fit) -> Any:
    try:
        return None if fit.sample is None else parallel_analysis(fit.sample, **data_options(fit))
    except InputError:
        return None
