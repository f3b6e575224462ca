"""Answers in words get the right codes, or are named."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rotwidgets as rw
from rotwidgets._errors import quiet
from rotwidgets.data import numeric, read_bytes
from tests.support.surveys import AGREE, GERMAN, as_csv, likert, loadings, worded

RATINGS = likert(80)
USUAL = [
    AGREE,
    ["Strongly disagree", "Disagree", "Agree", "Strongly agree"],
    "Strongly disagree|Somewhat disagree|Neither agree nor disagree|Somewhat agree|Strongly agree",
    "Strongly disagree|Disagree|Somewhat disagree|Undecided|Somewhat agree|Agree|Strongly agree",
    "Disagree strongly|Disagree moderately|Disagree a little|Agree a little|Agree moderately"
    "|Agree strongly",
    "Disagree strongly|Disagree a little|Neither agree nor disagree|Agree a little|Agree strongly",
    "Totally disagree|Disagree a little|Somewhat agree|Totally agree",
    "I strongly disagree.|I disagree.|I agree.|I strongly agree.",
    "Never|Rarely|Sometimes|Often|Always",
    "Never|Almost never|Sometimes|Fairly often|Very often",
    "Never|Sometimes|About half the time|Most of the time|Always",
    "None of the time|A little of the time|Some of the time|Most of the time|All of the time",
    "Not at all|Several days|More than half the days|Nearly every day",
    "Never|Less than monthly|Monthly|Weekly|2-3 times a week|Almost daily|Every day",
    "Never|Once a year or less|Once a month or less|A few times per month|A few times per week",
]
USUAL = [scale.split("|") if isinstance(scale, str) else scale for scale in USUAL]


def codes(columns, **options):
    return numeric(rw.Sample(pd.DataFrame(columns), **options)).values.T


def said(data, **options):
    found = numeric(rw.Sample(data, **options))
    return " ".join(map(str, found.notes + found.decisions))


def respelled(word, way):
    return [word, word.upper(), f"  {word.lower()} ", word.replace(" ", "\xa0 ")][way % 4]


@given(st.sampled_from(USUAL), st.randoms(use_true_random=False))
def test_a_usual_scale_is_coded_in_its_order_however_it_is_spelled(scale, random):
    places = random.sample(list(range(len(scale))) * 3, 3 * len(scale))
    column = [respelled(scale[k], random.randrange(4)) for k in places]
    np.testing.assert_array_equal(codes({"q": column})[0], np.array(places) + 1)


@pytest.mark.parametrize(
    "spell",
    [
        "{k} - {word}",
        "{k}. {word}",
        "({k}) {word}",
        "{k}={word}",
        "{k} – {word}",
        "{word} ({k})",
        "{word} - {k}",
        "{k} ({word})",
    ],
)
@pytest.mark.parametrize("words", [AGREE, AGREE[::-1], GERMAN])
@pytest.mark.parametrize("first", [-2, 0, 1])
def test_a_numbered_answer_is_its_number(spell, words, first):
    column = [spell.format(k=first + k, word=word) for k, word in enumerate(words)]
    assert codes({"q": column})[0].tolist() == list(range(first, first + 5))


@pytest.mark.parametrize(
    "column",
    [
        ["1 - Never", "2", "3", "4", "5 - Always"],
        ["1 gar nicht", 2, 3, 4, "5 sehr"],
        ["(1) No goals", "(2)", "3)", "(4)", "(5) Clear goals"],
        ["1 Never", "2 Rarely", "3 Sometimes", "4 Often", "5 Always"],
        ["A1", "A2", "A3", "A4", "A5"],
    ],
)
def test_a_scale_with_only_some_words_keeps_its_ends(column):
    assert codes({"q": column})[0].tolist() == [1, 2, 3, 4, 5]


@pytest.mark.parametrize(
    ("column", "words"),
    [
        (["Poor", "Fair", "Good"], "'Fair', 'Good', 'Poor'"),
        (["Never", "Occasionally", "Sometimes", "Always"], "order differs"),
        (["Disagree", "Mostly disagree", "Mostly agree", "Agree"], "order differs"),
        (["Rarely", "Seldom", "Often"], "order differs"),
        (["Disagree", "Agree", "Often"], "order differs"),
        (["Disagree (2)", "Neutral (4)", "Somewhat agree (8)", "Agree (5)"], "contradict"),
        (["1 - low", "1 - high", "2 - middle"], "contradict"),
        (["Strongly disagree", "2", "3", "4", "Strongly agree"], "'Strongly agree'"),
        (["Agree", "Agre", "Disagree"], "'Agre'"),
        (["2 years", "3 months", "5 years"], "'3 months'"),
        (["18-24", "25-34", "35-44"], "'18-24'"),
        (["None", "Mild", "Severe"], "'None'"),
    ],
)
def test_an_order_that_is_in_doubt_is_never_guessed_and_no_cure_deletes_a_word(column, words):
    with pytest.raises(rw.InputError, match=r"answers=\[\.\.\.\]") as caught:
        codes({"q": column * 3})
    assert words in str(caught.value)
    assert "na_values=[" not in str(caught.value)


def test_the_order_is_shown_and_the_frame_keeps_its_words():
    sample = rw.Sample(worded(RATINGS))
    fit = rw.pca(sample, 2)
    summary, methods = (
        " ".join(one.split()) for one in (fit.summary(), fit.rotate("varimax").methods())
    )
    assert "1 = 'Strongly disagree', 2 = 'Disagree', 3 = 'Neu" in summary
    assert "1 = “Strongly disagree”, 2 = “Disagree”, 3 = “Neu" in methods
    pd.testing.assert_frame_equal(fit.matrix, RATINGS.corr())
    pd.testing.assert_frame_equal(sample.to_frame(), worded(RATINGS))


@pytest.mark.parametrize("word", ["Not sure", "unsure", "I'm not sure"])
def test_not_sure_is_the_midpoint_only_where_agreement_has_no_other(word):
    scale = [*AGREE[:2], word, *AGREE[3:]]
    np.testing.assert_array_equal(codes(worded(RATINGS, scale)).T, RATINGS)
    assert np.isnan(codes({"q": [*AGREE, word]})[0, -1])
    assert np.isnan(codes({"q": ["Never", "Rarely", "Often", "Always", word]})[0, -1])
    assert np.isnan(codes({"q": [*AGREE[:2], *AGREE[3:], "Don't know"]})[0, -1])


def test_an_item_keeps_the_place_of_an_answer_that_nobody_chose():
    ratings = RATINGS.replace({"q1": {3: 4}, "q2": {1: 2, 5: 4}, "q3": {1: 3, 2: 3}})
    np.testing.assert_array_equal(codes(worded(ratings)).T, ratings)
    np.testing.assert_array_equal(codes(worded(ratings, USUAL[8])).T, ratings)
    assert codes({"q": ["Disagree", "Neutral", "Agree", "Strongly agree"]}).tolist() == [
        [2, 3, 4, 5]
    ]


def test_two_batteries_that_share_words_keep_their_own_scales():
    four, seven = likert(200, n_points=4).add_prefix("a"), likert(200, n_points=7).add_prefix("b")
    five = likert(200)
    frame = pd.concat([worded(four, USUAL[1]), worded(five), worded(seven, USUAL[3])], axis=1)
    np.testing.assert_array_equal(codes(frame).T, pd.concat([four, five, seven], axis=1))


@pytest.mark.parametrize(
    "word",
    ["Don't know", "I don’t know", "Prefer not to say", "Not applicable", "6 - Refused", "?"],
)
@pytest.mark.parametrize("form", ["usual", "numbered", "categories"])
def test_dont_know_is_never_a_point_of_the_scale(word, form):
    scale = [f"{k + 1}. {one}" for k, one in enumerate(GERMAN)] if form == "numbered" else AGREE
    column = [*scale, word]
    data = {"q": pd.Categorical(column, column, ordered=True) if form == "categories" else column}
    np.testing.assert_array_equal(codes(data)[0], [1, 2, 3, 4, 5, np.nan])
    assert f"count as missing values: {word!r}" in said(data)


@pytest.mark.parametrize("sign", ["NASK", "#DIV/0!"])
def test_a_programs_sign_is_not_a_declared_point(sign):
    column = [*GERMAN, sign]
    data = {"q": pd.Categorical(column, column, ordered=True)}
    np.testing.assert_array_equal(codes(data)[0], [1, 2, 3, 4, 5, np.nan])


def test_a_declared_order_is_kept_but_one_from_the_alphabet_is_doubted():
    data = {"q": pd.Categorical(AGREE, sorted(AGREE), ordered=True)}
    assert codes(data).tolist() == [[5, 2, 3, 1, 4]]
    assert "goes against the meaning" in said(data)
    assert codes(data, answers=AGREE).tolist() == [[1, 2, 3, 4, 5]]


@pytest.mark.parametrize(
    "scale",
    [
        GERMAN,
        AGREE[::-1],
        ["hiç katılmıyorum", "katılmıyorum", "kararsızım", "katılıyorum", "İyi"],
        ["完全不同意", "不同意", "一般", "同意", "完全同意"],
        ["None", "NA", "False", "True", "-"],
        ["not at all", 2, 3, 4, "very much"],
    ],
)
def test_a_given_scale_is_coded_in_any_language_and_letter_case(scale):
    ratings = RATINGS.assign(q2=RATINGS["q2"].clip(3, 4))
    rows = [
        [respelled(str(scale[code - 1]), i) for code in row]
        for i, row in enumerate(ratings.to_numpy())
    ]
    content = as_csv([["age", *ratings], *([30 + i % 5, *row] for i, row in enumerate(rows))])
    sample = read_bytes(content, "a", answers=scale)
    pd.testing.assert_frame_equal(sample.to_frame().iloc[:, 1:], ratings)
    assert sample.to_frame()["age"].min() == 30
    assert not numeric(sample).notes


def test_a_dict_gives_each_column_its_scale_and_a_list_leaves_other_scales_alone():
    frame = pd.DataFrame({"a": GERMAN, "b": USUAL[8], "c": [1, 2, 3, 4, 5]})
    by_column = {"a": GERMAN[::-1], "c": [5, 4, 3, 2, 1]}
    assert codes(frame, answers=by_column).tolist() == [
        [5, 4, 3, 2, 1],
        [1, 2, 3, 4, 5],
        [5, 4, 3, 2, 1],
    ]
    assert codes(frame, answers=GERMAN).tolist() == [[1, 2, 3, 4, 5]] * 3
    assert frame["a"].tolist() == GERMAN


@pytest.mark.parametrize("stray", ["eher shon", "weiß nicht", "Don't know", "99"])
def test_a_word_that_is_not_listed_is_named_and_never_becomes_missing(tmp_path, stray):
    path, frame = tmp_path / "a.csv", worded(RATINGS, GERMAN)
    frame.loc[5, "q2"] = stray
    frame.to_csv(path, index=False)
    named = f"does not list {stray!r}, found in 'q2'"
    with pytest.warns(rw.DataWarning, match=named):
        sample = rw.read(path, answers=GERMAN)
    assert sample.to_frame().loc[5, "q2"] == stray
    assert numeric(sample.select(["q1", "q3"])).notes == ()
    for call in (
        lambda: rw.efa(sample, 2),
        lambda: rw.read(path, answers=GERMAN, columns=["q1", "q2"]),
        lambda: rw.read(path, answers={"q2": GERMAN}),
    ):
        with pytest.raises(rw.InputError, match=named):
            call()
    assert rw.read(path, answers=GERMAN, na_values=[stray]).to_frame().isna().sum().sum() == 1


def test_a_usual_scale_is_not_used_behind_the_back_of_a_given_one():
    with pytest.raises(rw.InputError, match="does not list 'Neutral'"):
        codes(worded(RATINGS), answers=USUAL[1])
    assert "No column holds" in said(RATINGS, answers=GERMAN)


@pytest.mark.parametrize(
    ("answers", "words"),
    [
        ("Agree", "must list a scale"),
        ({"a", "b"}, "must list a scale"),
        ([["a", "b"], ["c"]], "must list a scale"),
        (["Agree", "agree "], "twice"),
        ({"Q1": AGREE}, "Did you mean 'q1'"),
    ],
)
def test_a_faulty_list_is_refused(answers, words):
    with pytest.raises(rw.InputError, match=words):
        rw.Sample(worded(RATINGS), answers=answers)


def test_a_code_for_missing_values_also_stands_for_its_numbered_answer():
    column = ["1 - low", "2 - high", "9 - other", "REFUSED "]
    np.testing.assert_array_equal(
        codes({"q": column}, na_values=[9, "refused"])[0], [1, 2, np.nan, np.nan]
    )


@pytest.mark.parametrize("answers", [None, AGREE[::-1]])
def test_new_rows_are_scored_with_the_codes_of_the_fitted_ones(answers):
    words = worded(RATINGS)
    with quiet():
        solution = rw.efa(rw.Sample(words, answers=answers), 2).rotate("varimax")
    pd.testing.assert_frame_equal(solution.scores(words.iloc[3:5]), solution.scores().iloc[3:5])
    with pytest.raises(rw.InputError, match="did not have: 'Somewhat agree'"):
        solution.scores(words.iloc[:2].assign(q1="Somewhat agree"))
    with pytest.raises(rw.InputError, match=r"rw\.Sample\(data, answers="):
        rw.efa(RATINGS, 2).rotate("varimax").scores(words)


def test_words_serve_as_ordinal_items_too():
    np.testing.assert_array_equal(
        loadings(worded(RATINGS), ordinal=True), loadings(RATINGS, ordinal=True)
    )


@pytest.mark.parametrize("n_items", [1, 2, 6])
@pytest.mark.parametrize(
    ("first", "second"),
    [
        (USUAL[9], USUAL[12]),
        (USUAL[8], USUAL[12]),
        (USUAL[8], ["Never", "Rarely", "Sometimes", "Often", "Very often"]),
        (USUAL[11], ["Never", "Seldom", "Sometimes", "Always"]),
    ],
)
def test_two_questionnaires_are_not_merged_into_a_scale_that_nobody_was_asked(
    first, second, n_items
):
    one = likert(200).iloc[:, :n_items]
    other = likert(200, n_points=len(second), seed=1).iloc[:, :2].add_prefix("b")
    frame = worded(one, first).join(worded(other, second))
    np.testing.assert_array_equal(codes(frame).T, one.join(other))


@pytest.mark.parametrize("is_declared", [False, True])
@pytest.mark.parametrize(
    "scale",
    [
        "1 - Does not apply|2|3|4|5 - Fully applies",
        "1 Does not apply|2|3|4|5 Describes me well",
        "1 - Not applicable at all|2|3|4|5 - Very applicable",
        "1 - Fully applies|2|3|4|5 - Does not apply",
        "1 - Does not apply to me|2 - A little|3 - Somewhat|4 - Much|5 - Very much",
        "1 - Applies fully|2 - Mostly|3 - Partly|4 - Hardly|5 - Does not apply to me",
        "1 - Not sure|2 - A bit sure|3 - Fairly sure|4 - Quite sure|5 - Very sure",
        "1 - Strongly disagree|2 - Disagree|3 - Not sure|4 - Agree|5 - Strongly agree",
        "1 - Extremely disagree|2 - Disagree|3 - Neutral|4 - Agree|5 - Strongly agree",
    ],
)
def test_a_point_that_reads_like_no_answer_is_known_by_its_place(scale, is_declared):
    scale = scale.split("|")
    ratings = RATINGS.assign(q2=RATINGS["q2"].clip(1, 3), q3=RATINGS["q3"].clip(3, 5))
    frame = worded(ratings, scale)
    if is_declared:
        frame = frame.astype(pd.CategoricalDtype(scale, ordered=True))
    np.testing.assert_array_equal(codes(frame).T, ratings)


@pytest.mark.parametrize(
    "scale",
    [
        "1 - Poor|2 - Fair|3 - Good|4 - Excellent|5 - Unable to rate",
        "1 - Poor|2 - Fair|3 - Good|4 - Excellent|5 - Does not apply to me",
        "1 - Never|2 - Rarely|3 - Often|4 - Always|5 - Unknown",
        "1 - Strongly disagree|2 - Disagree|3 - Agree|4 - Strongly agree|5 - Not my field",
        "1 - Applies slightly|2|3|4 - Applies fully|5 - Not applicable",
        "1 - Does not apply|2|3|4 - Fully applies|5 - Not applicable",
    ],
)
def test_a_numbered_answer_beside_a_whole_scale_is_missing(scale):
    ratings = RATINGS.assign(q2=RATINGS["q2"].replace({3: 2, 4: 2}))
    frame = worded(ratings, scale.split("|"))
    np.testing.assert_array_equal(codes(frame).T, ratings.replace(5, np.nan))
    assert "count as missing values: '5 - " in said(frame)
