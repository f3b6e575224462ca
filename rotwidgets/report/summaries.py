"""The summaries of a fit, a solution and a comparison."""

import numpy as np
import pandas as pd

from ..data.sampling import Sampled
from ..estimation.fitted import Fitted
from ..models.factor.pairs import PART
from ..postestimation.comparison.changes import changes_table
from ..postestimation.comparison.comparison import ComparisonRecord, TwoSolutions
from ..postestimation.comparison.equivalence import MARGIN, sizes_of
from ..postestimation.solution.block_set import BlockSet
from ..postestimation.solution.fit import FitRecord
from ..postestimation.solution.related import MEANS, OUTSIDE_BLOCKS, RELATED
from ..postestimation.solution.solution import SolutionRecord
from . import wording
from .choices import about_choices, about_sets, about_terms
from .numbers import cells, marks, number, p_value, significant
from .prose import counted, group, in_words, joined, standardized
from .summary import Part, Summary, Worded, summary_of
from .typesetting import for_paper
from .verdict import changes_cells, equivalence_cells
from .wording import Labelling

BIAS_NOTE = (
    "Noise inflates these estimates. The confidence intervals allow for that, and so can lie below "
    "them."
)
WALD_NOTE = (
    'Ogasawara\'s chi-square, test("wald"), misleads when two rotations agree or nearly so: the '
    "covariance of their difference is then close to singular, and the test can reject far too "
    "seldom or far too often. Rely on the distance test. For the same reason the z tests of large "
    "loadings are conservative."
)

CAPTIONS = {
    MEANS: "Latent means",
    OUTSIDE_BLOCKS[0]: "Correlations",
    OUTSIDE_BLOCKS[1]: "Each variable regressed on the factors",
    OUTSIDE_BLOCKS[2]: "Each factor regressed on the variables",
}


def analysed(fitted: Fitted) -> str:
    """What the model was fitted to."""
    ordinal = fitted.moments.ordinal
    if fitted.sample is None:
        return "from published loadings"
    if any(ordinal):
        return f"from {'polychoric' if all(ordinal) else 'mixed'} correlations"
    if not fitted.spec.standardize:
        return "from covariances"
    if fitted.spec.standardize == "x":
        return "from standardized predictors and responses in their own units"
    return "from correlations" if fitted.cases is None else "from Pearson correlations"


def about_design(fitted: Fitted) -> list[str]:
    """A sentence on the weights, clusters and strata, if there are any."""
    if fitted.cases is None or fitted.cases.design is None:
        return []
    if fitted.groups:
        return [
            f"Tests and confidence intervals allow for the design, and use t on "
            f"{fitted.df:,.0f} degrees of freedom."
        ]
    values, parts = fitted.about_design, []
    if fitted.cases.weights is not None:
        parts.append("sampling weights")
    parts += [
        f"{values[f'n_{one}']:,} {one}" for one in ("clusters", "strata") if f"n_{one}" in values
    ]
    words = f"The design has {joined(parts or ['one stratum'])}"
    if "design_effect" in values:
        words += f", and a design effect of {number(values['design_effect'], 2)}"
    df = values["design_df"]
    what = "Confidence intervals" if fitted.responses else "Tests and confidence intervals"
    return [f"{words}. {what} use t on {df:,} degrees of freedom."]


def paired_residuals(fitted: Fitted) -> str:
    """Such as "the residuals of N1 and N2, and of A1 and A2", or nothing."""
    each = [f"of {first} and {second}" for first, second in fitted.spec.correlated or ()]
    if len(each) > 1:
        each[-1] = f"and {each[-1]},"
    return f"the residuals {', '.join(each)}" if each else ""


def about_pairs(fitted: Fitted) -> list[str]:
    """A sentence on the correlated residuals, if there are any."""
    return [f"The model lets {said} correlate."] if (said := paired_residuals(fitted)) else []


