"""Load a knowledge base from files, a SPARQL endpoint, data frames or an rdflib graph."""

import re
from collections.abc import Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from math import inf
from pathlib import Path
from typing import TypeAlias, cast
from urllib.parse import unquote, urljoin

import polars as pl

from kgres.errors import InputError
from kgres.kb.iris import SCHEME, repair_iris, rewrite
from kgres.kb.model import KnowledgeBase
from kgres.kb.sources import restarted, row_ids, row_starts, source_names
from kgres.kb.tables import ROW_IRI, Table
from kgres.progress import Progress, silent
from kgres.reading.build import build_kb
from kgres.reading.columns import check_choices, chosen
from kgres.reading.conventions import with_unambiguous_literals
from kgres.reading.documents import DocumentReader, Part, Place, is_endpoint, source_name
from kgres.reading.imports import Imports
from kgres.reading.labels import with_plain_labels
from kgres.reading.options import ReadOptions
from kgres.reading.share import Share
from kgres.reading.tables.entities import table_triples
from kgres.reading.tables.grid import (
    Grid,
)
from kgres.reading.triples import Collector

Source: TypeAlias = "Place | Sequence[Place] | KnowledgeBase"

_DEFAULTS = ReadOptions()


def load_kb(
    source: Source,
    options: ReadOptions = _DEFAULTS,
    progress: Progress = silent,
    link_classes: bool = False,
) -> KnowledgeBase:
    """Read a file, a folder, an endpoint's URL, a frame, an rdflib graph, or a list of those.

    What was skipped, repaired or assumed is in the result's `notes`. With `link_classes`,
    classes are entities.
    """
    if isinstance(source, KnowledgeBase):  # The web app has read it, to show it first.
        return source
    kb = chosen(Reader(source, options, progress).read(link_classes), options)
    check_choices([kb], [options])
    return kb


def load_sources(
    source: Source,
    options: ReadOptions = _DEFAULTS,
    progress: Progress = silent,
    link_classes: bool = False,
    earlier: Sequence[KnowledgeBase] = (),
) -> KnowledgeBase:
    """One KB of several files or frames, which knows the source of each entity.

    Rows of two tables are two entities even if they have one id. Those that the `earlier` KBs have
    keep their IRIs. The choice of columns is applied, and not checked.
    """
    if isinstance(source, KnowledgeBase):
        return chosen(source, options)
    reader = Reader(source, options, progress, apart=True, earlier=earlier)
    return chosen(reader.read(link_classes), options)


def places_of(source: Source) -> list[Place]:
    several = isinstance(source, Sequence) and not isinstance(source, str)
    return list(cast("Sequence[Place]", source)) if several else [cast("Place", source)]


