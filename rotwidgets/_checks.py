"""Argument checks. Each returns a clean value, or raises an `InputError` that says what to do."""

import difflib
import math
import numbers
import re
from collections.abc import Collection, Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from ._cures import propose
from ._errors import InputError
from ._typing import Seed


def _quoted(name: str) -> str:
    """Like `repr`, but without escaping joiners and unusual spaces, which belong to the name."""
    escapes = r"\\\\|\\(?:xa0|u200[0-9acd]|u202f|u3000)"
    return re.sub(
        escapes,
        lambda found: found[0] if found[0] == "\\\\" else chr(int(found[0][2:], 16)),
        repr(name),
    )


def listing(names: Iterable[object], most: int = 8) -> str:
    """Quote names for a message, and cut a long list short."""
    quoted = [_quoted(str(name)) for name in names]
    more = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + more


def shortened(name: object, longest: int) -> str:
    """A name for a message, on one line. A long one loses its middle."""
    text, half = " ".join(str(name).split()), longest // 2
    return text if len(text) <= longest else f"{text[: half - 1]}…{text[-half:]}"


def shown(value: object) -> str:
    """Format a value for a message. An array or a very long value is shown by its type."""
    if getattr(value, "ndim", 0) or len(repr(value)) > 60:
        return f"a {type(value).__name__} (are the arguments in the right order?)"
    return repr(value)


def percent(level: float) -> str:
    """A confidence level such as 0.95 as "95%"."""
    return f"{100 * level:.10g}%"


def suggestion(value: object, known: Iterable[object]) -> str:
    """Return " Did you mean ...?" with the nearest known name, or "" if none is near."""
    by_lower = {str(name).lower(): str(name) for name in known}
    nearest = difflib.get_close_matches(str(value).lower(), by_lower, n=1)
    return f" Did you mean {by_lower[nearest[0]]!r}?" if nearest else ""


def choice(name: str, value: object, known: Collection[str]) -> str:
    """Return the one of `known` that `value` spells, in any letter case."""
    if isinstance(value, str):
        spelled = value.strip().lower().replace("_", "-").replace(" ", "-")
        for one in (spelled, spelled.replace("-", "_")):
            if one in known:
                return one
    raise InputError(
        f"Unknown {name} {shown(value)}.",
        f"{suggestion(value, known)} Choose from {listing(known, len(known))}.",
        option=name,
    )


def whole(name: str, value: object, least: int = 1, most: int | None = None) -> int:
    """Return `value` as an int within its range."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
        if number.is_integer() and number >= least and (most is None or number <= most):
            return int(number)
    span = f"of at least {least}" if most is None else f"from {least} to {most:,}"
    raise InputError(
        f"{name} must be a whole number {span}, not {shown(value)}.",
        option=name if name.isidentifier() else None,
    )


def real(name: str, value: object, least: float = -math.inf, most: float = math.inf) -> float:
    """Return `value` as a finite float within its range, ends included."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and least <= number <= most:
            return number
    span = "" if least == -math.inf else f" of at least {least:g}"
    span = span if most == math.inf else f" from {least:g} to {most:g}"
    raise InputError(f"{name} must be a finite number{span}, not {shown(value)}.", option=name)


def level(value: object) -> float:
    """Return a confidence level strictly between 0 and 1."""
    if isinstance(value, numbers.Real) and 0 < float(value) < 1:
        return float(value)
    raise InputError(
        f"level must lie between 0 and 1, such as 0.95, not {shown(value)}.", option="level"
    )


def flag(name: str, value: object) -> bool:
    """Return `value` if it is True or False."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise InputError(f"{name} must be True or False, not {shown(value)}.", option=name)


def seed(rng: Seed) -> int:
    """Reduce `rng` to one integer, which a result can record and a rerun can be given."""
    if rng is None or isinstance(rng, np.random.Generator | np.random.SeedSequence):
        return int(np.random.default_rng(rng).integers(2**63))
    if isinstance(rng, numbers.Integral) and not isinstance(rng, bool) and rng >= 0:
        return int(rng)
    raise InputError(
        f"rng must be a whole number from 0, or a NumPy Generator, not {shown(rng)}.", option="rng"
    )


def leave_out(names: Iterable[Hashable], end: str = ".") -> str:
    """The cure that names every variable to leave out. `end` closes the sentence."""
    names = tuple(names)
    return (
        f"Leave out {listing(names, len(names))}" + propose(" with columns=", leave_out=names) + end
    )


def leave_them_out(names: Iterable[Hashable]) -> str:
    """Like `leave_out`, for a sentence that follows the variables' names."""
    return "leave them out" + propose(" with columns=", leave_out=tuple(names))


def column_list(name: str, value: Any) -> list[Hashable]:
    """The labels in an argument that lists columns. A set's are sorted, to give them an order."""
    if isinstance(value, str):
        return [value]
    if isinstance(value, Iterable) and not isinstance(value, pd.DataFrame):
        labels = sorted(value, key=str) if isinstance(value, set | frozenset) else list(value)
        if all(isinstance(label, Hashable) for label in labels):
            return labels
    raise InputError(
        f"{name} must be a list of column names, not a {type(value).__name__}.", option=name
    )
