"""Truth inference: from workers' votes to each question's probability of being a match.

The model is Dawid and Skene's, with a third kind of question. A pair is clearly different,
clearly the same, or ambiguous, and every worker has a rate of saying "same" to each kind.
Votes on an ambiguous pair show only how each worker leans, so a group that errs together
does not pass for a group of experts. docs/crowd.md gives the method and its figures.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from kgres.arrays import Bools, Floats, Ints, logit, pair_keys
from kgres.errors import InputError

if TYPE_CHECKING:
    import polars as pl

SAME, UNSURE, DIFFERENT = 1, 0, -1
VOTE_CODES = {"same": SAME, "unsure": UNSURE, "different": DIFFERENT}

SETTLED = 0.8  # Remp's thresholds: a question is open between 0.2 and 0.8.
MAX_VOTES = 5  # Beyond this, more opinions cost more than the owner's answer would.
CERTAIN = 20.0  # The log-odds of a trusted answer: finite, so that sums of them are too.
MAX_UNSURE = 3  # So many people could not tell: what is shown does not decide it.

# Questions are the pairs that the machine doubts or gets wrong, so its log-odds are cut down
# and bounded. One new worker then overrules it, unless it is about 94% sure or more.
PRIOR_SCALE = 0.3
PRIOR_LIMIT = 1.0

NEW_QUALITY = 0.92  # On clear pairs; with the ambiguous ones, a new worker is right 9 times in 10.
NEW_AMBIGUOUS = 0.05
# What each starting belief is worth, in observations.
QUALITY_WEIGHT = 6
SYMMETRY_WEIGHT = 50  # That the crowd is as good at "same" as at "different".
SHARE_WEIGHT = 20  # The shares of matches and of ambiguous pairs.
# Votes that nobody checked count as those of a new worker, up to this many. Checks fall on the
# doubtful votes, and a few corrections must not reopen all that a lone worker has answered.
MAX_UNCHECKED = 40
# Workers are weighed apart only as far as their rates differ by more than chance would make them.
CHANCE_DEVIATIONS = 2.5
MIN_POOLING, MAX_POOLING = 0.3, 200
# Counts against inferred answers blur how far workers differ, so they are pooled less than the
# counts suggest. Chosen on real votes.
POOLING_DISCOUNT = 0.6

# Later rounds only creep along what the votes hardly determine, and there they follow workers
# who err together.
MAX_ROUNDS = 30
TOLERANCE = 1e-3

_CLEARLY_DIFFERENT, _AMBIGUOUS, _CLEARLY_SAME = range(3)


@dataclass(frozen=True)
class Truth:
    """What the votes say. Arrays are indexed by question, the qualities by worker."""

    probability: Floats
    """Of a match: 0 or 1 where the answer is known, the prior where nobody voted."""
    verdict: Ints
    """SAME or DIFFERENT once settled, UNSURE while open."""
    votes: Ints
    unsure: Ints
    quality_same: Floats
    """How often each worker says "same" of a match."""
    quality_different: Floats
    """How often each worker says "different" of a non-match."""
    crowd_quality: float
    """How often a worker who is not yet known is expected to be right."""
    evidence: Floats
    """log P(votes | match) / P(votes | no match), without the prior: 0 where nobody voted, and
    plus or minus CERTAIN where the answer is known."""


def match_posterior(
    prior: Floats, question: Ints, vote: Ints, quality_same: Floats, quality_different: Floats
) -> Floats:
    """Remp's equation 17, with one quality per vote and per true answer (the paper has one).

    The prior odds are multiplied, for each vote, by P(vote | match) / P(vote | no match).
    `infer_truth` gives the same where qualities are known and no pair is ambiguous.
    """
    cast = vote != UNSURE
    rates = np.stack([1 - quality_different, quality_same])[:, cast]
    shares = np.stack([1 - prior, prior])
    posterior: Floats = _posterior(shares, question[cast], vote[cast] == SAME, rates)[1]
    return posterior


def infer_truth(
    question: Ints, worker: Ints, vote: Ints, prior: Floats | None, known: Ints
) -> Truth:
    """Infer every question's answer and every worker's quality together.

    `question`, `worker` and `vote` have one item per answer, oldest first; a worker's last
    answer to a question counts. `known` has one item per question: the trusted answer, or UNSURE.
    `prior` is the machine's probability per question, which must not yet reflect the votes;
    with None, the share of matches is learned and stands in for it.
    """
    size, workers = len(known), int(worker.max(initial=-1)) + 1
    _, newest = np.unique(pair_keys(question, worker)[::-1], return_index=True)
    question, worker, vote = (np.asarray(a[::-1][newest], int) for a in (question, worker, vote))
    unsure = np.bincount(question[vote == UNSURE], minlength=size)
    question, worker, vote = (a[vote != UNSURE] for a in (question, worker, vote))
    votes = np.bincount(question, minlength=size)

    bounded = None if prior is None else _bounded(prior)
    probability, match, quality, crowd = _fit(
        question, worker, vote == SAME, bounded, known, workers
    )
    evidence = np.where(votes > 0, logit(probability) - logit(match), 0)
    evidence = np.where(known == UNSURE, evidence, known * CERTAIN)
    if prior is not None:
        probability = np.where(votes == 0, prior, probability)
    probability = np.where(known == UNSURE, probability, known == SAME)

    # An even split stays open whoever voted: one more opinion is cheap, a wrong link spreads.
    split = np.bincount(question, vote, size) == 0
    verdict = np.select(
        [known != UNSURE, split, probability >= SETTLED, probability <= 1 - SETTLED],
        [known, UNSURE, SAME, DIFFERENT],
        UNSURE,
    ).astype(np.int8)
    return Truth(probability, verdict, votes, unsure, quality[1], quality[0], crowd, evidence)


def votes_wanted(truth: Truth) -> Ints:
    """How many more workers each question should be out to at once; 0 when it needs none.

    That is the fewest who could settle it by agreeing, so no vote is bought in vain.
    """
    reached = np.where(truth.votes > 0, np.abs(logit(truth.probability)), 0)
    per_vote = max(logit(np.array(truth.crowd_quality)).item(), TOLERANCE)
    needed = np.ceil((logit(np.array(SETTLED)) - reached) / per_vote).astype(int)
    wanted = np.minimum(np.maximum(needed, 1), MAX_VOTES - truth.votes)
    ended = (truth.verdict != UNSURE) | (truth.unsure >= MAX_UNSURE) | (wanted < 0)
    return np.where(ended, 0, wanted)


def aggregate(votes: "pl.DataFrame") -> "pl.DataFrame":
    """From columns question, worker, answer (oldest first) to question, answer, probability.

    The answer is the likelier one, or "unsure" when the votes favour neither.
    """
    import polars as pl

    for column in ("question", "worker", "answer"):
        if column not in votes.columns or votes[column].null_count():
            raise InputError(f"A vote has no {column}. Give each a question, worker and answer.")
    answers = votes["answer"].cast(pl.String)
    if len(odd := answers.filter(~answers.is_in(list(VOTE_CODES)))):
        raise InputError(f"The answer {odd[0]!r} is unknown. Use same, different or unsure.")
    names = votes["question"].unique().sort()
    question, worker = (
        votes[column].rank("dense").to_numpy().astype(int) - 1 for column in ("question", "worker")
    )
    vote = answers.replace_strict(VOTE_CODES, return_dtype=pl.Int8).to_numpy()
    truth = infer_truth(question, worker, vote, None, np.full(len(names), UNSURE))
    probability = truth.probability.round(6)
    undecided = (truth.votes == 0) | (probability == 0.5)
    answer = np.select([undecided, probability > 0.5], ["unsure", "same"], "different")
    return pl.DataFrame({"question": names, "answer": answer, "probability": probability})


def _fit(
    question: Ints, worker: Ints, same: Bools, prior: Floats | None, known: Ints, workers: int
) -> tuple[Floats, Floats, Floats, float]:
    """Alternate between the kind of each question and the rates of each worker."""
    size = len(known)
    # A vote says something about its worker only beside a peer's vote or a known answer.
    compared = (np.bincount(question, minlength=size) > 1) & (known == UNSURE)
    checked = (compared | (known != UNSURE))[question]
    unchecked = np.minimum(np.bincount(worker, ~checked, workers), MAX_UNCHECKED)
    credit = np.outer([0.5, 0, 0.5], unchecked)
    new = np.array([[1 - NEW_QUALITY], [0.5], [NEW_QUALITY]])
    certain = np.stack([known == DIFFERENT, np.zeros(size), known == SAME])

    match, ambiguous = np.full(size, 0.5) if prior is None else prior, NEW_AMBIGUOUS
    rates = np.repeat(new, len(question), axis=1)
    crowd, pooling = new, np.full((3, 1), float(MAX_POOLING))
    probability = np.full(size, np.inf)
    for _ in range(MAX_ROUNDS):
        clear = 1 - ambiguous
        shares = np.stack([clear * (1 - match), np.full(size, ambiguous), clear * match])
        kinds = _posterior(np.where(known == UNSURE, shares, certain), question, same, rates)
        before, probability = probability, kinds[_CLEARLY_SAME] + kinds[_AMBIGUOUS] * match

        own = kinds[:, question] * checked
        seen = _totals(worker, own, workers) + credit
        said = _totals(worker, own * same, workers) + credit * new
        crowd = _crowd_rates(said, seen, pooling)
        pooling = _pooling(said, seen, crowd)
        said, seen = said + crowd * pooling, seen + pooling
        # Each vote is weighed by the worker's other votes, so it cannot vouch for itself.
        rates = _never_contrary((said[:, worker] - own * same) / (seen[:, worker] - own))

        found = kinds[:, compared].sum(axis=1)
        ambiguous = _smoothed(found[_AMBIGUOUS], found.sum(), NEW_AMBIGUOUS, SHARE_WEIGHT)
        if prior is None:
            clear_pairs = found.sum() - found[_AMBIGUOUS]
            match = np.full(size, _smoothed(found[_CLEARLY_SAME], clear_pairs, 0.5, SHARE_WEIGHT))
        if np.abs(probability - before).max(initial=0) < TOLERANCE:
            break
    return (
        probability,
        match,
        _quality(said / seen, ambiguous),
        float(_quality(crowd, ambiguous).mean()),
    )


def _posterior(shares: Floats, question: Ints, same: Bools, rates: Floats) -> Floats:
    """Bayes' rule per question (column) over kinds (rows), given each vote's rate of "same"."""
    with np.errstate(divide="ignore"):
        likelihood = np.log(np.where(same, rates, 1 - rates))
        joint = np.log(shares) + _totals(question, likelihood, shares.shape[1])
    weights = np.exp(joint - joint.max(axis=0))
    posterior: Floats = weights / weights.sum(axis=0)
    return posterior


def _crowd_rates(said: Floats, seen: Floats, pooling: Floats) -> Floats:
    """The typical worker's rates. The more workers differ, the less a busy one dominates."""
    damping = (pooling + 1) / (pooling + np.maximum(seen, 1))
    yes, total = (said * damping).sum(axis=1), (seen * damping).sum(axis=1)
    right = yes[_CLEARLY_SAME] + total[_CLEARLY_DIFFERENT] - yes[_CLEARLY_DIFFERENT]
    quality = _smoothed(right, total.sum() - total[_AMBIGUOUS], NEW_QUALITY, QUALITY_WEIGHT)
    symmetric = np.array([1 - quality, 0.5, quality])
    rates: Floats = (yes + symmetric * SYMMETRY_WEIGHT) / (total + SYMMETRY_WEIGHT)
    return rates[:, None]


