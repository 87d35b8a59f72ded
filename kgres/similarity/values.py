"""The one reader of values: what each text means, whatever its datatype says."""

import polars as pl

from kgres.similarity import dates, identifiers, places, quantities, text
from kgres.similarity.patterns import TEXT, first_readings, numbered

# Longer texts are prose. The limits leave room for a timestamp in words, and for a long URL.
_LONGEST_QUANTITY, _LONGEST_IDENTIFIER = 60, 500
# With digits and at most this many letters, a text is a code, and its order matters.
_CODE_LETTERS = 8
# A float holds whole numbers of up to 15 digits exactly.
_EXACT_BELOW = 1e15
# Scripts whose transliteration makes one word of several, as of the homophones 李力 and 李丽.
_LOSSY_LETTER = r"[\p{L}--\p{Latin}\p{Greek}\p{Cyrillic}\p{Common}]"
# What people write where they have no value, folded and without punctuation.
UNKNOWN = ["", "unknown", "n a", "na", "none", "null", "nil", "not available", "not known", "tbd"]
NAMIBIA = "na"
# A column is one of codes if more than this share of its values are.
MIN_CODE_SHARE = 0.8
# What programs store in a field that must be filled.
_NO_DATES, _NO_CODE = (
    [0, 1_01_01, 1899_12_30, 1900_01_01, 1970_01_01, 9999_12_31],
    "^(?:[0 ]{5,}|[9 ]{8,})$",
)


def read_values(texts: pl.Series, folded: pl.Series | None = None) -> pl.DataFrame:
    """One row per text, with nulls where it is not of a column's kind. Never raises.

    | columns | |
    |---|---|
    | `number`, `dimension` | in the dimension's base unit; "" for a bare number |
    | `date`, `precision`, `time` | see `dates.read_dates` |
    | `latitude`, `longitude` | in degrees |
    | `identifier`, `scheme` | see `identifiers.read_identifiers` |
    | `canonical` | never null; equal when two texts mean the same value |

    A text may be of several kinds: "19840327" is a date and a number, and its column must decide.
    `folded` is `text.fold(texts)`, for a caller that has it already.
    """
    texts = texts.cast(pl.String).fill_null("")
    rows = numbered(texts).filter(
        TEXT.str.contains("[0-9０-９@.:]") & (TEXT.str.len_bytes() <= _LONGEST_IDENTIFIER)
    )
    with_digits = rows.filter(TEXT.str.contains("[0-9０-９]"))
    short = with_digits.filter(TEXT.str.len_bytes() <= _LONGEST_QUANTITY)
    columns: list[pl.Series] = []
    for read, schema, some in (
        (quantities.read_numbers, quantities.SCHEMA, short),
        (dates.read_dates, dates.SCHEMA, short),
        (places.read_points, places.SCHEMA, with_digits),
        (identifiers.read_identifiers, identifiers.SCHEMA, rows),
    ):
        found = [read(some["text"]).with_columns(some["row"])] if len(some) else []
        columns += first_readings(found, len(texts), schema).get_columns()
    # "01.02.1984 10:30" and "01.2345 06.7890" have the digits of a phone number.
    other = pl.col("date").is_not_null() | pl.col("latitude").is_not_null()
    values = pl.DataFrame(columns).with_columns(pl.when(~other).then(pl.col(*identifiers.SCHEMA)))
    canonical = values.with_columns(text=texts).select(canonical=_typed_form()).to_series()
    rest = canonical.is_null().arg_true()
    if len(rest):
        others = texts.gather(rest)
        words = _word_form(others, text.fold(others) if folded is None else folded.gather(rest))
        canonical = canonical.scatter(rest, words)
    return values.with_columns(canonical)


def is_unknown(plain: pl.Series, values: pl.DataFrame) -> pl.Series:
    """Which texts stand for a missing value, given them folded and as `read_values` reads them."""
    nowhere = (values["latitude"] == 0) & (values["longitude"] == 0)
    filler = (values["date"].is_in(_NO_DATES) | nowhere).fill_null(False)
    unknown = plain.is_in(UNKNOWN) & ((plain != NAMIBIA) | (not are_codes(plain)))
    return unknown | plain.str.contains(_NO_CODE) | filler


