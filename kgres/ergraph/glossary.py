"""Learn from the links which words of one KB's names stand for which of the other's.

This covers translations ("县", "county"), transliterations (a character and the 3-grams that
spell it) and abbreviations, with no dictionary.
"""

import numpy as np
from scipy.sparse import hstack, vstack

from kgres.compute import sparse
from kgres.compute.arrays import Ints
from kgres.compute.sparse import Matrix
from kgres.ergraph.describe import Descriptions

# An entry must be seen this often, so that no pair can vouch for itself.
MIN_CASES = 3
MIN_PROBABILITY = 0.1
MAX_ENTRIES_PER_WORD = 24
MAX_PREDICTED_TOKENS = 60
MAX_LINKS = 50_000


def translate(described: Descriptions, source_links: Ints, target_links: Ints) -> Matrix:
    """Learn a glossary from these links, and give a unit vector of tokens for each entity.

    A left entity has the tokens that its name would have in the right KB, and a right entity those
    of its own name. So their dot product is how alike the names are in translation.
    """
    step = len(source_links) // MAX_LINKS + 1
    source_links, target_links = source_links[::step], target_links[::step]
    words, target_words = map(sparse.binary, described.sides(described.views["name words"]))
    both = hstack([described.views["name words"], described.name_grams], format="csr")
    own, tokens = described.sides(both)
    said, meant = words[source_links], sparse.binary(tokens[target_links])
    # What the two names share as it stands needs no entry.
    said = said - said.multiply(target_words[target_links])
    together = (said.T.tocsr() @ meant).tocsr()
    cases = np.repeat(sparse.column_counts(said), np.diff(together.indptr))
    chance = sparse.column_counts(meant)[together.indices] / max(len(target_links), 1)
    probability = (together.data - 1) / (cases + 1) - 2 * chance
    useful = (together.data >= MIN_CASES) & (probability >= MIN_PROBABILITY)
    glossary = sparse.with_data(together, probability * useful)
    glossary.eliminate_zeros()
    predicted = words @ sparse.strongest(glossary, MAX_ENTRIES_PER_WORD)
    predicted = sparse.with_data(predicted, np.minimum(predicted.data, 1))
    counts = np.maximum(sparse.column_counts(tokens), 1)
    typical = np.bincount(tokens.indices, tokens.data, tokens.shape[1]) / counts
    predicted = sparse.scale_columns(predicted, typical) + own.multiply(np.float32(0.5))
    predicted = sparse.strongest(predicted.tocsr(), MAX_PREDICTED_TOKENS)
    return sparse.unit_rows(vstack([predicted, tokens], format="csr"))
