"""How numbers are written, in reports and on screen."""

import math
import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

MARK = "†"
_ABOUT_MARK = (
    f"{MARK} The Monte Carlo draws contradict this standard error: rely on the confidence interval."
)


def number(value: float, digits: int = 3) -> str:
    """Fixed decimals with no negative zero, or exponents for the very large."""
    if math.isnan(value):
        return "n/a"
    return f"{value:z.{digits}f}" if abs(value) < 1e7 else f"{value:.{digits}e}"


def significant(value: float) -> str:
    """A number of any size, to about four digits."""
    if math.isnan(value):
        return number(value)
    return f"{value:.4g}" if abs(value) < 1e4 else f"{value:,.0f}"


def magnitude(value: float) -> str:
    """A size in a sentence: two decimals, or two digits if it is small."""
    if value >= 0.095:
        return f"{value:.2f}"
    return np.format_float_positional(round(value, 12), 2, fractional=False, trim="-")


def standard_error(value: float) -> str:
    """Three decimals, or an exponent where those would show a tiny one as zero."""
    return f"{value:.1e}" if 1e-12 < value < 5e-4 else number(value)


def p_value(value: float, prefix: bool = False) -> str:
    """A p-value as journals print it."""
    if value < 0.001:
        return "p < .001" if prefix else "< .001"
    return ("p = " if prefix else "") + number(value).removeprefix("0")


def share(value: float) -> str:
    """A share as a percentage, with a decimal where it is nearly none or nearly all."""
    return f"{value:.1%}" if 0 < value < 0.01 or 0.99 < value < 1 else f"{value:.0%}"


def decimals(estimates: pd.DataFrame, errors: pd.DataFrame | None = None, digits: int = 3) -> int:
    """The decimals for a block: `digits`, or more if its units make all of it small."""
    largest = np.abs(estimates.to_numpy()).max()
    if 1e-9 < largest < 0.01 and (errors is None or errors.to_numpy().max() < 0.01):
        return digits + int(-np.log10(largest))
    return digits


def marks(is_contradicted: np.ndarray) -> np.ndarray:
    """The dagger, or "", after each standard error, as a matrix in which a vector is one column."""
    return np.where(is_contradicted, MARK, "").astype(object).reshape(len(is_contradicted), -1)


def about_marks(texts: Iterable[object]) -> list[str]:
    """The note to a table with these cells, if any is marked."""
    is_marked = any(str(text).endswith(MARK) and is_numeric(str(text)) for text in texts)
    return [_ABOUT_MARK] if is_marked else []


def cells(
    estimates: pd.DataFrame, errors: pd.DataFrame | None = None, digits: int = 3
) -> pd.DataFrame:
    """Each estimate as text, with its standard error in brackets."""
    digits = decimals(estimates, errors, digits)
    text = estimates.map(number, digits=digits)
    return text if errors is None else text + " (" + errors.map(number, digits=digits) + ")"


def is_numeric(text: str) -> bool:
    """Whether a cell holds only numbers, perhaps in brackets, and so no name."""
    return bool(re.fullmatch(rf"[-+−\d.,e/na ()\[\]{MARK}]*", text, re.ASCII))


def with_minus(text: str) -> str:
    """A cell with true minus signs in its numbers."""
    return text.replace("-", "−") if is_numeric(text) else text


def typeset(text: str) -> str:
    """A number's text for the screen: with a true minus sign, and a dash where there is none."""
    return "–" if text == "n/a" else text.replace("-", "−")
