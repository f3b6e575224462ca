"""Which columns make a battery: names suggest, and values decide."""

import numpy as np
import pandas as pd
import pytest

import rotwidgets as rw
from rotwidgets.data import battery_of

#: Names of items and tests, most of which metadata, demographics, weights or totals have too.
NAMES = [
    *("Location", "Waiting time", "Response time", "Staff", "Price", "Condition", "Progress"),
    *("religion", "education", "income", "school", "children", "country", "Status", "work"),
    *("reading score", "math score", "Weight", "attention", "mean", "duration", "memory", "W"),
]
STEMS = ["SC", "SE", "SES", "EDU", "LEV", "WT", "religion_", "sex_", "time", "score", "q", "age"]
#: The mean, the standard deviation and the ends of whole-numbered scales.
SCALES = {
    "1 to 4": (2.5, 1, 1, 4),
    "1 to 5": (3.3, 1.1, 1, 5),
    "1 to 7": (4.5, 1.5, 1, 7),
    "0 to 10": (6, 2.2, 0, 10),
    "marks": (7, 1.5, 1, 10),
    "scaled scores": (10, 2.5, 1, 19),
    "T scores": (50, 10, 0, 100),
}


def drawn(names, n_obs=300, n_factors=1, seed=0):
    """Standard normal variables, in one block for each of several correlated factors."""
    rng, n_items = np.random.default_rng(seed), len(names)
    factors = 0.6 * rng.normal(size=(n_obs, 1)) + 0.8 * rng.normal(size=(n_obs, n_factors))
    loadings = rng.uniform(0.65, 0.85, n_items)
    common = factors[:, np.arange(n_items) * n_factors // n_items] * loadings
    unique = rng.normal(size=(n_obs, n_items)) * np.sqrt(1 - loadings**2)
    return pd.DataFrame(common + unique, columns=names)


def rated(scores, scale="1 to 5"):
    mean, spread, low, high = SCALES[scale]
    return (mean + spread * scores).round().clip(low, high)


def numbered(stems, n_each):
    return [f"{stem}{k + 1}" for stem in stems for k in range(n_each)]


def left_out(frame):
    found = battery_of(rw.Sample(frame)).left_out
    return {reason: list(frame.columns[places]) for reason, places in found.items()}


def chosen(frame):
    return list(frame.columns[battery_of(rw.Sample(frame)).items])


def random_battery(scale, seed):
    rng = np.random.default_rng(seed)
    n_factors, n_each = rng.integers(1, 4), rng.integers(4, 7)
    if seed % 2:
        names = numbered(rng.choice(STEMS, n_factors, replace=False), n_each)
    else:
        names = rng.choice(NAMES, n_factors * n_each, replace=False).tolist()
    scores = drawn(names, rng.choice([60, 150, 500]), n_factors, seed)
    return rated(scores * rng.choice([-1, 1], len(names)), scale) if scale else scores


@pytest.mark.sweep
@pytest.mark.parametrize("scale", [*SCALES, None])
def test_a_battery_on_one_scale_is_kept_whole_whatever_its_names(scale):
    for seed in range(20):
        assert left_out(random_battery(scale, seed)) == {}, seed


@pytest.mark.parametrize(
    "names",
    [
        ["math score", "reading score", "writing score", "science score", "hours", "gpa", "days"],
        ["stroop time", "flanker time", "trail a time", "trail b time", "nback", "span", "fluency"],
        ["wt", "stature", "waist", "income", "hip", "chest", "birth weight"],
    ],
)
def test_measures_in_any_units_stay_though_named_like_totals_timings_or_weights(names):
    measures = (drawn(names) + 5) * 3.0 ** np.arange(7)
    others = {"age": np.arange(300) % 50 + 18, "Duration (in seconds)": np.arange(300) % 97}
    assert chosen(measures.assign(**others)) == names


def test_case_weights_among_measures_are_known_by_their_mean():
    weights = np.random.default_rng(1).lognormal(0, 0.3, 300)
    assert left_out(drawn(list("abcd")).assign(wt=weights)) == {"weights and filters": ["wt"]}


@pytest.mark.parametrize("place", [0, 4])
def test_a_total_of_scores_goes_and_its_parts_stay(place):
    frame = rated(drawn([f"{test} score" for test in "abcd"]), "T scores")
    frame.insert(place, "mean score", frame.mean(axis=1).round())
    assert left_out(frame) == {"totals and scores": ["mean score"]}


def test_a_score_is_not_taken_for_a_total_because_its_total_is_there():
    frame = drawn([f"{test} score" for test in "abcd"])
    assert chosen(frame.assign(composite=frame.sum(axis=1))) == list(frame)


def test_demographics_that_correlate_and_share_their_codes_are_no_battery():
    items = rated(drawn(["calm", "tense", "sad", "glad"]))
    background = rated(drawn(["education", "income", "class"], seed=1))
    frame = pd.concat([items, pd.Series("x", items.index, name="note"), background], axis=1)
    assert left_out(frame)["demographics"] == list(background)


def test_counts_and_indicators_among_measures_stay_but_a_grouping_does_not():
    frame = drawn(["arm", "speed", "falls", "grip", "reach", "aided", "steps", "errors"])
    frame[["falls", "errors"]] = rated(frame[["falls", "errors"]], "1 to 4")
    frame[["arm", "aided"]] = (frame[["arm", "aided"]] > 0).astype(int)
    assert chosen(frame) == list(frame)[1:]


def test_a_follow_up_question_does_not_cost_those_who_were_not_asked():
    frame = rated(drawn(numbered(["phq"], 10)), "1 to 4")
    total = frame.iloc[:, :9].sum(axis=1)
    frame["phq10"] = frame["phq10"].where(total > total.quantile(0.33))
    assert left_out(frame) == {"many missing values": ["phq10"]}


@pytest.mark.parametrize("is_shuffled", [False, True])
def test_subscales_that_mix_answer_formats_are_one_questionnaire(is_shuffled):
    scores = drawn(numbered(["JS", "OC", "AC"], 4), n_factors=3)
    scales = ["1 to 7", "1 to 5", "0 to 10", "1 to 7"] * 3
    frame = pd.concat(map(rated, (scores[name] for name in scores), scales), axis=1)
    frame = frame.sample(frac=1, axis=1, random_state=0) if is_shuffled else frame
    assert chosen(frame.assign(shift=np.arange(300) % 2)) == list(frame)


def test_numbered_items_take_a_related_neighbour_but_no_other_block_on_their_scale():
    frame = rated(drawn([*numbered(["motive"], 8), "overall", "a", "b", "web", "app", "shop"]))
    frame[["a", "b"]] = (frame[["a", "b"]] > 3).astype(int)
    assert chosen(frame) == list(frame)[:9]


def test_questions_that_only_some_were_asked_do_not_outweigh_a_battery():
    asked = rated(drawn(numbered(["vote"], 12), seed=1), "1 to 4")
    asked.iloc[:140, 4:] = np.nan
    block = rated(drawn(numbered(["trust"], 7)), "1 to 7")
    assert chosen(pd.concat([asked, block], axis=1)) == list(block)


@pytest.mark.parametrize("n_obs", [40, 400])
def test_a_block_whose_top_answer_is_rare_does_not_join_the_longer_scale_beside_it(n_obs):
    scores = drawn(numbered(["mood"], 10) + numbered(["life"], 5), n_obs)
    mood, life = rated(scores.iloc[:, :10] - 0.3), rated(scores.iloc[:, 10:] - 0.6, "1 to 7")
    assert chosen(pd.concat([mood, life], axis=1)) == list(mood)


def test_an_item_named_like_a_demographic_is_kept_if_it_stands_and_goes_with_the_others():
    items = rw.datasets.bfi().iloc[:300, :10].dropna()
    data = items.rename(columns={"A1": "mood", "A2": "Age?", "A3": "calm"})
    assert battery_of(rw.Sample(data)).items == list(range(10))
    bands = np.random.default_rng(0).integers(1, 7, len(data))
    assert 1 not in battery_of(rw.Sample(data.assign(**{"Age?": bands}))).items
