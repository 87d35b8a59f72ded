"""Align the words of two names: which are the same, misspelt, joined or abbreviated."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from kgres.compute.arrays import Bools, Floats, Ints
from kgres.compute.kernels import count_bits, kernel
from kgres.similarity import text
from kgres.similarity.literals import Literals

MAX_WORDS = 32
# A word must fit the 64 bits in which its letters are compared.
MAX_LETTERS = 24
# Two words begin to count as one from the first share of letters in the same order, and nearly
# do from the second.
UNRELATED, RELATED, NEARLY = 0.5, 0.92, 0.95
# An acronym may pass over words this short: "of", "and", "für".
MINOR_LETTERS = 3
# A slip leaves so many letters of two words without a partner, of at least so many in all.
SLIP, SLIPPED_LETTERS = 2, 7
# A word that so many texts have is seldom a slip: "Jane" beside "June" is half a substitution.
ESTABLISHED = 4
# Abbreviated titles leave these out. They weigh next to nothing, however seldom a list has them.
_PARTICLES = ["of", "and", "the", "for", "on", "und", "fur", "der", "et", "des", "de"]
PARTICLE_WEIGHT = 0.1
_A = ord("a")


@dataclass(frozen=True, eq=False)
class Wordings:
    """Texts as sequences of words."""

    starts: Ints
    words: Ints
    """Text i has the words `words[starts[i] : starts[i + 1]]`."""
    stems: Ints
    weights: Floats
    established: Bools
    coded: Bools
    """Per word: its stem, how much it tells, whether several texts have it, and a digit in it."""
    spellings: text.Letters
    signatures: Ints
    """Per word: a bit for each letter. Two words share at least as many bits as letters."""


@dataclass(frozen=True, eq=False)
class WordAlignment:
    """Per pair of names, and but for `clipped` from 0 to 1."""

    first: Floats
    second: Floats
    """The weighted share of each name's words that the other has, nearly has, or abbreviates."""
    abbreviated: Floats
    """The larger part of those two shares that rests on abbreviations."""
    reordered: Floats
    """The share of shared words that follow another word than they do in the other name. Moving
    the surname to the front does not count."""
    other_start: Floats
    other_end: Floats
    """How far the other name lacks one name's first word, and its last."""
    clipped: Floats
    """How many words, beyond mere initials, are each the beginning of one of the other name's."""
    substituted: Floats
    """How far each name has a word that the other lacks, and no slip or abbreviation explains."""
    in_place: Floats
    """The same, for two such words that stand in one place: "North Road", "South Road"."""
    added: Floats
    """How far either name has such a word."""


def wordings(literals: Literals, wanted: Ints) -> Wordings:
    """Split the `wanted` literals, whose ids are sorted, into words."""
    plain, stems = literals.plain, literals.vocabulary
    rows = pl.DataFrame({"row": wanted, "word": plain[wanted].str.split(" ")})
    rows = rows.with_columns(pl.col("word").list.head(MAX_WORDS)).explode("word")
    rows = rows.filter(pl.col("word") != "")
    spellings, words = text.encode(rows["word"])
    stem = stems.search_sorted(text.stem(spellings)).to_numpy().astype(np.int32)
    letters = text.letters_of(spellings.str.slice(0, MAX_LETTERS))
    signatures = np.zeros(len(spellings), np.uint64)
    _sign(letters.starts, letters.codes, signatures)
    return Wordings(
        np.r_[0, np.cumsum(np.bincount(rows["row"].to_numpy(), minlength=len(plain)))],
        words,
        stem,
        literals.word_weights[stem] ** 2
        * np.where(spellings.is_in(_PARTICLES), np.float32(PARTICLE_WEIGHT), 1),
        literals.word_counts[stem] >= ESTABLISHED,
        spellings.str.contains("[0-9]").to_numpy(),
        letters,
        signatures,
    )


@kernel
def _sign(starts: Ints, letters: Ints, signatures: Ints) -> None:
    """A letter has one bit for its first time and one for its second. The last 12 count others."""
    for word in range(len(signatures)):
        bits, further = np.uint64(0), 52
        for letter in letters[starts[word] : starts[word + 1]]:
            place = 2 * (letter % 26)
            place += np.int64(bits >> np.uint64(place) & np.uint64(1))
            if bits >> np.uint64(place) & np.uint64(1):
                place, further = further, further + 1
            bits |= np.uint64(1) << np.uint64(place) if place < 64 else ~np.uint64(0)
        signatures[word] = bits


