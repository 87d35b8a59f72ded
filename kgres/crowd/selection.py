"""Choose the questions that should correct most (Remp VI), by settling and by teaching."""

import heapq
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack
from threadpoolctl import threadpool_limits

from kgres.compute import sparse
from kgres.compute.arrays import Bools, Floats, Ints, logit, positions, sigmoid, split_keys
from kgres.compute.sparse import Matrix
from kgres.crowd.like_refused import doubt_by_likeness
from kgres.crowd.probes import drawn_unlinked, probes
from kgres.propagation.conditional import conditional_probabilities
from kgres.propagation.paths import inferred_sets
from kgres.scoring.learning import SLIPS, information_of, softening
from kgres.scoring.resolution import Resolution
from kgres.scoring.task import Task
from kgres.stopping import MIN_CHECKED

# A question is worth asking when it should correct this many decisions.
MIN_GAIN = 0.01
# Only so many pairs are weighed, so that choosing is as quick on any size of data.
MAX_DOUBTFUL = 2_500
MAX_TAUGHT = 600
MAX_RIVALS = 20
# Longer chains of settling are followed while they are this likely.
MIN_KNOCK_ON = 0.4
# People who could not judge one pair of an entity will seldom judge its next.
AFTER_UNSURE = 0.2
# Of the errors that the learner expects an answer to correct, this share is corrected in fact.
TAUGHT_SHARE = 0.3
# Every so many questions, one is a link drawn at random, in turn from each stratum of confidence.
# Halfway between, one is about an unlinked entity drawn at random.
RANDOM_EVERY = 10
STRATA = (0.5, 0.8, 0.95, 0.99)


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
    all_keys, free = resolution.pairs.keys, np.isnan(resolution.fixed)
    doubt = np.minimum(resolution.probability, 1 - resolution.probability) * free
    doubt = np.maximum(doubt, doubt_by_likeness(resolution))
    ranked = np.flatnonzero(doubt >= MIN_GAIN / 10)
    priority = doubt[ranked] * np.where(resolution.in_scope[ranked], 1, 0.01)
    pairs = np.sort(ranked[sampled(task.draw(*resolution.pairs.ends_at(ranked)), priority, count)])

    open_ = resolution.in_scope & free & (positions(np.sort(asked), all_keys) < 0)
    # Where a surprising answer would more likely be a slip, a question is not worth its own place.
    chance = 1.0 * (open_ & (doubt >= SLIPS))[pairs]
    for entity, unjudged in zip(resolution.pairs.ends_at(pairs), split_keys(unsure), strict=True):
        chance[np.isin(entity, unjudged)] *= AFTER_UNSURE
    decidable = resolution.in_scope & (positions(np.sort(unsure), all_keys) < 0)
    with threadpool_limits(1, "blas"):
        taught, at_stake = teaching(task, resolution, pairs, doubt * decidable)
    cover = sparse.scale_rows(hstack([coverage(task, resolution, pairs), taught], "csr"), chance)
    chosen, gain = lazy_greedy(cover, np.r_[(doubt * decidable)[pairs], at_stake], count, MIN_GAIN)
    rows, gains = pairs[chosen].tolist(), gain.tolist()
    open_[rows] = False
    strata, suspect = _strata(task, resolution, open_), resolution.is_suspect
    unlinked = drawn_unlinked(task, resolution, open_, count // RANDOM_EVERY + 1, asked)
    for place in range(count):
        turn = (len(asked) + place + 1) % RANDOM_EVERY
        # However sure the scorer is, its word alone is not enough to stop asking.
        unchecked = place == len(rows) and (suspect or resolution.checked + place < MIN_CHECKED)
        due = place < len(rows) and turn == 0
        if (unchecked or due) and (strata := [links for links in strata if links]):
            row = strata[(len(asked) + place) // RANDOM_EVERY % len(strata)].pop()
        elif place < len(rows) and turn == RANDOM_EVERY // 2 and unlinked:
            row = unlinked.pop(0)
        else:
            continue
        rows.insert(place, row)
        gains.insert(place, float(doubt[row]))
    keys = all_keys[np.array(rows[:count], np.int64)]
    further = probes(task, resolution, count - len(keys), np.r_[asked, keys])
    return Questions(np.r_[keys, further], np.r_[gains[:count], np.full(len(further), MIN_GAIN)])


def sampled(draw: Floats, priority: Floats, count: int) -> Ints:
    """The positions of those to choose `count` questions from, the more urgent the likelier.

    Sure ones teach something too, so this is weighted sampling (Efraimidis and Spirakis, 2006).
    """
    return np.argsort(-np.log(draw) / priority**2)[: max(MAX_DOUBTFUL, 3 * count)]


def _strata(task: Task, resolution: Resolution, open_: Bools) -> list[list[int]]:
    """The open links of each stratum of confidence, the surest stratum first, each shuffled."""
    links = np.flatnonzero(open_ & resolution.linked)
    links = links[np.argsort(task.draw(*resolution.pairs.ends_at(links)))]
    stratum = np.digitize(resolution.probability[links], STRATA)
    return [links[stratum == at].tolist() for at in np.unique(stratum)[::-1]]


def teaching(
    task: Task, resolution: Resolution, pairs: Ints, doubt: Floats, stakes: Floats | float = 1.0
) -> tuple[Matrix, Floats]:
    """What answers on `pairs` teach about a sample that stands for all pairs in doubt.

    Cell (q, p) is the share of the learner's variance at p that an answer to q removes. With it
    comes, per p, the number of errors that knowing the learner's coefficients would correct.
    `stakes` is how many errors each pair stands for.
    """
    urgency = np.sqrt(doubt) * stakes
    included = np.minimum(MAX_TAUGHT * urgency / max(urgency.sum(), 1e-9), 1)
    sample = np.flatnonzero(task.draw(*resolution.pairs.ends) < included)
    factor = np.linalg.cholesky(resolution.learner.covariance).astype(np.float32)
    asking, taught = (resolution.design(rows) @ factor for rows in (pairs, sample))
    variance, taught_variance = ((d**2).sum(axis=1) + 1e-9 for d in (asking, taught))

    points, weights = np.polynomial.hermite_e.hermegauss(9)
    weights /= weights.sum()

    def chances(rows: Ints, variance: Floats) -> Floats:
        mean = logit(resolution.probability[rows]) * softening(variance)
        return sigmoid(mean[:, None] + np.sqrt(variance)[:, None] * points)

    own, others = chances(pairs, variance), chances(sample, taught_variance)
    information = information_of(resolution.verdict[pairs, None], own) @ weights
    removed = (asking @ taught.T) ** 2 / taught_variance
    removed *= (information / (1 + information * variance))[:, None]
    at_stake = np.abs(others - 0.5) @ weights - np.abs(others @ weights - 0.5)
    at_stake *= np.broadcast_to(stakes, doubt.shape)[sample]
    return csr_array(removed * (removed > 0.002)), TAUGHT_SHARE * at_stake / included[sample]


def coverage(task: Task, resolution: Resolution, pairs: Ints) -> Matrix:
    """Cell (q, p): the chance that an answer to q settles p, among these pairs.

    Any answer settles q itself. It settles a rival as far as it should correct that rival's error,
    and "same" settles the pairs that it implies within tau. A settled pair settles others in turn.
    """
    ends, probability = resolution.pairs.ends_at(pairs), resolution.probability[pairs]
    conditional = conditional_probabilities(task.graphs, resolution.consistency, *ends, probability)
    inferred = sparse.binary(inferred_sets(conditional, task.settings.tau))
    # A pair that is nearly sure anyway is "implied" by anything, and gains nothing from it.
    inferred = sparse.scale_columns(inferred, probability < task.settings.tau)
    # An unlinked pair that "same" implies is corrected for sure, however unlikely it seems now.
    cover = sparse.scale_columns(
        sparse.scale_rows(inferred, probability), np.where(probability < 0.5, 1 / probability, 1)
    )
    cover = sparse.with_data(cover, np.minimum(cover.data, 1))
    # The cut distrusts a tie, but not the rival that an answer leaves alone.
    competing = np.maximum(probability, np.minimum(sigmoid(resolution.among_rivals[pairs]), 0.5))
    for side, entity in enumerate(ends):
        order = np.lexsort((-probability, entity))
        starts = np.searchsorted(entity[order], entity)
        sizes = np.minimum(np.bincount(entity)[entity], MAX_RIVALS)
        question, at = sparse.spans(starts, sizes)
        own, rival = probability[question], probability[order[at]]
        # Only a changed decision corrects anything: "same" unlinks a linked rival, and "different"
        # links one that then has more than half of what is left.
        freed = np.maximum(2 * competing[order[at]] - (1 - competing[question]), 0)
        corrected = np.where(rival > 0.5, own, freed)
        exclusive = (1 - resolution.multiplicity.rate(side)[entity[question]]) ** 4
        settles = np.minimum(corrected / np.maximum(0.5 - abs(rival - 0.5), 1e-6), 1) * exclusive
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
