"""Operations on sparse rows that scipy lacks, each with bounded work per row."""

import threading
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from kgres.compute.arrays import Bools, Floats, Ints, unsigned
from kgres.compute.kernels import kernel

Matrix = Any  # a scipy csr_array of float32; scipy ships no types

# So many rows are fetched at once, by one of each so many cells, which fill a line of the cache.
_AHEAD, _LINE = 32, 16
_scratch = threading.local()


def incidence(rows: Ints, columns: Ints, shape: tuple[int, int]) -> Matrix:
    """A matrix with a 1 wherever (row, column) is listed, however often."""
    ones = np.ones(len(rows), np.float32)
    return binary(csr_array((ones, (rows.astype(np.int32), columns.astype(np.int32))), shape))


def with_data(matrix: Matrix, data: Floats) -> Matrix:
    """The same cells with other values. The index arrays are shared, not copied."""
    cells = data.astype(np.float32, copy=False), matrix.indices, matrix.indptr
    return csr_array(cells, matrix.shape)


def binary(matrix: Matrix) -> Matrix:
    return with_data(matrix, np.ones(matrix.nnz, np.float32))


def presence(matrix: Matrix) -> Matrix:
    """As `binary`, but the ones take no memory. It can only be read, as by `row_dots`."""
    return with_data(matrix, np.broadcast_to(np.float32(1), matrix.nnz))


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
    factors = np.repeat(weights.astype(np.float32), np.diff(matrix.indptr))
    return with_data(matrix, np.multiply(factors, matrix.data, out=factors))


def row_norms(matrix: Matrix) -> Floats:
    squares = np.zeros(matrix.shape[0], np.float32)
    _squares(*arrays(matrix)[::2], squares)
    return np.sqrt(squares)


@kernel
def _squares(starts: Ints, data: Floats, out: Floats) -> None:
    for row in range(len(out)):
        total = np.float32(0)
        for at in range(starts[row], starts[row + 1]):
            total += data[at] * data[at]
        out[row] = total


def unit_rows(matrix: Matrix) -> Matrix:
    return scale_rows(matrix, 1 / np.maximum(row_norms(matrix), 1e-12))


def column_counts(matrix: Matrix) -> Ints:
    counts = np.zeros(matrix.shape[1], np.int64)
    _count(unsigned(matrix.indices), counts)  # np.bincount would first copy them to 64 bits.
    return counts


@kernel
def _count(columns: Ints, counts: Ints) -> None:
    for column in columns:
        counts[column] += 1


def arrays(matrix: Matrix) -> tuple[Ints, Ints, Floats]:
    """The CSR arrays in fixed types, so that each kernel is compiled once."""
    return (
        unsigned(matrix.indptr),
        unsigned(matrix.indices),
        matrix.data.astype(np.float32, copy=False),
    )


def strongest(matrix: Matrix, limit: int) -> Matrix:
    """Keep each row's `limit` largest cells; of equals, the first."""
    lengths = np.diff(matrix.indptr)
    if lengths.max(initial=0) <= limit:
        return matrix
    starts = np.r_[0, np.cumsum(np.minimum(lengths, limit))].astype(np.int32)
    data, columns = np.empty(starts[-1], np.float32), np.empty(starts[-1], np.int32)
    _strongest(*arrays(matrix), np.empty(limit, np.float32), columns, data)
    return csr_array((data, columns, starts), matrix.shape)


@kernel
def _strongest(
    starts: Ints, columns: Ints, data: Floats, largest: Floats, kept: Ints, kept_data: Floats
) -> None:
    limit, filled = len(largest), 0
    for row in range(len(starts) - 1):
        least, equals = np.float32(-np.inf), 0
        if starts[row + 1] - starts[row] > limit:
            for place in range(limit):
                largest[place] = least
            for at in range(starts[row], starts[row + 1]):
                # `largest` is a heap with its least value on top, which a larger one replaces.
                place, value = 0, max(data[at], largest[0])
                while 2 * place + 1 < limit:
                    child = 2 * place + 1
                    child += child + 1 < limit and largest[child + 1] < largest[child]
                    if largest[child] >= value:
                        break
                    largest[place], place = largest[child], child
                largest[place] = value
            least = largest[0]
            for value in largest:
                equals += value == least
        for at in range(starts[row], starts[row + 1]):
            if data[at] > least or (data[at] == least and equals > 0):
                equals -= data[at] == least
                kept[filled], kept_data[filled] = columns[at], data[at]
                filled += 1


def spans(starts: Ints, lengths: Ints) -> tuple[Ints, Ints]:
    """All positions start..start+length of each span, and the span that each belongs to."""
    owner = np.repeat(np.arange(len(starts)), lengths)
    return owner, np.arange(len(owner)) + (starts - (np.cumsum(lengths) - lengths))[owner]


def row_dots(left: Matrix, right: Matrix, rows: Ints, others: Ints) -> Floats:
    """The dot product of `left[rows[i]]` and `right[others[i]]`; quickest when `rows` is sorted."""
    out = np.zeros(len(rows), np.float32)
    # A row of millions of zeros takes long to make, so each thread keeps one, and leaves it clean.
    width = max(left.shape[1], right.shape[1])
    dense = getattr(_scratch, "dense", None)
    if dense is None or len(dense) < width:
        dense = _scratch.dense = np.zeros(width, np.float32)
    _dots(*arrays(left), *arrays(right), unsigned(rows), unsigned(others), dense, out)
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
) -> Any:
    """Gives a sum of no meaning, so that the compiler keeps the reading ahead."""
    read = np.float32(0)
    for i in range(len(rows)):
        # Rows in no order mostly wait for memory. Reading from several at once shares the wait.
        for soon in range(i, min(i + _AHEAD, len(rows)) if i % _AHEAD == 0 else i):
            for at in range(other_starts[others[soon]], other_starts[others[soon] + 1], _LINE):
                read += other_data[at] * (other_columns[at] & 1)
            if not soon or rows[soon] != rows[soon - 1]:
                for at in range(starts[rows[soon]], starts[rows[soon] + 1], _LINE):
                    read += data[at] * (columns[at] & 1)
        if not i or rows[i] != rows[i - 1]:
            for at in range(starts[rows[i]], starts[rows[i] + 1]):
                dense[columns[at]] = data[at]
        total = np.float32(0)
        for at in range(other_starts[others[i]], other_starts[others[i] + 1]):
            total += dense[other_columns[at]] * other_data[at]
        out[i] = total
        if i + 1 == len(rows) or rows[i + 1] != rows[i]:
            for at in range(starts[rows[i]], starts[rows[i] + 1]):
                dense[columns[at]] = 0
    return read
