"""Running a Monte Carlo study: draw, refit, rotate, align."""

import functools
from dataclasses import dataclass

import numpy as np

from .. import _checks, _limits
from .._blas import one_thread
from .._cures import FEWER_FACTORS, propose
from .._errors import ConvergenceWarning, HeywoodWarning, InputError, RotwidgetsWarning, announce
from .._inside import inside
from .._progress import Progress
from .._runtime import batches_of, check_workers, run_batches
from .._typing import Array, Seed
from ..data.cases import Cases
from ..estimation.fitted import Fitted
from ..estimation.perturbation import Drawing
from ..postestimation.comparison.comparison import TESTS, ComparisonRecord
from ..postestimation.solution.block_set import BlockSet
from ..postestimation.solution.solution import SolutionRecord
from ..results.comparison import Comparison
from ..results.fit import Fit
from ..results.solution import Solution
from .generators import Population, component_for
from .result import Record, Simulation, SimulationRecord, Truth, side_by_side
from .rows import RowPopulation

Target = Fit | Solution | Comparison
#: The number of Monte Carlo draws in each sample. So few change coverage by under half a point.
_N_DRAWS = 100
SOURCES = {"rows": "Your rows", "model": "The fitted model"}


@dataclass(frozen=True)
class Plan:
    result: BlockSet
    truth: Truth
    population: Population | RowPopulation
    n_obs: int
    seed: int
    level: float
    fresh_search: bool


def _population(
    fitted: Fitted, source: str | None, skewness: float | None, kurtosis: float | None
) -> Population | RowPopulation:
    if source is None:
        has_shape = skewness is not None or kurtosis is not None
        source = "model" if has_shape or fitted.cases is None else "rows"
    if _checks.choice("source", source, SOURCES) == "model":
        if fitted.moments.has_design:
            raise InputError(
                'source="model" draws independent rows that count equally, and this sample has '
                "case weights, clusters or strata.",
                'Use source="rows", which follows the design.',
                option="source",
            )
        return Population.of(fitted, component_for(len(fitted.names), skewness, kurtosis))
    if skewness is not None or kurtosis is not None:
        raise InputError(
            "Your rows have a skewness and a kurtosis of their own.",
            'Leave out skewness and kurtosis, or use source="model".',
            option="source",
        )
    return RowPopulation.of(fitted)


def _searching(result: BlockSet, fresh_search: bool) -> str:
    """How the samples were analysed, in words."""
    if not fresh_search:
        return (
            "Each sample started from your solution and stayed with its optimum, so this leaves "
            "out the chance that a search ends at another."
        )
    words = "Each sample was analysed afresh, as a user would, and then aligned."
    sides = (result.first, result.second) if isinstance(result, ComparisonRecord) else (result,)
    if all(one.is_best for one in sides if isinstance(one, SolutionRecord)):
        return words
    return f"{words} A solution that is not its rotation's best optimum was followed instead."


def _record(plan: Plan, replica: BlockSet) -> Record | None:
    """The `Record` of one sample. None if an estimate or a standard error does not exist."""

    def describe(name: str) -> Array:
        interval = replica.interval(name, plan.level)
        return np.stack([replica.estimate(name), replica.error(name), *interval])

    table = side_by_side(replica, describe)
    if not np.isfinite(table).all():
        return None
    estimates, errors, lower, upper = table
    truth, slack = plan.truth
    covered = (lower - slack <= truth) & (truth <= upper + slack)
    p_values: Array = np.empty(0)
    if isinstance(replica, ComparisonRecord):
        p_values = np.array([test.p_value for method in TESTS for test in replica.tests(method)])
    is_heywood = bool(replica.require_fitted().estimate.bounded)
    return Record(estimates.copy(), errors.copy(), covered, p_values, is_heywood)


def _replicates(plan: Plan, batch: range) -> list[Record | None]:
    """Run a batch of replicates. Each has its own random stream, so workers change no result."""
    fitted, records = plan.result.require_fitted(), []
    for number in batch:
        rng = np.random.default_rng([plan.seed, number])
        try:
            if isinstance(plan.population, RowPopulation):
                cases = plan.population.cases_of(rng, plan.n_obs)
            else:
                cases = Cases(plan.population.draw(rng, plan.n_obs))
            refitted = fitted.refit(cases, _checks.seed(rng), plan.fresh_search)
            drawing = plan.result.drawing and Drawing(_N_DRAWS, _checks.seed(rng))
            refitted = refitted.with_drawing(drawing)
            replica = plan.result.replica(refitted, plan.fresh_search)
            usable = refitted.estimate.converged and replica.has_errors
            records.append(_record(plan, replica) if usable else None)
        except (InputError, np.linalg.LinAlgError):
            records.append(None)
    return records


