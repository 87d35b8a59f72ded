"""Bytes to text: the one place where encodings and line ends are settled."""

import codecs
import io
import re
from collections.abc import Iterator

from kgres.errors import InputError
from kgres.reading import limits
from kgres.reading.files import Document
from kgres.reading.options import ReadOptions
from kgres.reading.syntax import sniff_syntax

_NUL_SYNTAXES = ("N-Triples", "Turtle", "N3")
_DECLARED = re.compile(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w.:-]+)")
# Left free to guess among all code pages, a detector misreads most small files.
_WIDE = ["utf_16", "utf_16_le", "utf_16_be", "utf_32", "utf_32_le", "utf_32_be"]
_WESTERN = "cp1252"


def _as_western(error: UnicodeError) -> tuple[str, int]:
    """As in browsers, the five bytes that windows-1252 does not use stand for themselves."""
    assert isinstance(error, UnicodeDecodeError)
    byte = error.object[error.start : error.start + 1]
    return byte.decode(_WESTERN, "ignore") or byte.decode("latin-1"), error.start + 1


codecs.register_error("kgres.western", _as_western)


def read_text(document: Document, options: ReadOptions, notes: list[str]) -> Iterator[str]:
    """The document's text in chunks, with every line end as a line feed.

    Valid UTF-8 is taken for that whatever it is said to be, since nothing else looks like it.
    """
    decoder: codecs.IncrementalDecoder = codecs.getincrementaldecoder("utf-8")()
    is_settled = False
    # UTF-16 and UTF-32 of plain letters are valid UTF-8 too, as is all of ISO 2022.
    if b"\0" in document.head[:4] or document.head.startswith((b"\xff\xfe", b"\xfe\xff")):
        if wide := _detected(document.head, _WIDE) or options.encoding:
            decoder, is_settled = codecs.getincrementaldecoder(wide)(), True
    elif options.encoding and "2022" in options.encoding:
        decoder, is_settled = codecs.getincrementaldecoder(options.encoding)(), True
    newlines = io.IncrementalNewlineDecoder(None, translate=True)
    start, line = "", 1
    while True:
        data = document.stream.read(limits.CHUNK_BYTES)
        ended = not data
        while True:
            try:
                text = newlines.decode(decoder.decode(data, ended), ended)
                break
            except UnicodeDecodeError as error:
                place = f"{document.name}, line {line + error.object.count(10, 0, error.start)}"
                if is_settled:
                    raise InputError(
                        f"{place} is not valid in the file's encoding. "
                        "Check that the file is whole, or name the right one with --encoding."
                    ) from error
                decoder, is_settled = _legacy_decoder(document, place, error, options, notes), True
                data = error.object
        text = text if start else text.lstrip("\ufeff")
        start = start or text
        # These syntaxes allow U+0000 in a literal, and their parsers find any other.
        if "\0" in text and sniff_syntax(start, document.suffix) not in _NUL_SYNTAXES:
            line += text.count("\n", 0, text.index("\0"))
            raise InputError(
                f"{document.name}, line {line} holds a zero byte, so it is no text. "
                "Give RDF, a table or a database, or name the encoding with --encoding."
            )
        line += text.count("\n")
        if text:
            yield text
        if ended:
            return


def _detected(data: bytes, encodings: list[str]) -> str | None:
    import charset_normalizer

    best = charset_normalizer.from_bytes(data, cp_isolation=encodings).best()
    return best.encoding if best else None


def _legacy_decoder(
    document: Document,
    place: str,
    error: UnicodeDecodeError,
    options: ReadOptions,
    notes: list[str],
) -> codecs.IncrementalDecoder:
    """For the text from the first chunk that is not UTF-8."""
    named = codecs.lookup(options.encoding or _declared(document) or "utf-8").name
    if named.startswith(("utf", "ascii")):  # Plainly it is not that.
        near = error.object[max(error.start - 15, 0) : error.start + 15]
        sample = " ".join(near.decode("utf-8", "kgres.western").split())
        # RDF is UTF-8 unless it says otherwise, and among its IRIs any encoding looks Western.
        syntax = sniff_syntax(document.head.decode("utf-8-sig", "ignore"), document.suffix)
        is_rdf = syntax not in ("table", "JSON-LD")
        if options.strict or is_rdf or not _detected(error.object, [_WESTERN]):
            raise InputError(
                f"{place} is not UTF-8 (near {sample!r}). Save it as that, or name its encoding "
                "with --encoding, such as windows-1252, windows-1250, windows-1251 or gbk."
            )
        notes.append(
            f"{place} is not UTF-8, and was read as windows-1252: {sample!r}. "
            "If that looks wrong, name the encoding with --encoding."
        )
    elif named not in (_WESTERN, "iso8859-1"):
        return codecs.getincrementaldecoder(named)()
    # Files that were joined end to end may have UTF-8 in between.
    return codecs.getincrementaldecoder("utf-8")("kgres.western")


def _declared(document: Document) -> str | None:
    declared = _DECLARED.match(document.head)
    if not declared:
        return None
    name = declared[1].decode()
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise InputError(
            f"{document.name}, line 1 declares the unknown encoding {name}. "
            "Name the right one with --encoding."
        ) from None
    return name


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
