"""`link` and `dedupe` on generated data of growing size, with a very common value and a hub.

usage: python -m benchmarks.scale FOLDER [--sizes N ...] [--commands link dedupe]
The data is written to the folder, and used again if it is there. A tenth of the entities share
one value, and for `link` as many are the neighbours of one node.
"""

import argparse
from pathlib import Path

import polars as pl

from benchmarks.processes import measured
from benchmarks.sets import table

COMMANDS = {"link": "entities a side", "dedupe": "rows"}


def measure(command, folder, size):
    if command == "link":
        files, maker = [folder / "left.nt.gz", folder / "right.nt.gz"], "datasets.generate"
    else:
        files, maker = [folder / "people.csv"], "datasets.duplicates"
    if not (folder / "gold.csv").exists():
        measured("-m", maker, folder, "--entities", size, "--stress", size // 10)
    seconds, memory = measured("-m", "kgres", command, *files, "-o", folder / "links.csv")
    found, gold = (pl.scan_csv(folder / name) for name in ("links.csv", "gold.csv"))
    counts = (found.join(gold, ["left", "right"], "semi"), found, gold)
    correct, links, true = (rows.select(pl.len()).collect().item() for rows in counts)
    return seconds, memory, 2 * correct / (links + true)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sizes", nargs="+", type=int, default=[10_000, 100_000, 1_000_000])
    parser.add_argument("--commands", nargs="+", choices=COMMANDS, default=COMMANDS)
    arguments = parser.parse_args()
    for command in arguments.commands:
        rows, last = [], None
        for size in arguments.sizes:
            seconds, memory, f1 = measure(command, arguments.folder / f"{command}-{size}", size)
            steps = [f"{seconds / last[0]:.1f}", f"{memory / last[1]:.1f}"] if last else ["", ""]
            rows.append(
                [f"{size:,}", f"{seconds:.0f} s", steps[0], f"{memory:.2f} GB", steps[1], f1]
            )
            last = seconds, memory
        print(table([COMMANDS[command], "time", "step", "memory", "step", "F1"], rows))


if __name__ == "__main__":
    main()
