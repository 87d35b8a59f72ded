"""`kgres link` on generated KBs of growing size, each with a very common value and a hub.

usage: python -m benchmarks.scale FOLDER [--sizes N ...]
The KBs are written to the folder, and used again if they are there. A tenth of the entities share
one value, and as many are the neighbours of one node.
"""

import argparse
from pathlib import Path

import polars as pl

from benchmarks.processes import measured
from benchmarks.sets import table


def measure(folder, size):
    if not (folder / "task.json").exists():
        measured("-m", "datasets.generate", folder, "--entities", size, "--stress", size // 10)
    files = folder / "left.nt.gz", folder / "right.nt.gz"
    seconds, memory = measured("-m", "kgres", "link", *files, "-o", folder / "links.csv")
    found, gold = (pl.scan_csv(folder / name) for name in ("links.csv", "gold.csv"))
    counts = (found.join(gold, ["left", "right"], "semi"), found, gold)
    correct, links, true = (rows.select(pl.len()).collect().item() for rows in counts)
    return seconds, memory, 2 * correct / (links + true)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sizes", nargs="+", type=int, default=[10_000, 100_000, 1_000_000])
    arguments = parser.parse_args()
    rows, last = [], None
    for size in arguments.sizes:
        seconds, memory, f1 = measure(arguments.folder / str(size), size)
        steps = [f"{seconds / last[0]:.1f}", f"{memory / last[1]:.1f}"] if last else ["", ""]
        rows.append([f"{size:,}", f"{seconds:.0f} s", steps[0], f"{memory:.2f} GB", steps[1], f1])
        last = seconds, memory
    print(table(["entities a side", "time", "step", "memory", "step", "F1"], rows))


if __name__ == "__main__":
    main()
