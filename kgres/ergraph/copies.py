"""Whether two entities of one KB are copies of each other, and not merely alike."""

import numpy as np

from kgres.compute import sparse
from kgres.compute.arrays import Bools, Ints
from kgres.ergraph.describe import Descriptions
from kgres.similarity.compare import Comparison, compare
from kgres.similarity.edits import edits_between

# A copy may have a typo, which leaves this much of its 3-grams, and this many edits in its name.
MIN_COSINE = 0.8
MAX_EDITS = 2


def are_copies(described: Descriptions, one: Ints, other: Ints) -> Bools:
    """Whether each pair says the same but for a typo, numbers included, and enough to tell."""
    views, literals = described.views, described.literals
    if not len(one):
        return np.zeros(0, bool)
    spelling = views.get("grams", views["name grams"])
    same: Bools = sparse.row_dots(spelling, spelling, one, other) >= MIN_COSINE
    if (around := described.surroundings) is not None:
        isolated = around.isolated[one] & around.isolated[other]
        same &= (around.cosines(one, other)[0] >= MIN_COSINE) | isolated
    if not same.any():
        return same
    rows = np.flatnonzero(same)
    one, other = one[rows], other[rows]
    names = compare(literals, Comparison(described.preferred), one, other)
    same[rows] = edits_between(literals.letters, names.first, names.second) <= MAX_EDITS

    words = described.words
    holders = np.maximum(sparse.column_counts(words), 1)
    first, second = words[one], words[other]
    numeric = literals.vocabulary.str.contains("[0-9]|^.$").to_numpy()
    same[rows] &= abs(first - second) @ numeric.astype(np.float32) == 0
    # Two of n entities agree by chance on what is worth 2 log n nats.
    information = first.multiply(second) @ np.log(words.shape[0] / holders)
    same[rows] &= information > 2 * np.log(words.shape[0])
    return same
