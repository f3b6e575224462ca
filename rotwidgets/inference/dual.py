"""Arrays that carry their derivatives, so that each formula is written once.

A formula built from these operations takes a plain array, a stack of bootstrap replicates, or a
`Dual`. Given a `Dual` whose tangents are the estimate's covariance factor, it returns the result's
covariance factor: the delta method. Formulas count axes from the right.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._typing import Array

#: An array, a stack of arrays, or a Dual.
Quantity = Any


class Dual:
    """A value of shape s, and its derivatives along r directions as an array of shape (r, *s)."""

    __slots__ = ("tangent", "value")
    __array_ufunc__ = None  # Makes NumPy leave `array * dual` to this class.

    def __init__(self, value: Array, tangent: Array) -> None:
        self.value, self.tangent = value, tangent

    @classmethod
    def seed(cls, value: Array) -> "Dual":
        """Give `value` one direction for each of its entries, which yields Jacobians."""
        return cls(value, np.eye(value.size).reshape(value.size, *value.shape))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.value.shape

    @property
    def mT(self) -> "Dual":
        return Dual(self.value.mT, self.tangent.mT)

    def __getitem__(self, key: tuple[Any, ...]) -> "Dual":
        """Index with a key that begins with an ellipsis."""
        return Dual(self.value[key], self.tangent[key])

    def __neg__(self) -> "Dual":
        return Dual(-self.value, -self.tangent)

    def __abs__(self) -> "Dual":
        return self * np.sign(self.value)

    def __add__(self, other: Quantity) -> "Dual":
        if isinstance(other, Dual):
            return Dual(self.value + other.value, self.tangent + other.tangent)
        return Dual(self.value + other, self.tangent)

    __radd__ = __add__

    def __sub__(self, other: Quantity) -> "Dual":
        if isinstance(other, Dual):
            return Dual(self.value - other.value, self.tangent - other.tangent)
        return Dual(self.value - other, self.tangent)

    def __rsub__(self, other: Quantity) -> "Dual":
        return Dual(other - self.value, -self.tangent)

    def __mul__(self, other: Quantity) -> "Dual":
        """Multiply by entries. Two duals must have the same number of axes."""
        if isinstance(other, Dual):
            tangent = self.tangent * other.value
            tangent += other.tangent * self.value
            return Dual(self.value * other.value, tangent)
        return Dual(self.value * other, self.tangent * other)

    __rmul__ = __mul__

    def __truediv__(self, other: Quantity) -> "Dual":
        return self * other**-1.0

    def __pow__(self, exponent: float) -> "Dual":
        return Dual(self.value**exponent, exponent * self.value ** (exponent - 1) * self.tangent)

    def __matmul__(self, other: Quantity) -> "Dual":
        if isinstance(other, Dual):
            product = self @ other.value
            product.tangent += self.value @ other.tangent
            return product
        if not self.tangent.flags.c_contiguous:
            return Dual(self.value @ other, self.tangent @ other)
        n_rows = math.prod(self.tangent.shape[:-1])  # One product serves all directions.
        stacked = self.tangent.reshape(n_rows, self.shape[-1]) @ other
        return Dual(self.value @ other, stacked.reshape(*self.tangent.shape[:-1], other.shape[-1]))

    def __rmatmul__(self, other: Array) -> "Dual":
        return Dual(other @ self.value, other @ self.tangent)


def value_of(x: Quantity) -> Array:
    """`x` without its derivatives."""
    return x.value if isinstance(x, Dual) else x


def linear(function: Callable[[Array], Array], x: Quantity) -> Quantity:
    """Apply a linear function that acts on the last axes."""
    return Dual(function(x.value), function(x.tangent)) if isinstance(x, Dual) else function(x)


def smooth(
    function: Callable[[Array], Array], slope: Callable[[Array], Array], x: Quantity
) -> Quantity:
    """Apply a function entry by entry, given its derivative."""
    if isinstance(x, Dual):
        return Dual(function(x.value), slope(x.value) * x.tangent)
    return function(x)


def _paired(subscripts: str, x: Quantity, y: Quantity) -> Quantity:
    value = np.einsum(subscripts, value_of(x), value_of(y))
    if not isinstance(x, Dual) and not isinstance(y, Dual):
        return value
    if x is y:
        return Dual(value, np.einsum(subscripts, x.tangent, 2 * x.value))
    pairs = [(a, b) for a, b in ((x, y), (y, x)) if isinstance(a, Dual)]
    tangents = [np.einsum(subscripts, a.tangent, value_of(b)) for a, b in pairs]
    return Dual(value, sum(tangents[1:], tangents[0]))


def row_products(x: Quantity, y: Quantity) -> Quantity:
    """diag(X Y')."""
    return _paired("...ij,...ij->...i", x, y)


def column_products(x: Quantity, y: Quantity) -> Quantity:
    """diag(X'Y)."""
    return _paired("...ij,...ij->...j", x, y)


def diagonal(x: Quantity) -> Quantity:
    return linear(lambda a: np.diagonal(a, axis1=-2, axis2=-1), x)


def inverse(x: Quantity) -> Quantity:
    inverted = np.linalg.inv(value_of(x))
    if isinstance(x, Dual):
        return Dual(inverted, -inverted @ (x @ inverted).tangent)
    return inverted


def square_root(x: Quantity) -> Quantity:
    """The symmetric square root of a positive definite matrix, or of each in a stack."""
    sizes, axes = np.linalg.eigh(value_of(x))
    roots = np.sqrt(sizes)
    value = (axes * roots[..., None, :]) @ axes.mT
    if not isinstance(x, Dual):
        return value
    return Dual(value, axes @ (axes.T @ x.tangent @ axes / (roots + roots[:, None])) @ axes.T)


def join(parts: Sequence[Quantity]) -> Quantity:
    """Concatenate vectors. Plain ones among duals count as constants."""
    value = np.concatenate([value_of(part) for part in parts], axis=-1)
    duals = [part for part in parts if isinstance(part, Dual)]
    if not duals:
        return value
    n_directions = len(duals[0].tangent)
    tangents = [
        part.tangent if isinstance(part, Dual) else np.zeros((n_directions, *part.shape))
        for part in parts
    ]
    return Dual(value, np.concatenate(tangents, axis=-1))


def leading_eigenvector(x: Quantity) -> Quantity:
    """The eigenvector of a symmetric matrix's largest eigenvalue, as a column."""
    eigenvalues, vectors = np.linalg.eigh(value_of(x))
    first = vectors[..., -1:]
    if not isinstance(x, Dual):
        return first
    rest, largest = vectors[:, :-1], eigenvalues[-1]
    eigengaps = np.maximum(largest - eigenvalues[:-1], 1e-15 * largest)
    return Dual(first, (rest / eigengaps) @ rest.T @ (x.tangent @ first))


def vec(x: Quantity) -> Quantity:
    """Stack a matrix column by column."""
    return linear(lambda a: a.mT.reshape(*a.shape[:-2], a.shape[-2] * a.shape[-1]), x)


def below(x: Quantity, with_diagonal: bool = False) -> Quantity:
    """The entries below the diagonal, column by column: the papers' vb, or vech."""
    order = np.arange(x.shape[-1])
    columns, rows = np.nonzero(order[:, None] < order + with_diagonal)
    return x[..., rows, columns]


def off_diagonal(x: Quantity) -> Quantity:
    """The entries off the diagonal, column by column: the papers' vo."""
    order = np.arange(x.shape[-1])
    columns, rows = np.nonzero(order[:, None] != order)
    return x[..., rows, columns]