def are_codes(plain: pl.Series) -> bool:
    """Whether a column's folded texts are codes of two letters. Among those, NA is Namibia."""
    coded = plain.filter(~plain.is_in(UNKNOWN)).str.contains("^[a-z]{2}$")
    return coded.sum() > MIN_CODE_SHARE * len(coded)


def _typed_form() -> pl.Expr:
    """Years, days and whole numbers are plain digits, so that a text of two kinds has one form."""
    number, date, precision = pl.col("number"), pl.col("date"), pl.col("precision")
    dated = (
        pl.when(precision == dates.YEAR)
        .then((date // dates.YEAR).cast(pl.String))
        .when(precision == dates.MONTH)
        .then((date // dates.MONTH).cast(pl.String) + "@month")
        .otherwise(date.cast(pl.String) + ("@" + pl.col("time")).fill_null(""))
    )
    amount = (
        pl.when((number == number.round()) & (number.abs() < _EXACT_BELOW))
        .then(number.cast(pl.Int64, strict=False).cast(pl.String))
        .when(number.is_not_null() & TEXT.str.contains("^[0-9]+$"))
        .then(TEXT.str.strip_chars_start("0"))
        .otherwise(number.round_sig_figs(15).cast(pl.String))
    )
    unit = pl.when(pl.col("dimension") != "").then("@" + pl.col("dimension")).otherwise(pl.lit(""))
    # Six decimals of a degree are about 10 cm.
    north, east = ((pl.col(axis) * 1e6).round().cast(pl.Int64) for axis in places.SCHEMA)
    return pl.coalesce("identifier", dated, amount + unit, pl.format("{},{}@point", north, east))


def _word_form(texts: pl.Series, folded: pl.Series) -> pl.Series:
    """The words in any order. Numbers and the short words of codes keep theirs, without spaces."""
    plain = text.plain(folded)
    form = _joined_initials(plain).str.split(" ").list.eval(text.SORTED).list.join(" ")
    rows = numbered(texts).with_columns(plain=plain, folded=folded)
    words = pl.col("plain")

    coded = rows.filter(words.str.contains("[0-9]"))
    if len(coded):
        form = form.scatter(coded["row"], coded.select(_code_form()).to_series())

    lossy = rows.filter(TEXT.str.contains(r"[^\x00-\x{52f}]"))
    if len(lossy) and len(lossy := lossy.filter(TEXT.str.contains(_LOSSY_LETTER))):
        letters = TEXT.str.normalize("NFKC").str.extract_all(_LOSSY_LETTER).list.join("")
        native = lossy.select(words.str.replace_all(" ", "", literal=True) + letters)
        form = form.scatter(lossy["row"], native.to_series())

    # Folding leaves nothing of a text of symbols, and cuts a long one.
    whole = rows.filter((words == "") | (TEXT.str.len_chars() > text.MAX_CHARACTERS))
    if len(whole):
        form = form.scatter(whole["row"], whole["text"].str.strip_chars().str.to_lowercase())
    return form


def _joined_initials(plain: pl.Series) -> pl.Series:
    """Initials keep their order: "U.S.A." is "USA", and "J. R. Lee" is not "R. J. Lee"."""
    rows = plain.str.contains("(?:^| )[a-z] [a-z](?: |$)").arg_true()
    if rows.is_empty():
        return plain
    marked = plain.gather(rows).str.replace_all(r"\b([a-z])\b", "<$1>")
    return plain.clone().scatter(rows, marked.str.replace_all("> <|[<>]", ""))


def _code_form() -> pl.Expr:
    words = pl.col("plain")
    is_code = words.str.count_matches("[a-z]") <= _CODE_LETTERS
    long_word = r"(?-u:\b)[a-z]{4,}(?-u:\b)"
    ordered = pl.when(is_code).then(words).otherwise(words.str.replace_all(long_word, ""))
    # "1-23" is not "12-3", but a long number is the same however it is grouped.
    apart = ordered.str.replace_all(r"([0-9]) +", "${1}_").str.replace_all(r"_([a-z]|$)| ", "$1")
    joined = words.str.replace_all(" ", "", literal=True)
    unordered = words.str.extract_all(long_word).list.eval(text.SORTED).list.join(" ")
    return (
        pl.when(joined.str.contains("^[0-9]{7,}x?$"))
        .then(joined.str.replace("^0+(.)", "$1"))
        .when(is_code)
        .then(apart)
        .otherwise(unordered + " " + apart)
    )
