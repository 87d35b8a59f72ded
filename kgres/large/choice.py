"""Choose the subjects that the extract holds, within the room for it, and fetch their triples."""

from collections.abc import Iterator

import polars as pl

from kgres.ergraph.surroundings import HUB_DEGREE
from kgres.errors import InputError
from kgres.large.index import MAX_OUTER_EDGES, stored
from kgres.large.memory import in_words
from kgres.large.spill import Partition, detached, node_hashes
from kgres.large.sweep import Sweep, folded
from kgres.reading.labels import labelled_as
from kgres.reading.triples import COLUMNS

# The room is filled up to these shares: with candidates, then their neighbours. The rest is for
# the blank nodes and classes of those.
CANDIDATE_SHARE, NEIGHBOUR_SHARE = 0.55, 0.9
# Blank nodes and superclasses are followed this far.
MAX_DEPTH = 12

_RANKED = pl.Schema({"node": pl.UInt64, "rank": pl.Int64})


def choose(
    candidates: pl.DataFrame, pinned: pl.Series, own: pl.Series, sweep: Sweep, room: float
) -> tuple[pl.Series, bool]:
    """The nodes to keep, and whether the room cut the candidates or their neighbours short.

    `pinned` nodes are kept in any case, and so are those stated the same as one of the `own`.
    """
    pinned = pl.concat([pinned, *sweep(_stated_same, own)])
    wanted = pl.concat([pinned.to_frame("node").with_columns(rank=-1).cast(_RANKED), candidates])
    choice = _Choice(sweep, room)
    priced = choice.priced(wanted)
    needed = int(priced.filter(pl.col("rank") <= 0)["cost"].sum())
    if needed > NEIGHBOUR_SHARE * room:
        raise InputError(
            "The memory is too little for even the best candidate of each entity. "
            f"Raise --memory by {in_words(2 * needed - room + 1e6)} or more."
        )
    kept = choice.take(priced, max(CANDIDATE_SHARE, (needed + 1) / room))
    # A label or a blank node that was found stands for the entity that it is part of.
    owners = pl.concat(sweep(_owners, kept))
    kept = pl.concat([kept, choice.take(choice.priced(owners), NEIGHBOUR_SHARE)])
    choice.complete(kept)

    edges = folded(sweep(_neighbours, kept, share=0.08), _few)
    near = choice.take(choice.priced(edges.drop("of")), NEIGHBOUR_SHARE)
    choice.complete(near)
    return choice.nodes, choice.cut


def fetch(nodes: pl.Series, sweep: Sweep) -> Iterator[pl.DataFrame]:
    """The triples of these nodes, and then those that describe their properties."""
    properties = pl.Series(dtype=pl.String)
    for triples in sweep(_triples, nodes, share=0.1):
        properties = pl.concat([properties, triples["predicate"].unique()]).unique()
        yield triples
    described = node_hashes(pl.concat([properties, labelled_as(properties)]))
    if len(described := pl.concat(sweep(_costs, described))["node"]):
        yield from sweep(_triples, described)


class _Choice:
    def __init__(self, sweep: Sweep, room: float) -> None:
        self.sweep, self.room = sweep, room
        self.nodes, self.spent, self.cut = pl.Series("node", dtype=pl.UInt64), 0, False

    def priced(self, wanted: pl.DataFrame) -> pl.DataFrame:
        """The wanted nodes not yet kept, with their `cost`, by rank and then by times wanted."""
        wanted = wanted.filter(~pl.col("node").is_in(self.nodes.implode()))
        wanted = wanted.group_by("node").agg(pl.col("rank").min(), times=pl.len())
        costs = pl.concat(self.sweep(_costs, wanted["node"]))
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
            kept = self.take(self.priced(pl.concat(self.sweep(_parts, kept))), 1)


def _few(edges: pl.DataFrame) -> pl.DataFrame:
    """Keep HUB_DEGREE neighbours of each node at most, since a hub's say little about it."""
    edges = edges.unique(["of", "node"]).sort("of", "node")
    return edges.filter(pl.int_range(pl.len()).over("of") < HUB_DEGREE)


def _stated_same(own: pl.Series, partition: Partition) -> pl.Series:
    edges = stored(partition, "node", "target", "same")
    return edges.filter("same", pl.col("target").is_in(own.implode()))["node"]


def _costs(nodes: pl.Series, partition: Partition) -> pl.DataFrame:
    costs = stored(partition, "subject", "cost").rename({"subject": "node"})
    return costs.filter(pl.col("node").is_in(nodes.implode()))


def _owners(kept: pl.DataFrame, partition: Partition) -> pl.DataFrame:
    edges = stored(partition, "node", "target", "part").filter("part")
    return edges.join(kept.rename({"node": "target"}), "target").select("node", "rank")


def _parts(kept: pl.DataFrame, partition: Partition) -> pl.DataFrame:
    edges = stored(partition, "node", "target", "part", "classing")
    edges = edges.filter(pl.col("part") | pl.col("classing")).join(kept, "node")
    return edges.group_by(node="target").agg(pl.col("rank").min())


def _neighbours(kept: pl.DataFrame, partition: Partition) -> pl.DataFrame:
    edges = stored(partition, "node", "target", "classing").filter(~pl.col("classing"))
    ways = edges.select(of="node", node="target"), edges.select(of="target", node="node")
    return _few(pl.concat(ways).join(kept.rename({"node": "of"}), "of"))


def _triples(nodes: pl.Series, partition: Partition) -> pl.DataFrame:
    kept, target = nodes.implode(), pl.col("target")
    triples = partition.triples().filter(pl.col("node").is_in(kept))
    outer = pl.when(~target.is_in(kept)).then(target).rank("dense").over("node")
    return detached(triples.filter(outer.fill_null(0) <= MAX_OUTER_EDGES).select(*COLUMNS))
