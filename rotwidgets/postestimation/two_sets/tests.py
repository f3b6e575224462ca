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
    """

    tables: dict[str, pd.DataFrame]
    n_permutations: int
    seed: int
    notes: tuple[RotwidgetsWarning, ...]


def _of_matrix(fitted: Fitted, model: TwoSets) -> Regression:
    matrix, x, y = fitted.estimate.matrix, slice(model.n_inputs), slice(model.n_inputs, None)
    factor, sizes = np.linalg.cholesky(matrix[x, x]), np.sqrt(matrix.diagonal()[x])
    slopes, covariates = np.linalg.solve(factor, matrix[x, y]), _covariates(model)
    return Regression.of(factor.T, sizes, slopes, matrix[y, y], covariates, model.canonical)[0]


def _covariates(model: TwoSets) -> Array:
    return np.eye(model.n_inputs)[:, model.n_predictors :]


def _row(
    fitted: Fitted, model: TwoSets, regression: Regression, hypothesis: Hypothesis
) -> dict[str, float]:
    """A test's statistics, from the analysed matrix."""
    from scipy.special import fdtrc

    df, k = hypothesis.tested.shape[1], hypothesis.variate
    residual_df = fitted.moments.n_obs - 1 - model.n_inputs
    row = {"statistic": np.nan, "df": df, "residual_df": residual_df, "p_value": np.nan}
    if not model.canonical:
        row["df"] = df = df if k is None else 1
        variance, left = regression.explained(hypothesis), regression.unexplained / residual_df
        row["statistic"] = (variance / df / left if left else np.inf) if df else np.nan
        total = fitted.estimate.matrix.diagonal()[model.n_inputs :].sum()
        return row | {"variance": variance, "redundancy": variance / total}
    row["wilks_lambda"] = wilks = regression.wilks(hypothesis) if df else 1.0
    if df:
        found = rao(wilks, len(fitted.responses) - (k or 0), df, residual_df)
        row["statistic"], row["df"], row["residual_df"] = found
    if fitted.moments.is_plain:
        row["normal_p_value"] = fdtrc(row["df"], row["residual_df"], row["statistic"])
    if k is not None:
        row["canonical_correlation"] = fitted.estimate.parts["canonical_correlations"][k]
        row |= {name: each[k] for name, each in model.redundancies(fitted.estimate).items()}
    return row


def _p_values(
    fitted: Fitted, model: TwoSets, questions: list[_Question], n_permutations: int, seed: int
) -> Array:
    """NaN where nothing that is tested varies within the strata."""
    rows, found = TestedRows(fitted), np.full(len(questions), np.nan)
    if not rows.basis.size or rows.n_free < (len(fitted.responses) if model.canonical else 1):
        return found
    # Missing responses are filled in anew for each reduced model.
    together: dict[int, list[int]] = {}
    for j, one in enumerate(questions):
        together.setdefault(j if rows.has_missing and one.others.size else -1, []).append(j)
    for key, places in together.items():
        others = questions[key].others[:, : None if key >= 0 else 0]
        fit = rows.regression(_covariates(model), others, model.canonical)
        each = {j: questions[j].hypothesis(fit[0]) for j in places}
        if each := {j: one for j, one in each.items() if one.tested.size}:
            found[list(each)] = rows.p_values(fit, list(each.values()), n_permutations, seed)
    return found


def _untested(names: Sequence[Hashable]) -> tuple[RotwidgetsWarning, ...]:
    fact = (
        "Rows are permuted within the strata, where too little varies to test these, so they have "
        f"no p-value: {listing(dict.fromkeys(names))}."
    )
    cure = "To compare the strata, " + propose("leave out strata=", strata=None) + "."
    return (InferenceWarning(fact, cure, option="strata"),) if names else ()


def tests_of(fitted: Fitted, kinds: Sequence[str], n_permutations: int, seed: int) -> TestsRecord:
    """The tests of these kinds. A table does not depend on which others are made with it."""
    model = fitted.model
    assert isinstance(model, TwoSets)
    questions = [one for kind in kinds for one in _questions(fitted, kind)]
    regression = _of_matrix(fitted, model)
    rows = [_row(fitted, model, regression, one.hypothesis(regression)) for one in questions]
    if fitted.cases is None:
        p_values = np.array([row.get("normal_p_value", np.nan) for row in rows])
    else:
        p_values = _p_values(fitted, model, questions, n_permutations, seed)
    tables, untested = {}, []
    for kind in kinds:
        own = [j for j, one in enumerate(questions) if one.kind == kind]
        names = index_of(tuple(questions[j].name for j in own))
        tables[kind] = table = pd.DataFrame([rows[j] for j in own], names)
        # A variate is needed only if those before it are.
        table["p_value"] = (
            np.maximum.accumulate(p_values[own]) if kind == "variate" else p_values[own]
        )
        untested += list(names[table["p_value"].isna() & (table["df"] > 0)])
    if fitted.cases is None:
        return TestsRecord(tables, 0, seed, ())
    return TestsRecord(tables, n_permutations, seed, _untested(untested))


def is_testable(fitted: Fitted) -> bool:
    """False for a redundancy analysis of a matrix, which has neither rows nor an F distribution."""
    return isinstance(model := fitted.model, TwoSets) and (model.canonical or bool(fitted.cases))


def usual_tests(fitted: Fitted, *kinds: str) -> TestsRecord:
    """The tests that summaries and tables report. They are kept with the fit."""
    return fitted.tests.get(kinds, lambda: tests_of(fitted, kinds, N_PERMUTATIONS, 0))
