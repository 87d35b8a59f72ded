import numpy as np
import pytest

from kgres.compute.partitions import on_threads
from kgres.ergraph.pruning import min_ranks, prune


def dominating(vectors, entity, among):
    return np.array(
        [
            sum((w >= v).all() and (w > v).any() for w in vectors[among & (entity == e)])
            for v, e in zip(vectors, entity, strict=True)
        ]
    )


@pytest.mark.parametrize("seed", range(20))
def test_ranks_and_algorithm_1_agree_with_brute_force(seed):
    random = np.random.default_rng(seed)
    vectors = random.integers(0, 4, (80, random.integers(1, 5))).astype(np.uint8)
    left, right = np.sort(random.integers(0, 6, 80)), random.integers(0, 6, 80)
    k, everything = int(random.integers(1, 6)), np.ones(80, bool)
    assert (min_ranks(80, vectors, left) == dominating(vectors, left, everything)).all()
    first = dominating(vectors, left, everything) < k
    expected = first & (dominating(vectors, right, first) < k)
    assert (prune(vectors, [left, right], k, on_threads) == expected).all()


def test_a_block_of_at_most_k_pairs_is_kept():
    chain = np.arange(5, dtype=np.uint8)[:, None]
    assert prune(chain[:4], [np.zeros(4, int)], 4, on_threads).all()
    assert prune(chain, [np.zeros(5, int)], 4, on_threads).tolist() == [0, 1, 1, 1, 1]


def test_partitions_never_cut_a_block():
    random = np.random.default_rng(0)
    vectors = random.integers(0, 9, (9_000, 2)).astype(np.uint8)
    entity = np.sort(random.integers(0, 300, 9_000))
    assert (prune(vectors, [entity], 4, on_threads) == (min_ranks(4, vectors, entity) < 4)).all()
