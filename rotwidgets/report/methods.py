"""A paragraph for a paper's method section."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._errors import InputError, RotwidgetsWarning
from .._inside import inside
from .._version import VERSION
from ..data import Sample, numeric
from ..data.sampling import Sampled
from ..estimation.fitted import Fitted
from ..io.cells import spelled
from ..moments.base import correlations_of
from ..postestimation.groups.joint import JointSolutionRecord
from ..postestimation.reliability.hierarchy import HierarchyRecord
from ..postestimation.reliability.reliability import ReliabilityRecord
from ..postestimation.reliability.validity import ValidityRecord
from ..postestimation.retention.retention import RetentionRecord
from ..postestimation.solution.solution import SolutionRecord
from ..rotation.target import is_pattern
from . import apa, choices, html, retention, scales, two_sets
from .numbers import number, p_value
from .prose import counted, factor, in_words, joined
from .references import Bibliography
from .summaries import about_outside, paired_residuals, source_of_intervals
from .summary import Summary, summary_from
from .text import printable
from .typesetting import for_paper, quoted, with_quoted_answers

_NORMALIZATIONS = {"kaiser": "Kaiser, 1958", "cureton-mulaik": "Cureton & Mulaik, 1975"}
SOFTWARE = f"All analyses were run in Python with rotwidgets {VERSION}."


def about_data(fitted: Fitted, books: Bibliography) -> Iterator[str]:
    name, source = fitted.model.in_words or fitted.model.label.lower(), fitted.model.source
    what, n_obs = counted(len(fitted.variables), "variable"), fitted.moments.n_obs
    if fitted.responses:
        what = choices.about_sets(fitted)
    if fitted.sample is None:
        yield f"We reanalyzed published maximum likelihood loadings of {what} (N = {n_obs:,})."
        return
    ordinal, matrix = fitted.moments.ordinal, "Pearson correlations"
    if fitted.spec.standardize is not True:
        matrix = "covariances"
    elif fitted.cases is None:
        matrix = "correlations"
    elif any(ordinal):
        kinds = "polychoric" if all(ordinal) else "polychoric, polyserial and Pearson"
        source_of_mixed = None if all(ordinal) else "Olsson et al., 1982"
        matrix = f"{kinds} correlations{books.cite('Olsson, 1979', source_of_mixed)}"
    given = ", without the raw data" if fitted.cases is None else ""
    given += ", with only the predictors standardized" if fitted.spec.standardize == "x" else ""
    name += books.cite(source)
    yield f"We ran {name} of {what} (N = {n_obs:,}), from their {matrix}{given}."
    yield from choices.about_terms(fitted)
    yield from choices.why_ordinal(fitted.spec) + choices.about_definiteness(fitted.moments)
    if any(ordinal) and not all(ordinal):
        items = [fitted.names[i] for i in np.flatnonzero(ordinal)]
        yield f"These were treated as ordinal: {in_words(items, 30)}."
    if fitted.cases is not None:
        yield from about_coding(fitted.sample)
        yield from _missing(fitted, fitted.sample, books)
        yield from _design(fitted)


def about_coding(sample: Sample) -> Iterator[str]:
    scales = list(numeric(sample).scales.values())
    if orders := list(dict.fromkeys(one.order for one in scales if one.how != "numbered")):
        yield f"Answers in words were coded {with_quoted_answers('; or '.join(orders))}."
    steps = (
        step for name in sample.columns for step in inside(sample).table.recodings.get(name, ())
    )
    codes = [code for step in steps if isinstance(step, tuple) for code in step]
    codes += [answer for one in scales for answer in one.skipped]
    if texts := list(dict.fromkeys(map(spelled, codes))):
        yield f"Answers of {in_words(list(map(quoted, texts)), 12)} were treated as missing."
    decisions = numeric(sample).decisions
    yield from (for_paper(one.fact) for one in decisions if one.option != "answers")


def _missing(fitted: Fitted, sample: Sample, books: Bibliography) -> Iterator[str]:
    assert fitted.cases is not None
    spec, values, n_given = fitted.spec, fitted.cases.values, sample.n_obs
    n_weightless, n_dropped = choices.rows_left_out(
        fitted.moments, Sampled(sample, fitted.sampling)
    )
    is_listwise = spec.missing == "listwise"
    reasons = [f"{n_weightless:,} for a weight of 0"] if n_weightless else []
    if n_dropped:
        why = "missing values (listwise deletion)" if is_listwise else "having no values"
        reasons.append(f"{n_dropped:,} for {why}")
    if reasons:
        yield f"Of {n_given:,} cases, we left out {joined(reasons)}."
    is_missing = choices.missing_cells(values, fitted.terms)
    if n_missing := is_missing.sum():
        how = "pairwise deletion"
        if fitted.spec.missing == "two-stage":
            how = f"two-stage maximum likelihood{books.cite('Yuan & Bentler, 2000')}"
        share = f"{n_missing:,}, or {is_missing.mean():.1%}"
        yield f"Missing values ({share}) were handled by {how}."
        yield from choices.why_pairwise(spec)
    elif not n_dropped:
        yield "No values were missing."


def _design(fitted: Fitted) -> Iterator[str]:
    if fitted.cases is None or fitted.cases.design is None:
        return
    values = fitted.about_design
    if fitted.cases.weights is not None:
        yield "Cases were weighted by their sampling weights."
    sizes = [
        f"{values[f'n_{one}']:,} {one}" for one in ("clusters", "strata") if f"n_{one}" in values
    ]
    of = f" ({' in '.join(sizes)})" if sizes else ""
    df = f"{values['design_df']:,} degrees of freedom"
    yield f"Inference allowed for the design{of}, with t on {df}."


def about_retention(record: RetentionRecord, books: Bibliography) -> str:
    criteria = [
        f"parallel analysis{books.cite('Horn, 1965')} against {retention.about_draws(record)}",
        *(["its reduced form"] if record.spectrum.reduced else []),
        f"the minimum average partial, MAP{books.cite('Velicer, 1976')}",
        f"the empirical Kaiser criterion{books.cite('Braeken & van Assen, 2017')}",
    ]
    if record.tests:
        criteria.append(f"sequential chi-square tests at the {apa.limit(record.alpha)} level")
        criteria.append(f"BIC{books.cite('Schwarz, 1978')}")
    return f"For the number of factors we consulted {'; '.join(criteria[:-1])}; and {criteria[-1]}."


def about_extraction(fitted: Fitted, books: Bibliography) -> Iterator[str]:
    if fitted.sample is None:
        return
    name, source = fitted.model.estimator
    kept = counted(fitted.model.n_factors, fitted.model.noun)
    verb = "fitted" if fitted.model.is_confirmatory else "extracted"
    yield f"We {verb} {kept} by {name}{books.cite(source)}." if name else f"We kept {kept}."
    if pairs := paired_residuals(fitted):
        yield f"We allowed {pairs} to correlate."


def _pattern(solution: SolutionRecord) -> Iterator[str]:
    is_free, factors = (
        np.asarray(solution.blocks["loadings"].free),
        list(map(factor, solution.factors)),
    )
    each = (
        f"{name} had {in_words([solution.variables[i] for i in np.flatnonzero(own)], 30)}"
        for name, own in zip(factors, is_free.T, strict=True)
    )
    yield f"In this model, {'; '.join(each)}. All other loadings were fixed at 0."
    pairs = [f"{factors[j]} with {factors[k]}" for j, k in np.argwhere(np.triu(~solution.free_phi))]
    if not solution.rotation.oblique:
        yield from ["The factors were uncorrelated."] if pairs else []
    else:
        yield f"The factors could correlate{', except ' + joined(pairs) if pairs else ''}."


def about_related(fitted: Fitted, books: Bibliography) -> Iterator[str]:
    if fitted.outside is not None:
        yield (
            f"With the measurement model fixed{books.cite('Rosseel & Loh, 2024')}, we related the "
            f"factors to {in_words(fitted.outside.given, 30)}, which avoids the attenuation of "
            "factor scores."
        )
        yield from about_outside(fitted)


def about_validity(books: Bibliography) -> Iterator[str]:
    yield (
        f"We computed the average variance extracted{books.cite('Fornell & Larcker, 1981')} and "
        f"the heterotrait-monotrait ratios{books.cite('Henseler et al., 2015')}, with reversed "
        "items keyed."
    )


def named_rotation(solution: SolutionRecord, books: Bibliography) -> str:
    """Such as "orthogonal varimax rotation (Kaiser, 1958), with Kaiser normalization"."""
    rotation, entry = solution.rotation, inside(solution.rotation).entry
    source = (entry.oblique_source if rotation.oblique else None) or entry.source
    name, weighting = apa.rotation_name(rotation), _NORMALIZATIONS.get(rotation.normalize)
    options = apa.rotation_options(rotation, books.cite(None if weighting == source else weighting))
    return f"{name}{books.cite(source)}, {options}"


def about_rotation(solution: SolutionRecord, books: Bibliography) -> Iterator[str]:
    rotation, search = solution.rotation, solution.search
    if search.is_confirmatory:
        yield from _pattern(solution)
        return
    if not apa.is_rotated(solution):
        yield from (one.replace(" is ", " was left ") for one in apa.about_rotation(solution))
        return
    yield f"We applied {named_rotation(solution, books)}."
    if rotation.name == "target" and inside(rotation).is_listed:
        target = inside(rotation).labels.laid_out(
            rotation.parameters["target"], solution.variables, len(solution.factors)
        )
        n_specified = np.sum(target == 0 if is_pattern(target) else np.isfinite(target))
        also = ", and factor correlations" if rotation.parameters["phi_target"] is not None else ""
        yield f"The target specified {n_specified} of {target.size} loadings{also}."
    if isinstance(solution, JointSolutionRecord) and solution.joint.agreement == 1:
        yield (
            "The groups' pooled loadings were rotated, and each group was turned to those axes, "
            "with free factor variances and covariances. The variances average 1."
        )
        return
    if not solution.is_separate:
        joint = books.cite("De Roover & Vermunt, 2019")
        yield f"The groups were rotated together{joint}: {for_paper(solution.label)}."
        return
    n_starts, n_optima = len(search.found.values), len(solution.distinct_optima)
    if n_starts == 1:
        yield "It was run from one start."
        return
    found = "one optimum"
    if n_optima > 1:
        place = "the best" if solution.is_best else f"number {solution.minimum + 1} from the best"
        found = f"{n_optima} local optima, of which we report {place}"
    yield f"It was run from {n_starts:,} starts (seed {search.seed}), which found {found}."


def about_errors(solution: SolutionRecord, fitted: Fitted, books: Bibliography) -> Iterator[str]:
    if not solution.has_errors:
        return
    se, n_boot, seed = solution.se_method, fitted.spec.n_boot, fitted.spec.rng
    has_design = fitted.moments.has_design
    how, source = se.in_a_paper or (f"come from {se.description}", None)
    if se.needs_exact_model and not fitted.model.is_likelihood:
        how, source = "assume normal data, and come from the delta method", None
    if se.resamples:
        source = "Rao & Wu, 1988" if has_design else "Efron & Tibshirani, 1993"
        yield (
            f"Standard errors come from {n_boot:,} bootstrap "
            f"samples{books.cite(source)}, drawn with seed {seed}, of which "
            f"{solution.spread.n_draws:,} could be used."
        )
        return
    cited = books.cite(source, "Binder, 1983" if has_design else None)
    also = " They allow for the rotation." if apa.is_rotated(solution) else ""
    yield f"Standard errors {how}{cited}.{also}"


def about_intervals(solution: SolutionRecord, books: Bibliography) -> Iterator[str]:
    if not solution.is_drawn:
        if solution.has_errors:
            yield "Confidence intervals come from the standard errors."
        return
    said = f"Confidence intervals and their tests come from {source_of_intervals(solution)}"
    if solution.se_method.resamples:
        yield f"{said}."
        return
    how = "normal theory"
    if not solution.se_method.needs_normal_data:
        how = f"giving the cases random weights{books.cite('Mammen, 1993')}"
    also = " and rotated again" if apa.is_rotated(solution) else ""
    yield f"{said}{also}. The draws of the matrix were made by {how}."


class Goodness(NamedTuple):
    """How the fit was tested and measured, as unfinished sentences, and what came out."""

    test: str
    statistic: str
    basis: str
    indices: str


def goodness(fitted: Fitted, books: Bibliography) -> Goodness | None:
    values = fitted.statistics.values
    if "p_value" not in values:
        return None
    se, is_likelihood = fitted.se, fitted.model.is_likelihood
    test, source = "the likelihood ratio", None
    if not se.needs_exact_model:
        test = (
            f"a residual-based statistic{books.cite('Browne, 1984')}, corrected for the sample size"
        )
        source = "Savalei, 2021"
        if not se.needs_normal_data and fitted.cases is not None:
            adjusted = books.cite("Asparouhov & Muthén, 2010", "Himeno & Yamada, 2014")
            test += f" and robustly adjusted in mean and variance{adjusted}"
    elif not is_likelihood:
        test = f"a residual-based statistic{books.cite('Browne, 1984')}"
    statistic, p = number(values["chi_square"], 2), p_value(values["p_value"], True)
    shown = {name: apa.without_zero(number(value)) for name, value in values.items()}
    indices = ["RMSEA = {rmsea}, 90% CI [{rmsea_lower}, {rmsea_upper}]", "CFI = {cfi}"]
    authors = ["Browne & Cudeck, 1992", "Bentler, 1990"]
    if "tli" in values:
        indices, authors = [*indices, "TLI = {tli}"], [*authors, "Tucker & Lewis, 1973"]
    said = ", ".join([*indices, "SRMR = {srmr}"]).format(**shown)
    corrected = f", less its sampling error{books.cite(source)}" if source else ""
    basis = f"The fit indices{books.cite(*authors)} rest on the maximum likelihood discrepancy"
    result = f"χ²({values['df']}) = {statistic}, {p}"
    return Goodness(f"Fit was tested by {test}", result, basis + corrected, said)


def _goodness(fitted: Fitted, books: Bibliography) -> list[str]:
    if (found := goodness(fitted, books)) is None:
        return []
    return [f"{found.test}: {found.statistic}.", f"{found.basis}: {found.indices}."]


def _sums(found: ReliabilityRecord | HierarchyRecord, books: Bibliography) -> str:
    source = (
        "Green & Yang, 2009"
        if len(found.summing.cuts) and found.solution.has_common_factors
        else None
    )
    return scales.summed(found.summing) + books.cite(source)


def about_reliability(found: ReliabilityRecord, books: Bibliography) -> Iterator[str]:
    what = f"alpha{books.cite('Cronbach, 1951')}"
    if found.has_omega:
        what = f"omega{books.cite('McDonald, 1999')} from all the factors, and as {what}"
    sums = _sums(found, books) + scales.reversals(found)
    yield f"Reliability was estimated as {what}, for {sums}."
    if not found.is_by_factor:
        yield from scales.about_own_scales(found)
    elif found.solution.key is not None:
        source = "model" if found.solution.search.is_confirmatory else "target's key"
        yield from [*scales.about_general(found.solution), f"The {source} gave the scales."]
    elif general := scales.about_general(found.solution):
        yield from [
            *general,
            "Each item was also assigned to the group factor on which it loads most.",
        ]
    elif len(found.solution.factors) > 1:
        yield "Each item was assigned to the scale of its largest loading."


def about_second_order(found: HierarchyRecord, books: Bibliography) -> Iterator[str]:
    if found.second is not None:
        yield (
            f"A second-order factor was {scales.second_order_method(found)}, and the loadings were "
            f"parted into general and group loadings{books.cite('Schmid & Leiman, 1957')}."
        )


def about_indices(found: HierarchyRecord, books: Bibliography) -> Iterator[str]:
    yield (
        "We computed the explained common variance and the share of uncontaminated correlations"
        f"{books.cite('Rodriguez et al., 2016')}, H{books.cite('Hancock & Mueller, 2001')}, and "
        f"omega hierarchical{books.cite('McDonald, 1999')} for {_sums(found, books)}."
    )
    yield from scales.about_keys(found)


def _is_of(record: RetentionRecord, fitted: Fitted) -> bool:
    """Whether `record` is about the fit's correlations, in any order of the variables."""
    names, moments = record.spectrum.analysed.spec.variables, record.spectrum.moments
    if set(names) != set(fitted.names) or moments.n_obs != fitted.moments.n_obs:
        return False
    order = [names.index(name) for name in fitted.names]
    own, theirs = (correlations_of(one.matrix)[0] for one in (fitted.moments, moments))
    return np.allclose(own, theirs[np.ix_(order, order)], atol=1e-5)


