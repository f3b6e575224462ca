"""The exported report: one HTML file that needs nothing but a browser."""

import base64
from collections.abc import Callable, Iterator
from typing import Any

from ... import charts
from ...charts._correlations import correlations_picture
from ...charts._dimension import has_indices
from ...charts.estimates import Estimates
from ...charts.picture import picture_of
from ...models.base import MODELS
from ...postestimation.comparison.comparison import SIDES
from ...report.text import NO_MATH
from ..runtime import html as _html
from ..runtime import still as _still
from ..runtime.library import asset
from ..runtime.painter import painted
from ..state.origin import size
from ..state.scene import Scene
from ..views.equivalence import changes_table, equivalence_chart, equivalence_tables
from ..views.estimates import (
    difference_table,
    differences_chart,
    loadings_chart,
    loadings_tables,
    phi_tables,
    variance_tables,
)
from ..views.verdict import sentence
from .tables import csv, latex, workbook

_WIDTH = 880
_PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8"><title>{title}</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>{style}</style></head>
<body class="rw rw-report {classes}"><h1>{title}</h1>
{body}
</body></html>
"""


#: HTML, or a chart as Vega-Lite.
_Piece = str | dict[str, Any]


def _joined(pieces: list[_Piece]) -> str:
    """Return the pieces as HTML. All charts are drawn in one go."""
    images = iter(painted("svg", [piece for piece in pieces if isinstance(piece, dict)]))
    return "".join(one if isinstance(one, str) else _image(one, next(images)) for one in pieces)


def _image(spec: dict[str, Any], svg: str) -> str:
    source = base64.b64encode(svg.encode()).decode()
    title = spec.get("title", {}).get("text", "Chart")
    return f'<img alt="{_html.text(title)}" src="data:image/svg+xml;base64,{source}">'


def loadings_spec(scene: Scene, width: int = _WIDTH) -> dict[str, Any]:
    """Return the chart of both solutions' loadings."""
    return loadings_chart(scene).picture(scene.result).spec(width)


def _equivalence(scene: Scene) -> list[_Piece]:
    if not scene.comparison.has_errors:
        return []
    picture = equivalence_chart(scene).picture(scene.comparison)
    return [equivalence_tables(scene), picture.spec(_WIDTH)]


def _sections(scene: Scene) -> Iterator[tuple[str, list[_Piece]]]:
    fit, pair, level = scene.fit, scene.comparison, scene.level
    key = "Standard errors are in brackets. Salient loadings are bold." if pair.has_errors else ""
    tables = loadings_tables(scene, "loadings"), _html.paragraphs([key]), phi_tables(scene)
    yield "Loadings", [loadings_spec(scene), *tables, variance_tables(scene)[0]]
    if fit.n_factors > 1:
        tests = _html.significance(pair.test(), level) if pair.has_errors else ""
        table = difference_table(
            pair, "difference", "First minus second" + (" (z)" if pair.has_errors else ""), level
        )
        chart = differences_chart(scene).picture(pair).spec(_WIDTH)
        yield "Differences", [tests, chart, table]
        yield "Does the choice matter?", [*_equivalence(scene), changes_table(scene)]
        pictures = (
            picture_of(charts.plane)(pair),
            picture_of(charts.phi12)(pair, level=level),
            picture_of(charts.congruence)(pair, level=level),
        )
        yield "Axes", [picture.spec(420) for picture in pictures]
    if fit.n_factors > 1 and pair.has_errors and pair.difference.size <= 1000:
        sides = (Estimates.of(pair, f"{side}.loadings") for side in SIDES)
        yield "Correlations between the estimates", [correlations_picture(*sides).spec(620)]
    if has_indices(fit):
        indices = picture_of(charts.redundancy)(fit, level=level, cutoff=0.3).spec(520)
        yield "Redundancy and cross-loadings", [indices, loadings_tables(scene, "cross_loadings")]
    yield "The fit", [fit.summary(labels=True)._repr_html_()]


def report(scene: Scene, code: str, on_screen: _still.Specs = list) -> bytes:
    """Return the analysis as one HTML file with no script and no link, ending with its `code`."""
    sections = list(_sections(scene))
    if on_show := on_screen():
        sections.append(("The view on screen", [*on_show]))
    sections.append(("Python code", [f"<pre>{_html.text(code)}</pre>"]))
    pieces: list[_Piece] = [
        _html.paragraphs([sentence(scene)], "rw-sentence"),
        _html.paragraphs([*scene.warnings(), *scene.interval_warnings(scene.sides)], "rw-warning"),
    ]
    for heading, content in sections:
        pieces += [f"\n<h2>{heading}</h2>", *content]
    title = f"{MODELS[scene.fit.model].label}: {size(scene.fit)}"
    style, body = asset("style.css"), _joined(pieces)
    return _PAGE.format(title=title, style=style, classes=" ".join(NO_MATH), body=body).encode()


TABLE_WRITERS: dict[str, Callable[[Scene], bytes]] = {".xlsx": workbook, ".csv": csv, ".tex": latex}
