"""Load a knowledge base from files, a SPARQL endpoint or an rdflib graph."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias
from urllib.parse import urljoin

import polars as pl

from kgres.errors import InputError
from kgres.kb.build import build_kb
from kgres.kb.files import Document, documents
from kgres.kb.grid import read_grid
from kgres.kb.iris import SCHEME, repair_iris, rewrite
from kgres.kb.model import KnowledgeBase
from kgres.kb.options import ReadOptions
from kgres.kb.rdf import BATCH_TRIPLES, read_rdf
from kgres.kb.rdfxml import NotRdfError
from kgres.kb.syntax import RDF_SUFFIXES, TABLE_SUFFIXES, sniff_syntax
from kgres.kb.tables import table_triples
from kgres.kb.text import read_text
from kgres.kb.triples import COLUMNS, Collector
from kgres.progress import Progress, silent

if TYPE_CHECKING:
    import rdflib

Source: TypeAlias = "str | PathLike[str] | Sequence[str | PathLike[str]] | rdflib.Graph"

_DEFAULTS = ReadOptions()


def is_endpoint(source: object) -> bool:
    """Keep such a source a string: a Path drops one of its slashes."""
    return isinstance(source, str) and bool(re.match("https?://", source, re.I))


def load_kb(
    source: Source, options: ReadOptions = _DEFAULTS, progress: Progress = silent
) -> KnowledgeBase:
    """Read a file, a folder, an endpoint's URL, a list of those, or an rdflib graph.

    What was skipped, repaired or assumed is in the result's `notes`.
    """
    notes: list[str] = []
    collector = Collector()
    parts: Iterator[Iterator[pl.DataFrame]]
    if isinstance(source, str | PathLike | Sequence):
        places = [source] if isinstance(source, str | PathLike) else list(source)
        name = ", ".join(map(_public_name, places)) or "The list of files"
        parts = chain.from_iterable(_parts(place, options, notes, progress) for place in places)
    else:
        name, parts = "The graph", iter([_graph_triples(source)])
    for number, part in enumerate(parts):
        for triples in part:
            collector.add(_scoped(triples, number) if number else triples)

    graph = collector.graph()
    del collector
    graph = replace(graph, terms=_valid_terms(name, graph.terms, options, notes))
    kb = build_kb(graph)
    if not len(kb):
        what = "only a schema" if graph.links.height or graph.literals.height else "no data"
        raise InputError(
            " ".join([f"{name} holds {what}, so there is nothing to link.", *notes[:3]])
            + " Give RDF that describes entities, or a table with a header and rows."
        )
    progress(f"Reading {name}", 1.0)
    return replace(kb, base=options.base_iri, notes=tuple(notes))


def _public_name(place: str | PathLike[str]) -> str:
    """A URL's password and parameters may be secret."""
    return re.sub(r"(?<=://)[^/]*@|\?.*", "", str(place)) if is_endpoint(place) else str(place)


def _parts(
    place: str | PathLike[str], options: ReadOptions, notes: list[str], progress: Progress
) -> Iterator[Iterator[pl.DataFrame]]:
    """The triples of each document at this place."""
    if is_endpoint(place):
        from kgres.kb.sparql import read_endpoint

        yield read_endpoint(str(place), notes, progress)
    elif place == "":
        raise InputError("The path of a knowledge base is empty. Give a file or a folder.")
    else:
        for document in documents(Path(place)):
            yield _watched(document, _triples(document, options, notes), progress)


def _watched(
    document: Document, chunks: Iterator[pl.DataFrame], progress: Progress
) -> Iterator[pl.DataFrame]:
    progress(f"Reading {document.name}", 0.0)
    for chunk in chunks:
        progress(f"Reading {document.name}", document.done())
        yield chunk


def _triples(document: Document, options: ReadOptions, notes: list[str]) -> Iterator[pl.DataFrame]:
    name, suffix = document.name, document.suffix
    # Beside the data lie READMEs, licences and checksums.
    doubtful = document.listed and suffix not in (*RDF_SUFFIXES, *TABLE_SUFFIXES)
    ignored = f"{name} was not read: it is neither RDF nor named like a table."
    if doubtful and (
        suffix in (".md", ".rst", ".html", ".rq", ".sparql")
        or sniff_syntax(document.head.decode("utf-8-sig", "ignore"), suffix) == "table"
    ):
        notes.append(ignored)
        return
    chunks: Iterator[str] = iter(())
    if not document.is_workbook and not document.is_parquet:
        chunks = read_text(document, options, notes)
        start = next(chunks, "")
        if not start:
            return
        chunks, syntax = chain([start], chunks), sniff_syntax(start, suffix)
        if syntax != "table":
            try:
                yield from read_rdf(name, chunks, syntax, options, notes)
            except NotRdfError:
                if not doubtful:
                    raise
                notes.append(ignored)
            return
    yield from table_triples(read_grid(document, chunks, notes), options, notes)


def _graph_triples(graph: "rdflib.Graph") -> Iterator[pl.DataFrame]:
    import rdflib

    def term(node: object) -> str:
        return f"_:{node}" if isinstance(node, rdflib.BNode) else str(node)

    if not isinstance(graph, rdflib.Graph):
        raise InputError(
            f"A {type(graph).__name__} is no knowledge base. Give a path, a URL or an rdflib.Graph."
        )
    every = graph.quads() if isinstance(graph, rdflib.ConjunctiveGraph) else graph
    rows = (
        (term(s), str(p), str(o), str(o.datatype or ""), o.language or "")
        if isinstance(o, rdflib.Literal)
        else (term(s), str(p), term(o), None, None)
        for s, p, o, *_ in every
    )
    while batch := list(islice(rows, BATCH_TRIPLES)):
        yield pl.DataFrame(batch, COLUMNS, orient="row")


def _scoped(triples: pl.DataFrame, number: int) -> pl.DataFrame:
    """The same blank node label in two documents names two nodes."""
    subject, target = (
        pl.col(end).str.replace("^_:", f"_:{number}/") for end in ("subject", "object")
    )
    is_node = pl.col("datatype").is_null()
    return triples.with_columns(subject, pl.when(is_node).then(target).otherwise("object"))


def _valid_terms(name: str, terms: pl.Series, options: ReadOptions, notes: list[str]) -> pl.Series:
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
    if options.base is None and terms.str.starts_with(base).any():
        notes.append(
            f"{name} has ids or relative IRIs, which were put under {base}. "
            f"Choose your own base with {options.base_option}."
        )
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
