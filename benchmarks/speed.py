"""`kgres link` beside rdflib's parse of the same files, and beside Splink on flat sets.

usage: python -m benchmarks.speed DATA_FOLDER [--sets NAME ...] [--runs N]
Each figure is a median over whole processes, which take turns so that all meet the same load.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.processes import measured
from benchmarks.sets import sets_in, table
from kgres.arrays import pair_keys

SETS = ("freebase-dbpedia", "dbp15k-fr-en", "dblp-scholar", "amazon-google", "restaurants")
PARSE = """import gzip, sys, rdflib
graphs = [rdflib.Graph().parse(gzip.open(path), format="nt") for path in sys.argv[1:]]"""


def flatten(data, scratch):
    """Tables for Splink. It is given the names and the attribute alignment that kgres found."""
    for side, kb in (("left", data.task.left), ("right", data.task.right)):
        rows = kb.entities.select(unique_id="iri", name=pl.col("name").str.to_lowercase())
        for at, aligned in enumerate(data.base.summary.attributes):
            predicate = kb.predicates.index(getattr(aligned, side))
            if predicate not in kb.name_predicates:
                values = kb.attributes.filter(predicate=predicate).unique("entity", keep="first")
                text = values["value"].str.to_lowercase().str.replace(r"\.0$", "").str.slice(0, 200)
                column = pl.Series(f"a{at}", [None] * len(kb), pl.String)
                rows = rows.with_columns(column.scatter(values["entity"], text))
        rows.write_parquet(scratch / f"{side}.parquet")
    return scratch / "left.parquet", scratch / "right.parquet"


def f1_of(data, path):
    left, right = pl.read_csv(path, infer_schema=False).get_columns()[:2]
    return data.f1(pair_keys(data.task.left.ids(left), data.task.right.ids(right)))


def measure(data, runs, scratch):
    commands = [
        ("-c", PARSE, *data.files),
        ("-m", "kgres", "link", *data.files, "-o", scratch / "kgres.csv"),
    ]
    if flat := not data.task.left.relationships.height:
        tables = flatten(data, scratch)
        commands.append(("-m", "benchmarks.with_splink", *tables, scratch / "splink.csv"))
    medians = np.median([[measured(*command) for command in commands] for _ in range(runs)], axis=0)
    cells = [f"{seconds:.1f} s, {memory:.2f} GB" for seconds, memory in medians]
    row = [data.name, *cells[:2], f"{medians[1, 0] / medians[0, 0]:.2f}"]
    splink = [cells[2], f1_of(data, scratch / "splink.csv")] if flat else ["", ""]
    return [*row, f1_of(data, scratch / "kgres.csv"), *splink]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--sets", nargs="+", default=SETS)
    parser.add_argument("--runs", type=int, default=3)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        sets = sets_in(arguments.data, arguments.sets)
        rows = [measure(data, arguments.runs, Path(scratch)) for data in sets]
    print(table(["set", "rdflib's parse", "kgres link", "ratio", "F1", "Splink", "its F1"], rows))


if __name__ == "__main__":
    main()
