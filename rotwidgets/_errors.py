"""The library's one exception and its warnings."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple, TypeVar

from ._inside import Public, inside

_PACKAGE = str(Path(__file__).parent)
_QUIET = ContextVar("quiet", default=False)


class Setting(NamedTuple):
    """An option that a cure names, with the value to give it if there is one."""

    option: str
    value: str | int | None = None

    def __str__(self) -> str:
        if isinstance(self.value, str):
            return f'{self.option}="{self.value}"'
        return f"{self.option}={'' if self.value is None else self.value}"


#: A cure in words. One that names options of the fitting functions is in parts, so that the
#: function that was called can spell them in its own way.
Cure = str | Sequence[str | Setting]


class _Message(Public[tuple[str | Setting, ...]], Exception):
    """What errors and warnings share. Their text is the fact, and then the cure."""

    #: What is the matter.
    fact: str
    #: What to do about it, or "".
    cure: str
    #: The argument that is at fault or that the cure changes, if there is one.
    option: str | None

    def __init__(
        self, fact: object = "", cure: Cure = "", *more: object, option: str | None = None
    ) -> None:
        is_cure = not more and isinstance(cure, str | list | tuple)
        self._inside = () if not is_cure else (cure,) if isinstance(cure, str) else tuple(cure)
        named = (part.option for part in self._inside if isinstance(part, Setting))
        self.fact, self.option = str(fact), option or next(named, None)
        self.cure = "".join(map(str, self._inside)).strip()
        if not is_cure:  # Users' own code may raise it with any arguments, like any exception.
            super().__init__(fact, cure, *more)
        else:
            super().__init__(f"{self.fact} {self.cure}" if self.cure else self.fact)


Message = TypeVar("Message", bound=_Message)


def restated(
    message: Message, *, before: str = "", spell: Callable[[Setting], str] | None = None
) -> Message:
    """The message with a sentence `before` its fact, or with the options in its cure respelled."""
    parts = [spell(one) if spell and isinstance(one, Setting) else one for one in inside(message)]
    return type(message)(f"{before} {message.fact}".lstrip(), parts, option=message.option)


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
    """A result is doubtful. This is the base of all the library's warnings.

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
