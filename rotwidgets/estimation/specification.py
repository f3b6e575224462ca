"""The specification of an analysis: the one record of what is to be fitted, and how."""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import pandas as pd

from .. import _checks
from .._cures import FEWER
from .._errors import InputError
from .._progress import Progress
from .._typing import Labels, Seed
from ..data.sampling import DESIGN
from ..models.base import MODELS, Model


@dataclass(frozen=True, eq=False, repr=False)
class Specification:
    """What was fitted, and how. From `Fit.specification`. It cannot be changed.

    Attributes
    ----------
    model : str
        The fitting function, such as `"efa"`.
    n_factors : int
        The number of factors, components or variates.
    columns, responses : tuple
        The variables that have loadings, and for `rda` and `cca` those of `y`.
    given
        For `rda` and `cca`, the covariates. Here and in `columns` a nominal variable has an
        indicator for each of its contrasts.
    terms : tuple
        For `rda` and `cca`, `x` and `given` as they were named.
    scales, uncorrelated
        As in `cfa`.
    method, correlated, outside, standardize, se, missing, ordinal, case_weights, cluster, strata
        As in `efa`. A design is the name of its column, if it came as one.
    n_boot, rng, n_jobs, progress
        As in `efa`.
    automatic : frozenset
        The names of the settings that were left out, and so were chosen from the data.

    Examples
    --------
    >>> specification = rw.efa(rw.datasets.physical8(), 2).specification
    >>> specification.method, "method" in specification.automatic
    ('ml', True)
    """

    model: str = "efa"
    n_factors: int = 1
    columns: Any = None
    responses: Labels = ()
    given: Any = None
    terms: tuple[Labels, Labels] | None = None
    method: str | None = None
    correlated: Any = None
    outside: Any = None
    scales: Any = None
    uncorrelated: Any = None
    standardize: bool | str = True
    se: str | None = None
    missing: str | None = None
    ordinal: Any = None
    case_weights: Any = None
    cluster: Any = None
    strata: Any = None
    n_boot: int = 1000
    rng: Seed = 0
    n_jobs: int | None = None
    progress: Progress = None
    automatic: frozenset[str] = field(default=frozenset())

    @property
    def variables(self) -> Labels:
        """All the variables that are analysed, which are `columns`, `given` and `responses`."""
        return (*(self.columns or ()), *(self.given or ()), *self.responses)

    @property
    def arguments(self) -> dict[str, Any]:
        """The keywords of the fitting function, as they were given. Defaults are left out."""
        given = {
            name: value
            for name, value in keywords_of(self).items()
            if name not in self.automatic and not _is_default(name, value)
        }
        return _count_of(self) | given

    def __repr__(self) -> str:
        shown = (
            f"{name}={'...' if isinstance(value, pd.Series) else repr(value)}"
            for name, value in self.arguments.items()
        )
        return f"<Specification: {self.model}, {', '.join(shown)}>"


_DEFAULTS = {one.name: one.default for one in fields(Specification)}
#: The options that every model takes.
COMMON_OPTIONS = (
    *("standardize", "se", "missing", "ordinal", *DESIGN),
    *("n_boot", "rng", "n_jobs", "progress"),
)


def _is_default(name: str, value: object) -> bool:
    return value is None or (isinstance(value, int) and value == _DEFAULTS.get(name))


def options_of(model: str) -> tuple[str, ...]:
    """The options that a model takes, besides its variables and its number of factors."""
    return (*MODELS[model].options, *COMMON_OPTIONS)


def _count_of(spec: Specification) -> dict[str, int]:
    """The number of factors as a keyword. A confirmatory model's follows from its scales."""
    kind = MODELS[spec.model]
    return {} if kind.is_confirmatory else {kind.count_name(): spec.n_factors}


def as_named(spec: Specification) -> Specification:
    """The specification with its predictors and covariates in place of their indicators."""
    if spec.terms is None:
        return spec
    return replace(spec, columns=spec.terms[0], given=spec.terms[1] or None, terms=None)


def keywords_of(spec: Specification) -> dict[str, Any]:
    """Every keyword of the fitting function, with its value."""
    kind, spec = MODELS[spec.model], as_named(spec)
    columns = {"columns": spec.columns}
    if kind.has_two_sets:
        columns = {"x": spec.columns, "y": spec.responses}
    options = {name: getattr(spec, name) for name in options_of(spec.model)}
    return columns | _count_of(spec) | options


