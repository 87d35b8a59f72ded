import itertools
import math

import numpy as np
import pytest

from kgres.references.choices import Choices, Network
from kgres.references.graph import NO_CHOICE, build_graph
from kgres.references.paths import connect
from kgres.references.probabilistic import corrections

A, B, C, D, E, F, G = range(7)
PATH = [(u, u + 1, 1.0, NO_CHOICE) for u in (A, B, C, D)]


def strengths(edges, subjects, size=7):
    """Of the path from A to E: weight-based, then probabilistic."""
    columns = map(np.array, zip(*edges, strict=True))
    graph, edge_of = build_graph(size, *columns, np.array(subjects, int))
    without = np.array([NO_CHOICE])
    found = connect(
        graph, np.array([A]), np.array([E]), without, max_length=4, branches=999, keep=1
    )
    nodes, linear = np.array([[A, B, C, D, E]]), found.path_strength[0, 0]
    return linear, linear * corrections(graph, edge_of, nodes, found.path_slots[0], without)[0]


def test_the_papers_independent_edges():
    edges = [*PATH, (B, F, 0.8, NO_CHOICE), (D, G, 0.2, NO_CHOICE)]
    assert strengths(edges, []) == pytest.approx((25 / 54, 0.54))


def test_the_papers_dependent_option_edges():
    edges = [*PATH, (G, B, 0.8, 0), (G, D, 0.2, 0)]
    assert strengths(edges, [G])[1] == pytest.approx(0.5)


@pytest.mark.parametrize("leaves", [45, 400])
def test_a_node_with_many_edges_stays_close_to_the_exact_value(leaves):
    edges = [*PATH, *((C, 5 + leaf, 0.9, NO_CHOICE) for leaf in range(leaves))]
    exact = (1 - 0.1 ** (leaves + 1)) / (0.9 * (leaves + 1))
    assert strengths(edges, [], 5 + leaves)[1] == pytest.approx(exact, rel=0.001)


@pytest.mark.parametrize("seed", range(15))
def test_each_path_agrees_with_a_sum_over_all_possible_worlds(seed):
    rng = np.random.default_rng(seed)
    stated = rng.permutation(list(itertools.combinations(range(7), 2)))[:6]
    subjects = rng.integers(7, size=5)
    entity = np.concatenate([rng.permutation(np.delete(range(7), s))[:3] for s in subjects])
    choice, weights = np.repeat(range(5), 3), rng.dirichlet(np.ones(3), 5).ravel()
    choices = Choices(7, *stated.T, np.zeros(7), 1.0, subjects, choice, entity, np.ones(15))
    network = Network(choices, weights)
    found = network.connect(np.arange(3), "probabilistic", keep=500)
    assert found.strength.sum(axis=1) == pytest.approx(found.path_strength.sum(axis=1))

    pairs, paths = np.nonzero(found.path_strength)
    assert len(pairs)
    slots = found.path_slots[pairs, paths]
    nodes = network.nodes(np.full(len(slots), subjects[0]), slots)
    expected = np.zeros(len(slots))
    for world in itertools.product(*np.arange(3, 15).reshape(4, 3)):
        present = [*range(6), *(6 + option for option in world)]
        degree = np.bincount([*network.heads[present], *network.tails[present]], minlength=7)
        for at, path in enumerate(slots):
            edges = network.edge_of[path[path >= 0]]
            if set(edges) <= set(present):
                inner = nodes[at, 1 : len(edges)]
                expected[at] += math.prod(weights[list(world)]) / math.prod(degree[inner] - 1)
    assert found.path_strength[pairs, paths] == pytest.approx(expected)
