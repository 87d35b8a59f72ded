"""Connection strength between pairs of nodes of a graph that has no choices."""

import numpy as np
from scipy import sparse

from kgres.arrays import Floats, Ints
from kgres.references.graph import NO_CHOICE, Graph
from kgres.references.paths import connect

# Half paths per end. Linking asks about many pairs in every round, and a node with more edges
# than this passes on next to no strength.
BRANCHES = 256


def connection_strength(
    adjacency: sparse.csr_array,
    sources: Ints,
    targets: Ints,
    max_length: int = 4,
    *,
    branches: int = BRANCHES,
) -> Floats:
    """The weight-based strength of the simple paths of up to `max_length` edges, for each pair.

    `adjacency` is symmetric, with weights in (0, 1]. An edge between the pair itself is a path,
    and a node has strength 0 to itself. The result is exact where each end has at most `branches`
    half paths, and otherwise a lower bound that leaves out the weakest. It can exceed 1.
    """
    size = adjacency.shape[0]
    if max_length < 1 or branches < 1 or len(sources) != len(targets):
        raise ValueError("Give a length and branches of 1 or more, and a target for each source.")
    if any(len(ends) and not 0 <= ends.min() <= ends.max() < size for ends in (sources, targets)):
        raise ValueError(f"Sources and targets must be nodes from 0 to {size - 1}.")
    matrix = adjacency.tocsr()
    graph = Graph(
        start=matrix.indptr.astype(np.int64),
        neighbour=matrix.indices.astype(np.int32),
        weight=matrix.data.astype(np.float64),
        choice=np.full(len(matrix.data), NO_CHOICE, np.int32),
        subject=np.zeros(0, np.int32),
        degree=matrix @ np.ones(size) - matrix.diagonal(),
    )
    order = np.argsort(sources, kind="stable")
    without = np.full(len(order), NO_CHOICE)
    found = connect(
        graph, sources[order], targets[order], without, max_length=max_length, branches=branches
    )
    strength = np.zeros(len(order))
    strength[order] = found.strength.sum(axis=1)
    return strength
