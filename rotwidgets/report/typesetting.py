"""Text that was spelled for a console, set as a paper would print it."""

import ast
import re

import numpy as np

from .prose import joined

#: Text as `repr` quotes it. An apostrophe within a word opens none.
_QUOTED = r"""(?<![\w'"])(?:'(?:[^'\\\n]|\\.)*'|"(?:[^"\\\n]|\\.)*")(?!\w)"""
_LABEL = r"([\w-]+) \((oblique|orthogonal), (\S+) normalization(?:, ([^()]*))?\)"
_PARAMETERS = {
    r"\bgamma = ": "γ = ",
    r"\bkappa = ": "κ = ",
    r"\bepsilon = ": "ε = ",
    r"\bpower = ": "a power of ",
    r"\bn_zeros = (\d+)": r"\1 zeros",
    r"\bvariant = spss": "as in SPSS",
    r"\bvariant = psych": "as in the R package psych",
    r"\bvariant = r\b": "as in R",
}
#: The statistical symbols that APA style sets in italics.
_SYMBOL = re.compile(r"\b((?:[Nndprz]|df)(?= [=<] )|F(?=\(\d)|R(?=²)|p(?=-value))")


def quoted(answer: str) -> str:
    """An answer in a sentence: a number as a number, and words in quotation marks."""
    is_number = re.fullmatch(r"-?\d+(\.\d+)?", answer)
    return answer.replace("-", "−") if is_number else f"“{answer}”"


def _unquoted(literal: str) -> str:
    try:
        return " ".join(ast.literal_eval(literal).split()) if "\\" in literal else literal[1:-1]
    except (SyntaxError, ValueError):
        return literal[1:-1]


def with_quoted_answers(text: str) -> str:
    """`text` with quotation marks in place of Python's."""
    return re.sub(_QUOTED, lambda found: quoted(_unquoted(found[0])), text)


def with_symbols(text: str) -> str:
    """`text` with the parameters of rotations as the literature writes them."""
    for pattern, words in _PARAMETERS.items():
        text = re.sub(pattern, words, text)
    return text


def has_label(text: str) -> bool:
    """Whether `text` has a `Rotation.label`."""
    return bool(re.search(_LABEL, text))


def _piece(found: re.Match[str]) -> str:
    if found["label"]:
        name, kind, weights, parameters = found.groups()[3:]
        normalized = "" if weights == "no" else f"{weights}-normalized "
        return f"{normalized}{kind} {name}{f' ({with_symbols(parameters)})' if parameters else ''}"
    if not found["names"]:
        return np.format_float_positional(float(found[0]), trim="-")
    names = [_unquoted(one) for one in re.findall(_QUOTED, found["names"])]
    names = [quoted(name) if " " in name or not name else name for name in names]
    return ", ".join(names) + found["more"] if found["more"] else joined(names)


def for_paper(fact: str) -> str:
    """What a message states, with its names, rotations and numbers as in prose."""
    names = rf"(?P<names>{_QUOTED}(?:, {_QUOTED})*)(?P<more> and \d+ more)?"
    pieces = rf"{names}|(?P<label>{_LABEL})|\b\d(?:\.\d+)?e[-+]\d\d\b"
    return re.sub(pieces, _piece, fact).replace(" (they are NaN)", "")


def runs(text: str) -> list[tuple[str, bool]]:
    """A paragraph with true minus signs, in pieces that each say whether they are in italics."""
    pieces = _SYMBOL.split(re.sub(r"(?<=[ (\[])-(?=\.?\d)", "−", text))
    return [(piece, bool(at % 2)) for at, piece in enumerate(pieces) if piece]
