"""`kgres match PROJECT LEFT RIGHT`: link two new KBs, of any size, by what a project learned."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from kgres.errors import InputError
from kgres.kb.model import KnowledgeBase
from kgres.kb.vocabulary import CLASS
from kgres.large.blocks import Content, in_blocks
from kgres.large.sides import TooLarge, load_sides
from kgres.progress import Progress
from kgres.project.in_blocks import Part, Pieces, resolve_blocks
from kgres.project.matching.conforming import check_columns
from kgres.project.matching.finished import Finished
from kgres.project.matching.matching import compared
from kgres.project.state.snapshot import Snapshot
from kgres.reading.columns import chosen
from kgres.reading.load import Source, name_of
from kgres.reading.options import ReadOptions


@contextmanager
def matched(
    snapshot: Snapshot,
    sources: tuple[Source, Source],
    progress: Progress,
    notes: list[str],
    *,
    ignore: Sequence[str] = (),
    encoding: str | None = None,
    memory: str | int | None = None,
    scheduler: str | None = None,
    needs_whole: str = "",
) -> Iterator[pl.DataFrame | Pieces]:
    """The links; in pieces if neither KB fits in `memory`. Warnings are added to `notes`."""
    task = snapshot.task
    if task.within:
        raise InputError(
            "This project is for duplicates, so new records are matched with its own. "
            "Give only one KB."
        )
    given = [replace(own, encoding=encoding) for own in snapshot.records.config.options]
    ids = [own.id_columns or kb.id_columns for own, kb in zip(given, task.kbs, strict=True)]

    def read(ids: Sequence[tuple[str, ...]]) -> list[KnowledgeBase] | TooLarge:
        try:
            return load_sides(
                sources,
                [replace(own, id_columns=id_) for own, id_ in zip(given, ids, strict=True)],
                progress,
                link_classes=CLASS in task.settings.types,
                memory=memory,
                scheduler=scheduler,
                needs_whole=needs_whole or "--model" * bool(task.embedder),
            )
        except TooLarge as large:
            return large.with_traceback(None)
        except InputError:
            if not any(ids):
                raise
        return read([(), ()])

    names = [name_of(source, own.side) for source, own in zip(sources, given, strict=True)]
    matching = _Matching(Finished(snapshot, {}), names, ignore)
    if isinstance(found := read(ids), TooLarge):
        with in_blocks(found, scheduler) as blocks:
            blocks.search()
            yield resolve_blocks(blocks, matching, (np.zeros(0, np.int32),) * 2)
    else:
        notes += [note for kb in found for note in kb.notes]
        progress("Matching", 0)
        yield matching.links(found)


@dataclass(frozen=True, eq=False)
class _Matching:
    finished: Finished
    names: list[str]
    ignore: Sequence[str]

    def links(self, kbs: list[KnowledgeBase]) -> pl.DataFrame:
        matcher = self.finished.routes(kbs[0])[0].cut.matcher
        for side, like in enumerate(matcher.task.kbs):
            needed, opposite = compared(matcher, side), None if side else matcher.task.right
            check_columns(self.names[side], kbs[side], like, needed, self.ignore, opposite)
        choice = ReadOptions(ignore_columns=tuple(self.ignore))
        return self.finished.links(*(chosen(kb, choice) if self.ignore else kb for kb in kbs))

    def __call__(self, content: Content) -> Part:
        own = pl.col("left", "right").is_in(content.iris.implode())
        return Part(self.links(content.kbs).filter(pl.all_horizontal(own)), None, [])
