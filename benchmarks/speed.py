"""kgres beside another checkout of it, and beside rdflib's parse of the same files.

usage: python -m benchmarks.speed DATA_FOLDER CHECKOUT [--sets NAME ...] [--runs N]
Each figure is a median over whole processes, which take turns so that all meet the same load.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.processes import OTHER, measured
from benchmarks.sets import LinkingSet, table

SETS = ("freebase-dbpedia", "dbp15k-fr-en", "dblp-scholar", "restaurants", "musicbrainz-sources")
PARSE = """import gzip, sys, rdflib
graphs = [rdflib.Graph().parse(gzip.open(path), format="nt") for path in sys.argv[1:]]"""


def measure(folder, checkout, runs, scratch):
    if (folder / "task.json").exists():
        work, parse = (
            ("link", *LinkingSet(folder).files),
            [("-c", PARSE, *LinkingSet(folder).files)],
        )
    else:
        (sources := scratch / folder.name).mkdir()
        for file in folder.glob("source*"):
            (sources / file.name).write_bytes(file.read_bytes())
        work, parse = ("dedupe", sources, "--id-column", "tid"), []
    work = *work, "-o", scratch / "links.csv"
    commands = ("-m", "kgres", *work), ("-c", OTHER, checkout, *work), *parse
    own, other, *parsed = np.median([[measured(*c) for c in commands] for _ in range(runs)], axis=0)
    ratios = [f"{ratio:.2f}" for ratio in (*own / other, *(own[0] / p[0] for p in parsed))]
    return [f"{work[0]} {folder.name}", f"{own[0]:.1f} s, {own[1]:.2f} GB", *ratios, ""][:5]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("checkout", type=Path, help="such as the last release")
    parser.add_argument("--sets", nargs="+", default=SETS)
    parser.add_argument("--runs", type=int, default=3)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        rows = [
            measure(given.data / name, given.checkout, given.runs, Path(scratch))
            for name in given.sets
        ]
    print(table(["work", "kgres", "time, to the other", "memory", "time, to rdflib"], rows))


if __name__ == "__main__":
    main()
