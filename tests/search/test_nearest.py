import numpy as np
import pytest
from scipy.sparse import csr_array

from kgres.compute import sparse
from kgres.compute.arrays import split_keys
from kgres.compute.partitions import on_threads
from kgres.search.nearest import MIN_COSINE, nearest_pairs


def random_rows(random, rows=40, columns=30):
    dense = random.random((rows, columns)) * (random.random((rows, columns)) < 0.2)
    return sparse.unit_rows(csr_array(dense.astype(np.float32)))


@pytest.mark.parametrize("seed", range(10))
def test_search_finds_the_nearest_of_brute_force(seed):
    random = np.random.default_rng(seed)
    left, right = random_rows(random), random_rows(random)
    cosine = (left @ right.T).toarray()
    fifth = np.minimum(np.sort(cosine, 1)[:, [-5]], np.sort(cosine, 0)[[-5]])
    found = np.zeros(cosine.shape, bool)
    found[split_keys(nearest_pairs(left, right, on_threads))] = True
    assert (found == (cosine >= np.maximum(fifth, MIN_COSINE))).all()


def test_a_token_that_all_share_is_not_searched_but_rare_ones_are():
    size = 3_000
    row = np.arange(size)
    both = sparse.unit_rows(
        sparse.incidence(np.r_[row, row], np.r_[row, row * 0 + size], (size, size + 1))
    )
    left, right = split_keys(nearest_pairs(both, both, on_threads))
    assert (left == right).all() and len(left) == 2 * size


@pytest.mark.parametrize("seed", range(5))
def test_row_operations_agree_with_dense_ones(seed):
    random = np.random.default_rng(seed)
    left, right = random_rows(random), random_rows(random)
    rows, others = random.integers(0, 40, (2, 100))
    expected = (left.toarray()[rows] * right.toarray()[others]).sum(axis=1)
    assert sparse.row_dots(left, right, rows, others) == pytest.approx(expected, abs=1e-6)
    dense = left.toarray()
    assert (sparse.strongest(left, 3).toarray() == dense * (dense >= np.sort(dense)[:, [-3]])).all()
