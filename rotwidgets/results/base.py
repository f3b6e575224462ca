"""What every result does with its blocks: standard errors, tables, the delta method."""

from collections.abc import Callable, Collection, Iterable
from typing import Any, ClassVar, NoReturn, Self, TypeVar

import numpy as np
import pandas as pd

from .. import _checks
from .._blas import one_thread
from .._errors import announce
from .._inside import Public, inside
from .._typing import Seed
from ..estimation.perturbation import Drawing
from ..postestimation.intervals.delta import delta_table
from ..postestimation.intervals.simultaneous import joint_interval
from ..postestimation.solution.block_set import INFERENCE, BlockSet
from ..postestimation.solution.blocks import BlockAccess
from ..postestimation.solution.draws import MOSTLY

INTERVALS = ("standard", "monte-carlo")
Blocks = TypeVar("Blocks", bound=BlockSet)


def block(name: str, doc: str) -> Any:
    """The property that gives a block of estimates."""
    return property(lambda result: _block(inside(result), name), doc=doc)


def _block(own: BlockSet, name: str) -> Any:
    if name not in own.blocks:
        raise AttributeError(f"This result has no {name}. It has {', '.join(own.blocks)}.")
    return own.labelled(name, own.estimate(name))


def chosen_drawing(
    own: BlockSet, interval: str | None, n_draws: int | None, rng: Seed
) -> Drawing | None:
    """The Monte Carlo settings that the user asked for. Any left out are those of `own`."""
    if interval is not None:
        interval = _checks.choice("interval", interval, INTERVALS)
    if interval == "monte-carlo":
        own.require_errors()
    n_variables = len(own.fitted.names) if own.fitted else 1
    drawing = (own.drawing or Drawing.usual(n_variables)).changed(n_draws, rng, n_variables)
    is_standard = own.drawing is None if interval is None else interval == "standard"
    return None if is_standard else drawing


