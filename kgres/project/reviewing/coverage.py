"""How much of each KB is linked, and what remains."""

from dataclasses import dataclass

import numpy as np

from kgres.compute.arrays import Bools, Ints
from kgres.kb.rows import ROW_CLASS, table_kinds
from kgres.project.reviewing.facts import label
from kgres.project.state.snapshot import Snapshot


@dataclass(frozen=True)
class Coverage:
    """How many entities have a link. Blank nodes and unwanted classes are not counted."""

    iri: str
    """The class, or "" for the whole KB."""
    label: str
    entities: int
    linked: int
    unmatched: int
    """Unlinked, and someone has said that it has no match."""
    has_counterpart: bool = True
    """False for a related table that no table of the other KB corresponds to."""

    @property
    def open(self) -> int:
        return self.entities - self.linked - self.unmatched


def _seen_from(snapshot: Snapshot, side: int) -> tuple[Ints, Ints, Ints]:
    """The pairs as seen from one side: its entities, their partners, and the pairs' rows.

    Within one KB, each pair comes twice, once from each end.
    """
    ends = snapshot.resolution.pairs.ends
    rows = np.arange(len(ends[0]))
    if snapshot.task.within:
        return np.concatenate(ends), np.concatenate(ends[::-1]), np.tile(rows, 2)
    return ends[side], ends[1 - side], rows


def linked_and_unmatched(snapshot: Snapshot, side: int) -> tuple[Bools, Bools]:
    """Per entity: whether it is linked, and whether it is unlinked and said to have no match."""
    resolution = snapshot.resolution
    linked, unmatched = np.zeros((2, len(snapshot.task.wanted[side])), bool)
    own, _, rows = _seen_from(snapshot, side)
    linked[own[resolution.linked[rows]]] = True
    unmatched[list(snapshot.unmatched.answers[side])] = True
    return linked, unmatched & ~linked


def without_counterpart(snapshot: Snapshot, side: int) -> Bools:
    """The rows of the related tables in which no row has a candidate, while other tables have.

    Such a table, as of publishers where the other KB has none, only serves as evidence.
    """
    kb = (snapshot.task.left, snapshot.task.right)[side]
    own = _seen_from(snapshot, side)[0]
    if not kb.foreign_keys or not len(own):
        return np.zeros(len(kb), bool)
    kinds = table_kinds(kb)
    found: Bools = (kinds > 0) & ~np.isin(kinds, np.unique(kinds[own]))
    return found


def coverage(snapshot: Snapshot, side: int, classes: int) -> list[Coverage]:
    """How much is linked of one side's KB, and then of each of its `classes` largest classes.

    The whole leaves out the tables that have no counterpart.
    """
    kb, wanted = (snapshot.task.left, snapshot.task.right)[side], snapshot.task.wanted[side]
    flags = [wanted, *(wanted & flag for flag in linked_and_unmatched(snapshot, side))]
    counted = ~without_counterpart(snapshot, side)
    entities, linked, unmatched = (int((flag & counted).sum()) for flag in flags)
    whole = Coverage("", "All", entities, linked, unmatched)
    if not classes:
        return [whole]
    entity, kind = (kb.types[name].to_numpy() for name in ("entity", "class"))
    counts = np.array(
        [np.bincount(kind[flag[entity]], minlength=len(kb.classes)) for flag in flags]
    )
    if len({table.row_class for table in kb.tables}) > 1:  # Each table has its own line.
        counts[:, np.isin(kb.classes, kb.base + ROW_CLASS)] = 0
    largest = np.argsort(-counts[0], kind="stable")[: min(classes, np.count_nonzero(counts[0]))]
    paired = np.bincount(kind[counted[entity]], minlength=len(kb.classes)) > 0
    found = []
    for at in largest.tolist():
        iri, (entities, linked, unmatched) = kb.classes[at], counts[:, at].tolist()
        found.append(Coverage(iri, label(kb, iri), entities, linked, unmatched, bool(paired[at])))
    return [whole] if len(found) == 1 and found[0].entities == whole.entities else [whole, *found]


def of_class(snapshot: Snapshot, side: int, iri: str) -> Bools:
    """The entities that `coverage` counts under this class, or under "" for all."""
    kb, wanted = (snapshot.task.left, snapshot.task.right)[side], snapshot.task.wanted[side]
    if not iri:
        return wanted
    member = np.zeros(len(kb), bool)
    if iri in kb.classes:
        member[
            kb.types["entity"].to_numpy()[kb.types["class"].to_numpy() == kb.classes.index(iri)]
        ] = True
    return wanted & member


def most_promising(snapshot: Snapshot, side: int, among: Bools) -> Ints:
    """These entities, those with the likeliest candidates first."""
    resolution, best = snapshot.resolution, np.zeros(len(among), np.float32)
    own, _, rows = _seen_from(snapshot, side)
    np.maximum.at(best, own, (resolution.probability * resolution.in_scope)[rows])
    entities = np.flatnonzero(among)
    return entities[np.argsort(-best[entities], kind="stable")]


def best_candidates(
    snapshot: Snapshot, side: int, entities: Ints, count: int
) -> dict[int, list[tuple[int, float]]]:
    """Per entity: its likeliest candidates that are not ruled out, with their probabilities."""
    resolution = snapshot.resolution
    own, other, rows = _seen_from(snapshot, side)
    open_, likely = resolution.in_scope & ~(resolution.fixed < 0.5), resolution.probability[rows]
    places = np.flatnonzero(np.isin(own, entities) & open_[rows])
    found: dict[int, list[tuple[int, float]]] = {entity: [] for entity in entities.tolist()}
    for at in places[np.argsort(-likely[places], kind="stable")].tolist():
        if len(best := found[int(own[at])]) < count:
            best.append((int(other[at]), float(likely[at])))
    return found


def partners(snapshot: Snapshot, side: int, entities: list[int]) -> dict[int, list[int]]:
    """What each of these entities is linked to, if anything."""
    own, other, rows = _seen_from(snapshot, side)
    found: dict[int, list[int]] = {}
    for at in np.flatnonzero(np.isin(own, entities) & snapshot.resolution.linked[rows]).tolist():
        found.setdefault(int(own[at]), []).append(int(other[at]))
    return found
