"""The library's one exception and its warnings."""

import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TypeVar

from ._cures import Change, MessageText, parts_of, sentences

_PACKAGE = str(Path(__file__).parent)
_QUIET = ContextVar("quiet", default=False)


class _Message(Exception):
    """The base of errors and warnings. The text states the problem (`fact`), then the `cure`."""

    #: What is the matter.
    fact: str
    #: What to do about it, or "".
    cure: str
    #: The argument that is at fault or that the cure changes, if there is one.
    option: str | None

    def __init__(
        self, fact: object = "", cure: str = "", *more: object, option: str | None = None
    ) -> None:
        is_cure = not more and isinstance(cure, str)
        self.fact, self.cure = str(fact), cure if is_cure else ""
        if not isinstance(self.cure, MessageText):
            self.cure = self.cure.strip()
        changes = (part for part in parts_of(self.cure) if isinstance(part, Change))
        changed = next((name for one in changes for name in one.settings if name != "view"), None)
        self.option = option or ("columns" if changed == "leave_out" else changed)
        if is_cure:
            text = MessageText.of(sentences(self.fact, self.cure))
            text.fact = self.fact
            super().__init__(text)
        else:  # Users' own code may raise it with any arguments, like any exception.
            super().__init__(fact, cure, *more)


Message = TypeVar("Message", bound=_Message)


def restated(message: _Message, kind: type[Message], before: str = "") -> Message:
    """The same fact and cure as a message of class `kind`, with the sentence `before` in front."""
    return kind(sentences(before, message.fact), message.cure, option=message.option)


def with_context(message: Message, before: str = "") -> Message:
    """A copy of a message, with the sentence `before` in front."""
    return restated(message, type(message), before)


class InputError(_Message, ValueError):
    """The input cannot be analysed. This is a `ValueError` that names the cause and the cure.

    Attributes
    ----------
    fact : str
        What is the matter: the first part of the message.
    cure : str
        What to do about it: the second part, which may be empty.
    option : str or None
        The argument that is at fault, or that the cure changes.

    Examples
    --------
    >>> try:
    ...     rw.efa(rw.datasets.physical8(), 6)
    ... except rw.InputError as error:
    ...     print(error.fact[:28], error.cure, sep="... ")
    6 factors are too many for 8... Use at most 4.
    """


class RotwidgetsWarning(_Message, UserWarning):
    """A result may be unreliable. This is the base of all the library's warnings.

    The same words stand in the result's `warnings` and in its `summary()`.

    Attributes
    ----------
    fact : str
        What is the matter: the first part of the message.
    cure : str
        What to do about it: the second part, which may be empty.
    option : str or None
        The argument that is at fault, or that the cure changes.

    Examples
    --------
    >>> issubclass(rw.HeywoodWarning, rw.RotwidgetsWarning)
    True
    """


class DataWarning(RotwidgetsWarning):
    """Something about the data deserves a look.

    Rows were dropped, something was assumed about a file, a column is suspect, or pdflatex cannot
    set a name.
    """


class HeywoodWarning(RotwidgetsWarning):
    """A Heywood case: a uniqueness fell to zero, and is held at its lower bound."""


class ConvergenceWarning(RotwidgetsWarning):
    """A computation did not finish as it should.

    An iteration did not converge, an optimum may be only a local one, or some resamples or a
    rotation of a multiverse failed.
    """


class InferenceWarning(RotwidgetsWarning):
    """Standard errors or a test do not exist here, or may mislead."""


@contextmanager
def quiet() -> Iterator[None]:
    """Issue no warnings in this thread, for a caller that reports a result's `warnings` itself."""
    token = _QUIET.set(True)
    try:
        yield
    finally:
        _QUIET.reset(token)


def announce(notes: Iterable[RotwidgetsWarning]) -> None:
    """Issue each warning, attributed to the first caller outside this package."""
    for note in () if _QUIET.get() else notes:
        level, frame = 1, inspect.currentframe()
        while frame and frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
            level, frame = level + 1, frame.f_back
        warnings.warn(note, stacklevel=level)
