"""How questions are put, what was read, and starting over."""

from typing import Annotated

from fastapi import APIRouter, Form, Request, Response
from fastapi.concurrency import run_in_threadpool

from crowd_ui.access import Fresh, Live, site_of
from crowd_ui.rendering import page, redirect
from kgres.project.changing import lifecycle
from kgres.project.reviewing.samples import preview

# A name heads a column, and the instructions stand above every question.
MAX_SIDE_NAME, MAX_INSTRUCTIONS = 40, 4_000
SideName = Annotated[str, Form(max_length=MAX_SIDE_NAME)]

router = APIRouter()


@router.get("/settings")
def settings(request: Request, project: Live, state: Fresh, saved: bool = False) -> Response:
    task = state.snapshot.task
    return page(
        request,
        "settings",
        config=project.workspace.config(),
        previews=[preview(task.left), preview(task.right)],
        answers=sum(worker["answers"] for worker in state.status["workers"]),
        most=(MAX_SIDE_NAME, MAX_INSTRUCTIONS),
        saved=saved,
    )


@router.post("/settings")
def change(
    project: Live,
    left: SideName = "",
    right: SideName = "",
    # A browser counts a line break as one character, and sends two.
    instructions: Annotated[str, Form(max_length=2 * MAX_INSTRUCTIONS)] = "",
    choices: Annotated[bool, Form()] = False,
) -> Response:
    text = instructions.replace("\r\n", "\n").strip()
    lifecycle.set_presentation(project.workspace, (left.strip(), right.strip()), text, choices)
    return redirect("/settings?saved=true")


@router.post("/settings/restart")
async def start_over(request: Request, project: Live) -> Response:
    await project.stop_answers()
    await run_in_threadpool(site_of(request).start_over, project)
    return redirect("/setup")
