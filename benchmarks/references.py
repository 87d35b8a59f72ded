"""Accuracy and speed of reference disambiguation: python -m benchmarks.references DATA_FOLDER"""

import argparse
import gzip
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import get_args

import numpy as np
import polars as pl
import rdflib

from datasets import publications
from kgres.reading.load import load_kb
from kgres.references.choices import Model
from kgres.references.disambiguation import disambiguate

SCHEMA = "http://movies.example.org/schema/"
REPORTED = {1.0: 0.94, 0.8: 0.82}
SEEDS = 3
# A process of its own pays for imports and, given an empty cache, for compiling the kernels.
RUN = """
import os, sys
os.environ["NUMBA_CACHE_DIR"] = sys.argv[1]
from kgres.reading.load import load_kb
from kgres.references.disambiguation import disambiguate
disambiguate(load_kb(sys.argv[2]), *sys.argv[3:5], model=sys.argv[5]).write_csv(sys.argv[6])
"""


def accuracy(found: pl.DataFrame, gold: pl.DataFrame) -> float:
    """An open reference counts as wrong."""
    return gold.join(found, on=["subject", "text", "entity"], how="semi").height / gold.height


def movies(folder: Path, scratch: Path) -> None:
    kb, gold, out = folder / "kb.nt.gz", pl.read_csv(folder / "gold.csv"), scratch / "found.csv"
    started = time.perf_counter()
    rdflib.Graph().parse(data=gzip.decompress(kb.read_bytes()), format="nt")
    parse = time.perf_counter() - started
    print(f"movie-references: rdflib parses it in {parse:.1f} s")
    for model in get_args(Model):
        for run in ("first run", "later run"):
            started = time.perf_counter()
            arguments = [scratch / model, kb, SCHEMA + "actorName", SCHEMA + "Actor", model, out]
            subprocess.run([sys.executable, "-c", RUN, *arguments], check=True)
            ratio = (time.perf_counter() - started) / parse
            right = accuracy(pl.read_csv(out), gold)
            print(f"  {model}, {run}: accuracy {right:.3f} in {ratio:.1f} times that")


def generated(scratch: Path) -> None:
    for affiliated, reported in REPORTED.items():
        scores = []
        for seed in range(SEEDS):
            data = publications.generate(affiliated=affiliated, seed=seed)
            kb = load_kb(data.write(scratch / "publications.nt"))
            rows = [(*reference, entity) for reference, entity in data.gold.items()]
            gold = pl.DataFrame(rows, schema=["subject", "text", "entity"], orient="row")
            found = disambiguate(kb, publications.AUTHOR_NAME, publications.AUTHOR)
            scores.append(accuracy(found, gold))
        print(
            f"generated publications, {affiliated:.0%} affiliated: accuracy {np.mean(scores):.3f}"
            f" ({min(scores):.3f} to {max(scores):.3f}); the report has {reported}"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds movie-references/")
    data = parser.parse_args().data
    with tempfile.TemporaryDirectory() as scratch:
        movies(data / "movie-references", Path(scratch))
        generated(Path(scratch))
