"""Nominal predictors, covariates and `standardize="x"`, from the data to every kind of result."""

import pickle

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import rotwidgets as rw
from tests.support.peers import assert_close
from tests.support.plots import PREDICTORS, SOILS, SPECIES, fitted, plots, residuals

ROWS = plots()
DUMMIES = ["soil: loam", "soil: peat", "soil: sand"]
CODES = ROWS["soil"].map(dict(zip(SOILS, (1, 2, 3, 4), strict=True)))
AGREEMENT = np.array(["disagree", "neutral", "agree", "strongly agree"])


def assert_same(first, second, tolerance=1e-9):
    one, other = (fit.rotate("quartimin").tidy().iloc[:, 3:] for fit in (first, second))
    np.testing.assert_allclose(one, other, atol=tolerance, rtol=1e-6)


def through_spss(rows, labels, folder):
    pyreadstat.write_sav(rows, folder / "a.sav", variable_value_labels=labels)
    return folder / "a.sav"


def test_a_nominal_predictor_is_its_indicators():
    by_hand = pd.get_dummies(ROWS, prefix_sep=": ", dtype=float)
    assert fitted().variables == (*DUMMIES, "water", "slope")
    assert_same(fitted(), fitted(by_hand, x=[*DUMMIES, "water", "slope"]))


@pytest.mark.parametrize("form", ["category", "ordered", "codes", "spss", "csv", "untidy"])
def test_every_form_of_a_nominal_predictor_gives_the_same(form, tmp_path):
    untidy = ROWS["soil"].mask(ROWS.index % 7 == 0, " " + ROWS["soil"].str.upper())
    ROWS.to_csv(tmp_path / "a.csv", index=False)
    data = {
        "category": lambda: ROWS.astype({"soil": pd.CategoricalDtype([*SOILS, "unused"])}),
        "ordered": lambda: ROWS.astype({"soil": pd.CategoricalDtype(SOILS, ordered=True)}),
        "codes": lambda: ROWS.assign(soil=CODES.astype("category")),
        "spss": lambda: through_spss(
            ROWS.assign(soil=CODES), {"soil": dict(enumerate(SOILS.tolist(), 1))}, tmp_path
        ),
        "csv": lambda: tmp_path / "a.csv",
        "untidy": lambda: ROWS.assign(soil=untidy),
    }[form]()
    assert_same(fitted(data), fitted())


def test_levels_that_carry_numbers_are_nominal_and_plain_numbers_are_not():
    assert len(fitted(ROWS.assign(soil=CODES.astype(str) + " - " + ROWS["soil"])).variables) == 5
    for soil in (CODES, CODES.astype(str)):
        assert fitted(ROWS.assign(soil=soil)).variables == tuple(PREDICTORS)


def test_rating_scales_stay_numbers(tmp_path):
    numbers = fitted(ROWS.assign(soil=CODES))
    assert_same(fitted(ROWS.assign(soil=AGREEMENT[CODES - 1])), numbers)
    assert_same(fitted(rw.Sample(ROWS, answers={"soil": list(SOILS)})), numbers)
    items = {name: pd.qcut(ROWS[name], 4, labels=False) + 1 for name in PREDICTORS[1:]}
    rated, words = (
        ROWS.assign(soil=CODES, **items),
        dict(enumerate(["gar nicht gut", "nicht gut", "gut", "sehr gut"], 1)),
    )
    battery = through_spss(rated, dict.fromkeys(PREDICTORS, words), tmp_path)
    assert_same(fitted(battery), fitted(rated))
    ordered = ROWS.astype({"soil": pd.CategoricalDtype(SOILS, ordered=True)})
    assert fitted(ordered, ordinal=["soil"], standardize=True).variables == tuple(PREDICTORS)


def test_shared_labels_are_a_scale_only_if_graded_or_those_of_a_response(tmp_path):
    rng, brands = np.random.default_rng(0), dict(enumerate(["Coke", "Pepsi", "Fanta", "Sprite"], 1))
    rows = ROWS.assign(**{name: rng.integers(1, 5, 120) for name in [*PREDICTORS, "sp0"]})
    labels = dict.fromkeys(PREDICTORS, brands)
    assert len(fitted(through_spss(rows, labels, tmp_path)).variables) == 9
    assert len(fitted(through_spss(rows, labels | {"sp0": brands}, tmp_path)).variables) == 3
    ends = {1: "1 - bad", 2: "2", 3: "3", 4: "4 - good"}
    assert len(fitted(through_spss(rows, {"soil": ends}, tmp_path)).variables) == 3


