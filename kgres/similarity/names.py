"""How alike two names are, beyond their 3-grams: words, edits, initials and numbers."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from rapidfuzz import fuzz, process

from kgres.compute import sparse
from kgres.compute.arrays import Bools, Floats, Ints, kernel
from kgres.compute.sparse import Matrix
from kgres.similarity import text
from kgres.similarity.literals import Literals

MAX_NAME_CHARACTERS = 120
MAX_NAME_WORDS = 24
# Four bytes each, and a word must fit the 64 bits that its letters are compared in.
MAX_WORD_CHARACTERS = 15
# Two words begin to count as one from the first share of letters in the same order, and nearly
# do from the second.
UNRELATED, RELATED, NEARLY = 0.5, 0.92, 0.95
_A, _Z = ord("a"), ord("z")
# Unrelated names of one language already have this share of their letters in the same order.
CHANCE_EDIT_SIMILARITY = 0.3


@dataclass(frozen=True, eq=False)
class Names:
    """The forms of the literals that only names are compared in."""

    literals: Literals
    short: pl.Series
    initials: Ints
    """Equal for the same initials in any order. A short single word stands for its letters."""
    abbreviated: Bools
    numerals: Matrix
    letters: Ints
    word_starts: Ints
    """The vocabulary's bytes, and where each word begins among them."""


def prepare_names(literals: Literals, names: Ints) -> Names:
    """`names` are the distinct literals that serve as names."""
    short = literals.plain.str.slice(0, MAX_NAME_CHARACTERS)
    name = pl.col("name")
    acronym = name.str.contains("^[a-z]{2,5}$")
    letters = pl.when(acronym).then(name).otherwise(name.str.replace_all(r"\B[a-z0-9]+| ", ""))
    forms = short.gather(names).to_frame("name")
    forms = forms.select(
        letters=letters.str.split("").list.eval(text.SORTED).list.join(""),
        abbreviated=acronym | name.str.contains(r"\b[a-z]\b"),
    )
    initials, abbreviated = np.zeros(len(short), np.int32), np.zeros(len(short), bool)
    initials[names] = text.encode(forms["letters"])[1]
    abbreviated[names] = forms["abbreviated"].to_numpy()
    numeral = literals.vocabulary.str.contains("^[0-9]+[a-z]{0,2}$|^[ivx]{2,4}$").to_numpy()
    words = literals.vocabulary.str.slice(0, MAX_WORD_CHARACTERS)
    return Names(
        literals,
        short,
        initials,
        abbreviated,
        sparse.only_columns(literals.words, numeral),
        np.frombuffer((words.str.join("").item() or "").encode(), np.uint8),
        np.r_[0, np.cumsum(words.str.len_bytes().to_numpy(), dtype=np.int64)],
    )


def edit_similarity(names: Names, first: Ints, second: Ints) -> Floats:
    """From 0 for what unrelated names have, to 1 for no edit at all."""
    one, other = names.short.gather(first).to_list(), names.short.gather(second).to_list()
    ratio = process.cpdist(one, other, scorer=fuzz.QRatio, dtype=np.float32) / 100
    scaled: Floats = np.maximum(ratio - CHANCE_EDIT_SIMILARITY, 0) / (1 - CHANCE_EDIT_SIMILARITY)
    return scaled


def same_initials(names: Names, first: Ints, second: Ints) -> Bools:
    """Whether one name may abbreviate the other."""
    either = names.abbreviated[first] | names.abbreviated[second]
    same: Bools = either & (names.initials[first] == names.initials[second])
    return same


def same_but_for_qualifier(names: Names, first: Ints, second: Ints) -> Bools:
    """Whether one name is the other with a qualifier that tells it from its namesakes."""
    plain, bare = names.literals.plain, names.literals.bare
    one, other = (plain.gather(a) == bare.gather(b) for a, b in ((first, second), (second, first)))
    same: Bools = (one | other).fill_null(False).to_numpy()
    return same


def containment(names: Names, first: Ints, second: Ints) -> tuple[Floats, Floats]:
    """For each of the two names: the weighted share of its words that the other has, or nearly.

    This is soft TF-IDF (Cohen, Ravikumar and Fienberg, 2003), with words compared by their longest
    common subsequence. It forgives typos, inflections and cognates: "larynx", "laryngeal".
    """
    shares = np.zeros((2, len(first)), np.float32)
    _containment(
        *sparse.arrays(names.literals.words),
        *(names.letters, names.word_starts, first.astype(np.int32), second.astype(np.int32)),
        *(np.zeros(256, np.uint64), np.zeros(MAX_NAME_WORDS, np.float32), shares),
    )
    return shares[0], shares[1]


@kernel
def _containment(
    starts: Ints,
    words: Ints,
    weights: Floats,
    letters: Ints,
    word_starts: Ints,
    first: Ints,
    second: Ints,
    places: Ints,
    other_best: Floats,
    shares: Floats,
) -> None:
    for pair in range(len(first)):
        begin, other_begin = np.int64(starts[first[pair]]), np.int64(starts[second[pair]])
        count = min(starts[first[pair] + 1] - begin, MAX_NAME_WORDS)
        other_count = min(starts[second[pair] + 1] - other_begin, MAX_NAME_WORDS)
        other_best[:] = 0
        found = total = 0.0
        for i in range(count):
            word, best = words[begin + i], 0.0
            start, size = word_starts[word], word_starts[word + 1] - word_starts[word]
            for at in range(size):
                places[letters[start + at]] |= np.uint64(1) << np.uint64(at)
            for j in range(other_count):
                other = words[other_begin + j]
                other_start = word_starts[other]
                other_size, near = word_starts[other + 1] - other_start, 1.0 * (word == other)
                # Only words of letters are near: 1984 is not nearly 1985.
                lettered = _A <= letters[start] <= _Z and _A <= letters[other_start] <= _Z
                if not near and lettered and min(size, other_size) > 2:
                    # The bit-parallel LCS of Hyyrö, 2004: each 0 bit left is a common letter.
                    state = ~np.uint64(0)
                    for at in range(other_size):
                        hits = state & places[letters[other_start + at]]
                        state = (state + hits) | (state - hits)
                    common, state = 0, ~state
                    while state:
                        common, state = common + 1, state & (state - np.uint64(1))
                    # Endings vary more than beginnings, so another first letter costs one more.
                    common = 2 * common - (letters[start] != letters[other_start])
                    near = (common / (size + other_size) - UNRELATED) / (RELATED - UNRELATED)
                    near = min(max(near, 0), NEARLY)
                best, other_best[j] = max(best, near), max(other_best[j], near)
            for at in range(size):
                places[letters[start + at]] = 0
            found, total = found + best * weights[begin + i] ** 2, total + weights[begin + i] ** 2
        shares[0, pair] = found / max(total, 1e-9)
        found = total = 0.0
        for j in range(other_count):
            weight = weights[other_begin + j] ** 2
            found, total = found + other_best[j] * weight, total + weight
        shares[1, pair] = found / max(total, 1e-9)


def other_numbers(names: Names, first: Ints, second: Ints) -> Floats:
    """Of the numbers in the name that has fewer, the root of the share that the other lacks."""
    shared = sparse.row_dots(names.numerals, names.numerals, first, second)
    counts = np.diff(names.numerals.indptr)
    fewer = np.minimum(counts[first], counts[second])
    share: Floats = np.sqrt((fewer - shared) / np.maximum(fewer, 1))
    return share
