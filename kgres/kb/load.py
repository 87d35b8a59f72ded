"""Load a knowledge base from files, a SPARQL endpoint or an rdflib graph."""

import gzip
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import polars as pl
import pyoxigraph as ox

from kgres.errors import InputError
from kgres.kb.build import build_kb
from kgres.kb.iris import repair_iris
from kgres.kb.lines import split_statements
from kgres.kb.model import KnowledgeBase
from kgres.kb.options import ReadOptions
from kgres.kb.triples import Collector
from kgres.progress import Progress, silent

if TYPE_CHECKING:
    import rdflib

Source: TypeAlias = "str | PathLike[str] | Sequence[str | PathLike[str]] | rdflib.Graph"

_DEFAULTS = ReadOptions()


def load_kb(
    source: Source, options: ReadOptions = _DEFAULTS, progress: Progress = silent
) -> KnowledgeBase:
    """Read a file or an rdflib graph. What was skipped is in the result's `notes`."""
    base = options.base or options.default_base
    if isinstance(source, Sequence) and not isinstance(source, str):
        (source,) = source
    if isinstance(source, str | PathLike):
        path = Path(source)
        try:
            text = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
            suffix = path.name.removesuffix(".gz").rpartition(".")[2]
            if suffix != "nt":
                syntax = ox.RdfFormat.from_extension(suffix) or ox.RdfFormat.RDF_XML
                quads = ox.parse(text, syntax, base_iri=base, lenient=True)
                text = ox.serialize(quads, format=ox.RdfFormat.N_QUADS) or b""
        except (OSError, SyntaxError) as error:
            raise InputError(f"{path} cannot be read: {error}") from error
    else:
        text = source.serialize(format="nt", encoding="utf-8")
    collector = Collector()
    collector.add(split_statements(pl.Series([text.decode()]).str.split("\n")[0])[0])
    graph = collector.graph()
    return replace(build_kb(replace(graph, terms=repair_iris(graph.terms))), base=base)
