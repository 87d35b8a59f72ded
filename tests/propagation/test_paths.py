import networkx as nx
import numpy as np
import pytest
from scipy.sparse import csr_array

from kgres.propagation.edges import er_edges, index_pairs
from kgres.propagation.paths import inferred_sets
from tests.graphs import task_of


@pytest.mark.parametrize("seed", range(15))
def test_inferred_sets_agree_with_networkx(seed):
    random = np.random.default_rng(seed)
    chance = random.uniform(0.85, 1, (25, 25)) * (random.random((25, 25)) < 0.15)
    graph = nx.DiGraph()
    graph.add_weighted_edges_from((a, b, -np.log(chance[a, b])) for a, b in np.argwhere(chance))
    expected = np.zeros((25, 25))
    for source, reached in nx.all_pairs_dijkstra_path_length(graph, cutoff=-np.log(0.9)):
        expected[source, list(reached)] = np.exp(-np.array(list(reached.values())))
    np.fill_diagonal(expected, 0)
    assert inferred_sets(csr_array(chance), 0.9).toarray() == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(8))
def test_the_er_graph_has_the_edges_of_its_definition(seed):
    random = np.random.default_rng(seed)
    ring = [(n, (n + 1) % 9) for n in range(9)]
    edges = [ring + random.integers(0, 9, (count, 2)).tolist() for count in (6, 25)]
    graphs = task_of(*("".join(f":{a} :r :{b} ." for a, b in side) for side in edges)).graphs
    one, other = ({(a, b) for e in side for a, b in (e, e[::-1]) if a != b} for side in edges)
    left, right = np.divmod(random.permutation(81)[:50], 9)
    found = er_edges(graphs, index_pairs(graphs, left, right), left, right)
    assert sorted(zip(found.pair, found.other, strict=True)) == [
        (v, w)
        for v in range(50)
        for w in range(50)
        if (left[v], left[w]) in one and (right[v], right[w]) in other
    ]
    assert (graphs[0].neighbour[found.left_edge] == left[found.other]).all()
    assert (graphs[1].entity[found.right_edge] == right[found.pair]).all()
