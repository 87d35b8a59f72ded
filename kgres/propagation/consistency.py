"""Consistency of relationship pairs (Remp V-A), estimated from expected match counts."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from kgres.compute.arrays import Floats, Ints
from kgres.kb.adjacency import Neighbourhoods
from kgres.propagation.edges import Edges

# Even relationships never seen together say a little: the entities are at least adjacent.
FLOOR = 0.02
# What the owner's word that two relationships correspond is taken to mean.
CONFIRMED = 0.9
NAMESAKE = 0.7


@dataclass(frozen=True, eq=False)
class Consistency:
    together: Floats
    """Left roles by right roles: how often they join the same two matches."""
    edges: tuple[Floats, Floats]
    """Per side and role: the edges that leave a matched entity."""
    comparable: tuple[Floats, Floats]
    """Those of `edges` whose other end is matched too."""
    strength: Floats
    """The geometric mean, over both sides, of the share of comparable edges that agree."""

    @staticmethod
    def unknown(graphs: tuple[Neighbourhoods, Neighbourhoods]) -> "Consistency":
        """No relationships correspond: the state of a task in which matches are not propagated."""
        left, right = (np.zeros(graph.roles, np.float32) for graph in graphs)
        return Consistency(
            np.outer(left, right), (left, right), (left, right), np.outer(left, right)
        )

    def mirrored(self, side: int, of_all: bool = False) -> Floats:
        """Per role: the share of the comparable edges, or `of_all`, that have any counterpart."""
        edges = self.edges if of_all else self.comparable
        share: Floats = self.together.sum(axis=1 - side) / (edges[side] + 2)
        return np.minimum(share, 0.98)


def estimate_consistency(
    graphs: tuple[Neighbourhoods, Neighbourhoods],
    edges: Edges,
    probability: Floats,
    matched: tuple[Floats, Floats],
    namesakes: tuple[Ints, Ints],
    corrections: Mapping[tuple[int, int], bool],
    judged: Floats | None = None,
) -> Consistency:
    """Estimate how often matches have matching neighbours, for each two relationships.

    It takes the ER graph's edges among the likely pairs, those pairs' probabilities, and each
    entity's chance of having a match. Within one KB every entity matches itself, which shows
    nothing, so only the edges that leave the `judged` entities count.
    """
    weight = probability[edges.pair] * probability[edges.other]
    left, right = graphs
    cell = left.role[edges.left_edge] * right.roles + right.role[edges.right_edge]
    together = _sums(cell, weight, left.roles * right.roles).reshape(left.roles, right.roles)
    leaving, comparable = [], []
    for graph, mass in zip(graphs, matched, strict=True):
        own = (mass if judged is None else judged)[graph.entity]
        leaving.append(_sums(graph.role, own, graph.roles))
        comparable.append(_sums(graph.role, own * mass[graph.neighbour], graph.roles))
    rows, columns = np.nonzero(together > 0.5)
    # Half a case is taken off, so that a pair cannot vouch for its own relationships.
    share = (together[rows, columns] - 0.5) / np.sqrt(
        (comparable[0][rows] + 1) * (comparable[1][columns] + 1)
    )
    strength = np.full(together.shape, FLOOR, np.float32)
    strength[rows, columns] = np.clip(share, FLOOR, 0.98)
    # Relationships of the same name are believed alike until some cases say otherwise.
    cases = np.sqrt(comparable[0][namesakes[0]] * comparable[1][namesakes[1]])
    strength[namesakes] = np.maximum(strength[namesakes], NAMESAKE * 3 / (3 + cases))
    for roles, aligned in corrections.items():
        strength[roles] = max(strength[roles], CONFIRMED) if aligned else 0
        together[roles] *= aligned
    return Consistency(together, (leaving[0], leaving[1]), (comparable[0], comparable[1]), strength)


def _sums(group: Ints, values: Floats, size: int) -> Floats:
    return np.bincount(group, values, size).astype(np.float32)
