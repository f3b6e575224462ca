"""The views of the fit itself. Of these results, only the cross-loadings depend on rotation."""

import functools
import math
from typing import Any

import traitlets

from ... import charts
from ..._checks import percent
from ..._cures import sentences
from ..._errors import InputError
from ...charts._dimension import has_indices, scree_picture
from ...dimensionality import parallel_analysis
from ...report.diagnostics import residuals
from ...report.prose import counted
from ...results.fit import Fit
from ..controls import basic as controls
from ..runtime import html as _html
from ..runtime.background import Work
from ..runtime.panel import Text, box, shown_if
from ..state.code import ChartCall
from ..state.scene import Scene
from .base import Tab, View, needs_one_set
from .estimates import loadings_chart
from .host import data_options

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


class FitView(View):
    """The scree plot, with a parallel analysis where there are data, and the fit statistics.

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
        left = box([self._plot, self._caption], "rw-stack", "rw-wide")
        self._residuals = Text()
        self._open(
            box([left, box([self._statistics], "rw-stack", "rw-slim")], "rw-columns"),
            self._residuals,
        )

    def _draw(self, scene: Scene) -> Work:
        fit, parallel = scene.fit, self._parallel(scene.fit)
        yield self._plot.showing(scree_picture(parallel or fit, n_kept=fit.n_factors))
        words = f"Filled points: the {fit.n_factors} now fitted."
        if parallel is not None:
            words += (
                f" Parallel analysis, which keeps those that random data would rarely reach, "
                f"suggests {parallel.n_factors}."
            )
        yield self._caption.saying(words)
        yield self._statistics.showing(statistics_table(fit))
        yield self._residuals.showing(_residuals(fit))

    def _code(self, scene: Scene) -> list[str]:
        if self._parallel(scene.fit) is None:
            return ["print(fit.statistics)", "chart = rw.charts.scree(fit)"]
        options = "".join(f", {name}=fit.settings[{name!r}]" for name in data_options(scene.fit))
        return [
            "print(fit.statistics)",
            "print(fit.diagnostics().largest_residuals())",
            f"parallel = rw.parallel_analysis(fit.sample{options})",
            "chart = rw.charts.scree(parallel)",
        ]


def _residuals(fit: Fit) -> str:
    if fit.sample is None:
        return _html.parts(())
    n_pairs = math.comb(len(fit.specification.variables), 2)
    return _html.parts(residuals(fit.diagnostics().largest_residuals(n_pairs)))


def _parallel(fit: Fit) -> Any:
    try:
        return None if fit.sample is None else parallel_analysis(fit.sample, **data_options(fit))
    except InputError:
        return None


class RedundancyView(View):
    """The redundancy indices, or the canonical correlations, and both solutions' cross-loadings.

    Parameters
    ----------
    source : Analysis, Explorer, Fit, Solution or Comparison
        What to follow, from `rw.rda` or `rw.cca`. Views of one `Analysis` are linked.
    cutoff : float
        A trait: the share that the cumulative index should pass, as in `Fit.dimension`.

    Examples
    --------
    >>> data = rw.datasets.holzinger_swineford().loc[:, "t01_visperc":"t24_woody"]
    >>> rw.widgets.RedundancyView(rw.rda(data, data.columns[:19], data.columns[19:], 2)).cutoff
    0.3
    """

    cutoff = traitlets.Any()
    _has_intervals = True
    _tab = Tab("redundancy", "Redundancy", "number", 3)

    def __init__(self, source: Any, *, cutoff: float = 0.3) -> None:
        super().__init__(source)
        self._indices, self._cross, self._table = self._frame(400), self._frame(), Text()
        self._cutoff = self._bind("cutoff", controls.amount("Cutoff", 0.3, 0, 1, 0.05))
        title = Text()
        title.value = _html.paragraphs(["Cross-loadings of the responses"], "rw-title")
        right = box([self._table, controls.row(self._cutoff), self._caption], "rw-stack")
        top = box([box([self._indices], "rw-stack"), right], "rw-columns")
        self._open(top, title, self._cross, cutoff=cutoff)

    @staticmethod
    def _obstacle(scene: Scene) -> str:
        return (
            ""
            if has_indices(scene.fit)
            else "This view is for redundancy analysis and canonical correlation."
        )

    def _chart(self, scene: Scene) -> ChartCall:
        return ChartCall(charts.redundancy, level=scene.level, cutoff=self.cutoff)

    def _draw(self, scene: Scene) -> Work:
        fit, level = scene.fit, scene.level
        yield self._indices.showing(picture := self._chart(scene).picture(fit))
        yield self._cross.showing(loadings_chart(scene, "cross_loadings").picture(scene.result))
        rows = picture.tables["rows"]
        texts = rows["estimate"].map(_html.number)
        if fit.has_errors:
            lower, upper = (rows[limit].map(_html.number) for limit in ("lower", "upper"))
            texts += " [" + lower + ", " + upper + "]"
        cells = rows.assign(text=texts).pivot(index="number", columns="series", values="text")
        yield self._table.showing(_html.table(["Variate", *cells.columns], cells.itertuples()))
        words = ""
        if "redundancy" in fit.blocks and fit.has_errors:
            needed = fit.dimension(self.cutoff, level)
            words = f"The lower {percent(level)} limit of the cumulative index " + (
                f"first passes {self.cutoff:g} with {counted(needed, 'variate')}."
                if needed
                else f"never passes {self.cutoff:g}."
            )
        key = [f"In brackets are {percent(level)} confidence intervals."] if fit.has_errors else []
        yield self._caption.saying(sentences(*key, *picture.subtitle, words))
        yield shown_if(self._cutoff, "redundancy" in fit.blocks)

    def _code(self, scene: Scene) -> list[str]:
        blocks = [
            name for name in scene.fit.blocks if name not in ("communalities", "uniquenesses")
        ]
        return [
            f"print(fit.tidy(level={scene.level!r}, blocks={blocks}).to_string())",
            self._chart(scene).code("fit", "indices"),
            loadings_chart(scene, "cross_loadings").code(scene.result_name),
        ]