def changed(spec: Specification, **keywords: Any) -> Specification:
    """The specification with other values for `model`, or for keywords of that model's function.

    The number of factors can always be called `n_factors`, and `x` can be called `columns`.
    """
    model = _checks.choice("model", keywords.pop("model", spec.model), MODELS)
    known = {"columns", *keywords_of(Specification(model))}
    known |= set() if MODELS[model].is_confirmatory else {"n_factors"}
    for name in keywords.keys() - known:
        raise InputError(
            f"rw.{model} has no option {name!r}.{_checks.suggestion(name, known)}",
            f"Choose from {_checks.listing(sorted(known), 20)}.",
            option=name,
        )
    aliases = {"x": "columns", "y": "responses", MODELS[model].count_name(): "n_factors"}
    changes = {aliases.get(name, name): value for name, value in keywords.items()}
    if changes.keys() & {"columns", "given"} or model != spec.model:
        spec = as_named(spec)
    if "scales" in changes:
        changes = {"columns": None, "uncorrelated": None} | changes
    return replace(spec, model=model, automatic=spec.automatic.difference(changes), **changes)


def as_given(spec: Specification) -> Specification:
    """The specification before anything was chosen from the data."""
    return replace(as_named(spec), automatic=frozenset(), **dict.fromkeys(spec.automatic))  # type: ignore[arg-type]


def without_variables(spec: Specification, dropped: Collection[Hashable]) -> Specification:
    """The specification without some variables, in its lists and in the options that name them."""

    def kept(names: Labels) -> Labels:
        return tuple(name for name in names if name not in dropped)

    spec = as_named(spec)
    spec = replace(spec, given=kept(spec.given or ()) or None)
    ordinal = (kept(spec.ordinal) or False) if isinstance(spec.ordinal, tuple) else spec.ordinal
    pairs = tuple(pair for pair in spec.correlated or () if kept(pair) == pair) or None
    columns, responses = kept(spec.columns), kept(spec.responses)
    if spec.scales:
        spec = replace(
            spec, scales={name: _kept(one, dropped) for name, one in spec.scales.items()}
        )
    return replace(spec, columns=columns, responses=responses, ordinal=ordinal, correlated=pairs)


def _kept(items: Any, dropped: Collection[Hashable]) -> Any:
    """A scale's items without some, with their signs if they have any."""
    names = tuple(name for name in items if name not in dropped)
    return {name: items[name] for name in names} if isinstance(items, Mapping) else names


def changes_for(spec: Specification, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords that carry out the settings of a cure's `Change` on this specification."""
    changes = dict(settings)
    if changes.get("n_factors") == FEWER:
        changes["n_factors"] = spec.n_factors - 1
    if dropped := changes.pop("leave_out", ()):
        lists = keywords_of(without_variables(spec, dropped))
        changes |= {name: lists[name] for name in ("columns", "x", "y", "given") if name in lists}
    return changes


def require_exploratory(spec: Specification) -> None:
    if MODELS[spec.model].is_confirmatory:
        fact = "A confirmatory model is not rotated: its zeros fix its factors."
        raise InputError(fact, "Use rw.efa for a model to rotate.", option="model")


def model_options(spec: Specification) -> dict[str, Any]:
    """The options that only this specification's model has."""
    return {name: getattr(spec, name) for name in MODELS[spec.model].options}


def model_of(spec: Specification) -> Model:
    """The model of a specification whose choices have all been made."""
    return MODELS[spec.model].build(spec.n_factors, spec.columns, **model_options(spec))


def ordinal_mask(spec: Specification) -> tuple[bool, ...]:
    """For each variable, whether it is an ordinal item."""
    if isinstance(spec.ordinal, tuple):
        return tuple(name in spec.ordinal for name in spec.variables)
    return (bool(spec.ordinal),) * len(spec.variables)


def n_standardized(spec: Specification) -> int:
    """How many variables are standardized. They are the first, as `"x"` spares the responses."""
    if spec.standardize == "x":
        return len(spec.variables) - len(spec.responses)
    return len(spec.variables) if spec.standardize else 0


def allows_constant_responses(spec: Specification) -> bool:
    """Whether a constant response does no harm: it has no share of an unstandardized redundancy."""
    is_plain = spec.standardize is False or str(spec.standardize).lower() == "x"
    return is_plain and MODELS[spec.model].sums_variances


def has_design(spec: Specification) -> bool:
    """Whether the cases come with weights, clusters or strata."""
    return any(
        getattr(spec, name) is not None and getattr(spec, name) is not False for name in DESIGN
    )


def without_callback(spec: Specification) -> Specification:
    """The specification without the user's progress callback, which may not be picklable."""
    return replace(spec, progress=None)


def wants_ordinal(spec: Specification) -> bool | None:
    """`Model.wants_ordinal`, for the options of this specification."""
    return MODELS[spec.model].wants_ordinal(**model_options(spec))
