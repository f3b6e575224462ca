"""The view of what goes into a paper, with the files to download."""

from typing import Any

import traitlets

from ...models.base import MODELS
from ...report.prose import joined
from ..controls import basic as controls
from ..export.main_analysis import RELIABILITY, TESTS, table_options
from ..export.paper import Paper
from ..runtime.background import Work, assigning
from ..runtime.panel import Text, box, show
from ..state.code import keywords
from ..state.origin import Origin
from ..state.scene import Scene
from .base import VIEWS, Focus, Tab, View
from .data import retention_code
from .host import Host

WORD, SCORES, LAVAAN, MPLUS = "paper.docx", "scores.csv", "follow-up.R", "follow-up.inp"
_OTHERS = {
    "Live page (HTML)": "report.html",
    "All tables (Excel)": "tables.xlsx",
    "Estimates (CSV)": "estimates.csv",
    "Loadings (LaTeX)": "loadings.tex",
    "Code (Python)": "analysis.py",
    "CFA for lavaan": LAVAAN,
    "CFA for Mplus": MPLUS,
}
_METHODS = {
    "regression": "Regression",
    "bartlett": "Bartlett",
    "anderson-rubin": "Anderson-Rubin",
    "ten-berge": "ten Berge",
    "sum": "Sums of items",
    "mean": "Means of items",
}
_LAPSED = "You saw these before a change, so they have left the paper. Open one to put it back."
_STYLE = """<style>
.rw .rw-paper h3 { margin: 14px 0 6px; font-size: 14px; text-align: center; }
.rw .rw-paper h4 { margin: 12px 0 4px; font-size: 12px; }
.rw .rw-paper p { line-height: 1.5; }
.rw .rw-paper figure { margin: 14px 0; overflow-x: auto; }
.rw .rw-paper .rw-reference { margin: 4px 0; padding-left: 2em; text-indent: -2em; }
.rw .rw-paper .rw-placeholder {
  padding: 10px; background: var(--rw-wash); color: var(--rw-muted); text-align: center;
}
</style>"""


class ReportView(View):
    """The Method and the Results of a paper, and a button for each file."""

    errors = traitlets.Any()
    scores = traitlets.Any()
    _slow = True
    _doing = "Writing the report"
    _tab = Tab("report", "Report", "report", 1)

    def __init__(self, source: Any) -> None:
        super().__init__(source)
        host = self._host or Host(self.analysis)
        self._explorer, self._focus = host, Focus(self.analysis)
        self._errors = self._bind("errors", controls.check("Standard errors", True))
        self._files = {
            name: controls.Download(label, name, host.file) for label, name in _OTHERS.items()
        }
        self._paper: Any = None
        self._scored, self._preview = Text(), Text("rw-paper")
        self._scoring = controls.row(
            controls.Download("Data with factor scores (CSV)", SCORES, host.file),
            self._bind("scores", controls.Choice("Scores by", _METHODS)),
            self._scored,
        )
        options = controls.row(
            self._focus,
            self._linked("sort", controls.check("Sort by factor")),
            self._linked("hide", controls.check("Hide small")),
            self._errors,
        )
        word = controls.Download("Method and Results (Word)", WORD, host.file, "rw-primary")
        others = box([controls.row(*self._files.values()), self._scoring], "rw-stack")
        more = controls.Drawers({"Other files": others})
        files = controls.row(word, *more.handles.values())
        self._open(files, *more.drawers.values(), options, self._caption, self._preview)

    def _offer(self, scene: Scene) -> None:
        self._focus.follow(scene)
        show(self._errors, scene.fit.has_errors)
        show(self._scoring, scene.has_rows)
        for name in (LAVAAN, MPLUS):
            show(self._files[name], MODELS[scene.fit.model].has_common_factors)

    def _draw(self, scene: Scene) -> Work:
        host = self._explorer
        selection = Origin(scene.fit, host.data(), restore=lambda: None).selection()
        paper = Paper(scene, self.errors, host.examined, host.dropped(), selection)
        yield assigning(self, "_paper", paper)
        yield self._concluding(paper.contents())
        yield self._caption.saying(
            f"Views that you open are added to it. So far it has {joined(paper.subjects)}."
        )
        yield self._notes.showing(self._about_lapsed(scene))
        yield self._scored.saying()
        yield self._preview.showing(_STYLE + paper.as_html())
        if scene.has_rows:
            is_lost = scene.focused.scores(**scene.scoring(self.scores)).isna().any(axis=1)
            words = f"{is_lost.sum():,} of {len(is_lost):,} rows have missing values and get none."
            yield self._scored.saying(words if is_lost.any() else "")

    def _about_lapsed(self, scene: Scene) -> str:
        """Return a notice of the topics that have left the paper, with a button to each."""
        lapsed = [VIEWS[name] for name in self._explorer.examined.lapsed(scene)]
        tabs = [one.tab for one in lapsed if not one.obstacle(scene)]
        buttons = " ".join(self._button(tab.label, {"view": tab.name}) for tab in tabs)
        return buttons and f'<p class="rw-warning">{_LAPSED} {buttons}</p>'

    def _prepare(self, scene: Scene) -> None:
        super()._prepare(scene)
        self._paper = None

    def _empty(self) -> None:
        if self._paper is None:  # Scores that fail leave the paper as it is.
            self._preview.value = self._scored.value = self._caption.value = ""

    def _on_active(self, change: Any) -> None:
        """Other views may have been examined meanwhile."""
        self._refresh()

    def _code(self, scene: Scene) -> list[str]:
        side, has_retention = scene.side, "retention" in self._explorer.examined.names(scene)
        lines = retention_code(scene) if has_retention else []
        results = ["evidence"] if has_retention else []
        options = ", ".join(keywords(table_options(scene, self.errors)))
        lines += [f"table = {side}.table({options})", "print(table)"]
        if self.errors and scene.fit.has_errors:
            lines.append(f"print({side}.table({options}, confidence=True))")
        if TESTS in self._paper.subjects:
            lines += [f"print(fit.test({by!r}).table())" for by in ("term", "variate")]
        if RELIABILITY in self._paper.subjects:
            lines += [
                f"scales = {side}.reliability({', '.join(keywords(scene.summed))})",
                f"print(scales.table(level={scene.level!r}))",
            ]
            results.append("scales")
        lines.append(f"print({side}.methods({', '.join(results)}))")
        scores = f"scores = {side}.scores({', '.join(keywords(scene.scoring(self.scores)))})"
        return [*lines, scores] if scene.has_rows else lines
