"""`link` and `dedupe` on generated data of growing size, with a very common value and a hub.

usage: python -m benchmarks.scale FOLDER [--sizes N ...] [--commands ...] [--beside CHECKOUT]
The data is written to the folder, and used again if it is there. A tenth of the entities share
one value, and for `link` as many are the neighbours of one node.
"""

import argparse
from pathlib import Path

import polars as pl

from benchmarks.processes import OTHER, measured
from benchmarks.sets import table

COMMANDS = {"link": "entities a side", "dedupe": "rows"}


def measure(command, folder, size, checkout):
    if command == "link":
        files, maker = [folder / "left.nt.gz", folder / "right.nt.gz"], "datasets.generate"
    else:
        files, maker = [folder / "people.csv"], "datasets.duplicates"
    if not (folder / "gold.csv").exists():
        measured("-m", maker, folder, "--entities", size, "--stress", size // 10)
    work = command, *files, "-o", folder / "links.csv"
    other = measured("-c", OTHER, checkout, *work) if checkout else ()
    seconds, memory = own = measured("-m", "kgres", *work)
    found, gold = (pl.scan_csv(folder / name) for name in ("links.csv", "gold.csv"))
    counts = (found.join(gold, ["left", "right"], "semi"), found, gold)
    correct, links, true = (rows.select(pl.len()).collect().item() for rows in counts)
    ratios = " / ".join(f"{ours / theirs:.2f}" for ours, theirs in zip(own, other, strict=False))
    return seconds, memory, 2 * correct / (links + true), ratios


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sizes", nargs="+", type=int, default=[10_000, 100_000, 1_000_000])
    parser.add_argument("--commands", nargs="+", choices=COMMANDS, default=COMMANDS)
    parser.add_argument("--beside", type=Path, help="another checkout, such as the last release")
    arguments = parser.parse_args()
    for command in arguments.commands:
        rows, last = [], None
        for size in arguments.sizes:
            folder = arguments.folder / f"{command}-{size}"
            seconds, memory, *rest = measure(command, folder, size, arguments.beside)
            steps = [f"{seconds / last[0]:.1f}", f"{memory / last[1]:.1f}"] if last else ["", ""]
            rows.append(
                [f"{size:,}", f"{seconds:.0f} s", steps[0], f"{memory:.2f} GB", steps[1], *rest]
            )
            last = seconds, memory
        header = "time", "step", "memory", "step", "F1", "time / memory, to the other"
        print(table([COMMANDS[command], *header], rows))


if __name__ == "__main__":
    main()
