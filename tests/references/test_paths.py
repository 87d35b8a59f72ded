import itertools

import networkx as nx
import numpy as np
import pytest

from kgres.references.graph import NO_CHOICE, build_graph
from kgres.references.paths import connect

ROOMY = 5000


def summed_strength(graph, sources, targets, length=4, branches=256):
    """The search on a graph with no choices."""
    edges = np.array(list(graph.edges(data="weight", default=1))).reshape(-1, 3)
    heads, tails = edges[:, :2].T.astype(int)
    choices, subjects = np.full(len(edges), NO_CHOICE), np.zeros(0, int)
    built, _ = build_graph(len(graph), heads, tails, edges[:, 2], choices, subjects)
    without = np.full(len(sources), NO_CHOICE)
    found = connect(built, sources, targets, without, max_length=length, branches=branches)
    return found.strength.sum(axis=1)


def path_strength(graph, path):
    """The weight-based model, on a graph in which choices are nodes as in the papers."""
    strength = 1.0
    for u, v in itertools.pairwise(path):
        strength *= graph[u][v]["weight"]
    for before, node, after in zip(path, path[1:], path[2:], strict=False):
        if not isinstance(node, tuple):
            others = [e["weight"] for v, e in graph[node].items() if v not in (before, after)]
            strength /= 1 + sum(others)
    return strength


def random_graph(rng, size, edges):
    graph = nx.gnm_random_graph(size, edges, seed=int(rng.integers(1 << 30)))
    for _, _, edge in graph.edges(data=True):
        edge["weight"] = rng.choice([1.0, rng.uniform(0.05, 1)])
    return graph


@pytest.mark.parametrize("seed", range(12))
def test_strength_agrees_with_brute_force_and_a_bound_only_lowers_it(seed):
    rng = np.random.default_rng(seed)
    graph, length = random_graph(rng, 9, 15), seed % 6 + 1
    pairs = rng.permutation(list(itertools.product(range(9), repeat=2)))
    expected = [
        sum(path_strength(graph, p) for p in nx.all_simple_paths(graph, u, v, length) if u != v)
        for u, v in pairs.tolist()
    ]
    found = summed_strength(graph, *pairs.T, length, branches=ROOMY)
    assert found == pytest.approx(expected)
    for branches in (1, 4, 9):
        bounded = summed_strength(graph, *pairs.T, length, branches=branches)
        assert (bounded <= found + 1e-12).all()


@pytest.mark.parametrize("seed", range(20))
def test_paths_through_choices_agree_with_brute_force_over_choice_nodes(seed):
    rng = np.random.default_rng(seed)
    plain, length = random_graph(rng, 8, 8), seed % 5 + 1
    edges = [(u, v, weight, NO_CHOICE) for u, v, weight in plain.edges(data="weight")]
    subjects = rng.integers(8, size=4)
    for choice, subject in enumerate(subjects.tolist()):
        plain.add_edge(subject, (choice,), weight=1.0)
        options = rng.permutation([v for v in range(8) if v != subject])[:3].tolist()
        for option, weight in zip(options, rng.dirichlet(np.ones(3)), strict=True):
            plain.add_edge((choice,), option, weight=weight)
            edges.append((subject, option, weight, choice))
    graph, edge_of = build_graph(8, *map(np.array, zip(*edges, strict=True)), subjects)

    def legal(path):
        choices = [at for at, node in enumerate(path) if isinstance(node, tuple)]
        return (
            (choice,) not in path
            and len(path) - 1 - len(choices) <= length
            and all(subjects[path[at][0]] in (path[at - 1], path[at + 1]) for at in choices)
        )

    for source, target, _, choice in edges[8:]:
        paths = filter(legal, nx.all_simple_paths(plain, source, target))
        expected = sorted((path_strength(plain, path) for path in paths), reverse=True)
        pair = np.array([[source], [target], [choice]])
        found = connect(graph, *pair, max_length=length, branches=ROOMY, keep=3)
        assert found.strength.sum() == pytest.approx(sum(expected))
        assert sorted(found.path_strength[0])[::-1] == pytest.approx([*expected, 0, 0, 0][:3])
        for slots in found.path_slots[0, found.path_strength[0] > 0]:
            node = source
            for edge in edge_of[slots[slots >= 0]]:
                (node,) = set(edges[edge][:2]) - {node}
            assert node == target


def test_paths_meet_in_a_hub_that_is_too_large_to_open():
    star = nx.star_graph(1000)
    star.add_edge(1, 1001)
    found = summed_strength(star, np.array([1, 1001, 0]), np.array([2, 2, 1001]))
    assert found == pytest.approx([1 / 999, 1 / 999, 1])


def test_a_hub_does_not_crowd_out_the_strong_path():
    graph = nx.star_graph(250)
    nx.add_path(graph, [1, 251, 252, 253, 254])
    graph.add_edges_from((251, leaf) for leaf in range(255, 264))
    assert summed_strength(graph, np.array([1]), np.array([254])) == [0.1]


def test_no_pairs_and_no_edges():
    empty, none = nx.empty_graph(3), np.zeros(0, int)
    assert len(summed_strength(empty, none, none)) == 0
    assert summed_strength(empty, np.array([0]), np.array([2])) == [0]
