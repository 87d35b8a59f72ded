"""A project's clusters under their lasting numbers. A number is stored before anyone sees it."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
import polars as pl
import sqlalchemy as sa
from sqlmodel import Session, col

from kgres.clusters.members import members_of
from kgres.clusters.numbers import HEIRS, HISTORY, Numbering, renumber
from kgres.compute.arrays import Ints
from kgres.project.state.snapshot import Snapshot
from kgres.project.workspace import Workspace
from kgres.store.editions import followed_entities
from kgres.store.register import record_numbers
from kgres.store.tables import Heir, Membership

_HISTORY = sa.select(col(Membership.record), col(Membership.cluster)).order_by(col(Membership.id))
_HEIRS = sa.select(col(Heir.number), col(Heir.heir))
_NUMBERED: "WeakKeyDictionary[Snapshot, Numbered]" = WeakKeyDictionary()
_NOW: "WeakKeyDictionary[Snapshot, Ints]" = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Numbered:
    members: pl.DataFrame
    """As `members_of` gives them, in the order of their numbers. `key` is the record's number."""
    numbering: Numbering

    def leads_to(self, number: int) -> int | None:
        """The number itself, or that of the cluster which it was merged into."""
        return next(iter(self.numbering.leads.filter(number=number)["to"]), None)


def numbered(workspace: Workspace, snapshot: Snapshot) -> Numbered:
    """The snapshot's clusters under their lasting numbers. Any new number is stored first."""
    if snapshot not in _NUMBERED:
        members = members_of(snapshot.task, snapshot.resolution)
        with workspace.database.writing() as session:
            found = store_numbers(session, members, snapshot.records.config.edition)
        members = members.with_columns(found.homes["key"], cluster=found.homes["number"])
        _NUMBERED[snapshot] = Numbered(members.sort("cluster", maintain_order=True), found)
    return _NUMBERED[snapshot]


def numbers_now(workspace: Workspace, snapshot: Snapshot) -> Ints:
    """Per entity of one KB: the number that `numbered` would give its cluster. Stores nothing."""
    if snapshot not in _NOW:
        members = members_of(snapshot.task, snapshot.resolution)
        with workspace.database.writing() as session:
            found = store_numbers(session, members, snapshot.records.config.edition)
            session.rollback()
        numbers = np.full(len(snapshot.task.left), -1)
        numbers[members["number"].to_numpy()] = found.homes["number"].to_numpy()
        _NOW[snapshot] = numbers
    return _NOW[snapshot]


def store_numbers(session: Session, members: pl.DataFrame, edition: str) -> Numbering:
    """Number the members of that edition's clusters. Call it in `Database.writing`."""
    entities = followed_entities(session, edition, members.select("side", iri="entity"))
    keys = pl.Series(record_numbers(session, entities.rows()), dtype=pl.Int64)
    connection = session.connection()
    history, heirs = (
        pl.DataFrame(list(map(tuple, connection.execute(query))), schema, orient="row")
        for query, schema in ((_HISTORY, HISTORY), (_HEIRS, HEIRS))
    )
    found = renumber(members.with_columns(key=keys), history, heirs)
    if found.new.height:
        rows = found.new.select(record="key", cluster="number").to_dicts()
        connection.execute(sa.insert(Membership), rows)
    return found


def has_numbers(session: Session) -> bool:
    return session.connection().execute(_HISTORY.limit(1)).first() is not None


def store_heirs(session: Session, heirs: pl.DataFrame) -> None:
    session.connection().execute(sa.delete(Heir))
    if heirs.height:
        session.connection().execute(sa.insert(Heir), heirs.to_dicts())
