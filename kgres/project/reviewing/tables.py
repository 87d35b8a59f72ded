"""Which tables the links join."""

from typing import NamedTuple

import polars as pl

from kgres.compute.arrays import split_keys
from kgres.kb.rows import row_places
from kgres.project.state.snapshot import Snapshot


class LinkedTables(NamedTuple):
    left: str | None
    """None for entities that are no rows, or where the other table has no link at all."""
    right: str | None
    links: int


def linked_tables(snapshot: Snapshot) -> list[LinkedTables]:
    """The pairs of tables with most links first, and then each table that has none.

    The list is empty where there is nothing to tell: no side has several tables, or they are only
    the sources of one list.
    """
    task, kbs = snapshot.task, (snapshot.task.left, snapshot.task.right)
    if all(len(kb.tables) < 2 for kb in kbs) or (task.within and not task.left.foreign_keys):
        return []
    ends = split_keys(snapshot.resolution.links())
    left, right = (row_places(kb, own)["table"] for kb, own in zip(kbs, ends, strict=True))
    counts = pl.DataFrame({"left": left, "right": right}).group_by("left", "right").len()
    counts = counts.sort("len", "left", "right", descending=[True, False, False])
    found = [LinkedTables(*row) for row in counts.rows()]
    linked = [set(counts["left"]), set(counts["right"])]
    for side, names in enumerate([linked[0] | linked[1]] if task.within else linked):
        alone = (t.name for t in kbs[side].tables if t.name not in names and not t.is_edges)
        found += [LinkedTables(None, n, 0) if side else LinkedTables(n, None, 0) for n in alone]
    return found
