"""Tests of a model of two sets: of the whole, of each term and of each variate."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._checks import listing
from ..._cures import propose
from ..._errors import InferenceWarning, RotwidgetsWarning
from ..._typing import Array
from ...estimation.fitted import Fitted
from ...inference.regression import Hypothesis, Regression, rao
from ...models.two_sets import TwoSets
from ..solution.blocks import factor_names, index_of
from .rows import TestedRows
from .terms import span_of

#: The values of ``by=``.
KINDS = ("model", "term", "sequential", "variate")
#: vegan's names for them. Its "terms" is left out, as too like our "term".
ALIASES = {"margin": "term", "axis": "variate"}
N_PERMUTATIONS, MOST_PERMUTATIONS = 999, 10_000_000


class _Question(NamedTuple):
    """A row of a table: whether `tested` adds to `others`, or else a variate to those before it."""

    kind: str
    name: Hashable
    tested: Array
    others: Array
    variate: int | None = None

    def hypothesis(self, regression: Regression) -> Hypothesis:
        if self.variate is not None:
            return regression.variate(self.variate)
        return regression.adding(self.tested, self.others)


def _questions(fitted: Fitted, kind: str) -> list[_Question]:
    assert fitted.terms is not None
    assert fitted.estimate.eigenvalues is not None
    spans = {name: span_of(fitted, [name]) for name in fitted.terms.predictors}
    every, none = np.hstack(list(spans.values())), span_of(fitted, [])
    if kind == "model":
        return [_Question(kind, "model", every, none)]
    if kind == "variate":
        names = factor_names(len(fitted.estimate.eigenvalues))
        return [_Question(kind, name, every, none, k) for k, name in enumerate(names)]
    found, start = [], 0
    for name, span in spans.items():
        after = every[:, start + span.shape[1] :] if kind == "term" else none
        found.append(_Question(kind, name, span, np.hstack([every[:, :start], after])))
        start += span.shape[1]
    return found


class TestsRecord(NamedTuple):
    """A table for each kind of test, and how the p-values were found.

    Attributes
    ----------
    n_permutations
        0 for a matrix, which has no rows to permute.
    is_flipped, is_within
        Whether signs were flipped, and whether only what varies within strata was tested.
    """

    tables: dict[str, pd.DataFrame]
    n_permutations: int
    seed: int
    is_flipped: bool = False
    is_within: bool = False
    notes: tuple[RotwidgetsWarning, ...] = ()


def _of_matrix(fitted: Fitted, model: TwoSets) -> Regression:
    matrix, x, y = fitted.estimate.matrix, slice(model.n_inputs), slice(model.n_inputs, None)
    factor, sizes = np.linalg.cholesky(matrix[x, x]), np.sqrt(matrix.diagonal()[x])
    slopes, covariates = np.linalg.solve(factor, matrix[x, y]), _covariates(model)
    return Regression.of(factor.T, sizes, slopes, matrix[y, y], covariates, model.canonical)[0]


def _covariates(model: TwoSets) -> Array:
    return np.eye(model.n_inputs)[:, model.n_predictors :]


def _statistic(
    regression: Regression, hypothesis: Hypothesis, residual_df: int
) -> dict[str, float]:
    df, k = hypothesis.tested.shape[1], hypothesis.variate
    row = {"statistic": np.nan, "df": df, "residual_df": residual_df, "p_value": np.nan}
    n_responses = regression.slopes.shape[1] - (k or 0)
    if not df or residual_df < (n_responses if regression.is_canonical else 1):
        return row | ({"wilks_lambda": np.nan} if regression.is_canonical else {})
    if regression.is_canonical:
        row["wilks_lambda"] = wilks = regression.wilks(hypothesis)
        row["statistic"], row["df"], row["residual_df"] = rao(wilks, n_responses, df, residual_df)
    else:
        row["df"], left = df if k is None else 1, regression.unexplained / residual_df
        row["statistic"] = regression.explained(hypothesis) / row["df"] / left if left else np.inf
    return row


def _of_rows(
    rows: TestedRows, model: TwoSets, questions: list[_Question], n_permutations: int, seed: int
) -> list[dict[str, float]]:
    """Each question's statistic and p-value. Both are NaN where too little varies to test."""
    # Missing responses are filled in anew for each reduced model.
    together: dict[int, list[int]] = {}
    for j, one in enumerate(questions):
        together.setdefault(j if rows.has_missing and one.others.size else -1, []).append(j)
    found: dict[int, dict[str, float]] = {}
    for key, places in together.items():
        others = questions[key].others[:, : None if key >= 0 else 0]
        fit = rows.regression(_covariates(model), others, model.canonical)
        each = {j: questions[j].hypothesis(fit[0]) for j in places}
        found |= {j: _statistic(fit[0], one, rows.n_free) for j, one in each.items()}
        if each := {j: one for j, one in each.items() if not np.isnan(found[j]["statistic"])}:
            p_values = rows.p_values(fit, list(each.values()), n_permutations, seed)
            for j, p_value in zip(each, p_values, strict=True):
                found[j]["p_value"] = p_value
    return [found[j] for j in range(len(questions))]


