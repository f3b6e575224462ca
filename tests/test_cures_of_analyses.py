"""Every cure that a message of an analysis offers works when followed, and loses no data.

A case provokes a message. The cures that name columns, options or a count are read from its text,
so that a new one cannot go untested. The others are listed with the words that offer them.
"""

import ast
import re
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pytest

import rotwidgets as rw
from rotwidgets import _limits
from rotwidgets.moments import em, em_influence
from tests.support.examples import CLUSTERS, EQUAL, UNEVEN, UNEVEN_LOADINGS, draw, implied

pytestmark = pytest.mark.filterwarnings("ignore::rotwidgets.RotwidgetsWarning")

ROWS = draw(UNEVEN, 200)
NAMES = list(ROWS)
X, Y = NAMES[:5], NAMES[5:]
ITEMS = ROWS.apply(lambda x: np.digitize(x, [-1, -0.3, 0.3, 1]) + 1.0)
CHANCE = np.random.default_rng(1).random(ROWS.shape)
GAPS = ITEMS.mask(CHANCE < 0.05)
FIRST = pd.Series(np.arange(200) < 100)
NEVER_COMPLETE = ITEMS.mask(np.arange(200)[:, None] % 9 == np.arange(9))
IPSATIVE = ROWS.sub(ROWS.mean(axis=1), axis=0)
TIED = np.block([[np.eye(3), np.diag([0.6, 0.4, 0.4])], [np.diag([0.6, 0.4, 0.4]), np.eye(3)]])
HEYWOOD = implied([[1, 0], [0.7, 0.3], [0.6, 0.1], [0.3, 0.7], [0.3, 0.6], [0.4, 0.5]])


def with_totals(items):
    sums = {f"t{j}": items.iloc[:, 3 * j : 3 * j + 3].sum(axis=1, skipna=False) for j in range(3)}
    return items.assign(**sums)


def matrix(values, n_obs=200):
    names = [f"v{j + 1}" for j in range(len(values))]
    return {"data": pd.DataFrame(np.asarray(values), names, names), "n_obs": n_obs}


def altered(value):
    sigma = UNEVEN.copy()
    sigma[0, 1] = sigma[1, 0] = value
    return matrix(sigma)


TOTALS = with_totals(ITEMS)
COUNTS = {rw.efa: "n_factors", rw.pca: "n_components", rw.rda: "n_variates", rw.cca: "n_variates"}


@dataclass
class Case:
    """`n_read` cures stand in the text as code or numbers. `worded` maps words to new options."""

    words: str
    n_read: int
    options: dict[str, Any]
    function: Any = rw.efa
    worded: dict[str, Any] = field(default_factory=dict)
    limit: tuple[Any, str, float] | None = None

    def arguments(self):
        sets = {"x": X, "y": Y} if self.function in (rw.rda, rw.cca) else {}
        count = {COUNTS[self.function]: 2} if self.function in COUNTS else {"n_reps": 5}
        return {"data": ROWS} | sets | count | self.options


