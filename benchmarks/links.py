"""How good the links are, and the claims about them: by kind of set, selector, crowd and stage.

Each run is scored by a fit that has not seen its family. `python -m benchmarks.fit` makes those.

usage: python -m benchmarks.links CACHE [--sets PATTERN ...] [--parts PART ...] [--plot PNG]
       [--model NAME]
"""

import argparse
from dataclasses import replace
from fnmatch import fnmatch
from functools import cache, partial
from pathlib import Path
from typing import get_args

import numpy as np
import polars as pl

from benchmarks.asking import BUDGET, EARLY, SELECTORS, ask
from benchmarks.fit.corpus import in_parallel, stored
from benchmarks.fit.stages import resolved
from benchmarks.sets import links, table
from benchmarks.variants import with_numbered_columns
from kgres.crowd.truth import DIFFERENT, SAME, UNSURE
from kgres.scoring.estimates import estimate
from kgres.scoring.resolve import resolve
from kgres.scoring.self_training import Stage
from kgres.similarity.embedding import Embedder

POINTS = (0, EARLY, BUDGET)
ERRORS = (0.15, 0.25)
STEPS = np.r_[0:EARLY:5, EARLY : BUDGET + 1 : 20]
# An interval is about all links, so the gold must judge this share of them to check it.
MIN_JUDGED = 0.9


def scores(run, resolution):
    verdicts, claims = run.verdicts(links(resolution)), estimate(run.task, resolution)
    judged, right = verdicts != UNSURE, int((verdicts == SAME).sum())
    found = {"F1": run.f1(links(resolution)), "wrong": int((verdicts == DIFFERENT).sum())}
    found["precision off by"] = 0.0
    if judged.any():
        precision, (low, high) = right / judged.sum(), claims.interval
        claimed = resolution.probability[resolution.linked][judged].mean()
        found["precision off by"] = float(abs(claimed - precision))
        if judged.mean() > MIN_JUDGED:
            found["precision held"] = float(low - 0.005 <= precision <= high + 0.005)
            found["precision width"] = float(high - low)
    if run.complete and run.matches:
        expected, (low, high) = claims.links * (claims.precision or 0), claims.missed_interval
        claimed = (expected + 1e-9) / (expected + claims.missed + 1e-9)
        found["recall off by"] = abs(claimed - right / run.matches)
        found["recall held"] = float(low - 1 <= run.matches - right <= high + 1)
        found["recall width"] = float(right / (right + low + 1e-9) - right / (right + high + 1e-9))
    return found


def of_links(run):
    way, found = [*ask(run)], {}
    for point in POINTS:
        now = [now for charged, now in way if charged <= point][-1 if point else 0]
        found |= {f"{name}, {point}": value for name, value in scores(run, now.resolution).items()}
    return found | {"dip": found["F1, 0"] - min(run.f1(links(now.resolution)) for _, now in way)}


def of_selectors(run):
    """F1 at each step; a selector that stops early keeps its last."""
    found = {}
    for name, select in SELECTORS.items():
        curve = {charged: run.f1(links(now.resolution)) for charged, now in ask(run, select)}
        curve[0] = run.f1(links(run.base))
        found[name] = np.interp(STEPS, list(curve), list(curve.values())).tolist()
    return found


def of_crowds(run):
    lasts = {f"{error:.0%} wrong": [*ask(run, error=error)][-1][1] for error in (0, *ERRORS)}
    return {name: run.f1(links(last.resolution)) for name, last in lasts.items()}


def of_stages(run):
    related = all(len(graph.role) for graph in run.task.graphs)
    found = {"all": run.f1(links(run.base))}
    for stage in get_args(Stage):
        idle = stage in ("cavity", "propagation") and not related
        found[stage] = found["all"] if idle else run.f1(links(resolve(run.task, without=[stage])))
    return found


def of_columns(run):
    if run.kind != "table":
        return {}
    numbered = with_numbered_columns(run)
    return {"named": run.f1(links(run.base)), "numbered": run.f1(links(numbered.base))}


PARTS = {
    "links": of_links,
    "selectors": of_selectors,
    "crowds": of_crowds,
    "stages": of_stages,
    "columns": of_columns,
}


embedder_of = cache(Embedder)


