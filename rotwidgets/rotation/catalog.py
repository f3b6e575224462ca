"""Every rotation by name: its geometries, its defaults, and how to build it.

A new criterion is one entry here. Its kernel is a class in `_core/criteria.pxi`, or a Python
function wrapped in `_core.Callback`.
"""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import _checks, _core
from .._errors import InputError
from .._typing import Array
from .geometry import Oblique, Orthogonal, Reference
from .methods import Analytic, Axes, Method, Promax, Unrotated
from .target import checked_matrix, is_pattern, key_of

ORTHOGONAL, OBLIQUE = (False,), (True,)
ORTHOGONAL_FIRST, OBLIQUE_FIRST = (False, True), (True, False)
#: The sections of the menu of rotations.
FAMILIES = UNCORRELATED, CORRELATED, GENERAL, OTHER, UNROTATED = (
    "Usually uncorrelated factors",
    "Correlated factors",
    "A general factor",
    "Less common",
    "No rotation",
)


@dataclass(frozen=True)
class Parameter:
    """A criterion's parameter. `span` is (low, high, step) for a slider, and does not limit it."""

    default: Any = None
    check: Callable[[str, Any], Any] = _checks.real
    span: tuple[float, float, float] | None = None
    choices: tuple[str, ...] | None = None
    required: bool = False


@dataclass(frozen=True)
class Entry:
    """`build(p, q, oblique, normalize, **parameters)` gives the method for p x q loadings."""

    build: Callable[..., Method]
    geometries: tuple[bool, ...] = OBLIQUE_FIRST
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    normalize: str = "none"
    weighted: bool = True
    min_factors: int = 1
    #: The menu label, if it is not the capitalized name.
    label: str = ""
    #: What a sentence calls it, if that is not its name.
    in_words: str = ""
    #: Its section of the menu, and a line of help there.
    family: str = OTHER
    help: str = ""
    #: The source cited in the methods paragraph, and that of the oblique form if it differs.
    source: str | None = None
    oblique_source: str | None = None


def minimizing(kernel: Callable[..., _core.Kernel], **options: Any) -> Callable[..., Method]:
    """The builder for a plain criterion, given `kernel(p, q, **parameters)`."""

    def build(p: int, q: int, oblique: bool, normalize: str, **parameters: Any) -> Method:
        return Analytic(
            kernel=functools.partial(kernel, **parameters),
            geometry=Oblique() if oblique else Orthogonal(),
            normalize=normalize,
            attraction="gamma" if kernel is _core.Oblimin else None,
            **options,
        )

    return build


def _crawford_ferguson(kappa: Callable[..., float]) -> Callable[..., Method]:
    return minimizing(lambda p, q, **given: _core.CrawfordFerguson(p, q, kappa(p, q, **given)))


def _varimax(p: int, q: int) -> _core.Kernel:
    return _core.CrawfordFerguson(p, q, 1 / p)


def _phi_target(given: Array, q: int, oblique: bool) -> Array:
    if not oblique:
        raise InputError(
            "phi_target needs correlated factors.", "Use oblique=True.", option="oblique"
        )
    if given.shape != (q, q):
        raise InputError(
            f"phi_target must be {q} x {q}, not {given.shape[0]} x {given.shape[1]}.",
            option="phi_target",
        )
    filled = np.where(np.isnan(given), given.T, given)
    np.fill_diagonal(filled, np.nan)
    if not np.allclose(filled, filled.T, equal_nan=True) or (np.abs(filled) >= 1).any():
        raise InputError(
            "phi_target must be symmetric, with correlations between -1 and 1 or NaN.",
            option="phi_target",
        )
    return np.ascontiguousarray(filled)


def _target(
    p: int, q: int, oblique: bool, normalize: str, target: Array, phi_target: Array | None
) -> Method:
    if target.shape != (p, q):
        raise InputError(
            f"target must have a row for each variable and a column for each factor: {p} x {q}, "
            f"not {target.shape[0]} x {target.shape[1]}.",
            option="target",
        )
    if np.isnan(target).all():
        raise InputError(
            "Every entry of target is NaN.",
            "Put 0 where a loading should be small.",
            option="target",
        )
    (key, general), directions = key_of(target), None
    if is_pattern(target):
        directions, target = target, np.where(target == 0, 0.0, np.nan)
    correlations = None if phi_target is None else _phi_target(phi_target, q, oblique)
    if correlations is None and general is not None:
        # The general factor has no zeros, so only this keeps it uncorrelated with the others.
        correlations = np.full((q, q), np.nan)
        correlations[general] = correlations[:, general] = 0.0
        correlations[general, general] = np.nan
    only_zeros = ~np.nan_to_num(target).any(axis=0)
    free = 0.5 * (only_zeros if directions is None else directions)
    return Analytic(
        kernel=lambda p, q: _core.Target(p, q, np.ascontiguousarray(target.T)),
        geometry=Oblique(correlations) if oblique else Orthogonal(),
        normalize=normalize,
        order="kept",
        hint=np.where(np.isnan(target), free, target),
        key=key,
        general=general,
    )


