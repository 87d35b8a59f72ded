"""The service over HTTP.

The API demands that any web page may call it. What keeps the KB from the pages that its user
visits is therefore the address alone, which holds a secret token.
"""

import secrets
import socket
from base64 import b64encode
from contextlib import suppress
from hashlib import sha256
from typing import Annotated, Literal
from urllib.parse import parse_qsl, unquote

import uvicorn
from fastapi import FastAPI, Query, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from kgres.errors import InputError
from kgres.reconcile.catalogue import Json
from kgres.reconcile.queries import Batch, Extension, TooLargeError, parse
from kgres.reconcile.service import END, Service

# A full batch with 10 KB for each query.
MAX_BODY_BYTES = 1 << 20
FORM = "application/x-www-form-urlencoded"

# Only the browser knows what follows a #, so it asks again with that encoded.
_ASK_AGAIN = 'if (location.hash) location.replace(location.href.replaceAll("#", "%23"))'
_SCRIPT = b"'sha256-%b'" % b64encode(sha256(_ASK_AGAIN.encode()).digest())
_NO_PAGE = "This entity has no page of its own. In OpenRefine, point at its name for a preview."

_HEADERS = [
    (b"access-control-allow-origin", b"*"),
    (b"referrer-policy", b"no-referrer"),  # A link in a preview must not pass on the token.
    (
        b"content-security-policy",
        b"default-src 'none'; style-src 'unsafe-inline'; script-src " + _SCRIPT,
    ),
    (b"x-content-type-options", b"nosniff"),
]
_PREFLIGHT = {
    "access-control-allow-methods": "GET, POST",
    "access-control-allow-headers": "*",
    "access-control-allow-private-network": "true",
}


def create_app(service: Service, token: str) -> ASGIApp:
    """The manifest is at /TOKEN, and all else below it."""
    app = FastAPI(openapi_url=None, redirect_slashes=False)

    def answer(fields: dict[str, str]) -> Json:
        if "queries" in fields:
            return service.reconcile(parse(Batch, "queries", fields["queries"]))
        return service.extend(parse(Extension, "extend", fields["extend"]))

    @app.api_route("/", methods=["GET", "POST"])
    async def endpoint(request: Request) -> Response:
        fields = dict(request.query_params) | await _form(request)
        if "queries" in fields or "extend" in fields:
            return JSONResponse(await run_in_threadpool(answer, fields))
        if request.method == "POST" or "query" in fields:
            raise InputError(
                f"Send a batch as the field `queries`, or `extend`, of a form ({FORM})."
            )
        # The client's own name for this server, which may be another than the printed one.
        return JSONResponse(service.manifest(str(request.base_url), token))

    @app.get("/suggest/{kind}")
    def suggest(
        kind: Literal["entity", "property", "type"],
        prefix: str = "",
        cursor: Annotated[int, Query(ge=0)] = 0,
    ) -> Response:
        return JSONResponse(service.suggest(kind, prefix, cursor))

    @app.get("/preview")
    def preview(request: Request, id: str | None = None) -> Response:
        """OpenRefine fills in an id with `encodeURI`, which leaves #, & and + as they are."""
        if id is None:
            query = request.scope["query_string"].decode(errors="replace")
            if not query.startswith("entity="):
                raise InputError("Give the entity as the parameter `id`.")
            id = unquote(query.removeprefix("entity=").removesuffix(END))
            if not query.endswith(END) and (id := service.only_id(id + "#")) is None:
                return HTMLResponse(f"<!doctype html><title>…</title><script>{_ASK_AGAIN}</script>")
        # Other clients write a space as +.
        if (page := service.preview(id) or service.preview(id.replace("+", " "))) is None:
            raise HTTPException(404, f"The KB has no entity {id[:200]!r}.")
        return HTMLResponse(page)

    @app.get("/properties")
    def propose(type: str = "", limit: Annotated[int | None, Query(gt=0)] = None) -> Response:
        return JSONResponse(service.propose(type, limit))

    for kind in (InputError, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, _refuse)
    return _behind(token, app)


def run(app: ASGIApp, listener: socket.socket) -> None:
    # No access log, since each line would hold the token.
    config = uvicorn.Config(
        app, log_level="warning", access_log=False, server_header=False, lifespan="off", ws="none"
    )
    with suppress(KeyboardInterrupt):
        uvicorn.Server(config).run([listener])


def _behind(token: str, app: ASGIApp) -> ASGIApp:
    """Refuse every path that does not start with the token, and open the others to any origin."""

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_open(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_HEADERS]
            await send(message)

        given, _, rest = scope["path"].removeprefix("/").partition("/")
        if scope["path"] == "/entity":  # The manifest's view, which must tell nothing of the KB.
            await PlainTextResponse(_NO_PAGE)(scope, receive, send)
        elif not secrets.compare_digest(given.encode(errors="replace"), token.encode()):
            refusal = _error(404, "Use the whole address that the service printed at its start.")
            await refusal(scope, receive, send)
        elif scope["method"] == "OPTIONS":
            await Response(status_code=204, headers=_PREFLIGHT)(scope, receive, send_open)
        else:
            await app({**scope, "path": "/" + rest.lstrip("/")}, receive, send_open)

    return guarded


async def _form(request: Request) -> dict[str, str]:
    body, size = bytearray(), 0
    # Read to the end: a client that is cut off while it sends never sees the reason.
    async for chunk in request.stream():
        size += len(chunk)
        if size <= MAX_BODY_BYTES:
            body += chunk
    if size > MAX_BODY_BYTES:
        raise TooLargeError(f"The request is over {MAX_BODY_BYTES >> 20} MiB. Send less at a time.")
    try:
        return dict(parse_qsl(body.decode(), keep_blank_values=True, errors="strict"))
    except UnicodeDecodeError:
        raise InputError("The form is not in UTF-8.") from None


def _refuse(_: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return _error(error.status_code, error.detail)
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        return _error(400, f"{first['loc'][-1]}: {first['msg']}.")
    return _error(413 if isinstance(error, TooLargeError) else 400, str(error))


def _error(status: int, message: str) -> Response:
    """The API leaves the body open. Clients such as `reconciler` look for this `status`."""
    return JSONResponse({"status": "error", "message": message}, status)
