"""What the answers that count say about each pair and each worker."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kgres.arrays import Bools, Ints, positions
from kgres.crowd.truth import UNSURE, VOTE_CODES, Truth, infer_truth, votes_wanted
from kgres.project.linking import keys_of
from kgres.project.records import Records
from kgres.scoring.resolution import Resolution
from kgres.scoring.task import Task
from kgres.store.log import Entry, count_questions, standing


@dataclass(frozen=True, eq=False)
class Votes:
    answers: list[Entry]
    """Those that stand, of workers who are not blocked; on vanished entities too."""
    keys: Ints
    """The answered pairs that the KBs have, sorted. The arrays below follow this order."""
    by_key: dict[int, list[Entry]]
    truth: Truth
    trusted: Bools
    split: Bools
    """Some said "same" and some "different"."""
    wanted: Ints
    """How many more workers the pair should be out to."""
    workers: list[str]
    """In the order of the truth's qualities."""

    @cached_property
    def questions(self) -> int:
        return count_questions(self.answers)

    @property
    def judged(self) -> Bools:
        return self.trusted | (self.truth.votes > 0)

    @property
    def settled(self) -> Bools:
        settled: Bools = self.truth.verdict != UNSURE
        return settled

    @property
    def disputed(self) -> Bools:
        """Votes conflict, and do not settle the pair."""
        return self.split & ~self.settled


def count_votes(task: Task, base: Resolution, records: Records) -> Votes:
    answers = [entry for entry in standing(records.log) if not records.workers.get(entry.worker)]
    found = keys_of((task.left, task.right), [e.left for e in answers], [e.right for e in answers])
    present = [entry for entry, key in zip(answers, found, strict=True) if key >= 0]
    keys, question = np.unique(found[found >= 0], return_inverse=True)
    names, worker = np.unique(np.array([e.worker for e in present], object), return_inverse=True)
    vote = np.array([VOTE_CODES[entry.answer] for entry in present], np.int64)
    final = np.array([entry.trusted for entry in present], bool)

    known = np.full(len(keys), UNSURE)
    for at in np.flatnonzero(final & (vote != UNSURE)):  # Of two trusted answers the later counts.
        known[question[at]] = vote[at]
    prior = np.append(base.probability, 0).astype(np.float64)[positions(base.pairs.keys, keys)]
    truth = infer_truth(question[~final], worker[~final], vote[~final], prior, known)

    by_key: dict[int, list[Entry]] = {}
    for key, entry in zip(keys[question].tolist(), present, strict=True):
        by_key.setdefault(key, []).append(entry)
    split = np.abs(np.bincount(question, vote, len(keys))) < np.bincount(
        question, vote != UNSURE, len(keys)
    )
    wanted = votes_wanted(truth)
    wanted[question[final]] = 0  # Also after a trusted "unsure".
    return Votes(answers, keys, by_key, truth, known != UNSURE, split, wanted, names.tolist())
