"""The ladder as a table: each model's fit, and its test against the one before.

A rung's chi-square is the configural model's plus the steps up to it, which are independent in
large samples. Its fit indices come from the configural model's discrepancy plus what those steps
add, each less its sampling error.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ..._errors import InputError, with_context
from ...estimation.fit_statistics.chi_square import discrepancy, upper_tail
from ...estimation.fit_statistics.indices import Discrepancies, fit_indices
from ...estimation.fit_statistics.statistics import Statistics
from ...models.definiteness import is_definite
from ...models.factor.model import degrees_of_freedom
from ...moments.base import correlations_of
from ..groups.groups import in_group
from .equality import METRIC, RUNGS
from .models import JointModels
from .sample import JointSample
from .step import StepTest

FIT = ("chi_square", "df", "p_value", "rmsea", "rmsea_lower", "rmsea_upper", "cfi", "tli", "srmr")


def table_of_models(
    rows: Mapping[str, Mapping[str, float]], steps: Sequence[StepTest]
) -> pd.DataFrame:
    """Some models' statistics, with each later one's test and changes against the one before."""
    table = pd.DataFrame(list(rows.values()), list(rows), [*FIT, "uncorrected_chi_square"], float)
    table["delta_chi_square"] = [np.nan, *(one.chi_square if one.df else np.nan for one in steps)]
    table["delta_df"] = [np.nan, *(one.df for one in steps)]
    table["delta_p_value"] = [np.nan, *(one.p_value for one in steps)]
    for name in ("cfi", "rmsea"):
        table[f"delta_{name}"] = table[name].diff()
    return table.rename_axis("model")


def _misfit(sample: JointSample, statistics: Statistics) -> Discrepancies:
    """A sample's own. A model with no degrees of freedom fits, and has only a baseline."""
    if statistics.misfit is not None:
        return statistics.misfit
    estimate, n = sample.estimation.estimate, sample.moments.n_obs - 1
    own = correlations_of(estimate.matrix)[0]
    own = own if is_definite(own) else correlations_of(estimate.implied)[0]
    baseline = discrepancy(own, np.eye(len(own))) - degrees_of_freedom(len(own), 0) / n
    return Discrepancies(0.0, baseline, 1 / n)


def _require_fit(models: JointModels) -> None:
    samples = models.samples
    for name, fitted, sample, own in zip(
        samples.names, samples.fits, samples.samples, samples.statistics, strict=False
    ):
        if fitted.sample is None:
            fact = "Published loadings have no fit indices, and so no ladder."
            raise InputError(fact, "invariance() tests that their loadings are equal.")
        error = None
        if not sample.estimation.estimate.converged:
            error = InputError("The configural model did not converge.", "Use fewer factors.")
        elif "chi_square" not in own.values:
            error = InputError(own.notes[0].fact, own.notes[0].cure)
        if error and samples.rows:
            raise with_context(error, "With all occasions in one model:")
        if error:
            raise in_group(name, error)


def ladder_frame(models: JointModels) -> pd.DataFrame:
    _require_fit(models)
    samples, shares, n = models.samples, models.samples.shares, models.samples.n
    own = pd.DataFrame([one.values for one in samples.statistics])
    each = Discrepancies(*np.array(list(map(_misfit, samples.samples, samples.statistics))).T)
    baseline_df = len(own) * degrees_of_freedom(len(samples.units.centre), 0)
    chi_square, df, srmr = own["chi_square"].sum(), int(own["df"].sum()), shares @ own["srmr"]
    variance = np.sum((shares * each.unit) ** 2 * own["df"].to_numpy())
    rows, steps, added = {}, [], 0.0
    levels = models.converged(models.highest)
    if not levels:
        models.rung(METRIC)
    for level in (0, *levels):
        if level >= METRIC:
            rung = models.rung(level)
            steps.append(models.tested(level).test)
            chi_square, df, srmr = chi_square + steps[-1].chi_square, df + steps[-1].df, rung.srmr
            statistic, mean = (
                sum(getattr(one, name) for one in steps) for name in ("statistic", "mean")
            )
            added, rate = (models.uncorrected(level) - models.uncorrected(0)) / n, 1 / n
            if not samples.is_likelihood:
                added = rung.distance
                rate = added / statistic if statistic > 1e-8 else rate
            added -= rate * mean
            variance += (rate * steps[-1].mean) ** 2 / max(steps[-1].df, 1)
        values = {"chi_square": chi_square, "df": df, "srmr": srmr}
        if df:
            # The factor for the number of groups is Steiger's (1998).
            sizes = shares @ each.model + added, shares @ each.baseline, np.sqrt(variance / df)
            values |= fit_indices(Discrepancies(*np.multiply(sizes, len(own))), df, baseline_df)
            values["p_value"] = upper_tail(chi_square, df)
        rows[RUNGS[level]] = values | {"uncorrected_chi_square": models.uncorrected(level)}
    table = table_of_models(rows, steps)
    shifts = ([one.mean_shift for one in models.tested(k).indices] for k in levels)
    table["mean_shift"] = [np.nan, *(max(one, default=np.nan) for one in shifts)]
    return table.reindex(pd.Index(RUNGS[: models.highest + 1], name="model"))
