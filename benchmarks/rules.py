"""Pairwise F1 of learned rules and of seeds: python -m benchmarks.rules DATA_FOLDER [PART …]

The parts are cora, dblp-scholar, amazon-google, seeds and clean. docs/benchmarks-duplicates.md
gives the method.
"""

import sys
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

import kgres
from kgres.clusters.blocking import affordable, blocking_graph, strongest
from kgres.clusters.clustering import cluster
from kgres.clusters.constraints import Stated
from kgres.clusters.pool import resolve_pool
from kgres.clusters.ruled import apply_rules
from kgres.compute.arrays import pair_keys
from kgres.compute.linkage import single_linkage
from kgres.formats.orient import orient_pairs
from kgres.formats.pairs import read_pairs
from kgres.reading.load import load_kb
from kgres.rules.checking import fires
from kgres.rules.graph import Graph
from kgres.rules.mining import THOROUGH, mine
from kgres.rules.model import ANY, Step, local_name
from kgres.rules.values import compact
from kgres.scoring.task import Task

FOLDS = 5
# One setting for every set. A rule raises F1 while more than half of the pairs it adds match.
TOLERANCE = 0.5
MIN_SUPPORT = 8
# The paper's Table 7, and the number of pairs that it labelled (Table 5, group B).
PAPER = {
    "cora": (92.31, 184_987),
    "dblp-scholar": (91.90, 112_839),
    "amazon-google": (65.81, 97_009),
}


def gold_ids(path, left, right):
    gold = orient_pairs(read_pairs(path), left, right)
    a, b = left.ids(gold["left"]), right.ids(gold["right"])
    assert (a >= 0).all() and (b >= 0).all()
    return (np.minimum(a, b), np.maximum(a, b)) if left is right else (a, b)


def linking_set(folder, name):
    if name == "cora":
        kb = load_kb(folder / "as-published/cora.csv")
        return kb, kb, gold_ids(folder / "as-published/cora_gt.csv", kb, kb)
    left, right = (load_kb(folder / name / f"{side}.nt.gz") for side in ("left", "right"))
    return left, right, gold_ids(folder / name / "gold.csv", left, right)


def blocked_pairs(left, right, count):
    """About `count` pairs: each left entity's heaviest edges in the blocking graph."""
    graph = Graph(left, right)
    a, b, weights = blocking_graph(affordable(compact(graph.values(Step(ANY)).words)))
    if left is right:
        kept = strongest(a, b, weights, 3 * count // (2 * len(left)))
        return a[kept], b[kept]
    across = (a < graph.offset) & (b >= graph.offset)
    a, b, weights = a[across], b[across], weights[across]
    kept = strongest(a, a, weights, 2 * count // len(left))  # Each edge counts twice, as both ends.
    return a[kept], b[kept] - graph.offset


def fold_of(keys):
    """A random fold for any pair, blocked or not."""
    return (np.asarray(keys).astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) >> 33) % FOLDS


def f1(found, gold, fold):
    found, gold = found[fold_of(found) == fold], gold[fold_of(gold) == fold]
    return 200 * np.isin(found, gold).sum() / (len(found) + len(gold))


def learned_rules(folder, name):
    left, right, gold = linking_set(folder, name)
    a, b = blocked_pairs(left, right, PAPER[name][1])
    keys, gold = pair_keys(a, b), pair_keys(*gold)
    is_match = np.isin(keys, gold)
    theirs = {local_name(iri): at for at, iri in enumerate(right.predicates)}
    ours = {local_name(iri): at for at, iri in enumerate(left.predicates)}
    aligned = [(at, theirs[column]) for column, at in ours.items() if column in theirs]
    print(f"{name}: {len(a):,} pairs hold {is_match.sum():,} of {len(gold):,} matches")
    results = defaultdict(list)
    for fold in range(FOLDS):
        held = fold_of(keys) == fold
        rules = mine(
            left, right, a[~held], b[~held], is_match[~held], aligned,
            min_support=MIN_SUPPORT, tolerance=TOLERANCE, search=THOROUGH,
        )  # fmt: skip
        hits = fires(rules, left, right, a[held], b[held]).any(axis=1)
        results["rules"].append(len(rules))
        results["F1 of the rules' own pairs"].append(f1(keys[held][hits], gold, fold))
        if left is right:
            results["F1 of dedupe with them"].append(f1(dedupe(left, rules), gold, fold))
    for what, values in results.items():
        print(f"  {what}: {np.mean(values):.2f} ({min(values):.2f} to {max(values):.2f})")
    print(f"  F1 in the paper: {PAPER[name][0]:.2f}", flush=True)


def dedupe(kb, rules=(), seeds=()):
    task = Task(kb, kb, seeds=np.sort(np.array(seeds, np.int64)))
    pool = resolve_pool(task)
    return cluster(pool, Stated.of_seeds(task), apply_rules(task, pool, rules)).links()


def closure(a, b, size):
    """Keys of all pairs of the clusters that these pairs connect."""
    return single_linkage(size, (a, b), np.ones(len(a)))[0].pairs()[0]


def as_one_kb(folder, name):
    """Both sides of a linking set as one dirty KB, with properties of one local name made one."""
    kb = load_kb([folder / name / f"{side}.nt.gz" for side in ("left", "right")])
    names, merged = np.unique([local_name(iri) for iri in kb.predicates], return_inverse=True)
    attributes = kb.attributes.with_columns(
        predicate=merged[kb.attributes["predicate"]].astype(np.int32)
    )
    kb = replace(
        kb,
        predicates=tuple(f"urn:{name}" for name in names),
        attributes=attributes.sort(attributes.columns),
        name_predicates=tuple(int(merged[at]) for at in kb.name_predicates),
    )
    return kb, kb, gold_ids(folder / name / "gold.csv", kb, kb)


def scores(found, gold):
    right = np.isin(found, gold).sum()
    shares = right / max(len(found), 1), right / len(gold), 2 * right / (len(found) + len(gold))
    return "precision {:.3f}, recall {:.3f}, F1 {:.3f}".format(*shares)


def with_seeds(folder):
    for name in ("cora", "restaurants", "febrl4", "amazon-google"):
        kb, _, gold = linking_set(folder, name) if name == "cora" else as_one_kb(folder, name)
        gold = closure(*gold, len(kb))
        given = gold[np.random.default_rng(0).permutation(len(gold)) % FOLDS > 0]
        seeded = dedupe(kb, seeds=given)
        print(f"{name}: {scores(dedupe(kb), gold)}")
        print(f"  with four fifths of the gold as seeds: {scores(seeded, gold)}")
        print(f"  on the rest: {scores(np.setdiff1d(seeded, given), np.setdiff1d(gold, given))}")


def clean_tables(folder):
    for name in ("restaurants", "febrl4", "airports", "walmart-amazon", "dblp-scholar"):
        file = folder / name / "left.nt.gz"
        pairs, rows = kgres.dedupe(file), len(load_kb(file))
        sure = (pairs["confidence"] > 0.9).sum()
        print(f"{name}, left: {len(pairs):,} pairs among {rows:,} rows, {sure} of them above 0.9")


DEDUPE = {"seeds": with_seeds, "clean": clean_tables}

if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    for part in sys.argv[2:] or [*PAPER, *DEDUPE]:
        if part in DEDUPE:
            DEDUPE[part](Path(sys.argv[1]))
        else:
            learned_rules(Path(sys.argv[1]), part)
