"""Are bad workers found? A simulated team answers what `ask --worker` gives it, and no owner helps.

usage: python -m benchmarks.workers LEFT RIGHT GOLD [--trials N] [--type IRI]...
GOLD is a CSV of all the links, with the columns left and right.
"""

import argparse
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from kgres import Project, Settings
from kgres.project.asking.questions import next_questions
from kgres.project.state.snapshot import take_snapshot
from kgres.store.log import Entry

# Each worker's chance of saying "same" of a non-match and of a match.
GOOD = {"good-1": (0.05, 0.95), "good-2": (0.05, 0.95)}
BAD = {"guesser": (0.5, 0.5), "always-same": (1, 1)}
ANSWERS, BATCH = 40, 5


def trial(snapshot, gold, team, seed):
    """Take turns for ANSWERS each, in memory. Gives F1, and after how many answers flags came."""
    random = {name: np.random.default_rng([seed, *name.encode()]) for name in team}
    flagged = {}
    for _ in range(ANSWERS // BATCH):
        for name, rates in team.items():
            log = list(snapshot.records.log)
            for question in next_questions(snapshot, BATCH, name):
                pair = question.left, question.right
                same = random[name].random() < rates[pair in gold]
                log.append(Entry(*pair, name, "same" if same else "different"))
            snapshot = take_snapshot(snapshot.basis, replace(snapshot.records, log=log))
            given = Counter(entry.worker for entry in log)
            now = [worker for worker, record in snapshot.votes.records.items() if record.flagged]
            flagged = {worker: flagged.get(worker, given[worker]) for worker in now}
    return f1(snapshot, gold), flagged


def f1(snapshot, gold):
    links = set(snapshot.frame().select("left", "right").rows())
    return 2 * len(links & gold) / (len(links) + len(gold))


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
            start = project._now()
    print(f"F1 with no answers: {f1(start, gold):.4f}")
    alone, mixed = [], []
    for seed in range(options.trials):
        alone.append(trial(start, gold, GOOD, seed))
        mixed.append(trial(start, gold, GOOD | BAD, seed))
        print(f"{seed}: {alone[-1][0]:.4f} {mixed[-1][0]:.4f} {mixed[-1][1]}", flush=True)
    good, both = (np.array([score for score, _ in runs]) for runs in (alone, mixed))
    print(f"F1 with the good workers: {good.mean():.4f}; with the bad ones too: {both.mean():.4f}")
    print(f"Lost over 0.01 in {(good - both > 0.01).sum()} of {options.trials} trials")
    for name in GOOD | BAD:
        after = [flagged[name] for _, flagged in mixed if name in flagged]
        when = f", after a median of {np.median(after):.0f} answers" if after else ""
        print(f"{name}: flagged in {len(after)}{when}")


if __name__ == "__main__":
    main()
