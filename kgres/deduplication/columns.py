"""The attributes that are compared within one KB, whatever each source calls them."""

from dataclasses import replace

import numpy as np

from kgres.compute.arrays import Ints, distinct, pair_keys, split_keys
from kgres.ergraph.alignment import MAX_ALIGNED, AttributeMatch, align_attributes
from kgres.ergraph.anchors import anchors
from kgres.ergraph.blocking import Blocking
from kgres.ergraph.describe import Column, Descriptions
from kgres.kb.model import KnowledgeBase
from kgres.kb.vocabulary import local_name
from kgres.reading.tables.ids import is_id_title
from kgres.similarity.compare import comparison

# Before any duplicate is known, an attribute is taken to differ on one in e² of them.
RELIABILITY = 2.0


def compared_attributes(
    kb: KnowledgeBase, sources: Ints, blocking: Blocking, candidates: Ints
) -> list[AttributeMatch]:
    """The commonest attributes, each aligned with itself.

    Also those in which the nearest pairs never agree: in a clean table they tell its rows apart.
    """
    # Two films of one director share a rare IRI, which is no identifier of theirs.
    related = {(kb.predicates[at],) for at in kb.relationships["predicate"].unique()}
    columns = [
        c
        for c in blocking.described.columns
        if (c.side, c.use) == (0, "value") and c.path not in related
    ]
    pools = sorted(
        _pooled(columns, sources, blocking, candidates), key=lambda c: -len(distinct(c.entity))
    )
    return [_with_itself(blocking.described, column) for column in pools[:MAX_ALIGNED]]


def _pooled(
    columns: list[Column], sources: Ints, blocking: Blocking, candidates: Ints
) -> list[Column]:
    """From the largest source on, each new column joins the earlier one that its values fit."""
    rank = np.argsort(np.argsort(-np.bincount(sources), kind="stable"))[sources]
    first = [rank[column.entity].min() for column in columns]
    one, other = split_keys(candidates)
    a, b = np.r_[one, other], np.r_[other, one]
    pools: list[Column] = []
    for source in np.unique(first):
        new = [column for column, at in zip(columns, first, strict=True) if at == source]
        lacking = [pool for pool in pools if not (rank[pool.entity] == source).any()]
        across = (rank[a] == source) & (rank[b] < source)
        if lacking and across.any():
            for column, pool in _counterparts(new, lacking, blocking, a[across], b[across], rank):
                new.remove(column)
                pools[pools.index(pool)] = replace(
                    pool,
                    entity=np.r_[pool.entity, column.entity],
                    literal=np.r_[pool.literal, column.literal],
                )
        pools += new
    return pools


def _counterparts(
    new: list[Column], pools: list[Column], blocking: Blocking, a: Ints, b: Ints, sources: Ints
) -> list[tuple[Column, Column]]:
    """As `link` aligns them. An entity's partners are rivals only if they are of one source."""
    described = blocking.described
    rivalry = np.unique(pair_keys(a, sources[b]), return_inverse=True)[1]
    clear, _ = anchors((rivalry, b), blocking.likeness(pair_keys(a, b)))
    right = {_on_the_right(described, pool): pool for pool in pools}
    sided = replace(described, columns=[*new, *right])
    matches = align_attributes(sided, a[clear], b[clear] + described.boundary, {})
    return [(match.left, right[match.right]) for match in matches]


def _on_the_right(described: Descriptions, column: Column) -> Column:
    return replace(column, side=1, entity=column.entity + described.boundary)


def _with_itself(described: Descriptions, left: Column) -> AttributeMatch:
    right = _on_the_right(described, left)
    how = comparison(described.literals, described.values(left, right), described.boundary)
    # Ids are often each source's own, so they count once duplicates are seen to share them.
    own_id = is_id_title(local_name(left.path[-1]))
    return AttributeMatch(left, right, how, 1, 0 if own_id else RELIABILITY)
