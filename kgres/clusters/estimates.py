"""How good the pairs of the clusters probably are, and how many are missing.

A merge is right or wrong as a whole, so a few large ones can make the intervals wide.
"""

import numpy as np

from kgres.clusters.clustering import Clusters
from kgres.compute.arrays import Floats, Ints
from kgres.scoring.estimates import (
    DRAWS,
    EXPECTED,
    SAMPLE,
    TAILS,
    Estimates,
    chances,
    fitted_counts,
    most_overlooked,
)
from kgres.scoring.task import Task


def estimate_clusters(task: Task, clusters: Clusters) -> Estimates:
    made, merges = len(clusters.tree.height), clusters.merges
    most = clusters.tree.size * (clusters.tree.size - 1) / 2 - merges.pairs[:made].sum()
    low, median, high = fitted_counts(task.fitted.missed_pairs, signs_of_missed(clusters), most)
    resolutions = [part.resolution for part in clusters.pool.parts]
    lone = int((np.bincount(clusters.labels) == 1).sum())
    low *= any(own.learner.barren < TAILS[0] for own in resolutions)
    missed = median, (low, max(high, lone // 2 * most_overlooked(resolutions)))
    if not made:
        return Estimates(0, None, None, *missed, blind=False)
    counts, (low, high) = precision_bounds(clusters)
    precision = float(merges.probability[:made] @ merges.pairs[:made] / counts[-1])
    interval = min(low[-1], precision), max(high[-1], precision)
    return Estimates(int(counts[-1]), precision, interval, *missed, blind=False)


def signs_of_missed(clusters: Clusters) -> dict[str, float]:
    """The inputs of the fitted model of missed pairs, which allows for those never compared."""
    made, merges = len(clusters.tree.height), clusters.merges
    return {
        EXPECTED: float(np.log(merges.probability[made:] @ merges.pairs[made:] + 0.5)),
        "links": float(np.log1p(merges.pairs[:made].sum())),
        "entities": float(np.log1p(clusters.tree.size)),
        "answers": float(np.log1p(clusters.checked)),
    }


def most_pairs(clusters: Clusters, precision: float) -> int:
    """How many pairs, surest first, have that precision at the interval's lower end."""
    if not len(clusters.tree.height):
        return 0
    counts, (low, _) = precision_bounds(clusters)
    tree = clusters.tree
    all_counts = np.cumsum(tree.pair_counts)
    expected = np.cumsum(tree.height * tree.pair_counts)[all_counts.searchsorted(counts)] / counts
    return int(counts[np.minimum(low, expected) >= precision].max(initial=0))


def precision_bounds(clusters: Clusters) -> tuple[Ints, Floats]:
    """Some numbers of pairs, and for each the interval of the precision of so many surest ones."""
    tree, pool, random = clusters.tree, clusters.pool, np.random.default_rng(0)
    total = np.cumsum(tree.pair_counts)
    # Large merges are sampled for certain. A small one stands for those before it.
    merges = np.unique(total.searchsorted(np.linspace(1, total[-1], SAMPLE)))
    stands_for = np.diff(total[merges], prepend=0)
    rows = clusters.merges.typical(pool, np.isnan(pool.fixed))[merges]
    likely = np.repeat(tree.height[merges, None], DRAWS, axis=1)
    inferred = (rows >= 0) & (clusters.bound[tree.kept] != clusters.bound[tree.gone])[merges]
    inferred &= tree.height[merges] < 1
    for number, part in enumerate(pool.parts):
        at = np.flatnonzero(inferred)[pool.part[rows[inferred]] == number]
        likely[at] = chances(part.resolution, pool.row[rows[at]], random, tree.height[merges[at]])
    cases = np.maximum(stands_for // tree.pair_counts[merges], 1)[:, None]
    right = random.binomial(cases, likely) * (stands_for[:, None] / cases)
    return total[merges], np.quantile(np.cumsum(right, axis=0) / total[merges, None], TAILS, axis=1)
