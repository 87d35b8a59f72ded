"""Choose the questions that should correct most (Remp VI)."""

import heapq
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, eye_array

from kgres import sparse
from kgres.arrays import Floats, Ints, logit, mass, positions, sigmoid, split_keys
from kgres.features import weigh
from kgres.propagation.conditional import conditional_probabilities
from kgres.propagation.evidence import neighbours_gain
from kgres.propagation.paths import inferred_sets
from kgres.scoring.resolution import Resolution
from kgres.scoring.task import Task
from kgres.sparse import Matrix

# A question is worth asking when it should correct this many decisions.
MIN_GAIN = 0.005
# Only the most doubtful pairs are weighed, so that choosing is as quick on any size of data.
MAX_DOUBTFUL = 4_000
MAX_RIVALS = 20
# A rival is the only alternative when it has this share of the probability that a pair leaves.
ONLY_ALTERNATIVE = 0.75
# Longer chains of settling are followed while they are this likely.
MIN_KNOCK_ON = 0.4
# The scorer has only its own links to learn from, and is surer than it should be.
CAUTION = 0.8
MISJUDGED = 0.1
ECHOED = 0.2
# People who could not judge one pair of an entity will seldom judge its next.
AFTER_UNSURE = 0.2


@dataclass(frozen=True, eq=False)
class Questions:
    keys: Ints
    """The pairs to ask about, best first (see `pair_keys`)."""
    gain: Floats
    """The expected number of wrong or missed links that each one corrects."""


def select_questions(
    task: Task, resolution: Resolution, count: int, asked: Ints, unsure: Ints
) -> Questions:
    """Up to `count` questions; none when nothing is worth asking.

    `asked` has the keys of pairs not to ask again, and `unsure` those that nobody could judge.
    """
    doubt = np.where(np.isnan(resolution.fixed), _doubt(task, resolution), 0)
    ranked = np.flatnonzero(doubt >= MIN_GAIN / 5)
    priority = doubt[ranked] * np.where(resolution.in_scope[ranked], 1, 0.01)
    pairs = np.sort(ranked[np.argsort(-priority, kind="stable")[: max(MAX_DOUBTFUL, 3 * count)]])
    keys, ends = resolution.pairs.keys[pairs], resolution.pairs.ends_at(pairs)
    answerable = resolution.in_scope[pairs] & (positions(np.sort(asked), keys) < 0)
    chance = answerable.astype(np.float64)
    for entity, unjudged in zip(ends, split_keys(unsure), strict=True):
        chance[np.isin(entity, unjudged)] *= AFTER_UNSURE
    weight = doubt[pairs] * resolution.in_scope[pairs] * (positions(np.sort(unsure), keys) < 0)
    cover = sparse.scale_rows(coverage(task, resolution, pairs), chance)
    chosen, gain = lazy_greedy(cover, weight, count, MIN_GAIN)
    return Questions(keys[chosen], gain)


def _doubt(task: Task, resolution: Resolution) -> Floats:
    """Each pair's chance of being decided wrongly now, allowing that the scorer's view is off."""
    probability = resolution.probability
    own = weigh(resolution.features, resolution.pairs.evidence, resolution.weights)
    # A link may rest on an overlap that is overrated, and a fair pair on the wrong cardinality.
    taken = [mass(entity, probability)[entity] for entity in resolution.pairs.ends]
    barred = np.abs(taken[0] - taken[1]) * (task.settings.cardinality == "auto")
    # A link may also rest on neighbours that rest on it.
    alone = own - neighbours_gain(
        resolution.features, resolution.pairs.evidence, resolution.weights
    )
    unfounded = np.maximum(sigmoid(-own), ECHOED * sigmoid(-alone))
    otherwise = np.where(probability > 0.5, unfounded, sigmoid(own) * barred)
    doubt: Floats = np.maximum(
        sigmoid(-CAUTION * np.abs(logit(probability))), MISJUDGED * otherwise
    )
    return doubt


def coverage(task: Task, resolution: Resolution, pairs: Ints) -> Matrix:
    """Cell (q, p): the chance that an answer to q settles p, among these pairs.

    Any answer settles q itself. "Same" settles q's rivals and the pairs that it implies within
    tau; "different" settles a rival that is the only alternative. A settled pair settles others in
    its turn.
    """
    ends, probability = resolution.pairs.ends_at(pairs), resolution.probability[pairs]
    conditional = conditional_probabilities(task.graphs, resolution.consistency, *ends, probability)
    inferred = sparse.binary(inferred_sets(conditional, task.settings.tau))
    # A pair that is nearly sure anyway is "implied" by anything, and gains nothing from it.
    inferred = sparse.scale_columns(inferred, probability < task.settings.tau)
    cover = sparse.scale_rows(inferred, probability)
    for entity, free in zip(ends, resolution.freedom, strict=True):
        order = np.lexsort((-probability, entity))
        starts = np.searchsorted(entity[order], entity)
        sizes = np.minimum(np.bincount(entity)[entity], MAX_RIVALS)
        question, at = sparse.spans(starts, sizes)
        own, rival = probability[question], probability[order[at]]
        alone = rival >= ONLY_ALTERNATIVE * (1 - own)
        settles = np.where(alone & (own > 0.1), 1, own * (own > rival / 4)) * (1 - free) ** 4
        cover = cover.maximum(csr_array((settles, (question, order[at])), cover.shape))
    cover = cover.maximum(inferred_sets(cover, MIN_KNOCK_ON))
    return cover.maximum(eye_array(len(pairs))).tocsr()


def lazy_greedy(cover: Matrix, weight: Floats, count: int, least: float) -> tuple[Ints, Floats]:
    """Greedy maximum of sum_p weight[p] * (1 - prod_q (1 - cover[q, p])), with each gain.

    This is Remp's equation 16 with weights. It is submodular, so a gain that was computed earlier
    is an upper bound, and only the best bound needs computing again.
    """
    unsettled = weight.astype(np.float64)
    bounds = [(-gain, q) for q, gain in enumerate((cover @ unsettled).tolist()) if gain >= least]
    heapq.heapify(bounds)
    chosen: list[int] = []
    gains: list[float] = []
    while bounds and len(chosen) < count:
        question = heapq.heappop(bounds)[1]
        row = np.s_[cover.indptr[question] : cover.indptr[question + 1]]
        gain = float(cover.data[row] @ unsettled[cover.indices[row]])
        if gain < least:
            continue
        if bounds and (-gain, question) > bounds[0]:
            heapq.heappush(bounds, (-gain, question))
            continue
        chosen.append(question)
        gains.append(gain)
        unsettled[cover.indices[row]] *= 1 - cover.data[row]
    return np.array(chosen, np.int64), np.array(gains)