def align_words(texts: Wordings, first: Ints, second: Ints) -> WordAlignment:
    """Soft TF-IDF (Cohen, Ravikumar and Fienberg, 2003), extended to abbreviations.

    Words are compared by their longest common subsequence, which forgives typos, inflections and
    cognates: "larynx", "laryngeal". A word that is then left over may be made of the beginnings of
    the other name's leftover words: "gallbladder", "Geophys.", "PAGASA".
    """
    found = np.zeros((len(first), 10), np.float32)
    pairs = np.column_stack([first, second]).astype(np.int32)
    words = texts.starts, texts.words, texts.stems, texts.weights, texts.established, texts.coded
    _align(*words, texts.signatures, texts.spellings.starts, texts.spellings.codes, pairs, found)
    return WordAlignment(*found.T)


@kernel
def _align(
    starts: Ints,
    words: Ints,
    stems: Ints,
    weights: Floats,
    established: Bools,
    coded: Bools,
    signatures: Ints,
    letter_starts: Ints,
    letters: Ints,
    pairs: Ints,
    found: Floats,
) -> None:
    own, sizes = np.zeros((2, MAX_WORDS), np.int32), np.zeros(2, np.int64)
    spelt, credit = np.zeros((2, MAX_WORDS), np.float32), np.zeros((2, MAX_WORDS), np.float32)
    partner, places = np.zeros(MAX_WORDS, np.int64), np.zeros(128, np.uint64)
    initial, leftover = np.zeros((2, MAX_WORDS), np.int64), np.zeros(2, np.int64)
    length, stem = np.zeros((2, MAX_WORDS), np.int64), np.zeros((2, MAX_WORDS), np.int32)
    signature, lacking = np.zeros((2, MAX_WORDS), np.uint64), np.zeros((2, MAX_WORDS), np.float32)
    for pair in range(len(pairs)):
        for side in range(2):
            begin = starts[pairs[pair, side]]
            sizes[side] = starts[pairs[pair, side] + 1] - begin
            for at in range(sizes[side]):
                word = words[begin + at]
                own[side, at], spelt[side, at], stem[side, at] = word, 0, stems[word]
                lacking[side, at] = 1
                length[side, at] = letter_starts[word + 1] - letter_starts[word]
                letter = letters[letter_starts[word]]
                initial[side, at] = 1 << (letter & 31)
                # Only words of letters are near: 1984 is not nearly 1985.
                lettered = (letter >= _A) & (length[side, at] > 2)
                signature[side, at] = signatures[word] * np.uint64(lettered)
        if not sizes[0] or not sizes[1]:
            continue
        for i in range(sizes[0]):
            partner[i] = -1
            for j in range(sizes[1]):
                together, other_start = length[0, i] + length[1, j], initial[0, i] != initial[1, j]
                at_most = count_bits(signature[0, i] & signature[1, j])
                near, apart = 1.0 * (stem[0, i] == stem[1, j]), 0.0
                if not near:
                    if 2 * at_most - other_start <= UNRELATED * together:
                        continue
                    start, begin = letter_starts[own[0, i]], letter_starts[own[1, j]]
                    for at in range(length[0, i]):  # A bit for each place of each letter.
                        places[letters[start + at]] |= np.uint64(1) << np.uint64(at)
                    # The bit-parallel LCS of Hyyrö, 2004: each 0 bit left is a common letter.
                    state = ~np.uint64(0)
                    for at in range(begin, begin + length[1, j]):
                        hits = state & places[letters[at]]
                        state = (state + hits) | (state - hits)
                    for at in range(length[0, i]):
                        places[letters[start + at]] = 0
                    # Endings vary more than beginnings, so another first letter costs one more.
                    common = 2 * count_bits(~state)
                    share = (common - other_start) / together
                    slip = together - common <= SLIP and together >= SLIPPED_LETTERS
                    near = min(max((share - UNRELATED) / (RELATED - UNRELATED), 0), NEARLY)
                    a, b = own[0, i], own[1, j]
                    apart = (established[a] and established[b]) / 2 if slip else 1 - near**2
                    apart = 1 if coded[a] and coded[b] else apart
                lacking[0, i], lacking[1, j] = min(lacking[0, i], apart), min(lacking[1, j], apart)
                # Of two equal words, the one that continues the run is meant.
                if near > 0.5 and (near > spelt[0, i] or near == 1 and j == partner[i - 1] + 1):
                    partner[i] = j
                spelt[0, i], spelt[1, j] = max(spelt[0, i], near), max(spelt[1, j], near)
        for side in range(2):
            leftover[side] = 0
            for at in range(sizes[side]):
                credit[side, at] = spelt[side, at]
                leftover[side] |= initial[side, at] * (credit[side, at] < NEARLY)
        for side in range(2):
            for i in range(sizes[side]):
                # Most words begin with a letter that no leftover word of the other name does.
                if credit[side, i] < NEARLY and leftover[1 - side] & initial[side, i]:
                    run = _expand(own, sizes, side, i, letter_starts, letters, spelt, credit)
                    found[pair, 6] += run == 1 and length[side, i] > 2
        for side in range(2):
            whole = shared = shortened = 0.0
            for at in range(sizes[side]):
                weight = weights[own[side, at]]
                whole, shared = whole + weight, shared + weight * credit[side, at]
                shortened += weight * (credit[side, at] - spelt[side, at])
                if credit[side, at] == 1 or credit[side, at] > spelt[side, at]:
                    lacking[side, at] = 0
            found[pair, side] = shared / whole
            found[pair, 2] = max(found[pair, 2], shortened / whole)
        found[pair, 3] = _reordered(partner[: sizes[0]])
        found[pair, 4] = 1 - min(credit[0, 0], credit[1, 0])
        found[pair, 5] = 1 - min(credit[0, sizes[0] - 1], credit[1, sizes[1] - 1])
        found[pair, 7], found[pair, 8] = _substitution(lacking, sizes, partner)
        found[pair, 9] = max(lacking[0, : sizes[0]].max(), lacking[1, : sizes[1]].max())


