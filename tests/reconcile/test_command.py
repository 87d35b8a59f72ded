"""`kgres reconcile` as a process, with a client that others wrote."""

import os
import re
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager

import httpx
import pandas as pd
import reconciler

from tests.manual import blocks

TABLE = "code,name,town\nb1,Café Adler,Köln\nb2,Café Adler,Bonn\nb3,Zur Post,Bonn\n"


@contextmanager
def serving(path, *options, token=""):
    command = [sys.executable, "-m", "kgres", "reconcile", path, "--port", "0", *options]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    environment = os.environ | {"KGRES_RECONCILE_TOKEN": token}
    with subprocess.Popen(command, env=environment, **pipes) as process:
        try:
            url = process.stdout.readline().strip()
            assert url, process.stderr.read()
            yield process, url
        finally:
            process.kill()


def test_the_reconciler_package_reconciles_a_column(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    (tmp_path / "pubs.csv").write_text(TABLE, "cp1252")
    rows = pd.DataFrame({"pub": ["cafe adler", "Zur Psot"], "town": ["Bonn", "Bonn"]})
    options = "--id-column", "code", "--encoding", "cp1252"
    with serving(tmp_path / "pubs.csv", *options) as (process, url):
        assert re.fullmatch(r"http://127\.0\.0\.1:\d+/[\w-]{22}", url)
        manifest = httpx.get(url).json()
        assert manifest["name"] == "pubs.csv (kgres)"
        found = reconciler.reconcile(
            rows["pub"],
            type_id=manifest["defaultTypes"][0]["id"],
            property_mapping={"town": rows["town"]},
            reconciliation_endpoint=url,
        )
        assert found[["id", "match"]].values.tolist() == [["b2", True], ["b3", False]]
        (shown,) = blocks("docs/reconcile.md", "python")
        names = {"reconciler": reconciler, "rows": rows.rename(columns={"pub": "name"})}
        assert eval(shown, names | {"address": url})["id"].tolist() == ["b2", "b3"]
        assert httpx.post(url, data={"queries": "x" * (8 << 20)}).status_code == 413
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=60)[1]


def test_the_address_can_be_kept(tiny):
    with serving(tiny[0], token="kept-for-the-next-start") as (_, url):
        assert url.endswith("/kept-for-the-next-start")
        assert httpx.get(url, trust_env=False).json()["preview"]["url"].startswith(url + "/")


def test_what_cannot_be_served_gets_one_message(cli, tiny, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert "in use" in cli("reconcile", tiny[0], "--port", port, fails=True).err
    assert "none.ttl" in cli("reconcile", "none.ttl", "--port", 0, fails=True).err
    monkeypatch.setenv("KGRES_RECONCILE_TOKEN", "short")
    assert "16 or more" in cli("reconcile", tiny[0], "--port", 0, fails=True).err
