"""Whether two lists of names seem to be in different languages."""

import unicodedata
from collections import Counter
from math import fsum, log

import numpy as np
import polars as pl

# So many names of each list are read, and each list must have so many distinct words.
SAMPLE, MIN_WORDS = 2_000, 25
# Lists in one language share more of their words, or else fewer of their words betray their list.
# Longer lists betray their topic too, so the least share rises with the words, up to the sample.
MAX_SHARED, MIN_TOLD = 0.2, (0.7, 0.8)


def languages_differ(left: pl.Series, right: pl.Series) -> bool:
    """Whether two KBs share few words, and most words show by their letters whose they are."""
    one, other = _words(left), _words(right)
    fewer = min(len(one), len(other))
    if fewer < MIN_WORDS or len(one & other) > MAX_SHARED * fewer:
        return False
    least = float(np.interp(log(fewer), np.log([MIN_WORDS, SAMPLE]), MIN_TOLD))
    return (_told(one, other) + _told(other, one)) / 2 > least


def _words(names: pl.Series) -> set[str]:
    some = names.gather_every(len(names) // SAMPLE + 1).str.slice(0, 100).str.to_lowercase()
    each = some.str.extract_all(r"\b[\p{L}\p{M}]{2,}\b").to_list()
    return {word for words in each for word in words}


def _told(own: set[str], other: set[str]) -> float:
    """The share of `own` that naive Bayes assigns to it, with each word left out in turn."""
    here, there = (Counter(p for word in words for p in _pairs(word)) for words in (own, other))
    sizes = here.total(), there.total()

    def log_odds(pair: str) -> float:
        counts = here[pair] - 1, there[pair]
        pooled = (sum(counts) + 1) / sum(sizes)
        return log((counts[0] / sizes[0] + pooled / 4) / (counts[1] / sizes[1] + pooled / 4))

    odds = {pair: log_odds(pair) for pair in here}
    return sum(fsum(odds[pair] for pair in _pairs(word)) > 0 for word in own) / len(own)


def _pairs(word: str) -> set[str]:
    """Of letters; and its script, since few pairs recur in a short list in Chinese."""
    script = unicodedata.name(word[0], "").partition(" ")[0]
    return {script, *(f" {word} "[at : at + 2] for at in range(len(word) + 1))}
