"""`kgres match`: read new records, and give their links in a project."""

from collections.abc import Sequence
from dataclasses import replace
from weakref import WeakKeyDictionary

import polars as pl

from kgres.errors import InputError
from kgres.kb.model import KnowledgeBase
from kgres.kb.rows import find_titles
from kgres.kb.vocabulary import CLASS
from kgres.progress import Progress, silent
from kgres.project.changing.numbering import numbers_now
from kgres.project.matching.conforming import check_columns
from kgres.project.matching.finished import Finished
from kgres.project.matching.records import read_records
from kgres.project.state.snapshot import Snapshot
from kgres.project.workspace import Workspace
from kgres.reading.columns import check_choices, chosen
from kgres.reading.load import Reader, Source
from kgres.reading.options import ReadOptions
from kgres.scoring.matcher import Matcher

_FINISHED: WeakKeyDictionary[Workspace, Finished] = WeakKeyDictionary()


def finished(workspace: Workspace, snapshot: Snapshot) -> Finished:
    """It is made once for each snapshot, and its indexes once for each basis."""
    last = _FINISHED.get(workspace)
    if last is None or last.snapshot is not snapshot:
        targets = last.targets if last and last.snapshot.basis is snapshot.basis else {}
        last = _FINISHED[workspace] = Finished(snapshot, targets)
    return last


def match(
    workspace: Workspace,
    snapshot: Snapshot,
    new: Source,
    *,
    ignore: Sequence[str] = (),
    encoding: str | None = None,
    request: bool = False,
    progress: Progress = silent,
    notes: list[str],
) -> pl.DataFrame:
    """The links of `new`. A `request`, as `as_frame` gives it, may lack columns.

    Warnings are added to `notes`.
    """
    task, result = snapshot.task, finished(workspace, snapshot)
    like, options = task.left, replace(snapshot.records.config.options[0], encoding=encoding)
    if not options.side and not options.base:
        # Or a new row 7 would have the IRI of the project's row 7.
        options = replace(options, side="left")
    if request and isinstance(new, pl.DataFrame) and not options.entity_columns:
        name, kb = "", read_records(new, like, options.base_iri)
    else:
        name, kb = _read(new, like, options, CLASS in task.settings.types, progress)
    matcher = result.routes(kb)[-1].cut.matcher
    needed = () if request else compared(matcher, matcher.side)
    check_columns("The request" if request else name, kb, like, needed, ignore, task.right)
    notes += kb.notes
    if ignore:
        choice = ReadOptions(ignore_columns=tuple(ignore))
        # As if it had been chosen before, so that a column which this file lacks is only noted.
        notes += check_choices([kb := chosen(kb, choice)], [choice], [choice])
    progress("Matching", 0)
    links = result.links(kb)
    if not task.within:
        return links
    numbers = numbers_now(workspace, snapshot)[task.right.ids(links["right"])]
    return links.with_columns(cluster=pl.Series(numbers, dtype=pl.Int64))


def _read(
    source: Source, like: KnowledgeBase, options: ReadOptions, classes: bool, progress: Progress
) -> tuple[str, KnowledgeBase]:
    """Its name, and the KB as the project reads it, with ids from the same column if it can."""
    if isinstance(source, KnowledgeBase):
        return "The KB", source
    ids = options.id_columns or like.id_columns
    if isinstance(source, pl.DataFrame):
        ids = tuple(title for title in ids if find_titles(source.columns, title))
    reader = Reader(source, replace(options, id_columns=ids), progress)
    try:
        return reader.name, reader.read(classes)
    except InputError:
        if not ids:
            raise
        return reader.name, Reader(source, replace(options, id_columns=()), progress).read(classes)


def compared(matcher: Matcher, side: int) -> set[str]:
    """The predicates of one side that the matcher compares one to one, and its names."""
    kb = (matcher.task.left, matcher.task.right)[side]
    slots = ((own.left, own.right)[side] for own in matcher.resolution.layout.compared)
    found = {iri for _, path, _ in slots for iri in path}
    found |= {kb.predicates[at] for at in kb.name_predicates[:1]}
    return found & {kb.predicates[at] for at in kb.attributes["predicate"].unique()}
