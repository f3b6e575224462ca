"""The ways to get standard errors: the values of ``se=``. A new one is one class here."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

from .. import _checks, _limits
from .._cures import propose
from .._errors import InputError, RotwidgetsWarning
from ..inference.linearization import normal_cov_factor
from ..inference.spread import Arrays, Spread
from ..models.base import Model
from ..models.definiteness import is_singular, nearest_semidefinite
from .bootstrap import bootstrap
from .estimation import Estimation
from .extension import Extension
from .specification import Specification, has_design, model_of, n_standardized

#: In the order in which they are offered.
SE_METHODS: dict[str, "SEMethod"] = {}
Outcome = tuple[Spread, list[RotwidgetsWarning]]


class Conditions(NamedTuple):
    """What decides whether a method is valid. `keeps_missing` is false if none is missing."""

    is_likelihood: bool
    has_rows: bool
    is_ordinal: bool
    keeps_missing: bool
    has_design: bool

    @classmethod
    def of(cls, spec: Specification, has_rows: bool, has_missing: bool) -> "Conditions":
        keeps_missing = has_missing and spec.missing not in (None, "listwise")
        is_likelihood = model_of(spec).is_likelihood
        return cls(is_likelihood, has_rows, bool(spec.ordinal), keeps_missing, has_design(spec))


class SEMethod(ABC):
    """A subclass that is given a `name` is offered wherever standard errors are."""

    name: ClassVar[str]
    #: The name shown in a menu or a legend.
    label: ClassVar[str]
    #: Completes "Standard errors are from ...". Empty if it gives none.
    description: ClassVar[str]
    #: Completes "Standard errors ..." in the methods paragraph, with the source to cite.
    in_a_paper: ClassVar[tuple[str, str | None] | None] = None
    needs_rows: ClassVar[bool] = False
    needs_normal_data: ClassVar[bool] = False
    needs_exact_model: ClassVar[bool] = False
    #: Whether it refits `n_boot` samples, and so is slow.
    resamples: ClassVar[bool] = False
    has_pseudo_values: ClassVar[bool] = False
    #: Whether its standard errors are a function of the implied matrix alone.
    has_se_of_se: ClassVar[bool] = False

    def __init_subclass__(cls, name: str) -> None:
        cls.name = name
        SE_METHODS[name] = cls()

    @abstractmethod
    def spread(self, estimation: Estimation) -> Outcome:
        """The estimates with their draws, and any warnings. It may raise `Unidentified`."""

    def extended(self, extension: Extension, spread: Spread) -> Arrays:
        """Draws of the same kind as `spread`, with the extension's parts added."""
        if spread.replicates is not None:
            return extension.replicates(spread)
        return extension.coupled_cov_factor(spread.draws)

    def is_valid(self, given: Conditions) -> bool:
        is_plain = not (given.is_ordinal or given.keeps_missing or given.has_design)
        return (given.has_rows or not self.needs_rows) and (is_plain or not self.needs_normal_data)

    def obstacle(self, given: Conditions) -> InputError:
        """Why this method is not valid here."""
        if self.needs_rows and not given.has_rows:
            return InputError(
                propose(se=self.name)
                + " needs the raw data, a row for each case, and the data are a matrix.",
                "Pass the rows, or use "
                + propose(se="misfit")
                + ", which assumes that they are normal.",
                option="se",
            )
        if given.has_design:
            fact = (
                propose(se=self.name)
                + " assumes independent rows that count equally, and is not valid with case "
                "weights, clusters or strata."
            )
            return _refusal(fact, given)
        kind = "polychoric correlations" if given.is_ordinal else "data with missing values"
        fact = (
            propose(se=self.name) + f" assumes complete normal data, and is not valid for {kind}."
        )
        return _refusal(fact, given)

    def check_size(self, model: Model, n_variables: int, has_rows: bool, n_boot: int) -> None:
        """Refuse a model that is too large, before anything is computed."""
        others = (propose(se="bootstrap") + " or " if has_rows else "") + propose(se="none")
        _limits.check_size(
            "loadings (variables times factors) with standard errors",
            n_variables * model.n_factors,
            _limits.MAX_LOADINGS,
            "Use fewer variables or factors, or " + others + ".",
        )


def valid_methods(given: Conditions) -> list[SEMethod]:
    """The methods that can be used."""
    return [method for method in SE_METHODS.values() if method.is_valid(given)]


def robust_method(has_rows: bool) -> SEMethod:
    """What se="robust" stands for: the analytic method that assumes least about such data."""
    return SE_METHODS["ij" if has_rows else "misfit"]


def se_method(name: str | None, has_rows: bool) -> SEMethod:
    """The method that a value of ``se=`` stands for."""
    known = {"robust": robust_method(has_rows), **SE_METHODS}
    return known[_checks.choice("se", "robust" if name is None else name, known)]


