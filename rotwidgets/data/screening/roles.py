"""What a column's name or wording suggests that it is, if it is not an item."""

import re
import unicodedata
from collections.abc import Hashable
from typing import NamedTuple

METADATA, CHECK, BACKGROUND = "survey metadata", "attention checks", "demographics"
WEIGHT, TOTAL = "weights and filters", "totals and scores"

#: Names that survey software gives, and others that an item or a measure hardly ever has.
#: Each pattern must match all of a name, spelled in lower-case words.
_SURE = {
    METADATA: (
        r"response (?:type|set)|finished|duration in seconds|(?:location )?(?:latitude|longitude)"
        r"|location accuracy|ip ?address|(?:start|end|recorded|submit) ?(?:date|time)|date|zip"
        r"|(?:time|date) ?stamp|last ?page|seed|token|collector id|.*elapse|interview ?time"
        r"|screen ?[wh]|(?:group ?time|question time|gruppenzeit|fragezeit|gesamtzeit).*"
        r"|.* (?:first click|last click|page submit|click count).*|.* do \d+"
        r"|q (?:recaptcha|relevant id|ballot|total duration).*|redcap .*|consent.*|wave|group"
    ),
    CHECK: r"att(?:n|ention)? ?check.*|(?:catch|bogus|imc)(?: \d+)?",
    WEIGHT: (
        r"(?:d|p|f|an|psp|sampl\w*|survey|case|design|final) ?(?:weights?|wght|wgt|wt)"
        r"|ponder\w*|gewichtung|filter(?: \d+)?|psu|strat(?:a|um)|cluster"
    ),
    BACKGROUND: (
        r"(?:\w+ )?(?:age|sex|gender)|age ?(?:yrs?|years|mo|months|gp|grp|group|cat|s)"
        r"|age (?:in|at|of) .*|yob|alter|geschlecht|edad|sexo|genero|idade|sexe|sesso"
        r"|leeftijd|geslacht|年龄|性别|(?:\d+ )?how old are you.*"
        r"|(?:\d+ )?(?:what is|what s|please \w+) your (?:\w+ )?"
        r"(?:age|sex|gender|level of education|education|income|race|ethnicity|year)\b.*"
    ),
    TOTAL: r"fac \d+ \d+|(?:mah|zre|sre) \d|residuals?\b.*",
}
#: Names that an item or a measure may have just as well.
_LIKELY = {
    METADATA: (
        r"status|progress|duration.*|location.*|phone|.* time|.* complete|complete|condition"
    ),
    CHECK: r"attention",
    WEIGHT: r"(?:\w+ )?(?:weights?|wt|wgt|wght)(?: \d+)?|w",
    BACKGROUND: (
        r"(?:\w+ ){0,2}(?:age|sex|gender|education|race|ethnicity|income|marital|religion|country"
        r"|nationality|occupation|birth)(?: \w+){0,2}|age(?:yr|mo|gp|grp|group|cat|s) \d+"
        r"|edu[a-z]*|.* level of education|grade|school|years?|months|class|region|female|male"
        r"|married|child(?:ren)?|ses"
    ),
    TOTAL: (
        r"(?:.* )?(?:total|tot|sum|mean|avg|average|scores?|summe|gesamt)(?: .*)?|total\w+"
        r"|\w{2,}(?:total|score)|sc \d+"
    ),
}
#: Longer text is a question, in which any word may occur.
_MOST_WORDS = 5
_TIMINGS = ("group time", "question time", "gruppenzeit", "fragezeit")


class Role(NamedTuple):
    """One of the roles above. Unless it `is_sure`, the column's values must confirm it."""

    reason: str
    is_sure: bool


_PATTERNS = {
    Role(reason, is_sure): re.compile(pattern)
    for is_sure, patterns in ((True, _SURE), (False, _LIKELY))
    for reason, pattern in patterns.items()
}


def _words(text: str) -> str:
    text = re.sub(r"(?<=[a-z])(?=[A-Z\d])|(?<=\d)(?=[A-Za-z])|(?<=[A-Z])(?=\d)", " ", text)
    bare = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", bare.lower()))


def role(name: Hashable, wording: str = "") -> Role | None:
    """The role that a column's name suggests, or else its wording."""
    for text in (name, wording):
        words = _words(text) if isinstance(text, str) else ""
        is_question = words.count(" ") >= _MOST_WORDS
        for found, pattern in _PATTERNS.items():
            if pattern.fullmatch(words) and (
                found.reason == BACKGROUND or not is_question or words.startswith(_TIMINGS)
            ):
                return found
    return None


def stem(name: Hashable) -> str | None:
    """What the items of one questionnaire share: "bfi" of "bfi_12", the question of a grid."""
    if not isinstance(name, str):
        return ""
    found = re.match(r"(.+?) ?\[", name) or re.match(r"(\D{0,24}?)[\W_]*\d", name)
    return found[1].casefold() if found else None
