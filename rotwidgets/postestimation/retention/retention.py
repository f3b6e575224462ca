"""The record behind a `Retention`: six criteria for the number of factors."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._errors import InferenceWarning, InputError, RotwidgetsWarning, quiet, restated
from ..._limits import MAX_FACTORS
from ...estimation.fit_statistics.chi_square import ResidualTest, upper_tail
from ...estimation.fit_statistics.indices import corrected_misfit
from ...estimation.fit_statistics.statistics import (
    goodness_of_fit,
    has_likelihood,
    information_criteria,
)
from ...estimation.fitted import Fitted
from ...models.definiteness import is_singular
from ...models.factor.model import degrees_of_freedom, most_factors
from ...rotation.main_factor import main_factors
from ...rotation.rotation import Rotation
from ..solution.search import Search
from ..solution.solution import SolutionRecord
from .eigenvalues import Spectrum

#: Unless the user sets a limit, models have up to so many factors, or a few more than parallel
#: analysis suggests.
_USUAL_LIMIT, _BEYOND_PARALLEL = 15, 5
#: A factor is well defined if at least this many variables have a main loading this large on it.
LEAST_MARKERS, LEAST_LOADING = 3, 0.4


class _Tested(NamedTuple):
    """A model's test of fit, fit indices and BIC."""

    chi_square: float
    df: float
    p_value: float
    rmsea: float
    cfi: float
    tli: float
    bic: float

    @classmethod
    def of(cls, values: dict[str, float], fitted: Fitted, implied: np.ndarray) -> "_Tested":
        """Without a likelihood, BIC comes from the chi-square, relative to the saturated model."""
        estimation, n_obs = fitted.estimation, fitted.moments.n_obs
        bic = values["chi_square"] * n_obs / (n_obs - 1) - values["df"] * np.log(n_obs)
        if has_likelihood(estimation):
            bic = information_criteria(estimation, implied, values["df"])["bic"]
        values = values | {"bic": bic}
        return cls(*(values.get(name, np.nan) for name in cls._fields))

    @classmethod
    def of_no_factor(cls, fitted: Fitted) -> "_Tested":
        spec = replace(fitted.spec, n_factors=0)
        test = ResidualTest.of(fitted.moments, spec, fitted.cases)
        statistic = test.chi_square(corrected_misfit(test, spec).noncentrality)
        values = {"chi_square": statistic, "df": test.df, "p_value": upper_tail(statistic, test.df)}
        return cls.of(values, fitted, np.eye(len(fitted.names)))


def _is_well_defined(spectrum: Spectrum, count: int) -> bool:
    """Whether each of `count` quartimin factors has enough marker variables."""
    try:
        fitted = spectrum.analysed.factors(count)
        search = Search(fitted, fitted.spread, fitted.variables, Rotation("quartimin"), 10, 0)
        with quiet():
            loadings = SolutionRecord.at(search).estimate("loadings")
    except InputError:
        return False
    mains = main_factors(loadings)[np.abs(loadings).max(axis=1) >= LEAST_LOADING]
    return np.bincount(mains, minlength=count).min() >= LEAST_MARKERS


