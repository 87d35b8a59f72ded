"""Run the app on a socket that is already listening."""

import socket
import sys
from collections.abc import Callable
from contextlib import suppress

import uvicorn

from crowd_ui.app import create_app
from crowd_ui.site import Site

# A request gives up the GIL at each call into the database, and waits this long to get it back
# from the resolver. Python's default is ten times as long.
SWITCH_SECONDS = 0.0005
# Longer than proxies and most clients keep an idle connection, so it is they who close it.
KEEP_ALIVE_SECONDS = 75
SHUTDOWN_SECONDS = 5


def make_server(site: Site) -> uvicorn.Server:
    config = uvicorn.Config(
        create_app(site),
        log_level="warning",
        access_log=False,  # Links hold tokens.
        server_header=False,
        lifespan="off",
        ws="none",
        timeout_keep_alive=KEEP_ALIVE_SECONDS,
        timeout_graceful_shutdown=SHUTDOWN_SECONDS,
    )
    return uvicorn.Server(config)


def run(site: Site, listener: socket.socket, announce: Callable[[], None]) -> None:
    server = make_server(site)
    sys.setswitchinterval(SWITCH_SECONDS)
    with suppress(KeyboardInterrupt):
        announce()
        server.run([listener])
