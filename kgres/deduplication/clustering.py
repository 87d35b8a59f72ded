"""Linked clusters from scored pairs, by average linkage.

Transitive closure would let one wrong pair join two large clusters, at the cost of all their pairs.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from kgres.compute.arrays import Bools, Floats, Ints, pair_keys, split_keys, unordered_keys
from kgres.kb.adjacency import Lists
from kgres.rules.graph import components

# A pair that was not compared counts as 0 in an average, up to this many pairs in all. Beyond that
# its absence says little, because each entity keeps only so many candidates.
MAX_ABSENT = 30

Veto = Callable[["Merges"], Bools]
# From each node's cluster, and two arrays of clusters: over how many pairs at least to average.
Expected = Callable[[Ints, Ints, Ints], Floats | Ints]


@dataclass(frozen=True)
class Merges:
    """One round: cluster `gone[i]` joins cluster `kept[i]`, with mean score `height[i]`."""

    labels: Ints
    """Each node's cluster before the round."""
    kept: Ints
    gone: Ints
    height: Floats

    def pairs(self) -> tuple[Ints, Ints, Ints]:
        """The pairs of nodes that come together, and the merge of each."""
        members = _members(self.labels, np.r_[self.kept, self.gone])
        merge, a = members.expand(self.kept)
        rows, b = members.expand(self.gone[merge])
        return a[rows], b, merge[rows]


@dataclass(frozen=True)
class Forest:
    """Clusters as the merges that made them: those of `one[i]` and `other[i]` at `height[i]`."""

    one: Ints
    other: Ints
    height: Floats

    @staticmethod
    def of(rounds: Iterable[Merges]) -> "Forest":
        return Forest.joined(Forest(m.kept, m.gone, m.height) for m in rounds)

    @staticmethod
    def joined(forests: Iterable["Forest"]) -> "Forest":
        none = np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0)
        parts = zip(none, *((f.one, f.other, f.height) for f in forests), strict=True)
        return Forest(*map(np.concatenate, parts))

    def only(self, kept: Bools) -> "Forest":
        return Forest(self.one[kept], self.other[kept], self.height[kept])

    def labels(self, size: int) -> Ints:
        """For each node, the least node of its cluster."""
        return components(size, self.one, self.other)

    def pairs(self, size: int) -> tuple[Ints, Ints, Floats]:
        """All pairs a < b of each cluster, in order, with the lowest merge between the two."""
        found = [(self.one[:0], self.other[:0], self.height[:0])]
        for merges in agglomerate(np.arange(size), self.one, self.other, self.height, 0):
            a, b, merge = merges.pairs()
            found.append((np.minimum(a, b), np.maximum(a, b), merges.height[merge]))
        a, b, height = map(np.concatenate, zip(*found, strict=True))
        order = np.argsort(pair_keys(a, b))
        return a[order], b[order], height[order]


def chained(labels: Ints, height: float) -> Forest:
    """The clusters of these labels, each as a chain of its members."""
    order = np.argsort(labels, kind="stable")
    within = labels[order[:-1]] == labels[order[1:]]
    return Forest(order[:-1][within], order[1:][within], np.full(within.sum(), height))


def all_pairs(labels: Ints, a: Ints, b: Ints) -> Ints:
    """The `Expected` by which a pair that was not compared votes against a merge."""
    sizes = np.bincount(labels)
    pairs: Ints = np.minimum(sizes[a] * sizes[b], MAX_ABSENT)
    return pairs


def _members(labels: Ints, clusters: Ints) -> Lists:
    nodes = np.flatnonzero(np.isin(labels, clusters, kind="table"))
    nodes = nodes[np.argsort(labels[nodes], kind="stable")]
    return Lists.of(labels[nodes], nodes, len(labels))


def agglomerate(
    labels: Ints,
    a: Ints,
    b: Ints,
    scores: Floats,
    threshold: float,
    veto: Veto | None = None,
    expected: Expected | None = None,
) -> Iterator[Merges]:
    """Starting from `labels`, join clusters whose mean score reaches the threshold.

    Each round joins all clusters that are each other's best. An infinite score joins its clusters
    first. Two clusters stay apart if `veto` holds for their merge. The mean is that of the
    given pairs, and of zeros for as many as they fall short of the `expected` number.
    """
    size, random = len(labels), np.random.default_rng(0)
    a, b, counts = labels[a], labels[b], np.ones(len(a))
    while True:
        strong = scores >= threshold * counts
        reach = components(size, a[strong], b[strong])
        live = (a != b) & (reach[a] == reach[b])
        keys, edge = np.unique(unordered_keys(a, b)[live], return_inverse=True)
        a, b = split_keys(keys)
        scores, counts = (np.bincount(edge, x[live]).astype(float) for x in (scores, counts))
        mean = scores / (np.maximum(counts, expected(labels, a, b)) if expected else counts)
        # Ties are shuffled, or a run of equal entities would take a round for each.
        best = random.permutation(np.flatnonzero(mean >= threshold))
        if not len(best):
            return
        best = best[np.argsort(-mean[best], kind="stable")]
        rank, first = np.arange(len(best)), np.full(size, len(best))
        np.minimum.at(first, np.r_[a[best], b[best]], np.r_[rank, rank])
        best = best[(first[a[best]] == rank) & (first[b[best]] == rank)]
        if veto:
            barred = veto(Merges(labels, a[best], b[best], mean[best]))
            scores[best[barred]] = np.nan  # This spreads to whatever the two clusters grow into.
            best = best[~barred]
        yield Merges(labels, a[best], b[best], mean[best])
        target = np.arange(size)
        target[b[best]] = a[best]
        labels, a, b = target[labels], target[a], target[b]
