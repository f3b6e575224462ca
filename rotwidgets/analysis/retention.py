"""The record behind a `Retention`: five criteria for the number of factors."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._errors import InferenceWarning, InputError, RotwidgetsWarning, restated
from ..models.definiteness import is_singular
from ..models.factor import degrees_of_freedom, most_factors
from .chi_square import chi_squares
from .eigenvalues import Spectrum
from .fitted import Fitted

#: Unless the user sets a limit, models have up to so many factors, or a few more than parallel
#: analysis suggests.
_USUAL_LIMIT, _BEYOND_PARALLEL = 15, 5


class _Tested(NamedTuple):
    """A model's test of fit, and its BIC less that of a free matrix."""

    chi_square: float
    df: int
    p_value: float
    bic: float

    @classmethod
    def of(cls, statistic: float, df: int, n_obs: int) -> "_Tested":
        from scipy.special import chdtrc

        deviance = statistic * n_obs / (n_obs - 1)
        return cls(statistic, df, chdtrc(df, statistic), deviance - df * np.log(n_obs))


class Evidence:
    """`fit(count)` fits so many factors.

    Attributes
    ----------
    tests
        Those of 0, 1, ... factors, as far as they were needed and could be made.
    n_factors
        By criterion. None if its models could not be tested, or ran out before it decided.
    improper
        The numbers of factors whose fit has a Heywood case, or did not converge.
    """

    def __init__(
        self, spectrum: Spectrum, fit: Callable[[int], Fitted], most: int | None, alpha: float
    ) -> None:
        self.spectrum, self.alpha, self.notes = spectrum, alpha, spectrum.notes
        self.partials = np.array(list(spectrum.average_partials()))
        self.n_factors: dict[str, int | None] = {
            "parallel": (n_parallel := spectrum.n_above(spectrum.threshold)),
            "map": int(self.partials.argmin()),
            "ekc": spectrum.n_above(spectrum.kaiser_references),
        }
        p = len(spectrum.observed)
        testable = most_factors(p) - (degrees_of_freedom(p, most_factors(p)) == 0)
        most = max(_USUAL_LIMIT, n_parallel + _BEYOND_PARALLEL) if most is None else most
        self.tests: list[_Tested] = []
        self.improper: list[int] = []
        self.estimator = self.test_name = ""
        try:
            self._test_up_to(fit, min(most, testable))
        except InputError as error:
            self.notes += self._cut_short(error)
        self.n_factors |= {"sequential": self._first_to_fit, "bic": self._lowest_bic}

    def _test_up_to(self, fit: Callable[[int], Fitted], most: int) -> None:
        if most < 1:
            raise InputError("No factor model of fewer than four variables can be tested.")
        for count in range(1, most + 1):
            fitted = fit(count)
            found, n_obs, p = (
                chi_squares(fitted.estimation),
                fitted.moments.n_obs,
                len(fitted.names),
            )
            if count == 1:
                self.estimator, self.test_name = fitted.model.description, found.description
                self.tests.append(_Tested.of(found.baseline, degrees_of_freedom(p, 0), n_obs))
            self.tests.append(_Tested.of(found.model, degrees_of_freedom(p, count), n_obs))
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
        told = restated(error, before=before)
        return (InferenceWarning(told.fact, told.cure, option=told.option),)

    @property
    def _first_to_fit(self) -> int | None:
        return next((k for k, one in enumerate(self.tests) if one.p_value > self.alpha), None)

    @property
    def _lowest_bic(self) -> int | None:
        """A lowest value at the last model counts only if no larger model could have a lower."""
        if not self.tests:
            return None
        count, spectrum = int(np.argmin([one.bic for one in self.tests])), self.spectrum
        next_df = degrees_of_freedom(len(spectrum.observed), len(self.tests))
        least_possible = -max(next_df, 0) * np.log(spectrum.data.n_obs)
        is_open = count == len(self.tests) - 1 and self.tests[-1].bic > least_possible
        return None if is_open else count

    def table(self) -> pd.DataFrame:
        spectrum, p = self.spectrum, len(self.spectrum.observed)
        numbers = pd.RangeIndex(1, p + 1)
        columns = {
            "observed": pd.Series(spectrum.observed, numbers),
            "threshold": pd.Series(spectrum.threshold, numbers),
            "ekc": pd.Series(spectrum.kaiser_references, numbers),
            "map": pd.Series(self.partials),
        }
        tests = pd.DataFrame(self.tests, columns=list(_Tested._fields), dtype=float)
        last = min(max(len(self.tests) - 1, *((n or 0) + 2 for n in self.n_factors.values())), p)
        return pd.DataFrame(columns | dict(tests), pd.RangeIndex(last + 1, name="n_factors"))
