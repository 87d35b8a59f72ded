"""Array types and the few array idioms that every stage shares."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.integer[Any]]
Floats = NDArray[np.floating[Any]]
Bools = NDArray[np.bool_]


def pair_keys(left: Ints, right: Ints) -> Ints:
    """One integer per pair, which sorts as (left, right) does."""
    keys: Ints = (left.astype(np.int64) << 32) | right.astype(np.int64)
    return keys


def unordered_keys(one: Ints, other: Ints) -> Ints:
    """As `pair_keys`, but the same for a pair either way round, as pairs within one KB are."""
    return pair_keys(np.minimum(one, other), np.maximum(one, other))


def split_keys(keys: Ints) -> tuple[Ints, Ints]:
    return (keys >> 32).astype(np.int32), (keys & 0xFFFFFFFF).astype(np.int32)


def positions(ordered: Ints, wanted: Ints) -> Ints:
    """Where each wanted value stands in a sorted array, or -1."""
    if not len(ordered):
        return np.full(len(wanted), -1)
    at = np.minimum(np.searchsorted(ordered, wanted), len(ordered) - 1)
    return np.where(ordered[at] == wanted, at, -1)


def distinct(values: Ints) -> Ints:
    """The values sorted and without repeats; several times quicker than np.unique."""
    ordered = np.sort(values)
    first: Ints = ordered[np.diff(ordered, prepend=ordered[:1] - 1) != 0]
    return first


def mass(entity: Ints, probability: Floats | Bools, size: int = 0) -> Floats:
    """Per entity: the chance that one of its pairs is a match."""
    return np.minimum(np.bincount(entity, probability, size), 1).astype(np.float32)


def best_rival(entity: Ints, score: Floats) -> Floats:
    """For each pair, the highest score among its entity's other pairs, or 0."""
    best, second = np.zeros((2, entity.max(initial=0) + 1), score.dtype)
    np.maximum.at(best, entity, score)
    top = score >= best[entity]
    np.maximum.at(second, entity[~top], score[~top])
    alone = np.bincount(entity[top], minlength=len(best)) == 1
    rival: Floats = np.where(top & alone[entity], second[entity], best[entity])
    return rival


def is_best(entity: Ints, score: Floats) -> Bools:
    """Whether each pair is its entity's best. Of equals, the first is."""
    size = entity.max(initial=0) + 1
    best, first = np.full(size, -np.inf, score.dtype), np.full(size, len(score))
    np.maximum.at(best, entity, score)
    top = np.flatnonzero(score >= best[entity])
    np.minimum.at(first, entity[top], top)
    found = np.zeros(len(score) + 1, bool)
    found[first] = True
    return found[:-1]


def ranks(entity: Ints, score: Floats) -> Ints:
    """Each pair's place among its entity's pairs, from 0 for the best. Equals keep their order."""
    # One sort does it: the bits of a float sort as it does, but backwards where it is negative.
    bits = (-score).astype(np.float32).view(np.int32).astype(np.int64)
    order = np.argsort(
        (entity.astype(np.int64) << 33) + np.where(bits < 0, -(bits + 2**31), bits), kind="stable"
    )
    place = np.empty(len(order), np.int32)
    place[order] = spread(np.bincount(entity))[1]
    return place


def scramble(values: Ints) -> Floats:
    """A number from 0 to 1 per value, as if drawn at random (the mixing of SplitMix64)."""
    bits = values.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    uniform: Floats = (bits ^ (bits >> np.uint64(27))) / 2.0**64
    return uniform


def sigmoid(log_odds: Floats) -> Floats:
    probability: Floats = 1 / (1 + np.exp(-np.clip(log_odds, -50, 50)))
    return probability


def softmax(logs: Floats) -> Floats:
    """Shares that sum to 1, from their logs. Importing scipy's would slow every start."""
    shares: Floats = np.exp(logs - np.logaddexp.reduce(logs))
    return shares


def logit(probability: Floats) -> Floats:
    inner = np.clip(probability, 1e-12, 1 - 1e-12, dtype=np.float64)
    log_odds: Floats = np.log(inner) - np.log1p(-inner)
    return log_odds


def unsigned(indices: Ints) -> Ints:
    """The indices as unsigned integers. Numba checks each signed one for a count from the end."""
    return np.ascontiguousarray(indices, np.int32).view(np.uint32)


def spread(counts: Ints) -> tuple[Ints, Ints]:
    """For counts 2, 0, 3: the rows 0, 0, 2, 2, 2 and the offsets 0, 1, 0, 1, 2."""
    rows = np.repeat(np.arange(len(counts)), counts)
    return rows, np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]


def batches(costs: Ints, most: int) -> list[slice]:
    """Runs of rows that cost about `most` each."""
    turns = np.flatnonzero(np.diff((np.cumsum(costs) - costs) // most)) + 1
    ends = [0, *turns.tolist(), len(costs)]
    return [slice(start, stop) for start, stop in zip(ends, ends[1:], strict=False)]


def components(size: int, a: Ints, b: Ints) -> Ints:
    """For each node, the least node that these edges connect it with."""
    root = np.arange(size)
    while (apart := root[a] != root[b]).any():
        a, b = a[apart], b[apart]
        np.minimum.at(root, np.maximum(root[a], root[b]), np.minimum(root[a], root[b]))
        while (root[root] != root).any():
            root = root[root]
    return root
