"""Blocks and the blocking graph (Certus, section 6), at a cost that is linear in the entities."""

from typing import Any

import numpy as np
from scipy import sparse

from kgres.compute.arrays import Bools, Floats, Ints, batches, ranks

# Comparisons within blocks for each entity, and a floor that lets small KBs use nearly all blocks.
PAIRS_PER_ENTITY = 200
MIN_PAIRS = 5_000_000
# Co-occurrences counted at once.
BATCH = 2_000_000


def affordable(blocks: Any) -> Any:
    """Of an entities-by-blocks matrix, the smallest blocks that the budget of pairs allows."""
    sizes = np.bincount(blocks.indices, minlength=blocks.shape[1])
    kinds, counts = np.unique(sizes, return_counts=True)
    budget = max(MIN_PAIRS, PAIRS_PER_ENTITY * blocks.shape[0])
    largest = kinds[np.cumsum(counts * kinds * (kinds - 1) // 2) <= budget].max(initial=0)
    return blocks[:, np.flatnonzero((sizes > 1) & (sizes <= largest))]


def blocking_graph(blocks: Any) -> tuple[Ints, Ints, Floats]:
    """The pairs a < b that share a block, and their weights by equation 2.

    A weight is the harmonic mean of the number of shared blocks and of the sum of 1 / size over
    them, each as a share of its maximum.
    """
    sizes = np.bincount(blocks.indices, minlength=blocks.shape[1])
    # One product gives both sums: the count as its real part, the other as its imaginary part.
    weighted = (blocks @ sparse.diags_array(1 + 1j / np.maximum(sizes, 1))).astype(np.complex64)
    members = blocks.T.tocsr().astype(np.complex64)
    parts = []
    for part in batches((blocks @ sizes).astype(np.int64), BATCH):
        shared = (weighted[part] @ members).tocoo()
        rows = shared.row + np.int32(part.start)
        upper = rows < shared.col
        parts.append((rows[upper], shared.col[upper], shared.data[upper]))
    a, b, sums = (np.concatenate(column) for column in zip(*parts, strict=True))
    common, small = sums.real / sums.real.max(initial=0), sums.imag / sums.imag.max(initial=0)
    return a, b, 2 * common * small / (common + small)


def above_average(weights: Floats) -> Bools:
    """The edges that the paper keeps: those that reach the harmonic mean of all weights."""
    if not len(weights):
        return np.zeros(0, bool)
    mean = 1 / np.mean(1 / weights, dtype=np.float64)
    return np.asarray(weights >= mean * (1 - 1e-6))  # Equal weights must not round below it.


def strongest(a: Ints, b: Ints, weights: Floats, most: int) -> Bools:
    """For each edge a-b, whether it is among the `most` heaviest edges of a or of b."""
    places = ranks(np.column_stack([a, b]).ravel(), np.repeat(weights, 2))
    return np.asarray((places < most).reshape(-1, 2).any(axis=1))
