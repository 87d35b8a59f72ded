"""A real Dask scheduler and two worker processes, on loopback."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

import kgres
from datasets.generate import generate
from kgres.compute import distributed as cluster
from kgres.large.blocks import Block
from kgres.large.side import Side
from kgres.large.spill import Partition
from kgres.reading.load import load_kb
from kgres.scoring.resolve import resolve
from kgres.scoring.task import Task


@pytest.fixture(scope="module")
def _cluster(tmp_path_factory):
    import distributed

    folder, processes = tmp_path_factory.mktemp("dask"), []
    common = "--host", "127.0.0.1", "--no-dashboard", "--scheduler-file", folder / "address"
    common += "--dashboard-address", "127.0.0.1:0"

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *common]
        processes.append(subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=folder))

    def two_workers():
        while len(alive := [worker for worker in processes[1:] if worker.poll() is None]) < 2:
            start("worker", "--no-nanny", "--nthreads", "1")
        return alive

    start("scheduler", "--port", "0")
    try:
        two_workers()
        deadline = time.monotonic() + 90
        while not (folder / "address").exists() or not (folder / "address").stat().st_size:
            assert time.monotonic() < deadline
            time.sleep(0.2)
        address = json.loads((folder / "address").read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            yield address, client, two_workers
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.fixture
def dask(_cluster):
    """The scheduler's address, a client, and two living workers."""
    address, client, two_workers = _cluster
    workers = two_workers()
    client.wait_for_workers(2, timeout=90)
    return address, client, workers


def killing(run, victim, stage, stages):
    """A runner in which this process dies in this stage. It adds each stage to `stages`."""

    def deadly(function, shared, parts):
        def call(*arguments):
            import os

            if os.getpid() == victim and function.__name__ == stage:
                os.kill(victim, 9)
            return function(*arguments)

        stages.add(function.__name__)
        return run(call, shared, parts)

    return deadly


def test_the_command_gives_the_same_links_on_a_cluster(dask, demo, cli, tmp_path):
    cli("link", demo.left, demo.right, "-o", tmp_path / "local.csv")
    cli("link", demo.left, demo.right, "-o", tmp_path / "far.csv", "--scheduler", dask[0])
    assert (tmp_path / "far.csv").read_bytes() == (tmp_path / "local.csv").read_bytes()


def test_a_worker_killed_in_the_middle_of_a_stage_changes_nothing(dask, tmp_path):
    address, client, workers = dask
    generate(tmp_path, 2_100, 0)
    task = Task(*(load_kb(tmp_path / f"{side}.nt.gz") for side in ("left", "right")))
    stages = set()
    with cluster.on_cluster(address) as run:
        far = resolve(task, run=killing(run, workers[0].pid, "similarity_vectors", stages))
    assert workers[0].poll() == -9 and len(client.nthreads()) == 1
    assert stages >= {"search", "similarity_vectors", "min_ranks", "_relational_evidence"}
    local = resolve(task)
    assert (far.pairs.keys == local.pairs.keys).all()
    assert (far.probability == local.probability).all()


def test_workers_read_and_search_the_partitions_though_one_is_killed(
    dask, lopsided, cli, tmp_path, monkeypatch
):
    address, client, workers = dask
    command = "link", lopsided.small, lopsided.large, "--memory", lopsided.memory
    cli(*command, "-o", tmp_path / "local.csv")
    on_cluster, stages = cluster.on_cluster, set()

    @contextmanager
    def deadly_cluster(address):
        with on_cluster(address) as run:
            yield killing(run, workers[0].pid, "_candidates", stages)

    monkeypatch.setattr(cluster, "on_cluster", deadly_cluster)
    monkeypatch.delattr(Partition, "chunks")  # Here only: the coordinator reads none.
    spilled = Side.spilled  # Nor does it parse the dump to its end.
    monkeypatch.setattr(Side, "spilled", lambda side, *to: side.ended and spilled(side, *to))
    cli(*command, "-o", tmp_path / "far.csv", "--scheduler", address)
    assert workers[0].poll() == -9 and len(client.nthreads()) == 1
    assert stages >= {"_read_share", "write_index", "_candidates", "_triples"}
    assert (tmp_path / "far.csv").read_bytes() == (tmp_path / "local.csv").read_bytes()
    assert not list(lopsided.scratch.iterdir())


def test_workers_resolve_the_blocks_though_one_is_killed(dask, crowded, cli, tmp_path, monkeypatch):
    address, _, workers = dask
    left, right = tmp_path / "left.csv", tmp_path / "right.csv"
    for half, file in zip(crowded.halves, (left, right), strict=True):
        half.write_csv(file)
    kgres.Project.create(tmp_path / "p", *(half.head(600) for half in crowded.halves)).close()
    commands = ("dedupe", crowded.people), ("match", tmp_path / "p", left, right)
    local = [cli(*command, "--memory", "601MB").out for command in commands]
    on_cluster = cluster.on_cluster

    @contextmanager
    def deadly_cluster(address):
        with on_cluster(address) as run:
            yield killing(run, workers[0].pid, "_with_block", set())

    monkeypatch.setattr(cluster, "on_cluster", deadly_cluster)
    monkeypatch.delattr(Partition, "chunks")  # Here only: the coordinator reads none.
    monkeypatch.delattr(Block, "read")
    far = [cli(*command, "--memory", "601MB", "--scheduler", address).out for command in commands]
    assert workers[0].poll() == -9 and far == local and all(far)


def test_a_worker_without_kgres_or_with_a_full_disk_gets_one_sentence(
    dask, crowded, cli, monkeypatch
):
    def full(*_):
        raise OSError(28, "No space left on device")

    command = "dedupe", crowded.people, "--memory", "601MB", "--scheduler", dask[0]
    monkeypatch.setattr("kgres.large.search.write_index", full)
    assert "No space left on device. Make room" in cli(*command, fails=True).err
    monkeypatch.setattr(cluster, "_INSTALLED", cluster._INSTALLED.replace("kgres", "kgres_absent"))
    assert "kgres is not installed for the Dask process" in cli(*command, fails=True).err


def test_a_scheduler_that_is_gone_gets_one_message(tiny, cli, tmp_path, monkeypatch):
    import socket

    monkeypatch.setattr(cluster, "WAIT_SECONDS", 1)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        error = cli("link", *tiny, "-o", tmp_path / "x.nt", "--scheduler", address, fails=True).err
    assert "No Dask scheduler answers" in error
