"""The owner's routes of /api/v1 that give the results as rows."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query
from pydantic import BaseModel, Field

from crowd_ui.access import Live
from crowd_ui.api import problems
from kgres.errors import InputError
from kgres.project.changing.own_tables import own_table
from kgres.project.exporting.wishes import Kind, Wishes
from kgres.project.reviewing.results import links_of

Tables = Annotated[tuple[str, ...], Query(description="Only this table. Repeatable.")]

router = APIRouter(prefix="/api/v1", responses=problems(400, 401, 403, 404, 409, 413, 422, 503))


class Rows(BaseModel):
    rows: list[dict[str, Any]] = Field(description="Each row's cells, under their columns' titles.")
    notes: list[str] = Field(description="What `kgres export` would warn of.")


@router.get("/links")
def get_links(project: Live, table: Tables = ()) -> Rows:
    """The links, with the columns of a table of links."""
    with _finding():
        links = links_of(project.workspace.refresh(save=False), tables=table)
    return Rows(rows=links.to_dicts(), notes=[])


@router.get("/clusters")
def get_clusters(project: Live, table: Tables = ()) -> Rows:
    """A row for each record, with the number of its cluster."""
    return _rows(project, "clusters", Wishes(table))


@router.get("/joined")
def get_joined(project: Live, table: Tables = (), best: bool = False) -> Rows:
    """The left table with each row's match; in a project for duplicates, with its cluster."""
    return _rows(project, "joined", Wishes(table, best))


@router.get("/merged")
def get_merged(
    project: Live, table: Tables = (), newest: str = "", provenance: bool = False
) -> Rows:
    """One record for each cluster. That with the latest value in the column `newest` leads."""
    return _rows(project, "merged", Wishes(table, newest=newest, provenance=provenance))


def _rows(project: Live, kind: Kind, wishes: Wishes) -> Rows:
    notes: list[str] = []
    with _finding():
        frame = own_table(project.workspace, kind, wishes, notes)
    return Rows(rows=frame.to_dicts(), notes=notes)


@contextmanager
def _finding() -> Iterator[None]:
    """The request fits its schema, but the project has no such table or column of dates."""
    try:
        yield
    except InputError as error:
        raise HTTPException(404, str(error)) from error
