"""A confirmatory model as an input file for Mplus."""

import re
import textwrap
import unicodedata
from collections.abc import Hashable

import numpy as np
import pandas as pd

from .. import _checks
from .._errors import InferenceWarning, InputError, announce
from ..postestimation.invariance.equality import SCALAR
from .follow_up import FollowUp

#: Mplus reads 90 columns of a line, shows 8 letters of a name, and takes 10 categories.
_COLUMNS, _LETTERS, _CATEGORIES = 80, 8, 10
_RESERVED = {
    "all",
    "are",
    "at",
    "by",
    "ind",
    "is",
    "mod",
    "on",
    "pon",
    "pwith",
    "via",
    "with",
    "xwith",
}
_DESIGN = {"case_weights": "WEIGHT", "cluster": "CLUSTER", "strata": "STRATIFICATION"}


def _ascii(text: Hashable) -> str:
    plain = (
        unicodedata.normalize("NFKD", str(text).replace("ß", "ss"))
        .encode("ascii", "ignore")
        .decode()
    )
    return " ".join(re.sub(r"[^ -~]", " ", plain).split())


def _spelled(name: str) -> str:
    """A valid Mplus name. A long one keeps its final digits, by which items often differ."""
    text = re.sub(r"\W+", "_", _ascii(name)).strip("_")
    text = text if text[:1].isalpha() and text.lower() not in _RESERVED else f"v{text}"
    end = re.split(r"\D", text)[-1][-3:]
    return text if len(text) <= _LETTERS else text[: _LETTERS - len(end)] + end


def _numbered(name: str, n: int) -> str:
    return f"{name[: _LETTERS - 1 - len(str(n))]}_{n}"


def _statement(text: str) -> list[str]:
    return textwrap.wrap(
        f"{text};", _COLUMNS, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False
    )


def _comment(text: str) -> str:
    """A comment line. It drops "!", which beside a star would open or close a block comment."""
    return f"  ! {re.sub('[!;]', '', text)}"[:_COLUMNS].rstrip()


def _missing_code(plan: FollowUp) -> int:
    code, cases = -999, plan.fitted.cases if plan.fitted else None
    while cases is not None and (cases.values == code).any():
        code = 10 * code - 9
    return code


def _missing(plan: FollowUp, names: list[str]) -> list[str]:
    """The MISSING statement: the data's own codes, and one more that no answer has."""
    spare, by_codes = _missing_code(plan), plan.missing_codes()
    coded = {i for places in by_codes.values() for i in places}
    if others := [i for i in range(len(names)) if i not in coded]:
        by_codes[()] = others
    lists = [
        f"{'ALL' if len(places) == len(names) else ' '.join(names[i] for i in places)} "
        f"({', '.join(f'{code:.15g}' for code in dict.fromkeys([spare, *codes]))})"
        for codes, places in by_codes.items()
    ]
    return _statement(f"MISSING = {' '.join(lists)}")


def _key(kind: str, old: list[Hashable], new: list[str]) -> list[str]:
    """A comment on each changed name, with its position in case ASCII cannot spell the original."""
    return [
        _comment(f"{name} is {kind} {number} {_ascii(was) and f'({_ascii(was)})'}")
        for number, (was, name) in enumerate(zip(old, new, strict=True), 1)
        if name != str(was)
    ]


def _data(plan: FollowUp) -> list[str]:
    lines = ["DATA:", *_statement("FILE = data.dat")]
    if plan.has_rows:
        lines.append(
            _comment("Numbers coded as in the first sample, in the order of NAMES, with no header.")
        )
        return lines + ([] if plan.keeps_missing else _statement("LISTWISE = ON"))
    assert plan.fitted is not None
    moments = plan.fitted.moments
    kind = "CORRELATION" if np.allclose(moments.matrix.diagonal(), 1) else "COVARIANCE"
    lines.append(_comment("The lower triangle in the order of NAMES, and the new sample's size."))
    return lines + _statement(f"TYPE = {kind}") + _statement(f"NOBSERVATIONS = {moments.n_obs}")


def _categorical(plan: FollowUp) -> list[int]:
    if not plan.ordinal:
        return []
    assert plan.fitted is not None
    cuts = plan.fitted.moments.thresholds or ()
    many = [i for i in plan.ordinal if np.size(cuts[i]) >= _CATEGORIES]  # type: ignore[arg-type]
    if many:
        names = _checks.listing(plan.solution.variables[i] for i in many)
        fact = (
            f"Mplus takes at most {_CATEGORIES} categories, so these count as continuous: {names}."
        )
        announce([InferenceWarning(fact)])
    return [i for i in plan.ordinal if i not in many]


def _distinct_clusters(plan: FollowUp, design: dict[Hashable, str]) -> list[str]:
    """Where strata share a cluster's label, the stratum's number is put in front of it."""
    sampling = plan.fitted.sampling if plan.fitted else None
    if sampling is None or not design.keys() >= {"cluster", "strata"}:
        return []
    labels = sampling.given.values["cluster"].dropna().drop_duplicates().astype(object)
    if len(labels) >= sampling.sizes.sum():
        return []
    numbers = pd.to_numeric(labels, "coerce").abs().dropna()
    step, cluster = 10 ** (len(str(int(max([len(labels), *numbers])))) + 1), design["cluster"]
    return [
        "DEFINE:",
        _comment(f"A cluster counts within its stratum. Use whole numbers from 0 to {step - 1}."),
        *_statement(f"{cluster} = {design['strata']}*{step} + {cluster}"),
    ]


