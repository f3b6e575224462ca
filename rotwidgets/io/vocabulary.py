"""What a text answer means: a point on a common response scale, a number, or a non-response."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from .cells import LIKELY_MISSING, MISSING, number, plain


class Rank(NamedTuple):
    """Where an answer stands on a scale of some `kind`.

    Questionnaires disagree on some orders, such as "occasionally" and "sometimes". Such answers
    have spans that overlap, and are not put in order for the user.
    """

    kind: str
    low: float
    high: float

    def mirrored(self) -> "Rank":
        """The opposite answer on a scale of agreement."""
        return Rank(self.kind, -self.high, -self.low)


AGREEMENT = "agreement"

_STRENGTHS = {
    "slightly|a little|a bit|mildly": (1, 1),
    "somewhat|some what|tend to|partly|partially|rather|more or less": (2, 2),
    "moderately": (2, 4),
    "mostly|mainly|generally": (3, 4),
    "": (4, 4),
    "strongly|strong|a lot|very much|highly": (5, 5),
    "very strongly": (6, 6),
    "completely|totally|fully|entirely|definitely|absolutely": (6, 7),
}
_MIDDLE = re.compile(
    r"neutral|undecided|uncertain|neither"
    r"|(?:neutral\W+)?neither (?:dis)?agree,? n?or (?:dis)?agree(?:\W+neutral\W*)?"
)
_FREQUENCIES = {
    "never|none of the time|at no time|not at all": (0, 0),
    "almost never|hardly ever|very rarely|very seldom|never or almost never": (1, 1),
    "rarely|seldom|a little of the time|not often|not very often|infrequently": (2, 2),
    "once in a while": (3, 3),
    "occasionally": (3, 4),
    "sometimes|some of the time|several days": (4, 4),
    "about half (?:of )?the time|half (?:of )?the time": (5, 5),
    "fairly often|quite often|a good bit of the time|more than half (?:of )?the (?:days|time)": (
        6,
        7,
    ),
    "often|frequently": (7, 7),
    "usually": (7, 8),
    "most of the time|very often|very frequently": (8, 8),
    "almost always|nearly always|nearly every day": (9, 9),
    "always|all (?:of )?the time": (10, 10),
}
_PER_YEAR = {"day": 365, "week": 52, "month": 12, "year": 1}
_ADVERBS = {"daily": "day", "weekly": "week", "monthly": "month", "yearly": "year"}
_TIMES = {"once": 1, "once or twice": 1.5, "twice": 2, "a few times": 3, "several times": 3.5}
_CALENDAR = re.compile(
    r"(?P<bound>less than |more than |almost |at least |about )?"
    r"(?:(?P<times>once or twice|once|twice|a few times|several times"
    r"|(?P<count>\d)(?: ?(?:-|to|or) ?\d| or more)? times) (?:a|per|each|every) |every ?)"
    r"(?P<unit>day|week|month|year)(?: or (?:less|more)(?: often)?)?"
)
_NO_ANSWER = re.compile(
    r"(?:i |i'd |i would )?(?:do(?:n'?t| not) know|do(?:n'?t| not) (?:remember|recall)$"
    r"|(?:can(?:'?t| ?not)|(?:am )?(?:unable|not able) to) "
    r"(?:say|choose|judge|tell|rate|answer|assess|evaluate|comment)|no basis"
    r"|(?:prefer|rather) not\b|decline|refus|no (?:answer|response|opinion|information)"
    r"|not (?:applicable|asked|answered)|does(?:n'?t| not) apply$).*"
    r"|(?:system |user )?missing\b.*|skipped|inap\w*\b.*"
    r"|(?:i(?: a|')m )?(?:not |un)sure\W*|n/a|na|dk|dk/na"
    r"|.*\(n/a\)|keine angabe|(?:ich )?weiss (?:es )?nicht|ns/nc"
    r"|n[oã]o? (?:sabe|contesta|respondeu?)\b.*"
    r"|(?:je )?ne sais pas|não sei|non so|weet (?:ik )?niet"
)
#: Dashes, a spreadsheet's errors, and REDCap's codes for missing data.
_SIGNS = (LIKELY_MISSING - {"None"}) | {"NI", "NASK", "UNK", "ASKU", "NAVU", "MSK"}
_WHOLE = r"([+-]?\d{1,3})"
_WORDS = r"([^\W\d_].*?)"
#: "4 - Agree", "(4) Agree" and "4)"; "Agree (4)" and "Agree - 4"; and LimeSurvey's codes.
_NUMBER_FIRST = re.compile(rf"[(\[]?{_WHOLE} ?[-=:.)\]]+ ?{_WORDS}?\)?|{_WHOLE} \({_WORDS}\)")
_NUMBER_LAST = re.compile(rf"{_WORDS} ?(?:[(\[]{_WHOLE}[)\]]|(?: -|[=:]) {_WHOLE})")
_CODE = re.compile(r"ao?(\d{1,2})")
#: Without punctuation, a number may count something ("2 years") rather than name a point.
_UNMARKED = re.compile(rf"{_WHOLE} {_WORDS}|{_WORDS} {_WHOLE}")
_SPELLINGS = str.maketrans("’‘`´‐‑‒–—−ı", "''''------i", "\u0307")


@lru_cache(maxsize=2**12)
def key(answer: str) -> str:
    """An answer without what does not matter: letter case, stray spaces, and kinds of dash."""
    text = unicodedata.normalize("NFKC", plain(answer)).casefold().translate(_SPELLINGS)
    found = number(text)
    return text if found is None else f"{found.value(None):.15g}"


def is_blank(answer: str) -> bool:
    """Whether a cell is one that programs write for a missing value."""
    return answer.strip() in MISSING


@lru_cache(maxsize=2**12)
def is_no_answer(answer: str) -> bool:
    """True for "Don't know", "9 - Refused", "?" and their like."""
    text = key(answer)
    found = _split(text) or _split_unmarked(text)
    words = found[1] if found and found[1] else text
    return answer.strip() in _SIGNS or _NO_ANSWER.fullmatch(words) is not None


@lru_cache(maxsize=2**12)
def rank(text: str) -> Rank | None:
    """The place of a `key` on a usual English scale of agreement or frequency."""
    text = text.rstrip(".!")
    if _MIDDLE.fullmatch(text):
        return Rank(AGREEMENT, 0, 0)
    if found := re.fullmatch(r"(?:i )?(.*?)\b(dis)?agree\b(.*)", text):
        strength = (found[1] + found[3]).strip(" ,")
        for pattern, span in _STRENGTHS.items():
            if re.fullmatch(pattern, strength):
                agreeing = Rank(AGREEMENT, *span)
                return agreeing.mirrored() if found[2] else agreeing
    for pattern, span in _FREQUENCIES.items():
        if re.fullmatch(pattern, text):
            return Rank("frequency", *span)
    return _by_calendar(text)


def _by_calendar(text: str) -> Rank | None:
    """The rank of "twice a week" and the like is the number of times in a year."""
    for adverb, unit in _ADVERBS.items():
        text = text.replace(adverb, f"once a {unit}")
    found = _CALENDAR.fullmatch(text)
    if found is None:
        return None
    times = float(found["count"]) + 0.25 if found["count"] else _TIMES[found["times"] or "once"]
    shift = {"less than ": 0.9, "almost ": 0.9, "more than ": 1.1}.get(found["bound"], 1)
    rate = times * _PER_YEAR[found["unit"]] * shift
    return Rank("calendar", rate, rate)


def _split(text: str) -> tuple[int, str] | None:
    if found := _NUMBER_FIRST.fullmatch(text):
        return int(found[1] or found[3]), found[2] or found[4] or ""
    if found := _NUMBER_LAST.fullmatch(text):
        return int(found[2] or found[3]), found[1]
    return None


def _split_unmarked(text: str) -> tuple[int, str] | None:
    found = _UNMARKED.fullmatch(text)
    return (int(found[1] or found[4]), found[2] or found[3]) if found else None


@lru_cache(maxsize=2**12)
def numbered(text: str, is_end: bool = False) -> tuple[int, str] | None:
    """The whole number that a `key` carries, and its words, which may be "".

    "1 Not at all" has no mark after its number. It is read so only if the words are those of a
    usual scale, or if `is_end` says that the answer stands beside bare numbers.
    """
    if re.fullmatch(_WHOLE, text):
        return int(text), ""
    if found := _CODE.fullmatch(text):
        return int(found[1]), text
    if marked := _split(text):
        return marked
    unmarked = _split_unmarked(text)
    return unmarked if unmarked and (is_end or rank(unmarked[1])) else None


def is_answer(cell: str) -> bool:
    """Whether a cell is recognizable as an answer without knowing its column."""
    if len(cell) > 60:
        return False
    found = numbered(key(cell))
    return rank(found[1] if found else key(cell)) is not None or is_no_answer(cell)
