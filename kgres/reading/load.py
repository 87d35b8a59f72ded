"""Load a knowledge base from files, a SPARQL endpoint, data frames or an rdflib graph."""

import re
from collections.abc import Generator, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from math import inf
from typing import TypeAlias, cast
from urllib.parse import unquote, urljoin

import polars as pl

from kgres.errors import InputError
from kgres.kb.iris import SCHEME, repair_iris, rewrite
from kgres.kb.model import KnowledgeBase
from kgres.kb.sources import source_names
from kgres.progress import Progress, silent
from kgres.reading.build import build_kb
from kgres.reading.columns import check_choices, chosen
from kgres.reading.conventions import with_unambiguous_literals
from kgres.reading.documents import DocumentReader, Part, Place, is_endpoint, source_name
from kgres.reading.files import stem_of
from kgres.reading.imports import Imports
from kgres.reading.labels import with_plain_labels
from kgres.reading.options import ReadOptions
from kgres.reading.share import Share
from kgres.reading.tables.catalogue import Catalogue
from kgres.reading.tables.frames import is_frame
from kgres.reading.tables.grid import frame_grid
from kgres.reading.triples import Collector

Places: TypeAlias = "Place | Sequence[Place] | Mapping[str, Place]"
Source: TypeAlias = "Places | KnowledgeBase"

_DEFAULTS = ReadOptions()


def load_kb(
    source: Source,
    options: ReadOptions = _DEFAULTS,
    progress: Progress = silent,
    link_classes: bool = False,
) -> KnowledgeBase:
    """Read a file, a folder, an endpoint's URL, a frame, an rdflib graph, or a list of those.

    A dict of frames gives each table its name. What was skipped, repaired or assumed is in the
    result's `notes`. With `link_classes`, classes are entities.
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
    if isinstance(source, Mapping):
        return list(source.values())
    several = isinstance(source, Sequence) and not isinstance(source, str)
    return list(cast("Sequence[Place]", source)) if several else [cast("Place", source)]


def name_of(source: Source, side: str) -> str:
    if isinstance(source, KnowledgeBase):
        return "The KB"
    if isinstance(source, Mapping):
        return ", ".join(map(str, source)) or "The dict of frames"
    return ", ".join(source_name(place, side) for place in places_of(source)) or "The list of files"


@dataclass
class Reader:
    """Reads the places of one KB, and keeps what there is to tell about them."""

    source: Places
    options: ReadOptions
    progress: Progress
    apart: bool = False
    """Whether each document is a source, with ids of its own."""
    earlier: Sequence[KnowledgeBase] = ()
    """The KBs that this is a new version of."""
    piece_size: float = inf
    """A table with more characters than this is read in pieces."""
    room: float = inf
    """The bytes of memory for a file that can only be read whole."""
    share: Share = field(default_factory=Share)
    """Which of the files' triples are read."""
    notes: list[str] = field(default_factory=list)
    imports: Imports = field(default_factory=Imports)
    documents: list[tuple[str, list[pl.Series]]] = field(default_factory=list)
    """The name of each, and with `apart` the subjects that its triples describe."""

    def __post_init__(self) -> None:
        self.catalogue = Catalogue(self.options, self.notes, self.piece_size, self.earlier)

    @property
    def places(self) -> list[Place]:
        return places_of(self.source)

    @property
    def name(self) -> str:
        return name_of(self.source, self.options.side)

    def triples(self) -> Generator[pl.DataFrame, None, None]:
        """All that the source says, a chunk at a time."""
        if self.options.query and not any(map(is_endpoint, self.places)):
            self.notes.append(
                f"{self.name} was read whole: a class or a query takes a part of an endpoint only."
            )
        for number, (name, table, parts) in enumerate(self._documents()):
            self.documents.append((name, []))
            for part in parts:
                ready = (
                    [part]
                    if isinstance(part, pl.DataFrame)
                    else self.catalogue.add(number, name, table, part)
                )
                for triples in ready:
                    if self.apart:
                        self.documents[number][1].append(triples["subject"].unique())
                    self.imports.watch(triples)
                    yield _scoped(triples, number) if number else triples
        self._names = self._source_names()
        yield from self.catalogue.finish(self._names if self.apart else None)

    def _documents(self) -> Iterator[tuple[str, str, Iterator[Part]]]:
        """Each document's name, that of its table if it has just one, and its parts."""
        options, places = self.options, self.places
        reader = DocumentReader(
            options, self.notes, self.progress, self.piece_size, self.room, self.share
        )
        given = list(map(str, self.source)) if isinstance(self.source, Mapping) else []
        for at, place in enumerate(places):
            if given and is_frame(place):
                yield given[at], given[at], iter([iter([frame_grid(given[at], place, self.notes)])])
                continue
            for name, parts in reader.read(place):
                table = stem_of(name)
                if is_frame(place) or is_endpoint(place):
                    table = str(at) if len(places) > 1 else options.side or "table"
                yield name, given[at] if given else table, parts

    def emptied(self) -> "Reader":
        """A copy that knows the documents, and has neither their data nor any notes."""
        bare = copy(self)
        bare.source, bare.progress, bare.earlier = {self.name: ""}, silent, ()
        bare.notes, bare.imports = [], Imports()
        bare.documents = [(name, []) for name, _ in self.documents]
        bare.catalogue = replace(self.catalogue, notes=bare.notes, earlier=(), tables=[], seen={})
        return bare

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
        tables = self.catalogue.whole_tables()
        for column in self.catalogue.unknown_entity_columns():
            notes.append(f"{name} has no column {column!r} for --entity-column.")
        kb = replace(
            kb,
            base=options.base_iri,
            id_columns=tuple(dict.fromkeys(c for table in tables for c in table.id_columns)),
            tables=tables,
            foreign_keys=tuple(self.catalogue.foreign_keys),
            starts=self.catalogue.starts,
        )
        if self.apart:
            kb = replace(kb, sources=self._sources(kb))
            notes += _prefix_notes(kb)
        return replace(kb, notes=tuple(notes))

    def _source_names(self) -> dict[int, str]:
        """By its number, the name of each document that holds data."""
        tables = {draft.document for draft in self.catalogue.drafts}
        numbers = [n for n, (_, said) in enumerate(self.documents) if said or n in tables]
        names = source_names([self.documents[number][0] for number in numbers])
        return dict(zip(numbers, names, strict=True))

    def _sources(self, kb: KnowledgeBase) -> pl.DataFrame:
        """As `KnowledgeBase.sources`."""
        lenient, found = replace(self.options, strict=False), list[tuple[str, pl.Series]]()
        for number, name in self._names.items():
            if said := self.documents[number][1]:
                found.append((name, valid_terms("", pl.concat(said), lenient, [])))
            own = self.catalogue.documents.get(number, ())
            found += [(table.source, table.iris) for table in kb.tables if table.name in own]
        return pl.concat(
            iris.drop_nulls().unique().sort().to_frame("iri").with_columns(source=pl.lit(name))
            for name, iris in found
        )


def _prefix_notes(kb: KnowledgeBase) -> list[str]:
    starts = [start for start in kb.starts.values() if start.startswith(kb.base)]
    if not (longer := [start.removeprefix(kb.base) for start in starts if start != kb.base]):
        return []
    which = "each id starts with its" if len(longer) == len(kb.starts) else "some start with their"
    return [f"The sources have ids in common, so {which} source: {unquote(longer[0])}…"]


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
