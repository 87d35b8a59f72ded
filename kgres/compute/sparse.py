"""Operations on sparse rows that scipy lacks, each with bounded work per row."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from kgres.compute.arrays import Bools, Floats, Ints, kernel, unsigned

Matrix = Any  # a scipy csr_array of float32; scipy ships no types


def incidence(rows: Ints, columns: Ints, shape: tuple[int, int]) -> Matrix:
    """A matrix with a 1 wherever (row, column) is listed, however often."""
    ones = np.ones(len(rows), np.float32)
    return binary(csr_array((ones, (rows.astype(np.int32), columns.astype(np.int32))), shape))


def with_data(matrix: Matrix, data: Floats) -> Matrix:
    """The same cells with other values. The index arrays are shared, not copied."""
    return csr_array((data.astype(np.float32), matrix.indices, matrix.indptr), matrix.shape)


def binary(matrix: Matrix) -> Matrix:
    return with_data(matrix, np.ones(matrix.nnz, np.float32))


def scale_columns(matrix: Matrix, weights: Floats | Bools) -> Matrix:
    return with_data(matrix, matrix.data * weights.astype(np.float32)[matrix.indices])


def only_columns(matrix: Matrix, wanted: Bools) -> Matrix:
    """Ones where a wanted column has a value. Columns beyond `wanted` are not wanted."""
    wanted = np.pad(wanted, (0, matrix.shape[1] - len(wanted)))
    kept = with_data(matrix, wanted[matrix.indices].astype(np.float32)).copy()
    kept.eliminate_zeros()
    return kept


def merge_columns(matrix: Matrix, column: Ints, width: int) -> Matrix:
    """Ones, after each column has been moved to the one that `column` gives for it."""
    cells = np.ones(matrix.nnz, np.float32), column[matrix.indices], matrix.indptr.copy()
    merged = csr_array(cells, (matrix.shape[0], width))
    merged.sum_duplicates()
    return binary(merged)


def row_range(matrix: Matrix, start: int, end: int) -> Matrix:
    """These rows, sharing their cells with the matrix."""
    cells = np.s_[matrix.indptr[start] : matrix.indptr[end]]
    starts = matrix.indptr[start : end + 1] - matrix.indptr[start]
    part = csr_array((end - start, matrix.shape[1]), dtype=np.float32)
    part.data, part.indices, part.indptr = matrix.data[cells], matrix.indices[cells], starts
    return part


def only_rows(matrix: Matrix, wanted: Bools) -> Matrix:
    """The matrix with all other rows emptied."""
    if wanted.all():
        return matrix
    lengths = np.diff(matrix.indptr)
    kept, starts = np.repeat(wanted, lengths), np.r_[0, np.cumsum(lengths * wanted)]
    return csr_array(
        (matrix.data[kept], matrix.indices[kept], starts.astype(np.int32)), matrix.shape
    )


def scale_rows(matrix: Matrix, weights: Floats | Bools) -> Matrix:
    return with_data(matrix, matrix.data * np.repeat(weights, np.diff(matrix.indptr)))


def row_norms(matrix: Matrix) -> Floats:
    squares: Floats = with_data(matrix, matrix.data**2) @ np.ones(matrix.shape[1], np.float32)
    return np.sqrt(squares)


def unit_rows(matrix: Matrix) -> Matrix:
    return scale_rows(matrix, 1 / np.maximum(row_norms(matrix), 1e-12))


def column_counts(matrix: Matrix) -> Ints:
    return np.bincount(matrix.indices, minlength=matrix.shape[1])


def arrays(matrix: Matrix) -> tuple[Ints, Ints, Floats]:
    """The CSR arrays in fixed types, so that each kernel is compiled once."""
    return (
        unsigned(matrix.indptr),
        unsigned(matrix.indices),
        matrix.data.astype(np.float32, copy=False),
    )


def strongest(matrix: Matrix, limit: int) -> Matrix:
    """Keep each row's `limit` largest cells."""
    lengths = np.diff(matrix.indptr)
    rows = np.flatnonzero(lengths > limit)
    if not len(rows):
        return matrix
    owner, cell = spans(matrix.indptr[rows], lengths[rows])
    # One sort orders all long rows: the bits of a positive float sort as the float does.
    weight = matrix.data[cell].astype(np.float32).view(np.int32)
    order = np.argsort((owner.astype(np.int64) << 32) - weight, kind="stable")
    kept = np.ones(matrix.nnz, bool)
    kept[cell[order][cell - matrix.indptr[rows][owner] >= limit]] = False
    indptr = np.concatenate([[0], np.cumsum(np.minimum(lengths, limit))]).astype(np.int32)
    return csr_array((matrix.data[kept], matrix.indices[kept], indptr), matrix.shape)


def spans(starts: Ints, lengths: Ints) -> tuple[Ints, Ints]:
    """All positions start..start+length of each span, and the span that each belongs to."""
    owner = np.repeat(np.arange(len(starts)), lengths)
    return owner, np.arange(len(owner)) + (starts - (np.cumsum(lengths) - lengths))[owner]


def row_dots(left: Matrix, right: Matrix, rows: Ints, others: Ints) -> Floats:
    """The dot product of `left[rows[i]]` and `right[others[i]]`; quickest when `rows` is sorted."""
    out, dense = np.zeros(len(rows), np.float32), np.zeros(left.shape[1], np.float32)
    _dots(*arrays(left), *arrays(right), rows.astype(np.int32), others.astype(np.int32), dense, out)
    return out


@kernel
def _dots(
    starts: Ints,
    columns: Ints,
    data: Floats,
    other_starts: Ints,
    other_columns: Ints,
    other_data: Floats,
    rows: Ints,
    others: Ints,
    dense: Floats,
    out: Floats,
) -> None:
    spread = -1
    for i in range(len(rows)):
        if rows[i] != spread:
            if spread >= 0:
                for at in range(starts[spread], starts[spread + 1]):
                    dense[columns[at]] = 0
            spread = rows[i]
            for at in range(starts[spread], starts[spread + 1]):
                dense[columns[at]] = data[at]
        total = np.float32(0)
        for at in range(other_starts[others[i]], other_starts[others[i] + 1]):
            total += dense[other_columns[at]] * other_data[at]
        out[i] = total
