"""Generate two KBs about films, people and places, with the links between them.

usage: python -m datasets.generate FOLDER --entities N [--seed S] [--stress N]
"""

import argparse
import gzip
import json
from pathlib import Path

import numpy as np
import polars as pl

from datasets.views import describe
from datasets.vocabularies import LEFT, RIGHT, Vocabulary
from datasets.world import make_world
from kgres.compute.arrays import Ints
from kgres.errors import InputError

MIN_ENTITIES = 20  # Fewer leave no room for a country, a town and a director.
LINES_PER_WRITE = 200_000  # Whole lines are long, so only so many exist at a time.
TASK = {"left": "left.nt.gz", "right": "right.nt.gz", "complete": True, "types": []}


def generate(folder: Path, entities: int, seed: int = 0, stress: int = 0) -> None:
    """Write left.nt.gz, right.nt.gz, gold.csv and task.json, with so many entities a side.

    With `stress`, on each side that many entities share one value, and that many are neighbours
    of one place, which both sides have.
    """
    if entities < MIN_ENTITIES:
        raise InputError(f"{entities} entities are too few. Ask for {MIN_ENTITIES} or more.")
    if not 0 <= stress < entities:
        raise InputError(f"The stress is {stress}. Give from 0 to {entities - 1} entities.")
    if seed < 0:
        raise InputError(f"The seed is {seed}. Give a whole number of 0 or more.")
    folder.mkdir(parents=True, exist_ok=True)
    random = np.random.default_rng(seed)
    world = make_world(entities, random)
    matched = world.entities["left"] & world.entities["right"]
    hub = int((matched & (world.entities["kind"] == "place")).arg_true()[0])
    gold = {}
    for side, vocabulary in (("left", LEFT), ("right", RIGHT)):
        # Each side numbers and orders its entities at random, so neither gives a match away.
        numbers = random.permutation(len(world.entities))
        iris = vocabulary.ids + side[0] + pl.Series(numbers + 10**8).cast(pl.String)
        triples = describe(world, side, iris, random)
        if stress:
            others = np.setdiff1d(world.entities[side].arg_true().to_numpy(), [hub])
            crowded = np.random.default_rng(seed).permutation(others)[:stress]
            triples = pl.concat([triples, _stress(crowded, iris[hub], vocabulary)])
            triples = triples.unique(maintain_order=True)
        order = np.argsort(numbers[triples["subject"].to_numpy()], kind="stable")
        _write(folder / f"{side}.nt.gz", triples, order, iris)
        gold[side] = iris.filter(matched)
    pl.DataFrame(gold).sort("left").write_csv(folder / "gold.csv")
    (folder / "task.json").write_text(json.dumps(TASK, indent=1) + "\n")


def _stress(subjects: Ints, hub: str, vocabulary: Vocabulary) -> pl.DataFrame:
    rows = pl.DataFrame({"subject": subjects}, schema={"subject": pl.UInt32})
    return pl.concat(
        rows.with_columns(
            predicate=pl.lit(f"<{vocabulary.namespace}{vocabulary.terms[key]}>"),
            object=pl.lit(term),
        )
        for key, term in (("alias", '"Name not recorded"'), ("location", f"<{hub}>"))
    )


def _write(path: Path, triples: pl.DataFrame, order: Ints, iris: pl.Series) -> None:
    triples = triples.rechunk()
    with gzip.GzipFile(path, "wb", compresslevel=1, mtime=0) as file:
        for start in range(0, len(order), LINES_PER_WRITE):
            part = triples[order[start : start + LINES_PER_WRITE]]
            line = pl.format("<{}> {} {} .\n", iris.gather(part["subject"]), "predicate", "object")
            file.write(part.select(line.str.join()).item().encode())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--entities", type=int, required=True, help="on each side")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--stress", type=int, default=0, help="so many entities share a value and a neighbour"
    )
    try:
        generate(**vars(parser.parse_args()))
    except (InputError, OSError) as error:
        parser.exit(1, f"{error}\n")


if __name__ == "__main__":
    main()
