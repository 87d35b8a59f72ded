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
    (a, b), counts, random = ends, np.ones(len(scores)), np.random.default_rng(0)
    labels, sizes = np.arange(size), np.ones(size, np.int32)
    found = [(a[:0], a[:0], np.zeros(0), a[:0], a[:0])]
    while True:
        strong, live = scores > threshold * counts, np.empty(len(a), bool)
        _in_reach(unsigned(a), unsigned(b), strong, np.arange(size, dtype=np.uint32), live)
        keys = unordered_keys(a[live], b[live])
        order = np.argsort(keys, kind="stable")  # Quick, since most are in order still.
        keys, live = keys[order], np.flatnonzero(live)[order]
        new = np.diff(keys, prepend=-1) > 0
        (a, b), edge = split_keys(keys[new]), np.cumsum(new) - 1
        scores, counts = (np.bincount(edge, x[live]).astype(float) for x in (scores, counts))
        mean = scores / (np.maximum(counts, expected(labels, a, b)) if expected else counts)
        # Ties are shuffled, or a run of equal entities would take a round for each.
        best = random.permutation(np.flatnonzero(mean > threshold))
        if not len(best):
            return Tree(size, *map(np.concatenate, zip(*found, strict=True)))
        # Only a cluster's best can count, and sorting the others would take most of the time.
        highest, one, other, value = np.full(size, -np.inf), a[best], b[best], mean[best]
        np.maximum.at(highest, one, value)
        np.maximum.at(highest, other, value)
        best = best[value >= np.minimum(highest[one], highest[other])]
        best = best[np.argsort(-mean[best], kind="stable")]
        rank, first = np.arange(len(best)), np.full(size, len(best))
        np.minimum.at(first, np.r_[a[best], b[best]], np.r_[rank, rank])
        for_a, for_b = first[a[best]] == rank, first[b[best]] == rank
        mutual = for_a & for_b
        if veto:
            barred = veto(labels, a[best[mutual]], b[best[mutual]])
            # This spreads to whatever the two clusters grow into.
            scores[best[mutual][barred]] = np.nan
            mutual[mutual] = ~barred
        larger = sizes[a[best]] >= sizes[b[best]]
        kept, gone = np.where(larger, a[best], b[best]), np.where(larger, b[best], a[best])
        chosen = mutual.copy()
        if not (veto or expected):
            drawn = np.where(larger, for_b, for_a) & (sizes[kept] >= LARGE * sizes[gone])
            chosen |= drawn & ~np.isin(kept, gone[mutual | drawn], kind="table")
        kept, gone, order = kept[chosen], gone[chosen], np.argsort(kept[chosen], kind="stable")
        grown = np.cumsum(sizes[gone[order]]) - sizes[gone[order]]
        before = np.empty(len(kept), np.int32)
        before[order] = grown - grown[kept[order].searchsorted(kept[order])]
        found.append((kept, gone, mean[best[chosen]], sizes[kept] + before, sizes[gone]))
        np.add.at(sizes, kept, sizes[gone])
        target = np.arange(size)
        target[gone] = kept
        labels, a, b = target[labels], target[a], target[b]


@kernel
def _in_reach(a: Ints, b: Ints, strong: Bools, root: Ints, live: Bools) -> None:
    """Mark the edges between two nodes that a chain of `strong` ones connects, by union-find."""
    for joining in (True, False):
        for edge in range(len(a)):
            if joining and not strong[edge]:
                continue
            one, other = a[edge], b[edge]
            while root[one] != one:
                root[one] = root[root[one]]
                one = root[one]
            while root[other] != other:
                root[other] = root[root[other]]
                other = root[other]
            if joining:
                root[max(one, other)] = min(one, other)
            else:
                live[edge] = one == other and a[edge] != b[edge]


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