def _simplimax(p: int, q: int, n_zeros: int | None) -> _core.Kernel:
    return _core.Simplimax(p, q, _checks.whole("n_zeros", n_zeros or p, 1, p * q - 1))


def _bifactor(p: int, q: int) -> _core.Kernel:
    return _core.Bifactor(p, q, _core.CrawfordFerguson(p, q - 1, 0.0), 4.0)


def _bigeomin(p: int, q: int, epsilon: float) -> _core.Kernel:
    return _core.Bifactor(p, q, _core.Geomin(p, q - 1, epsilon), 1.0)


def _covarimin(p: int, q: int, oblique: bool, normalize: str) -> Method:
    """Kaiser's (1958) equation (13), times p / 2, on the structure of the reference vectors."""
    kernel = functools.partial(_core.Oblimin, gamma=1.0)
    return Analytic(
        kernel=kernel, geometry=Reference() if oblique else Orthogonal(), normalize=normalize
    )


def _promax(p: int, q: int, oblique: bool, normalize: str, power: float, variant: str) -> Method:
    return Promax(kernel=_varimax, normalize=normalize, power=power, variant=variant)


def _within(least: float, most: float) -> Callable[[str, Any], float]:
    return functools.partial(_checks.real, least=least, most=most)


_VARIANTS = ("r", "psych", "spss")
_EPSILON = {"epsilon": Parameter(0.01, _within(1e-12, 1e12), (0.001, 0.5, 0.001))}

