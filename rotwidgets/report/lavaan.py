"""A confirmatory model in the syntax of the R package lavaan."""

import itertools
import re
import textwrap
from collections.abc import Hashable, Iterable

from .._errors import InputError
from ..postestimation.invariance.equality import FREED, SCALAR, STRICT
from .follow_up import FollowUp
from .text import printable

_RESERVED = frozenset(
    {"if", "else", "repeat", "while", "function", "for", "next", "break", "in", "TRUE", "FALSE"}
    | {"NULL", "Inf", "NaN", "NA", "NA_integer_", "NA_real_", "NA_character_", "NA_complex_"}
    | {"efa", "intercept"}  # The first is a keyword in lavaan 0.7, and the second in 0.6.
)


def _spelled(name: str) -> str:
    """A valid name, as from R's make.names, but with no leading dot, which lavaan reserves."""
    text = "".join(one if one.isalpha() or one.isdecimal() or one == "_" else "." for one in name)
    text = text if name[:1].isalpha() else f"X{text}"
    return f"{text}." if text in _RESERVED else text


def _names(plan: FollowUp) -> tuple[list[str], dict[Hashable, str], list[str]]:
    return plan.names(_spelled, lambda name, n: f"{name}.{n}")


def _remark(text: Hashable) -> str:
    """A name for a comment, without the quotes and backslashes that would break the R string."""
    return re.sub(r"""['"\\]""", "", printable(text))


def _statements(plan: FollowUp) -> list[str]:
    variables, further, factors = _names(plan)
    if plan.groups is not None and plan.groups.is_paired:
        left = [f"# This leaves out {_remark(name)}." for name in (*plan.outside, *plan.nominal)]
        return _of_occasions(plan, variables, factors) + left
    lines = [
        f"{factors[k]} =~ {' + '.join(variables[i] for i in own)}"
        for k, own in plan.indicators.items()
    ]
    lines += [f"{variables[i]} ~~ {variables[j]}" for i, j in plan.solution.model.pairs]
    lines += [f"{factors[j]} ~~ 0*{factors[k]}" for j, k in plan.uncorrelated]
    related = [factors[k] for k in plan.indicators]
    for k in range(len(plan.outside)):
        lines.append(f"{further[k]} ~~ {' + '.join(related)}")
        related.append(further[k])
    if plan.groups is not None:  # Equal thresholds with a free intercept are only spaced alike.
        others = ", NA" * (len(plan.groups.names) - 1)
        is_own = ~plan.is_equal("intercepts") & plan.is_equal("thresholds")
        lines += [f"{variables[i]} ~ c(0{others})*1" for i in plan.ordinal if is_own[i]]
        if plan.ordinal and plan.groups.equality.level < SCALAR:
            lines += [f"{factors[k]} ~ 0*1" for k in plan.indicators]
    return lines + [
        f"# Add an indicator for each level of {_remark(name)}." for name in plan.nominal
    ]


def _of_occasions(plan: FollowUp, variables: list[str], factors: list[str]) -> list[str]:
    """The model of a wide table, in which a label holds a parameter equal on all occasions."""
    assert plan.groups is not None
    every, lines = range(1, len(plan.groups.names) + 1), []
    equal = {kind: plan.is_equal(kind) for kind in FREED}
    for t in every:
        for k, own in plan.indicators.items():
            terms = (
                f"l{i + 1}.{k + 1}*" * bool(equal["loadings"][i]) + f"{variables[i]}_{t}"
                for i in own
            )
            name, has_mean = f"{factors[k]}_{t}", t > 1 and plan.groups.equality.level >= SCALAR
            lines += [f"{name} =~ {' + '.join(terms)}", f"{name} ~ {'NA' if has_mean else 0}*1"]
            lines += [f"{name} ~~ NA*{name}"] if t > 1 else []
        for i, item in enumerate(variables):
            name = f"{item}_{t}"
            if i not in plan.ordinal:
                lines += [f"{name} ~ i{i + 1}*1"] if equal["intercepts"][i] else []
                lines += [f"{name} ~~ u{i + 1}*{name}"] if equal["uniquenesses"][i] else []
                continue
            if equal["thresholds"][i]:
                cuts = (f"t{i + 1}.{c}*t{c}" for c in range(1, plan.n_thresholds(i) + 1))
                lines.append(f"{name} | {' + '.join(cuts)}")
                lines += [f"{name} ~ NA*1"] if t > 1 and not equal["intercepts"][i] else []
            lines += [f"{name} ~~ NA*{name}"] if t > 1 and not equal["uniquenesses"][i] else []
        lines += [f"{variables[i]}_{t} ~~ {variables[j]}_{t}" for i, j in plan.solution.model.pairs]
        lines += [f"{factors[j]}_{t} ~~ 0*{factors[k]}_{t}" for j, k in plan.uncorrelated]
    repeats = itertools.combinations(every, 2)
    return lines + [f"{item}_{s} ~~ {item}_{t}" for s, t in repeats for item in variables]


