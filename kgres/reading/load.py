"""Load a knowledge base from files, a SPARQL endpoint, data frames or an rdflib graph."""

import re
from collections.abc import Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from math import inf
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, cast
from urllib.parse import urljoin

import polars as pl

from kgres.compute.arrays import Ints
from kgres.errors import InputError
from kgres.kb.iris import SCHEME, repair_iris, rewrite
from kgres.kb.model import KnowledgeBase
from kgres.kb.rows import ROW_IRI
from kgres.kb.sources import keep_apart, source_numbers
from kgres.progress import Progress, silent
from kgres.reading import limits
from kgres.reading.build import build_kb
from kgres.reading.columns import check_choices, chosen
from kgres.reading.conventions import with_unambiguous_literals
from kgres.reading.files import Document, documents
from kgres.reading.imports import Imports
from kgres.reading.labels import with_plain_labels
from kgres.reading.options import ReadOptions
from kgres.reading.rdf.parsing import graph_triples, is_graph, read_rdf
from kgres.reading.rdf.rdfxml import NotRdfError
from kgres.reading.sparql.results import is_results, parse_results, results_grid
from kgres.reading.syntax import RDF_SUFFIXES, TABLE_SUFFIXES, not_rdf, sniff_syntax
from kgres.reading.tables.entities import table_triples
from kgres.reading.tables.frames import Frame, is_frame
from kgres.reading.tables.grid import (
    Grid,
    frame_grid,
    is_terms,
    read_grid,
    read_parquet,
    read_separated,
)
from kgres.reading.tables.workbook import unpacked_size
from kgres.reading.text import read_text
from kgres.reading.triples import Collector

if TYPE_CHECKING:
    import rdflib

Place: TypeAlias = "str | PathLike[str] | Frame | rdflib.Graph"
Source: TypeAlias = "Place | Sequence[Place] | KnowledgeBase"

_DEFAULTS = ReadOptions()


def is_endpoint(source: object) -> bool:
    """Keep such a source a string: a Path drops one of its slashes."""
    return isinstance(source, str) and bool(re.match("https?://", source, re.I))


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
    source: Source, options: ReadOptions = _DEFAULTS, progress: Progress = silent
) -> tuple[KnowledgeBase, Ints]:
    """One KB of several files or frames, and per entity the number of the one that it is from.

    Rows of two tables are two entities even if they have one id.
    """
    if isinstance(source, KnowledgeBase):
        return source, source_numbers(source, [])
    reader = Reader(source, options, progress, apart=True)
    kb, lenient = chosen(reader.read(link_classes=False), options), replace(options, strict=False)
    check_choices([kb], [options])
    subjects = [valid_terms("", iris, lenient, []) for iris in reader.subjects.values()]
    return kb, source_numbers(kb, subjects)


def source_name(place: object, role: str = "") -> str:
    """What messages call a source. A URL's password and parameters may be secret."""
    if is_endpoint(place):
        return re.sub(r"(?<=://)[^/]*@|\?.*", "", str(place))
    if isinstance(place, str | PathLike):
        return str(place)
    return " ".join(filter(None, ["The", role, "frame" if is_frame(place) else "graph"]))


