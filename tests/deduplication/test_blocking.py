import itertools

import numpy as np
import pytest
from scipy import sparse

from kgres.deduplication import blocking
from kgres.deduplication.blocking import (
    above_average,
    affordable,
    blocking_graph,
    frequency_weight,
    strongest,
)
from kgres.deduplication.clustering import Forest, agglomerate

TABLE_4 = [
    {1, 6, 8}, {2, 9}, {1, 3, 8}, {2, 4, 9}, {1, 3, 8}, {6, 9},
    {1, 2, 3, 4, 6, 8}, {1, 3, 6, 8}, {2, 4, 9}, {1, 2, 3, 8},
]  # fmt: skip


def matrix(blocks, size=10):
    return sparse.csr_array([[float(n in block) for block in blocks] for n in range(size)])


def test_example_8(monkeypatch):
    monkeypatch.setattr(blocking, "BATCH", 20)
    a, b, weights = blocking_graph(matrix(TABLE_4))
    weight = dict(zip(zip(a, b, strict=True), weights, strict=True))
    assert set(weight) == {p for block in TABLE_4 for p in itertools.combinations(sorted(block), 2)}
    assert weight[1, 2] == pytest.approx(0.286, abs=5e-4)
    assert weight[1, 8] == pytest.approx(1)
    assert above_average(weights).tolist() == (weights >= 0.245).tolist()


def test_the_papers_frequency_weights():
    assert frequency_weight(np.array([10, 60, 100])).round(3).tolist() == [0.993, 0.5, 0.018]


def test_the_largest_blocks_go_when_the_budget_is_spent(monkeypatch):
    monkeypatch.setattr(blocking, "MIN_PAIRS", 30)
    monkeypatch.setattr(blocking, "PAIRS_PER_ENTITY", 0)
    assert sorted(affordable(matrix(TABLE_4)).sum(axis=0)) == [2, 2, 3, 3, 3, 3, 3, 4, 4]


def test_each_entity_keeps_its_heaviest_edges():
    a, b = np.triu_indices(4, 1)
    assert strongest(a, b, np.array([6.0, 5, 1, 4, 2, 3]), 1).tolist() == [1, 1, 0, 0, 0, 1]


@pytest.mark.parametrize("seed", range(20))
def test_clustering_agrees_with_plain_average_linkage(seed):
    from scipy.cluster.hierarchy import cophenet, fcluster, linkage

    a, b = np.triu_indices(14, 1)
    scores = np.random.default_rng(seed).random(len(a))
    tree = linkage(1 - scores, "average")
    labels, heights = fcluster(tree, 0.4, "distance"), 1 - cophenet(tree)
    together = labels[a] == labels[b]
    found = Forest.of(agglomerate(np.arange(14), a, b, scores, 0.6)).pairs(14)
    for column, expected in zip(found, (a, b, heights), strict=True):
        assert column == pytest.approx(expected[together])
