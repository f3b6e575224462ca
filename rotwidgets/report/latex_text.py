"""Plain text as LaTeX that needs no package."""

import functools
import re
import unicodedata
from collections.abc import Hashable

from .text import printable

_OWN = (
    {char: f"\\{char}" for char in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
    | {'"': r"\texttt{\char34}", "`": r"\textasciigrave{}", "[": "{[}", "]": "{]}", "*": "{*}"}
    # pylatexenc spells these with the macros of packages, or with a font of symbols, or not at all.
    | dict.fromkeys("≦⩽", r"$\leq$")
    | dict.fromkeys("≧⩾", r"$\geq$")
    | {"≮": r"$\not<$", "≯": r"$\not>$", "≰": r"$\not\leq$", "≱": r"$\not\geq$"}
    | {"∅": r"$\emptyset$", "✓": r"$\surd$", "\u2011": r"\mbox{-}", "\u202f": r"\,"}
    | {"\u200b": r"\allowbreak{}", "¹": "$^1$", "²": "$^2$", "³": "$^3$"}
    | {"\u2009": r"\,", "\u2005": r"\,", "\u3000": r"\quad{}", "ΐ": r"$\acute{\ddot\iota}$"}
)
#: The characters that pylatexenc spells with LaTeX's own macros.
_SPELLED = re.compile(
    "[\xa0-\xffĐđıŁłŊŋŒœƒʼˆˇ˘˜˝Ά-ώϑϕϖϱϵ฿\u2000-\u2003‐‒-‖‘-‚“-„†-•…‰-‴‹-※⁄⁰-₎₡₤₦₩₫€₱℃℉ℏℓ№™Ω"
    "←-↙↦⇌⇐-⇕∀∂∃∆-∍∏-∓∕∗-∞∠∣∥∧-∫∮∶∼≁≃-≅≈≉≐≔≠-≢≤≥≪≫≺≻⊂-⊇⊕-⊙⊤⊥⋅⋆⋮⋯⌈-⌋△▽○◦♪⟨⟩⟵-⟺]"
)
#: Macros that the default font encoding lacks. LaTeX always has T1 loaded beside it.
_NEEDS_T1 = re.compile(r"\\(guil|quote(singl|dbl)base|(DH|dh|TH|th|DJ|dj|NG|ng|k)\b)")
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327\u0328\u0331",
        "`'^~=u.\"rHvdckb",
        strict=True,
    )
) | {"\u0326": "textcommabelow"}
_BELOW = "\u0323\u0326\u0327\u0328\u0331"
#: Two of these in a row would be set as one dash or quotation mark.
_LIGATURES = "-',"
#: Accents tell the Greek language from Greek symbols.
_GREEK_ACCENT, _GREEK = re.compile("[ΆΈ-ΐά-ΰό-ώ]"), re.compile("([Ά-ώ]+(?: [Ά-ώ]+)*)")


def _is_invisible(letter: str) -> bool:
    return all(
        unicodedata.category(char) == "Cf" or "\ufe00" <= char <= "\ufe0f" for char in letter
    )


def letters(text: str) -> list[str]:
    """Split `text` into letters, each with its accents."""
    found: list[str] = []
    for char in text:
        if found and unicodedata.category(char) in ("Mn", "Mc", "Me"):
            found[-1] += char
        else:
            found.append(char)
    return found


@functools.lru_cache(maxsize=4096)
def _spelling(letter: str) -> str | None:
    """Return a letter in ASCII, or None if pdflatex cannot set it without a package."""
    letter = unicodedata.normalize("NFC", letter)
    if letter in _OWN or letter.isascii():
        return _OWN.get(letter, letter)
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and base.isalpha() and all(mark in _ACCENTS for mark in marks):
        is_dotless = base in "ij" and any(mark not in _BELOW for mark in marks)
        code = f"\\{base}" if is_dotless else base
        for mark in sorted(marks, key=_BELOW.__contains__):
            code = f"\\{_ACCENTS[mark]}{{{code}}}"
    elif _SPELLED.fullmatch(letter):
        from pylatexenc.latexencode import get_builtin_uni2latex_dict

        code = get_builtin_uni2latex_dict().get(ord(letter), "")
    else:
        code = ""
    if _NEEDS_T1.search(code):
        return rf"{{\fontencoding{{T1}}\selectfont{code}}}"
    return f"{{{code}}}" if code else None


def _plainer(letter: str) -> str | None:
    """Return `_spelling`, or that of a plain form: "fi" for the ligature, nothing for a joiner."""
    if (code := _spelling(letter)) is not None:
        return code
    plain = "".join(
        char for char in unicodedata.normalize("NFKC", letter) if not _is_invisible(char)
    )
    codes = [_spelling(one) for one in letters(plain)]
    return None if None in codes else "".join(filter(None, codes))


def unknown(text: Hashable) -> list[str]:
    """Return the letters of `text` that pdflatex cannot set."""
    return [letter for letter in letters(printable(text)) if _plainer(letter) is None]


def escaped(text: Hashable) -> str:
    """Return `text` as LaTeX. Letters that are `unknown` stay, for XeLaTeX or LuaLaTeX."""
    line = printable(text)
    spell = _spelling if unknown(line) else _plainer
    parts = []
    for at, part in enumerate(_GREEK.split(line) if _GREEK_ACCENT.search(line) else [line]):
        codes = ((spell(letter), letter) for letter in letters(part))
        code = "".join(letter if code is None else code for code, letter in codes)
        # Greek is set as mathematics, but words of the language as text where fontspec is loaded.
        parts.append(rf"\ifdefined\setmainfont {part}\else {code}\fi{{}}" if at % 2 else code)
    code = "".join(parts)
    for char in _LIGATURES:
        code = re.sub(rf"(?<!\\){char}(?={char})", rf"{char}\\kern0pt", code)
    return code
