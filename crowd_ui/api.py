"""The routes under /api/v1, and the health check."""

from typing import Any

from fastapi import APIRouter, HTTPException, Request, Response

from crowd_ui import schemas
from crowd_ui.access import Fresh, Live, User, joining, site_of
from crowd_ui.guard import bearer
from crowd_ui.screens import screen_of
from kgres.project.reviewing.views import pair_view
from kgres.store.actions import Undone
from kgres.store.log import OWNER, count_questions, standing

_PROBLEMS = {
    400: "The body or the Host header cannot be read.",
    401: "The token is missing or wrong.",
    403: "The caller is blocked, or may not do this.",
    404: "There is no such entity, table or column.",
    409: "There is no project yet, the name cannot be had, or an update has moved the question.",
    413: "The body is too large.",
    422: "The request does not fit its schema.",
    429: "Too many wrong invitations came from this address.",
    503: "The database cannot be used. Nothing was stored; try again.",
}


def problems(*codes: int) -> dict[int | str, dict[str, Any]]:
    return {code: {"model": schemas.Problem, "description": _PROBLEMS[code]} for code in codes}


health = APIRouter()
router = APIRouter(prefix="/api/v1", responses=problems(400, 401, 403, 409, 413, 503))


@health.get("/healthz", openapi_extra={"security": []})
async def check_health() -> schemas.Health:
    """Answers while the server runs, with or without a project."""
    return schemas.Health(status="ok")


@router.post("/workers", status_code=201, responses=problems(422, 429))
def add_worker(request: Request, project: Live, worker: schemas.NewWorker) -> schemas.Token:
    """Needs the owner's token, or an invitation in its place.

    When the owner names a worker who exists, that worker's token is replaced.
    """
    if request.state.user == OWNER:
        return schemas.Token(token=site_of(request).admit(project, worker.name))
    if request.state.user is not None:
        raise HTTPException(403, "A worker cannot add workers. Send an invitation as the token.")
    with joining(request):
        return schemas.Token(token=project.accounts.admit(worker.name, bearer(request) or ""))


@router.post(
    "/questions/next",
    response_model=schemas.Question,
    responses={204: {"description": "No question is free for the caller now."}},
)
async def next_question(project: Live, user: User) -> Any:
    """Lease a question. The same one comes again until it is answered or its lease ends."""
    state = project.resolver.state
    if not (pairs := project.next_screen(user, state, rivals=False)):
        await project.resolver.catch_up()  # The last answers may raise new questions.
        state = project.resolver.state
        if not (pairs := project.next_screen(user, state, rivals=False)):
            return Response(status_code=204)
    project.note_asked(user, pairs[0], state)
    view = pair_view(state.snapshot, *pairs[0])
    for side in ("left", "right"):
        aligned = [row[side] for row in view["aligned"] if row[side]["values"]]
        view[side]["attributes"][:0] = aligned
    return view


@router.post("/answers", status_code=201, responses=problems(404, 422))
async def add_answer(project: Live, user: User, answer: schemas.Answer) -> schemas.Answer:
    """Answer as the token's holder. 201 means on disk; a repeat counts once, and is a 201 too."""
    if not (answer.left and answer.right):
        raise HTTPException(404, "An IRI is empty. Give a left and a right entity.")
    await project.check_not_moved(user, (answer.left, answer.right))
    (entry,) = await project.answer(user, [(answer.left, answer.right, answer.answer)])
    return schemas.Answer(left=entry.left, right=entry.right, answer=answer.answer)


@router.post("/undo", responses=problems(404, 422))
async def undo(project: Live, user: User, meant: schemas.Undo | None = None) -> schemas.Undone:
    """Take back the caller's last action, or their last on a pair. What it replaced returns."""
    pair, undone = None, Undone([], [])
    if meant and (meant.left or meant.right or meant.answer):
        pair = project.checked(user, meant.left, meant.right, "same")
    async with project.turn(user):
        stands = {entry[:4] for entry in project.answers_of(user)}
        if not (meant and pair and meant.answer) or (*pair, user, meant.answer) in stands:
            undone = await project.undo(user, pair)
    screen = screen_of(project.resolver.state.snapshot, undone.action) if undone.action else []
    if screen and not undone.restored:
        project.leases.hand(user, screen)
    withdrawn, restored = (
        [schemas.Said(left=e.left, right=e.right, answer=e.answer) for e in entries]
        for entries in (undone.withdrawn, undone.restored)
    )
    return schemas.Undone(withdrawn=withdrawn, restored=restored)


@router.get("/status")
def get_status(request: Request, project: Live, user: User, state: Fresh) -> schemas.Status:
    """Where the project stands. It waits up to two seconds for the latest answers to count."""
    status = state.status | {"resolving": request.state.behind}
    if request.state.behind:
        blocked = project.accounts.blocked
        answers = [e for e in standing(project.workspace.log()) if e.worker not in blocked]
        status |= {"answers": len(answers), "questions": count_questions(answers)}
    return schemas.Status.model_validate(status)
