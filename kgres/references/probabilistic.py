"""RelDC's probabilistic model: a weight is the chance that an edge exists.

A walk leaves an inner node by the path's edge with chance 1 / (1 + X), X being the number of the
node's other edges that exist. The papers sum over every outcome. As 1 / (1 + X) is the integral of
t^X from 0 to 1, we integrate the generating function of X instead, in which an edge is a factor
1 - p + p t. The options of a choice exclude each other, so they share one factor,
1 - sum(p) + sum(p t), with a variable t for each node.
"""

import numpy as np

from kgres.compute.arrays import Floats, Ints
from kgres.compute.kernels import kernel
from kgres.references.graph import NO_CHOICE, Graph

# Gauss-Legendre quadrature on this many points is exact up to 23 other edges, and close beyond.
POINTS = 12
# Past this many edges, 1 / (1 + the expected X) stands in, as in the papers.
MOST_EDGES = 48
# The grid has POINTS to this power cells. If more nodes share choices, they count as independent.
MOST_DEPENDENT = 4


def corrections(graph: Graph, edge_of: Ints, nodes: Ints, slots: Ints, without: Ints) -> Floats:
    """For each path, its probabilistic strength divided by its weight-based strength."""
    points, shares = np.polynomial.legendre.leggauss(POINTS)
    result = np.ones(len(nodes))
    options = np.zeros((MOST_EDGES * slots.shape[1], slots.shape[1]))
    row_of = np.full(len(graph.subject), -1)
    _correct(
        graph, edge_of, nodes, slots, without, (points + 1) / 2, shares / 2, options, row_of, result
    )
    return result


@kernel
def _correct(
    graph: Graph,
    edge_of: Ints,
    nodes: Ints,
    slots: Ints,
    without: Ints,
    points: Floats,
    shares: Floats,
    options: Floats,
    row_of: Ints,
    result: Floats,
) -> None:
    """`options[row_of[choice], i]` is the weight of the choice's edge to node i of the path."""
    start, _, weight, choice, subject, degree = graph
    length = slots.shape[1]
    factors, choice_in = np.empty((length, POINTS)), np.empty(len(options), np.int64)
    for path in range(len(nodes)):
        rows = 0
        for i in range(length):
            for q in range(POINTS):
                factors[i, q] = shares[q]
            node = nodes[path, i]
            if i == 0 or slots[path, i] < 0 or start[node + 1] - start[node] > MOST_EDGES:
                continue
            into, out = slots[path, i - 1], slots[path, i]
            # What is left of the degree will be the node's own references, which exist for sure.
            certain, others = degree[node], 0.0
            for slot in (into, out):
                if choice[slot] != NO_CHOICE and subject[choice[slot]] == node:
                    certain -= 1.0
            for slot in range(start[node], start[node + 1]):
                option, p = choice[slot], weight[slot]
                if option != NO_CHOICE and subject[option] == node:
                    continue
                certain -= p
                if edge_of[slot] == edge_of[into] or edge_of[slot] == edge_of[out]:
                    continue
                others += p
                if option == NO_CHOICE:
                    for q in range(POINTS):
                        factors[i, q] *= 1.0 - p + p * points[q]
                    continue
                absent = option == without[path]
                for taken in slots[path]:
                    absent = absent or (taken >= 0 and choice[taken] == option)
                if not absent:
                    if row_of[option] < 0:
                        row_of[option], choice_in[rows] = rows, option
                        rows += 1
                    options[row_of[option], i] = p
            for _reference in range(round(certain)):
                for q in range(POINTS):
                    factors[i, q] *= points[q]
            result[path] *= 1.0 + others + certain
        result[path] *= _integrate(factors, options, rows, points)
        for row in range(rows):
            row_of[choice_in[row]] = -1
            for i in range(length):
                options[row, i] = 0.0


@kernel
def _integrate(factors: Floats, options: Floats, rows: int, points: Floats) -> float:
    """Nodes that share a choice are integrated together on a grid, the others one by one."""
    length = len(factors)
    stride = np.zeros(length, np.int64)
    for row in range(rows):
        touched = 0
        for i in range(length):
            touched += options[row, i] > 0
        for i in range(length):
            if touched > 1 and options[row, i] > 0:
                stride[i] = 1
    alone, cells = 1.0, 1
    for i in range(length):
        if stride[i] and cells < POINTS**MOST_DEPENDENT:
            stride[i] = cells
            cells *= POINTS
            continue
        stride[i], total = 0, 0.0
        for q in range(POINTS):
            value = factors[i, q]
            for row in range(rows):
                value *= 1.0 - options[row, i] * (1.0 - points[q])
            total += value
        alone *= total
    together, at = 0.0, np.zeros(length, np.int64)
    for cell in range(cells):
        value = 1.0
        for i in range(length):
            if stride[i]:
                at[i] = cell // stride[i] % POINTS
                value *= factors[i, at[i]]
        for row in range(rows):
            factor = 1.0
            for i in range(length):
                if stride[i]:
                    factor -= options[row, i] * (1.0 - points[at[i]])
            value *= factor
        together += value
    return alone * together
