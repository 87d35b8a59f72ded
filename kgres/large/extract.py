"""The extract: the part of a large KB that can matter to a small one, within the room for it."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl

from kgres.ergraph.surroundings import HUB_DEGREE
from kgres.errors import InputError
from kgres.large.files import detached, load
from kgres.large.index import MAX_OUTER_EDGES, stored_edges
from kgres.large.memory import in_words
from kgres.large.search import Shard, askers, indexed, nearest
from kgres.large.spill import Partition, node_hashes
from kgres.large.store import Store
from kgres.large.sweep import Sweep, folded
from kgres.reading.labels import labelled_as
from kgres.reading.triples import COLUMNS
from kgres.search.nearest import SEARCH_BUDGET

# Candidates of one entity: about as many as blocking in memory gives the smaller KB in all views.
CANDIDATES = 30
# Few entities search, so each may read this many entries of the index.
BUDGET = 20 * SEARCH_BUDGET
# The room is filled up to these shares: with candidates, then their neighbours. The rest is for
# the blank nodes and classes of those.
CANDIDATE_SHARE, NEIGHBOUR_SHARE = 0.55, 0.9
# Blank nodes and superclasses are followed this far.
MAX_DEPTH = 12

_RANKED = pl.Schema({"node": pl.UInt64, "rank": pl.Int64})


class Scan:
    """Calls a function on each partition of one KB."""

    def __init__(self, store: Store, side: int, sweep: Sweep) -> None:
        self.store, self.partitions, self.sweep = store, store.of_side(side), sweep

    def __call__(self, function: Callable[..., Any], *shared: Any) -> Iterator[Any]:
        return self.sweep(function, self.partitions, *shared)

    def has_any(self, iris: pl.Series) -> bool:
        """Whether one of these is a node, without which a scan for them is in vain."""
        return bool((self.store.numbers(self.partitions[0].side, node_hashes(iris)) >= 0).any())


def find_candidates(store: Store, idle: pl.Series, sweep: Sweep) -> pl.DataFrame:
    """Each `node` of the second KB that is near one of the first, with its best `rank`.

    The nodes with the `idle` hashes do not search.
    """
    shards = indexed(store, sweep)
    small, large = ([shard for shard in shards if shard.side == side] for side in (0, 1))
    runs = askers(small, sweep.at_once)
    found = sweep(_candidates, runs, store, large, idle, share=0.3)
    return folded(found, lambda ranked: ranked.group_by("node").min())


def choose(
    candidates: pl.DataFrame, pinned: pl.Series, own: pl.Series, scan: Scan, room: float
) -> tuple[pl.Series, bool]:
    """The nodes to keep, and whether the room cut the candidates or their neighbours short.

    `pinned` nodes are kept in any case, and so are those stated the same as one of the `own`.
    """
    pinned = pl.concat([pinned, *scan(_stated_same, own)])
    wanted = pl.concat([pinned.to_frame("node").with_columns(rank=-1).cast(_RANKED), candidates])
    choice = _Choice(scan, room)
    priced = choice.priced(wanted)
    needed = int(priced.filter(pl.col("rank") <= 0)["cost"].sum())
    if needed > NEIGHBOUR_SHARE * room:
        raise InputError(
            "The memory is too little for even the best candidate of each entity. "
            f"Raise --memory by {in_words(2 * needed - room + 1e6)} or more."
        )
    kept = choice.take(priced, max(CANDIDATE_SHARE, (needed + 1) / room))
    # A label or a blank node that was found stands for the entity that it is part of.
    owners = pl.concat(scan(_owners, kept))
    kept = pl.concat([kept, choice.take(choice.priced(owners), NEIGHBOUR_SHARE)])
    choice.complete(kept)

    edges = folded(scan(_neighbours, kept), _few)
    near = choice.take(choice.priced(edges.drop("of")), NEIGHBOUR_SHARE)
    choice.complete(near)
    return choice.nodes, choice.cut


def fetch(nodes: pl.Series, scan: Scan) -> Iterator[pl.DataFrame]:
    """The triples of these nodes, and then those that describe their properties."""
    properties = pl.Series(dtype=pl.String)
    for triples in scan(_triples, nodes):
        properties = pl.concat([properties, triples["predicate"].unique()]).unique()
        yield triples
    yield from described_properties(properties, scan)


def described_properties(properties: pl.Series, scan: Scan) -> Iterator[pl.DataFrame]:
    """The triples about these properties, such as their labels."""
    if scan.has_any(described := pl.concat([properties, labelled_as(properties)])):
        yield from scan(_triples, node_hashes(described))


def subject_count(partition: Partition) -> int:
    return int(load(partition.beside(".index"))["described"].sum())


class _Choice:
    def __init__(self, scan: Scan, room: float) -> None:
        self.scan, self.room = scan, room
        self.nodes, self.spent, self.cut = pl.Series("node", dtype=pl.UInt64), 0, False

    def priced(self, wanted: pl.DataFrame) -> pl.DataFrame:
        """The wanted nodes not yet kept, with their `cost`, by rank and then by times wanted."""
        wanted = wanted.filter(~pl.col("node").is_in(self.nodes.implode()))
        wanted = wanted.group_by("node").agg(pl.col("rank").min(), times=pl.len())
        costs = pl.concat(self.scan(_costs, self.scan.store, wanted["node"]))
        wanted = wanted.join(costs, "node", "left").sort(
            "rank", "times", "node", descending=[False, True, False]
        )
        return wanted.drop("times").with_columns(pl.col("cost").fill_null(0))

    def take(self, priced: pl.DataFrame, share: float) -> pl.DataFrame:
        """Keep the first of these nodes, until this share of the room is spent. Gives those."""
        taken = priced.filter(pl.col("cost").cum_sum() <= share * self.room - self.spent)
        self.cut |= taken.height < priced.height
        self.nodes = pl.concat([self.nodes, taken["node"]])
        self.spent += int(taken["cost"].sum())
        return taken.drop("cost")

    def complete(self, kept: pl.DataFrame) -> None:
        """Add the blank nodes, labels and classes of these nodes."""
        for _ in range(MAX_DEPTH):
            if kept.is_empty():
                return
            kept = self.take(self.priced(pl.concat(self.scan(_parts, kept))), 1)


def _candidates(
    store: Store, large: Sequence[Shard], idle: pl.Series, run: tuple[Shard, range]
) -> pl.DataFrame:
    hashes, (found, cosine) = store.hashes(), nearest(large, CANDIDATES, BUDGET, *run)
    row, rank = np.nonzero(cosine * ~np.isin(hashes[run[1]], idle.to_numpy())[:, None])
    return pl.DataFrame({"node": hashes[found[row, rank]], "rank": rank}, _RANKED)


def _few(edges: pl.DataFrame) -> pl.DataFrame:
    """Keep HUB_DEGREE neighbours of each node at most, since a hub's say little about it."""
    edges = edges.unique(["of", "node"]).sort("of", "node")
    return edges.filter(pl.int_range(pl.len()).over("of") < HUB_DEGREE)


