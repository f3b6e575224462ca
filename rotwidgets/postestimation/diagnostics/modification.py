"""Modification indices: the score test of freeing each pair of residuals, or each fixed loading.

The score is the product of the test of fit's residuals with the direction that the pair would add.
Its variance comes from the cases' influences (Satorra, 1989), or else from normal theory, which
gives the classical index (Sörbom, 1989).
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ..._errors import InputError, with_context
from ..._runtime import pieces
from ..._typing import Array
from ...data.cases import Cases
from ...data.design import sums_by
from ...estimation.fit_statistics.chi_square import ResidualTest, require_testable
from ...estimation.fit_statistics.noise import residual_influences
from ...estimation.fitted import Fitted
from ...inference import intervals
from ..solution.blocks import PAIR_LEVELS, pair_index

#: A pair is not identified if less than this share of its information is new to the model.
_LEAST_SHARE = 1e-6


def _score_variances(test: ResidualTest, fitted: Fitted, cases: Cases, cells: np.ndarray) -> Array:
    """The sampling variances of the scores in these flat `cells`, under the design."""
    design = cases.units
    influences = residual_influences(cases, fitted.moments, test.space, np.empty(cases.n_rows))
    blocks: Iterable[Array] = (
        test.space.scores(one).reshape(len(one), -1)[:, cells] for one in influences
    )
    if design.clusters is not None:
        blocks = [design.totals(blocks, len(cells))]
    gains, sums = design.sizes / (design.sizes - 1), np.zeros((len(design.sizes), len(cells)))
    squares, done = np.zeros(len(cells)), 0
    for block in blocks:
        strata, done = design.strata[done : done + len(block)], done + len(block)
        squares += gains[strata] @ block**2
        sums_by(strata, block, sums)
    return (squares - (gains / design.sizes) @ sums**2) / cases.n_rows**2


def modification_indices(fitted: Fitted) -> pd.DataFrame:
    """A row for each pair that could be freed, the largest statistic first."""
    names, moments = fitted.names, fitted.moments
    fitted.require_one_sample("modification indices of pairs")
    if not fitted.model.has_common_factors or fitted.sample is None:
        fact = "Modification indices are for a factor analysis of data or of their matrix."
        raise InputError(fact, "Use rw.efa.")
    if not fitted.model.df(len(names)):
        raise InputError("The model has no degrees of freedom, so nothing more can be freed.")
    try:
        require_testable(moments, names)
    except InputError as error:
        raise with_context(error, "There are no modification indices.") from None
    cases = None if fitted.se.needs_normal_data else fitted.cases
    test = ResidualTest.of(moments, fitted.spec, cases)
    all_scores = test.space.scores(test.residuals[None])[0]
    first, second = np.triu_indices(len(names), 1, all_scores.shape[1])
    parts = pieces(len(first), len(names))
    added, whole = np.hstack([test.space.information(first[at], second[at]) for at in parts])
    first, second, added = (one[added > _LEAST_SHARE * whole] for one in (first, second, added))
    scores = all_scores[first, second]
    variances = added / test.n
    if cases is not None:
        variances = _score_variances(test, fitted, cases, first * all_scores.shape[1] + second)
    statistics = scores**2 / (variances * (1.0 if fitted.se.needs_exact_model else test.growth))
    p_values = 2 * intervals.upper_tail(np.sqrt(statistics), fitted.df)
    # A factor's variance is 1, and a loading is standardized already.
    uniquenesses, is_pair = test.estimate.parts["uniquenesses"], second < len(names)
    sizes = np.sqrt(uniquenesses[first] * uniquenesses[second * is_pair])
    changes = scores / added / np.where(is_pair, sizes, 1.0)
    columns = {
        "statistic": statistics,
        "p_value": intervals.adjusted(p_values, "holm"),
        "change": np.clip(changes, -1, 1),
    }
    partners = (*names, *(fitted.spec.scales or ()))
    if fitted.model.is_confirmatory:
        columns["kind"] = np.where(is_pair, "residual correlation", "loading")
    pairs = pair_index(
        [(names[i], partners[j]) for i, j in zip(first, second, strict=True)], PAIR_LEVELS
    )
    return pd.DataFrame(columns, pairs).sort_values("statistic", ascending=False, kind="stable")
