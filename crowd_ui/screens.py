"""A person's screens: the one that they are to answer, and those that they have."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from crowd_ui.comparison import Comparison, compare_entities
from kgres.compute.arrays import pair_keys, positions
from kgres.crowd.truth import DIFFERENT, SAME, UNSURE
from kgres.kb.rows import find_entity
from kgres.project.asking.choices import MAX_CHOICES, Pair
from kgres.project.reviewing.deeds import Deed, deed_of, named
from kgres.project.state.snapshot import Snapshot
from kgres.store.actions import Action, actions, grouped, last_action, latest_on
from kgres.store.log import Entry


@dataclass(frozen=True)
class Earlier:
    """What a person has said on a screen that they see again."""

    pairs: list[Pair]
    undone: Deed | None
    stands: Deed | None

    @property
    def deed(self) -> Deed:
        deed = self.undone or self.stands
        assert deed
        return deed

    @property
    def note(self) -> str:
        return self.deed.note or (self.stands.note if self.stands else "")


def side_by_side(snapshot: Snapshot, pairs: Sequence[Pair]) -> Comparison:
    """The entity that the pairs share, then the others by IRI, which gives no guess away."""
    ids = sorted(snapshot.ids(*pair) for pair in pairs)
    side = shared_side(pairs)
    return compare_entities(snapshot, side, ids[0][side], [pair[1 - side] for pair in ids])


def shared_side(pairs: Sequence[Pair]) -> int:
    return int(pairs[0][0] != pairs[-1][0])


def guesses(snapshot: Snapshot, pairs: Sequence[Pair]) -> list[float]:
    """The probability of each pair, in the order shown.

    They are from before any answer, so that they give no other worker's vote away.
    """
    base = snapshot.basis.base
    rows = base.find(*np.array(sorted(snapshot.ids(*pair) for pair in pairs)).T)
    return [float(base.probability[row]) if row >= 0 else 0.0 for row in rows]


def screen_of(snapshot: Snapshot, action: Action) -> list[Pair]:
    """The pairs that an action answered as a question, as far as the KBs still have them."""
    left, right = snapshot.task.left, snapshot.task.right
    pairs = [entry[:2] for entry in action.shown]
    pairs = [(a, b) for a, b in pairs if min(find_entity(left, a), find_entity(right, b)) >= 0]
    if not pairs:
        return []
    # Among sources an update may turn a pair round, and an imported log may group any pairs.
    sharing = ([pair for pair in pairs if pair[side] == pairs[0][side]] for side in (0, 1))
    return max(sharing, key=len)[:MAX_CHOICES]


def earlier_on(
    snapshot: Snapshot, log: Sequence[Entry], pair: Pair, id: str = ""
) -> Earlier | None:
    """The screen of a person's last action on a pair, or of the one with this id, undone or not."""
    if all(entry[:2] != pair for entry in log):
        return None
    if not (action := latest_on(grouped(log), pair, id)) or action.kind != "answer":
        return None
    live = actions(log)
    undone = None if latest_on(live, pair, action.id) else action
    stands = latest_on(live, pair)
    deeds = (deed_of(snapshot.task, one) if one else None for one in (undone, stands))
    return Earlier(screen_of(snapshot, action), *deeds)


def last_deed(snapshot: Snapshot, log: Sequence[Entry]) -> Deed | None:
    """What an undo would take back."""
    action = last_action(log)
    return deed_of(snapshot.task, action) if action else None


def outcome_of(snapshot: Snapshot, deed: Deed) -> str:
    """What the deed's most telling pair has come to; "" if it has none."""
    if deed.pair is None:
        return ""
    key = pair_keys(*np.array(snapshot.ids(*deed.pair))[:, None])
    if key[0] in snapshot.disputed:
        return "disputed"
    verdict = np.append(snapshot.votes.truth.verdict, UNSURE)[positions(snapshot.votes.keys, key)]
    return {SAME: "same", DIFFERENT: "different", UNSURE: "open"}[verdict[0]]


def with_names(snapshot: Snapshot, links: pl.DataFrame) -> list[dict[str, Any]]:
    """The rows, each with its two entities as `ends`."""
    return [
        row
        | {"ends": [named(snapshot.task, 0, row["left"]), named(snapshot.task, 1, row["right"])]}
        for row in links.to_dicts()
    ]
