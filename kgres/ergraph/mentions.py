"""Values that the other KB holds in a longer text: a colour in a title, a city in an address."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy.sparse import csr_array

from kgres.compute import sparse
from kgres.compute.arrays import Floats, Ints, spread
from kgres.compute.sparse import Matrix
from kgres.ergraph.alignment import MAX_ATTRIBUTES, SAMPLE_PAIRS, AttributeMatch
from kgres.ergraph.describe import Column, Descriptions
from kgres.kb.vocabulary import local_name
from kgres.similarity.compare import MAX_FEWER, compare
from kgres.similarity.literals import Literals
from kgres.similarity.word_alignment import Wordings, wordings

MAX_MENTIONED = 6
# How much more of a value must be found on clear pairs than chance and its aligned attribute give.
MIN_GAIN = 0.1
# Longer values are prose, of which some words are found anywhere.
MAX_WORDS = 12
# Two attributes have an order if this share of the clear pairs keep it.
USUAL_ORDER = 0.75


@dataclass(frozen=True, eq=False)
class Mentioned:
    """An attribute of one KB whose values are sought among all the words of the other entity."""

    column: Column
    values: Matrix
    """Entities by literals."""

    @property
    def label(self) -> str:
        return "/".join(map(local_name, self.column.path))


@dataclass(frozen=True, eq=False)
class Order:
    """Two attributes of one KB, in the order in which the other KB's names have their values."""

    one: Column
    other: Column
    firsts: tuple[Matrix, Matrix]
    """For each, entities by words: its first word."""


@dataclass(frozen=True, eq=False)
class Mentions:
    literals: Literals
    words: Matrix
    """Entities by words: all that each has."""
    shares: Matrix
    """Literals by words: each word's share of its literal's weight."""
    attributes: Sequence[Mentioned] = ()
    orders: Sequence[Order] = ()
    places: Matrix | None = None
    """Entities by words: where each stands in the main name, from 1."""

    @staticmethod
    def none(described: Descriptions) -> "Mentions":
        """Ready to find any value, with no attribute chosen."""
        words = described.literals.words
        return Mentions(described.literals, described.words, sparse.with_data(words, words.data**2))

    def found(self, values: Matrix, entity: Ints, other: Ints) -> Floats:
        """Per pair: the largest share of one of `entity`'s values that is among `other`'s words.

        NaN where `entity` has no value.
        """
        counts = np.minimum(np.diff(values.indptr)[entity], MAX_FEWER)
        pair, cell = sparse.spans(values.indptr[entity], counts)
        each = sparse.row_dots(self.shares, self.words, values.indices[cell], other[pair])
        best = np.full(len(entity), np.nan, np.float32)
        if len(each):
            best[counts > 0] = np.maximum.reduceat(each, (np.cumsum(counts) - counts)[counts > 0])
        return np.minimum(best, 1)

    def of(self, mentioned: Mentioned, ends: tuple[Ints, Ints]) -> Floats:
        side = mentioned.column.side
        return self.found(mentioned.values, ends[side], ends[1 - side])

    def misordered(self, ends: tuple[Ints, Ints]) -> Floats:
        """Per pair: 1 if a name has two values the other way round than clear pairs do, else 0."""
        gaps = [_gaps(self.places, order, ends) for order in self.orders]
        return np.asarray(np.any(np.array(gaps) < 0, axis=0), np.float32)


def find_mentions(
    described: Descriptions, aligned: Sequence[AttributeMatch], left: Ints, right: Ints
) -> Mentions:
    """Find the attributes whose values the other KB holds inside longer texts.

    `left` and `right` are pairs that clearly match, on which that is tested.
    """
    literals, step = described.literals, len(left) // SAMPLE_PAIRS + 1
    ends = left[::step], right[::step]
    shuffled = ends[0], np.roll(ends[1], len(ends[1]) // 2)
    mentions = Mentions.none(described)
    how = {id(column): match.how for match in aligned for column in (match.left, match.right)}
    lengths, gains = np.diff(literals.words.indptr), []
    columns = [c for c in described.columns if c.use == "value"]
    for column in sorted(columns, key=lambda c: -len(c.entity))[:MAX_ATTRIBUTES]:
        if not 0 < np.median(lengths[column.literal]) <= MAX_WORDS:
            continue
        mentioned, means = Mentioned(column, described.values(column)), []
        for pairs in (ends, shuffled):
            found = mentions.of(mentioned, pairs)
            if id(column) in how:
                found -= np.nan_to_num(compare(literals, how[id(column)], *pairs).similarity)
            means.append(np.nansum(np.maximum(found, 0)))
        gain = means[0] - means[1] * (len(left) > 4)
        if gain >= max(MIN_GAIN * np.isfinite(found).sum(), min(2, len(left) / 4), 0.5):
            gains.append((gain, mentioned))
    chosen = [mentioned for _, mentioned in sorted(gains, key=lambda g: -g[0])[:MAX_MENTIONED]]
    couples = [(a.column, b.column) for a, b in combinations(chosen, 2)]
    mentions = replace(mentions, attributes=chosen)
    mentions, orders = (
        in_order(described, mentions, [c for c in couples if c[0].side == c[1].side]),
        [],
    )
    for order in mentions.orders:
        gaps = _gaps(mentions.places, order, ends)
        ahead, behind = (gaps > 0).sum(), (gaps < 0).sum()
        if max(ahead, behind) > USUAL_ORDER * max(ahead + behind, len(gaps) / 2):
            turned = Order(order.other, order.one, order.firsts[::-1])
            orders.append(order if ahead > behind else turned)
    return replace(mentions, orders=orders)


def in_order(
    described: Descriptions, mentions: Mentions, couples: Sequence[tuple[Column, Column]]
) -> Mentions:
    """The mentions, which expect each of these couples of their attributes in this order."""
    if not couples:
        return mentions
    literals, shape = described.literals, described.words.shape
    columns = [mentioned.column for mentioned in mentions.attributes]
    used = np.concatenate([described.main.literal, *(column.literal for column in columns)])
    texts = wordings(literals, np.unique(used))
    firsts = {c: sparse.strongest(_places(texts, c, shape, 1), 1) for c in columns}
    orders = [Order(one, other, (firsts[one], firsts[other])) for one, other in couples]
    return replace(mentions, orders=orders, places=_places(texts, described.main, shape))


def _places(texts: Wordings, column: Column, shape: tuple[int, int], most: int = 1_000) -> Matrix:
    """Entities by words: the place of each of a value's first words, where it first stands."""
    row, place = spread(np.minimum(np.diff(texts.starts)[column.literal], most))
    word = texts.stems[texts.words[texts.starts[column.literal[row]] + place]]
    first = np.unique(column.entity[row].astype(np.int64) * shape[1] + word, return_index=True)[1]
    return csr_array(
        (place[first] + np.float32(1), (column.entity[row[first]], word[first])), shape
    )


def _gaps(places: Matrix, order: Order, ends: tuple[Ints, Ints]) -> Floats:
    """Per pair: how many words after one value the other stands; 0 unless both are found."""
    side = order.one.side
    first, second = (
        sparse.row_dots(own, places, ends[side], ends[1 - side]) for own in order.firsts
    )
    gaps: Floats = (second - first) * (first * second > 0)
    return gaps
