"""The summaries of groups and of their solutions."""

import numpy as np
import pandas as pd

from .._errors import InputError
from .._typing import Array, Labels
from ..data import numeric
from ..postestimation.comparison.equivalence import MARGIN
from ..postestimation.groups.comparison import GroupComparisonRecord
from ..postestimation.groups.groups import GroupsRecord
from ..postestimation.groups.solution import GroupSolutionRecord
from ..postestimation.invariance.models import invariance_test
from ..postestimation.solution.blocks import index_of
from ..postestimation.solution.related import MEANS, OUTSIDE_BLOCKS
from ..postestimation.solution.solution import SolutionRecord
from . import invariance, summaries, wording
from .numbers import number, p_value
from .prose import counted, factor, in_words, joined
from .prose import group as named
from .summary import Part, Summary, Worded, summary_of
from .text import printable
from .verdict import factor_correlations, verdict
from .wording import Labelling


def in_brief(groups: GroupsRecord) -> str:
    lead = groups.lead
    factors = counted(lead.model.n_factors, lead.model.noun)
    return f"{in_words(groups.names)}, {len(lead.names)} variables, {factors}"


def _about(groups: GroupsRecord) -> str:
    lead, noun = groups.lead, "occasions" if groups.is_paired else "groups"
    factors = counted(lead.model.n_factors, lead.model.noun)
    words = [f"{len(groups.fits)} {noun}, {len(lead.names)} variables, {factors}."]
    words += summaries.about_pairs(lead) + invariance.about_equality(groups)
    if groups.is_paired:
        words.append(f"The index matches {groups.n_matched:,} people between occasions.")
        words.append("Standard errors allow for that.")
    elif groups.design is not None:
        words.append("The groups share clusters or strata. Standard errors allow for that.")
    words += map(str, numeric(lead.sample).decisions if lead.sample else ())
    return " ".join(words)


def _side(groups: GroupsRecord) -> str:
    """For a model with two sets of variables, a sentence on which set is compared."""
    return " Only the predictors' loadings are compared." if groups.lead.responses else ""


def sizes_table(groups: GroupsRecord) -> pd.DataFrame:
    """Each group's size and fit, as text."""
    shown = {
        "n_obs": "N",
        "n_clusters": "clusters",
        "n_strata": "strata",
        "design_effect": "design effect",
    }
    shown |= {"rmsea": "RMSEA", "cfi": "CFI", "srmr": "SRMR"}
    table = pd.DataFrame([one.statistics.values for one in groups.fits], index_of(groups.names))
    cells = {
        label: table[name].map(lambda value, name=name: number(value, 0 if name[:2] == "n_" else 3))
        for name, label in shown.items()
        if name in table
    }
    return pd.DataFrame(cells)


def invariance_words(groups: GroupsRecord) -> str:
    """A paragraph on the test of equal loadings and its limits, or on why there is none."""
    try:
        statistic, df, p = invariance_test(groups)
    except InputError as error:
        return f"Equal loadings cannot be tested. {error.fact}"
    finding = "differ by more" if p < 0.05 else "differ by no more"
    words = (
        f"Whatever the rotation, and with the factors' variances and correlations left free, the "
        f"loadings {finding} than sampling error: chi-square({df:.0f}) = {number(statistic, 1)}, "
        f"{p_value(p, True)}.{_side(groups)} Means are not tested, so this does not show that "
        "scores can be compared."
    )
    if not groups.is_scaled.all():
        words += (
            " Where standard deviations are unknown, loadings may also differ by a variable's unit."
        )
    return words


def of_groups(groups: GroupsRecord) -> Summary:
    parts: list[Part] = [_about(groups), ("Groups", sizes_table(groups))]
    try:
        groups.require_errors()
        parts += invariance.ladder_parts(groups)
    except InputError as error:
        parts.append(invariance_words(groups))
        if groups.lead.model.has_common_factors and error.fact not in parts[-1]:
            parts.append(f"There is no ladder. {error.fact}")
    more = () if groups.joint_models is None else groups.joint_models.notes
    warnings = dict.fromkeys(map(str, groups.all_notes + more))
    return summary_of(f"{groups.lead.model.description}, by group", parts, warnings)


def about_scale(rotated: GroupSolutionRecord) -> str:
    """Sentences on how the groups were rotated, and so on what a difference can mean."""
    if rotated.groups.equality.level:
        is_rotated = not rotated.groups.lead.model.is_confirmatory
        scale = summaries.about_reference(rotated.pooled)
        return f"The common loadings were rotated once. {scale}" if is_rotated else scale
    if rotated.groups.lead.model.is_confirmatory:
        return "Each group has a model of its own, with factors and variables of unit variance."
    if rotated.joint is None:
        return (
            "Each group was rotated alone, with factors of unit variance, and then aligned. So a "
            "factor that varies more in one group has larger loadings there."
        ) + _side(rotated.groups)
    words = "The groups were rotated together."
    if rotated.joint.agreement == 1:
        words = "The groups' pooled loadings were rotated, and each group turned to those axes."
    if rotated.groups.lead.spec.standardize and rotated.groups.is_scaled.any():
        words += " The variables are in their pooled standard deviations."
    if not rotated.groups.is_scaled.all():
        words += " Variables whose standard deviations are unknown are standardized within groups."
    if rotated.joint.may_correlate:
        words += " Each factor's variance averages 1 over the groups."
    return words + _side(rotated.groups)


