"""A person's screens: the one that they are to answer, and those that they have."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from crowd_ui.comparison import Comparison, compare_entities
from kgres.compute.arrays import pair_keys, positions
from kgres.crowd.truth import DIFFERENT, SAME, UNSURE
from kgres.kb.rows import find_entity, known_as
from kgres.project.asking.choices import Pair
from kgres.project.reviewing.facts import name_of
from kgres.project.state.snapshot import Snapshot
from kgres.store.log import Entry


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


def described(snapshot: Snapshot, screen: Sequence[Entry]) -> dict[str, Any]:
    """A screen by its most telling answer, with the names, and what that pair has come to."""
    task, votes = snapshot.task, snapshot.votes
    telling = "different" if task.within else "same"
    entry = max(screen, key=lambda entry: (entry.unmatched, entry.answer == telling))
    ids = find_entity(task.left, entry.left), find_entity(task.right, entry.right)
    at = positions(votes.keys, pair_keys(*np.array(ids)[:, None]))[0]
    verdict = votes.truth.verdict[at] if at >= 0 else UNSURE
    rejected = len(screen) > 1 and entry.answer == "different" and not task.within
    return entry._asdict() | {
        "answer": "no match" if entry.unmatched else "none" if rejected else entry.answer,
        "unmatched": entry.unmatched,
        "among": 1 if entry.unmatched else len(screen),
        "note": screen[0].note,
        "present": all(one >= 0 for one, iri in zip(ids, entry, strict=False) if iri),
        "left_label": name_by_iri(snapshot, 0, entry.left),
        "right_label": name_by_iri(snapshot, 1, entry.right),
        "outcome": {SAME: "same", DIFFERENT: "different", UNSURE: "open"}[verdict],
    }


def name_by_iri(snapshot: Snapshot, side: int, iri: str) -> str:
    """What to call an entity: its name or its nearest literals, or else its id."""
    entity = find_entity(kb := (snapshot.task.left, snapshot.task.right)[side], iri)
    return (entity >= 0 and name_of(snapshot.task, side, entity)) or known_as(kb, iri)


def named(snapshot: Snapshot, links: pl.DataFrame) -> list[dict[str, Any]]:
    """The rows, with a nameless entity's nearest literals as its label."""
    rows = links.to_dicts()
    for row in rows:
        for side, end in enumerate(("left", "right")):
            row[f"{end}_label"] = row[f"{end}_label"] or name_by_iri(snapshot, side, row[end])
    return rows
