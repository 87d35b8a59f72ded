"""Load the two KBs of a link within a memory limit: whole if they fit, else one as an extract."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from math import inf
from pathlib import Path
from typing import cast
from urllib.parse import unquote

import polars as pl

from kgres.errors import InputError, KgresError
from kgres.kb.iris import mint_iris
from kgres.kb.model import KnowledgeBase
from kgres.large.memory import (
    BASE_BYTES,
    in_words,
    machine_memory,
    parse_memory,
    room_beside,
)
from kgres.large.side import Side, spilled_by_workers
from kgres.large.spill import Partition, cut_to_size, joined, node_hashes, packed
from kgres.large.sweep import Sweep, runner
from kgres.progress import Progress
from kgres.reading.load import Places, Reader, Source, load_kb
from kgres.reading.options import ReadOptions

# The small KB may take this share of the room. Its candidates need the rest.
SMALL_SHARE = 0.2
# Partitions in work at one time cost this share of the room together, and each at most so much.
WORKING_SHARE, MAX_PARTITION_BYTES = 0.25, 150_000_000
# Smaller partitions would only make more files.
MIN_PARTITION_BYTES = 20_000_000
# Partitions handed to a cluster at one time.
CLUSTER_WAVE = 32
# A table is read in pieces if the room lacks so many bytes for each of its characters. It would
# hardly fit then anyway.
TABLE_BYTES, MIN_PIECE = 120, 2_000_000


def load_sides(
    sources: tuple[Source, Source],
    options: tuple[ReadOptions, ReadOptions],
    progress: Progress,
    *,
    link_classes: bool = False,
    memory: str | int | None = None,
    pinned: pl.Series | None = None,
    scheduler: str | None = None,
    earlier: Sequence[KnowledgeBase] = (),
) -> tuple[KnowledgeBase, KnowledgeBase]:
    """Read both KBs. If they do not fit in `memory`, the larger is cut down to an extract.

    An extract keeps the `pinned` IRIs or ids, such as seeds. Nothing is foreseen from the files'
    sizes, which packing hides: each source is read, once, until it ends or proves large. Two large
    KBs are refused only if a `memory` was given.
    """
    limit = machine_memory() if memory is None else parse_memory(memory)
    if any(isinstance(source, KnowledgeBase) for source in sources):
        left, right = (
            load_kb(source, own, progress, link_classes=link_classes)
            for source, own in zip(sources, options, strict=True)
        )
        return left, right
    room = limit - BASE_BYTES
    piece, whole = max(room / TABLE_BYTES, MIN_PIECE), max(room, TABLE_BYTES * MIN_PIECE)
    one, other = (
        Side(
            Reader(
                cast("Places", source), own, progress, earlier=earlier, piece_size=piece, room=whole
            ),
            link_classes,
        )
        for source, own in zip(sources, options, strict=True)
    )
    with closing(one.chunks), closing(other.chunks):
        with other.reading_ahead(SMALL_SHARE * room):
            one.read(SMALL_SHARE * room)
        other.read(SMALL_SHARE * room)
        small, large = sorted((one, other), key=lambda side: (side.kb is None, side.cost))
        if (kb := small.kb) is None:
            for side, rival in ((one, other), (other, one)):
                side.read(inf if memory is None else room_beside(room, rival.cost))
        else:
            large.read(room := room_beside(room, small.cost))
        if one.kb is not None and other.kb is not None:
            return one.kb, other.kb
        if kb is None:
            raise InputError(
                f"{in_words(limit)} of memory is too little for {one.reader.name} and "
                f"{other.reader.name}: they do not fit together, and neither is small enough to "
                "search the other in partitions. Raise --memory, or link one KB a part at a time."
            )
        part = _extract(kb, large, room, pinned, scheduler)
        return (kb, part) if small is one else (part, kb)


def _extract(
    small: KnowledgeBase,
    large: Side,
    room: float,
    pinned: pl.Series | None,
    scheduler: str | None,
) -> KnowledgeBase:
    """The part of the large KB that can matter to the small one, within `room` bytes."""
    from kgres.large.choice import choose, fetch
    from kgres.large.search import find_candidates

    working = WORKING_SHARE * room
    size = int(min(max(working / 2, MIN_PARTITION_BYTES), MAX_PARTITION_BYTES))
    at_once = CLUSTER_WAVE if scheduler else min(max(int(working / size), 1), os.cpu_count() or 1)
    own = small.entities["iri"].filter(~small.blank)
    named = pl.concat([own, small.same_as["object"], *([] if pinned is None else [pinned])])
    pins = _spellings(named, large.reader.options.base_iri)
    stage = f"Searching {large.reader.name} in partitions"
    try:
        with tempfile.TemporaryDirectory(prefix="kgres-") as scratch, runner(scheduler) as run:
            folder = Path(scratch)
            spilled = None
            if scheduler:
                from kgres.compute.distributed import worker_threads

                large.progress(f"Reading {large.reader.name} on the cluster", 0)
                workers = min(worker_threads(scheduler), CLUSTER_WAVE)
                spilled = spilled_by_workers(large, folder, size, run, workers)
            buckets = joined(spilled or [large.spilled(folder, size)])
            sweep = Sweep(buckets, run, at_once, partial(large.progress, stage))
            sweep.partitions = packed(_cut(sweep, size), size)
            found = find_candidates(small, sweep)
            nodes, cut = choose(found.candidates, pins, node_hashes(own), sweep, room)
            subjects = [own.clear()]
            for triples in fetch(nodes, sweep):
                large.collector.add(triples)
                subjects.append(triples["subject"].unique())
            large.take_rows(pl.concat(subjects))
    except OSError as error:
        raise KgresError(
            f"The partitions cannot be kept in {tempfile.gettempdir()}: {error.strerror or error}. "
            "Make room, or set TMPDIR to a folder on a larger disk."
        ) from error
    kb = large.built()
    note = (
        f"{large.reader.name} does not fit in memory. Of its {found.subjects:,} subjects, only the "
        "candidates and their neighbours were kept; questions and search cover those."
    )
    if cut:
        note += " More --memory would keep more of them."
    kb = replace(kb, extracted_from=found.subjects, notes=(*kb.notes, note))
    return replace(kb, ignored=tuple(sorted(large.ignored)))


def _cut(sweep: Sweep, size: int) -> Iterator[Partition]:
    """The buckets cut to size. One that was cut is deleted, now that no worker can need it."""
    for bucket, parts in zip(sweep.partitions, sweep(cut_to_size, size), strict=True):
        for file in bucket.files if parts != [bucket] else ():
            file.unlink()
        yield from parts


def _spellings(names: pl.Series, base: str) -> pl.Series:
    """The hashes of these IRIs or ids, as the source may have written them."""
    names = names.drop_nulls().unique()
    decoded = pl.Series(map(unquote, names.filter(names.str.contains("%"))), dtype=pl.String)
    names = pl.concat([names, decoded])
    forms = names, names.str.strip_prefix(base), base + names, mint_iris(base, names)
    return node_hashes(pl.concat(form.rename("node") for form in forms).unique())
