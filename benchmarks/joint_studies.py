"""Simultaneous intervals, equivalence and changes, in samples from a population that is known."""

import functools
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from populations import POPULATIONS, rows
from real_populations import results_of

import rotwidgets as rw

N_OBS, N_DRAWS = 1000, 400
#: The argument of `equivalence` for each block of differences.
BLOCKS = {"loadings": "difference", "phi": "phi_difference"}


class Case(NamedTuple):
    """A population, and how its samples are analysed.

    With `normal`, they are drawn from the factor model that was fitted to its rows.
    """

    population: str
    se: str = "robust"
    normal: bool = False
    ordinal: bool = False
    #: For redundancy analysis, how many of the last columns are responses.
    n_responses: int = 0


class Outcome(NamedTuple):
    """For each sample, a row for each block of intervals, each pair of bounds, and each test."""

    together: pd.DataFrame
    bounds: pd.DataFrame
    claims: pd.DataFrame
    n_failed: int


def _fit(case: Case, data: pd.DataFrame, **options) -> rw.Fit:
    if case.n_responses:
        x, y = np.split(data.columns.to_numpy(), [-case.n_responses])
        return rw.rda(data, list(x), list(y), 2, **options)
    return rw.efa(data, POPULATIONS[case.population].n_factors, ordinal=case.ordinal, **options)


def _population(case: Case) -> tuple[rw.Fit, Callable[[np.random.Generator], pd.DataFrame]]:
    """Its own fit, and the function that draws a sample."""
    data = rows(case.population)
    whole = _fit(case, data, se="none")
    if not case.normal:
        return whole, lambda rng: data.iloc[rng.integers(len(data), size=N_OBS)]
    mixing = np.linalg.cholesky(whole.matrix - whole.residuals)
    return whole, lambda rng: pd.DataFrame(
        rng.standard_normal((N_OBS, len(mixing))) @ mixing.T, columns=data.columns
    )


@functools.cache
def _values(result: rw.Solution | rw.Comparison, block: str) -> pd.Series:
    return result.tidy(blocks=[block])["estimate"]


def _intervals(results: dict, truth: dict, **options) -> tuple[list, list]:
    together, bounds = [], []
    for (quantity, rotation), (result, block) in results.items():
        table = result.tidy(blocks=[block], simultaneous=True, **options)
        true = truth[quantity, rotation][0]
        values = _values(true, block)
        holds = bool(((table["lower"] <= values) & (values <= table["upper"])).all())
        together.append({"quantity": quantity, "rotation": rotation, "holds": holds})
        for name, block_name in BLOCKS.items() if quantity == "difference" else ():
            overall = result.equivalence(block=name, **options).loc["overall", ["lower", "upper"]]
            largest = getattr(true, block_name).abs().to_numpy().max()
            bounds.append({"block": name, "rotation": rotation, "true": largest, **overall})
    return together, bounds


def _changes(pair: rw.Comparison) -> set:
    """Those beyond chance; or all, for a population, which has no standard errors."""
    table = pair.changes()
    table = table[table["beyond_chance"]] if pair.has_errors else table
    factor = table["first_factor"].where(table["change"] == "cutoff", "")
    return set(zip(table["variable"], factor, strict=True))


def _claims(results: dict, truth: dict) -> list:
    """How many changes and salient loadings were claimed, rightly and wrongly."""
    claims = []
    for (quantity, rotation), (result, _) in results.items():
        true, sets = truth[quantity, rotation][0], {}
        if quantity == "difference":
            sets["changes"] = _changes(result), _changes(true)
        for adjust in ("bonferroni", "simultaneous") if quantity == "loadings" else ():
            real = true.loadings.abs().to_numpy().ravel(order="F") > 0.3
            salient = result.salience(adjust=adjust)["salient"]
            sets[adjust] = set(np.flatnonzero(salient)), set(np.flatnonzero(real))
        for test, (made, real) in sets.items():
            counts = {"right": len(made & real), "wrong": len(made - real), "real": len(real)}
            claims.append({"test": test, "rotation": rotation, **counts})
    return claims


def study(case: Case, n_reps: int, n_monte_carlo: int) -> Outcome:
    """The first `n_monte_carlo` of the samples get Monte Carlo intervals too."""
    together, bounds, claims, n_failed = [], [], [], 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rw.RotwidgetsWarning)
        whole, draw = _population(case)
        truth = results_of(whole, None)
        references = {name: one for (kind, name), (one, _) in truth.items() if kind == "loadings"}
        fit = functools.partial(_fit, case, se=case.se)
        for number in range(n_reps):
            more = {"n_boot": N_DRAWS, "rng": number} if case.se == "bootstrap" else {}
            methods = {"standard": {}}
            if number < n_monte_carlo:
                methods["monte-carlo"] = {"n_draws": N_DRAWS, "rng": number}
            try:
                results = results_of(
                    fit(draw(np.random.default_rng([1, number])), **more), references
                )
                claimed = _claims(results, truth)
                found = {
                    name: _intervals(results, truth, interval=name, **options)
                    for name, options in methods.items()
                }
            except rw.InputError:
                n_failed += 1
                continue
            claims += claimed
            for name, (held, bounded) in found.items():
                together += [{"interval": name, **row} for row in held]
                bounds += [{"interval": name, **row} for row in bounded]
    return Outcome(*map(pd.DataFrame, (together, bounds, claims)), n_failed)
