"""What a saved study holds. The names in its records are part of the format.

docs/maintainers/contributing.md has the rule for changing them.
"""

from collections.abc import Hashable, Mapping
from dataclasses import fields, replace
from typing import Any, NamedTuple

from ... import _checks, _limits
from ..._errors import InputError
from ...api import from_loadings
from ...data import Sample
from ...data.coding.worded import Answer, WordedSet
from ...data.filtering import checked_conditions
from ...data.stored import sample_from, sample_record
from ...estimation.specification import Specification, as_named, require_exploratory
from ...io import archive
from ...io.options import ReadOptions
from ...io.request import File
from ...results.fit import Fit
from .draft import Draft
from .preparation import Preparation
from .resuming import Rotated

#: The options of `rw.read` that need no file.
RECODING = "na_values", "answers"
#: The settings that belong to one computer or one session, and change no result.
_NOT_STORED = "n_jobs", "progress", "terms"


class SavedData(NamedTuple):
    """The data as they were read, and all that was done to them."""

    as_read: Sample
    options: dict[str, Any]
    #: What the file gave with those `options`, if applying them to `as_read` gives something else.
    recoded: Sample | None
    preparation: Preparation

    def read(self, options: Mapping[str, Any]) -> Sample:
        """Return the data with some options of `RECODING`."""
        if self.recoded is not None and options == self.options:
            return self.recoded
        return Sample(self.as_read, **options) if options else self.as_read


class SavedModel(NamedTuple):
    """The parts of a `Draft`, and how the explorer came to it."""

    wishes: Specification
    spec: Specification
    #: Whether the explorer looked for the items, and any number of factors that it found.
    has_battery: bool
    n_found: int | None

    def draft(self, sample: Sample) -> Draft:
        """Return the draft for `sample`."""
        if not {*self.wishes.variables, *self.spec.variables} <= set(sample.columns):
            raise ValueError("the model has variables that the data lack")
        return replace(Draft.of(sample), wishes=self.wishes, spec=self.spec)


class SavedViews(NamedTuple):
    """The open view, each view's changed traits, and the views that a paper tells of."""

    open: str
    traits: dict[str, dict[str, Any]]
    examined: list[str]
    #: The samples of a Monte Carlo study, which is run again.
    n_simulated: int = 0


class SavedStudy(NamedTuple):
    """Either `data` and a `model`, or the fit of `published` loadings."""

    data: SavedData | None
    model: SavedModel | None
    published: Fit | None
    #: The variables of all the fits so far, from which the dropped ones follow.
    ever_fitted: frozenset[Hashable]
    rotated: Rotated
    views: SavedViews

    def content(self) -> bytes:
        """Return the file."""
        data, model, fit = self.data, self.model, self.published
        return archive.packed(
            {
                "data": data and _data_record(data),
                "model": model and _model_record(model),
                "published": fit and _published_record(fit),
                "ever_fitted": self.ever_fitted,
                "rotated": self.rotated.record(),
                "views": dict(zip(SavedViews._fields, self.views, strict=True)),
            }
        )

    @classmethod
    def of(cls, file: File) -> "SavedStudy":
        """Read a file. It is not trusted: each part is checked as a user's input would be."""
        with archive.blaming(file):
            found = archive.unpacked(file)
            published = found["published"] and _published(**found["published"])
            return cls(
                None if published else _data(**found["data"]),
                None if published else _model(**found["model"]),
                published or None,
                frozenset(found["ever_fitted"]),
                Rotated.of_record(found["rotated"]),
                _views(**found["views"]),
            )


def _data_record(data: SavedData) -> dict[str, Any]:
    codes, where, orders, wording = data.preparation
    return {
        "as_read": sample_record(data.as_read),
        "options": data.options,
        "recoded": data.recoded and sample_record(data.recoded),
        "codes": codes,
        "where": where,
        "orders": [[one.columns, list(map(list, one.answers)), one.is_known] for one in orders],
        "wording": wording,
    }


def _data(
    as_read: Any, options: Any, recoded: Any, codes: Any, where: Any, orders: Any, wording: Any
) -> SavedData:
    options = {_checks.choice("option", name, RECODING): list(one) for name, one in options.items()}
    sets = [
        WordedSet(list(columns), [Answer(str(a), int(n), bool(m)) for a, n, m in answers], known)
        for columns, answers, known in orders
    ]
    codes, wording = ReadOptions.checked({"na_values": dict(codes)}).na_values, dict(wording)
    preparation = Preparation(codes, checked_conditions(where), sets, wording)
    return SavedData(sample_from(as_read), options, recoded and sample_from(recoded), preparation)


def _model_record(model: SavedModel) -> dict[str, Any]:
    def record(spec: Specification) -> dict[str, Any]:
        spec = as_named(spec)
        names = (one.name for one in fields(spec) if one.name not in _NOT_STORED)
        return {name: value for name in names if (value := getattr(spec, name)) is not None}

    specs = {"wishes": record(model.wishes), "spec": record(model.spec)}
    return specs | {"has_battery": model.has_battery, "n_found": model.n_found}


def _model(wishes: Any, spec: Any, has_battery: Any, n_found: Any) -> SavedModel:
    n_found = None if n_found is None else _checks.whole("n_found", n_found, 0)
    return SavedModel(_specification(wishes), _specification(spec), bool(has_battery), n_found)


def _specification(record: dict[str, Any]) -> Specification:
    known = {one.name for one in fields(Specification)}.difference(_NOT_STORED)
    if unknown := record.keys() - known:
        fact = f"Its model has settings that are not known here: {_checks.listing(unknown)}."
        raise InputError(fact, "Upgrade rotwidgets.")
    spec = Specification(**record)
    require_exploratory(spec)
    count = _checks.whole("n_factors", spec.n_factors, 1, _limits.MAX_FACTORS)
    return replace(spec, n_factors=count, automatic=frozenset(spec.automatic))


def _published_record(fit: Fit) -> dict[str, Any]:
    loadings, standardize = fit.rotate("none").loadings, fit.specification.standardize
    return {"loadings": loadings, "n_obs": fit.n_obs, "standardize": standardize}


def _published(loadings: Any, n_obs: Any, standardize: Any) -> Fit:
    return from_loadings(loadings, n_obs=n_obs, standardize=standardize)


def _views(open: Any, traits: Any, examined: Any, n_simulated: Any) -> SavedViews:
    traits = {str(view): {str(k): v for k, v in own.items()} for view, own in traits.items()}
    count = _checks.whole("n_simulated", n_simulated, 0)
    return SavedViews(str(open), traits, list(map(str, examined)), count)
