"""`link` and `dedupe` on KBs that are all larger than `--memory`.

usage: python -m benchmarks.blocks FOLDER link|dedupe --sizes N ... [--memory SIZE] [--whole]
       python -m benchmarks.blocks FOLDER link|dedupe --sizes N --memory SIZE --workers 1 2
       python -m benchmarks.blocks DATA_FOLDER sets [--names NAME ...]
Generated data is written to the folder, and used again if it is there. A tenth of its entities
share one value, unless --plain is given. --whole also runs each size in memory. With --workers, the
run is on a Dask cluster whose workers have one thread and one core each; --kill adds a run in
which one of two dies. --apart puts each worker in a network namespace, and needs root and `ip`.
`sets` forces real sets into eight blocks.
"""

import argparse
import logging
import os
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager
from hashlib import sha256
from pathlib import Path
from unittest.mock import patch

import polars as pl
import psutil

import kgres
from benchmarks.processes import measured, usage
from benchmarks.sets import duplicates_in, sets_in, table
from kgres.large.memory import BASE_BYTES

BLOCKS = 8
# Of processor time.
KILL_SECONDS = 15


def f1(found, gold):
    correct = found.join(gold, found.columns, "semi").height
    return 2 * correct / (found.height + gold.height)


def generated(folder, command, size, plain):
    """The command's arguments, up to its output."""
    folder /= f"{command}-{size}{'-plain' * plain}"
    maker = "datasets.generate" if command == "link" else "datasets.duplicates"
    if not (folder / "gold.csv").exists():
        measured("-m", maker, folder, "--entities", size, "--stress", 0 if plain else size // 10)
    files = ("left.nt.gz", "right.nt.gz") if command == "link" else ("people.csv",)
    return command, *(folder / file for file in files), "-o", folder / "links.csv"


def run(work, *options):
    """The cells for one run. Its CPU time and memory are the coordinator's."""
    seconds, processor, peak = usage(sys.executable, "-m", "kgres", *work, *options)
    files = work[-1], work[-1].with_name("gold.csv")
    score = f1(*(pl.read_csv(file, columns=["left", "right"]) for file in files))
    digest = sha256(work[-1].read_bytes()).hexdigest()[:8]
    cells = [f"{seconds:.0f} s", f"{processor:.0f} s", f"{peak:.2f} GB", f"{score:.4f}", digest]
    print(*work[:2], *options, *cells, file=sys.stderr)
    return cells


@contextmanager
def namespaces(count):
    """Gives our address on a bridge, and what runs a command behind each of its ports."""
    name, net = f"kgres{os.getpid() % 10_000}", "10.213.7"
    with ExitStack() as stack:

        def ip(command, undo=""):
            subprocess.run(["ip", *command.split()], check=True)
            if undo:
                stack.callback(ip, undo)

        ip(f"link add {name} up type bridge", f"link delete {name}")
        ip(f"address add {net}.1/24 dev {name}")
        for at, own in enumerate(spaces := [f"{name}-{at}" for at in range(count)]):
            ip(f"netns add {own}", f"netns delete {own}")
            ip(f"link add {own} up master {name} type veth peer name eth0 netns {own}")
            ip(f"-n {own} address add {net}.{at + 2}/24 dev eth0")
            ip(f"-n {own} link set eth0 up")
            ip(f"-n {own} link set lo up")
        yield f"{net}.1", [["ip", "netns", "exec", own] for own in spaces]


@contextmanager
def cluster(count, apart):
    """Gives the scheduler's address and the workers' processes."""
    from distributed import LocalCluster

    with ExitStack() as stack:
        host, ways = (
            stack.enter_context(namespaces(count)) if apart else ("127.0.0.1", [[]] * count)
        )
        options = {"n_workers": 0, "host": host, "dashboard_address": None, "processes": True}
        scheduler = stack.enter_context(LocalCluster(**options))
        command = [sys.executable, "-m", "dask", "worker", scheduler.scheduler_address]
        command += ["--no-nanny", "--no-dashboard", "--nthreads", "1", "--memory-limit", "0"]
        workers, cores = [], sorted(os.sched_getaffinity(0))
        for at, way in enumerate(ways):
            pinned = ["taskset", "-c", str(cores[at % len(cores)])]
            workers.append(psutil.Popen([*way, *pinned, *command], stderr=subprocess.DEVNULL))
            stack.callback(lambda own=workers[-1]: own.poll() is None and (own.kill(), own.wait()))
        scheduler.wait_for_workers(count, timeout=120)
        yield scheduler.scheduler_address, workers


def kill_at_work(worker):
    while sum(worker.cpu_times()[:2]) < KILL_SECONDS:
        time.sleep(0.1)
    worker.kill()


def on_cluster(work, memory, count, apart, kill=False):
    """Also gives the CPU time of the busiest worker, and the peak memory of the largest."""
    with cluster(count, apart) as (address, workers):
        if kill:
            threading.Thread(
                target=kill_at_work, args=[victim := workers.pop()], daemon=True
            ).start()
        cells = run(work, "--memory", memory, "--scheduler", address)
        if kill and victim.poll() is None:
            raise SystemExit("The run ended before its worker was killed. Give a larger size.")
        busiest = max(sum(worker.cpu_times()[:2]) for worker in workers)
        states = (Path(f"/proc/{worker.pid}/status").read_text() for worker in workers)
        peak = max(int(state.split("VmHWM:")[1].split()[0]) for state in states) * 1024 / 1e9
    return [*cells, f"{busiest:.0f} s", f"{peak:.2f} GB"]


@contextmanager
def forced():
    """No KB is small, and there are eight blocks. Gives the memory for that."""
    with patch("kgres.large.blocks.block_count", lambda *_: BLOCKS):
        yield BASE_BYTES + 1


def linking_f1(data, memory):
    links = kgres.link_table(*data.files, settings=kgres.Settings(types=data.types), memory=memory)
    listed = data.folder / "unjudged.txt"
    unjudged = listed.read_text().split() if listed.exists() else []
    judged = (
        end.is_in(data.gold[name].implode()) | (~end.is_in(unjudged) & data.complete)
        for name, end in (("left", pl.col("left")), ("right", pl.col("right")))
    )
    return f1(links.filter(pl.any_horizontal(judged)).select("left", "right"), data.gold)


def duplicates_f1(data, memory):
    def pairs(members):
        both = members.join(members, "cluster").select("id", "id_right")
        return both.filter(pl.col("id") < pl.col("id_right"))

    found = kgres.dedupe(data.files, options=data.options, clusters=True, memory=memory)
    gold = pl.read_csv(data.folder / "clusters.csv", infer_schema=False).rename({"tid": "id"})
    return f1(pairs(found.select("id", "cluster")), pairs(gold))


def real_sets(folder, names):
    for score, sets in ((linking_f1, sets_in(folder)), (duplicates_f1, duplicates_in(folder))):
        for data in (data for data in sets if not names or data.name in names):
            whole = score(data, None)
            with forced() as memory:
                row = [data.name, whole, score(data, memory)]
            print(*row, file=sys.stderr)
            yield row


def generated_runs(given):
    for size in given.sizes:
        work, name = generated(given.folder, given.command, size, given.plain), f"{size:,}"
        for count in given.workers:
            yield name, count, *on_cluster(work, given.memory, count, given.apart)
        if given.kill:
            yield name, "one killed", *on_cluster(work, given.memory, 2, given.apart, kill=True)
        if not given.workers and not given.kill:
            yield name, given.memory, *run(work, "--memory", given.memory)
        if given.whole:
            yield name, "in memory", *run(work, "--memory", "1TB")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("command", choices=["link", "dedupe", "sets"])
    parser.add_argument("--sizes", nargs="+", type=int, default=[200_000, 2_000_000])
    parser.add_argument("--memory", help="4GB for link, and 2GB for dedupe")
    parser.add_argument("--names", nargs="+")
    parser.add_argument("--workers", nargs="+", type=int, default=[])
    for flag in ("--whole", "--plain", "--kill", "--apart"):
        parser.add_argument(flag, action="store_true")
    given = parser.parse_args()
    logging.getLogger("kgres").disabled = True
    given.memory = given.memory or ("4GB" if given.command == "link" else "2GB")
    if given.command == "sets":
        print(table(["set", "in memory", "in blocks"], real_sets(given.folder, given.names)))
        return
    far = bool(given.workers or given.kill)
    header = ["size", "workers" if far else "--memory", "time", "CPU", "memory", "F1"]
    header += ["digest of the links", *["worker's CPU", "worker's memory"] * far]
    print(table(header, generated_runs(given)))


if __name__ == "__main__":
    main()
