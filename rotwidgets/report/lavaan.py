"""A confirmatory model in the syntax of the R package lavaan."""

import re
import textwrap
from collections.abc import Hashable, Iterable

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


def _names(plan: FollowUp) -> tuple[list[str], dict[str, str], list[str]]:
    return plan.names(_spelled, lambda name, n: f"{name}.{n}")


def _remark(text: Hashable) -> str:
    """A name for a comment, without the quotes and backslashes that would break the R string."""
    return re.sub(r"""['"\\]""", "", printable(text))


def _statements(plan: FollowUp) -> list[str]:
    variables, _, factors = _names(plan)
    lines = [
        f"{factors[k]} =~ {' + '.join(variables[i] for i in own)}"
        for k, own in plan.indicators.items()
    ]
    lines += [f"{variables[i]} ~~ {variables[j]}" for i, j in plan.solution.model.pairs]
    return lines + [f"{factors[j]} ~~ 0*{factors[k]}" for j, k in plan.uncorrelated]


def model(plan: FollowUp) -> str:
    variables, _, factors = _names(plan)
    lines = ["# A confirmatory factor model for lavaan. Test it on a new sample."]
    pairs = zip(
        [*plan.solution.variables, *plan.solution.factors], variables + factors, strict=True
    )
    lines += [f"# {new} stands for: {_remark(old)}" for old, new in pairs if new != str(old)]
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
    plan: FollowUp, variables: list[str], design: dict[str, str]
) -> tuple[list[str], str]:
    """The arguments of cfa that repeat the fit's choices, and a remark on any it cannot take."""
    if not plan.has_rows:
        assert plan.fitted is not None
        size = f"sample.nobs = {plan.fitted.moments.n_obs}"
        return ["sample.cov = covariances", size], "Put the new sample's size in sample.nobs."
    found = ["data = data", 'estimator = "WLSMV"' if plan.ordinal else 'estimator = "MLR"']
    if len(plan.ordinal) == len(variables):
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
    return found, remark if "strata" in design else ""


def _clusters(design: dict[str, str]) -> list[str]:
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
    has_clusters = "cluster" in design
    old = [str(name) for name in (*plan.solution.variables, *plan.design.values())]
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
