"""The words of a KB, and which of them a typed word may stand for."""

from string import ascii_lowercase

import numpy as np
import polars as pl
from rapidfuzz import process
from rapidfuzz.distance import OSA

from kgres.compute.arrays import Floats, Ints

# Word lengths from which one and two typos are forgiven. In a shorter word, one edit leads to
# too many other words.
ONE_TYPO, TWO_TYPOS = 4, 8
# The most that a prefix or a misspelling counts, so that the word itself comes first.
INEXACT = 0.9


class Vocabulary:
    """Sorted words, so that those with one prefix lie side by side."""

    def __init__(self, words: pl.Series) -> None:
        self.words = words.to_numpy()
        self.lengths = words.str.len_chars().to_numpy().astype(np.int16)
        # One bit for each letter that a word has. A number or a code with another digit is
        # another one, not a misspelling, so it gets no bits.
        self.letters = np.zeros(len(words), np.uint32)
        for bit, letter in enumerate(ascii_lowercase):
            self.letters[words.str.contains(letter, literal=True).to_numpy()] |= 1 << bit
        self.letters[words.str.contains("[^a-z]").to_numpy()] = 0

    def readings(self, word: str) -> tuple[Ints, Floats]:
        """The words that equal, complete or correct this one, and how well each fits, up to 1."""
        longer = np.arange(*np.searchsorted(self.words, np.array([word, word + "\U0010ffff"], "O")))
        typed = len(word) / self.lengths[longer]
        misspelt, edits = self._misspellings(word)
        fits = np.where(typed == 1, 1, INEXACT * (1 + typed) / 2), INEXACT * (1 - edits / len(word))
        return np.concatenate([longer, misspelt]), np.concatenate(fits).astype(np.float32)

    def _misspellings(self, word: str) -> tuple[Ints, Ints]:
        """The words within the forgiven edits, a swap of neighbours counting as one."""
        allowed = (len(word) >= ONE_TYPO) + (len(word) >= TWO_TYPOS)
        if not allowed or not set(word) <= set(ascii_lowercase):
            return np.empty(0, np.int64), np.empty(0, np.int64)
        # An edit adds at most one letter and removes at most one, which rules out nearly all.
        letters = np.uint32(sum(1 << ascii_lowercase.index(letter) for letter in set(word)))
        near = np.flatnonzero(np.bitwise_count(self.letters ^ letters) <= 2 * allowed)
        theirs = self.letters[near]
        near = near[
            (np.bitwise_count(theirs & ~letters) <= allowed)
            & (np.bitwise_count(~theirs & letters) <= allowed)
            & (np.abs(self.lengths[near] - len(word)) <= allowed)
            & (theirs > 0)
        ]
        others = self.words[near].tolist()
        edits = process.cdist([word], others, scorer=OSA.distance, score_cutoff=allowed)[0]
        close = (edits > 0) & (edits <= allowed)
        return near[close], edits[close].astype(np.int64)
