"""A KB's relationships as seen from each entity, inverses included."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array

from kgres.arrays import Floats, Ints, pair_keys
from kgres.kb.model import KnowledgeBase
from kgres.sparse import Matrix

# Consistency is a table of all role pairs. Rarer relationships than these share one role.
MAX_RELATIONSHIPS = 500


@dataclass(frozen=True, eq=False)
class Neighbourhoods:
    """One edge from each entity to each neighbour, sorted by both.

    A role is a relationship and a direction: `2 * i` follows `predicates[i]`, `2 * i + 1` is its
    inverse. Where several relationships join two entities, the commonest stands for all.
    """

    starts: Ints
    entity: Ints
    neighbour: Ints
    role: Ints
    fan: Floats
    """How many entities stand in this role to the same neighbour."""
    spread: Floats
    """How many neighbours the entity has in this role."""
    predicates: Ints
    """The KB's predicate ids, commonest first."""

    @property
    def degree(self) -> Ints:
        return np.diff(self.starts)

    @property
    def roles(self) -> int:
        return 2 * (len(self.predicates) + 1)

    def matrix(self, weights: Floats) -> Matrix:
        size = len(self.starts) - 1
        return csr_array((weights.astype(np.float32), self.neighbour, self.starts), (size, size))


@lru_cache(maxsize=2)  # the two KBs of the project at hand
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
    return Neighbourhoods(
        starts=np.searchsorted(entity, np.arange(len(kb) + 1)).astype(np.int32),
        entity=entity,
        neighbour=neighbour,
        role=role,
        fan=_group_sizes(pair_keys(neighbour, role)),
        spread=_group_sizes(pair_keys(entity, role)),
        predicates=predicates,
    )


def _group_sizes(keys: Ints) -> Floats:
    _, group, sizes = np.unique(keys, return_inverse=True, return_counts=True)
    return sizes[group].astype(np.float32)
