"""Truth inference: from workers' votes to each question's probability of being a match.

`confusion` weighs the votes and `workers` judges who cast them. Both go by peers and known answers
alone: the machine's probability comes in last, as a weak prior. docs/benchmarks-questions.md has
the figures.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from kgres.compute.arrays import Bools, Floats, Ints, logit, pair_keys, sigmoid
from kgres.crowd.confusion import NEW_QUALITY, Ballots, Weighed, weigh_votes
from kgres.crowd.workers import FLAG_EVIDENCE, Record, suspicion, tally
from kgres.errors import InputError
from kgres.settings import SETTLED

if TYPE_CHECKING:
    import polars as pl

SAME, UNSURE, DIFFERENT = 1, 0, -1
VOTE_CODES = {"same": SAME, "unsure": UNSURE, "different": DIFFERENT}

MAX_VOTES = 5  # Beyond this, more opinions cost more than the owner's answer would.
CERTAIN = 20.0  # The log-odds of a trusted answer: finite, so that sums of them are too.
MAX_UNSURE = 3  # So many people could not tell: what is shown does not decide it.

# Questions are the pairs that the machine doubts or gets wrong, so its log-odds are cut down
# and bounded. One new worker then overrules it, unless it is about 94% sure or more.
PRIOR_SCALE = 0.3
PRIOR_LIMIT = 1.0
# The bound falls as votes contradict the machine where it is sure. Its start is worth so many.
PRIOR_WEIGHT = 60


@dataclass(frozen=True)
class Truth:
    """What the votes say. Arrays are indexed by question, and flagged workers' votes left out."""

    probability: Floats
    """Of a match: 0 or 1 where the answer is known, the prior where nobody voted."""
    verdict: Ints
    """SAME or DIFFERENT once settled, UNSURE while open."""
    votes: Ints
    unsure: Ints
    records: list[Record]
    """Per worker."""
    crowd_quality: float
    """How often a worker who is not yet known is expected to be right."""
    evidence: Floats
    """log P(votes | match) / P(votes | no match), without the prior: 0 where nobody voted, and
    plus or minus CERTAIN where the answer is known."""


def infer_truth(
    question: Ints, worker: Ints, vote: Ints, prior: Floats | None, known: Ints
) -> Truth:
    """Infer every question's answer and judge every worker.

    `question`, `worker` and `vote` have one item per answer, oldest first; a worker's last
    answer to a question counts. `known` has one item per question: the trusted answer, or UNSURE.
    A question of -1 is a control: a pair that is plainly different, and only tests the worker.
    `prior` is the machine's probability per question, which must not yet reflect the votes.
    With None, the share of matches stands in for it, and workers are weighed but not flagged.
    """
    size, workers = len(known), int(worker.max(initial=-1)) + 1
    tested = (question < 0) & (vote != UNSURE)
    controls = Ballots(question[tested], worker[tested], vote[tested] == SAME)
    question, worker, vote = (np.asarray(a[question >= 0], int) for a in (question, worker, vote))
    _, newest = np.unique(pair_keys(question, worker)[::-1], return_index=True)
    question, worker, vote = (a[::-1][newest] for a in (question, worker, vote))
    cast = Ballots(question, worker, vote == SAME).only(vote != UNSURE)
    weighed, records = _judge(cast, controls, known, workers, may_flag=prior is not None)

    counts = ~np.array([record.flagged for record in records], bool)[worker]
    votes = np.bincount(question[counts & (vote != UNSURE)], minlength=size)
    unsure = np.bincount(question[counts & (vote == UNSURE)], minlength=size)
    evidence = np.where(known == UNSURE, weighed.evidence * (votes > 0), known * CERTAIN)
    if prior is None:
        probability = sigmoid(evidence + logit(np.array(weighed.match_share)))
    else:
        probability = np.where(votes > 0, sigmoid(evidence + _weakened(prior, evidence)), prior)
    probability = np.where(known == UNSURE, probability, known == SAME)

    # An even split stays open whoever voted: one more opinion is cheap, a wrong link spreads.
    split = np.bincount(question, vote * counts, size) == 0
    verdict = np.select(
        [known != UNSURE, split, probability >= SETTLED, probability <= 1 - SETTLED],
        [known, UNSURE, SAME, DIFFERENT],
        UNSURE,
    ).astype(np.int8)
    return Truth(probability, verdict, votes, unsure, records, weighed.crowd_quality, evidence)


def votes_wanted(truth: Truth) -> Ints:
    """How many more workers each question should be out to at once; 0 when it needs none.

    That is the fewest who could settle it by agreeing, so no vote is bought in vain.
    """
    reached = np.where(truth.votes > 0, np.abs(logit(truth.probability)), 0)
    per_vote = max(logit(np.array(truth.crowd_quality)).item(), 1e-3)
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


