from itertools import product

import numpy as np
import pytest

from kgres.compute.arrays import sigmoid
from kgres.propagation.conditional import MAX_ENUMERATED, neighbour_marginals
from kgres.propagation.matching import compete, settle


def by_equation_6(left, right, prior, e1, e2):
    """Every matching, weighed as the paper writes it."""
    total, marginal = 0, np.zeros(len(left))
    for chosen in map(np.array, product([False, True], repeat=len(left))):
        size = chosen.sum()
        if len(set(left[chosen])) == size == len(set(right[chosen])):
            weight = np.where(chosen, prior, 1 - prior).prod()
            for side, e in ((left, e1), (right, e2)):
                weight *= e**size * (1 - e) ** (len(set(side)) - size)
            total, marginal = total + weight, marginal + weight * chosen
    return marginal / total


@pytest.mark.parametrize(("e", "right", "wrong"), [(0.9, 0.9760, 0.0119), (0.95, 0.9945, 0.0027)])
def test_the_films_that_tim_directed(e, right, wrong):
    """Remp V-B: Cradle with Cradle, Player with Player, and Cradle with Player."""
    ends = np.array([0, 1, 0]), np.array([0, 1, 1])
    found = neighbour_marginals(np.zeros(3, int), *ends, np.full(3, 0.5), *np.full((2, 3), e))
    assert found == pytest.approx([right, right, wrong], abs=1e-4)


@pytest.mark.parametrize("seed", range(15))
def test_neighbour_marginals_agree_with_brute_force(seed):
    random = np.random.default_rng(seed)
    sizes = np.arange(1, 11)
    group = np.repeat(np.arange(len(sizes)), sizes)
    cells = [random.permutation(9 if size <= MAX_ENUMERATED else 36)[:size] for size in sizes]
    left, right = np.divmod(np.concatenate(cells), np.where(sizes[group] <= MAX_ENUMERATED, 3, 6))
    prior, (e1, e2) = random.uniform(0.05, 0.9, len(group)), random.uniform(0.2, 0.7, 2)
    found = neighbour_marginals(group, left, right, prior, prior * 0 + e1, prior * 0 + e2)
    for at, size in enumerate(sizes):
        own = group == at
        expected = by_equation_6(left[own], right[own], prior[own], e1, e2)
        assert found[own] == pytest.approx(expected, abs=1e-6 if size <= MAX_ENUMERATED else 0.08)


@pytest.mark.parametrize("extra", [(0, 0), (1, 0), (0.2, 0), (0.3, 0.05), (1, 1)])
def test_competition_is_exact_on_a_tree_for_any_cardinality(extra):
    left, right = np.array([0, 0, 0, 1, 1, 2, 3]), np.array([0, 1, 2, 2, 3, 3, 3])
    log_odds = np.random.default_rng(0).normal(1, 2, 7)
    subsets = np.array(list(product([0, 1], repeat=7)))
    weight = np.exp(subsets @ log_odds)
    for entity, factor in zip((left, right), extra, strict=True):
        weight *= float(factor) ** np.maximum(subsets @ np.eye(4)[entity] - 1, 0).sum(axis=1)
    expected = weight @ subsets / weight.sum()
    assert sigmoid(compete(left, right, log_odds, extra)) == pytest.approx(expected)


def test_a_fixed_pair_beats_any_rival_and_frees_the_rivals_partner():
    ends = np.array([0, 0, 1]), np.array([0, 1, 1])
    found = settle(ends, np.array([-9.0, 500, 3]), np.array([1, np.nan, np.nan]), (0, 0))
    assert found == pytest.approx([1, 0, sigmoid(np.array(3.0))], abs=1e-6)
