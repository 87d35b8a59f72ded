"""What the answer "has no match" says about each candidate of its entity.

It is one answer in the log, and no vote: truth inference and workers' qualities never see it.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from kgres.compute.arrays import Bools, Floats, Ints, logit, sigmoid, split_keys
from kgres.crowd.truth import CERTAIN
from kgres.project.state.votes import Votes
from kgres.scoring.ranking import Scored
from kgres.scoring.revise import Verdicts
from kgres.scoring.task import Task
from kgres.store.log import Entry

# A worker's word moves the odds as one vote of a worker who is right 9 times in 10.
WORKER_LOG_ODDS = float(np.log(9))


@dataclass(frozen=True, eq=False)
class Unmatched:
    answers: tuple[dict[int, list[Entry]], dict[int, list[Entry]]]
    """Per side and entity: the answers that say it has no match."""
    keys: Ints
    """The pairs that these decide, sorted."""
    probability: Floats

    @property
    def verdicts(self) -> Verdicts:
        evidence = np.where(self.probability > 0, -WORKER_LOG_ODDS, -CERTAIN)
        return Verdicts(self.keys, self.probability, evidence)

    def against(self, key: int) -> list[Entry]:
        """The answers that say of either entity of this pair that it has no match."""
        return [*self.answers[0].get(key >> 32, ()), *self.answers[1].get(key & 0xFFFFFFFF, ())]

    def disputed(self, votes: Votes) -> Ints:
        """The keys that workers call the same, and at least as many others deny any match."""
        ends = split_keys(votes.keys)
        touched = np.isin(ends[0], list(self.answers[0])) | np.isin(ends[1], list(self.answers[1]))
        found = []
        for key in votes.keys[touched & ~votes.trusted].tolist():
            against, given = self.against(key), filter(votes.counts, votes.by_key[key])
            agreeing = {entry.worker for entry in given if entry.answer == "same"}
            denying = {entry.worker for entry in against} - agreeing
            if 0 < len(agreeing) <= len(denying) and not any(entry.trusted for entry in against):
                found.append(key)
        return np.array(found, np.int64)


def find_unmatched(task: Task, base: Scored, votes: Votes) -> Unmatched:
    """The "has no match" answers by entity, and the probabilities that they give its pairs.

    A trusted one gives way only to a later trusted answer on a pair. A worker's gives way to any
    vote, to a seed, and to a scorer that is sure of the opposite.
    """
    said = [entry for entry in votes.answers if entry.unmatched and votes.counts(entry)]
    answers: tuple[dict[int, list[Entry]], dict[int, list[Entry]]] = {}, {}
    if task.within:  # An entity is on both sides.
        answers = answers[0], answers[0]
    bare = Unmatched(answers, votes.keys[:0], np.zeros(0))
    if not said:
        return bare
    for side, kb in enumerate((task.left, task.right)):
        own = [entry for entry in said if entry[side]]
        for entry, entity in zip(own, kb.ids([(e.left or e.right) for e in own]), strict=True):
            if entity >= 0:
                answers[side].setdefault(int(entity), []).append(entry)

    def touching(keys: Ints, trusted: bool) -> Bools:
        left, right = (
            [entity for entity, given in side.items() if any(e.trusted >= trusted for e in given)]
            for side in answers
        )
        one, other = split_keys(keys)
        return np.isin(one, left) | np.isin(other, right)

    keys = np.union1d(
        base.pairs.keys[touching(base.pairs.keys, False)], votes.keys[touching(votes.keys, False)]
    )
    prior = base.probability_of(keys)
    final = touching(keys, True)
    probability = np.where(final, 0, sigmoid(logit(prior) - WORKER_LOG_ODDS))
    decided = np.isin(keys, np.r_[votes.keys[votes.judged], task.known])
    stands = final | (~decided & (probability < 0.5))
    for at in np.flatnonzero(final & np.isin(keys, votes.keys[votes.trusted])):
        key = int(keys[at])
        stands[at] = _last_final(bare.against(key)) > _last_final(votes.by_key[key])
    return Unmatched(answers, keys[stands], probability[stands])


def _last_final(entries: Iterable[Entry]) -> str:
    return max((entry.time for entry in entries if entry.trusted), default="")
