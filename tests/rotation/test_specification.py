"""Naming a rotation, its defaults, and what is refused."""

import pickle

import numpy as np
import pandas as pd
import pytest

import rotwidgets as rw
from rotwidgets.rotation.catalog import CATALOG
from tests.support.examples import CLUSTERS, UNEVEN, UNEVEN_LOADINGS

pytestmark = pytest.mark.filterwarnings("ignore:The normal-theory standard errors")

FIT = rw.efa(UNEVEN, 3, n_obs=500)
PARTIAL = np.where(CLUSTERS > 0, np.nan, 0.0)


def test_defaults():
    rotations = [rw.Rotation(name) for name in CATALOG if name != "target"]
    assert {r.name for r in rotations if r.normalize == "kaiser"} == {
        "varimax",
        "promax",
        "covarimin",
    }
    orthomax = {"varimax", "quartimax", "equamax", "parsimax", "factor-parsimony", "orthomax"}
    only = {"none", "principal", "entropy", "mccammon", "tandem1", "tandem2"}
    assert {r.name for r in rotations if not r.oblique} == orthomax | only
    assert rw.Rotation("promax").parameters == {"power": 4, "variant": "r"}


@pytest.mark.parametrize(
    "rotation",
    [
        rw.Rotation("Factor Parsimony", oblique=True, normalize="Cureton_Mulaik"),
        rw.Rotation("promax", power=3, variant="SPSS"),
        rw.Rotation(
            "target", target=pd.DataFrame(PARTIAL, list("abcdefghi")), phi_target=np.eye(3)
        ),
    ],
    ids=lambda rotation: rotation.name,
)
def test_a_rotation_is_an_immutable_value_that_prints_as_its_code(rotation):
    for twin in (eval(repr(rotation), vars(rw) | {"pd": pd}), pickle.loads(pickle.dumps(rotation))):
        assert twin == rotation
        assert hash(twin) == hash(rotation)
    assert rotation != rw.Rotation("varimax")
    with pytest.raises(AttributeError):
        rotation.oblique = False


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("varimx", {}, "Did you mean 'varimax'"),
        (None, {}, "Unknown rotation None.*'none'"),
        ("varimax", {"kappa": 0.1}, "no parameter 'kappa'.*'cf'"),
        ("geomin", {"epsilom": 0.1}, "Did you mean 'epsilon'"),
        ("geomin", {"epsilon": 0}, "epsilon must be"),
        ("cf", {"kappa": 1.5}, "from 0 to 1"),
        ("cf", {"kappa": float("nan")}, "finite"),
        ("entropy", {"oblique": True}, "orthogonal only"),
        ("promax", {"oblique": False}, "oblique only"),
        ("promax", {"variant": "sas"}, "'r', 'psych', 'spss'"),
        ("varimax", {"normalize": True}, "'kaiser'"),
        ("none", {"normalize": "kaiser"}, "no normalization"),
        ("varimax", {"n_starts": 0}, "n_starts must be"),
        ("varimax", {"rng": "seed"}, "rng must be"),
        ("simplimax", {"n_zeros": 27}, "from 1 to 26"),
        ("target", {}, "needs target="),
        ("target", {"target": np.zeros((3, 9))}, "9 x 3, not 3 x 9"),
        ("target", {"target": np.full((9, 3), np.nan)}, "Every entry"),
        ("target", {"target": [["a"]]}, "matrix of numbers"),
        ("target", {"target": PARTIAL, "phi_target": np.eye(3), "oblique": False}, "oblique=True"),
        ("target", {"target": PARTIAL, "phi_target": np.ones((3, 3))}, "between -1 and 1"),
        ("target", {"target": pd.DataFrame(PARTIAL, [f"x{i}" for i in range(9)])}, "'x0', 'x9'"),
        (rw.Rotation("varimax"), {"oblique": True}, "already holds"),
    ],
)
def test_a_bad_rotation_is_refused_with_the_cure(name, options, words):
    with pytest.raises(rw.InputError, match=words):
        FIT.rotate(name, **options)


