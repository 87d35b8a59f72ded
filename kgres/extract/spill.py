"""Triples on disk, in partitions that each hold all that is said of their subjects."""

import io
import shutil
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from kgres.errors import KgresError
from kgres.extract.memory import cost, cost_of, in_words

# Triples go to so many files by their subject's hash. One that grows too large is split again.
BUCKETS = 64
# A subject that alone outgrows a partition cannot be split, so splitting must end.
MAX_SPLITS = 4
# The files that searching adds, as a share of the partitions.
SEARCH_FILES = 1.0
# The whole is foreseen from this share of it on.
MIN_FORESIGHT = 0.01


@dataclass(frozen=True)
class Partition:
    files: tuple[Path, ...]
    size: int
    """The cost of its triples."""

    def triples(self) -> pl.DataFrame:
        """With `node` and `target`: the hashes of the subject, and of an object that is no text."""
        if not self.files[0].exists():
            raise KgresError(
                f"The temporary file {self.files[0]} is not there. With --scheduler, set TMPDIR "
                "to a folder that every worker sees under the same path."
            )
        return pl.concat(chunk for file in self.files for chunk in _chunks(file))

    def beside(self, suffix: str) -> Path:
        """The place for what is derived from this partition."""
        return self.files[0].with_suffix(suffix)


def node_hashes(terms: pl.Series) -> pl.Series:
    """Nodes go by 64-bit hashes until they are fetched. A collision only fetches one too many."""
    return terms.hash()


def spill(chunks: Iterable[pl.DataFrame], folder: Path, size: int) -> list[Partition]:
    """Partitions whose triples cost about `size` at most. The chunks may come in any order."""
    hashed = (
        chunk.with_columns(node=node_hashes(chunk["subject"])).with_columns(
            target=pl.when(pl.col("datatype").is_null()).then(node_hashes(chunk["object"]))
        )
        for chunk in chunks
    )
    partitions: list[Partition] = []
    for file, own in _buckets(hashed, folder / "part", size, 0):
        fits = partitions and partitions[-1].size + own <= size
        last = partitions.pop() if fits else Partition((), 0)
        partitions.append(Partition((*last.files, file), last.size + own))
    return partitions


def check_disk(folder: Path, share: float) -> None:
    """Refuse early if the disk will fill, given that this share of the triples is written."""
    if share < MIN_FORESIGHT:
        return
    written = sum(file.stat().st_size for file in folder.iterdir())
    needed, free = written / share * (1 + SEARCH_FILES), shutil.disk_usage(folder).free + written
    if needed > free:
        raise KgresError(
            f"The partitions will take about {in_words(needed)}, and {folder.parent} has "
            f"{in_words(free)} free. Make room, or set TMPDIR to a folder on a larger disk."
        )


def _buckets(
    chunks: Iterable[pl.DataFrame], stem: Path, size: int, splits: int
) -> Iterator[tuple[Path, int]]:
    """Each file, with the cost of its triples."""
    costs: dict[Path, int] = {}
    digit = pl.col("node") // BUCKETS**splits % BUCKETS
    for batch in _batches(chunks, size):
        batch = batch.with_columns(cost(), bucket=digit)
        for (bucket,), part in batch.partition_by("bucket", as_dict=True).items():
            file = stem.with_name(f"{stem.name}-{bucket:02}")
            costs[file] = costs.get(file, 0) + int(part["cost"].sum())
            _append(file, part.drop("bucket", "cost"))
    for file, own in sorted(costs.items()):
        if own > size and splits < MAX_SPLITS:
            yield from _buckets(_chunks(file), file, size, splits + 1)
            file.unlink()
        else:
            yield file, own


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
    packed = io.BytesIO()
    # The oldest layout writes these rows' own text, and not the buffers that they point into.
    triples.write_ipc(packed, compression="lz4", compat_level=pl.CompatLevel.oldest())
    with file.open("ab") as stream:
        stream.write(packed.tell().to_bytes(8) + packed.getvalue())


def _chunks(file: Path) -> Iterator[pl.DataFrame]:
    with file.open("rb") as stream:
        while length := int.from_bytes(stream.read(8)):
            yield pl.read_ipc(stream.read(length))
