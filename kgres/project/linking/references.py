"""Resolve a KB's references, and write them as a table or as RDF."""

from pathlib import Path

import polars as pl

from kgres.errors import InputError
from kgres.formats.links import base_notes
from kgres.formats.tables import write_table
from kgres.formats.triples import write_triples
from kgres.progress import Progress, warn
from kgres.reading.load import Source, load_kb
from kgres.reading.options import ReadOptions
from kgres.references.choices import Model
from kgres.references.disambiguation import disambiguate
from kgres.references.terms import find_property

_TABLES, _RDF = ("", ".csv", ".tsv", ".xlsx"), (".nt", ".ttl")


def references(
    source: Source,
    options: ReadOptions,
    property: str,
    among: str,
    model: Model,
    min_weight: float,
    paths: bool,
    progress: Progress,
    notes: list[str],
) -> tuple[pl.DataFrame, str]:
    """The choice for each of the property's texts, and the property's full IRI."""
    kb = load_kb(source, options, progress)
    notes += kb.notes
    found = disambiguate(
        kb, property, among, model=model, min_weight=min_weight, paths=paths, progress=progress
    )
    return found, kb.predicates[find_property(kb, property)]


def is_rdf(path: str | None, paths: bool = False) -> bool:
    """Whether an output's name asks for RDF, not a table. A name that will not do is refused."""
    suffix = Path(path or "").suffix.lower()
    if suffix not in _TABLES + _RDF:
        raise InputError(
            f"{path}: the format is unknown. End the name in .csv, .tsv, .xlsx, .nt or .ttl."
        )
    if paths and suffix in _RDF:
        raise InputError(f"{path}: RDF has no place for --paths. End the name in .csv.")
    return suffix in _RDF


def write_references(references: pl.DataFrame, property_iri: str, path: str | None) -> int:
    """Write the resolved references, and give how many a blank node kept out of the RDF.

    In RDF each is a triple `subject property entity`.
    """
    if not is_rdf(path):
        write_table(references, path)
        return 0
    chosen = references.select("subject", "entity").drop_nulls().unique(maintain_order=True)
    # A blank node's label means nothing outside its own file.
    named = chosen.filter(~pl.any_horizontal(pl.all().str.starts_with("_:")))
    warn(base_notes(*named))
    triples = named.select("subject", predicate=pl.lit(property_iri), object="entity")
    write_triples(triples.with_columns(datatype=None, language=pl.lit("")), path)
    return chosen.height - named.height
