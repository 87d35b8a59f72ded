"""`kgres link` beside rdflib's parse of the same files.

usage: python -m benchmarks.speed DATA_FOLDER [--sets NAME ...] [--runs N]
Each figure is a median over whole processes, which take turns so that all meet the same load.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.processes import measured
from benchmarks.sets import sets_in, table

SETS = ("freebase-dbpedia", "dbp15k-fr-en", "dblp-scholar", "amazon-google", "restaurants")
PARSE = """import gzip, sys, rdflib
graphs = [rdflib.Graph().parse(gzip.open(path), format="nt") for path in sys.argv[1:]]"""


def measure(data, runs, output):
    commands = ("-c", PARSE, *data.files), ("-m", "kgres", "link", *data.files, "-o", output)
    medians = np.median([[measured(*command) for command in commands] for _ in range(runs)], axis=0)
    cells = [f"{seconds:.1f} s, {memory:.2f} GB" for seconds, memory in medians]
    return [data.name, *cells, f"{medians[1, 0] / medians[0, 0]:.2f}"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--sets", nargs="+", default=SETS)
    parser.add_argument("--runs", type=int, default=3)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        sets = sets_in(arguments.data, arguments.sets)
        rows = [measure(data, arguments.runs, Path(scratch, "links.csv")) for data in sets]
    print(table(["set", "rdflib's parse", "kgres link", "ratio"], rows))


if __name__ == "__main__":
    main()
