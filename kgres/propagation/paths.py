"""Propagation along paths (Remp V-C): all that one match implies."""

import heapq

import numpy as np
from scipy.sparse import csr_array

from kgres.compute.arrays import Floats, Ints
from kgres.compute.kernels import kernel
from kgres.compute.sparse import Matrix

# A question that implies this many pairs is worth asking, however many more it implies.
MAX_INFERRED = 300


def inferred_sets(conditional: Matrix, tau: float) -> Matrix:
    """Cell (q, p): the best product of probabilities on a path from q to p, if it reaches tau.

    Dijkstra's search, bounded by tau, gives the result of Remp's Algorithm 2 without its cubic
    cost. The diagonal is left out.
    """
    strong = conditional.multiply(conditional >= tau).tocsr()
    size = strong.shape[0]
    starts, reached = np.zeros(size + 1, np.int32), np.empty(size * MAX_INFERRED, np.int32)
    products = np.empty(len(reached))
    edges = strong.indptr.astype(np.int32), strong.indices.astype(np.int32)
    _search(*edges, strong.data.astype(np.float64), tau, starts, reached, products)
    inferred = csr_array((products[: starts[-1]], reached[: starts[-1]], starts), (size, size))
    return inferred.sorted_indices()


@kernel
def _search(
    edge_starts: Ints,
    targets: Ints,
    factors: Floats,
    tau: float,
    starts: Ints,
    reached: Ints,
    products: Floats,
) -> None:
    seen_from, filled = np.full(len(starts), -1), 0
    for source in range(len(starts) - 1):
        frontier = [(-1.0, np.int64(source))]
        while frontier and filled - starts[source] < MAX_INFERRED:
            negated, pair = heapq.heappop(frontier)
            if seen_from[pair] == source:
                continue
            seen_from[pair] = source
            if pair != source:
                reached[filled], products[filled] = pair, -negated
                filled += 1
            for edge in range(edge_starts[pair], edge_starts[pair + 1]):
                if -negated * factors[edge] >= tau and seen_from[targets[edge]] != source:
                    heapq.heappush(frontier, (negated * factors[edge], np.int64(targets[edge])))
        starts[source + 1] = filled
