"""`BlockSet`: a result's estimates, standard errors and covariances, each computed once."""

import copy
import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from ... import _checks, _limits
from ..._blas import one_thread
from ..._cures import propose, sentences
from ..._errors import InferenceWarning, InputError, RotwidgetsWarning
from ..._runtime import Memo, interruptible
from ..._typing import Array
from ...estimation.fitted import Fitted
from ...estimation.perturbation import Drawing
from ...estimation.refits import Draws
from ...estimation.se_methods import SEMethod
from ...inference import intervals
from ...inference.dual import Quantity, row_products
from ...inference.reach import Reach, defined
from ...inference.spread import Formula, Spread
from .blocks import Block, entry_index
from .draws import TOO_OFTEN
from .related import RELATED

#: The rows of `BlockSet.inference`.
INFERENCE = ("estimate", "se", "z", "p_value", "lower", "upper")
#: Fisher's z may stretch a Monte Carlo interval by at most this factor. Near 1 it is unbounded.
_MOST_STRETCH = 1.5
#: The draws contradict a standard error if a 95% limit is off by this share of the half-width.
_CONTRADICTION = 1 / 3
#: The allowance for Monte Carlo error: this share over the square root of the number of draws.
_BY_CHANCE = 4.0


class BlockSet(ABC):
    """The record behind every result. `fitted` is None for a bare matrix of loadings."""

    _is_rescaled = False
    #: The blocks that sampling error biases upward, whose Monte Carlo intervals allow for that.
    biased_blocks: tuple[str, ...] = ()

    def __init__(
        self, fitted: Fitted | None, spread: Spread, notes: tuple[RotwidgetsWarning, ...]
    ) -> None:
        self.fitted, self.spread, self.notes = fitted, spread, notes
        self._memory: dict[tuple[str, str], Any] = {}
        self._draws = Memo()

    @abstractmethod
    def define_blocks(self) -> dict[str, Block]: ...

    @abstractmethod
    def replica(self, fitted: Fitted, fresh_search: bool = False) -> Self:
        """This result for another sample: at the same optimum, or at that sample's best."""

    def drawn(self, drawing: Drawing) -> Draws:
        """Monte Carlo draws of all its arrays."""
        return self.require_fitted().drawn(drawing)

    @property
    def drawing(self) -> Drawing | None:
        """The Monte Carlo settings of its intervals and tests. None for standard intervals."""
        return None if self.fitted is None else self.fitted.drawing

    def with_drawing(self, drawing: Drawing | None) -> Self:
        """The same result with other Monte Carlo settings. Cached draws are shared."""
        if drawing == self.drawing or self.fitted is None:
            return self

        if drawing is None:
            return self.once("undrawn", "", lambda: self._copy_with(None))
        return self._copy_with(drawing)

    def _copy_with(self, drawing: Drawing | None) -> Self:
        other = copy.copy(self)
        other.take_drawing(drawing)
        return other

    def take_drawing(self, drawing: Drawing | None) -> None:
        """Set `drawing` in place, on the copy that `with_drawing` has made."""
        self.fitted = self.require_fitted().with_drawing(drawing)

    @property
    def is_drawn(self) -> bool:
        """Whether it has Monte Carlo intervals."""
        return self.drawing is not None and self.has_errors

    @property
    def draws(self) -> Draws:
        drawing = self.drawing
        assert drawing is not None
        return self._draws.get(drawing, lambda: self.drawn(drawing))

    def interval_warnings(self, often: float = TOO_OFTEN) -> tuple[RotwidgetsWarning, ...]:
        """Warnings from the draws, such as a factor that over the share `often` of them miss."""
        return self.draws.failures if self.is_drawn else ()

    @functools.cached_property
    def blocks(self) -> dict[str, Block]:
        blocks = self.define_blocks()
        if not self._is_rescaled:
            return blocks
        rescaled = ("loadings", "difference", "first.loadings", "second.loadings")
        return blocks | {name: self._rescaled(blocks[name]) for name in rescaled if name in blocks}

    def deviations(self, parts: Mapping[str, Quantity]) -> Quantity:
        """The standard deviations of the variables that have loadings."""
        return (row_products(parts["loadings"], parts["loadings"]) + parts["uniquenesses"]) ** 0.5

    def _rescaled(self, block: Block) -> Block:
        return replace(
            block,
            formula=lambda s: block.formula(s) / self.deviations(s)[..., None],
            negligible=block.negligible / self.deviations(self.spread.values)[:, None],
        )

    def in_standard_units(self) -> Self:
        """The same, with loadings and their differences in the variables' standard deviations.

        Margins and cutoffs are compared with these, so that no conclusion depends on the units.
        """
        if self.is_standardized:
            return self

        def rescaled() -> BlockSet:
            other = copy.copy(self)
            vars(other).update(_is_rescaled=True)
            return other

        return self.once("standard units", "", rescaled)

    @property
    def main_blocks(self) -> tuple[str, ...]:
        """What `acov()` covers when it is given no names."""
        return tuple(self.blocks)[:1]

    @property
    def tidy_blocks(self) -> tuple[str, ...]:
        return tuple(self.blocks)

    @property
    def simulated_blocks(self) -> tuple[str, ...]:
        """Those that a simulation covers. Its samples have no outside variables."""
        return tuple(name for name in self.tidy_blocks if not any(one in name for one in RELATED))

    def extender(self) -> Callable[[Spread], Spread]:
        """The function that adds this result's rotations to a covariance factor of the fit."""
        return lambda spread: spread

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the blocks: they hold closures, and are built again when needed."""
        return {name: one for name, one in vars(self).items() if name != "blocks"} | {"_memory": {}}

    def once(self, kind: str, name: str, compute: Callable[[], Any]) -> Any:
        if (kind, name) not in self._memory:
            with one_thread:
                self._memory[kind, name] = compute()
        return self._memory[kind, name]

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(map(str, self.notes)))

    @property
    def has_errors(self) -> bool:
        draws = self.spread.draws
        return bool(draws) and all(np.isfinite(draw[0]).all() for draw in draws.values())

    @property
    def df(self) -> float:
        """The degrees of freedom of its t tests and intervals. Infinite, for z."""
        return np.inf if self.fitted is None else self.fitted.df

    @property
    def se_method(self) -> SEMethod:
        """The method of its standard errors."""
        return self.require_fitted().se

    @property
    def is_standardized(self) -> bool:
        """Whether its loadings are in standard units. Those of a bare matrix are taken to be."""
        return self.fitted is None or bool(self.fitted.spec.standardize) or self._is_rescaled

    def require_fitted(self) -> Fitted:
        if self.fitted is None:
            raise InputError(
                "A bare matrix has no standard errors.",
                "Use rw.from_loadings(loadings, n_obs=...) or rw.efa(...), and rotate that fit.",
            )
        return self.fitted

    def require_draws(self) -> None:
        """Raise `InputError` if standard errors were not requested. They may still be NaN."""
        self.require_fitted()
        if not self.spread.draws:
            fact = "There are no standard errors, since " + propose(se="none") + "."
            raise InputError(fact, "Fit again without it.", option="se")

    def require_errors(self) -> None:
        self.require_draws()
        if not self.has_errors:
            reasons = [note for note in self.notes if isinstance(note, InferenceWarning)]
            cures = sentences(*(note.cure for note in reasons))
            raise InputError(" ".join(note.fact for note in reasons), cures)

    def chosen(self, names: Iterable[str]) -> tuple[str, ...]:
        """The blocks that a user has named, or else the main ones."""
        names = (names,) if isinstance(names, str) else tuple(names)
        for name in names:
            if not isinstance(name, str) or name not in self.blocks:
                raise InputError(
                    f"Unknown block {name!r}.{_checks.suggestion(name, self.blocks)}",
                    f"Choose from {_checks.listing(self.blocks, 99)}.",
                    option="blocks",
                )
        return tuple(dict.fromkeys(names)) or self.main_blocks

    def labelled(self, name: str, values: Array) -> Any:
        """Values in the shape of a block, as a frame or a series."""
        return self.blocks[name].labelled(values, name)

    def estimate(self, name: str) -> Array:
        return self.once("estimate", name, lambda: self.blocks[name].formula(self.spread.values))

    def error(self, name: str) -> Array:
        formula = self.blocks[name].formula
        return self.once("error", name, lambda: self.spread.standard_errors(formula))

    def cov_factor(self, name: str) -> Array:
        """A factor of a block's covariance, with shape (directions, entries column by column)."""
        self.require_draws()
        own = self.blocks[name]
        return self.once(
            "cov_factor", name, lambda: own.stacked(self.spread.cov_factor(own.formula))
        )

    def z(self, name: str) -> Array:
        """Each estimate over its standard error."""
        self.require_draws()
        own = self.blocks[name]
        z = intervals.z_scores(self.estimate(name), self.error(name), own.negligible)
        z[list(own.untested)] = np.nan
        return z

    def moves(self, name: str, formula: Formula | None = None) -> tuple[Array, Array | None]:
        """Each draw of a block minus its estimate, and the linear approximation of that, if any.

        A `formula` takes the place of the block's own.
        """
        formula, (refitted, linear, *_) = formula or self.blocks[name].formula, self.draws
        with one_thread, np.errstate(invalid="ignore", divide="ignore"):
            moves = defined(refitted.carry(formula) - formula(self.spread.values))
            return moves, None if linear is None else linear.carry(formula)

    def reach_of(self, errors: Array, moves: Array, linear: Array | None, share: float) -> Reach:
        """The `Reach` of any quantities with these standard errors and `moves`."""
        dfs = self.df, self.draws.df
        if self.fitted is not None and self.fitted.model.by_eigenvalue:
            # Sampling error separates a sample's eigenvalues, so its draws mix the variates too
            # seldom, and their bias is no guide to the estimate's.
            return Reach.of_draws(moves, linear, errors, 0.0, dfs).at_least(errors)
        return Reach.of_draws(moves, linear, errors, share, dfs)

    def reach(self, name: str) -> Reach:
        """The half-widths of a block's confidence intervals at every level, as a `Reach`."""
        own, errors = self.blocks[name], self.error(name)
        if not self.is_drawn:
            return Reach.standard(errors)

        def find() -> Reach:
            reach = self.reach_of(errors, *self.moves(name), own.bias_share)
            # Where a factor is mostly noise, its correlations stay near zero in the draws too.
            return reach.at_least(errors) if own.of_factor_correlations else reach

        return self.once("reach", name, find)

    def centre(self, name: str) -> Array:
        """The centre of a block's confidence intervals."""
        centre = self.estimate(name) - self.reach(name).shift
        return np.clip(centre, *self._bounds(name)) if self.is_drawn else centre

    def _bounds(self, name: str) -> tuple[float, float]:
        own = self.blocks[name]
        return (max(own.bounds[0], -1.0), 1.0) if own.correlation else own.bounds

    def _takes_fishers_scale(self, name: str) -> bool:
        """Not for factor correlations, which are biased to 0: it shortens the side away from 0."""
        own = self.blocks[name]
        return own.correlation and not (own.of_factor_correlations or own.repeats_loadings)

    def limits(self, name: str, critical: float) -> tuple[Array, Array]:
        """The confidence limits: the values at which the test statistics are ± `critical`."""
        centre, reach = self.centre(name), self.reach(name).at(critical)
        if not self.is_drawn:
            return intervals.limits(centre, reach, self.blocks[name].correlation)
        lower, upper = centre - reach, centre + reach
        if self._takes_fishers_scale(name):
            lower, upper = intervals.limits(np.clip(centre, -1 + 1e-12, 1 - 1e-12), reach, True)
            lower = np.maximum(lower, centre - _MOST_STRETCH * reach)
            upper = np.minimum(upper, centre + _MOST_STRETCH * reach)
        lower, upper = np.clip([lower, upper], *self._bounds(name))
        return lower, upper

    def interval(self, name: str, level: float) -> tuple[Array, Array]:
        return self.limits(name, intervals.critical_value(level, self.df))

    def statistic(self, name: str) -> Array:
        """The statistic of the test against zero that agrees with a block's intervals."""
        own = self.blocks[name]
        if not self.is_drawn or name in self.biased_blocks:
            return self.z(name)
        distances = self.centre(name)
        if self._takes_fishers_scale(name):
            sizes = np.minimum(np.abs(distances), 1 - 1e-12)
            sizes = np.maximum(np.arctanh(sizes) * (1 - sizes**2), sizes / _MOST_STRETCH)
            distances = np.copysign(sizes, distances)
        statistics = self.reach(name).statistic(distances, own.negligible)
        statistics[list(own.untested)] = np.nan
        return statistics

    def contradictions(self, name: str) -> np.ndarray:
        """1 where the draws show a standard error to be too small, -1 too large, and else 0."""
        estimate = self.estimate(name)
        if not self.is_drawn:
            return np.zeros(estimate.shape, int)
        drawn = np.array(self.interval(name, 0.95))
        standard = np.clip(self.with_drawing(None).interval(name, 0.95), *self._bounds(name))
        reach = intervals.critical_value(0.95, self.df) * self.error(name)
        # An entry that is fixed by definition still varies by rounding in each draw's rotation.
        sizes = np.abs(estimate).max(axis=-1, keepdims=True) if estimate.ndim > 1 else abs(estimate)
        share = max(_CONTRADICTION, _BY_CHANCE / max(self.draws.refitted.n_draws, 1) ** 0.5)
        slack = share * reach + 1e-5 * sizes + 1e3 * self.blocks[name].negligible
        beyond = np.array([standard[0] - drawn[0], drawn[1] - standard[1]])
        return np.where(beyond.max(axis=0) > slack, 1, -1 * (beyond.mean(axis=0) < -slack))

    def inference(self, name: str, level: float) -> Array:
        """A row for each of `INFERENCE`, with the entries column by column."""
        own, estimate = self.blocks[name], self.estimate(name)
        if not self.spread.draws:
            return own.stacked(np.stack([estimate, *[np.full(estimate.shape, np.nan)] * 5]))
        z = self.statistic(name)
        columns = [self.error(name), z, 2 * intervals.upper_tail(np.abs(z), self.df)]
        return own.stacked(np.stack([estimate, *columns, *self.interval(name, level)]))

    def entries(self, names: Iterable[str]) -> Iterator[tuple[Any, ...]]:
        """(block, row, column) for each entry of these blocks."""
        return ((name, *entry) for name in names for entry in self.blocks[name].entries())

    def table(self, names: tuple[str, ...], columns: dict[str, Array]) -> pd.DataFrame:
        """A tidy table of the free entries, from columns that cover all entries of these blocks."""
        free = np.concatenate([self.blocks[name].free_entries() for name in names])
        entries = [entry for entry, kept in zip(self.entries(names), free, strict=True) if kept]
        keys = {key: [e[k] for e in entries] for k, key in enumerate(("block", "row", "column"))}
        return pd.DataFrame(keys | {key: values[free] for key, values in columns.items()})

    def covariance(self, names: tuple[str, ...]) -> tuple[Array, pd.MultiIndex]:
        """The joint covariance of these blocks, and its index."""
        size = sum(self.blocks[name].size for name in names)
        cure = "Ask for fewer blocks, or use .se or .delta(...), which need no joint matrix."
        _limits.check_size("estimates in one joint matrix", size, _limits.MAX_JOINT, cure)
        cov_factor = np.hstack([self.cov_factor(name) for name in names])
        for_each = [
            np.broadcast_to(self.blocks[n].negligible, self.estimate(n).shape) for n in names
        ]
        negligible = np.concatenate([limits.ravel(order="F") for limits in for_each])
        cov_factor[:, np.einsum("ij,ij->j", cov_factor, cov_factor) <= negligible**2] = 0.0
        return interruptible(size, np.matmul, cov_factor.T, cov_factor), entry_index(
            self.entries(names)
        )

    def pseudo_values(self, blocks: Iterable[str]) -> pd.DataFrame:
        """Each case's influence on these blocks."""
        fitted = self.fitted
        index = fitted.cases.index if fitted and fitted.cases else None
        if fitted is None or index is None or not fitted.se.has_pseudo_values:
            fact = "Pseudo-values belong to robust (infinitesimal jackknife) standard errors."
            raise InputError(fact, "Fit raw data with " + propose(se="robust") + ".", option="se")
        self.require_errors()
        names, extend = self.chosen(blocks), self.extender()
        own = [self.blocks[name] for name in names]
        size = sum(block.size for block in own)
        _limits.check_memory("These pseudo-values", size * len(index), "Ask for fewer blocks.")
        values, done = np.empty((len(index), size)), 0
        for draws in fitted.pseudo_values():
            spread = extend(Spread(fitted.spread.values, draws))
            rows = np.hstack([block.stacked(spread.carry(block.formula)) for block in own])
            values[done : done + len(rows)], done = rows, done + len(rows)
        return pd.DataFrame(values, index.copy(), entry_index(self.entries(names)), copy=False)
