"""SPARQL results in JSON or XML.

pyoxigraph refuses what real servers send: blank nodes such as `nodeID://b1`, illegal IRIs and
language tags, and keys after the rows. Here they pass, to be repaired like those of a file.
"""

import json
import re
from dataclasses import dataclass
from typing import NamedTuple

from kgres.errors import InputError
from kgres.reading.rdf.xml_guard import Handlers, XmlReader
from kgres.reading.tables.grid import Grid, terms_grid

_START = re.compile(
    r'\s*\{[^@]{0,1000}?"(?:head"\s*:\s*\{[^{}]*"vars|results"\s*:\s*\{[^{}]*"bindings)"'
    r"|\s*(?:<[?!][^>]*>\s*)*<(?:\w+:)?sparql[^>]*sparql-results#"
)
# Older versions of Virtuoso write Python's escape, which JSON does not have.
_LONG_ESCAPE = re.compile(r"\\\\|\\U(00(?:0[0-9A-Fa-f]|10)[0-9A-Fa-f]{4})")
_SURROGATE = re.compile("[\ud800-\udfff]")


class Term(NamedTuple):
    value: str
    """A blank node starts with "_:"."""
    datatype: str | None = None
    """None for an IRI or a blank node."""
    language: str | None = None


Row = tuple[Term | None, ...]


@dataclass(frozen=True)
class Results:
    variables: list[str]
    bindings: list[dict[str, Term]]

    def rows(self, variables: list[str]) -> list[Row]:
        return [tuple(map(binding.get, variables)) for binding in self.bindings]


class BrokenResultsError(InputError):
    """The text is cut short, or is not what the format demands."""


def is_results(start: str) -> bool:
    return bool(_START.match(start))


def parse_results(name: str, text: str) -> Results:
    try:
        return _from_json(text) if text.lstrip().startswith("{") else _from_xml(name, text)
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        RecursionError,
        InputError,
    ) as error:
        raise BrokenResultsError(
            f"{name}: these are no whole SPARQL results ({str(error)[:200]}). Fetch them again."
        ) from error


def results_grid(name: str, variables: list[str], rows: list[Row]) -> Grid:
    def cell(term: Term | None) -> str:
        if term is None:
            return ""
        if term.datatype is None:
            return term.value if term.value.startswith("_:") else f"<{term.value}>"
        text = term.value.replace("\\", "\\\\").replace("\n", "\\n")
        if re.fullmatch(r"[\w-]+", term.language or ""):
            return f'"{text}"@{term.language}'
        return f'"{text}"^^<{term.datatype}>' if term.datatype else f'"{text}"'

    return terms_grid(name, [variables, *([cell(term) for term in row] for row in rows)])


def _term(kind: str, value: str, datatype: str = "", language: str = "") -> Term:
    if not value.isascii():
        value = _SURROGATE.sub("\ufffd", value)
    if kind.endswith("literal"):
        return Term(value, datatype, language)
    return Term(f"_:{value}" if kind == "bnode" or value.startswith("nodeID://") else value)


def _from_json(text: str) -> Results:
    if "\\U" in text:
        text = _LONG_ESCAPE.sub(lambda old: chr(int(old[1], 16)) if old[1] else old[0], text)
    reply = json.loads(text, strict=False)
    bindings = [
        {
            name: _term(t["type"], t["value"], t.get("datatype", ""), t.get("xml:lang", ""))
            for name, t in binding.items()
            if t and t["type"] != "triple"
        }
        for binding in reply["results"]["bindings"]
    ]
    return Results([name.lstrip("?") for name in reply["head"]["vars"]], bindings)


def _from_xml(name: str, text: str) -> Results:
    results = Results([], [])
    opened: list[dict[str, str]] = []
    parts: list[str] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        opened.append(attributes)
        parts.clear()
        if (local := tag.rpartition(":")[2]) == "variable":
            results.variables.append(attributes["name"])
        elif local == "result":
            results.bindings.append({})

    def end(tag: str) -> None:
        attributes, kind = opened.pop(), tag.rpartition(":")[2]
        if kind in ("uri", "bnode", "literal") and "name" in opened[-1]:
            details = attributes.get("datatype", ""), attributes.get("xml:lang", "")
            results.bindings[-1][opened[-1]["name"]] = _term(kind, "".join(parts), *details)

    for _ in XmlReader(name, Handlers(start, end, parts.append)).read(iter([text])):
        pass
    return results
