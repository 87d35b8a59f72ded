"""Edit distances for many pairs of texts at once.

RapidFuzz has both measures, but takes Python strings. Making those takes longer than comparing
them, and keeps the other threads waiting.
"""

import numpy as np

from kgres.compute.arrays import Floats, Ints, unsigned
from kgres.compute.kernels import count_bits, kernel
from kgres.similarity.text import Letters

# More edits than this are not counted, and are given as one more.
MAX_EDITS = 3
# A longer text is compared by its start. This many letters fit two words of 64 bits.
MAX_COMMON_LETTERS = 120
_SPACE = ord(" ")


def edits_between(texts: Letters, first: Ints, second: Ints) -> Ints:
    """Per pair: how many letters must be added, dropped, changed or swapped. Spaces are ignored.

    This is the optimal string alignment distance, up to MAX_EDITS + 1.
    """
    edits = np.empty(len(first), np.int32)
    room = np.empty((2, texts.longest), np.uint8), np.empty((3, texts.longest + 2), np.int64)
    _edits(texts.starts, texts.codes, unsigned(first), unsigned(second), *room, edits)
    return edits


@kernel
def _edits(
    starts: Ints, codes: Ints, first: Ints, second: Ints, own: Ints, table: Ints, out: Ints
) -> None:
    for pair in range(len(out)):
        size = other_size = 0
        for at in range(starts[first[pair]], starts[first[pair] + 1]):
            own[0, size] = codes[at]
            size += codes[at] != _SPACE
        for at in range(starts[second[pair]], starts[second[pair] + 1]):
            own[1, other_size] = codes[at]
            other_size += codes[at] != _SPACE
        out[pair] = MAX_EDITS + 1
        if abs(size - other_size) > MAX_EDITS:
            continue
        # Three rows of the table are kept, and only the band along its diagonal (Ukkonen, 1985).
        row, above, before = 0, 1, 2
        for j in range(min(other_size, MAX_EDITS + 1) + 1):
            table[row, j] = j
        for i in range(1, size + 1):
            row, above, before = before, row, above
            low, high = max(i - MAX_EDITS, 1), min(i + MAX_EDITS, other_size)
            table[row, low - 1], table[row, high + 1], least = i, MAX_EDITS + 1, i
            for j in range(low, high + 1):
                cost = table[above, j - 1] + (own[0, i - 1] != own[1, j - 1])
                cost = min(cost, table[above, j] + 1, table[row, j - 1] + 1)
                if i > 1 < j and own[0, i - 1] == own[1, j - 2] and own[0, i - 2] == own[1, j - 1]:
                    cost = min(cost, table[before, j - 2] + 1)
                table[row, j], least = cost, min(least, cost)
            if least > MAX_EDITS:
                break
        else:
            out[pair] = min(table[row, other_size], MAX_EDITS + 1)


def common_share(texts: Letters, first: Ints, second: Ints) -> Floats:
    """Per pair: the share of their letters that both texts have in the same order.

    It is 0 if a text is empty, and quickest when `first` is sorted.
    """
    share = np.empty(len(first), np.float32)
    places = np.zeros((128, 2), np.uint64)
    _common_share(texts.starts, texts.codes, unsigned(first), unsigned(second), places, share)
    return share


@kernel
def _common_share(
    starts: Ints, codes: Ints, first: Ints, second: Ints, places: Ints, out: Floats
) -> None:
    """The bit-parallel longest common subsequence of Hyyrö, 2004."""
    start = size = 0
    for pair in range(len(out)):
        if not pair or first[pair] != first[pair - 1]:
            for at in range(size):
                places[codes[start + at], at >> 6] = 0
            start = starts[first[pair]]
            size = min(starts[first[pair] + 1] - start, MAX_COMMON_LETTERS)
            for at in range(size):  # A bit for each place of each of the text's letters.
                places[codes[start + at], at >> 6] |= np.uint64(1) << np.uint64(at & 63)
        begin = starts[second[pair]]
        other_size = min(starts[second[pair] + 1] - begin, MAX_COMMON_LETTERS)
        low = high = ~np.uint64(0)
        for code in codes[begin : begin + other_size]:
            hits, high_hits = low & places[code, 0], high & places[code, 1]
            carry = np.uint64(low + hits < low)
            low, high = (low + hits) | (low - hits), (high + high_hits + carry) | (high - high_hits)
        # Each 0 bit that is left stands for a common letter.
        out[pair] = 2 * (count_bits(~low) + count_bits(~high)) / max(size + other_size, 1)
