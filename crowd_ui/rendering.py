"""Templates, their filters, and the responses that pages give."""

import re
from functools import cache
from http import HTTPStatus
from typing import Any
from urllib.parse import urlencode

import jinja2
from fastapi import Request, Response
from fastapi.responses import HTMLResponse, JSONResponse, RedirectResponse
from starlette.exceptions import HTTPException

from crowd_ui.diagram import draw
from kgres.kb.rows import short_title
from kgres.project.reviewing.facts import words
from kgres.store.log import OWNER
from kgres.wording import counted

_TITLES = {401: "Please sign in", 403: "Not allowed", 404: "Not found", 422: "That did not work"}


def link_to(path: str, **query: object) -> str:
    given = {name: value for name, value in query.items() if value not in (None, "")}
    return f"{path}?{urlencode(given)}" if given else path


def web_address(iri: str) -> str | None:
    """The IRI, if a browser may be sent there."""
    host = re.match(r"(?i)https?://([^/?#\s]+)", iri)
    return iri if host and not host[1].endswith(".invalid") else None


def relationship(role: str) -> str:
    return f"← {words(role[1:])}" if role.startswith("^") else words(role)


def percent(share: float | None, digits: int = 1) -> str:
    return "–" if share is None else f"{share:.{digits}%}"


def shorten(text: str, width: int) -> str:
    """The text, cut to about the width of so many Latin letters."""
    used = 0
    for at, character in enumerate(text):
        used += 2 if character >= "\u2e80" else 1
        if used > width:
            return f"{text[: max(at - 1, 1)]}…"
    return text


@cache
def _templates(root: str) -> jinja2.Environment:
    """Every address in a page begins with `root`."""
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("crowd_ui"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    templates.globals.update(
        draw=draw, root=root, link_to=lambda path, **query: root + link_to(path, **query)
    )
    templates.filters.update(
        web_address=web_address,
        last_step=lambda label: label.rpartition(" › ")[2],
        relationship=relationship,
        percent=percent,
        counted=counted,
        shorten=shorten,
        short_title=short_title,
        number=lambda value: f"{value:,.0f}",
        moment=lambda time: f"{time[:16].replace('T', ' ')} UTC",
    )
    return templates


def page(request: Request, template: str, code: int = 200, /, **values: Any) -> Response:
    site, user = request.app.state.site, request.state.user
    path, query = request.scope["path"], request.scope["query_string"].decode("latin-1")
    config = site.project.resolver.state.snapshot.records.config if site.project else None
    names, within = (config.names, config.within) if config else (("", ""), False)
    sides = (names[0] or "Record",) * 2 if within else (names[0] or "Left", names[1] or "Right")
    html = (
        _templates(site.address.root)
        .get_template(f"{template}.html")
        .render(
            user=user,
            is_owner=user == OWNER,
            title_of_project=site.folder.name if user else "",
            resolver=site.project.resolver if site.project else None,
            behind=getattr(request.state, "behind", False),
            sides=sides,
            within=within,
            instructions=config.instructions if config else "",
            edition=values.pop("edition", config.edition if config else ""),
            path=path,
            here=f"{path}?{query}" if query else path,
            **values,
        )
    )
    return HTMLResponse(html.encode(errors="replace"), code)


def own_path(path: str) -> str:
    """A page of this app, whatever a form has said."""
    return path if re.fullmatch(r"/([a-z][a-z/]*)?(\?[!-~]*)?", path) else "/"


def redirect(path: str) -> Response:
    return RedirectResponse(own_path(path), 303)


def is_api(request: Request) -> bool:
    return bool(request.scope["path"].startswith(("/api/", "/healthz", "/openapi.json")))


def refusal(request: Request, error: HTTPException) -> Response:
    code, detail = error.status_code, error.detail.encode(errors="replace").decode()
    if is_api(request):
        response: Response = JSONResponse({"detail": detail}, code)
    else:
        heading = _TITLES.get(code, HTTPStatus(code).phrase)
        response = page(request, "problem", code, heading=heading, detail=detail)
    response.headers.update(error.headers or {})
    if code == 401:
        response.headers["WWW-Authenticate"] = "Bearer"
    return response
