"""How alike two names sound, when they are written in different scripts.

Transliteration alone gives "dnyl gyldnlv" for Daniel Gildenlöw in Hebrew. Consonant skeletons find
such pairs with no training. The pairs that they find then teach which letters stand for which.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from kgres.compute import sparse
from kgres.compute.arrays import Floats, Ints, spread
from kgres.compute.kernels import kernel
from kgres.compute.sparse import Matrix

MAX_LETTERS = 40
# Scripts disagree on voicing and aspiration, and many do not write their vowels.
_SOUNDS = {
    "tsch": "s", "dzh": "g", "sch": "s", "ph": "p", "th": "t", "dh": "t", "kh": "k", "gh": "g",
    "sh": "s", "zh": "g", "ts": "s", "tz": "s", "ce": "s", "ci": "s", "cy": "s", "ck": "k",
    "ch": "k", "x": "ks", "c": "k", "q": "k", "j": "g", "z": "s", "d": "t", "f": "p", "b": "p",
} | dict.fromkeys("aeiouywvh", "")  # fmt: skip
SYMBOLS = 38  # a gap, the space, digits and letters
_LONGEST_GRAM = 3
EM_ROUNDS = 4


def skeletons(plain: pl.Series) -> Matrix:
    """Which 1- to 3-grams each text has, of its consonants with like ones merged."""
    merged = plain.str.slice(0, MAX_LETTERS).str.replace_many(_SOUNDS, leftmost=True)
    starts, symbols = _symbols(" " + merged + " ")
    row, _ = spread(np.diff(starts))
    single = (np.diff(symbols, prepend=0) != 0) | (np.diff(row, prepend=-1) != 0)
    row, symbols = row[single], symbols[single].astype(np.int32)
    rows, grams, gram = [row[symbols > 1]], [symbols[symbols > 1]], symbols
    for extra in range(1, _LONGEST_GRAM):
        gram, within = gram[:-1] * SYMBOLS + symbols[extra:], row[:-extra] == row[extra:]
        rows.append(row[extra:][within])
        grams.append(gram[within])
    shape = len(plain), SYMBOLS**_LONGEST_GRAM
    return sparse.incidence(np.concatenate(rows), np.concatenate(grams), shape)


@dataclass(frozen=True, eq=False)
class Spellings:
    """Texts as symbols from 1 on: text i has `symbols[starts[i] : starts[i + 1]]`."""

    starts: Ints
    symbols: Ints

    @staticmethod
    def of(plain: pl.Series) -> "Spellings":
        return Spellings(*_symbols(plain.str.slice(0, MAX_LETTERS)))

    def learn(self, first: Ints, second: Ints) -> Floats:
        """Cell (a, b): how much likelier a letter a of the first text goes with b than by chance.

        Row and column 0 stand for a gap. This is the stochastic edit distance of Ristad and
        Yianilos (1998), fitted by EM on pairs of texts that probably match.
        """
        left, right = (self._frequencies(texts) for texts in (first, second))
        chance, pairs = np.outer(left, right), np.column_stack([first, second]).astype(np.int32)
        joint = chance + np.diag(np.sqrt(np.diag(chance))) * (np.arange(SYMBOLS) > 0)
        for _ in range(EM_ROUNDS):
            counts = chance.copy()
            odds = joint / joint.sum() / chance
            _edits(self.starts, self.symbols, pairs, odds, np.zeros(len(pairs)), counts, True)
            joint = counts
        learned: Floats = joint / joint.sum() / chance
        return learned

    def log_odds(self, odds: Floats, first: Ints, second: Ints) -> Floats:
        """Per pair: the log of how much likelier the texts spell one name than two."""
        found, pairs = np.zeros(len(first)), np.column_stack([first, second]).astype(np.int32)
        _edits(self.starts, self.symbols, pairs, odds, found, odds, False)
        return found

    def _frequencies(self, texts: Ints) -> Floats:
        _, cells = sparse.spans(self.starts[texts], np.diff(self.starts)[texts])
        counts = np.bincount(self.symbols[cells], minlength=SYMBOLS) + 1.0
        frequencies: Floats = np.r_[1, counts[1:] / counts.sum()]
        return frequencies


def _symbols(plain: pl.Series) -> tuple[Ints, Ints]:
    letters = np.frombuffer((plain.str.join("").item() or "").encode(), np.uint8)
    codes = np.zeros(128, np.uint8)
    codes[list(b" 0123456789abcdefghijklmnopqrstuvwxyz")] = np.arange(1, SYMBOLS)
    return np.r_[0, np.cumsum(plain.str.len_bytes().to_numpy(), dtype=np.int64)], codes[letters]


@kernel
def _edits(
    starts: Ints,
    symbols: Ints,
    pairs: Ints,
    odds: Floats,
    found: Floats,
    counts: Floats,
    counting: bool,
) -> None:
    """The forward algorithm; with `counting` also the backward one, which adds up each edit."""
    ahead, behind = np.zeros((2, MAX_LETTERS + 2, MAX_LETTERS + 2))
    for pair in range(len(pairs)):
        one = symbols[starts[pairs[pair, 0]] : starts[pairs[pair, 0] + 1]]
        other = symbols[starts[pairs[pair, 1]] : starts[pairs[pair, 1] + 1]]
        n, m = len(one), len(other)
        for i in range(n + 1):
            for j in range(m + 1):
                total = 1.0 * (i + j == 0)
                if i:
                    total += ahead[i - 1, j] * odds[one[i - 1], 0]
                if j:
                    total += ahead[i, j - 1] * odds[0, other[j - 1]]
                if i and j:
                    total += ahead[i - 1, j - 1] * odds[one[i - 1], other[j - 1]]
                ahead[i, j] = total
        found[pair] = np.log(ahead[n, m])
        for i in range(n if counting else -1, -1, -1):
            for j in range(m, -1, -1):
                behind[i, j] = (i == n and j == m) / ahead[n, m]
                for down, across in ((1, 0), (0, 1), (1, 1)):
                    if i + down <= n and j + across <= m:
                        a, b = one[i] if down else 0, other[j] if across else 0
                        step = odds[a, b] * behind[i + down, j + across]
                        behind[i, j] += step
                        counts[a, b] += ahead[i, j] * step
