"""Load a knowledge base from files, a SPARQL endpoint, data frames or an rdflib graph."""

import re
from collections.abc import Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from math import inf
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, cast
from urllib.parse import unquote, urljoin

import polars as pl

from kgres.errors import InputError
from kgres.kb.iris import SCHEME, repair_iris, rewrite
from kgres.kb.model import KnowledgeBase
from kgres.kb.sources import restarted, row_ids, row_starts, source_names
from kgres.kb.tables import ROW_IRI, Table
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
from kgres.reading.share import Share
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
        for number, (name, part) in enumerate(chain.from_iterable(map(self._parts, self.places))):
            self.documents.append((name, []))
            for triples in part:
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

    def _parts(self, place: Place) -> Iterator[tuple[str, Iterator[pl.DataFrame]]]:
        """The name and the triples of each document at this place."""
        name = source_name(place, self.options.side)
        if is_frame(place):
            yield name, self._table(frame_grid(name, place, self.notes))
        elif is_graph(place):
            yield name, graph_triples(place)
        elif not isinstance(place, str | PathLike):
            raise InputError(
                f"A {type(place).__name__} is no knowledge base. "
                "Give a path, a URL, a pandas, polars or Arrow frame, or an rdflib.Graph."
            )
        elif is_endpoint(place):
            yield name, self._endpoint(str(place))
        elif place == "":
            raise InputError("The path of a knowledge base is empty. Give a file or a folder.")
        else:
            yield from ((found.name, self._watched(found)) for found in documents(Path(place)))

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
        own = self.share.has(len(self.documents) - 1)
        if not own and (document.is_parquet or document.is_workbook or not self.share.by_blocks):
            return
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
        if syntax == "N-Triples" and self.share.by_blocks:
            chunks = self.share.own_lines(name, chunks)
        elif not own:
            return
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
