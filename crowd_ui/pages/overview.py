"""The owner's dashboard, with the budget and the audit, and the alignments."""

from typing import Annotated, Literal

from fastapi import APIRouter, Form, Request, Response

from crowd_ui.access import Fresh, Live
from crowd_ui.charts import line_chart
from crowd_ui.live import LiveProject
from crowd_ui.rendering import page, redirect
from crowd_ui.resolver import State
from kgres.errors import InputError
from kgres.project.changing import lifecycle
from kgres.project.changing.audits import start_audit
from kgres.project.reviewing.coverage import coverage
from kgres.project.reviewing.facts import path_label
from kgres.project.reviewing.samples import sample_values
from kgres.settings import Cardinality
from kgres.stopping import advice

MAX_AUDIT = 10_000
MAX_BUDGET = 10**9
# Beyond this many, a property is typed and not chosen from a list.
MAX_SUGGESTED = 2_000

Budget = Annotated[int | None, Form(ge=0, le=MAX_BUDGET)]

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
        noted=sum(bool(entry.note) for entry in state.snapshot.votes.answers),
        advice=advice(status),
        precision=line_chart(history, "estimated_precision", share=True),
        missed=line_chart(history, "estimated_missed", share=False),
    )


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


@router.get("/alignments")
def alignments(request: Request, project: Live, state: Fresh) -> Response:
    task, config = state.snapshot.task, project.workspace.config()
    return page(
        request,
        "alignments",
        status=state.status,
        samples=sample_values(state.snapshot),
        label=lambda side, iri: path_label((task.left, task.right)[side], (iri,)),
        corrections=config.corrections,
        cardinality=config.settings.cardinality,
        properties=[kb.predicates[:MAX_SUGGESTED] for kb in (task.left, task.right)],
    )


@router.post("/alignments")
def correct(
    project: Live,
    left: Annotated[str, Form()],
    right: Annotated[str, Form()],
    aligned: Annotated[Literal["yes", "no", "auto"], Form()],
    inverse: Annotated[bool, Form()] = False,
) -> Response:
    word = {"yes": True, "no": False, "auto": None}[aligned]
    lifecycle.correct_alignment(project.workspace, left, "^" * inverse + right, word)
    return redirect("/alignments")


@router.post("/cardinality")
def set_cardinality(project: Live, cardinality: Annotated[Cardinality, Form()]) -> Response:
    lifecycle.set_cardinality(project.workspace, cardinality)
    return redirect("/alignments")
