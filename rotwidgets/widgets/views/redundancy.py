"""The view of how much the predictors explain, in all and by each variate."""

import functools
from typing import Any

import traitlets

from ... import charts
from ..._checks import percent
from ..._cures import sentences
from ..._errors import InputError
from ...charts._dimension import has_indices
from ...report import numbers
from ...report.prose import counted
from ...results.fit import Fit
from ..controls import basic as controls
from ..runtime import html as _html
from ..runtime.background import Work
from ..runtime.panel import Text, box, shown_if
from ..state.code import ChartCall
from ..state.scene import Scene
from .base import Tab, View
from .estimates import loadings_chart

_TESTS = {
    "model": "All predictors together",
    "term": "Each predictor, given all others",
    "variate": "Each unrotated variate, given those before it",
}


def needs_two_sets(scene: Scene) -> str:
    """Return why a view of predictors and responses cannot be shown, if it cannot."""
    is_apt = has_indices(scene.fit)
    return "" if is_apt else "This view is for redundancy analysis and canonical correlation."


def _tests(fit: Fit) -> dict[str, Any]:
    """Return the usual tests. The redundancy analysis of a matrix has none."""
    try:
        return {by: fit.test(by) for by in _TESTS}
    except InputError:
        return {}


def _in_one_line(fit: Fit, tests: dict[str, Any]) -> str:
    share = max(fit.statistics["adjusted_redundancy"], 0)
    beyond = "Beyond the covariates, the" if fit.specification.given else "The"
    said = f"{beyond} predictors explain {share:.1%} of the responses' variance (adjusted)"
    p_values = tests["model"]["p_value"].dropna() if tests else ()
    return ", ".join([said, *(numbers.p_value(one, True) for one in p_values)]) + "."


class RedundancyView(View):
    """The redundancy indices or the canonical correlations, their tests, and the cross-loadings.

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
    _obstacle = staticmethod(needs_two_sets)
    _has_intervals = True
    _tab = Tab("redundancy", "Redundancy", "number", 3)

    def __init__(self, source: Any, *, cutoff: float = 0.3) -> None:
        super().__init__(source)
        self._indices, self._cross = self._frame(400), self._frame()
        self._table, self._test_tables, title = Text(), Text(), Text()
        self._tests = functools.lru_cache(maxsize=1)(_tests)
        self._cutoff = self._bind("cutoff", controls.amount("Cutoff", 0.3, 0, 1, 0.05))
        title.value = _html.paragraphs(["Cross-loadings of the responses"], "rw-title")
        right = box([self._table, self._caption], "rw-stack")
        top = box([box([self._indices], "rw-stack"), right], "rw-columns")
        below = title, self._cross, self._test_tables
        self._open(controls.row(self._cutoff), top, *below, cutoff=cutoff)

    def _chart(self, scene: Scene) -> ChartCall:
        return ChartCall(charts.redundancy, level=scene.level, cutoff=self.cutoff)

    def _draw(self, scene: Scene) -> Work:
        fit, level, tests = scene.fit, scene.level, self._tests(scene.fit)
        yield self._concluding(_in_one_line(fit, tests))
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
        tables = (_html.frame(one.table().to_frame(), _TESTS[by]) for by, one in tests.items())
        note = [tests["model"].attrs["note"]] if tests else []
        yield self._test_tables.showing(_html.side_by_side(tables) + _html.paragraphs(note))

    def _code(self, scene: Scene) -> list[str]:
        blocks = [
            name for name in scene.fit.blocks if name not in ("communalities", "uniquenesses")
        ]
        return [
            "print(fit.statistics)",
            f"print(fit.tidy(level={scene.level!r}, blocks={blocks}).to_string())",
            *(f"print(fit.test({by!r}).table())" for by in self._tests(scene.fit)),
            self._chart(scene).code("fit", "indices"),
            loadings_chart(scene, "cross_loadings").code(scene.result_name),
        ]
