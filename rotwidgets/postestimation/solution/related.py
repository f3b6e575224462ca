"""The blocks that relate a solution's factors to something else: groups and outside variables."""

import numpy as np

from ..._typing import Labels
from ...estimation.fitted import Fitted
from ...estimation.outside import OUTSIDE, with_factors
from ...inference.dual import Quantity, column_products, inverse
from ...inference.spread import Arrays
from ...models.base import Model
from ...rotation.methods import Parts
from .blocks import Block
from .formulas import ROUNDING

#: The part and the block that hold latent means, with a row for each group.
MEANS = "means"
OUTSIDE_BLOCKS = ("outside_correlations", "outcome_coefficients", "predictor_coefficients")
RELATED = (MEANS, *OUTSIDE_BLOCKS)


def _outside_blocks(key: str, factors: Labels, names: Labels, model: Model) -> dict[str, Block]:
    def among(s: Parts) -> Quantity:
        return s[OUTSIDE][..., -len(names) :, :]

    def axes(s: Parts) -> Quantity:
        """T for factors of unit variance, which those of one of several groups lack."""
        return s[key] * column_products(s[key], s[key])[..., None, :] ** -0.5

    def correlations(s: Parts) -> Quantity:
        variances = among(s)[..., np.arange(len(names)), np.arange(len(names))]
        return with_factors(model, s) @ axes(s) * variances[..., None] ** -0.5

    formulas = (
        correlations,
        lambda s: with_factors(model, s) @ inverse(axes(s)).mT,
        lambda s: inverse(among(s)) @ with_factors(model, s) @ axes(s),
    )
    return {
        name: Block(formula, names, factors, correlation=formula is correlations)
        for name, formula in zip(OUTSIDE_BLOCKS, formulas, strict=True)
    }


def related_blocks(
    key: str, factors: Labels, fitted: Fitted, parts: Arrays, groups: Labels
) -> dict[str, Block]:
    """Those of `RELATED` that these parts allow, for the rotation matrix under `key`."""
    blocks = {}
    if MEANS in parts:
        free = np.broadcast_to(parts[MEANS].any(axis=1, keepdims=True), parts[MEANS].shape)
        blocks[MEANS] = Block(
            lambda s: s[MEANS] @ s[key] + 0.0, groups, factors, free=free, negligible=ROUNDING
        )
    if OUTSIDE in parts and fitted.outside is not None:
        blocks |= _outside_blocks(key, factors, fitted.outside.names, fitted.model)
    return blocks
