"""What the explorer starts from when it is given data, and how it explains that."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from ... import _checks, _limits
from ..._blas import one_thread
from ..._cures import propose
from ..._errors import InputError
from ...data import Battery, Sample, as_sample, battery_of, places_of
from ...data.screening.battery import COSTLY, DERIVED, OTHER, REPEATED, SPARSE, WORDS
from ...data.screening.candidates import FEWEST_ITEMS
from ...estimation.pipeline import take_sample
from ...estimation.specification import wants_ordinal
from ...models.base import MODELS
from ...models.factor.model import most_factors
from ...postestimation.retention.eigenvalues import Shuffling, spectrum_of
from ...postestimation.retention.retention import suggested_count
from .bundled import BUNDLED, bundled, bundled_name
from .draft import Draft

#: Up to this many columns that are left out are simply listed.
_FEW = 6
#: The random samples that suffice for a parallel analysis with no eigenvalue near its threshold.
_FIRST_REPS = 20
#: The reasons for leaving out a column that is otherwise like the items.
_OF_ITEMS = SPARSE, COSTLY, DERIVED, REPEATED
_NO_BATTERY = "No three columns look like items on one scale. Tick those to analyse under Data."
_IN_ORDER = propose(None, "in order under Data", view="data")
PARALLEL = (
    "Parallel analysis finds no factor in these variables. The fit shows one all the same.",
    "Parallel analysis finds that one factor suffices. To compare rotations, ask for two or more.",
)


def sample_of(data: Any, settings: dict[str, Any]) -> Sample:
    """Return the sample of `data`, and remove from `settings` those that it has used.

    Where the columns have no names, ``columns`` gives their positions or names, as in `rw.efa`.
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
        return battery_of(sample), None
    _, n_factors, span = BUNDLED[name]
    first, last = (columns.index(end) for end in span or (columns[0], columns[-1]))
    return Battery(list(range(first, last + 1)), {}), n_factors


def what_to_choose(battery: Battery) -> str:
    """Return the message for data in which no items were found."""
    return about_words(battery) or _NO_BATTERY


def about_words(battery: Battery | None) -> str:
    """Return the message for items whose text answers still need an order, if there are any."""
    if battery is None or not battery.awaits_order:
        return ""
    fact = f"{len(battery.left_out[WORDS])} columns hold answers in words."
    return f"{fact} Put those answers " + _IN_ORDER + "."


@one_thread
def suggest_count(draft: Draft) -> tuple[int, int | None]:
    """Return a number of factors to start with, and that which `rw.retention` suggests if any."""
    spec = draft.spec
    if MODELS[spec.model].has_two_sets:
        return max(1, min(2, draft.most_variates)), None
    most = min(max(most_factors(len(spec.columns)), 1), _limits.MAX_FACTORS)
    if spec.ordinal is None and wants_ordinal(spec) is False:
        spec = replace(spec, ordinal=False)
    try:
        spec, sampled = take_sample(
            replace(spec, model="efa", n_factors=1, correlated=None), draft.sample, None
        )
        spectrum = spectrum_of(sampled, spec, Shuffling(_FIRST_REPS))
        if not spectrum.components.is_clear:
            spectrum = spectrum_of(sampled, spec, Shuffling())
        found = suggested_count(spectrum)
    except InputError:
        return min(2, most), None
    return min(max(found, 1), most), found


def look_alikes(sample: Sample, chosen: set[Hashable], battery: Battery | None) -> str:
    """Return the sentence on the columns that were left out, and yet may be items."""
    found = []
    for reason, places in battery.left_out.items() if battery else ():
        names = [_checks.shortened(sample.columns[j], 30) for j in places]
        # One or two columns on other scales are usually background, and more a second battery.
        is_alike = len(names) >= FEWEST_ITEMS if reason == OTHER else reason in _OF_ITEMS
        if is_alike and chosen.isdisjoint(sample.columns[j] for j in places):
            found.append(f"{_checks.listing(names, 3)} ({reason})")
    return f"Left out, but perhaps items: {'; '.join(found)}. Tick any to use." if found else ""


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
