"""Which of a worker's next questions check them, and which questions get a second opinion."""

from collections import Counter
from zlib import crc32

import numpy as np

from kgres.compute.arrays import Ints, positions
from kgres.crowd.truth import SAME
from kgres.crowd.workers import Record
from kgres.project.asking.choices import Pair
from kgres.project.linking.frames import pair_frame
from kgres.project.state.controls import control_keys
from kgres.project.state.snapshot import Snapshot
from kgres.store.log import OWNER, screens

AGREED = 0.97  # Workers' agreement makes an answer known from here on: two new ones reach it.
# Of each answer. More would only slow the search for one that a worker has not seen.
MAX_KNOWN = 500
SUSPECT = 2  # From so many failed checks on, a trial takes all questions, and not every other one.


class Checks:
    """Plans the questions of known answer that test each worker.

    It is built once for each snapshot, so that a server can plan at every request.
    """

    def __init__(self, snapshot: Snapshot) -> None:
        votes, task = snapshot.votes, snapshot.task
        self._records, self._rate = votes.records, snapshot.records.config.check_rate
        self._exempt = {OWNER, *(entry.worker for entry in votes.answers if entry.trusted)}
        self._given = Counter(screen[0].worker for screen in screens(votes.answers))
        self._seen = {entry[:3] for entry in votes.answers}
        self._known: list[list[Pair]] = [[], []]
        if self._rate:
            truth = votes.truth
            agreed = (truth.votes > 1) & (abs(truth.probability - 0.5) >= AGREED - 0.5)
            known, same = votes.trusted | (agreed & ~votes.split), truth.verdict == SAME
            controls = control_keys(task, snapshot.basis.base)
            controls = controls[positions(votes.keys, controls) < 0]
            # Trusted answers first: they are as hard as real questions, and sure.
            different = np.r_[
                votes.keys[votes.trusted & ~same][:MAX_KNOWN],
                controls,
                votes.keys[known & ~same & ~votes.trusted][:MAX_KNOWN],
            ]
            order = np.argsort(~votes.trusted[known & same], kind="stable")[:MAX_KNOWN]
            self._known = [
                pair_frame(task, keys).select("left", "right").rows()
                for keys in (different, votes.keys[known & same][order])
            ]

    def applies_to(self, worker: str) -> bool:
        """Whether a worker is checked. The owner, and whoever gave a trusted answer, is not."""
        return worker not in self._exempt

    def is_flagged(self, worker: str) -> bool:
        return self._records.get(worker, Record()).flagged

    def plan(self, worker: str, count: int) -> list[Pair | None]:
        """The worker's next questions: a pair of known answer, or None for an ordinary question.

        A flagged worker gets checks only, so the list may be shorter than `count`.
        """
        if not self.applies_to(worker):
            return [None] * count
        record = self._records.get(worker, Record())
        unseen = [(p for p in known if (*p, worker) not in self._seen) for known in self._known]
        checks, trial, given = list(record.checks), record.trial, self._given[worker]
        planned: list[Pair | None] = []
        for number in range(given, given + count):
            on_trial = trial > 0 and (record.flagged or record.wrong >= SUSPECT or number % 2)
            due = int(self._rate * (number + 1)) > int(self._rate * number)
            pair = None
            if on_trial or (due and not record.flagged):
                # The answer that the worker was checked on less, so that no fixed reply passes.
                for answer in sorted((0, 1), key=checks.__getitem__):
                    if pair := next(unseen[answer], None):
                        checks[answer], trial = checks[answer] + 1, trial - 1
                        break
            if pair is None and record.flagged:
                break
            planned.append(pair)
        return planned


def second_opinions(snapshot: Snapshot) -> Ints:
    """The keys that one vote has settled, and that are drawn for another. The draw is fixed."""
    votes, rate = snapshot.votes, snapshot.records.config.second_opinion_rate
    truth = votes.truth
    alone = votes.keys[votes.settled & ~votes.trusted & (truth.votes == 1) & (truth.unsure == 0)]
    draws = [crc32(" ".join(votes.by_key[key][0][:2]).encode()) / 2**32 for key in alone.tolist()]
    drawn: Ints = alone[np.array(draws) < rate]
    return drawn
