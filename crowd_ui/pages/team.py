"""Invitations, and the workers with their answers and quality."""

from typing import Annotated

from fastapi import APIRouter, Form, HTTPException, Request, Response

from crowd_ui.access import Fresh, Live, site_of
from crowd_ui.accounts import INVITATION_DAYS, INVITATION_SEATS, RESERVED
from crowd_ui.address import signin_path
from crowd_ui.live import LiveProject
from crowd_ui.pages.answering import PageNumber, history_page
from crowd_ui.rendering import link_to, page, redirect
from crowd_ui.resolver import State
from kgres.project.asking.rechecks import CHECKED
from kgres.project.changing import lifecycle
from kgres.project.reviewing.deeds import deed_of
from kgres.store.actions import actions
from kgres.store.log import OWNER

# The latest. The answer log has them all.
MAX_NOTES = 100
Name = Annotated[str, Form()]
Percent = Annotated[float, Form(ge=0, le=100)]

router = APIRouter()


@router.get("/team")
def team(request: Request, project: Live, state: Fresh) -> Response:
    return _team_page(request, project, state)


@router.post("/team/invite")
def invite(
    request: Request, project: Live, state: Fresh, renew: Annotated[bool, Form()] = False
) -> Response:
    for invitation in project.accounts.invitations() if renew else ():
        project.accounts.revoke(invitation.token)
    return _team_page(
        request, project, state, link_to("/join", invitation=project.accounts.invite())
    )


@router.post("/team/revoke")
def revoke(project: Live, invitation: Annotated[str, Form(pattern="^[0-9a-f]{64}$")]) -> Response:
    project.accounts.revoke(invitation)
    return redirect("/team")


@router.post("/team/link")
def renew(request: Request, project: Live, state: Fresh, name: Name) -> Response:
    path = signin_path(site_of(request).admit(project, _known(state, name)))
    return _team_page(request, project, state, path, name)


@router.post("/team/block")
def block(project: Live, state: Fresh, name: Name, blocked: Annotated[bool, Form()]) -> Response:
    project.accounts.block(_known(state, name), blocked)
    project.leases.release(name)
    return redirect(link_to("/team", blocked=name if blocked else None))


@router.post("/team/rates")
def set_rates(project: Live, checks: Percent, second_opinions: Percent) -> Response:
    lifecycle.set_rates(project.workspace, checks / 100, second_opinions / 100)
    return redirect("/team")


@router.get("/team/answers")
def answers(
    request: Request, project: Live, state: Fresh, name: str, number: PageNumber = 1
) -> Response:
    return history_page(request, project, state, _known(state, name), number)


def _known(state: State, name: str) -> str:
    if name not in state.snapshot.records.workers:
        raise HTTPException(404, "There is no such worker.")
    return name


def _team_page(
    request: Request,
    project: LiveProject,
    state: State,
    path: str | None = None,
    holder: str | None = None,
) -> Response:
    """With a link that was just made. Only its digest is kept, so this is its one showing."""
    stands = set(state.snapshot.votes.answers)
    given = actions(state.snapshot.records.log)
    noted = [action for action in given if action.first in stands]
    noted = [action for action in noted if action.first.note not in ("", CHECKED)]
    address = site_of(request).address
    base = address.url if address.public else str(request.base_url).rstrip("/")
    return page(
        request,
        "team",
        workers=[worker for worker in state.status["workers"] if worker["name"] != OWNER],
        models=state.status["models"],
        blocked=project.accounts.blocked,
        just_blocked=request.query_params.get("blocked"),
        notes=[deed_of(state.snapshot.task, action) for action in noted[: -MAX_NOTES - 1 : -1]],
        more_notes=max(len(noted) - MAX_NOTES, 0),
        config=project.workspace.config(),
        reserved=RESERVED,
        invitations=project.accounts.invitations(),
        link=path and base + path,
        holder=holder,
        private=address.private and not address.public,
        days=INVITATION_DAYS,
        seats=INVITATION_SEATS,
    )
