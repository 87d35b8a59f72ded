"""serve, demo and reconcile."""

import gc
import os
import re
import secrets
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated
from urllib.parse import urlsplit

from typer import Option

from kgres.cli import options as o
from kgres.cli.terminal import progress_bar, say, tell
from kgres.errors import InputError
from kgres.project.api import Project

DEMO = Path(__file__).parent.parent / "demo"
DEMO_SIDES = "Film archive", "Cinema guide"
DEMO_INSTRUCTIONS = (
    "The guide translates titles and uses familiar names. A remake is another film, and a twin "
    "is another person."
)
LOOPBACK, PORT = "127.0.0.1", 8000
# A shorter token could be guessed over a network.
SAFE_TOKEN_LENGTH = 16
# A server collects garbage after so many new objects, which takes a few milliseconds.
YOUNG_OBJECTS = 20_000

Host = Annotated[str, Option("--host", metavar="HOST", help="0.0.0.0 serves other machines too.")]
Port = Annotated[int, Option("--port", metavar="N", min=0, max=65535, help="0 takes a free one.")]


def serve(
    folder: o.Folder,
    host: Host = LOOPBACK,
    port: Port = PORT,
    public_url: Annotated[
        str | None, o.text("--public-url", "URL", "What people open; also KGRES_PUBLIC_URL.")
    ] = None,
    database: o.Database = None,
) -> None:
    """Run the web app. On a new folder, it starts with an upload."""
    _serve(Path(folder), host, port, public_url or os.environ.get("KGRES_PUBLIC_URL"), database)


def demo(port: Port = PORT) -> None:
    """Try the web app on two small KBs about films."""
    os.environ.pop("KGRES_DATABASE", None)  # A trial must leave nothing in a real database.
    with tempfile.TemporaryDirectory(prefix="kgres-") as scratch:
        folder = Path(scratch, "demo")

        def prepare() -> None:
            tell("Linking two generated KBs about films. The project is deleted when you stop.")
            from kgres.project.changing.lifecycle import set_presentation
            from kgres.project.workspace import Workspace

            with progress_bar() as bar:
                Project.create(folder, DEMO / "left.ttl", DEMO / "right.ttl", progress=bar).close()
            with closing(Workspace(folder)) as workspace:
                set_presentation(workspace, DEMO_SIDES, DEMO_INSTRUCTIONS, choices=True)

        _serve(folder, LOOPBACK, port, prepare=prepare, landing="/questions")


@o.grouped
def reconcile(
    kb: o.Kb,
    reading: o.OneKb,
    host: Host = LOOPBACK,
    port: Port = PORT + 1,  # so that the web app can run beside it
    model: o.Embeddings = None,
    database: o.Database = None,
) -> None:
    """Serve one KB, or a project, to OpenRefine, as a reconciliation service."""
    options = reading.options()
    token = _reconcile_token()
    from crowd_ui.address import Address, listen

    with ExitStack() as stack:
        listener = stack.enter_context(listen(host, port))  # First, to tell of a port in use.
        from kgres.project.workspace import Workspace
        from kgres.reading.documents import is_endpoint, source_name
        from kgres.reading.load import load_kb
        from kgres.reading.options import ReadOptions
        from kgres.reading.projects import is_project
        from kgres.reconcile.app import create_app, run
        from kgres.reconcile.service import Service
        from kgres.similarity.embedding import loaded_embedder

        # An endpoint's password and a file's folder are not for clients to see.
        name = urlsplit(kb).hostname if is_endpoint(kb) else Path(source_name(kb)).absolute().name
        title = (name or "KB").encode(errors="replace").decode()
        with progress_bar() as progress:
            if not is_endpoint(kb) and is_project(Path(kb)):
                if model or options != ReadOptions():
                    raise InputError("A project is served as it was read. Leave out the options.")
                workspace = stack.enter_context(closing(Workspace(Path(kb), database)))
                loaded = workspace.refresh(progress).task.right
                service = Service(loaded, title, project=workspace)
            else:
                embedder = loaded_embedder(model, progress)
                loaded = load_kb(kb, options, progress)
                progress("Indexing", 0.0)
                service = Service(loaded, title, embedder, progress)
        tell(
            *loaded.notes,
            f"Serving {len(loaded):,} entities. In OpenRefine, add this address as a standard "
            "service. Whoever has it can read the KB. Ctrl-C stops the server.",
        )
        say(f"{Address.of(host, listener).url}/{token}")
        sys.stdout.flush()
        _collect_briefly()
        run(create_app(service, token), listener)


def _collect_briefly() -> None:
    """Collect garbage often and briefly, since in a server a long collection stalls requests."""
    gc.freeze()  # Or a full one would walk the libraries' objects too.
    gc.set_threshold(YOUNG_OBJECTS)


def _reconcile_token() -> str:
    """The secret in the service's address: KGRES_RECONCILE_TOKEN, or else a random one.

    OpenRefine's projects store the address, so a user may want the same one at each start.
    """
    token = os.environ.get("KGRES_RECONCILE_TOKEN", "").strip() or secrets.token_urlsafe(
        SAFE_TOKEN_LENGTH
    )
    if not re.fullmatch(f"[A-Za-z0-9_-]{{{SAFE_TOKEN_LENGTH},}}", token):
        raise InputError(
            f"KGRES_RECONCILE_TOKEN is all that protects the KB. Give it {SAFE_TOKEN_LENGTH} or "
            "more random letters and digits, or unset it."
        )
    return token


def _serve(
    folder: Path,
    host: str,
    port: int,
    public_url: str | None = None,
    database: str | None = None,
    prepare: Callable[[], None] = lambda: None,
    landing: str = "/",
) -> None:
    from crowd_ui.address import Address, listen

    with listen(host, port) as listener:  # First, so that a port in use is told at once.
        address = Address.of(host, listener, public_url)
        prepare()
        from crowd_ui.accounts import new_token
        from crowd_ui.server import run
        from crowd_ui.site import Site

        chosen = os.environ.get("KGRES_OWNER_TOKEN", "").strip()
        token = chosen or new_token()
        if len(token) < SAFE_TOKEN_LENGTH and (public_url or not address.private):
            tell(f"KGRES_OWNER_TOKEN is easy to guess. Use {SAFE_TOKEN_LENGTH} characters or more.")
        with Site(folder, database, token, address, bool(chosen)) as site:
            with progress_bar() as progress:
                site.open(progress)

            def announce() -> None:
                if site.project is None:
                    tell(f"{folder} holds no project yet. Upload two KBs to start one.")
                tell("Open the owner's link, and keep it to yourself. Ctrl-C stops the server.")
                say(address.link(token, landing))
                sys.stdout.flush()

            _collect_briefly()
            run(site, listener, announce)
