"""Adjacency lists, and a KB's relationships in that form."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from kgres.compute.arrays import Floats, Ints, distinct, pair_keys, split_keys, spread
from kgres.compute.sparse import Matrix
from kgres.kb.model import KnowledgeBase, once_per_kb

# Consistency is a table of all role pairs. Rarer relationships than these share one role.
MAX_RELATIONSHIPS = 500


@dataclass(frozen=True, eq=False)
class Lists:
    """Adjacency lists: node i has the neighbours, or values, items[starts[i]:starts[i + 1]]."""

    starts: Ints
    items: NDArray[Any]

    @staticmethod
    def of(nodes: Ints, items: NDArray[Any], size: int) -> "Lists":
        """From items that are sorted by node."""
        return Lists(np.r_[0, np.cumsum(np.bincount(nodes, minlength=size))], items)

    @staticmethod
    def joined(parts: Sequence["Lists"]) -> "Lists":
        """Several graphs as one, whose nodes are numbered on from one graph to the next."""
        offsets = np.cumsum([0, *(len(part.degree) for part in parts)]).tolist()
        return Lists(
            np.r_[0, np.cumsum(np.concatenate([part.degree for part in parts]))],
            np.concatenate([part.items + at for part, at in zip(parts, offsets, strict=False)]),
        )

    def counts(self, nodes: Ints) -> Ints:
        return self.starts[nodes + 1] - self.starts[nodes]

    def expand(self, nodes: Ints) -> tuple[Ints, NDArray[Any]]:
        """Every item of these nodes, each with the position in `nodes` that it belongs to."""
        rows, offsets = spread(self.counts(nodes))
        return rows, self.items[self.starts[nodes][rows] + offsets]

    @property
    def degree(self) -> Ints:
        return np.diff(self.starts)


def following(kb: KnowledgeBase, predicates: Sequence[int], inverse: bool = False) -> Lists:
    """For each entity, those that any of these relationships leads to, or comes from."""
    rows = np.isin(kb.relationships["predicate"], predicates)
    ends = [kb.relationships[end].to_numpy()[rows] for end in ("subject", "object")]
    start, end = ends[::-1] if inverse else ends
    return Lists.of(*split_keys(distinct(pair_keys(start, end))), len(kb))


def both_ways(size: int, heads: Ints, tails: Ints) -> tuple[Lists, Ints]:
    """The lists of an undirected multigraph, and the number of the edge that each item is."""
    ends = np.concatenate([heads, tails])
    order = np.argsort(ends, kind="stable")
    neighbours = Lists.of(ends[order], np.concatenate([tails, heads])[order], size)
    return neighbours, np.tile(np.arange(len(heads)), 2)[order]


@dataclass(frozen=True, eq=False)
class Neighbourhoods(Lists):
    """One edge from each entity to each neighbour, sorted by both.

    A role is a relationship and a direction: `2 * i` follows `predicates[i]`, `2 * i + 1` is its
    inverse. Where several relationships join two entities, the commonest stands for all.
    """

    entity: Ints
    role: Ints
    fan: Floats
    """How many entities stand in this role to the same neighbour."""
    spread: Floats
    """How many neighbours the entity has in this role."""
    predicates: Ints
    """The KB's predicate ids, commonest first."""
    match: Ints
    """Per entity: its number in `Rest.neighbours`, or -1."""

    @property
    def neighbour(self) -> Ints:
        return self.items

    @property
    def roles(self) -> int:
        return 2 * (len(self.predicates) + 1)

    def matrix(self, weights: Floats) -> Matrix:
        size = len(self.starts) - 1
        return csr_array((weights.astype(np.float32), self.neighbour, self.starts), (size, size))


@once_per_kb
def neighbourhoods(kb: KnowledgeBase) -> Neighbourhoods:
    subject, predicate, target = (kb.relationships[c].to_numpy() for c in kb.relationships.columns)
    counts = np.bincount(predicate, minlength=len(kb.predicates))
    order = np.argsort(-counts, kind="stable")
    predicates = order[: min(np.count_nonzero(counts), MAX_RELATIONSHIPS)]
    rank = np.minimum(np.argsort(order), len(predicates))[predicate]
    by_rank = np.argsort(rank.astype(np.int16), kind="stable")
    by_rank = by_rank[(subject != target)[by_rank]]
    ends = np.column_stack([subject[by_rank], target[by_rank]])
    entity, neighbour = ends.ravel(), ends[:, ::-1].ravel()
    role = (2 * rank[by_rank, None] + np.arange(2)).ravel().astype(np.int32)
    first = np.unique(pair_keys(entity, neighbour), return_index=True)[1]
    entity, neighbour, role = entity[first], neighbour[first], role[first]
    match = np.full(len(kb) + 1, -1, np.int32)  # The last is for IRIs that are no entities.
    if (outside := kb.rest.neighbours) is not None:
        match[kb.ids(outside["iri"])] = outside["match"]
    return Neighbourhoods(
        starts=np.searchsorted(entity, np.arange(len(kb) + 1)).astype(np.int32),
        items=neighbour,
        entity=entity,
        role=role,
        fan=_group_sizes(pair_keys(neighbour, role)),
        spread=_group_sizes(pair_keys(entity, role)),
        predicates=predicates,
        match=match[:-1],
    )


def _group_sizes(keys: Ints) -> Floats:
    _, group, sizes = np.unique(keys, return_inverse=True, return_counts=True)
    return sizes[group].astype(np.float32)
