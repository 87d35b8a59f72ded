"""Truth inference beside majority vote and Dawid-Skene, on real votes and simulated crowds.

usage: python -m benchmarks.votes DATA_FOLDER
Each subfolder with votes.csv (question, worker, answer) and truth.csv (question, answer) is a set.
"""

import argparse
from pathlib import Path

import numpy as np
import polars as pl

from kgres.compute.arrays import logit, sigmoid
from kgres.crowd.simulated import SimulatedCrowd
from kgres.crowd.truth import DIFFERENT, SAME, UNSURE, aggregate, infer_truth

WORKERS = 5
TRIALS = 200
HALVES = 10


def f1(found, gold):
    return 2 * (found & gold).sum() / (found.sum() + gold.sum())


def dawid_skene(question, worker, same, rounds=100, smoothing=0.01):
    """Each question's probability by Dawid and Skene's EM (1979), from a start at the majority."""
    match = np.bincount(question, same) / np.bincount(question)
    for _ in range(rounds):
        log_odds = logit(match.mean())
        for sign, weight in ((1, match[question]), (-1, 1 - match[question])):
            said, seen = np.bincount(worker, weight * same), np.bincount(worker, weight)
            rate = ((said + smoothing) / (seen + 2 * smoothing))[worker]
            log_odds += sign * np.bincount(question, np.log(np.where(same, rate, 1 - rate)))
        match = sigmoid(log_odds)
    return match


def scores(votes, gold):
    """F1 by majority, Dawid-Skene and kgres. `votes` has each worker's last one."""
    question, worker = (votes[c].rank("dense").to_numpy() - 1 for c in ("question", "worker"))
    same = (votes["answer"] == "same").to_numpy()
    ours = aggregate(votes).join(gold, on="question", how="left", maintain_order="left")
    judged = ours["gold"].is_not_null().to_numpy()
    found = (
        np.bincount(question, same) / np.bincount(question) > 0.5,
        dawid_skene(question, worker, same) > 0.5,
        (ours["answer"] == "same").to_numpy(),
    )
    return [f1(one[judged], ours["gold"].drop_nulls().to_numpy()) for one in found]


def real_votes(folder):
    votes = pl.read_csv(folder / "votes.csv", infer_schema=False)
    same = pl.col("answer") == "same"
    gold = pl.read_csv(folder / "truth.csv", infer_schema=False).select("question", gold=same)
    votes = votes.unique(["question", "worker"], keep="last", maintain_order=True)
    votes = votes.filter(pl.col("answer") != "unsure")
    workers, random = votes["worker"].unique().sort().to_list(), np.random.default_rng(0)
    halves = [random.permutation(workers)[::2].tolist() for _ in range(HALVES)]
    halved = [scores(votes.filter(pl.col("worker").is_in(half)), gold) for half in halves]
    figures = [*scores(votes, gold), *np.mean(halved, axis=0)]
    return f"| {folder.name} | {' | '.join(f'{figure:.3f}' for figure in figures)} |"


def simulated_votes(size, error):
    question, worker = np.indices((size, WORKERS)).reshape(2, -1)
    crowd, random, rows = SimulatedCrowd(WORKERS, error, seed=0), np.random.default_rng(1), []
    for _ in range(TRIALS):
        gold = random.choice([SAME, DIFFERENT], size)
        votes = crowd.answer(gold)
        truth = infer_truth(question, worker, votes.ravel(), None, np.full(size, UNSURE))
        lean = truth.probability - 0.5
        rows.append([np.sign(votes.sum(axis=1)) == gold, np.sign(lean) == gold, 0.5 + abs(lean)])
    majority, ours, claimed = np.mean(rows, axis=(0, 2))
    return f"| {size} | {error:.0%} | {majority:.3f} | {ours:.3f} | {claimed:.3f} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    print("| F1 | majority | Dawid-Skene | kgres | half of the workers: majority | D-S | kgres |")
    print("|---" * 7 + "|")
    for path in sorted(parser.parse_args().data.glob("*/votes.csv")):
        print(real_votes(path.parent))
    print("\n| questions | error | majority right | kgres right | kgres claims |")
    print("|---|---|---|---|---|")
    for error in (0.15, 0.25):
        for size in (10, 30, 100):
            print(simulated_votes(size, error))


if __name__ == "__main__":
    main()
