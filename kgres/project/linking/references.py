"""Resolve a KB's references, and write them as a table or as RDF."""

from pathlib import Path

import polars as pl
import pyoxigraph as ox

from kgres.errors import InputError
from kgres.formats.atomic import write_atomically
from kgres.formats.links import base_notes
from kgres.formats.tables import write_table
from kgres.progress import Progress, warn
from kgres.reading.load import Source, load_kb
from kgres.reading.options import ReadOptions
from kgres.references.choices import Model
from kgres.references.disambiguation import disambiguate
from kgres.references.terms import find_property

_SYNTAXES = {
    **dict.fromkeys(("", ".csv", ".tsv", ".xlsx")),
    ".nt": ox.RdfFormat.N_TRIPLES,
    ".ttl": ox.RdfFormat.TURTLE,
}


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


def syntax_of(path: str | None, paths: bool = False) -> ox.RdfFormat | None:
    """The RDF syntax that an output's name asks for, or None for a table."""
    suffix = Path(path or "").suffix.lower()
    if suffix not in _SYNTAXES:
        raise InputError(
            f"{path}: the format is unknown. End the name in .csv, .tsv, .xlsx, .nt or .ttl."
        )
    if paths and _SYNTAXES[suffix]:
        raise InputError(f"{path}: RDF has no place for --paths. End the name in .csv.")
    return _SYNTAXES[suffix]


def write_references(references: pl.DataFrame, property_iri: str, path: str | None) -> int:
    """Write the resolved references, and give how many a blank node kept out of the RDF.

    In RDF each is a triple `subject property entity`.
    """
    if (syntax := syntax_of(path)) is None:
        write_table(references, path)
        return 0
    chosen = references.select("subject", "entity").drop_nulls().unique(maintain_order=True)
    # A blank node's label means nothing outside its own file.
    named = chosen.filter(~pl.any_horizontal(pl.all().str.starts_with("_:")))
    warn(base_notes(*named))
    predicate = ox.NamedNode(property_iri)
    triples = (ox.Triple(ox.NamedNode(s), predicate, ox.NamedNode(e)) for s, e in named.iter_rows())
    write_atomically(path, ox.serialize(triples, format=syntax) or b"")
    return chosen.height - named.height
