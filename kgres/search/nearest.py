"""Each row's nearest rows of another matrix, by cosine, found in linear time.

All candidates for links come from here: by words, 3-grams, neighbours or a glossary, in memory or
in the partitions of a large KB.
"""

from typing import Any

import numpy as np

from kgres.compute import sparse
from kgres.compute.arrays import Bools, Floats, Ints, pair_keys
from kgres.compute.kernels import kernel
from kgres.compute.partitions import Runner, split
from kgres.compute.sparse import Matrix

NEAREST = 5
# Index entries that one search may read, rarest tokens first. This ignores very common tokens,
# and is what keeps the search linear in the number of entities.
SEARCH_BUDGET = 1_500
MIN_COSINE = 0.1

Found = tuple[Ints, Ints, Floats]
"""The two ends of each pair, and a number that is higher the nearer they are."""


def nearest_pairs(
    left: Matrix,
    right: Matrix,
    run: Runner,
    searching: tuple[Bools, Bools] | None = None,
    count: int = NEAREST,
    budget: int = SEARCH_BUDGET,
) -> Ints:
    """Keys of the pairs in which one is among the other's nearest by cosine. May repeat."""
    if searching is None:
        searching = np.ones(left.shape[0], bool), np.ones(right.shape[0], bool)
    rows, columns, _ = nearest(left, right, searching[0], run, count, budget)
    back_rows, back_columns, _ = nearest(right, left, searching[1], run, count, budget)
    return np.concatenate([pair_keys(rows, columns), pair_keys(back_columns, back_rows)])


def nearest(
    queries: Matrix,
    targets: Matrix,
    searching: Bools,
    run: Runner,
    count: int = NEAREST,
    budget: int = SEARCH_BUDGET,
) -> Found:
    """Each searching row of `queries`, each of its nearest rows of `targets`, and their cosine."""
    # An entity of the smaller KB has more look-alikes to choose from, one of the larger fewer.
    imbalance = np.sqrt((targets.shape[0] + 1) / (queries.shape[0] + 1))
    count = int(np.clip(round(count * imbalance), min(count, 2), 3 * count))
    budget = int(budget * np.clip(imbalance, 0.3, 4))
    rows = np.flatnonzero(searching & (np.diff(queries.indptr) > 0)).astype(np.int32)
    if not len(rows):
        return rows, rows, np.zeros(0, np.float32)
    found = run(search, (queries, targets, targets.T.tocsr(), count, budget), split(rows))
    one, other, cosine = map(np.concatenate, zip(*found, strict=True))
    return one, other, cosine


def search(
    queries: Matrix, targets: Matrix, index: Matrix, count: int, budget: int, rows: Ints
) -> Found:
    """Shortlist by the rare tokens, then rank the shortlist by its true cosine.

    `index` is `targets` transposed. Tokens are read in levels by the number of their holders, the
    rarest first, until `budget` entries of the index are spent.
    """
    width = 2 * count
    shortlist = np.full((len(rows), width), -1, np.int32)
    _shortlist(
        *sparse.arrays(queries),
        *sparse.arrays(index),
        np.ceil(2 * np.log2(np.arange(budget + 2).clip(1))).astype(np.int8),
        rows,
        budget,
        np.zeros(targets.shape[0], np.float32),
        np.empty(budget + 1, np.uint32),
        np.zeros(64, np.int64),
        np.zeros(width, np.float32),
        shortlist,
    )
    listed = shortlist >= 0
    cosine = np.zeros(shortlist.shape, np.float32)
    cosine[listed] = sparse.row_dots(queries, targets, rows[listed.nonzero()[0]], shortlist[listed])
    best = np.argsort(-cosine, axis=1, kind="stable")[:, :count]
    cosine = np.take_along_axis(cosine, best, 1)
    near = cosine >= MIN_COSINE
    return rows[near.nonzero()[0]], np.take_along_axis(shortlist, best, 1)[near], cosine[near]


@kernel
def _shortlist(
    starts: Ints,
    tokens: Ints,
    weights: Floats,
    index_starts: Ints,
    holders: Ints,
    holder_weights: Floats,
    commonness: Ints,
    rows: Ints,
    budget: int,
    score: Floats,
    touched: Ints,
    cost: Ints,
    best: Floats,
    out: Ints,
) -> None:
    for i in range(len(rows)):
        begin, end = starts[rows[i]], starts[rows[i] + 1]
        for level in range(len(cost)):
            cost[level] = 0
        for at in range(begin, end):
            first = index_starts[tokens[at]]
            size: Any = min(np.int64(index_starts[tokens[at] + 1] - first), budget + 1)
            cost[commonness[size]] += size
        last, spare = 0, budget
        while last < len(cost) and cost[last] <= spare:
            spare -= cost[last]
            last += 1
        found = np.uint32(0)
        for at in range(begin, end):
            token, weight = tokens[at], weights[at]
            size = min(np.int64(index_starts[token + 1] - index_starts[token]), budget + 1)
            if commonness[size] > last or (commonness[size] == last and size > spare):
                continue
            if commonness[size] == last:
                spare -= size
            for cell in range(index_starts[token], index_starts[token + 1]):
                touched[found] = holder = holders[cell]
                score[holder] += weight * holder_weights[cell]
                found += np.uint32(1)
        for place in range(len(best)):
            best[place] = 0
        least = np.float32(0)
        for at in range(found):  # A holder that comes again has been set back to 0.
            holder, value = touched[at], score[touched[at]]
            score[holder] = 0
            if value > least:
                place = len(best) - 1
                while place and value > best[place - 1]:
                    best[place], out[i, place] = best[place - 1], out[i, place - 1]
                    place -= 1
                best[place], out[i, place] = value, holder
                least = best[len(best) - 1]
