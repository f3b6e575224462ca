"""The paragraph for a paper's method section on a joint model of groups or occasions."""

from collections.abc import Iterator

import numpy as np

from ..postestimation.groups.groups import GroupsRecord
from ..postestimation.groups.solution import GroupSolutionRecord
from ..postestimation.invariance.ladder import ladder_frame
from ..postestimation.invariance.models import JointModels
from ..postestimation.solution.related import MEANS
from . import choices, invariance, methods
from .groups import about_means
from .prose import counted
from .references import Bibliography
from .summaries import about_reference, analysed, facts_of
from .summary import Summary
from .typesetting import for_paper


def _data(groups: GroupsRecord, books: Bibliography) -> Iterator[str]:
    lead, samples = groups.lead, JointModels.of(groups).samples.samples
    source = lead.model.source or "Asparouhov & Muthén, 2009"
    yield (
        f"We ran {lead.model.in_words}{books.cite(source)} of "
        f"{counted(len(lead.names), 'variable')} "
        f"in {len(groups.fits)} {invariance.members(groups)} at once, {analysed(lead)}"
        f"{' and thresholds' if any(lead.moments.ordinal) else ''}."
    )
    yield invariance.about_sizes(groups)
    yield from choices.why_ordinal(lead.spec)
    if lead.sample is not None and lead.cases is not None:
        yield from methods.about_coding(lead.sample)
    if n_missing := sum(int(np.isnan(one.cases.values).sum()) for one in samples if one.cases):
        ways = {one.moments.missing for one in samples}
        each = ["pairwise deletion"] if "pairwise" in ways else []
        if "two-stage" in ways:
            each.append(f"two-stage maximum likelihood{books.cite('Yuan & Bentler, 2000')}")
        yield f"Missing values ({n_missing:,}) were handled by {' or '.join(each)}."
    if any(one.cases and one.cases.weights is not None for one in samples):
        yield "Cases were weighted by their sampling weights."
    if groups.df < np.inf:
        yield f"Inference allowed for the design, with t on {groups.df:,.0f} degrees of freedom."


def about_ladder(groups: GroupsRecord, books: Bibliography) -> Iterator[str]:
    models = JointModels.of(groups)
    source = "Wu & Estabrook, 2016" if any(groups.lead.moments.ordinal) else None
    tests = "likelihood ratio tests"
    if not models.samples.is_classical:
        tests = f"robust score tests{books.cite('Satorra, 1989')}"
    cited = books.cite("Meredith, 1993", source)
    yield f"We tested measurement invariance{cited} by {tests} of nested models."
    yield from invariance.about_steps(groups)


def paragraph(rotated: GroupSolutionRecord) -> Summary:
    pooled, groups, books = rotated.pooled, rotated.groups, Bibliography()
    said = [
        *_data(groups, books),
        *methods.about_extraction(groups.lead, books),
        *about_ladder(groups, books),
        *invariance.findings(groups, ladder_frame(JointModels.of(groups)), "Δχ²"),
    ]
    said += [invariance.about_equality(groups)[0], *methods.about_rotation(pooled, books)]
    said += [about_reference(pooled), *methods.about_errors(pooled, pooled.require_fitted(), books)]
    said += [*methods.about_intervals(pooled, books), *methods.about_related(groups.lead, books)]
    if MEANS in pooled.blocks:
        said += [*about_means(pooled, 0.95), *invariance.about_shifts(groups)]
    notes = [*facts_of(pooled), *(for_paper(one.fact) for one in JointModels.of(groups).notes)]
    return methods.written([*said, *dict.fromkeys(notes)], books)
