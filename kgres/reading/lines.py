"""N-Triples and N-Quads, split a chunk at a time by polars.

Parsers of the other syntaxes write N-Quads and come through here too, so that no triple becomes
a Python object of its own.
"""

import re

import polars as pl

from kgres.kb.iris import rewrite
from kgres.reading.triples import COLUMNS

_BLANK = r"_:[^\s<>\"]*[^\s<>\".]"
_TEXT = r'"(?:[^"\\]|\\.)*"'
# Nearly every line looks like this, and can be cut at its spaces.
_TIDY_NODE = f"(?:<[^ <>]*>|{_BLANK})"
_TIDY = rf"^{_TIDY_NODE} <[^ <>]*> (?:{_TIDY_NODE}|{_TEXT}(?:@[\w-]+|\^\^<[^ <>\"]*>)?) \.$"
# An IRI may hold anything here, even a bracket, as long as it does not look like two IRIs.
_IRI = r"<(?:[^>]|>[^\s<>\"_.])*>"
_NODE = f"(?:{_IRI}|{_BLANK})"
_LOOSE = (
    rf"^[\s\ufeff]*(?P<subject>{_NODE})\s*(?P<predicate>{_IRI})\s*"
    rf"(?P<object>{_NODE}|{_TEXT}(?:@[^\s<\"]*?|\^\^<[^<>\"]*>)?)(?:\s+{_NODE}|{_IRI})?\s*\.\s*(?:#.*)?$"
)
_ESCAPE = re.compile(r"\\(?:u([0-9A-Fa-f]{4})|U(00(?:0[0-9A-Fa-f]|10)[0-9A-Fa-f]{4})|(.))")
_ESCAPED = dict(zip("tbnrf\"'\\", "\t\b\n\r\f\"'\\", strict=True))


def split_statements(lines: pl.Series) -> tuple[pl.DataFrame, pl.Series]:
    """The triples on these lines, and the positions of the lines that are no statement."""
    line = pl.col("line")
    frame = lines.to_frame("line").with_row_index().with_columns(tidy=line.str.contains(_TIDY))
    fields = ["subject", "predicate", "object"]
    cut = line.str.strip_suffix(" .").str.splitn(" ", 3).struct.rename_fields(fields)
    terms = frame.filter("tidy").select(cut.struct.unnest())
    others = frame.filter(~pl.col("tidy")).filter(~line.str.contains(r"^\s*(?:#|$)"))
    if others.height:
        others = others.select("index", line.str.extract_groups(_LOOSE).struct.unnest())
        terms = pl.concat([terms, others.drop("index").drop_nulls()])
        others = others.filter(pl.col("subject").is_null())
    return _decode(terms), others["index"]


def is_statement(lines: pl.Series) -> pl.Series:
    return lines.str.contains(_LOOSE)


def _decode(terms: pl.DataFrame) -> pl.DataFrame:
    term = pl.col("object")
    terms = terms.with_columns(_unwrap(pl.col("subject", "predicate")))
    literal = term.str.starts_with('"')
    links = terms.filter(~literal).with_columns(_unwrap(term), datatype=None, language=None)
    suffix = pl.col("suffix")
    literals = (
        terms.filter(literal)
        .with_columns(suffix=term.str.extract(r'"[^"]*$', 0))
        .select(
            "subject",
            "predicate",
            term.str.strip_suffix(suffix).str.strip_prefix('"'),
            datatype=pl.when(suffix.str.starts_with('"^'))
            .then(suffix.str.strip_prefix('"^^<').str.strip_suffix(">"))
            .otherwise(pl.lit("")),
            language=pl.when(suffix.str.starts_with('"@'))
            .then(suffix.str.strip_prefix('"@'))
            .otherwise(pl.lit("")),
        )
    )
    triples = pl.concat([links.cast(pl.String), literals])
    return triples.with_columns(
        rewrite(column, column.str.contains("\\", literal=True), unescape)
        for column in triples.select(list(COLUMNS)[:4])
    )


def _unwrap(node: pl.Expr) -> pl.Expr:
    return node.str.strip_prefix("<").str.strip_suffix(">")


def unescape(text: str) -> str:
    def character(match: re.Match[str]) -> str:
        code = match[1] or match[2]
        return chr(int(code, 16)) if code else _ESCAPED.get(match[3], match[0])

    # Java writes a character beyond U+FFFF as two escaped surrogates.
    halves = _ESCAPE.sub(character, text).encode("utf-16", "surrogatepass")
    return halves.decode("utf-16", "replace")
