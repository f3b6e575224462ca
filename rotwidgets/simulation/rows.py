"""Samples from the user's own rows, which need no model to be true."""

from dataclasses import dataclass, replace

import numpy as np

from .._errors import InputError
from ..data.cases import Cases
from ..estimation.fitted import Fitted


@dataclass(frozen=True)
class RowPopulation:
    """The rows that were analysed, as a population to draw from with replacement."""

    cases: Cases

    assumption = (
        "Your cases stand for the population, and your result for its true values. No model and "
        "no distribution is assumed, so this shows what misfit and non-normal data do."
    )

    @classmethod
    def of(cls, fitted: Fitted) -> "RowPopulation":
        if fitted.cases is None:
            raise InputError(
                'source="rows" needs the raw data, a row for each case, and the fit has none.',
                'Fit the rows, or use source="model".',
                option="source",
            )
        values, mean, n_rows = fitted.cases.values, fitted.moments.mean, fitted.cases.n_rows
        if fitted.spec.standardize is not True:
            # A population's covariances have the divisor N, and should be those that were fitted.
            values = mean + (values - mean) * np.sqrt(n_rows / (n_rows - 1))
        return cls(replace(fitted.cases, values=values, index=None))

    @property
    def description(self) -> str:
        design, drawn = self.cases.design, f"{self.cases.n_rows:,} rows"
        if design is not None and design.clusters is not None:
            drawn = f"{design.n_units:,} clusters"
        within = " within strata" if design is not None and len(design.sizes) > 1 else ""
        weighted = "" if self.cases.weights is None else " and with their weights"
        return f"drawn from your {drawn}, with replacement{within}{weighted}"

    def cases_of(self, rng: np.random.Generator, n_obs: int) -> Cases:
        return self.cases.another(rng, n_obs)
