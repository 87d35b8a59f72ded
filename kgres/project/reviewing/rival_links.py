"""The confirmed links that a new link would compete with for one of its entities."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kgres.compute.arrays import pair_keys, split_keys
from kgres.crowd.truth import SAME
from kgres.kb.rows import find_entity
from kgres.project.asking.choices import Pair, has_one_match
from kgres.project.state.snapshot import Snapshot
from kgres.store.log import OWNER, Entry


@dataclass(frozen=True)
class RivalLinks:
    pairs: list[Pair]
    exclusive: bool
    """Whether the owner's cardinality rules out that they stay. Else they may be duplicates."""


def rival_links(
    snapshot: Snapshot,
    worker: str,
    own: Sequence[Entry],
    given: Sequence[tuple[str, str, str]],
    asked: bool,
) -> RivalLinks:
    """The rivals of the "same" answers among these, which the worker adds to their `own`.

    With no cardinality set, a pair that kgres has `asked` about or links by itself has none.
    """
    task, answered = snapshot.task, {said[:2] for said in given}
    exclusive = task.settings.cardinality != "auto"
    if task.within or (asked and not exclusive):
        return RivalLinks([], exclusive)
    latest = {entry[:2]: entry.answer for entry in own}
    found: dict[Pair, None] = {}
    for pair in (
        said[:2] for said in given if said[2] == "same" and latest.get(said[:2]) != "same"
    ):
        ids = find_entity(task.left, pair[0]), find_entity(task.right, pair[1])
        if (
            min(ids) < 0
            or not exclusive
            and pair_keys(*np.array(ids)[:, None])[0] in snapshot.link_keys
        ):
            continue
        for side in (0, 1):
            if exclusive and not has_one_match(task, side):
                continue
            links = [
                p for p, answer in latest.items() if answer == "same" and p[side] == pair[side]
            ]
            # A worker must not see the others' votes.
            if worker == OWNER:
                links += _settled_links(snapshot, side, ids[side])
            found |= dict.fromkeys(p for p in links if latest.get(p) != "different")
    present = (p for p in found if min(map(find_entity, (task.left, task.right), p)) >= 0)
    return RivalLinks([pair for pair in present if pair not in answered], exclusive)


def _settled_links(snapshot: Snapshot, side: int, entity: int) -> list[Pair]:
    """The entity's links that seeds or others than the owner have made.

    The owner's own are taken from their answers, which the snapshot may be behind.
    """
    votes, task = snapshot.votes, snapshot.task
    keys = np.union1d(votes.keys[votes.truth.verdict == SAME], task.known)
    keys = keys[split_keys(keys)[side] == entity]
    left, right = task.left.entities["iri"], task.right.entities["iri"]
    return [
        (left[key >> 32], right[key & 0xFFFFFFFF])
        for key in keys[snapshot.resolution.probability_of(keys) > 0.5].tolist()
        if {entry.worker for entry in votes.by_key.get(key, ())} != {OWNER}
    ]
