"""Fit the scorer's numbers, and print each run's figures from a fit without its family.

usage: python -m benchmarks.fit DATA_FOLDER ... [--cache FOLDER] [--rank-again]

The first call derives and ranks some thousand tasks. Later calls reuse their rankings, which is
right as long as the evidence and self-training have not changed.
"""

import argparse
import json
import os
import sys
from dataclasses import fields, replace
from pathlib import Path

from benchmarks.clusters import report_sets
from benchmarks.fit import corpus, doubts, merges, stages, unseen
from benchmarks.fit.merge_cut import with_merge_cut
from benchmarks.links import measured, report
from kgres.scoring.fitted import FILE, Curves, Fitted, Trees

# Where each fit starts: every role weighs 1, and it takes several agreements to make a match.
UNFITTED = Fitted(
    **dict.fromkeys(field.name for field in fields(Fitted))
    | {"priors": {"intercept": -5.0}, "doubts": doubts.UNFITTED, "merge_doubts": doubts.UNFITTED}
    | dict.fromkeys(("unseen", "missed_pairs"), unseen.UNFITTED)
)
STAGES = [
    *((False, stage) for stage in (stages.with_conflict_model, stages.with_cut)),
    *((False, stage) for stage in (stages.with_doubts, stages.with_unseen)),
    *((True, stage) for stage in (with_merge_cut, merges.with_doubts, merges.with_missed)),
]


def as_text(fitted):
    """JSON with a line for each weight, tree and curve, so that a refit can be read."""

    def rounded(value):
        if isinstance(value, Trees):
            trees = [json.dumps(tree, separators=(",", ":")) for tree in rounded(value.trees)]
            return {"inputs": value.inputs, "trees": trees}
        if isinstance(value, Curves):
            return {name: json.dumps(own) for name, own in rounded(value.points).items()}
        if isinstance(value, dict):
            return {name: rounded(own) for name, own in value.items()}
        if isinstance(value, list | tuple):
            return [rounded(own) for own in value]
        return value if isinstance(value, int) else round(float(value), 3)

    return (
        json.dumps(rounded(vars(fitted)), indent=1).replace('"[[', "[[").replace(']]"', "]]") + "\n"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="+", help="folders of sets and of cases")
    parser.add_argument("--cache", type=Path, default=Path(".fit"))
    parser.add_argument("--rank-again", action="store_true")
    given = parser.parse_args()
    # Each worker has a core, and its libraries should not start threads for more.
    os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    if given.rank_again or not (given.cache / corpus.INDEX).exists():
        entries = corpus.derive(given.data, given.cache)
        fits = [UNFITTED] * (corpus.FOLDS + 1)
        print(f"Ranking {len(entries):,} runs, some of them several times", file=sys.stderr)
        linking = [entry for entry in entries if not entry.within]
        # The first weights come from poor rankings, so they only serve to make better ones.
        for some in (linking[::6], linking[::2], linking):
            corpus.rank_all(some, fits)
            fits = stages.with_priors(some, fits)
        corpus.rank_all(entries, fits)
        corpus.store(given.cache, entries, fits)
    entries, fits = corpus.stored(given.cache)
    fits = [replace(UNFITTED, priors=own.priors) for own in fits]
    for within, stage in STAGES:
        name = stage.__name__.removeprefix("with_")
        print(f"Fitting: {name}{', for duplicates' * within}", file=sys.stderr)
        fits = stage([entry for entry in entries if entry.within == within], fits)
    corpus.store(given.cache, entries, fits)
    FILE.write_text(as_text(fits[-1]), encoding="utf-8")
    report(measured(entries, fits, ["links"]), ["links"])
    report_sets(entries, fits, given.data[0])


if __name__ == "__main__":
    main()
