"""Triples on disk, in partitions that each hold all that is said of their subjects."""

import shutil
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from uuid import uuid4

import polars as pl

from kgres.errors import KgresError
from kgres.kb import vocabulary as v
from kgres.large.files import reading, serialised
from kgres.large.memory import cost, cost_of, in_words

# Triples go to so many files by their subject's hash. One that grows too large is split again.
BUCKETS = 64
# A subject that alone outgrows a partition cannot be split, so splitting must end.
MAX_SPLITS = 4
# The files that searching adds, as a share of the partitions.
SEARCH_FILES = 1.0
# The whole is foreseen from this share of it on.
MIN_FORESIGHT = 0.01

CLASSING = [v.TYPE, v.SUBCLASS_OF, v.INSTANCE_OF, v.KIND_OF]
# These two lead to no neighbour: to a class, and mostly into another KB.
IS_EDGE = pl.col("target").is_not_null() & ~pl.col("predicate").is_in([v.TYPE, v.SAME_AS])


@dataclass(frozen=True)
class Partition:
    files: tuple[Path, ...]
    size: int
    """The cost of its rows."""
    side: int = 0
    nodes: range = range(0)
    """Their numbers in a `Store`."""
    has_edges: bool = False

    def triples(self) -> pl.DataFrame:
        """What is said of its subjects, with the columns of `chunks`."""
        return pl.concat(self.chunks()).filter(~pl.col("inverse"))

    def chunks(self) -> Iterator[pl.DataFrame]:
        """Its rows: triples with `node` and `target`, the hashes of the subject and an IRI object.

        An edge also stands in its object's partition, as an `inverse` row with the hashes swapped.
        """
        for file in self.files:
            with reading(file) as stream:
                while length := int.from_bytes(stream.read(8)):
                    yield pl.read_ipc(stream.read(length))

    def __add__(self, other: "Partition") -> "Partition":
        return Partition(self.files + other.files, self.size + other.size)

    def beside(self, suffix: str) -> Path:
        """The place for what is derived from this partition."""
        return self.files[0].with_suffix(suffix)


EMPTY = Partition((), 0)
# By the digit of their subjects' hash.
Buckets = dict[int, Partition]


def node_hashes(terms: pl.Series) -> pl.Series:
    """A 64-bit hash for each IRI or blank node, by which it is known until it is fetched.

    Nodes that collide only go together where one of them goes.
    """
    return terms.hash()


def spill(chunks: Iterable[pl.DataFrame], folder: Path, size: int) -> Buckets:
    """Write triples that come in any order to buckets, holding about `size` of them at a time."""
    return _buckets(map(_rows, chunks), folder, size, 0)


def _rows(triples: pl.DataFrame) -> pl.DataFrame:
    target = pl.when(pl.col("datatype").is_null()).then(node_hashes(triples["object"]))
    rows = triples.with_columns(node=node_hashes(triples["subject"]), target=target, inverse=False)
    turned = rows.filter(IS_EDGE).with_columns(node="target", target="node", inverse=True)
    return pl.concat([rows, turned])


def joined(spilled: Sequence[Buckets]) -> list[Partition]:
    """Each bucket with what all the readers wrote to it."""
    numbers = sorted(set().union(*spilled))
    return [sum((own.get(number, EMPTY) for own in spilled), EMPTY) for number in numbers]


def cut_to_size(size: int, bucket: Partition, splits: int = 1) -> list[Partition]:
    """The bucket, or if it costs more than `size`, parts of it in new files."""
    if bucket.size <= size or splits > MAX_SPLITS:
        return [bucket]
    found = []
    for part in joined([_buckets(bucket.chunks(), bucket.files[0].parent, size, splits)]):
        found += cut_to_size(size, part, splits + 1)
        if part not in found:
            part.files[0].unlink()
    return found


def packed(parts: Iterable[Partition], size: int) -> list[Partition]:
    """Join consecutive partitions for as long as they cost at most `size` together."""
    partitions: list[Partition] = []
    for part in parts:
        fits = partitions and partitions[-1].size + part.size <= size
        partitions.append(partitions.pop() + part if fits else part)
    return partitions


def check_disk(folder: Path, share: float, later_files: float = SEARCH_FILES) -> None:
    """Refuse early if the disk will fill, given that this share of the triples is written."""
    if share < MIN_FORESIGHT:
        return
    written = sum(file.stat().st_size for file in folder.iterdir())
    needed, free = written / share * (1 + later_files), shutil.disk_usage(folder).free + written
    if needed > free:
        raise KgresError(
            f"The partitions will take about {in_words(needed)}, and {folder.parent} has "
            f"{in_words(free)} free. Make room, or set TMPDIR to a folder on a larger disk."
        )


def _buckets(chunks: Iterable[pl.DataFrame], folder: Path, size: int, splits: int) -> Buckets:
    # A worker may die while it writes, and another then does the same work under a new name.
    name, costs = uuid4().hex, Counter[int]()
    # The highest digits come first, so partitions in their order hold ever higher hashes.
    digit = pl.col("node") // (2**64 // BUCKETS ** (splits + 1)) % BUCKETS
    for batch in _batches(chunks, size):
        batch = batch.with_columns(cost(), bucket=digit)
        for (bucket,), part in batch.partition_by("bucket", as_dict=True).items():
            costs[bucket] += int(part["cost"].sum())
            _append(folder / f"{name}-{bucket}", part.drop("bucket", "cost"))
    return {bucket: Partition((folder / f"{name}-{bucket}",), own) for bucket, own in costs.items()}


def _batches(chunks: Iterable[pl.DataFrame], size: int) -> Iterator[pl.DataFrame]:
    held, filled = [], 0
    for chunk in chunks:
        held.append(chunk)
        if (filled := filled + cost_of(chunk)) >= size:
            yield pl.concat(held, rechunk=True)
            held, filled = [], 0
    if held:
        yield pl.concat(held, rechunk=True)


def _append(file: Path, triples: pl.DataFrame) -> None:
    content = serialised(triples)
    with file.open("ab") as stream:
        stream.write(len(content).to_bytes(8) + content)
