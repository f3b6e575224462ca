"""The wording of items, as the keyword ``labels`` asks for it."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .. import _checks
from .._errors import InputError
from ..postestimation.solution.block_set import BlockSet

#: What ``labels`` takes: whether to show the sample's wording, or wording by variable.
Labelling = bool | Mapping[Any, str]
Wording = Mapping[Hashable, str]


def of(result: BlockSet, labels: Labelling = True) -> Wording:
    """Return the wording that `labels` asks for, of the variables that have one."""
    fitted = result.fitted
    if fitted is None:
        return chosen_wording(labels, result.blocks[result.main_blocks[0]].rows, {})
    return chosen_wording(
        labels, fitted.names, {} if fitted.sample is None else fitted.sample.labels
    )


def chosen_wording(labels: object, names: Sequence[Hashable], own: Wording) -> Wording:
    if isinstance(labels, bool | np.bool_):
        given = own if labels else {}
    else:
        given = _checked(labels, names)
    if not given:
        return {}
    texts = {name: str(given[name]) for name in names if not _is_missing(given.get(name))}
    return {name: text for name, text in texts.items() if text.strip() not in ("", str(name))}


def _is_missing(text: Any) -> bool:
    return pd.isna(text) is True


def _checked(labels: object, names: Sequence[Hashable]) -> Wording:
    """Return a user's own wording. It may be a whole codebook, with other variables and blanks."""
    given = labels.to_dict() if isinstance(labels, pd.Series) else labels
    example = f"{{{names[0]!r}: 'I am calm'}}"
    if not isinstance(given, Mapping):
        raise InputError(
            f"labels must be True, False or a dict of wording by variable, such as {example}, "
            f"not a {type(labels).__name__}."
        )
    known = [name for name in names if name in given]
    if given and not known:
        raise InputError(
            f"labels has wording for {_checks.listing(given, 3)}, but the variables are "
            f"{_checks.listing(names, 3)}.",
            f"Use their names as its keys, as in {example}.",
            option="labels",
        )
    for name in known:
        if not (isinstance(given[name], str) or _is_missing(given[name])):
            raise InputError(
                f"The wording of {name!r} in labels is a {type(given[name]).__name__}.",
                f"Give it as text, as in {example}.",
                option="labels",
            )
    return given


def with_name(name: Hashable, wording: str) -> str:
    """Return an item's name and its wording, if it has one, as one text."""
    return f"{name}: {wording}" if wording else str(name)
