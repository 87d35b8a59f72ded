"""The words in IRIs, as names for entities that have no label."""

from urllib.parse import unquote

import polars as pl

from kgres.kb.iris import rewrite

# A "namespace" this much smaller than the one above it is a title with a slash, such as AC/DC.
STRAY_RATIO = 50
STRAY_SIZE = 2
MAX_SLASHES = 3
# Where nearly all local names are ids, so is the rest. Where few are, they are titles: U2, 1984.
ALL_IDS_SHARE = 0.9
SOME_IDS_SHARE = 0.2
# Person_1, Person_2 and Person_3 are serial numbers.
SERIAL_RUN = 3

_NEVER_A_TITLE = r"(?i)[0-9a-f]{8}-[0-9a-f]{4}-|^[0-9a-f]{16,}$|[0-9]{9}|(?:^|/)row#[0-9]"
# Three letters that stand alone, and that are not all hexadecimal digits.
_WORD = r"(?:^|[^\pL\pN])(?:\pL*[\pL--a-f]\pL\pL+|\pL\pL+[\pL--a-f]\pL*)(?:[^\pL\pN]|$)"


def iri_words(iris: pl.Series) -> pl.Series:
    """The decoded local name of each IRI, or "" where that is an opaque id or a blank node."""
    frame = _split(iris)
    local = frame["local"]
    frame = frame.with_columns(rewrite(local, local.str.contains("%", literal=True), unquote))
    text = pl.col("local")
    stem = text.str.extract(r"^([A-Za-z]+[_ -])[0-9]+$")
    serial = stem.is_not_null() & (pl.len().over("namespace", stem) >= SERIAL_RUN)
    # The id of a row may follow its table's name, as in goals%2F17.
    own = pl.col("iri").str.extract(r"%2F([\w.~-]*)(?:%23\w*)?$").fill_null(text)
    frame = frame.with_columns(is_id=own.str.contains("[0-9]") & ~own.str.contains(_WORD) | serial)
    share = pl.col("is_id").mean().over("namespace")
    opaque = (
        (share > ALL_IDS_SHARE)
        | (share > SOME_IDS_SHARE) & pl.col("is_id")
        | text.str.contains(_NEVER_A_TITLE)
        | pl.col("iri").str.starts_with("_:")
    )
    words = text.str.replace_all(r"[_\s]+", " ").str.strip_chars().str.normalize("NFC")
    return frame.select(name=pl.when(opaque).then(pl.lit("")).otherwise(words)).to_series()


def _split(iris: pl.Series) -> pl.DataFrame:
    """Each IRI with its namespace and its local name."""
    iri, namespace = pl.col("iri"), pl.col("namespace")
    whole = iri.str.strip_chars_end("/#")
    frame = iris.to_frame("iri").with_columns(
        namespace=pl.when(whole.str.contains("[/#]"))
        .then(whole.str.replace("[^/#]*$", ""))
        .otherwise(whole.str.replace("[^:]*$", ""))
    )
    sizes = frame.group_by("namespace").len()
    homes = sizes.with_columns(home=namespace, above=namespace)
    for _ in range(MAX_SLASHES):
        homes = homes.with_columns(pl.col("above").str.replace("[^/#]*/$", ""))
        larger = pl.col("above").replace_strict(sizes["namespace"], sizes["len"], default=0)
        size = pl.col("len")
        stray = (larger >= STRAY_RATIO * size) | (size <= STRAY_SIZE) & (larger > size)
        stray &= ~pl.col("above").str.ends_with("//")
        homes = homes.with_columns(home=pl.when(stray).then("above").otherwise("home"))
    frame = frame.with_columns(namespace.replace(homes["namespace"], homes["home"]))
    return frame.with_columns(local=whole.str.strip_prefix(namespace))
