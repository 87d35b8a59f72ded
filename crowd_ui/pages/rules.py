"""The rules on offer, in force and dropped."""

from dataclasses import replace
from typing import Annotated, Literal

from fastapi import APIRouter, Form, Request, Response

from crowd_ui.access import Fresh, Live
from crowd_ui.rendering import link_to, page, redirect
from crowd_ui.screens import named
from kgres.project.changing import rulebook
from kgres.project.state.stated_rules import scorers_rules
from kgres.rules.writer import sentence, write_rules

# Enough to see whether a rule does what it says.
SAMPLES = 10

router = APIRouter()


@router.get("/rules")
def rules(request: Request, state: Fresh, found: int | None = None) -> Response:
    groups: dict[str, list[dict[str, object]]] = {"accepted": [], "mined": [], "dropped": []}
    weighed = {rule.name for rule in scorers_rules(state.snapshot)}
    for rule, standing in rulebook.rules_of(state.snapshot):
        told = {"rule": rule, "sentence": sentence(rule), "text": write_rules([rule]).strip()}
        groups[standing].append(told)
    return page(request, "rules", groups=groups, weighed=weighed, found=found)


@router.get("/rules/preview")
def preview(request: Request, state: Fresh, name: str) -> Response:
    (rule,) = rulebook.named_rules(state.snapshot, [name])
    changes = [
        (links.height, named(state.snapshot, links.gather_every(links.height // SAMPLES + 1)))
        for links in rulebook.preview(state.snapshot, [rule])
    ]
    # The miner's precision is that of pairs which are linked anyway, and not of these changes.
    told = sentence(replace(rule, precision=None))
    return page(request, "preview", rule=rule, sentence=told, changes=changes)


@router.post("/rules")
def decide(
    project: Live,
    name: Annotated[str, Form()],
    state: Annotated[Literal["accepted", "dropped"], Form()],
) -> Response:
    rulebook.decide(project.workspace, [name], state)
    return redirect("/rules")


@router.post("/rules/mine")
def mine(project: Live) -> Response:
    return redirect(link_to("/rules", found=len(rulebook.mine_rules(project.workspace))))
