"""The pages of anyone who answers: the question, and their own history."""

import asyncio
from typing import Annotated, Literal

from fastapi import APIRouter, Form, HTTPException, Query, Request, Response

from crowd_ui.access import Fresh, Live, User
from crowd_ui.live import LiveProject, Said
from crowd_ui.pages import overview
from crowd_ui.rendering import page, redirect
from crowd_ui.resolver import State
from crowd_ui.schemas import Verdict
from crowd_ui.scored import supporting_views
from crowd_ui.screens import described, guesses, shared_side, side_by_side
from kgres.errors import InputError
from kgres.project.asking.choices import MAX_CHOICES
from kgres.store.log import MAX_NOTE, OWNER, screens, standing

PAGE_SIZE = 50
PageNumber = Annotated[int, Query(alias="page", ge=1, le=10**9)]
Text = Annotated[str, Form()]
Iris = Annotated[list[str], Form(max_length=MAX_CHOICES)]

router = APIRouter()


@router.get("/")
def home(request: Request, project: Live, user: User, state: Fresh) -> Response:
    return overview.dashboard(request, project, state) if user == OWNER else redirect("/questions")


@router.get("/questions")
async def question(request: Request, project: Live, user: User, guess: bool = False) -> Response:
    state, given = project.resolver.state, screens(project.answers_of(user))
    snapshot, pairs = state.snapshot, project.next_screen(user, state)
    # Only the owner's word rules duplicates out: answers are how an estimate gets corrected.
    single = (("1:1", "n:1"), ("1:1", "1:n"))[shared_side(pairs)] if pairs else ()
    return page(
        request,
        "question",
        pairs=pairs,
        comparison=side_by_side(snapshot, pairs) if pairs else None,
        several=snapshot.task.settings.cardinality not in single,
        guess=guesses(snapshot, pairs) if pairs and guess else None,
        views=supporting_views(snapshot, pairs) if pairs else (),
        last=described(snapshot, given[-1]) if given else None,
        answered=len(given),
        settled=state.credit.settled(user),
        status=state.status,
        most=MAX_NOTE,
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
    if left and right and project.resolver.state.snapshot.task.within:
        left, right = sorted((left, right))
    if answer == "undo":
        await _undo(project, user, (left, right))
        if back != "/questions":  # It was undone in a list, not to be asked.
            project.leases.release(user)
        return redirect(back)
    held = project.leases.held(user) if back == "/questions" and not (left and right) else ()
    # Said within a question, "has no match" answers that question too.
    shown = [pair for pair in held if pair[0] == left or pair[1] == right]
    given = [(one, other, str(answer)) for one, other in [*shown, (left, right)]]
    await _give(project, user, given, note, was)
    return redirect(back)


@router.post("/answers/choice")
async def choose(
    project: Live,
    user: User,
    left: Iris,
    right: Iris,
    answer: Annotated[Literal["chosen", "different", "unsure"], Form()],
    chosen: Iris = [],  # noqa: B006 (FastAPI copies it.)
    note: Text = "",
) -> Response:
    pairs = list(dict.fromkeys(zip(left, right, strict=False)))
    other = 1 - shared_side(pairs)
    if answer == "chosen" and not any(pair[other] in chosen for pair in pairs):
        raise InputError("Nothing is chosen. Choose by number, or answer “None”.")
    given: list[Said] = [(*pair, answer) for pair in pairs]
    if answer == "chosen":
        given = [(*pair, "same" if pair[other] in chosen else "different") for pair in pairs]
    await _give(project, user, given, note, "nothing")
    return redirect("/questions")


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


async def _undo(project: LiveProject, user: str, pair: tuple[str, str]) -> None:
    """Withdraw the whole screen that has this pair."""
    async with project.turn(user):
        undone = await asyncio.to_thread(project.workspace.undo, user, pair)
        # The pair that was asked goes last, and so is the one that is handed back.
        project.leases.note([e._replace(screen="") for e in reversed(undone.entries)])
        project.leases.note(undone.restored)
        project.resolver.nudge()


@router.get("/history")
def history(
    request: Request, project: Live, user: User, state: Fresh, number: PageNumber = 1
) -> Response:
    return history_page(request, project, state, user, number)


def history_page(
    request: Request, project: LiveProject, state: State, worker: str, number: int
) -> Response:
    given = screens(standing(project.workspace.log(worker)))[::-1]
    return page(
        request,
        "history",
        worker=worker,
        rows=[described(state.snapshot, s) for s in given[(number - 1) * PAGE_SIZE :][:PAGE_SIZE]],
        total=len(given),
        number=number,
        size=PAGE_SIZE,
        settled=state.credit.settled(worker),
    )
