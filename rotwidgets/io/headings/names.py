"""The names of a file's columns: one for each, and the others by which users may know them."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..._checks import listing
from ..._errors import DataWarning
from .. import frames
from ..cells import plain
from ..options import ReadOptions
from ..table import Note


def numbered(names: Sequence[str], notes: list[Note]) -> list[str]:
    """The names with repeats numbered as pandas does it: Q1, Q1.1, Q1.2."""
    taken, seen, result = set(names), Counter[str](), []
    for name in names:
        new = name
        while seen[name] and new in taken:
            new = f"{name}.{seen[name]}"
            seen[name] += new in taken
        seen[name] += 1
        taken.add(new)
        result.append(new)
    if repeats := [new for name, new in zip(names, result, strict=True) if new != name]:
        shared = [new for name, new in zip(names, result, strict=True) if seen[name] > 1]
        warning = DataWarning(
            f"Some columns have the same name, so the later ones were numbered: {listing(repeats)}."
        )
        notes.append(Note(warning, tuple(shared)))
    return result


def aliases_of(names: Sequence[Hashable], *rows: Sequence[str]) -> dict[str, Hashable]:
    """For each text in these `rows` of a heading that points to one column, that column's name."""
    found: dict[str, set[Hashable]] = {}
    for row in rows:
        for name, text in zip(names, row, strict=True):
            found.setdefault(plain(text), set()).add(name)
    return {text: owners.pop() for text, owners in found.items() if text and len(owners) == 1}


def resolved(
    asked: Iterable[Hashable], known: Sequence[Hashable], aliases: Mapping[str, Hashable]
) -> list[Hashable]:
    """The known name that each of `asked` stands for, or itself if it stands for none.

    A name may be spaced otherwise, or come from another line of the file's heading.
    """
    asked, names = list(asked), set(known)
    if names.issuperset(asked):
        return asked
    spelled = [name for name in known if isinstance(name, str)]
    others = {text: name for text, name in aliases.items() if name in names}
    others |= aliases_of(spelled, spelled)
    return [
        others.get(plain(name), name) if isinstance(name, str) and name not in names else name
        for name in asked
    ]


def with_known_keys(
    options: ReadOptions,
    known: Sequence[Hashable],
    aliases: Mapping[str, Hashable],
    renamed: Mapping[Hashable, Hashable] | None = None,
) -> ReadOptions:
    """The options, with the keys of those that go by column checked, and spelled as the columns."""
    for option in ("na_values", "answers"):
        if isinstance(by_column := getattr(options, option), dict):
            keys = resolved(by_column, known, aliases)
            frames.positions(keys, tuple(known))
            keys = [(renamed or {}).get(name, name) for name in keys]
            changes: dict[str, Any] = {option: dict(zip(keys, by_column.values(), strict=True))}
            options = replace(options, **changes)
    return options
