"""How many links come or go when a hundredth of the triples is dropped.

usage: python -m benchmarks.stability DATA_FOLDER SET ...    (sets in N-Triples)
"""

import argparse
import gzip
import tempfile
from pathlib import Path

import numpy as np

import kgres
from benchmarks.sets import sets_in, table

DROPPED = 0.01


def measure(data, scratch):
    random, files = np.random.default_rng(0), []
    for side, path in enumerate(data.files):
        with (gzip.open if path.suffix == ".gz" else open)(path, "rb") as lines:
            files.append(scratch / f"{side}.nt")
            files[-1].write_bytes(b"".join(line for line in lines if random.random() > DROPPED))
    settings = kgres.Settings(types=data.types)
    whole, less = (
        set(kgres.link_table(*sides, settings=settings).select("left", "right").rows())
        for sides in (data.files, files)
    )
    return [data.name, len(whole), len(whole - less), len(less - whole)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("sets", nargs="+")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        rows = [measure(data, Path(scratch)) for data in sets_in(given.data, given.sets)]
    print(table(["set", "links", "gone", "new"], rows))


if __name__ == "__main__":
    main()
