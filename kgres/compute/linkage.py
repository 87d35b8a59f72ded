"""Average-linkage clustering on a sparse graph of scored pairs (Sokal and Michener, 1958).

Transitive closure would let one wrong pair join two large clusters, at the cost of all their pairs.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kgres.compute.arrays import (
    Bools,
    Floats,
    Ints,
    components,
    pair_keys,
    split_keys,
    spread,
    unordered_keys,
    unsigned,
)
from kgres.compute.kernels import kernel

# A cluster is far larger than another from this factor on.
LARGE = 32
_BOTH, _LOW = 3, 0xFFFFFFFF

# Both are given each node's cluster, and two arrays of clusters that might merge.
Veto = Callable[[Ints, Ints, Ints], Bools]
Expected = Callable[[Ints, Ints, Ints], Floats | Ints]


@dataclass(frozen=True, eq=False)
class Tree:
    """Merges in their order: cluster `gone[i]` joins cluster `kept[i]` at `height[i]`.

    A cluster goes by one of its nodes. The larger one is kept, so paths to a root are short.
    """

    size: int
    kept: Ints
    gone: Ints
    height: Floats
    kept_size: Ints
    gone_size: Ints

    @property
    def pair_counts(self) -> Ints:
        """Per merge: how many pairs it brings together."""
        return self.kept_size.astype(np.int64) * self.gone_size

    @cached_property
    def labels(self) -> Ints:
        """Per node: the least node of its cluster."""
        return components(self.size, self.kept, self.gone)

    @cached_property
    def parents(self) -> Ints:
        """Per merge: the next one that its cluster takes part in, or -1."""
        cluster, merge = np.r_[self.kept, self.gone], np.tile(np.arange(len(self.kept)), 2)
        order = np.argsort(pair_keys(cluster, merge))
        again = np.diff(cluster[order]) == 0
        parents = np.full(len(self.kept), -1)
        parents[merge[order[:-1][again]]] = merge[order[1:][again]]
        return parents

    def joining(self, a: Ints, b: Ints) -> Ints:
        """Per pair: the merge that brings it together, or -1."""
        found = np.full(len(a), -1)
        _joining(*self._steps, self.labels, unsigned(a), unsigned(b), found)
        return found

    def pair_at(self, merges: Ints, places: Ints) -> tuple[Ints, Ints]:
        """One pair of each of these merges, by its place among that merge's `pair_counts`."""
        position, order = self._layout
        one, other = np.divmod(places, self.gone_size[merges])
        return order[position[self.kept[merges]] + one], order[position[self.gone[merges]] + other]

    def pairs(self) -> tuple[Ints, Ints]:
        """The sorted keys of all pairs a < b of each cluster, and the merge of each."""
        merges, places = spread(self.pair_counts)
        keys = unordered_keys(*self.pair_at(merges, places))
        order = np.argsort(keys)
        return keys[order], merges[order]

    def sums_below(self, values: Floats | Ints) -> tuple[Floats, Floats]:
        """Given a value per merge: the sums over those that made the kept cluster, and the gone."""
        position, totals = self._layout[0], np.zeros(self.size)
        totals[position[self.gone]] = values
        totals = np.cumsum(totals)
        kept, gone = position[self.kept], position[self.gone]
        return totals[gone - 1] - totals[kept], totals[gone + self.gone_size - 1] - totals[gone]

    def leads(self, floor: float) -> Floats:
        """Per merge: by how much it is above the next one of its cluster, or else the floor."""
        lead: Floats = self.height - np.append(self.height, floor)[self.parents]
        return lead

    @cached_property
    def _steps(self) -> tuple[Ints, Ints]:
        """Per node: the one that it joins, and in which merge; for a root, itself and the last."""
        up, turn = np.arange(self.size), np.full(self.size, len(self.gone))
        up[self.gone], turn[self.gone] = self.kept, np.arange(len(self.gone))
        return up, turn

    @cached_property
    def _layout(self) -> tuple[Ints, Ints]:
        """An order in which every cluster is a run that starts with its own node; and back."""
        (up, _), offset = self._steps, np.zeros(self.size, np.int64)
        offset[self.gone] = self.kept_size
        while (up[up] != up).any():
            offset, up = offset + offset[up], up[up]
        sizes = np.bincount(up, minlength=self.size)
        position = offset + (np.cumsum(sizes) - sizes)[up]
        return position, np.argsort(position)


@kernel
def _joining(up: Ints, turn: Ints, labels: Ints, a: Ints, b: Ints, found: Ints) -> None:
    for pair in range(len(found)):
        one, other = np.int64(a[pair]), np.int64(b[pair])
        while one != other and labels[one] == labels[other]:
            if turn[other] < turn[one]:
                one, other = other, one
            found[pair], one = turn[one], up[one]


