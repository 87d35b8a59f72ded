"""How many pairs a worker's answers settled."""

import numpy as np

from kgres.arrays import Ints, positions, split_keys
from kgres.crowd.truth import VOTE_CODES
from kgres.project.snapshot import Snapshot


def newly_sure(snapshot: Snapshot) -> Ints:
    """The unanswered pairs that are now decided with probability tau, and were not at first."""
    base, now, tau = snapshot.basis.base, snapshot.resolution, snapshot.task.settings.tau
    before = base.probability
    after = now.probability[positions(now.pairs.keys, base.pairs.keys)]
    moved = ((after >= tau) & (before < tau)) | ((after <= 1 - tau) & (before > 1 - tau))
    keys = base.pairs.keys[moved & base.in_scope]
    unasked: Ints = keys[~np.isin(keys, np.r_[snapshot.votes.keys, snapshot.ruled])]
    return unasked


def settled_by(snapshot: Snapshot, sure: Ints, worker: str) -> int:
    """The pairs that ended as the worker said, and the rivals and neighbours of those in `sure`."""
    votes = snapshot.votes
    own = np.array(
        [
            key
            for key, verdict in zip(votes.keys.tolist(), votes.truth.verdict.tolist(), strict=True)
            for entry in votes.by_key[key]
            if entry.worker == worker and verdict and VOTE_CODES[entry.answer] == verdict
        ],
        np.int64,
    )
    rival, near = np.zeros(len(sure), bool), np.ones(len(sure), bool)
    for graph, mine, ends in zip(
        snapshot.task.graphs, split_keys(own), split_keys(sure), strict=True
    ):
        around = [graph.neighbour[graph.starts[e] : graph.starts[e + 1]] for e in mine.tolist()]
        rival |= np.isin(ends, mine)
        near &= np.isin(ends, np.concatenate([mine[:0], *around]))
    return len(own) + int((rival | near).sum())
