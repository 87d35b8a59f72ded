"""How well `update` knows its records again, and what it costs.

usage: python -m benchmarks.updates FOLDER [--rows N] [--lists FILE ...] [--seed S] [--no-timing]
The next version of a list has a tenth of the rows edited in one cell, a tenth gone and a tenth new,
and all are shuffled and renumbered. An edit is a slip, another row's value, or an emptied cell. The
new rows are held back from the list itself, so they are look-alikes as often as its rows are.
The first list is generated. `--lists` adds CSV files, whose first column is their id.
"""

import argparse
import shutil
import time
from pathlib import Path

import numpy as np
import polars as pl

import kgres
from benchmarks.processes import measured
from benchmarks.sets import table
from datasets.world import people
from kgres.pairing.contents import contents_of
from kgres.pairing.records import pair_records
from kgres.reading.load import load_sources

SHARE = 0.1


def generated(rows, random):
    phones = pl.Series(random.integers(2 * 10**9, 10**10, rows)).cast(pl.String)
    everyone = people(rows, random).select("name", "born", "occupation", phone="+1 " + phones)
    return everyone.cast(pl.String)


def versions(everyone, random):
    """The list and its next version. `truth` is a row's place in `everyone`."""
    everyone = everyone.with_row_index("truth")[random.permutation(everyone.height)]
    size = round(everyone.height / (1 + SHARE))
    old, tenth = everyone.head(size), round(SHARE * size)
    edited = [with_edit(row, old, random) for row in old.head(tenth).iter_rows(named=True)]
    new = pl.concat([pl.DataFrame(edited, old.schema), everyone[2 * tenth :]])
    return [own[random.permutation(own.height)].with_row_index("id", 1) for own in (old, new)]


def with_edit(row, rows, random):
    filled = [title for title, value in row.items() if value and title != "truth"]
    title, kind = random.choice(filled), random.integers(3)
    text, at = row[title], random.integers(len(row[title]))
    slip = text[:at] + random.choice(list("0123456789" if text[at].isdigit() else "aeinrst"))
    other = rows[title][int(random.integers(rows.height))]
    return row | {title: (slip + text[at + 1 :], other, None)[kind if len(filled) > 1 else 0]}


def accuracy(old, new):
    """The share of remaining records that are found again, and how many rows get another's.

    Rows that were equal count as one record, since no decision could tell them apart.
    """
    before, after = (contents_of(load_sources(own.drop("truth")), 0) for own in (old, new))
    partner = pair_records(before, after).partner
    one, other = (own.records["id"].cast(pl.Int64).to_numpy() - 1 for own in (before, after))
    taken = pl.DataFrame({"was": one[partner >= 0], "place": other[partner[partner >= 0]]})
    content = pl.struct(pl.exclude("id", "truth")).hash()
    old = old.select("truth", content=content)
    found = (
        new.select("truth", now=content)
        .with_row_index("place")
        .join(old, "truth", "left")
        .join(taken.with_columns(got=old["content"].gather(taken["was"])), "place", "left")
    )
    right = (pl.col("got") == pl.col("content")) | (pl.col("got") == pl.col("now"))
    remaining = found.drop_nulls("content")
    wrong = found.drop_nulls("got").filter(~right.fill_null(False))
    return remaining.filter(right).height / remaining.height, wrong.height


def costs(folder, old, new):
    """Seconds and gigabytes of `init` and `update`, and the share of an update that pairs."""
    files, project = (folder / "old.csv", folder / "new.csv"), folder / "project"
    for path, rows in zip(files, (old, new), strict=True):
        rows.drop("truth").write_csv(path)
    for own in (project, folder / "copy"):
        shutil.rmtree(own, ignore_errors=True)
    init = measured("-m", "kgres", "init", project, files[0])
    measured("-m", "kgres", "export", project, "--clusters")
    shutil.copytree(project, folder / "copy")
    update, marks = measured("-m", "kgres", "update", project, files[1]), []

    def watch(stage, done):
        if stage == "Pairing the records":
            marks.append(time.perf_counter())

    with kgres.Project(folder / "copy", progress=watch) as copy:
        start = time.perf_counter()
        copy.update(files[1])
        return init, update, (marks[-1] - marks[0]) / (time.perf_counter() - start)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--rows", type=int, default=100_000)
    parser.add_argument("--lists", nargs="+", type=Path, default=[])
    parser.add_argument("--no-timing", action="store_true")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    random = np.random.default_rng(arguments.seed)
    made = versions(generated(round(arguments.rows * (1 + SHARE)), random), random)
    lists = {"generated people": made}
    for path in arguments.lists:
        rows = pl.read_csv(path, infer_schema=False).drop(pl.first())
        rows = rows.filter(pl.any_horizontal(pl.all() != ""))
        lists[path.parent.name] = versions(rows, np.random.default_rng(arguments.seed))
    rows = []
    for name, (old, new) in lists.items():
        kept, wrong = accuracy(old, new)
        rows.append([name, f"{old.height:,}", f"{kept:.2%}", f"{wrong:,}"])
    print(table(["list", "rows", "keep their decisions", "get another's"], rows))
    if not arguments.no_timing:
        arguments.folder.mkdir(parents=True, exist_ok=True)
        init, update, share = costs(arguments.folder, *made)
        print(f"init: {init[0]:.0f} s, {init[1]:.2f} GB")
        seconds, memory = (own / first for own, first in zip(update, init, strict=True))
        print(f"update: {seconds:.2f} of its time, {memory:.2f} of its memory")
        print(f"pairing: {share:.0%} of update's time")


if __name__ == "__main__":
    main()
