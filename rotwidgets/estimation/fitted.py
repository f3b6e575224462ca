"""An analysis carried out on one sample, before any rotation."""

import copy
import functools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._blas import one_thread
from .._checks import listing
from .._cures import FEWER, FEWER_FACTORS, propose
from .._errors import (
    ConvergenceWarning,
    HeywoodWarning,
    InferenceWarning,
    InputError,
    RotwidgetsWarning,
)
from .._runtime import Memo
from .._typing import Array, Labels
from ..data.cases import Cases
from ..data.sampling import DESIGN, Sampled
from ..inference.linearization import Unidentified
from ..inference.spread import Arrays, Spread
from ..models.base import Estimate, Model
from ..models.factor.model import BOUND
from ..moments.base import Moments, has_lost_a_variable
from .design_effect import design_statistics
from .estimation import Estimation, analysed_matrix, sample_moments, weights_for
from .extension import Extension, Sums
from .fit_statistics.statistics import Statistics, fit_statistics
from .outside import outside_extension
from .perturbation import Drawing, Perturbation
from .refits import Draws, refitted
from .se_methods import SE_METHODS, Outcome
from .shares import share_statistics
from .specification import Specification, keywords_of, model_of, without_callback

#: Up to this ratio of standard deviations, least squares keeps three digits of a standard error.
_UNEVEN = 1000


