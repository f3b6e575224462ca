"""`Simulation`: what a Monte Carlo study found."""

from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

import numpy as np
import pandas as pd

from .. import _checks, _limits
from .._errors import InputError
from .._inside import Public, inside
from .._typing import Array
from ..postestimation.comparison.comparison import TESTS, ComparisonRecord
from ..postestimation.solution.block_set import BlockSet
from ..postestimation.solution.blocks import entry_index, index_of
from ..postestimation.solution.formulas import ROUNDING
from ..report.numbers import number
from ..report.summaries import WALD_NOTE
from ..report.summary import Part, Summary, summary_of

#: A summary correlates at most this many estimates, evenly spaced.
_MOST_CORRELATED = 300


def side_by_side(result: BlockSet, values: Callable[[str], Array]) -> Array:
    """The values of all blocks that a study keeps, with their entries along the last axis."""
    return np.hstack(
        [result.blocks[name].stacked(values(name)) for name in result.simulated_blocks]
    )


class Truth(NamedTuple):
    """Each entry's population value, and the size below which a change in it is rounding.

    Some entries are constant by construction, like the zeros of a minimal target. Each is judged
    by the scale of its own row, since variables may differ in scale by many orders.
    """

    values: Array
    rounding: Array

    @classmethod
    def of(cls, result: BlockSet) -> "Truth":
        def rounding(name: str) -> Array:
            sizes = np.abs(result.estimate(name))
            if name == "uniquenesses":
                sizes = sizes + result.estimate("communalities")
            if sizes.ndim == 2:
                sizes = np.broadcast_to(sizes.max(axis=1, keepdims=True), sizes.shape)
            return ROUNDING * sizes + result.blocks[name].negligible

        return cls(side_by_side(result, result.estimate), side_by_side(result, rounding))


class Record(NamedTuple):
    """One sample: each entry's estimate and standard error, and whether its interval covered."""

    estimates: Array
    errors: Array
    covered: np.ndarray
    p_values: Array
    heywood: Any


class SimulationRecord(NamedTuple):
    """The record behind a `Simulation`: the result that was checked, and all samples stacked."""

    result: Any
    truth: Truth
    records: Record
    level: float
    #: In words: the population of the samples, and the assumptions of the study.
    population: str
    assumptions: str

    @property
    def blocks(self) -> BlockSet:
        return inside(self.result)

    @property
    def kind(self) -> str:
        """The kind of confidence intervals."""
        return "Monte Carlo" if self.blocks.drawing else "standard"