def _for_groups(plan: FollowUp) -> list[str]:
    """The arguments of cfa that hold the same parameters equal."""
    if (groups := plan.groups) is None:
        return []
    found = ['parameterization = "theta"'] if plan.ordinal else []
    if groups.is_paired:
        return found
    (variables, further, factors), level = _names(plan), groups.equality.level
    has_others = len(plan.ordinal) < len(variables)
    kinds = {
        "loadings": True,
        "thresholds": plan.ordinal,
        "intercepts": level >= SCALAR and has_others,
    }
    kinds["residuals"] = level >= STRICT
    partial = [
        f"{factors[k]} =~ {variables[i]}"
        for k, own in plan.indicators.items()
        for i in own
        if not plan.is_equal("loadings")[i]
    ]
    for i, name in enumerate(variables):
        if i in plan.ordinal and not plan.is_equal("thresholds")[i]:
            partial += [f"{name} | t{c + 1}" for c in range(plan.n_thresholds(i))]
        if (i in plan.ordinal or level >= SCALAR) and not plan.is_equal("intercepts")[i]:
            partial.append(f"{name} ~ 1")
        partial += (
            [f"{name} ~~ {name}"]
            if level >= STRICT and not plan.is_equal("uniquenesses")[i]
            else []
        )
    for name in (further[k] for k in range(len(plan.outside))):
        partial += [f"{name} ~ 1", f"{name} ~~ {name}"]
    found.append(f"group = {_string(further['by'])}")
    for name, listed in (("equal", [kind for kind in kinds if kinds[kind]]), ("partial", partial)):
        found += [f"group.{name} = c({', '.join(map(_string, listed))})"] if listed else []
    return found


def model(plan: FollowUp) -> str:
    variables, further, factors = _names(plan)
    lines = ["# A confirmatory factor model for lavaan. Test it on a new sample."]
    old = [*plan.solution.variables, *plan.outside, *plan.solution.factors]
    new = [*variables, *(further[k] for k in range(len(plan.outside))), *factors]
    lines += [
        f"# {name} stands for: {_remark(was)}"
        for was, name in zip(old, new, strict=True)
        if name != str(was)
    ]
    if plan.groups is not None:
        if plan.groups.is_paired:
            each = (f"_{t} for {_remark(name)}" for t, name in enumerate(plan.groups.names, 1))
            lines.append(f"# A row for each person. The names end in {', '.join(each)}.")
        lines.append(f"# Give cfa: {', '.join([*_for_groups(plan), 'std.lv = TRUE'])}")
    return "\n".join([*lines, *_statements(plan)]) + "\n"


def _string(text: Hashable) -> str:
    def escaped(letter: str) -> str:
        if letter in '"\\':
            return f"\\{letter}"
        is_storable = letter != "\0" and not "\ud800" <= letter <= "\udfff"
        return letter if letter.isprintable() else f"\\U{{{ord(letter):x}}}" if is_storable else " "

    return '"' + "".join(map(escaped, str(text))) + '"'


def _vector(names: Iterable[Hashable]) -> str:
    lines = [""]
    for text in map(_string, names):
        if lines[-1] and len(lines[-1]) + len(text) > 76:
            lines.append("")
        lines[-1] += f" {text},"
    return "c(\n" + "\n".join(f" {line}" for line in lines).removesuffix(",") + "\n)"


def _arguments(
    plan: FollowUp, variables: list[str], design: dict[Hashable, str]
) -> tuple[list[str], str]:
    """The arguments of cfa that repeat the fit's choices, and a remark on any it cannot take."""
    if not plan.has_rows:
        assert plan.fitted is not None
        size = f"sample.nobs = {plan.fitted.moments.n_obs}"
        return ["sample.cov = covariances", size], "Put the new sample's size in sample.nobs."
    found = ["data = data", 'estimator = "WLSMV"' if plan.ordinal else 'estimator = "MLR"']
    if len(plan.ordinal) == len(variables) + len(plan.outside):
        found.append("ordered = TRUE")
    elif plan.ordinal:
        found.append(f"ordered = c({', '.join(_string(variables[i]) for i in plan.ordinal)})")
    if plan.keeps_missing:
        found.append('missing = "pairwise"' if plan.ordinal else 'missing = "fiml"')
    if "case_weights" in design:
        found.append(f"sampling.weights = {_string(design['case_weights'])}")
    if "cluster" in design:
        found.append(f"cluster = {_string(design['cluster'])}")
    remark = "This leaves out the strata, which cfa cannot take. Mplus can."
    return found + _for_groups(plan), remark if "strata" in design else ""


