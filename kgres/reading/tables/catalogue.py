"""Gather the tables of one KB, and turn them into triples once all are known."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from math import inf
from pathlib import PurePath

import polars as pl

from kgres.kb.iris import repair_iris
from kgres.kb.model import KnowledgeBase
from kgres.kb.rows import ROW_CLASS, distinct_titles
from kgres.kb.tables import ROW_IRI, ForeignKey, Table
from kgres.reading.files import stem_of
from kgres.reading.options import ReadOptions
from kgres.reading.tables.drafts import Draft
from kgres.reading.tables.entities import Rows, holds_triples, says_nothing, stated_triples
from kgres.reading.tables.grid import Grid, find_columns
from kgres.reading.tables.ids import id_column, row_ids
from kgres.reading.tables.layout import Layout, find_layout
from kgres.reading.tables.related import Schema
from kgres.reading.tables.row_iris import has_own_iris, named_start, row_iris

# A table that is too long to hold is compared with the others by so many of its first ids.
FIRST_IDS = 1000


@dataclass
class Catalogue:
    options: ReadOptions
    notes: list[str]
    room: float = inf
    """The characters that may wait. Tables beyond them are read a piece at a time, and alone."""
    earlier: Sequence[KnowledgeBase] = ()
    """The KBs that this is a new version of, whose id columns and IRIs are kept where they fit."""
    drafts: list[Draft] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    """Each table that is done, or piece of one."""
    foreign_keys: list[ForeignKey] = field(default_factory=list)
    starts: dict[str, str] = field(default_factory=dict)
    documents: dict[int, list[str]] = field(default_factory=dict)
    """The names of each document's tables."""
    titles: set[str] = field(default_factory=set)
    seen: dict[str, tuple[str, frozenset[str], pl.Series]] = field(default_factory=dict)
    """By the place of each table so far: what precedes its ids, its columns, its first ids."""

    def add(
        self, document: int, place: str, name: str, pieces: Iterator[Grid]
    ) -> Iterator[pl.DataFrame]:
        """Take a table of the document at this place. It is called `name` if it has no other.

        Gives the triples that cannot wait.
        """
        options, notes, grid = self.options, self.notes, next(pieces)
        if (layout := find_layout(grid, options, notes)) is None:
            return
        if holds_triples(grid, layout, options):
            yield from (stated_triples(g, layout, options, notes) for g in chain([grid], pieces))
            return
        body, remarks = layout.body(grid, options, notes), list[str]()
        if not body.columns:
            return
        self.titles |= {*body.titles.values()}
        earlier = [table for kb in self.earlier for table in kb.tables]
        key, declared = id_column(body, grid, options, earlier, remarks), grid.foreign_keys
        draft = Draft(
            body, key, document, place, grid.table or name, declared, grid.parent, remarks
        )
        self.room -= int(grid.cells["text"].str.len_bytes().sum())
        # The tables of a workbook, a database or JSON have been read whole anyway.
        if (second := next(pieces, None)) is None and (self.room >= 0 or grid.table):
            self.drafts.append(draft)
        else:
            yield from self.finish()
            yield from self._stream(draft, layout, chain([second] if second else [], pieces))

    def finish(self, sources: Mapping[int, str] | None = None) -> Iterator[pl.DataFrame]:
        """The triples of the tables that wait.

        If they are read for their duplicates, `sources` has the name of each document.
        """
        drafts, self.drafts = self.drafts, []
        if not drafts:
            return
        several = {document for document, n in Counter(d.document for d in drafts).items() if n > 1}
        roots = Counter(draft.document for draft in drafts if draft.parent is None)
        for draft, name in zip(drafts, _names(drafts, several), strict=True):
            place = PurePath(draft.place)
            draft.name = name
            self.documents.setdefault(draft.document, []).append(name)
            draft.folder = str(draft.document if roots[draft.document] > 1 else place.parent)
        files = sources or {d.document: PurePath(d.place).name for d in drafts}
        labels = {d: d.name if d.document in several else files[d.document] for d in drafts}
        schema = Schema(drafts, self.options, self.notes, labels if sources else None, self.earlier)
        self.foreign_keys += [key.named() for key in schema.keys]
        self.starts |= schema.starts
        joined = {draft for key in schema.keys for draft in (key.table, key.target)}
        for draft in drafts:
            self.notes += [] if draft in joined else draft.id_notes
            yield from schema.triples(draft)
            source = _source(draft, schema.groups, files, labels)
            self.tables.append(schema.table(draft, source))
            start = schema.starts.get(draft.name, self.options.base_iri)
            self.seen[draft.body.place] = start, draft.body.heading, _first_ids(draft)

    def _stream(self, draft: Draft, layout: Layout, rest: Iterator[Grid]) -> Iterator[pl.DataFrame]:
        options, notes, base = self.options, self.notes, self.options.base_iri
        first, key = draft.body, draft.key
        start = self._start(draft)
        silent = [key] if key is not None and says_nothing(first, key, options) else []
        rows = Rows(options, notes, base + ROW_CLASS, silent)
        own = has_own_iris(first, key, options)
        notes += draft.id_notes
        for body in chain([first], (layout.body(grid, options, notes) for grid in rest)):
            iris = row_iris(row_ids([(body, key)], options, notes)[0], start, own)
            cells = body.written.insert_column(0, repair_iris(iris).alias(ROW_IRI))
            positions = pl.int_range(body.first, body.first + cells.height, eager=True)
            ids = () if key is None else (body.titles[key],)
            source = PurePath(body.place).name
            name = draft.own_name if start == base else self._name(draft)
            self.tables.append(Table(name, source, cells, ids, rows.row_class, False, positions))
            yield from rows.triples(body, iris)
        rows.note_empty_columns(body)

    def _name(self, draft: Draft) -> str:
        """A name that no other table has, although the others are not all known."""
        place = PurePath(draft.body.place)
        namesakes = any(PurePath(o).name == place.name and o != str(place) for o in self.seen)
        return f"{place.parent.name}/{draft.own_name}" if namesakes else draft.own_name

    def _start(self, draft: Draft) -> str:
        """Only a table with the columns of those before it, and other ids, shares their start."""
        body, base, ids = draft.body, self.options.base_iri, _first_ids(draft)
        if body.place not in self.seen:
            plain = [(columns, own) for start, columns, own in self.seen.values() if start == base]
            unlike = any(columns != body.heading for columns, _ in plain)
            clash = unlike or any(ids.is_in(own.implode()).any() for _, own in plain)
            start = named_start(base, self._name(draft)) if clash else base
            self.seen[body.place] = start, body.heading, ids
            if unlike:
                self.notes.append(
                    f"{body.place} is too large to be held with the other tables, so no keys "
                    "between them were sought. Raise --memory to have them joined."
                )
        self.starts[self._name(draft)] = self.seen[body.place][0]
        return self.seen[body.place][0]

    def whole_tables(self) -> tuple[Table, ...]:
        """The tables, each put together from its pieces."""
        pieces: dict[tuple[str, str], list[Table]] = {}
        for table in self.tables:
            pieces.setdefault((table.name, table.source), []).append(table)
        names = distinct_titles([name for name, _ in pieces], "_2")
        return tuple(map(_whole, names, pieces.values()))

    def unknown_entity_columns(self) -> list[str]:
        titles = dict(enumerate(self.titles))
        return [n for n in self.options.entity_columns if titles and not find_columns(titles, (n,))]