CATALOG: dict[str, Entry] = {
    "none": Entry(
        lambda *_: Unrotated(),
        ORTHOGONAL,
        weighted=False,
        label="Unrotated",
        help="The factors as they were extracted.",
        family=UNROTATED,
    ),
    "principal": Entry(
        lambda *_: Axes(),
        ORTHOGONAL,
        weighted=False,
        label="Principal axes",
        help="Each factor takes as much variance as it can.",
        family=UNROTATED,
    ),
    "varimax": Entry(
        minimizing(_varimax),
        ORTHOGONAL_FIRST,
        normalize="kaiser",
        help="The classic: a few large loadings on each factor.",
        family=UNCORRELATED,
        source="Kaiser, 1958",
        oblique_source="Crawford & Ferguson, 1970",
    ),
    "quartimax": Entry(
        _crawford_ferguson(lambda p, q: 0.0),
        ORTHOGONAL_FIRST,
        help="One large loading for each item. Favours a big first factor.",
        family=UNCORRELATED,
        source="Harman, 1976",
        oblique_source="Crawford & Ferguson, 1970",
    ),
    "equamax": Entry(
        _crawford_ferguson(lambda p, q: q / (2 * p)),
        ORTHOGONAL_FIRST,
        help="Like varimax, with factors of more equal size.",
        family=UNCORRELATED,
        source="Crawford & Ferguson, 1970",
    ),
    "parsimax": Entry(
        _crawford_ferguson(lambda p, q: (q - 1) / (p + q - 2)),
        ORTHOGONAL_FIRST,
        help="Weighs simple items and simple factors equally.",
        family=UNCORRELATED,
        source="Crawford & Ferguson, 1970",
    ),
    "factor-parsimony": Entry(
        _crawford_ferguson(lambda p, q: 1.0),
        ORTHOGONAL_FIRST,
        label="Factor parsimony",
        help="Makes the factors simple, whatever the items do.",
        in_words="factor parsimony",
        family=UNCORRELATED,
        source="Crawford & Ferguson, 1970",
    ),
    "orthomax": Entry(
        _crawford_ferguson(lambda p, q, gamma: gamma / p),
        ORTHOGONAL_FIRST,
        {"gamma": Parameter(1.0, span=(0.0, 5.0, 0.05))},
        help="Slide gamma from quartimax (0) to varimax (1) and on.",
        family=UNCORRELATED,
        source="Harman, 1976",
        oblique_source="Crawford & Ferguson, 1970",
    ),
    "quartimin": Entry(
        _crawford_ferguson(lambda p, q: 0.0),
        help="Direct oblimin, as in R. For that of SPSS, choose Kaiser.",
        family=CORRELATED,
        source="Harman, 1976",
        oblique_source="Jennrich & Sampson, 1966",
    ),
    "cf": Entry(
        minimizing(_core.CrawfordFerguson),
        parameters={"kappa": Parameter(0.0, _within(0, 1), (0.0, 1.0, 0.01))},
        label="Crawford-Ferguson",
        help="Slide kappa from simple items (0) to simple factors (1).",
        in_words="Crawford-Ferguson",
        family=CORRELATED,
        source="Crawford & Ferguson, 1970",
    ),
    "oblimin": Entry(
        minimizing(_core.Oblimin),
        parameters={"gamma": Parameter(0.0, span=(-2.0, 0.5, 0.05))},
        help="Quartimin at gamma 0. SPSS says delta, and uses Kaiser.",
        in_words="direct oblimin",
        family=CORRELATED,
        source="Harman, 1976",
        oblique_source="Jennrich & Sampson, 1966",
    ),
    "geomin": Entry(
        minimizing(_core.Geomin),
        parameters=_EPSILON,
        help="The default of Mplus. Tolerates cross-loadings.",
        family=CORRELATED,
        source="Yates, 1987",
    ),
    "promax": Entry(
        _promax,
        OBLIQUE,
        {
            "power": Parameter(4.0, _within(1, 20), (2.0, 8.0, 0.25)),
            "variant": Parameter(
                "r", functools.partial(_checks.choice, known=_VARIANTS), choices=_VARIANTS
            ),
        },
        normalize="kaiser",
        help="Varimax, then tilted to shrink the small loadings.",
        family=CORRELATED,
        source="Hendrickson & White, 1964",
    ),
    "covarimin": Entry(
        _covarimin,
        normalize="kaiser",
        help="An early oblique varimax. Keeps correlations low.",
        source="Kaiser, 1958",
    ),
    "target": Entry(
        _target,
        parameters={
            "target": Parameter(check=checked_matrix, required=True),
            "phi_target": Parameter(check=checked_matrix),
        },
        help="As near as possible to the pattern that you gave.",
        source="Browne, 2001",
    ),
    "infomax": Entry(
        minimizing(_core.Infomax),
        help="Each item tells as much as it can about its factor.",
        source="Browne, 2001",
    ),
    "entropy": Entry(
        minimizing(_core.Entropy),
        ORTHOGONAL,
        in_words="minimum entropy",
        help="Gathers the variance in few loadings.",
        source="Jennrich, 2004",
    ),
    "mccammon": Entry(
        minimizing(_core.McCammon),
        ORTHOGONAL,
        label="McCammon",
        in_words="McCammon",
        help="Minimum entropy, with factors of more equal size.",
        source="Browne, 2001",
    ),
    "bentler": Entry(
        minimizing(_core.Bentler),
        in_words="Bentler",
        help="A simple pattern, whatever the factors' sizes.",
        source="Bentler, 1977",
    ),
    "oblimax": Entry(
        minimizing(_core.Oblimax),
        help="Pushes loadings to the extremes. Often unstable.",
        source="Harman, 1976",
    ),
    "simplimax": Entry(
        minimizing(_simplimax),
        parameters={"n_zeros": Parameter(check=_checks.whole)},
        help="Makes a chosen number of loadings small.",
        source="Kiers, 1994",
    ),
    "tandem1": Entry(
        minimizing(functools.partial(_core.Tandem, offset=0.0)),
        ORTHOGONAL,
        label="Tandem I",
        in_words="tandem I",
        help="Correlated items share a factor. Shows a general one.",
        source="Comrey, 1967",
    ),
    "tandem2": Entry(
        minimizing(functools.partial(_core.Tandem, offset=1.0)),
        ORTHOGONAL,
        label="Tandem II",
        in_words="tandem II",
        help="Uncorrelated items do not share a factor.",
        source="Comrey, 1967",
    ),
    "bifactor": Entry(
        minimizing(_bifactor, order="general first", general=0),
        min_factors=3,
        help="A general factor beside group factors.",
        family=GENERAL,
        source="Jennrich & Bentler, 2011",
        oblique_source="Jennrich & Bentler, 2012",
    ),
    "bigeomin": Entry(
        minimizing(_bigeomin, order="general first", general=0),
        parameters=_EPSILON,
        min_factors=3,
        label="Bi-geomin",
        help="Bifactor, but tolerates cross-loadings.",
        in_words="bi-geomin",
        family=GENERAL,
        source="Jennrich & Bentler, 2012",
    ),
}
