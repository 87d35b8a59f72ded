"""RDF/XML, rewritten as the plain XML that pyoxigraph reads: no entities, CDATA or comments."""

import re
from collections.abc import Iterator
from itertools import chain

from kgres.errors import InputError
from kgres.kb.vocabulary import RDF
from kgres.reading import limits
from kgres.reading.rdf.xml_guard import Handlers, XmlReader

_SPECIAL = re.compile('[&<>"]')
_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"})
# The first RDF/XML allowed these without a prefix, and parsers must still accept them.
_UNPREFIXED = frozenset(("about", "resource", "ID", "parseType", "type"))
# After a root element, or before the next declaration where a document was cut short.
_DOCUMENT_END = re.compile(r"(?<=</rdf:RDF>)|(?=<\?xml\s)")
_BEFORE_DOCUMENT = re.compile(r"\A\s*(?:https?://[^\s<]+\s*)*")


class NotRdfError(InputError):
    """A file is well-formed, but it is no RDF."""


class PlainXml:
    """Yields one description at a time, and so knows the place of the one being parsed."""

    def __init__(self, name: str, chunks: Iterator[str]) -> None:
        self.place = self._name = self._opened = name
        self._chunks = chunks
        self._reader = XmlReader(name, Handlers(self._start, self._end, self._text))
        self._parts: list[str] = []
        self._ready: list[tuple[str, str]] = []
        self._rdf = "rdf"
        self._literal_depth = 0

    def __iter__(self) -> Iterator[str]:
        for _ in self._reader.read(self._chunks):
            for place, text in self._ready:
                self.place = place
                yield text
            self._ready.clear()

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        depth = self._reader.depth
        if depth <= 2:
            self._opened = self._reader.place
        if depth == 1:
            self._check_root(tag, attributes)
        parts = self._parts
        parts.append("<" + tag)
        for key, value in attributes.items():
            if key in _UNPREFIXED and not self._literal_depth:
                key = f"{self._rdf}:{key}"
            if value == "Literal" and key.endswith(":parseType") and not self._literal_depth:
                self._literal_depth = depth
            parts.append(f' {key}="{_escape(value)}"')
        parts.append(">")

    def _end(self, tag: str) -> None:
        depth = self._reader.depth
        self._parts.append(f"</{tag}>")
        if depth == self._literal_depth:
            self._literal_depth = 0
        if depth <= 2:
            self._ready.append((self._opened, "".join(self._parts)))
            self._parts.clear()

    def _text(self, text: str) -> None:
        self._parts.append(_escape(text))

    def _check_root(self, tag: str, attributes: dict[str, str]) -> None:
        prefixes = [key for key, value in attributes.items() if value == RDF]
        if not prefixes or tag.lower() == "html" or "ontologyIRI" in attributes:
            raise NotRdfError(
                f"{self._opened}: the file starts with <{tag}>, so it is HTML or other XML, not "
                "RDF/XML. Check what was downloaded, or save it as RDF/XML, Turtle or CSV."
            )
        self._rdf = max(prefixes, key=len).partition(":")[2] or "rdf"
        attributes.setdefault(f"xmlns:{self._rdf}", RDF)


def _escape(text: str) -> str:
    return text.translate(_ESCAPES) if _SPECIAL.search(text) else text


def xml_documents(name: str, chunks: Iterator[str]) -> Iterator[tuple[int, str]]:
    """Each document of a file that holds many, and its line. An IRI before it is left out."""
    rest, line = "", 1
    for chunk in chain(chunks, [None]):
        *documents, rest = _DOCUMENT_END.split(rest + (chunk or ""))
        if len(rest) > limits.MAX_LITERAL_BYTES:
            raise limits.too_long(f"{name}, line {line}")
        for text in documents if chunk is not None else [*documents, rest]:
            if document := _BEFORE_DOCUMENT.sub("", text):
                yield line + text.count("\n") - document.count("\n"), document
            line += text.count("\n")
