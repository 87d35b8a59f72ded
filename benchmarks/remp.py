"""The stages of kgres, set to the choices of Remp (Huang et al., ICDE 2020).

usage: python -m benchmarks.remp SET_FOLDER
"""

import argparse
from pathlib import Path

import numpy as np
from scipy.sparse import eye_array
from sklearn.ensemble import RandomForestClassifier

from benchmarks.sets import LinkingSet, table
from kgres.compute import sparse
from kgres.compute.arrays import mass, pair_keys
from kgres.compute.partitions import on_threads
from kgres.crowd.selection import lazy_greedy
from kgres.crowd.truth import SAME, UNSURE
from kgres.ergraph.alignment import align_attributes
from kgres.ergraph.describe import describe
from kgres.ergraph.pruning import prune
from kgres.propagation.conditional import conditional_probabilities
from kgres.propagation.consistency import estimate_consistency
from kgres.propagation.edges import er_edges, index_pairs
from kgres.propagation.paths import inferred_sets
from kgres.similarity.compare import compare

MIN_JACCARD = 0.3
QUESTIONS = 8


def isolated(task, left, right):
    """The pairs that have no edge in the ER graph of these pairs."""
    edges = er_edges(task.graphs, index_pairs(task.graphs, left, right), left, right)
    return np.bincount(edges.pair, minlength=len(left)) == 0


def forest(vectors, training, match):
    return RandomForestClassifier(random_state=0).fit(vectors[training], match[training])


def remp(data, questions):
    """The numbers of candidates and retained pairs, and F1 after so many questions, one by one."""
    task, described = data.task, describe(data.task.left, data.task.right)
    one, other = map(sparse.binary, described.sides(described.views["name words"]))
    shared = (one @ other.T).tocoo()
    union = np.diff(one.indptr)[shared.row] + np.diff(other.indptr)[shared.col] - shared.data
    near = shared.data / union >= MIN_JACCARD
    left, right, prior = shared.row[near], shared.col[near], (shared.data / union)[near]
    initial = left[prior == 1], right[prior == 1]
    columns = []
    for match in align_attributes(described, initial[0], initial[1] + described.boundary, {}):
        compared = compare(described.literals, match.how, left, right + described.boundary)
        columns.append(np.nan_to_num(compared.similarity))
    vectors = (255 * np.column_stack(columns)).astype(np.uint8)
    kept = prune(vectors, [left, right], task.settings.k, on_threads)
    left, right, prior, vectors = left[kept], right[kept], prior[kept], vectors[kept]

    edges = er_edges(task.graphs, index_pairs(task.graphs, *initial), *initial)
    sure = np.ones(len(initial[0]))
    matched = mass(initial[0], sure, len(task.left)), mass(initial[1], sure, len(task.right))
    consistency = estimate_consistency(task.graphs, edges, sure, matched, (left[:0],) * 2, {})
    conditional = conditional_probabilities(task.graphs, consistency, left, right, prior)
    inferred = sparse.binary(inferred_sets(conditional, task.settings.tau)) + eye_array(len(left))
    keys, (match, resolved) = pair_keys(left, right), np.zeros((2, len(left)), bool)
    for _ in range(questions):
        cover = sparse.scale_rows(inferred.tocsr(), prior * ~resolved)
        asked = lazy_greedy(cover, 1.0 * ~resolved, 1, 1e-9)[0]
        match[inferred.tocsr()[asked[data.verdicts(keys[asked]) == SAME]].indices] = True
        resolved |= match
        resolved[asked] = data.verdicts(keys[asked]) != UNSURE
    alone = isolated(task, left, right) & ~resolved
    if alone.any():
        match[alone] = forest(vectors, ~alone, match).predict(vectors[alone])
    return len(kept), len(keys), data.f1(keys[match])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("set", type=Path)
    found = remp(LinkingSet(parser.parse_args().set).load(), QUESTIONS)
    print(table(["candidates", "retained", f"F1 at {QUESTIONS} questions"], [found]))


if __name__ == "__main__":
    main()
