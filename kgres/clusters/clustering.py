"""From scored pairs to clusters: once, last, and within what people and rules have said.

Clusters join while the mean probability of their pairs is above a half. An answer of "same" then
joins the two clusters of its entities, and so settles all pairs between them.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kgres.clusters.constraints import NOTHING, Sets, Stated, consistent, neighbours, shortest_chain
from kgres.clusters.pool import Pool
from kgres.clusters.strays import pairs_of_strays
from kgres.compute import sparse
from kgres.compute.arrays import (
    Bools,
    Floats,
    Ints,
    components,
    is_best,
    positions,
    split_keys,
    unordered_keys,
)
from kgres.compute.linkage import Tree, agglomerate, single_linkage
from kgres.kb.adjacency import Lists
from kgres.scoring.ranking import Scored

# The most that a pair is given whose entities are in two clusters.
APART = 0.49
# The confidence of a merge that only a hold keeps.
TOGETHER = 0.51


@dataclass(frozen=True, eq=False)
class Ruled:
    """What the owner's rules say."""

    keys: Ints
    probability: Floats
    """The sorted pairs that they link, and how surely: 1 links outright."""
    rejects: Callable[[Ints, Ints], Bools] | None
    notes: tuple[str, ...] = ()


NO_RULES = Ruled(np.zeros(0, np.int64), np.zeros(0), None)


@dataclass(frozen=True, eq=False)
class Clusters(Scored):
    """The pool's pairs, and those that were answered, with the probability of their clusters."""

    pool: Pool
    tree: Tree
    """A merge's height is its confidence, and that of all pairs that it brings together."""
    edges: Ints
    """Per merge: the key of the pair that it rests on."""
    stated: Stated
    """All that people have said; some of it may be overruled."""
    bound: Ints
    """Per entity: the least one that answers and seeds alone join it to."""
    apart: Ints
    """The keys of the pairs of clusters, by their `labels`, that people have separated."""

    @property
    def checked(self) -> int:
        return self.pool.checked

    @property
    def labels(self) -> Ints:
        return self.tree.labels

    def links(self) -> Ints:
        return self.tree.pairs()[0]

    def probability_of(self, keys: Ints) -> Floats:
        merge = self.tree.joining(*split_keys(keys))
        own = super().probability_of(keys)
        return np.where(merge < 0, own, np.append(self.tree.height, 0)[merge])

    def decided_by(self, ruled: Ruled) -> Ints:
        """The sorted keys that these rules link or reject."""
        rejected = np.setdiff1d(self.pairs.keys[~self.linked & (self.fixed == 0)], self.stated.keys)
        added = (self.probability_of(ruled.keys) > 0.5) & (
            self.pool.probability_of(ruled.keys) <= 0.5
        )
        linked = np.setdiff1d(ruled.keys[added], self.stated.keys)
        return np.union1d(rejected, linked)

    def implied(self, keys: Ints) -> Floats:
        """Per pair: 1 or 0 if chains of answers and seeds decide it, and else NaN."""
        one, other = (self.bound[entity] for entity in split_keys(keys))
        said = split_keys(self.stated.keys[~self.stated.same])
        apart = np.isin(unordered_keys(one, other), unordered_keys(*(self.bound[e] for e in said)))
        return np.where(one == other, 1, np.where(apart, 0, np.nan))

    def chain(self, one: int, other: int) -> list[int]:
        """The entities on the way between two of one cluster, along the pairs that hold it."""
        a, b = split_keys(self.edges)
        own = self.labels[a] == self.labels[one]
        return shortest_chain(neighbours(a[own], b[own]), one, other)

    @cached_property
    def merges(self) -> "Merges":
        """The merges that were made, then the possible ones: two clusters that share a pair."""
        pool, tree = self.pool, self.tree
        merge, (one, other) = tree.joining(*pool.pairs.ends), pool.pairs.ends
        between = unordered_keys(self.labels[one], self.labels[other])
        open_ = (merge < 0) & (positions(self.apart, between) < 0)
        open_ &= self.fixed[positions(self.pairs.keys, pool.pairs.keys)] != 0
        keys, at = np.unique(between[open_], return_inverse=True)
        merge[open_], sizes = len(tree.height) + at, np.bincount(self.labels)
        a, b = split_keys(keys)
        counts = np.maximum(np.bincount(at), pool.expected(self.labels, a, b))
        likely = np.minimum(np.bincount(at, pool.probability[open_]) / counts, APART)
        pairs = np.r_[tree.pair_counts, sizes[a] * sizes[b]]
        return Merges(np.r_[tree.height, likely], pairs, merge)


