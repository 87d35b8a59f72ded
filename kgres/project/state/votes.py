"""What the answers that count say about each pair and each worker."""

from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from kgres.clusters.constraints import NOTHING, Stated
from kgres.compute.arrays import Bools, Ints, positions
from kgres.crowd.truth import DIFFERENT, SAME, UNSURE, VOTE_CODES, Truth, infer_truth, votes_wanted
from kgres.crowd.workers import Record
from kgres.project.linking.tasks import listed_keys
from kgres.project.state.controls import is_control
from kgres.project.state.records import Records
from kgres.scoring.ranking import Scored
from kgres.scoring.revise import Verdicts
from kgres.scoring.task import Task
from kgres.store.log import HOLDS, NO_ANSWERS, Entry, count_questions, latest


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
    records: dict[str, Record]
    """Of the workers who have voted."""
    controls: int
    """How many answers are on control pairs. They check their workers, and are not in `keys`."""
    holds: Stated
    """The pairs that actions on clusters keep together or apart. They are no votes."""

    def counts(self, entry: Entry) -> bool:
        """Whether an answer has an effect. A flagged worker's has none, unless it is trusted."""
        return entry.trusted or not self.records.get(entry.worker, Record()).flagged

    @cached_property
    def questions(self) -> int:
        return count_questions(self.answers)

    @property
    def judged(self) -> Bools:
        return self.trusted | (self.truth.votes > 0)

    @property
    def verdicts(self) -> Verdicts:
        judged, truth = self.judged, self.truth
        return Verdicts(self.keys[judged], truth.probability[judged], truth.evidence[judged])

    @property
    def settled(self) -> Bools:
        settled: Bools = self.truth.verdict != UNSURE
        return settled

    @property
    def disputed(self) -> Bools:
        """For each answered pair, whether its votes conflict and do not settle it."""
        return self.split & ~self.settled


def count_votes(task: Task, base: Scored, records: Records) -> Votes:
    """Infer each pair's answer and each worker's quality from the log, with `base` as the prior."""
    said = [entry for entry in latest(records.log) if not records.workers.get(entry.worker)]
    answers = [entry for entry in said if entry.answer not in NO_ANSWERS]
    found = listed_keys(task, answers)
    present = [entry for entry, key in zip(answers, found, strict=True) if key >= 0]
    found = found[found >= 0]
    names, worker = np.unique(np.array([e.worker for e in present], object), return_inverse=True)
    vote = np.array([VOTE_CODES[entry.answer] for entry in present], np.int64)
    final = np.array([entry.trusted for entry in present], bool)
    control = ~np.isin(found, found[final])
    control[control] = is_control(task, base, found[control])
    keys = np.unique(found[~control])
    question = positions(keys, found)

    known = np.full(len(keys), UNSURE)
    for at in np.flatnonzero(final & (vote != UNSURE)):  # Of two trusted answers the later counts.
        known[question[at]] = vote[at]
    prior = base.probability_of(keys).astype(np.float64)
    truth = infer_truth(question[~final], worker[~final], vote[~final], prior, known)

    by_key: dict[int, list[Entry]] = {}
    for key, entry in compress(zip(found.tolist(), present, strict=True), ~control):
        by_key.setdefault(key, []).append(entry)
    flagged = np.isin(worker, [at for at, record in enumerate(truth.records) if record.flagged])
    counts = ~control & (final | ~flagged)
    split = np.isin(keys, found[counts & (vote == SAME)])
    split &= np.isin(keys, found[counts & (vote == DIFFERENT)])
    wanted = votes_wanted(truth)
    wanted[question[final]] = 0  # Also after a trusted "unsure".
    voters = {names[at]: truth.records[at] for at in np.unique(worker[~final]).tolist()}
    trusted, holds = known != UNSURE, _holds(task, said)
    return Votes(
        answers, keys, by_key, truth, trusted, split, wanted, voters, int(control.sum()), holds
    )


def _holds(task: Task, said: list[Entry]) -> Stated:
    held = [entry for entry in reversed(said) if entry.answer in HOLDS and entry.trusted]
    if not held:
        return NOTHING
    keys = listed_keys(task, held)
    return Stated(keys, np.array([e.answer == "together" for e in held], float)).only(keys >= 0)