def _judge(
    cast: Ballots, controls: Ballots, known: Ints, workers: int, may_flag: bool
) -> tuple[Weighed, list[Record]]:
    """Weigh the votes, flag the worst workers, and weigh again without them until none is left."""
    answer = known[cast.question]
    forgiven = _forgiven(cast, known, workers)
    worker, same = np.r_[cast.worker, controls.worker], np.r_[cast.same, controls.same]
    flagged = np.zeros(workers, bool)

    def suspected(match: Floats, used: Bools) -> Floats:
        used = used & ~np.r_[forgiven, np.zeros(len(controls.same), bool)]
        return suspicion(worker[used], same[used], match[used], workers)

    # Known answers go first, so that a worker whom they expose never judges another.
    match = np.r_[(answer + 1) / 2, np.zeros(len(controls.same))]
    if may_flag:
        flagged = suspected(match, match != 0.5) >= FLAG_EVIDENCE
    while True:
        counts = ~flagged[cast.worker]
        votes = cast.only(counts)
        voters = np.bincount(votes.question, minlength=len(known))[cast.question]
        # A vote says something about its worker only beside a peer's vote or a known answer.
        teaching = ((voters > 1) | (answer != UNSURE)) & ~forgiven
        weighed = weigh_votes(votes, known, teaching[counts])
        peers = weighed.evidence[cast.question]
        peers[counts] = weighed.peers
        match[: len(peers)] = np.where(answer == UNSURE, sigmoid(peers), answer == SAME)
        checked = np.abs(match - 0.5) >= SETTLED - 0.5
        # Of two workers who disagree, either may be the bad one.
        outvoted = _peers_met(votes, len(known), workers) > 1
        evidence = np.where(outvoted & ~flagged, suspected(match, checked), 0)
        if not may_flag or evidence.max(initial=0) < FLAG_EVIDENCE:
            return weighed, tally(worker[checked], same[checked], match[checked], flagged)
        flagged |= evidence >= max(FLAG_EVIDENCE, evidence.max() / 2)


def _forgiven(cast: Ballots, known: Ints, workers: int) -> Bools:
    """The corrected votes that do not count against their worker.

    An owner who reviews many votes answers only the wrong ones. So a worker is allowed as many
    as a new worker would make among the votes that nobody checked.
    """
    answer = known[cast.question]
    alone = (np.bincount(cast.question)[cast.question] == 1) & (answer == UNSURE)
    allowed = np.bincount(cast.worker, alone, workers) * (1 - NEW_QUALITY)
    wrong = np.flatnonzero((answer != UNSURE) & (cast.same != (answer == SAME)))
    wrong = wrong[np.argsort(cast.worker[wrong], kind="stable")]
    whose = cast.worker[wrong]
    forgiven = np.zeros(len(answer), bool)
    forgiven[wrong] = np.arange(len(wrong)) - np.searchsorted(whose, whose) + 0.5 < allowed[whose]
    return forgiven


def _peers_met(votes: Ballots, size: int, workers: int) -> Ints:
    """Per worker: 0, 1, or 2 for more, of the other workers who voted on the same questions."""
    voters = np.bincount(votes.question, minlength=size)[votes.question]
    other = np.bincount(votes.question, votes.worker, size)[votes.question] - votes.worker
    met = np.unique(pair_keys(votes.worker, other)[voters == 2]) >> 32
    crowded = np.bincount(votes.worker[voters > 2], minlength=workers) > 0
    return np.where(crowded, 2, np.minimum(np.bincount(met, minlength=workers), 2))


def _weakened(prior: Floats, evidence: Floats) -> Floats:
    """The machine's log-odds, bounded by how often the votes uphold it where it is sure.

    Its links and its non-links are bounded apart: where the KBs share nothing, only links err.
    """
    log_odds = PRIOR_SCALE * logit(prior)
    start = sigmoid(np.array(PRIOR_LIMIT))
    limit = np.zeros(len(prior))
    for sign in (-1, 1):
        sure = (sign * log_odds >= PRIOR_LIMIT) & (evidence != 0)
        upheld = sure * sigmoid(sign * evidence)
        # Each question by the others, so that a vote does not clear its own way.
        share = (upheld.sum() - upheld + start * PRIOR_WEIGHT) / (sure.sum() - sure + PRIOR_WEIGHT)
        limit += (sign * log_odds > 0) * np.clip(logit(share), 0, PRIOR_LIMIT)
    bounded: Floats = np.clip(log_odds, -limit, limit)
    return bounded
