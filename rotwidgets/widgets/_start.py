"""What the explorer starts from when it is given data, and how it explains that."""

import contextlib
from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import numpy as np

from .. import _checks
from .._errors import InputError
from ..data import Battery, Sample, as_sample, battery_of, numeric, places_of
from ..data.battery import WORDS
from ._bundled import BUNDLED, bundled, bundled_name

#: Up to this many columns that are left out are simply listed.
_FEW = 6
_NO_BATTERY = "No three columns look like items on one scale. Tick those to analyse under Data."
_IN_WORDS = "{} columns hold answers in words. Put those answers in order under Data."
PARALLEL = (
    "Parallel analysis finds no factor in these variables. The fit shows one all the same.",
    "Parallel analysis finds that one factor suffices. To compare rotations, ask for two or more.",
)


def sample_of(data: Any, settings: dict[str, Any]) -> Sample:
    """Return the sample of `data`, and take from `settings` what that has used up.

    Where the columns have no names, ``columns`` gives their places or names, as in `rw.efa`.
    """
    n_obs, columns = settings.pop("n_obs", None), settings.get("columns")
    sample = as_sample(data, n_obs=n_obs)
    if columns is None or (isinstance(columns, list | tuple) and not columns):
        return sample
    if isinstance(columns, Iterator):
        settings["columns"] = columns = list(columns)
    try:
        places_of(sample, columns)
    except InputError:
        sample = as_sample(data, n_obs=n_obs, columns=columns)
        settings["columns"] = sample.columns
    return sample


def first_choice(sample: Sample) -> tuple[Battery, int | None]:
    """Return the variables to start with, and the number of factors if it is known."""
    name, columns = bundled_name(sample), sample.columns
    if name is None or len(columns) < len(bundled(name).columns):
        battery = battery_of(sample)
        if battery.advice:
            battery = battery._replace(advice=_IN_WORDS.format(len(battery.left_out[WORDS])))
        return battery, None
    _, n_factors, span = BUNDLED[name]
    first, last = (columns.index(end) for end in span or (columns[0], columns[-1]))
    return Battery(list(range(first, last + 1)), {}), n_factors


def what_to_choose(battery: Battery) -> str:
    """Return the message for data in which no items were found."""
    return battery.advice or _NO_BATTERY


def attempts(sample: Sample, items: list[Hashable]) -> Iterator[dict[str, Any]]:
    """Yield the settings to try, in turn. Rows are dropped only if that leaves enough."""
    if sample.is_matrix:
        yield from ({}, {"method": "uls"})
        return
    settings = {}
    # What is wrong with the items is said when they are fitted.
    with contextlib.suppress(InputError):
        is_given = ~np.isnan(numeric(sample.select(items)).values)
        n_complete, n_answering = is_given.all(axis=1).sum(), is_given.any(axis=1).sum()
        if (
            n_complete < min(n_answering / 2, 5 * len(items))
            or n_complete <= len(items) < n_answering
        ):
            settings["missing"] = "pairwise"
    yield settings
    yield settings | {"method": "uls"}
    if not settings:
        yield {"missing": "pairwise", "method": "uls"}


def left_out(sample: Sample, chosen: set[Hashable], battery: Battery | None) -> list[str]:
    """Return the sentences that name the columns which are not analysed."""
    others = [j for j, name in enumerate(sample.columns) if name not in chosen]
    if not others:
        return []

    def names(places: list[int], most: int) -> str:
        return _checks.listing((_checks.shortened(sample.columns[j], 30) for j in places), most)

    reasons: Mapping[str, list[int]] = battery.left_out if battery else {}
    reason_of = {j: reason for reason, places in reasons.items() for j in places}
    by_reason: dict[str, list[int]] = {}
    for j in others:
        by_reason.setdefault(reason_of.get(j, "not ticked"), []).append(j)
    listed = names(others, _FEW)
    if len(others) > _FEW and reasons:
        listed = "; ".join(f"{reason} ({names(places, 2)})" for reason, places in by_reason.items())
    return [f"Left out: {listed}."]
