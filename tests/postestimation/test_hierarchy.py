"""Schmid-Leiman solutions and bifactor indices, on populations whose values are known."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rotwidgets as rw
from tests.support.examples import implied

SIZES = np.array([0.8, 0.7, -0.6, 0.5] * 3)
PATTERN = np.kron(np.eye(3), np.ones((4, 1))) * SIZES[:, None]


def solved(loadings, phi, rotation="quartimin", **options):
    fit = rw.efa(pd.DataFrame(implied(loadings, phi)), loadings.shape[1], n_obs=2000)
    return fit.rotate(rotation, **options)


def of_second_order(gamma):
    return np.outer(gamma, gamma) + np.diag(1 - np.square(gamma))


@settings(max_examples=15)
@given(
    st.lists(st.floats(0.4, 0.85), min_size=3, max_size=3),
    st.lists(st.sampled_from([1, -1]), min_size=3, max_size=3),
    st.permutations(range(3)),
)
def test_a_second_order_population_is_recovered_however_its_factors_are_arranged(
    gamma, signs, order
):
    solution = solved(PATTERN, of_second_order(gamma)).align(PATTERN)
    found = solution.arrange(list(order), signs).schmid_leiman()
    gamma, general = np.array(gamma), PATTERN @ gamma
    keys = np.sign(SIZES)
    variance, each = (
        keys @ implied(PATTERN, of_second_order(gamma)) @ keys,
        2.6**2 / (2.6**2 + 2.26),
    )
    np.testing.assert_allclose(found.loadings["general"], general, atol=1e-6)
    np.testing.assert_allclose(found.second_order, gamma[list(order)] * signs, atol=1e-6)
    assert found.reversed == [2, 6, 10]
    assert found.omega_hierarchical == pytest.approx((keys @ general) ** 2 / variance)
    assert found.omega_total == pytest.approx(1 - np.sum(1 - SIZES**2) / variance)
    assert found.ecv == pytest.approx(np.mean(gamma**2))
    np.testing.assert_allclose(found.omega, each, atol=1e-6)
    np.testing.assert_allclose(found.omega_general, each * gamma[list(order)] ** 2, atol=1e-6)
    np.testing.assert_allclose(found.omega_general + found.omega_subscale, each, atol=1e-6)
    np.testing.assert_allclose(found.item_ecv, np.repeat(gamma**2, 4), atol=1e-6)


GENERAL = np.array([0.7, 0.4, 0.6, -0.5, 0.3, 0.6, 0.7, 0.5, 0.6, 0.35, 0.5, 0.7])
BIFACTOR = np.column_stack([GENERAL, np.abs(PATTERN) * 0.7 * np.sign(GENERAL)[:, None]])


@pytest.mark.parametrize(
    ("rotation", "options"),
    [
        ("bifactor", {"oblique": False}),
        ("bifactor", {"oblique": False, "normalize": "kaiser"}),
        ("target", {"oblique": False, "target": np.where(BIFACTOR == 0, 0, np.nan)}),
    ],
)
def test_a_bifactor_population_is_recovered_wherever_its_general_factor_stands(rotation, options):
    solution = solved(BIFACTOR, None, rotation, **options).align(BIFACTOR)
    solution = solution.arrange([1, 0, 2, 3], names=["a", "g", "b", "c"])
    found = solution.bifactor_indices(general="g" if rotation == "target" else None)
    keys, sigma = np.sign(GENERAL), implied(BIFACTOR)
    assert list(found.loadings) == ["g", "a", "b", "c"]
    assert found.scales["a"] == {0: 1, 1: 1, 2: 1, 3: -1}
    assert found.omega_hierarchical == pytest.approx((keys @ GENERAL) ** 2 / (keys @ sigma @ keys))
    assert found.ecv == pytest.approx(GENERAL @ GENERAL / np.sum(BIFACTOR**2))
    own = keys[:4] @ sigma[:4, :4] @ keys[:4]
    assert found.omega_subscale["a"] == pytest.approx((keys @ BIFACTOR[:, 1]) ** 2 / own)
    assert isinstance(found.se.omega_hierarchical, float)
    if rotation != "target":
        assert solution.reliability().omega["g"] == pytest.approx(found.omega_total)


def test_two_factors_get_equal_loadings_and_a_warning():
    with pytest.warns(rw.InferenceWarning, match="Two factors do not determine"):
        found = solved(PATTERN[:8, :2], [[1, 0.49], [0.49, 1]]).schmid_leiman()
    np.testing.assert_allclose(found.second_order, 0.7, atol=1e-6)
    assert "equal in size" in found.table().to_html()


def test_a_second_order_heywood_case_is_named_and_keeps_its_subscale():
    solution = solved(PATTERN, [[1, 0.6, 0.6], [0.6, 1, 0.2], [0.6, 0.2, 1]]).align(PATTERN)
    with pytest.warns(rw.HeywoodWarning, match="second-order loading of 'F1' reached 1"):
        found = solution.schmid_leiman({"mine": [0, 1, 2, 3]})
    assert found.omega_subscale["mine"] < 1e-4
    assert np.isfinite(found.tidy()[["estimate", "se", "lower", "upper"]]).all(axis=None)


def test_a_users_scales_enter_the_total_with_their_keys_and_the_table_under_their_names():
    solution = solved(PATTERN, of_second_order([0.7, 0.6, 0.5])).align(PATTERN)
    found = solution.schmid_leiman({"p": {0: -1, 1: -1, 2: -1}, "q": [1, 3]})
    assert found.reversed == [6, 10]
    frame = found.table(se=False).to_frame()
    assert float(frame.loc["Omega of q", "F1"]) == round(found.omega["q"], 2)
    assert "q has 1 and 3." in solution.methods(found)
    keys = dict.fromkeys(range(12), 1)
    whole = solution.schmid_leiman({"all": keys, "part": [1, 2]})
    assert whole.omega_hierarchical == pytest.approx(whole.omega_general["all"])


def test_a_general_factor_behind_weak_correlations_is_warned_of():
    with pytest.warns(rw.InferenceWarning, match="general factor is barely determined"):
        solved(PATTERN, of_second_order([0.5, 0.2, 0.15])).schmid_leiman()


def test_a_factor_may_be_called_general():
    solution = solved(PATTERN, of_second_order([0.7, 0.6, 0.5])).arrange(names=["general", 1, 2])
    assert list(solution.schmid_leiman().loadings) == ["general_", "general", 1, 2]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda fit: fit.rotate("varimax").schmid_leiman(), "uncorrelated"),
        (lambda fit: fit.rotate("bifactor").schmid_leiman(), "bifactor_indices"),
        (lambda fit: fit.rotate("geomin").schmid_leiman(method="dwls"), "Unknown method"),
        (lambda fit: fit.rotate("geomin").bifactor_indices(), "does not seek"),
        (lambda fit: fit.rotate("geomin").bifactor_indices(general="F9"), "no factor"),
        (lambda fit: fit.rotate("geomin").bifactor_indices(general="F1"), "oblique=False"),
        (
            lambda fit: rw.efa(fit.sample, 1, se="none").rotate("geomin").schmid_leiman(),
            "one factor",
        ),
        (lambda fit: rw.pca(fit.sample, 3).rotate("geomin").schmid_leiman(), "common factors"),
    ],
)
def test_what_has_no_hierarchy_is_refused(make, words):
    with pytest.raises(rw.InputError, match=words):
        make(rw.efa(rw.datasets.tests24(), 4, se="none"))