def about_outside(fitted: Fitted) -> list[str]:
    """Sentences on the outside variables, if there are any."""
    if (outside := fitted.outside) is None:
        return []
    units = "standardized" if fitted.spec.standardize else "in their own units"
    said = [f"The outside variables do not define the factors, and are {units}."]
    if each := [f"{one[0]} for {in_words([name])}" for name, one in outside.levels.items()]:
        said.append(f"Each level has an indicator, but for the reference: {joined(each)}.")
    if (cases := fitted.with_outside and fitted.with_outside.cases) and (
        n := int(np.isnan(cases.values[:, len(fitted.names) :]).any(axis=1).sum())
    ):
        said.append(f"They are incomplete for {counted(n, 'case')}, and those were kept.")
    return said


def about_reference(result: BlockSet) -> str:
    """A sentence on the origin and the units of a joint model's pooled solution."""
    fitted = result.require_fitted()
    name, scaled = group(fitted.groups[fitted.reference or 0]), "Factors"
    scaled += " and variables" if result.is_standardized else ""
    where = "when pooled within the groups" if fitted.reference is None else f"in {name}"
    has_means = MEANS in result.spread.values
    return f"{scaled} have variances of 1 {where}." + (
        f" Latent means are differences from {name}." if has_means else ""
    )


def about_units(result: BlockSet) -> list[str]:
    """A sentence on the scale of a solution that was rotated together with other groups'."""
    if isinstance(result, SolutionRecord) and result.keyed.fitted and result.keyed.fitted.groups:
        return [about_reference(result.keyed)]
    if result.fitted is not None and result.fitted.groups:
        return [about_reference(result)]
    if not isinstance(result, SolutionRecord) or result.is_separate or not result.is_standardized:
        return []
    return ["Variables are in the groups' pooled standard deviations, where those are known."]


def source_of_errors(result: BlockSet) -> str:
    return f"Standard errors, in brackets, are from {result.se_method.description}."


def setting(result: BlockSet) -> str:
    """A paragraph on the data, the sample size and the kind of standard errors."""
    fitted = result.fitted
    if fitted is None:
        return "A bare matrix, with no standard errors."
    model = fitted.model
    counts = f"{len(fitted.variables)} variables"
    if fitted.responses:
        counts = about_sets(fitted)
    kept = counted(model.n_factors, model.noun)
    words = [f"N = {fitted.moments.n_obs}, {counts}, {kept}.", f"Estimated {analysed(fitted)}."]
    if fitted.groups:
        words.append(
            f"One model has equal loadings in {in_words(list(map(group, fitted.groups)))}."
        )
    elif fitted.sample is not None:
        sampled = Sampled(fitted.sample, fitted.sampling, terms=fitted.terms)
        words += about_choices(fitted.spec, fitted.moments, sampled)
    words += about_terms(fitted) + about_pairs(fitted) + about_outside(fitted)
    words += about_design(fitted) + about_units(result)
    if not fitted.se.description:
        return " ".join([*words, "No standard errors were asked for."])
    words.append(source_of_errors(result))
    if result.se_method.resamples:
        used = result.spread.n_draws
        words.append(f"{used} replicates were used, and {fitted.spec.n_boot - used} failed.")
    return " ".join(words)


def source_of_intervals(result: BlockSet) -> str:
    """Completes "Confidence intervals are from ..."."""
    if result.drawing is None:
        return f"the standard errors of {result.se_method.description}"
    if result.se_method.resamples:
        return "the bootstrap samples"
    n_draws, seed = result.drawing
    return f"{n_draws:,} Monte Carlo draws (seed {seed}), each fitted afresh"


def warnings_of(result: BlockSet) -> tuple[str, ...]:
    """The result's warnings, including those from its Monte Carlo draws."""
    return (*result.warnings, *map(str, result.interval_warnings()))


def facts_of(result: BlockSet) -> list[str]:
    """The warnings for a paper: what each one states, without its advice."""
    notes = *result.notes, *result.interval_warnings()
    return list(dict.fromkeys(for_paper(note.fact) for note in notes))


def interval_cells(result: BlockSet, name: str, level: float, digits: int) -> np.ndarray:
    """A block's confidence intervals as a matrix of text, in which a vector is one column."""
    lower, upper = (
        pd.DataFrame(one).map(number, digits=digits) for one in result.interval(name, level)
    )
    return ("[" + lower + ", " + upper + "]").to_numpy(object)


