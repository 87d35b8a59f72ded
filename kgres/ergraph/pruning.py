"""Partial-order pruning (Remp IV-D, Algorithm 1)."""

import numpy as np

from kgres.compute.arrays import Bools, Ints
from kgres.compute.kernels import kernel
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
        parts = split(vectors.take(pairs, axis=0), entity[pairs], groups=entity[pairs])
        retained[pairs] = np.concatenate(run(min_ranks, (k,), parts)) < k
    return retained


def min_ranks(limit: int, vectors: Evidence, entity: Ints) -> Ints:
    """How many pairs of the same entity dominate each pair, up to `limit`. `entity` is sorted."""
    ranks = np.zeros(len(entity), np.int32)
    # Four components fit a word of 64 bits with room between them, and are compared at once.
    wide = np.zeros((len(vectors), -(-vectors.shape[1] // 4) * 4), np.uint16)
    wide[:, : vectors.shape[1]] = vectors
    _min_ranks(wide.view(np.uint64), entity.astype(np.int32), limit, ranks)
    return ranks


@kernel
def _min_ranks(words: Ints, entity: Ints, limit: int, ranks: Ints) -> None:
    begin, guards = 0, np.uint64(0x0100_0100_0100_0100)
    for pair in range(len(entity)):
        if entity[pair] != entity[begin]:
            begin = pair
        rival, end, count = begin, min(begin + MAX_RIVALS, len(entity)), 0
        while rival < end and entity[rival] == entity[pair] and count < limit:
            # A component's guard bit is borrowed from where the rival's value is the lower.
            at_least, different = guards, np.uint64(0)
            for at in range(words.shape[1]):
                at_least &= (words[rival, at] | guards) - words[pair, at]
                different |= words[rival, at] ^ words[pair, at]
            count += (at_least == guards) & (different != 0)
            rival += 1
        ranks[pair] = count