def test_signs_for_a_missing_value_are_no_level_and_many_missing_values_are_named():
    signs, blanks = (ROWS["soil"].mask(ROWS.index % 11 == 0, one) for one in ("N/A", None))
    assert_same(fitted(ROWS.assign(soil=signs)), fitted(ROWS.assign(soil=blanks)))
    assert "soil: NA" in fitted(ROWS.replace({"clay": "AS", "peat": "NA"})).variables
    with pytest.warns(rw.DataWarning, match="'soil' is missing in 25% of the rows"):
        fitted(ROWS.assign(soil=ROWS["soil"].mask(ROWS["soil"] == "peat")))


def sparse_counts():
    rng = np.random.default_rng(0)
    counts = pd.DataFrame(rng.poisson(np.geomspace(0.03, 5, 60), (40, 60))).add_prefix("n")
    return plots(40).join(counts), list(counts)


def test_species_that_are_absent_or_rare_spoil_neither_the_fit_nor_its_bootstrap():
    rows, species = sparse_counts()
    absent = [name for name in species if not rows[name].any()]
    fit = rw.rda(rows, PREDICTORS, species, 2, standardize="x", se="bootstrap", n_boot=50)
    assert absent
    assert f"do not vary were left out: {absent[0]}" in " ".join(fit.summary().split())
    by_hand = fit.refit(rows, y=[name for name in species if name not in absent])
    assert_close(fit.se.redundancy, by_hand.se.redundancy, 1e-12)
    with pytest.raises(rw.InputError, match="constant"):
        rw.rda(rows, PREDICTORS, species, 2)


def test_relative_abundances_raise_no_warning_for_adding_up_to_1():
    sizes = ROWS[SPECIES].abs()
    fit = fitted(ROWS.assign(**sizes.div(sizes.sum(axis=1), axis=0)))
    assert not fit.warnings


def test_a_blank_cell_does_not_stop_more_responses_than_cases():
    rows, species = sparse_counts()
    whole, holed = (
        rw.rda(data, PREDICTORS, species[30:] + SPECIES + ["height"] + species[18:30], 2)
        for data in (rows, rows.assign(water=rows["water"].mask(rows.index == 3)))
    )
    assert holed.n_obs == 40
    assert_close(holed.redundancy, whole.redundancy, 0.005)
    assert_close(holed.test()["statistic"], whole.test()["statistic"], 0.1)


def test_the_design_effect_of_one_predictor_is_about_1_with_equal_weights():
    fit = fitted(x=["water"], n_variates=1, given=None, case_weights=np.ones(120))
    assert fit.statistics["design_effect"] == pytest.approx(1, abs=0.02)


def test_ordinal_items_leave_the_indicators_alone():
    rows = ROWS.assign(**{one: pd.qcut(ROWS[one], 4, labels=False) for one in [*SPECIES, "water"]})
    fit = fitted(rows, x=["soil", "water"], given=None, standardize=True, ordinal=True)
    assert fit.settings["ordinal"] == ("water", *SPECIES)
    assert fit.test("term")["p_value"].tolist() == [0.001, 0.001]


@pytest.mark.parametrize("seed", range(3))
def test_the_reference_level_changes_no_share_test_or_unrotated_variate(seed):
    levels = np.random.default_rng(seed).permutation(SOILS)
    first, second = fitted(), fitted(ROWS.astype({"soil": pd.CategoricalDtype(levels)}))
    assert_close(first.statistics, second.statistics, 1e-10)
    assert_close(first.test("term")["statistic"], second.test("term")["statistic"], 1e-9)
    assert_close(*(abs(fit.rotate("none").scores()) for fit in (first, second)), 1e-9)


