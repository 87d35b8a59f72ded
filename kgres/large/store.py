"""The KBs of a job on disk: their partitions, and a number for each of their nodes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import polars as pl

from kgres.compute.arrays import Ints, positions
from kgres.errors import InputError
from kgres.kb.iris import mint_iris
from kgres.large.files import reading, writing
from kgres.large.spill import Partition, cut_to_size, node_hashes, packed
from kgres.large.sweep import Sweep


@dataclass(frozen=True)
class Store:
    """Nodes are numbered by their side and then by their hash, so a partition has a run of them."""

    folder: Path
    partitions: tuple[Partition, ...]
    size: int
    """What a partition costs at most."""

    def __len__(self) -> int:
        return self.partitions[-1].nodes.stop

    @property
    def within(self) -> bool:
        """Whether it has one KB, whose duplicates are sought."""
        return self.partitions[-1].side == 0

    @property
    def related(self) -> bool:
        """Whether it has two KBs with relationships, so that matches tell of other matches."""
        return len({partition.side for partition in self.partitions if partition.has_edges}) == 2

    def of_side(self, side: int) -> list[Partition]:
        return [partition for partition in self.partitions if partition.side == side]

    def other(self, side: int) -> int:
        """The side on which the matches of this one's entities lie."""
        return 0 if self.within else 1 - side

    def hashes(self) -> Ints:
        with reading(self.folder / "nodes") as stream:
            return np.asarray(np.memmap(stream, np.uint64, "r"))

    def numbers(self, side: int, hashes: pl.Series) -> Ints:
        """The number of the node with each hash, or -1."""
        own = self.of_side(side)
        first, wanted = own[0].nodes.start, hashes.to_numpy()
        at = positions(self.hashes()[first : own[-1].nodes.stop], wanted)
        return np.where(at < 0, -1, at + first).astype(np.int32)

    def holders(self, numbers: Ints) -> Ints:
        """The place in `partitions` of the one that holds each node."""
        return np.searchsorted([own.nodes.stop for own in self.partitions], numbers, "right")


def stored(folder: Path, sides: Sequence[list[Partition]], size: int, sweep: Sweep) -> Store:
    """Cut each side's buckets to partitions of about this `size`, and number their nodes."""
    if not all(sides):
        raise InputError("Nothing is left to link. Give fewer columns for --ignore.")
    partitions = [
        replace(partition, side=side)
        for side, buckets in enumerate(sides)
        for partition in packed(_cut(buckets, size, sweep), size)
    ]
    numbered, first = [], 0
    with writing(folder / "nodes") as stream:
        for partition, (hashes, edges) in zip(partitions, sweep(_hashes, partitions), strict=True):
            stream.write(hashes.data)
            nodes = range(first, first := first + len(hashes))
            numbered.append(replace(partition, nodes=nodes, has_edges=edges))
    return Store(folder, tuple(numbered), size)


def spellings(names: pl.Series, base: str) -> pl.DataFrame:
    """How a source may have written these IRIs or ids: each `iri`, and its hash as `node`."""
    names = names.drop_nulls().unique()
    decoded = pl.Series(map(unquote, names.filter(names.str.contains("%"))), dtype=pl.String)
    names = pl.concat([names, decoded])
    forms = names, names.str.strip_prefix(base), base + names, mint_iris(base, names)
    found = pl.concat(form.to_frame("iri") for form in forms).unique()
    return found.with_columns(node=node_hashes(found["iri"]))


def _cut(buckets: list[Partition], size: int, sweep: Sweep) -> Iterator[Partition]:
    """The buckets cut to size. One that was cut is deleted, now that no worker can need it."""
    for bucket, parts in zip(buckets, sweep(cut_to_size, buckets, size), strict=True):
        for file in bucket.files if parts != [bucket] else ():
            file.unlink()
        yield from parts


def _hashes(partition: Partition) -> tuple[Ints, bool]:
    """Those of its nodes, in order; and whether it has edges."""
    rows = pl.concat(rows.select("node", "inverse") for rows in partition.chunks())
    return rows["node"].unique().sort().to_numpy(), rows["inverse"].any()
