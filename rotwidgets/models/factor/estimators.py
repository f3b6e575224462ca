"""The estimators of the factor model: the values of ``method=``."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from ... import _checks
from ..._cures import propose
from ..._errors import InputError
from ..._typing import Labels
from ...moments.methods import ordinal_matrix
from ..base import Model
from .correlated import checked_pairs
from .least_squares import LeastSquares
from .likelihood import Likelihood
from .model import FactorModel


class Estimator(NamedTuple):
    """An estimator's menu label, its model's constructor, and the kinds of data that it suits."""

    label: str
    model: Callable[..., Model]
    for_continuous: bool = True
    for_ordinal: bool = True


ESTIMATORS = {
    "ml": Estimator("Maximum likelihood", Likelihood, for_ordinal=False),
    "uls": Estimator("Unweighted least squares", partial(LeastSquares, method="uls")),
    "dwls": Estimator(
        "Diagonally weighted least squares",
        partial(LeastSquares, method="dwls"),
        for_continuous=False,
    ),
    "paf": Estimator("Principal axes", partial(LeastSquares, method="paf")),
}


def estimators_for(is_ordinal: bool) -> list[str]:
    """The names of the estimators that suit the data, the default first."""
    return [
        name
        for name, one in ESTIMATORS.items()
        if (one.for_ordinal if is_ordinal else one.for_continuous)
    ]


class FactorAnalysis(FactorModel, name="efa"):
    """The factor model before its estimator is known."""

    @classmethod
    def build(cls, n_factors: int, columns: Labels, **options: Any) -> Model:
        pairs = tuple((columns.index(a), columns.index(b)) for a, b in options["correlated"] or ())
        return ESTIMATORS[options["method"]].model(n_factors, correlated=pairs)

    @classmethod
    def wants_ordinal(cls, **options: Any) -> bool | None:
        estimator = ESTIMATORS.get(str(options["method"]).lower())
        if estimator is None or estimator.for_continuous == estimator.for_ordinal:
            return None
        return estimator.for_ordinal

    @classmethod
    def checked_options(
        cls, columns: Labels, has_items: bool, is_matrix: bool, **options: Any
    ) -> dict[str, Any]:
        method = _checked_estimator(options["method"], has_items, is_matrix)
        return {"method": method, "correlated": checked_pairs(options["correlated"], columns)}


def _checked_estimator(method: str | None, has_items: bool, is_matrix: bool) -> str:
    """The name of an estimator, if it suits the data."""
    method = estimators_for(has_items)[0] if method is None else method
    if str(method).lower() in ("pca", "pc"):
        cure = "Use " + propose("rw.pca(data, n_components)", model="pca") + "."
        raise InputError("Principal components are another model.", cure, option="method")
    method = _checks.choice("method", method, ESTIMATORS)
    estimator, uls = ESTIMATORS[method], propose(method="uls")
    if has_items and is_matrix:
        without = "leave it out" if estimator.for_continuous else "leave ordinal out and use " + uls
        raise ordinal_matrix(without)
    if has_items and not estimator.for_ordinal:
        raise InputError(
            propose(method=method) + " assumes normal data, not polychoric correlations.",
            "Use " + uls + " or " + propose(method="dwls") + ".",
        )
    if not (has_items or estimator.for_continuous):
        items = " Or, if the variables are such items, add " + propose(ordinal=True) + "."
        raise InputError(
            propose(method=method) + " is for the raw answers to ordinal items.",
            "Use " + uls + "." + ("" if is_matrix else items),
        )
    return method
