"""Text in any RDF syntax, or an rdflib graph, to chunks of triples."""

import io
import sys
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TYPE_CHECKING, Any, TypeGuard

import polars as pl
import pyoxigraph as ox

from kgres.compute.partitions import ahead
from kgres.errors import InputError
from kgres.reading import limits
from kgres.reading.lines import split_statements
from kgres.reading.notes import Skipped, quoted
from kgres.reading.options import ReadOptions
from kgres.reading.rdf.jsonld import local_jsonld
from kgres.reading.rdf.rdfxml import PlainXml, xml_documents
from kgres.reading.syntax import Syntax
from kgres.reading.text import whole_lines
from kgres.reading.tokens import TURTLE, checked_tokens, mend_turtle
from kgres.reading.triples import COLUMNS

if TYPE_CHECKING:
    import rdflib

BATCH_TRIPLES = 30_000

_PARSERS = {
    "Turtle": ox.RdfFormat.TRIG,  # TriG is Turtle with named graphs.
    "N3": ox.RdfFormat.N3,
    "RDF/XML": ox.RdfFormat.RDF_XML,
    "JSON-LD": ox.RdfFormat.JSON_LD,
}


def read_rdf(
    name: str, chunks: Iterator[str], syntax: Syntax, options: ReadOptions, notes: list[str]
) -> Iterator[pl.DataFrame]:
    if syntax == "N-Triples":
        yield from _read_lines(name, chunks, options, notes)
        return
    if syntax == "RDF/XML documents":
        parsed = _read_documents(name, chunks, options, notes)
        while batch := list(islice(parsed, BATCH_TRIPLES)):
            yield quads_to_triples(batch)
        return
    pieces: Iterable[str]
    if syntax == "RDF/XML":
        pieces = PlainXml(name, chunks)
    elif syntax == "JSON-LD":
        pieces = local_jsonld(name, chunks, options)
    else:
        pieces = (
            (tokens if options.strict else mend_turtle(tokens)).str.join().item()
            for tokens in checked_tokens(name, chunks, TURTLE)
        )
    source = _Pieces(iter(pieces))
    if source.is_empty():
        return
    undefined: set[str] = set()
    try:
        quads: Iterator[ox.Quad] = ox.parse(
            source,  # type: ignore[arg-type]
            _PARSERS[syntax],
            base_iri=options.base_iri,
            # A strict JSON-LD parser drops what has an illegal IRI, and does not say so.
            lenient=not options.strict or syntax == "JSON-LD",
        )
        if syntax == "N3":  # What stands in a formula is not asserted.
            quads = (quad for quad in quads if isinstance(quad.graph_name, ox.DefaultGraph))
        while batch := list(islice(quads, BATCH_TRIPLES)):
            triples = quads_to_triples(batch)
            # A JSON key that no context defines is no property.
            if syntax == "JSON-LD":
                defined = triples["predicate"].str.contains(":")
                undefined |= set(triples["predicate"].filter(~defined))
                triples = triples.filter(defined)
            yield triples
        if undefined:
            keys = quoted(sorted(undefined))
            notes.append(f"{name}: keys that no @context defines were left out: {keys}.")
    except SyntaxError as error:
        place = pieces.place if isinstance(pieces, PlainXml) else name
        reason = error.msg
        if error.lineno and syntax != "JSON-LD":
            place = f"{name}, line {error.lineno}, column {error.offset}"
            reason = reason.partition(": ")[2] or reason
        raise InputError(
            f"{place}: this is not valid {syntax} ({reason[:200]}). "
            "Correct it there, or check that the file is whole."
        ) from error
    except MemoryError as error:  # How pyoxigraph says that a token outgrew its buffer.
        raise limits.too_long(name) from error


def is_graph(source: object) -> TypeGuard["rdflib.Graph"]:
    return isinstance(source, getattr(sys.modules.get("rdflib"), "Graph", ()))


def graph_triples(graph: "rdflib.Graph") -> Iterator[pl.DataFrame]:
    import rdflib

    def term(node: object) -> str:
        return f"_:{node}" if isinstance(node, rdflib.BNode) else str(node)

    every = graph.quads() if isinstance(graph, rdflib.ConjunctiveGraph) else graph
    rows = (
        (term(s), str(p), str(o), str(o.datatype or ""), o.language or "")
        if isinstance(o, rdflib.Literal)
        else (term(s), str(p), term(o), None, None)
        for s, p, o, *_ in every
    )
    while batch := list(islice(rows, BATCH_TRIPLES)):
        yield pl.DataFrame(batch, COLUMNS, orient="row")


