"""How well a text fits a name.

A fit is a rough likelihood ratio: 1 when the text is a usual way to write the name, and a factor
less for each liberty taken. An initial in the text is no liberty: "D. White" fits Don White fully.
"""

import re
import unicodedata
from collections.abc import Callable, Sequence
from math import prod

from rapidfuzz.distance import OSA

from kgres.similarity.text import transliterate

Words = tuple[str, ...]

# The factors rank the liberties by how often one meets them. They are set by hand, not fitted.
MINOR_WORD_LEFT_OUT = 0.7  # a middle name, a title
FIRST_WORD_LEFT_OUT = 0.2
SHORTENED = 0.2  # "Don" for Donald; "Don" where the KB has only "D."
REORDERED = 0.1
TYPO = 0.04
OTHER_LETTERS = 0.04  # different accents or characters that transliterate alike
NICKNAME = 0.015  # "Sue" for Susan
LAST_WORD_LEFT_OUT = 0.015
WORD_ADDED = 0.015
# One edit turns most shorter words into other real words.
SHORTEST_TYPO = 4
# A longer text is prose, and aligning words takes quadratic time.
MOST_WORDS = 24

MINOR_WORDS = frozenset(
    {"jr", "sr", "ii", "iii", "dr", "prof", "mr", "mrs", "ms", "sir", "the", "inc", "ltd"}
)
_REMARK = re.compile(r"\([^()]*\)|\b\d{4}-(\d{4})?(?!\w)")
_JOINT = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=\b[A-Z])(?=[A-Z][a-z])|'")
_RUN_OF_INITIALS = re.compile(r"\b[A-Z]{2,3}\b")
_WORD = re.compile(r"[a-z0-9]+")


def readings(name: str) -> list[Words]:
    """The ways to cut a name into plain lower-case words, given names first."""
    plain = transliterate(name)
    apart = _JOINT.sub(" ", plain)
    if not plain.isupper():
        apart = _RUN_OF_INITIALS.sub(lambda run: " ".join(run[0]), apart)
    found: dict[Words, None] = {}
    for form in dict.fromkeys((plain, apart, _REMARK.sub("", plain))):
        parts = [_WORD.findall(part) for part in form.lower().replace("'", "").split(",")]
        if len(parts) > 1 and not MINOR_WORDS.issuperset(parts[1]):
            parts[:2] = parts[1], parts[0]
        words = tuple(word for part in parts for word in part)
        found[words] = None
        end = len(words)
        while end and is_initial(words[end - 1]):
            end -= 1
        found[words[end:] + words[:end]] = None  # "White D"
    return [words for words in found if 0 < len(words) <= MOST_WORDS]


def is_initial(word: str) -> bool:
    return len(word) == 1 and word.isalpha()


def may_hold_typo(word: str) -> bool:
    return len(word) >= SHORTEST_TYPO and word.isalpha()


def letters_fit(text: str, name: str) -> float:
    """A factor on a fit: 1, or less if both have letters beyond ASCII and those differ.

    Transliteration hides such a difference: 王伟 is not 王薇.
    """
    if text.isascii() or name.isascii():
        return 1.0
    ours, theirs = (
        {c for c in unicodedata.normalize("NFC", s.casefold()) if c.isalpha() and not c.isascii()}
        for s in (text, name)
    )
    return 1.0 if ours <= theirs or theirs <= ours else OTHER_LETTERS


def pair_words(
    one: Sequence[str], other: Sequence[str], word_fit: Callable[[str, str], float]
) -> tuple[dict[int, int], list[float]]:
    """Pair the words of two texts one to one, greedily, by a `word_fit` that is 0 for no pair.

    Gives the position in `other` of each paired word of `one`, and the fits of the pairs. Of pairs
    that fit equally, equal words go first, then the two last words, then those in nearer places.
    """
    last = (len(one) - 1, len(other) - 1)  # a repeated word pairs up as the surname first
    alike = [
        (-factor, word != another, -1 if (i, j) == last else abs(i - j), i, j)
        for i, word in enumerate(one)
        for j, another in enumerate(other)
        if (factor := word_fit(word, another))
    ]
    partner: dict[int, int] = {}
    fits = []
    for negated, _, _, i, j in sorted(alike):
        if i not in partner and j not in partner.values():
            partner[i] = j
            fits.append(-negated)
    return partner, fits


def fit(text: Words, name: Words) -> float:
    """How well a text fits a name, from 0 to 1. It is 0 if both have words left unpaired."""
    if text == name:
        return 1.0
    partner, fits = pair_words(text, name, _word_fit)
    result = prod(fits, start=1.0)
    if all(is_initial(text[i]) or is_initial(name[j]) for i, j in partner.items()):
        return 0.0
    order = [partner[i] for i in sorted(partner)]
    added = [word for i, word in enumerate(text) if i not in partner]
    left_out = [j for j in range(len(name)) if j not in order]
    major = [j for j, word in enumerate(name) if word not in MINOR_WORDS] or [0]
    if set(added) - MINOR_WORDS and set(left_out) & set(major):
        return 0.0
    for word in added:
        inner = word not in (text[0], text[-1])
        minor = inner or is_initial(word) or word in MINOR_WORDS
        result *= SHORTENED if minor and not word.isdigit() else WORD_ADDED
    ends = {major[0]: FIRST_WORD_LEFT_OUT, major[-1]: LAST_WORD_LEFT_OUT}
    for j in left_out:
        result *= ends.get(j, MINOR_WORD_LEFT_OUT)
    return result if order == sorted(order) else result * REORDERED


def _word_fit(word: str, other: str) -> float:
    """The factor for writing `word` where the name has `other`; 0 if it cannot stand for it."""
    if word == other:
        return 1.0
    if not (word.isalpha() and other.isalpha()):
        return 0.0
    short, long = (word, other) if len(word) < len(other) else (other, word)
    if long.startswith(short):
        return 1.0 if is_initial(word) else SHORTENED if len(long) - len(short) > 1 else TYPO
    if may_hold_typo(long) and OSA.distance(word, other, score_cutoff=1) == 1:
        return TYPO
    stem = short.rstrip("eiy")
    return NICKNAME if len(stem) > 1 and len(short) < len(long) and long.startswith(stem) else 0.0
