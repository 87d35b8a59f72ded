"""Downloads."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Literal

from fastapi import APIRouter, HTTPException, Request, Response

from crowd_ui.access import Fresh, Live
from crowd_ui.charts import histogram
from crowd_ui.draft import SIDES
from crowd_ui.rendering import page
from kgres.errors import InputError
from kgres.formats.answers import write_answers
from kgres.formats.links import FORMATS, base_notes, rebased, render_links
from kgres.formats.tables import write_table
from kgres.project.changing import rulebook
from kgres.project.changing.answer_files import exported_log
from kgres.project.changing.numbering import numbered
from kgres.project.linking.advice import fitting_predicate
from kgres.project.linking.joining import joined_table
from kgres.project.reviewing import results
from kgres.project.reviewing.merged import Kind, write_clusters
from kgres.rules.writer import write_rules

Table = Literal["xlsx", "csv"]

router = APIRouter()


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
) -> Response:
    if format not in FORMATS:
        raise HTTPException(404, f"There is no such format. Use one of {', '.join(FORMATS)}.")
    snapshot = project.workspace.refresh(save=False)  # A file must not lack the last answer.
    least = _share(min_precision)
    found = results.links_of(snapshot, _share(min_confidence), least)
    if found.is_empty() and (notes := results.precision_notes(snapshot, found, least)):
        raise InputError(notes[0])  # An empty download would not say why.
    bases = (
        (snapshot.task.left.base, snapshot.task.right.base),
        (left_base.strip(), (left_base if snapshot.task.within else right_base).strip()),
    )
    refused = rebased(results.rejected_of(snapshot), *bases) if rejected else None
    content = render_links(
        rebased(found, *bases), format, refused, predicate.strip() or "owl:sameAs"
    )
    return _download(content, f"links{FORMATS[format].suffix}", FORMATS[format].media_type)


@router.get("/export/joined")
def joined(project: Live, format: Table = "xlsx") -> Response:
    snapshot = project.workspace.refresh(save=False)
    table = joined_table(snapshot.task, results.links_of(snapshot), [])
    return _written(partial(write_table, table), f"joined.{format}", FORMATS[format].media_type)


@router.get("/export/clusters")
def clusters(project: Live, kind: Kind = "clusters", format: Table = "xlsx") -> Response:
    snapshot = project.workspace.refresh(save=False)
    members = numbered(project.workspace, snapshot).members
    write = partial(write_clusters, snapshot.task, members, kind, True, [])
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


def _written(write: Callable[[Path], None], name: str, media_type: str) -> Response:
    with tempfile.TemporaryDirectory(prefix="kgres-") as scratch:
        write(Path(scratch, name))
        return _download(Path(scratch, name).read_bytes(), name, media_type)


def _download(content: bytes, name: str, media_type: str) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(content, headers=headers, media_type=media_type)
