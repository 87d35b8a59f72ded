"""The pairs that a broad rule is tried on: those of the pruned blocking graph (Certus).

They are added to the scorer's candidates. A rule is there to link what the scorer's search misses,
so it cannot rely on that search alone.
"""

import numpy as np
import polars as pl
from scipy import sparse

from kgres.clusters.blocking import above_average, affordable, blocking_graph, strongest
from kgres.compute.arrays import Ints, pair_keys
from kgres.kb.model import KnowledgeBase
from kgres.rules.graph import Graph
from kgres.rules.model import ANY, NAME, Step
from kgres.rules.values import Values, compact, hashed

# Values that describe an entity as a whole: a wide table's row, but not all of a hub's neighbours.
MAX_VALUES = 100
# Each entity keeps this many of its edges in the blocking graph, and more while edges are few.
MIN_NEIGHBOURS = 15
MIN_EDGES = 150_000
# Letters from each end of a word that make a block, which a typo at the other end leaves whole.
AFFIX = 4


def all_values(graph: Graph, kb: KnowledgeBase) -> Values:
    """All values of each entity, with its name if that is taken from its IRI."""
    values, names = graph.values(Step(ANY)), graph.values(Step(NAME))
    labelled = kb.attributes.filter(pl.col("predicate").is_in(kb.name_predicates))["entity"]
    bare = ~np.isin(names.nodes, labelled)
    names = Values(names.nodes[bare], names.texts.filter(bare), len(kb))
    nodes = np.r_[names.nodes, values.nodes]
    order = np.argsort(nodes, kind="stable")
    texts = pl.concat([names.texts, values.texts]).gather(order)
    return Values(nodes[order], texts, len(kb), MAX_VALUES)


def candidates(whole: Values, eligible: Ints) -> Ints:
    """The sorted keys of the pairs a < b of `eligible` entities that share small blocks.

    A block is the entities that have one word, one whole value, or one start or end of a value.
    """
    nodes, texts = whole.pooled
    parts = [texts, "<" + texts.str.head(AFFIX), texts.str.tail(AFFIX) + ">"]
    keys = [whole.words, *(whole.matrix(nodes, hashed(part)) for part in parts)]
    blocks = sparse.hstack([compact(matrix[eligible]) for matrix in keys], format="csr")
    a, b, weights = blocking_graph(affordable(blocks))
    # In a KB of a few entities most edges join duplicates, and the average would cut those.
    if len(a) > MIN_EDGES:
        kept = above_average(weights)
        a, b, weights = a[kept], b[kept], weights[kept]
        kept = strongest(a, b, weights, max(MIN_NEIGHBOURS, MIN_EDGES // len(eligible)))
        a, b = a[kept], b[kept]
    return np.sort(pair_keys(eligible[a], eligible[b]))
