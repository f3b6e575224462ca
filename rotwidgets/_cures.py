"""Cures: the changes to an analysis, or to the reading of a file, that a message proposes.

A message is joined from text and changes with `+`. It is a string that spells each change as
Python, and it keeps the changes, which the explorer turns into names of controls and buttons.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

#: As a number of factors: one fewer than there are.
FEWER = "fewer"


class Change(NamedTuple):
    """New values for some options.

    Attributes
    ----------
    settings
        By option, its new value, or `...` if the user must choose one. Besides the options of the
        public functions there are "leave_out", for the names of some variables; "keep", for the
        only codes that are to count as missing; and the explorer's own "view" and "confirm".
    code
        The Python code for the change, if the settings as keywords are not enough.
    words
        The change in plain words, if given. The explorer then needs no control's name.
    """

    settings: Mapping[str, Any]
    code: str | None = None
    words: str | None = None

    def __str__(self) -> str:
        if self.code is not None:
            return self.code
        if self.words is not None:
            return self.words
        return " and ".join(_keyword(*one) for one in self.settings.items())


def _keyword(option: str, value: object) -> str:
    if isinstance(value, str):
        return f'{option}="{value}"'
    return f"{option}={'' if value is ... else repr(value)}"


class MessageText(str):
    """A message, with the `parts` that it was joined from. An f-string would lose them."""

    parts: tuple[str | Change, ...]
    #: In a complete message, the text before the cure.
    fact: str | None = None

    @classmethod
    def of(cls, *pieces: str | Change) -> "MessageText":
        parts = tuple(part for piece in pieces for part in parts_of(piece))
        text = cls("".join(map(str, parts)))
        text.parts = parts
        return text

    def __str__(self) -> str:
        return self

    def __add__(self, other: str) -> "MessageText":
        return MessageText.of(self, other)

    def __radd__(self, other: str) -> "MessageText":
        return MessageText.of(other, self)


def parts_of(text: str | Change) -> tuple[str | Change, ...]:
    """The plain text and the changes in a message."""
    return text.parts if isinstance(text, MessageText) else (text,)


def fact_of(text: str) -> str:
    """A message without its cure."""
    return getattr(text, "fact", None) or text


def propose(code: str | None = None, words: str | None = None, /, **settings: Any) -> str:
    """A `Change`, as a piece of a message."""
    return MessageText.of(Change(settings, code, words))


def sentences(*texts: str) -> str:
    """Join texts with spaces, leaving out those that are empty."""
    pieces = [piece for text in texts if text for piece in (" ", text)]
    return MessageText.of(*pieces[1:])


#: Pieces that many cures share.
FEWER_FACTORS = propose(None, "fewer factors", n_factors=FEWER)
SIMULATION = propose("rw.simulate", "the Monte Carlo check", view="monte-carlo")
SOME_COLUMNS = propose("columns=[...]", columns=...)
NO_N_OBS = propose("leave out n_obs", "empty the box “Sample size” under Data", view="data")
TO_READ = propose(" to rw.read", "")
GIVE_READ = propose("Give rw.read", "Give")
