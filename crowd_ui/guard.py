"""What every request passes first: its host, origin, token and size. Nothing is open by default."""

from fastapi import HTTPException, Request, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from crowd_ui.rendering import refusal
from crowd_ui.sessions import SESSION_DAYS
from crowd_ui.site import Site
from kgres.store.log import OWNER

# Two dumps of a million entities each, unpacked.
MAX_UPLOAD_BYTES = 2 << 30
# Any other request is two IRIs and a word.
MAX_BODY_BYTES = 256 << 10
COOKIE_SECONDS = SESSION_DAYS * 24 * 3600

_OPEN = ("/healthz", "/signin", "/join", "/api/v1/workers")
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_HEADERS = [
    (b"content-security-policy", _POLICY.encode()),
    (b"x-content-type-options", b"nosniff"),
    (b"x-frame-options", b"DENY"),
    (b"referrer-policy", b"same-origin"),
    (b"cross-origin-opener-policy", b"same-origin"),
    (b"cross-origin-resource-policy", b"same-origin"),
]


def bearer(request: Request) -> str | None:
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    return token.strip() if scheme.lower() == "bearer" else None


def cookie_name(request: Request) -> str:
    """Browsers share cookies between ports and paths, and each may be another project."""
    root = request.app.state.site.address.root
    return f"kgres{request.url.port or ''}{root.replace('/', '.')}"


def sign_in(request: Request, response: Response, user: str) -> Response:
    site: Site = request.app.state.site
    address, token = site.address, site.sessions.begin(user)
    secure = address.origin == f"https://{request.url.netloc}" or request.url.scheme == "https"
    name, path = cookie_name(request), address.root or "/"
    response.set_cookie(
        name, token, COOKIE_SECONDS, path=path, httponly=True, samesite="lax", secure=secure
    )
    return response


class Guard:
    def __init__(self, app: ASGIApp, site: Site) -> None:
        self._app, self._site = app, site

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        root = self._site.address.root
        if scope["path"].startswith(f"{root}/"):  # A proxy may pass the root on, or take it off.
            scope = {**scope, "path": scope["path"].removeprefix(root)}
        request = Request(scope)
        request.state.user = None
        caching = b"no-cache" if scope["path"].startswith("/static/") else b"no-store"

        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = [
                    (name, root.encode() + value if name == b"location" else value)
                    for name, value in message["headers"]
                ]
                message["headers"] = [*headers, *_HEADERS, (b"cache-control", caching)]
            await send(message)

        try:
            limit = self._admit(request)
        except HTTPException as error:
            await refusal(request, error)(scope, receive, send_guarded)
            return
        received = 0

        async def receive_limited() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            _check_size(received, limit)
            return message

        await self._app(scope, receive_limited, send_guarded)

    def _admit(self, request: Request) -> int:
        """Note who asks, and give the most bytes that they may send."""
        site, path, host = self._site, request.scope["path"], request.headers.get("host", "")
        if not site.address.accepts(host):
            raise HTTPException(
                400, "This server does not answer to that name. Start it with --public-url."
            )
        token, cookie = bearer(request), request.cookies.get(cookie_name(request))
        user = site.sessions.name_of((cookie or "") if token is None else token)
        user = user or (site.who(token) if token else None)
        if user is None and path not in _OPEN and not path.startswith("/static/"):
            raise HTTPException(
                401,
                "Sign in with your link, or send a token. The owner's link is printed when the "
                "server starts, and workers get theirs from the owner.",
            )
        if request.method not in ("GET", "HEAD", "OPTIONS"):
            # Browsers name the origin of every such request. Only a cookie is sent unasked.
            origin = request.headers.get("origin")
            own = origin in (f"http://{host}", f"https://{host}", site.address.origin)
            if not own and (origin is not None or (token is None and user is not None)):
                raise HTTPException(403, "This request did not come from one of the app's pages.")
        request.state.user = user
        limit = MAX_UPLOAD_BYTES if path == "/setup" and user == OWNER else MAX_BODY_BYTES
        length = request.headers.get("content-length", "")
        _check_size(int(length) if length.isdecimal() else 0, limit)
        return limit


def _check_size(size: int, limit: int) -> None:
    if size <= limit:
        return
    if limit == MAX_BODY_BYTES:
        raise HTTPException(413, f"The request is over the limit of {limit >> 10} KiB.")
    raise HTTPException(
        413,
        f"The files are over the limit of {limit / (1 << 30):g} GiB together. "
        "Compress them with gzip, or use `kgres init`.",
    )
