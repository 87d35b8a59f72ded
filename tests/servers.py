"""Real servers that tests start on the loopback interface, and stop."""

import os
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager, suppress

import pytest

START_SECONDS = 180


def program(name):
    """Its path. Without it, CI fails, and a developer's run skips."""
    found = shutil.which(name, path=os.environ["PATH"] + ":/usr/sbin")
    return found or (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is missing")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def serving(command, port, folder, **options):
    """Run the command in the folder, and wait until it listens on the port."""
    with (
        (folder / "output").open("w") as log,
        subprocess.Popen(command, cwd=folder, stdout=log, stderr=log, **options) as server,
    ):
        try:
            deadline = time.monotonic() + START_SECONDS
            while not _listens(port):
                alive = server.poll() is None and time.monotonic() < deadline
                assert alive, (folder / "output").read_text()
                time.sleep(0.1)
            yield
        finally:
            server.kill()


def _listens(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
        return True
    return False
