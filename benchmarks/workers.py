"""Are bad workers found? A simulated team answers through `ask --worker`, with no owner's help.

usage: python -m benchmarks.workers LEFT RIGHT GOLD [--trials N] [--type IRI]...
GOLD is a CSV of all the links, with the columns left and right.
"""

import argparse
import shutil
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from kgres import Project, Settings

# Each worker's chance of saying "same" of a non-match and of a match.
GOOD = {"good-1": (0.05, 0.95), "good-2": (0.05, 0.95)}
BAD = {"guesser": (0.5, 0.5), "always-same": (1, 1)}
ANSWERS, BATCH = 40, 5


def work(project, gold, team, seed):
    """Take turns for ANSWERS each. Gives F1, and after how many answers each flag came to stay."""
    random = {name: np.random.default_rng([seed, *name.encode()]) for name in team}
    flagged = {}
    for _ in range(ANSWERS // BATCH):
        for name, rates in team.items():
            pairs = project.ask(BATCH, worker=name).select("left", "right")
            same = [random[name].random() < rates[pair in gold] for pair in pairs.rows()]
            if same:
                words = pl.Series(["same" if said else "different" for said in same])
                project.answer(pairs.with_columns(worker=pl.lit(name), answer=words))
            now = {w["name"]: w["answers"] for w in project.status()["workers"] if w["flagged"]}
            flagged = {name: flagged.get(name, answers) for name, answers in now.items()}
    return f1(project, gold), flagged


def f1(project, gold):
    links = set(project.links().select("left", "right").rows())
    return 2 * len(links & gold) / (len(links) + len(gold))


def trial(folder, gold, team, seed):
    """On a copy of the project."""
    with (
        tempfile.TemporaryDirectory() as scratch,
        Project(shutil.copytree(folder, Path(scratch, "copy"))) as project,
    ):
        return work(project, gold, team, seed)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("left", "right", "gold"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--trials", type=int, default=20)
    parser.add_argument("--type", action="append", default=[])
    options = parser.parse_args()
    gold = set(pl.read_csv(options.gold, infer_schema=False).select("left", "right").rows())
    with tempfile.TemporaryDirectory() as scratch:
        folder, settings = Path(scratch, "project"), Settings(types=tuple(options.type))
        with Project.create(folder, options.left, options.right, settings=settings) as project:
            print(f"F1 with no answers: {f1(project, gold):.4f}")
        alone, mixed = (
            [trial(folder, gold, team, seed) for seed in range(options.trials)]
            for team in (GOOD, GOOD | BAD)
        )
    good, both = (np.array([score for score, _ in runs]) for runs in (alone, mixed))
    print(f"F1 with the good workers: {good.mean():.4f}; with the bad ones too: {both.mean():.4f}")
    print(f"Lost over 0.01 in {(good - both > 0.01).sum()} of {options.trials} trials")
    for name in GOOD | BAD:
        after = [flagged[name] for _, flagged in mixed if name in flagged]
        when = f", after a median of {np.median(after):.0f} answers" if after else ""
        print(f"{name}: flagged in {len(after)}{when}")


if __name__ == "__main__":
    main()