def _pooling(said: Floats, seen: Floats, crowd: Floats) -> Floats:
    """How many votes the crowd's rates are worth to one worker: beta-binomial, by moments."""
    seen = seen + 1e-9
    total = seen.sum(axis=1, keepdims=True) + 1e-9
    mean = said.sum(axis=1, keepdims=True) / total
    spread = ((said - mean * seen) ** 2 / seen).sum(axis=1, keepdims=True) / (crowd * (1 - crowd))
    freedom = np.maximum(np.minimum(seen, 1).sum(axis=1, keepdims=True) - 1, 0)
    excess = np.maximum(spread - freedom, 0)
    # Both clear kinds are tested at once, which finds a careless worker sooner.
    clear = [_CLEARLY_DIFFERENT, _CLEARLY_SAME]
    chance = CHANCE_DEVIATIONS * np.sqrt(2 * freedom[clear].sum())
    excess *= max(1 - chance / (excess[clear].sum() + 1e-9), 0)
    correlation = excess / np.maximum(total - (seen**2).sum(axis=1, keepdims=True) / total, 1)
    estimate = POOLING_DISCOUNT * (1 / np.maximum(correlation, 1e-9) - 1)
    pooling: Floats = np.clip(estimate, MIN_POOLING, MAX_POOLING)
    return pooling


