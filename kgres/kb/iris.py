"""Make IRIs valid (RFC 3987). A valid IRI never changes, so repairing twice is harmless."""

import re
from collections.abc import Callable
from urllib.parse import quote

import polars as pl

SCHEME = r"^[A-Za-z][A-Za-z0-9+.-]*:"

_PLANES = "".join(f"{chr(n << 16)}-{chr((n << 16) + 0xFFFD)}" for n in range(1, 14))
_LETTERS = f"\u00a0-\ud7ff\uf900-\ufdcf\ufdf0-\uffef{_PLANES}\U000e1000-\U000efffd"
_HOST = f"A-Za-z0-9._~!$&'()*+,;={_LETTERS}\\-"
_PART = f"(?:[:@/?{_HOST}]|%[0-9A-Fa-f]{{2}})*"
_PLAINLY_VALID = (
    f"{SCHEME}(?://[A-Za-z0-9.-]*(?::[0-9]*)?(?:[/?]{_PART})?|[A-Za-z0-9]{_PART})(?:#{_PART})?$"
)
_PARTS = re.compile(f"({SCHEME})?(?://([^/?#]*))?([^#]*)(?:#(.*))?", re.S)
_AUTHORITY = re.compile(r"(?:(.*)@)?(?:(\[[0-9A-Fa-f:.]+\])|(.*?))(:[0-9]*)?", re.S)


def repair_iri(iri: str) -> str:
    """Percent-encode what may not stand where it does."""
    parts = _PARTS.fullmatch(iri.strip(" \t\r\n"))
    assert parts
    scheme, authority, path, fragment = parts.groups()
    repaired = scheme or ""
    if authority is not None:
        server = _AUTHORITY.fullmatch(authority)
        assert server
        user, address, host, port = server.groups()
        repaired += "//" + ("" if user is None else _encode(user, ":") + "@")
        repaired += (address or _encode(host, "")) + (port or "")
    repaired += _encode(path, ":@/?")
    return repaired if fragment is None else f"{repaired}#{_encode(fragment, ':@/?')}"


def repair_iris(iris: pl.Series) -> pl.Series:
    """Repair the absolute IRIs in a column. Blank nodes and bare ids stay as they are."""
    suspect = iris.str.contains(SCHEME) & ~iris.str.contains(_PLAINLY_VALID)
    return rewrite(iris, suspect, repair_iri)


def mint_iris(base: str, ids: pl.Series) -> pl.Series:
    """The IRIs of table rows: the base plus each percent-encoded id."""
    encoded = rewrite(ids, ids.str.contains(r"[^A-Za-z0-9._~-]"), lambda id: quote(id, safe=""))
    return (repair_iri(base) + encoded).alias(ids.name)


def rewrite(texts: pl.Series, where: pl.Series, change: Callable[[str], str]) -> pl.Series:
    """Apply a Python function to the few texts that need it, once to each distinct one."""
    if not where.any():
        return texts
    at = where.arg_true()
    chosen = texts.gather(at)
    old = chosen.unique()
    new = pl.Series([change(text) for text in old], dtype=pl.String)
    return texts.clone().scatter(at, chosen.replace_strict(old, new))


def _encode(text: str, allowed: str) -> str:
    illegal = f"%(?![0-9A-Fa-f]{{2}})|[^%{allowed}{_HOST}]"
    return re.sub(illegal, lambda match: quote(match[0], safe="", errors="replace"), text)
