"""Each block as a formula of the unrotated parts and the rotation matrices T."""

from dataclasses import replace

import numpy as np

from ..._typing import Labels
from ...estimation.fitted import Fitted
from ...inference.dual import Quantity, column_products, inverse, join, linear, row_products
from ...inference.spread import Formula, Spread
from ...models.factor.pairs import PART
from .blocks import PAIR_LEVELS, Block, factor_names

#: Below this share of its scale, a difference between two converged rotations is rounding.
ROUNDING = 1e-9


def variance_blocks(variables: Labels, fitted: Fitted | None) -> dict[str, Block]:
    """Communalities, diag(B Phi B') = diag(A A'), and the other blocks that no rotation changes."""
    formulas: dict[str, Formula] = {
        "communalities": lambda s: row_products(s["loadings"], s["loadings"]),
        "uniquenesses": lambda s: s["uniquenesses"],
    }
    bounded = () if fitted is None else fitted.estimate.bounded
    bounds = 0.0, 1.0 if fitted is not None and fitted.spec.standardize else np.inf
    blocks = {
        name: Block(formula, variables, untested=bounded, bias_share=0.0, bounds=bounds)
        for name, formula in formulas.items()
    }
    if fitted is not None and fitted.model.pairs:
        pairs = tuple((variables[i], variables[j]) for i, j in fitted.model.pairs)
        blocks[PART] = Block(lambda s: s[PART], pairs, correlation=True, levels=PAIR_LEVELS)
    return blocks


def fit_blocks(fitted: Fitted) -> dict[str, Block]:
    """The model's blocks with an entry for each eigenvalue, and the `variance_blocks`."""
    eigenvalues = factor_names(
        0 if fitted.estimate.eigenvalues is None else len(fitted.estimate.eigenvalues)
    )
    # A z test of an eigenvalue against zero would call noise significant, so they get none.
    untested = tuple(range(len(eigenvalues)))
    own = {
        name: Block(one.formula, eigenvalues, correlation=one.is_correlation, untested=untested)
        for name, one in fitted.model.by_eigenvalue.items()
    }
    return own | variance_blocks(fitted.variables, fitted)


def _basis(rotation_matrix: Quantity, oblique: bool) -> Quantity:
    """inverse(T'), which takes loadings to the pattern."""
    return inverse(rotation_matrix).mT if oblique else rotation_matrix


def _phi(rotation_matrix: Quantity, oblique: bool) -> Quantity:
    """T'T, with the entries that are fixed by definition made exact."""
    identity = np.eye(rotation_matrix.shape[-1])
    return (rotation_matrix.mT @ rotation_matrix) * ((1 - identity) * oblique) + identity


def solution_blocks(
    key: str, oblique: bool, variables: Labels, factors: Labels, fitted: Fitted | None
) -> dict[str, Block]:
    """The blocks of the solution whose rotation matrix stands under `key`."""

    def pattern(part: str) -> Formula:
        return lambda s: s[part] @ _basis(s[key], oblique)

    def structure(part: str) -> Formula:
        """Structure coefficients and weights are multiplied by T: Gu et al. (2024), (16)."""
        return lambda s: s[part] @ s[key]

    unit = fitted is not None and bool(fitted.spec.standardize)
    loadings, correlated = pattern("loadings"), structure("loadings")
    most = 1.0 if unit and not oblique else np.inf
    blocks = {
        "loadings": Block(loadings, variables, factors, bounds=(-most, most)),
        "phi": Block(
            lambda s: _phi(s[key], oblique),
            factors,
            factors,
            correlation=True,
            free=~np.eye(len(factors), dtype=bool) & oblique,
            negligible=ROUNDING,
            of_factor_correlations=True,
        ),
        "structure": Block(correlated, variables, factors, unit, repeats_loadings=not oblique),
        **variance_blocks(variables, fitted),
        "variance": Block(lambda s: column_products(loadings(s), correlated(s)), factors),
    }
    if fitted is not None:
        for name, part in fitted.model.rotated_parts.items():
            formula = pattern(name) if part.is_pattern else structure(name)
            rows = fitted.responses if part.of_responses else variables
            is_unit = fitted.spec.standardize is True if part.of_responses else unit
            bounds = (-most, most) if part.is_pattern and is_unit else Block.bounds
            blocks[name] = Block(
                formula, rows, factors, is_unit and part.is_correlation, bounds=bounds
            )
    return blocks


def with_zeros(block: Block, is_free: np.ndarray) -> Block:
    """The block with those entries exactly zero that a confirmatory model fixes."""
    return replace(
        block, formula=lambda s: block.formula(s) * is_free + 0.0, free=block.free & is_free
    )


def congruence_of(*pairs: tuple[Quantity, Quantity]) -> Quantity:
    """Tucker's coefficients, from the pairs whose columns' products are x'y, x'x and y'y."""
    by_factor = (column_products(*pair) for pair in pairs)
    both, one, two = (join([x, linear(_total, x)]) for x in by_factor)
    return both * (one * two) ** -0.5


def comparison_blocks(
    spread: Spread, oblique: tuple[bool, bool], variables: Labels, names: tuple[Labels, Labels]
) -> dict[str, Block]:
    """What relates two solutions, whose rotation matrices stand under "first" and "second"."""

    def bases(s: Quantity) -> tuple[Quantity, Quantity]:
        return _basis(s["first"], oblique[0]), _basis(s["second"], oblique[1])

    def difference(s: Quantity) -> Quantity:
        first, second = bases(s)
        return s["loadings"] @ (first - second)

    def congruence(s: Quantity) -> Quantity:
        """Tucker's coefficient for each factor and for all loadings: Ogasawara (2000), (43)."""
        first, second = bases(s)
        gram = s["loadings"].mT @ s["loadings"]
        weighted = gram @ second
        return congruence_of((first, weighted), (first, gram @ first), (second, weighted))

    factors = names[0]
    sizes = np.linalg.norm(spread.values["loadings"], axis=1, keepdims=True)
    return {
        "difference": Block(
            difference, variables, factors, negligible=ROUNDING * sizes, bias_share=1.0
        ),
        "phi_difference": Block(
            lambda s: _phi(s["first"], oblique[0]) - _phi(s["second"], oblique[1]),
            factors,
            factors,
            free=~np.eye(len(factors), dtype=bool) & any(oblique),
            negligible=ROUNDING,
            bounds=(-max(sum(oblique), 1), max(sum(oblique), 1)),
            of_factor_correlations=True,
        ),
        "phi12": Block(
            lambda s: s["first"].mT @ s["second"], *names, correlation=True, negligible=ROUNDING
        ),
        "congruence": Block(congruence, (*factors, "overall"), correlation=True),
    }


def _total(values: np.ndarray) -> np.ndarray:
    return values.sum(axis=-1, keepdims=True)
