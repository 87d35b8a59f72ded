import itertools

import numpy as np
import pytest
from scipy import sparse

from kgres.clusters import blocking
from kgres.clusters.blocking import (
    above_average,
    affordable,
    blocking_graph,
    strongest,
)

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


def test_the_largest_blocks_go_when_the_budget_is_spent(monkeypatch):
    monkeypatch.setattr(blocking, "MIN_PAIRS", 30)
    monkeypatch.setattr(blocking, "PAIRS_PER_ENTITY", 0)
    assert sorted(affordable(matrix(TABLE_4)).sum(axis=0)) == [2, 2, 3, 3, 3, 3, 3, 4, 4]


def test_each_entity_keeps_its_heaviest_edges():
    a, b = np.triu_indices(4, 1)
    assert strongest(a, b, np.array([6.0, 5, 1, 4, 2, 3]), 1).tolist() == [1, 1, 0, 0, 0, 1]