def test_a_redundant_contrast_is_dropped_and_named():
    rows = ROWS.assign(wet=np.where(ROWS["soil"].isin(["peat", "sand"]), "yes", "no"))
    fit = fitted(rows, x=["wet", *PREDICTORS])
    assert fit.variables == ("wet: yes", *DUMMIES[:2], "water", "slope")
    for text in (fit.summary(), fit.rotate("varimax").methods()):
        assert "were dropped: soil: sand." in " ".join(text.split())
    assert_close(
        fit.statistics["adjusted_redundancy"], fitted().statistics["adjusted_redundancy"], 1e-12
    )
    assert fit.test("term")["df"].tolist() == [0, 2, 1, 1]
    assert fit.test("sequential")["df"].tolist() == [1, 2, 1, 1]


def test_a_covariate_that_repeats_another_is_dropped():
    assert_same(fitted(ROWS.assign(feet=ROWS["height"] * 3.3), given=["height", "feet"]), fitted())


@pytest.mark.parametrize("options", [{"missing": "listwise"}, {"case_weights": "w"}])
@pytest.mark.parametrize("level", ["clay", "peat"])
def test_a_level_that_only_unused_rows_have_is_no_level(options, level):
    is_unused = ROWS["soil"] == level
    rows = ROWS.assign(sp0=ROWS["sp0"].mask(is_unused), w=1.0 * ~is_unused)
    with pytest.warns(rw.DataWarning, match="30 of 120"):
        fit = fitted(rows, **options)
    others = fitted(ROWS[~is_unused])
    assert fit.variables == others.variables
    assert_close(fit.test("term"), others.test("term"), 1e-9)


@pytest.mark.parametrize("model", [rw.rda, rw.cca])
def test_covariates_are_partialled_out_of_both_sets(model):
    x, fit = ["water", "slope"], fitted(model=model, x=["water", "slope"], given=["height", "soil"])
    given = ROWS["height"], pd.get_dummies(ROWS["soil"])
    left = pd.DataFrame(residuals(ROWS[x + SPECIES], *given), columns=x + SPECIES)
    by_hand = model(left, x, SPECIES, 2, standardize="x")
    assert_close(fit.eigenvalues, by_hand.eigenvalues, 1e-10)
    solution = fit.rotate("quartimin")
    scores = solution.scores()
    assert_close(residuals(scores, *given), scores, 1e-10)
    assert_close(scores.corr(), solution.phi, 1e-10)
    assert_close(ROWS[x].join(scores).corr().iloc[:2, 2:], solution.structure, 1e-10)
    assert_close(ROWS[SPECIES].join(scores).cov().iloc[:6, 6:], solution.cross_loadings, 1e-10)
    explained = (
        solution.cross_loadings @ np.linalg.inv(solution.phi) @ solution.cross_loadings.T.values
    )
    assert_close(fit.residuals.loc[SPECIES, SPECIES], left[SPECIES].cov() - explained.values, 1e-10)


@pytest.mark.parametrize("seed", range(3))
def test_no_unit_of_a_predictor_or_covariate_changes_anything(seed):
    units = 10 ** np.random.default_rng(seed).uniform(-4, 4, 3)
    rows = ROWS.copy()
    rows[["water", "slope", "height"]] = rows[["water", "slope", "height"]] * units + 5
    assert_same(fitted(rows), fitted(), 1e-6)
    assert_close(fitted(rows).test("term"), fitted().test("term"), 1e-6)


def test_the_responses_keep_their_units():
    ones, tens = (fitted(ROWS.assign(**ROWS[SPECIES] * k)).rotate("varimax") for k in (1, 10))
    assert_close(tens.loadings, ones.loadings, 1e-8)
    limits = (one.tidy(blocks=["cross_loadings"])[["lower", "upper"]] for one in (tens, ones))
    assert_close(next(limits), 10 * next(limits), 1e-5)


def test_new_rows_are_scored_by_the_fitted_levels():
    solution = fitted().rotate("varimax")
    new = ROWS[ROWS["soil"] == "peat"].head(3)[[*PREDICTORS, "height"]]
    assert_close(solution.scores(new.assign(soil="PEAT")), solution.scores().loc[new.index], 1e-12)
    with pytest.raises(rw.InputError, match=r"'soil' has levels .* not have: 'silt'"):
        solution.scores(new.assign(soil="silt"))


