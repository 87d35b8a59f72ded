"""KBs that are all too large for memory, as blocks: small KBs that can be resolved one by one.

A block has its own nodes whole, and the cards of their neighbours in other blocks.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from math import ceil
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
import polars as pl

from kgres.compute.arrays import Ints
from kgres.compute.heap import release_memory
from kgres.kb import vocabulary as v
from kgres.kb.model import KnowledgeBase
from kgres.large.extract import MAX_DEPTH, Scan, described_properties
from kgres.large.files import detached, load, received, save, send
from kgres.large.grouping import deal, find_ties, node_costs, note_clear_matches
from kgres.large.index import known_matches, neighbourhood
from kgres.large.memory import PAIRING
from kgres.large.search import Shard, askers, indexed, reindex
from kgres.large.side import Listing, Side
from kgres.large.sides import TooLarge, on_disk
from kgres.large.spill import CLASSING, Partition, node_hashes
from kgres.large.store import Store, spellings
from kgres.large.sweep import Sweep, folded
from kgres.progress import Progress
from kgres.reading.load import Reader, valid_terms
from kgres.reading.triples import COLUMNS, Collector

T = TypeVar("T")

# A block takes at most this share of the room, and so many bytes: larger ones link no better.
BLOCK_SHARE, MAX_BLOCK_BYTES = 0.6, 1_000_000_000
# A smaller one would have too few matches to learn from. `BASE_BYTES` leaves room for this.
MIN_BLOCK_BYTES = 100_000_000
# The files that searching and dealing add, as a multiple of the partitions.
BLOCK_FILES = 3.0

_IS_INSTANCE = pl.col("predicate").is_in([v.TYPE, v.INSTANCE_OF]) & pl.col("datatype").is_null()
_IRI = pl.when("inverse").then("object").otherwise("subject")


@dataclass(frozen=True, eq=False)
class Whole:
    """What every block needs of one KB."""

    reader: Reader
    """It holds no data."""
    link_classes: bool
    listings: list[Listing]
    classes: pl.Series
    schema: pl.DataFrame
    """The triples that describe its properties and rank its classes, and an example of each. So an
    option that names one means the same in every block."""
    notes: list[str]

    def outline(self) -> KnowledgeBase:
        """A tiny KB with all the properties, classes and tables, to check options against."""
        reader, collector = self.reader.emptied(), Collector()
        for listing in self.listings:
            listing.restore(reader, received(listing.file, -1))
        collector.add(self.schema)
        collector.add(pl.DataFrame([("_:a", v.LABEL, "a", "", "")], COLUMNS, orient="row"))
        return reader.built(collector, self.link_classes)


class Content(NamedTuple):
    kbs: list[KnowledgeBase]
    own: list[pl.DataFrame]
    """Per KB: the `iri` and the `number` of each node that is this block's to decide."""

    @property
    def iris(self) -> pl.Series:
        return pl.concat(nodes["iri"] for nodes in self.own)


@dataclass(frozen=True, eq=False)
class Block:
    store: Store
    wholes: list[Whole]
    number: int

    def file(self, name: str) -> Path:
        """A place for one of its results."""
        return self.store.folder / f"{name}-{self.number}"

    def read(self) -> Content | None:
        """None if a KB has nothing in this block."""
        release_memory()
        sides = [self._rows(side) for side in range(len(self.wholes))]
        if (known := known_matches(self.store)) is not None:
            sides[1] = _renamed(sides[1], _same_neighbours(sides[0], sides[1], known))
        content = Content([], [])
        for whole in self.wholes:
            rows, reader, collector = sides.pop(0), whole.reader.emptied(), Collector()
            own = rows.filter("own").select("iri", "number").drop_nulls()
            # Only an instance shows that a class is one, and that may lie in another block.
            own = own.filter(whole.link_classes | ~pl.col("iri").is_in(whole.classes.implode()))
            if own.is_empty():
                return None
            collector.add(pl.concat([rows.select(*COLUMNS).drop_nulls("predicate"), whole.schema]))
            for listing in whole.listings:
                listing.restore(reader, received(listing.file.with_suffix(".sent"), self.number))
            del rows
            content.kbs.append(reader.built(collector, whole.link_classes))
            content.own.append(own.with_columns(iri=_valid(own["iri"], reader)))
        release_memory()
        return content

    def _rows(self, side: int) -> pl.DataFrame:
        return pl.concat(received(p.beside(".sent"), self.number) for p in self.store.of_side(side))


