"""What is held equal: the options ``equal``, ``free`` and ``reference``, checked."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np

from ... import _checks
from ..._errors import InputError
from ..._typing import Labels

#: The models of the ladder. Each holds one more of `LEVELS` equal than the one before.
RUNGS = ("configural", "metric", "scalar", "strict")
LEVELS = ("loadings", "intercepts", "uniquenesses")
METRIC, SCALAR, STRICT = 1, 2, 3
#: What an item can be exempted from.
FREED = ("loadings", "thresholds", "intercepts", "uniquenesses")


def checked_level(equal: object) -> int:
    """The place in `RUNGS` of the model that holds `equal` equal."""
    if equal is None:
        return 0
    name = _checks.choice("equal", equal, (*LEVELS, "thresholds"))
    return SCALAR if name == "thresholds" else LEVELS.index(name) + 1


def _checked_free(free: object, variables: Labels) -> dict[str, Labels]:
    if not isinstance(free, Mapping):
        raise InputError(
            f"free must be a dict of items by kind of parameter, not {_checks.shown(free)}.",
            f'Write it as free={{"intercepts": [{variables[0]!r}]}}.',
            option="free",
        )
    found = {}
    for kind, items in free.items():
        listed = _checks.column_list("free", items)
        if unknown := [name for name in listed if name not in variables]:
            raise InputError(
                f"free lists {_checks.listing(unknown)}, which the model does not have.",
                f"{_checks.suggestion(unknown[0], variables)} "
                f"Choose from {_checks.listing(variables)}.",
                option="free",
            )
        found[_checks.choice("free", kind, FREED)] = tuple(n for n in variables if n in listed)
    return {kind: found[kind] for kind in FREED if found.get(kind)}


class Equality(NamedTuple):
    """A place in `RUNGS`, the items that are exempt by kind, and the index of any reference."""

    level: int
    free: dict[str, Labels]
    reference: int | None

    @classmethod
    def checked(
        cls, equal: object, free: object, reference: object, groups: Labels, variables: Labels
    ) -> "Equality":
        place = None
        if reference is not None:
            if not isinstance(reference, Hashable) or reference not in groups:
                fact = f"There is no group {_checks.shown(reference)}."
                known = ", ".join(map(repr, groups[:12]))
                raise InputError(fact, f"Choose from {known}.", option="reference")
            place = groups.index(reference)
        return cls(
            checked_level(equal), {} if free is None else _checked_free(free, variables), place
        )

    def is_free(self, kind: str, variables: Labels) -> np.ndarray:
        """For each variable, whether it is exempt.

        Loadings that differ free the intercept too, since it is the item's mean where the factors
        are zero, and that point is arbitrary. So do thresholds that differ.
        """
        kinds = ("loadings", "thresholds", kind) if kind == "intercepts" else (kind,)
        return np.array([any(name in self.free.get(k, ()) for k in kinds) for name in variables])