def of_rotated(rotated: GroupSolutionRecord, labels: Labelling) -> Summary:
    groups, lead = rotated.groups, rotated.solutions[0]
    parts: list[Part] = [f"{_about(groups)} {about_scale(rotated)}"]
    texts, equality = wording.of(lead, labels), groups.equality
    are_equal = equality.level and "loadings" not in equality.free
    if rotated.has_errors and not are_equal:
        tests = summaries.test_cells(rotated.test_table())
        parts.append(("Do the groups have the same loadings?", tests))
    parts += ["Standard errors are in brackets."] if rotated.has_errors else []
    if equality.level and MEANS in (pooled := rotated.pooled).blocks:
        parts += [
            *summaries.related(pooled),
            " ".join([*about_means(pooled, 0.95), *invariance.about_shifts(groups)]),
        ]
    if are_equal:
        parts.append(Worded("Loadings", summaries.side_by_side(rotated.pooled, "loadings"), texts))
    for group, one in zip(map(printable, groups.names), rotated.solutions, strict=True):
        if not are_equal:
            parts.append(
                Worded(f"Loadings: {group}", summaries.side_by_side(one, "loadings"), texts)
            )
        if np.any(one.blocks["phi"].free):
            parts.append((f"Factor {one.phi_holds}: {group}", summaries.side_by_side(one, "phi")))
        parts += summaries.residual_correlations(one, f": {group}")
        parts += summaries.related(one, after=f": {group}", blocks=OUTSIDE_BLOCKS)
    warnings = dict.fromkeys(
        map(str, groups.all_notes + rotated.notes + rotated.interval_warnings())
    )
    return summary_of(f"{groups.lead.model.description}, by group: {lead.label}", parts, warnings)


def _higher_and_lower(
    name: str, other: str, factors: Labels, estimates: Array, limits: Array
) -> str:
    """A sentence on the latent means of one group, given their differences from another's."""
    ways = []
    for way, is_sure in (("higher", limits[0] > 0), ("lower", limits[1] < 0)):
        if each := [
            f"{factor(factors[k])} (d = {number(estimates[k], 2)})" for k in np.flatnonzero(is_sure)
        ]:
            ways.append(f"{way} on {joined(each)}")
    if not ways:
        return f"The latent means of {name} and {other} differ by no more than sampling error."
    return f"The latent means of {name}, against {other}, are {', and '.join(ways)}."


def about_means(pooled: SolutionRecord, level: float) -> list[str]:
    """A sentence on each group's latent means, against those of the reference."""
    if MEANS not in pooled.blocks or not pooled.has_errors:
        return []
    names, origin = list(map(named, pooled.groups)), pooled.require_fitted().reference or 0
    estimates, limits = pooled.estimate(MEANS), np.array(pooled.interval(MEANS, level))
    return [
        _higher_and_lower(name, names[origin], pooled.factors, estimates[g], limits[:, g])
        for g, name in enumerate(names)
        if g != origin
    ]


def _about_difference(pair: GroupComparisonRecord, level: float) -> list[str]:
    if (name := f"{MEANS}_difference") not in pair.blocks or not pair.has_errors:
        return []
    first, second = map(named, pair.names)
    return [
        _higher_and_lower(
            first,
            second,
            pair.first.factors,
            pair.estimate(name),
            np.array(pair.interval(name, level)),
        )
    ]


def contrast_verdict(pair: GroupComparisonRecord, level: float, margin: float | None) -> str:
    """The verdict on two groups' solutions, followed by the variables that differ."""
    said = _about_difference(pair, level)
    if (
        pair.first.keyed.fitted
        and pair.first.keyed.fitted.groups
        and np.allclose(pair.estimate("difference"), 0)
    ):
        return " ".join(
            [
                "The model holds the loadings equal.",
                *said,
                factor_correlations(pair, level, margin or MARGIN),
            ]
        ).strip()
    words = " ".join([*said, verdict(pair, level, margin)])
    if pair.require_fitted().responses:
        words = f"For the predictors alone: {words}"
    if not pair.has_errors:
        return words
    table = pair.by_variable(level).sort_values("p_value", kind="stable")
    if not (names := list(table.index[table["differs"]])):
        return words
    return f"{words} Taken one by one, the loadings of {in_words(names, 6)} differ beyond chance."


def of_contrast(
    pair: GroupComparisonRecord, scale: str, margin: float | None, labels: Labelling
) -> Summary:
    texts, (first, second) = wording.of(pair, labels), pair.sides
    sizes = [one.require_fitted().moments.n_obs for one in (pair.first, pair.second)]
    t = (
        ""
        if pair.df == np.inf
        else f" Confidence intervals use t on {pair.df:,.0f} degrees of freedom."
    )
    parts: list[Part] = [
        " ".join(
            [
                f"N = {sizes[0]} and {sizes[1]}. {scale}{t}",
                *summaries.about_pairs(pair.require_fitted()),
            ]
        ),
        contrast_verdict(pair, 0.95, margin),
        *summaries.related(pair, "_difference", ", first - second"),
        *summaries.differences(pair, margin, texts),
        ("Tucker's congruence", summaries.side_by_side(pair, "congruence").T),
    ]
    title = f"{first} against {second}: {pair.first.label}"
    return summary_of(title, parts, summaries.warnings_of(pair))