@dataclass(eq=False)
class Blocks:
    store: Store
    wholes: list[Whole]
    sweep: Sweep
    room: float
    """What a block may cost."""
    at_once: int
    progress: Progress
    count: int = 0
    shards: Sequence[Shard] = ()

    def block(self, number: int) -> Block:
        return Block(self.store, self.wholes, number)

    def found(self, side: int, names: pl.Series) -> pl.DataFrame:
        """The nodes that these IRIs or ids may name: each one's `iri` and `number`, in order."""
        reader = self.wholes[side].reader
        bases = dict.fromkeys([reader.options.base_iri, *reader.catalogue.starts.values()])
        forms = pl.concat(spellings(names, base) for base in bases).unique(maintain_order=True)
        forms = forms.with_columns(number=self.store.numbers(side, forms["node"]))
        forms = forms.filter(pl.col("number") >= 0)
        return forms.select("number", iri=_valid(forms["iri"], reader)).unique("iri").sort("iri")

    def deal(self, seeds: tuple[Ints, Ints]) -> None:
        """Search, by the matches known so far too, and make the blocks. `seeds` lie together."""
        store, sweep = self.store, self._stage("Searching the partitions")
        first = not self.shards
        self.shards = shards = self.shards or indexed(store, sweep)
        runs = askers(shards, sweep.at_once)
        nodes = [own for _, own in runs]
        # The first search in two graphs only finds the matches by which the second goes.
        for _ in range(1 + (first and store.related)):
            if known_matches(store) is not None:
                reindex(store, shards, sweep)
            list(sweep(find_ties, runs, store, shards, share=0.2 if store.related else 0.4))
            if first and store.related:
                sweep.once(note_clear_matches, store, nodes)
        self.count = block_count(sum(sweep(_cost, store.partitions)), self.room)
        sweep.once(deal, store, nodes, seeds, self.count)
        list(sweep(_send_partition, store.partitions, store, share=0.1))
        for side, whole in enumerate(self.wholes):
            list(sweep(_send_listing, whole.listings, store, side))

    def each(self, function: Callable[..., T], *shared: Any) -> Iterator[T]:
        """`function(*shared, block)` for each block, in their order."""
        sweep = replace(self._stage(f"Resolving {self.count:,} blocks"), at_once=self.at_once)
        parts = range(self.count)
        return sweep(_with_block, parts, self.store, self.wholes, function, shared, share=1)

    def take_matches(self) -> float:
        """Know the matches that the blocks have noted. Gives the share of them that is new."""
        return self.sweep.once(_take_matches, self.store, self.count)

    def _stage(self, name: str) -> Sweep:
        return replace(self.sweep, report=lambda done: self.progress(name, done), done=0)


@contextmanager
def in_blocks(large: TooLarge, scheduler: str | None) -> Iterator[Blocks]:
    """Read the rest of the KBs to the disk. The files go when the block of code ends."""
    stage = "Sorting the partitions"
    for side in large.sides:
        side.later_files = BLOCK_FILES
    with large.opened, on_disk(large.sides, large.room, scheduler, stage) as (store, sweep):
        wholes = [_whole(side, Scan(store, at, sweep)) for at, side in enumerate(large.sides)]
        room = min(max(BLOCK_SHARE * large.room, MIN_BLOCK_BYTES), MAX_BLOCK_BYTES) / PAIRING
        # The engine uses all cores on one block, and the room is for one.
        at_once = sweep.at_once if scheduler else 1
        yield Blocks(store, wholes, sweep, room, at_once, large.sides[0].progress)


def block_count(cost: float, room: float) -> int:
    return ceil(cost / room)


def note_matches(block: Block, content: Content | None, links: pl.DataFrame) -> None:
    """Keep a block's links, the surest last, for `Blocks.take_matches`."""
    ends = np.zeros((2, 0), np.int32)
    if content:
        links = links.sort("confidence", maintain_order=True)
        for end, own in zip(("left", "right"), content.own, strict=True):
            links = links.join(
                own.select(pl.col("iri").alias(end), "number"), end, maintain_order="left"
            )
        ends = links.select("number", "number_right").to_numpy().T
    save(block.file("matches"), left=ends[0], right=ends[1])


def _take_matches(store: Store, count: int) -> float:
    known, match, new, links = known_matches(store), np.full(len(store), -1, np.int32), 0, 0
    assert known is not None
    for number in range(count):
        left, right = load(store.folder / f"matches-{number}").values()
        match[left], match[right] = right, left
        new, links = (
            new + ((known[left] != right) & (known[right] != left)).sum(),
            links + len(left),
        )
    del known  # Windows cannot replace a file that is mapped.
    save(store.folder / "matches", match=match)
    return float(new / max(links, 1))


def _cost(partition: Partition) -> float:
    return float(node_costs(partition).sum(dtype=float))


