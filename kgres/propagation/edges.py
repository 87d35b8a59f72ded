"""The edges of the ER graph: two pairs are joined when both KBs relate their entities."""

from dataclasses import dataclass

import numpy as np

from kgres.compute.arrays import Ints
from kgres.compute.kernels import kernel
from kgres.kb.adjacency import Neighbourhoods


@dataclass(frozen=True, eq=False)
class Edges:
    """From each `pair` to a neighbouring pair `other`, along one edge of each KB."""

    pair: Ints
    other: Ints
    left_edge: Ints
    right_edge: Ints


@dataclass(frozen=True, eq=False)
class PairIndex:
    """Pairs listed by their entity on one side."""

    starts: Ints
    partner: Ints
    position: Ints


def index_pairs(
    graphs: tuple[Neighbourhoods, Neighbourhoods], left: Ints, right: Ints
) -> tuple[PairIndex, PairIndex]:
    def by(graph: Neighbourhoods, entity: Ints, partner: Ints) -> PairIndex:
        order = np.argsort(entity, kind="stable").astype(np.int32)
        starts = np.cumsum(np.bincount(entity + 1, minlength=len(graph.starts)), dtype=np.int32)
        return PairIndex(starts, partner[order].astype(np.int32), order)

    return by(graphs[0], left, right), by(graphs[1], right, left)


def er_edges(
    graphs: tuple[Neighbourhoods, Neighbourhoods],
    others: tuple[PairIndex, PairIndex],
    left: Ints,
    right: Ints,
) -> Edges:
    """All edges from the pairs (left, right) to the indexed pairs."""
    # Walking from the entity with fewer neighbours keeps a hub from costing much.
    degrees = [g.starts[e + 1] - g.starts[e] for g, e in zip(graphs, (left, right), strict=True)]
    from_left = degrees[0] <= degrees[1]
    forth = _walk(graphs[0], graphs[1], others[0], left, right, np.flatnonzero(from_left))
    back = _walk(graphs[1], graphs[0], others[1], right, left, np.flatnonzero(~from_left))
    return Edges(*np.concatenate([forth, back[[0, 1, 3, 2]]], axis=1))


def _walk(
    near: Neighbourhoods,
    far: Neighbourhoods,
    others: PairIndex,
    own: Ints,
    partner: Ints,
    pairs: Ints,
) -> Ints:
    needed = 4 * len(pairs)
    while True:
        out = np.empty((4, needed), np.int32)
        needed = _edges(
            *(near.starts, near.neighbour, far.starts, far.neighbour),
            *(others.starts, others.partner, others.position),
            *(own.astype(np.int32), partner.astype(np.int32), pairs, out),
        )
        if needed <= out.shape[1]:
            return out[:, :needed]


@kernel
def _edges(
    near_starts: Ints,
    near: Ints,
    far_starts: Ints,
    far: Ints,
    other_starts: Ints,
    other_partner: Ints,
    other_position: Ints,
    own: Ints,
    partner: Ints,
    pairs: Ints,
    out: Ints,
) -> int:
    found = 0
    for pair in pairs:
        begin, end = far_starts[partner[pair]], far_starts[partner[pair] + 1]
        for edge in range(near_starts[own[pair]], near_starts[own[pair] + 1]):
            for other in range(other_starts[near[edge]], other_starts[near[edge] + 1]):
                low, high = begin, end
                while low < high:
                    middle = (low + high) >> 1
                    if far[middle] < other_partner[other]:
                        low = middle + 1
                    else:
                        high = middle
                if low < end and far[low] == other_partner[other]:
                    if found < out.shape[1]:
                        out[0, found], out[1, found] = pair, other_position[other]
                        out[2, found], out[3, found] = edge, low
                    found += 1
    return found
