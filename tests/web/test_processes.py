"""The commands as processes: starting, stopping, being killed, and sharing a project."""

import multiprocessing
import os
import random
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import count, product

import httpx
import pytest

import kgres
from kgres.cli.app import run
from kgres.project.workspace import Workspace

# PostgreSQL itself is not killed, so there is less to go wrong.
KILLS, KILLS_ON_POSTGRES = 20, 5


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_the_demo_is_one_click_and_leaves_nothing(launch, tmp_path, stop):
    variables = {"TMPDIR": str(tmp_path), "KGRES_OWNER_TOKEN": "", "KGRES_DATABASE": "unusable"}
    process, link, app = launch("demo", "--port", "0", **variables)
    assert "Cinema guide" in app.caller().get(link, follow_redirects=True).text
    assert list(tmp_path.iterdir())
    process.send_signal(stop)
    assert "Traceback" not in process.communicate(timeout=60)[1]
    assert not list(tmp_path.iterdir())


def test_what_cannot_be_served_gets_one_message(cli, demo_folder, tmp_path):
    def refusal(folder, *options):
        return cli("serve", folder, "--port", "0", *options, fails=True).err

    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"Port {port} is in use" in refusal(demo_folder, "--port", port)
        assert "--port" in cli("demo", "--port", port, fails=True).err
    assert "plain path" in refusal(demo_folder, "--public-url", "https://a.example/a b")
    assert "another path" in refusal(demo_folder, "--public-url", "https://a.example/api")
    assert "not a kgres project" in refusal(tmp_path)
    assert "PostgreSQL" in refusal(tmp_path / "new", "--database", "mysql://")
    (demo_folder / "project.json").write_text('{"format": 99}')
    assert "newer kgres" in refusal(demo_folder)


def test_commands_and_a_server_share_a_project(
    launch, either_folder, database_url, demo, cli, tmp_path, monkeypatch
):
    monkeypatch.setenv("KGRES_DATABASE", database_url or "")
    app = launch("serve", either_folder, "--port", "0")[2]
    worker, pairs = app.worker("Ann"), sorted(demo.pairs)
    with ThreadPoolExecutor(1) as pool:
        posting = pool.map(worker.answer, pairs[:100])
        for left, right in pairs[100:105]:
            (tmp_path / "a.csv").write_text(f"left,right,worker,answer\n{left},{right},Bo,same\n")
            cli("answer", either_folder, tmp_path / "a.csv")
        list(posting)
    assert app.owner.status()["answers"] == 105
    assert '"answers": 105' in cli("status", either_folder, "--json").out
    assert app.owner.get("/export/links").text == cli("export", either_folder).out
    cli("configure", either_folder, "--budget", "0")
    assert app.owner.status()["budget"] == 0


def test_no_acknowledged_answer_is_lost_to_kill_9(
    either_folder, database_url, demo, connect, owner_token, monkeypatch
):
    monkeypatch.setenv("KGRES_OWNER_TOKEN", owner_token)
    # Each server is forked from one that has only imported, which saves seconds a round.
    processes = multiprocessing.get_context("forkserver")
    processes.set_forkserver_preload(["tests.web.warm"])
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    arguments = ["serve", str(either_folder), "--port", str(port)]
    arguments += ["--database", database_url] if database_url else []
    app, chance = connect(f"http://127.0.0.1:{port}"), random.Random(0)
    pairs = list(product(*map(sorted, zip(*demo.pairs, strict=True))))
    numbers, workers, acknowledged, unsent = count(), {}, [], {}
    flowing = threading.Event()

    def post(name, limit=sys.maxsize):
        for _ in range(limit):
            # What was under way at the kill is sent again, as a browser's user would.
            pair = unsent.get(name) or pairs[next(numbers)]
            unsent[name] = pair
            try:
                workers[name].answer(pair, "different")
            except httpx.TransportError:
                return
            acknowledged.append((*unsent.pop(name), name))
            flowing.set()

    def logged():
        with closing(Workspace(either_folder, database_url)) as workspace:
            return [entry[:3] for entry in workspace.log()]

    kills = KILLS_ON_POSTGRES if database_url else KILLS
    for kill in range(kills + 1):
        server = processes.Process(target=run, args=(arguments,))
        server.start()
        try:
            _wait_for(app, server)
            workers = workers or {name: app.worker(name) for name in "abcd"}
            if kill == kills:
                for name in workers:
                    post(name, 1)
                break
            flowing.clear()
            with ThreadPoolExecutor(len(workers)) as pool:
                posting = pool.map(post, workers)
                flowed = flowing.wait(30)
                time.sleep(chance.uniform(0, 0.2))
                os.kill(server.pid, signal.SIGKILL)
                list(posting)
            assert flowed and set(acknowledged) <= set(logged())
        finally:
            server.kill()
            server.join()
    assert sorted(logged()) == sorted(acknowledged)
    with kgres.Project(either_folder, database=database_url) as project:
        assert project.status()["answers"] == len(acknowledged) > kills


def _wait_for(app, server):
    while server.is_alive():
        try:
            return app.owner.get("/healthz").raise_for_status()
        except httpx.TransportError:
            time.sleep(0.02)
    raise AssertionError("The project did not open.")


HANGING_UP = """import signal, sys
import crowd_ui.server
from starlette.responses import Response
from kgres.cli.app import run

async def hang_up(scope, receive, send):
    signal.raise_signal(signal.SIGHUP)
    await Response("whole")(scope, receive, send)

crowd_ui.server.create_app = lambda site: hang_up
run(["serve", sys.argv[1], "--port", "0"])"""


def test_a_terminal_that_closes_during_a_request_ends_the_server(tmp_path):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", HANGING_UP, tmp_path / "new"], **pipes) as process:
        try:
            assert httpx.get(process.stdout.readline().strip(), timeout=60).text == "whole"
            assert "Traceback" not in process.communicate(timeout=60)[1]
            assert process.returncode == 128 + signal.SIGHUP
        finally:
            process.kill()
