"""A real Dask scheduler and two worker processes, on loopback."""

import json
import subprocess
import sys
import time

import pytest

from datasets.generate import generate
from kgres import cluster
from kgres.kb.load import load_kb
from kgres.scoring.resolve import resolve
from kgres.scoring.task import Task


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    import distributed

    folder = tmp_path_factory.mktemp("dask")
    common = "--host", "127.0.0.1", "--no-dashboard", "--scheduler-file", folder / "address"

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *common]
        return subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=folder)

    worker = "worker", "--no-nanny", "--nthreads", "1", "--dashboard-address", "127.0.0.1:0"
    processes = [start("scheduler", "--port", "0", "--dashboard-address", "127.0.0.1:0")]
    processes += [start(*worker), start(*worker)]
    try:
        deadline = time.monotonic() + 90
        while not (folder / "address").exists() or not (folder / "address").stat().st_size:
            assert time.monotonic() < deadline
            time.sleep(0.2)
        address = json.loads((folder / "address").read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=90)
            yield address, client, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_the_command_gives_the_same_links_on_a_cluster(dask, demo, cli, tmp_path):
    cli("link", demo.left, demo.right, "-o", tmp_path / "local.csv")
    cli("link", demo.left, demo.right, "-o", tmp_path / "far.csv", "--scheduler", dask[0])
    assert (tmp_path / "far.csv").read_bytes() == (tmp_path / "local.csv").read_bytes()


def test_a_worker_killed_in_the_middle_of_a_stage_changes_nothing(dask, tmp_path):
    address, client, workers = dask
    generate(tmp_path, 2_100, 0)
    task = Task(*(load_kb(tmp_path / f"{side}.nt.gz") for side in ("left", "right")))
    victim, stages = workers[0].pid, set()

    with cluster.on_cluster(address) as run:

        def deadly(function, shared, parts):
            def call(*arguments):
                import os

                if os.getpid() == victim and function.__name__ == "similarity_vectors":
                    os.kill(victim, 9)
                return function(*arguments)

            stages.add(function.__name__)
            return run(call, shared, parts)

        far = resolve(task, run=deadly)
    assert workers[0].poll() == -9 and len(client.nthreads()) == 1
    assert stages >= {"search", "similarity_vectors", "min_ranks", "_relational_evidence"}
    local = resolve(task)
    assert (far.pairs.keys == local.pairs.keys).all()
    assert (far.probability == local.probability).all()


def test_a_scheduler_that_is_gone_gets_one_message(tiny, cli, tmp_path, monkeypatch):
    import socket

    monkeypatch.setattr(cluster, "WAIT_SECONDS", 1)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        error = cli("link", *tiny, "-o", tmp_path / "x.nt", "--scheduler", address, fails=True).err
    assert "No Dask scheduler answers" in error
