"""Simulations of redundancy and canonical correlation analysis, for validation_redundancy.py."""

import warnings

import numpy as np
import pandas as pd

import rotwidgets as rw
from rotwidgets._inside import inside
from rotwidgets.postestimation.two_sets import ordination

PREDICTORS = ["soil", "water", "slope"]
N_PERMUTATIONS = 199
_SOILS = np.array(["clay", "loam", "peat", "sand"])


def plots(
    rng: np.random.Generator, n_obs: int, n_responses: int, effects: int, kind: str
) -> tuple[pd.DataFrame, dict]:
    """Rows, and the options for their design. `effects` counts the variates that are not noise.

    The covariate "height" explains much, and correlates with all predictors. The first variate is
    "water" and the second a soil, so "slope" never adds anything. Errors are lognormal and share a
    factor. Clusters and strata hold a third of their variance, and move the predictors too.
    """
    words, n_units = kind.split(), n_obs // 10
    unit = rng.permutation(np.arange(n_obs) % n_units)
    if "clusters" in words:  # Of unequal size, and none empty.
        unit[n_units:] = rng.choice(n_units, n_obs - n_units, p=rng.dirichlet([3] * n_units))
        unit[:n_units] = np.arange(n_units)
    stratum = unit % 4 if "clusters" in words else unit

    def normal(width: int) -> np.ndarray:
        values = rng.standard_normal((n_obs, width))
        for word, codes in (("clusters", unit), ("strata", stratum)):
            values += 0.7 * rng.standard_normal((n_units, width))[codes] * (word in words)
        return values

    height, water, slope, latent = normal(4).T
    water, slope = water + 0.6 * height, np.exp(0.5 * slope + 0.3 * water + 0.3 * height)
    latent = (latent + 0.5 * height) / np.sqrt(1.25 + 0.61 * ("clusters" in words))
    soil = np.searchsorted([-0.25, 0.52, 1.28], latent)
    if "clusters" in words:  # One soil for a whole cluster.
        soil = soil[:n_units][unit]
    errors = normal(n_responses + 1)
    errors = np.exp(0.8 * (0.8 * errors[:, 1:] + 0.6 * errors[:, :1]) / errors.std())
    j = np.arange(n_responses)
    y = errors + np.outer(height, 0.8 * np.cos(j))
    y += (effects > 0) * np.outer(water, np.where(j % 2, 0.2, 0.9))
    y += (effects > 1) * np.outer(soil == 1, np.where(j % 2, 1.2, 0.0))
    y = y * np.linspace(1, 3, n_responses)
    if "missing" in words:  # More often where the covariate is high.
        y[rng.random(y.shape) < np.where(height > 0, 0.15, 0.05)[:, None]] = np.nan
        water[rng.random(n_obs) < 0.05] = np.nan
    rows = pd.DataFrame(y).add_prefix("y")
    options = {"y": list(rows), "given": ["height"]}
    options |= {"cluster": unit} if "clusters" in words else {}
    options |= {"strata": stratum} if "strata" in words else {}
    if "weights" in words:
        options["case_weights"] = np.exp(0.4 * rng.standard_normal(n_obs) + 0.3 * height)
    return rows.assign(soil=_SOILS[soil], water=water, slope=slope, height=height), options


def rejections(model: str, n_obs: int, n_responses: int, kind: str, n_samples: int) -> dict:
    """The share of true nulls rejected at 5%, for each kind of test."""
    warnings.simplefilter("ignore")
    rng, found = np.random.default_rng([n_obs, n_responses, len(kind)]), []
    own = {"standardize": "x"} if model == "rda" else {}
    while len(found) < n_samples:
        samples = [plots(rng, n_obs, n_responses, effects, kind) for effects in (0, 1)]
        try:
            none, one = (
                getattr(rw, model)(rows, PREDICTORS, n_variates=1, se="none", **options, **own)
                for rows, options in samples
            )
        except rw.InputError:
            continue
        tests = [(none, "model"), (none, "variate"), (one, "term"), (one, "variate")]
        whole, first, terms, later = (
            fit.test(by, N_PERMUTATIONS, rng=rng)["p_value"] for fit, by in tests
        )
        found.append([whole["model"], terms["soil"], terms["slope"], first["F1"], later["F2"]])
    names = ["Model", "Nominal term", "Skewed term", "First variate", "Second variate"]
    return dict(zip(names, np.mean(np.array(found) <= 0.05, axis=0), strict=True))


def _results(rows: pd.DataFrame, options: dict, rotation: str, **more: object) -> tuple:
    fit = rw.rda(rows, PREDICTORS, n_variates=2, standardize="x", **options, **more)
    sets = {"soil": ["soil"], "others": ["water", "slope"]}
    return fit, fit.rotate(rotation), fit.partition(sets)


def coverage(n_obs: int, n_responses: int, kind: str, rotation: str, n_samples: int) -> dict:
    """The coverage of the default 95% intervals and ellipses. A huge sample gives the truth."""
    warnings.simplefilter("ignore")
    rng, found = np.random.default_rng([n_obs, n_responses, len(kind)]), []
    rows, options = plots(rng, 400_000, n_responses, 2, kind.replace("missing", ""))
    whole, truth, fractions = _results(rows, options, rotation, se="none")
    total, pair = whole.statistics["total_redundancy"], [0, 1]

    def arrows(solution: rw.Solution) -> np.ndarray:
        own = inside(solution)
        return ordination.coordinates(own, "cross_loadings", pair)(own.spread.values)

    def holds(table: pd.DataFrame, values: object) -> pd.Series:
        return (table["lower"] - 1e-4 <= values) & (values <= table["upper"])

    while len(found) < n_samples:
        fit, solution, parts = _results(*plots(rng, n_obs, n_responses, 2, kind), rotation)
        if fit.variables != whole.variables:
            continue
        solution = solution.align(truth)
        shapes = ordination.ellipses(inside(solution), "cross_loadings", pair, 0.95)
        away = np.linalg.solve(shapes, (arrows(truth) - arrows(solution))[..., None])
        row = {
            name: holds(solution.tidy(blocks=[name]), truth.tidy(blocks=[name])["estimate"]).mean()
            for name in ("loadings", "cross_loadings")
        }
        shares = fit.tidy(blocks=["redundancy"])
        row["total"] = holds(fit.tidy(blocks=["cumulative_redundancy"]), total).iloc[-1]
        row["noise"] = holds(shares, whole.redundancy.to_numpy())[2:].mean()
        row["fractions"] = holds(parts, fractions["redundancy"])[:3].mean()
        row["ellipses"] = np.mean(np.sum(away**2, axis=(1, 2)) <= 1)
        row["bias"] = fit.statistics["total_redundancy"] - total
        row["adjusted_bias"] = fit.statistics["adjusted_redundancy"] - total
        found.append(row)
    return pd.DataFrame(found).astype(float).mean().to_dict() | {"truth": total}
