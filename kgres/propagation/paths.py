"""Propagation along paths (Remp V-C): all that one match implies."""

import heapq

import numpy as np
from scipy.sparse import csr_array

from kgres.sparse import Matrix

# A question that implies this many pairs is worth asking, however many more it implies.
MAX_INFERRED = 300


def inferred_sets(conditional: Matrix, tau: float) -> Matrix:
    """Cell (q, p): the best product of probabilities on a path from q to p, if it reaches tau.

    Dijkstra's search, bounded by tau, gives the result of Remp's Algorithm 2 without its cubic
    cost. The diagonal is left out.
    """
    strong = conditional.multiply(conditional >= tau).tocsr()
    starts, targets, factors = (a.tolist() for a in (strong.indptr, strong.indices, strong.data))
    rows: list[int] = []
    columns: list[int] = []
    products: list[float] = []
    for source in np.flatnonzero(np.diff(strong.indptr)).tolist():
        reached: dict[int, float] = {}
        frontier = [(-1.0, source)]
        while frontier and len(reached) <= MAX_INFERRED:
            negated, pair = heapq.heappop(frontier)
            if pair not in reached:
                reached[pair] = -negated
                for edge in range(starts[pair], starts[pair + 1]):
                    if -negated * factors[edge] >= tau and targets[edge] not in reached:
                        heapq.heappush(frontier, (negated * factors[edge], targets[edge]))
        del reached[source]
        rows += [source] * len(reached)
        columns += reached
        products += reached.values()
    return csr_array((products, (rows, columns)), conditional.shape, dtype=np.float64)