def suggested_count(spectrum: Spectrum) -> int:
    """The number of factors to start from.

    Parallel analysis of components misses factors that correlate strongly, and the reduced form
    counts even those that are too small to matter. So a further factor of the reduced form counts
    only if all are then well defined.
    """
    least = spectrum.components.n_factors
    most = least if spectrum.reduced is None else spectrum.reduced.n_factors
    counts = range(min(most, len(spectrum.observed) // LEAST_MARKERS, MAX_FACTORS), least, -1)
    return next((count for count in counts if _is_well_defined(spectrum, count)), least)


class RetentionRecord:
    """Applies the criteria, with models of up to `most` factors.

    Attributes
    ----------
    tests
        The tests of 0, 1, ... factors, as far as they were needed and could be made.
    n_factors
        By criterion. None if it does not apply, or if its models ran out before it decided.
    improper
        The numbers of factors whose fit has a Heywood case, or did not converge.
    """

    def __init__(self, spectrum: Spectrum, most: int | None, alpha: float) -> None:
        self.spectrum, self.alpha, self.notes = spectrum, alpha, spectrum.notes
        self.partials = np.array(list(spectrum.average_partials()))
        self.suggested = suggested_count(spectrum)
        self.n_factors: dict[str, int | None] = {
            "parallel": spectrum.components.n_factors,
            "reduced": None if spectrum.reduced is None else spectrum.reduced.n_factors,
            "map": int(self.partials.argmin()),
            "ekc": spectrum.components.n_above(spectrum.kaiser_references),
        }
        p = len(spectrum.observed)
        testable = most_factors(p) - (degrees_of_freedom(p, most_factors(p)) == 0)
        most = max(_USUAL_LIMIT, self.suggested + _BEYOND_PARALLEL) if most is None else most
        self.tests: list[_Tested] = []
        self.improper: list[int] = []
        self.test_name = ""
        try:
            self._test_up_to(min(most, testable))
        except InputError as error:
            self.notes += self._cut_short(error)
        self.n_factors |= {"sequential": self._first_to_fit, "bic": self._lowest_bic}

    def _test_up_to(self, most: int) -> None:
        if most < 1:
            raise InputError("No factor model of fewer than four variables can be tested.")
        analysed = self.spectrum.analysed.for_many_fits()
        for count in range(1, most + 1):
            fitted = analysed.factors(count)
            values, self.test_name, *_ = goodness_of_fit(fitted.estimation, fitted.se)
            if count == 1:
                self.tests.append(_Tested.of_no_factor(fitted))
                exact = {"chi_square": 0.0, "df": 0.0}
                self._free_bic = _Tested.of(exact, fitted, fitted.estimate.matrix).bic
            self.tests.append(_Tested.of(values, fitted, fitted.estimate.implied))
            if fitted.estimate.bounded or not fitted.estimate.converged:
                self.improper.append(count)
            shown = max(one or 0 for one in self.n_factors.values())
            if self._first_to_fit is not None and max(self._lowest_bic or 0, shown) < count - 1:
                return

    def _cut_short(self, error: InputError) -> tuple[RotwidgetsWarning, ...]:
        if self._first_to_fit is not None:
            return ()
        before = "There are no sequential tests and no BIC."
        if self.tests:
            before = f"The sequential tests and BIC end before {len(self.tests)} factors."
        if is_singular(self.spectrum.moments.matrix):  # The cause has a warning of its own.
            return (InferenceWarning(f"{before} The matrix is singular."),)
        return (restated(error, InferenceWarning, before),)

    @property
    def _first_to_fit(self) -> int | None:
        return next((k for k, one in enumerate(self.tests) if one.p_value > self.alpha), None)

    @property
    def _lowest_bic(self) -> int | None:
        """The number of factors with the lowest BIC. None if an unfitted model could beat it."""
        if not self.tests:
            return None
        count, spectrum = int(np.argmin([one.bic for one in self.tests])), self.spectrum
        next_df = degrees_of_freedom(len(spectrum.observed), len(self.tests))
        least_possible = self._free_bic - max(next_df, 0) * np.log(spectrum.n_obs)
        is_open = count == len(self.tests) - 1 and self.tests[-1].bic > least_possible
        return None if is_open else count

    def table(self) -> pd.DataFrame:
        spectrum, p = self.spectrum, len(self.spectrum.observed)
        numbers, reduced = pd.RangeIndex(1, p + 1), spectrum.reduced
        columns = {
            "observed": pd.Series(spectrum.observed, numbers),
            "threshold": pd.Series(spectrum.components.threshold, numbers),
            "reduced": pd.Series(reduced and reduced.observed, numbers, float),
            "reduced_threshold": pd.Series(reduced and reduced.threshold, numbers, float),
            "ekc": pd.Series(spectrum.kaiser_references, numbers),
            "map": pd.Series(self.partials),
        }
        tests = pd.DataFrame(self.tests, columns=list(_Tested._fields), dtype=float)
        last = min(max(len(self.tests) - 1, *((n or 0) + 2 for n in self.n_factors.values())), p)
        return pd.DataFrame(columns | dict(tests), pd.RangeIndex(last + 1, name="n_factors"))
