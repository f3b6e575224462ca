"""An ecologist's table: plots with a nominal soil, two measures, a covariate and six species."""

import numpy as np
import pandas as pd

import rotwidgets as rw

SOILS = np.array(["clay", "loam", "peat", "sand"])
PREDICTORS, SPECIES = ["soil", "water", "slope"], [f"sp{j}" for j in range(6)]


def plots(n_obs=120, seed=0, effect=1.0):
    """Water and loam each move half of the species, the height all, and the slope none."""
    rng = np.random.default_rng(seed)
    height, water, slope = rng.standard_normal((3, n_obs))
    water, slope = water + 0.5 * height, slope + 0.5 * water + 0.5 * height
    soil, is_odd = rng.permutation(np.resize(SOILS, n_obs)), np.arange(6) % 2
    species = rng.exponential(size=(n_obs, 6)) + 0.7 * height[:, None]
    species += effect * (np.outer(water, 1 - is_odd) + np.outer(soil == "loam", 1.5 * is_odd))
    rows = pd.DataFrame(species * np.linspace(1, 3, 6), columns=SPECIES)
    return rows.assign(soil=soil, water=water, slope=slope, height=height)


def fitted(rows=None, model=rw.rda, x=PREDICTORS, n_variates=2, **options):
    options = {"given": ["height"], "standardize": "x"} | options
    return model(plots() if rows is None else rows, x, SPECIES, n_variates, **options)


def residuals(values, *others):
    """What a least-squares regression on `others` and a constant leaves of `values`."""
    design = np.column_stack([np.ones(len(values)), *others]).astype(float)
    return np.asarray(values) - design @ np.linalg.lstsq(design, np.asarray(values))[0]
