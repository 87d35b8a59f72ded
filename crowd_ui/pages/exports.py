"""Downloads."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Literal

import polars as pl
from fastapi import APIRouter, HTTPException, Query, Request, Response

from crowd_ui.access import Fresh, Live
from crowd_ui.charts import histogram
from crowd_ui.draft import SIDES
from crowd_ui.rendering import page
from kgres.clusters.members import members_of
from kgres.errors import InputError
from kgres.formats.answers import write_answers
from kgres.formats.links import FORMATS, base_notes, rebased, render_links
from kgres.project.changing import rulebook
from kgres.project.changing.log_export import exported_log
from kgres.project.changing.own_tables import write_own_table
from kgres.project.exporting.clusters import ClusterTables
from kgres.project.exporting.joining import join_tables
from kgres.project.exporting.tables import kind_name
from kgres.project.exporting.wishes import Kind, Wishes
from kgres.project.linking.advice import fitting_predicate
from kgres.project.reviewing import results
from kgres.project.state.snapshot import Snapshot
from kgres.rules.writer import write_rules
from kgres.scoring.task import Task
from kgres.similarity.columns import column_kinds

Table = Literal["xlsx", "csv"]
Names = Annotated[tuple[str, ...], Query()]
# What a column that tells the newest record may have been taken for, the likeliest first.
DATED = "date", "ignored", "number", "key"

router = APIRouter()


@dataclass(frozen=True)
class Joinable:
    """Tables of one kind that can be given back with their matches. RDF has no names."""

    names: list[str]
    repeated: int
    """How many of their rows have several matches."""
    rows: int = 0
    matched: int = 0


@router.get("/export")
def export(request: Request, state: Fresh) -> Response:
    found, task = results.links_of(state.snapshot), state.snapshot.task
    return page(
        request,
        "export",
        formats=FORMATS,
        status=state.status,
        bins=histogram(found["confidence"].to_numpy()),
        fitting=fitting_predicate(task.left, task.right, found),
        made_up=[side for side in SIDES if base_notes(found[side])],
        joinable=[] if task.within else _joinable(task, found),
        kinds=_kinds(state.snapshot),
        dated=_dated(task),
    )


def _joinable(task: Task, links: pl.DataFrame) -> list[Joinable]:
    if not task.left.tables or task.left.extracted_from:
        return [Joinable([], links.filter(links["left"].is_duplicated())["left"].n_unique())]
    return [
        Joinable(
            [own.table.name for own in joined.own.tables],
            joined.repeated,
            joined.own.places.height,
            joined.pairs.drop_nulls("match")["own"].n_unique(),
        )
        for joined in join_tables(task, links, [], sheets=True)
    ]


def _kinds(snapshot: Snapshot) -> dict[str, list[str]]:
    """The names of each kind's tables, if there are several kinds to choose from."""
    task, found = snapshot.task, snapshot.resolution
    if all(len({table.row_class for table in kb.tables}) < 2 for kb in task.kbs):
        return {}
    kinds = ClusterTables(task, found, members_of(task, found)).kinds
    named = {kind_name(kind): list(dict.fromkeys(t.table.name for t in kind)) for kind in kinds}
    return named if len(named) > 1 else {}


def _dated(task: Task) -> list[str]:
    columns = [pair for kb in task.kbs for pair in column_kinds(kb).items()]
    return list(
        dict.fromkeys(title for wanted in DATED for title, kind in columns if kind == wanted)
    )


@router.get("/export/links")
def links(
    project: Live,
    format: str = "nt",
    min_confidence: str = "",
    min_precision: str = "",
    rejected: bool = False,
    predicate: str = "",
    left_base: str = "",
    right_base: str = "",
    table: str = "",
) -> Response:
    if format not in FORMATS:
        raise HTTPException(404, f"There is no such format. Use one of {', '.join(FORMATS)}.")
    snapshot = project.workspace.refresh(save=False)  # A file must not lack the last answer.
    least, names = _share(min_precision), _kinds(snapshot).get(table, [table]) if table else []
    found = results.links_of(snapshot, _share(min_confidence), least, names)
    if found.is_empty() and (notes := results.precision_notes(snapshot, found, least)):
        raise InputError(notes[0])  # An empty download would not say why.
    bases = (
        (snapshot.task.left.base, snapshot.task.right.base),
        (left_base.strip(), (left_base if snapshot.task.within else right_base).strip()),
    )
    refused = rebased(results.rejected_of(snapshot, names), *bases) if rejected else None
    content = render_links(
        rebased(found, *bases), format, refused, predicate.strip() or "owl:sameAs"
    )
    return _download(content, f"links{FORMATS[format].suffix}", FORMATS[format].media_type)


@router.get("/export/joined")
def joined(
    project: Live, format: Table = "xlsx", table: Names = (), best: bool = False
) -> Response:
    write = partial(write_own_table, project.workspace, "joined", Wishes(table, best))
    return _written(write, f"joined.{format}", FORMATS[format].media_type)


@router.get("/export/clusters")
def clusters(
    project: Live,
    kind: Kind = "clusters",
    format: Table = "xlsx",
    table: str = "",
    newest: str = "",
) -> Response:
    """The page names a kind of tables by the first of them."""
    names = _kinds(project.workspace.refresh(save=False)).get(table, [table]) if table else []
    wishes = Wishes(names, newest=newest or None, provenance=True)
    write = partial(write_own_table, project.workspace, kind, wishes)
    if kind == "kb":
        return _written(write, "merged.ttl", FORMATS["ttl"].media_type)
    return _written(write, f"{kind}.{format}", FORMATS[format].media_type)


@router.get("/export/answers")
def answers(project: Live) -> Response:
    return _written(
        partial(write_answers, exported_log(project.workspace)), "answers.csv", "text/csv"
    )


@router.get("/export/graph")
def graph(project: Live) -> Response:
    write = partial(results.write_graph, project.workspace.refresh(save=False))
    return _written(write, "er-graph.graphml", "application/graphml+xml")


@router.get("/export/rules")
def rules(project: Live) -> Response:
    found = rulebook.rules_of(project.workspace.refresh(save=False))
    text = write_rules(rule for rule, state, _ in found if state != "dropped")
    return _download(text.encode(), "project.rules", "text/plain")


def _share(text: str) -> float | None:
    try:
        return float(text) if text.strip() else None
    except ValueError:
        raise InputError(f"{text[:40]!r} is no number. Give one from 0 to 1.") from None


def _written(write: Callable[[Path], object], name: str, media_type: str) -> Response:
    with tempfile.TemporaryDirectory(prefix="kgres-") as scratch:
        write(Path(scratch, name))
        return _download(Path(scratch, name).read_bytes(), name, media_type)


def _download(content: bytes, name: str, media_type: str) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(content, headers=headers, media_type=media_type)
