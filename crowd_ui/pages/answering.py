"""The pages of anyone who answers: the question, and their own history."""

from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Form, Query, Request, Response

from crowd_ui.access import Fresh, Live, User
from crowd_ui.accounts import OWNER
from crowd_ui.comparison import compare
from crowd_ui.credit import settled_by
from crowd_ui.live import LiveProject
from crowd_ui.pages import overview
from crowd_ui.rendering import page, redirect
from crowd_ui.resolver import State
from crowd_ui.schemas import Verdict
from kgres.arrays import positions
from kgres.crowd.truth import DIFFERENT, SAME
from kgres.project.frames import pair_frame
from kgres.project.linking import keys_of
from kgres.project.snapshot import Snapshot
from kgres.store.log import Entry, standing

PAGE_SIZE = 50
PageNumber = Annotated[int, Query(alias="page", ge=1, le=10**9)]
Text = Annotated[str, Form()]

router = APIRouter()


@router.get("/")
def home(request: Request, project: Live, user: User, state: Fresh) -> Response:
    return overview.dashboard(request, project, state) if user == OWNER else redirect("/questions")


@router.get("/questions")
def question(request: Request, project: Live, user: User, guess: bool = False) -> Response:
    view, state = project.next_question(user), project.resolver.state
    snapshot, given = state.snapshot, standing(project.workspace.log(user))
    return page(
        request,
        "question",
        comparison=view and compare(view, snapshot.resolution.summary.relationships),
        guess=_probability(snapshot, view) if view and guess else None,
        last=next(iter(_described(snapshot, given[-1:])), None),
        answered=len(given),
        settled=settled_by(snapshot, state.newly_sure, user),
        status=state.status,
    )


@router.post("/answers")
async def answer(
    project: Live,
    user: User,
    left: Text,
    right: Text,
    answer: Annotated[Verdict, Form()],
    back: Text = "/questions",
) -> Response:
    await project.answer(user, left, right, answer)
    return redirect(back)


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
        rows=_described(state.snapshot, given[(number - 1) * PAGE_SIZE : number * PAGE_SIZE]),
        total=len(given),
        number=number,
        size=PAGE_SIZE,
        settled=settled_by(state.snapshot, state.newly_sure, worker),
    )


def _described(snapshot: Snapshot, entries: list[Entry]) -> list[dict[str, Any]]:
    """Each entry with its entities' names, and what the pair has come to."""
    task, votes = snapshot.task, snapshot.votes
    keys = keys_of((task.left, task.right), [e.left for e in entries], [e.right for e in entries])
    names = pair_frame(task, np.maximum(keys, 0)).select("left_label", "right_label").rows()
    verdicts = np.append(votes.truth.verdict, 0)[positions(votes.keys, keys)].tolist()
    return [
        entry._asdict()
        | {
            "present": key >= 0,
            "left_label": labels[0] if key >= 0 else "",
            "right_label": labels[1] if key >= 0 else "",
            "outcome": {SAME: "same", DIFFERENT: "different"}.get(verdict, "open"),
        }
        for entry, key, labels, verdict in zip(entries, keys.tolist(), names, verdicts, strict=True)
    ]


def _probability(snapshot: Snapshot, view: dict[str, Any]) -> float:
    """From before any answer, so that it gives no other worker's vote away."""
    base = snapshot.basis.base
    left, right = snapshot.ids(view["left"]["iri"], view["right"]["iri"])
    at = base.find(np.array([left]), np.array([right]))[0]
    return float(base.probability[at]) if at >= 0 else 0.0