def measure(parts, model, job):
    entry, fitted = job
    run, row = resolved(entry, fitted)[0], {"set": entry.name, "kind": entry.kind}
    if model:
        run = replace(run, task=replace(run.task, embedder=embedder_of(model)))
    if entry.generated:
        verdicts = run.verdicts(links(run.base))
        wrong, missed = (verdicts == DIFFERENT).sum(), run.matches - (verdicts == SAME).sum()
        return row | {"holds": bool(run.f1(links(run.base)) >= 0.97 or max(wrong, missed) <= 2)}
    for part in parts:
        row |= PARTS[part](run)
    return row


def measured(entries, fits, parts, patterns=("*",), model=None):
    chosen = [e for e in entries if e.reported and any(fnmatch(e.name, p) for p in patterns)]
    rows = in_parallel(
        partial(measure, parts, model), [(entry, fits[entry.fold]) for entry in chosen]
    )
    return pl.DataFrame(rows, infer_schema_length=None)


def show(title, frame):
    print(f"## {title}\n\n{table(frame.columns, frame.rows()).replace('None', '')}")


def by_kind(rows, *figures):
    means = rows.group_by("kind").agg(pl.len().alias("runs"), *figures)
    return means.sort(pl.col("kind").str.contains("^[@+]"), "kind")


def report(rows, parts):
    cases, rows = rows.filter(kind="case"), rows.filter(pl.col("kind") != "case")
    matching = rows.filter(pl.col("kind") != "@0%")  # Without matches, F1 is 0 or 1.
    if "links" in parts:
        f1, wrong = pl.col("^F1, .*$"), pl.col("^wrong, .*$")
        show("By set", rows.select("set", f1, "dip", wrong))
        show("By kind", by_kind(rows, f1.mean(), pl.col("^precision off.*$").mean(), wrong.sum()))
        claims = rows.select(pl.col("^(recall off by|.* held|.* width), .*$").mean()).unpivot()
        claims = claims.with_columns(pl.col("variable").str.split(", ").list.to_struct(["", "n"]))
        show("Claims, by answers", claims.unnest("variable").pivot("n", values="value"))
    if "selectors" in parts:
        for point in POINTS[1:]:
            at = int(STEPS.searchsorted(point))
            gains = [(pl.col(n).list.get(at) - pl.col(n).list.first()).mean() for n in SELECTORS]
            whole = by_kind(matching.with_columns(kind=pl.lit("all")), *gains)
            show(f"Gain by selector, {point}", pl.concat([by_kind(matching, *gains), whole]))
    if "crowds" in parts:
        show("Workers who err", by_kind(matching, pl.col("^.*% wrong$").mean()))
    if "stages" in parts:
        show("Without one stage", by_kind(matching, pl.col("all", *get_args(Stage)).mean()))
    if "columns" in parts:
        show("Columns", rows.filter(kind="table").select("set", "named", "numbered"))
    if cases.height:
        failing = cases.filter(~pl.col("holds"))["set"]
        print(f"Of {cases.height} generated cases, {len(failing)} fail: {', '.join(failing)}")


def plot(rows, path):
    from matplotlib.figure import Figure

    figure = Figure((11, 6), layout="constrained")
    for at, kind in enumerate(("graph", "table", "names", "vocabulary", "@10%", "@small"), 1):
        axes, own = figure.add_subplot(2, 3, at, title=kind), rows.filter(kind=kind)
        for name in SELECTORS if own.height else ():
            style = {"linewidth": 2.5, "zorder": 3} if name == "kgres" else {"linewidth": 1.2}
            axes.plot(STEPS, np.mean(own[name].to_list(), axis=0), label=name, **style)
    figure.supxlabel("questions")
    figure.supylabel("mean F1")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=5)
    figure.savefig(path, dpi=90)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cache", type=Path, help="the folder in which the fit keeps its runs")
    parser.add_argument("--sets", nargs="+", default=["*"], help="such as 'names-*' or '*@small'")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--plot", type=Path, help="of the selectors")
    parser.add_argument("--model", help="an embedding model, which needs the extra `semantic`")
    given = parser.parse_args()
    rows = measured(*stored(given.cache), given.parts, given.sets, given.model)
    report(rows, given.parts)
    if given.plot and "selectors" in given.parts:
        plot(rows, given.plot)


if __name__ == "__main__":
    main()
