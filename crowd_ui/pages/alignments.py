"""The properties that correspond, the owner's corrections, and the cardinality."""

from collections import Counter
from typing import Annotated, Literal
from urllib.parse import unquote

from fastapi import APIRouter, Form, Request, Response

from crowd_ui.access import Fresh, Live
from crowd_ui.changes import Changes
from crowd_ui.rendering import page, redirect
from kgres.ergraph.attributes import OWN_ID
from kgres.kb.model import KnowledgeBase
from kgres.kb.rows import COLUMN
from kgres.project.changing import lifecycle
from kgres.project.changing.aligning import correct_alignment, turned
from kgres.project.reviewing.facts import label
from kgres.project.reviewing.samples import sample_values
from kgres.settings import Cardinality

router = APIRouter()


class Labels:
    """What a KB's properties are called on the page. No two are called the same."""

    def __init__(self, kb: KnowledgeBase) -> None:
        self._kb = kb
        iris = *kb.predicates, *kb.ignored
        self._labels = {OWN_ID: "its own id"} | {iri: label(kb, iri) for iri in iris}
        # Namesakes get their table's name; if that is not enough, their whole title or IRI.
        for in_full in (False, True):
            uses = Counter(self._labels.values())
            for iri in iris:
                column = iri.removeprefix(kb.base + COLUMN)
                if uses[self._labels[iri]] > 1:
                    told = unquote(
                        column if in_full or column == iri else column.rpartition("/")[0]
                    )
                    self._labels[iri] = label(kb, iri) + f" ({told})" * bool(told)

    def of(self, path: str) -> str:
        steps = path.lstrip("^").split(" ")
        text = " › ".join(self._labels.get(iri) or label(self._kb, iri) for iri in steps)
        return "← " * path.startswith("^") + text

    @property
    def choices(self) -> dict[str, str]:
        iris = sorted(self._kb.predicates, key=lambda iri: self._labels[iri].casefold())
        return {iri: self._labels[iri] for iri in (*iris, OWN_ID)}


@router.get("/alignments")
def alignments(request: Request, project: Live, state: Fresh, changes: Changes) -> Response:
    task, config = state.snapshot.task, project.workspace.config()
    summary = state.snapshot.resolution.summary
    corrected = {stated[:2] for stated in config.corrections} if task.within else set()
    return page(
        request,
        "alignments",
        status=state.status,
        attributes={aligned.paths: aligned.strength for aligned in summary.attributes},
        relationships={aligned.paths: aligned.strength for aligned in summary.relationships},
        samples=sample_values(state.snapshot),
        labels=[Labels(task.left), Labels(task.right)],
        corrections=[
            (left, right, aligned)
            for left, right, aligned in config.corrections
            if (left, right) <= turned(left, right) or turned(left, right) not in corrected
        ],
        cardinality=config.settings.cardinality,
        outcome=changes.outcome(request, state),
    )


@router.post("/alignments")
def correct(
    project: Live,
    changes: Changes,
    left: Annotated[str, Form()],
    right: Annotated[str, Form()],
    aligned: Annotated[Literal["yes", "no", "auto"], Form()],
    inverse: Annotated[bool, Form()] = False,
) -> Response:
    word, before = {"yes": True, "no": False, "auto": None}[aligned], project.workspace.snapshot
    correct_alignment(project.workspace, left, "^" * inverse + right, word)
    changes.note("/alignments", before)
    return redirect("/alignments")


@router.post("/cardinality")
def set_cardinality(
    project: Live, changes: Changes, cardinality: Annotated[Cardinality, Form()]
) -> Response:
    before = project.workspace.snapshot
    lifecycle.set_cardinality(project.workspace, cardinality)
    changes.note("/alignments", before)
    return redirect("/alignments")
