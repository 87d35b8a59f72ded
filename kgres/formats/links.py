"""Links as files, in the forms that RDF stores, spreadsheets and mapping tools read."""

import gzip
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl
import pyoxigraph as ox

from kgres.errors import InputError
from kgres.formats.alignment import render_alignment
from kgres.formats.atomic import write_atomically
from kgres.formats.predicates import PREFIXES, predicate_iri, split_predicate
from kgres.formats.sssom import render_sssom
from kgres.formats.tables import render_table, write_pieces
from kgres.formats.triples import check_xml_property
from kgres.formats.workbook import WORKBOOK, render_workbook
from kgres.kb.iris import repair_iris
from kgres.kb.rows import MADE_UP
from kgres.kb.vocabulary import DIFFERENT_FROM, OWL, SAME_AS
from kgres.progress import warn
from kgres.reading.options import ReadOptions
from kgres.settings import CONFIDENCE_DIGITS

if TYPE_CHECKING:
    import rdflib


_IDS = ("left_id", "right_id")
_TEXTS = ("left_label", "right_label", *_IDS)
_PLACES = pl.selectors.matches("^(left|right)_(table|row)$")
_DEFAULTS = {"confidence": 1.0, "origin": "answered", **dict.fromkeys(_TEXTS, "")}


@dataclass(frozen=True)
class LinkFormat:
    suffix: str
    title: str
    media_type: str
    render: Callable[[pl.DataFrame, str], bytes]
    """From the pairs, and the IRI of the links' predicate."""


def _ntriples(pairs: pl.DataFrame, predicate: str) -> bytes:
    stated = pl.when("same").then(pl.lit(predicate)).otherwise(pl.lit(DIFFERENT_FROM))
    lines = pl.format("<{}> <{}> <{}> .\n", "left", stated, "right")
    return str(pairs.select(lines.str.join()).item()).encode()


def _rdf(syntax: ox.RdfFormat, pairs: pl.DataFrame, predicate: str) -> bytes:
    if syntax == ox.RdfFormat.RDF_XML:
        check_xml_property(predicate)
    prefix, namespace, _ = split_predicate(predicate)
    prefixes = {"owl": OWL} | ({prefix: namespace} if prefix in PREFIXES else {})
    triples = ox.parse(_ntriples(pairs, predicate), ox.RdfFormat.N_TRIPLES)
    text = ox.serialize(triples, format=syntax, prefixes=prefixes) or b""
    return text.removesuffix(b"\n") + b"\n"


def _table(render: Callable[[pl.DataFrame], bytes], pairs: pl.DataFrame, predicate: str) -> bytes:
    relation = pl.when("same").then(pl.lit("same")).otherwise(pl.lit("different"))
    table = pairs if pairs["same"].all() else pairs.with_columns(relation=relation)
    stated = {} if predicate == SAME_AS else {"predicate": pl.when("same").then(pl.lit(predicate))}
    released = table.drop(_PLACES, "^cluster$").select(pl.exclude("same", *_IDS), *_IDS, **stated)
    return render(released.hstack(table.select(_PLACES, "^cluster$")))


FORMATS = {
    "nt": LinkFormat(".nt", "N-Triples", "application/n-triples", _ntriples),
    "ttl": LinkFormat(".ttl", "Turtle", "text/turtle", partial(_rdf, ox.RdfFormat.TURTLE)),
    "rdf": LinkFormat(
        ".rdf", "RDF/XML", "application/rdf+xml", partial(_rdf, ox.RdfFormat.RDF_XML)
    ),
    "jsonld": LinkFormat(
        ".jsonld", "JSON-LD", "application/ld+json", partial(_rdf, ox.RdfFormat.JSON_LD)
    ),
    "csv": LinkFormat(".csv", "CSV", "text/csv", partial(_table, render_table)),
    "tsv": LinkFormat(
        ".tsv",
        "TSV",
        "text/tab-separated-values",
        partial(_table, partial(render_table, separator="\t")),
    ),
    "xlsx": LinkFormat(".xlsx", "Excel", WORKBOOK, partial(_table, render_workbook)),
    "sssom": LinkFormat(".sssom.tsv", "SSSOM", "text/tab-separated-values", render_sssom),
    "alignment": LinkFormat(".alignment.rdf", "Alignment", "application/rdf+xml", render_alignment),
}
TABLES = ("csv", "tsv", "xlsx")
# Files of these can be joined end to end.
IN_PIECES = ("nt", "ttl", "csv", "tsv")
_SUFFIXES = {form.suffix: key for key, form in FORMATS.items()} | {
    ".align": "alignment",
    ".owl": "rdf",
    ".xml": "rdf",
}


