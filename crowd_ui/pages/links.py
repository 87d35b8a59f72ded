"""The links and the pairs near them, and each pair's explanation."""

from typing import Literal

import polars as pl
from fastapi import APIRouter, Request, Response

from crowd_ui.access import Fresh, Live
from crowd_ui.charts import neighbourhood, waterfall
from crowd_ui.comparison import prepare
from crowd_ui.pages.answering import PAGE_SIZE, PageNumber
from crowd_ui.rendering import page
from crowd_ui.screens import described, named, side_by_side
from kgres.project.reviewing.explanation import explain_pair
from kgres.project.reviewing.results import Listing, listing
from kgres.store.log import OWNER, screens, standing

router = APIRouter()


@router.get("/links")
def links(
    request: Request,
    project: Live,
    state: Fresh,
    kind: Listing = "links",
    search: str = "",
    origin: Literal["", "inferred", "answered", "seed", "rule"] = "",
    order: Literal["doubtful", "sure", "name"] = "doubtful",
    below: Literal["", "99", "90", "70"] = "",
    number: PageNumber = 1,
) -> Response:
    found = listing(state.snapshot, kind, search.strip())
    if origin:
        found = found.filter(pl.col("origin") == origin)
    if below:
        found = found.filter(pl.col("confidence") < int(below) / 100)
    if order != "doubtful":
        found = found.reverse() if order == "sure" else found.sort("left_label", "right_label")
    rows = named(state.snapshot, found.slice((number - 1) * PAGE_SIZE, PAGE_SIZE))
    votes: dict[tuple[str, str], list[str]] = {(row["left"], row["right"]): [] for row in rows}
    for entry in state.snapshot.votes.answers:
        if entry[:2] in votes:
            votes[entry[:2]].append(entry.answer)
    own = standing(project.workspace.log(OWNER))
    prepare(state.snapshot, votes)
    return page(
        request,
        "links",
        last=described(state.snapshot, screens(own)[-1]) if own else None,
        rows=rows,
        votes=votes,
        comparisons={pair: side_by_side(state.snapshot, [pair]) for pair in votes},
        own={entry[:2]: entry.answer for entry in own},
        total=found.height,
        number=number,
        size=PAGE_SIZE,
        query={"kind": kind, "search": search, "origin": origin, "order": order, "below": below},
        status=state.status,
    )


@router.get("/pair")
def pair(request: Request, project: Live, state: Fresh, left: str, right: str) -> Response:
    snapshot = state.snapshot
    found = explain_pair(snapshot, left, right)
    iris = found["left"]["iri"], found["right"]["iri"]
    own = standing(project.workspace.log(OWNER, iris))
    return page(
        request,
        "pair",
        found=found,
        own=own[0].answer if own else None,
        comparison=side_by_side(snapshot, [iris]),
        waterfall=waterfall(found),
        notes={e.worker: e.note for e in snapshot.votes.answers if e[:2] == iris},
        picture=neighbourhood(found),
    )
