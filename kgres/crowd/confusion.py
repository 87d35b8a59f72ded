"""How workers vote: Dawid and Skene's confusion rates, made hierarchical.

A question is a match or not, and within its class of one of a few subtypes, as in Li, Rubinstein
and Cohn's EBCC (ICML 2019). Workers who err together on one sort of pair then do not pass for
independent witnesses. Each rate of saying "same" has a Beta prior around the level above it:

    the crowd, per class  ->  a worker, per class  ->  that worker, per subtype

Few votes cannot support that many rates, so simpler models are fitted too. All are averaged by how
well they predict each question's votes from the other questions. Arrays have the axes class
(0 different, 1 same), subtype, and then question, vote or worker.
"""

from typing import NamedTuple

import numpy as np

from kgres.compute.arrays import Bools, Floats, Ints, logit

NEW_QUALITY = 0.9  # Before any check, a worker is taken to be right 9 times in 10.
# What each starting belief is worth, in observations.
QUALITY_WEIGHT = 16
SYMMETRY_WEIGHT = 50  # That the crowd is as good at "same" as at "different".
SHARE_WEIGHT = 20  # That half of the questions are matches.
SUBTYPE_WEIGHT = 4  # That a worker treats a subtype like the rest of its class.
ANCHOR_WEIGHT = 1  # That it is treated as a new worker would, which keeps the subtype in its class.

START_SHARPNESS = 6  # Subtypes start apart, but overlapping: a spread of 0.3 in the share of votes.
MAX_ROUNDS = 200
TOLERANCE = 1e-3


class Model(NamedTuple):
    pooling: float
    """How many of a worker's own votes the crowd's rates are worth."""
    subtypes: int


ALIKE, DIFFERING = Model(1000, 1), Model(2, 1)
SUBTYPED = Model(2, 3), Model(2, 5)  # Averaged, since each fit has many local optima.
SIMPLICITY = 3  # The log of the prior odds of each of these three against the next.
MIN_SUBTYPE_VOTES = 300  # Fewer cannot show subtypes, and fitting them takes most of the time.
DOUBTFUL = 1.0  # Log-odds that lean one way, and leave a question open.


class Ballots(NamedTuple):
    """All votes, as arrays with one item per vote. A worker has at most one on a question."""

    question: Ints
    worker: Ints
    same: Bools

    def only(self, kept: Bools) -> "Ballots":
        return Ballots(self.question[kept], self.worker[kept], self.same[kept])


class Weighed(NamedTuple):
    evidence: Floats
    """Per question: log P(votes | match) / P(votes | no match)."""
    peers: Floats
    """Per vote: the same of the other votes on its question."""
    match_share: float
    crowd_quality: float
    score: float
    """The log-likelihood of the teaching votes, each question's from the other questions."""


def weigh_votes(votes: Ballots, known: Ints, teaching: Bools) -> Weighed:
    """Learn how each worker votes, and from that what the votes on each question are worth.

    `known` has each question's true answer as 1 or -1, or else 0. Only the `teaching` votes are
    used to judge their workers.
    """
    fits = [_fit(ALIKE, votes, known, teaching)]
    if teaching.any():
        fits.append(_fit(DIFFERING, votes, known, teaching))
    if teaching.sum() >= MIN_SUBTYPE_VOTES:
        subtyped = [_fit(model, votes, known, teaching) for model in SUBTYPED]
        fits.append(_no_surer(_mean(subtyped, np.ones(len(subtyped))), fits[-1]))
    scores = np.array([fit.score - SIMPLICITY * rank for rank, fit in enumerate(fits)])
    return _mean(fits, np.exp(scores - scores.max()))


def _mean(fits: list[Weighed], weights: Floats) -> Weighed:
    return Weighed._make(np.average(values, 0, weights) for values in zip(*fits, strict=True))


def _no_surer(subtyped: Weighed, plain: Weighed) -> Weighed:
    """Subtypes may change an answer or make it less sure, but never surer.

    Votes cannot show the class of a whole subtype, so a fit puts the pairs on which all workers
    guess in one class or the other, and is then sure of them.
    """
    start, plain_start = (logit(np.array(fit.match_share)) for fit in (subtyped, plain))

    def bounded(evidence: Floats, other: Floats) -> Floats:
        limit = np.maximum(np.sign(evidence + start) * (other + plain_start), DOUBTFUL)
        clipped: Floats = np.clip(evidence + start, -limit, limit) - start
        return clipped

    return subtyped._replace(
        evidence=bounded(subtyped.evidence, plain.evidence),
        peers=bounded(subtyped.peers, plain.peers),
    )


