"""Searching the other KB for one entity's match, from a question or from the unlinked list."""

from typing import Annotated

import numpy as np
from fastapi import APIRouter, HTTPException, Query, Request, Response

from crowd_ui.access import Live, User
from crowd_ui.comparison import compare_entities
from crowd_ui.pages.saving import answered_again, question_behind
from crowd_ui.rendering import own_path, page
from kgres.kb.rows import find_named
from kgres.project.reviewing.coverage import best_candidates, partners
from kgres.project.reviewing.deeds import named
from kgres.project.reviewing.facts import name_of
from kgres.search.ranking import search
from kgres.store.log import MAX_NOTE, OWNER

# A match that is not among so many is found sooner by other words.
MAX_HITS = 10
Words = Annotated[str, Query(alias="search", max_length=1_000)]

router = APIRouter()


@router.get("/find")
def find(
    request: Request,
    project: Live,
    user: User,
    left: str = "",
    right: str = "",
    words: Words = "",
    back: str = "/questions",
) -> Response:
    snapshot, side = project.resolver.state.snapshot, int(not left)
    task, iri = snapshot.task, left or right
    kbs = task.left, task.right
    if (entity := find_named(kbs[side], iri)) < 0:
        raise HTTPException(404, "The KB has no such entity.")
    iri = kbs[side].entities.item(entity, "iri")
    query = words.strip() or name_of(task, side, entity)
    among = task.wanted[1 - side].copy()
    if task.within:
        among[entity] = False
    found = [hit.entity for hit in search(kbs[1 - side], query, MAX_HITS, among)]
    if not words.strip():
        best = best_candidates(snapshot, side, np.array([entity]), MAX_HITS // 2)[entity]
        found = list(dict.fromkeys([*found[: MAX_HITS // 2], *(other for other, _ in best)]))
    # What is linked follows from others' votes, which a worker must not see.
    linked = partners(snapshot, 1 - side, found) if user == OWNER else {}
    hits = [
        (
            compare_entities(snapshot, side, entity, [other]).columns[1],
            [
                str(named(task, side, kbs[side].entities.item(rival, "iri")))
                for rival in linked.get(other, ())
                if rival != entity
            ],
            entity in linked.get(other, ()),
        )
        for other in found
    ]
    back, own = own_path(back), {entry[:2]: entry.answer for entry in project.answers_of(user)}
    alone = [(iri, ""), ("", iri)]
    question, again = question_behind(project, user, back), answered_again(project, user, back)
    return page(
        request,
        "find",
        asked=compare_entities(snapshot, side, entity, []).columns[0],
        hits=hits,
        own=own,
        said_none=any(pair in own for pair in (alone if task.within else [alone[side]])),
        words=words,
        searched=kbs[1 - side],
        back=back,
        question=question if any(iri in pair for pair in question) else (),
        note=again.note if again else "",
        most=MAX_NOTE,
        news=project.news_for(request),
    )