def _clusters(design: dict[Hashable, str]) -> list[str]:
    """R code to number the clusters. Labels are text: as numbers 1.1 and 1.10 or long IDs merge."""
    labels = ", ".join(_string(design[key]) for key in ("strata", "cluster") if key in design)
    lines = ["", "# Number the clusters."]
    if "strata" in design:
        lines[-1] += " A label counts within its stratum."
    return [
        *lines,
        f'clusters <- interaction(lapply(data[c({labels})], tolower), drop = TRUE, sep = "\\r")',
        f"data[[{_string(design['cluster'])}]] <- as.integer(clusters)",
        "data <- type.convert(data, as.is = TRUE)",
    ]


def _coding(plan: FollowUp, variables: list[str]) -> list[str]:
    """R code that checks the coding. R would sort words alphabetically, and keep missing codes."""
    lines = [
        "",
        "# The answers must be numbers, coded as in the first sample.",
        f"items <- names(data)[1:{len(variables)}]",
        'stopifnot("Some answers are not numbers." = sapply(data[items], is.numeric))',
    ]
    for codes, places in plan.missing_codes().items():
        own = "items" if len(places) == len(variables) else _vector(variables[i] for i in places)
        listed = ", ".join(f"{code:.15g}" for code in codes)
        lines.append(f"for (item in {own}) data[data[[item]] %in% c({listed}), item] <- NA")
    if (ends := plan.answer_range) is not None:
        lines += [
            f"if (any(data[items] < {ends[0]} | data[items] > {ends[1]}, na.rm = TRUE))",
            f'  stop("Some answers are not from {ends[0]} to {ends[1]}. Are they missing values?")',
        ]
    return lines


def _reading(old: list[str], new: list[str], as_text: bool) -> list[str]:
    """R code that reads the data. Names match without stray spaces, which R or `rw.read` drop."""
    more = ',\n  colClasses = "character", na.strings = c("NA", ""), strip.white = TRUE'
    call = 'read.csv("data.csv", check.names = FALSE, encoding = "UTF-8"'
    lines = [f"data <- {call}{more if as_text else ''})"]
    tidied = [" ".join(name.split()) for name in old]
    if len(set(tidied)) == len(old):
        old = tidied
        lines.append(r'names(data) <- trimws(gsub("[\\h\\v]+", " ", names(data), perl = TRUE))')
    lines += [
        f"wanted <- {_vector(old)}",
        "absent <- setdiff(wanted, names(data))",
        'if (length(absent)) stop("The file has no column named ", toString(absent))',
        "data <- data[wanted]",
    ]
    return lines if new == old else [*lines, f"names(data) <- {_vector(new)}"]


def script(plan: FollowUp) -> str:
    variables, design, _ = _names(plan)
    if plan.groups is not None and (plan.groups.is_paired or not plan.has_rows):
        fact = "There is no whole script for occasions or for matrices, whose files differ."
        raise InputError(fact, "Leave out script=True for the model's syntax.", option="script")
    has_clusters = "cluster" in design
    old = [str(name) for name in (*plan.solution.variables, *plan.further.values())]
    lines = ["# A confirmatory factor analysis. Run it on a new sample.", "library(lavaan)"]
    if has_clusters and plan.ordinal:  # Earlier versions refuse the clusters, or ignore them.
        lines += [
            'if (packageVersion("lavaan") < "0.7")',
            '  stop("Ordinal items in clusters need lavaan 0.7 or later. Update lavaan.")',
        ]
    lines += ["", *_reading(old, [*variables, *design.values()], has_clusters)]
    lines += _clusters(design) if has_clusters else []
    lines += _coding(plan, variables)
    if not plan.has_rows:
        lines += ["covariances <- as.matrix(data)", "rownames(covariances) <- names(data)"]
    arguments, remark = _arguments(plan, variables, design)
    lines += ["", "model <- '", textwrap.indent("\n".join(_statements(plan)), "  "), "'"]
    lines += [f"# {remark}"] if remark else []
    lines.append(f"fit <- cfa(model, {', '.join(arguments)}, std.lv = TRUE)")
    return "\n".join([*lines, "summary(fit, fit.measures = TRUE, standardized = TRUE)"]) + "\n"
