"""Coverage, and the entities that remain, each with its best candidates."""

from typing import Annotated, Any, Literal

import numpy as np
from fastapi import APIRouter, Query, Request, Response

from crowd_ui.access import Fresh, Live
from crowd_ui.pages.answering import PageNumber
from crowd_ui.pages.finding import Words
from crowd_ui.rendering import page
from crowd_ui.screens import last_deed
from kgres.compute.arrays import Ints, split_keys
from kgres.kb.rows import known_as
from kgres.project.reviewing.coverage import (
    best_candidates,
    coverage,
    linked_and_unmatched,
    most_promising,
    of_class,
    without_counterpart,
)
from kgres.project.reviewing.deeds import Named, named
from kgres.project.reviewing.facts import gloss
from kgres.project.reviewing.origins import origin_of
from kgres.project.state.snapshot import Snapshot
from kgres.search.ranking import search
from kgres.store.log import OWNER

# Each row is a decision, and takes a few lines.
PAGE_SIZE, CANDIDATES, MAX_CLASSES = 20, 3, 12
MAX_FOUND = 5 * PAGE_SIZE

router = APIRouter()


@router.get("/unlinked")
def unlinked(
    request: Request,
    project: Live,
    state: Fresh,
    side: Literal["left", "right"] = "left",
    kind: Annotated[str, Query(alias="class")] = "",
    show: Literal["open", "unmatched", "all"] = "open",
    words: Words = "",
    number: PageNumber = 1,
) -> Response:
    snapshot, at = state.snapshot, int(side == "right")
    task = snapshot.task
    kbs, (linked, unmatched) = (task.left, task.right), linked_and_unmatched(snapshot, at)
    among = of_class(snapshot, at, kind)
    if show != "all":
        among = among & (unmatched if show == "unmatched" else ~linked & ~unmatched)
    if show == "open" and not kind and not words.strip():
        among = among & ~without_counterpart(snapshot, at)
    found: Ints
    if words.strip():
        found = np.array([hit.entity for hit in search(kbs[at], words, MAX_FOUND, among)], np.int64)
    else:
        found = most_promising(snapshot, at, among)
    entities = found[(number - 1) * PAGE_SIZE :][:PAGE_SIZE]

    def told(where: int, entity: int) -> dict[str, Any]:
        return {
            "iri": kbs[where].entities.item(entity, "iri"),
            "name": kbs[where].entities.item(entity, "name"),
            "gloss": gloss(task, where, entity),
            "origin": origin_of(kbs[where], entity),
        }

    taken = linked_and_unmatched(snapshot, 1 - at)[0]
    candidates = best_candidates(snapshot, at, entities, CANDIDATES)
    rows = [
        told(at, entity)
        | {
            "id": known_as(kbs[at], kbs[at].entities.item(entity, "iri")),
            "linked": linked[entity],
            "said_by": [entry.worker for entry in snapshot.unmatched.answers[at].get(entity, ())],
            "matched": _called_the_same(snapshot, at, entity),
            "candidates": [
                (told(1 - at, other), p, taken[other]) for other, p in candidates[entity]
            ],
        }
        for entity in entities.tolist()
    ]
    return page(
        request,
        "unlinked",
        at=at,
        coverage=[coverage(snapshot, where, MAX_CLASSES) for where in (0, 1)],
        rows=rows,
        total=len(found),
        number=number,
        size=PAGE_SIZE,
        query={"side": side, "class": kind, "show": show, "search": words},
        last=last_deed(snapshot, project.log_of(OWNER)),
    )


def _called_the_same(snapshot: Snapshot, side: int, entity: int) -> list[tuple[Named, str]]:
    """What an entity was called the same as, and by whom."""
    votes = snapshot.votes
    keys = votes.keys[split_keys(votes.keys)[side] == entity].tolist()
    said = (entry for key in keys for entry in votes.by_key[key] if entry.answer == "same")
    return [(named(snapshot.task, 1 - side, e[:2][1 - side]), e.worker) for e in said]
