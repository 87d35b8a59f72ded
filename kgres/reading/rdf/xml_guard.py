"""Parse untrusted XML within limits. Nothing outside the document is ever read."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from xml.parsers import expat

from kgres.errors import InputError
from kgres.reading import limits

_REFERENCE = re.compile(r"&([^\s&;#]+);")
_DECLARATION = re.compile(r"\A\s*<\?xml\s[^>]*>")
_PREDEFINED = ("amp", "lt", "gt", "quot", "apos")
# Small enough that even a piece made of nothing but entities expands to little.
_PIECE_CHARS = 16_384


@dataclass(frozen=True)
class Handlers:
    start: Callable[[str, dict[str, str]], None]
    end: Callable[[str], None]
    text: Callable[[str], None]


class XmlReader:
    """Calls the handlers with a document's elements, their names as written, and their text."""

    def __init__(self, name: str, handlers: Handlers) -> None:
        self.depth = 0
        self._name, self._handlers = name, handlers
        self._sizes = dict.fromkeys(_PREDEFINED, 1)
        self._length = self._read = self._expanded = self._unheard = 0
        self._parser = parser = expat.ParserCreate("utf-8")
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text
        parser.EntityDeclHandler = self._declare
        parser.AttlistDeclHandler = self._default

    @property
    def place(self) -> str:
        return f"{self._name}, line {self._parser.CurrentLineNumber}"

    def read(self, chunks: Iterator[str]) -> Iterator[None]:
        """Parse, and pause after each small piece so that the caller can use what it got."""
        try:
            # Otherwise an entity from a DTD that is not read would vanish without a word.
            self._parser.Parse('<?xml version="1.0" standalone="yes"?>', False)
            for number, chunk in enumerate(chunks):
                if (
                    not number
                ):  # The text is decoded already, and space may precede the declaration.
                    chunk = _DECLARATION.sub(lambda old: "\n" * old[0].count("\n"), chunk)
                for at in range(0, len(chunk), _PIECE_CHARS):
                    self._feed(chunk[at : at + _PIECE_CHARS])
                    yield
            self._parser.Parse("", True)
            yield
        except expat.ExpatError as error:
            raise InputError(
                f"{self._name}, line {error.lineno}, column {error.offset + 1}: the XML is not "
                f"well-formed ({expat.ErrorString(error.code)}). Correct it there, or check that "
                "the file is whole."
            ) from error

    def _feed(self, piece: str) -> None:
        self._read += len(piece)
        self._unheard += len(piece)
        self._parser.Parse(piece, False)
        if len(self._sizes) > len(_PREDEFINED):
            grown = self._growth(piece)
            self._expanded += grown
            self._unheard += grown
        if self._expanded > limits.MIB + limits.MAX_ENTITY_GROWTH * self._read:
            raise InputError(
                f"{self.place}: XML entities make the file more than {limits.MAX_ENTITY_GROWTH} "
                "times longer, which is the limit. Write their text out."
            )
        # A tag or comment that never ends calls no handler.
        if self._unheard > 2 * limits.MAX_LITERAL_BYTES:
            raise limits.too_long(self.place)

    def _growth(self, text: str) -> int:
        return sum(self._sizes.get(entity, 0) for entity in _REFERENCE.findall(text))

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        if self._unheard > limits.MAX_LITERAL_BYTES - _PIECE_CHARS:
            longest = max(map(len, attributes.values()), default=0)
            if longest > limits.MAX_LITERAL_BYTES:
                raise limits.too_long(self.place)
        self._length = self._unheard = 0
        if self.depth > limits.MAX_NESTING:
            raise limits.too_deep(self.place)
        self._handlers.start(tag, attributes)

    def _end(self, tag: str) -> None:
        self._handlers.end(tag)
        self.depth -= 1
        self._length = self._unheard = 0

    def _text(self, text: str) -> None:
        self._length += len(text)
        if self._length > limits.MAX_LITERAL_BYTES:
            raise limits.too_long(self.place)
        self._handlers.text(text)

    def _declare(self, entity: str, parameter: bool, value: str | None, *_: str | None) -> None:
        if value is None or parameter:
            self._refuse(entity, "is external or a parameter, and those are never read")
        elif unknown := set(_REFERENCE.findall(value)) - set(self._sizes):
            self._refuse(min(unknown), "is used before it is declared")
        else:
            self._sizes[entity] = len(value) + self._growth(value)
            if self._sizes[entity] > limits.MAX_ENTITY_CHARS:
                self._refuse(
                    entity, f"expands past the limit of {limits.MAX_ENTITY_CHARS} characters"
                )

    def _default(self, tag: str, attribute: str, kind: str, value: str | None, _: bool) -> None:
        # A default is copied into every element, so it can multiply a file's size as entities do.
        if value:
            raise InputError(
                f"{self.place}: the DOCTYPE gives {attribute} a default value, which is not "
                "supported. Write the attribute out."
            )

    def _refuse(self, entity: str, reason: str) -> None:
        raise InputError(f"{self.place}: the XML entity {entity} {reason}. Write its text out.")
