"""How well and how quickly `kgres match` matches records that its project has not seen.

usage: python -m benchmarks.match [DATA_FOLDER [SET ...]]
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import httpx
import numpy as np
import polars as pl
import psutil

import kgres
from benchmarks.processes import measured
from benchmarks.reconcile import clocks
from benchmarks.sets import duplicates_in, sets_in, table
from benchmarks.web import OWNER_TOKEN, serving
from datasets.duplicates import generate
from kgres.compute.arrays import pair_keys, split_keys
from kgres.crowd.truth import SAME, UNSURE
from kgres.kb.sources import part_of

KINDS, KEPT_OUT = ("table", "register", "names"), 0.1
RECORDS, IN_FILE, REQUESTS, BATCH = 100_000, 1_000, 200, 100


def kept_out(kb):
    return np.random.default_rng(0).random(len(kb)) < KEPT_OUT


def keys_of(links, left, right):
    return pair_keys(left.ids(links["left"]), right.ids(links["right"]))


def matched(left, right, out, settings=None):
    """The links of the `out` entities, from a project of the others."""
    with (
        tempfile.TemporaryDirectory() as scratch,
        kgres.Project.create(
            Path(scratch, "p"), part_of(left, ~out)[0], right, settings=settings
        ) as project,
    ):
        return project.match(replace(part_of(left, out)[0], tables=()))


def links(linking):
    """F1 on the rows that were kept out: by `link` on all rows, and by `match`."""
    run = linking.load()
    left, right, out = run.task.left, run.task.right, kept_out(run.task.left)
    new = keys_of(matched(left, right, out, run.task.settings), left, right)
    for keys in (run.base.links(), new):
        verdicts = run.verdicts(keys[out[split_keys(keys)[0]]])
        total = (verdicts != UNSURE).sum() + out[run.gold[0][run.gold[0] >= 0]].sum()
        yield float(2 * (verdicts == SAME).sum() / total)


def duplicates(found):
    """The same, over the pairs of a row that was kept out and one that was not."""
    kb, _, cluster = found.load()
    out, known = kept_out(kb), cluster >= 0
    sizes = (np.bincount(cluster[known & own], minlength=len(kb)) for own in (out, ~out))
    true = np.dot(*sizes)
    for own in (kgres.dedupe(kb), matched(kb, None, out)):
        one, other = split_keys(keys_of(own, kb, kb))
        judged = (out[one] != out[other]) & known[one] & known[other]
        yield float(2 * (cluster[one] == cluster[other])[judged].sum() / (judged.sum() + true))


def accuracy(data, names):
    rows = [(s.name, s.kind, *links(s)) for s in sets_in(data, names) if s.kind in KINDS]
    for found in duplicates_in(data):
        if found.name.endswith(("-duplicates", "-sources")) and (not names or found.name in names):
            rows.append((found.name, "duplicates", *duplicates(found)))
    frame = pl.DataFrame(rows, ["set", "kind", "all rows at once", "match"], orient="row")
    means = frame.group_by("kind", maintain_order=True).agg(pl.len(), pl.exclude("set").mean())
    print(table(frame.columns, rows), table(["kind", "sets", *frame.columns[2:]], means.rows()))


def speed(scratch):
    """Two generated lists of people, and further rows like the left's."""
    generate(scratch, 2 * RECORDS + IN_FILE)
    people = pl.read_csv(scratch / "people.csv", infer_schema=False)
    for name, first in (("left", 0), ("right", RECORDS), ("new", 2 * RECORDS)):
        people.slice(first, RECORDS).write_csv(scratch / f"{name}.csv")
    project, new = scratch / "project", people.tail(IN_FILE)
    init = measured("-m", "kgres", "init", project, scratch / "left.csv", scratch / "right.csv")[0]
    command = measured(
        "-m", "kgres", "match", project, scratch / "new.csv", "-o", scratch / "o.csv"
    )
    share = command[0] / init
    print(f"init: {init:.1f} s. match of {IN_FILE:,}: {command[0]:.1f} s, {share:.2f} of it")
    headers, times = {"Authorization": f"Bearer {OWNER_TOKEN}"}, []
    with serving(project, None) as port, httpx.Client(trust_env=False, headers=headers) as client:
        [server], url = psutil.Process().children(), f"http://127.0.0.1:{port}/api/v1/match"
        singly = [[record] for record in new.head(REQUESTS + 1).to_dicts()]
        for records in (*singly, new.tail(BATCH).to_dicts()):
            started = clocks(server)
            client.post(url, json={"records": records}, timeout=600).raise_for_status()
            times.append(1000 * (clocks(server) - started))
    first, *others, batch = times
    for at, clock in enumerate(("passed", "of CPU")):
        median, slow = np.percentile(np.array(others)[:, at], (50, 95))
        print(f"One record: {median:.0f} ms {clock}, {slow:.0f} at p95.", end=" ")
        print(f"{BATCH} at once: {batch[at]:.0f}. The first request: {first[at]:.0f}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?", help="without it, speed is measured")
    parser.add_argument("sets", nargs="*")
    given = parser.parse_args()
    if given.data:
        accuracy(given.data, given.sets)
    else:
        with tempfile.TemporaryDirectory() as folder:
            speed(Path(folder))
