"""Choose the questions about clusters. Each stands for a merge, and settles all its pairs."""

import numpy as np
from scipy.sparse import block_diag, csr_array, eye_array, hstack
from threadpoolctl import threadpool_limits

from kgres.clusters.clustering import Clusters
from kgres.clusters.constraints import Sets
from kgres.clusters.pool import view_of
from kgres.compute import sparse
from kgres.compute.arrays import Floats, Ints, is_best, positions, sigmoid, split_keys
from kgres.compute.sparse import Matrix
from kgres.crowd.like_refused import doubt_by_likeness
from kgres.crowd.selection import (
    AFTER_UNSURE,
    MIN_GAIN,
    RANDOM_EVERY,
    Questions,
    lazy_greedy,
    sampled,
    teaching,
)
from kgres.scoring.task import Task
from kgres.stopping import MIN_CHECKED

# Self-training may have split one large cluster by a column that does not matter, and be sure of
# it. So a merge of more than so many pairs keeps up to this much doubt, by its score.
MANY_PAIRS, MISJUDGED = 100, 0.02


def select_merges(
    task: Task, clusters: Clusters, count: int, asked: Ints, unsure: Ints
) -> Questions:
    """Up to `count` questions, of which none follows from the answers so far or from the others.

    `asked` has the keys of pairs not to ask again, and `unsure` those that nobody could judge.
    """
    pool, merges = clusters.pool, clusters.merges
    (one, other), bound = pool.pairs.ends, clusters.bound
    usable = np.isnan(pool.fixed) & (positions(np.sort(asked), pool.pairs.keys) < 0)
    rows = merges.typical(pool, usable & (bound[one] != bound[other]))
    doubt = np.minimum(merges.probability, 1 - merges.probability)
    for number, part in enumerate(pool.parts):
        own = np.flatnonzero((pool.part == number) & (merges.of_row >= 0))
        np.maximum.at(doubt, merges.of_row[own], doubt_by_likeness(part.resolution)[pool.row[own]])
        own = own[merges.probability[merges.of_row[own]] < 0.5]
        hope = np.minimum(sigmoid(part.resolution.score[pool.row[own]] / 2), MISJUDGED)
        large = np.maximum(1 - MANY_PAIRS / merges.pairs[merges.of_row[own]], 0)
        np.maximum.at(doubt, merges.of_row[own], hope * large)
    at_stake = np.where(rows >= 0, doubt * merges.pairs, 0.0)
    ranked = np.flatnonzero(at_stake > 0)
    sample = ranked[sampled(task.draw(*pool.pairs.ends_at(rows[ranked])), at_stake[ranked], count)]
    sample = sample[np.argsort(pool.part[rows[sample]], kind="stable")]

    with threadpool_limits(1, "blas"):
        taught, errors = _teaching(task, clusters, rows, rows[sample])
    unjudged = np.concatenate(split_keys(unsure))
    ends = pool.pairs.ends_at(rows[sample])
    chance = np.where(np.isin(ends[0], unjudged) | np.isin(ends[1], unjudged), AFTER_UNSURE, 1.0)
    cover = sparse.scale_rows(hstack([eye_array(len(sample)), taught], "csr"), chance)
    # However sure the scorer is, its word alone is not enough to stop asking.
    checked = 0 if any(part.resolution.is_suspect for part in pool.parts) else clusters.checked
    least = MIN_GAIN if checked >= MIN_CHECKED else 0
    chosen, gain = lazy_greedy(cover, np.r_[at_stake[sample], errors], 2 * count, least)
    wanted = (gain >= MIN_GAIN) | (checked + np.arange(len(gain)) < MIN_CHECKED)
    # Doubtful merges alone may all be wrong, and would teach that the sure ones are too.
    made = np.flatnonzero((merges.probability > 0.5) & (rows >= 0))
    drawn = made[np.argsort(task.draw(*pool.pairs.ends_at(rows[made])))[:count]].tolist()
    lone = _drawn_lone(task, clusters, rows, count)
    queue = list(zip(sample[chosen[wanted]].tolist(), gain[wanted].tolist(), strict=True))
    kept, sets = dict[int, float](), Sets()
    for a, b in zip(*(end.tolist() for end in split_keys(clusters.apart)), strict=True):
        sets.separate(a, b)
    while queue and len(kept) < count:
        turn = (len(asked) + len(kept) + 1) % RANDOM_EVERY
        due = {0: drawn, RANDOM_EVERY // 2: lone}.get(turn)
        merge, worth = (due.pop(), 0.0) if due else queue.pop(0)
        a, b = int(one[rows[merge]]), int(other[rows[merge]])
        a, b = _units(clusters, a, b)[[a, b]].tolist()
        if sets.of(a) != sets.of(b) and sets.join(a, b):
            kept[merge] = max(worth, MIN_GAIN)
    return Questions(pool.pairs.keys[rows[list(kept)]], np.array(list(kept.values())))


def _drawn_lone(task: Task, clusters: Clusters, typical: Ints, count: int) -> list[int]:
    """The likeliest merges of some records that are in no cluster, which are drawn at random."""
    merges = np.tile(np.flatnonzero(typical >= 0), 2)
    record = np.concatenate(clusters.pool.pairs.ends_at(typical[merges[: len(merges) // 2]]))
    lone = np.bincount(clusters.labels)[clusters.labels[record]] == 1
    lone &= is_best(record, clusters.merges.probability[merges])
    order = np.argsort(task.draw(record[lone], record[lone]))
    drawn: list[int] = merges[lone][order[:count]][::-1].tolist()
    return drawn


def _units(clusters: Clusters, one: int, other: int) -> Ints:
    """What an answer on this pair joins: two clusters, or within one what answers have bound."""
    return clusters.bound if clusters.labels[one] == clusters.labels[other] else clusters.labels


def _teaching(task: Task, clusters: Clusters, typical: Ints, asking: Ints) -> tuple[Matrix, Floats]:
    """See `teaching`. Each task learns by itself, and a merge weighs as much as its pairs."""
    pool, merges = clusters.pool, clusters.merges
    blocks, errors = [], list[Floats]([np.zeros(0)])
    for number, part in enumerate(pool.parts):
        if len(own := pool.row[asking[pool.part[asking] == number]]):
            among = np.flatnonzero(np.append(pool.part, -1)[typical] == number)
            rows, likely = pool.row[typical[among]], merges.probability[among]
            doubt, pairs = np.zeros((2, len(part.resolution.score)))
            doubt[rows], pairs[rows] = np.minimum(likely, 1 - likely), merges.pairs[among]
            view = view_of(task, part.own)
            block, stakes = teaching(view.task, part.resolution, own, doubt, pairs)
            blocks.append(block)
            errors.append(stakes)
    return block_diag(blocks, "csr") if blocks else csr_array((0, 0)), np.concatenate(errors)
