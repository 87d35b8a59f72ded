"""The links and the pairs near them, and each pair's explanation."""

from functools import partial
from typing import Literal

import polars as pl
from fastapi import APIRouter, Request, Response

from crowd_ui.access import Fresh, Live
from crowd_ui.charts import neighbourhood, waterfall
from crowd_ui.comparison import prepare
from crowd_ui.pages.answering import PAGE_SIZE, PageNumber
from crowd_ui.rendering import page
from crowd_ui.screens import last_deed, side_by_side, with_names
from kgres.project.asking.rechecks import checked_note
from kgres.project.reviewing.deeds import named
from kgres.project.reviewing.explanation import explain_pair
from kgres.project.reviewing.results import Listing, listing
from kgres.store.log import OWNER, standing

router = APIRouter()


@router.get("/links")
def links(
    request: Request,
    project: Live,
    state: Fresh,
    kind: Listing = "links",
    search: str = "",
    origin: Literal["", "inferred", "model", "answered", "seed", "rule"] = "",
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
    rows = with_names(state.snapshot, found.slice((number - 1) * PAGE_SIZE, PAGE_SIZE))
    votes: dict[tuple[str, str], list[str]] = {(row["left"], row["right"]): [] for row in rows}
    for entry in state.snapshot.votes.answers:
        if entry[:2] in votes:
            votes[entry[:2]].append(entry.answer)
    notes = {}
    for pair, given in votes.items():
        one, other = state.snapshot.ids(*pair)
        given += ["no match"] * len(state.snapshot.unmatched.against(one << 32 | other))
        if kind == "recheck":
            notes[pair] = checked_note(state.snapshot, one << 32 | other)
    log = project.log_of(OWNER)
    prepare(state.snapshot, votes)
    return page(
        request,
        "links",
        last=last_deed(state.snapshot, log),
        rows=rows,
        votes=votes,
        notes=notes,
        comparisons={pair: side_by_side(state.snapshot, [pair]) for pair in votes},
        own={entry[:2]: entry for entry in standing(log)},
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
    one, other = snapshot.ids(*iris)
    key = one << 32 | other
    return page(
        request,
        "pair",
        found=found,
        own=own[0] if own else None,
        comparison=side_by_side(snapshot, [iris]),
        waterfall=waterfall(found),
        votes=[*snapshot.votes.by_key.get(key, ()), *snapshot.unmatched.against(key)],
        disputed=key in snapshot.disputed,
        named=partial(named, snapshot.task),
        news=project.news_for(request),
        picture=neighbourhood(found),
    )
