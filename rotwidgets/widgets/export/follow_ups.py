"""What a paper says of the analyses that follow a solution, each only if it was examined."""

import contextlib
from collections.abc import Iterator

import numpy as np

from ... import charts
from ..._checks import percent
from ..._errors import InputError
from ..._inside import inside
from ...charts.picture import picture_of
from ...postestimation.solution.related import OUTSIDE_BLOCKS
from ...report import apa, methods, summaries
from ...report import multiverse as of_multiverse
from ...report import stability as of_stability
from ...report.numbers import number, p_value
from ...report.prose import counted, factor, in_words, joined
from ...report.typesetting import for_paper
from ...results.comparison import Comparison
from ...results.ladder import Ladder
from ..state.examined import Confirmation
from .main_analysis import ANALYSIS, FIGURE_WIDTH, Material, about_fit, about_pattern, warnings_of

_ROTATION = "Dependence on the Rotation"
_OTHER_HALF = (
    "Its pattern came from the other half, but the items and the number of factors had been chosen "
    "on the whole sample."
)


def outside(material: Material) -> str:
    text, level, solution = material.text, material.scene.level, material.seen.get("outside")
    if solution is None or OUTSIDE_BLOCKS[0] not in solution.blocks:
        return ""
    record, block = inside(solution), OUTSIDE_BLOCKS[0]
    text.method(ANALYSIS, "outside", *methods.about_related(record.require_fitted(), text.books))
    name = text.table(solution.outside_table(level=level))
    said = [f"{name} relates the {material.noun}s to the outside variables."]
    if record.has_errors:
        values, (lower, upper) = record.estimate(block), record.interval(block, level)
        for i, variable in enumerate(record.blocks[block].rows):
            each = [
                f"{factor(record.factors[k])} (r = {apa.cell(values[i, k], 2)})"
                for k in np.flatnonzero((lower[i] > 0) | (upper[i] < 0))
            ]
            which = joined(each) if each else f"no {material.noun}"
            said.append(
                f"For {in_words([variable])}, the correlation was significant with {which}."
            )
    text.results("Outside Variables", *said)
    return "outside variables"


def _describe_comparison(material: Material, pair: Comparison) -> Iterator[str]:
    books, scene = material.text.books, material.scene
    other = inside(pair.second if scene.side == "first" else pair.first)
    name = f"the {other.label} one"
    if apa.is_rotated(other):
        name = f"that of {methods.named_rotation(other, books)}"
    yield f"To see whether the choice of rotation mattered, we compared the solution with {name}."
    if pair.has_errors:
        yield (
            f"Differences were judged against a margin of {apa.limit(scene.margin)} by their "
            f"{percent(scene.level)} confidence limits, and tested against zero. Both allow for "
            f"the correlation between two solutions from one sample{books.cite('Ogasawara, 2000')}."
        )


def _differences_figure(material: Material, pair: Comparison) -> str:
    scene, level = material.scene, material.scene.level
    first, second = (for_paper(one.label) for one in (pair.first, pair.second))
    note = [f"Each difference is the {first} loading less the {second} one."]
    if "equivalence" in material.seen and pair.has_errors:
        picture = material.picture(charts.equivalence, pair, margin=scene.margin, level=level)
        note += picture.subtitle
    else:
        picture = material.picture(charts.differences, pair, level=level)
        note += [f"Lines are {percent(level)} confidence intervals."] if pair.has_errors else []
    name = material.text.figure(picture, "Differences Between the Loadings of Two Rotations", *note)
    return f"{name} shows every difference in a loading."


def comparison(material: Material) -> str:
    text, scene = material.text, material.scene
    views = [name for name in ("equivalence", "differences", "axes") if name in material.seen]
    if not views:
        return ""
    pair, said = material.seen[views[0]], []
    text.method(ANALYSIS, "rotation", *_describe_comparison(material, pair))
    said.append(pair.verdict(scene.level, margin=scene.margin))
    if views != ["axes"]:
        said.append(_differences_figure(material, pair))
    if "axes" in views:
        source = text.books.cite("Lorenzo-Seva & ten Berge, 2006")
        text.method(ANALYSIS, "rotation", f"We also computed Tucker's congruence{source}.")
        plane = picture_of(charts.plane)(pair)
        name = text.figure(plane, "Axes of Two Rotations", f"{plane.title}.")
        least = apa.at_least(pair.congruence.iloc[:-1].min())
        said.append(
            f"Matching {material.noun}s have a congruence of at least {least}, and {name} shows "
            "both sets of axes in one plane."
        )
    warnings = *warnings_of(pair.first), *warnings_of(pair.second), *pair.warnings
    text.results(_ROTATION, *said, *text.cautions(warnings))
    return "two rotations"


