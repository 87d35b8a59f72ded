"""The owner's dashboard, with the budget and the audit."""

from typing import Annotated

from fastapi import APIRouter, Form, Request, Response

from crowd_ui.access import Fresh, Live
from crowd_ui.charts import line_chart
from crowd_ui.live import LiveProject
from crowd_ui.rendering import own_path, page, redirect
from crowd_ui.resolver import State
from kgres.errors import InputError
from kgres.project.asking.rechecks import CHECKED
from kgres.project.changing import lifecycle
from kgres.project.changing.audits import start_audit
from kgres.project.linking.tables import linked_tables
from kgres.project.reviewing.coverage import coverage
from kgres.stopping import advice

MAX_AUDIT = 10_000
MAX_BUDGET = 10**9
# Once this share of the links has changed, an audit's result is marked as out of date.
OUTDATING = 0.05

Budget = Annotated[int | None, Form(ge=0, le=MAX_BUDGET)]
Text = Annotated[str, Form()]

router = APIRouter()


def dashboard(request: Request, project: LiveProject, state: State) -> Response:
    history, status = project.workspace.history(), state.status
    history = [point for point in history if point["questions"] < status["questions"]] + [status]
    return page(
        request,
        "dashboard",
        status=status,
        notes=[*request.app.state.site.notes, *status["notes"]],
        coverage=[coverage(state.snapshot, side, classes=0)[0] for side in (0, 1)],
        tables=linked_tables(state.snapshot.task, state.snapshot.resolution),
        chosen_tables=state.snapshot.task.settings.tables,
        noted=sum(entry.note not in ("", CHECKED) for entry in state.snapshot.votes.answers),
        outdating=OUTDATING,
        advice=advice(status),
        precision=line_chart(history, "estimated_precision", share=True),
        missed=line_chart(history, "estimated_missed", share=False),
    )


@router.get("/upheaval")
def upheaval(request: Request, state: Fresh, back: str = "/") -> Response:
    """The notice alone, for a page that was shown before the last answer was taken in."""
    return page(request, "upheaval", back=own_path(back), pending=request.state.behind)


@router.post("/upheaval")
def accept_upheaval(project: Live, stamp: Text, back: Text = "/") -> Response:
    project.resolver.dismissed = stamp
    return redirect(back)


@router.post("/budget")
def set_budget(project: Live, budget: Budget = None) -> Response:
    lifecycle.set_budget(project.workspace, budget)
    return redirect("/")


@router.post("/audit")
def audit(project: Live, size: Annotated[int, Form(ge=1, le=MAX_AUDIT)]) -> Response:
    snapshot = project.workspace.refresh(save=False)
    if snapshot.budget_left == 0:
        raise InputError("An audit asks questions, and the budget is spent. Raise it first.")
    if not snapshot.resolution.linked.any():
        raise InputError("There are no links to audit yet. Answer some questions first.")
    start_audit(project.workspace, size)
    return redirect("/")
