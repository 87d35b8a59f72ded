"""How good the links are, and the claims about them: by kind of set, selector, crowd and stage.

usage: python -m benchmarks.links DATA_FOLDER [--sets PATTERN ...] [--parts PART ...] [--plot PNG]
"""

import argparse
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import get_args

import numpy as np
import polars as pl

from benchmarks.asking import BATCH, BUDGET, SELECTORS, ask
from benchmarks.remp import with_forest
from benchmarks.sets import links, table
from benchmarks.variants import derived, runs_in
from kgres.crowd.truth import DIFFERENT, SAME, UNSURE
from kgres.scoring.estimates import estimate
from kgres.scoring.resolve import Stage, resolve

KINDS = ("graph", "table", "names", "vocabulary", "+seeds", "@10%", "@small", "@0%")
ERRORS = (0.15, 0.25)
STEPS = np.arange(0, BUDGET + 1, BATCH)
# An interval is about all links, so the gold must judge this share of them to check it.
MIN_JUDGED = 0.9


def scores(data, resolution):
    verdicts, claims = data.verdicts(links(resolution)), estimate(resolution)
    judged = verdicts != UNSURE
    found = {"F1": data.f1(links(resolution)), "wrong": int((verdicts == DIFFERENT).sum())}
    if judged.any():
        precision = float((verdicts[judged] == SAME).mean())
        claimed = float(resolution.probability[resolution.linked][judged].mean())
        found |= {"precision": precision, "claimed": claimed, "off by": abs(claimed - precision)}
        if judged.mean() > MIN_JUDGED:
            low, high = claims.interval
            found |= {"held": float(low <= precision <= high), "width": float(high - low)}
    return found


def of_links(data):
    *_, (_, last) = ask(data)
    after = {f"{name}, after": value for name, value in scores(data, last.resolution).items()}
    forest = data.f1(with_forest(data, last.resolution))
    return scores(data, data.base) | after | {"asked": len(last.votes.keys), "forest": forest}


def of_selectors(data):
    """F1 at each step; a selector that stops early keeps its last."""
    found = {}
    for name, select in SELECTORS.items():
        curve = [(charged, data.f1(links(now.resolution))) for charged, now in ask(data, select)]
        found[name] = np.interp(STEPS, *np.transpose(curve)).tolist()
    return found


def of_crowds(data):
    lasts = {f"{error:.0%} wrong": [*ask(data, error=error)][-1][1] for error in ERRORS}
    return {name: data.f1(links(last.resolution)) for name, last in lasts.items()}


def of_stages(data):
    related = all(len(graph.role) for graph in data.task.graphs)
    found = {"all": data.f1(links(data.base))}
    for stage in get_args(Stage):
        idle = stage in ("cavity", "propagation") and not related
        found[stage] = found["all"] if idle else data.f1(links(resolve(data.task, without=[stage])))
    return found


PARTS = {"links": of_links, "selectors": of_selectors, "crowds": of_crowds, "stages": of_stages}


def measure(parts, run):
    with tempfile.TemporaryDirectory() as scratch:
        data = derived(*run, Path(scratch))
        row = {"set": data.name, "kind": data.kind}
        for part in parts:
            row |= PARTS[part](data)
    print(row, file=sys.stderr, flush=True)
    return row


def show(title, frame):
    print(f"## {title}\n\n{table(frame.columns, frame.rows()).replace('None', '')}")


def by_kind(rows, *figures):
    means = rows.group_by("kind").agg(pl.len().alias("runs"), *figures)
    return means.sort(pl.col("kind").cast(pl.Enum(KINDS)))


def report(rows, parts):
    matching = rows.filter(pl.col("kind") != "@0%")  # Without matches, F1 is 0 or 1.
    if "links" in parts:
        both = [
            pl.col(f"^{name}(, after)?$") for name in ("F1", "off by", "wrong", "held", "width")
        ]
        show("By kind", by_kind(rows, both[0].mean(), both[1].mean(), both[2].sum()))
        show("Intervals", rows.select(both[3].mean(), both[4].mean()))
        show("By set", rows.select("set", both[0], "asked", "precision", "claimed", both[2]))
        show("Isolated pairs", matching.select(pl.col("F1, after", "forest").mean()))
    if "selectors" in parts:
        gains = [pl.col(name).list.last() - pl.col(name).list.first() for name in SELECTORS]
        show("Gain by selector", by_kind(matching, *(gain.mean() for gain in gains)))
        show("Over all these runs", matching.select(gain.mean() for gain in gains))
    if "crowds" in parts:
        show("Workers who err", by_kind(matching, pl.col("^.*% wrong$").mean()))
    if "stages" in parts:
        show("Without one stage", by_kind(matching, pl.col("all", *get_args(Stage)).mean()))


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
    parser.add_argument("data", type=Path)
    parser.add_argument("--sets", nargs="+", default=["*"], help="such as 'names-*' or '*@small'")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--plot", type=Path, help="of the selectors")
    given = parser.parse_args()
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        rows = list(pool.map(partial(measure, given.parts), runs_in(given.data, given.sets)))
    rows = pl.DataFrame(rows, infer_schema_length=None)
    report(rows, given.parts)
    if given.plot and "selectors" in given.parts:
        plot(rows, given.plot)


if __name__ == "__main__":
    main()