@kernel
def _substitution(lacking: Floats, sizes: Ints, partner: Ints) -> tuple[float, float]:
    """The most that two words are both `lacking`: anywhere, and next to partners or at one end."""
    anywhere = in_place = 0.0
    for i in range(sizes[0]):
        for j in range(sizes[1] if lacking[0, i] else 0):
            both = min(lacking[0, i], lacking[1, j])
            after = partner[i - 1] == j - 1 if i and j else i == j
            ending = i == sizes[0] - 1, j == sizes[1] - 1
            before = ending[1] if ending[0] else partner[i + 1] == j + 1
            anywhere, in_place = max(anywhere, both), max(in_place, both * (after or before))
    return anywhere, in_place


@kernel
def _expand(
    own: Ints,
    sizes: Ints,
    side: int,
    i: int,
    letter_starts: Ints,
    letters: Ints,
    spelt: Floats,
    credit: Floats,
) -> int:
    """Credit word `i` and the run of the other name's words that it joins or shortens.

    Gives the length of that run, or 0.
    """
    start = letter_starts[own[side, i]]
    size, far = letter_starts[own[side, i] + 1] - start, 1 - side
    for first in range(sizes[far]):
        if letters[letter_starts[own[far, first]]] != letters[start]:
            continue
        # Bit n is set if the run so far can spell the word's first n letters.
        reached, length = 1, 0
        for last in range(first, sizes[far]):
            begin, end = letter_starts[own[far, last]], letter_starts[own[far, last] + 1]
            minor = last > first and end - begin <= MINOR_LETTERS and letters[begin] >= _A
            further = reached if minor else 0
            for done in range(size if minor or credit[far, last] < NEARLY else 0):
                n = 0
                while reached >> done & 1 and done + n < size and n < end - begin:
                    if letters[start + done + n] != letters[begin + n]:
                        break
                    n += 1
                    # A number is never shortened.
                    further |= (letters[begin + n - 1] >= _A or n == end - begin) << (done + n)
            reached, length = further, length + end - begin
            if last == first and reached and _contracts(letters, start, size, begin, end):
                reached = 1 << size
            if reached >> size:
                for at in range(first, last + 1):
                    credit[far, at] = 1 if length == size else max(credit[far, at], NEARLY)
                    spelt[far, at] = 1 if length == size else spelt[far, at]
                credit[side, i] = 1 if length == size else NEARLY
                spelt[side, i] = 1 if length == size else spelt[side, i]
                return last - first + 1
            if not reached:
                break
    return 0


@kernel
def _contracts(letters: Ints, start: int, size: int, begin: int, end: int) -> bool:
    """Whether a short word keeps the ends of a longer one and some consonants: "Rd", "Natl"."""
    if size > 4 or end - begin < size + 2 or letters[start + size - 1] != letters[end - 1]:
        return False
    done = 0
    for at in range(begin, end):
        done += done < size and letters[at] == letters[start + done]
    return bool(done == size and letters[end - 1] >= _A)


@kernel
def _reordered(partner: Ints) -> float:
    """Read in a circle, words in the same order step backwards exactly once."""
    shared = backwards = 0
    first = last = -1
    for place in partner:
        if place >= 0:
            shared, backwards = shared + 1, backwards + (place < last)
            first, last = place if first < 0 else first, place
    return max(backwards + (first < last) - 1, 0) / max(shared - 2, 1)
