"""The clusters of a project of sources: the list, and one to confirm, split or merge."""

import hashlib
import re
from dataclasses import replace
from functools import partial
from typing import Annotated, Literal

import numpy as np
import polars as pl
from fastapi import APIRouter, Depends, Form, HTTPException, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from crowd_ui.access import Fresh, Live
from crowd_ui.live import LiveProject
from crowd_ui.members import related_columns, sheet_of
from crowd_ui.news import News
from crowd_ui.pages.answering import PAGE_SIZE, PageNumber, Text
from crowd_ui.pages.finding import Words
from crowd_ui.pages.saving import same_edition
from crowd_ui.rendering import link_to, page, redirect
from crowd_ui.screens import last_deed
from kgres.clusters.clustering import Clusters
from kgres.errors import InputError
from kgres.project.changing import clusters as changing
from kgres.project.changing.numbering import Numbered, numbered
from kgres.project.exporting.clusters import ClusterTables
from kgres.project.reviewing import clusters as review
from kgres.project.reviewing.deeds import deed_of, named
from kgres.project.reviewing.facts import gloss
from kgres.project.reviewing.origins import origin_of
from kgres.project.state.snapshot import Snapshot
from kgres.search.ranking import search
from kgres.store.actions import Action
from kgres.store.log import OWNER

MAX_FOUND, MAX_OFFERS, MAX_NAMES = 5 * PAGE_SIZE, 5, 3
# They stand in the address, which a proxy may keep to 4 kB.
MAX_PASSED = 300
Number = Annotated[int, Query(ge=0, le=10**15)]
_NUMBERS = r"^([0-9]{1,15}(\.[0-9]{1,15})*)?$"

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
        rows = (
            _found(snapshot, known, words, MAX_FOUND)
            .select("cluster")
            .join(rows, "cluster", maintain_order="left")
        )
    elif show != "all":
        rows = rows.filter(pl.col("size") > 1, confirmed=show == "confirmed")
    shown = rows.slice((number - 1) * PAGE_SIZE, PAGE_SIZE)
    return page(
        request,
        "clusters",
        rows=shown,
        names=_names(snapshot, known, shown["cluster"]),
        origins=_origins(snapshot, known, shown["cluster"]),
        counts=state.status["clusters"],
        named=partial(named, snapshot.task, 0),
        total=rows.height,
        number=number,
        size=PAGE_SIZE,
        query={"show": show, "search": words},
        news=project.news_for(request),
        last=last_deed(snapshot, project.log_of(OWNER)),
    )


@router.get("/cluster")
def cluster(
    request: Request,
    project: Live,
    _: Fresh,
    id: Number,
    words: Words = "",
    passed: Annotated[str, Query(pattern=_NUMBERS)] = "",
    number: PageNumber = 1,
) -> Response:
    """`passed` has the clusters that "Next" has left without a decision."""
    snapshot = project.workspace.snapshot  # It has the last action, even if the state is behind.
    found, known = _clusters(project, snapshot)
    if (members := known.members.filter(cluster=id)).is_empty():
        if (later := known.leads_to(id)) is None:
            raise HTTPException(404, f"There is no cluster {id}, or its records are gone.")
        if news := project.news_for(request):
            project.news[OWNER] = replace(news, place=link_to("/cluster", id=later, passed=passed))
        return redirect(link_to("/cluster", id=later, passed=passed))
    rows, first = review.by_doubt(found, known.members), int(members["number"][0])
    offers = _members(known, review.nearest_outside(found, first, MAX_OFFERS))
    if words.strip():
        offers = _found(snapshot, known, words, 2 * MAX_OFFERS, but=id)
    offers = offers.join(rows.select("cluster", "size"), "cluster", maintain_order="left")
    sheet = sheet_of(ClusterTables(snapshot.task, found, known.members), id)
    shown = sheet.members[(number - 1) * PAGE_SIZE :][:PAGE_SIZE]
    weakest = review.weakest_merge(found, first)
    iris = snapshot.task.left.entities["iri"]
    return page(
        request,
        "cluster",
        cluster=rows.filter(cluster=id).row(0, named=True),
        seen=_digest(members),
        sheet=sheet,
        members=shown,
        related=related_columns(snapshot.task, shown),
        weakest=weakest and (iris.gather([*weakest[:2]]).to_list(), weakest[2]),
        named=partial(named, snapshot.task, 0),
        offers=[
            (
                row,
                gloss(snapshot.task, 0, row["number"]),
                _digest(known.members.filter(cluster=row["cluster"])),
            )
            for row in offers.to_dicts()
        ],
        origins=_origins(snapshot, known, offers["cluster"]),
        following=_following(rows, id, f"{passed}.{id}"),
        number=number,
        size=PAGE_SIZE,
        query={"id": id, "search": words, "passed": passed},
        news=project.news_for(request),
        last=last_deed(snapshot, project.log_of(OWNER)),
        edition=snapshot.records.config.edition,
    )


