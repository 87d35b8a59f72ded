"""The pages of anyone who answers: the question, and their own history."""

from typing import Annotated

from fastapi import APIRouter, Form, Query, Request, Response

from crowd_ui.access import Fresh, Live, User
from crowd_ui.live import LiveProject
from crowd_ui.pages import overview
from crowd_ui.rendering import link_to, page, redirect
from crowd_ui.resolver import State
from crowd_ui.scored import supporting_views
from crowd_ui.screens import (
    earlier_on,
    guesses,
    last_deed,
    outcome_of,
    screen_of,
    shared_side,
    side_by_side,
)
from kgres.project.asking.choices import has_one_match
from kgres.project.reviewing.deeds import deed_of
from kgres.store.actions import actions
from kgres.store.log import MAX_NOTE, OWNER, screens, standing

PAGE_SIZE = 50
PageNumber = Annotated[int, Query(alias="page", ge=1, le=10**9)]
Text = Annotated[str, Form()]

router = APIRouter()


@router.get("/")
def home(request: Request, project: Live, user: User, state: Fresh) -> Response:
    return overview.dashboard(request, project, state) if user == OWNER else redirect("/questions")


@router.get("/questions")
async def question(
    request: Request,
    project: Live,
    user: User,
    guess: bool = False,
    left: str = "",
    right: str = "",
    action: str = "",
) -> Response:
    """The next question or, given one of its pairs, the screen of an earlier `action` again."""
    state, log = project.resolver.state, project.log_of(user)
    snapshot, again = state.snapshot, {"left": left, "right": right, "action": action}
    earlier = earlier_on(snapshot, log, (left, right), action) if action else None
    if earlier and earlier.pairs:
        pairs = earlier.pairs
    else:
        pairs, again = list(project.next_screen(user, state)), {}
        earlier = earlier_on(snapshot, log, pairs[0]) if pairs else None
    answers, record = standing(log), snapshot.votes.records.get(user)
    return page(
        request,
        "question",
        pairs=pairs,
        comparison=side_by_side(snapshot, pairs) if pairs else None,
        several=not (pairs and has_one_match(snapshot.task, shared_side(pairs))),
        guess=guesses(snapshot, pairs) if pairs and guess else None,
        views=supporting_views(snapshot, pairs) if pairs else (),
        again=again,
        back=link_to("/questions", **again),
        earlier=earlier,
        own={entry[:2]: entry.answer for entry in answers if entry[:2] in pairs},
        last=last_deed(snapshot, log),
        answered=len(screens(answers)),
        settled=state.credit.settled(user),
        flagged=bool(record and record.flagged),
        status=state.status,
        most=MAX_NOTE,
        unsettled=bool(project.leases.recent(user)),
    )


@router.get("/history")
def history(
    request: Request, project: Live, user: User, state: Fresh, number: PageNumber = 1
) -> Response:
    return history_page(request, project, state, user, number)


def history_page(
    request: Request, project: LiveProject, state: State, worker: str, number: int
) -> Response:
    snapshot, log = state.snapshot, project.workspace.log(worker)
    stands = set(standing(log))
    given = [action for action in actions(log) if stands.intersection(action.answers)][::-1]
    deeds = [deed_of(snapshot.task, one) for one in given[(number - 1) * PAGE_SIZE :][:PAGE_SIZE]]
    return page(
        request,
        "history",
        worker=worker,
        rows=[(d, screen_of(snapshot, d.action), outcome_of(snapshot, d)) for d in deeds],
        news=project.news_for(request),
        total=len(given),
        number=number,
        size=PAGE_SIZE,
        settled=state.credit.settled(worker),
    )