class Result(Public[Blocks]):
    """The base of `Fit`, `Solution` and `Comparison`. Immutable, and lazy block by block."""

    #: Attribute names that users may try here but that belong to another result.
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
        """The names of this result's blocks of estimates, such as `"loadings"` and `"phi"`.

        Each is an attribute that gives a fresh, labelled copy, and a name that `tidy`, `acov` and
        `se` take.
        """
        return tuple(self._inside.blocks)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The text of every warning about this result and those that it came from."""
        return self._inside.warnings

    @property
    def has_errors(self) -> bool:
        """Whether standard errors were computed and exist. If none exist, `warnings` says why."""
        return self._inside.has_errors

    @property
    def se(self) -> Any:
        """The standard errors of each block, in its shape, as in `solution.se.loadings`."""
        own = self._inside
        own.require_draws()
        return BlockAccess(own.blocks, lambda name: own.labelled(name, own.error(name)))

    @property
    def contradictions(self) -> Any:
        """For each block, where the Monte Carlo draws contradict a standard error.

        An entry is 1 if the standard error is too small, -1 if it is too large, and otherwise 0.
        Tables mark these with a dagger. It is read like `se`.
        """
        own = self._inside
        own.require_draws()
        return BlockAccess(own.blocks, lambda name: own.labelled(name, own.contradictions(name)))

    @property
    def interval_warnings(self) -> tuple[str, ...]:
        """The text of each warning that the Monte Carlo draws give. Reading it makes the draws."""
        return tuple(map(str, self._inside.interval_warnings()))

    def with_intervals(
        self, interval: str | None = None, *, n_draws: int | None = None, rng: Seed = None
    ) -> Self:
        """Give the same result with another kind of confidence interval, or with other draws.

        Its tests, tables and charts follow, and so does every result that is made from it. What
        you leave out stays as it is.

        Parameters
        ----------
        interval : str, optional
            - `"monte-carlo"`: from random draws of the matrix, each refitted and rotated. This
              allows for weak factors, Heywood cases, bias, and other optima of the rotation. It is
              the default.
            - `"standard"`: from the standard errors alone, by Fisher's z for correlations and
              otherwise symmetric. It is the default under `se="information"` and `"observed"`.
        n_draws : int, optional
            The number of draws. By default 500, and fewer past 40 variables. A bootstrap has its
            own samples instead.
        rng : int, optional
            Their random seed, by default 0.

        Returns
        -------
        A result of the same class
            Its estimates and standard errors are the same.

        Examples
        --------
        >>> solution = rw.efa(rw.datasets.physical8(), 2).rotate("quartimin")
        >>> table = solution.with_intervals("standard").tidy(blocks=["loadings"])
        >>> bool((table["z"] == table["estimate"] / table["se"]).all())
        True
        """
        return self._drawn_by(chosen_drawing(self._inside, interval, n_draws, rng))

    def _drawn_by(self, drawing: Drawing | None) -> Self:
        other = object.__new__(type(self))
        vars(other).update(vars(self), _inside=self._inside.with_drawing(drawing))
        return other

    @one_thread
    def tidy(
        self,
        level: float = 0.95,
        *,
        blocks: Iterable[str] | None = None,
        interval: str | None = None,
        simultaneous: bool = False,
        n_draws: int | None = None,
        rng: Seed = None,
    ) -> pd.DataFrame:
        """List the estimates with their standard errors, tests and confidence intervals.

        Parameters
        ----------
        level : float
            The confidence level.
        blocks : list of str, optional
            The blocks to list, such as `["loadings", "phi"]`.
        interval, n_draws, rng : optional
            As for `with_intervals`, but for this table alone.
        simultaneous : bool
            True widens the confidence intervals so that all those of a block hold together, at
            `level`. It changes only `lower` and `upper`.

        Returns
        -------
        DataFrame
            A row for each estimate, named by the columns `block`, `row` and `column` (which is `""`
            for a vector). Then come `estimate`, `se`, the test against zero as `z` and `p_value`,
            and the confidence limits `lower` and `upper`.

        Notes
        -----
        Entries that are fixed by definition, like the diagonal of `phi`, are left out. A factor
        correlation is listed under both orders of its factors. `z` and `p_value` are NaN where a
        test against zero is not valid, as for a Heywood case, a redundancy index or a canonical
        correlation. With `se="none"` all but the estimates are NaN.

        `se` is always that of the attribute `se`. `z` and `p_value` agree with the confidence
        limits, so by default `z` is the estimate over `se` only where the draws bear that out. It
        warns of a factor that most of the draws do not give again.

        Examples
        --------
        >>> solution = rw.efa(rw.datasets.physical8(), 2).rotate("quartimin")
        >>> solution.tidy(blocks=["phi"]).round(2).iloc[:1, :5]
          block row column  estimate    se
        0   phi  F2     F1      0.46  0.05
        >>> solution.tidy().round(2).iloc[:1, -2:]
           lower  upper
        0   0.83   0.91
        >>> solution.tidy(simultaneous=True).round(2).iloc[:1, -2:]
           lower  upper
        0   0.81   0.93
        """
        own, level = self._inside, _checks.level(level)
        own = own.with_drawing(chosen_drawing(own, interval, n_draws, rng))
        names = own.tidy_blocks if blocks is None else own.chosen(blocks)
        together = _checks.flag("simultaneous", simultaneous) and bool(own.spread.draws)
        rows = {name: own.inference(name, level) for name in names}
        for name in names if together else ():
            limits = np.stack(joint_interval(own, name, level))
            rows[name][-2:] = own.blocks[name].stacked(limits)
        values = np.hstack(list(rows.values()))
        announce(own.interval_warnings(MOSTLY))
        return own.table(names, dict(zip(INFERENCE, values, strict=True)))

    @one_thread
    def acov(self, *blocks: str) -> pd.DataFrame:
        """Give the asymptotic (sampling) covariance matrix of the estimates.

        Parameters
        ----------
        *blocks : str
            The blocks to cover, such as `"loadings", "phi"`. By default a solution's loadings,
            those of both sides of a comparison, and otherwise the first of `blocks`.

        Returns
        -------
        DataFrame
            A row and a column for each estimate, labelled by (block, row, column). Each block is
            stacked column by column. The diagonal holds the squared standard errors.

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
        """Give the asymptotic correlations between the estimates (Ogasawara, 2000, equation 8).

        Parameters
        ----------
        *blocks : str
            The blocks to cover, as for `acov`.

        Returns
        -------
        DataFrame
            Laid out as `acov` is. An entry that does not vary, like the diagonal of `phi`, is
            uncorrelated with all others.

        References
        ----------
        Ogasawara, H. (2000). Asymptotic correlations between rotated solutions in factor analysis.
        *Behaviormetrika, 27*.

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
        """Give the standard error of any smooth function of the estimates, by the delta method.

        Parameters
        ----------
        function : function
            It is given an object with this result's blocks as attributes, and returns a number, an
            array, a series, a data frame or a dict of numbers.
        level : float
            The confidence level.

        Returns
        -------
        DataFrame
            A row for each number (a matrix's column by column), with the columns `estimate`, `se`,
            `z`, `p_value`, `lower` and `upper`, as in `tidy`.

        Examples
        --------
        >>> solution = rw.efa(rw.datasets.physical8(), 2).rotate("varimax")
        >>> difference = solution.delta(lambda s: s.variance["F1"] - s.variance["F2"])
        >>> difference[["estimate", "se"]].round(1)
               estimate   se
        value       0.7  0.1
        """
        own = self._inside
        own.require_errors()
        return delta_table(function, own, _checks.level(level))

    @one_thread
    def pseudo_values(self, *blocks: str) -> pd.DataFrame:
        """Give each case's influence on the estimates.

        It needs raw data and robust (infinitesimal jackknife) standard errors. For groups, ask each
        group's own solution.

        Parameters
        ----------
        *blocks : str
            The blocks to cover, as for `acov`.

        Returns
        -------
        DataFrame
            A row for each case, and a column for each estimate, labelled as in `acov`.

        Notes
        -----
        Leaving a case out changes an estimate by about minus its pseudo-value over N − 1. The
        standard deviation of the pseudo-values over √N is the standard error (Gu et al., 2024,
        equation 26). It falls short of that where ordinal items have an empty cell that was given
        half a case. With case weights they are weighted, and with clusters only their sums are
        independent.

        References
        ----------
        Gu, F., Jarukasemthawee, S., Pisitsungkagarn, K., & van Dam, Y. K. (2024). Infinitesimal
        jackknife estimates of standard errors for rotated estimates of redundancy analysis:
        Applications to two real examples. *Psychometrika*. https://doi.org/10.1017/psy.2024.8

        Examples
        --------
        >>> tests = rw.datasets.holzinger_swineford().iloc[:, 7:16]
        >>> influence = rw.efa(tests, 2).rotate("varimax").pseudo_values()
        >>> influence.shape
        (301, 18)
        """
        return self._inside.pseudo_values(blocks)
