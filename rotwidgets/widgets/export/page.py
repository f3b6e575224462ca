"""The saved page: one HTML file that compares rotations with nothing but a browser."""

import base64
import gzip
import hashlib
import json
import re
from collections.abc import Callable, Iterator
from typing import Any

from ... import charts
from ..._inside import inside
from ...charts._correlations import correlations_picture
from ...charts._dimension import has_indices
from ...charts.estimates import Estimates
from ...charts.picture import picture_of
from ...models.base import MODELS
from ...postestimation.comparison.comparison import SIDES
from ...report.summaries import source_of_intervals
from ...report.text import NO_MATH
from ..runtime import html as _html
from ..runtime import still as _still
from ..runtime.library import asset
from ..runtime.painter import painted
from ..state.origin import size
from ..state.scene import Scene
from ..views.equivalence import changes_table, equivalence_tables
from ..views.estimates import difference_table, loadings_chart, loadings_tables, phi_tables
from ..views.verdict import headline, sentence
from .lookup import lookup, own_warnings
from .privacy import private_warnings, shareable_code, without_cases
from .stops import stops_of
from .tables import csv, latex, workbook

_WIDTH = 880
_POLICY = (
    "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{digest}'; "
    "base-uri 'none'; form-action 'none'"
)
_PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title><style>{style}</style></head>
<body class="rw rw-report {classes}"><h1>{title}</h1>
{body}
<script id="numbers" type="application/gzip">{numbers}</script>
<script type="module">{script}</script>
</body></html>
"""
_WITHHELD = "Reading the data raised warnings. They are left out here, as they may quote a case."
_NO_SCRIPT = "With scripts on, this page lets you choose other rotations."

#: HTML, or a chart as Vega-Lite.
_Piece = str | dict[str, Any]


def _joined(pieces: list[_Piece]) -> str:
    """Return the pieces as HTML. All charts are drawn in one go."""
    specs = [without_cases(piece) for piece in pieces if isinstance(piece, dict)]
    images = iter(painted("svg", specs))
    return "".join(one if isinstance(one, str) else _image(one, next(images)) for one in pieces)


def _image(spec: dict[str, Any], svg: str) -> str:
    source = base64.b64encode(svg.encode()).decode()
    title = spec.get("title", {}).get("text", "Chart")
    return f'<img alt="{_html.text(title)}" src="data:image/svg+xml;base64,{source}">'


def loadings_spec(scene: Scene, width: int = _WIDTH) -> dict[str, Any]:
    """Return the chart of both solutions' loadings."""
    return loadings_chart(scene).picture(scene.result).spec(width)


def _variances(scene: Scene, side: str) -> str:
    one = scene.solution(side)
    table = one.variance.to_frame(side.capitalize())
    return _html.matrix(table, _html.errors(one, "variance"), "Variance explained")


def _without_script(scene: Scene, warnings: list[str]) -> str:
    """Return the pair in use as plain tables, which the script replaces."""
    pair, level = scene.comparison, scene.level
    key = "Standard errors are in brackets. Salient loadings are bold." if pair.has_errors else ""
    parts = [
        _html.paragraphs(warnings, "rw-warning"),
        _html.paragraphs([headline(scene)], "rw-answer-line"),
        _html.paragraphs([_NO_SCRIPT if len(scene.sides) > 1 else ""]),
        loadings_tables(scene, "loadings"),
        _html.paragraphs([key]),
        loadings_tables(scene, "cross_loadings") if has_indices(scene.fit) else "",
        phi_tables(scene),
        _html.side_by_side(_variances(scene, side) for side in scene.sides),
    ]
    if len(scene.sides) > 1:
        caption = "First minus second" + (" (z)" if pair.has_errors else "")
        parts.append(difference_table(pair, "difference", caption, level))
        parts.append(_html.significance(pair.test(), level) if pair.has_errors else "")
    return f'<main id="live">{"".join(parts)}</main>'


def _about_numbers(scene: Scene) -> str:
    words = "This file holds no one's answers."
    if scene.fit.has_errors:
        source = source_of_intervals(inside(scene.comparison))
        words = f"Confidence intervals are from {source}. {words}"
    return _html.paragraphs([words])


def _fit_summary(scene: Scene, known: list[str]) -> str:
    """Return the summary of the fit, without the warnings that are `known` already."""
    summary = scene.fit.summary(labels=True).to_html()
    for text in known:
        summary = re.sub(f"<p[^>]*>Warning: {re.escape(_html.text(text))}</p>", "", summary)
    return f'<div class="rw-table rw-fit">{summary}</div>'


def _sections(scene: Scene) -> Iterator[tuple[str, list[_Piece]]]:
    """Yield what is given for the pair in use alone."""
    fit, pair = scene.fit, scene.comparison
    if len(scene.sides) > 1:
        labels = " and ".join(inside(scene.solution(side)).label for side in SIDES)
        pieces: list[_Piece] = [
            _html.paragraphs([f"They are {labels}."]),
            _html.paragraphs([sentence(scene)], "rw-sentence"),
            equivalence_tables(scene) if pair.has_errors else "",
            changes_table(scene),
        ]
        if pair.has_errors and pair.difference.size <= 1000:
            sides = (Estimates.of(pair, f"{side}.loadings") for side in SIDES)
            pieces.append(correlations_picture(*sides).spec(620))
        yield "Does the choice matter? The study's two rotations in full", pieces
    if has_indices(fit):
        indices = picture_of(charts.redundancy)(fit, level=scene.level, cutoff=0.3)
        yield "Redundancy", [indices.spec(520)]


def _packed(numbers: dict[str, Any]) -> str:
    text = json.dumps(numbers, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), 4, mtime=0)).decode()


def report(scene: Scene, code: str, on_screen: _still.Specs = list) -> bytes:
    """Return the analysis as one HTML file, which ends with its `code` and asks for no other."""
    stops, failures = stops_of(scene)
    numbers = _packed(lookup(scene, stops))
    own = [text for side in scene.sides for text in own_warnings(scene.solution(side))]
    private, warnings = private_warnings(scene.fit), scene.warnings()
    lasting = (_WITHHELD if text in private else text for text in warnings if text not in own)
    sections = list(_sections(scene))
    sections.append(("The fit", [_fit_summary(scene, [*warnings, *own, *private])]))
    if failures:
        sections.append(("Rotations that are left out", [_html.paragraphs(failures)]))
    if on_show := on_screen():
        sections.append(("The view on screen", [*on_show]))
    sections.append(("Python code", [f"<pre>{_html.text(shareable_code(code))}</pre>"]))
    pieces: list[_Piece] = [
        _html.paragraphs(dict.fromkeys(lasting), "rw-warning"),
        _without_script(scene, list(dict.fromkeys(own))),
        _about_numbers(scene),
    ]
    for heading, content in sections:
        pieces += [f"\n<details open><summary><h2>{heading}</h2></summary>", *content, "</details>"]
    script = asset("saved.js")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return _PAGE.format(
        policy=_POLICY.format(digest=digest),
        title=_html.text(f"{MODELS[scene.fit.model].label}: {size(scene.fit)}"),
        style=asset("style.css") + asset("saved.css"),
        classes=" ".join(NO_MATH),
        body=_joined(pieces),
        numbers=numbers,
        script=script,
    ).encode()


TABLE_WRITERS: dict[str, Callable[[Scene], bytes]] = {".xlsx": workbook, ".csv": csv, ".tex": latex}