def _check(solution: SolutionRecord, results: Sequence[object]) -> None:
    for one in results:
        if isinstance(one, RetentionRecord):
            is_own = solution.fitted is not None and _is_of(one, solution.fitted)
        elif isinstance(one, ReliabilityRecord | HierarchyRecord | ValidityRecord):
            own, theirs = (side.spread.values["loadings"] for side in (solution, one.solution))
            is_own = np.array_equal(own, theirs) and one.solution.rotation == solution.rotation
        else:
            raise InputError(
                "methods() takes the results of rw.retention, reliability(), validity(), "
                "schmid_leiman() and bifactor_indices(), and nothing else."
            )
        if not is_own:
            fact = "One of these results is of other data or options, or of another solution."
            raise InputError(fact, "Compute it from the same ones, or describe it yourself.")


def cautions(solution: SolutionRecord) -> list[RotwidgetsWarning]:
    """The warnings on a solution and its fit, but for the rows that `about_data` has counted."""
    of_fit = () if solution.fitted is None else solution.fitted.statistics.notes
    notes = *solution.notes, *of_fit, *solution.interval_warnings()
    return [note for note in notes if not note.fact.startswith("Dropped ")]


def paragraph(solution: SolutionRecord, results: Sequence[object]) -> Summary:
    _check(solution, results)
    if solution.keyed.fitted is not None and solution.keyed.fitted.groups:
        fact = "This solution is part of a joint model of groups."
        raise InputError(fact, "Use methods() of their GroupSolution.")
    fitted, books, said = solution.fitted, Bibliography(), []
    notes = cautions(solution)
    if fitted is None:
        said.append(f"We took given loadings of {counted(len(solution.variables), 'variable')}.")
    else:
        said += about_data(fitted, books)
        said += (
            text
            for one in results
            if isinstance(one, RetentionRecord)
            for text in (about_retention(one, books), retention.sentence(one, is_past=True))
        )
        said += [*two_sets.methods(fitted, books), *about_extraction(fitted, books)]
    said += about_rotation(solution, books)
    if fitted is not None:
        said += [
            *about_errors(solution, fitted, books),
            *about_intervals(solution, books),
            *_goodness(fitted, books),
            *about_related(fitted, books),
        ]
    for one in results:
        said += about_validity(books) if isinstance(one, ValidityRecord) else ()
        if isinstance(one, ReliabilityRecord | HierarchyRecord):
            said += (
                about_reliability(one, books)
                if isinstance(one, ReliabilityRecord)
                else [*about_second_order(one, books), *about_indices(one, books)]
            )
            notes += one.own_notes
    return written([*said, *dict.fromkeys(for_paper(note.fact) for note in notes)], books)


def written(said: Sequence[str], books: Bibliography) -> Summary:
    """These sentences as a paragraph, followed by the references."""
    text = printable(" ".join([*said, SOFTWARE]))
    lines, marked = [text], [html.paragraph(text)]
    if references := books.as_text():
        lines += ["References", *references]
        marked += ["<p><b>References</b></p>", *(f"<p>{one}</p>" for one in books.as_html())]
    return summary_from("\n\n".join(lines), "".join(marked), lines)
