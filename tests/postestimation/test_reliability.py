"""Which items make a scale, and what its reliability is of."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rotwidgets as rw
from rotwidgets._errors import quiet
from tests.support.examples import DEVIATIONS, UNEVEN, UNEVEN_LOADINGS, draw, implied, personality

ITEMS = personality().iloc[:600, :10]


def solved(data=ITEMS, n_factors=2, rotation="quartimin", **options):
    return rw.efa(data, n_factors, **{"se": "robust"} | options).rotate(rotation, n_starts=3)


def alpha(frame):
    return (1 - frame.var().sum() / frame.sum(axis=1).var()) / (1 - 1 / frame.shape[1])


def test_variables_join_their_main_factor_and_are_reversed_by_their_sign():
    found = solved().arrange(names=["A", "C"]).reliability()
    assert found.scales == {
        "C": {"C1": 1, "C2": 1, "C3": 1, "C4": -1, "C5": -1},
        "A": {"A1": -1, "A2": 1, "A3": 1, "A4": 1, "A5": 1},
    }
    assert "sums of raw items, with A1, C4 and C5 reversed" in " ".join(found.summary().split())
    assert found.tidy()[["block", "row"]].to_numpy().tolist() == [
        [name, scale] for name in ("omega", "alpha") for scale in "AC"
    ]
    again = pickle.loads(pickle.dumps(found))
    pd.testing.assert_frame_equal(again.tidy(), found.tidy())


@pytest.mark.parametrize(
    "options", [{}, {"ordinal": True}, {"method": "uls", "standardize": False}]
)
def test_dropping_an_item_gives_the_scale_without_it(options):
    solution = solved(**options)
    found = solution.reliability(items="raw")
    for scale, keys in found.scales.items():
        rest = {item: {one: keys[one] for one in keys if one != item} for item in keys}
        without = solution.reliability(rest, items="raw")
        for name in ("omega", "alpha"):
            dropped = f"{name}_if_dropped"
            np.testing.assert_allclose(getattr(found, dropped)[scale], getattr(without, name))
            np.testing.assert_allclose(found.se[dropped][scale], without.se[name], rtol=1e-6)
        assert found.alpha[scale] == pytest.approx(alpha(ITEMS[list(keys)] * pd.Series(keys)))


def test_ordinal_omega_is_the_correlation_of_two_forms_of_the_actual_sum():
    rng, n_rows = np.random.default_rng(0), 200_000
    loadings, factors = (
        UNEVEN_LOADINGS[:6, :2] * [[1], [-1], [1], [1], [1], [1]],
        rng.normal(size=(n_rows, 2)),
    )

    def form():
        unique = rng.normal(size=(n_rows, 6)) * np.sqrt(1 - np.sum(loadings**2, axis=1))
        latent = factors @ loadings.T + unique
        answers = np.array([0.0, 1, 4])[np.digitize(latent, [0.2, 1.3])]
        answers[:, 5] = 2 * latent[:, 5]
        return pd.DataFrame(answers, columns=list("abcdef"))

    first, second, keys = form(), form(), pd.Series([1, -1, 1, 1, 1, 1], list("abcdef"))
    solution = solved(first, ordinal=list("abcde"), se="none")
    found = solution.reliability({"all": list(keys.index)})
    assert (found.items, found.scales["all"]) == ("raw", keys.to_dict())
    assert found.omega["all"] == pytest.approx((first @ keys).corr(second @ keys), abs=0.004)
    assert (
        solution.reliability(found.scales, items="latent").omega["all"] > found.omega["all"] + 0.05
    )


@settings(max_examples=12)
@given(
    st.lists(st.sampled_from([1, -1]), min_size=10, max_size=10),
    st.permutations(range(10)),
    st.sampled_from(["varimax", "geomin", "promax", "none"]),
    st.booleans(),
)
def test_neither_coding_nor_order_nor_rotation_changes_a_scales_reliability(
    signs, order, rotation, ordinal
):
    scales = {"A": list(ITEMS)[:5], "C": list(ITEMS)[5:]}
    with quiet():
        expected = solved(ordinal=ordinal).reliability(scales).tidy()
        changed = solved((ITEMS * signs + 9).iloc[:, list(order)], 2, rotation, ordinal=ordinal)
        pd.testing.assert_frame_equal(changed.reliability(scales).tidy(), expected, rtol=1e-5)


def test_a_matrix_published_loadings_and_bare_ones_give_the_models_reliability():
    whole = solved(pd.DataFrame(UNEVEN), 3, n_obs=400, se="information")
    published = rw.from_loadings(whole.loadings, phi=whole.phi, n_obs=400).rotate("quartimin")
    bare = rw.rotate(whole.fit.rotate("none").loadings, "quartimin")
    for other in (published.reliability(), bare.reliability()):
        np.testing.assert_allclose(other.tidy()["estimate"], whole.reliability().tidy()["estimate"])
        assert "that the loadings imply" in " ".join(other.summary().split())
    np.testing.assert_allclose(published.reliability().se.omega, whole.reliability().se.omega, 1e-6)
    with pytest.raises(rw.InputError, match="standard deviations"):
        whole.reliability(items="raw")
    raw = solved(pd.DataFrame(UNEVEN * np.outer(DEVIATIONS, DEVIATIONS)), 3, n_obs=400)
    assert (raw.reliability(items="raw").omega < whole.reliability().omega).all()


def test_components_have_alpha_and_no_omega():
    found = rw.pca(ITEMS, 2, se="robust").rotate("varimax").reliability()
    np.testing.assert_allclose(sorted(found.alpha), sorted(solved().reliability().alpha))
    assert set(found.tidy()["block"]) == {"alpha"}
    with pytest.raises(rw.InputError, match="components would overstate"):
        _ = found.omega


def test_a_factor_without_two_items_is_named_and_left_out():
    loadings = [[0.7, 0], [0.6, 0.1], [0.7, 0.2], [0.1, 0.6]]
    with pytest.warns(rw.InferenceWarning, match="main loading on 'F2'"):
        assert list(rw.rotate(loadings, "varimax").reliability().omega.index) == ["F1"]


def test_two_items_have_no_entries_for_dropping_one():
    found = solved().reliability({"pair": ["A2", "A3"], "trio": ["C1", "C2", "C3"]})
    assert list(found.alpha_if_dropped.index.unique("scale")) == ["trio"]
    assert found.item_rest["pair"].tolist() == pytest.approx([ITEMS["A2"].corr(ITEMS["A3"])] * 2)


def test_wrong_keys_are_warned_of_and_keep_their_interval():
    with pytest.warns(rw.InferenceWarning, match="negatively with the rest.*'C4'"):
        row = solved().reliability({"C": {"C4": 1, "C5": -1}}).tidy().iloc[1]
    assert row["lower"] < row["estimate"] < row["upper"] < -1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"scales": ["A1", "A2"]}, "must be a dict"),
        ({"scales": {}}, "must be a dict"),
        ({"scales": {"A": ["A1", "a2"]}}, "Did you mean 'A2'"),
        ({"scales": {"A": "A1"}}, "has one item"),
        ({"scales": {"A": ["A1", "A2", "A1"]}}, "more than once"),
        ({"scales": {"A": {"A1": 2, "A2": 1}}}, "must each be 1"),
        ({"items": "latent"}, "Only ordinal"),
        ({"items": "rawer"}, "Did you mean 'raw'"),
    ],
)
def test_bad_arguments_are_refused(arguments, words):
    with pytest.raises(rw.InputError, match=words):
        solved(se="none").reliability(**arguments)


def test_a_sum_that_does_not_vary_is_refused():
    shares = ITEMS.sub(ITEMS.mean(axis=1), axis=0)
    with quiet(), pytest.raises(rw.InputError, match="does not vary"):
        rw.pca(shares, 2).rotate("varimax").reliability(
            {"all": dict.fromkeys(ITEMS, 1)}, items="raw"
        )


def test_a_group_has_its_own_reliability_however_it_was_rotated():
    data = draw(implied(UNEVEN_LOADINGS), 1200).assign(by=np.arange(1200) % 2)
    groups = rw.groups(data, 3, by="by")
    joint, alone = (groups.rotate("quartimin", agreement=one).solutions[1] for one in (0.5, 0))
    scales = alone.reliability().scales
    pd.testing.assert_frame_equal(joint.reliability(scales).tidy(), alone.reliability().tidy())
    np.testing.assert_allclose(
        joint.diagnostics().determinacy, alone.diagnostics().determinacy, 0.02
    )
