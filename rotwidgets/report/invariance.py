"""The ladder of invariance, and a confirmatory model beside the exploratory one, in words."""

from collections.abc import Hashable, Iterator

import numpy as np
import pandas as pd

from .._errors import InputError
from ..postestimation.groups.groups import GroupsRecord
from ..postestimation.invariance.equality import LEVELS, METRIC, SCALAR
from ..postestimation.invariance.ladder import ladder_frame
from ..postestimation.invariance.models import JointModels
from ..postestimation.solution.block_set import BlockSet
from . import apa
from .numbers import magnitude, number, p_value
from .prose import group, in_words, joined
from .summaries import about_pairs, analysed
from .summary import Part
from .table import Table, TextRow, table_of

_HEADER = ("χ²", "df", "RMSEA [90% CI]", "CFI", "TLI", "SRMR", "Δχ²", "Δdf", "p", "ΔCFI", "ΔRMSEA")
_SHIFT = (
    "Shift is the most that freeing one item would move a difference in latent means, in standard "
    "deviations."
)
#: So many modification indices are listed in a summary.
_N_LISTED = 8


def _cells(row: pd.Series) -> list[str]:
    def index(name: str) -> str:
        return apa.without_zero(number(row[name]))

    rmsea = f"{index('rmsea')} [{index('rmsea_lower')}, {index('rmsea_upper')}]"
    cells = [number(row["chi_square"], 2), number(row["df"], 0), rmsea]
    cells += [*map(index, ("cfi", "tli", "srmr")), number(row["delta_chi_square"], 2)]
    cells += [number(row["delta_df"], 0), p_value(row["delta_p_value"])]
    cells += [index("delta_cfi"), index("delta_rmsea")]
    cells += [number(row["mean_shift"], 2)] if "mean_shift" in row else []
    return ["" if "n/a" in one else one for one in cells]


def ladder_table(frame: pd.DataFrame, title: str, note: str) -> Table:
    has_shifts = "mean_shift" in frame and frame["mean_shift"].notna().any()
    frame = frame if has_shifts else frame.drop(columns="mean_shift", errors="ignore")
    rows = [TextRow(str(name).title(), _cells(row)) for name, row in frame.iterrows()]
    header, note = ((*_HEADER, "Shift"), f"{note} {_SHIFT}") if has_shifts else (_HEADER, note)
    return table_of(header, rows, [], note, title, "Model")


def members(groups: GroupsRecord) -> str:
    return "occasions" if groups.is_paired else "groups"


def held(groups: GroupsRecord, level: int) -> str:
    """What a rung adds to the one before, such as "loadings"."""
    ordinal = groups.lead.moments.ordinal
    if level == SCALAR and any(ordinal):
        return "thresholds" if all(ordinal) else "intercepts and thresholds"
    return LEVELS[level - 1]


def about_free(groups: GroupsRecord) -> list[str]:
    """A sentence on the items that are exempt, if any are."""
    each = [f"the {kind} of {in_words(items, 30)}" for kind, items in groups.equality.free.items()]
    also = {"loadings", "thresholds"}.intersection(groups.equality.free)
    more = ", and with those the same items' intercepts" if also else ""
    return [f"Free to differ were {joined(each)}{more}."] if each else []


def about_equality(groups: GroupsRecord) -> list[str]:
    """Sentences on what a joint model holds equal."""
    if not (level := groups.equality.level):
        return []
    kinds = joined([held(groups, one) for one in range(METRIC, level + 1)])
    but = ", but for those that are free" if (free := about_free(groups)) else ""
    return [f"One model holds the {kinds} equal in all {members(groups)}{but}.", *free]


def about_sizes(groups: GroupsRecord) -> str:
    each = [
        f"{group(name)} (n = {one.moments.n_obs:,})"
        for name, one in zip(groups.names, groups.fits, strict=True)
    ]
    return f"The {members(groups)} are {in_words(each, 12)}."


def about_steps(groups: GroupsRecord) -> list[str]:
    """Sentences on the models of the ladder."""
    models = JointModels.of(groups)
    steps = [f"equal {held(groups, one)}" for one in range(METRIC, models.highest + 1)]
    said = [f"In turn the models add {joined(steps)}."]
    if any(groups.lead.moments.ordinal):
        said.append("Equal loadings include an equal spacing of each item's thresholds.")
    if models.layout.lacks_units:
        said.append(
            "Where standard deviations are unknown, loadings may also differ by a variable's unit."
        )
    if not models.samples.has_means:
        said.append("Means and intercepts are not tested, since a matrix has none.")
    if groups.is_paired:
        said.append("Each item's residuals correlate over the occasions, and so do all factors.")
    if models.samples.is_likelihood != groups.lead.model.is_likelihood:
        said.append("These models were fitted by unweighted least squares.")
    return said + about_free(groups)