def multiverse(material: Material) -> str:
    if (found := material.seen.get("multiverse")) is None:
        return ""
    text, scene, record = material.text, material.scene, inside(found)
    how = "We also ran a multiverse of rotations.", of_multiverse.what_was_run(record)
    text.method(ANALYSIS, "multiverse", *how)
    picture = material.picture(charts.multiverse, found, level=scene.level, cutoff=scene.cutoff)
    name = text.figure(picture, "Loadings Across a Multiverse of Rotations", *picture.subtitle)
    text.results(
        _ROTATION,
        f"{name} shows the multiverse's {counted(len(record.members), 'solution')}.",
        *of_multiverse.findings(record, scene.cutoff, scene.level),
        *text.cautions(found.warnings),
    )
    return "the multiverse"


def stability(material: Material) -> str:
    if (found := material.seen.get("stability")) is None:
        return ""
    text, record = material.text, inside(found)
    source = text.books.cite("Lorenzo-Seva & ten Berge, 2006")
    what = (
        f"how often each variable kept its main {material.noun}, and by "
        if material.scene.fit.n_factors > 1
        else ""
    )
    text.method(
        ANALYSIS,
        "stability",
        of_stability.source(record),
        f"In these we judged stability by {what}each {material.noun}'s congruence{source} with the "
        "reported one.",
    )
    name = text.figure(material.picture(charts.stability, found), "Stability of the Solution")
    text.results(
        "Stability",
        f"{name} shows how far the solution would recur in other samples.",
        of_stability.conclusion(record),
        *text.cautions(found.warnings),
    )
    return "stability"


def simulation(material: Material) -> str:
    if (found := material.seen.get("monte-carlo")) is None:
        return ""
    text, record = material.text, inside(found)
    population = record.population.replace("from your", "from the")
    text.method(
        ANALYSIS,
        "simulation",
        f"We checked the standard errors and confidence intervals in {found.n_reps:,} simulated "
        f"samples of {found.n_obs:,} cases ({population}).",
    )
    rows, said = found.tidy(), []
    for block, own in rows[rows["sd"] > 1e-9].groupby("block", sort=False):
        side, _, name = str(block).rpartition(".")
        if name != "loadings":
            continue
        result = getattr(record.result, side) if side else record.result
        bias, coverage = own["relative_bias"], own["coverage"]
        under = f" under {for_paper(result.label)}" if material.scene.fit.n_factors > 1 else ""
        said.append(
            f"For the loadings{under}, the standard errors had a mean relative bias of "
            f"{bias.mean():z.1%} (at worst {max(bias, key=abs):z.1%}), and the {record.kind} "
            f"{percent(record.level)} confidence intervals a mean coverage of "
            f"{coverage.mean():.1%} (at least {coverage.min():.1%})."
        )
    picture = picture_of(charts.simulation)(found, width=FIGURE_WIDTH)
    name = text.figure(picture, "Simulation of the Standard Errors and Confidence Intervals")
    lead = f"{name} sets the simulated results beside the theoretical ones."
    text.results("Accuracy of the Standard Errors", lead, *said, *text.cautions(found.warnings))
    return "a simulation"


def confirmation(material: Material) -> str:
    seen: Confirmation | None = material.seen.get("confirm")
    if seen is None:
        return ""
    text, record, heading = material.text, inside(seen.solution), "Confirmatory Model"
    fitted = record.require_fitted()
    if seen.is_independent is None:
        text.preface.append(
            "Say whether the confirmatory model was chosen before these cases were seen."
        )
    caveat = "Those cases had also been explored, so this is not an independent test."
    text.method(
        ANALYSIS,
        "confirm",
        f"A confirmatory model{text.books.cite(fitted.model.source)} was fitted by "
        f"{fitted.model.estimator[0]} to {seen.rows} (N = {fitted.moments.n_obs:,}).",
        _OTHER_HALF if seen.is_half else "",
        caveat if seen.is_independent is False else "",
        *methods.about_rotation(record, text.books),
        *summaries.about_pairs(fitted),
    )
    said = [about_fit(material, seen.solution.fit).replace("The model", "The confirmatory model")]
    if isinstance(seen.test, Ladder):
        row = seen.test.iloc[-1]
        worse = (
            "worse" if row["delta_p_value"] < 1 - material.scene.level else "no significantly worse"
        )
        name = text.table(seen.test.table())
        result = f"Δχ²({row['delta_df']:.0f}) = {number(row['delta_chi_square'], 2)}"
        said.append(
            f"It fitted {worse} than the exploratory model, {result}, "
            f"{p_value(row['delta_p_value'], True)} ({name})."
            if np.isfinite(row["delta_p_value"])
            else f"{name} sets it beside the exploratory model."
        )
    text.results(heading, *said, *text.cautions(warnings_of(seen.solution)))
    cited = material.loadings_tables(seen.solution, "Loadings of the Confirmatory Model")
    text.results(heading, cited, *about_pattern(material, seen.solution))
    with contextlib.suppress(InputError):  # A bifactor model has no such table.
        validity = seen.solution.validity()
        text.method(ANALYSIS, "confirm", *methods.about_validity(text.books))
        name = text.table(validity.table(level=material.scene.level))
        text.results(heading, f"{name} has the evidence of convergent and discriminant validity.")
    return "a confirmatory model"