def _never_contrary(rates: Floats) -> Floats:
    """A bad worker is ignored, never read backwards: that is how all labels could flip."""
    contrary = rates[_CLEARLY_SAME] < rates[_CLEARLY_DIFFERENT]
    return np.where(contrary, (rates[_CLEARLY_SAME] + rates[_CLEARLY_DIFFERENT]) / 2, rates)


def _quality(rates: Floats, ambiguous: float) -> Floats:
    """The chance of a right answer to a non-match (row 0) and to a match (row 1)."""
    says_same = (1 - ambiguous) * rates + ambiguous * rates[_AMBIGUOUS]
    return np.stack([1 - says_same[_CLEARLY_DIFFERENT], says_same[_CLEARLY_SAME]])


def _bounded(prior: Floats) -> Floats:
    odds = np.exp(np.clip(PRIOR_SCALE * logit(prior), -PRIOR_LIMIT, PRIOR_LIMIT))
    bounded: Floats = odds / (1 + odds)
    return bounded


def _smoothed(hits: float, total: float, expected: float, weight: float) -> float:
    return (hits + expected * weight) / (total + weight)


def _totals(group: Ints, rows: Floats, size: int) -> Floats:
    return np.stack([np.bincount(group, row, size) for row in rows]).astype(np.float64)
