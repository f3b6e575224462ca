"""Pieces of sentences that are fit for a paper."""

from collections.abc import Hashable, Sequence

from .. import _checks
from ..postestimation.solution.block_set import BlockSet

_LONGEST_NAME = 60


def joined(words: Sequence[str]) -> str:
    """Such as "A, B and C"."""
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def in_words(names: Sequence[Hashable], most: int = 4) -> str:
    """Names `joined`, or for more than `most` of them "A, B and 5 more"."""
    words = [_checks.shortened(name, _LONGEST_NAME) for name in names]
    if len(words) > most:
        words[most - 1 :] = [f"{len(words) - most + 1} more"]
    return joined(words)


def counted(count: int, one: str, several: str = "") -> str:
    """Such as "1 way" or "3 ways"."""
    return f"{count} {one if count == 1 else several or one + 's'}"


def factor(name: Hashable) -> str:
    """A factor's name in a sentence, where a bare number would not do."""
    return name if isinstance(name, str) else f"factor {name}"


def group(name: Hashable) -> str:
    """A group's name in a sentence, where a bare number would not do."""
    return in_words([name]) if isinstance(name, str) else f"group {name}"


def units(result: BlockSet) -> str:
    """What to add to "loadings", if they are not standardized."""
    return "" if result.is_standardized else " (in the variables' own units)"


def standardized(result: BlockSet, noun: str) -> str:
    """The `noun`, with "standardized" in front if the result is not in standard units already."""
    return noun if result.is_standardized else f"standardized {noun}"
