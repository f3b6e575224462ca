"""The explained variance, parted among sets of predictors (Borcard et al., 1992)."""

import itertools
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ... import _checks
from ..._errors import InputError
from ..._typing import Array, Labels
from ...data.terms import Terms
from ...estimation.estimation import analysed_matrix
from ...estimation.fitted import Fitted
from ...estimation.shares import Share
from ...inference.intervals import critical_value
from ..solution.blocks import index_of
from .terms import span_of

#: The fractions double with each further set.
MOST_SETS = 6


def checked_sets(sets: Any, terms: Terms) -> dict[Hashable, Labels]:
    if not isinstance(sets, Mapping) or not 2 <= len(sets) <= MOST_SETS:
        example = {"first": list(terms.predictors[:1]), "second": list(terms.predictors[1:3])}
        raise InputError(
            f"sets must be a dict of 2 to {MOST_SETS} lists of predictors, such as {example}.",
            option="sets",
        )
    found = {name: tuple(_checks.column_list("sets", own)) for name, own in sets.items()}
    for name, own in found.items():
        if not own:
            raise InputError(f"The set {_checks.listing([name])} is empty.", option="sets")
        if unknown := [one for one in own if one not in terms.predictors]:
            raise InputError(
                f"The set {_checks.listing([name])} lists {_checks.listing(unknown)}, which is not "
                f"among the predictors.{_checks.suggestion(unknown[0], terms.predictors)}",
                f"Choose from {_checks.listing(terms.predictors, 20)}.",
                option="sets",
            )
    return found


def _fractions(subsets: list[frozenset[int]]) -> Array:
    """From the shares of the subsets to the fractions that exactly each subset's sets have.

    A subset's share is the sum of the fractions in which any of its sets has a part.
    """
    overlaps = [[bool(subset & fraction) for fraction in subsets] for subset in subsets]
    return np.rint(np.linalg.inv(np.array(overlaps, float)))


def partition(fitted: Fitted, sets: Mapping[Hashable, Labels], level: float) -> pd.DataFrame:
    """A row for each fraction, the unique ones first, and then for the rest of the variance."""
    names, members = list(sets), list(sets.values())
    subsets = [
        frozenset(subset)
        for size in range(1, len(sets) + 1)
        for subset in itertools.combinations(range(len(sets)), size)
    ]
    shares = [
        Share.of(fitted.estimation, span_of(fitted, (one for k in subset for one in members[k])))
        for subset in subsets
    ]
    to_fractions, has_covariates = _fractions(subsets), bool(fitted.spec.given)

    def fractions(matrices: Array) -> Array:
        """With the axes: fraction, plain or adjusted, and any draws."""
        each = np.tensordot(to_fractions, [share.at(matrices) for share in shares], 1)
        if has_covariates:
            each = np.concatenate([each, np.array([shares[-1].of_covariates(matrices)])])
        return np.concatenate([each, [1 - each.sum(axis=0)]])

    labels: list[Hashable] = [" & ".join(str(names[k]) for k in sorted(one)) for one in subsets]
    labels[: len(names)] = names
    labels += ["covariates", "residual"] if has_covariates else ["residual"]
    kinds = ["unique" if len(one) == 1 else "shared" for one in subsets] + labels[len(subsets) :]
    plain, adjusted = fractions(fitted.estimate.matrix).T
    table = pd.DataFrame({"adjusted_redundancy": adjusted}, index_of(tuple(labels)))
    if fitted.spread.draws:
        stacks = fitted.drawn_matrices(fitted.drawing or fitted.usual_drawing)
        drawn = np.hstack([fractions(analysed_matrix(fitted.spec, one))[:, 1] for one in stacks])
        table["se"] = errors = drawn.std(axis=1, ddof=1)
        reach = critical_value(level, fitted.df) * errors
        table["lower"], table["upper"] = adjusted - reach, np.minimum(adjusted + reach, 1.0)
    return table.assign(redundancy=plain, kind=kinds)
