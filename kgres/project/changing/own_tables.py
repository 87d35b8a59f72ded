"""A project's result as the user's own tables: joined, merged, or with their clusters."""

from pathlib import Path

import polars as pl

from kgres.errors import InputError
from kgres.project.changing.numbering import numbered
from kgres.project.exporting.clusters import ClusterTables
from kgres.project.exporting.files import cluster_frame, write_clusters, write_joined
from kgres.project.exporting.joining import join_tables
from kgres.project.exporting.wishes import Kind, Wishes
from kgres.project.reviewing.results import links_of, precision_notes
from kgres.project.state.snapshot import Snapshot
from kgres.project.workspace import Workspace


def own_table(workspace: Workspace, kind: Kind, wishes: Wishes, notes: list[str]) -> pl.DataFrame:
    """The table of this `kind`, with all answers so far. Warnings are added to `notes`."""
    snapshot = workspace.refresh(save=False)
    if (links := _links_to_join(snapshot, kind, wishes, notes)) is None:
        return cluster_frame(_clusters(workspace, snapshot), kind, wishes, notes)
    (joined,) = join_tables(snapshot.task, links, notes, wishes.tables, wishes.best)
    frame: pl.DataFrame = joined.frame()
    return frame


def write_own_table(
    workspace: Workspace, kind: Kind, wishes: Wishes, path: Path | str | None
) -> list[str]:
    """As `own_table`, but to a file. Gives the lines that tell of it."""
    snapshot, notes = workspace.refresh(save=False), list[str]()
    if (links := _links_to_join(snapshot, kind, wishes, notes)) is None:
        return write_clusters(_clusters(workspace, snapshot), kind, wishes, path)
    return [*notes, *write_joined(snapshot.task, links, wishes, path)]


def _links_to_join(
    snapshot: Snapshot, kind: Kind, wishes: Wishes, notes: list[str]
) -> pl.DataFrame | None:
    """None if the table is made from clusters, as all are but the join of two KBs."""
    least = wishes.min_confidence, wishes.min_precision
    if kind != "joined" or snapshot.task.within:
        if least != (None, None):
            raise InputError("--min-confidence and --min-precision are for links. Leave them out.")
        return None
    links = links_of(snapshot, *least)
    notes += precision_notes(snapshot, links, wishes.min_precision)
    return links


def _clusters(workspace: Workspace, snapshot: Snapshot) -> ClusterTables:
    return ClusterTables(snapshot.task, snapshot.resolution, numbered(workspace, snapshot).members)