def _group_codes(plan: FollowUp) -> list[int]:
    """The groups' own numbers, or else 1, 2 and so on."""
    names = () if plan.groups is None else plan.groups.names
    codes = [int(name) for name in names if isinstance(name, int | np.integer) and name >= 0]
    return codes if len(codes) == len(names) else list(range(1, len(names) + 1))


def _grouping(plan: FollowUp, name: str) -> list[str]:
    assert plan.groups is not None
    codes = _group_codes(plan)
    lines = _statement(f"GROUPING = {name} ({' '.join(f'{code}=g{code}' for code in codes)})")
    each = zip(codes, plan.groups.names, strict=True)
    return lines + [_comment(f"Code {_ascii(was)} as {code}.") for code, was in each if code != was]


def _in_groups(
    plan: FollowUp, variables: list[str], factors: list[str], categorical: list[int]
) -> list[str]:
    """What sets the groups apart from Mplus's default, which has equal loadings and intercepts."""
    assert plan.groups is not None
    level, every, own = plan.groups.equality.level, range(len(variables)), []
    is_strict, lines = plan.is_equal("uniquenesses"), []
    for i in (i for i in every if is_strict[i] and i not in categorical):
        lines += _statement(f"{variables[i]} (u{i + 1})")
    for k, items in plan.indicators.items():
        own += [f"{factors[k]}*"] + ([f"[{factors[k]}@0]"] if level < SCALAR else [])
        own += [
            f"{factors[k]} BY {variables[i]}*" for i in items if not plan.is_equal("loadings")[i]
        ]
    for i in every:
        if not plan.is_equal("intercepts")[i]:
            cuts = (
                [f"{variables[i]}${c + 1}" for c in range(plan.n_thresholds(i))]
                if i in categorical
                else []
            )
            own.append(f"[{' '.join(cuts or [variables[i]])}]")
        if i in categorical and (is_strict[i] or not plan.is_equal("intercepts")[i]):
            own.append(f"{variables[i]}@1")
    if categorical and not plan.is_equal("intercepts")[categorical].all():
        lines.append(
            _comment("Mplus has no intercepts for categorical items. All thresholds of such")
        )
        lines.append(_comment("an item are free instead, and its residual variance is fixed."))
    for code in _group_codes(plan)[1:]:
        lines += [f"MODEL g{code}:", *(line for text in own for line in _statement(text))]
    return lines


def input_file(plan: FollowUp) -> str:
    if plan.groups is not None and (plan.groups.is_paired or not plan.has_rows):
        raise InputError(
            "There is no Mplus input for occasions or for matrices.", "Use to_lavaan()."
        )
    variables, design, factors = plan.names(_spelled, _numbered, str.lower)
    lines = ["TITLE: A confirmatory factor analysis, to be run on a new sample", *_data(plan)]
    lines += ["VARIABLE:", *_statement(f"NAMES = {' '.join([*variables, *design.values()])}")]
    columns = [*plan.solution.variables, *plan.further.values()]
    lines += _key("variable", columns, [*variables, *design.values()])
    lines += _key("factor", list(plan.solution.factors), factors)
    outside = [design[k] for k in range(len(plan.outside))]
    if plan.design:
        lines += _statement(f"USEVARIABLES = {' '.join([*variables, *outside])}")
    if categorical := _categorical(plan):
        lines += _statement(f"CATEGORICAL = {' '.join(variables[i] for i in categorical)}")
    if plan.has_rows:
        lines += _missing(plan, [*variables, *design.values()])
    for option in plan.design:
        name = design[option]
        lines += (
            _grouping(plan, name) if option == "by" else _statement(f"{_DESIGN[option]} = {name}")
        )
    lines += _distinct_clusters(plan, design)
    estimator = "WLSMV" if categorical else "MLR" if plan.has_rows else "ML"
    lines += ["ANALYSIS:", *_statement(f"ESTIMATOR = {estimator}")]
    if design.keys() & {"cluster", "strata"}:
        lines += _statement("TYPE = COMPLEX")
    if categorical and plan.groups is not None:
        lines += _statement("PARAMETERIZATION = THETA")
    lines.append("MODEL:")
    for k, (first, *others) in plan.indicators.items():
        listed = " ".join([f"{variables[first]}*", *(variables[i] for i in others)])
        lines += _statement(f"{factors[k]} BY {listed}") + _statement(f"{factors[k]}@1")
    for i, j in plan.solution.model.pairs:
        lines += _statement(f"{variables[i]} WITH {variables[j]}")
    for j, k in plan.uncorrelated:
        lines += _statement(f"{factors[j]} WITH {factors[k]}@0")
    related = [factors[k] for k in plan.indicators]
    for name in outside:
        lines += _statement(f"{name} WITH {' '.join(related)}")
        related.append(name)
    lines += [
        _comment(f"Add an indicator for each level of {_ascii(name)}.") for name in plan.nominal
    ]
    lines += [] if plan.groups is None else _in_groups(plan, variables, factors, categorical)
    return "\n".join([*lines, "OUTPUT:", *_statement("STDYX")]) + "\n"
