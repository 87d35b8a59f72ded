"""Legal L-short simple paths, and their strength in RelDC's weight-based model.

A path's strength is the chance that it exists (the product of its edges' weights) times the chance
that a walk stays on it: 1 / (1 + the weight of the other edges) at each inner node.

A tree of half paths grows from each end, and paths are found where the trees meet, so no branch is
followed that leaves the other end's neighbourhood out of reach. A tree grows strongest branch first
up to a fixed size. A hub that does not fit is not opened, though the trees can still meet in it.
"""

from typing import NamedTuple

import numpy as np

from kgres.compute.arrays import Floats, Ints
from kgres.compute.kernels import kernel
from kgres.references.graph import NO_CHOICE, Graph

# Two trees can meet in far more ways than they have branches. The weakest meetings come last.
MEETINGS_PER_BRANCH = 4
# Branches within this factor of the strongest are opened in one sweep, which spares a heap.
SWEEP_RANGE = 4.0

# The columns of a tree. A row is a half path: the row PARENT, then the edge in SLOT, up to NODE.
NODE, PARENT, SLOT, DEPTH, OPENED, NEXT = range(6)


class Connections(NamedTuple):
    strength: Floats
    """[pair, k]: the summed strength of the paths of k + 1 edges."""
    path_strength: Floats
    """[pair, path]: the strength of each kept path, in no order; 0 where there are fewer."""
    path_slots: Ints
    """[pair, path, step]: a slot of each edge from source to target, in either row; then -1."""


def connect(
    graph: Graph,
    sources: Ints,
    targets: Ints,
    without: Ints,
    *,
    max_length: int,
    branches: int,
    keep: int = 0,
) -> Connections:
    """Measure each pair in the graph less the choice `without`, and keep its strongest paths.

    Work per pair is in proportion to `branches`, the size of a tree. The result is exact when both
    trees fit. Pairs in a row with the same source and choice share the source's tree.
    """
    found = Connections(
        np.zeros((len(sources), max_length)),
        np.zeros((len(sources), keep)),
        np.full((len(sources), keep, max_length), -1, np.int32),
    )
    pairs = np.column_stack([sources, targets, without]).astype(np.int64)
    trees = np.zeros((2, branches, 6), np.int32)
    last = np.full(len(graph.degree), -1, np.int32)
    _search(graph, pairs, trees, np.zeros((2, branches)), np.zeros(branches, np.int32), last, found)
    return found


@kernel
def _load(graph: Graph, slot: int, node: int) -> float:
    """What an edge adds to the degree of one of its ends."""
    choice = graph.choice[slot]
    if choice != NO_CHOICE and graph.subject[choice] == node:
        return 1.0
    return float(graph.weight[slot])


@kernel
def _grow(
    graph: Graph,
    root: int,
    stop: int,
    without: int,
    depth: int,
    tree: Ints,
    strength: Floats,
    waiting: Ints,
) -> int:
    """Fill a tree with the half paths from `root` that go no further than `stop`; give its size."""
    start, neighbour, weight, choice, subject, degree = graph
    tree[0, NODE], tree[0, PARENT], tree[0, SLOT] = root, -1, -1
    tree[0, DEPTH], tree[0, OPENED], strength[0], waiting[0] = 0, 0, 1.0, 0
    size, count, threshold = 1, 1, 0.0
    while count:
        at, left, best = 0, 0, 0.0
        while at < count:
            row = waiting[at]
            at += 1
            node = tree[row, NODE]
            edges = start[node + 1] - start[node]
            if edges == 0 or size + edges > len(tree):
                continue
            promise = strength[row] / edges
            if row and (threshold == 0.0 or promise < threshold):
                waiting[left] = row
                left += 1
                best = promise if promise > best else best
                continue
            tree[row, OPENED] = 1
            entered = choice[tree[row, SLOT]] if row else NO_CHOICE
            spare = 1.0 + degree[node] - _load(graph, tree[row, SLOT], node) if row else 0.0
            for slot in range(start[node], start[node + 1]):
                option, to, load = choice[slot], neighbour[slot], weight[slot]
                if option != NO_CHOICE:
                    if option in (without, entered):
                        continue
                    load = 1.0 if subject[option] == node else load
                back = row
                while back >= 0 and tree[back, NODE] != to:
                    back = tree[back, PARENT]
                if back >= 0:
                    continue
                tree[size, NODE], tree[size, PARENT], tree[size, SLOT] = to, row, slot
                tree[size, DEPTH], tree[size, OPENED] = tree[row, DEPTH] + 1, 0
                strength[size] = strength[row] * weight[slot] / (spare - load if row else 1.0)
                if tree[size, DEPTH] < depth and to != stop:
                    waiting[count] = size
                    count += 1
                size += 1
        count, threshold = left if best > 0.0 else 0, best / SWEEP_RANGE
    return size


