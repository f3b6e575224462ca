"""The numbers and notes of tables in the style of the American Psychological Association."""

import re

import numpy as np
import pandas as pd

from .._inside import inside
from ..postestimation.solution.block_set import BlockSet
from ..postestimation.solution.solution import SolutionRecord, with_optimum
from ..rotation.rotation import Rotation
from .choices import about_missing
from .numbers import cells, marks, number
from .summaries import about_design, about_units, analysed
from .typesetting import for_paper, with_symbols

_NORMALIZATIONS = {
    "none": "without Kaiser normalization",
    "kaiser": "with Kaiser normalization",
    "cureton-mulaik": "with Cureton-Mulaik normalization",
}


def without_zero(text: str) -> str:
    """Numbers without the zero before their point, as APA writes those that cannot exceed 1."""
    return re.sub(r"(?<![\d.])0(?=\.\d)", "", text)


def cell(estimate: float, digits: int, is_bounded: bool = True) -> str:
    return without_zero(number(estimate, digits)) if is_bounded else number(estimate, digits)


def at_least(value: float) -> str:
    """A lower bound on a coefficient, which rounding must not raise."""
    return cell(np.floor(round(100 * value, 6)) / 100, 2)


def limit(value: float) -> str:
    """A cutoff, a margin or a significance level, such as ".30" or ".005"."""
    return without_zero(np.format_float_positional(round(value, 12), min_digits=2))


def block_cells(
    result: BlockSet, name: str, with_errors: bool, digits: int, is_bounded: bool
) -> np.ndarray:
    """A block as a matrix of text, in which a vector is one column.

    If `is_bounded` (by 1), numbers lose their leading zero. A standard error gets another decimal
    rather than read as zero.
    """
    estimates = pd.DataFrame(result.estimate(name))
    errors = pd.DataFrame(result.error(name)) if with_errors and result.has_errors else None
    if not is_bounded:
        text = cells(estimates, errors, digits)
    else:
        text = estimates.map(cell, digits=digits)
    if is_bounded and errors is not None:
        text += errors.map(lambda se: f" ({cell(se, digits + int(0.05 < se * 10**digits < 0.5))})")
    return text.to_numpy(object) + ("" if errors is None else marks(result.contradictions(name)))


def rotation_name(rotation: Rotation) -> str:
    """Such as "oblique geomin rotation"."""
    kind = "oblique" if rotation.oblique else "orthogonal"
    if not inside(rotation).is_listed:
        return f"{kind} rotation by a criterion of our own"
    return f"{kind} {inside(rotation).entry.in_words or rotation.name} rotation"


def rotation_options(rotation: Rotation, citation: str = "") -> str:
    """Such as "with ε = 0.01 and without Kaiser normalization"."""
    words = [one for one in inside(rotation).parameter_words if not one.startswith("variant = ")]
    said = _NORMALIZATIONS[rotation.normalize] + citation
    said = f"with {', '.join(words)} and {said}" if words else said
    variant = rotation.parameters.get("variant")
    return with_symbols(f"{said}, variant = {variant}" if variant else said)


def is_rotated(solution: SolutionRecord) -> bool:
    is_free = len(solution.factors) > 1 and not solution.search.is_confirmatory
    return is_free and inside(solution.rotation).entry.weighted


def about_fit(result: BlockSet) -> list[str]:
    """The sentences of a note on the sample and the model."""
    if (fitted := result.fitted) is None:
        return []
    said = [f"N = {fitted.moments.n_obs:,}.", f"{fitted.model.description}, {analysed(fitted)}."]
    said += about_missing(fitted.moments, fitted.terms)
    return said + about_design(fitted) + about_units(result)


def about_rotation(solution: SolutionRecord) -> list[str]:
    if len(solution.factors) == 1 or solution.search.is_confirmatory:
        return []
    if not is_rotated(solution):
        is_principal = solution.rotation.name == "principal"
        return [f"The solution is {'on its principal axes' if is_principal else 'unrotated'}."]
    if not solution.is_separate:
        return [f"The rotation was {for_paper(solution.label)}."]
    rotation, minimum = solution.rotation, 0 if solution.is_best else solution.minimum
    words = with_optimum(f"{rotation_name(rotation)} {rotation_options(rotation)}", minimum)
    return [f"{words[0].upper()}{words[1:]}."]


def about_solution(solution: SolutionRecord) -> list[str]:
    is_pattern = solution.may_correlate and is_rotated(solution)
    kind = ["Loadings are pattern coefficients."] if is_pattern else []
    return about_fit(solution) + about_rotation(solution) + kind


def about_errors(result: BlockSet) -> list[str]:
    if not result.has_errors:
        return []
    source = result.se_method.description
    return [f"Standard errors, in parentheses, are from {source}."]