@dataclass
class Reader:
    """Reads the places of one KB, and keeps what there is to tell about them."""

    source: "Place | Sequence[Place]"
    options: ReadOptions
    progress: Progress
    apart: bool = False
    piece_size: float = inf
    """A table with more characters than this is read in pieces."""
    room: float = inf
    """The bytes of memory for a file that can only be read whole."""
    needs_ids: bool = True
    """A table that only gets its matches beside it needs none: its rows can be numbered."""
    notes: list[str] = field(default_factory=list)
    id_columns: list[str] = field(default_factory=list)
    tables: list[pl.DataFrame] = field(default_factory=list)
    """Each table, or piece of one, as it was written."""
    held: list[tuple[str, pl.DataFrame]] = field(default_factory=list)
    """With `apart`, each table's triples wait here until the ids of all tables are known."""
    subjects: dict[tuple[str, int], pl.Series] = field(default_factory=dict)
    """With `apart`, what each graph and each table describes."""

    @property
    def places(self) -> list[Place]:
        source = self.source
        several = isinstance(source, Sequence) and not isinstance(source, str)
        return list(cast("Sequence[Place]", source)) if several else [cast("Place", source)]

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
        imports = Imports()
        for number, part in enumerate(chain.from_iterable(map(self._parts, self.places))):
            for triples in part:
                self._note_subjects(("graph", number), triples)
                imports.watch(triples)
                yield _scoped(triples, number) if number else triples
        for number, triples in enumerate(keep_apart(self.held, self.options.base_iri, self.notes)):
            self._note_subjects(("table", number), triples)
            yield triples
        self.held.clear()
        self.notes += imports.notes(self.name, self.options.side)

    def read(self, link_classes: bool) -> KnowledgeBase:
        collector = Collector()
        for triples in self.triples():
            collector.add(triples)
        return self.built(collector, link_classes)

    def built(self, collector: Collector, link_classes: bool) -> KnowledgeBase:
        """The KB of the collected triples. The collector is left empty."""
        name, options, notes = self.name, self.options, self.notes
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
            table = pl.concat(self.tables, how="diagonal")
            # With `apart`, the rows may have been given other IRIs.
            table = table.clear() if self.apart else table.with_columns(repair_iris(table[ROW_IRI]))
            kb = replace(kb, table=table)
        return kb

    def _note_subjects(self, document: tuple[str, int], triples: pl.DataFrame) -> None:
        if self.apart:
            own = triples["subject"].unique()
            self.subjects.setdefault(document, own.clear()).append(own)

    def _parts(self, place: Place) -> Iterator[Iterator[pl.DataFrame]]:
        """The triples of each document at this place."""
        if is_frame(place):
            name = source_name(place, self.options.side)
            yield self._table(frame_grid(name, place, self.notes))
        elif is_graph(place):
            yield graph_triples(place)
        elif not isinstance(place, str | PathLike):
            raise InputError(
                f"A {type(place).__name__} is no knowledge base. "
                "Give a path, a URL, a pandas, polars or Arrow frame, or an rdflib.Graph."
            )
        elif is_endpoint(place):
            yield self._endpoint(str(place))
        elif place == "":
            raise InputError("The path of a knowledge base is empty. Give a file or a folder.")
        else:
            yield from map(self._watched, documents(Path(place)))

    def _endpoint(self, url: str) -> Iterator[pl.DataFrame]:
        from kgres.reading.sparql.paging import read_endpoint

        for part in read_endpoint(url, self.options.query, self.notes, self.progress):
            yield from self._table(part) if isinstance(part, Grid) else [part]

    def _watched(self, document: Document) -> Iterator[pl.DataFrame]:
        self.progress(f"Reading {document.name}", 0.0)
        for chunk in self._triples(document):
            self.progress(f"Reading {document.name}", document.done())
            yield chunk

    def _triples(self, document: Document) -> Iterator[pl.DataFrame]:
        name, suffix, notes = document.name, document.suffix, self.notes
        # Beside the data lie READMEs, licences and checksums.
        doubtful = document.listed and suffix not in (*RDF_SUFFIXES, *TABLE_SUFFIXES)
        ignored = f"{name} was not read: it is neither RDF nor named like a table."
        head = document.head.decode("utf-8-sig", "ignore").replace("\r\n", "\n")
        if problem := not_rdf(name, head):
            if not document.listed:
                raise InputError(problem)
            notes.append(problem)
            return
        if doubtful and (
            suffix in (".md", ".rst", ".html", ".rq", ".sparql")
            or sniff_syntax(head, suffix) == "table"
        ):
            notes.append(ignored)
            return
        if document.is_parquet:
            pieces = read_parquet(document, notes, self.piece_size)
            yield from self._table(next(pieces), pieces)
            return
        if document.is_workbook:
            limits.check_room(name, "a workbook", unpacked_size(document), self.room)
            yield from self._table(read_grid(document, iter(()), notes))
            return
        chunks = read_text(document, self.options, notes)
        start = next(chunks, "")
        if not start:
            return
        chunks, syntax = chain([start], chunks), sniff_syntax(start, suffix)
        if is_results(start):
            results = parse_results(name, "".join(self._whole(name, "SPARQL results", chunks)))
            rows = results.rows(results.variables)
            yield from self._table(results_grid(name, results.variables, rows))
        elif syntax == "table":
            if is_terms(start):
                chunks = self._whole(name, "SPARQL results as TSV", chunks)
            pieces = read_separated(name, chunks, notes, self.piece_size)
            yield from self._table(next(pieces), pieces)
        else:
            if syntax == "JSON-LD":
                chunks = self._whole(name, syntax, chunks)
            try:
                yield from read_rdf(name, chunks, syntax, self.options, notes)
            except NotRdfError:
                if not doubtful:
                    raise
                notes.append(ignored)

    def _whole(self, name: str, syntax: str, chunks: Iterator[str]) -> Iterator[str]:
        """The same text, counted on its way, since packing hides its size."""
        size = 0
        for chunk in chunks:
            limits.check_room(name, syntax, size := size + len(chunk), self.room)
            yield chunk

    def _table(self, grid: Grid, rest: Iterable[Grid] = ()) -> Iterator[pl.DataFrame]:
        if not self.apart:
            yield from self._rows(grid, rest)
        elif triples := list(self._rows(grid, rest)):
            self.held.append((grid.name, pl.concat(triples)))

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
