"""Linked clusters from scored pairs, by average linkage.

Transitive closure would let one wrong pair join two large clusters, at the cost of all their pairs.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from kgres.arrays import Bools, Floats, Ints, pair_keys, split_keys, spread
from kgres.kb.adjacency import Lists
from kgres.rules.graph import components

# A pair that was not compared counts as 0 in an average, up to this many pairs in all. Beyond that
# its absence says little, because each entity keeps only so many candidates.
MAX_ABSENT = 30

Veto = Callable[[Ints, Ints], Bools]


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


def _members(labels: Ints, clusters: Ints) -> Lists:
    nodes = np.flatnonzero(np.isin(labels, clusters, kind="table"))
    nodes = nodes[np.argsort(labels[nodes], kind="stable")]
    return Lists.of(labels[nodes], nodes, len(labels))


def pairs_within(labels: Ints) -> tuple[Ints, Ints]:
    """All pairs a < b with the same label."""
    order = np.argsort(labels, kind="stable")
    later = np.cumsum(np.bincount(labels))[labels[order]] - np.arange(len(labels)) - 1
    rows, offsets = spread(later)
    return order[rows], order[rows + offsets + 1]


def agglomerate(
    labels: Ints, a: Ints, b: Ints, scores: Floats, threshold: float, veto: Veto | None = None
) -> Iterator[Merges]:
    """Starting from `labels`, join clusters whose mean score reaches the threshold.

    Each round joins all clusters that are each other's best. An infinite score joins its clusters
    first. Two clusters stay apart if `veto` holds for any pair between them.
    """
    size, random = len(labels), np.random.default_rng(0)
    sizes = np.bincount(labels, minlength=size)
    a, b, counts = labels[a], labels[b], np.ones(len(a))
    while True:
        strong = scores >= threshold * counts
        reach = components(size, a[strong], b[strong])
        live = (a != b) & (reach[a] == reach[b])
        keys, edge = np.unique(
            pair_keys(np.minimum(a, b), np.maximum(a, b))[live], return_inverse=True
        )
        a, b = split_keys(keys)
        scores, counts = (np.bincount(edge, x[live]).astype(float) for x in (scores, counts))
        mean = scores / np.maximum(counts, np.minimum(sizes[a] * sizes[b], MAX_ABSENT))
        # Ties are shuffled, or a run of equal entities would take a round for each.
        best = random.permutation(np.flatnonzero(mean >= threshold))
        if not len(best):
            return
        best = best[np.argsort(-mean[best], kind="stable")]
        rank, first = np.arange(len(best)), np.full(size, len(best))
        np.minimum.at(first, np.r_[a[best], b[best]], np.r_[rank, rank])
        best = best[(first[a[best]] == rank) & (first[b[best]] == rank)]
        if veto:
            left, right, merge = Merges(labels, a[best], b[best], mean[best]).pairs()
            barred = np.bincount(merge[veto(left, right)], minlength=len(best)) > 0
            scores[best[barred]] = np.nan  # This spreads to whatever the two clusters grow into.
            best = best[~barred]
        yield Merges(labels, a[best], b[best], mean[best])
        target = np.arange(size)
        target[b[best]] = a[best]
        sizes[a[best]] += sizes[b[best]]
        labels, a, b = target[labels], target[a], target[b]
