"""Whether two entities of one KB are copies of each other, and not merely alike."""

import numpy as np

from kgres.compute import sparse
from kgres.compute.arrays import Bools, Floats, Ints
from kgres.ergraph.describe import Descriptions
from kgres.similarity.compare import SURVEY_METRES, Comparison, compare
from kgres.similarity.edits import edits_between
from kgres.similarity.places import haversine
from kgres.similarity.word_alignment import ESTABLISHED

# A copy may have a typo, which leaves this much of its 3-grams, and this many edits in its name.
MIN_COSINE = 0.8
MAX_EDITS = 2
# Places further apart are two branches, whatever else they share.
MAX_METRES = 3 * SURVEY_METRES


def are_copies(described: Descriptions, one: Ints, other: Ints) -> Bools:
    """Whether each pair says the same but for a typo, numbers included, and enough to tell.

    Of two at one place, one may say less.
    """
    views, literals = described.views, described.literals
    if not len(one):
        return np.zeros(0, bool)
    spelling = views["grams"] if "grams" in views else described.name_grams  # noqa: SIM401
    metres = _metres(described, one, other)
    alike = sparse.row_dots(spelling, spelling, one, other) >= MIN_COSINE
    same: Bools = np.where(np.isnan(metres), alike, metres <= MAX_METRES)
    if (around := described.surroundings) is not None:
        isolated = around.isolated[one] & around.isolated[other]
        same &= (around.cosines(one, other)[0] >= MIN_COSINE) | isolated
    if not same.any():
        return same
    rows = np.flatnonzero(same)
    one, other, placed = one[rows], other[rows], np.isfinite(metres[rows])
    names = compare(literals, Comparison(described.preferred), one, other)
    edits = edits_between(literals.letters, names.first, names.second)
    same[rows] = edits <= MAX_EDITS

    words = described.words
    shared = words[one].multiply(words[other])
    numeric = literals.vocabulary.str.contains("[0-9]|^.$").to_numpy()
    same[rows] &= (abs(words[one] - words[other]) @ numeric == 0) | (placed & (edits == 0))
    # In a name, a word that several texts have is no slip for another.
    first, second = (sparse.binary(literals.words[name]) for name in (names.first, names.second))
    both, established = first.multiply(second), literals.word_counts >= ESTABLISHED
    same[rows] &= ((first - both) @ established == 0) | ((second - both) @ established == 0)
    # Two of n entities agree by chance on what is worth 2 log n nats.
    holders, size = sparse.column_counts(words), words.shape[0]
    if (counts := described.schema.counts).frozen or counts.whole:
        holders, size = counts.of("holders", literals.word_keys, holders, size)
    information = shared @ np.log(size / np.maximum(holders, 1))
    same[rows] &= information > (2 - 1.5 * placed) * np.log(size)
    return same


def _metres(described: Descriptions, one: Ints, other: Ints) -> Floats:
    """How far apart the places of each pair lie; NaN where an entity has none."""
    literals, points = described.literals, np.full((2, len(described.linkable)), np.nan)
    for column in described.columns if np.isfinite(literals.latitude).any() else ():
        placed = np.isfinite(literals.latitude[column.literal])
        point = column.literal[placed]
        points[:, column.entity[placed]] = literals.latitude[point], literals.longitude[point]
    return haversine(*points[:, one], *points[:, other])
