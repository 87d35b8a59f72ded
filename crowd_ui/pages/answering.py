"""The pages of anyone who answers: the question, and their own history."""

from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Form, HTTPException, Query, Request, Response

from crowd_ui.access import Fresh, Live, User
from crowd_ui.accounts import OWNER
from crowd_ui.comparison import compare
from crowd_ui.live import LiveProject, Said
from crowd_ui.pages import overview
from crowd_ui.rendering import page, redirect
from crowd_ui.resolver import State
from crowd_ui.schemas import Verdict
from kgres.arrays import pair_keys, positions
from kgres.crowd.truth import DIFFERENT, SAME, UNSURE
from kgres.project.snapshot import Snapshot, find_entity
from kgres.store.log import Entry, screens, standing

PAGE_SIZE = 50
PageNumber = Annotated[int, Query(alias="page", ge=1, le=10**9)]
Text = Annotated[str, Form()]

router = APIRouter()


@router.get("/")
def home(request: Request, project: Live, user: User, state: Fresh) -> Response:
    return overview.dashboard(request, project, state) if user == OWNER else redirect("/questions")


@router.get("/questions")
async def question(request: Request, project: Live, user: User, guess: bool = False) -> Response:
    view, state = project.next_question(user), project.resolver.state
    snapshot, given = state.snapshot, project.answers_of(user)
    return page(
        request,
        "question",
        comparison=view and compare(view, snapshot.resolution.summary.relationships),
        guess=_probability(snapshot, view) if view and guess else None,
        last=described(snapshot, given[-1]) if given else None,
        answered=len(given),
        settled=state.credit.settled(user),
        status=state.status,
    )


@router.post("/answers")
async def answer(
    project: Live,
    user: User,
    answer: Annotated[Verdict, Form()],
    left: Text = "",
    right: Text = "",
    note: Text = "",
    was: Text = "",
    back: Text = "/questions",
) -> Response:
    """`was` is the answer that the page knew of, if it says. One side alone is "has no match"."""
    if answer != "undo":
        await _give(project, user, [(left, right, answer)], note, was)
        return redirect(back)
    async with project.turn(user):
        given = screens(project.answers_of(user))
        screen = next((s for s in given if any(e[:2] == (left, right) for e in s)), None)
        pairs = [entry[:2] for entry in screen] if screen else [(left, right)]
        # The pair that was asked goes last, and so is the one that is handed back.
        await project.answer(user, [(*pair, "undo") for pair in reversed(pairs)])
    if back != "/questions":  # It was undone in a list, not to be asked.
        project.leases.release(user)
    return redirect(back)


async def _give(project: LiveProject, user: str, given: list[Said], note: str, was: str) -> None:
    """Store a screen's answers, unless that would replace one that the page did not know of."""
    async with project.turn(user):
        stands = {entry[:2]: entry.answer for entry in project.answers_of(user)} if was else {}
        for left, right, answer in given:
            if (earlier := stands.get((left, right), was)) not in (was, answer):
                raise HTTPException(
                    409,
                    f"You have answered this already, perhaps in another tab, and your “{earlier}” "
                    "stands. To change it, undo it first.",
                )
        await project.answer(user, given, note.replace("\r\n", "\n").strip())


@router.get("/history")
def history(
    request: Request, project: Live, user: User, state: Fresh, number: PageNumber = 1
) -> Response:
    return history_page(request, project, state, user, number)


def history_page(
    request: Request, project: LiveProject, state: State, worker: str, number: int
) -> Response:
    given = standing(project.workspace.log(worker))[::-1]
    return page(
        request,
        "history",
        worker=worker,
        rows=[described(state.snapshot, e) for e in given[(number - 1) * PAGE_SIZE :][:PAGE_SIZE]],
        total=len(given),
        number=number,
        size=PAGE_SIZE,
        settled=state.credit.settled(worker),
    )


def described(snapshot: Snapshot, entry: Entry) -> dict[str, Any]:
    """With its entities' names, and what the pair has come to."""
    left, right, votes = snapshot.task.left, snapshot.task.right, snapshot.votes
    one, other = find_entity(left, entry.left), find_entity(right, entry.right)
    at = positions(votes.keys, pair_keys(np.array([one]), np.array([other])))[0]
    verdict = votes.truth.verdict[at] if at >= 0 else UNSURE
    return entry._asdict() | {
        "present": one >= 0 and other >= 0,
        "left_label": left.entities.item(one, "name") if one >= 0 else "",
        "right_label": right.entities.item(other, "name") if other >= 0 else "",
        "outcome": {SAME: "same", DIFFERENT: "different", UNSURE: "open"}[verdict],
    }


def _probability(snapshot: Snapshot, view: dict[str, Any]) -> float:
    """From before any answer, so that it gives no other worker's vote away."""
    base = snapshot.basis.base
    left, right = snapshot.ids(view["left"]["iri"], view["right"]["iri"])
    at = base.find(np.array([left]), np.array([right]))[0]
    return float(base.probability[at]) if at >= 0 else 0.0
