"""`Rotation`: a rotation's name and options, checked and with every default filled in."""

import functools
from collections.abc import Callable, Collection, Hashable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from .. import _checks
from .._errors import InputError
from .._inside import Public, inside
from .._typing import Labels
from .bare import checked_loadings, checked_phi, in_factor_order
from .catalog import CATALOG, Entry
from .custom import Criterion, custom_method
from .methods import Axes, Method, Parts, Unrotated, principal_matrix
from .target import TargetLabels, key_of
from .weights import WEIGHTS

_WEIGHT_LABELS = {
    "none": "no normalization",
    "kaiser": "Kaiser normalization",
    "cureton-mulaik": "Cureton-Mulaik normalization",
}


@dataclass(frozen=True, eq=False)
class Definition:
    """The record behind a `Rotation`. `source` is a name in the catalogue, or a user's function.

    `labels` are those of a target.
    """

    source: str | Criterion
    name: str
    oblique: bool
    normalize: str
    parameters: dict[str, Any]
    labels: TargetLabels

    @property
    def is_listed(self) -> bool:
        return isinstance(self.source, str)

    @property
    def entry(self) -> Entry:
        return _entry(self.source)

    @property
    def arguments(self) -> dict[str, Any]:
        """The parameters as `Rotation` takes them: a target has its labels again."""
        if self.source != "target":
            return self.parameters
        return self.parameters | {"target": self.labels.joined(self.parameters["target"])}

    @property
    def parameter_words(self) -> list[str]:
        """Such as "kappa = 0.5", for each parameter that is a number or a word."""
        return [
            f"{key} = {value:g}" if isinstance(value, float) else f"{key} = {value}"
            for key, value in self.parameters.items()
            if isinstance(value, str | int | float)
        ]

    def method(
        self, variables: Labels, n_factors: int, axes: Callable[[Parts], Any] = principal_matrix
    ) -> Method:
        """The numerical method, for these variables and a model with these `axes`."""
        entry, parameters = self.entry, dict(self.parameters)
        if n_factors < entry.min_factors:
            raise InputError(
                f"The rotation {self.name!r} needs at least {entry.min_factors} factors, and "
                f"there are {n_factors}.",
                "Fit more factors, or choose another rotation.",
                option="rotation",
            )
        if self.source == "target":
            parameters["target"] = self.labels.laid_out(parameters["target"], variables, n_factors)
        method = entry.build(len(variables), n_factors, self.oblique, self.normalize, **parameters)
        if isinstance(method, Unrotated):
            return Unrotated(matrix=axes)
        return method if n_factors > 1 or method.order == "kept" else Axes()

    def key(self) -> tuple[Any, ...]:
        """The tuple by which rotations are compared and hashed."""
        parameters = tuple((key, _code(value)) for key, value in sorted(self.parameters.items()))
        return self.source, self.oblique, self.normalize, parameters, self.labels