def test_a_fit_repeats_from_its_own_settings_and_survives_a_pickle():
    fit = fitted(ROWS.assign(block=ROWS.index % 6), given=["block"], strata="block")
    assert (fit.settings["x"], fit.settings["given"]) == (tuple(PREDICTORS), ("block",))
    assert len(fit.specification.given) == 5
    for again in (rw.rda(fit.sample, **fit.settings), fit.refit(), pickle.loads(pickle.dumps(fit))):
        assert_same(again, fit)
    assert fit.refit(x=["soil"], given=None).variables == tuple(DUMMIES)
    assert fit.refit(model="cca").test("term").index.tolist() == PREDICTORS


def test_missing_values_of_a_nominal_predictor_lose_no_row():
    rows = plots(600)
    fit = fitted(rows.assign(soil=rows["soil"].mask(rows.index % 17 == 0)))
    assert fit.n_obs == 600
    assert_close(fit.redundancy, fitted(rows).redundancy, 0.01)
    assert not fit.rotate("varimax").scores().isna().any(axis=None)


@pytest.mark.parametrize("reference", SOILS)
def test_a_missing_level_does_not_explain_an_extreme_response(reference):
    rows = ROWS.assign(sp1=ROWS["sp1"].mask(ROWS.index == 3, 40 * ROWS["sp1"].std()))
    rows["soil"] = pd.Categorical(rows["soil"], dict.fromkeys([reference, *SOILS]))
    blank = rows.assign(soil=rows["soil"].mask(rows.index == 3))
    fit = fitted(blank)
    complete, found, by_em = (
        one.statistics["total_redundancy"]
        for one in (fitted(rows.drop(3)), fit, fitted(blank, missing="two-stage"))
    )
    assert by_em > complete + 0.1
    assert abs(found - complete) < 0.02
    assert fit.n_obs == len(rows)
    assert "1 missing value, handled pairwise" in " ".join(str(fit.summary()).split())
    assert "Missing values (1, or 0.1%)" in " ".join(str(fit.rotate("varimax").methods()).split())


def test_the_bootstrap_and_a_simulation_agree_with_the_standard_errors():
    rows = plots(500)
    solution = fitted(rows).rotate("varimax")
    resampled = fitted(rows, se="bootstrap", n_boot=400).rotate("varimax")
    assert 0.9 < np.median(resampled.se.cross_loadings / solution.se.cross_loadings) < 1.1
    for source in ("rows", "model"):
        study = rw.simulate(solution.with_intervals("standard"), n_reps=150, source=source)
        assert 0.92 < study.tidy().query("block == 'cross_loadings'")["coverage"].mean() < 0.98


def test_comparisons_and_the_multiverse_are_those_of_the_indicators():
    by_hand = pd.get_dummies(ROWS, prefix_sep=": ", dtype=float)
    fits = fitted(), fitted(by_hand, x=[*DUMMIES, "water", "slope"])
    first, second = (rw.compare(fit.rotate("varimax"), fit.rotate("geomin")) for fit in fits)
    assert_close(first.test(), second.test(), 1e-8)
    tables = (rw.multiverse(fit, ["varimax", "quartimin"]).tidy() for fit in fits)
    pd.testing.assert_frame_equal(*tables)


def test_groups_share_the_levels_and_keep_the_responses_units():
    rows = plots(400).assign(site=np.repeat(["north", "south"], 200))
    options = {"model": "rda", "x": PREDICTORS, "y": SPECIES, "given": ["height"]}
    groups = rw.groups(rows, 2, by="site", standardize="x", **options)
    north = fitted(rows[:200])
    assert_close(groups.fits["north"].test("term"), north.test("term"), 1e-9)
    assert groups.invariance()["p_value"] > 0.01
    rotated = groups.rotate("varimax", agreement=0).solutions["north"]
    squares = (np.sum(one.cross_loadings**2, axis=1) for one in (rotated, north.rotate("varimax")))
    assert_close(*squares, 1e-9)
    rows.loc[(rows["site"] == "south") & (rows["soil"] == "peat"), "soil"] = "clay"
    with pytest.raises(rw.InputError, match=r"'south' \(N = 200\): No case has 'peat' on 'soil'"):
        rw.groups(rows, 2, by="site", **options)


