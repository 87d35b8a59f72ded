"""JSON-LD with its remote contexts replaced by a local one. Nothing is fetched."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from kgres.errors import InputError
from kgres.reading.files import only_document
from kgres.reading.json.parsing import checked_json, top_values
from kgres.reading.options import ReadOptions
from kgres.reading.rdf.rdfxml import NotRdfError
from kgres.reading.rdf.schema_org import SCHEMA_ORG, SCHEMA_ORG_URL
from kgres.reading.text import read_text


def is_jsonld(name: str, chunks: list[str]) -> bool:
    """Whether JSON has a context, or is expanded. A key `@id` alone also comes from XML or OSM."""
    text = "".join(chunks)
    if re.search(r'"@context"\s*:', text):
        return True
    if '"@id"' not in text and '"@graph"' not in text:
        return False
    nodes = _parse(name, checked_json(name, iter(chunks)), json.JSONDecoder(strict=False))
    keys = {key for node in nodes if isinstance(node, dict) for key in node}
    return "@graph" in keys or any(":" in key for key in keys)


def local_jsonld(name: str, chunks: Iterator[str], options: ReadOptions) -> Iterator[str]:
    """The document, or each one of JSON Lines, with no reference to a context elsewhere."""
    supplied = _read_context(Path(options.context)) if options.context else None

    def stand_in(context: Any) -> list[Any]:
        if isinstance(context, list):
            return [entry for part in context for entry in stand_in(part)]
        if isinstance(context, dict) and isinstance(context.get("@import"), str):
            return [*stand_in(context.pop("@import")), context]
        if not isinstance(context, str):
            return [context]
        if supplied is None and SCHEMA_ORG_URL.fullmatch(context.strip()):
            return [SCHEMA_ORG]
        if supplied is None:
            raise InputError(
                f"{name} uses the remote JSON-LD context {context[:200]}, and nothing is fetched "
                "unasked. Download it, and give the file with --context FILE."
            )
        return supplied

    def localise(node: dict[str, Any]) -> dict[str, Any]:
        if "@context" in node:
            node["@context"] = stand_in(node["@context"])
        return node

    text = checked_json(name, chunks)
    if supplied is None and not any(key in text for key in ('"@context"', '"@id"', '"@graph"')):
        if not text.strip("[]{} \n"):
            return
        raise NotRdfError(
            f"{name} is JSON with no @context, so it is not JSON-LD. "
            "Give a context with --context FILE. If it is a list of records, name it .json."
        )
    nodes = _parse(name, text, json.JSONDecoder(object_hook=localise))
    del text
    for node in nodes:
        if supplied is not None and isinstance(node, dict):
            node.setdefault("@context", supplied)
    yield json.dumps(nodes)


def _read_context(path: Path) -> list[Any]:
    with only_document(path) as document:
        text = checked_json(document.name, read_text(document, ReadOptions(), []))
    found = _parse(str(path), text, json.JSONDecoder())
    if len(found) != 1 or not isinstance(found[0], dict):
        raise InputError(f"{path} is no JSON-LD context. Give --context a file with an @context.")
    context = found[0].get("@context", found[0])
    return context if isinstance(context, list) else [context]


def _parse(name: str, text: str, decoder: json.JSONDecoder) -> list[Any]:
    """The top-level values, with arrays among them opened."""
    values = top_values(name, text, decoder)
    return [node for value in values for node in (value if isinstance(value, list) else [value])]
