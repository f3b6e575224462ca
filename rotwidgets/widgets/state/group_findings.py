"""How the explorer reads the ladder and the latent means, on screen and in its paper."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._errors import InferenceWarning
from ...report import numbers
from ...report.apa import without_zero
from ...results.groups import Groups
from ...results.ladder import Ladder
from .grouping import held_in_turn

#: A step of the ladder is slight if it costs no more CFI than this, and if no item in it shifts a
#: latent mean by this many standard deviations.
MOST_CFI_LOST, LARGE_SHIFT = 0.01, 0.1
#: A model that fits worse than both of these is a doubtful basis for the ladder.
_LEAST_CFI, _MOST_RMSEA = 0.9, 0.08


class LadderStep(NamedTuple):
    """A step of the ladder, read by its test, its change in CFI and its shift of the means."""

    held: str
    p_value: float
    cfi_change: float
    shift: float
    is_rejected: bool

    @property
    def is_in_doubt(self) -> bool:
        if not self.is_rejected:
            return self.cfi_change < -MOST_CFI_LOST
        return self.shift >= LARGE_SHIFT or not self.cfi_change >= -MOST_CFI_LOST

    @property
    def reading(self) -> str:
        if np.isnan(self.p_value):
            return "could not be tested"
        if self.is_rejected:
            return "differ" if self.is_in_doubt else "differ slightly"
        return "may differ" if self.is_in_doubt else "pass"

    @property
    def evidence(self) -> str:
        if np.isnan(self.p_value):
            return ""
        change = numbers.typeset(without_zero(numbers.number(self.cfi_change)))
        return f" ({numbers.p_value(self.p_value, True)}, ΔCFI {change})"


def ladder_steps(found: Groups, ladder: Ladder, level: float) -> list[LadderStep]:
    """Return the metric, the scalar and the strict step."""
    rows = ladder.iloc[1:][["delta_p_value", "delta_cfi", "mean_shift"]].to_numpy().tolist()
    return [
        LadderStep(held, p, change, shift, p < 1 - level)
        for held, (p, change, shift) in zip(held_in_turn(found), rows, strict=True)
    ]


def poor_fit(ladder: Ladder) -> list[str]:
    """Return a warning if even the configural model fits poorly."""
    cfi, rmsea = ladder.loc["configural", ["cfi", "rmsea"]]
    if not (cfi < _LEAST_CFI and rmsea > _MOST_RMSEA):
        return []
    indices = without_zero(f"CFI {numbers.number(cfi)}, RMSEA {numbers.number(rmsea)}")
    return [
        f"The model fits poorly even with nothing held equal ({indices}), so the groups are "
        "compared on a doubtful structure."
    ]


def doubts_of_means(found: Groups, level: float) -> tuple[list[str], list[str]]:
    """Return warnings, and milder remarks, on the equalities that the latent means assume."""
    ladder = found.ladder()
    warnings, remarks = poor_fit(ladder), list[str]()
    for one in ladder_steps(found, ladder, level)[:2]:
        words = f"{one.reading}{one.evidence}."
        if not np.isnan(one.shift):
            words += f" One item shifts a mean by {one.shift:.2f} SD."
        if one.is_in_doubt:
            fact = f"These means assume equal {one.held}, but those {words}"
            warnings.append(str(InferenceWarning(fact, "See Invariance.")))
        elif one.is_rejected:
            remarks.append(f"The {one.held} {words}")
    return warnings, remarks


def latent_means(solution: Any, level: float) -> pd.DataFrame:
    """The latent means of all groups but the first, with the `sign` that their intervals show."""
    table = solution.tidy(level, blocks=["means"])
    table = table[table["row"] != solution.means.index[0]].reset_index(drop=True)
    return table.assign(sign=(table["lower"] > 0).astype(int) - (table["upper"] < 0))


def disputed(table: pd.DataFrame, other: pd.DataFrame) -> list[Hashable]:
    """Return the factors on which two tables of `latent_means` lead to different conclusions."""
    return list(dict.fromkeys(table.loc[table["sign"] != other["sign"], "column"]))
