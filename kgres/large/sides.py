"""Load a job's KBs within a memory limit: whole if they fit, else one of them as an extract."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import partial
from math import inf
from pathlib import Path
from typing import cast

import polars as pl

from kgres.compute.partitions import together
from kgres.errors import InputError, KgresError
from kgres.kb.model import KnowledgeBase
from kgres.large.memory import (
    BASE_BYTES,
    PAIRING,
    in_words,
    machine_memory,
    parse_memory,
    room_beside,
)
from kgres.large.side import Side, spilled_by_workers
from kgres.large.spill import Buckets, joined, node_hashes
from kgres.large.store import Store, spellings, stored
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


class TooLarge(Exception):
    """The KBs can only be resolved in blocks. It hands them over as far as they were read."""

    def __init__(self, sides: list[Side], room: float, opened: ExitStack) -> None:
        self.sides, self.room, self.opened = sides, room, opened
        self.seeds: list[tuple[str, pl.DataFrame]] = []


def load_sides(
    sources: Sequence[Source],
    options: Sequence[ReadOptions],
    progress: Progress,
    *,
    link_classes: bool = False,
    memory: str | int | None = None,
    pinned: pl.Series | None = None,
    scheduler: str | None = None,
    earlier: Sequence[KnowledgeBase] = (),
    needs_whole: str = "A project",
) -> list[KnowledgeBase]:
    """Read two KBs, or one for its duplicates. Beside a small KB, a large one gives an extract.

    An extract keeps the `pinned` IRIs or ids, such as seeds. Nothing is foreseen from the files'
    sizes, which packing hides: each source is read, once, until it ends or proves large. If all are
    large it raises `TooLarge`, unless something `needs_whole` KBs. Then they are refused if a
    `memory` was given, and else read whole.
    """
    limit = machine_memory() if memory is None else parse_memory(memory)
    if any(isinstance(source, KnowledgeBase) for source in sources):
        each = zip(sources, options, strict=False)
        return [load_kb(source, own, progress, link_classes) for source, own in each]
    unbounded, within = memory is None and bool(needs_whole), len(sources) == 1
    room = inf if unbounded and within else limit - BASE_BYTES
    piece, whole = max(room / TABLE_BYTES, MIN_PIECE), max(room, TABLE_BYTES * MIN_PIECE)
    sides = [
        Side(Reader(places, own, progress, within, earlier, piece, whole), link_classes)
        for places, own in zip(cast("Sequence[Places]", sources), options, strict=False)
    ]
    with ExitStack() as opened:
        for side in sides:
            opened.enter_context(closing(side.chunks))
        if within:
            sides[0].read(room / PAIRING)
        elif small := _read_both(sides[0], sides[1], room, unbounded):
            large = sides[small is sides[0]]
            part = _extract(small, large, room_beside(room, small.cost), pinned, scheduler)
            return part[:: 1 if small is sides[0] else -1]
        if all(side.ended for side in sides):
            return together(*(side.built for side in sides))
        if not needs_whole:
            raise TooLarge(sides, room, opened.pop_all())
    names = " and ".join(side.reader.name for side in sides)
    remedy = "leave that out"
    if needs_whole == "A project":
        remedy = "make it of a part of the data"
        remedy += "" if within else ", and apply it to the whole with `kgres match`"
    raise InputError(
        f"{needs_whole} needs {'its' if within else 'at least one'} KB whole, and "
        f"{in_words(limit)} of memory is too little for {names}. Raise --memory, or {remedy}."
    )


def _read_both(one: Side, other: Side, room: float, unbounded: bool) -> Side | None:
    """Read as far as both fit. Gives the small one, if the other is then not at its end."""
    with other.reading_ahead(SMALL_SHARE * room):
        one.read(SMALL_SHARE * room)
    other.read(SMALL_SHARE * room)
    small, large = sorted((one, other), key=lambda side: (not side.ended, side.cost))
    if small.ended:
        large.read(room_beside(room, small.cost))
        return None if large.ended else small
    for side, rival in ((one, other), (other, one)):
        side.read(inf if unbounded else room_beside(room, rival.cost))
    return None


@contextmanager
def on_disk(
    sides: Sequence[Side], room: float, scheduler: str | None, stage: str
) -> Iterator[tuple[Store, Sweep]]:
    """Write the sides to partitions in a temporary folder, and work on them in this `stage`."""
    working = WORKING_SHARE * room
    size = int(min(max(working / 2, MIN_PARTITION_BYTES), MAX_PARTITION_BYTES))
    at_once = CLUSTER_WAVE if scheduler else min(max(int(working / size), 1), os.cpu_count() or 1)

    def spilled(side: Side) -> list[Buckets]:
        if scheduler and not side.ended:
            from kgres.compute.distributed import worker_threads

            side.progress(f"Reading {side.reader.name} on the cluster", 0)
            workers = min(worker_threads(scheduler), CLUSTER_WAVE)
            if shares := spilled_by_workers(side, folder, size, run, workers):
                return shares
        return [side.spilled(folder, size)]

    try:
        with tempfile.TemporaryDirectory(prefix="kgres-") as scratch, runner(scheduler) as run:
            folder, sweep = Path(scratch), Sweep(run, at_once, partial(sides[0].progress, stage))
            yield stored(folder, [joined(spilled(side)) for side in sides], size, sweep), sweep
    except BrokenPipeError:
        raise
    except OSError as error:
        raise KgresError(
            f"The partitions cannot be kept in {tempfile.gettempdir()}: {error.strerror or error}. "
            "Make room, or set TMPDIR to a folder on a larger disk."
        ) from error


def _extract(
    small: Side, large: Side, room: float, pinned: pl.Series | None, scheduler: str | None
) -> list[KnowledgeBase]:
    """The small KB, and the part of the large one that can matter to it, within `room` bytes."""
    from kgres.ergraph.attributes import linkable
    from kgres.large.extract import Scan, choose, fetch, find_candidates, subject_count

    kb = small.built_and_kept()
    own = kb.entities["iri"].filter(~kb.blank)
    named = pl.concat([own, kb.same_as["object"], *([] if pinned is None else [pinned])])
    pins = spellings(named, large.reader.options.base_iri)["node"]
    idle = kb.entities["iri"].filter(~linkable(kb))
    stage = f"Searching {large.reader.name} in partitions"
    with on_disk([small, large], room, scheduler, stage) as (store, sweep):
        candidates, scan = find_candidates(store, node_hashes(idle), sweep), Scan(store, 1, sweep)
        nodes, cut = choose(candidates, pins, node_hashes(own), scan, room)
        subjects, count = [own.clear()], sum(scan(subject_count))
        for triples in fetch(nodes, scan):
            large.collector.add(triples)
            subjects.append(triples["subject"].unique())
        large.take_rows(pl.concat(subjects))
    part = large.built()
    note = (
        f"{large.reader.name} does not fit in memory. Of its {count:,} subjects, only the "
        "candidates and their neighbours were kept; questions and search cover those."
    )
    note += " More --memory would keep more of them." * cut
    part = replace(part, extracted_from=count, notes=(*part.notes, note))
    return [kb, replace(part, ignored=tuple(sorted(large.ignored)))]