def _stated_same(own: pl.Series, partition: Partition) -> pl.Series:
    edges = stored_edges(partition)
    return edges.filter("same", pl.col("target").is_in(own.implode()))["node"]


def _costs(store: Store, nodes: pl.Series, partition: Partition) -> pl.DataFrame:
    index, hashes = load(partition.beside(".index")), store.hashes()[partition.nodes]
    costs = pl.DataFrame({"node": hashes, "cost": index["in an extract"].astype(np.int64)})
    return costs.filter(index["described"], pl.col("node").is_in(nodes.implode()))


def _owners(kept: pl.DataFrame, partition: Partition) -> pl.DataFrame:
    edges = stored_edges(partition).filter("part")
    return edges.join(kept.rename({"node": "target"}), "target").select("node", "rank")


def _parts(kept: pl.DataFrame, partition: Partition) -> pl.DataFrame:
    edges = stored_edges(partition)
    edges = edges.filter(pl.col("part") | pl.col("classing")).join(kept, "node")
    return edges.group_by(node="target").agg(pl.col("rank").min())


def _neighbours(kept: pl.DataFrame, partition: Partition) -> pl.DataFrame:
    edges = stored_edges(partition).filter(~pl.col("classing"))
    ways = edges.select(of="node", node="target"), edges.select(of="target", node="node")
    return _few(pl.concat(ways).join(kept.rename({"node": "of"}), "of"))


def _triples(nodes: pl.Series, partition: Partition) -> pl.DataFrame:
    kept, target = nodes.implode(), pl.col("target")
    triples = partition.triples().filter(pl.col("node").is_in(kept))
    outer = pl.when(~target.is_in(kept)).then(target).rank("dense").over("node")
    return detached(triples.filter(outer.fill_null(0) <= MAX_OUTER_EDGES).select(*COLUMNS))
