"""What a paper says of the items, the number of factors, the solution in focus and its scales."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ... import charts
from ..._checks import percent
from ..._errors import InputError
from ..._inside import inside
from ...charts._dimension import scree_picture
from ...charts.entries import about_undetermined
from ...charts.picture import Picture, picture_of
from ...models.factor.pairs import PART
from ...postestimation.two_sets.tests import is_testable
from ...report import apa, choices, diagnostics, loadings, methods, retention, scales, two_sets
from ...report.manuscript import Manuscript
from ...report.numbers import about_marks
from ...report.prose import counted, factor, in_words, joined, standardized
from ...results.fit import Fit
from ...results.scales import Hierarchy
from ...results.solution import Solution
from ..state.scene import Scene

DATA, ANALYSIS = "Data", "Analysis"
TESTS, RELIABILITY = "its tests", "reliability"
FIGURE_WIDTH = 620
_FREED = (
    "We inspected the modification indices of the residuals. As far as they guided the choice of "
    "pairs, another sample may fit less well."
)


def marking(scene: Scene) -> dict[str, Any]:
    """Return the arguments of `Solution.table` that set in bold what is bold on screen."""
    rule = {"threshold": min(scene.cutoff, 1), "adjust": scene.adjust, "level": scene.level}
    return {"bold": "salient"} | rule | scene.hiding


def table_options(scene: Scene, with_errors: bool) -> dict[str, Any]:
    """Return the arguments of `Solution.table` for the table of loadings."""
    options = {"style": "apa", "sort": scene.sort, "se": with_errors, "reliability": False}
    return options | marking(scene)


class Material(NamedTuple):
    """A manuscript, with what it is to tell of. `seen` has the findings by the name of the view."""

    text: Manuscript
    scene: Scene
    with_errors: bool
    seen: Mapping[str, Any]

    @property
    def noun(self) -> str:
        """Such as "factor" or "component"."""
        return inside(self.scene.fit).fitted.model.noun

    def picture(self, chart: Callable[..., Any], result: Any, **options: Any) -> Picture:
        """Return a chart of variables. It shows wording only if their names are the questions."""
        is_wordy = self.scene.is_worded and not self.scene.wording
        return picture_of(chart)(result, labels=is_wordy, width=FIGURE_WIDTH, **options)

    def loadings_tables(self, solution: Solution, title: str | None = None) -> str:
        """Add the table of loadings, and return the sentences that cite it."""
        record, options = inside(solution), table_options(self.scene, self.with_errors)
        self.text.told([*apa.about_fit(record)[1:], *choices.about_terms(record.require_fitted())])
        table = solution.table(**options)
        also = f" and the {self.noun} correlations" if record.may_correlate else ""
        said = f"{self.text.table(table, title)} has the loadings{also}."
        if not about_marks(table.to_frame().to_numpy().ravel()):
            return said
        limits = solution.table(**options, confidence=True)
        name = self.text.table(limits, f"{title or 'Loadings'} With Confidence Intervals")
        return (
            f"{said} Since the Monte Carlo draws contradict some of their standard errors, {name} "
            "adds the confidence intervals."
        )


def items(material: Material) -> str:
    if (checks := material.seen.get("items")) is None:
        return ""
    text, record = material.text, inside(checks)
    try:
        said = [f"For sampling adequacy, {diagnostics.about_adequacy(record)}"]
        how = [f"sampling adequacy by the KMO measure{text.books.cite('Kaiser & Rice, 1974')}"]
    except InputError as reason:
        said, how = text.cautions([f"There is no KMO measure. {reason.fact}"]), []
    try:
        _ = record.normality
    except InputError:
        pass
    else:
        said.append(diagnostics.normality(record))
        how.append(f"multivariate skewness and kurtosis{text.books.cite('Mardia, 1970')}")
    text.method(ANALYSIS, "preliminary", f"We examined {', and '.join(how)}." if how else "")
    text.results("Suitability of the Data", *said)
    return "the items' suitability"


def number_of_factors(material: Material) -> str:
    text, fit, heading = material.text, material.scene.fit, f"Number of {material.noun.title()}s"
    criteria, scree = material.seen.get("retention"), material.seen.get("fit")
    said = []
    if criteria is not None:
        record = inside(criteria)
        text.method(ANALYSIS, "preliminary", methods.about_retention(record, text.books))
        name = text.figure(
            picture_of(charts.retention)(criteria, width=FIGURE_WIDTH),
            "Criteria for the Number of Factors",
            "Dashed lines are the limits against which a criterion is judged.",
        )
        found = retention.sentence(record, is_past=True)
        said += [f"{found[:-1]} ({name}).", *text.cautions(criteria.warnings)]
    if scree is not None:
        is_new = criteria is None and not isinstance(scree, Fit)
        beside = f", with a parallel analysis{text.books.cite('Horn, 1965')}" if is_new else ""
        text.method(ANALYSIS, "preliminary", f"We inspected the scree plot{beside}.")
        name = text.figure(
            scree_picture(scree, n_kept=fit.n_factors),
            "Scree Plot",
            f"Filled points stand for the {material.noun}s that were kept.",
        )
        said.append(f"{name} is the scree plot.")
        if is_new:
            said.append(f"Parallel analysis suggested {counted(scree.n_factors, material.noun)}.")
    if not said:
        return ""
    text.results(heading, *said)
    return f"the number of {material.noun}s"


def _span(values: Any) -> str:
    """Such as "ranged from .21 to .64", or "was .40" for one value."""
    low, high = apa.cell(np.min(values), 2), apa.cell(np.max(values), 2)
    if np.size(values) == 1:
        return f"was {low}"
    return f"were all {low}" if low == high else f"ranged from {low} to {high}"


def about_fit(material: Material, fit: Fit) -> str:
    """Return a sentence on the test of fit and the fit indices, or ""."""
    found = methods.goodness(inside(fit).fitted, material.text.books)
    return f"The model's fit was {found.statistic}, {found.indices}." if found else ""


def _about_variance(material: Material) -> Iterator[str]:
    solution = material.scene.focused
    common, total = solution.communalities, solution.communalities + solution.uniquenesses
    count = len(solution.phi)
    who = f"{count} {material.noun}s" if count > 1 else material.noun
    yield (
        f"The {who} explained {common.sum() / total.sum():.1%} of the variance, and the "
        f"{standardized(inside(solution), 'communalities')} {_span(common / total)}."
    )
    fit = material.scene.fit
    if "fit" in material.seen and fit.sample is not None:
        pairs = fit.diagnostics().largest_residuals(math.comb(len(fit.variables), 2))
        yield str(diagnostics.residuals(pairs)[0])


def about_pattern(material: Material, solution: Solution) -> Iterator[str]:
    """Yield sentences on the salient loadings and the factors' correlations."""
    scene, record = material.scene, inside(solution)
    is_salient = loadings.is_salient(record, scene.cutoff, scene.adjust, scene.level)
    names = solution.loadings.index
    each = [
        f"on {factor(name)} for {in_words(list(names[own]), 12)}"
        for name, own in zip(record.factors, is_salient.T, strict=True)
        if own.any()
    ]
    if not each:
        yield "No loading was salient."
    elif is_salient.all():
        yield "Every loading was salient."
    else:
        last = "; and " if len(each) > 1 else ""
        yield f"Loadings were salient {'; '.join(each[:-1])}{last}{each[-1]}."
        if len(bare := names[~is_salient.any(axis=1)]):
            yield f"There was no salient loading for {in_words(list(bare), 12)}."
        if empty := [factor(record.factors[k]) for k in np.flatnonzero(~is_salient.any(axis=0))]:
            yield f"There was none on {joined(empty)}."
    if n_doubtful := int(np.sum((np.abs(record.standardized) > scene.cutoff) & ~is_salient)):
        which = counted(n_doubtful, "further loading" if each else "loading")
        start = "In this model the" if record.search.is_confirmatory else "The"
        yield f"{start} cutoff was exceeded by {which}, but not significantly."
    if record.may_correlate:
        own = solution.phi.to_numpy()[np.triu(record.free_phi, 1)]
        yield f"The correlation{'s' if own.size > 1 else ''} of the {material.noun}s {_span(own)}."
    if PART in record.blocks:
        own = record.estimate(PART)
        pairs = record.require_fitted().spec.correlated
        which = "s" if own.size > 1 else f" of {in_words(list(pairs[0]))}"
        yield f"The residual correlation{which} {_span(own)}."


