"""How good the clusters are, and the claims about them, by fits that have not seen the family.

usage: python -m benchmarks.clusters CACHE DATA_FOLDER

`python -m benchmarks.fit` makes the fits, and the tables that the second part is scored on.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import polars as pl

from benchmarks.asking import ask
from benchmarks.duplicates import of_set
from benchmarks.fit import merges
from benchmarks.fit.corpus import in_parallel, stored
from benchmarks.links import POINTS, show
from benchmarks.sets import duplicates_in, family_of
from kgres.clusters.estimates import estimate_clusters
from kgres.crowd.truth import DIFFERENT, SAME, UNSURE


def scores(run, clusters):
    links, claims = clusters.links(), estimate_clusters(run.task, clusters)
    verdicts, (low, high) = run.verdicts(links), claims.missed_interval
    judged, right = verdicts != UNSURE, int((verdicts == SAME).sum())
    found = {"F1": run.f1(links), "wrong": int((verdicts == DIFFERENT).sum())}
    found["missed held"] = float(low - 1 <= run.matches - right <= high + 1)
    if judged.any():
        precision, (low, high) = float(right / judged.sum()), claims.interval
        found |= {"precision": precision, "claimed": claims.precision}
        found["precision off by"] = abs(precision - claims.precision)
        found["precision held"] = float(low - 0.005 <= precision <= high + 0.005)
    return found


def by_answers(run):
    way, row = [*ask(run, early=0)], {"set": run.name}
    for point in POINTS:
        now = [now for charged, now in way if charged <= point][-1 if point else 0]
        row |= {f"{name}, {point}": value for name, value in scores(run, now.resolution).items()}
    return row


def of_whole_set(job):
    source, fitted = job
    run = of_set(source)
    return by_answers(replace(run, task=replace(run.task, fitted=fitted)))


def of_table(job):
    entry, fitted = job
    run = merges.resolved(entry, fitted)[0]
    kind = "no duplicates" if not run.matches else entry.origin
    return by_answers(run) | {"kind": kind}


def report_sets(entries, fits, data):
    fold = {entry.family: entry.fold for entry in entries}
    jobs = [(source, fits[fold[family_of(source.name)]]) for source in duplicates_in(data)]
    rows = pl.DataFrame(in_parallel(of_whole_set, jobs, chunksize=1))
    show("Sets of duplicates", rows.select("set", pl.col("^(F1|precision|claimed|wrong), .*$")))


def report_tables(entries, fits):
    jobs = [(entry, fits[entry.fold]) for entry in entries if entry.within]
    rows = pl.DataFrame(in_parallel(of_table, jobs), infer_schema_length=None)
    figures = pl.col("^(F1|precision off by), .*$").mean(), pl.col("^wrong, .*$").median()
    show("Drawn tables", rows.group_by("kind").agg(pl.len().alias("runs"), *figures).sort("kind"))
    show("Intervals that hold", rows.select(pl.col("^.* held, .*$").mean()))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cache", type=Path, help="the folder in which the fit keeps its runs")
    parser.add_argument("data", type=Path, help="the folder of the sets")
    given = parser.parse_args()
    report_sets(*stored(given.cache), given.data)
    report_tables(*stored(given.cache))
