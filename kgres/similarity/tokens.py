"""The words of one text with their places in it, for marking those that two texts share."""

import re
import unicodedata
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

from kgres.similarity.dates import MONTHS
from kgres.similarity.text import transliterate

# Characters and words recur from value to value.
_CACHED = 8_192
_SIGNS = re.compile(r"(?<=[A-Za-z])\+\+|(?<=\b[A-Za-z])#(?![0-9])|(?<=\w)\+(?!\w)")
_SIGN_WORDS = {"++": "plusplus", "#": "sharp", "+": "plus"}
_DECIMAL = re.compile(r"(?<![\w.,])[0-9]+(?:[.,][0-9]+)+")
_YEAR = re.compile(r"(?<![0-9])[0-9]{4}(?![0-9])")


class Token(NamedTuple):
    start: int
    end: int
    word: str
    """Folded: equal for words that differ in case or accents only."""


def tokens(text: str) -> list[Token]:
    """The words in order. Where a script has no spaces, each character is one, as it is written.

    A number is one word: 99.99 and 45.99 share none. Beside a year, a month is its number, so that
    "1947-09-11" and "11 September 1947" have the same words.
    """
    kinds = [_kind(character) for character in text]
    for number in _DECIMAL.finditer(text):
        if number[0].count(".") != 2 or not _YEAR.search(number[0]):  # not 11.09.1947
            kinds[number.start() : number.end()] = ["word"] * len(number[0])
    months = MONTHS if _YEAR.search(text) else {}
    found, start = [], 0
    for kind, run in groupby(kinds):
        end = start + len(list(run))
        if kind == "wide":
            found += [Token(at, at + 1, text[at]) for at in range(start, end)]
        elif kind == "word" and (word := _folded(text[start:end])):
            if sign := _SIGNS.match(text, end):
                found.append(Token(start, sign.end(), word + _SIGN_WORDS[sign[0]]))
            else:
                found.append(Token(start, end, str(months.get(word, word))))
        start = end
    return found


def scripts(text: str) -> set[str]:
    """The scripts of a text's letters, as Unicode's character names begin: LATIN, CJK and so on."""
    return {unicodedata.name(c, "?").split()[0] for c in set(text) if c.isalpha()}


@lru_cache(_CACHED)
def _kind(character: str) -> str:
    # Marks and joiners belong to their word: cutting there would break Arabic and Indic shaping.
    if unicodedata.category(character)[0] not in "LNM" and character not in "\u200c\u200d":
        return "gap"
    return "wide" if unicodedata.east_asian_width(character) == "W" else "word"


@lru_cache(_CACHED)
def _folded(word: str) -> str:
    folded = transliterate(word).lower().replace("'", "").replace("`", "")
    return folded.removeprefix("0") if len(folded) == 2 and folded.isdigit() else folded
