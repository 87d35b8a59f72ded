"""A knowledge base as a file of RDF."""

import re
from pathlib import Path
from xml.parsers import expat

import polars as pl
import pyoxigraph as ox

from kgres.errors import InputError
from kgres.formats.atomic import write_atomically
from kgres.kb.vocabulary import RDF

SYNTAXES = {
    ".nt": ox.RdfFormat.N_TRIPLES,
    ".ttl": ox.RdfFormat.TURTLE,
    ".jsonld": ox.RdfFormat.JSON_LD,
    ".rdf": ox.RdfFormat.RDF_XML,
}
_ESCAPES = {"\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\r"}
# XML 1.0 has no way to write these, not even as references.
NOT_XML = "[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]"
_XML_SYNTAX = ("RDF", "Description", "ID", "about", "parseType", "resource", "nodeID", "datatype")
_REMEDY = "Write .ttl or .nt instead."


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
    if syntax == ox.RdfFormat.RDF_XML:
        _check_xml(triples)
    if syntax != ox.RdfFormat.N_TRIPLES:
        try:
            parsed = ox.parse(content, ox.RdfFormat.N_TRIPLES, lenient=True)
            content = ox.serialize(parsed, format=syntax) or b""
            if syntax == ox.RdfFormat.RDF_XML:
                content = content.replace(b"\r", b"&#13;")  # XML reads a bare one as a line feed.
                expat.ParserCreate(namespace_separator=" ").Parse(content, True)
        except expat.ExpatError as error:
            raise InputError(
                f"RDF/XML cannot hold a class or a property that does not end in a name. {_REMEDY}"
            ) from error
        except (SyntaxError, ValueError, OSError) as error:
            raise InputError(f"{path} cannot hold this KB: {error}. Write .nt instead.") from error
    write_atomically(path, content)


def check_xml_property(iri: str) -> None:
    """RDF/XML writes a property as an element, so its IRI must end in an XML name of its own."""
    if not re.search(r"[^\W\d][\w.-]*$", iri):
        raise InputError(
            f"RDF/XML cannot hold the property {iri}, which does not end in a name. {_REMEDY}"
        )
    if iri in (RDF + name for name in (*_XML_SYNTAX, "li")):
        raise InputError(f"RDF/XML cannot hold the property {iri}, which is its own. {_REMEDY}")


def _check_xml(triples: pl.DataFrame) -> None:
    for iri in triples["predicate"].unique().sort():
        check_xml_property(iri)
    if (bad := triples.filter(pl.col("object").str.contains(NOT_XML))).height:
        code = ord(bad["object"].str.extract(NOT_XML, 0)[0])
        raise InputError(
            f"RDF/XML cannot hold the character U+{code:04X} in a value of {bad['subject'][0]}. "
            f"{_REMEDY}"
        )
