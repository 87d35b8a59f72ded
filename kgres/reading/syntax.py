"""Tell a text's syntax from how it starts. The file's name only breaks ties."""

import re
from typing import Literal

import polars as pl
import pyoxigraph as ox

from kgres.reading import limits
from kgres.reading.lines import is_statement

Syntax = Literal["N-Triples", "Turtle", "N3", "RDF/XML", "RDF/XML documents", "JSON-LD", "table"]

JSON_SUFFIXES = (".json", ".jsonl", ".ndjson", ".geojson", ".geojsonl", ".geojsons")
TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".psv", ".xlsx", ".xlsm", ".xls", ".parquet")
RDF_SUFFIXES: dict[str, Syntax] = {
    **dict.fromkeys((".nt", ".ntriples", ".nq", ".nquads"), "N-Triples"),
    **dict.fromkeys((".ttl", ".turtle", ".trig"), "Turtle"),
    **dict.fromkeys((".rdf", ".rdfs", ".owl"), "RDF/XML"),
    ".n3": "N3",
    ".jsonld": "JSON-LD",
}

_SAMPLE_LINES = 2000
_SAMPLE_CHARS = 200_000
_XML = re.compile(r"\s*<(?:\?xml|!|[\w:.-]+\s+[\w:.-]+\s*=|(?:rdf:RDF|html|Alignment)\s*>)", re.I)
# GeoNames' dump has a line with an IRI before each document.
_IRI_LINE = re.compile(r"\s*https?://\S+ *\n")
_NEXT_DOCUMENT = re.compile(r"</rdf:RDF>\s*(?:https?://\S+\s+)?<(?:\?xml|rdf:RDF)")
_JSON = re.compile(r'[\s\x1e]*(?:\[\s*)*\{\s*["}]|\s*(?:\[\s*)+"|\s*\[\s*\]\s*\Z')
_DIRECTIVE = r"^\s*(?:@prefix\s|@base\s*<|(?i:prefix\s+\S*:\s*<|base\s*<))"
_QUAD = r'^\s*(?:(?:<[^>]*>|_:\S+)\s+){2}(?:<[^>]*>|_:\S+|"[^"]*"\S*)\s+<[^>]*>\s*\.'
# Syntaxes of ontologies that are not RDF, each with how its first lines begin or go on.
_NOT_RDF = {
    "OBO": r"\A(?:!.*\n|\n)*\s*(?:format-version:|(?:[\w-]+:.*\n|\n)*\[(?:Term|Typedef)\])",
    "OBO Graphs JSON": r'\A\s*\{\s*(?:"@context"\s*:\s*\{[^{}]*\}\s*,\s*)?"graphs"\s*:\s*\[',
    "OWL/XML": r"\A\s*(?:<[?!][^<]*)*<(?:\w+:)?Ontology\s[^>]*>\s*(?:<!--[^>]*>\s*)*"
    r"<(?:\w+:)?(?:Prefix|Import|Annotation|Declaration|SubClassOf)",
    "OWL's functional syntax": r"\A(?:#.*\n|\n)*\s*(?:Prefix|Ontology)\s*\(",
    "OWL's Manchester syntax": r"\A(?:#.*\n|\n)*\s*(?:Prefix:\s+[\w-]*:\s*<|Ontology:\s)",
}

# Formats of records that would pass for a table, with what shows each and how to convert it.
_TO_CSV = "Import it into Zotero or JabRef, and export it as CSV"
_NOT_TABLES = {
    "RIS": (r"(?m)^TY {1,2}- \w+ *\n\s*[A-Z][A-Z0-9] {1,2}-", _TO_CSV),
    "BibTeX": (r"(?m)^ *@[A-Za-z]+ *[{(]\s*(?:[^\s,]*\s*,\s*)?[\w-]+\s*=", _TO_CSV),
    "PubMed's format": (r"\A\s*PMID- *[0-9]+\s*\n", _TO_CSV),
    "EndNote's format": (r"\A\s*%0 .+\n%\w ", _TO_CSV),
    "Web of Science's format": (r"\A\s*FN .+\nVR [0-9]", _TO_CSV),
    "vCard": (r"(?i)\A\s*BEGIN:VCARD", "Import it into your address book, and export it as CSV"),
    "MARC": (
        r"\A(?:[0-9]{5}[a-z]{2}.{3}22[0-9]{5}.{3}45..[0-9]{12}|\s*=LDR  )",
        "Export it as tab-delimited records with MarcEdit",
    ),
}


def other_format(name: str, start: str) -> str | None:
    """What to tell the user if this text is in a known format that kgres does not read."""
    for syntax, (pattern, remedy) in _NOT_TABLES.items():
        if found := re.search(pattern, start):
            before = re.sub("(?m)^%.*", "", start[: found.start()])
            if not before.count('"') % 2:  # Otherwise it is a cell or a literal that cites.
                return f"{name} is in {syntax}, which kgres does not read. {remedy}."
    for syntax, pattern in _NOT_RDF.items():
        if pl.Series([start]).str.contains(pattern).item():
            return (
                f"{name} is in {syntax}, which kgres does not read. Convert it to RDF/XML or "
                "Turtle, in Protégé or with `robot convert -i FILE -o FILE.ttl`."
            )
    return None


def sniff_syntax(start: str, suffix: str) -> Syntax:
    if _XML.match(start):
        return "RDF/XML documents" if _NEXT_DOCUMENT.search(start) else "RDF/XML"
    if (iri := _IRI_LINE.match(start)) and _XML.match(start, iri.end()):
        return "RDF/XML documents"
    # With a comment or a fence before it, JSON is broken, but still no table.
    if _JSON.match(start) or (suffix in JSON_SUFFIXES and re.match(r"\s*[\[{/#`]", start)):
        return "JSON-LD"
    named = RDF_SUFFIXES.get(suffix)
    turtle: Syntax = "N3" if named == "N3" else "Turtle"
    lines = _filled_lines(start)
    if lines.str.contains(_DIRECTIVE).any():
        return turtle
    if not len(lines):
        return named or "table"
    statement = is_statement(lines)
    if statement.any():
        if named in ("Turtle", "N3") and not lines.filter(statement).str.contains(_QUAD).any():
            return turtle
        return turtle if not statement.all() and _is_turtle(start) else "N-Triples"
    if suffix not in TABLE_SUFFIXES and re.match(r"\s*(?:<|_:|\[|\{|GRAPH\s)", lines[0]):
        return "N-Triples" if named == "N-Triples" and not _is_turtle(start) else turtle
    separated = lines.str.contains("[,;|\t]") & ~lines.str.contains(r"\s[.;,]\s*$")
    if named and (len(lines) < 2 or not separated.all()):
        return named if named == "N-Triples" else turtle
    return "table"


def _is_turtle(start: str) -> bool:
    """Whether lines that are no N-Triples are good Turtle, or simply bad."""
    sample = start[:_SAMPLE_CHARS]
    if sample.count("<<") > limits.MAX_NESTING:  # Not yet checked, so not for the parser's stack.
        return True
    try:
        list(ox.parse(sample, ox.RdfFormat.TRIG, base_iri="file:///", lenient=True))
    except SyntaxError as error:  # The sample itself ends in mid-statement.
        cut = len(start) > len(sample) and (error.end_lineno or 0) >= sample.count("\n")
        return cut and not is_statement(_filled_lines(sample).head(-1)).all()
    return True


def _filled_lines(start: str) -> pl.Series:
    lines = pl.Series(start.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES])
    return lines.filter(~lines.str.contains(r"^\s*(?:#|$)"))
