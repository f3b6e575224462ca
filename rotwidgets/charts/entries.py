"""From results to the rows that charts draw."""

import functools
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .. import _checks
from .._errors import InputError
from .._inside import inside
from ..postestimation.solution.blocks import Block
from ..report.prose import joined
from ..report.text import printable
from ..results.comparison import Comparison
from ..results.differences import Differences
from ..results.solution import Solution
from .labels import short_labels

_NUMBERS = ("estimate", "se", "z", "p_value", "lower", "upper")
ORDINALS = ("First", "Second")


def expect(result: object, kind: Any, needs: str) -> None:
    """Refuse a `result` of the wrong kind, saying what the chart `needs`."""
    if not isinstance(result, kind):
        raise InputError(f"This chart needs {needs}, not a {type(result).__name__}.")


def expect_comparison(result: object) -> None:
    """Refuse anything but a comparison."""
    expect(result, Comparison, "a Comparison, from rw.compare(first, second)")


def expect_two(result: object) -> None:
    """Refuse anything but a comparison, of two rotations or of two groups."""
    expect(result, Differences, "a Comparison, from rw.compare(first, second)")


def named_solutions(result: Solution | Differences[Any]) -> dict[str, Solution]:
    """Return the one or two solutions of `result` under their names in a legend."""
    expect(result, Solution | Differences, "a Solution, from fit.rotate(...), or a Comparison")
    if isinstance(result, Solution):
        return {printable(inside(result).label): result}
    sides = zip(ORDINALS, inside(result).sides, (result.first, result.second), strict=True)
    return {f"{ordinal}: {printable(side)}": solution for ordinal, side, solution in sides}


def about_undetermined(solutions: Mapping[str, Solution]) -> tuple[str, ...]:
    """Return a line for each named solution with a factor that the sample does not determine."""
    return tuple(
        f"The sample does not determine {joined(short_labels(loose, 16))}"
        + (f" ({name})." if len(solutions) > 1 else ".")
        for name, one in solutions.items()
        if (loose := inside(one).undetermined)
    )


def entries(result: Any, block: str, level: float, wording: Sequence[str] = ()) -> pd.DataFrame:
    """Return the tidy rows of a matrix `block`, with positions and with names fit to draw.

    `i` and `j` count rows and columns, `variable` and `factor` are short labels, and `name` is
    the row's name in full. It is `tidy` without the labels that would only be replaced.
    The rows' `wording`, if there is any, gets a column of that name.
    """
    own = inside(result).blocks[block]
    free = own.free_entries()
    j, i = (place[free] for place in np.divmod(np.arange(own.size), len(own.rows)))
    return pd.DataFrame(named_places(own, i, j, wording) | numbers(result, block, level))


def numbers(result: Any, block: str, level: float) -> dict[str, np.ndarray]:
    """Return the numeric columns of `entries`."""
    table = inside(result).inference(block, _checks.level(level))[
        :, inside(result).blocks[block].free_entries()
    ]
    return dict(zip(_NUMBERS, table, strict=True))


def named_places(
    block: Block, i: np.ndarray, j: np.ndarray, wording: Sequence[str]
) -> dict[str, Any]:
    """Return the other columns of `entries`, for rows `i` and columns `j`."""
    return {
        "i": i,
        "j": j,
        "variable": repeated(short_labels(block.rows), i),
        "name": repeated([printable(name) for name in block.rows], i),
        "factor": repeated(short_labels(block.columns or ()), j),
    } | ({"wording": repeated(wording, i)} if wording else {})


def repeated(labels: Sequence[str], at: np.ndarray) -> Any:
    """Return a column of text with the label at each position in `at`."""
    return _text_column(tuple(labels)).take(at)


@functools.lru_cache(maxsize=32)
def _text_column(labels: tuple[str, ...]) -> Any:
    return pd.Series(labels).array


def plane_of(names: pd.Index, chosen: Sequence[Hashable] | None, option: str) -> list[int]:
    """Return the positions of two factors or variates, by default the first two."""
    pair = [factor_position(names, name) for name in (names[:2] if chosen is None else chosen)]
    if len(pair) != 2 or pair[0] == pair[1]:
        fact = f"A plane takes two different {option}."
        raise InputError(fact, "Fit two or more, and name two.", option=option)
    return pair


def factor_position(factors: pd.Index, factor: object) -> int:
    """Return the position of the factor named `factor`."""
    names = factors.tolist()
    if factor not in names:
        raise InputError(
            f"There is no factor {factor!r}.", f"Choose from {names}.", option="factor"
        )
    return names.index(factor)


def spread(wanted: np.ndarray, gap: float, low: float, high: float) -> np.ndarray:
    """Move labels as little as possible from the places `wanted`, to stand `gap` apart."""
    from scipy.optimize import isotonic_regression

    order = np.argsort(wanted, kind="stable")
    steps = gap * np.arange(len(wanted))
    level = isotonic_regression(wanted[order] - steps).x
    placed = np.empty(len(wanted))
    placed[order] = np.clip(level, low, max(low, high - steps[-1])) + steps
    return placed
