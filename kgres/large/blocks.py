"""KBs that are all too large for memory, as blocks: small KBs that can be resolved one by one.

A block has its own nodes whole, and the cards of their neighbours in other blocks. Its KBs also
know a little of the whole: see `Rest`.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from math import ceil
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
import polars as pl
from threadpoolctl import threadpool_limits

from kgres.compute.arrays import Ints
from kgres.compute.heap import release_memory
from kgres.kb import vocabulary as v
from kgres.kb.model import KnowledgeBase, Rest
from kgres.large.extract import MAX_DEPTH, Scan, described_properties
from kgres.large.files import detached, load, received, save, send
from kgres.large.grouping import deal, find_ties, node_costs, note_clear_matches
from kgres.large.index import known_matches, stored_cards, with_neighbours
from kgres.large.memory import PAIRING
from kgres.large.search import Shard, askers, indexed, reindex
from kgres.large.side import Listing, Side
from kgres.large.sides import CLUSTER_WAVE, TooLarge, on_disk
from kgres.large.spill import CLASSING, Partition, node_hashes
from kgres.large.store import Store, spellings
from kgres.large.sweep import Sweep, folded
from kgres.progress import Progress
from kgres.reading.load import Reader, valid_terms
from kgres.reading.triples import COLUMNS, Collector
from kgres.similarity.counts import Tally

T = TypeVar("T")
Tallier = Callable[[list[KnowledgeBase]], dict[str, Tally]]

# The blocks in work take this share of the room, and each at most so much: larger link no better.
BLOCK_SHARE, MAX_BLOCK_BYTES = 0.6, 1_000_000_000
# A smaller one would have too few matches to learn from. `BASE_BYTES` leaves room for this.
MIN_BLOCK_BYTES = 100_000_000
# The share of a block that a group of nodes may grow to, and the same for the sample.
GROUP_SHARE, SAMPLE_GROUP_SHARE = 0.5, 0.01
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

    def outline(self, *triples: pl.DataFrame) -> KnowledgeBase:
        """A tiny KB with all the properties, classes and tables; and with these `triples`."""
        reader, collector = self.reader.emptied(), Collector()
        for listing in self.listings:
            listing.restore(reader, received(listing.file, -1))
        filler = pl.DataFrame([("_:a", v.LABEL, "a", "", "")], COLUMNS, orient="row")
        for part in (self.schema, filler, *triples):
            collector.add(part)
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
        content, tallies = Content([], []), _tallies(self.store)
        for side, whole in enumerate(self.wholes):
            rows, reader, collector = self._rows(side), whole.reader.emptied(), Collector()
            outside = None if self.store.within else self._outside(rows, reader)
            own = rows.filter("own").select("iri", "number").drop_nulls()
            # Only an instance shows that a class is one, and that may lie in another block.
            own = own.filter(whole.link_classes | ~pl.col("iri").is_in(whole.classes.implode()))
            if own.is_empty():
                return None
            collector.add(pl.concat([rows.select(*COLUMNS).drop_nulls("predicate"), whole.schema]))
            for listing in whole.listings:
                listing.restore(reader, received(listing.file.with_suffix(".sent"), self.number))
            del rows
            rest = Rest(
                sum(len(p.nodes) for p in self.store.of_side(side)) / own.height, outside, tallies
            )
            content.kbs.append(replace(reader.built(collector, whole.link_classes), rest=rest))
            content.own.append(own.with_columns(iri=_valid(own["iri"], reader)))
        release_memory()
        return content

    def _outside(self, rows: pl.DataFrame, reader: Reader) -> pl.DataFrame:
        """See `Rest.neighbours`."""
        nodes = rows.filter(~pl.col("own")).select("iri", "number").unique("number")
        number, known = nodes["number"].to_numpy(), known_matches(self.store)
        match = np.full(len(number), -1) if known is None else np.minimum(known[number], number)
        return pl.DataFrame({"iri": _valid(nodes["iri"], reader), "match": match})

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
    runs: Sequence[range] = ()
    """The nodes that have searched at one time."""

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

    def search(self) -> None:
        """Tie each node to its nearest, by the matches that are known so far too."""
        store, sweep = self.store, self._stage("Searching the partitions")
        if first := not self.shards:
            self.shards = indexed(store, sweep)
        runs = askers(self.shards, sweep.at_once)
        self.runs = [own for _, own in runs]
        # In two graphs, the nodes without a match search again, by their neighbours' matches.
        for again in [False] * first + [True] * store.related:
            if again:
                reindex(store, self.shards, sweep)
            list(sweep(find_ties, runs, store, self.shards, again, share=0.15 if again else 0.4))
            if first and store.related:
                sweep.once(note_clear_matches, store, self.runs, again)

    def deal(self, seeds: tuple[Ints, Ints]) -> None:
        """Make the blocks. The two ends of each of the `seeds` lie together."""
        self.count = block_count(sum(self.sweep(_cost, self.store.partitions)), self.room)
        self._fill(self._stage("Dealing the blocks"), seeds, self.count, GROUP_SHARE, self.count)

    def on_sample(self, seeds: tuple[Ints, Ints], function: Callable[[Block], T]) -> T:
        """`function` of a block that stands for the whole: a random draw of many small groups.

        It is as large as memory allows, and takes the place of any blocks that were dealt before.
        """
        sweep = self._stage("Learning from a sample")
        count = ceil(sum(sweep(_cost, self.store.partitions)) / self.room)
        self._fill(sweep, seeds, count, SAMPLE_GROUP_SHARE, 1)
        return sweep.once(function, self.block(0))

    def _fill(
        self, sweep: Sweep, seeds: tuple[Ints, Ints], count: int, share: float, filled: int
    ) -> None:
        """Deal to `count` blocks, and send the first so many their triples."""
        sweep.once(deal, self.store, self.runs, seeds, count, share)
        list(sweep(_send_partition, self.store.partitions, self.store, filled, share=0.8))
        for side, whole in enumerate(self.wholes):
            list(sweep(_send_listing, whole.listings, self.store, side))

    def count_tokens(self, tally: Tallier) -> None:
        """Let all blocks know how common each token is, by a `tally` of a random sample.

        Not in graphs: an entity's tokens depend on its neighbours, which a sample lacks.
        """
        if not any(partition.has_edges for partition in self.store.partitions):
            share = min(self.room / sum(own.size for own in self.store.partitions), 1)
            self.sweep.once(_count_tokens, self.store, self.wholes, share, tally)

    def each(self, function: Callable[..., T], *shared: Any) -> Iterator[T]:
        """`function(*shared, block)` for each block, in their order."""
        sweep = replace(self._stage(f"Resolving {self.count:,} blocks"), at_once=self.at_once)
        parts = range(self.count)
        # Each block sets this limit too, and the first to end would lift it for the others.
        with threadpool_limits(1, "blas"):
            yield from sweep(_with_block, parts, self.store, self.wholes, function, shared, share=1)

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
        spare = max(BLOCK_SHARE * large.room, MIN_BLOCK_BYTES)
        room = min(spare, MAX_BLOCK_BYTES) / PAIRING
        # One block leaves a core idle for much of its time.
        at_once = min(
            sweep.at_once, CLUSTER_WAVE if scheduler else max(int(spare / MAX_BLOCK_BYTES), 1)
        )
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


def _count_tokens(store: Store, wholes: list[Whole], share: float, tally: Tallier) -> None:
    sample = []
    for side, whole in enumerate(wholes):
        own = store.of_side(side)
        # Nodes are numbered by their hashes, so the first ones are a random draw.
        last = own[0].nodes.start + int(share * (sum(len(p.nodes) for p in own) - 1))
        drawn = pl.col("node") <= store.hashes()[last]
        parts = (p.triples().filter(drawn).select(*COLUMNS) for p in own if p.nodes.start <= last)
        sample.append(whole.outline(*parts))
    keys, counts = {}, {}
    for name, seen in tally(sample).items():
        keys[name] = seen.keys
        counts[name] = (np.r_[seen.counts, seen.total] / share).astype(np.int64)
    save(store.folder / "common", **keys)
    save(store.folder / "counts", **counts)


def _tallies(store: Store) -> dict[str, tuple[Ints, Ints, int]]:
    """See `Rest.tallies`."""
    if not (store.folder / "counts").exists():
        return {}
    keys, counts = load(store.folder / "common"), load(store.folder / "counts")
    return {
        name: (np.array(keys[name]), np.array(own[:-1]), int(own[-1]))
        for name, own in counts.items()
    }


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


def _send_partition(store: Store, filled: int, partition: Partition) -> None:
    """Send each block its triples and cards, and rows with the `iri` and `number` of its nodes."""
    block, reach = load(store.folder / "blocks").values()
    rows = with_neighbours(store, partition)
    number = rows["entity"].to_numpy() + partition.nodes.start
    far = rows["neighbour"].fill_null(pl.Series(number)).to_numpy()
    rows = rows.with_columns(number=number, to=block[number], iri=_IRI)
    outer, wanted = block[number] != block[far], pl.col("to") < filled
    kept = np.where(outer, far <= reach[number], ~rows["inverse"].to_numpy())
    shown = rows.select("entity", "iri", "number", to=block[far])
    shown = shown.filter(outer & (number <= reach[far]), wanted).unique(["entity", "to"])
    sent = [
        rows.filter(kept, wanted).select("to", *COLUMNS),
        rows.filter(wanted).unique("entity").select("to", "iri", "number", own=True),
        shown.select("to", "iri", "number", own=False),
    ]
    if partition.has_edges:
        sent.append(stored_cards(partition).join(shown, "entity").select("to", *COLUMNS))
    whole = pl.concat(sent, how="diagonal_relaxed")
    send(partition.beside(".sent"), whole.drop("to"), whole["to"])


def _send_listing(store: Store, side: int, listing: Listing) -> None:
    rows = listing.rows()
    numbers = store.numbers(side, node_hashes(rows.to_series(0)))
    block = load(store.folder / "blocks")["block"][numbers]
    send(listing.file.with_suffix(".sent"), rows, np.where(numbers < 0, 0, block))


def _valid(iris: pl.Series, reader: Reader) -> pl.Series:
    return valid_terms("", iris, replace(reader.options, strict=False), [])
