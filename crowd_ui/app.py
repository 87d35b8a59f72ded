"""The FastAPI app: its routes, its description, and how errors are told."""

import logging
from pathlib import Path
from typing import Any

from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from crowd_ui import api, api_tables, match_api
from crowd_ui.access import NoProject, owner_only
from crowd_ui.changes import LastChange
from crowd_ui.draft import without_flags
from crowd_ui.guard import Guard
from crowd_ui.pages import (
    alignments,
    answering,
    clusters,
    entrance,
    exports,
    finding,
    links,
    overview,
    rules,
    saving,
    settings,
    setup,
    team,
    unlinked,
)
from crowd_ui.rendering import is_api, redirect, refusal
from crowd_ui.site import Site
from kgres import __version__
from kgres.errors import InputError, KgresError
from kgres.store.log import OWNER

OWNERS_API = api_tables, match_api
EVERYONES = entrance, answering, saving, finding
OWNERS = setup, settings, overview, alignments, clusters, links, unlinked, rules, team, exports


class _App(FastAPI):
    def openapi(self) -> dict[str, Any]:
        """The guard checks tokens before any route is reached, so no route declares them."""
        description = super().openapi()
        schemes = {"token": {"type": "http", "scheme": "bearer"}}
        description["components"]["securitySchemes"] = schemes
        description["security"] = [{"token": []}]
        return description


def create_app(site: Site) -> FastAPI:
    root = site.address.root
    routers = [part.router for part in (api, *OWNERS_API, *EVERYONES, *OWNERS)]
    paths = ["/static/", *(getattr(r, "path", "") for one in routers for r in one.routes)]
    if root and any(path.startswith(f"{root}/") for path in paths):
        raise InputError(
            f"The app has pages of its own under {root}. Give --public-url another path."
        )
    app = _App(
        title="kgres",
        version=__version__,
        summary="Lease questions, answer them, and follow a linking project.",
        docs_url=None,  # FastAPI's viewers come from a CDN.
        redoc_url=None,
        servers=[{"url": root}] if root else None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.site, app.state.last_change = site, LastChange()
    app.include_router(api.router)
    for routes in OWNERS_API:
        app.include_router(routes.router, dependencies=[Depends(owner_only)])
    app.include_router(api.health)
    for everyones in EVERYONES:
        app.include_router(everyones.router, include_in_schema=False)
    for owners in OWNERS:
        app.include_router(
            owners.router, dependencies=[Depends(owner_only)], include_in_schema=False
        )
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    for kind in (HTTPException, RequestValidationError, KgresError):
        app.add_exception_handler(kind, _explain)
    app.add_middleware(Guard, site=site)
    return app


async def _explain(request: Request, error: Exception) -> Response:
    if isinstance(error, NoProject) and not is_api(request) and request.state.user == OWNER:
        return redirect("/setup")
    if isinstance(error, HTTPException):
        return refusal(request, error)
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        if is_api(request) and (first["type"] == "json_invalid" or len(first["loc"]) == 1):
            remedy = "Send a JSON object, with the header Content-Type: application/json."
            return refusal(request, HTTPException(422, f"The body cannot be used. {remedy}"))
        place = ".".join(map(str, first["loc"][1:] or first["loc"]))
        return refusal(request, HTTPException(422, f"{place}: {first['msg']}."))
    if isinstance(error, InputError):
        return refusal(request, HTTPException(422, without_flags(str(error))))
    logging.getLogger("kgres").error("%s", error)
    # The reason names paths and hosts, which are the owner's business.
    reason = (
        str(error) if request.state.user == OWNER else "The database cannot be used. Try again."
    )
    return refusal(request, HTTPException(503, reason))