def warnings_of(solution: Solution) -> list[str]:
    """Return the warnings that bear on a solution."""
    return list(map(str, methods.cautions(inside(solution))))


def _describe_model(material: Material) -> None:
    text, scene, books = material.text, material.scene, material.text.books
    record = inside(scene.focused)
    fitted = record.require_fitted()
    model = *methods.about_extraction(fitted, books), *methods.about_rotation(record, books)
    text.method(ANALYSIS, "model", *model)
    if fitted.spec.correlated and "fit" in material.seen:
        text.method(ANALYSIS, "model", _FREED)
    if fitted.terms is not None:
        text.method(ANALYSIS, "model", *two_sets.about_shares(fitted, books))
    said = [*methods.about_errors(record, fitted, books), *methods.about_intervals(record, books)]
    rule = loadings.salience_rule(record, scene.cutoff, scene.adjust, scene.level)
    source = books.cite("Gu et al., 2024") if record.has_errors else ""
    said.append(f"A loading counted as salient{source} if it was {rule}.")
    if goodness := methods.goodness(fitted, books):
        said += [f"{goodness.test}.", f"{goodness.basis}."]
    text.method(ANALYSIS, "inference", *said)


def _figures(material: Material) -> Iterator[str]:
    text, scene, focused = material.text, material.scene, material.scene.focused
    rule = {"level": scene.level, "cutoff": scene.cutoff, "adjust": scene.adjust}
    small = "hide" if scene.hide else "show"
    picture = material.picture(charts.loadings, focused, **rule, sort=scene.sort, small=small)
    what = f" With {percent(scene.level)} Confidence Intervals" if focused.has_errors else ""
    whose = "Predictors' " if scene.fit.specification.responses else f"{material.noun.title()} "
    note = ["Numbers in bold are salient."]
    cutoff = apa.limit(scene.cutoff)
    note += [f"The grey band spans ±{cutoff}."] if inside(focused).is_standardized else []
    note += [f"Loadings under {cutoff} in size are not shown."] if scene.hide else []
    yield f"{text.figure(picture, f'{whose}Loadings{what}', *note)} plots the loadings."
    if isinstance(material.seen.get("diagram"), Solution):
        yield _diagram(material, "Path Diagram")
    if scene.fit.specification.responses and scene.fit.n_factors > 1:
        level = scene.level if focused.has_errors else None
        picture = picture_of(charts.triplot)(focused, level=level, width=FIGURE_WIDTH)
        name = text.figure(picture, "Triplot", f"{picture.title}.", *picture.subtitle)
        yield f"{name} shows both sets in the plane of the first two variates."


