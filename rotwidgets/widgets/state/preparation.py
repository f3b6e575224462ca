"""What the user has done to the data since they were read."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from ...data import Sample
from ...data.coding.ordering import in_order
from ...data.coding.worded import WordedSet
from ...data.filtering import Condition
from ...io.frames import duplicates


class Preparation(NamedTuple):
    """The steps, in their order. What is for a column that the data lack is passed over."""

    #: Codes for missing values that hold only in some columns.
    codes: Mapping[Hashable, list[Any]]
    where: Mapping[Hashable, Condition]
    orders: Sequence[WordedSet]
    wording: Mapping[Hashable, str]

    def coded(self, sample: Sample) -> Sample:
        """Return the sample without the codes."""
        codes = _for_columns(self.codes, sample)
        return Sample(sample, na_values=codes) if codes else sample

    def arranged(self, coded: Sample) -> Sample:
        """Return the rows to keep, with their answers in order."""
        where = _for_columns(self.where, coded)
        return in_order(Sample(coded, where=where) if where else coded, self.orders)

    def worded(self, arranged: Sample) -> Sample:
        """Return the sample with the wording that the user has changed."""
        known, typed = arranged.labels, _for_columns(self.wording, arranged)
        labels = {name: text for name, text in typed.items() if text != known.get(name, "")}
        return Sample(arranged, labels=labels) if labels else arranged


def _for_columns(values: Mapping[Hashable, Any], sample: Sample) -> dict[Hashable, Any]:
    known = set(sample.columns).difference(duplicates(sample.columns))
    return {name: one for name, one in values.items() if name in known}
