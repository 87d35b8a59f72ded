"""Check Turtle and JSON against the limits before a parser sees them, and mend small flaws."""

import re
from collections.abc import Iterator
from itertools import chain

import polars as pl

from kgres.kb.iris import rewrite
from kgres.reading import limits


def _strings(quote: str) -> str:
    inside = rf"[^{quote}\\]|\\(?s:.)"
    long = rf"{quote * 3}(?:{quote}{{0,2}}(?:{inside}))*(?:{quote * 3})?"
    return rf"{long}|{quote}(?:[^{quote}\\\n]|\\.)*{quote}?"


STRINGS = _strings('"') + "|" + _strings("'")
# These cover any text without a gap. A token that a chunk cuts off matches as far as it goes.
TURTLE = "|".join(
    [
        STRINGS,
        r"<<|>>|<=|<[^<>\n]*>?|#[^\n]*|@[\w-]*|\\.",
        r"""[^"'<>#@\\\[\](){}\n]+\s*|(?s:.)""",
    ]
)
JSON = r'"(?:[^"\\]|\\(?s:.))*"?|[^"\[\]{}]+|(?s:.)'

_DEPTH = {**dict.fromkeys(["[", "(", "{", "<<"], 1), **dict.fromkeys(["]", ")", "}", ">>"], -1)}
# A cut through a closing triple quote or an escape leaves at most this many tokens in doubt.
_UNSURE_TOKENS = 4
_LONE_BACKSLASH = re.compile(r"\\(?!u[0-9A-Fa-f]{4}|U[0-9A-Fa-f]{8})")


def checked_tokens(name: str, chunks: Iterator[str], pattern: str) -> Iterator[pl.Series]:
    """The text's tokens. One that comes after a string is in the same batch as that string."""
    rest, line, depth = "", 1, 0
    for chunk in chain(chunks, [None]):
        tokens = pl.Series([rest + (chunk or "")]).str.extract_all(pattern)[0]
        depths = depth + tokens.replace_strict(_DEPTH, default=0, return_dtype=pl.Int64).cum_sum()
        for broken, error in (
            (tokens.str.len_bytes() > limits.MAX_LITERAL_BYTES, limits.too_long),
            (depths > limits.MAX_NESTING, limits.too_deep),
        ):
            if broken.any():
                raise error(f"{name}, line {line + _lines(tokens[: broken.arg_max()])}")
        sure = len(tokens) if chunk is None else max(len(tokens) - _UNSURE_TOKENS, 0)
        if 0 < sure < len(tokens) and tokens[sure].startswith("@"):
            sure -= 1
        rest = "".join(tokens[sure:])
        if sure:
            line, depth = line + _lines(tokens[:sure]), depths[sure - 1]
            yield tokens[:sure]


def mend_turtle(tokens: pl.Series) -> pl.Series:
    """Mend what a lenient parser still refuses: bad language tags and backslashes in IRIs."""
    tag = tokens.str.starts_with("@") & tokens.shift().str.contains("^[\"']")
    bad = tag & ~tokens.str.contains(r"^@[A-Za-z]+(?:--?[A-Za-z0-9]+)*$")
    tokens = rewrite(tokens, bad, _mend_tag)
    return rewrite(
        tokens, tokens.str.contains(r"^<.*\\"), lambda iri: _LONE_BACKSLASH.sub("%5C", iri)
    )


def _mend_tag(tag: str) -> str:
    tag = tag.replace("_", "-")
    return tag if re.fullmatch(r"@[A-Za-z]+(?:-[A-Za-z0-9]+)*", tag) else ""


def _lines(tokens: pl.Series) -> int:
    return int(tokens.str.count_matches("\n", literal=True).sum())
