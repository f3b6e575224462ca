"""The sets of columns that share their text answers, so that a user can order those."""

from collections import Counter
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...io.vocabulary import is_blank, is_no_answer, key
from .answers import Scale, tally
from .numbers import scored

_MOST_ANSWERS = 20


class Answer(NamedTuple):
    """An answer in its first spelling, how often it was given, and whether it counts as missing."""

    text: str
    n_given: int
    is_missing: bool


class WordedSet(NamedTuple):
    """Columns and their answers, which are in the order of their codes if that `is_known`."""

    columns: list[Hashable]
    answers: list[Answer]
    is_known: bool


def worded_sets(frame: pd.DataFrame) -> list[WordedSet]:
    """The largest set first. A column joins the first set with which it shares most answers."""
    tallies: dict[int, Counter[str]] = {}
    for j, is_repeated in enumerate(frame.columns.duplicated(keep=False)):
        if frame.dtypes.iloc[j].kind in "OU" and not is_repeated:
            counts = tally(frame.iloc[:, j], _MOST_ANSWERS) or Counter[str]()
            counts = Counter({text: n for text, n in counts.items() if not is_blank(text)})
            has_words = any(letter.isalpha() for text in counts for letter in text)
            if has_words and len(counts) > 1 and counts.total() > 2 * len(counts):
                tallies[j] = counts
    groups: list[tuple[set[str], list[int]]] = []
    for j in sorted(tallies, key=lambda j: -len(tallies[j])):
        own = {key(text) for text in tallies[j] if not is_no_answer(text)}
        for words, places in groups:
            if own <= words or 2 * len(own & words) > len(own | words):
                words |= own
                places.append(j)
                break
        else:
            groups.append((own, [j]))
    scales = scored(frame.iloc[:, sorted(tallies)]).scales
    sets = []
    for _, places in sorted(groups, key=lambda group: -len(group[1])):
        names = [frame.columns[j] for j in sorted(places)]
        counts = sum((tallies[j] for j in sorted(places)), Counter[str]())
        sets.append(_in_order(names, counts, [scales.get(name) for name in names]))
    return sets


def _in_order(names: list[Hashable], counts: Counter[str], scales: list[Scale | None]) -> WordedSet:
    codes = {key(text): code for one in scales if one for text, code in one.points}
    spellings: dict[str, list[str]] = {}
    for text in counts:
        spellings.setdefault(key(text), []).append(text)
    answers = []
    for own in sorted(
        spellings, key=lambda own: (np.nan_to_num(codes.get(own, np.inf), nan=np.inf), own)
    ):
        texts = spellings[own]
        is_missing = np.isnan(codes[own]) if own in codes else is_no_answer(texts[0])
        answers.append(Answer(texts[0], sum(counts[text] for text in texts), bool(is_missing)))
    answers.sort(key=lambda answer: answer.is_missing)
    return WordedSet(names, answers, all(scales))
