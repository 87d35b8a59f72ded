"""The tables of a task, for people to check: their keys, and which of them the links join."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import polars as pl

from kgres.compute.arrays import split_keys
from kgres.errors import InputError
from kgres.kb.model import KnowledgeBase
from kgres.kb.rows import row_places, tables_named
from kgres.reading.notes import quoted
from kgres.scoring.ranking import Scored
from kgres.scoring.task import Task


class LinkedTables(NamedTuple):
    left: str | None
    """None for entities that are no rows, or where the other table has no link at all."""
    right: str | None
    links: int


def linked_tables(task: Task, resolution: Scored) -> list[LinkedTables]:
    """The pairs of tables with most links first, and then each table that has none.

    The list is empty where there is nothing to tell: no side has several tables, or they are only
    the sources of one list.
    """
    kbs = task.left, task.right
    if all(len(kb.tables) < 2 for kb in kbs) or (task.within and not task.left.foreign_keys):
        return []
    ends = split_keys(resolution.links())
    left, right = (row_places(kb, own)["table"] for kb, own in zip(kbs, ends, strict=True))
    counts = pl.DataFrame({"left": left, "right": right}).group_by("left", "right").len()
    counts = counts.sort("len", "left", "right", descending=[True, False, False])
    found = [LinkedTables(*row) for row in counts.rows()]
    linked = [set(counts["left"]), set(counts["right"])]
    for side, names in enumerate([linked[0] | linked[1]] if task.within else linked):
        alone = (t.name for t in kbs[side].tables if t.name not in names and not t.is_edges)
        found += [LinkedTables(None, n, 0) if side else LinkedTables(n, None, 0) for n in alone]
    return found


def tables_overview(task: Task, resolution: Scored) -> dict[str, Any]:
    """Each side's tables with their keys, and the `linked_tables`, as JSON holds them."""
    linked = [pair._asdict() for pair in linked_tables(task, resolution)]
    return {"left": _described(task.left), "right": _described(task.right), "linked": linked}


def _described(kb: KnowledgeBase) -> list[dict[str, Any]]:
    return [
        {
            "name": table.name,
            "rows": table.cells.height,
            "id_columns": list(table.id_columns),
            "edges": table.is_edges,
            "keys": [
                {"key": str(key), "origin": key.origin}
                for key in kb.foreign_keys
                if key.table == table.name
            ],
        }
        for table in kb.tables
    ]


def check_tables(names: Sequence[str], kbs: Sequence[KnowledgeBase]) -> None:
    """Refuse a name for `--table` under which neither KB has rows to link."""
    for name in names:
        meant = [table for kb in kbs for table in tables_named(kb, name)]
        if not all(table.is_edges for table in meant):
            continue
        usable = [table.name for kb in kbs for table in kb.tables if not table.is_edges]
        remedy = f"Give one of {quoted(list(dict.fromkeys(usable)))}."
        problem = (
            f"The table {name!r} only joins two others" if meant else f"There is no table {name!r}"
        )
        raise InputError(f"{problem}. {remedy if usable else 'For RDF, give a class with --type.'}")