def said(call):
    """The result if there is one, and every message on the way to it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = call()
            getattr(result, "statistics", None)
        except rw.InputError as error:
            return None, [str(error)]
    return result, [str(note.message) for note in caught]


def message(call, words):
    texts = said(call)[1]
    found = [text for text in texts if re.search(words, text)]
    assert found, texts
    return found[0]


def cures_in(text, function, arguments):
    """The changes of the arguments that a message spells out after its first sentence."""
    text = re.split(r"(?<=\.) (?=[A-Z'])", text, maxsplit=1)[1]
    if found := re.search("Leave out ('.*?') with (columns=|x= and y=)", text):
        gone = ast.literal_eval(f"[{found[1]}]")
        lists = {"columns": list(arguments["data"])}
        lists = lists if found[2] == "columns=" else {key: arguments[key] for key in "xy"}
        yield {key: [name for name in old if name not in gone] for key, old in lists.items()}
    option = r'(\w+)=("[\w-]+"|True|False|\d+)'
    for found in re.finditer(rf"(Leave out )?{option}( and {option})*", text):
        given = re.findall(option, found[0])
        yield {key: ... if found[1] else ast.literal_eval(value) for key, value in given}
    if found := re.search(r"Use (?:at most (\d+)\.|(\d+)(?: or (\d+))? (?:comp|variates))", text):
        yield from ({COUNTS[function]: int(count)} for count in found.groups() if count)


STAGES, PAIRS, ORDINAL = {"missing": "two-stage"}, {"missing": "pairwise"}, {"ordinal": True}
LISTWISE = {"missing": "listwise"}
MORE_CASES = {"more cases": {"data": ROWS}}
APART = ITEMS.assign(
    v1=ITEMS["v1"].where(FIRST), **{name: ITEMS[name].mask(FIRST) for name in NAMES[2:]}
)
FLAT = ITEMS.assign(v1=ITEMS["v1"].mask(FIRST, 3), v2=ITEMS["v2"].where(FIRST))
RARE = ITEMS.assign(v1=ITEMS["v1"].mask(np.arange(200) == 0, 6))
BINARY = (ROWS > 0).astype(float).assign(v9=(ROWS["v8"] > 1).astype(float))
ONE_RARE = ITEMS.assign(v9=(ROWS["v9"] > 1.4).astype(float))
HALVES = (ROWS > 0).astype(float)
THIN = HALVES.assign(v9=HALVES["v8"].where(np.arange(200) >= 8, 1 - HALVES["v8"]))
FILLED = ITEMS.mask(CHANCE < 0.05, 2.93)
DOUBLET = implied([[0.8, 0], [0.7, 0], [0.6, 0], [0.5, 0], [0, 0.7], [0, 0.6]])

FITS = {
    # Counts and sizes.
    "factors": Case("too many for 9", 1, {"n_factors": 6}),
    "components": Case("too many for 9", 1, {"n_components": 10}, rw.pca),
    "components of few cases": Case(
        "for 4 cases", 1, {"data": ROWS[:4], "n_components": 5}, rw.pca
    ),
    "all components of few cases": Case(
        "reproduce any", 0, {"data": ROWS[:3]}, rw.pca, {"fewer components": {"n_components": 1}}
    ),
    "factors of few cases": Case(
        "for 4 cases", 1, {"data": ROWS[:4], "n_factors": 3, "method": "uls"}
    ),
    "variates": Case("too many", 1, {"n_variates": 5}, rw.cca),
    "empty factors": Case("hold only 1", 1, matrix(implied(np.full((6, 1), 0.7)))),
    "empty components": Case("Only 8", 1, {"data": IPSATIVE, "n_components": 9}, rw.pca),
    "ties": Case("tied", 2, matrix(TIED), rw.pca),
    "ties from the first": Case("tied", 1, matrix(EQUAL), rw.pca),
    "unidentified": Case("identify", 0, matrix(DOUBLET), worded={"fewer": {"n_factors": 1}}),
    "scales": Case(
        "over a million",
        1,
        {"data": ROWS.assign(v1=ROWS["v1"] * 1e8), "standardize": False},
        rw.pca,
        {"Rescale": {"data": ROWS}},
    ),
    "uneven scales": Case(
        "fits only the large",
        1,
        {"data": ROWS * np.logspace(0, 3.5, 9), "standardize": False, "method": "uls"},
    ),
    "rows": Case("too few rows", 1, {"data": ROWS[:9]}, worded=MORE_CASES),
    "repeated rows": Case("repeat 7", 1, {"data": pd.concat([ROWS[:7]] * 3)}, worded=MORE_CASES),
    "rows, rda": Case(
        "too few rows",
        0,
        {"data": ROWS[:6]},
        rw.rda,
        {"at least 7 rows": {"data": ROWS[:7]}, "at most 4 predictors": {"x": X[:4]}},
    ),
    "rows, cca": Case(
        "too few rows",
        0,
        {"data": ROWS[:9]},
        rw.cca,
        {"at least 10 rows": {"data": ROWS[:10]}, "at most 8 variables": {"x": X[:4]}},
    ),
    "rows, reduced": Case(
        "too few rows", 1, {"data": ROWS[:9], "reduced": True}, rw.parallel_analysis
    ),
    "rows, two-stage": Case("too few rows", 1, {"data": GAPS[:9], **STAGES}, rw.pca),
    # Limits.
    "factor limit": Case("limit of 2", 1, {"n_factors": 3}, limit=(_limits, "MAX_FACTORS", 2)),
    "loadings": Case(
        "past the limit",
        2,
        {"n_boot": 20},
        worded={"fewer variables": {"columns": NAMES[:8]}, "or factors": {"n_factors": 1}},
        limit=(_limits, "MAX_LOADINGS", 17),
    ),
    "loadings of a matrix": Case("past", 1, matrix(UNEVEN), limit=(_limits, "MAX_LOADINGS", 17)),
    "replicates": Case("memory", 1, {"se": "bootstrap"}, limit=(_limits, "MAX_BYTES", 9000)),
    "random samples": Case(
        "memory", 1, {"n_reps": 99}, rw.parallel_analysis, limit=(_limits, "MAX_BYTES", 900)
    ),
    "jackknife": Case(
        "sampling error of two-stage",
        1,
        {"data": GAPS, **STAGES},
        limit=(em_influence, "MAX_OPERATIONS", 1e4),
    ),
    "chi-square": Case(
        "no valid chi-square.*hour",
        1,
        {"data": GAPS, "se": "none", **STAGES},
        limit=(em_influence, "MAX_OPERATIONS", 1e4),
    ),
    "cross-tables": Case(
        "cross-tables",
        0,
        {"data": ITEMS, **ORDINAL},
        rw.pca,
        {"fewer variables": {"columns": X}, "as continuous": {"ordinal": X}},
        (_limits, "MAX_BYTES", 9000),
    ),
    # Options that do not go together.
    "ordinal ml": Case("normal data", 2, {"data": ITEMS, "method": "ml", **ORDINAL}),
    "dwls": Case("ordinal items", 2, {"data": ITEMS, "method": "dwls", "ordinal": False}),
    "dwls of a matrix": Case("ordinal items", 1, matrix(UNEVEN) | {"method": "dwls"}),
    "ordinal matrix": Case(
        "raw answers",
        0,
        matrix(UNEVEN) | ORDINAL,
        worded={"Pass the rows": {"data": ITEMS, "n_obs": ...}, "leave it out": {"ordinal": ...}},
    ),
    "ordinal covariances": Case("no scale", 1, {"data": ITEMS, "standardize": False, **ORDINAL}),
    "ordinal two-stage": Case("continuous", 1, {"data": GAPS, **STAGES, **ORDINAL}),
    "ordinal theory": Case(
        "not valid", 2, {"data": ITEMS, "se": "information", "n_boot": 20, **ORDINAL}
    ),
    "jackknife of a matrix": Case("raw data", 1, matrix(UNEVEN) | {"se": "ij"}),
    "observed": Case("exists only", 2, {"se": "observed"}, rw.pca),
    "observed of a matrix": Case("exists only", 2, matrix(UNEVEN) | {"se": "observed"}, rw.pca),
    "few replicates": Case("too few to trust", 1, {"se": "bootstrap", "n_boot": 5}),
    "no replicates": Case(
        "could be fitted", 1, {"data": ROWS[:10], "se": "bootstrap", "n_boot": 9}
    ),
    "most replicates fail": Case(
        "too few to trust", 1, {"data": ROWS[:12], "se": "bootstrap", "n_boot": 200}
    ),
    # Singular matrices.
    "totals": Case("collinear", 2, {"data": TOTALS}),
    "totals, uls": Case("collinear", 1, {"data": TOTALS, "method": "uls"}),
    "totals, ordinal": Case("collinear", 1, {"data": TOTALS, **ORDINAL}),
    "totals, pairwise": Case("collinear", 2, {"data": with_totals(GAPS), **PAIRS}),
    "totals, two-stage": Case("do not exist", 2, {"data": with_totals(GAPS), **STAGES}),
    "totals, never complete": Case(
        "do not exist", 2, {"data": with_totals(NEVER_COMPLETE), **STAGES}
    ),
    "totals, reduced": Case(
        "collinear", 2, {"data": TOTALS, "reduced": True}, rw.parallel_analysis
    ),
    "totals, few cases": Case("collinear", 1, {"data": with_totals(ROWS)[:12]}, rw.pca),
    "totals, printed": Case("singular|definite", 2, matrix(TOTALS.corr().round(2))),
    "totals, rda": Case("collinear", 1, {"data": TOTALS, "x": [*X, "t0"]}, rw.rda),
    "totals, cca": Case(
        "collinear", 1, {"data": TOTALS, "x": [*X, "t0"], "y": [*Y, "t1", "t2"]}, rw.cca
    ),
    "ten copies": Case("collinear", 2, {"data": ROWS.join(ROWS.add_suffix("b")).assign(c=ROWS.v1)}),
    "ipsative": Case("ipsative", 2, {"data": IPSATIVE}),
    "rounded ipsative": Case("ipsative", 1, {"data": IPSATIVE.round(2)}),
    "rounded means": Case("nearly singular", 1, {"data": (TOTALS / ([1] * 9 + [3] * 3)).round(1)}),
    "indefinite": Case("not positive definite", 2, altered(-0.9)),
    "impossible": Case(
        "correlation of 1.5", 1, altered(1.5), worded={"Correct that": matrix(UNEVEN)}
    ),
    # Missing values.
    "dropped": Case("Dropped", 1, {**LISTWISE, "data": GAPS}),
    "dropped, some empty": Case("Dropped", 1, {**LISTWISE, "data": GAPS.reindex(range(203))}),
    "dropped, normal theory": Case("Dropped", 1, {"data": GAPS, "se": "observed"}),
    "dropped, ordinal": Case("Dropped", 1, {**LISTWISE, "data": GAPS, **ORDINAL}),
    "dropped, totals": Case("Dropped", 1, {**LISTWISE, "data": with_totals(GAPS)}, rw.pca),
    "never complete": Case("Only 0 of 200", 1, {**LISTWISE, "data": NEVER_COMPLETE}),
    "few and seldom complete": Case("Only", 1, {**LISTWISE, "data": ROWS.mask(CHANCE < 0.3)[:40]}),
    "seldom complete": Case(
        "Only 5 of 200",
        2,
        {**LISTWISE, "data": ROWS.assign(v1=ROWS.v1[:60], v2=ROWS.v2[55:115])},
    ),
    "constant once dropped": Case("constant in the 100 rows", 1, {**LISTWISE, "data": FLAT}),
    "constant once dropped, ordinal": Case(
        "constant in the", 1, {**LISTWISE, "data": FLAT, **ORDINAL}
    ),
    "constant in a pair": Case("does not vary", 1, {"data": FLAT, **PAIRS}),
    "never together": Case("never observed", 1, {"data": APART, **STAGES}),
    "never together, rda": Case("never observed", 1, {"data": APART, **STAGES}, rw.rda),
    "hardly observed": Case(
        "fewer than 3 values",
        0,
        {"data": ROWS.assign(v1=ROWS.v1[:2]), **PAIRS},
        worded={"leave them out with columns=": {"columns": NAMES[1:]}},
    ),
    "too many missing": Case("do not exist", 1, {"data": ROWS.mask(CHANCE < 0.3)[:16], **STAGES}),
    "EM stops short": Case(
        "still changing", 1, {"data": GAPS, **STAGES}, limit=(em, "MAX_CYCLES", 2)
    ),
    # Ordinal items.
    "all continuous": Case("distinct values", 1, ORDINAL),
    "some continuous": Case(
        "distinct values",
        0,
        {"data": ITEMS.assign(v9=ROWS.v9), **ORDINAL},
        worded={"only the others": {"ordinal": NAMES[:8]}},
    ),
    "empty cells": Case("Empty cells", 1, {"data": BINARY, **ORDINAL}),
    "rare item": Case(
        "rarer answer",
        1,
        {"data": ONE_RARE, **ORDINAL},
        worded={"more cases": {"data": pd.concat([ONE_RARE] * 10, ignore_index=True)}},
    ),
    "rare items": Case(
        "rarer answer",
        0,
        {"data": (ROWS > 1.28).astype(float), **ORDINAL},
        worded={"more cases": {"data": (draw(UNEVEN, 1200) > 1.28).astype(float)}},
    ),
    "thin cell": Case("a cell with fewer", 1, {"data": THIN, **ORDINAL}),
    "perfect pair": Case("perfectly", 1, {"data": ITEMS.assign(copy=ITEMS.v1), **ORDINAL}),
}


@pytest.mark.parametrize("case", FITS.values(), ids=FITS)
def test_the_cures_of_a_fit(case, monkeypatch):
    if case.limit:
        monkeypatch.setattr(*case.limit)
    arguments = case.arguments()
    text = message(lambda: case.function(**arguments), case.words)
    cures = list(cures_in(text, case.function, arguments)) if ". " in text else []
    assert len(cures) == case.n_read, text
    assert all(words in text for words in case.worded), text
    for cure in [*cures, *case.worded.values()]:
        cured = {key: value for key, value in (arguments | cure).items() if value is not ...}
        result, texts = said(lambda cured=cured: case.function(**cured))
        assert result is not None, (text, cure, texts)
        assert text not in texts
        if cure.keys() & {"columns", "x"}:
            assert not any("collinear" in other for other in texts), texts

        chosen = cured["x"] + cured["y"] if "x" in cured else cured.get("columns", cured["data"])
        rows = cured["data"][list(chosen)]
        is_listwise = getattr(result, "settings", {}).get("missing") == "listwise"
        kept = rows.dropna(how="any" if is_listwise else "all")
        assert result.n_obs == cured.get("n_obs", len(kept))
        assert len(kept) == len(rows.dropna(how="all")) or any(
            f"N = {len(kept)}" in t for t in texts
        )
        if isinstance(result, rw.Fit):
            assert list(result.matrix) == list(rows)
            assert np.isfinite(result.rotate("varimax").loadings).all(axis=None)


def fitted(data=ROWS, count=3, **options):
    return rw.efa(data, count, **options)


def solved(data=ROWS, count=3, rotation="varimax", **options):
    return fitted(data, count, **options).rotate(rotation)


def study(result, **options):
    return rw.simulate(result, **{"n_reps": 4} | options)


def bfi(count=5):
    return rw.efa(rw.datasets.bfi().iloc[:, :25].dropna(), count)


def rare_items():
    return rw.efa((ROWS > 1.5).astype(int), 1, ordinal=True)


def indefinite_components(**options):
    return rw.pca(with_totals(GAPS), 2, **PAIRS, **options)


ZEROS = np.where(CLUSTERS > 0, np.nan, 0)

#: The call, its message, and for the words of each cure the call that follows it.
LATER = {
    "pca as a method": (
        lambda: fitted(method="pca"),
        "another model",
        {"rw.pca": lambda: rw.pca(ROWS, 3)},
    ),
    "two variables": (
        lambda: fitted(ROWS[X[:2]], 1),
        "at least 3",
        {"Add variables": lambda: fitted(ROWS[X[:3]], 1), "rw.pca": lambda: rw.pca(ROWS[X[:2]], 1)},
    ),
    "overlap": (
        lambda: rw.rda(ROWS, X, [*Y, "v1"], 2),
        "overlap",
        {"one set only": lambda: rw.rda(ROWS, X, Y, 2)},
    ),
    "misspelled ordinal": (
        lambda: fitted(ITEMS, ordinal=["v11"]),
        "not among",
        {"Did you mean 'v1'": lambda: fitted(ITEMS, ordinal=["v1"])},
    ),
    "filled in": (
        lambda: fitted(FILLED, **ORDINAL),
        "fractions",
        {"missing again": lambda: fitted(FILLED.replace(2.93, np.nan), **ORDINAL)},
    ),
    "no counts": (
        lambda: rw.fit_table(ROWS, []),
        "empty",
        {"range(1, 6)": lambda: rw.fit_table(ROWS, range(1, 6))["df"]},
    ),
    "communality": (
        lambda: rw.from_loadings([[0.9, -0.5], *UNEVEN_LOADINGS[1:, :2]], n_obs=99),
        "communality",
        {
            "phi=": lambda: rw.from_loadings(
                [[0.9, -0.5], *UNEVEN_LOADINGS[1:, :2]], n_obs=99, phi=[[1, 0.4], [0.4, 1]]
            )
        },
    ),
    "collapse": (
        lambda: bfi().rotate("oblimin", gamma=0.5),
        "nearly collapse",
        {
            '"varimax"': lambda: bfi().rotate("varimax"),
            "fewer factors": lambda: bfi(4).rotate("oblimin", gamma=0.5),
            "smaller gamma": lambda: bfi().rotate("oblimin", gamma=0.25),
        },
    ),
    "collapsed": (
        lambda: bfi(7).rotate("oblimin", gamma=0.5),
        "from every start",
        {
            '"varimax"': lambda: bfi(7).rotate("varimax"),
            "fewer factors": lambda: bfi(4).rotate("oblimin", gamma=0.5),
            "smaller gamma": lambda: bfi(7).rotate("oblimin", gamma=0),
        },
    ),
    "not unique": (
        lambda: solved(EQUAL, rotation="none", n_obs=99),
        "no standard errors",
        {"another rotation": lambda: solved(EQUAL, n_obs=99).se.loadings},
    ),
    "geometry": (
        lambda: fitted().rotate("promax", oblique=False),
        "oblique only",
        {
            "Leave out oblique=False": lambda: solved(rotation="promax"),
            "'geomin'": lambda: fitted().rotate("geomin", oblique=False),
        },
    ),
    "normalized axes": (
        lambda: fitted().rotate("none", normalize="kaiser"),
        "takes no",
        {"Leave out normalize": lambda: solved(rotation="none")},
    ),
    "bifactor": (
        lambda: solved(count=2, rotation="bifactor"),
        "at least 3",
        {"more factors": lambda: solved(rotation="bifactor"), "another": lambda: solved(count=2)},
    ),
    "phi_target": (
        lambda: fitted().rotate("target", target=ZEROS, phi_target=np.eye(3), oblique=False),
        "correlated",
        {
            "oblique=True": lambda: fitted().rotate(
                "target", target=ZEROS, phi_target=np.eye(3), oblique=True
            )
        },
    ),
    "free target": (
        lambda: fitted().rotate("target", target=ZEROS * np.nan),
        "Every entry",
        {"Put 0": lambda: fitted().rotate("target", target=ZEROS)},
    ),
    "bare errors": (
        lambda: rw.rotate(UNEVEN_LOADINGS, "varimax").se,
        "bare matrix",
        {"from_loadings": lambda: rw.from_loadings(UNEVEN_LOADINGS, n_obs=99).se.uniquenesses},
    ),
    "bare scores": (
        lambda: rw.rotate(UNEVEN_LOADINGS, "varimax").scores(),
        "bare matrix",
        {
            "from_loadings, and pass the rows": lambda: (
                rw.from_loadings(UNEVEN_LOADINGS, n_obs=99).rotate("varimax").scores(ROWS.values)
            )
        },
    ),
    "no errors": (lambda: solved(se="none").se, "none", {"again": lambda: solved().se.loadings}),
    "pseudo-values": (
        lambda: solved(se="information").pseudo_values(),
        "jackknife",
        {'se="robust"': lambda: solved(se="robust").pseudo_values()},
    ),
    "scores of a matrix": (
        lambda: solved(ROWS.corr(), n_obs=200).scores(),
        "raw data",
        {"Pass the rows": lambda: solved(ROWS.corr(), n_obs=200).scores(ROWS)},
    ),
    "scores, singular": (
        lambda: solved(TOTALS, method="uls").scores(),
        "scores do not exist",
        {'"bartlett"': lambda: solved(TOTALS, method="uls").scores(method="bartlett")},
    ),
    "scores, dropped": (
        lambda: solved(GAPS, **LISTWISE).scores(),
        "scores are NaN",
        {'missing="two-stage"': lambda: solved(GAPS, **STAGES).scores()},
    ),
    "scores, new answer": (
        lambda: solved(ITEMS, **ORDINAL).scores(RARE),
        "did not have",
        {"4.0, 5.0]": lambda: solved(ITEMS, **ORDINAL).scores(RARE.clip(1, 5))},
    ),
    "errors of errors": (
        lambda: solved(se="ij").se_of_se(),
        "normal theory",
        {
            "rw.simulate": lambda: study(solved(se="ij")).errors(),
            'se="information"': lambda: solved(se="information").se_of_se().loadings,
        },
    ),
    "errors of errors, ordinal": (
        lambda: solved(ITEMS, **ORDINAL).se_of_se(),
        r"normal theory only[^=]*$",
        {"rw.simulate": lambda: study(solved(ITEMS, **ORDINAL)).errors()},
    ),
    "errors of errors, Heywood": (
        lambda: solved(HEYWOOD, 2, n_obs=500, se="information").se_of_se(),
        "next to zero",
        {"rw.simulate": lambda: study(solved(HEYWOOD, 2, n_obs=500)).errors()},
    ),
    "constrained, ordinal": (
        lambda: solved(ITEMS, **ORDINAL).constrained_model(),
        "complete, continuous",
        {".acov()": lambda: solved(ITEMS, **ORDINAL).acov()},
    ),
    "constrained, uls": (
        lambda: solved(method="uls").constrained_model(),
        "The papers state",
        {".acov()": lambda: solved(method="uls").acov()},
    ),
    "study, kurtosis": (
        lambda: study(fitted(), kurtosis=50),
        "impossible",
        {"above 81": lambda: study(fitted(), kurtosis=82).errors()},
    ),
    "study, ordinal": (
        lambda: study(fitted(ITEMS, **ORDINAL), skewness=3),
        "thresholds",
        {"Leave out skewness": lambda: study(fitted(ITEMS, **ORDINAL)).errors()},
    ),
    "study, singular": (
        lambda: study(rw.pca(ROWS[:6], 2), skewness=3),
        "Mardia",
        {"Leave out skewness": lambda: study(rw.pca(ROWS[:6], 2)).errors()},
    ),
    "study, indefinite": (
        lambda: study(indefinite_components(), source="model"),
        "no data can be drawn",
        {'se="bootstrap"': lambda: indefinite_components(se="bootstrap", n_boot=20)},
    ),
    "study, small samples": (
        lambda: study(rare_items(), n_obs=5),
        "could be fitted",
        {"larger n_obs": lambda: study(rare_items(), n_obs=800).errors()},
    ),
    "study, no rows": (
        lambda: study(rw.efa(UNEVEN, 3, n_obs=200), source="rows"),
        "needs the raw data",
        {'source="model"': lambda: study(rw.efa(UNEVEN, 3, n_obs=200), source="model").errors()},
    ),
    "study, shape of rows": (
        lambda: study(fitted(), source="rows", skewness=3),
        "of their own",
        {
            "Leave out skewness": lambda: study(fitted(), source="rows").errors(),
            'source="model"': lambda: study(fitted(), source="model", skewness=3).errors(),
        },
    ),
    "study, no tests": (
        lambda: study(solved()).rejections(),
        "Only a comparison",
        {
            "rw.compare": lambda: study(
                rw.compare(*map(fitted().rotate, ["varimax", "geomin"]))
            ).rejections()
        },
    ),
}


@pytest.mark.parametrize(("call", "words", "cures"), LATER.values(), ids=LATER)
def test_the_cures_that_need_another_call(call, words, cures):
    text = message(call, words)
    for offered, follow in cures.items():
        assert offered in text
        result, texts = said(follow)
        assert result is not None, texts
        assert not any(re.search(words, other) for other in texts)
        numbers = result.tidy()[["estimate", "se"]] if hasattr(result, "tidy") else result
        assert np.isfinite(numbers).all(axis=None)