class Fitted:
    """A fitted model: its estimates and their sampling variability.

    Attributes
    ----------
    spec
        The specification, with all defaults filled in.
    names, variables, responses
        All variables, those with loadings, and those with cross-loadings.
    cases
        None if the data were a matrix.
    sample, sampling
        The user's data, and their design. None for published loadings, and for simulated cases.
    terms
        The predictors and covariates as they were named, for a model of two sets.
    outside
        The outside variables, if there are any.
    notes
        All warnings: the `data_notes` on the rows and the matrix, and then the fit's own.
    drawing
        Monte Carlo settings for all its confidence intervals and tests. None for standard ones.
    """

    #: What its spread has beyond the model's parts, and the extension by its outside variables.
    extension: Extension | None = None
    with_outside: Extension | None = None
    #: The groups or occasions, if it stands for their joint model, and the index of the one that
    #: sets their scale, if one does.
    groups: Labels = ()
    reference: int | None = None

    def __init__(
        self,
        spec: Specification,
        cases: Cases | None,
        moments: Moments,
        *,
        model: Model | None = None,
        start: Estimate | None = None,
        sampled: Sampled | None = None,
        data_notes: tuple[RotwidgetsWarning, ...] = (),
        with_se: bool = True,
    ) -> None:
        self.spec, self.model = without_callback(spec), model or model_of(spec)
        self.cases, self.moments, self.names = cases, moments, spec.variables
        self.sample = sampled.sample if sampled else None
        self.sampling = sampled.sampling if sampled else None
        self.terms = sampled.terms if sampled else None
        self.variables, self.responses = spec.columns, spec.responses
        self.se = SE_METHODS[str(spec.se)]
        self.model.check(moments.matrix, self.names)
        matrix, weights = analysed_matrix(spec, moments.matrix), weights_for(self.model, moments)
        self.estimate = self.model.estimate(matrix, start, weights)
        self.model.check_estimate(self.estimate, self.names)
        self.estimation = Estimation(self.spec, self.model, cases, moments, self.estimate)
        alone: Outcome = Spread(self.estimate.parts, {}), []
        self.spread, failures = self._spread(spec) if with_se else alone
        self.outside = sampled.outside if sampled and with_se else None
        if sampled and self.outside:
            is_normal, data_notes = self.se.needs_normal_data, (*data_notes, *self.outside.notes)
            extension = outside_extension(self.estimation, sampled, is_normal)
            self.extension = self.with_outside = extension
            self.spread = self._spread_with(extension)
        self.data_notes = (*data_notes, *moments.notes)
        self.notes = (*self.data_notes, *self._warnings(), *failures)
        self.default_drawing = None if self.se.needs_exact_model else self.usual_drawing
        self.drawing = self.default_drawing
        self._refits, self.tests = Memo(), Memo()

    def _spread(self, spec: Specification) -> Outcome:
        n_obs, n_factors = self.moments.n_obs, self.model.n_factors
        if self.se.description and n_obs == n_factors + 1 <= len(self.variables):
            reason = f"so many components reproduce any {n_obs} cases perfectly."
            cure = "Use fewer components." if n_factors > 1 else "Use more cases."
        else:
            try:
                return self.se.spread(replace(self.estimation, spec=spec))
            except Unidentified:
                reason = (
                    "these data do not identify the model: other loadings fit as well. That "
                    "happens when a factor rests on fewer than three variables."
                )
                cure = self._simpler()
        fact = f"There are no standard errors (they are NaN), because {reason}"
        return Spread.undefined(self.estimate.parts), [InferenceWarning(fact, cure)]

    def _simpler(self) -> str:
        if self.model.is_confirmatory:
            return "Give each factor three items or more that belong together."
        if self.model.n_factors > 1:
            return "Use " + FEWER_FACTORS + "."
        return (
            "Add variables that measure the factor, or use " + propose("rw.pca", model="pca") + "."
        )

    def _ratio_of_scales(self) -> float:
        """Largest over smallest standard deviation, for a factor model that depends on scale."""
        if self.model.is_likelihood or not self.model.has_common_factors:
            return 1.0
        variances = self.estimate.matrix.diagonal()
        return float(np.sqrt(variances.max() / variances.min()))

    def _warnings(self) -> Iterator[RotwidgetsWarning]:
        if not self.estimate.converged:
            yield ConvergenceWarning(
                "The fit did not converge, so its estimates and standard errors may be off.",
                self._simpler()
                if self.spec.standardize
                else ("Use " + propose(standardize=True) + "."),
            )
        elif self.spread.draws and (ratio := self._ratio_of_scales()) > _UNEVEN:
            yield InferenceWarning(
                f"One variable's standard deviation is {ratio:,.0f} times another's. Least squares "
                "then fits only the large variables, and rounding can spoil the standard errors.",
                "Use " + propose(standardize=True) + ".",
            )
        if bounded := self.estimate.bounded:
            yield HeywoodWarning(
                f"The uniqueness of {listing(self.names[i] for i in bounded)} fell to zero (a "
                f"Heywood case) and is held at the bound of {BOUND:g} times the variance. It "
                "has no test of its own, and all standard errors are conditional on the bound: "
                "those of its own loadings may be far too small. Monte Carlo confidence "
                "intervals allow for that.",
                propose(None, "Too many factors", n_factors=FEWER)
                + ", too few cases and variables that repeat others are the usual causes.",
            )

    @functools.cached_property
    def statistics(self) -> Statistics:
        if self.sample is None:
            return Statistics({"n_obs": self.moments.n_obs})
        with one_thread:
            found = fit_statistics(self.estimation, self.se)
            shares = share_statistics(self.estimation) if self.responses else {}
        return found._replace(values=found.values | shares | self.about_design)

    @property
    def settings(self) -> dict[str, Any]:
        """The keywords that repeat the fit on `sample`, which has no columns of the design."""
        left_out = ("columns", "n_jobs", "progress", *DESIGN)
        settings = {
            name: value
            for name, value in keywords_of(self.spec).items()
            if name not in left_out and value is not None
        }
        if self.outside and self.cases:
            settings["outside"] = self.outside.source
        return settings | (self.sampling.settings if self.sampling else {})

    @property
    def df(self) -> float:
        """The degrees of freedom of t: infinite, unless the cases have a design."""
        return np.inf if self.cases is None else self.cases.df

    @functools.cached_property
    def about_design(self) -> dict[str, float]:
        with one_thread:
            return design_statistics(self.estimation)

    @property
    def residuals(self) -> Array:
        """The residual matrix."""
        if self.sample is None:
            raise InputError("Published loadings have no residuals.", "Fit the matrix with rw.efa.")
        return self.model.residuals(self.estimate)

    def without_data(self) -> "Fitted":
        """A copy without the sample, for a matrix that was rebuilt from published loadings."""
        other = copy.copy(self)
        other.sample = None
        other.drawing = other.default_drawing = self.usual_drawing
        return other

    @property
    def usual_drawing(self) -> Drawing:
        return Drawing.usual(len(self.names))

    def with_drawing(self, drawing: Drawing | None) -> "Fitted":
        other = copy.copy(self)
        other.drawing = drawing
        return other

    def perturbation(self, drawing: Drawing) -> Perturbation:
        """The random changes of the matrix, under the same assumptions as the standard errors."""
        return Perturbation.of(self.estimation, drawing, self.se.needs_normal_data, 0, self.wider)

    @property
    def wider(self) -> Array | None:
        """The matrix of its variables and the outside ones, if there are any."""
        return None if self.with_outside is None else self.with_outside.moments.matrix

    def require_one_sample(self, what: str) -> None:
        """Raise `InputError` if this stands for a joint model, which has no `what`."""
        if self.groups:
            fact = f"This result pools several groups, so it has no {what}."
            raise InputError(fact, "Ask the groups, their GroupSolution, or one group's fit.")

    def drawn(self, drawing: Drawing) -> Draws:
        """The Monte Carlo draws that all its results share. A bootstrap uses its replicates."""
        if self.spread.replicates is not None:
            return Draws(self.spread, None, self.spec.n_boot)
        draws = self._refits.get(drawing, lambda: refitted(self.perturbation(drawing)))
        if self.extension is None:
            return draws
        changes = self.extension.changes(self.perturbation(drawing))
        return draws.with_linear_parts(self.extension.values, changes)

    def drawn_matrices(self, drawing: Drawing) -> Iterator[Array]:
        """Stacks of draws of the covariances, for estimates that need no refit.

        Residuals from covariates are smaller than the errors, so their changes are made up to size.
        Clusters need no such allowance for covariates that lie within them.
        """
        perturbation, gain = self.perturbation(drawing), self.model.gain(self.moments.n_obs)
        scale = 1.0 if self.cases and self.cases.units.clusters is not None else np.sqrt(gain)
        return (
            perturbation.matrices(one * scale) for one in perturbation.changes().stacks("Drawing")
        )

    def without_bias(self, drawing: Drawing) -> Spread:
        """`Model.without_bias`, for these draws."""
        matrices = (one / self.estimation.units for one in self.drawn_matrices(drawing))
        return self.model.without_bias(self.estimate, matrices, self.spec.standardize is True)

    def extended(self, sums: Sums) -> "Fitted":
        """A copy whose spread has the parts of `sums`, in place of any outside variables'."""
        self.require_one_sample("reliability or validity")
        other = copy.copy(self)
        other.extension = Extension.of(self.estimation, sums)
        other.spread = self._spread_with(other.extension)
        return other

    def _spread_with(self, extension: Extension) -> Spread:
        own = self.spread
        if not own.draws:
            return Spread(extension.values, {})
        if np.isnan(own.draws["loadings"][0]).any():
            return Spread.undefined(extension.values)
        own = replace(own, draws={name: own.draws[name] for name in self.estimate.parts})
        return Spread(extension.values, self.se.extended(extension, own), own.replicates)

    def pseudo_values(self) -> Iterator[Arrays]:
        """The jackknife's pseudo-values of the unrotated parts, in blocks of rows."""
        self.require_one_sample("pseudo-values")
        if self.extension is not None:
            return self.extension.pseudo_values()
        derivative = self.estimation.derivative()
        assert self.cases is not None
        return map(derivative.responses, self.cases.weighted(self.estimation.scores(derivative)))

    def refit(self, cases: Cases, seed: int, fresh_search: bool = False) -> "Fitted":
        """The same analysis of other cases, in one worker. `seed` is for a bootstrap within it.

        It starts from this estimate, or with `fresh_search` from the starts of a new fit.
        """
        spec = replace(self.spec, rng=seed, n_jobs=None, progress=False)
        moments = sample_moments(spec, cases)
        if has_lost_a_variable(moments, self.moments):
            raise InputError("A variable is constant in these cases.")
        return Fitted(
            spec, cases, moments, model=self.model, start=None if fresh_search else self.estimate
        )

    def refit_matrix(self, matrix: Array) -> "Fitted":
        """The same analysis of another matrix, with the same N."""
        moments = Moments(matrix, self.moments.n_obs)
        return Fitted(self.spec, None, moments, model=self.model, start=self.estimate)

    def implied_changes(self) -> tuple[int, Iterator[Array]]:
        """`Model.implied_changes`, for this fit."""
        return self.model.implied_changes(self.estimate, self.spread.draws, self.moments.n_obs - 1)
