"""Derivatives for a test of many loadings at once, with less of each sample's noise in them.

A factor model's derivative depends on its residuals, and their noise makes it too steep. One
standard error is hardly the worse for that, but a sum of a hundred variances is too large by a
tenth, and its test hardly ever rejects. The groups' mean residuals, which have less noise, err the
other way. So each group's are moved part of the way to that mean.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._errors import InputError
from ..._typing import Array
from ...estimation.fitted import Fitted
from ...inference.linearization import Linearization, Unidentified
from ...inference.spread import Arrays
from ...rotation.alignment import in_standard_units, procrustes, spins_of

#: The share of the residuals' noise variance to keep, found by simulation on random subsets of bfi.
_KEPT = 0.75


def _at(fitted: Fitted, residuals: Array) -> Linearization:
    """The derivative at the implied matrix plus these residuals, in the fit's own orientation."""
    model, own = fitted.model, fitted.estimate
    try:
        model.check(own.implied + residuals, fitted.names)
        other = model.estimate(own.implied + residuals, own, own.workings.get("weights"))
        derivative = model.derivative(other, True, fitted.estimation.deviations)
    except (InputError, Unidentified, np.linalg.LinAlgError):
        other, derivative = own, fitted.estimation.derivative()
    loadings = other.parts["loadings"]
    rotation_matrix = procrustes(loadings, in_standard_units(own.parts["loadings"], own.parts))

    def respond(scores: Array) -> Arrays:
        changes = derivative.respond(scores)
        moves = changes["loadings"]
        # Remove the rotational part: it slightly affects the test, and the two ML solvers differ.
        if model.is_likelihood:
            moves = moves - loadings @ spins_of(other.parts, moves)
        return changes | {"loadings": moves @ rotation_matrix}

    return replace(derivative, respond=respond)


def pooled_derivatives(fits: Sequence[Fitted], shares: Array) -> list[Linearization]:
    if not fits[0].model.has_common_factors:
        return [one.estimation.derivative() for one in fits]
    variances = np.array([one.estimate.matrix.diagonal() for one in fits])
    units = np.sqrt(variances[:, :, None] * variances[:, None, :])
    residuals = np.array([one.estimate.matrix - one.estimate.implied for one in fits]) / units
    mean = np.tensordot(shares, residuals, 1)
    # The mean's noise variance is `shares` times that of a group's own residuals.
    parts = np.sqrt(np.maximum(_KEPT - shares, 0.0) / (1 - shares))[:, None, None]
    moved = (mean + parts * (residuals - mean)) * units
    return [_at(*one) for one in zip(fits, moved, strict=True)]
