"""Answers that contradict sure links. They are often slips, so the owner is offered them again."""

from collections import Counter

import numpy as np

from kgres.compute.arrays import Ints, split_keys
from kgres.crowd.truth import DIFFERENT, SAME
from kgres.project.linking.tasks import listed_keys
from kgres.project.state.snapshot import Snapshot
from kgres.store.actions import Action
from kgres.store.log import MAX_NOTE, OWNER, not_undone

# A link is sure if it had this probability before any answer.
SURE = 0.9
# The log takes no answer twice, unless its note differs.
CHECKED = "Checked again."


def recheck_keys(snapshot: Snapshot) -> Ints:
    """The pairs on which a single answer goes against a sure link, the surest first.

    It refuses the link, denies its entity any match, or gives that an unlikely one. An answer
    with which a language model agrees is not alone.
    """
    votes, base = snapshot.votes, snapshot.basis.base
    refused = np.union1d(votes.keys[votes.truth.verdict == DIFFERENT], snapshot.unmatched.keys)
    keys: Ints = refused[base.probability_of(refused) >= SURE]
    if not snapshot.task.within:
        same = votes.keys[votes.truth.verdict == SAME]
        same = same[base.probability_of(same) <= 1 - SURE]
        sure = base.pairs.ends_at(np.flatnonzero(base.probability >= SURE))
        left, right = map(np.isin, split_keys(same), sure)
        keys = np.r_[keys, same[left | right]]
    models = snapshot.models
    agreeing = models.says_same == (snapshot.verdicts(models.keys) == SAME)
    keys = keys[~np.isin(keys, models.keys[agreeing])]
    if not len(keys):
        return keys
    given = _times_answered(snapshot)
    once = [given[key] + len(snapshot.unmatched.against(key)) == 1 for key in keys.tolist()]
    keys = keys[np.array(once)]
    surest: Ints = keys[np.argsort(-np.abs(base.probability_of(keys) - 0.5), kind="stable")]
    return surest


def _times_answered(snapshot: Snapshot) -> Counter[int]:
    """Per key: how often its verdict was given, but for changes to a cluster, which was in view."""
    log = [e for e in not_undone(snapshot.records.log) if Action((e,)).kind == "answer"]
    keys = listed_keys(snapshot.task, log)
    verdicts = np.where(snapshot.verdicts(keys) == SAME, "same", "different")
    return Counter(keys[verdicts == np.array([entry.answer for entry in log])].tolist())


def checked_note(snapshot: Snapshot, key: int) -> str:
    """The note that makes the owner's repeated answer count. It keeps their earlier one."""
    notes = [entry.note for entry in snapshot.votes.by_key.get(key, ()) if entry.worker == OWNER]
    return f"{''.join(notes)[: MAX_NOTE - len(CHECKED) - 1]} {CHECKED}".strip()