def quads_to_triples(quads: list[ox.Quad] | list[ox.Triple]) -> pl.DataFrame:
    """Graph names are dropped, and so are statements about statements."""
    text = (ox.serialize(quads, format=ox.RdfFormat.N_QUADS) or b"").decode()
    lines = _split(text)
    if len(lines) == len(quads) and not lines.str.contains("<<(", literal=True).any():
        triples, bad = split_statements(lines)
        if not len(bad):
            return triples
    # An IRI so broken that it does not survive being written as a line.
    rows = [
        (_term(quad.subject), _term(quad.predicate), *_object(quad.object))
        for quad in quads
        if not isinstance(quad.object, ox.Triple) and not isinstance(quad.subject, ox.Triple)
    ]
    return pl.DataFrame(rows, COLUMNS, orient="row")


def _term(node: Any) -> str:
    return f"_:{node.value}" if isinstance(node, ox.BlankNode) else str(node.value)


def _object(node: Any) -> tuple[str, str | None, str | None]:
    if isinstance(node, ox.Literal):
        return node.value, node.datatype.value, node.language or ""
    return _term(node), None, None


def _read_lines(
    name: str, chunks: Iterator[str], options: ReadOptions, notes: list[str]
) -> Iterator[pl.DataFrame]:
    skipped = Skipped(name, "line", "not a valid statement", options.strict)
    first, good = 1, 0
    for text, count, triples, bad in ahead(_statements, whole_lines(name, chunks)):
        if options.strict:
            _validate(name, text, first)
        skipped.add(bad + first)
        first, good = first + count, good + triples.height
        yield triples
    if skipped.count and not good:
        raise InputError(
            f"{name}, line {skipped.first[0]}: this is not N-Triples, nor is any other line. "
            "Give RDF, or a table with a header row."
        )
    skipped.report(notes)


def _statements(text: str) -> tuple[str, int, pl.DataFrame, pl.Series]:
    """The text, the number of its lines, their triples, and the lines that are no statement."""
    lines = _split(text)
    return text, len(lines), *split_statements(lines)


def _read_documents(
    name: str, chunks: Iterator[str], options: ReadOptions, notes: list[str]
) -> Iterator[ox.Quad]:
    skipped = Skipped(name, "line", "a document that is not valid RDF/XML", options.strict)
    base = options.base_iri
    for line, document in xml_documents(name, chunks):
        try:
            text = "".join(PlainXml(name, iter([document])))
            syntax, lenient = ox.RdfFormat.RDF_XML, not options.strict
            yield from list(
                ox.parse(text, syntax, base_iri=base, lenient=lenient, rename_blank_nodes=True)
            )
        except (InputError, SyntaxError):
            skipped.add(pl.Series([line]))
    skipped.report(notes)


def _validate(name: str, text: str, first: int) -> None:
    try:
        ox.serialize(ox.parse(text, ox.RdfFormat.N_QUADS), format=ox.RdfFormat.N_QUADS)
    except SyntaxError as error:
        raise InputError(
            f"{name}, line {first + (error.lineno or 1) - 1}: not a valid statement "
            f"({error.msg.partition(': ')[2][:200]}). Correct it, or leave out --strict."
        ) from error


def _split(text: str) -> pl.Series:
    lines: pl.Series = pl.Series([text]).str.split("\n")[0]
    return lines.head(-1)


class _Pieces(io.RawIOBase):
    """Pieces of text as a stream of bytes. No read reaches into the next piece."""

    def __init__(self, pieces: Iterator[str]) -> None:
        self._pieces, self._rest = pieces, memoryview(b"")

    def is_empty(self) -> bool:
        while not self._rest and (piece := next(self._pieces, None)) is not None:
            self._rest = memoryview(piece.encode())
        return not self._rest

    def read(self, size: int = -1) -> bytes:
        if self.is_empty():
            return b""
        data, self._rest = self._rest[:size], self._rest[size:]
        return bytes(data)
