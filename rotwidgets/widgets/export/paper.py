"""What goes into a paper, for the solution in focus: its tables, its methods and its scores."""

import contextlib
import re
from collections.abc import Hashable, Sequence
from typing import Any

import pandas as pd

from ..._errors import InputError
from ..._inside import inside
from ...data import Sample
from ...data.provenance import frame_of
from ...postestimation.two_sets.tests import is_testable
from ...report import html
from ...report.diagnostics import adequacy
from ...report.numbers import about_marks
from ...report.prose import in_words
from ...report.table import Table, word_document
from ..state.examined import Examined
from ..state.scene import Scene
from ..views.verdict import sentence
from .tables import as_csv, inert

_REFERENCES = "<p><b>References</b></p>"


def table_options(scene: Scene, with_errors: bool) -> dict[str, Any]:
    """Return the arguments of `Solution.table` for the table of loadings."""
    options = {"style": "apa", "sort": scene.sort, "se": with_errors, "labels": True}
    return options | scene.hiding | ({"reliability": scene.items} if scene.summed else {})


def _before_rotating(scene: Scene, dropped: Sequence[Hashable]) -> list[str]:
    said = [f"We left out {in_words(dropped, 30)} after a first analysis."] if dropped else []
    if scene.fit.sample is not None and not scene.fit.specification.responses:
        said.append(str(adequacy(inside(scene.fit.diagnostics()), {})[0]))
    return said


def _comparison(scene: Scene) -> list[str]:
    if scene.fit.n_factors < 2:
        return []
    first, second = (scene.solution(side).label for side in scene.sides)
    return [f"We compared {first} with {second}.", sentence(scene)]


class Paper:
    """A paper's tables and methods text, citing any retention criteria seen and items `dropped`."""

    def __init__(
        self, scene: Scene, with_errors: bool, examined: Examined, dropped: Sequence[Hashable]
    ) -> None:
        solution, retention = scene.focused, examined.findings(scene).get("retention")
        self.tables: list[Table] = [solution.table(**table_options(scene, with_errors))]
        # A standard error that the Monte Carlo draws contradict refers to the confidence interval.
        self.has_intervals = bool(about_marks(self.tables[0].to_frame().to_numpy().ravel()))
        if self.has_intervals:
            self.tables.append(solution.table(**table_options(scene, False), confidence=True))
        results: list[object] = [] if retention is None else [retention]
        self.has_reliability = False
        self.tests = ("term", "variate") if is_testable(inside(scene.fit).fitted) else ()
        self.tables += [scene.fit.test(by).table() for by in self.tests]
        if not scene.fit.specification.responses:
            # If there is no reliability table, the note to the first table says why.
            with contextlib.suppress(InputError):
                scales = solution.reliability(**scene.summed)
                self.tables.append(scales.table(level=scene.level))
                self.has_reliability, results = True, [*results, scales]
        sections = {
            "The items": _before_rotating(scene, dropped),
            "Does the rotation matter?": _comparison(scene),
            "Before you use this": scene.naming.warnings([solution]),
        }
        more = "".join(
            f"<p><b>{title}</b></p>{html.paragraph(' '.join(said))}"
            for title, said in sections.items()
            if said
        )
        methods, *references = solution.methods(*results).to_html().partition(_REFERENCES)
        self.text = "".join(["<p><b>Method</b></p>", methods, more, *references])

    def as_word(self) -> bytes:
        """Return the text and the tables as one document."""
        return word_document(self.tables, self.text)


def scores_file(scene: Scene, method: str, table: Sample | None) -> bytes:
    """Return every row of `table` with its factor scores as CSV, blank where a row has none."""
    scores = scene.focused.scores(**scene.scoring(method))
    assert scene.fit.sample is not None
    rows = frame_of(table or scene.fit.sample)
    if len(rows) != len(scores):
        if not (rows.index.is_unique and scores.index.isin(rows.index).all()):
            rows = frame_of(scene.fit.sample)
        scores = scores.reindex(rows.index) if len(rows) != len(scores) else scores
    taken, names = set(map(str, rows.columns)), []
    for name in map(str, scores.columns):
        while name in taken:
            name += "_score"
        taken.add(name)
        names.append(name)
    is_numbered = rows.index.equals(pd.RangeIndex(len(rows)))
    whole = pd.concat(
        [
            rows.reset_index(drop=is_numbered, allow_duplicates=True),
            scores.reset_index(drop=True).set_axis(names, axis=1),
        ],
        axis=1,
    )
    for j, kind in enumerate(whole.dtypes):
        if kind.kind in "OU":
            whole.isetitem(j, whole.iloc[:, j].astype(object).map(_cell, na_action="ignore"))
    return as_csv(whole.rename(columns=inert))


def _cell(value: object) -> object:
    is_text = isinstance(value, str) and not re.fullmatch(r"[+-]?[\d.,]+", value)
    return inert(value) if is_text else value
