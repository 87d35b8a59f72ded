"""A knowledge base as a file of RDF."""

from pathlib import Path

import polars as pl
import pyoxigraph as ox

from kgres.errors import InputError
from kgres.formats.atomic import write_atomically

SYNTAXES = {
    ".nt": ox.RdfFormat.N_TRIPLES,
    ".ttl": ox.RdfFormat.TURTLE,
    ".jsonld": ox.RdfFormat.JSON_LD,
    ".rdf": ox.RdfFormat.RDF_XML,
}
_ESCAPES = {"\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\r"}


def write_triples(triples: pl.DataFrame, path: Path | str | None) -> None:
    """Write triples in the syntax that the name asks for. None is N-Triples on standard output.

    The columns are `subject`, `predicate`, `object`, `datatype` and `language`. The datatype is
    null unless the object is a literal; a literal that lacks one, or a language, has "".
    """
    subject, target = (
        pl.when(end.str.starts_with("_:")).then(end).otherwise(pl.format("<{}>", end))
        for end in (pl.col("subject"), pl.col("object"))
    )
    text, datatype, language = pl.col("object"), pl.col("datatype"), pl.col("language")
    quoted = pl.format('"{}"', text.str.replace_many(_ESCAPES))
    literal = (
        pl.when(datatype.is_null()).then(target)
        .when(language != "").then(pl.format("{}@{}", quoted, language))
        .when(datatype != "").then(pl.format("{}^^<{}>", quoted, datatype))
        .otherwise(quoted)
    )  # fmt: skip
    lines = pl.format("{} <{}> {} .\n", subject, "predicate", literal)
    content = str(triples.select(lines.str.join()).item()).encode()
    syntax = SYNTAXES[Path(path or "kb.nt").suffix.lower()]
    if syntax != ox.RdfFormat.N_TRIPLES:
        try:
            parsed = ox.parse(content, ox.RdfFormat.N_TRIPLES, lenient=True)
            content = ox.serialize(parsed, format=syntax) or b""
        except (SyntaxError, ValueError, OSError) as error:
            raise InputError(f"{path} cannot hold this KB: {error}. Write .nt instead.") from error
    write_atomically(path, content)