def format_of(path: Path | str | None) -> str:
    """The key in FORMATS that a file's name asks for. Call it early, to refuse before long work."""
    name = Path(path or "").name.lower().removesuffix(".gz")
    if "." not in name:  # Standard output and other devices.
        return "nt"
    for suffix in sorted(_SUFFIXES, key=len, reverse=True):
        if f".{name}".endswith(suffix):
            return _SUFFIXES[suffix]
    known = ", ".join(form.suffix for form in FORMATS.values())
    raise InputError(
        f"{path}: the name does not say which format to write. End it in one of {known}."
    )


def render_links(
    links: pl.DataFrame, format: str, rejected: pl.DataFrame | None = None, predicate: str = SAME_AS
) -> bytes:
    """The content of a file of links, in the `format` that is a key of FORMATS.

    `links` has `left`, `right`, `confidence`, `origin`, and each side's `_label`, `_id`, `_table`
    and `_row`. `rejected` holds pairs known to differ, and needs only `left` and `right`. Its
    `confidence` is that in their being different. Pairs with a blank node are left out of both.
    `predicate` is an IRI or a CURIE.
    """
    if format not in FORMATS:
        raise InputError(f"The format {format!r} is unknown. Use one of {', '.join(FORMATS)}.")
    parts = [_exportable(links, same=True)]
    if rejected is not None:
        parts.append(_exportable(rejected, same=False))
    return FORMATS[format].render(pl.concat(parts, how="diagonal"), predicate_iri(predicate))


def write_links(
    links: pl.DataFrame,
    path: Path | str | None,
    rejected: pl.DataFrame | None = None,
    predicate: str = SAME_AS,
) -> None:
    """Write the format that the name asks for. None is N-Triples on standard output."""
    content = render_links(links, format_of(path), rejected, predicate)
    if format_of(path) not in TABLES:
        warn(base_notes(links["left"], links["right"]))
    packed = str(path).lower().endswith(".gz")
    write_atomically(path, gzip.compress(content, mtime=0) if packed else content)


def write_link_pieces(
    pieces: Iterable[pl.DataFrame], path: Path | str | None, predicate: str = SAME_AS
) -> None:
    """As `write_links`, with one piece in memory at a time. The format is one of `IN_PIECES`."""
    form, notes = format_of(path), list[str]()

    def rendered(links: pl.DataFrame) -> bytes:
        notes[:] = notes or base_notes(links["left"], links["right"])
        return render_links(links, form, predicate=predicate)

    write_pieces(map(rendered, pieces), path, headed=form in TABLES)
    warn([] if form in TABLES else notes)


def links_graph(links: pl.DataFrame, predicate: str = SAME_AS) -> "rdflib.Graph":
    import rdflib

    from kgres.formats.graph import LinkGraph

    warn(base_notes(links["left"], links["right"]))
    graph, stated = LinkGraph(), rdflib.URIRef(predicate_iri(predicate))
    for left, right in _exportable(links, same=True).select("left", "right").iter_rows():
        graph.add((rdflib.URIRef(left), stated, rdflib.URIRef(right)))
    return graph


def base_notes(*iris: pl.Series) -> list[str]:
    """A warning if some of these IRIs have a base that kgres made up, for when RDF is written."""
    sides = pl.concat(own.cast(pl.String).str.extract(MADE_UP).alias("side") for own in iris)
    options = [
        ReadOptions(side=side.replace("kb", "")) for side in sides.drop_nulls().unique().sort()
    ]
    if not options:
        return []
    return [
        f"Ids and relative IRIs were put under {' and '.join(own.base_iri for own in options)}. "
        f"Choose your own base with {' and '.join(own.base_option for own in options)}."
    ]


def rebased(
    pairs: pl.DataFrame, stored: Sequence[str], wanted: Sequence[str | None]
) -> pl.DataFrame:
    """The pairs with each side's `wanted` base, if it has one, in place of the `stored` one."""
    for side, old, new in zip(("left", "right"), stored, wanted, strict=True):
        if new:
            iris, base = pairs[side], ReadOptions(side=side, base=new).base_iri
            pairs = pairs.with_columns(
                (base + iris.str.strip_prefix(old))
                .zip_with(iris.str.starts_with(old), iris)
                .alias(side)
            )
    return pairs


def _exportable(pairs: pl.DataFrame, same: bool) -> pl.DataFrame:
    filled = pairs.with_columns(
        (pl.col(name).fill_null(value) if name in pairs.columns else pl.lit(value)).alias(name)
        for name, value in _DEFAULTS.items()
    )
    return (
        filled.with_columns(repair_iris(pairs[side].cast(pl.String)) for side in ("left", "right"))
        .filter(~pl.any_horizontal(pl.col("left", "right").str.starts_with("_:")))
        .select(
            "left",
            "right",
            pl.col("confidence").cast(pl.Float64).round(CONFIDENCE_DIGITS),
            pl.col("origin", *_TEXTS).cast(pl.String),
            _PLACES,
            pl.col("^cluster$"),
            same=pl.lit(same),
        )
        .sort("left", "right", maintain_order=True)
    )
