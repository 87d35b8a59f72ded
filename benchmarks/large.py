"""`kgres link --memory` on a small KB against a large one.

usage: python -m benchmarks.large FOLDER [--sizes N ...] [--small N] [--memory SIZE]
       python -m benchmarks.large FOLDER --workers 1 2 [--sizes N ...]
       python -m benchmarks.large DATA_FOLDER --sets NAME ...
The small KB is a random part of the left KB's subjects, and the large one the whole right KB.
Generated KBs are written to the folder, and used again if they are there. With --sets, 2% of each
set's left KB is linked in memory, and then with too little of it. With --workers, the run is on a
Dask cluster on loopback, whose workers have one thread each.
"""

import argparse
import gzip
import random
import sys
import tempfile
import time
from pathlib import Path

import polars as pl

import kgres
from benchmarks.processes import measured, usage
from benchmarks.sets import sets_in, table
from kgres.large.memory import BASE_BYTES, cost_of
from kgres.progress import silent
from kgres.project.linking.frames import decided_frame
from kgres.project.linking.once import Job, link_once
from kgres.reading.load import Reader

PARSE = """import gzip, sys, pyoxigraph as ox
for _ in ox.parse(gzip.open(sys.argv[1]), ox.RdfFormat.N_TRIPLES): pass"""
SMALL_SHARE = 0.02
# The room that is given, as shares of what the large KB would need.
ROOMS = 0.95, 0.5


def write_small(left, gold, folder, count=None):
    """small.nt, and in small.csv each of its subjects with its matches, if it has any."""

    def lines():
        with gzip.open(left, "rt", encoding="utf-8") as file:
            yield from ((line[1 : line.index(">")], line) for line in file if line[0] == "<")

    subjects = sorted({subject for subject, _ in lines()})
    kept = set(random.Random(0).sample(subjects, count or round(SMALL_SHARE * len(subjects))))
    text = "".join(line for subject, line in lines() if subject in kept)
    (folder / "small.nt").write_text(text, encoding="utf-8")
    pl.DataFrame({"left": sorted(kept)}).join(gold, "left", "left").write_csv(folder / "small.csv")


def f1(links, folder, complete=True):
    """An entity that the small KB only mentions counts if it takes a subject's match."""
    gold = pl.read_csv(folder / "small.csv")
    gold = gold if complete else gold.drop_nulls()
    judged = (pl.col(side).is_in(gold[side].implode()) for side in ("left", "right"))
    found = links.filter(pl.any_horizontal(judged))
    correct = found.join(gold, ["left", "right"], "semi").height
    return 2 * correct / (found.height + gold["right"].count())


def prepared(folder, size, small):
    """The small file and the large one."""
    if not (folder / "task.json").exists():
        measured("-m", "datasets.generate", folder, "--entities", size)
    if not (folder / "small.csv").exists():
        write_small(folder / "left.nt.gz", pl.read_csv(folder / "gold.csv"), folder, small)
    return folder / "small.nt", folder / "right.nt.gz"


def on_cluster(folder, size, small, memory, workers):
    from distributed import LocalCluster

    left, right = prepared(folder, size, small)
    marks = {}

    def progress(stage, _):
        marks.setdefault("read" if "cluster" in stage else stage.split()[0], time.perf_counter())

    options = {"threads_per_worker": 1, "dashboard_address": None, "memory_limit": 0}
    with LocalCluster(n_workers=workers, env={"POLARS_MAX_THREADS": "1"}, **options) as cluster:
        start, address = time.perf_counter(), cluster.scheduler_address
        job = Job(left, right, memory=memory, scheduler=address)
        links = decided_frame(link_once(job, progress, []))
        ends = [marks["read"], marks["Searching"], marks["Describing"]]
        times = ends[1] - ends[0], ends[2] - ends[1], time.perf_counter() - start
    return [f"{size:,}", workers, *(f"{seconds:.0f} s" for seconds in times), f1(links, folder)]


def generated(folder, size, small, memory):
    files, output = prepared(folder, size, small), folder / "links.csv"
    parse = usage(sys.executable, "-c", PARSE, files[1])
    link = usage(sys.executable, "-m", "kgres", "link", *files, "--memory", memory, "-o", output)
    times = [f"{run[0]:.0f} s ({run[1]:.0f} s)" for run in (parse, link)]
    ratio = f"{link[0] / parse[0]:.1f} ({link[1] / parse[1]:.1f})"
    return [f"{size:,}", *times, ratio, f"{link[2]:.2f} GB", f1(pl.read_csv(output), folder)]


def forced(data):
    left, right = data.files
    needed = sum(map(cost_of, Reader(right, kgres.ReadOptions(), silent).triples()))
    settings, scores = kgres.Settings(types=data.types), []
    with tempfile.TemporaryDirectory() as scratch:
        write_small(left, data.gold, folder := Path(scratch))
        for memory in (None, *(BASE_BYTES + int(room * needed) for room in ROOMS)):
            links = kgres.link_table(folder / "small.nt", right, settings=settings, memory=memory)
            scores.append(f1(links, folder, data.complete))
        return [data.name, pl.read_csv(folder / "small.csv")["right"].count(), *scores]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sizes", nargs="+", type=int, default=[1_000_000, 5_000_000])
    parser.add_argument("--small", type=int, default=10_000)
    parser.add_argument("--memory", default="2GB")
    parser.add_argument("--sets", nargs="+")
    parser.add_argument("--workers", nargs="+", type=int)
    given = parser.parse_args()
    if given.sets:
        header = ["set", "true links", "in memory", *(f"{room:.0%} of the room" for room in ROOMS)]
        rows = map(forced, sets_in(given.folder, given.sets))
    elif given.workers:
        header = ["entities", "workers", "reading", "searching", "whole run", "F1"]
        rows = (
            on_cluster(given.folder / str(n), n, given.small, given.memory, workers)
            for n in given.sizes
            for workers in given.workers
        )
    else:
        header = ["entities", "parse (CPU)", "link (CPU)", "ratio (CPU)", "memory", "F1"]
        rows = (generated(given.folder / str(n), n, given.small, given.memory) for n in given.sizes)
    print(table(header, rows))


if __name__ == "__main__":
    main()
