"""What each worker has answered, and how many pairs that settled."""

import numpy as np

from kgres.compute.arrays import Ints, positions, split_keys
from kgres.crowd.truth import VOTE_CODES
from kgres.project.state.snapshot import Snapshot
from kgres.store.log import Entry


class Credit:
    """Indexed once per snapshot, so that the question page reads no database."""

    def __init__(self, snapshot: Snapshot) -> None:
        votes = snapshot.votes
        self._graphs, self._sure = snapshot.task.graphs, _newly_sure(snapshot)
        self.logs: dict[str, list[Entry]] = {}
        for entry in snapshot.records.log:
            self.logs.setdefault(entry.worker, []).append(entry)
        self._upheld: dict[str, list[int]] = {}
        for key, verdict in zip(votes.keys.tolist(), votes.truth.verdict.tolist(), strict=True):
            for entry in votes.by_key[key]:
                if verdict and VOTE_CODES[entry.answer] == verdict:
                    self._upheld.setdefault(entry.worker, []).append(key)

    def settled(self, worker: str) -> int:
        """The pairs that ended as the worker said, and their rivals and neighbours now sure."""
        own = np.array(self._upheld.get(worker, ()), np.int64)
        if not len(own):
            return 0
        rival, near = np.zeros(len(self._sure), bool), np.ones(len(self._sure), bool)
        sides = zip(self._graphs, split_keys(own), split_keys(self._sure), strict=True)
        for graph, mine, ends in sides:
            around = [graph.neighbour[graph.starts[e] : graph.starts[e + 1]] for e in mine.tolist()]
            rival |= positions(np.sort(mine), ends) >= 0
            near &= positions(np.sort(np.concatenate(around)), ends) >= 0
        return len(own) + int((rival | near).sum())


def _newly_sure(snapshot: Snapshot) -> Ints:
    """The unanswered pairs that are now decided with probability tau, and were not at first."""
    base, now, tau = snapshot.basis.base, snapshot.resolution, snapshot.task.settings.tau
    before, after = base.probability, now.probability
    if len(after) != len(before):  # Answers added pairs that were no candidates.
        after = after[positions(now.pairs.keys, base.pairs.keys)]
    moved = ((after >= tau) & (before < tau)) | ((after <= 1 - tau) & (before > 1 - tau))
    keys = base.pairs.keys[moved & base.in_scope]
    unasked: Ints = keys[~np.isin(keys, np.r_[snapshot.votes.keys, snapshot.decision.ruled])]
    return unasked
