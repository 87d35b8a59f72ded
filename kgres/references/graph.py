"""The weighted graph in which paths are sought.

A choice node is folded into its edges: each option hangs straight on the reference's subject, and
the edge carries the number of the choice. A path is legal if it has no two edges of one choice.
"""

from typing import NamedTuple

import numpy as np

from kgres.compute.arrays import Floats, Ints
from kgres.kb.adjacency import both_ways

NO_CHOICE = -1


class Graph(NamedTuple):
    """Adjacency lists and their weights as a tuple of arrays, which a compiled kernel can take.

    Each edge fills two slots, one in the row of each of its ends.
    """

    start: Ints
    """The row of node v is the slots from `start[v]` up to `start[v + 1]`."""
    neighbour: Ints
    weight: Floats
    choice: Ints
    """The choice of which the edge is an option, or NO_CHOICE."""
    subject: Ints
    """Per choice: the node that makes the reference."""
    degree: Floats
    """Per node: the weight of its edges. At its subject, a whole choice counts as one edge."""


def build_graph(
    size: int, heads: Ints, tails: Ints, weights: Floats, choices: Ints, subjects: Ints
) -> tuple[Graph, Ints]:
    """The graph, and the number of the edge in each slot. An option's head is its subject."""
    neighbours, edge = both_ways(size, heads, tails)
    degree = np.bincount(subjects, minlength=size).astype(np.float64)
    degree += np.bincount(heads, weights * (choices == NO_CHOICE), size)
    degree += np.bincount(tails, weights, size)
    graph = Graph(
        start=neighbours.starts.astype(np.int64),
        neighbour=neighbours.items.astype(np.int32),
        weight=weights[edge].astype(np.float64),
        choice=choices[edge].astype(np.int32),
        subject=subjects.astype(np.int32),
        degree=degree,
    )
    return graph, edge