def _fit(model: Model, votes: Ballots, known: Ints, teaching: Bools) -> Weighed:
    size, workers = len(known), int(votes.worker.max(initial=0)) + 1
    taught = votes.only(teaching)
    used = np.bincount(taught.question, minlength=size) > 0
    possible = np.where(np.stack([known <= 0, known >= 0]), 0, -np.inf)[:, None]
    kinds = _memberships(model, taught, possible, workers) * used

    # Each vote is weighed by the worker's other votes, so that it cannot vouch for itself.
    own = kinds[..., votes.question] * teaching
    said, seen = (
        _totals(votes.worker, own * votes.same, workers),
        _totals(votes.worker, own, workers),
    )
    crowd = _crowd_rates(model, said, seen)
    share = _match_share(kinds)
    said, seen = said[..., votes.worker] - own * votes.same, seen[..., votes.worker] - own
    yes, no = _beta(model, crowd, said, seen)
    single = np.log(np.where(votes.same, yes, no) / (yes + no))
    counts = kinds.sum(axis=-1, keepdims=True) - kinds + 1
    within = np.log(counts / counts.sum(axis=1, keepdims=True))
    fitted = within + _totals(votes.question, single * teaching, size) + possible
    fitted += np.log([1 - share, share])[:, None, None]
    score = np.logaddexp.reduce(fitted.reshape(2 * model.subtypes, size))[used].sum()

    # A bad worker is ignored, never read backwards: that is how all answers could flip.
    overall = _worker_rates(model, crowd, said, seen)[:, 0]
    single *= overall[1] > overall[0]
    joint = within + _totals(votes.question, single, size)
    quality = float(crowd[1].item() + 1 - crowd[0].item()) / 2
    peers = _ratio(joint[..., votes.question] - single)
    return Weighed(_ratio(joint), peers, share, quality, float(score))


def _memberships(model: Model, votes: Ballots, possible: Floats, workers: int) -> Floats:
    """Each question's chance of each class and subtype, by mean-field variational Bayes."""
    size = possible.shape[-1]
    cast = np.maximum(np.bincount(votes.question, minlength=size), 1)
    used = np.bincount(votes.question, minlength=size) > 0
    share = np.bincount(votes.question, votes.same, size) / cast
    # Classes start as the votes' shares, and subtypes in the order of those, so nothing is random.
    centres = (np.arange(model.subtypes)[:, None] + 0.5) / model.subtypes
    start = (
        np.log(np.stack([1 - share, share]) + 1e-9)[:, None]
        - START_SHARPNESS * (share - centres) ** 2
    )
    kinds = _normalised(start + possible) * used
    if not len(votes.question):
        return kinds
    from scipy.sparse import csr_array
    from scipy.special import digamma

    # A column per worker's "same", then one per worker's "different".
    cells = votes.question, votes.worker + workers * ~votes.same
    table = csr_array((np.ones(len(votes.same)), cells), (size, 2 * workers))
    by_worker, shape = table.T.tocsr(), (2, model.subtypes, -1)
    for _ in range(MAX_ROUNDS):
        counts = (by_worker @ kinds.reshape(-1, size).T).T.reshape(shape)
        said, seen = counts[..., :workers], counts[..., :workers] + counts[..., workers:]
        yes, no = _beta(model, _crowd_rates(model, said, seen), said, seen)
        rates = np.concatenate([digamma(yes), digamma(no)], axis=-1) - np.tile(digamma(yes + no), 2)
        joint = (table @ rates.reshape(-1, 2 * workers).T).T.reshape(shape)
        sizes = kinds.sum(axis=-1, keepdims=True) + 1
        match = _match_share(kinds)
        joint += digamma(sizes) - digamma(sizes.sum(axis=1, keepdims=True))
        joint += np.log([1 - match, match])[:, None, None]
        before, kinds = kinds, _normalised(joint + possible) * used
        if np.abs(kinds - before).max() < TOLERANCE:
            break
    return kinds


def _crowd_rates(model: Model, said: Floats, seen: Floats) -> Floats:
    """The typical worker's rates. The more workers differ, the less a busy one dominates."""
    said, seen = said.sum(axis=1), seen.sum(axis=1)
    damping = model.pooling / (model.pooling + seen)
    yes, total = (said * damping).sum(axis=1), (seen * damping).sum(axis=1)
    right = yes[1] + total[0] - yes[0]
    quality = (right + NEW_QUALITY * QUALITY_WEIGHT) / (total.sum() + QUALITY_WEIGHT)
    symmetric = np.array([1 - quality, quality])
    rates: Floats = (yes + symmetric * SYMMETRY_WEIGHT) / (total + SYMMETRY_WEIGHT)
    return rates.reshape(2, 1, 1)


def _worker_rates(model: Model, crowd: Floats, said: Floats, seen: Floats) -> Floats:
    rates: Floats = said.sum(axis=1, keepdims=True) + crowd * model.pooling
    rates /= seen.sum(axis=1, keepdims=True) + model.pooling
    return rates


def _beta(model: Model, crowd: Floats, said: Floats, seen: Floats) -> tuple[Floats, Floats]:
    """The two parameters of each rate's Beta posterior: the counts plus those of its prior."""
    yes, total = crowd * model.pooling, model.pooling
    if model.subtypes > 1:
        new = np.array([1 - NEW_QUALITY, NEW_QUALITY]).reshape(2, 1, 1)
        yes = _worker_rates(model, crowd, said, seen) * SUBTYPE_WEIGHT + new * ANCHOR_WEIGHT
        total = SUBTYPE_WEIGHT + ANCHOR_WEIGHT
    return said + yes, seen - said + total - yes


def _match_share(kinds: Floats) -> float:
    return float((kinds[1].sum() + SHARE_WEIGHT / 2) / (kinds.sum() + SHARE_WEIGHT))


def _normalised(joint: Floats) -> Floats:
    weights: Floats = np.exp(joint - joint.max(axis=(0, 1)))
    weights /= weights.sum(axis=(0, 1))
    return weights


def _ratio(joint: Floats) -> Floats:
    different, same = np.logaddexp.reduce(joint, axis=1)
    ratio: Floats = same - different
    return ratio


def _totals(group: Ints, values: Floats, size: int) -> Floats:
    """Sums over the last axis, by group."""
    return np.array([[np.bincount(group, row, size) for row in rows] for rows in values], float)
