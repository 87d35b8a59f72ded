"""One source of a link, read into memory or to the disk; by this process or by a cluster."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, replace
from itertools import chain
from os import PathLike
from pathlib import Path
from threading import current_thread
from typing import NamedTuple
from uuid import uuid4

import numpy as np
import polars as pl

from kgres.compute.partitions import Runner
from kgres.kb.model import KnowledgeBase
from kgres.kb.rows import find_titles, title_of
from kgres.kb.tables import Table
from kgres.large.files import detached, received, send
from kgres.large.memory import cost_of
from kgres.large.spill import SEARCH_FILES, Buckets, check_disk, spill
from kgres.progress import silent
from kgres.reading.documents import is_endpoint
from kgres.reading.files import files_at
from kgres.reading.load import Reader
from kgres.reading.share import Share
from kgres.reading.triples import COLUMNS, Collector
from kgres.reading.urls import is_database_url

_POSITION = "kgres:row"


@dataclass(frozen=True, eq=False)
class Listing:
    """Rows on disk that each start with an entity's IRI, and that a KB holds beside its triples."""

    file: Path
    of: Table | int
    """A table, whose rows they are as written; or a document, which describes those entities."""

    def rows(self) -> pl.DataFrame:
        return received(self.file, 0)

    def restore(self, reader: Reader, rows: pl.DataFrame) -> None:
        """Give the reader these of the rows."""
        if isinstance(self.of, Table):
            kept = replace(self.of, cells=rows.drop(_POSITION), positions=rows[_POSITION])
            reader.catalogue.tables.append(kept)
        else:
            reader.documents[self.of][1].append(rows.to_series())


class Side:
    """A source that is read a stretch at a time. It is kept as triples until it is `built`."""

    def __init__(self, reader: Reader, link_classes: bool) -> None:
        self.reader, self.collector, self.chunks = reader, Collector(), reader.triples()
        self.link_classes, self.cost = link_classes, 0
        self.ended, self.later_files = False, SEARCH_FILES
        self.ignored: set[str] = set()
        self.listings: list[Listing] = []
        self.progress, self.done = reader.progress, 0.0
        reader.progress, self._caller, self._ahead = self._report, current_thread(), False

    def read(self, most: float) -> None:
        """Read on until the source ends, or its triples would take more bytes than this."""
        while not self.ended and self.cost <= most:
            self._read_chunk()

    @contextmanager
    def reading_ahead(self, most: float) -> Iterator[None]:
        """As `read`, but on another thread and only while the block runs.

        Only files are read so, since a pipe or an endpoint could keep the thread from ending.
        """

        def read() -> None:
            while self._ahead and not self.ended and self.cost <= most:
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
            self.ended = True
        else:
            self.collector.add(triples)
            self.cost += cost_of(self._heeded(triples))

    def built(self) -> KnowledgeBase:
        return self.reader.built(self.collector, self.link_classes)

    def built_and_kept(self) -> KnowledgeBase:
        """As `built`, but it can still be `spilled`."""
        chunks, again = list(self.collector.drained()), Collector()
        for triples in chunks:
            self.collector.add(triples)
            again.add(triples)
        return self.reader.built(again, self.link_classes)

    def spilled(self, folder: Path, size: int) -> Buckets:
        """Write what was read, and all the rest, to the folder."""
        return spill(self._spilling(folder, size), folder, size)

    def _spilling(self, folder: Path, every: int) -> Iterator[pl.DataFrame]:
        """The triples, with a look at the disk after `every` so much. Tables go there at once."""
        yield from map(self._heeded, self.collector.drained())
        unchecked = 0
        for triples in chain(self.chunks, [pl.DataFrame(schema=COLUMNS)]):
            yield self._heeded(triples)
            for of, rows in self._listed():
                self.listings.append(Listing(folder / f"rows-{uuid4().hex}", of))
                send(self.listings[-1].file, rows, np.zeros(rows.height, np.int8))
            if (unchecked := unchecked + cost_of(triples)) >= every:
                # Of several files, only the first is foreseen: `done` stays at 1 after it.
                check_disk(folder, self.done, self.later_files)
                unchecked = 0

    def _listed(self) -> Iterator[tuple[Table | int, pl.DataFrame]]:
        """Takes from the reader what it has gathered beside the triples."""
        while self.reader.catalogue.tables:
            table = self.reader.catalogue.tables.pop(0)
            rows = table.cells.with_columns(table.rows.alias(_POSITION))
            yield replace(table, cells=pl.DataFrame(), positions=None), rows
        for number, (_, said) in enumerate(self.reader.documents):
            if any(map(len, said)):
                yield number, pl.concat(said).unique().to_frame()
                said[:] = [pl.Series("subject", dtype=pl.String)]

    def take_rows(self, iris: pl.Series) -> None:
        """Fetch back from the disk the rows of these entities."""
        for listing in self.listings:
            rows = listing.rows().filter(pl.first().is_in(iris.implode()))
            listing.restore(self.reader, detached(rows))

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
    listings: list[Listing]
    ignored: set[str]


def spilled_by_workers(
    side: Side, folder: Path, size: int, run: Runner, workers: int
) -> list[Buckets] | None:
    """Have a cluster's workers each read a share of the side's files into buckets on disk.

    Gives each worker's buckets, and passes their notes to `side`. Gives None if the source is not
    files, or is read for its duplicates, or a worker does not see it; the side can then still read
    on by itself.
    """
    if side.reader.apart or not (sizes := _sizes(paths := _paths(side.reader))):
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
        side.listings += read.listings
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
    return _Read(buckets, reader, side.listings, side.ignored)


def _paths(reader: Reader) -> list[Path]:
    """The reader's places if all are paths, and else none."""
    places = [p for p in reader.places if isinstance(p, str | PathLike)]
    places = [p for p in places if not is_endpoint(p) and not is_database_url(p)]
    return [Path(p).absolute() for p in places if p] if len(places) == len(reader.places) else []


def _sizes(paths: list[Path]) -> dict[Path, int]:
    """The size of each file; nothing unless all are there and can be read again, as no pipe can."""
    files = [file for path in paths for file in files_at(path)]
    return {f: f.stat().st_size for f in files} if all(f.is_file() for f in files) else {}