class Rotation(Public[Definition]):
    """A rotation with all its options, to keep and to use again. It cannot be changed.

    Browne (2001) reviews most of the criteria, and `Solution.methods` cites the source of the one
    that you used.

    Parameters
    ----------
    name : str or function
        A rotation's name, in any letter case:

        - Oblique by default: `"oblimin"`, `"quartimin"`, `"geomin"`, `"cf"` (Crawford-Ferguson),
          `"target"`, `"bifactor"`, `"bigeomin"`, `"infomax"`, `"bentler"`, `"simplimax"`,
          `"oblimax"` and `"covarimin"`.
        - Orthogonal by default: `"varimax"`, `"quartimax"`, `"equamax"`, `"parsimax"`,
          `"factor-parsimony"` and `"orthomax"`.
        - Oblique only: `"promax"`.
        - Orthogonal only: `"entropy"`, `"mccammon"`, `"tandem1"`, `"tandem2"`, `"principal"`
          (principal axes) and `"none"` (unrotated).

        Or your own criterion: a function that takes the loadings and any `parameters`, and returns
        the value to minimize and its gradient. See `check_gradient`.
    oblique : bool, optional
        Whether the factors may correlate.
    normalize : str, optional
        `"kaiser"` for Kaiser normalization (Kaiser, 1958), `"cureton-mulaik"` (Cureton & Mulaik,
        1975) or `"none"`. The default is `"kaiser"` for varimax, promax and covarimin, and `"none"`
        otherwise.
    **parameters
        The criterion's own, here with their defaults:

        - oblimin: `gamma=0`. orthomax: `gamma=1`. cf: `kappa=0`.
        - geomin and bigeomin: `epsilon=0.01`.
        - promax: `power=4`, and `variant="r"`, which may also be `"psych"` or `"spss"`.
        - target: `target`, and if wanted `phi_target` for the factor correlations. The target is
          a dict with a list of items for each factor; or a matrix of True and False, or of 1 and
          0, that marks them; or a matrix of loadings with NaN for each free one. Its names become
          the factors'. If one factor has all the items, the default is orthogonal.
        - simplimax: `n_zeros`, by default the number of variables.

    Attributes
    ----------
    name : str
        The rotation's name.
    oblique : bool
        Whether the factors may correlate.
    normalize : str
        The normalization in use.

    References
    ----------
    Browne, M. W. (2001). An overview of analytic rotation in exploratory factor analysis.
    *Multivariate Behavioral Research, 36*, 111–150.

    Cureton, E. E., & Mulaik, S. A. (1975). The weighted varimax rotation and the promax rotation.
    *Psychometrika, 40*, 183–195.

    Kaiser, H. F. (1958). The varimax criterion for analytic rotation in factor analysis.
    *Psychometrika, 23*, 187–200.

    Examples
    --------
    >>> rw.Rotation("Geomin")
    Rotation('geomin', oblique=True, normalize='none', epsilon=0.01)
    >>> rw.Rotation("varimax").label
    'varimax (orthogonal, Kaiser normalization)'
    """

    name: str
    oblique: bool
    normalize: str

    def __init__(
        self,
        name: str | Criterion,
        *,
        oblique: bool | None = None,
        normalize: str | None = None,
        **parameters: Any,
    ) -> None:
        labels = TargetLabels()
        source: str | Criterion
        if callable(name):
            source, name = name, getattr(name, "__name__", "custom")
        else:
            source = name = _checks.choice("rotation", name, CATALOG)
            if name == "target":
                parameters["target"], labels = TargetLabels.split(parameters.get("target"))
                named = pd.DataFrame(columns=list(labels.factors or ()))
                parameters["phi_target"] = in_factor_order(parameters.get("phi_target"), named)
            parameters = _checked_parameters(name, parameters)
        entry = _entry(source)
        if oblique is None and source == "target" and parameters["phi_target"] is None:
            oblique = key_of(parameters["target"])[1] is None
        oblique = entry.geometries[0] if oblique is None else _checks.flag("oblique", oblique)
        if oblique not in entry.geometries:
            kind = "orthogonal" if oblique else "oblique"
            raise InputError(
                f"The rotation {name!r} is {kind} only.",
                f"Leave out oblique={oblique}, or choose one that can be either, such as "
                "'varimax', 'quartimin' or 'geomin'.",
                option="oblique",
            )
        normalize = entry.normalize if normalize is None else normalize
        normalize = _checks.choice("normalize", normalize, WEIGHTS)
        if normalize != "none" and not entry.weighted:
            raise InputError(
                f"The rotation {name!r} takes no normalization.",
                "Leave out normalize.",
                option="normalize",
            )
        definition = Definition(source, name, oblique, normalize, parameters, labels)
        vars(self).update(name=name, oblique=oblique, normalize=normalize, _inside=definition)

    @property
    def parameters(self) -> Mapping[str, Any]:
        """The criterion's parameters, defaults included."""
        return MappingProxyType(self._inside.parameters)

    @property
    def label(self) -> str:
        """The rotation in words, with all that another program needs to reproduce it."""
        if not self._inside.entry.weighted:
            return "unrotated" if self.name == "none" else "principal axes"
        words = ["oblique" if self.oblique else "orthogonal", _WEIGHT_LABELS[self.normalize]]
        return f"{self.name} ({', '.join(words + self._inside.parameter_words)})"

    def criterion(self, loadings: Any, phi: Any = None) -> float:
        """Compute the value that this rotation minimizes, for any loadings.

        Parameters
        ----------
        loadings : DataFrame or array
            A pattern matrix, with a row for each variable.
        phi : DataFrame or array, optional
            The factor correlations. Oblique loadings need them for Kaiser normalization.

        Returns
        -------
        float
            Lower is simpler. Promax gives the value of its varimax criterion, and `"none"` and
            `"principal"` give 0.

        Examples
        --------
        >>> rw.Rotation("quartimin").criterion([[0.8, 0.0], [0.0, 0.7], [0.5, 0.5]])
        0.03125
        """
        matrix, rows = checked_loadings(loadings)
        correlations = checked_phi(phi, loadings, matrix.shape[1])
        return self._inside.method(rows, matrix.shape[1]).value(matrix, correlations)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Rotation) and self._inside.key() == inside(other).key()

    def __hash__(self) -> int:
        return hash(self._inside.key())

    def __repr__(self) -> str:
        given = self._inside.arguments
        codes = {key: _code(value) for key, value in given.items() if value is not None}
        source = self.name if not self._inside.is_listed else repr(self.name)
        options = "".join(f", {key}={code}" for key, code in codes.items())
        return f"Rotation({source}, oblique={self.oblique}, normalize={self.normalize!r}{options})"

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("A Rotation cannot be changed. Make a new one.")