def _effect(
    fitted: Fitted, model: TwoSets, regression: Regression, hypothesis: Hypothesis
) -> dict[str, float]:
    """The size of what is tested, in the analysed matrix."""
    if not model.canonical:
        variance, variances = regression.explained(hypothesis), fitted.estimate.matrix.diagonal()
        return {"variance": variance, "redundancy": variance / variances[model.n_inputs :].sum()}
    if (k := hypothesis.variate) is None:
        return {}
    found = {"canonical_correlation": fitted.estimate.parts["canonical_correlations"][k]}
    return found | {name: each[k] for name, each in model.redundancies(fitted.estimate).items()}


def _untested(names: Sequence[Hashable]) -> tuple[RotwidgetsWarning, ...]:
    fact = (
        "The tests are within the strata, where too little varies to test these, so they have "
        f"no p-value: {listing(dict.fromkeys(names))}."
    )
    cure = "To compare the strata, " + propose("leave out strata=", strata=None) + "."
    return (InferenceWarning(fact, cure, option="strata"),) if names else ()


def tests_of(fitted: Fitted, kinds: Sequence[str], n_permutations: int, seed: int) -> TestsRecord:
    """The tests of these kinds. A table does not depend on which others are made with it."""
    from scipy.special import fdtrc

    model = fitted.model
    assert isinstance(model, TwoSets)
    questions = [one for kind in kinds for one in _questions(fitted, kind)]
    whole, rows = _of_matrix(fitted, model), TestedRows(fitted) if fitted.cases else None
    hypotheses = [one.hypothesis(whole) for one in questions]
    if rows is None:
        residual_df = fitted.moments.n_obs - 1 - model.n_inputs
        found = [_statistic(whole, one, residual_df) for one in hypotheses]
    else:
        found = _of_rows(rows, model, questions, n_permutations, seed)
    untested = []
    for row, question, hypothesis in zip(found, questions, hypotheses, strict=True):
        if model.canonical and fitted.moments.is_plain:
            row["normal_p_value"] = fdtrc(row["df"], row["residual_df"], row["statistic"])
            row["p_value"] = row["p_value"] if rows else row["normal_p_value"]
        row |= _effect(fitted, model, whole, hypothesis)
        if hypothesis.tested.size and np.isnan(row["p_value"]):
            untested.append(question.name)
    tables = {}
    for kind in kinds:
        own = [j for j, one in enumerate(questions) if one.kind == kind]
        names = index_of(tuple(questions[j].name for j in own))
        tables[kind] = table = pd.DataFrame([found[j] for j in own], names)
        if kind == "variate":  # A variate is needed only if those before it are.
            table["p_value"] = np.maximum.accumulate(table["p_value"].to_numpy())
    if rows is None:
        return TestsRecord(tables, 0, seed)
    notes = _untested(untested) if rows.has_strata else ()
    return TestsRecord(tables, n_permutations, seed, rows.is_flipped, rows.has_strata, notes)


def is_testable(fitted: Fitted) -> bool:
    """False for a redundancy analysis of a matrix, which has neither rows nor an F distribution."""
    return isinstance(model := fitted.model, TwoSets) and (model.canonical or bool(fitted.cases))


def usual_tests(fitted: Fitted, *kinds: str) -> TestsRecord:
    """The tests that summaries and tables report. They are kept with the fit."""
    return fitted.tests.get(kinds, lambda: tests_of(fitted, kinds, N_PERMUTATIONS, 0))
