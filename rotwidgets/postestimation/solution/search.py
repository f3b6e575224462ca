"""The search for a rotation's optima, which all solutions from one call of `rotate` share."""

import copy
import functools
from typing import Any

from ... import _checks
from ..._blas import one_thread
from ..._inside import inside
from ..._typing import Labels, Seed
from ...estimation.fitted import Fitted
from ...estimation.specification import Specification, require_exploratory
from ...inference.spread import Arrays, Spread
from ...rotation import optima
from ...rotation.methods import AsFitted, Found, Method
from ...rotation.rotation import Rotation
from .blocks import factor_names


def confirmatory_axes(spec: Specification, asked: Rotation | None = None) -> Rotation:
    """A confirmatory model's factors, described as the target that they meet exactly."""
    n_pairs = spec.n_factors * (spec.n_factors - 1) // 2
    own = Rotation("target", target=spec.scales, oblique=len(spec.uncorrelated) < n_pairs)
    if asked not in (None, own, Rotation("none")):
        require_exploratory(spec)
    return own


class Search:
    """Runs a rotation from many starts. `fitted` is None for a bare matrix."""

    def __init__(
        self,
        fitted: Fitted | None,
        unrotated: Spread,
        variables: Labels,
        rotation: Rotation,
        n_starts: int,
        rng: Seed,
    ) -> None:
        self.fitted, self.unrotated = fitted, unrotated
        self.is_confirmatory = fitted is not None and fitted.model.is_confirmatory
        if fitted is not None and self.is_confirmatory:
            rotation = confirmatory_axes(fitted.spec, rotation)
        self.variables, self.rotation = variables, rotation
        self.n_starts = _checks.whole("n_starts", n_starts, 1, 100_000)
        self.seed = _checks.seed(rng)
        with one_thread:
            self.found = self.method.search(self.parts, self.n_starts, self.seed)

    @property
    def label(self) -> str:
        return "confirmatory" if self.is_confirmatory else self.rotation.label

    @property
    def parts(self) -> Arrays:
        return self.unrotated.values

    @property
    def factors(self) -> Labels:
        """The names that the factors start with: a target's, or F1, F2 and so on."""
        named = inside(self.rotation).labels.factors
        return named or factor_names(self.parts["loadings"].shape[1])

    @property
    def arguments(self) -> dict[str, Any]:
        """The arguments of `rotate` that repeat this search."""
        return {"n_starts": self.n_starts, "rng": self.seed}

    @functools.cached_property
    def method(self) -> Method:
        axes = () if self.fitted is None else (self.fitted.model.axes,)
        own = inside(self.rotation).method(self.variables, self.parts["loadings"].shape[1], *axes)
        return AsFitted(key=own.key, general=own.general) if self.is_confirmatory else own

    @functools.cached_property
    def has_one_end(self) -> bool:
        """Whether all starts clearly converged to one optimum."""
        return optima.has_one_end(self.method, self.parts, self.found)

    def with_fit(self, fitted: Fitted) -> "Search":
        """A copy of this search that refers to `fitted`, a copy of its fit."""
        other = copy.copy(self)
        other.fitted, other.method = fitted, self.method
        return other

    def moved(self, fitted: Fitted, found: Found) -> "Search":
        """A copy of this search for another sample's fit, with `found` as its outcome."""
        other = copy.copy(self)
        vars(other).pop("has_one_end", None)
        other.fitted, other.unrotated = fitted, fitted.spread
        other.found, other.method = found, self.method
        return other

    def repeated(self, fitted: Fitted) -> "Search":
        """The same search, from all its starts, in another sample's fit."""
        return self.moved(
            fitted, self.method.search(fitted.spread.values, self.n_starts, self.seed)
        )

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the method: it holds closures, and is built again when needed."""
        return {name: value for name, value in vars(self).items() if name != "method"}