def agglomerate(
    size: int,
    ends: tuple[Ints, Ints],
    scores: Floats,
    threshold: float,
    veto: Veto | None = None,
    expected: Expected | None = None,
) -> Tree:
    """Join clusters while the mean score of the pairs between them is above the threshold.

    Each round joins all clusters that are each other's best. Two stay apart for good if `veto`
    holds for them. If they have fewer pairs than `expected`, the missing ones count as 0.
    With neither, a cluster also takes in all far smaller ones whose best it is, or it would take a
    round for each.
    """
    keys, totals = unordered_keys(*ends), np.column_stack([scores, np.ones(len(scores))])
    labels, target, root = (np.arange(size, dtype=np.int32) for _ in range(3))
    sizes, best = np.ones(size, np.int32), np.full(size, -1, np.int32)
    found = [(labels[:0], labels[:0], np.zeros(0), labels[:0], labels[:0])]
    while True:
        live = _in_reach(keys, totals, threshold, target, root)
        keys, totals = _summed(keys, totals, np.argsort(keys[:live], kind="stable"))
        (a, b), (scores, counts) = split_keys(keys), totals.T
        mean = scores / (np.maximum(counts, expected(labels, a, b)) if expected else counts)
        # Ties are shuffled, or a run of equal entities would take a round for each.
        best_for = _best_for(unsigned(a), unsigned(b), mean, threshold, len(found), best)
        if not len(edges := np.flatnonzero(best_for)):
            return Tree(size, *map(np.concatenate, zip(*found, strict=True)))
        a, b, best_for = a[edges], b[edges], best_for[edges]
        chosen = best_for == _BOTH
        if veto:
            barred = veto(labels, a[chosen], b[chosen])
            # This spreads to whatever the two clusters grow into.
            scores[edges[chosen][barred]] = np.nan
            chosen[chosen] = ~barred
        larger = sizes[a] >= sizes[b]
        kept, gone = np.where(larger, a, b), np.where(larger, b, a)
        if not (veto or expected):
            drawn = (best_for & (1 + larger) > 0) & (sizes[kept] >= LARGE * sizes[gone])
            chosen |= drawn & ~np.isin(kept, gone[chosen | drawn], kind="table")
        rows = np.flatnonzero(chosen)
        rows = rows[np.lexsort((-mean[edges[rows]], kept[rows]))]
        kept, gone = kept[rows], gone[rows]
        grown = np.cumsum(sizes[gone]) - sizes[gone]
        before = (grown - grown[kept.searchsorted(kept)]).astype(np.int32)
        found.append((kept, gone, mean[edges[rows]], sizes[kept] + before, sizes[gone]))
        np.add.at(sizes, kept, sizes[gone])
        target[gone] = kept
        labels = target[labels] if veto or expected else labels


@kernel
def root_of(parent: Ints, node: int) -> int:
    """The find of union-find, which halves the path on its way."""
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


@kernel
def _in_reach(keys: Ints, totals: Floats, threshold: float, target: Ints, root: Ints) -> int:
    """Lead each edge to the `target` of its ends, and move those that may yet count to the front.

    They lie between two clusters that a chain of edges above the threshold connects. Gives their
    number.
    """
    for edge in range(len(keys)):
        one, other = int(target[keys[edge] >> 32]), int(target[keys[edge] & _LOW])
        keys[edge] = np.int64(min(one, other)) << 32 | max(one, other)
        root[one], root[other] = one, other
    for edge in range(len(keys)):
        if totals[edge, 0] > threshold * totals[edge, 1]:
            one, other = root_of(root, keys[edge] >> 32), root_of(root, keys[edge] & _LOW)
            root[max(one, other)] = min(one, other)
    live = 0
    for edge in range(len(keys)):
        one, other = keys[edge] >> 32, keys[edge] & _LOW
        if one != other and root_of(root, one) == root_of(root, other):
            keys[live] = keys[edge]
            totals[live, 0], totals[live, 1] = totals[edge, 0], totals[edge, 1]
            live += 1
    return live


@kernel
def _summed(keys: Ints, totals: Floats, order: Ints) -> tuple[Ints, Floats]:
    """One edge for each two clusters, with the sum and the number of their pairs' scores."""
    distinct, sums, last = np.empty(len(order), np.int64), np.zeros((len(order), 2)), -1
    for edge in order:
        last += last < 0 or keys[edge] != distinct[last]
        distinct[last] = keys[edge]
        sums[last, 0] += totals[edge, 0]
        sums[last, 1] += totals[edge, 1]
    return distinct[: last + 1], sums[: last + 1]


@kernel
def _best_for(a: Ints, b: Ints, mean: Floats, threshold: float, turn: int, best: Ints) -> Ints:
    """Per edge: 1 if it is the best above the threshold of `a`, 2 if of `b`, and 3 if of both."""
    found = np.zeros(len(mean), np.uint8)
    for edge in range(len(mean)):
        if mean[edge] > threshold:
            for end in (a[edge], b[edge]):
                old = best[end]
                if old < 0 or (mean[edge], _draw(edge, turn)) > (mean[old], _draw(old, turn)):
                    best[end] = edge
    for edge in range(len(mean)):
        if mean[edge] > threshold:
            for side, end in enumerate((a[edge], b[edge])):
                if best[end] == edge:
                    found[edge], best[end] = found[edge] + side + 1, -1
    return found


@kernel
def _draw(edge: int, turn: int) -> int:
    """A number of its own for each edge, in an order that is as good as random."""
    return (edge + turn) * 2_654_435_769 & _LOW


def single_linkage(size: int, ends: tuple[Ints, Ints], heights: Floats) -> tuple[Tree, Ints]:
    """Join along these edges, the highest first (Kruskal, 1956). With the edge of each merge."""
    up, sizes, found = list(range(size)), [1] * size, []
    order = np.argsort(-heights, kind="stable")
    for edge, kept, gone in zip(order.tolist(), *(e[order].tolist() for e in ends), strict=True):
        while up[kept] != kept:
            kept = up[kept]
        while up[gone] != gone:
            gone = up[gone]
        if kept != gone:
            if sizes[kept] < sizes[gone]:
                kept, gone = gone, kept
            found.append((edge, kept, gone, sizes[kept], sizes[gone]))
            up[gone], sizes[kept] = kept, sizes[kept] + sizes[gone]
    edges, first, second, *counts = np.array(found, np.int64).reshape(-1, 5).T
    return Tree(size, first, second, heights[edges], *counts), edges
