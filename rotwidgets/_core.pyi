from collections.abc import Callable
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from ._typing import Array

class Kernel:
    def __init__(self, p: int, q: int) -> None: ...
    def __call__(self, loadings: Array) -> tuple[Array, Array]: ...

class CrawfordFerguson(Kernel):
    def __init__(self, p: int, q: int, kappa: float) -> None: ...

class Oblimin(Kernel):
    def __init__(self, p: int, q: int, gamma: float) -> None: ...

class Geomin(Kernel):
    def __init__(self, p: int, q: int, epsilon: float) -> None: ...

class Target(Kernel):
    def __init__(self, p: int, q: int, target: Array) -> None: ...

class Simplimax(Kernel):
    def __init__(self, p: int, q: int, n_zeros: int) -> None: ...

class Entropy(Kernel): ...
class Infomax(Kernel): ...
class McCammon(Kernel): ...
class Bentler(Kernel): ...
class Oblimax(Kernel): ...

class Tandem(Kernel):
    def __init__(self, p: int, q: int, offset: float) -> None: ...

class Bifactor(Kernel):
    def __init__(self, p: int, q: int, groups: Kernel, weight: float) -> None: ...

class Callback(Kernel):
    def __init__(
        self, p: int, q: int, function: Callable[[Array], tuple[float, Array]]
    ) -> None: ...

class Geometry:
    def __init__(self, q: int) -> None: ...

class Orthogonal(Geometry): ...

class Oblique(Geometry):
    def __init__(self, q: int, phi_target: Array | None = None) -> None: ...

class Outcome(IntEnum):
    CONVERGED = 0
    UNFINISHED = 1
    COLLAPSED = 2
    FAILED = 3

class Solver:
    def __init__(self, kernel: Kernel, geometry: Geometry) -> None: ...
    def __call__(
        self, unrotated: Array, points: Array, tolerance: float, max_steps: int
    ) -> tuple[Array, NDArray[np.intc]]: ...

class Extraction:
    def __init__(self, p: int, q: int, likelihood: bool) -> None: ...
    def __call__(
        self, s: Array, start: Array, bound: float
    ) -> tuple[Array, Array, float, bool]: ...
    def each(
        self, s: Array, starts: Array, bound: float, enough: float
    ) -> tuple[Array, Array, NDArray[np.bool_]]: ...

def sweep_rows(
    s: Array, weights: Array, a: Array, bound: float, tolerance: float, max_sweeps: int
) -> tuple[Array, float]: ...
def resampled_covariances(values: Array, mean: Array, chosen: NDArray[np.intp]) -> Array: ...
def shuffled_columns(values: Array, firsts: NDArray[np.intp], uniforms: Array) -> Array: ...
def covariances_of_steps(
    rho: Array, cuts: Array, rises: Array, firsts: NDArray[np.intp], counts: NDArray[np.intp]
) -> Array: ...
def factor_pivoted(matrix: Array) -> tuple[NDArray[np.intc], int]: ...
def trace_products(first: Array, second: Array, terms: NDArray[np.intp]) -> Array: ...
def case_scores(rows: Array, vectors: Array, terms: NDArray[np.intp], centre: Array) -> Array: ...
def solve_cholesky(factor: Array, scores: Array) -> None: ...
def solve_spectral(basis: Array, gains: Array, scores: Array) -> Array: ...
def add_columns(columns: Array, growth: Array, loadings: Array, out: Array) -> None: ...

POLYCHORIC_FAR: float

def count_pairs(slots: NDArray[np.intc], weights: Array, counts: Array) -> None: ...
def survey_tables(
    counts: Array, offsets: NDArray[np.intc], pairs: NDArray[np.intc], scores: Array, out: Array
) -> None: ...
def polychoric_slopes(
    counts: Array,
    offsets: NDArray[np.intc],
    edges: Array,
    pairs: NDArray[np.intc],
    rho: Array,
    out: Array,
    cell_scores: Array | None = None,
    in_edges: Array | None = None,
) -> None: ...
def look_up_pairs(table: Array, slots: NDArray[np.intc], out: Array) -> None: ...
def polyserial_slopes(
    slots: NDArray[np.intc],
    z: Array,
    edges: Array,
    weights: Array,
    pairs: NDArray[np.intc],
    rho: Array,
    out: Array,
    edge_slopes: Array,
) -> None: ...
def polyserial_scores(
    slots: NDArray[np.intc], z: Array, edges: Array, rho: Array, out: Array
) -> None: ...
def polychoric_variance_slopes(
    counts: Array,
    offsets: NDArray[np.intc],
    edges: Array,
    pairs: NDArray[np.intc],
    rho: Array,
    ratio: Array,
    indirect: Array,
    toward: Array,
    in_counts: Array,
    in_rho: Array,
    in_edges: Array,
) -> None: ...
def polyserial_variance_slopes(
    slots: NDArray[np.intc],
    z: Array,
    edges: Array,
    rho: Array,
    toward: Array,
    edges_toward: Array,
    indirect: Array,
    weights: Array,
    out: Array,
    in_edges: Array,
) -> None: ...
def polyserial_score_changes(
    slots: NDArray[np.intc],
    z: Array,
    edges: Array,
    rho: Array,
    toward: Array,
    edges_toward: Array,
    scores: Array,
    changes: Array,
) -> None: ...
def pearson_variance_slopes(
    z: Array, centre: Array, inverse_sd: Array, correlation: Array, weights: Array, out: Array
) -> None: ...
def pearson_polynomials(
    z: Array, centre: Array, inverse_sd: Array, correlation: Array, factors: Array, out: Array
) -> None: ...
def fill_missing(
    rows: Array,
    weights: Array,
    precision: Array,
    uncertainty: Array,
    work: Array,
    missing: NDArray[np.intc],
) -> float: ...
def missing_scores(
    rows: Array,
    weighted: Array,
    precision: Array,
    scores: Array,
    precisions: Array | None,
    work: Array,
) -> None: ...
def missing_information(products: Array, a: int, p: int, out: Array) -> None: ...
def pairwise_influence(
    z: Array, centre: Array, inverse_sd: Array, correlation: Array, weight: Array, out: Array
) -> None: ...
def unpack_lanes(packed: Array, full: Array) -> None: ...
def pack_both_sides(half: Array, packed: Array) -> None: ...
def sandwich_lanes(bread: Array, full: Array, work: Array, packed: Array) -> None: ...
def lost_information(
    direction: Array,
    out: Array,
    rows: Array,
    weights: Array,
    starts: NDArray[np.intp],
    missing: NDArray[np.intp],
    uncertainty: Array,
    owners: NDArray[np.intp],
    places: NDArray[np.intp],
    bounds: NDArray[np.intp],
) -> None: ...