def _source(
    draft: Draft,
    groups: Mapping[Draft, list[Draft]],
    files: Mapping[int, str],
    labels: Mapping[Draft, str],
) -> str:
    """Tables that keys join are one source, which goes by their file or folder if that tells it."""
    group = groups[draft]
    if len(group) == 1:
        return labels[draft]
    others = [other for other, own in groups.items() if len(own) > 1 and other not in group]
    documents, folders = {d.document for d in group}, {d.folder for d in group}
    if len(documents) == 1 and not any(other.document in documents for other in others):
        return files[draft.document]
    if len(folders) == 1 and not any(other.folder in folders for other in others):
        name = PurePath(draft.folder).name
        if name and not any(PurePath(other.folder).name == name for other in others):
            return name
    largest = max(group, key=lambda other: len(other.body.lines))
    return f"{labels[largest]} and {len(group) - 1} more"


def _whole(name: str, pieces: list[Table]) -> Table:
    cells = pl.concat((piece.cells for piece in pieces), how="diagonal")
    rows = pl.concat(piece.rows for piece in pieces)
    complete = rows.equals(pl.int_range(cells.height, eager=True))
    return replace(pieces[0], name=name, cells=cells, positions=None if complete else rows)


def _first_ids(draft: Draft) -> pl.Series:
    if draft.key is None:
        return pl.Series(["0"])
    return draft.body.columns[draft.key]["text"].head(FIRST_IDS)


def _names(drafts: Sequence[Draft], several: set[int]) -> list[str]:
    """Each table's own name; or, where two have one, also that of its file or its folder."""
    counts, names = Counter(draft.own_name for draft in drafts), []
    for draft in drafts:
        place = PurePath(draft.place)
        outer = stem_of(draft.place) if draft.document in several else place.parent.name
        qualified = outer and counts[draft.own_name] > 1
        names.append(f"{outer}/{draft.own_name}" if qualified else draft.own_name)
    return distinct_titles(names, "_2")