@dataclass(frozen=True, eq=False)
class Merges:
    probability: Floats
    pairs: Ints
    """Per merge: how many pairs it brings together."""
    of_row: Ints
    """Per pair of the pool: its merge, or -1 where people or rules have ruled that out."""

    def typical(self, pool: Pool, usable: Bools) -> Ints:
        """Per merge: the usable row of the pool that is most like it in probability, or -1.

        Its best pair would often be one that has a stray member.
        """
        rows = np.flatnonzero(usable & (self.of_row >= 0))
        merge = self.of_row[rows]
        best = is_best(merge, -np.abs(pool.probability[rows] - self.probability[merge]))
        found = np.full(len(self.pairs), -1)
        found[merge[best]] = rows[best]
        return found


def cluster(
    pool: Pool,
    stated: Stated,
    ruled: Ruled = NO_RULES,
    holds: Stated = NOTHING,
    base: Pool | None = None,
) -> Clusters:
    """Merge the pool's pairs into clusters.

    Answers and seeds outrank rules, and rules outrank the scorer. `holds` outrank only the scorer:
    they keep two entities together or apart, and say nothing of whether that is right.
    `base` is the pool before answers taught it anything.
    """
    size, (kept, sets) = len(pool.group), consistent(stated)
    same, different = kept.only(kept.same), split_keys(kept.keys[~kept.same])
    bound = components(size, *split_keys(same.keys))
    pairs = pool.pairs.grown(
        np.r_[stated.keys, ruled.keys, holds.keys],
        lambda left, _: np.zeros((len(left), 0), np.uint8),
    )
    (a, b), scores = pairs.ends, pairs.probability.astype(float)
    rejected = ruled.rejects(a, b) if ruled.rejects else np.zeros(len(a), bool)
    if base is not None and len(different[0]):
        scores[_confirmed_apart(base.labels, different, a, b)] = 0
    at = positions(pairs.keys, ruled.keys)
    scores[at] = np.maximum(scores[at], np.where(ruled.probability < 1, ruled.probability, np.inf))
    scores[rejected] = 0

    held_apart = split_keys(holds.keys[~holds.same])

    def veto(labels: Ints, one: Ints, other: Ints) -> Bools:
        barred = _separated(bound, different, labels, one, other)
        barred |= _separated(np.arange(size), held_apart, labels, one, other)
        return barred | _rejected(ruled, labels, one, other) if ruled.rejects else barred

    tied = np.zeros(size, bool)
    tied[np.concatenate(split_keys(np.r_[same.keys, holds.keys, ruled.keys]))] = True
    scores[pairs_of_strays(pairs.keys, scores, different, tied, pool.expected)] = 0
    # A pair that is known to match would draw one entity over, and leave its cluster behind.
    free = positions(np.sort(same.keys), pairs.keys) < 0
    inferred = agglomerate(size, (a[free], b[free]), scores[free], 0.5, veto, pool.expected)
    merge = np.where(free, inferred.joining(a, b), -1)
    best = np.flatnonzero((merge >= 0) & is_best(merge + 1, scores))
    edges, heights = pairs.keys[best], np.minimum(inferred.height[merge[best]], 1)
    together = holds.keys[holds.same]
    joining = np.r_[same.keys, together]
    before = components(size, *split_keys(edges))
    edges, heights = np.r_[edges, together], np.r_[heights, np.zeros(len(together))]
    held = _held(sets, joining, edges, heights, ruled, before)
    heights[len(heights) - len(together) :] = TOGETHER
    edges, heights = np.r_[same.keys, edges[held]], np.r_[same.probability, heights[held]]
    tree, used = single_linkage(size, split_keys(edges), heights)

    fixed = np.where(rejected, 0, np.nan).astype(np.float32)
    fixed[positions(pairs.keys, stated.keys)] = stated.probability
    merge, labels = tree.joining(a, b), tree.labels
    apart = np.unique(unordered_keys(labels[different[0]], labels[different[1]]))
    own = np.where(np.isnan(fixed), scores, fixed).clip(max=APART)
    own[np.isnan(fixed) & (positions(apart, unordered_keys(labels[a], labels[b])) >= 0)] = 0
    probability = np.where(merge < 0, own, np.append(tree.height, 0)[merge]).astype(np.float32)
    pairs, scope = replace(pairs, probability=probability), np.ones(len(a), bool)
    return Clusters(
        pairs, fixed, scope, pool.summary, pool, tree, edges[used], stated, bound, apart
    )


