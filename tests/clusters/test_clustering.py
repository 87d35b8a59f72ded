"""From given probabilities and answers to clusters, with no scorer."""

import itertools

import numpy as np
import pytest

from kgres.clusters.clustering import Ruled, cluster
from kgres.clusters.constraints import Stated, contradictions
from kgres.clusters.pool import Pool
from kgres.compute.arrays import components, split_keys
from kgres.ergraph.graph import Pairs


def keys_of(pairs):
    return np.array([min(pair) << 32 | max(pair) for pair in pairs], np.int64)


def pool(size, likely):
    order = np.argsort(keys := keys_of(likely))
    pairs = Pairs(
        keys[order], np.zeros((len(keys), 0), np.uint8), np.array([*likely.values()])[order]
    )
    free, zeros = np.full(len(keys), np.nan), np.zeros(len(keys), int)
    return Pool(pairs, free, zeros == 0, None, (None,), zeros, zeros, np.zeros(size, int), None)


def stated(said):
    return Stated(keys_of(said), np.array([*said.values()], float))


def groups(found):
    return sorted(np.flatnonzero(found.labels == label).tolist() for label in set(found.labels))


def clique(members, likely=0.95):
    return dict.fromkeys(itertools.combinations(members, 2), likely)


TWO = clique(range(4)) | clique(range(4, 8))


def test_one_weak_pair_joins_no_two_large_clusters_but_an_answer_does():
    scored = pool(8, TWO | {(3, 4): 0.8})
    assert groups(cluster(scored, stated({}))) == [[0, 1, 2, 3], [4, 5, 6, 7]]
    joined = cluster(scored, stated({(3, 4): 1}))
    assert len(joined.links()) == 28 and joined.probability_of(keys_of([(0, 7)])) == pytest.approx(
        0.95
    )


def test_different_separates_through_a_chain_at_its_weakest_link():
    scored = pool(5, {(0, 1): 0.9, (1, 2): 0.6, (3, 4): 0.9})
    assert groups(cluster(scored, stated({(2, 3): 1, (0, 4): 0}))) == [[0, 1], [2, 3, 4]]


def test_a_rejecting_rule_holds_between_clusters_that_an_answer_joins():
    rule = Ruled(keys_of([]), np.zeros(0), lambda a, b: (np.minimum(a, b) == 0) & (a + b == 3))
    found = cluster(pool(4, {(0, 1): 0.9, (2, 3): 0.7}), stated({(1, 2): 1}), rule)
    assert groups(found) == [[0, 1, 2], [3]]


def test_a_contradiction_is_told_as_its_chain_and_the_first_answers_count():
    said = stated({(0, 2): 0, (0, 1): 1, (1, 2): 1})
    assert list(contradictions(3, said)) == [[0, 1, 2]]
    assert groups(cluster(pool(3, clique(range(3))), said)) == [[0, 1], [2]]


@pytest.mark.parametrize("seed", range(40))
def test_true_answers_always_hold_whatever_the_scorer_says(seed):
    random, size = np.random.default_rng(seed), 12
    truth, pairs = random.integers(4, size=size), list(itertools.combinations(range(size), 2))
    likely = {pair: random.random() ** 0.5 for pair in pairs if random.random() < 0.5}
    said = {(a, b): truth[a] == truth[b] for a, b in pairs if random.random() < 0.2}
    found = cluster(pool(size, likely), stated(said))
    assert all((found.labels[a] == found.labels[b]) == same for (a, b), same in said.items())
    one, other = found.pairs.ends
    assert (found.linked == (found.labels[one] == found.labels[other])).all()
    assert (components(size, *split_keys(found.edges)) == found.labels).all()
    implied, (a, b) = found.implied(keys_of(pairs)), np.array(pairs).T
    assert ((implied == (truth[a] == truth[b])) | np.isnan(implied)).all()


def test_holds_outrank_the_scorer_and_give_way_to_answers():
    scored, holds = pool(8, TWO), stated({(0, 4): 1, (1, 3): 0, (2, 3): 0, (0, 3): 0})
    found = cluster(scored, stated({}), holds=holds)
    assert groups(found) == [[0, 1, 2, 4, 5, 6, 7], [3]]
    assert np.isnan(found.implied(holds.keys)).all() and found.tree.height.min() < 0.6
    answered = cluster(scored, stated({(1, 5): 0, (2, 3): 1}), holds=holds)
    assert groups(answered) == [[0, 1, 2, 3], [4, 5, 6, 7]]


def test_one_refusal_in_a_large_sure_cluster_takes_out_one_record_and_two_cut_it():
    halves = clique(range(12), 0.9) | clique(range(6), 0.99) | clique(range(6, 12), 0.99)
    once, twice = {(0, 6): 0}, {(0, 6): 0, (1, 7): 0}
    assert sorted(map(len, groups(cluster(pool(12, halves), stated(once))))) == [1, 11]
    assert groups(cluster(pool(12, halves), stated(twice))) == [[*range(6)], [*range(6, 12)]]
    doubtful = halves | {(a, b): 0.7 for a in range(6) for b in range(6, 12)}
    assert len(groups(cluster(pool(12, doubtful), stated(once)))[0]) == 6


def test_a_refused_neighbour_does_not_cut_a_cluster_in_two():
    halves = TWO | {(a, b): 0.7 for a in range(4) for b in range(4, 8)}
    base, taught = (pool(9, halves | {(a, 8): p for a in range(4, 8)}) for p in (0.2, 0.8))
    assert groups(cluster(taught, stated({(0, 8): 0}), base=base)) == [[*range(8)], [8]]
