"""What an entity's class says before any of its values is read."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import polars as pl

from kgres.compute.arrays import Bools, Floats, Ints, distinct, positions, unordered_keys
from kgres.ergraph.describe import Descriptions, Slot
from kgres.ergraph.features import Feature
from kgres.kb.adjacency import Lists, neighbourhoods
from kgres.kb.auxiliary import described
from kgres.kb.model import KnowledgeBase
from kgres.kb.rows import ROW_CLASS
from kgres.rules.graph import intersect
from kgres.rules.mining import largest_classes, telling_types
from kgres.similarity.counts import token_keys

CLASS_FEATURE = Feature("classes: seldom linked to each other", -1, most=2)
CATEGORY_FEATURE = Feature("categories: seldom linked to each other", -1, most=2)
# Smaller and further classes have too few cases to learn from, and count as one.
MIN_MEMBERS = 10
MAX_CLASSES = 200
MAX_CATEGORIES = 6
# A category has at most so many ways to write each value.
SPELLINGS = 4


def main_classes(kb: KnowledgeBase) -> Ints:
    """Per entity, a number for its smallest class of some size; 0 for none.

    An entity that is only mentioned is classed by the relationship that mentions it, so that
    posters and categories are not taken for the films that they belong to.
    """
    graph = neighbourhoods(kb)
    mentioned = np.flatnonzero(~described(kb) & (graph.degree > 0))
    entity = np.r_[kb.types["entity"].to_numpy(), mentioned]
    roles = len(kb.classes) + graph.role[graph.starts[mentioned]]
    stated = np.r_[kb.types["class"].to_numpy(), roles]
    sizes = np.bincount(stated, minlength=1)
    rank = np.argsort(np.argsort(-sizes, kind="stable")) + 1
    rank[(sizes < MIN_MEMBERS) | (rank > MAX_CLASSES)] = 0
    found = np.zeros(len(kb), np.int32)
    np.maximum.at(found, entity, rank[stated].astype(np.int32))
    return found


def compatible(kb: KnowledgeBase, a: Ints, b: Ints, known: Ints) -> Bools:
    """Whether a pair may be one thing, going by its classes.

    It may if one entity has no class, if they share a class, if one's class lies above the other's,
    or if `known` clusters mix their classes.
    """
    tables = [at for at, iri in enumerate(kb.classes) if iri.endswith(ROW_CLASS)]
    stated = implied = telling_types(kb).filter(~pl.col("class").is_in(tables))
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


@dataclass(frozen=True, eq=False)
class Category:
    """An attribute of few values, such as a type or a country; or without a slot, the class."""

    slot: Slot | None
    keys: Ints
    """The sorted keys of its values (see `token_keys`)."""

    def numbers(self, described: Descriptions, side: int, classes: Ints) -> Ints:
        """Per entity of that side: the number of its value, from 1, or 0 for none of these."""
        if self.slot is None:
            return classes
        found = np.zeros(len(described.linkable), np.uint8)
        for column in (c for c in described.columns if c.slot == self.slot):
            values, at = np.unique(column.literal, return_inverse=True)
            keys = token_keys(described.literals.plain.gather(values))
            found[column.entity] = positions(self.keys, keys)[at] + 1
        return np.split(found, [described.boundary])[side]


@dataclass(frozen=True, eq=False)
class Surprise:
    """How unusual it is for links to join two values of a left and a right category."""

    left: Category
    right: Category
    table: Floats
    """By the values' numbers."""


def categories(described: Descriptions, side: int) -> list[Category]:
    found = []
    for column in sorted(described.columns, key=lambda column: -len(column.entity)):
        if column.side == side and column.use in ("value", "neighbour"):
            values, most = distinct(column.literal), len(column.entity) / MIN_MEMBERS * 2
            # "Town" and "TOWN" are one value.
            plain = described.literals.plain.gather(values[: SPELLINGS * MAX_CLASSES]).unique()
            few = 1 < len(plain) <= min(MAX_CLASSES, most)
            if few and not np.isfinite(described.literals.number[values]).all():
                found.append(Category(column.slot, np.sort(token_keys(plain))))
    return found[:MAX_CATEGORIES]


def surprise_table(left: Ints, right: Ints, probability: Floats) -> Floats:
    """Left by right classes: how unusual it is for links to join them, given each pair's."""
    links = _links(left, right, probability) + 0.5
    usual = links / np.minimum(links.max(axis=1, keepdims=True), links.max(axis=0, keepdims=True))
    table: Floats = -np.log(usual).astype(np.float32) / 4
    return table


def surprises(
    sides: list[dict[Category, Ints]], ends: tuple[Ints, Ints], probability: Floats
) -> Iterator[Surprise]:
    """For each two categories of which one tells the other. `sides` has their numbers.

    The links show that "town" is "populated place", and "ESP" is "Spain".
    """
    linked = np.flatnonzero(probability > 0.5)
    for (left, one), (right, other) in product(sides[0].items(), sides[1].items()):
        links = _links(one[ends[0][linked]], other[ends[1][linked]], probability[linked])[1:, 1:]
        # Goodman and Kruskal's lambda (1954): the share of wrong guesses that knowing one spares.
        blind = links.sum(axis=0).max() + links.sum(axis=1).max()
        knowing = (links.max(axis=0) - 1).clip(0).sum() + (links.max(axis=1) - 1).clip(0).sum()
        if knowing - blind > (2 * links.sum() - blind) / 2:
            own = one[ends[0]], other[ends[1]]
            table = surprise_table(*own, probability * ((own[0] > 0) & (own[1] > 0)))
            table[0] = table[:, 0] = 0
            yield Surprise(left, right, table)


def category_surprise(
    found: Sequence[Surprise], sides: list[dict[Category, Ints]], ends: tuple[Ints, Ints]
) -> Floats:
    """Per pair: the highest surprise at its values of two categories."""
    surprise = np.zeros(len(ends[0]), np.float32)
    for own in found:
        cells = sides[0][own.left][ends[0]], sides[1][own.right][ends[1]]
        np.maximum(surprise, own.table[cells], out=surprise)
    return surprise


def _links(left: Ints, right: Ints, probability: Floats) -> Floats:
    """The links in each cell of the table of left by right classes."""
    width = MAX_CLASSES + 1
    cell = left.astype(np.int32) * width + right
    return np.bincount(cell, probability, width**2).reshape(width, width).astype(float)