@kernel
def _search(
    graph: Graph,
    pairs: Ints,
    trees: Ints,
    strengths: Floats,
    waiting: Ints,
    last: Ints,
    found: Connections,
) -> None:
    """Join each leaf of the target's tree to the source's half paths that end in the same node.

    Only one start of a path is such a leaf, so no path counts twice. `last` and the column NEXT
    chain the source's half paths by their end.
    """
    total, path_strength, path_slots = found
    length, keep, near, far = total.shape[1], path_strength.shape[1], trees[0], trees[1]
    near_strength, far_strength, half, near_size = strengths[0], strengths[1], (length + 1) // 2, 0
    for pair in range(len(pairs)):
        source, target, without = pairs[pair, 0], pairs[pair, 1], pairs[pair, 2]
        if pair == 0 or source != pairs[pair - 1, 0] or without != pairs[pair - 1, 2]:
            for a in range(near_size):
                last[near[a, NODE]] = -1
            near_size = _grow(graph, source, source, without, half, near, near_strength, waiting)
            for a in range(near_size - 1, -1, -1):
                near[a, NEXT] = last[near[a, NODE]]
                last[near[a, NODE]] = a
        if source == target:
            continue
        # A source too large to open leaves the whole way to the target's tree.
        depth = half if near[0, OPENED] else length
        far_size = _grow(graph, target, source, without, depth, far, far_strength, waiting)
        meetings, weakest = MEETINGS_PER_BRANCH * len(near), 0
        for b in range(far_size):
            node = far[b, NODE]
            following = -1 if far[b, OPENED] else last[node]
            while following >= 0 and meetings:
                a, following = following, near[following, NEXT]
                meetings -= 1
                steps = near[a, DEPTH] + far[b, DEPTH]
                legal, i = steps <= length, near[a, PARENT]
                while legal and i >= 0:
                    j = far[b, PARENT]
                    while j >= 0 and far[j, NODE] != near[i, NODE]:
                        j = far[j, PARENT]
                    legal, i = j < 0, near[i, PARENT]
                if not legal:
                    continue
                strength = near_strength[a] * far_strength[b]
                if a and b:
                    into, out = near[a, SLOT], far[b, SLOT]
                    if graph.choice[into] != NO_CHOICE and graph.choice[into] == graph.choice[out]:
                        continue
                    taken = _load(graph, into, node) + _load(graph, out, node)
                    strength /= 1.0 + graph.degree[node] - taken
                total[pair, steps - 1] += strength
                if keep and strength > path_strength[pair, weakest]:
                    path_strength[pair, weakest] = strength
                    for step in range(steps, length):
                        path_slots[pair, weakest, step] = -1
                    i, j = a, b
                    while i:
                        path_slots[pair, weakest, near[i, DEPTH] - 1] = near[i, SLOT]
                        i = near[i, PARENT]
                    while j:
                        path_slots[pair, weakest, steps - far[j, DEPTH]] = far[j, SLOT]
                        j = far[j, PARENT]
                    for path in range(keep):
                        if path_strength[pair, path] < path_strength[pair, weakest]:
                            weakest = path