@one_thread
def simulate(
    result: Target,
    *,
    source: str | None = None,
    fresh_search: bool = True,
    n_reps: int = 1000,
    n_obs: int | None = None,
    skewness: float | None = None,
    kurtosis: float | None = None,
    level: float = 0.95,
    rng: Seed = 0,
    n_jobs: int | None = None,
    progress: Progress = None,
) -> Simulation:
    """Check a result's standard errors and confidence intervals by simulation.

    Each sample is fitted with the same options, rotated, and aligned with the result. Ctrl-C or the
    notebook's stop button ends the study early, and returns the samples done so far.

    Parameters
    ----------
    result : Solution, Comparison or Fit
        Its estimates stand for the population's values. Monte Carlo confidence intervals are
        checked with 100 draws in each sample. `result.with_intervals("standard")` is much faster
        to check.
    source : str, optional
        `"rows"` draws from the rows that were analysed, with replacement. It follows any design,
        and so draws whole clusters. `"model"` takes the fitted model as exactly true: ordinal items
        are cut at their thresholds, and missing values are copied completely at random. The default
        is `"rows"`, unless there are none or you give a `skewness` or `kurtosis`.
    fresh_search : bool
        True fits and rotates each sample from all starts, and takes its best optimum, as you would.
        False stays with the optimum of `result`.
    n_reps : int
        The number of samples.
    n_obs : int, optional
        The number of cases in each. By default as many as the fit had.
    skewness : float, optional
        The multivariate skewness (Mardia, 1970) of data from the model. Normal data have 0.
    kurtosis : float, optional
        Their multivariate kurtosis. With p variables, normal data have p(p + 2). The rows are
        independent components times the Cholesky factor of the fitted matrix, so the first
        variables are the least normal.
    level : float
        The confidence level whose coverage is counted.
    rng : int
        The random seed.
    n_jobs : int, optional
        The number of cores, or -1 for all. No result depends on it, nor on the backend chosen by
        `joblib.parallel_config`.
    progress : bool or function, optional
        Whether to show a progress bar, or a function `(done, total)` to call instead.

    Returns
    -------
    Simulation
        The bias of each standard error, and the coverage of each confidence interval.

    References
    ----------
    Mardia, K. V. (1970). Measures of multivariate skewness and kurtosis with applications.
    *Biometrika, 57*, 519–530.

    Examples
    --------
    >>> solution = rw.efa(rw.datasets.physical8(), 2).rotate("varimax")
    >>> table = rw.simulate(solution, n_reps=200).tidy()
    >>> bool(table["coverage"].between(0.88, 0.99).all())
    True
    """
    if not isinstance(result, Target):
        raise InputError(
            f"simulate needs a fit, a solution or a comparison, not a {type(result).__name__}."
        )
    own: BlockSet = inside(result)
    own.require_errors()
    if isinstance(own, SolutionRecord):
        own.require_separate("A simulation")
    if own.fitted is not None:
        own.fitted.require_one_sample("simulation")
    fitted = own.require_fitted()
    n_reps, n_variables = _checks.whole("n_reps", n_reps, 2), len(fitted.names)
    population = _population(fitted, source, skewness, kurtosis)
    fresh_search = _checks.flag("fresh_search", fresh_search)
    least = fitted.model.least_rows(n_variables)
    n_obs = _checks.whole("n_obs", fitted.moments.n_obs if n_obs is None else n_obs, least)
    check_workers(n_jobs, progress)
    size = sum(own.blocks[name].size for name in own.simulated_blocks)
    _limits.check_memory(
        "Each sample",
        n_obs * n_variables,
        "Use " + propose("a smaller n_obs", "a smaller N") + ".",
    )
    _limits.check_memory(
        "The estimates of all samples",
        3 * n_reps * size,
        "Use " + propose("a smaller n_reps", "fewer samples") + ".",
    )
    level = _checks.level(level)
    plan = Plan(own, Truth.of(own), population, n_obs, _checks.seed(rng), level, fresh_search)

    cost = n_obs * n_variables + own.spread.n_draws * size
    cost *= 20 if own.drawing else 1
    step = 1 if fitted.se.resamples else max(1, min(20, 3_000_000 // cost))
    batches = batches_of(n_reps, step)
    work = functools.partial(_replicates, plan)
    records: list[Record | None] = []
    notes: list[RotwidgetsWarning] = []
    if fitted.estimate.bounded:
        names = _checks.listing(fitted.names[i] for i in fitted.estimate.bounded)
        cure = ("Try " + FEWER_FACTORS + ".") if fitted.model.n_factors > 1 else ""
        notes.append(
            HeywoodWarning(
                f"The population of this study has a zero uniqueness ({names}), as the fit has. "
                "Standard errors are not expected to hold on that boundary.",
                cure,
            )
        )
    try:
        for done in run_batches(
            work, batches, n_jobs=n_jobs, progress=progress, label="Simulation"
        ):
            records += done
    except KeyboardInterrupt:
        if sum(record is not None for record in records) < 2:
            raise
        if len(records) < n_reps:
            notes.append(ConvergenceWarning(f"Stopped after {len(records)} of {n_reps} samples."))
    kept = [record for record in records if record is not None]
    if len(kept) < 2:
        raise InputError(
            f"Only {len(kept)} of {n_reps} samples could be fitted and rotated.",
            "Use " + propose("a larger n_obs", "a larger N") + ".",
            option="n_obs",
        )
    if len(kept) < len(records):
        notes.append(
            ConvergenceWarning(
                f"{len(records) - len(kept)} of {len(records)} samples failed to fit, to rotate or "
                "to give standard errors, and were left out."
            )
        )
    announce(notes)
    stacked = Record(*map(np.array, zip(*kept, strict=True)))
    assumptions = f"{population.assumption} {_searching(own, fresh_search)}"
    found = SimulationRecord(
        result, plan.truth, stacked, level, population.description, assumptions
    )
    return Simulation(found, len(records), n_obs, tuple(map(str, notes)))
