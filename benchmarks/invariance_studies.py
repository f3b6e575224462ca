"""The ladder, latent means and outside variables, in samples from populations that are known."""

import contextlib
import functools
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
from group_studies import CLUSTER_SIZE, DROPOUT, INTRACLASS, STABILITY, Model
from populations import FURTHER, POPULATIONS, all_rows, from_r

import rotwidgets as rw

STEPS = ("metric", "scalar", "strict")
SHIFT, CUTS = 0.3, (-1.2, -0.4, 0.4, 1.2)


def n_factors_of(name: str) -> int:
    return (POPULATIONS | FURTHER)[name].n_factors


@functools.cache
def scales_of(name: str) -> dict:
    """Each item on the factor that it loads on most."""
    solution = rw.efa(all_rows(name), n_factors_of(name), se="none").rotate("quartimin")
    return {key: list(own.index) for key, own in solution.loadings.groupby(solution.main_factors)}


@functools.cache
def repeated() -> np.ndarray:
    """People by occasions by items: sai's first two occasions, where both are complete."""
    table = from_r("sai[sai$time <= 2, ]").dropna().drop_duplicates(["study", "id", "time"])
    wide = table.set_index(["study", "id", "time"]).unstack().dropna()
    return wide.to_numpy(float).reshape(len(wide), -1, 2).mT


@contextlib.contextmanager
def _sample(found: list[dict]) -> Iterator[dict]:
    """A row for one sample's results. It stays empty if the analysis is refused."""
    found.append({})
    with warnings.catch_warnings(), contextlib.suppress(rw.InputError):
        warnings.simplefilter("ignore", rw.RotwidgetsWarning)
        yield found[-1]