def _about_tests(is_classical: bool) -> str:
    kind = "the likelihood ratio test" if is_classical else "a robust score test"
    return f"Δχ² is {kind} of each model against the one above it."


def about_ladder(groups: GroupsRecord) -> tuple[str, str]:
    """The title and the note of the ladder's table."""
    models, lead = JointModels.of(groups), groups.lead
    said = [about_sizes(groups), f"{lead.model.description}, {analysed(lead)}.", *about_pairs(lead)]
    said += [*about_steps(groups), _about_tests(models.samples.is_classical)]
    if any(one.moments.has_design for one in groups.fits):
        said.append("The tests allow for the sampling design.")
    said += [one.fact for one in models.notes]
    return f"Measurement Invariance Across {members(groups).title()}", " ".join(said)


def about_exploratory(fit: BlockSet) -> tuple[str, str]:
    """The title and the note of the table of a confirmatory and an exploratory model."""
    fitted = fit.require_fitted()
    is_classical = fitted.se.needs_exact_model and fitted.model.is_likelihood
    said = [
        *apa.about_fit(fit),
        "The exploratory model has as many factors.",
        _about_tests(is_classical),
    ]
    return "Fit of the Exploratory and the Confirmatory Model", " ".join(said)


def findings(groups: GroupsRecord, frame: pd.DataFrame, chi: str = "chi-square") -> Iterator[str]:
    """A sentence on each step of the ladder."""
    for level, (_, row) in enumerate(frame.iloc[1:].iterrows(), METRIC):
        what = held(groups, level)
        if np.isnan(row["delta_p_value"]):
            yield f"Equal {what} could not be tested by themselves."
            continue
        verb = "more" if row["delta_p_value"] < 0.05 else "no more"
        test = f"{chi}({row['delta_df']:.0f}) = {number(row['delta_chi_square'], 1)}"
        change = apa.without_zero(number(row["delta_cfi"]))
        yield (
            f"The {what} differ by {verb} than sampling error: {test}, "
            f"{p_value(row['delta_p_value'], True)}, with a change in CFI of {change}."
        )


def about_shifts(groups: GroupsRecord) -> Iterator[str]:
    """Sentences on how much the unequal items move the latent means."""
    models = JointModels.of(groups)
    try:
        if groups.equality.is_free("intercepts", groups.lead.names).any():
            yield (
                "Holding the free items equal too would move a difference in latent means by up to "
                f"{magnitude(models.freed_shift)} standard deviations."
            )
        indices = models.tested(SCALAR).indices
    except InputError:
        return
    if indices:
        most = max(indices, key=lambda one: one.mean_shift)
        yield (
            f"Freeing one item would move a difference in latent means by at most "
            f"{magnitude(most.mean_shift)} standard deviations, for "
            f"{in_words([groups.lead.names[most.item]])}."
        )


def _index_cells(table: pd.DataFrame) -> pd.DataFrame:
    names: list[Hashable] = [f"{kind} of {item}" for kind, item in table.index]
    cells = {
        "chi-square": [number(one, 1) for one in table["statistic"]],
        "df": table["df"].map(str),
        "p (Holm)": table["p_value"].map(p_value),
        "most in": table["group"].map(str),
        "change": [number(one, 2) for one in table["change"]],
        "moves the means by": [number(one, 2) for one in table["mean_shift"]],
    }
    return pd.DataFrame(cells).set_axis(names)


def ladder_parts(groups: GroupsRecord) -> list[Part]:
    """For a summary: the findings, the ladder, and the items that differ. It may raise."""
    models = JointModels.of(groups)
    frame = ladder_frame(models)
    said = [*findings(groups, frame), *about_shifts(groups)]
    table = ladder_table(frame, *about_ladder(groups)).to_frame()
    parts: list[Part] = [" ".join([*said, *about_steps(groups)]), ("Measurement invariance", table)]
    indices = models.modification_indices()
    if len(unequal := indices[indices["p_value"] < 0.05][:_N_LISTED]):
        parts.append(("The largest modification indices", _index_cells(unequal)))
    return parts
