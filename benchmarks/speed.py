"""Time and memory of `link` and `dedupe`, beside other tools and another checkout of kgres.

usage: python -m benchmarks.speed DATA_FOLDER FOLDER [--peer COMMAND] [--rdflib] [--beside CHECKOUT]
                                  [--work NAME ...] [--runs N]
A work is a set in DATA_FOLDER, or `link-N` or `dedupe-N` for so many generated entities. Those are
written to FOLDER, and used again if they are there. Each figure is a median over whole processes,
which take turns so that all meet the same load. A million entities are run once.
"""

import argparse
import os
import re
import shlex
import shutil
import sys
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.processes import measured, usage
from benchmarks.sets import LinkingSet, table

WORK = (
    *("dedupe-100000", "dedupe-1000000"),
    *("dblp-scholar", "dbp15k-fr-en", "freebase-dbpedia", "link-1000000"),
)
PARSE = """import gzip, sys, rdflib
graphs = [rdflib.Graph().parse(gzip.open(path), format="nt") for path in sys.argv[1:]]"""
# The `kgres` command of the checkout that is its first argument.
OTHER = "import sys; sys.path.insert(0, sys.argv.pop(1)); from kgres.cli import main; main()"
HEADER = "work", "tool", "time", "CPU", "memory", "F1", "kgres to it: time / CPU / memory", "load"


def prepared(name, given):
    """The arguments of `kgres` for this work, and its number of entities if it is generated."""
    if generated := re.fullmatch("(link|dedupe)-([0-9]+)", name):
        command, size, folder = generated[1], int(generated[2]), given.folder / name
        if command == "link":  # A tenth share one value, and as many are neighbours of one node.
            maker = "datasets.generate", "--stress", size // 10
        else:  # A value that many rows share would cost a peer that blocks on it far more.
            maker = ("datasets.duplicates",)
        if not (folder / "gold.csv").exists():
            measured("-m", *maker, folder, "--entities", size)
        files = ("left.nt.gz", "right.nt.gz") if command == "link" else ("people.csv",)
        return (command, *(folder / file for file in files)), size
    if (given.data / name / "task.json").exists():
        return ("link", *LinkingSet(given.data / name).files), 0
    (sources := given.folder / name).mkdir(exist_ok=True)
    for file in (given.data / name).glob("source*"):
        shutil.copyfile(file, sources / file.name)
    return ("dedupe", sources, "--id-column", "tid"), 0


def f1(found, gold):
    """Of two files of pairs, which name entities by their IRIs or by the ids that those end in."""

    def pairs(path):
        ends = [pl.nth(at).str.replace(".*/", "") for at in (0, 1)]
        both = {"least": pl.min_horizontal(ends), "most": pl.max_horizontal(ends)}
        return pl.scan_csv(path, infer_schema=False).select(**both).collect()

    found, gold = pairs(found), pairs(gold)
    return 2 * found.join(gold, found.columns, "semi").height / (found.height + gold.height)


def rows_of(name, given):
    (work, size), output = prepared(name, given), given.folder / "links.csv"
    tools = {"kgres": (sys.executable, "-m", "kgres", *work, "-o", output)}
    if given.peer and size and work[0] == "dedupe":
        tools["the peer"] = *shlex.split(given.peer), work[1], output
    elif given.beside:
        tools["the other checkout"] = sys.executable, "-c", OTHER, given.beside, *work, "-o", output
    if given.rdflib and not size and work[0] == "link":
        tools["rdflib, only parsing"] = sys.executable, "-c", PARSE, *work[1:]
    runs, quality = {tool: [] for tool in tools}, dict.fromkeys(tools, "")
    for _ in range(given.runs if size < 1_000_000 else 1):
        for tool, command in tools.items():
            output.unlink(missing_ok=True)
            runs[tool].append((*usage(*command), os.getloadavg()[0]))
            if size:
                quality[tool] = f1(output, given.folder / name / "gold.csv")
    own = np.median(runs["kgres"], axis=0)[:3]
    for tool in tools:
        *used, load = np.median(runs[tool], axis=0)
        figures = f"{used[0]:.1f} s", f"{used[1]:.1f} s", f"{used[2]:.2f} GB", quality[tool]
        ratios = " / ".join(f"{ratio:.2f}" for ratio in own / used) * (tool != "kgres")
        yield name, tool, *figures, ratios, f"{load:.1f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--peer", help="a command that deduplicates TABLE.csv into PAIRS.csv")
    parser.add_argument("--rdflib", action="store_true", help="also time its parse of real sets")
    parser.add_argument("--beside", type=Path, help="another checkout, such as the last release")
    parser.add_argument("--work", nargs="+", default=WORK)
    parser.add_argument("--runs", type=int, default=3)
    given = parser.parse_args()
    given.folder.mkdir(parents=True, exist_ok=True)
    once = argparse.Namespace(**vars(given) | {"runs": 1})
    for name in ("link-1000", "dedupe-1000"):  # These compile what each tool caches.
        list(rows_of(name, once))
    print(table(HEADER, []), end="")
    for name in given.work:
        print(table(HEADER, rows_of(name, given)).split("\n", 2)[2], end="", flush=True)


if __name__ == "__main__":
    main()