def _table(name: str, traits: set[str], by: np.ndarray, rng: np.random.Generator) -> tuple:
    """Rows for some groups, and the options that describe them."""
    options: dict = {"ordinal": "ordinal" in traits}
    if "weights" in traits:
        options["case_weights"] = rng.lognormal(0, 0.5, len(by))
    if "swapped" in traits:
        both = repeated()[rng.permutation(len(repeated()))[: len(by) // 2]]
        both = np.where(rng.random((len(both), 1, 1)) < 0.5, both, both[:, ::-1])
        data = pd.DataFrame(np.vstack(both.swapaxes(0, 1)), np.arange(len(by)) % len(both))
        return data.assign(by=by), options | {"paired": True}
    if "model" not in traits:
        data = all_rows(name)
        data = data.iloc[rng.permutation(len(data))[: len(by)]].reset_index(drop=True)
        if "shifted" in traits:
            data.loc[by == 1, data.columns[1]] += SHIFT * all_rows(name).iloc[:, 1].std()
        if "missing" in traits:
            data = data.mask(rng.random(data.shape) < 0.1)
        return data.assign(by=by), options
    model, index, kept = Model.of(name), np.arange(len(by)), np.ones(len(by), bool)
    sources = model.sources(rng, len(by))
    if "clusters" in traits:
        options["cluster"] = clusters = rng.permutation(len(by)) // CLUSTER_SIZE
        shared = model.sources(rng, clusters.max() + 1)[clusters]
        sources = shared * np.sqrt(INTRACLASS) + sources * np.sqrt(1 - INTRACLASS)
    if "paired" in traits:
        first = sources[by == 0]
        sources[by == 1] = STABILITY * first + np.sqrt(1 - STABILITY**2) * sources[by == 1]
        index, kept = index % len(first), (by == 0) | (rng.random(len(by)) > DROPOUT)
        options["paired"] = True
    values = model.rows(sources)
    values[by == 1, 1] += SHIFT * ("shifted" in traits)
    values = np.digitize(values, CUTS) if "ordinal" in traits else values
    return pd.DataFrame(values, index, all_rows(name).columns).assign(by=by)[kept], options


def steps(name: str, kind: str, n_groups: int, size: int, n_reps: int) -> pd.DataFrame:
    """For each sample: each step's p-value, and whether an item is flagged, or the second first."""
    traits, found = set(kind.split()), []
    factors = scales_of(name) if "confirmatory" in traits else n_factors_of(name)
    factors = 1 if "single" in traits else factors
    for number in range(n_reps):
        rng = np.random.default_rng([4, number])
        data, options = _table(name, traits, np.repeat(np.arange(n_groups), size), rng)
        with _sample(found) as row:
            groups = rw.groups(data, factors, by="by", se="robust", **options)
            tests, indices = groups.ladder().loc[list(STEPS)], groups.modification_indices()
            row |= tests["delta_p_value"].to_dict()
            row |= (tests["delta_chi_square"] / tests["delta_df"]).add_suffix(" ratio").to_dict()
            row["flagged"] = indices["p_value"].min() < 0.05
            row["first"] = indices["p_value"].idxmin() == ("intercepts", data.columns[1])
    return pd.DataFrame(found, dtype=float)


def _covered(table: pd.DataFrame, truth: np.ndarray) -> dict:
    return dict(enumerate((table["lower"] <= truth) & (truth <= table["upper"])))


def _bfi(rng: np.random.Generator, rows: pd.DataFrame, size: int) -> pd.DataFrame:
    return rows.iloc[rng.integers(len(rows), size=size)].reset_index(drop=True)


def means(name: str, kind: str, rotation: str | None, size: int, n_reps: int) -> pd.DataFrame:
    """For each sample, whether each latent mean's interval holds the population's.

    That is 0, or for "gender" what the same analysis finds in all of bfi.
    """
    traits, found = set(kind.split()), []
    factors = scales_of(name) if rotation is None else n_factors_of(name)

    def solve(data: pd.DataFrame, **options: object) -> rw.GroupSolution:
        return rw.groups(data, factors, by="by", equal="intercepts", **options).rotate(rotation)

    if "gender" in traits:
        whole = all_rows(name).assign(by=rw.datasets.bfi()["gender"].to_numpy())
        options = {"ordinal": "ordinal" in traits}
        parts = [own for _, own in whole.groupby("by")]
        # Each gender's rows are repeated, so that both have almost the same number, as in a sample.
        even = [own for own in parts for _ in range(round(2 * len(whole) / len(own)))]
        true = solve(pd.concat(even, ignore_index=True), se="none", **options)
    for number in range(n_reps):
        rng = np.random.default_rng([5, number])
        with _sample(found) as row:
            if "gender" in traits:
                data = pd.concat([_bfi(rng, own, size) for own in parts], ignore_index=True)
                solution, truth = (
                    solve(data, **options).align(true.solutions[1]),
                    true.means.iloc[1],
                )
            else:
                data, options = _table(name, traits, np.repeat([0, 1], size), rng)
                solution, truth = solve(data, **options), 0.0
            row |= _covered(solution.tidy(blocks=["means"]), np.asarray(truth))
    return pd.DataFrame(found, dtype=float)


def outside(kind: str, rotation: str | None, size: int, n_reps: int) -> pd.DataFrame:
    """For samples of bfi, whether each interval holds the correlation in all of it."""
    whole, found = rw.datasets.bfi(), []
    options = {"outside": ["age", "gender", "education"], "ordinal": kind == "ordinal"}

    def solve(data: pd.DataFrame) -> rw.Solution:
        if rotation is None:
            return rw.cfa(data, scales_of("bfi"), **options)
        return rw.efa(data, 5, **options).rotate(rotation)

    true = solve(whole)
    for number in range(n_reps):
        with _sample(found) as row:
            solution = solve(_bfi(np.random.default_rng([6, number]), whole, size)).align(true)
            table = solution.tidy(blocks=["outside_correlations"])
            row |= _covered(table, true.outside_correlations.to_numpy().ravel("F"))
    return pd.DataFrame(found, dtype=float)


def confirmatory(name: str, kind: str, size: int, n_reps: int) -> pd.DataFrame:
    """For samples in which a confirmatory model is true: its tests, and its intervals' coverage."""
    scales, found, data = scales_of(name), [], all_rows(name).dropna()
    true = rw.cfa(data, scales, ordinal=False)
    loadings, phi, data = true.loadings.to_numpy(), true.phi.to_numpy(), data[true.loadings.index]
    root = np.linalg.cholesky(loadings @ phi @ loadings.T + np.diag(true.uniquenesses))
    white = np.linalg.solve(np.linalg.cholesky(data.cov()), (data - data.mean()).T).T
    for number in range(n_reps):
        rng = np.random.default_rng([7, number])
        values = white[rng.integers(len(white), size=size)] @ root.T
        if kind == "ordinal":
            values = np.digitize(rng.standard_normal(values.shape) @ root.T, CUTS)
        with _sample(found) as row:
            sample = pd.DataFrame(values, columns=data.columns)
            solution = rw.cfa(sample, scales, ordinal=kind == "ordinal").align(true)
            tests, table = (
                solution.fit.against_exploratory().iloc[1],
                solution.tidy(blocks=["loadings"]),
            )
            row |= tests[["p_value", "delta_p_value"]].to_dict()
            row["covered"] = np.mean(list(_covered(table, loadings.T[loadings.T != 0]).values()))
    return pd.DataFrame(found, dtype=float)
