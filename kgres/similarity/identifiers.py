"""Recognise identifiers, and give each one form for all its spellings.

A run of digits does not say what it is: one phone number in eleven passes ISBN-10's check. So the
form of a numeric identifier is its shortest spelling, in digits without leading zeros, and names
no scheme. Then "4155550123" equals "(415) 555-0123" whatever it is taken for, and an ISBN still
matches after a spreadsheet has dropped its zeros.

python-stdnum and phonenumbers take one text at a time, which is too slow for millions.
"""

from urllib.parse import unquote

import numpy as np
import polars as pl

from kgres.similarity.patterns import TEXT, first_readings, matches, numbered

SCHEMA = {"identifier": pl.String, "scheme": pl.String}

# Decimals, short numbers and ISO dates: common, and costly to turn down by the full patterns.
_PLAINLY_NONE = r"^-?[0-9]*\.[0-9]*[1-9][0-9]*$|^[0-9]{1,8}$|^[0-9]{4}-[0-9]{2}-[0-9]{2}(?:T.*)?$"
_MAYBE_NAMED = r"^\s*(?:\S*[:@./]\S+|(?i:q[0-9]+|doi:? \S+|\{?[-0-9a-f]{32,36}\}?))\s*$"
_WEB = r"(?:https?://)?(?:www\.)?"
_HEX = "[0-9a-f]"
# By scheme, patterns of lower-case text whose group `id` is the identifier.
_NAMED = {
    "DOI": rf"^(?:{_WEB}(?:dx\.)?doi\.org/|(?:urn:|info:)?doi[:/ ] ?)?"
    r"(?<id>10\.[0-9]{4,9}/\S+?)/?$",
    "Wikidata id": rf"^(?:wd:|wikidata:|{_WEB}(?:m\.)?wikidata\.org/(?:entity|wiki)/)?"
    r"(?<id>q[1-9][0-9]*)/?$",
    "e-mail address": r"^(?:mailto:)?(?<id>[^ @:/]+@[^ @:/?]+\.[^ @:/?.0-9]{2,})(?:\?.*)?$",
    "UUID": rf"^(?:urn:)?(?:uuid:)?\{{?(?<id>{_HEX}{{8}}(?:-?{_HEX}{{4}}){{3}}-?{_HEX}{{12}})\}}?$",
}
# Without a scheme or "www.", only a common top-level domain tells a host from "St.Louis".
_DOMAINS = "com|org|net|edu|gov|info|io|eu|uk|de|fr|nl|it|es|ch|at|be|se|pl|ru|jp|cn|ca|au|br"
_ID_IN_QUERY = r"^[^ ?]+/[^ ?]*\?(?:\S*&)?[^=& ]*(?i-u:id)=([^&# ]+)"
# A home page, perhaps in some language; a page that many sites have; or one of several parameters.
_ANY_SITES = (
    r"^[^/]*://[^/]*(?:/[a-z]{2}(?:[-_][A-Za-z]{2})?)?/?$|^https?://\S*(?:\?\S*&|"
    r"/(?:index|default|home|main|start|view|show|details?|contact)(?:\.[a-z]{3,4})?/?$)"
)
_URL = (
    r"^(?:(?i-u:(?:https?|ftp)://(?:www\.)?|www\.)(?<host>[^/?# ]+?)(?::80|:443)?"
    rf"|(?<bare>(?i-u:(?:[-a-z0-9]+\.)+(?:{_DOMAINS}))))(?<path>[/?#].*?)??[/#]*$"
)

_LABEL = (
    rf"(?:urn:)?(?:e-?)?(?:isbn|issn|ean|upc|gtin|orcid|isni|tel|phone|fax)(?:-?1[034][: ])?"
    rf"|{_WEB}(?:orcid\.org/|isni\.org/(?:isni/)?|(?:portal\.)?issn\.org/resource/issn/)"
)
_NUMERIC = (
    rf"^(?<label>{_LABEL})?[:. ]*(?<body>[+(]*[0-9][-0-9 ./()]{{5,28}}[0-9x])/?"
    r"(?:,? ?(?:x|ext\.?|;ext=) ?(?<extension>[0-9]{1,5})| \([a-z. ]+\))?$"
)
# ITU-T E.164's country codes. None begins another, so the rest is the national number.
_COUNTRY = (
    "(?:[17]|2[07]|3[0-469]|4[013-9]|5[1-8]|6[0-6]|8[1246]|9[0-58]"
    "|(?:2[1-69]|3[578]|42|5[09]|6[7-9]|8[0578]|9[679])[0-9])"
)
_NORTH_AMERICAN = r"^(?:1[-. ]?)?\(?[0-9]{3}(?:\) ?|[-./ ]+)[0-9]{3}[-. ]+[0-9]{4}$"
# Other bare digits that start with 00 are more likely an id with leading zeros. Reading sets the
# prefix off in a column of phone numbers, as it does with North America's 1.
_BARE_INTERNATIONAL = "^00(?:1(?:[2-9][0-9]{2}){2}[0-9]{4}$|[2-9][0-9]{10})"
_WIDTH = 16  # of an ISNI, the longest


