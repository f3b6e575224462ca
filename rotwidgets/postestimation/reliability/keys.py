"""Which items make up each scale, and which of them are reversed."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ... import _checks
from ..._errors import InputError
from ..._inside import inside
from ..._typing import Array, Labels
from ...rotation.main_factor import main_factors
from ..solution.solution import SolutionRecord


class Keys(NamedTuple):
    """`signs` has a row for each variable and a column for each scale: 1, -1 if reversed, or 0."""

    names: Labels
    signs: Array

    @property
    def sizes(self) -> np.ndarray:
        return np.count_nonzero(self.signs, axis=0)

    def places(self, scale: int) -> np.ndarray:
        return np.flatnonzero(self.signs[:, scale])

    def only(self, kept: np.ndarray) -> "Keys":
        names = tuple(name for name, stays in zip(self.names, kept, strict=True) if stays)
        return Keys(names, self.signs[:, kept])

    def by_variable(self, variables: Labels) -> dict[Hashable, dict[Hashable, int]]:
        """The keys in the form that ``scales=`` takes."""
        return {
            name: {variables[i]: int(self.signs[i, k]) for i in self.places(k)}
            for k, name in enumerate(self.names)
        }


def _signs(values: Array) -> Array:
    return np.where(values < 0, -1.0, 1.0)


def agreeing_signs(
    solution: SolutionRecord, places: np.ndarray, factor: int | None = None
) -> Array:
    """The signs of these items on their first common axis, oriented to agree with `factor`.

    By default `factor` is the one nearest to that axis. With a general factor, it is the group
    factor that has most of the items, if there is one.
    """
    pattern, structure = (
        (solution.estimate(name) / solution.deviations(solution.spread.values)[:, None])[places]
        for name in ("loadings", "structure")
    )
    signs = _signs(np.linalg.eigh(pattern @ structure.T)[1][:, -1])
    if (general := solution.general) is None and factor is None:
        toward = signs @ structure
        return signs * _signs(toward[np.abs(toward).argmax()])
    if factor is None:
        counts = np.bincount(solution.home[places])
        factor = int(counts.argmax()) if 2 * counts.max() > len(places) else general
    return signs * _signs(signs @ pattern[:, factor])


def of_factors(solution: SolutionRecord, general: int | None) -> Keys:
    """The keys of a target, or else each variable on its main factor and on any `general` one.

    A scale may be empty.
    """
    solution = solution.keyed
    loadings, key = solution.standardized, solution.key
    is_group = np.arange(loadings.shape[1]) != general
    main = main_factors(loadings, is_group)
    belongs = main[:, None] == np.arange(len(is_group)) if key is None else key != 0
    signs = _signs(loadings) * (belongs | ~is_group)
    if general is not None:
        # Loadings on group factors are residual to the general factor, so their signs may mislead.
        for k in np.flatnonzero(is_group & signs.any(axis=0)):
            places = np.flatnonzero(signs[:, k])
            signs[places, k] = agreeing_signs(solution, places, int(k))
    if key is not None:  # Signs that the user gave are kept, and are reflected with their factor.
        reflected = (solution.optimum.arrangement.T @ solution.arrangement).sum(axis=0)
        is_signed = inside(solution.rotation).labels.signed or [key.min() < 0] * len(is_group)
        signs = np.where(is_signed @ np.abs(solution.arrangement), key * reflected, signs)
    return Keys(solution.factors, signs)


def _places(name: Hashable, items: list[Hashable], variables: Labels) -> np.ndarray:
    scale = f"The scale {_checks.listing([name])}"
    if unknown := [item for item in items if item not in variables]:
        raise InputError(
            f"{scale} lists {_checks.listing(unknown)}, which the solution does not have.",
            f"{_checks.suggestion(unknown[0], variables)} "
            f"Choose from {_checks.listing(variables)}.",
            option="scales",
        )
    if twice := dict.fromkeys(item for item in items if items.count(item) > 1):
        fact = f"{scale} lists {_checks.listing(twice)} more than once."
        raise InputError(fact, "List each item once.", option="scales")
    if len(items) < 2:
        fact = f"{scale} has {'one item' if items else 'no items'}, and a sum needs at least two."
        raise InputError(fact, "Add items, or leave the scale out.", option="scales")
    return np.array([variables.index(item) for item in items])


def checked_keys(solution: SolutionRecord, scales: Any) -> Keys:
    """Keys from a user's mapping of scale names to lists of variables, or to signs by variable."""
    variables = solution.variables
    if not isinstance(scales, Mapping) or not scales:
        raise InputError(
            "scales must be a dict that has a list of variables for each scale, such as "
            f"{{'my scale': {list(variables[:2])!r}}}.",
            option="scales",
        )
    signs = np.zeros((len(variables), len(scales)))
    for k, (name, items) in enumerate(scales.items()):
        places = _places(name, _checks.column_list("scales", items), variables)
        if not isinstance(items, Mapping):
            signs[places, k] = agreeing_signs(solution.keyed, places)
        elif all(np.isscalar(sign) and sign in (1, -1) for sign in items.values()):
            signs[places, k] = list(items.values())
        else:
            raise InputError(
                f"The keys of the scale {_checks.listing([name])} must each be 1, or -1 for an "
                "item that is reversed.",
                option="scales",
            )
    return Keys(tuple(scales), signs)
