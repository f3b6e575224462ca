"""The level of the modification indices, and the coverage of residual correlations.

Run: python benchmarks/validation_residuals.py [n_samples] > benchmarks/results/residuals.md
"""

import sys
import warnings
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.stats import norm, t

import rotwidgets as rw

ABOUT = """# Simulations: correlated residuals

The population is the complete rows of `bfi`, transformed so that five factors with one correlated
pair fit exactly. Ordinal items are normal rows of that model, cut at the thresholds of `bfi`. Every
fit has that pair and the defaults, but for "classical" (`se="information"`) and "uls".

The columns are percentages of {} samples: of the other pairs, those whose modification index is
significant at 5%; samples with any adjusted p under .05; and 95% confidence intervals, from 100
draws, that cover the residual correlation. `python benchmarks/validation_residuals.py` prints this
page, with fixed seeds.
"""
PAIR = [("N1", "N2")]
ITEMS = rw.datasets.bfi().loc[:, "A1":"O5"].dropna()
FIT = rw.efa(ITEMS, 5, correlated=PAIR, se="none")
ROOT = np.linalg.cholesky(FIT.matrix - FIT.residuals)
WHITE = np.linalg.solve(np.linalg.cholesky(ITEMS.cov()), (ITEMS - ITEMS.mean()).T).T
CELLS = [("rows", 200), ("rows", 500), ("rows", 2000), ("classical", 500), ("uls", 500)]
CELLS += [("missing", 500), ("ordinal", 500), ("weights", 500), ("clusters", 1000)]


def sample(kind: str, n_obs: int, rng: np.random.Generator) -> tuple[np.ndarray, dict[str, Any]]:
    """Some rows, and the options that they are fitted with."""
    rows = WHITE[rng.integers(len(WHITE), size=n_obs)] @ ROOT.T
    if kind == "missing":
        rows[rng.random(rows.shape) < 0.05] = np.nan
    elif kind == "ordinal":
        shares = norm.cdf(rng.standard_normal(rows.shape) @ ROOT.T)
        columns = zip(ITEMS.to_numpy().T, shares.T, strict=True)
        rows = np.transpose([np.quantile(own, at, method="inverted_cdf") for own, at in columns])
        return rows, {"ordinal": True}
    elif kind == "weights":
        return rows, {"case_weights": rng.lognormal(0, 0.5, n_obs)}
    elif kind == "clusters":
        clusters = np.arange(n_obs) % 50
        shared = WHITE[rng.integers(len(WHITE), size=50)] @ ROOT.T
        return 0.8**0.5 * rows + 0.2**0.5 * shared[clusters], {"cluster": clusters}
    return rows, {"classical": {"se": "information"}, "uls": {"method": "uls"}}.get(kind, {})


def outcome(kind: str, n_obs: int, seed: int) -> tuple[float, ...]:
    """The share of pairs with p < .05, whether any adjusted p is, and if the interval covers."""
    warnings.simplefilter("ignore")
    rows, options = sample(kind, n_obs, np.random.default_rng([seed, n_obs]))
    try:
        fit = rw.efa(pd.DataFrame(rows, columns=ITEMS.columns), 5, correlated=PAIR, **options)
    except rw.InputError:
        return np.nan, np.nan, np.nan
    found, df = (
        fit.modification_indices(),
        fit.statistics.get("design_df", np.inf) if options else np.inf,
    )
    limits = fit.tidy(blocks=["residual_correlations"], n_draws=100).iloc[0]
    covers = limits["lower"] <= FIT.residual_correlations.iloc[0] <= limits["upper"]
    return (
        np.mean(found["statistic"] > t.isf(0.025, df) ** 2),
        found["p_value"].min() < 0.05,
        covers,
    )


if __name__ == "__main__":
    n_samples = int(sys.argv[1]) if sys.argv[1:] else 400
    print(ABOUT.format(n_samples))
    print("| Data | N | One pair rejected | Any pair, adjusted | Interval covers | Refused |")
    print("|---|---|---|---|---|---|")
    for kind, n_obs in CELLS:
        found = np.array(Parallel(-1)(delayed(outcome)(kind, n_obs, k) for k in range(n_samples)))
        shares = [*np.nanmean(found, axis=0), np.isnan(found[:, 0]).mean()]
        print(
            f"| {kind} | {n_obs} | {' | '.join(f'{100 * one:.1f}' for one in shares)} |", flush=True
        )
