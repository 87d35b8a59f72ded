"""Generate a table of people with duplicates, and the pairs of those.

usage: python -m datasets.duplicates FOLDER --entities N [--seed S] [--stress N]
"""

import argparse
from pathlib import Path

import numpy as np
import polars as pl

from datasets.views import MISSING_VALUE, TYPOS, mistyped
from datasets.world import people

# Rows are drawn from this many people each, so that about half of them have a duplicate.
PEOPLE_PER_ROW = 1.5
BASE = "https://kb.kgres.invalid/"


def generate(folder: Path, rows: int, seed: int = 0, stress: int = 0) -> None:
    """Write people.csv and gold.csv. With `stress`, that many rows share one phone number."""
    random, size = np.random.default_rng(seed), int(PEOPLE_PER_ROW * rows)
    phones = pl.Series(random.integers(2 * 10**9, 10**10, size)).cast(pl.String)
    everyone = people(size, random).select("name", "born", "occupation", phone="+1 " + phones)
    person = random.integers(size, size=rows)

    def chance(share: float) -> pl.Expr:
        return pl.lit(pl.Series(random.random(rows) < share))

    table = everyone[person].select(
        pl.format("p{}", pl.int_range(rows).cast(pl.String).str.zfill(8)).alias("id"),
        pl.when(chance(TYPOS)).then(mistyped(rows, random)).otherwise("name").alias("name"),
        *(pl.when(~chance(MISSING_VALUE)).then(c) for c in ("born", "occupation", "phone")),
    )
    shared = pl.when(pl.int_range(rows) < stress).then(pl.lit("+1 5555550100")).otherwise("phone")
    folder.mkdir(parents=True, exist_ok=True)
    table.with_columns(phone=shared).write_csv(folder / "people.csv")
    ends = table.select(left=BASE + pl.col("id"), person=person)
    pairs = ends.join(ends.rename({"left": "right"}), "person").drop("person")
    pairs.filter(pl.col("left") < pl.col("right")).sort(pl.all()).write_csv(folder / "gold.csv")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--entities", type=int, required=True, help="rows")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--stress", type=int, default=0)
    given = parser.parse_args()
    generate(given.folder, given.entities, given.seed, given.stress)
