"""The bundled data as the explorer offers them, and the test of where a sample came from."""

import functools
from typing import Any, NamedTuple

from ... import datasets
from ...data import Sample
from ...data.provenance import holds, provenance


class Bundled(NamedTuple):
    """A bundled data set as the explorer opens it. Its variables are a range of column names.

    One without a label is not in the menu.
    """

    label: str
    n_factors: int
    span: tuple[str, str] | None = None


BUNDLED = {
    "physical8": Bundled("8 physical measures (correlations)", 2),
    "tests24": Bundled("24 psychological tests (correlations)", 4),
    "big_five": Bundled("25 Big Five personality items", 5, ("A1", "O5")),
    "bfi": Bundled("", 5, ("A1", "O5")),
    "holzinger_swineford": Bundled(
        "Holzinger and Swineford's pupils", 4, ("t01_visperc", "t24_woody")
    ),
}


@functools.cache
def bundled(name: str) -> Any:
    """Return a bundled set to compare others with. It is read once, and must not be changed."""
    return getattr(datasets, name)()


def bundled_name(sample: Sample, whole: bool = False) -> str | None:
    """Return the bundled set that `holds` the sample, if there is one."""
    if sample.credit is None:
        return None
    sets = ((name, bundled(name)) for name in BUNDLED)
    return next(
        (name for name, data in sets if holds(data, sample, provenance(sample).steps, whole)), None
    )
