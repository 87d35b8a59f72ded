"""What a page says of the step that led to it: what was done or undone, and what else moved."""

from dataclasses import dataclass

import polars as pl

from kgres.project.changing.numbering import numbered
from kgres.project.reviewing.clusters import moved_records
from kgres.project.reviewing.deeds import Deed
from kgres.project.workspace import Workspace


@dataclass(frozen=True, eq=False)
class News:
    place: str
    """The page that tells it, until its reader's next action."""
    deed: Deed
    undone: bool = False
    moved: pl.DataFrame | None = None
    """The records of other clusters that moved, if it is told on a page of clusters."""


def members_now(workspace: Workspace) -> pl.DataFrame:
    return numbered(workspace, workspace.refresh(save=False)).members


def moved_since(workspace: Workspace, before: pl.DataFrame, deed: Deed) -> pl.DataFrame:
    """The records that have moved since `before`, but for those of the deed's own clusters."""
    after = members_now(workspace)
    ends = [end for entry in deed.action.answers for end in entry[:2]]
    touched = pl.col("entity").is_in(ends).any().over("cluster")
    own = pl.concat(members.filter(touched)["entity"] for members in (before, after))
    return moved_records(before, after, own)
