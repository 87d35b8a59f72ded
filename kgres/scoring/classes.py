"""What an entity's class says before any of its values is read."""

from itertools import product

import numpy as np
import polars as pl

from kgres.compute.arrays import Bools, Floats, Ints, distinct, positions, unordered_keys
from kgres.ergraph.describe import Descriptions
from kgres.ergraph.features import Feature
from kgres.kb.adjacency import Lists, neighbourhoods
from kgres.kb.auxiliary import described
from kgres.kb.model import KnowledgeBase
from kgres.kb.rows import ROW_CLASS
from kgres.rules.graph import intersect
from kgres.rules.mining import largest_classes, telling_types

CLASS_FEATURE = Feature("classes: seldom linked to each other", -1, most=2)
CATEGORY_FEATURE = Feature("categories: seldom linked to each other", -1, most=2)
# Smaller and further classes have too few cases to learn from, and count as one.
MIN_MEMBERS = 10
MAX_CLASSES = 200
MAX_CATEGORIES = 6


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


def categories(described: Descriptions, side: int) -> list[Ints]:
    """An array for each attribute of few values, such as a type or a country.

    It has the number of each entity's value, from 1, or 0 for none.
    """
    found = []
    for column in sorted(described.columns, key=lambda column: -len(column.entity)):
        if column.side == side and column.use in ("value", "neighbour"):
            values = distinct(column.literal)
            few = 1 < len(values) <= min(MAX_CLASSES, len(column.entity) / MIN_MEMBERS * 2)
            if few and not np.isfinite(described.literals.number[values]).all():
                found.append(np.zeros(len(described.linkable), np.uint8))
                found[-1][column.entity] = positions(values, column.literal) + 1
    return [np.split(of, [described.boundary])[side] for of in found[:MAX_CATEGORIES]]


def class_surprise(left_class: Ints, right_class: Ints, probability: Floats) -> Floats:
    """Per pair: how unusual it is for links to join these two classes."""
    cell, links = _links(left_class, right_class, probability)
    links += 0.5
    usual = links / np.minimum(links.max(axis=1, keepdims=True), links.max(axis=0, keepdims=True))
    surprise: Floats = -np.log(usual).astype(np.float32).ravel()[cell] / 4
    return surprise


def category_surprise(
    sides: list[list[Ints]], ends: tuple[Ints, Ints], probability: Floats
) -> Floats:
    """Per pair: the highest `class_surprise` of two categories of which one tells the other.

    The links show that "town" is "populated place", and "ESP" is "Spain".
    """
    surprise, linked = np.zeros(len(probability), np.float32), np.flatnonzero(probability > 0.5)
    of_links = [[c[end[linked]] for c in side] for side, end in zip(sides, ends, strict=True)]
    for (one, other), both in zip(product(*sides), product(*of_links), strict=True):
        links = _links(both[0], both[1], probability[linked])[1][1:, 1:]
        # Goodman and Kruskal's lambda (1954): the share of wrong guesses that knowing one spares.
        blind = links.sum(axis=0).max() + links.sum(axis=1).max()
        knowing = (links.max(axis=0) - 1).clip(0).sum() + (links.max(axis=1) - 1).clip(0).sum()
        if knowing - blind > (2 * links.sum() - blind) / 2:
            own = one[ends[0]], other[ends[1]]
            known = (own[0] > 0) & (own[1] > 0)
            np.maximum(surprise, class_surprise(*own, probability * known) * known, out=surprise)
    return surprise


def _links(left: Ints, right: Ints, probability: Floats) -> tuple[Ints, Floats]:
    """Each pair's cell in the table of left by right classes, and the links in each cell."""
    width = MAX_CLASSES + 1
    cell = left.astype(np.int32) * width + right
    return cell, np.bincount(cell, probability, width**2).reshape(width, width).astype(float)
