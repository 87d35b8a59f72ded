"""Partial-order pruning (Remp IV-D, Algorithm 1)."""

import numpy as np

from kgres.compute.arrays import Bools, Ints, kernel
from kgres.compute.partitions import Runner, split
from kgres.ergraph.features import Evidence

# A pair is held against this many of its rivals at most, so that a huge block stays linear.
MAX_RIVALS = 300


def prune(vectors: Evidence, sides: list[Ints], k: int, run: Runner) -> Bools:
    """Which pairs are retained: side after side, those that fewer than k rivals dominate."""
    retained = np.ones(len(vectors), bool)
    for entity in sides:
        crowded = np.bincount(entity[retained], minlength=entity.max(initial=0) + 1) > k
        pairs = np.flatnonzero(retained & crowded[entity])
        pairs = pairs[np.argsort(entity[pairs], kind="stable")]
        parts = split(vectors[pairs], entity[pairs], groups=entity[pairs])
        retained[pairs] = np.concatenate(run(min_ranks, (k,), parts)) < k
    return retained


def min_ranks(limit: int, vectors: Evidence, entity: Ints) -> Ints:
    """How many pairs of the same entity dominate each pair, up to `limit`. `entity` is sorted."""
    ranks = np.zeros(len(entity), np.int32)
    _min_ranks(np.ascontiguousarray(vectors), entity.astype(np.int32), limit, ranks)
    return ranks


@kernel
def _min_ranks(vectors: Evidence, entity: Ints, limit: int, ranks: Ints) -> None:
    begin = 0
    for pair in range(len(entity)):
        if entity[pair] != entity[begin]:
            begin = pair
        rival, end = begin, min(begin + MAX_RIVALS, len(entity))
        while rival < end and entity[rival] == entity[pair] and ranks[pair] < limit:
            above = below = False
            for column in range(vectors.shape[1]):
                above |= vectors[rival, column] > vectors[pair, column]
                below |= vectors[rival, column] < vectors[pair, column]
            if above and not below:
                ranks[pair] += 1
            rival += 1