def _confirmed_apart(labels: Ints, different: tuple[Ints, Ints], a: Ints, b: Ints) -> Bools:
    """Per pair: does it lie between two clusters that were apart, and that a refusal keeps apart?

    Else what other answers teach could join the small one to half of the large one, which the
    refusal would then cut off from its other half.
    """
    refused = unordered_keys(labels[different[0]], labels[different[1]])
    found: Bools = (labels[a] != labels[b]) & np.isin(unordered_keys(labels[a], labels[b]), refused)
    return found


def _separated(
    bound: Ints, different: tuple[Ints, Ints], labels: Ints, one: Ints, other: Ints
) -> Bools:
    """Per merge of two clusters: do they hold entities that a chain of answers keeps apart?"""
    if not len(different[0]):
        return np.zeros(len(one), bool)
    ends, shape = bound[np.concatenate(different)], (len(labels), len(labels))
    nodes = np.flatnonzero(np.isin(bound, ends, kind="table"))
    holds = sparse.incidence(labels[nodes], bound[nodes], shape)
    avoids = sparse.incidence(ends, np.roll(ends, len(ends) // 2), shape)
    return np.asarray((holds[one] @ avoids).multiply(holds[other]).sum(axis=1) > 0)


def _rejected(ruled: Ruled, labels: Ints, one: Ints, other: Ints) -> Bools:
    """Per merge of two clusters: does a rule reject any pair between them?"""
    assert ruled.rejects
    nodes = np.flatnonzero(np.isin(labels, np.r_[one, other], kind="table"))
    nodes = nodes[np.argsort(labels[nodes], kind="stable")]
    members = Lists.of(labels[nodes], nodes, len(labels))
    merge, a = members.expand(one)
    rows, b = members.expand(other[merge])
    return np.bincount(merge[rows][ruled.rejects(a[rows], b)], minlength=len(one)) > 0


def _held(
    sets: Sets, keys: Ints, edges: Ints, heights: Floats, ruled: Ruled, before: Ints
) -> Bools:
    """The edges that stay when the pairs of these `keys` join the clusters from `before`.

    Of a chain to an entity that must be apart, the weakest goes.
    """
    (a, b), said = split_keys(edges), split_keys(keys)
    joining = before[said[0]] != before[said[1]]
    touched = np.isin(before[a], before[np.r_[said[0][joining], said[1][joining]]])
    held = np.ones(len(edges), bool)
    for at in np.flatnonzero(touched)[np.argsort(-heights[touched], kind="stable")].tolist():
        one, other = int(a[at]), int(b[at])
        if ruled.rejects and sets.of(one) != sets.of(other):
            x, y = (own.ravel() for own in np.meshgrid(sets.members(one), sets.members(other)))
            new = before[x] != before[y]
            held[at] = not (new.any() and ruled.rejects(x[new], y[new]).any())
        held[at] = held[at] and sets.join(one, other)
    return held
