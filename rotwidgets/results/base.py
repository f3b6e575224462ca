"""What every result does with its blocks: errors, tidy tables, joint matrices, the delta method."""

from collections.abc import Callable, Collection, Iterable
from typing import Any, ClassVar, NoReturn, TypeVar

import numpy as np
import pandas as pd

from .. import _checks
from .._errors import announce
from .._inside import Public, inside
from .._runtime import one_thread
from .._typing import Seed
from ..analysis.block_set import INFERENCE, BlockSet
from ..analysis.blocks import BlockAccess
from ..analysis.delta import delta_table
from ..analysis.draws import Drawing, check_level
from ..analysis.simultaneous import joint_interval
from ..inference.spread import Spread

INTERVALS = ("standard", "monte-carlo")
Blocks = TypeVar("Blocks", bound=BlockSet)


def block(name: str, doc: str) -> Any:
    """The property that gives a block of estimates."""
    return property(lambda result: _block(inside(result), name), doc=doc)


def _block(own: BlockSet, name: str) -> Any:
    if name not in own.blocks:
        raise AttributeError(f"This result has no {name}. It has {', '.join(own.blocks)}.")
    return own.labelled(name, own.estimate(name))


def monte_carlo(
    own: BlockSet, interval: str, level: float, n_draws: int, rng: Seed
) -> Spread | None:
    """The draws, if `interval` asks for them. It issues their warnings."""
    drawing = Drawing.checked(n_draws, rng)
    if _checks.choice("interval", interval, INTERVALS) != "monte-carlo":
        return None
    draws, notes = own.drawn(drawing)
    check_level(level, draws.n_draws, own.require_fitted())
    announce(notes)
    return draws