@router.post("/cluster", dependencies=[Depends(same_edition)])
async def decide(
    project: Live,
    id: Annotated[int, Form(ge=0, le=10**15)],
    action: Annotated[Literal["confirm", "remove", "split", "merge"], Form()],
    seen: Text,
    chosen: Annotated[list[str], Form()] = [],  # noqa: B006 (FastAPI copies it.)
    other: Annotated[int, Form(ge=0, le=10**15)] = 0,
    other_seen: Text = "",
    passed: Annotated[str, Form(pattern=_NUMBERS)] = "",
) -> Response:
    """`seen` tells the members that the page showed, and `other_seen` those to merge with."""
    workspace = project.workspace
    if action == "confirm" and chosen:  # As by Enter on a ticked box.
        raise InputError("Some records are chosen. Take them out, split them off, or untick them.")

    def act() -> changing.Outcome:
        known = _clusters(project, workspace.refresh(save=False))[1]
        for number, digest in [(id, seen), *([(other, other_seen)] * (action == "merge"))]:
            if _digest(known.members.filter(cluster=number)) != digest:
                raise HTTPException(
                    409,
                    f"Cluster {number} has changed since the page was shown, so nothing was done. "
                    "Look again.",
                )
        if action == "confirm":
            return changing.confirm(workspace, id)
        if action == "merge":
            return changing.merge(workspace, id, other)
        return (changing.split_off if action == "split" else changing.take_out)(
            workspace, id, chosen
        )

    def next_place(before: Snapshot) -> str:
        """After a confirmation the next cluster, and else what has become of this one."""
        found, known = _clusters(project, workspace.snapshot)
        own = _clusters(project, before)[1].members.filter(cluster=id)["entity"]
        kept = known.members.filter(
            pl.col("entity").is_in(own.filter(~own.is_in(chosen)).implode())
        )
        if action == "confirm" or kept.is_empty():
            return _following(review.by_doubt(found, known.members), id, passed) or "/clusters"
        return link_to("/cluster", id=kept["cluster"][0], passed=passed)

    async with project.turn(OWNER):
        project.check_open()
        before = await run_in_threadpool(workspace.refresh, save=False)
        outcome = await run_in_threadpool(act)
        project.take_in(outcome.entries)
        place = await run_in_threadpool(next_place, before)
        if outcome.entries:
            deed = deed_of(workspace.snapshot.task, Action(tuple(outcome.entries)))
            project.news[OWNER] = News(place, deed, moved=outcome.moved)
    return redirect(place)


def _clusters(project: LiveProject, snapshot: Snapshot) -> tuple[Clusters, Numbered]:
    if not isinstance(snapshot.resolution, Clusters):
        raise HTTPException(404, "This project links two KBs. Its links are under “Links”.")
    return snapshot.resolution, numbered(project.workspace, snapshot)


def _found(
    snapshot: Snapshot, known: Numbered, words: str, most: int, but: int = -1
) -> pl.DataFrame:
    """The best member of each cluster that a search finds: by number, by id, and then by words."""
    others = known.members.filter(pl.col("cluster") != but)
    among = np.isin(np.arange(len(snapshot.task.left)), others["number"].to_numpy())
    entities = [hit.entity for hit in search(snapshot.task.left, words, most, among)]
    exact = others.filter((pl.col("id") == words.strip()) | (pl.col("entity") == words.strip()))
    entities[:0] = exact["number"]
    if number := re.fullmatch(r"(?i)(?:cluster|#)?\s*(\d{1,15})", words.strip()):
        entities[:0] = others.filter(pl.col("cluster").eq_missing(known.leads_to(int(number[1]))))[
            "number"
        ][:1]
    return _members(known, entities)


def _members(known: Numbered, entities: list[int]) -> pl.DataFrame:
    """The rows of these entities in their order, and of each cluster only the first."""
    wanted = pl.DataFrame({"number": entities}, {"number": pl.Int64})
    found = wanted.join(known.members, "number", maintain_order="left")
    return found.unique("cluster", keep="first", maintain_order=True)


def _names(snapshot: Snapshot, known: Numbered, numbers: pl.Series) -> dict[int, list[str]]:
    """A few names of each of these clusters' records. The nameless go by their values."""
    members = known.members.filter(pl.col("cluster").is_in(numbers.implode()))
    unlike = members.filter(
        pl.col("label").is_first_distinct().over("cluster") | (pl.col("label") == "")
    )
    found: dict[int, dict[str, None]] = {number: {} for number in numbers}
    for number, iri in (
        unlike.group_by("cluster").head(MAX_NAMES).select("cluster", "entity").rows()
    ):
        found[number][named(snapshot.task, 0, iri).name] = None
    return {number: list(names) for number, names in found.items()}


def _origins(snapshot: Snapshot, known: Numbered, numbers: pl.Series) -> dict[int, list[str]]:
    """The sources or tables that each of these clusters has records of, if there are several."""
    found: dict[int, dict[str, None]] = {number: {} for number in numbers}
    members = known.members.filter(pl.col("cluster").is_in(numbers.implode()))
    for number, entity in members.select("cluster", "number").rows():
        found[number][origin_of(snapshot.task.left, entity)] = None
    return {number: sorted(filter(None, origins)) for number, origins in found.items()}


def _following(rows: pl.DataFrame, id: int, passed: str) -> str | None:
    """The address of the most doubtful open cluster but this one. Those `passed` come last."""
    numbers = list(dict.fromkeys(map(int, filter(None, passed.split(".")))))[-MAX_PASSED:]
    open_ = rows.filter(pl.col("size") > 1, pl.col("cluster") != id, confirmed=False)["cluster"]
    if len(unseen := open_.filter(~open_.is_in(numbers))):
        return link_to("/cluster", id=unseen[0], passed=".".join(map(str, numbers)))
    return link_to("/cluster", id=open_[0]) if len(open_) else None


def _digest(members: pl.DataFrame) -> str:
    return hashlib.sha256("\n".join(members["entity"].sort()).encode()).hexdigest()
