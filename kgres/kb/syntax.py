"""Tell a text's syntax from how it starts. The file's name only breaks ties."""

import re
from typing import Literal

import polars as pl

from kgres.kb.lines import is_statement

Syntax = Literal["N-Triples", "Turtle", "N3", "RDF/XML", "JSON-LD", "table"]

TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".psv", ".xlsx", ".xlsm", ".xls", ".parquet")
RDF_SUFFIXES: dict[str, Syntax] = {
    **dict.fromkeys((".nt", ".ntriples", ".nq", ".nquads"), "N-Triples"),
    **dict.fromkeys((".ttl", ".turtle", ".trig"), "Turtle"),
    **dict.fromkeys((".rdf", ".rdfs", ".owl"), "RDF/XML"),
    ".n3": "N3",
    ".jsonld": "JSON-LD",
}

_SAMPLE_LINES = 2000
_XML = re.compile(r"\s*<(?:\?xml|!|[\w:.-]+\s+[\w:.-]+\s*=|(?:rdf:RDF|html|Alignment)\s*>)", re.I)
_JSON = re.compile(r'\s*(?:\[\s*)?\{\s*["}]|\s*\[\s*\]\s*\Z')
_DIRECTIVE = r"^\s*(?:@prefix\s|@base\s*<|(?i:prefix\s+\S*:\s*<|base\s*<))"
_TURTLE_ONLY = r"^\s*(?:<[^>]*>|_:\S+)\s*(?:a\s|\{|$)|[>\"]\s*[;,\[]\s*$|>\s+[0-9.]+\s*[;.]\s*$"


def sniff_syntax(start: str, suffix: str) -> Syntax:
    if _XML.match(start):
        return "RDF/XML"
    if _JSON.match(start):
        return "JSON-LD"
    named = RDF_SUFFIXES.get(suffix)
    turtle: Syntax = "N3" if named == "N3" else "Turtle"
    lines = pl.Series(start.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES])
    lines = lines.filter(~lines.str.contains(r"^\s*(?:#|$)"))
    if lines.str.contains(_DIRECTIVE).any():
        return turtle
    statement = is_statement(lines)
    others = lines.filter(~statement)
    if named in ("Turtle", "N3") and statement.any():
        quads = lines.str.contains(r"^\s*(?:<[^>]*>\s*){2}(?:<[^>]*>|\"[^\"]*\"\S*)\s+<[^>]*>\s*\.")
        return "N-Triples" if quads.any() else turtle
    turtle_lines = others.str.contains(_TURTLE_ONLY).sum()
    if statement.any() and turtle_lines <= (len(lines) / 5 if named == "N-Triples" else 0):
        return "N-Triples"
    if not len(lines):
        return named or "table"
    if suffix not in TABLE_SUFFIXES and re.match(r"\s*(?:<|_:|\[|\{|GRAPH\s)", lines[0]):
        return "N-Triples" if named == "N-Triples" and not turtle_lines else turtle
    if statement.any() and suffix not in TABLE_SUFFIXES:
        return turtle
    separated = lines.str.contains("[,;|\t]") & ~lines.str.contains(r"\s[.;,]\s*$")
    if named and (len(lines) < 2 or not separated.all()):
        return named if named == "N-Triples" else turtle
    return "table"