def test_small_blocks_do_not_make_noise_look_real():
    blocks = {"block": [f"b{k // 2}" for k in range(60)]}
    lower = [
        fitted(
            plots(60, seed, 0).assign(**blocks),
            x=["water"],
            n_variates=1,
            given=["block", "height"],
        )
        .tidy(blocks=["redundancy"])["lower"]
        .iloc[0]
        for seed in range(30)
    ]
    assert np.count_nonzero(lower) <= 4


def test_a_level_that_occurs_once_and_too_few_cases_are_named():
    with pytest.warns(rw.DataWarning, match="only once: 'silt' of 'soil'"):
        fitted(ROWS.assign(soil=["silt", *ROWS["soil"][1:]]))
    with pytest.warns(rw.InferenceWarning, match="use 5 degrees of freedom and leave 3"):
        fitted(plots(10))


REFUSED = {
    "too few rows": (
        lambda: rw.rda(plots(8), [*PREDICTORS, "sp0"], SPECIES[1:], 1, given=["height"]),
        "N = 8 for 7 predictors and covariates",
    ),
    "identifier": (lambda: fitted(ROWS.assign(soil=ROWS.index.map("p{}".format))), "identifier"),
    "one level": (lambda: fitted(ROWS.assign(soil="clay")), "'soil' holds text that does not vary"),
    "text response": (lambda: rw.rda(ROWS, ["water"], ["soil", "sp0"], 1), "'soil'.*belongs in x"),
    "percentages": (lambda: fitted(ROWS.assign(water=[f"{k % 30}%" for k in range(120)])), "text"),
    "open end": (lambda: fitted(ROWS.assign(soil=["0", "1", "2", "3+"] * 30)), "category"),
    "routed question": (
        lambda: fitted(ROWS.assign(sp0=ROWS["sp0"].mask(ROWS["soil"] == "peat"))),
        "'sp0' is missing for all cases that have 'peat' on 'soil'",
    ),
    "scales": (lambda: fitted().rotate("varimax").reliability(), "make no scale"),
    "stray cell": (lambda: fitted(ROWS.assign(water=["n.d.", *ROWS["water"][1:]])), "'n.d.'"),
    "overlap": (lambda: fitted(given=["water"]), "'water' cannot be a covariate and also"),
    "nested": (
        lambda: fitted(ROWS.assign(site=ROWS["soil"] + "!"), x=["soil"], given=["site"]),
        "covariates leave nothing to explain with: they determine 'soil'",
    ),
    "copy of a predictor": (
        lambda: fitted(ROWS.assign(height=2 * ROWS["water"])),
        "leave nothing to analyse in 'water'.*Leave out 'water' with x=",
    ),
    "copy of the response": (
        lambda: rw.rda(ROWS.assign(z=-ROWS["sp0"]), PREDICTORS, ["sp0"], 1, given=["z"]),
        "leave nothing to analyse in 'sp0'.*out of given=",
    ),
    "number of the soil": (
        lambda: fitted(ROWS.assign(water=CODES**2)),
        "collinear.*Leave out 'water'",
    ),
    "taken name": (
        lambda: fitted(ROWS.rename(columns={"water": "soil: peat"}), x=["soil", "soil: peat"]),
        "names both a column and",
    ),
    "standardize": (lambda: fitted(standardize="y"), 'True, False or "x"'),
    "x for factors": (lambda: rw.efa(ROWS[SPECIES], 1, standardize="x"), "True or False"),
    "many levels": (
        lambda: fitted(plots(4000).assign(soil=[f"s{k % 1500}" for k in range(4000)])),
        "past the limit of 1,000",
    ),
}


@pytest.mark.parametrize("case", REFUSED)
@pytest.mark.filterwarnings("ignore::rotwidgets.InferenceWarning")
def test_the_message_names_the_cause(case):
    with pytest.raises(rw.InputError, match=REFUSED[case][1]):
        REFUSED[case][0]()