def _diagram(material: Material, title: str) -> str:
    picture = material.picture(
        charts.path_diagram, material.seen["diagram"], cutoff=material.scene.cutoff
    )
    return f"{material.text.figure(picture, title, *picture.subtitle)} is the path diagram."


def solution(material: Material) -> str:
    text, focused = material.text, material.scene.focused
    fitted, heading = inside(focused).require_fitted(), f"{material.noun.title()} Solution"
    _describe_model(material)
    text.told(about_undetermined({"": focused}))
    if fitted.terms is None:
        said = [about_fit(material, material.scene.fit), *_about_variance(material)]
    else:
        heading, said = "Redundancy and Loadings", two_sets.headline(fitted)
    text.results(heading, *said, *text.cautions(warnings_of(focused)))
    text.results(heading, material.loadings_tables(focused), *about_pattern(material, focused))
    text.results(heading, *_figures(material))
    return "the solution"


def tests_of_two_sets(material: Material) -> str:
    text, fit = material.text, inside(material.scene.fit)
    if not is_testable(fit.fitted):
        return ""
    tests = two_sets.all_tests(fit.fitted)
    text.told([two_sets.about_p_values(fit.fitted, tests)])
    terms, variates = (
        text.table(two_sets.tests_table(tests.tables[by], **two_sets.about_tests(fit, tests, by)))
        for by in ("term", "variate")
    )
    text.results(
        "Tests of the Predictors and Variates",
        f"{terms} has the test of each predictor, and {variates} that of each variate.",
        *two_sets.supported(tests, 1 - material.scene.level),
        *text.cautions(map(str, tests.notes)),
    )
    return TESTS


def reliability(material: Material) -> str:
    text, scene = material.text, material.scene
    if scene.fit.specification.responses:
        return ""
    try:
        found = scene.focused.reliability(**scene.summed)
    except InputError as reason:
        text.results("Reliability", *text.cautions([reason.fact]))
        return ""
    record = inside(found)
    text.method(ANALYSIS, "scales", *methods.about_reliability(record, text.books))
    text.told(scales.about_sums(record)[:1])
    each = [f"{name} {_span(record.estimate(name))}" for name in record.tidy_blocks]
    name = text.table(found.table(level=scene.level))
    warnings = text.cautions([*found.warnings, *found.interval_warnings])
    text.results("Reliability", f"{', and '.join(each).capitalize()} ({name}).", *warnings)
    return RELIABILITY


def hierarchy(material: Material) -> str:
    text, heading = material.text, "General Factor"
    indices, drawn = (
        one if isinstance(one, Hierarchy) else None
        for one in map(material.seen.get, ("reliability", "diagram"))
    )
    if (found := indices or drawn) is None:
        return ""
    record, said = inside(found), []
    text.method(ANALYSIS, "scales", *methods.about_second_order(record, text.books))
    if indices is not None:
        text.method(ANALYSIS, "scales", *methods.about_indices(record, text.books))
        text.told(scales.about_hierarchy(record)[: 0 if record.second is None else 1])
        table = scales.hierarchy_table(
            record, material.scene.sort, material.with_errors, 2, True, False
        )
        general, total, ecv = (
            apa.cell(record.estimate(name).item(), 2)
            for name in ("omega_hierarchical", "omega_total", "ecv")
        )
        said.append(
            f"For the total score, omega hierarchical was {general} and omega total {total}. The "
            f"general factor's share of the common variance was {ecv} ({text.table(table)})."
        )
    if drawn is not None:
        said.append(_diagram(material, "Path Diagram With a General Factor"))
    text.results(heading, *said, *text.cautions([*found.warnings, *found.interval_warnings]))
    return "a general factor"