def test_a_bifactor_rotation_needs_group_factors():
    with pytest.raises(rw.InputError, match="at least 3 factors"):
        rw.efa(UNEVEN, 2, n_obs=500).rotate("bifactor")


def test_a_target_keeps_its_order_and_signs_and_finds_its_rows_by_name():
    wanted = pd.DataFrame(UNEVEN_LOADINGS[:, [2, 0, 1]] * [1, -1, 1], FIT.variables)
    solution = FIT.rotate("target", target=wanted[::-1])
    np.testing.assert_allclose(solution.loadings, wanted, atol=1e-8)


def test_columns_with_only_zero_targets_keep_their_place_and_follow_the_sign_rule():
    for seed in range(4):
        loadings = FIT.rotate("target", target=PARTIAL[:, [2, 0, 1]], rng=seed).loadings.to_numpy()
        assert loadings.argmax(axis=1).tolist() == [1] * 3 + [2] * 3 + [0] * 3


def test_a_target_on_a_factor_correlation_draws_it_nearer():
    free = FIT.rotate("target", target=PARTIAL)
    aims = np.where(np.arange(9).reshape(3, 3) == 3, 0.0, np.nan)
    drawn = FIT.rotate("target", target=PARTIAL, phi_target=aims)
    assert 0 < drawn.phi.iloc[1, 0] < free.phi.iloc[1, 0] - 0.05
    misses = np.nansum((drawn.loadings.to_numpy() - PARTIAL) ** 2) + drawn.phi.iloc[1, 0] ** 2
    assert drawn.criterion == pytest.approx(misses)


def quartic(loadings, weight=1.0):
    return -weight * np.sum(loadings**4), -4 * weight * loadings**3


def test_a_users_criterion_gives_the_loadings_and_errors_of_the_built_in_one():
    own, built_in = FIT.rotate(quartic, oblique=False, weight=2.0), FIT.rotate("quartimax")
    np.testing.assert_allclose(own.loadings, built_in.loadings, atol=1e-9)
    np.testing.assert_allclose(own.se.loadings, built_in.se.loadings, atol=1e-9)
    assert "quartic" in own.summary()


def test_a_users_criterion_that_tells_factors_apart_is_not_sorted():
    def near(loadings):
        misses = loadings - CLUSTERS[:, ::-1] * [-1, 1, 1]
        return np.sum(misses**2), 2 * misses

    built_in = FIT.rotate("target", target=CLUSTERS[:, ::-1] * [-1, 1, 1])
    np.testing.assert_allclose(FIT.rotate(near).loadings, built_in.loadings, atol=1e-9)


@pytest.mark.parametrize(
    ("criterion", "words"),
    [
        (lambda b: (np.sum(b**4), b**3), "differs from the derivative.*check_gradient"),
        (lambda b: np.sum(b**4), r"return \(value, gradient\)"),
        (lambda b: (np.nan, b), "NaN"),
    ],
)
def test_a_faulty_criterion_is_refused(criterion, words):
    with pytest.raises(rw.InputError, match=words):
        FIT.rotate(criterion)


def test_an_exception_in_a_criterion_reaches_the_user_from_inside_the_solver():
    calls = iter(range(70))

    def tiring(loadings):
        if next(calls, None) is None:
            raise ZeroDivisionError("mine")
        return quartic(loadings)

    with pytest.raises(ZeroDivisionError, match="mine"):
        FIT.rotate(tiring, oblique=False)


def test_a_target_sets_the_sign_of_a_single_factor():
    fit = rw.efa(UNEVEN, 1, n_obs=500)
    solution = fit.rotate("target", target=np.full((9, 1), -0.5))
    np.testing.assert_allclose(solution.loadings, -fit.rotate("none").loadings)
    np.testing.assert_allclose(solution.se.loadings, fit.rotate("none").se.loadings)
