"""serve and demo."""

import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from typer import Option

from kgres.cli import options as o
from kgres.cli.terminal import progress_bar, say, tell
from kgres.project.api import Project

DEMO = Path(__file__).parent.parent / "demo"
LOOPBACK, PORT = "127.0.0.1", 8000
# A shorter token could be guessed over a network.
SAFE_TOKEN_LENGTH = 16

Port = Annotated[int, Option("--port", metavar="N", min=0, max=65535, help="0 takes a free one.")]


def serve(
    folder: o.Folder,
    host: Annotated[
        str, Option("--host", metavar="HOST", help="0.0.0.0 serves other machines too.")
    ] = LOOPBACK,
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
            with progress_bar() as bar:
                Project.create(folder, DEMO / "left.ttl", DEMO / "right.ttl", progress=bar).close()

        _serve(folder, LOOPBACK, port, prepare=prepare, landing="/questions")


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

            run(site, listener, announce)
