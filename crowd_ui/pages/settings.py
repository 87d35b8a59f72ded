"""How questions are put, the choice of columns, what was read, and starting over."""

from dataclasses import replace
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response
from fastapi.concurrency import run_in_threadpool

from crowd_ui.access import Fresh, Live, site_of
from crowd_ui.draft import as_field, listed, without_flags
from crowd_ui.pages.answering import Text
from crowd_ui.rendering import page, redirect
from kgres.errors import InputError
from kgres.project.changing import lifecycle
from kgres.project.changing.choosing import choose
from kgres.project.linking.given_rules import agreeing_columns
from kgres.project.reviewing.samples import preview
from kgres.project.state.snapshot import owners_rules

# A name heads a column, and the instructions stand above every question.
MAX_SIDE_NAME, MAX_INSTRUCTIONS = 40, 4_000
SideName = Annotated[str, Form(max_length=MAX_SIDE_NAME)]

router = APIRouter()


@router.get("/settings")
def settings(request: Request, project: Live, state: Fresh, saved: bool = False) -> Response:
    task, config = state.snapshot.task, project.workspace.config()
    return page(
        request,
        "settings",
        config=config,
        as_field=as_field,
        must_agree=agreeing_columns(owners_rules(state.snapshot.records), task.left, task.right),
        previews=[preview(kb) for kb in dict.fromkeys((task.left, task.right))],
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


@router.post("/settings/columns")
def change_columns(
    project: Live,
    left_ignore_columns: Text = "",
    right_ignore_columns: Text = "",
    left_name_columns: Text = "",
    right_name_columns: Text = "",
    must_agree: Text = "",
) -> Response:
    stored = project.workspace.config().options
    options = (
        replace(
            stored[0],
            ignore_columns=listed(left_ignore_columns),
            name_columns=listed(left_name_columns),
        ),
        replace(
            stored[1],
            ignore_columns=listed(right_ignore_columns),
            name_columns=listed(right_name_columns),
        ),
    )
    try:
        choose(project.workspace, [], options, listed(must_agree))
    except InputError as error:
        raise InputError(without_flags(str(error))) from error
    return redirect("/settings")


@router.post("/settings/restart")
async def start_over(request: Request, project: Live) -> Response:
    await project.stop_answers()
    await run_in_threadpool(site_of(request).start_over, project)
    return redirect("/setup")