def read_identifiers(texts: pl.Series) -> pl.DataFrame:
    """Columns `identifier` and `scheme` ("ISBN", "DOI", "URL" and so on); null for other texts.

    A phone number's form leaves out its country, which national spellings do not give.
    """
    rows = numbered(texts).filter(~TEXT.str.contains(_PLAINLY_NONE))
    numeric = rows.filter(TEXT.str.contains("(?:[0-9][^0-9]{0,3}){7}"))
    named = rows.filter(TEXT.str.contains(_MAYBE_NAMED))
    found = [_numeric(numeric)] if len(numeric) else []
    if len(named):
        named = named.with_columns(
            text=_decoded(named["text"].str.strip_chars().str.strip_chars("<>"))
        )
        lower = named.with_columns(TEXT.str.to_lowercase())
        for scheme, pattern in _NAMED.items():
            if len(parts := matches(lower, pattern)):
                form = pl.col("id").str.replace_all("-", "") if scheme == "UUID" else pl.col("id")
                found.append(parts.select("row", identifier=form, scheme=pl.lit(scheme)))
        if len(parts := matches(named, _URL)):
            url = pl.coalesce("host", "bare").str.to_lowercase() + pl.col("path").fill_null("")
            found.append(parts.select("row", identifier=url, scheme=pl.lit("URL")))
    return first_readings(found, len(texts), SCHEMA)


def _numeric(rows: pl.DataFrame) -> pl.DataFrame:
    tidy = TEXT.str.to_lowercase().str.replace_all("[‐-―]", "-").str.strip_chars()
    parts = matches(rows.with_columns(tidy.str.replace(r"^([0-9]+)\.0$", "$1")), _NUMERIC)
    if parts.is_empty():
        return parts
    body, digits, label = pl.col("body"), pl.col("digits"), pl.col("label").fill_null("")
    parts = parts.with_columns(digits=body.str.replace_all("[^0-9x]", ""))
    length = digits.str.len_bytes()
    parts = parts.filter(length <= _WIDTH)
    parts = parts.hstack(_checks(parts["digits"]))
    grouped = body.str.contains("^[0-9][-0-9 ]*x?$")
    bare = body == digits
    international = body.str.contains(r"^\(?(?:\+|00[1-9])") & (length >= 10)
    international |= body.str.contains(r"^\+[0-9]{2} [0-9]{2,3} [0-9]{4,5}$")
    international &= ~bare | body.str.contains(_BARE_INTERNATIONAL)
    american = body.str.contains(_NORTH_AMERICAN)
    # UPCs that begin with 2, 4, 5 or 9 are for use within a shop, so 0044... is a phone number.
    dialled = body.str.contains("^00(?:[2459][0-9]{11}$|[1-9][0-9]{0,2}[- ][0-9 -]{9,}$)")
    gtin = grouped & pl.col("gtin") & length.is_between(12, 14) & ~dialled
    years = body.str.contains("^(?:1[0-9]|20)[0-9]{2}-(?:1[0-9]|20)[0-9]{2}$")
    isbn_shape = bare | body.str.contains("^(?:[0-9]+[- ]){1,3}[0-9x]$|^[0-9]-[0-9]+$")
    decimal = body.str.contains(r"^\+?[0-9]*\.[0-9]*$")
    domestic = body.str.contains(r"^(?:\(|0[1-9])") & length.is_between(9, 12)
    # Eight digits may be a date, so they need the shape of an area code and a number.
    short = body.str.contains("^0[1-9][0-9]{1,3}[ /][0-9]+$") & (length == 8)
    phone = international | american | domestic | short
    scheme = (
        pl.when(label.str.contains("tel|phone|fax")).then(pl.lit("phone number"))
        .when(label.str.contains("isbn")).then(pl.lit("ISBN"))
        .when(label.str.contains("issn")).then(pl.lit("ISSN"))
        .when(label.str.contains("ean|upc|gtin")).then(pl.lit("GTIN"))
        .when(label.str.contains("orcid")).then(pl.lit("ORCID"))
        .when(label.str.contains("isni")).then(pl.lit("ISNI"))
        .when(body.str.contains("^000[09](?:-[0-9]{4}){2}-[0-9]{3}[0-9x]$")).then(pl.lit("ORCID"))
        .when(grouped & digits.str.contains("^000[09].{12}$")).then(pl.lit("ISNI"))
        .when(gtin & digits.str.contains("^0?97[89].{10}$")).then(pl.lit("ISBN"))
        .when(gtin).then(pl.lit("GTIN"))
        .when(isbn_shape & (length == 10) & pl.col("mod11")).then(pl.lit("ISBN"))
        .when(body.str.contains("^[0-9]{4}-[0-9]{3}[0-9x]$") & pl.col("mod11") & ~years)
        .then(pl.lit("ISSN"))
        .when(phone & ~decimal & ~digits.str.ends_with("x")).then(pl.lit("phone number"))
    )  # fmt: skip
    parts = parts.with_columns(scheme=scheme).drop_nulls("scheme")
    national = (
        pl.when(international).then(digits.str.replace(f"^0*{_COUNTRY}", ""))
        .when(american).then(digits.str.slice(-10))
        .otherwise(digits)
    )  # fmt: skip
    form = (
        pl.when(pl.col("scheme") == "phone number")
        .then(national + ("x" + pl.col("extension")).fill_null(""))
        .when(digits.str.contains("^0?978.{10}$") & pl.col("gtin"))
        .then(digits.str.slice(-10, 9) + pl.col("isbn10_check").replace("10", "x"))
        .otherwise(digits)
    )
    found = parts.select("row", "scheme", identifier=form.str.strip_chars_start("0"))
    return found.filter(pl.col("identifier") != "")


