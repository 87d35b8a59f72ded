"""The clusters of a project of sources: the list, and one to confirm, split or merge."""

import hashlib
from typing import Annotated, Any, Literal

import polars as pl
from fastapi import APIRouter, Form, HTTPException, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from crowd_ui.access import Fresh, Live
from crowd_ui.live import LiveProject
from crowd_ui.members import sheet_of
from crowd_ui.pages.answering import PAGE_SIZE, PageNumber, Text
from crowd_ui.pages.finding import Words
from crowd_ui.rendering import link_to, page, redirect
from crowd_ui.screens import described, name_by_iri
from kgres.clusters.clustering import Clusters
from kgres.project.changing import clusters as changing
from kgres.project.changing.numbering import Numbered, numbered
from kgres.project.reviewing import clusters as review
from kgres.project.reviewing.facts import gloss
from kgres.project.state.snapshot import Snapshot
from kgres.search.ranking import search
from kgres.store.log import OWNER, Entry, screens

MAX_FOUND, MAX_OFFERS = 5 * PAGE_SIZE, 5
Number = Annotated[int, Query(ge=0, le=10**15)]

router = APIRouter()


@router.get("/clusters")
def clusters(
    request: Request,
    project: Live,
    state: Fresh,
    show: Literal["open", "confirmed", "all"] = "open",
    words: Words = "",
    number: PageNumber = 1,
) -> Response:
    snapshot = state.snapshot
    found, known = _clusters(project, snapshot)
    rows = review.by_doubt(found, known.members)
    if words.strip():
        hits = [hit.entity for hit in search(snapshot.task.left, words, MAX_FOUND)]
        wanted = known.members.filter(pl.col("number").is_in(hits))["cluster"].to_list()
        if words.strip().isdecimal() and len(words) < 16:
            wanted.append(known.leads_to(int(words)))
        rows = rows.filter(pl.col("cluster").is_in(pl.Series(wanted, dtype=pl.Int64).implode()))
    elif show != "all":
        rows = rows.filter(pl.col("size") > 1, confirmed=show == "confirmed")
    shown = rows.slice((number - 1) * PAGE_SIZE, PAGE_SIZE)
    return page(
        request,
        "clusters",
        rows=shown.with_columns(pl.col("labels").list.unique(maintain_order=True).list.head(3)),
        counts=state.status["clusters"],
        name=lambda iri: name_by_iri(snapshot, 0, iri),
        total=rows.height,
        number=number,
        size=PAGE_SIZE,
        query={"show": show, "search": words},
        last=_last(project, snapshot),
    )


@router.get("/cluster")
def cluster(
    request: Request,
    project: Live,
    state: Fresh,
    id: Number,
    words: Words = "",
    number: PageNumber = 1,
) -> Response:
    snapshot, kb = state.snapshot, state.snapshot.task.left
    found, known = _clusters(project, snapshot)
    if (members := known.members.filter(cluster=id)).is_empty():
        if (later := known.leads_to(id)) is None:
            raise HTTPException(404, f"There is no cluster {id}, or its records are gone.")
        return redirect(link_to("/cluster", id=later))
    rows, first = review.by_doubt(found, known.members), int(members["number"][0])
    others = review.nearest_outside(found, first, MAX_OFFERS)
    if words.strip():
        outside = snapshot.task.wanted[0] & (found.labels != found.labels[first])
        others = [hit.entity for hit in search(kb, words, 2 * MAX_OFFERS, outside)]
    offers = (
        pl.DataFrame({"number": others}, {"number": pl.Int64})
        .join(known.members, "number", maintain_order="left")
        .unique("cluster", keep="first", maintain_order=True)
        .join(rows.select("cluster", "size"), "cluster", maintain_order="left")
    )
    sheet, weakest = sheet_of(snapshot.task, members), review.weakest_merge(found, first)
    return page(
        request,
        "cluster",
        cluster=rows.filter(cluster=id).row(0, named=True),
        seen=_digest(members),
        sheet=sheet,
        members=sheet.members[(number - 1) * PAGE_SIZE :][:PAGE_SIZE],
        weakest=weakest and (kb.entities["iri"].gather([*weakest[:2]]).to_list(), weakest[2]),
        name=lambda iri: name_by_iri(snapshot, 0, iri),
        offers=[(row, gloss(snapshot.task, 0, row["number"])) for row in offers.to_dicts()],
        following=_following(rows, id),
        number=number,
        size=PAGE_SIZE,
        query={"id": id, "search": words},
        last=_last(project, snapshot),
    )


@router.post("/cluster")
async def decide(
    project: Live,
    id: Annotated[int, Form(ge=0, le=10**15)],
    action: Annotated[Literal["confirm", "remove", "split", "merge"], Form()],
    seen: Text,
    chosen: Annotated[list[str], Form()] = [],  # noqa: B006 (FastAPI copies it.)
) -> Response:
    """`seen` tells the members that the page showed. For "merge", `chosen` is of the other."""
    async with project.turn(OWNER):
        entries, then = await run_in_threadpool(_act, project, id, action, seen, chosen)
        project.leases.note(entries)
        project.resolver.nudge()
    return redirect("/clusters" if then is None else link_to("/cluster", id=then))


def _act(
    project: LiveProject, id: int, action: str, seen: str, chosen: list[str]
) -> tuple[list[Entry], int | None]:
    """What the action added to the log, and the cluster to show next."""
    workspace = project.workspace
    found, known = _clusters(project, workspace.refresh(save=False))
    members = known.members.filter(cluster=id)
    if members.is_empty() or _digest(members) != seen:
        raise HTTPException(409, "This cluster has changed since the page was shown. Look again.")
    if action == "confirm":
        then = _following(review.by_doubt(found, known.members), id)
        return changing.confirm(workspace, id).entries, then
    if action == "merge":
        other = known.members.filter(pl.col("entity").is_in(chosen))["cluster"][0]
        return changing.merge(workspace, id, other).entries, id
    act = changing.split_off if action == "split" else changing.take_out
    return act(workspace, id, chosen).entries, id


def _clusters(project: LiveProject, snapshot: Snapshot) -> tuple[Clusters, Numbered]:
    if not isinstance(snapshot.resolution, Clusters):
        raise HTTPException(404, "This project links two KBs. Its links are under “Links”.")
    return snapshot.resolution, numbered(project.workspace, snapshot)


def _following(rows: pl.DataFrame, id: int) -> int | None:
    """The next cluster to review after this one, or else the first."""
    open_ = rows.with_row_index().filter(
        pl.col("size") > 1, pl.col("cluster") != id, confirmed=False
    )
    later = open_.filter(pl.col("index") > rows["cluster"].index_of(id))
    return next(iter(pl.concat([later.head(1), open_.head(1)])["cluster"]), None)


def _digest(members: pl.DataFrame) -> str:
    return hashlib.sha256("\n".join(members["entity"].sort()).encode()).hexdigest()


def _last(project: LiveProject, snapshot: Snapshot) -> dict[str, Any] | None:
    given = screens(project.answers_of(OWNER))
    return described(snapshot, given[-1]) if given else None
