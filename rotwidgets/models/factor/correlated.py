"""Correlated residuals: the pairs that a user names, their estimates, and when they are refused."""

import dataclasses
import itertools
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ... import _checks
from ..._cures import FEWER_FACTORS
from ..._errors import InputError
from ..._typing import Array, Labels
from ...inference.spread import Arrays
from ..base import Estimate, Pairs
from ..definiteness import is_definite
from .pairs import PART, as_matrix, sides
from .residuals import ResidualSpace

#: The largest absolute residual correlation in a Monte Carlo draw.
_MOST = 0.999
#: A pair is not identified if its information, relative to that of a pair alone, is below this.
_LEAST_INFORMATION = 1e-7


def checked_pairs(given: Any, names: Labels) -> tuple[tuple[Hashable, Hashable], ...] | None:
    """The value of ``correlated=`` as distinct pairs of names, or None for none."""

    def is_list(value: object) -> bool:
        return isinstance(value, Iterable) and not isinstance(value, str | Mapping | pd.DataFrame)

    if isinstance(given, pd.DataFrame):
        fact = "correlated must list pairs of variables, and is a data frame."
        raise InputError(fact, "Give the index of modification indices.", option="correlated")
    listed = list(given) if is_list(given) else [] if given is None else [given]
    if len(listed) == 2 and all(isinstance(one, Hashable) and one in names for one in listed):
        listed = [listed]
    pairs: dict[frozenset[Hashable], tuple[Hashable, Hashable]] = {}
    for one in listed:
        pair = _checks.column_list("correlated", one) if is_list(one) else []
        if len(pair) != 2 or pair[0] == pair[1]:
            raise InputError(
                f"correlated must list pairs of different variables, and has {_checks.shown(one)}.",
                f"Write it as correlated=[{names[:2]!r}].",
                option="correlated",
            )
        if unknown := [name for name in pair if name not in names]:
            raise InputError(
                f"correlated names {unknown[0]!r}, which is not among the variables being "
                "analysed.",
                f"{_checks.suggestion(unknown[0], names)} Choose from {_checks.listing(names)}.",
                option="correlated",
            )
        pairs.setdefault(frozenset(pair), (pair[0], pair[1]))
    return tuple(pairs.values()) or None


def correlations_part(
    covariances: Array, uniquenesses: Array, pairs: Pairs, is_draw: bool
) -> Arrays:
    """The pairs' residual correlations from their covariances, for an estimate or a stack."""
    first, second = sides(pairs)
    values = covariances / np.sqrt(uniquenesses[..., first] * uniquenesses[..., second])
    return {PART: np.clip(values, -_MOST, _MOST) if is_draw else values} if pairs else {}


def correlations_change(
    covariances: Array, uniquenesses: Array, parts: Arrays, pairs: Pairs
) -> Arrays:
    """Changes of the residual correlations, from those of the covariances and uniquenesses."""
    if not pairs:
        return {}
    (first, second), own = sides(pairs), parts["uniquenesses"]
    relative = uniquenesses[:, first] / own[first] + uniquenesses[:, second] / own[second]
    return {PART: covariances / np.sqrt(own[first] * own[second]) - parts[PART] / 2 * relative}


def starting_matrices(matrix: Array, pairs: Pairs) -> Iterator[Array]:
    """The matrix, and a copy with most of each pair's partial covariance removed.

    Started from the matrix alone, a strongly correlated pair would keep a factor of its own.
    """
    yield matrix
    if pairs and is_definite(matrix):
        (first, second), precision = sides(pairs), np.linalg.inv(matrix)
        own = precision[first, second]
        shared = -own / (precision[first, first] * precision[second, second] - own**2)
        excess = as_matrix(shared, pairs, np.arange(len(matrix)))
        others = (matrix - share * excess for share in (0.9, 0.6, 0.3))
        yield from itertools.islice(filter(is_definite, others), 1)


def named(pairs: Iterable[Sequence[int]], names: Labels) -> str:
    """Some pairs, for a message."""
    return "; ".join(" with ".join(_checks.listing([names[j]]) for j in pair) for pair in pairs)


def require_sound(estimate: Estimate, pairs: Pairs, names: Labels) -> None:
    """Refuse, by name, the pairs that are not identified or that have no proper estimate."""
    cure = "Leave such a pair out of correlated="
    cure += ", or use " + FEWER_FACTORS + "." if estimate.parts["loadings"].shape[1] > 1 else "."
    plain = dataclasses.replace(estimate, bounded=())
    sizes, shares = ResidualSpace(plain, False, pairs).pairs_by_information()
    weakest = np.flatnonzero(shares[:, 0] > 0.25 * shares[:, 0].max())
    open_ones = np.flatnonzero(shares[:, sizes < _LEAST_INFORMATION].sum(axis=1) > 1e-6)
    if len(open_ones) or not estimate.converged:
        faulty = [pairs[k] for k in (open_ones if len(open_ones) else weakest)]
        raise InputError(
            "These residual correlations are not identified, since other loadings can take their "
            f"place: {named(faulty, names)}.",
            cure,
            option="correlated",
        )
    places = np.unique(pairs)
    sizes, axes = np.linalg.eigh(
        np.eye(len(places)) + as_matrix(estimate.parts[PART], pairs, places)
    )
    spent = {*estimate.bounded, *places[np.sum(axes[:, sizes < 1e-6] ** 2, axis=1) > 0.05].tolist()}
    if improper := [pair for pair in pairs if spent.intersection(pair)]:
        raise InputError(
            "These residual correlations have no proper estimate, since they would reach 1 or "
            f"leave a variable no residual: {named(improper, names)}. The data hardly identify "
            "them.",
            cure,
            option="correlated",
        )
