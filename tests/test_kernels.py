"""The compiled loops, against plain numpy."""

import numpy as np
import pytest
from scipy.sparse import csr_array

from kgres.compute import sparse
from kgres.compute.kernels import kernel


def test_a_kernel_runs_where_it_cannot_be_cached():
    without_a_file = eval("lambda number: number + 1")
    assert kernel(without_a_file)(1) == 2


@pytest.mark.parametrize("limit", [1, 2, 5, 8, 30])
def test_of_equally_strong_cells_the_first_stay(limit):
    dense = np.random.default_rng(limit).integers(0, 4, (50, 20)).astype(np.float32)
    place = np.argsort(np.argsort(-dense, kind="stable"))
    assert (sparse.strongest(csr_array(dense), limit).toarray() == dense * (place < limit)).all()


def test_rows_of_unequal_width_are_multiplied_in_any_order():
    random = np.random.default_rng(0)
    narrow, wide = (random.integers(0, 3, (30, width)).astype(np.float32) for width in (5, 40))
    rows, others = random.integers(0, 30, (2, 200))
    expected = (narrow[rows] * wide[others, :5]).sum(axis=1)
    assert (sparse.row_dots(csr_array(narrow), csr_array(wide), rows, others) == expected).all()
    assert (sparse.row_dots(csr_array(wide), csr_array(narrow), others, rows) == expected).all()