def _checks(digits: pl.Series) -> pl.DataFrame:
    """Whether GS1's check and that of ISBN-10 and ISSN hold, and an ISBN-13's ISBN-10 check."""
    padded = digits.str.pad_start(_WIDTH, "0").str.join("").item() or ""
    codes = np.frombuffer(padded.encode(), np.uint8).reshape(-1, _WIDTH)
    values = np.minimum(codes - ord("0"), 10).astype(np.int16)  # x stands for 10
    return pl.DataFrame(
        {
            "gtin": (values @ np.tile([3, 1], _WIDTH // 2) % 10 == 0) & (values[:, -1] < 10),
            "mod11": values @ np.arange(_WIDTH, 0, -1) % 11 == 0,
            "isbn10_check": pl.Series(values[:, -10:-1] @ np.arange(1, 10) % 11).cast(pl.String),
        }
    )


def iri_tail(texts: pl.Series) -> pl.Series:
    """The last part of each IRI or CURIE, decoded; null for other texts.

    "http://viaf.org/viaf/123/", "viaf:123" and "https://example.org/show?id=123" give "123".
    An end that any site has, such as "/en/" or "/index.html", names nothing and gives null too.
    """
    tail = pl.coalesce(
        TEXT.str.extract(_ID_IN_QUERY),
        TEXT.str.replace(r"(?:\.html?|/about)?/?(?:#(?:this|id|me|it)?)?$", "").str.extract(
            r"^(?:[A-Za-z][-+.A-Za-z0-9]*:(?://[^/ ]+|[^/ ]*?)??|[-a-z0-9.]+\.[a-z]{2,}/)"
            r"(?:\S*[/#=])?([^/#= ]+)$"
        ),
    )
    named = TEXT.str.contains(_ID_IN_QUERY) | ~TEXT.str.contains(_ANY_SITES)
    tails = numbered(texts).select(tail=pl.when(named).then(tail)).to_series()
    urns = texts.cast(pl.String).str.starts_with("urn:")
    return _decoded(tails.zip_with(~urns, tails.str.replace("^.*:", "")))


def bare_id(texts: pl.Series) -> pl.Series:
    """The last part of each text, without punctuation: a quick test for ids that two KBs share."""
    last = texts.str.strip_chars_end("/").str.replace("^.*[/#:=]", "")
    last = last.str.replace_all("%40", "@", literal=True)
    return last.str.replace_all(r"[-_. ()]|%[0-9A-F]{2}", "").str.to_lowercase()


def _decoded(texts: pl.Series) -> pl.Series:
    escaped = texts.str.contains("%", literal=True).arg_true()
    if escaped.is_empty():
        return texts
    return texts.clone().scatter(escaped, [unquote(text) for text in texts.gather(escaped)])
