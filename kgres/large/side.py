"""One source of a link, read into memory or to the disk; by this process or by a cluster."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import replace
from itertools import chain
from os import PathLike
from pathlib import Path
from threading import current_thread
from typing import NamedTuple
from uuid import uuid4

import polars as pl

from kgres.compute.partitions import Runner
from kgres.kb.model import KnowledgeBase
from kgres.kb.rows import find_titles, title_of
from kgres.kb.tables import ROW_IRI, Table
from kgres.large.memory import cost_of
from kgres.large.spill import Buckets, check_disk, detached, spill
from kgres.progress import silent
from kgres.reading.documents import is_endpoint
from kgres.reading.files import files_at
from kgres.reading.load import Reader
from kgres.reading.share import Share
from kgres.reading.triples import COLUMNS, Collector
from kgres.reading.urls import is_database_url

_POSITION = "kgres:row"


class Side:
    """A source that is read a stretch at a time. It has its `kb` once it has ended."""

    def __init__(self, reader: Reader, link_classes: bool) -> None:
        self.reader, self.collector, self.chunks = reader, Collector(), reader.triples()
        self.link_classes, self.cost = link_classes, 0
        self.kb: KnowledgeBase | None = None
        self.ignored: set[str] = set()
        self.written: list[tuple[Table, Path]] = []
        self.progress, self.done = reader.progress, 0.0
        reader.progress, self._caller, self._ahead = self._report, current_thread(), False

    def read(self, most: float) -> None:
        """Read on until the source ends, or its triples would take more bytes than this."""
        while self.kb is None and self.cost <= most:
            self._read_chunk()

    @contextmanager
    def reading_ahead(self, most: float) -> Iterator[None]:
        """As `read`, but on another thread and only while the block runs.

        Only files are read so, since a pipe or an endpoint could keep the thread from ending.
        """

        def read() -> None:
            while self._ahead and self.kb is None and self.cost <= most:
                self._read_chunk()

        self._ahead = bool(_sizes(_paths(self.reader)))
        with ThreadPoolExecutor(1) as pool:
            reading = pool.submit(read)
            try:
                yield
            finally:
                self._ahead = False
        reading.result()

    def _read_chunk(self) -> None:
        if (triples := next(self.chunks, None)) is None:
            self.kb = self.built()
        else:
            self.collector.add(triples)
            self.cost += cost_of(self._heeded(triples))

    def built(self) -> KnowledgeBase:
        return self.reader.built(self.collector, self.link_classes)

    def spilled(self, folder: Path, size: int) -> Buckets:
        """Write what was read, and all the rest, to the folder."""
        return spill(self._spilling(folder, size), folder, size)

    def _spilling(self, folder: Path, every: int) -> Iterator[pl.DataFrame]:
        """The triples, with a look at the disk after `every` so much. Tables go there at once."""
        yield from map(self._heeded, self.collector.drained())
        unchecked, tables = 0, self.reader.catalogue.tables
        for triples in chain(self.chunks, [pl.DataFrame(schema=COLUMNS)]):
            yield self._heeded(triples)
            while tables:
                table, file = tables.pop(0), folder / f"table-{uuid4().hex}"
                cells = table.cells.with_columns(table.rows.alias(_POSITION))
                cells.write_parquet(file, compression="lz4")
                self.written.append((replace(table, cells=pl.DataFrame(), positions=None), file))
            if (unchecked := unchecked + cost_of(triples)) >= every:
                # Of several files, only the first is foreseen: `done` stays at 1 after it.
                check_disk(folder, self.done)
                unchecked = 0

    def take_rows(self, iris: pl.Series) -> None:
        """Fetch back from the disk the rows of these entities, as they were written."""
        for table, file in self.written:
            cells = pl.read_parquet(file, glob=False).filter(pl.col(ROW_IRI).is_in(iris.implode()))
            cells = detached(cells)
            kept = replace(table, cells=cells.drop(_POSITION), positions=cells[_POSITION])
            self.reader.catalogue.tables.append(kept)

    def _heeded(self, triples: pl.DataFrame) -> pl.DataFrame:
        """The triples less those of ignored columns, which thus cost no memory and find nothing."""
        if not (names := self.reader.options.ignore_columns):
            return triples
        iris = triples["predicate"].unique().to_list()
        titles = [title_of(self.reader.options.base_iri, iri) for iri in iris]
        self.ignored |= {iris[at] for name in names for at in find_titles(titles, name)}
        return triples.filter(~pl.col("predicate").is_in(list(self.ignored)))

    def _report(self, stage: str, done: float) -> None:
        self.done = max(self.done, done)
        if current_thread() is self._caller:
            self.progress(stage, done)


class _Read(NamedTuple):
    """What a worker has made of its share."""

    buckets: Buckets
    reader: Reader
    written: list[tuple[Table, Path]]
    ignored: set[str]


def spilled_by_workers(
    side: Side, folder: Path, size: int, run: Runner, workers: int
) -> list[Buckets] | None:
    """Have a cluster's workers each read a share of the side's files into buckets on disk.

    Gives each worker's buckets, and passes their notes to `side`. Gives None if the source is not
    files, or a worker does not see them; the side can then still read on by itself.
    """
    if not (sizes := _sizes(paths := _paths(side.reader))):
        return None
    own = side.reader
    reader = Reader(paths, own.options, silent, piece_size=own.piece_size, room=own.room)
    # No worker sees all tables, so each goes by what those read so far have shown.
    reader.catalogue.room, reader.catalogue.seen = -1, own.catalogue.seen
    shares = [(Share(turn, workers, by_blocks=len(sizes) < workers),) for turn in range(workers)]
    found = list(filter(None, run(_read_share, (reader, sizes, folder, size), shares)))
    if len(found) < workers:
        return None
    side.collector.clear()
    own.catalogue.tables.clear()
    own.catalogue.foreign_keys.clear()
    own.notes[:] = dict.fromkeys(note for read in found for note in read.reader.notes)
    for read in found:
        own.catalogue.starts |= read.reader.catalogue.starts
        own.imports.wanted |= read.reader.imports.wanted
        own.imports.present |= read.reader.imports.present
        side.written += read.written
        side.ignored |= read.ignored
    return [read.buckets for read in found]


def _read_share(
    reader: Reader, sizes: dict[Path, int], folder: Path, size: int, share: Share
) -> _Read | None:
    paths = [Path(str(place)) for place in reader.places]
    if not folder.is_dir() or _sizes(paths) != sizes:
        return None
    reader = deepcopy(reader)
    reader.share = share
    side = Side(reader, link_classes=False)
    buckets = side.spilled(folder, size)
    reader.progress = silent
    return _Read(buckets, reader, side.written, side.ignored)


def _paths(reader: Reader) -> list[Path]:
    """The reader's places if all are paths, and else none."""
    places = [p for p in reader.places if isinstance(p, str | PathLike)]
    places = [p for p in places if not is_endpoint(p) and not is_database_url(p)]
    return [Path(p).absolute() for p in places if p] if len(places) == len(reader.places) else []


def _sizes(paths: list[Path]) -> dict[Path, int]:
    """The size of each file; nothing unless all are there and can be read again, as no pipe can."""
    files = [file for path in paths for file in files_at(path)]
    return {f: f.stat().st_size for f in files} if all(f.is_file() for f in files) else {}