class Simulation(Public[SimulationRecord]):
    """A Monte Carlo check of standard errors and confidence intervals, from `simulate`.

    Attributes
    ----------
    n_reps : int
        The number of samples drawn.
    n_obs : int
        The number of cases in each.
    n_failed : int
        The number of samples that could not be fitted or rotated, or had no standard errors. They
        are left out.
    n_heywood : int
        The number of samples with a Heywood case. They are kept.
    warnings : tuple of str
        The text of each warning about the study.

    Examples
    --------
    >>> solution = rw.efa(rw.datasets.physical8(), 2).rotate("varimax")
    >>> rw.simulate(solution, n_reps=50)
    <Simulation: 50 samples of N = 305, 0 failed>
    """

    n_reps: int
    n_obs: int
    n_failed: int
    n_heywood: int
    warnings: tuple[str, ...]

    def __init__(
        self, found: SimulationRecord, n_reps: int, n_obs: int, warnings: tuple[str, ...]
    ) -> None:
        vars(self).update(
            n_reps=n_reps,
            n_obs=n_obs,
            n_failed=n_reps - len(found.records.heywood),
            n_heywood=int(found.records.heywood.sum()),
            warnings=warnings,
            _inside=found,
        )

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("Results cannot be changed.")

    def tidy(self) -> pd.DataFrame:
        """List the bias of each standard error, and the coverage of each confidence interval.

        Gu et al. (2024) accept a relative bias under 0.1 in size.

        Returns
        -------
        DataFrame
            A row for each estimate, named by `block`, `row` and `column`. Then come its
            `population` value, its `mean` and `sd` over the samples, its mean standard error
            `mean_se`, the `relative_bias` (mean_se − sd) / sd, and the `coverage` of its
            confidence interval. An entry that cannot vary has a relative bias of 0.

        References
        ----------
        Gu, F., Jarukasemthawee, S., Pisitsungkagarn, K., & van Dam, Y. K. (2024). Infinitesimal
        jackknife estimates of standard errors for rotated estimates of redundancy analysis:
        Applications to two real examples. *Psychometrika*. https://doi.org/10.1017/psy.2024.8

        Examples
        --------
        >>> solution = rw.efa(rw.datasets.physical8(), 2).rotate("varimax")
        >>> rw.simulate(solution, n_reps=20).tidy().shape
        (50, 9)
        """
        result, records = self._inside.blocks, self._inside.records
        sd, mean_se = records.estimates.std(axis=0, ddof=1), records.errors.mean(axis=0)
        columns = {
            "population": self._inside.truth.values,
            "mean": records.estimates.mean(axis=0),
            "sd": sd,
            "mean_se": mean_se,
            "relative_bias": np.divide(mean_se - sd, sd, np.zeros_like(sd), where=self._varying()),
            "coverage": records.covered.mean(axis=0),
        }
        return result.table(result.simulated_blocks, columns)

    def _varying(self) -> np.ndarray:
        return self._inside.records.estimates.std(axis=0) > self._inside.truth.rounding

    def _select(self, values: Array, blocks: tuple[str, ...]) -> pd.DataFrame:
        result, kept = self._inside.blocks, self._inside.blocks.simulated_blocks
        names = result.chosen(blocks)
        if others := [name for name in names if name not in kept]:
            raise InputError(
                f"The simulation did not keep {_checks.listing(others)}.",
                f"Choose from {_checks.listing(kept, 99)}, or simulate that solution alone.",
                option="blocks",
            )
        ends = np.cumsum([result.blocks[name].size for name in kept])
        parts = dict(zip(kept, np.split(values, ends[:-1], axis=1), strict=True))
        chosen = np.hstack([parts[name] for name in names])
        return pd.DataFrame(chosen, columns=entry_index(result.entries(names)))

    def estimates(self, *blocks: str) -> pd.DataFrame:
        """Give the estimates of every sample.

        Parameters
        ----------
        *blocks : str
            The blocks to cover, as for `Solution.acov`.

        Returns
        -------
        DataFrame
            A row for each sample that did not fail, and a column for each estimate, labelled by
            (block, row, column).

        Examples
        --------
        >>> solution = rw.efa(rw.datasets.physical8(), 2).rotate("varimax")
        >>> rw.simulate(solution, n_reps=20).estimates("loadings").shape
        (20, 16)
        """
        return self._select(self._inside.records.estimates, blocks)

    def errors(self, *blocks: str) -> pd.DataFrame:
        """Give the standard errors of every sample. Their spread checks `Solution.se_of_se`.

        Parameters
        ----------
        *blocks : str
            The blocks to cover, as for `Solution.acov`.

        Returns
        -------
        DataFrame
            Laid out as `estimates` is.

        Examples
        --------
        >>> solution = rw.efa(rw.datasets.physical8(), 2).rotate("varimax")
        >>> rw.simulate(solution, n_reps=20).errors("variance").shape
        (20, 2)
        """
        return self._select(self._inside.records.errors, blocks)

    def correlation(self, *blocks: str) -> pd.DataFrame:
        """Give the correlations between the estimates over the samples.

        Parameters
        ----------
        *blocks : str
            The blocks to cover, as for `Solution.acov`.

        Returns
        -------
        DataFrame
            A row and a column for each estimate, as in the result's own `acor`.

        Examples
        --------
        >>> solution = rw.efa(rw.datasets.physical8(), 2, se="information").rotate("varimax")
        >>> simulated = rw.simulate(solution, n_reps=300).correlation("loadings")
        >>> bool((simulated - solution.acor("loadings")).abs().max(axis=None) < 0.2)
        True
        """
        estimates = self.estimates(*blocks)
        cure = "Ask for fewer blocks."
        _limits.check_size("estimates in one matrix", estimates.shape[1], _limits.MAX_JOINT, cure)
        centred = estimates.to_numpy() - estimates.to_numpy().mean(axis=0)
        lengths = np.linalg.norm(centred, axis=0)
        varying = self._select(self._varying()[None], blocks).to_numpy()[0]
        centred /= np.where(varying, lengths, np.inf)
        correlations = np.clip(centred.T @ centred, -1, 1)
        np.fill_diagonal(correlations, 1.0)
        return pd.DataFrame(correlations, estimates.columns, estimates.columns)

    def rejections(self) -> pd.DataFrame:
        """For a comparison, give the share of samples in which each test was significant.

        That is the test's power, or its Type I error rate if the population's two solutions are the
        same. The significance level is 1 less the `level` of `simulate`.

        Returns
        -------
        DataFrame
            A row for each factor and one `overall`, with the columns `distance` and `wald`.

        Examples
        --------
        >>> fit = rw.efa(rw.datasets.physical8(), 2)
        >>> pair = rw.compare(fit.rotate("varimax"), fit.rotate("quartimin"))
        >>> rw.simulate(pair, n_reps=20).rejections().loc["overall"].to_dict()
        {'distance': 1.0, 'wald': 1.0}
        """
        pair = self._inside.blocks
        if not isinstance(pair, ComparisonRecord):
            raise InputError("Only a comparison has tests.", "Simulate rw.compare(first, second).")
        shares = (
            (self._inside.records.p_values < 1 - self._inside.level).mean(axis=0).reshape(2, -1).T
        )
        rows = index_of((*pair.first.factors, "overall"))
        return pd.DataFrame(shares, rows, list(TESTS))

    def summary(self) -> Summary:
        """Report the bias and the coverage, block by block.

        Returns
        -------
        Summary
            Text that shows as tables in a notebook.

        Examples
        --------
        >>> solution = rw.efa(rw.datasets.physical8(), 2).rotate("varimax")
        >>> "50 samples" in rw.simulate(solution, n_reps=50).summary()
        True
        """
        own = self._inside
        n_kept = self.n_reps - self.n_failed
        groups = self.tidy().groupby("block", sort=False)
        table = pd.DataFrame(
            {
                "mean bias": groups["relative_bias"].mean(),
                "worst bias": groups["relative_bias"].agg(lambda bias: max(bias, key=abs)),
                "mean coverage": groups["coverage"].mean(),
                "least coverage": groups["coverage"].min(),
            }
        )
        parts: list[Part] = [
            f"{self.n_reps} samples of N = {self.n_obs} ({own.population}). "
            f"{self.n_failed} failed, and {self.n_heywood} had a zero uniqueness. "
            f"{own.assumptions}",
            (
                f"Relative bias of the standard errors, and coverage of the {own.kind} confidence "
                f"intervals at {own.level:g}",
                table.map(number),
            ),
            f"By chance alone, one relative bias varies by about {(2 * n_kept) ** -0.5:.3f} and "
            f"one coverage by {np.sqrt(own.level * (1 - own.level) / n_kept):.3f}.",
            *self._some_correlations(),
        ]
        if isinstance(own.blocks, ComparisonRecord):
            parts += [("How often each test rejected", self.rejections().map(number)), WALD_NOTE]
        return summary_of("Monte Carlo check", parts, self.warnings)

    def _some_correlations(self) -> list[Part]:
        """Simulated beside theoretical correlations, from the strongest to the weakest."""
        result, estimates = self._inside.blocks, self.estimates()
        varying = np.flatnonzero(self._select(self._varying()[None], ()).to_numpy()[0])
        if len(varying) < 2:
            return []
        kept = varying[:: -(-len(varying) // _MOST_CORRELATED)]
        cov_factor = np.hstack([result.cov_factor(name) for name in result.main_blocks])[:, kept]
        cov_factor = cov_factor / np.maximum(np.linalg.norm(cov_factor, axis=0), 1e-300)
        rows, columns = below = np.tril_indices(len(kept), -1)
        simulated = np.corrcoef(estimates.to_numpy()[:, kept], rowvar=False)[below]
        theoretical = (cov_factor.T @ cov_factor)[below]
        shown = np.argsort(-np.abs(theoretical), kind="stable")[:: max(len(rows) // 8, 1)][:8]
        names = [" ".join(map(str, entry)).strip() for entry in estimates.columns[kept]]
        table = pd.DataFrame(
            {"simulated": simulated[shown], "theoretical": theoretical[shown]},
            [f"{names[rows[k]]} with {names[columns[k]]}" for k in shown],
        )
        rms = np.sqrt(np.mean((simulated - theoretical) ** 2))
        caption = (
            f"Some correlations between estimates (over {len(rows):,} pairs the two differ by "
            f"{rms:.3f}, root mean square)"
        )
        return [(caption, table.map(number))]

    def _repr_html_(self) -> str:
        return self.summary().to_html()

    def __repr__(self) -> str:
        return f"<Simulation: {self.n_reps} samples of N = {self.n_obs}, {self.n_failed} failed>"