def as_rotation(
    rotation: "str | Criterion | Rotation",
    oblique: bool | None,
    normalize: str | None,
    parameters: Mapping[str, Any],
) -> Rotation:
    """The rotation that the arguments of a `rotate` call describe."""
    if not isinstance(rotation, Rotation):
        return Rotation(rotation, oblique=oblique, normalize=normalize, **parameters)
    if oblique is not None or normalize is not None or parameters:
        raise InputError(
            "A Rotation already holds its options.",
            "Give them to rw.Rotation(...).",
            option="rotation",
        )
    return rotation


def _entry(source: str | Criterion) -> Entry:
    return Entry(functools.partial(custom_method, source)) if callable(source) else CATALOG[source]


def _checked_parameters(name: str, given: Mapping[str, Any]) -> dict[str, Any]:
    known = CATALOG[name].parameters
    for key in given.keys() - known.keys():
        owners = [other for other, entry in CATALOG.items() if key in entry.parameters]
        fact = f"The rotation {name!r} has no parameter {key!r}."
        if owners:
            fact += f" It belongs to {_checks.listing(owners)}."
        if not known:
            raise InputError(f"{fact} It takes none.", option=key)
        hint = "" if owners else _checks.suggestion(key, known)
        raise InputError(fact, f"{hint} Its parameters are {_checks.listing(known)}.", option=key)
    checked = {}
    for key, parameter in known.items():
        value = given.get(key)
        if value is None and parameter.required:
            raise InputError(
                f"The rotation {name!r} needs {key}=, such as a dict with each factor's items.",
                option=key,
            )
        checked[key] = parameter.default if value is None else parameter.check(key, value)
    return checked


def _code(value: Any) -> str:
    """Python source for a parameter, with None for the NaN in a matrix."""
    if isinstance(value, pd.DataFrame):
        labels = f"index={value.index.tolist()!r}, columns={value.columns.tolist()!r}"
        return f"pd.DataFrame({_code(value.to_numpy())}, {labels})"
    if isinstance(value, np.ndarray) and value.dtype == float:
        return repr(np.where(np.isnan(value), None, value).tolist())  # type: ignore[call-overload]
    return repr(value)


def is_listed(rotation: Rotation) -> bool:
    """Whether a rotation is in the catalogue, and so is not a user's own criterion."""
    return inside(rotation).is_listed


def arguments_of(rotation: Rotation) -> tuple[str | Criterion, dict[str, Any]]:
    """The name or function, and the keywords, from which `Rotation` makes it again."""
    options = {"oblique": rotation.oblique, "normalize": rotation.normalize}
    return inside(rotation).source, options | inside(rotation).arguments


def varied(rotation: Rotation, **changes: Any) -> Rotation:
    """The rotation with other values of some options or parameters."""
    source, keywords = arguments_of(rotation)
    return Rotation(source, **keywords | changes)


def without_items(rotation: Rotation, dropped: Collection[Hashable]) -> Rotation:
    """The rotation for a fit without some variables, which its target may name."""
    labels = inside(rotation).labels
    if not set(dropped).intersection(labels.rows or ()):
        return rotation
    return varied(rotation, target=labels.without(rotation.parameters["target"], dropped))


def names_its_factors(rotation: Rotation) -> bool:
    """Whether it has a target that gives the factors their names."""
    return bool(inside(rotation).labels.factors)


def sliding_parameter(rotation: Rotation) -> str | None:
    """The name of the parameter that has a slider, if there is one."""
    known = inside(rotation).entry.parameters
    return next((name for name, parameter in known.items() if parameter.span), None)