def side_by_side(result: BlockSet, *names: str) -> pd.DataFrame:
    """Blocks side by side, with their standard errors if there are any."""
    tables = []
    for name in names:
        estimates, errors = pd.DataFrame(result.labelled(name, result.estimate(name))), None
        if result.spread.draws:
            errors = pd.DataFrame(result.labelled(name, result.error(name)))
        table = cells(estimates, errors) + marks(result.contradictions(name))
        if name == "loadings":  # The zeros of a confirmatory model are left blank.
            table = table.where(np.broadcast_to(result.blocks[name].free, table.shape), "")
        tables.append(table)
    return pd.concat(tables, axis=1)


def _goodness(fitted: Fitted) -> list[Part]:
    values, test, *_ = fitted.statistics
    shown = {name: number(value) for name, value in values.items()}
    lines = []
    if "chi_square" in values:
        line = f"Chi-square = {number(values['chi_square'], 2)}, df = {values['df']}"
        line += f", {p_value(values['p_value'], True)}" if "p_value" in values else ""
        lines.append(f"{line} ({test}).")
    if values.get("uncorrected_chi_square") != values.get("chi_square"):
        lines.append(f"Uncorrected, it is {number(values['uncorrected_chi_square'], 2)}.")
    if "rmsea" in values:
        lines.append(
            f"RMSEA = {shown['rmsea']} (90% confidence interval {shown['rmsea_lower']} to "
            f"{shown['rmsea_upper']})."
        )
    for name in ("cfi", "tli", "srmr", "aic", "bic", "kmo"):
        if name in values:
            lines.append(f"{name.upper()} = {number(values[name], 1 if 'ic' in name else 3)}.")
    if "explained" in values:
        lines.append(f"{values['explained']:.1%} of the variance is explained.")
    return [" ".join(lines)] if lines else []


def _by_eigenvalue(fit: FitRecord, caption: str) -> list[Part]:
    """The blocks by eigenvalue, each beside its confidence intervals."""
    tables = [side_by_side(fit, name) for name in fit.biased_blocks]
    for name, table in zip(fit.biased_blocks, tables, strict=True):
        if fit.has_errors:
            table["95% CI"] = interval_cells(fit, name, 0.95, 3)[:, 0]
    return [(caption, pd.concat(tables, axis=1)), *([BIAS_NOTE] if fit.is_drawn else [])]


def residual_correlations(result: BlockSet, suffix: str = "") -> list[Part]:
    """The table of residual correlations, if the model has any."""
    if PART not in result.blocks:
        return []
    table = side_by_side(result, PART).set_axis(["correlation"], axis=1)
    names = [f"{a} with {b}" for a, b in table.index]
    return [(f"Residual correlations{suffix}", table.set_axis(names))]


def related(
    result: BlockSet, suffix: str = "", after: str = "", blocks: tuple[str, ...] = RELATED
) -> list[Part]:
    """The tables of latent means and outside variables, or of blocks named with this `suffix`."""
    return [
        (
            CAPTIONS[name]
            + (" with outside variables" if name == OUTSIDE_BLOCKS[0] else "")
            + after,
            side_by_side(result, name + suffix),
        )
        for name in blocks
        if name + suffix in result.blocks
    ]


def of_fit(fit: FitRecord, labels: Labelling, lead: list[Part], alerts: list[str]) -> Summary:
    """`lead` is what it opens with, and `alerts` are the warnings about that."""
    fitted, model, texts = fit.fitted, fit.fitted.model, wording.of(fit, labels)
    parts = [setting(fit), *lead, *_goodness(fitted)]
    caption, about_eigenvalues = model.describe_eigenvalues(fitted.spec.standardize is True)
    if model.by_eigenvalue:
        parts += _by_eigenvalue(fit, caption)
    else:
        parts.append(Worded("Variances", side_by_side(fit, "communalities", "uniquenesses"), texts))
    parts += residual_correlations(fit)
    if about_eigenvalues and fitted.estimate.eigenvalues is not None:
        eigenvalues = ", ".join(map(number, fitted.estimate.eigenvalues))
        parts.append(f"The eigenvalues are {about_eigenvalues}: {eigenvalues}.")
    warnings = (*warnings_of(fit), *map(str, fitted.statistics.notes), *alerts)
    return summary_of(model.description, parts, warnings)


