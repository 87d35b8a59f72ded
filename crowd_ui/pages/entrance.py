"""Signing in, joining and leaving."""

from typing import Annotated

from fastapi import APIRouter, Form, HTTPException, Request, Response

from crowd_ui.access import Live, joining, site_of
from crowd_ui.accounts import MAX_NAME
from crowd_ui.guard import cookie_name, sign_in
from crowd_ui.rendering import page, redirect
from kgres.store.log import OWNER

router = APIRouter()


@router.get("/signin")
def signin(request: Request, token: str = "", to: str = "/") -> Response:
    """Trades the link for a cookie, so that the token does not stay in the address bar."""
    site = site_of(request)
    if (user := site.who(token)) is None:
        if request.state.user:  # A bookmark from before a restart, in a browser that is signed in.
            return redirect(to)
        raise HTTPException(
            401,
            "This link is not valid any more. The owner's link is printed each time the server "
            "starts, and workers get a new one from the owner.",
        )
    return sign_in(request, redirect(to), user)


@router.post("/signout")
def signout(request: Request) -> Response:
    site = site_of(request)
    site.sessions.end(request.state.user)
    if project := site.project:
        project.leases.release(request.state.user)
    request.state.user = None
    detail = "Your answers are saved. To come back, open your sign-in link."
    response = page(request, "problem", heading="You are signed out", detail=detail)
    response.delete_cookie(cookie_name(request), site.address.root or "/")
    return response


@router.get("/join")
def invitation_page(request: Request, project: Live, invitation: str = "") -> Response:
    if request.state.user not in (None, OWNER):  # They have joined, and may be blocked.
        return redirect("/questions")
    with joining(request):
        project.accounts.check_invitation(invitation)
    return page(request, "join", invitation=invitation, name="", error=None, most=MAX_NAME)


@router.post("/join")
def join(
    request: Request,
    project: Live,
    invitation: Annotated[str, Form()] = "",
    name: Annotated[str, Form()] = "",
) -> Response:
    if request.state.user not in (None, OWNER):
        return redirect("/questions")
    try:
        with joining(request):
            token = project.accounts.admit(name, invitation)
    except HTTPException as error:
        if error.status_code != 409:
            raise
        values = {"invitation": invitation, "name": name, "error": error.detail, "most": MAX_NAME}
        return page(request, "join", 409, **values)
    return sign_in(request, redirect("/questions"), project.accounts.name_of(token) or name)
