"""Applying the order that a user has given to text answers."""

from collections.abc import Collection, Hashable

from ..._errors import InputError
from ..._inside import inside
from ..sample import Sample
from .worded import WordedSet, worded_sets


def sets_of(sample: Sample) -> list[WordedSet]:
    """Return the sets of columns with text answers, in a sample with no order applied yet."""
    return [] if sample.is_matrix else worded_sets(inside(sample).frame)


def in_order(sample: Sample, given: Collection[WordedSet]) -> Sample:
    """Return `sample` with the answers that the user has ordered as 1, 2, ..."""
    if not given:
        return sample
    orders: dict[Hashable, list[str]] = {}
    codes: dict[Hashable, list[str]] = {}
    for own in given:
        order = [one.text for one in own.answers if not one.is_missing]
        missing = [one.text for one in own.answers if one.is_missing]
        orders |= dict.fromkeys(own.columns, order)
        codes |= dict.fromkeys(own.columns if missing else (), missing)
    exact = Sample(sample, answers=orders, na_values=codes or None)
    if len(given) > 1:
        return exact
    # Plain lists give shorter generated code, if they affect no other column.
    try:
        short = Sample(sample, answers=order, na_values=missing or None)
    except InputError:
        return exact
    found, wanted = inside(short), inside(exact)
    is_same = found.frame.equals(wanted.frame) and not found.table.faults
    return short if is_same else exact