def of_solution(solution: SolutionRecord, labels: Labelling, lead: list[str]) -> Summary:
    """`lead` has any sentences that it opens with."""
    texts, noun = wording.of(solution, labels), "variate" if lead else "factor"
    fitted, search = solution.fitted, solution.search
    caption = "Factor loadings" if fitted and solution.has_common_factors else "Loadings"
    caption += " (pattern matrix)" if solution.may_correlate else ""
    parts: list[Part] = [
        setting(solution),
        *([" ".join(lead)] if lead else []),
        Worded(caption, side_by_side(solution, "loadings", "communalities"), texts),
    ]
    if solution.may_correlate:
        parts.append((f"{noun.title()} {solution.phi_holds}", side_by_side(solution, "phi")))
    if "cross_loadings" in solution.blocks:
        parts.append(Worded("Cross-loadings", side_by_side(solution, "cross_loadings"), texts))
    if "y_loadings" in solution.blocks:
        caption = "Loadings of the responses on their own variates"
        parts.append(Worded(caption, side_by_side(solution, "y_loadings"), texts))
    caption = "Variance of the predictors in each variate" if lead else "Variance of each factor"
    parts.append((caption, side_by_side(solution, "variance").T))
    parts += residual_correlations(solution) + related(solution)
    parts[1:1] = (
        _goodness(fitted) if fitted and search.is_confirmatory and not fitted.groups else []
    )
    n_starts = len(search.found.values)
    if n_starts > 1 and solution.is_separate:
        n_optima = len(solution.distinct_optima)
        found = "one optimum" if n_optima == 1 else f"{n_optima} optima (see .minima)"
        parts.append(
            f"The criterion is {solution.optimum.value:.6g}. {n_starts} starts with seed "
            f"{search.seed} found {found}."
        )
    origin = "Loadings" if fitted is None else fitted.model.description
    title = origin if search.is_confirmatory else f"{origin}: {solution.label}"
    return summary_of(title, parts, warnings_of(solution))


def _practical(pair: TwoSolutions, margin: float | None, texts: wording.Wording) -> list[Part]:
    """The tables of changes in interpretation and of equivalence bounds."""
    parts: list[Part] = []
    margin = margin or MARGIN
    if len(changes := changes_table(pair, 0.3, 0.95)):
        parts.append(Worded("What changes", changes_cells(changes, 0.3), texts))
    if pair.has_errors and len(pair.first.factors) > 1:
        bounds = equivalence_cells(sizes_of(pair, "loadings", 0.95).table(margin))
        caption = f"Largest difference in a {standardized(pair, 'loading')}, with 95% confidence"
        parts.append((f"{caption} bounds, against a margin of {margin:g}", bounds))
    return parts


def test_cells(tests: pd.DataFrame) -> pd.DataFrame:
    shown = tests[["statistic", "df"]].map(significant)
    return shown.assign(p_value=tests["p_value"].map(p_value))


def differences(pair: TwoSolutions, margin: float | None, texts: wording.Wording) -> list[Part]:
    """The tables that every comparison of two solutions has."""
    parts = _practical(pair, margin, texts)
    if pair.has_errors:
        parts.append(("Distance tests", test_cells(pair.test_table("distance"))))
    caption = "Differences of the loadings, first - second"
    parts.append(Worded(caption, side_by_side(pair, "difference"), texts))
    if pair.first.may_correlate or pair.second.may_correlate:
        caption = f"Differences of the factor {pair.first.phi_holds}"
        parts.append((caption, side_by_side(pair, "phi_difference")))
    return parts


def of_comparison(
    pair: ComparisonRecord, said: str, margin: float | None, labels: Labelling
) -> Summary:
    """`said` is its verdict."""
    texts = wording.of(pair, labels)
    parts = [setting(pair), said, *differences(pair, margin, texts)]
    parts += related(pair, "_difference", ", first - second")
    parts.append(
        (
            "Correlations of the first's factors (rows) with the second's",
            side_by_side(pair, "phi12"),
        )
    )
    parts.append(("Tucker's congruence", side_by_side(pair, "congruence").T))
    parts += [WALD_NOTE] if pair.has_errors else []
    title = f"{pair.first.label} against {pair.second.label}"
    return summary_of(title, parts, warnings_of(pair))
