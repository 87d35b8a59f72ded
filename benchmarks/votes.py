"""Truth inference beside majority vote, on real votes and on small simulated crowds.

usage: python -m benchmarks.votes DATA_FOLDER
Each subfolder with votes.csv (question, worker, answer) and truth.csv (question, answer) is a set.
"""

import argparse
from pathlib import Path

import numpy as np
import polars as pl

from kgres.crowd.simulated import SimulatedCrowd
from kgres.crowd.truth import DIFFERENT, SAME, UNSURE, aggregate, infer_truth

WORKERS = 5
TRIALS = 200


def f1(found, gold):
    return 2 * (found & gold).sum() / (found.sum() + gold.sum())


def real_votes(folder):
    votes = pl.read_csv(folder / "votes.csv", infer_schema=False)
    same = pl.col("answer") == "same"
    gold = pl.read_csv(folder / "truth.csv", infer_schema=False).select("question", gold=same)
    last = votes.unique(["question", "worker"], keep="last").filter(pl.col("answer") != "unsure")
    majority = last.group_by("question").agg(majority=same.mean() > 0.5)
    rows = aggregate(votes).join(gold, on="question").join(majority, on="question")
    ours, plain = f1(rows["answer"] == "same", rows["gold"]), f1(rows["majority"], rows["gold"])
    return f"| {folder.name} | {plain:.3f} | {ours:.3f} |"


def simulated_votes(size, error):
    question, worker = np.indices((size, WORKERS)).reshape(2, -1)
    crowd, random, scores = SimulatedCrowd(WORKERS, error, seed=0), np.random.default_rng(1), []
    for _ in range(TRIALS):
        gold = random.choice([SAME, DIFFERENT], size)
        votes = crowd.answer(gold)
        truth = infer_truth(question, worker, votes.ravel(), None, np.full(size, UNSURE))
        lean = truth.probability - 0.5
        scores.append([np.sign(votes.sum(axis=1)) == gold, np.sign(lean) == gold, 0.5 + abs(lean)])
    majority, ours, claimed = np.mean(scores, axis=(0, 2))
    return f"| {size} | {error:.0%} | {majority:.3f} | {ours:.3f} | {claimed:.3f} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    print("| set | majority F1 | kgres F1 |\n|---|---|---|")
    for path in sorted(parser.parse_args().data.glob("*/votes.csv")):
        print(real_votes(path.parent))
    print("\n| questions | error | majority right | kgres right | kgres claims |")
    print("|---|---|---|---|---|")
    for error in (0.15, 0.25):
        for size in (10, 30, 100):
            print(simulated_votes(size, error))


if __name__ == "__main__":
    main()
