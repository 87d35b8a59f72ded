"""How good the links are: with and without questions, by selector, and with each stage left out.

usage: python -m benchmarks.links DATA_FOLDER [--sets NAME ...] [--plot FILE.png]
"""

import argparse
import sys
from collections import defaultdict
from pathlib import Path
from typing import get_args

import numpy as np

from benchmarks.asking import SELECTORS, ask
from benchmarks.remp import remp, with_forest
from benchmarks.sets import links, sets_in, table
from kgres.scoring.estimates import estimate
from kgres.scoring.resolve import Stage, resolve

SEEDS = 3
HEADERS = {
    "Links": [
        *("set", "cardinality", "no questions", "budget", "with questions", "worst batch"),
        *("15% wrong", "25% wrong", "25%: lowest less start"),
    ],
    "Precision": ["set", "estimated", "true", "estimated after questions", "true"],
    "Selectors": ["set", *SELECTORS],
    "Ablation": ["set", "all", *get_args(Stage)],
    "Pruning": ["set", "reduction ratio", "completeness before", "after"],
    "Isolated pairs": ["set", "scorer", "forest"],
    "Remp's choices": ["set", "candidates", "retained", "F1 at 8 questions"],
}


def filled(curve, budget):
    """F1 at each tenth question; a selector that stops early keeps its last."""
    return np.interp(np.arange(0, budget + 1, 10), *curve.T)


def measure(data, rows, curves):
    def add(title, *cells):
        rows[title].append([data.name, *cells])

    curve, last = ask(data)
    noisy = [
        np.mean([filled(ask(data, error=e, seed=s)[0], data.budget) for s in range(SEEDS)], axis=0)
        for e in (0.15, 0.25)
    ]
    add(
        *("Links", data.base.multiplicity.cardinality, curve[0, 1], data.budget, curve[-1, 1]),
        f"{np.diff(curve[:, 1]).min(initial=0):+.3f}",
        *(noisy[0][-1], noisy[1][-1], f"{noisy[1].min() - curve[0, 1]:+.3f}"),
    )
    precisions = ((estimate(r).precision, data.precision(links(r))) for r in (data.base, last))
    add("Precision", *(figure for both in precisions for figure in both))
    curves[data.name] = {n: filled(ask(data, s)[0], data.budget) for n, s in SELECTORS.items()}
    add("Selectors", *(np.trapezoid(f1) / (len(f1) - 1) for f1 in curves[data.name].values()))
    ablated = {stage: resolve(data.task, without=[stage]) for stage in get_args(Stage)}
    add("Ablation", curve[0, 1], *(data.f1(links(r)) for r in ablated.values()))
    before, after = ablated["pruning"].pairs.keys, data.base.pairs.keys
    add("Pruning", 1 - len(after) / len(before), data.recall(before), data.recall(after))
    add("Isolated pairs", curve[-1, 1], data.f1(with_forest(data, last)))
    if data.name == "iimb-001":
        add("Remp's choices", *remp(data, 8))


def plot(curves, path):
    from matplotlib.figure import Figure

    figure = Figure((13, 2.8 * -(-len(curves) // 4)), layout="constrained")
    for at, (name, by_selector) in enumerate(curves.items(), 1):
        axes = figure.add_subplot(-(-len(curves) // 4), 4, at, title=name)
        for selector, f1 in by_selector.items():
            style = {"linewidth": 2.5, "zorder": 3} if selector == "kgres" else {"linewidth": 1.2}
            axes.plot(10 * np.arange(len(f1)), f1, label=selector, **style)
    figure.supxlabel("questions")
    figure.supylabel("F1")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=5)
    figure.savefig(path, dpi=90)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--sets", nargs="+", default=())
    parser.add_argument("--plot", type=Path)
    arguments = parser.parse_args()
    rows, curves = defaultdict(list), {}
    for data in sets_in(arguments.data, arguments.sets):
        measure(data, rows, curves)
        print(*rows["Links"][-1], file=sys.stderr)
    for title in ("Selectors", "Ablation", "Isolated pairs"):
        means = np.mean([row[1:] for row in rows[title]], axis=0)
        rows[title].append(["mean", *(f"{mean:.4f}" for mean in means)])
    for title, header in HEADERS.items():
        print(f"## {title}\n\n{table(header, rows[title])}")
    if arguments.plot:
        plot(curves, arguments.plot)


if __name__ == "__main__":
    main()
