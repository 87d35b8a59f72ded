"""Bytes to text: the one place where encodings and line ends are settled."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import suppress

from kgres.errors import InputError
from kgres.reading import limits
from kgres.reading.files import Document
from kgres.reading.options import ReadOptions
from kgres.reading.syntax import sniff_syntax

# Read as windows-1252, text in another code page has more odd characters than this share.
MAX_ODD_SHARE = 0.15
# With this many good characters to each bad byte, a file is UTF-8 with a few flaws.
MOSTLY_UTF8 = 10

_NUL_SYNTAXES = ("N-Triples", "Turtle", "N3")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DECLARED = re.compile(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w.:-]+)")
# As in browsers, Latin-1 means windows-1252, and its five unused bytes stand for themselves.
_WESTERN = {0xDC00 + b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(128, 256)}
_STRAY = re.compile("[\udc80-\udcff]+")
# What Western text hardly has: runs of accents, and signs or capitals inside or before a word.
_ODD = re.compile(
    r"[\x80-\x9f]|[^\x00-\x7f\xa0]{4,}|(?<=[a-z])[À-ÖØ-ÞŠŒŽ‘]|Ÿ"
    r"|[‚ƒ†‡ˆ‰˜›¢¤¥¦¨¬¯±²³¸¹¼½¾÷](?=[A-Za-z])|(?<=[A-Za-z])[„‹•™¡£§©®¶¿](?=[a-z])"
)


def read_text(document: Document, options: ReadOptions, notes: list[str]) -> Iterator[str]:
    """The document's text in chunks, with every line end as a line feed."""
    decoder = _Decoder(document, options, notes)
    newlines = io.IncrementalNewlineDecoder(None, translate=True)
    start = ""
    while True:
        data = document.stream.read(limits.CHUNK_BYTES)
        text = newlines.decode(decoder.decode(data), final=not data)
        text = text if start else text.lstrip("\ufeff")
        start = start or text
        # These syntaxes allow U+0000 in a literal, and their parsers find any other.
        if "\0" in text and sniff_syntax(start, document.suffix) not in _NUL_SYNTAXES:
            raise InputError(
                f"{decoder.place(text, text.index(chr(0)))} holds a zero byte, so it is no text. "
                "Give RDF, CSV, xlsx or Parquet, or name the encoding with --encoding."
            )
        decoder.line += text.count("\n")
        if text:
            yield text
        if not data:
            return


def whole_lines(name: str, chunks: Iterator[str]) -> Iterator[str]:
    """The same text, in chunks that end where a line does."""
    rest, line = "", 1
    for chunk in chunks:
        first_end = chunk.find("\n") if "\n" in chunk else len(chunk)
        if len(rest) + first_end > limits.MAX_LITERAL_BYTES:
            raise limits.too_long(f"{name}, line {line}")
        if end := chunk.rfind("\n") + 1:
            yield rest + chunk[:end]
            rest, line = "", line + chunk.count("\n")
        rest += chunk[end:]
    if rest:
        yield rest + "\n"


class _Decoder:
    """Takes valid UTF-8 for UTF-8 whatever it is said to be, since nothing else looks like it."""

    def __init__(self, document: Document, options: ReadOptions, notes: list[str]) -> None:
        self.line = 1
        self._name, self._strict, self._notes = document.name, options.strict, notes
        self._fallback = options.encoding or self._declared(document.head)
        wide = _wide_encoding(document.head)
        if self._fallback and codecs.lookup(self._fallback).name.startswith(("utf", "ascii")):
            self._fallback = None
        if self._fallback and "2022" in self._fallback:  # Seven bits, and so also valid UTF-8.
            wide = self._fallback
        self._utf8 = codecs.getincrementaldecoder("utf-8")()
        self._other = codecs.getincrementaldecoder(wide)() if wide else None
        self._seen_utf8 = self._noted = False

    def place(self, text: str, at: int) -> str:
        return f"{self._name}, line {self.line + text.count(chr(10), 0, at)}"

    def decode(self, data: bytes) -> str:
        if self._other is None:
            pending = self._utf8.getstate()[0]
            self._utf8.errors = "strict"
            with suppress(UnicodeDecodeError):
                text = self._utf8.decode(data, final=not data)
                self._seen_utf8 |= not text.isascii()
                return text
            self._utf8.errors = "surrogateescape"
            text = self._utf8.decode(data, final=not data)
            if not self._fallback or _is_western(self._fallback) or self._seen_utf8:
                return self._western(text)
            self._other, data = codecs.getincrementaldecoder(self._fallback)(), pending + data
        try:
            return self._other.decode(data, final=not data)
        except UnicodeDecodeError as error:
            before = error.object[: error.start].decode(
                error.encoding.replace("charmap", "l1"), "replace"
            )
            raise InputError(
                f"{self.place(before, len(before))} is not valid in the file's encoding. "
                "Check that the file is whole, or name the right one with --encoding."
            ) from error

    def _western(self, text: str) -> str:
        """Read the bytes that are not UTF-8 as windows-1252, if that gives likely text."""
        read = _STRAY.sub(lambda stray: stray[0].translate(_WESTERN), text)
        if self._fallback and _is_western(self._fallback) or self._noted:
            return read
        first = next(_STRAY.finditer(text)).start()
        strays = sum(map(len, _STRAY.findall(text)))
        good = len(text) - len(text.encode("ascii", "ignore")) - strays
        odd = sum(map(len, _ODD.findall(read)))
        likely = odd <= MAX_ODD_SHARE * strays or good >= MOSTLY_UTF8 * strays
        sample = " ".join(read[max(first - 15, 0) : first + 15].split())
        if self._strict or not likely:
            raise InputError(
                f"{self.place(text, first)} is not UTF-8 (near {sample!r}). Name its encoding with "
                "--encoding, such as windows-1252, windows-1250, windows-1251, mac-roman or gbk."
            )
        self._noted = True
        self._notes.append(
            f"{self.place(text, first)} is not UTF-8, and was read as windows-1252: {sample!r}. "
            "If that looks wrong, name the encoding with --encoding."
        )
        return read

    def _declared(self, head: bytes) -> str | None:
        declared = _DECLARED.match(head)
        if not declared:
            return None
        name = declared[1].decode()
        try:
            "a".encode(name)
        except (LookupError, ValueError):
            raise InputError(
                f"{self._name}, line 1 declares the unknown encoding {name}. "
                "Name the right one with --encoding."
            ) from None
        return name


def _wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, by a byte-order mark or by the zero bytes that ASCII has in them."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _is_western(encoding: str) -> bool:
    return codecs.lookup(encoding).name in ("cp1252", "iso8859-1")