class Result(Public[Blocks]):
    """The base of `Fit`, `Solution` and `Comparison`. Immutable, and lazy block by block."""

    #: Names that users look for here but that belong to another result, and the way to that.
    _ELSEWHERE: ClassVar[Collection[str]] = ()
    _WAY_THERE: ClassVar[str] = ""

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("Results cannot be changed. Fit, rotate or arrange again instead.")

    def __getattr__(self, name: str) -> Any:
        if name in self._ELSEWHERE:
            kind = type(self).__name__
            raise AttributeError(f"A {kind} has no {name}. Use {self._WAY_THERE}.{name}.")
        # A model's own blocks need no property.
        if not name.startswith("_") and name in self._inside.blocks:
            return _block(self._inside, name)
        return object.__getattribute__(self, name)

    def _repr_html_(self) -> str:
        return self.summary().to_html()

    @property
    def blocks(self) -> tuple[str, ...]:
        """The names of the blocks of estimates."""
        return tuple(self._inside.blocks)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Every warning about this result and those it came from, in the words that were issued."""
        return self._inside.warnings

    @property
    def has_errors(self) -> bool:
        """Whether standard errors were computed and exist. If none exist, `warnings` says why."""
        return self._inside.has_errors

    @property
    def se(self) -> Any:
        """Standard errors: ``result.se.<block>`` has the shape of ``result.<block>``."""
        own = self._inside
        own.require_draws()
        return BlockAccess(own.blocks, lambda name: own.labelled(name, own.error(name)))

    @one_thread
    def tidy(
        self,
        level: float = 0.95,
        *,
        blocks: Iterable[str] | None = None,
        interval: str = "standard",
        simultaneous: bool = False,
        n_draws: int = 1000,
        rng: Seed = 0,
    ) -> pd.DataFrame:
        """One row for each estimate: block, row, column, estimate, se, z, p_value, lower, upper.

        A vector's `column` is "". Entries that are fixed by definition, like the diagonal of
        `phi`, are left out. `z` and `p_value` are NaN where a test against zero is not valid: for
        a uniqueness at its bound, for redundancy indices and for canonical correlations. Under
        se="none" all but the estimates are NaN.

        Parameters
        ----------
        level, blocks
            The confidence level, and the names of the blocks to list.
        interval
            "standard" confidence intervals come from the standard errors: by Fisher's z for
            correlations, and otherwise symmetric and never clipped. A bootstrap's are percentiles.
            "monte-carlo" ones come from draws of the unrotated solution, each rotated exactly and
            with a fresh search for its best optimum (unless this solution is a lesser one, or had
            one start). They change only `lower` and `upper`. Those of factor correlations span the
            standard interval too, and what no rotation changes keeps that.
        simultaneous
            Whether all the intervals of a block hold together, at `level`. They are widened by the
            distribution of the block's largest |z|. Only `lower` and `upper` change.
        n_draws, rng
            The number of Monte Carlo draws, and their seed. A bootstrap uses its own samples.

        Examples
        --------
        >>> solution = rw.efa(rw.datasets.physical8(), 2).rotate("quartimin")
        >>> solution.tidy(blocks=["phi"]).round(2).iloc[:1, :5]
          block row column  estimate    se
        0   phi  F2     F1      0.46  0.05
        >>> solution.tidy(interval="monte-carlo").round(2).iloc[:1, -2:]
           lower  upper
        0   0.83    0.9
        >>> solution.tidy(simultaneous=True).round(2).iloc[:1, -2:]
           lower  upper
        0   0.81   0.92
        """
        own, level = self._inside, _checks.level(level)
        names = own.tidy_blocks if blocks is None else own.chosen(blocks)
        together = _checks.flag("simultaneous", simultaneous) and bool(own.spread.draws)
        draws = monte_carlo(own, interval, level, n_draws, rng)
        rows = {name: own.inference(name, level, draws) for name in names}
        for name in names if together else ():
            limits = np.stack(joint_interval(own, name, level, draws))
            rows[name][-2:] = own.blocks[name].stacked(limits)
        values = np.hstack(list(rows.values()))
        return own.table(names, dict(zip(INFERENCE, values, strict=True)))

    @one_thread
    def acov(self, *blocks: str) -> pd.DataFrame:
        """The joint covariance matrix of these blocks; of the loadings if none is named.

        Each block is stacked column by column, and indexed by (block, row, column).

        Examples
        --------
        >>> solution = rw.efa(rw.datasets.physical8(), 2).rotate("quartimin")
        >>> solution.acov("loadings", "phi").shape
        (20, 20)
        """
        covariance, index = self._inside.covariance(self._inside.chosen(blocks))
        return pd.DataFrame(covariance, index, index, copy=False)

    @one_thread
    def acor(self, *blocks: str) -> pd.DataFrame:
        """The joint correlation matrix, laid out as `acov` is: Ogasawara (2000), equation (8).

        An entry that does not vary, like the diagonal of `phi`, is uncorrelated with all others.

        Examples
        --------
        >>> solution = rw.efa(rw.datasets.physical8(), 2).rotate("varimax")
        >>> solution.acor("loadings").shape
        (16, 16)
        """
        covariance, index = self._inside.covariance(self._inside.chosen(blocks))
        errors = np.sqrt(covariance.diagonal())
        scales = 1 / np.where(errors == 0, np.inf, errors)
        covariance *= scales
        covariance *= scales[:, None]
        np.fill_diagonal(covariance, 1.0 + 0.0 * errors)
        return pd.DataFrame(np.clip(covariance, -1, 1, out=covariance), index, index, copy=False)

    @one_thread
    def delta(self, function: Callable[[Any], Any], *, level: float = 0.95) -> pd.DataFrame:
        """The estimate, error, test and interval of any smooth function of the blocks.

        Parameters
        ----------
        function
            It is given an object with this result's blocks as attributes, and returns a number,
            an array, a series, a frame or a dict of numbers.

        Returns
        -------
        DataFrame
            A row for each number (a matrix's column by column), with columns estimate, se, z,
            p_value, lower and upper.

        Examples
        --------
        >>> solution = rw.efa(rw.datasets.physical8(), 2).rotate("varimax")
        >>> gap = solution.delta(lambda s: s.variance["F1"] - s.variance["F2"])
        >>> gap[["estimate", "se"]].round(1)
               estimate   se
        value       0.7  0.1
        """
        own = self._inside
        own.require_errors()
        return delta_table(function, own.blocks, own.spread, _checks.level(level), own.df)

    @one_thread
    def pseudo_values(self, *blocks: str) -> pd.DataFrame:
        """Each case's influence on these blocks, for a fit with se="ij": a row for each case.

        Leaving a case out changes an estimate by about minus its pseudo-value over N - 1. Their
        standard deviation over sqrt(N) is the standard error (Gu et al., 2024, equation (26)).
        It falls short of that where ordinal items have an empty cell that was given half a case.
        With case weights they are weighted, and with clusters only their sums are independent.

        Examples
        --------
        >>> tests = rw.datasets.holzinger_swineford().iloc[:, 7:16]
        >>> influence = rw.efa(tests, 2, se="ij").rotate("varimax").pseudo_values()
        >>> influence.shape
        (301, 18)
        """
        return self._inside.pseudo_values(blocks)
