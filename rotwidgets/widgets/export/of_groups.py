"""What a paper says of groups, as far as they were examined."""

from ... import charts
from ..._checks import percent
from ..._inside import inside
from ...report import apa, invariance, methods_of_groups, summaries
from ...report import groups as of_groups
from ...report.numbers import p_value
from ...report.prose import factor, group, in_words, joined
from ...report.typesetting import for_paper
from ...results.comparison import compare
from ...results.group_solution import GroupSolution
from ...results.groups import Groups
from ...results.ladder import Ladder
from ..state import group_findings as findings
from ..state.examined import GroupsSeen
from .main_analysis import ANALYSIS, Material

_GROUPS = "Comparison of Groups"
_EXPLORATORY = "The models were exploratory, so that every item could load on every factor."
_FREED = (
    "We inspected the modification indices of these models. As far as they guided the choice of "
    "free items, that choice is exploratory."
)
_UNADJUSTED = "These comparisons are not adjusted for their number."


def _own_loadings(material: Material, solution: GroupSolution, seen: GroupsSeen) -> None:
    text, scene, record = material.text, material.scene, inside(solution)
    text.method(ANALYSIS, "groups", "The model was fitted to each of them.")
    lead = record.solutions[0]
    if apa.is_rotated(lead) and lead.rotation != scene.focused.rotation:
        used = f"These were rotated by {apa.rotation_name(lead.rotation)}"
        text.method(ANALYSIS, "groups", f"{used} {apa.rotation_options(lead.rotation)}.")
    text.method(ANALYSIS, "groups", of_groups.about_scale(record))
    if record.joint is not None and record.joint.agreement < 1:
        source, weight = text.books.cite("De Roover & Vermunt, 2019"), record.joint.agreement
        said = f"Their agreement had a weight of {apa.limit(weight)} in the criterion{source}."
        text.method(ANALYSIS, "groups", said)
    picture = material.picture(charts.groups, solution, level=scene.level, cutoff=scene.cutoff)
    has_lines = "confidence" in picture.title
    lines = [f"Lines are {percent(scene.level)} confidence intervals."] if has_lines else []
    name = text.figure(picture, "Loadings by Group", *lines)
    found = [f"{name} shows each group's loadings."]
    if record.has_errors and (seen.pair is None or len(record.solutions) > 2):
        p = solution.test()["p_value"].iloc[-1]
        more = "more" if p < 1 - scene.level else "no more"
        found.append(f"Over all groups, they differ by {more} than chance, {p_value(p, True)}.")
    if seen.pair is not None:
        found.append(seen.pair.verdict(scene.level, margin=scene.margin))
    text.results(_GROUPS, *found, *text.cautions(_warnings_of_groups(solution)))


def _warnings_of_groups(solution: GroupSolution) -> list[str]:
    return [*solution.warnings, *map(str, inside(solution).interval_warnings())]


def _ladder(material: Material, tested: Groups, ladder: Ladder) -> None:
    text, record = material.text, inside(tested)
    how = [*methods_of_groups.about_ladder(record, text.books)]
    how += [_FREED] if record.equality.free else []
    text.method(ANALYSIS, "ladder", *how, _EXPLORATORY)
    readings = [
        f"the {one.held} {one.reading}"
        for one in findings.ladder_steps(tested, ladder, material.scene.level)
    ]
    text.results(
        _GROUPS,
        f"{text.table(ladder.table())} has the tests of measurement invariance.",
        *invariance.findings(record, ladder, "Δχ²"),
        f"Taking as slight a loss of CFI up to {apa.limit(findings.MOST_CFI_LOST)}, where no item "
        f"shifts a latent mean by {findings.LARGE_SHIFT} standard deviations, {joined(readings)}.",
        *text.cautions([*findings.poor_fit(ladder), *tested.warnings]),
    )


def _under_other_rotation(joint: GroupSolution, other: GroupSolution, level: float) -> str:
    second = compare(joint, other).second
    each = (findings.latent_means(one, level) for one in (joint.pooled, second))
    start = f"Under {for_paper(second.label)}"
    if loose := findings.disputed(*each):
        return f"{start}, the conclusions differ on {joined(list(map(factor, loose)))}."
    return f"{start}, the conclusions are the same."


def _latent_means(material: Material, solution: GroupSolution, seen: GroupsSeen) -> None:
    text, level, joint = material.text, material.scene.level, inside(solution)
    how = *invariance.about_equality(joint.groups), summaries.about_reference(joint.pooled)
    text.method(ANALYSIS, "ladder", *how)
    said = [*of_groups.about_means(joint.pooled, level), _UNADJUSTED]
    if seen.other_joint is not None:
        said.append(_under_other_rotation(solution, seen.other_joint, level))
    doubts, _ = findings.doubts_of_means(seen.groups, level)
    text.results(
        _GROUPS,
        f"{text.table(solution.table(level=level))} has the joint model's estimates.",
        *said,
        *invariance.about_shifts(joint.groups),
        *text.cautions([*doubts, *_warnings_of_groups(solution)]),
    )


def groups(material: Material) -> str:
    seen: GroupsSeen | None = material.seen.get("groups")
    if seen is None:
        return ""
    text, record = material.text, inside(seen.groups)
    said = [f"We compared {invariance.members(record)} by {in_words([seen.by])}."]
    said.append(invariance.about_sizes(record))
    if each := [f"{group(name)} (n = {n:,})" for name, n in seen.left_out.items()]:
        said.append(f"The comparison leaves out {joined(each)}.")
    if record.is_paired:
        people = f"{record.n_matched:,} people"
        said.append(f"The comparison's standard errors allow for the {people} who recur.")
        if "cluster" not in material.scene.fit.settings:
            said.append("Those of the solution for all rows together do not.")
    text.method(ANALYSIS, "groups", *said)
    lead = record.lead
    text.told([f"{lead.model.description}{end}." for end in ("", f", {summaries.analysed(lead)}")])
    if seen.solution is not None:
        _own_loadings(material, seen.solution, seen)
    if isinstance(seen.ladder, Ladder):
        _ladder(material, seen.groups, seen.ladder)
    if seen.joint is not None:
        _latent_means(material, seen.joint, seen)
    text.results(_GROUPS, *text.cautions(seen.groups.warnings))
    return "groups"
