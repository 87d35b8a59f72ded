"""How questions are put, the choice of columns, what was read, and starting over."""

from dataclasses import replace
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, Field

from crowd_ui.access import Fresh, Live, site_of
from crowd_ui.changes import Changes
from crowd_ui.columns import ROLES, Agreement, Columns, agreements, as_options
from crowd_ui.draft import without_flags
from crowd_ui.rendering import page, redirect
from kgres.errors import InputError
from kgres.project.changing import lifecycle
from kgres.project.changing.choosing import choose
from kgres.project.linking.given_rules import agreeing_columns
from kgres.project.linking.tasks import Options
from kgres.project.reviewing.samples import preview
from kgres.project.state.records import read_records
from kgres.project.state.snapshot import Snapshot, owners_rules
from kgres.project.workspace import Workspace

# A name heads a column, and the instructions stand above every question.
MAX_SIDE_NAME, MAX_INSTRUCTIONS = 40, 4_000
# The other roles need the files.
CHANGEABLE = {role: ROLES[role] for role in ("name_columns", "ignore_columns")}

router = APIRouter()


class SettingsForm(BaseModel):
    left: str = Field("", max_length=MAX_SIDE_NAME)
    right: str = Field("", max_length=MAX_SIDE_NAME)
    # A browser counts a line break as one character, and sends two.
    instructions: str = Field("", max_length=2 * MAX_INSTRUCTIONS)
    choices: bool = False
    left_name_columns: list[str] = []
    right_name_columns: list[str] = []
    left_ignore_columns: list[str] = []
    right_ignore_columns: list[str] = []
    left_agree: list[str] = []
    right_agree: list[str] = []
    again: bool = False


@router.get("/settings")
def settings(
    request: Request, project: Live, state: Fresh, changes: Changes, saved: bool = False
) -> Response:
    task, config = state.snapshot.task, project.workspace.config()
    return page(
        request,
        "settings",
        config=config,
        roles=CHANGEABLE,
        columns=[Columns.of(task.left), Columns.of(task.right)],
        must_agree=_agreeing(project.workspace),
        previews=[preview(kb) for kb in dict.fromkeys((task.left, task.right))],
        answered=sum(worker["questions"] for worker in state.status["workers"]),
        most=(MAX_SIDE_NAME, MAX_INSTRUCTIONS),
        saved=saved,
        outcome=changes.outcome(request, state),
    )


@router.post("/settings")
def change(project: Live, changes: Changes, form: Annotated[SettingsForm, Form()]) -> Response:
    workspace, notes = project.workspace, list[str]()
    names, text = (form.left.strip(), form.right.strip()), form.instructions.replace("\r\n", "\n")
    lifecycle.set_presentation(workspace, names, text.strip(), form.choices)
    before, stored = workspace.snapshot, workspace.config().options
    options, pairs = _options(before, stored, form), agreements(form.left_agree, form.right_agree)
    changed = options != stored or set(pairs) != set(_agreeing(workspace))
    if changed:
        try:
            choose(workspace, notes, options, as_options(pairs))
        except InputError as error:
            raise InputError(without_flags(str(error))) from error
    if changed or form.again:
        changes.note("/settings", before, list(map(without_flags, notes)))
    return redirect("/settings" if form.again else "/settings?saved=true")


def _options(snapshot: Snapshot, stored: Options, form: SettingsForm) -> Options:
    task, found = snapshot.task, []
    for side, kb, own in zip(("left", "right"), (task.left, task.right), stored, strict=True):
        columns = Columns.of(kb)
        names, ignored = (
            columns.changed(own, role, getattr(form, f"{side}_{role}")) for role in CHANGEABLE
        )
        found.append(replace(own, name_columns=names, ignore_columns=ignored))
    return found[0], found[0 if task.within else 1]


def _agreeing(workspace: Workspace) -> list[Agreement]:
    """As stored. The snapshot may be behind, and saving the page would then undo a change."""
    with workspace.database.reading() as session:
        rules = owners_rules(read_records(session))
    return agreeing_columns(rules, workspace.snapshot.task.left, workspace.snapshot.task.right)


@router.post("/settings/restart")
async def start_over(request: Request, project: Live) -> Response:
    await project.stop_answers()
    await run_in_threadpool(site_of(request).start_over, project)
    return redirect("/setup")
