"""Lists of matching pairs: seeds, gold, and links that were exported earlier."""

import re
from collections.abc import Iterable
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import polars as pl

from kgres.errors import InputError
from kgres.formats.alignment import is_alignment, read_alignment
from kgres.formats.pair_tables import table_pairs
from kgres.formats.predicates import EQUIVALENCES
from kgres.formats.sssom import split_metadata
from kgres.formats.tables import Table, read_table
from kgres.kb.iris import repair_iris
from kgres.kb.vocabulary import ALIGNMENT, DIFFERENT_FROM
from kgres.reading.files import Document, only_document
from kgres.reading.options import ReadOptions
from kgres.reading.rdf.parsing import graph_triples, is_graph, read_rdf
from kgres.reading.syntax import sniff_syntax
from kgres.reading.tables.frames import is_frame
from kgres.reading.tables.grid import read_grid
from kgres.reading.text import read_text
from kgres.reading.triples import COLUMNS

if TYPE_CHECKING:
    import rdflib


Pairs: TypeAlias = "Table | rdflib.Graph"

# Two lines of two IRIs in angle brackets, or just one: a table that looks like RDF.
_BRACKETED = re.compile(r"(?:<[^<>\s]*>[ \t,;]+<[^<>\s]*> *(?:\n|\Z)|\Z){2}")


def read_pairs(
    source: Pairs, encoding: str | None = None, notes: list[str] | None = None
) -> pl.DataFrame:
    """`left` and `right`, each pair once and as the file has it: an IRI, or the bare id of a row.

    Pairs stated to differ are left out. A file without pairs gives no rows, as an export without
    links must. Pass the result to `orient_pairs` or `orient_like`. Warnings are added to `notes`.
    """
    return (
        read_stated(source, encoding, notes)
        .filter("same")
        .select("left", "right")
        .unique(maintain_order=True)
    )


def read_stated(
    source: Pairs, encoding: str | None = None, notes: list[str] | None = None
) -> pl.DataFrame:
    """As `read_pairs`, but with the pairs that are stated to differ, and a column `same`.

    `reviewed` says that the file is a sheet of questions. If the file has the entities' names,
    they follow as `left_label` and `right_label`.
    """
    options, notes = ReadOptions(encoding=encoding), [] if notes is None else notes
    if is_frame(source):
        pairs = table_pairs(read_table(source, encoding, notes), "", notes)
    elif is_graph(source):
        pairs = _rdf_pairs("The graph", graph_triples(source), options)
    elif isinstance(source, str | PathLike):
        with only_document(Path(source)) as document:
            pairs = _read(document, options, notes)
    else:
        raise InputError(
            f"A {type(source).__name__} holds no links. "
            "Give a path, a pandas or polars frame, or an rdflib.Graph."
        )
    ends = (repair_iris(pairs[side].str.replace("^<(.*)>$", "$1")) for side in ("left", "right"))
    labels = pairs.select(pl.col("^(left|right)_label$"))
    pairs = pl.DataFrame([*ends]).with_columns(
        same=pairs.get_column("same", default=True),
        reviewed=pairs.get_column("reviewed", default=False),
    )
    pairs = pairs.hstack(labels.get_columns())
    blank = pl.any_horizontal(pl.col("left", "right").str.starts_with("_:"))
    if count := pairs.filter(blank).height:
        notes.append(f"Links with a blank node were left out ({count:,}): it has no lasting name.")
    return pairs.filter(~blank).unique(maintain_order=True)


def _read(document: Document, options: ReadOptions, notes: list[str]) -> pl.DataFrame:
    if document.is_workbook or document.is_parquet:
        return table_pairs(read_grid(document, iter(()), notes), "", notes)
    chunks = read_text(document, options, notes)
    start = next(chunks, "")
    syntax = "table" if _BRACKETED.match(start) else sniff_syntax(start, document.suffix)
    if syntax == "table":
        metadata, rest = split_metadata(start)
        # A header may itself start with #.
        start = rest if "subject_id" in rest[:10_000] or metadata.startswith("# ") else start
        return table_pairs(read_grid(document, chain([start], chunks), notes), metadata, notes)
    if is_alignment(start) and start.lstrip().startswith("<"):
        return read_alignment(document.name, chain([start], chunks))
    parts = read_rdf(document.name, chain([start], chunks), syntax, options, notes)
    return _rdf_pairs(document.name, parts, options)


def _rdf_pairs(name: str, parts: Iterable[pl.DataFrame], options: ReadOptions) -> pl.DataFrame:
    triples = pl.concat([pl.DataFrame(schema=COLUMNS), *parts])
    predicate = pl.col("predicate")

    def cell_part(part: str) -> pl.DataFrame:
        stated = triples.filter(predicate.is_in([ALIGNMENT + part, ALIGNMENT[:-1] + part]))
        return stated.select(cell="subject", **{part: "object"})

    # An alignment can be saved in any RDF syntax.
    cells = cell_part("entity1").join(cell_part("entity2"), "cell", maintain_order="left")
    unequal = cell_part("relation").filter(pl.col("relation").str.strip_chars() != "=")
    aligned = cells.join(unequal, "cell", "anti", maintain_order="left")
    links = triples.filter(predicate.is_in(EQUIVALENCES), pl.col("datatype").is_null())
    if triples.height and not (
        links.height or cells.height or DIFFERENT_FROM in triples["predicate"]
    ):
        raise InputError(
            f"{name} has no owl:sameAs statement. Give links as owl:sameAs, skos:exactMatch or "
            "owl:equivalentClass, in Alignment format, as SSSOM, or in two columns."
        )
    apart = triples.filter(predicate == DIFFERENT_FROM, pl.col("datatype").is_null())
    pairs = pl.concat(
        [
            links.select(left="subject", right="object", same=True),
            aligned.select(left="entity1", right="entity2", same=True),
            apart.select(left="subject", right="object", same=False),
        ]
    )
    # A relative IRI is left relative, like a bare id, since its base is the KB's.
    ends = pl.col("left", "right").str.strip_prefix(options.base_iri)
    return pairs.with_columns(ends).sort("left", "right")