def _with_block(
    store: Store, wholes: list[Whole], function: Callable[..., T], shared: Sequence[Any], at: int
) -> T:
    return function(*shared, Block(store, wholes, at))


def _whole(side: Side, scan: Scan) -> Whole:
    examples = folded(scan(_examples), _one_of_each)
    classing = examples.filter(_IS_INSTANCE)
    seen = above = classing["object"].unique()
    schema = [examples, *described_properties(examples["predicate"].unique(), scan)]
    for _ in range(MAX_DEPTH):
        if not scan.has_any(above):
            break
        schema.append(pl.concat(scan(_classing, node_hashes(above))))
        above = schema[-1]["object"].unique()
        above = above.filter(~above.is_in(seen.implode()))
        seen = pl.concat([seen, above])
    reader = side.reader
    notes = [*reader.notes, *reader.imports.notes(reader.name, reader.options.side)]
    classes, triples = classing.filter(predicate=v.TYPE)["object"], pl.concat(schema)
    return Whole(reader.emptied(), side.link_classes, side.listings, classes, triples, notes)


def _examples(partition: Partition) -> pl.DataFrame:
    return detached(_one_of_each(partition.triples().select(*COLUMNS)))


def _one_of_each(triples: pl.DataFrame) -> pl.DataFrame:
    """A triple for each property and each class, which is the same in any order of the triples."""
    triples = triples.with_columns(kind=pl.when(_IS_INSTANCE).then("object"))
    first = triples.filter(pl.col("subject") == pl.col("subject").max().over("predicate", "kind"))
    return first.sort(pl.all()).unique(["predicate", "kind"], keep="first").drop("kind")


def _classing(nodes: pl.Series, partition: Partition) -> pl.DataFrame:
    wanted = pl.col("node").is_in(nodes.implode()), pl.col("target").is_not_null()
    triples = partition.triples().filter(*wanted, pl.col("predicate").is_in(CLASSING))
    return detached(triples.select(*COLUMNS))


def _send_partition(store: Store, partition: Partition) -> None:
    """Send each block its triples, and rows that give the `iri` and `number` of its nodes."""
    block, first = load(store.folder / "blocks")["block"], partition.nodes.start
    rows, cards = neighbourhood(store, partition)
    number = pl.col("entity") + first

    def placed(frame: pl.DataFrame) -> pl.DataFrame:
        to = block[frame["entity"].to_numpy() + first]
        far = block[frame["neighbour"].fill_null(0).to_numpy()]
        return frame.with_columns(
            to=to, outer=pl.Series(to != far) & frame["neighbour"].is_not_null()
        )

    rows, cards, outer = placed(rows), placed(cards), pl.col("outer")
    inner = ~outer & ~pl.col("inverse")
    rows = rows.with_columns(kept=inner | outer & ~pl.col("spare"))
    far = pl.when("inverse").then("subject").otherwise("object")
    sent = [
        rows.filter("kept").select("to", *COLUMNS),
        cards.filter(outer, pl.col("predicate").is_not_null()).select("to", *COLUMNS).unique(),
        rows.unique("entity").select("to", iri=_IRI, number=number, own=True),
        rows.filter("kept", outer).select("to", iri=far, number="neighbour", own=False).unique(),
    ]
    whole = pl.concat(sent, how="diagonal_relaxed")
    send(partition.beside(".sent"), whole.drop("to"), whole["to"])


def _send_listing(store: Store, side: int, listing: Listing) -> None:
    rows = listing.rows()
    numbers = store.numbers(side, node_hashes(rows.to_series(0)))
    block = load(store.folder / "blocks")["block"][numbers]
    send(listing.file.with_suffix(".sent"), rows, np.where(numbers < 0, 0, block))


def _same_neighbours(left: pl.DataFrame, right: pl.DataFrame, known: Ints) -> pl.DataFrame:
    """The `iri` of each right neighbour whose match is a neighbour too, and that `match`'s."""
    one, other = (
        rows.filter(~pl.col("own")).select("iri", "number").unique() for rows in (left, right)
    )
    other = other.with_columns(number=known[other["number"].to_numpy()])
    return other.join(one.rename({"iri": "match"}), "number")


def _renamed(rows: pl.DataFrame, same: pl.DataFrame) -> pl.DataFrame:
    """An IRI that both KBs use tells the engine of a match, without teaching it a lesson."""
    subject, target = (pl.col(c).replace(same["iri"], same["match"]) for c in ("subject", "object"))
    return rows.with_columns(
        subject, pl.when(pl.col("datatype").is_null()).then(target).otherwise("object")
    )


def _valid(iris: pl.Series, reader: Reader) -> pl.Series:
    return valid_terms("", iris, replace(reader.options, strict=False), [])
