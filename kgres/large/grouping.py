"""Deal the nodes into blocks that fit in memory, so that each lies with its match and its rivals.

Nodes are joined along their ties, the closest first, into groups of a bounded size. A block is a
few large groups and a random draw of small ones, so its entities meet their look-alikes there.
"""

from collections.abc import Sequence
from heapq import heappop, heappush
from pathlib import Path

import numpy as np
import polars as pl

from kgres.compute.arrays import Floats, Ints, scramble
from kgres.compute.kernels import kernel
from kgres.compute.linkage import root_of
from kgres.large.files import load, received, save, send
from kgres.large.index import known_matches, stored_edges
from kgres.large.search import Shard, nearest
from kgres.large.spill import Partition
from kgres.large.store import Store
from kgres.search.nearest import SEARCH_BUDGET

# The nearest that each node is tied to.
NEAREST = 12
# Ties are taken in so many levels. The first has each node's nearest, and the others go by cosine.
LEVELS = 24
# A node's nearest is clear if the next has at most this share of its cosine.
CLEAR = 0.8


def tie_file(store: Store, nodes: range, again: bool) -> Path:
    return store.folder / f"ties{'-again' * again}-{nodes.start}"


def find_ties(
    store: Store, shards: Sequence[Shard], again: bool, asking: tuple[Shard, range]
) -> None:
    """Write each of these nodes' ties to its nearest, by their level; and its clear nearest.

    A node whose match is known does not search `again`.
    """
    (shard, nodes), known = asking, known_matches(store)
    targets = [other for other in shards if other.side == store.other(shard.side)]
    searching = None if known is None else known[nodes.start : nodes.stop] < 0
    other, cosine = nearest(targets, NEAREST, SEARCH_BUDGET, shard, nodes, searching)
    file = tie_file(store, nodes, again)
    one = np.arange(nodes.start, nodes.stop, dtype=np.int32).repeat(NEAREST)
    level = LEVELS - 1 - (cosine.clip(0, 0.999) * (LEVELS - 1)).astype(int)
    level[:, 0], level[cosine == 0] = 0, -1
    ties = pl.DataFrame({"one": one, "other": other.ravel()})
    send(file, ties, level.ravel())
    clear = np.where(cosine[:, 1] < CLEAR * cosine[:, 0], other[:, 0], -1)
    save(file.with_suffix(".clear"), clear=clear)


def note_clear_matches(store: Store, runs: Sequence[range], again: bool) -> None:
    """Until links are known, two nodes that are clearly each other's nearest count as a match."""
    files = (tie_file(store, nodes, again).with_suffix(".clear") for nodes in runs)
    clear = np.concatenate([load(file)["clear"] for file in files])
    mutual = clear[clear] == np.arange(len(clear), dtype=np.int32)
    known = known_matches(store)
    known = np.where(mutual & (clear >= 0), clear, -1 if known is None else known)
    save(store.folder / "matches", match=known)


def node_costs(partition: Partition) -> Floats:
    """What each node costs in a block, with its neighbours' cards."""
    return load(partition.beside(".index"))["in a block"]


def deal(
    store: Store, runs: Sequence[range], seeds: tuple[Ints, Ints], count: int, share: float
) -> None:
    """Write each node's block, of so many, and its reach. A group grows to this `share` of a block.

    It holds a few numbers for each node.
    """
    size = np.concatenate(list(map(node_costs, store.partitions)))
    parent, most = np.arange(len(store), dtype=np.int32), size.sum(dtype=float) / count

    def join(one: Ints, other: Ints) -> None:
        _join(np.array(one, np.int32), np.array(other, np.int32), share * most, parent, size)

    join(*seeds)
    for partition in store.partitions:
        join(*_stated(store, partition))
    if (known := known_matches(store)) is not None:
        join(np.arange(len(known)), known)
    files = [
        tie_file(store, own, again) for again in [True] * store.related + [False] for own in runs
    ]
    for level in range(LEVELS):
        for file in files:
            join(*(column.to_numpy() for column in received(file, level)))
    while not np.array_equal(above := parent[parent], parent):
        parent = above
    reach = np.concatenate([load(own.beside(".index"))["reach"] for own in store.partitions])
    save(store.folder / "blocks", block=_dealt(parent, size, count)[parent], reach=reach)


def _stated(store: Store, partition: Partition) -> tuple[Ints, Ints]:
    """A node is tied to its blank nodes, to what it is stated the same as, and to its own IRI."""
    edges, side, other = stored_edges(partition), partition.side, store.other(partition.side)
    own = pl.Series(store.hashes()[partition.nodes.start : partition.nodes.stop])
    parts, same = edges.filter("part"), edges.filter("same")
    ends = [(parts["node"], side, parts["target"]), (same["node"], other, same["target"])]
    ends.append((own, other, own))
    found = [(store.numbers(side, one), store.numbers(at, far)) for one, at, far in ends]
    return np.concatenate([f[0] for f in found]), np.concatenate([f[1] for f in found])


def _dealt(parent: Ints, size: Floats, count: int) -> Ints:
    """Per root of a group: its block. Large groups go to the emptiest, and the others fill up."""
    roots = np.flatnonzero(parent == np.arange(len(parent), dtype=np.int32)).astype(np.int32)
    even, block = size[roots].sum(dtype=float) / count, np.zeros(len(parent), np.int32)
    large, loads = size[roots] > even / 100, [(0.0, at) for at in range(count)]
    for root in sorted(roots[large], key=lambda root: -size[root]):
        held, block[root] = heappop(loads)
        heappush(loads, (held + float(size[root]), int(block[root])))
    free = np.array([max(even - held, 0) for held, _ in sorted(loads, key=lambda own: own[1])])
    small = roots[~large][np.argsort(scramble(roots[~large]), kind="stable")]
    filled = np.cumsum(size[small], dtype=float)
    ends = np.cumsum(free) * filled.max(initial=0) / max(free.sum(), 1)
    block[small] = ends.searchsorted(filled).clip(0, count - 1)
    return block


@kernel
def _join(ones: Ints, others: Ints, limit: float, parent: Ints, size: Floats) -> None:
    """Union-find, in which two groups stay apart if together they would pass the limit."""
    for at in range(len(ones)):
        if others[at] < 0:
            continue
        one, other = root_of(parent, ones[at]), root_of(parent, others[at])
        if one != other and size[one] + size[other] <= limit:
            if size[one] < size[other]:
                one, other = other, one
            parent[other] = one
            size[one] += size[other]
