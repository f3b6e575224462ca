"""Every number of a saved page, worked out for each solution and for each pair of them.

The page only looks these up. They are estimates and their summaries, and none is about one case.
"""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._blas import one_thread
from ..._checks import percent
from ..._errors import InputError
from ..._inside import inside
from ..._progress import steps
from ..._typing import Array
from ...charts._loadings import is_bold, row_order
from ...postestimation.comparison.comparison import ComparisonRecord
from ...postestimation.comparison.equivalence import Sizes
from ...postestimation.intervals.salience import ADJUSTMENTS
from ...postestimation.solution.block_set import BlockSet
from ...report import numbers
from ...report.text import storable
from ...results.comparison import Comparison, compare
from ...results.solution import Solution
from ...rotation.catalog import CATALOG
from ...rotation.rotation import sliding_parameter
from ..runtime import html as _html
from ..state.scene import Scene
from ..views.verdict import headline
from .stops import Stop

Table = dict[str, Any]

#: The blocks of a solution that have a column for each factor, where the model has them.
_MATRICES = {"loadings": "Loadings", "cross_loadings": "Cross-loadings"}


def _whole(values: Array, digits: int) -> list[list[int | None]]:
    """Return a matrix in units of its last decimal, with None where it is not a number."""
    scaled = np.rint(np.atleast_2d(values) * 10.0**digits)
    if (np.abs(scaled) < 2**53).all():
        return scaled.astype(np.int64).tolist()
    return np.where(np.isfinite(scaled), scaled.astype(object), np.array(None)).tolist()


def _block(result: BlockSet, name: str, level: float, is_tested: bool = False) -> Table:
    """Return a block's estimates, standard errors and limits, and if `is_tested` its z."""
    estimate = result.estimate(name)
    digits = numbers.decimals(pd.DataFrame(estimate))
    found = {"digits": digits, "estimate": _whole(estimate, digits)}
    if result.has_errors:
        lower, upper = result.interval(name, level)
        parts = {"se": result.error(name), "lower": lower, "upper": upper}
        found |= {key: _whole(part, digits) for key, part in parts.items()}
        if is_tested:
            z = result.statistic(name)
            found |= {"z": _whole(z, 1), "bold": _whole((lower > 0) | (upper < 0), 0)}
    return found


def own_warnings(solution: Solution) -> list[str]:
    """Return the warnings that come with a rotation, and not with its fit."""
    return [*map(str, inside(solution).own_notes), *solution.interval_warnings]


def _solution(stop: Stop, scene: Scene) -> Table:
    solution, own = stop.solution, inside(stop.solution)
    names = filter(own.blocks.__contains__, (*_MATRICES, "phi", "variance"))
    blocks = {name: _block(own, name, scene.level) for name in names}
    for name, block in blocks.items():
        if own.has_errors:
            block["marked"] = _whole(own.contradictions(name) != 0, 0)
        if name in _MATRICES:
            bold = is_bold(solution, name, scene.level, scene.cutoff, scene.adjust)
            block["bold"] = _whole(bold, 0)
    return {
        "name": stop.name,
        "label": own.label,
        "oblique": solution.rotation.oblique,
        "warnings": list(dict.fromkeys(map(storable, own_warnings(solution)))),
        "main": own.main.tolist(),
        "order": row_order(solution, "loadings").tolist(),
        "blocks": blocks,
    }


def _tests(pair: ComparisonRecord, scene: Scene) -> Table:
    """Return rows of text, with an entry for each factor and one for all."""
    sizes = Sizes(pair.in_standard_units(), "difference", scene.level)

    def largest(values: Array) -> list[str]:
        return [_html.number(one) for one in (*values.max(axis=0), values.max())]

    tests = pair.tests("distance")
    return {
        "largest": largest(sizes.estimate),
        "bound": largest(sizes.upper),
        "conclusion": sizes.conclusion(scene.margin),
        "statistic": [_html.significant(one.statistic) for one in tests],
        "df": [_html.significant(np.round(one.df, 1)) for one in tests],
        "p": [_html.p_value(one.p_value) for one in tests],
        "rejects": [bool(one.p_value < 1 - scene.level) for one in tests],
    }


