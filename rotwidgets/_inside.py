"""Access from a public object to its internal record.

Public classes expose only the documented API. The rest of the package reads the record, whose
members are the internal interface.
"""

from typing import Generic, TypeVar

Record = TypeVar("Record", covariant=True)


class Public(Generic[Record]):
    """A public class that keeps its internal state in a record."""

    __slots__ = ()
    _inside: Record


def inside(public: Public[Record]) -> Record:
    """The record of a public object."""
    return public._inside  # noqa: SLF001
