"""The verdict on a comparison: first the interpretation of the factors, then the test."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from .. import _checks
from .._blas import one_thread
from ..inference.intervals import adjusted
from ..inference.quadratic import distance_bound
from ..postestimation.comparison.changes import MAIN_FACTOR, moves
from ..postestimation.comparison.comparison import TwoSolutions
from ..postestimation.comparison.equivalence import (
    CONCLUSIONS,
    DIFFERENT,
    EQUIVALENT,
    MARGIN,
    UNDECIDED,
    Sizes,
)
from ..postestimation.solution.blocks import Block, index_of
from ..postestimation.solution.related import MEANS, OUTSIDE_BLOCKS
from .numbers import magnitude, number, p_value
from .prose import factor, group, in_words, joined, standardized
from .text import printable

_AGAINST_MARGIN = {
    EQUIVALENT: "agree to within",
    DIFFERENT: "differ by more than",
    UNDECIDED: "may differ by more than",
}
_AGAINST_MARGIN_BRIEFLY = {
    EQUIVALENT: "within the margin",
    DIFFERENT: "beyond the margin",
    UNDECIDED: "perhaps beyond the margin",
}
#: A headline counts the items that change their factor if there are more than this.
_MOST_NAMED = 3


def _overall_p_value(pair: TwoSolutions, each: np.ndarray, alpha: float) -> float:
    """The distance test's p-value, or a bound on it where that is already too small to print.

    That spares the eigenvalues of a large matrix. For standard intervals the first bound is free:
    a sum exceeds its observed value only if one of its terms does.
    """
    if pair.df < np.inf:
        return pair.test("distance", None).p_value
    bound = np.inf if pair.is_drawn else each.sum()
    if bound >= min(alpha, 0.001):
        difference = pair.linear_share() * pair.estimate("difference").ravel()
        bound = distance_bound(difference, pair.cov_factor("difference"))
    return bound if bound < min(alpha, 0.001) else pair.test("distance", None).p_value


def _grouping(pair: TwoSolutions, alpha: float) -> str:
    variables, moved = pair.first.variables, sorted(moves(pair), key=lambda one: one.p_value)
    if not moved:
        return f"{pair.subject} group the variables alike."
    names = in_words([variables[one.variable] for one in moved])
    verb = "has another main factor" if len(moved) == 1 else "have another main factor"
    words = f"{pair.subject} group {len(variables) - len(moved)} of {len(variables)} variables "
    words += f"alike; {names} {verb}"
    if not pair.has_errors:
        return f"{words}."
    sure = [variables[one.variable] for one in moved if one.p_value < alpha]
    if not sure:
        return f"{words}, which may be chance."
    return f"{words}, beyond chance{'' if len(sure) == len(moved) else ' for ' + in_words(sure)}."


def _sizes(sizes: Sizes, what: str, where: Callable[..., str], margin: float) -> str:
    """How large the differences are, and how that stands to the margin."""
    at = np.unravel_index(sizes.estimate.argmax(), sizes.estimate.shape)
    largest = f"{magnitude(sizes.estimate.max())}, {where(*at)}"
    if sizes.pair.has_errors:
        upper = sizes.upper.max()
        # Rounding must not hide which side of the margin the bound is on.
        is_close = magnitude(upper) == magnitude(margin)
        bound = f"{upper:.4g}" if is_close else magnitude(upper)
        largest += f" ({_checks.percent(sizes.level)} upper bound {bound})"
    if not sizes.pair.has_errors:
        return f"The largest difference in their {what} is {largest}."
    conclusion = sizes.conclusion(margin)
    against = f"{_AGAINST_MARGIN[conclusion]} {margin:g}"
    if conclusion == DIFFERENT and max(sizes.narrow[0][at], -sizes.narrow[1][at]) <= margin:
        surest = np.unravel_index(sizes.lower.argmax(), sizes.lower.shape)
        against += f", most surely {where(*surest)}"
    return f"Their {what} {against}: the largest difference is {largest}."


def _loadings(pair: TwoSolutions, level: float, margin: float) -> str:
    sizes = Sizes(pair.in_standard_units(), "difference", level)

    def where(i: int, j: int) -> str:
        return f"for {in_words([pair.first.variables[i]])} on {factor(pair.first.factors[j])}"

    return _sizes(sizes, standardized(pair, "loadings"), where, margin)


def factor_correlations(pair: TwoSolutions, level: float, margin: float) -> str:
    sizes = Sizes(pair, "phi_difference", level)
    if not sizes.estimate.any():
        return ""

    def where(i: int, j: int) -> str:
        one, other = (factor(pair.first.factors[k]) for k in sorted((i, j)))
        return f"for the variance of {one}" if i == j else f"for {one} with {other}"

    if pair.first.rotation.oblique != pair.second.rotation.oblique:
        # That orthogonal factors do not correlate is a choice, and so no finding.
        at = np.unravel_index(sizes.estimate.argmax(), sizes.estimate.shape)
        largest = f"{magnitude(sizes.estimate.max())}, {where(*map(int, at))}"
        return f"The largest correlation of the oblique factors is {largest}."
    return _sizes(sizes, f"factor {pair.first.phi_holds}", where, margin)


def _related(pair: TwoSolutions, level: float, margin: float) -> Iterator[str]:
    """How far the latent means and the outside correlations differ between two rotations."""
    for block, what, name in (
        (MEANS, "latent means", group),
        (OUTSIDE_BLOCKS[0], "outside correlations", str),
    ):
        if (own := pair.blocks.get(f"{block}_difference")) and own.columns:

            def where(i: int, j: int, own: Block = own, name: Callable[..., str] = name) -> str:
                return f"for {in_words([name(own.rows[i])])} on {factor(pair.first.factors[j])}"

            yield _sizes(Sizes(pair, f"{block}_difference", level), what, where, margin)


def _exact_test(pair: TwoSolutions, alpha: float) -> str:
    if not pair.has_errors:
        return "Without standard errors the two solutions cannot be tested."
    factors = pair.first.factors
    each = np.array([pair.test("distance", k).p_value for k in range(len(factors))])
    overall = _overall_p_value(pair, each, alpha)
    start, p = "The test of exactly equal loadings finds", p_value(overall, True)
    names = [factor(factors[k]) for k in np.flatnonzero(adjusted(each, "holm") < alpha)]
    where = "though in no one factor alone"
    if names:
        where = "in every factor" if len(names) == len(factors) else f"in {joined(names)}"
    if overall < alpha:
        return f"{start} more than sampling error ({p}), {where}."
    if names:
        return f"{start} more than sampling error {where}, though not overall ({p})."
    return f"{start} no more than sampling error ({p})."


@one_thread
def verdict(pair: TwoSolutions, level: float, margin: float | None) -> str:
    margin = margin or MARGIN
    if not Sizes(pair, "difference", level).estimate.any():
        return "There is no difference: the two solutions are identical."
    words = [] if pair.is_matched else ["The factors are paired as they stand, not by likeness."]
    words += [_grouping(pair, 1 - level), _loadings(pair, level, margin)]
    words += [
        factor_correlations(pair, level, margin),
        *_related(pair, level, margin),
        _exact_test(pair, 1 - level),
    ]
    loose = {*pair.first.undetermined, *pair.second.undetermined}
    factors = dict.fromkeys((*pair.first.factors, *pair.second.factors))
    if named := [factor(name) for name in factors if name in loose]:
        words.append(f"The sample does not determine {joined(named)}.")
    if pair.has_errors and (names := pair.with_rival_optima):
        words.append(f"None of this allows for the other local optima of {joined(names)}.")
    return " ".join(filter(None, words))


def brief(size: float) -> str:
    """A loading or a correlation as a headline gives it, such as ".17"."""
    text = number(abs(size), 2 if abs(size) >= 0.0095 else 3).removeprefix("0")
    return f"−{text}" if size < 0 else text


def _movers(pair: TwoSolutions) -> str:
    moved = [pair.first.variables[i] for i in np.flatnonzero(pair.first.main != pair.second.main)]
    if not moved:
        return "Same items on the same factors"
    if len(moved) > _MOST_NAMED:
        return f"{len(moved)} of {len(pair.first.variables)} items change their factor"
    names = joined([_checks.shortened(name, 24) for name in moved])
    return f"{names} {'changes its' if len(moved) == 1 else 'change their'} factor"


def headline(pair: TwoSolutions, level: float, margin: float | None) -> str:
    """The verdict in one line. Only with a `margin` does it need confidence intervals."""
    sizes = Sizes(pair.in_standard_units(), "difference", level)
    if not (largest := sizes.estimate.max()):
        return "The two solutions are identical."
    i, j = np.unravel_index(sizes.estimate.argmax(), sizes.estimate.shape)
    is_main = j in (pair.first.main[i], pair.second.main[i])
    is_main |= pair.first.is_general[j] or pair.second.is_general[j]
    amount = f"up to {brief(largest)}" if largest >= 0.0005 else "under .001"
    words = f"{_movers(pair)}; {'loadings' if is_main else 'cross-loadings'} shift by {amount}"
    each = [sizes]
    if pair.first.rotation.oblique and pair.second.rotation.oblique:
        each.append(Sizes(pair, "phi_difference", level))
    ranks = [
        CONCLUSIONS.index(one.conclusion(margin)) for one in each if margin and pair.has_errors
    ]
    phi = each[-1].estimate.max()
    if phi > max(largest, 0.0095) or ranks[1:] > ranks[:1]:
        words += f", factor {pair.first.phi_holds} by up to {brief(phi)}"
    if ranks:
        words += f": {_AGAINST_MARGIN_BRIEFLY[CONCLUSIONS[max(ranks)]]}"
    return f"{words}."


def equivalence_cells(table: pd.DataFrame) -> pd.DataFrame:
    """The result of `equivalence` as text."""
    numbers = {"largest": "largest", "lower": "at least", "upper": "at most"}
    shown = table[list(numbers)].map(number).rename(columns=numbers)
    return shown.assign(conclusion=table["conclusion"])


def changes_cells(
    table: pd.DataFrame, cutoff: float, spell: Callable[[str], str] = str
) -> pd.DataFrame:
    """The result of `changes` as text, by variable. `spell` is applied to each loading."""
    kinds = [one if one == MAIN_FACTOR else f"crosses {cutoff:g}" for one in table["change"]]
    cells = {"change": kinds}
    for side in ("first", "second"):
        loadings = zip(table[f"{side}_loading"], table[f"{side}_factor"], strict=True)
        cells[side] = [f"{spell(number(one))} on {printable(factor)}" for one, factor in loadings]
    if table["p_value"].notna().all():
        cells["p"] = list(map(p_value, table["p_value"]))
        cells["beyond chance"] = ["yes" if sure else "no" for sure in table["beyond_chance"]]
    return pd.DataFrame(cells, index_of(tuple(table["variable"])))
