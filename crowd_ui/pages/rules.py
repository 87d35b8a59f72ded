"""The rules on offer, in force and dropped, and what deciding on one would change."""

from dataclasses import replace
from typing import Annotated

import polars as pl
from fastapi import APIRouter, Form, Request, Response

from crowd_ui.access import Fresh, Live
from crowd_ui.changes import Changes
from crowd_ui.comparison import prepare
from crowd_ui.pages.answering import PAGE_SIZE, PageNumber
from crowd_ui.rendering import link_to, page, redirect
from crowd_ui.screens import side_by_side, with_names
from kgres.project.changing import rulebook
from kgres.project.changing.rulebook import RuleState
from kgres.project.state.stated_rules import scorers_rules
from kgres.rules.writer import sentence, write_rules

router = APIRouter()


@router.get("/rules")
def rules(request: Request, state: Fresh, changes: Changes, found: int | None = None) -> Response:
    return page(
        request,
        "rules",
        rules=rulebook.rules_of(state.snapshot),
        sentence=sentence,
        written=lambda rule: write_rules([replace(rule, support=None)]).strip(),
        weighed={rule.name for rule in scorers_rules(state.snapshot)},
        found=found,
        outcome=changes.outcome(request, state),
    )


@router.get("/rules/preview")
def preview(
    request: Request,
    state: Fresh,
    name: str,
    decision: RuleState = "accepted",
    number: PageNumber = 1,
) -> Response:
    snapshot = state.snapshot
    (rule,) = rulebook.named_rules(snapshot, [name])
    added, removed = rulebook.preview(snapshot, [rule], decision)
    both = pl.concat([added.with_columns(added=True), removed.with_columns(added=False)])
    rows = with_names(snapshot, both.slice((number - 1) * PAGE_SIZE, PAGE_SIZE))
    pairs = [(row["left"], row["right"]) for row in rows]
    prepare(snapshot, pairs)
    return page(
        request,
        "preview",
        sentence=sentence(rule),
        query={"name": name, "decision": decision},
        counts=(added.height, removed.height),
        rows=rows,
        comparisons={pair: side_by_side(snapshot, [pair]) for pair in pairs},
        number=number,
        size=PAGE_SIZE,
    )


@router.post("/rules")
def decide(
    project: Live,
    changes: Changes,
    name: Annotated[str, Form()],
    state: Annotated[RuleState, Form()],
) -> Response:
    before = project.workspace.refresh(save=False)
    rulebook.decide(project.workspace, [name], state)
    changes.note("/rules", before)
    return redirect("/rules")


@router.post("/rules/mine")
def mine(project: Live) -> Response:
    return redirect(link_to("/rules", found=len(rulebook.mine_rules(project.workspace))))
