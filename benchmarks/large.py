"""`kgres link --memory` on a small generated KB against a large one.

usage: python -m benchmarks.large FOLDER [--sizes N ...] [--small N] [--memory SIZE]
The small KB is a random part of the left KB's subjects, and the large one the whole right KB. They
are written to the folder, and used again if they are there.
"""

import argparse
import gzip
import random
import resource
from pathlib import Path

import polars as pl

from benchmarks.processes import measured
from benchmarks.sets import table

PARSE = """import gzip, sys, pyoxigraph as ox
for _ in ox.parse(gzip.open(sys.argv[1]), ox.RdfFormat.N_TRIPLES): pass"""


def write_small(folder, count):
    """small.nt, and in small.csv each of its subjects with its match, if it has one."""

    def lines():
        with gzip.open(folder / "left.nt.gz", "rt", encoding="utf-8") as file:
            yield from ((line[1 : line.index(">")], line) for line in file)

    kept = set(random.Random(0).sample(sorted({subject for subject, _ in lines()}), count))
    text = "".join(line for subject, line in lines() if subject in kept)
    (folder / "small.nt").write_text(text, encoding="utf-8")
    gold = pl.DataFrame({"left": sorted(kept)}).join(
        pl.read_csv(folder / "gold.csv"), "left", "left"
    )
    gold.write_csv(folder / "small.csv")


def f1(folder):
    """An entity that the small KB only mentions counts if it takes a subject's match."""
    gold = pl.read_csv(folder / "small.csv")
    judged = (pl.col(side).is_in(gold[side].implode()) for side in ("left", "right"))
    found = pl.read_csv(folder / "links.csv").filter(pl.any_horizontal(judged))
    correct = found.join(gold, ["left", "right"], "semi").height
    return 2 * correct / (found.height + gold["right"].count())


def timed(*arguments):
    """Seconds, processor seconds and peak gigabytes."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    seconds, peak = measured(*arguments)
    return seconds, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, peak


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sizes", nargs="+", type=int, default=[1_000_000, 5_000_000])
    parser.add_argument("--small", type=int, default=10_000)
    parser.add_argument("--memory", default="2GB")
    arguments = parser.parse_args()
    rows = []
    for size in arguments.sizes:
        folder = arguments.folder / str(size)
        if not (folder / "task.json").exists():
            measured("-m", "datasets.generate", folder, "--entities", size)
        if not (folder / "small.csv").exists():
            write_small(folder, arguments.small)
        files = folder / "small.nt", folder / "right.nt.gz"
        parse = timed("-c", PARSE, files[1])
        options = "--memory", arguments.memory, "-o", folder / "links.csv"
        link = timed("-m", "kgres", "link", *files, *options)
        times = [f"{run[0]:.0f} s ({run[1]:.0f} s)" for run in (parse, link)]
        ratio = f"{link[0] / parse[0]:.1f} ({link[1] / parse[1]:.1f})"
        rows.append([f"{size:,}", *times, ratio, f"{link[2]:.2f} GB", f1(folder)])
    print(table(["entities", "parse (CPU)", "link (CPU)", "ratio (CPU)", "memory", "F1"], rows))


if __name__ == "__main__":
    main()
