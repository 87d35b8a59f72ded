"""Time the search for keys beside the reading of the tables, on generated tables.

    python -m benchmarks.keys --rows 100000 1000000

Each of 30 tables counts its rows from 1, and has a name, a code, two counts, and keys to up to two
earlier tables. One key in three has a title that does not name its table.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl

from kgres.reading.load import load_kb
from kgres.reading.tables import related

TABLES = 30


def write_tables(folder: Path, rows: int) -> set[str]:
    """Gives the true keys."""
    random, keys = np.random.default_rng(0), set()
    names = ["".join(random.choice(list("bcdfghklmnprtvz"), 6)) + "o" for _ in range(TABLES)]
    sizes = np.geomspace(1, 100, TABLES)
    sizes = (rows * sizes / sizes.sum()).astype(int)
    for at, (name, size) in enumerate(zip(names, sizes, strict=True)):
        numbers = pl.Series(random.integers(10**9, size=size)).cast(pl.String)
        columns = {
            "id": np.arange(1, size + 1),
            "name": f"{name} " + numbers,
            "code": "X" + numbers.str.reverse(),
            "stock": random.integers(1, 50, size),
            "year": random.integers(1950, 2025, size),
        }
        for target in random.permutation(at)[:2]:
            title = f"{names[target]}_id" if len(keys) % 3 else f"ref{len(keys)}_id"
            columns[title] = random.integers(1, sizes[target] + 1, size)
            keys.add(f"{name}.{title}={names[target]}.id")
        pl.DataFrame(columns).write_csv(folder / f"{name}.csv")
    return keys


def measure(rows: int) -> float:
    """Prints the figures for so many rows, and gives the seconds of the search."""
    search, spent = related.keys_between, []

    def timed(*given):
        start = time.perf_counter()
        found = search(*given)
        for key in found:
            _ = key.rows  # Joining the rows counts as part of the search.
        spent.append(time.perf_counter() - start)
        return found

    with tempfile.TemporaryDirectory() as scratch:
        true = write_tables(Path(scratch), rows)
        related.keys_between, start = timed, time.perf_counter()
        found = set(map(str, load_kb(scratch).foreign_keys))
        reading = time.perf_counter() - start - spent[0]
        related.keys_between = search
    print(
        f"{rows:,} rows: keys {spent[0]:.2f} s, reading {reading:.2f} s, ratio "
        f"{spent[0] / reading:.2f}; {len(found & true)} of {len(true)} keys, "
        f"{len(found - true)} wrong"
    )
    return spent[0]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[100_000, 1_000_000])
    seconds = [measure(rows) for rows in parser.parse_args().rows]
    print(f"The last search took {seconds[-1] / seconds[0]:.1f} times as long as the first.")
