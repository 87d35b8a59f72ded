"""The tables that a user asks for: as files, with the lines that tell of them, or as frames."""

from pathlib import Path

import polars as pl

from kgres.formats.links import base_notes
from kgres.formats.tables import has_sheets, write_table, write_tables
from kgres.formats.triples import write_triples
from kgres.project.exporting.clusters import ClusterTables, partial_notes
from kgres.project.exporting.frames import typed
from kgres.project.exporting.joining import join_tables
from kgres.project.exporting.merged_kb import merged_triples
from kgres.project.exporting.wishes import Kind, Wishes
from kgres.scoring.task import Task
from kgres.wording import counted


def write_joined(
    task: Task, links: pl.DataFrame, wishes: Wishes, path: Path | str | None
) -> list[str]:
    """Write the user's tables beside their matches. Gives the lines that tell of it."""
    notes: list[str] = []
    found = join_tables(task, links, notes, wishes.tables, wishes.best, has_sheets(path))
    write_tables({joined.name: joined.table() for joined in found}, path)
    matches = pl.concat(joined.pairs["match"] for joined in found)
    rows = counted(len(matches), "row") + _sheets(len(found))
    return [f"Wrote {rows}, {matches.count():,} with a match.", *notes]


def write_clusters(
    clusters: ClusterTables, kind: Kind, wishes: Wishes, path: Path | str | None
) -> list[str]:
    """Write the table of this `kind`, or a merged "kb". Gives the lines that tell of it."""
    notes: list[str] = []
    if kind == "joined":
        tables = clusters.joined(notes, wishes.tables, has_sheets(path))
        write_tables(tables, path)
        rows = counted(sum(table.height for table in tables.values()), "row")
        return [*notes, f"Wrote {rows}{_sheets(len(tables))}, with their clusters."]
    listing = clusters.listing(wishes.tables if kind == "clusters" else ())
    if kind == "clusters":
        write_table(listing, path)
    elif kind == "kb":
        notes += [*partial_notes(clusters.task), *base_notes(clusters.members["entity"])]
        write_triples(merged_triples(clusters.task, clusters.members), path)
    else:
        sheets = has_sheets(path)
        tables = clusters.merged(notes, wishes.tables, sheets, wishes.newest, wishes.provenance)
        write_tables(tables, path)
        numbers = pl.concat(table.to_series(0) for table in tables.values())
        listing = listing.filter(pl.col("cluster").is_in(numbers.implode()))
    count = counted(listing["cluster"].n_unique(), "cluster")
    return [*notes, f"Wrote {count} of {counted(listing.height, 'record')}."]


def cluster_frame(
    clusters: ClusterTables, kind: Kind, wishes: Wishes, notes: list[str]
) -> pl.DataFrame:
    """The table of this `kind` with its cells' own types."""
    if kind == "clusters":
        return clusters.listing(wishes.tables)
    (table,) = (
        clusters.joined(notes, wishes.tables)
        if kind == "joined"
        else clusters.merged(notes, wishes.tables, False, wishes.newest, wishes.provenance)
    ).values()
    return typed(table)


def _sheets(count: int) -> str:
    return f" in {count} sheets" if count > 1 else ""