def _refusal(fact: str, given: Conditions) -> InputError:
    """An error whose cure is the first two methods that are valid."""
    robust = robust_method(given.has_rows)
    first, *others = [
        propose(se="robust" if one is robust else one.name)
        for one in valid_methods(given)
        if one.description
    ]
    return InputError(fact, "Use " + first + (" or " + others[0] if others else "") + ".")


class Information(SEMethod, name="information"):
    """Normal theory at the matrix that the model implies."""

    label = "Normal theory"
    description = "normal theory (expected information)"
    in_a_paper = "assume normal data and use the expected information", "Jennrich, 1974"
    needs_normal_data = needs_exact_model = has_se_of_se = True

    def spread(self, estimation: Estimation) -> Outcome:
        model, estimate, n = estimation.model, estimation.estimate, estimation.moments.n_obs
        cov_factor = model.information_cov_factor(estimate, n - 1, n_standardized(estimation.spec))
        return Spread(estimate.parts, cov_factor), []

    def extended(self, extension: Extension, spread: Spread) -> Arrays:
        return extension.normal_cov_factor(at_model=not is_singular(extension.moments.matrix))


class Observed(SEMethod, name="observed"):
    """Normal theory with the Hessian of the likelihood."""

    label = "Observed information"
    description = "normal theory (observed information)"
    in_a_paper = "assume normal data and use the observed information", "Jennrich, 1974"
    needs_normal_data = needs_exact_model = True

    def is_valid(self, given: Conditions) -> bool:
        return given.is_likelihood and super().is_valid(given)

    def obstacle(self, given: Conditions) -> InputError:
        if given.is_ordinal or given.keeps_missing or given.has_design:
            return super().obstacle(given)
        return _refusal(
            propose(se="observed")
            + " exists only for "
            + propose('rw.efa with method="ml"', "maximum likelihood factor analysis")
            + ".",
            given,
        )

    def spread(self, estimation: Estimation) -> Outcome:
        model, estimate, n = estimation.model, estimation.estimate, estimation.moments.n_obs
        cov_factor = model.observed_cov_factor(estimate, n - 1, bool(estimation.spec.standardize))
        return Spread(estimate.parts, cov_factor), []


class Jackknife(SEMethod, name="ij"):
    """The infinitesimal jackknife: Gu et al. (2024), equation (26) over N.

    Pseudo-values are linear in the cases' scores, so only their covariance factor is solved for.
    """

    label = "Robust (infinitesimal jackknife)"
    description = "the infinitesimal jackknife (robust)"
    in_a_paper = (
        "assume neither normal data nor exact fit, and come from the infinitesimal jackknife",
        "Jennrich, 2008",
    )
    needs_rows = has_pseudo_values = True

    def spread(self, estimation: Estimation) -> Outcome:
        return Spread(estimation.estimate.parts, estimation.jackknife_cov_factor()), []

    def extended(self, extension: Extension, spread: Spread) -> Arrays:
        return extension.jackknife_cov_factor()


class Misfit(SEMethod, name="misfit"):
    """Normal theory at the sample's own matrix, with the exact derivative there.

    It estimates what the model would give for the population, whether or not it fits.
    """

    label = "Robust to misfit"
    description = "normal theory, allowing for misfit"
    in_a_paper = "assume normal data, but not that the model fits exactly", None
    needs_normal_data = True

    def spread(self, estimation: Estimation) -> Outcome:
        moments = estimation.moments
        matrix = nearest_semidefinite(moments.matrix)
        cov_factor = normal_cov_factor(estimation.derivative(), matrix, moments.n_obs - 1)
        return Spread(estimation.estimate.parts, cov_factor), []

    def extended(self, extension: Extension, spread: Spread) -> Arrays:
        return extension.normal_cov_factor()


class Bootstrap(SEMethod, name="bootstrap"):
    label = "Bootstrap"
    description = "the bootstrap"
    needs_rows = resamples = True

    def spread(self, estimation: Estimation) -> Outcome:
        return bootstrap(estimation)

    def check_size(self, model: Model, n_variables: int, has_rows: bool, n_boot: int) -> None:
        size = model.n_estimates(n_variables)
        cure = "Use " + propose(n_boot=_limits.MAX_BYTES // (8 * size)) + " or fewer."
        _limits.check_memory(f"{n_boot:,} bootstrap replicates", n_boot * size, cure)


class NoErrors(SEMethod, name="none"):
    label = "None"
    description = ""

    def spread(self, estimation: Estimation) -> Outcome:
        return Spread(estimation.estimate.parts, {}), []

    def check_size(self, model: Model, n_variables: int, has_rows: bool, n_boot: int) -> None:
        """Estimates alone have no limit of their own."""
