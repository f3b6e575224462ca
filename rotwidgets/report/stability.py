"""The report on a solution's stability."""

import numpy as np
import pandas as pd

from ..postestimation.intervals.stability import StabilityRecord
from ..postestimation.solution.blocks import index_of
from . import apa, wording
from .numbers import number, share
from .prose import in_words
from .summary import Part, Summary, Worded, summary_of
from .wording import Labelling

#: An item that keeps its main factor in fewer draws than this is named.
FIRM = 0.95
#: The share of the draws that are below the lower congruence.
TAIL = 0.05
#: Fewer draws could miss a standard error that is too small.
_FEWEST_TO_VOUCH = 200


def items_table(found: StabilityRecord) -> pd.DataFrame:
    """For each variable its main factor, and the other that takes it most often, if any does."""
    factors, rows = found.solution.factors, np.arange(len(found.shares))
    others = found.shares.copy()
    others[rows, found.main] = 0.0
    rivals, rival_shares = others.argmax(axis=1), others.max(axis=1)
    index = index_of(found.solution.variables)
    named = [factors[k] if taken else None for k, taken in zip(rivals, rival_shares, strict=True)]
    columns = {
        "main_factor": [factors[k] for k in found.main],
        "share": found.kept,
        "rival_factor": np.fromiter(named, object),
        "rival_share": rival_shares,
    }
    return pd.DataFrame(columns, index)


def factors_table(found: StabilityRecord) -> pd.DataFrame:
    median, lower = np.quantile(found.congruence, [0.5, TAIL], axis=0)
    columns = {"congruence": median, "congruence_lower": lower}
    columns |= {"coverage": found.held.mean(axis=0), "least_coverage": found.held.min(axis=0)}
    factors, loose = found.solution.factors, found.solution.undetermined
    columns |= {"determined": np.array([name not in loose for name in factors])}
    return pd.DataFrame(columns, index_of(factors))


def conclusion(found: StabilityRecord) -> str:
    """The items, the factors and the optima, in a sentence each."""
    solution, kept = found.solution, found.kept
    loose = [solution.variables[i] for i in np.argsort(kept, kind="stable") if kept[i] < FIRM]
    items = f"Every variable keeps its main factor in at least {FIRM:.0%} of the draws."
    if loose:
        items = (
            f"The main factor stays the same in at least {FIRM:.0%} of the draws for "
            f"{len(kept) - len(loose)} of {len(kept)} variables, but not for {in_words(loose, 8)}."
        )
    lower = factors_table(found)["congruence_lower"].min()
    factors = (
        f"Each factor comes back with a congruence of {apa.at_least(lower)} or "
        f"more in {1 - TAIL:.0%} of the draws."
    )
    if len(solution.factors) == 1:
        return factors.replace("Each", "The")
    optima = "No other optimum was sought."
    if found.other_optimum == 0:
        optima = "No draw prefers another optimum of the rotation."
    elif not np.isnan(found.other_optimum):
        optima = f"Another optimum of the rotation wins in {share(found.other_optimum)} of them."
    return f"{items} {factors} {optima}"


def source(found: StabilityRecord) -> str:
    se, n_draws = found.solution.se_method, len(found.congruence)
    if se.resamples:
        return f"The {n_draws:,} bootstrap samples stand for other samples of this size."
    words = f"The {n_draws:,} Monte Carlo draws stand for other samples of this size."
    return f"{words} All of this assumes normal data." if se.needs_normal_data else words


def parts(found: StabilityRecord, labels: Labelling) -> list[Part]:
    """The conclusion, and the tables of the factors and of the variables."""
    solution, items, factors = found.solution, items_table(found), factors_table(found)
    rivals = zip(items["rival_factor"], items["rival_share"], strict=True)
    by_item = {
        "main factor": items["main_factor"].map(str),
        "kept in": items["share"].map(share),
        "most often lost to": [f"{name} ({share(part)})" if part else "" for name, part in rivals],
    }
    by_factor = {
        "median congruence": factors["congruence"].map(number),
        f"{TAIL:.0%} are below": factors["congruence_lower"].map(number),
        "draws within standard confidence intervals": factors["coverage"].map(share),
        "for the worst loading": factors["least_coverage"].map(share),
    }
    verdict = []
    # Draws that assume normal data cannot confirm intervals that make the same assumption.
    fitted = solution.require_fitted()
    can_vouch = fitted.cases is None or not fitted.se.needs_normal_data
    if can_vouch and len(found.congruence) >= _FEWEST_TO_VOUCH and not found.is_too_narrow:
        verdict.append("The standard confidence intervals of the loadings agree with the draws.")
    return [
        " ".join([conclusion(found), *verdict, source(found)]),
        ("Factors", pd.DataFrame(by_factor)),
        Worded("Variables", pd.DataFrame(by_item), wording.of(solution, labels)),
    ]


def summary(found: StabilityRecord, labels: Labelling) -> Summary:
    solution = found.solution
    warnings = dict.fromkeys(map(str, (*solution.notes, *found.notes)))
    return summary_of(f"Stability: {solution.rotation.label}", parts(found, labels), warnings)
