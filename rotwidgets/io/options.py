"""The options of `rw.read`, checked."""

import numbers
from collections.abc import Hashable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from typing import Any

from .._checks import choice, flag, listing, whole
from .._cures import propose
from .._errors import InputError
from .cells import spelled
from .vocabulary import key

#: The start of the call that a suggested fix uses to give options to data already loaded.
IN_MEMORY = "rw.Sample(data"


@dataclass(frozen=True)
class ReadOptions:
    """The options of `read`. None means that the option is detected from the file."""

    n_obs: int | None = None
    na_values: Any = None
    answers: Any = None
    sheet: str | int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    skiprows: int | None = None
    diagonal: str | None = None
    #: How a call with these options begins, for a message that offers a better one.
    call: str = "rw.read(path"

    @classmethod
    def checked(cls, given: Mapping[str, Any], call: str = "rw.read(path") -> "ReadOptions":
        """Check each option that is not None."""
        for name in given:
            choice("option", name.replace("_", "-"), [one.replace("_", "-") for one in _CHECKS])
        values = {name: _CHECKS[name](v) for name, v in given.items() if v is not None}
        return cls(**values, call=call)

    @property
    def is_matrix(self) -> bool:
        """Whether the data are said to be a covariance or correlation matrix."""
        return self.n_obs is not None

    def given(self) -> dict[str, Any]:
        """The options that were set."""
        return {name: value for name in _CHECKS if (value := getattr(self, name)) is not None}

    def codes_for(self, name: Hashable) -> list[str | float]:
        """The user's codes for a missing value in one column."""
        return _for_column(self.na_values, name)

    def answers_for(self, name: Hashable) -> list[str | float]:
        """The user's answers for one column, in their order."""
        return _for_column(self.answers, name)

    def words(self) -> list[str | float]:
        """All of the user's answers and codes, of whichever column."""
        options = (self.na_values or [], self.answers or [])
        lists = (one.values() if isinstance(one, dict) else [one] for one in options)
        return [word for some in lists for words in some for word in words]

    def _call(self, **changes: Any) -> str:
        texts = {
            name: "[...]" if value is ... else repr(value)
            for name, value in (self.given() | changes).items()
        }
        return f"{self.call}{''.join(f', {name}={text}' for name, text in texts.items())})"

    def spelled(self, **changes: Any) -> str:
        """For a suggested fix: the call that has these options with some changed."""
        return propose(self._call(**changes), **changes)

    def keeping(self, codes: Mapping[Any, Sequence[str | float]] | None = None) -> str:
        """For a suggested fix: the call after which only `codes`, by column, count as missing."""
        if codes:
            return propose(self._with_missing(codes, True)[0], keep=codes)
        call = f"rw.Sample({self._call()}, na_values=[])"
        return propose(call if self.na_values else self._call(na_values=[]), keep={})

    def with_missing(
        self, codes: Mapping[Any, Sequence[str | float]], by_column: bool = False
    ) -> str:
        """For a suggested fix: the call that adds `codes` as missing, everywhere or by column."""
        call, added = self._with_missing(codes, by_column)
        return propose(call, na_values=added)

    def _with_missing(
        self, codes: Mapping[Any, Sequence[str | float]], by_column: bool
    ) -> tuple[str, Any]:
        given = self.na_values or []
        if isinstance(given, dict):
            added = {name: [*given.get(name, []), *found] for name, found in codes.items()}
            return self._call(na_values=given | added), dict(codes)
        if not by_column:
            every = list(dict.fromkeys(code for found in codes.values() for code in found))
            return self._call(na_values=[*given, *every]), every
        if not given:
            return self._call(na_values=dict(codes)), dict(codes)
        return f"rw.Sample({self._call()}, na_values={dict(codes)!r})", dict(codes)


def _for_column(option: Any, name: Hashable) -> list[str | float]:
    return option.get(name, []) if isinstance(option, dict) else option or []


def _answers(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {name: _scale(answers) for name, answers in value.items()}
    return _scale(value)


def _scale(value: Any) -> list[str | float]:
    is_list = isinstance(value, Iterable) and not isinstance(value, str | bytes | Set | Mapping)
    answers = [one.item() if hasattr(one, "item") else one for one in value] if is_list else []
    if len(answers) < 2 or not all(isinstance(one, str | int | float) for one in answers):
        raise InputError(
            'answers must list a scale from lowest to highest, such as ["never", "sometimes", '
            f'"often"], or be a dict of such lists by column, not {value!r}.',
            option="answers",
        )
    keys = [key(spelled(one)) for one in answers]
    if repeated := [one for k, one in enumerate(answers) if keys[k] in keys[:k]]:
        raise InputError(
            f"answers lists {listing(repeated)} twice.", "List each answer once.", option="answers"
        )
    return answers


def _na_values(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {name: _codes(codes) for name, codes in value.items()}
    return _codes(value)


def _codes(value: Any) -> list[str | float]:
    is_list = isinstance(value, Iterable) and not isinstance(value, str | bytes)
    codes = list(value) if is_list else [value]
    if not all(isinstance(code, str | numbers.Real) for code in codes):
        raise InputError(
            'na_values must list numbers or text, such as [-99, "refused"], or be a dict of such '
            f"lists by column, not {value!r}.",
            option="na_values",
        )
    return [code.item() if hasattr(code, "item") else code for code in codes]


def _encoding(value: Any) -> str:
    try:
        "".encode(value)
        return str(value)
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"Unknown encoding {value!r}.",
            'Usual ones are "utf-8", "cp1252" (Western Europe), "cp1250" (Central Europe), '
            '"cp1251" (Cyrillic), "gbk", "cp932" and "cp949".',
            option="encoding",
        ) from None


def _delimiter(value: Any) -> str:
    if isinstance(value, str):
        value = {"\\t": "\t", "tab": "\t", "\\s+": " ", "whitespace": " "}.get(value, value)
        if len(value) == 1 and value.isascii() and value not in '"\r\n\0':
            return value
    raise InputError(
        f'delimiter must be one character, such as ",", ";", "\\t" or " ", not {value!r}.',
        option="delimiter",
    )


def _decimal(value: Any) -> str:
    if isinstance(value, str) and value in (".", ","):
        return value
    raise InputError(f'decimal must be "." or ",", not {value!r}.', option="decimal")


_CHECKS: dict[str, Any] = {
    "n_obs": lambda value: whole("n_obs", value, 2),
    "na_values": _na_values,
    "answers": _answers,
    "sheet": lambda value: value if isinstance(value, str) else whole("sheet", value, 0),
    "encoding": _encoding,
    "delimiter": _delimiter,
    "decimal": _decimal,
    "header": lambda value: flag("header", value),
    "skiprows": lambda value: whole("skiprows", value, 0, 10**9),
    "diagonal": lambda value: choice("diagonal", value, ("variances", "reliabilities", "absent")),
}
