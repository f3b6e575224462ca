"""Nominal predictors, covariates, tests and partitions against vegan and stats::manova."""

import numpy as np
import pytest

import rotwidgets as rw
from rotwidgets._inside import inside
from rotwidgets.postestimation.two_sets import ordination
from tests.support.peers import answers, assert_close

PEERS = answers("constrained")
each_case = pytest.mark.parametrize("case", ["nominal", "standardized", "partial", "aliased"])


def pupils():
    rows = rw.datasets.holzinger_swineford().iloc[::4].copy()
    rows["class"] = rows["school"] + " " + rows["grade"].astype(str)
    rows["sex"] = rows["female"].map({1: "boy", 2: "girl"})
    return rows.assign(age="age" + rows["ageyr"].clip(12, 14).astype(str))


def fit_and_peer(case):
    theirs = PEERS[case]
    options = {"given": theirs["given"], "standardize": theirs["scale"] or "x", "se": "none"}
    return rw.rda(pupils(), theirs["x"], theirs["y"], 2, **options), theirs


@each_case
def test_eigenvalues_and_shares_are_vegans(case):
    fit, theirs = fit_and_peer(case)
    assert_close(fit.eigenvalues, theirs["eigenvalues"], 1e-8)
    for name in ("total_redundancy", "adjusted_redundancy"):
        assert_close(fit.statistics[name], theirs[name], 1e-8)


@each_case
@pytest.mark.parametrize("by", ["model", "term", "sequential", "variate"])
def test_tests_are_vegans(case, by):
    fit, theirs = fit_and_peer(case)
    ours, theirs = fit.test(by, 9999), theirs[by]
    assert ours["df"].tolist() == theirs["df"]
    rows = np.flatnonzero(ours["df"])
    for name in ("statistic", "variance"):
        assert_close(ours[name].iloc[rows], np.array(theirs[name], float)[rows], 1e-8)
    # Two runs of 9,999 permutations differ with a standard deviation of up to 0.007.
    rows = rows[:1] if by == "variate" else rows
    assert_close(ours["p_value"].iloc[rows], np.array(theirs["p_value"], float)[rows], 0.025)


@pytest.mark.parametrize("case", ["nominal", "standardized", "aliased"])
def test_fractions_are_varparts(case):
    fit, theirs = fit_and_peer(case)
    ours = fit.partition(theirs["sets"])["adjusted_redundancy"]
    # vegan lists the pairs of three sets as 1 and 2, 2 and 3, 1 and 3.
    order = [0, 1, 2, 3, 5, 4, 6, 7] if len(ours) == 8 else slice(None)
    assert_close(ours.iloc[order], theirs["fractions"], 1e-8)


@each_case
def test_the_triplot_has_vegans_sites_and_species(case):
    fit, theirs = fit_and_peer(case)
    solution = fit.rotate("none")
    signs = np.sign(np.sum(solution.cross_loadings.to_numpy() * theirs["cross_loadings"], axis=0))
    assert_close(solution.cross_loadings * signs, theirs["cross_loadings"], 1e-8)
    assert_close(solution.scores().head(5) * signs, theirs["by_predictors"], 1e-8)
    each = ordination.cases(inside(solution), [0, 1])
    for ours, name in zip(each, ("by_predictors", "by_responses"), strict=True):
        assert_close(ours[:5] * signs, theirs[name], 1e-8)


@pytest.mark.parametrize("term", ["class", "agemo"])
def test_wilks_tests_are_manovas(term):
    fit = rw.cca(pupils(), ["class", "agemo"], PEERS["nominal"]["y"], 1, given=["sex"])
    theirs = PEERS["wilks"][term]
    assert_close(fit.test("term").loc[term, list(theirs)], list(theirs.values()), 1e-8)
