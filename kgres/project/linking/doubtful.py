"""The pairs that are left for review, and what a filled-in sheet of them says as seeds."""

import numpy as np

from kgres.clusters.clustering import Clusters
from kgres.compute.arrays import Ints
from kgres.crowd.truth import CERTAIN
from kgres.scoring.resolution import Resolution
from kgres.scoring.revise import Verdicts
from kgres.scoring.task import Task

# Below this probability, a reader would go through more than ten pairs to find one match.
WORTH_REVIEW = 0.1


def doubtful_keys(resolution: Resolution | Clusters) -> Ints:
    """The undecided pairs that are not linked and may well be matches, the likeliest first.

    Among duplicates, one pair stands for the merge of two clusters.
    """
    if isinstance(resolution, Clusters):
        pool, merges = resolution.pool, resolution.merges
        one, other = (resolution.labels[end] for end in pool.pairs.ends)
        rows = merges.typical(pool, np.isnan(pool.fixed) & (one != other))
        keys, probability = pool.pairs.keys[rows[rows >= 0]], merges.probability[rows >= 0]
    else:
        undecided = resolution.in_scope & ~resolution.linked & np.isnan(resolution.fixed)
        keys, probability = resolution.pairs.keys[undecided], resolution.probability[undecided]
    worth = np.flatnonzero(probability >= WORTH_REVIEW)
    return keys[worth[np.argsort(-probability[worth], kind="stable")]]


def seed_verdicts(task: Task) -> Verdicts:
    """The seeds that count as final answers: those of sheets, and the pairs that differ.

    A sheet's answers teach about other pairs only if it has both kinds. Someone who marks just
    the matches would else teach that all doubtful pairs are matches.
    """
    same = ~np.isin(task.reviewed, task.apart)
    teaching = task.reviewed if same.any() and not same.all() else task.reviewed[:0]
    # Among duplicates, the clustering keeps to all seeds.
    keys = teaching if task.within else np.union1d(task.reviewed, task.apart)
    probability = 1.0 - np.isin(keys, task.apart)
    return Verdicts(keys, probability, np.isin(keys, teaching) * (2 * probability - 1) * CERTAIN)


def with_seed_verdicts(task: Task, answered: Verdicts) -> Verdicts:
    """The verdicts of answers, and those of `seed_verdicts` on the pairs that have none."""
    given = seed_verdicts(task)
    keys, first = np.unique(np.r_[answered.keys, given.keys], return_index=True)
    probability = np.r_[answered.probability, given.probability][first]
    return Verdicts(keys, probability, np.r_[answered.evidence, given.evidence][first])
