"""Duplicates with no labels: those within each source, and then `link` between each two sources."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np
from threadpoolctl import threadpool_limits

from kgres.compute.arrays import Bools, Floats, Ints, is_best
from kgres.deduplication.clustering import Forest, agglomerate
from kgres.deduplication.pooled import pooled_clusters
from kgres.kb.model import KnowledgeBase
from kgres.kb.sources import named_by_source, part_of
from kgres.progress import Progress
from kgres.scoring.resolve import resolve
from kgres.scoring.task import Task
from kgres.similarity.embedding import Embedder

# Linking each two takes time by the square of the sources. More than these are pooled as one table.
# If that merges less than this share, as with names alone, groups of them are linked after all.
MAX_SOURCES, MIN_POOLED_SHARE = 8, 0.1
# Where an entity is linked to one of two, the pair that `link` did not find weighs this much, for
# it misses more than it invents. Between two clusters it weighs in full.
MISSED = 0.5


def find_clusters(
    kb: KnowledgeBase, sources: Ints, progress: Progress, embedder: Embedder | None = None
) -> Forest:
    """The height of a merge is its confidence. `sources` numbers each entity's, from 0."""
    kb, count = named_by_source(kb, sources), sources.max() + 1
    with threadpool_limits(1, "blas"):  # BLAS sums in another order on each number of threads.
        if count == 1 or count > MAX_SOURCES:
            progress("Finding duplicates", 0)
            found = pooled_clusters(kb, sources, embedder, progress)
            if count == 1 or len(found.one) >= MIN_POOLED_SHARE * len(kb):
                return found
        groups = _groups(sources)
        within = Forest.joined(_within(kb, sources, groups, progress, embedder))
    return Forest.joined([within, _across(kb, groups, _heads(kb, within), progress, embedder)])


def _within(
    kb: KnowledgeBase, sources: Ints, groups: Ints, progress: Progress, embedder: Embedder | None
) -> Iterator[Forest]:
    for group in range(count := int(groups.max()) + 1):
        progress("Finding duplicates within each source", group / count)
        part, ids = part_of(kb, groups == group)
        found = pooled_clusters(part, sources[ids], embedder, progress)
        yield replace(found, one=ids[found.one], other=ids[found.other])


def _groups(sources: Ints) -> Ints:
    """Per entity: its source, or if those are too many, one of a few groups of like size."""
    sizes = np.bincount(sources)
    group, held = np.zeros(len(sizes), int), np.zeros(MAX_SOURCES, int)
    for source in np.argsort(-sizes, kind="stable"):
        group[source] = held.argmin()
        held[group[source]] += sizes[source]
    return group[sources]


def _heads(kb: KnowledgeBase, clusters: Forest) -> Bools:
    """The entity with the most values of each cluster, which stands for it."""
    values = np.bincount(kb.attributes["entity"].to_numpy(), minlength=len(kb)).astype(float)
    return is_best(clusters.labels(len(kb)), values)


def _across(
    kb: KnowledgeBase, sources: Ints, heads: Bools, progress: Progress, embedder: Embedder | None
) -> Forest:
    parts = [part_of(kb, heads & (sources == source)) for source in np.unique(sources[heads])]
    tasks, found = list(combinations(parts, 2)), []
    for done, ((left, left_ids), (right, right_ids)) in enumerate(tasks):
        progress("Linking the sources", done / len(tasks))
        resolution = resolve(Task(left, right, embedder=embedder))
        a, b = left_ids[resolution.left], right_ids[resolution.right]
        kept = resolution.in_scope & (resolution.probability > 0.01) & (sources[a] != sources[b])
        found.append(Forest(a[kept], b[kept], resolution.probability[kept]))
    links = Forest.joined(found)

    def expected(labels: Ints, a: Ints, b: Ints) -> Floats:
        """The pairs across sources. Whether an entity has two matches in one, `link` has judged."""
        rows = np.flatnonzero(heads)
        members = np.zeros((len(labels), sources.max() + 1), np.float32)
        np.add.at(members, (labels[rows], sources[rows]), 1)
        one, other = members[a], members[b]
        pairs: Floats = one.sum(1) * other.sum(1) - (one * other).sum(1)
        return np.where(one.sum(1) * other.sum(1) == 2, 1 + MISSED * (pairs - 1), pairs)

    everyone = np.arange(len(kb))
    return Forest.of(
        agglomerate(everyone, links.one, links.other, links.height, 0.5, None, expected)
    )
