"""A project's clusters under their lasting numbers. A number is stored before anyone sees it."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import polars as pl
import sqlalchemy as sa
from sqlmodel import col

from kgres.clusters import numbers
from kgres.clusters.members import members_of
from kgres.project.state.snapshot import Snapshot
from kgres.project.workspace import Workspace
from kgres.store.register import record_numbers
from kgres.store.tables import Membership

_HISTORY = sa.select(col(Membership.record), col(Membership.cluster)).order_by(col(Membership.id))
_NUMBERED: "WeakKeyDictionary[Snapshot, Numbered]" = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Numbered:
    members: pl.DataFrame
    """As `members_of` gives them, in the order of their numbers, and with each one's `key`."""
    history: pl.DataFrame

    def leads_to(self, number: int) -> int | None:
        """The number itself, or that of the cluster which it was merged into."""
        return numbers.successor(number, self.history, self.members["key"])


def numbered(workspace: Workspace, snapshot: Snapshot) -> Numbered:
    """The snapshot's clusters under their lasting numbers. Any new number is stored first."""
    if snapshot not in _NUMBERED:
        members = members_of(snapshot.task, snapshot.resolution)
        with workspace.database.writing() as session:
            records = record_numbers(session, members.select("side", "entity").rows())
            members = members.with_columns(key=pl.Series(records, dtype=pl.Int64))
            rows = session.connection().execute(_HISTORY).all()
            history = pl.DataFrame(list(map(tuple, rows)), numbers.HISTORY, orient="row")
            given = numbers.renumber(members, history)
            if (new := numbers.news(members, given, history)).height:
                stored = new.select(record="key", cluster="number").to_dicts()
                session.connection().execute(sa.insert(Membership), stored)
        members = members.with_columns(cluster=given).sort("cluster", maintain_order=True)
        _NUMBERED[snapshot] = Numbered(members, pl.concat([history, new]))
    return _NUMBERED[snapshot]
