"""The candidates that rules and seeds judge, and their aggregated similarity (Certus)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from scipy import sparse

from kgres.compute.arrays import Bools, Floats, Ints, pair_keys, split_keys, unordered_keys
from kgres.deduplication.blocking import (
    above_average,
    affordable,
    blocking_graph,
    frequency_weight,
    strongest,
)
from kgres.kb.adjacency import Lists
from kgres.kb.model import KnowledgeBase
from kgres.rules.distances import dots
from kgres.rules.graph import Graph, intersect
from kgres.rules.mining import largest_classes, telling_types
from kgres.rules.model import ANY, NAME, Step
from kgres.rules.values import Values, compact, hashed, numbered, tfidf

# Values that describe an entity as a whole: a wide table's row, but not all of a hub's neighbours.
MAX_VALUES = 100
# Each entity keeps this many of its edges in the blocking graph, and more while edges are few.
MIN_NEIGHBOURS = 15
MIN_EDGES = 150_000
# Letters from each end of a word that make a block, which a typo at the other end leaves whole.
AFFIX = 4
# Entities that say no more than "male" or "United Kingdom" are no copies of each other.
MIN_COPIED_WORDS = 3


def all_values(graph: Graph, kb: KnowledgeBase) -> tuple[Values, Values]:
    """All values of each entity, and those of them that are names taken from an IRI."""
    values, names = graph.values(Step(ANY)), graph.values(Step(NAME))
    labelled = kb.attributes.filter(pl.col("predicate").is_in(kb.name_predicates))["entity"]
    bare = ~np.isin(names.nodes, labelled)
    names = Values(names.nodes[bare], names.texts.filter(bare), len(kb))
    nodes = np.r_[names.nodes, values.nodes]
    order = np.argsort(nodes, kind="stable")
    texts = pl.concat([names.texts, values.texts]).gather(order)
    return Values(nodes[order], texts, len(kb), MAX_VALUES), names


def copies(whole: Values, kb: KnowledgeBase, most: int) -> Ints:
    """Each entity's id, or the first one's where more than `most` entities say exactly the same.

    So many copies would make their blocks too large to compare and their values too common.
    """
    digest = largest_classes(kb).astype(np.uint64)
    np.add.at(digest, whole.nodes, whole.texts.hash().to_numpy())
    original = np.arange(len(kb))
    full = np.flatnonzero((np.diff(whole.words.indptr) >= MIN_COPIED_WORDS) & ~kb.blank)
    _, first, group, sizes = np.unique(digest[full], True, True, True)
    original[full] = np.where(sizes[group] > most, full[first[group]], full)
    return original


def compatible(kb: KnowledgeBase, a: Ints, b: Ints, known: Ints) -> Bools:
    """Whether a pair may be one thing, going by its classes.

    It may if one entity has no class, if they share a class, if one's class lies above the other's,
    or if `known` clusters mix their classes.
    """
    stated = implied = telling_types(kb)
    while True:
        above = implied.join(kb.subclasses, on="class").select(
            "entity", pl.col("parent").alias("class")
        )
        wider = pl.concat([implied, above]).unique().sort("entity", "class")
        if wider.height == implied.height:
            break
        implied = wider
    own, wide = (
        Lists.of(t["entity"].to_numpy(), t["class"].to_numpy(), len(kb)) for t in (stated, implied)
    )
    main = largest_classes(kb)
    kinds = unordered_keys(main[a], main[b])
    return np.asarray(
        (own.counts(a) == 0)
        | (own.counts(b) == 0)
        | intersect(own, wide, a, b)
        | intersect(wide, own, a, b)
        | np.isin(kinds, kinds[known[a] == known[b]])
    )


def candidates(whole: Values, eligible: Ints) -> tuple[Ints, Ints]:
    """Pairs a < b from the pruned blocking graph. A block is a word, a value or a value's end."""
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
    return split_keys(np.sort(pair_keys(eligible[a], eligible[b])))


def aggregated_similarity(
    whole: Values, properties: Sequence[Values], a: Ints, b: Ints
) -> tuple[Floats, Floats]:
    """A similarity from 0 to 1, and the paper's sum of similarities weighted by frequency.

    The first is the mean of three TF-IDF cosines: of all words, of all 3-grams, and of 3-grams
    property by property. The last passes over missing values; the others forgive misplaced ones.
    """
    total, weight, evidence = np.zeros((3, len(a)))
    for values in properties:
        information = _information(values.words)
        rows = np.flatnonzero((information[a] > 0) & (information[b] > 0))
        left, right = a[rows], b[rows]
        similarity = _cosine(values.trigrams, left, right)
        # Rare and long values count for more, but a paragraph must not drown a name.
        share = (information[left] * information[right]) ** 0.25
        total[rows] += share * similarity
        weight[rows] += share
        rarity = _rarity(values)
        evidence[rows] += similarity * (rarity[left] + rarity[right]) / 2
    pooled = (_cosine(whole.words, a, b) + _cosine(whole.trigrams, a, b)) / 2
    by_property = np.divide(total, weight, out=pooled.copy(), where=weight > 0)
    return (2 * pooled + by_property) / 3, np.where(weight > 0, evidence, pooled)


def _cosine(tokens: Any, a: Ints, b: Ints) -> Floats:
    (vectors,) = tfidf(tokens)
    return dots(vectors, vectors, a, b)


def _information(words: Any) -> Floats:
    words = compact(words)
    return np.asarray(words @ np.log((words.shape[0] + 1) / words.sum(axis=0)))


def _rarity(values: Values) -> Floats:
    """The frequency weight of each node's rarest value."""
    nodes, texts = values.pooled
    value, counts = numbered(hashed(texts))
    rarity = np.zeros(values.size)
    np.maximum.at(rarity, nodes, frequency_weight(counts)[value])
    return rarity
