"""From a place, such as a path or a URL, to the triples and tables of each document there."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, groupby
from math import inf
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, TypeVar

import polars as pl

from kgres.errors import InputError
from kgres.progress import Progress, silent
from kgres.reading import limits
from kgres.reading.files import Document, documents
from kgres.reading.json.parsing import checked_json
from kgres.reading.json.records import read_json
from kgres.reading.options import ReadOptions
from kgres.reading.rdf.jsonld import is_jsonld
from kgres.reading.rdf.parsing import graph_triples, is_graph, read_rdf
from kgres.reading.rdf.rdfxml import NotRdfError
from kgres.reading.share import Share
from kgres.reading.sparql.results import is_results, parse_results, results_grid
from kgres.reading.syntax import (
    JSON_SUFFIXES,
    RDF_SUFFIXES,
    TABLE_SUFFIXES,
    other_format,
    sniff_syntax,
)
from kgres.reading.tables.frames import Frame, is_frame
from kgres.reading.tables.grid import (
    Grid,
    frame_grid,
    is_terms,
    read_parquet,
    read_separated,
    read_workbook,
)
from kgres.reading.tables.parquet import dataset_of
from kgres.reading.text import read_text
from kgres.reading.urls import is_database_url, public_url

if TYPE_CHECKING:
    import rdflib

Place: TypeAlias = "str | PathLike[str] | Frame | rdflib.Graph"
# A chunk of triples, or one table in one or more pieces.
Part: TypeAlias = pl.DataFrame | Iterator[Grid]
T = TypeVar("T")

_DATA_SUFFIXES = (*RDF_SUFFIXES, *TABLE_SUFFIXES, *JSON_SUFFIXES)
# These describe the data beside them.
_MANIFESTS = re.compile(r"(?i)(?:^|[/\\])(?:datapackage|package(?:-lock)?|dataset-metadata)\.json$")


def is_endpoint(source: object) -> bool:
    """Keep such a source a string: a Path drops one of its slashes."""
    return isinstance(source, str) and bool(re.match("https?://", source, re.I))


def source_name(place: object, role: str = "") -> str:
    """What messages call a source. A URL's password and parameters may be secret."""
    if is_database_url(place):
        return public_url(str(place))
    if is_endpoint(place):
        return re.sub(r"(?<=://)[^/]*@|\?.*", "", str(place))
    if isinstance(place, str | PathLike):
        return str(place)
    return " ".join(filter(None, ["The", role, "frame" if is_frame(place) else "graph"]))


@dataclass
class DocumentReader:
    """Reads the documents of one KB. A document is a file, a database, an endpoint or a frame."""

    options: ReadOptions
    notes: list[str]
    progress: Progress = silent
    piece_size: float = inf
    """A table with more characters than this is read in pieces."""
    room: float = inf
    """The bytes of memory for a file that can only be read whole."""
    share: Share = Share()
    """Which of the files' triples are read."""
    _number: int = 0

    def read(self, place: Place) -> Iterator[tuple[str, Iterator[Part]]]:
        """The name and the parts of each document at this place.

        All are streams: read a part before the next is asked for, and a document likewise.
        """
        for document in self._documents(place):
            yield document
            self._number += 1

    def _documents(self, place: Place) -> Iterator[tuple[str, Iterator[Part]]]:
        name = source_name(place, self.options.side)
        if is_frame(place):
            yield name, iter([iter([frame_grid(name, place, self.notes)])])
        elif is_graph(place):
            yield name, graph_triples(place)
        elif not isinstance(place, str | PathLike):
            raise InputError(
                f"A {type(place).__name__} is no knowledge base. "
                "Give a path, a URL, a pandas, polars or Arrow frame, or an rdflib.Graph."
            )
        elif is_endpoint(place):
            yield name, self._endpoint(str(place))
        elif is_database_url(place):
            yield name, self._postgres(name, str(place))
        elif place == "":
            raise InputError("The path of a knowledge base is empty. Give a file or a folder.")
        else:
            yield from self._files(Path(place))

    def _files(self, path: Path) -> Iterator[tuple[str, Iterator[Part]]]:
        for dataset, found in groupby(documents(path), lambda file: dataset_of(file, path)):
            if dataset is None:
                yield from ((document.name, self._watched(document)) for document in found)
            else:
                table = read_parquet(dataset, found, self.notes, self.piece_size)
                yield dataset, iter([table] if self.share.has(self._number) else [])

    def _endpoint(self, url: str) -> Iterator[Part]:
        from kgres.reading.sparql.paging import read_endpoint

        for part in read_endpoint(url, self.options.query, self.notes, self.progress):
            yield iter([part]) if isinstance(part, Grid) else part

    def _postgres(self, name: str, url: str) -> Iterator[Part]:
        from kgres.reading.databases.postgres import read_postgres

        self.progress(f"Reading {name}", 0.0)
        yield from read_postgres(url, self.notes, self.piece_size)

    def _watched(self, document: Document) -> Iterator[Part]:
        def reported(items: Iterator[T]) -> Iterator[T]:
            for item in items:
                self.progress(f"Reading {document.name}", document.done())
                yield item

        self.progress(f"Reading {document.name}", 0.0)
        for part in reported(self._parts(document)):
            yield part if isinstance(part, pl.DataFrame) else reported(part)

    def _parts(self, document: Document) -> Iterator[Part]:
        name, suffix, notes = document.name, document.suffix, self.notes
        own = self.share.has(self._number)
        is_binary = document.is_parquet or document.is_workbook or document.is_sqlite
        if not own and (is_binary or not self.share.by_blocks):
            return
        if document.is_sqlite:
            from kgres.reading.databases.sqlite import read_sqlite

            yield from read_sqlite(document, notes, self.piece_size, self.options.encoding)
            return
        # Beside the data lie READMEs, licences and checksums.
        doubtful = document.listed and suffix not in _DATA_SUFFIXES
        ignored = f"{name} was not read: it is neither RDF nor named like a table."
        head = document.head.decode("utf-8-sig", "ignore").replace("\r\n", "\n")
        if problem := other_format(name, head):
            if not document.listed:
                raise InputError(problem)
            notes.append(problem)
            return
        if document.listed and _MANIFESTS.search(name):
            notes.append(f"{name} was not read: it describes a package.")
            return
        if doubtful and (
            suffix in (".md", ".rst", ".html", ".rq", ".sparql")
            or sniff_syntax(head, suffix) == "table"
        ):
            notes.append(ignored)
            return
        if document.is_parquet:
            yield read_parquet(name, [document], notes, self.piece_size)
            return
        if document.is_workbook:
            yield from (iter([grid]) for grid in read_workbook(document, notes, self.room))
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
            yield iter([results_grid(name, results.variables, rows)])
        elif syntax == "table":
            if is_terms(start):
                chunks = self._whole(name, "SPARQL results as TSV", chunks)
            yield read_separated(name, chunks, notes, self.piece_size)
        else:
            if syntax == "JSON-LD":
                is_named = suffix == ".jsonld" or bool(self.options.context)
                whole = list(self._whole(name, syntax if is_named else "JSON", chunks))
                chunks = iter(whole)
                if not (is_named or doubtful or is_jsonld(name, whole)):
                    grids = read_json(document, checked_json(name, chunks), notes)
                    yield from (iter([grid]) for grid in grids)
                    return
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