@dataclass
class Reader:
    """Reads the places of one KB, and keeps what there is to tell about them."""

    source: "Place | Sequence[Place]"
    options: ReadOptions
    progress: Progress
    apart: bool = False
    """Whether each document is a source, with ids of its own."""
    earlier: Sequence[KnowledgeBase] = ()
    """With `apart`, the KBs that this is a new version of."""
    starts: dict[str, str] = field(default_factory=dict)
    piece_size: float = inf
    """A table with more characters than this is read in pieces."""
    room: float = inf
    """The bytes of memory for a file that can only be read whole."""
    needs_ids: bool = True
    """A table that only gets its matches beside it needs none: its rows can be numbered."""
    share: Share = field(default_factory=Share)
    """Which of the files' triples are read."""
    notes: list[str] = field(default_factory=list)
    imports: Imports = field(default_factory=Imports)
    id_columns: list[str] = field(default_factory=list)
    tables: list[pl.DataFrame] = field(default_factory=list)
    """Each table, or piece of one, as it was written."""
    held: list[tuple[int, pl.DataFrame, slice]] = field(default_factory=list)
    """With `apart`, each table waits here until the ids of all are known: its document's number,
    its triples, and its pieces in `tables`."""
    documents: list[tuple[str, list[pl.Series]]] = field(default_factory=list)
    """The name of each, and with `apart` the subjects that it describes."""

    @property
    def places(self) -> list[Place]:
        return places_of(self.source)

    @property
    def name(self) -> str:
        names = (source_name(place, self.options.side) for place in self.places)
        return ", ".join(names) or "The list of files"

    def triples(self) -> Generator[pl.DataFrame, None, None]:
        """All that the source says, a chunk at a time."""
        if self.options.query and not any(map(is_endpoint, self.places)):
            self.notes.append(
                f"{self.name} was read whole: a class or a query takes a part of an endpoint only."
            )
        reader = DocumentReader(
            self.options, self.notes, self.progress, self.piece_size, self.room, self.share
        )
        for number, (name, parts) in enumerate(chain.from_iterable(map(reader.read, self.places))):
            self.documents.append((name, []))
            for triples in chain.from_iterable(map(self._triples, parts)):
                self._note_subjects(number, triples)
                self.imports.watch(triples)
                yield _scoped(triples, number) if number else triples
        yield from self._kept_apart()

    def read(self, link_classes: bool) -> KnowledgeBase:
        collector = Collector()
        for triples in self.triples():
            collector.add(triples)
        return self.built(collector, link_classes)

    def built(self, collector: Collector, link_classes: bool) -> KnowledgeBase:
        """The KB of the collected triples. The collector is left empty."""
        name, options, notes = self.name, self.options, self.notes
        notes += self.imports.notes(name, options.side)
        graph = collector.graph()
        collector.clear()
        graph = replace(graph, terms=valid_terms(name, graph.terms, options, notes))
        graph = with_unambiguous_literals(graph, name, options.base_iri, notes)
        kb = build_kb(with_plain_labels(graph), link_classes)
        if not len(kb):
            what = "only a schema" if graph.links.height or graph.literals.height else "no data"
            raise InputError(
                " ".join([f"{name} holds {what}, so there is nothing to link.", *notes[:3]])
                + " Give RDF that describes entities, or a table with a header and rows."
            )
        self.progress(f"Reading {name}", 1.0)
        id_columns = tuple(dict.fromkeys(self.id_columns))
        kb = replace(kb, base=options.base_iri, notes=tuple(notes), id_columns=id_columns)
        if self.tables:
            cells = pl.concat(self.tables, how="diagonal")
            cells = cells.with_columns(repair_iris(cells[ROW_IRI]))
            stem = Path(name).name.split(".")[0]
            kb = replace(kb, tables=(Table(stem, Path(name).name, cells, id_columns),))
        if self.apart:
            lenient = replace(options, strict=False)
            sources = pl.concat(
                valid_terms("", pl.concat(self.documents[number][1]), lenient, [])
                .to_frame("iri")
                .select(pl.col("iri").unique().sort(), source=pl.lit(name))
                for number, name in self._source_names().items()
            )
            kb = replace(kb, sources=sources, starts=self.starts)
        return kb

    def _source_names(self) -> dict[int, str]:
        """By its number, the name of each document that holds data."""
        tables = {number for number, *_ in self.held}
        numbers = [n for n, (_, said) in enumerate(self.documents) if said or n in tables]
        names = source_names([self.documents[number][0] for number in numbers])
        return dict(zip(numbers, names, strict=True))

    def _kept_apart(self) -> Iterator[pl.DataFrame]:
        names, base = self._source_names(), self.options.base_iri
        ids = {names[number]: row_ids(triples, base) for number, triples, _ in self.held}
        self.starts = row_starts(ids, base, self.earlier)
        longer = [s.removeprefix(base) for s in self.starts.values() if s.startswith(base)]
        if longer := list(filter(None, longer)):
            which = (
                "each id starts with its" if len(longer) == len(ids) else "some start with their"
            )
            self.notes.append(
                f"The sources have ids in common, so {which} source: {unquote(longer[0])}…"
            )
        while self.held:
            number, triples, pieces = self.held.pop(0)
            own = ids[names[number]], base, self.starts[names[number]]
            self.tables[pieces] = [
                piece.with_columns(restarted(piece[ROW_IRI], *own)) for piece in self.tables[pieces]
            ]
            triples = triples.with_columns(restarted(triples["subject"], *own))
            self._note_subjects(number, triples)
            yield triples

    def _note_subjects(self, document: int, triples: pl.DataFrame) -> None:
        if self.apart:
            self.documents[document][1].append(triples["subject"].unique())

    def _triples(self, part: Part) -> Iterable[pl.DataFrame]:
        return [part] if isinstance(part, pl.DataFrame) else self._table(next(part), part)

    def _table(self, grid: Grid, rest: Iterable[Grid] = ()) -> Iterator[pl.DataFrame]:
        first = len(self.tables)
        if not self.apart:
            yield from self._rows(grid, rest)
        elif triples := list(self._rows(grid, rest)):
            pieces = slice(first, len(self.tables))
            self.held.append((len(self.documents) - 1, pl.concat(triples), pieces))

    def _rows(self, grid: Grid, rest: Iterable[Grid]) -> Iterator[pl.DataFrame]:
        self.id_columns += yield from table_triples(
            grid, self.options, self.notes, self.tables.append, rest, self.needs_ids
        )


def _scoped(triples: pl.DataFrame, number: int) -> pl.DataFrame:
    """The same blank node label in two documents names two nodes."""
    subject, target = (
        pl.col(end).str.replace("^_:", f"_:{number}/") for end in ("subject", "object")
    )
    is_node = pl.col("datatype").is_null()
    return triples.with_columns(subject, pl.when(is_node).then(target).otherwise("object"))


def valid_terms(name: str, terms: pl.Series, options: ReadOptions, notes: list[str]) -> pl.Series:
    base = options.base_iri

    def resolve(iri: str) -> str:
        if re.match(SCHEME, iri := iri.strip()):
            return iri
        try:
            resolved = urljoin(base, iri)
        except ValueError:
            resolved = ""
        return resolved if re.match(SCHEME, resolved) else base + iri

    terms = rewrite(terms, ~terms.str.contains(SCHEME + "|^_:"), resolve)
    valid = repair_iris(terms)
    illegal = terms.filter(valid != terms)
    if len(illegal):
        example = str(illegal.min())[:200]
        if options.strict:
            raise InputError(
                f"{name}: the IRI {example!r} is not valid. Correct it, or leave out --strict."
            )
        notes.append(
            f"{name}: illegal characters were percent-encoded in {len(illegal):,} "
            f"IRI{'s' * (len(illegal) > 1)}, such as {example!r}."
        )
    return valid
