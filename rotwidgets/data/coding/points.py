"""Which of some answers in a known order are not points of their scale.

The words alone do not always tell: "Not sure" is a point between two others, and so is "Does not
apply" opposite "Fully applies".
"""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._typing import Array
from ...io.vocabulary import AGREEMENT, is_no_answer, key, numbered, rank

#: The topics of scales that have an end point which reads like a non-response.
_TOPICS = (r"\bappl(?:y|ies|icable)\b", r"sure\b", r"\bknown?\b", r"relevant\b")
_NEGATED = re.compile(r"\b(?:not|never)\b|n't|\b(?:un|ir)")
_UTMOST = re.compile(
    r"\b(?:very|fully|completely|totally|extremely|entirely|highly|absolutely|definitely|exactly"
    r"|perfectly|strongly|always)\b"
)
#: Answers that are an end point on some scales, and a non-response on others.
_UNCLEAR = re.compile(r"(?:does|did)(?:n'?t| not) apply\b.*|not relevant\b.*|unknown|other")


def labelled_codes(column: Array, labels: Mapping[Any, object]) -> list[float]:
    """The values whose `labels` mark them as non-responses."""
    words = {}
    for value, label in labels.items():
        if isinstance(value, int | float) and float(value).is_integer():
            words[int(value)] = (numbered(key(str(label))) or (0, key(str(label))))[1]
    if not any(map(is_no_answer, words.values())):
        return []
    present = dict.fromkeys(map(int, np.unique(column[column % 1 == 0])), "")
    return [float(code) for code in not_points(present | words)]


def not_points(words: Mapping[int, str]) -> set[int]:
    """The numbers of the answers that count as missing. `words` has each one's `key`, or ""."""
    doubted = {k for k, text in words.items() if is_no_answer(text)}
    real = {k: words[k] for k in sorted(words) if k not in doubted}
    if not real:
        return doubted
    between = {k for k in doubted if k - 1 in real and k + 1 in real}
    ends = {k for k in doubted if _is_end(k, words[k], real)}
    extra = {k for k in (min(real), max(real)) if _is_extra(k, real)}
    return (doubted - between - ends) | extra


def _is_end(at: int, text: str, real: Mapping[int, str]) -> bool:
    """Whether an answer next to the `real` ones is the opposite of that at their other end."""
    low, high = min(real), max(real)
    if at not in (low - 1, high + 1):
        return False
    near, far = (real[low], real[high]) if at < low else (real[high], real[low])
    topics = [topic for topic in _TOPICS if re.search(topic, text)]
    if not topics or _NEGATED.search(near) or _NEGATED.search(far):
        return False
    if at == 1 and far and not near:
        return True  # Only the ends have words.
    is_opposite = any(re.search(topic, far) for topic in topics)
    is_utmost = bool(_UTMOST.search(far)) or " " not in far.removesuffix(" to me")
    return is_opposite and (at < low or (is_utmost and not _UTMOST.search(near)))


def _is_extra(at: int, real: Mapping[int, str]) -> bool:
    """Whether the first or the last answer lies outside a scale that is complete without it."""
    text, others = real[at], {k: words for k, words in real.items() if k != at}
    if not text or rank(text) or len(others) < 3:
        return False
    ranks = [place for words in others.values() if (place := rank(words))]
    is_usual = len(ranks) == len(others)
    if _UNCLEAR.fullmatch(text):
        is_last = at > max(others) and bool(others[max(others)])
        return (is_usual or is_last) and not _is_end(at, text, others)
    is_balanced = is_usual and ranks[0].kind == AGREEMENT and ranks[0].mirrored() == ranks[-1]
    return is_balanced and len(others) > 3 and not re.search("agr|neutral", text)
