"""From an exploratory solution to a confirmatory model and its rows, and back."""

import contextlib
import functools
from collections.abc import Collection, Hashable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from ..._cures import FEWER_FACTORS
from ..._errors import InputError, quiet, with_context
from ..._inside import inside
from ...data import Sample
from ...data.sampling import FEW_DF
from ...estimation.pipeline import fit_data
from ...estimation.specification import keywords_of
from ...models.base import MODELS
from ...models.factor.pattern import Scales, checked_scales, items_in
from ...report.follow_up import FollowUp
from ...results.fit import Fit, outside_columns
from ...results.solution import Solution

SEED = 0
#: A half needs so many cases, and so many for each variable.
_LEAST_CASES, _LEAST_PER_VARIABLE = 100, 5


def why_not_split(fit: Fit) -> str:
    """Return why the rows of a fit cannot be halved, or ""."""
    cases = inside(fit).fitted.cases
    if cases is None:
        return "A matrix has no rows to hold out."
    least = 2 * max(_LEAST_CASES, _LEAST_PER_VARIABLE * len(fit.variables))
    if fit.n_obs < least:
        return f"The sample is too small to halve: that takes {least:,} cases."
    return "There are too few clusters to hold out half." if cases.df <= 2 * FEW_DF else ""


def own_model(
    fit: Fit, scales: object, uncorrelated: Any, unticked: Collection[Hashable]
) -> dict[str, Any]:
    """Return the changes to `fit` that give the user's model, less its `unticked` items."""
    kept: Scales = {}
    for name, items in checked_scales(scales).items():
        own = [item for item in items if item not in unticked]
        kept[name] = {item: items[item] for item in own} if isinstance(items, Mapping) else own
    changes: dict[str, Any] = {"model": "cfa", "scales": kept, "uncorrelated": uncorrelated}
    listed = items_in(kept)
    changes["columns"] = sorted(listed, key=(*fit.variables, *listed).index)
    changes |= {"outside": None} if fit.specification.outside else {}
    return changes | ({"method": "uls"} if fit.specification.method == "paf" else {})


class Confirmed(NamedTuple):
    """A confirmatory solution, and its test against the exploratory model if it has one."""

    solution: Solution
    test: pd.DataFrame | None


class _Model:
    """The changes that turn a fit into a confirmatory one, as the key of a cache."""

    def __init__(self, changes: dict[str, Any]) -> None:
        self.changes = changes
        self._key = repr([changes[name] for name in ("scales", "uncorrelated")])

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Model) and self._key == other._key


def _confirmed(fit: Fit, holdout: Sample | None, model: _Model) -> Confirmed:
    try:
        solution = fit.refit(holdout, **model.changes).rotate("none")
    except InputError as error:
        raise with_context(error, "The confirmatory model cannot be fitted.") from None
    with contextlib.suppress(InputError):
        if solution.fit.n_factors > 1:  # With one factor the two models are the same.
            return Confirmed(solution, solution.fit.against_exploratory())
    return Confirmed(solution, None)


def all_rows_options(fit: Fit) -> dict[str, Any]:
    """Return what `Solution.confirm` needs on the same rows: any design that came as values."""
    given = fit.specification.arguments.items()
    return {name: one for name, one in given if isinstance(one, pd.Series)}


class Confirmer:
    """Fits confirmatory models, and remembers the latest: most rotations suggest the same one."""

    def __init__(self) -> None:
        self._split = functools.lru_cache(maxsize=1)(lambda fit: fit.split(SEED))
        self._confirmed = functools.lru_cache(maxsize=2)(_confirmed)

    def explored(self, whole: Solution) -> Solution:
        """Return the same solution of one half of the rows, with the factors of `whole`."""
        return self._split(whole.fit)[0].rotate(whole.rotation, **whole.settings).align(whole)

    def in_other_half(self, whole: Solution, explored: Solution) -> Confirmed:
        """Fit the model that `explored` suggests to the rows that it has not seen."""
        return self._suggested(explored, self._split(whole.fit)[1], {})

    def in_same_rows(self, whole: Solution) -> Confirmed:
        """Fit the model that `whole` suggests to its own rows."""
        return self._suggested(whole, None, all_rows_options(whole.fit) | {"outside": None})

    def own(self, fit: Fit, changes: dict[str, Any]) -> Confirmed:
        """Fit an `own_model`."""
        return self._confirmed(fit, None, _Model(changes))

    def _suggested(self, by: Solution, holdout: Sample | None, more: dict[str, Any]) -> Confirmed:
        spec = FollowUp(inside(by), None, None).specification
        changes = {"model": spec.model, **keywords_of(spec), **more}
        try:
            return self._confirmed(by.fit, holdout, _Model(changes))
        except InputError as error:
            if error.option != "scales":
                raise
            where = "" if holdout is None else " That is the model that half of the rows suggest."
            raise InputError(error.fact + where, "Use " + FEWER_FACTORS + ".") from None


def exploratory_start(given: object) -> tuple[Any, dict[str, Any]] | None:
    """For a confirmatory result, return the exploratory fit and the traits that show the former."""
    fit = given.fit if isinstance(given, Solution) else given
    if not isinstance(fit, Fit) or not MODELS[fit.model].is_confirmatory:
        return None
    inside(fit).fitted.require_one_sample("view of two rotations")
    model = spec = fit.specification
    if isinstance(given, Solution) and inside(given).rearrangement:
        with quiet():
            model = FollowUp(inside(given), None, None).specification
    # The choices that were made from the data stay, so that the model comes out the same.
    spec = replace(spec, model="efa", scales=None, uncorrelated=None, automatic=frozenset())
    try:
        with quiet():
            loose = fit_data(replace(spec, outside=outside_columns(fit) or None), fit.data)
    except InputError as error:
        raise InputError(
            "The explorer shows a confirmatory model beside the exploratory one with as many "
            f"factors, and that cannot be fitted. {error.fact}",
            "See this model with its summary(), rw.charts.loadings or rw.charts.path_diagram.",
        ) from None
    return Fit(loose), {"uncorrelated": list(model.uncorrelated), "scales": dict(model.scales)}