def _pair(pair: Comparison, second: Solution, scene: Scene) -> Table:
    """Return a comparison, and the order and signs that it has given the factors of `second`."""
    own, level = inside(pair), scene.level
    change = inside(second).arrangement.T @ own.second.arrangement
    blocks = {name: _block(own, name, level) for name in ("phi12", "congruence")}
    blocks["difference"] = _block(own, "difference", level, is_tested=True)
    if own.first.may_correlate and own.second.may_correlate:
        blocks["phi_difference"] = _block(own, "phi_difference", level, is_tested=True)
    found = {
        "headline": storable(headline(replace(scene, comparison=pair))),
        "order": np.abs(change).argmax(axis=0).tolist(),
        "signs": _whole(change.sum(axis=0), 0)[0],
        "blocks": blocks,
    }
    if own.second.factors != own.first.factors:
        found["factors"] = list(map(storable, own.second.factors))
    if own.has_errors:
        correlations = _whole(pair.loading_correlation.to_numpy(), 3)
        blocks["correlation"] = {"digits": 3, "estimate": correlations}
        found["tests"] = _tests(own, scene)
    return found


def _pairs(solutions: list[Solution], scene: Scene) -> dict[str, Table]:
    """Return each pair one way round. The page turns it to get the other."""
    if len(solutions) == 1:
        return {"0,0": {"headline": headline(scene)}}
    # The pair in use may have been matched by hand, and is then no guide to its reverse.
    places = [*itertools.combinations_with_replacement(range(len(solutions)), 2), (1, 0)]
    found = {}
    with steps("Comparing rotations", len(places)) as count:
        for i, j in places:
            try:
                pair = scene.comparison if (i, j) == (0, 1) else compare(solutions[i], solutions[j])
                found[f"{i},{j}"] = _pair(pair, solutions[j], scene)
            except InputError as error:
                found[f"{i},{j}"] = {"headline": error.fact}
            count(1)
    return found


def _sliders(stops: list[Stop]) -> list[Table]:
    """Return each slider's values, and for each value the solutions that stand there."""
    found: dict[Any, dict[float, list[int]]] = {}
    for at, stop in enumerate(stops):
        if stop.place:
            found.setdefault(stop.place.slider, {}).setdefault(stop.place.value, []).append(at)
    return [
        {
            "criterion": CATALOG[slider.name].label or slider.name,
            "parameter": sliding_parameter(slider),
            "values": [f"{value:.3g}".replace("-", "−") for value in sorted(values)],
            "solutions": [values[value] for value in sorted(values)],
        }
        for slider, values in found.items()
        if len(values) > 1
    ]


@one_thread
def lookup(scene: Scene, stops: list[Stop]) -> Table:
    """Return all that the page's script reads, as plain values."""
    lead = inside(scene.comparison.first)
    matrices = [
        {
            "name": name,
            "title": title,
            "rows": list(map(storable, rows)),
            "wording": [storable(scene.wording.get(row, "")) for row in rows],
        }
        for name, title in _MATRICES.items()
        if name in lead.blocks
        for rows in [lead.blocks[name].rows]
    ]
    solutions = []
    with steps("Finding confidence intervals", len(stops)) as count:
        for stop in stops:
            solutions.append(_solution(stop, scene))
            count(1)
    return {
        "level": percent(scene.level),
        "cutoff": scene.cutoff,
        "adjustment": ADJUSTMENTS[scene.adjust],
        "margin": scene.margin,
        "sort": scene.sort,
        "isStandardized": lead.is_standardized,
        "mark": numbers.MARK,
        "aboutMark": numbers.about_marks([numbers.MARK])[0],
        "factors": list(map(storable, lead.factors)),
        "matrices": matrices,
        "solutions": solutions,
        "sliders": _sliders(stops),
        "pairs": _pairs([stop.solution for stop in stops], scene),
    }
