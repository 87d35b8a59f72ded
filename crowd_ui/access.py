"""What routes depend on: who asks, and the project."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

from fastapi import Depends, HTTPException, Request

from crowd_ui.live import LiveProject
from crowd_ui.resolver import State
from crowd_ui.site import Site
from kgres.store.log import OWNER


class NoProject(HTTPException):
    def __init__(self) -> None:
        super().__init__(409, "There is no project yet. The owner starts one by uploading two KBs.")


def site_of(request: Request) -> Site:
    site: Site = request.app.state.site
    return site


async def _project(request: Request) -> LiveProject:
    if (project := site_of(request).project) is None:
        raise NoProject
    return project


async def _user(request: Request) -> str:
    name: str = request.state.user
    if (project := site_of(request).project) and name in project.accounts.blocked:
        raise HTTPException(403, "The owner has blocked you from this project.")
    return name


async def owner_only(request: Request) -> None:
    if request.state.user != OWNER:
        raise HTTPException(403, "Only the project's owner may do this.")


async def _fresh(request: Request) -> State:
    resolver = (await _project(request)).resolver
    request.state.behind = not await resolver.catch_up()
    return resolver.state


@contextmanager
def joining(request: Request) -> Iterator[None]:
    """Around the use of an invitation, to limit wrong ones."""
    limit, client = site_of(request).join_limit, request.client.host if request.client else ""
    limit.check(client)
    try:
        yield
    except HTTPException as error:
        if error.status_code == 401:
            limit.fail(client)
        raise


Live = Annotated[LiveProject, Depends(_project)]
User = Annotated[str, Depends(_user)]
Fresh = Annotated[State, Depends(_fresh)]
