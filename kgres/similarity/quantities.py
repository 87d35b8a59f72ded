"""Recognise numbers and their units, however they are spelled."""

import re

import polars as pl

from kgres.similarity.patterns import TEXT, first_readings, matches, numbered
from kgres.similarity.units import CASED_UNITS, CURRENCIES, SPACED_UNITS, UNITS

SCHEMA = {"number": pl.Float64, "dimension": pl.String}
_WITH_SIZE = SCHEMA | {"size": pl.Float64}

USUAL_NUMBER = r"^-?[0-9]{1,30}(?:\.[0-9]+)?$"
# "1,234" and "1.234" are read as in English. A decimal comma is taken where that cannot be.
_WITH_POINT = (
    r"(?:[1-9][0-9]{0,2}(?:(?:,[0-9]{3})+|(?:[ '’][0-9]{3})+)|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3})"
    r"(?:\.[0-9]+)?|(?:[0-9]+(?:\.[0-9]+)?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,2})?"
)
_WITH_COMMA = r"(?:[1-9][0-9]{0,2}(?:[. '’][0-9]{3})+|[0-9]+)(?:,[0-9]+)?"
_CURRENCY = "|".join(
    re.escape(name) for name, (dimension, _) in sorted(UNITS.items()) if dimension in CURRENCIES
)
_MULTIPLES = {"thousand": 1e3, "million": 1e6, "mio": 1e6, "billion": 1e9, "bn": 1e9}
# After a currency these letters are safe to read: "$3M" is an amount, and "3M" a firm.
_MONEY_MULTIPLES = {"k": 1e3, "m": 1e6, "b": 1e9}
_QUANTITY = (
    rf"^(?<sign>[-+])?(?:(?<currency>(?i:{_CURRENCY})) ?(?<late_sign>-)?)?"
    rf"(?:(?<point>{_WITH_POINT})|(?<comma>{_WITH_COMMA}))"
    rf"(?: ?(?<multiple>(?i:{'|'.join(_MULTIPLES)}))\.?)?"
    r"(?<space>[- ])?(?<unit>[^-0-9 .,][^0-9]{0,12}[23]?)?$"
)
_RUNS = (
    r"((?:^-)?(?:^\.)?[0-9]+(?:[.,][0-9]+)*(?:[eE][-+]?[0-9]{1,2}\b)?)",
    r"((?:^-)?[0-9]+(?:\.[0-9]+)?)",
)
_PART = r"[0-9]+(?:\.[0-9]+)?"
# Quantities in several parts: the dimension, the pattern, and the size of each part.
_COMPOUNDS = (
    ("duration", r"^(?:(?<a>[0-9]{1,3}):)?(?<b>[0-9]{1,3}):(?<c>[0-5][0-9])$", (3600, 60, 1)),
    ("duration", rf"^PT(?:(?<a>{_PART})H)?(?:(?<b>{_PART})M)?(?:(?<c>{_PART})S)?$", (3600, 60, 1)),
    (
        "duration",
        r"^(?:(?<a>[0-9]+) ?h(?:rs?|ours?)?\.? ?)?(?<b>[0-9]+) ?m(?:ins?|inutes?)?\.?"
        r"(?: ?(?<c>[0-9]+) ?s(?:ecs?|econds?)?\.?)?$",
        (3600, 60, 1),
    ),
    (
        "length",
        rf"""^(?<a>[0-9]+) ?(?:ft\.?|feet|['′]) ?(?<b>{_PART}) ?(?:in\.?|inches|"|''|′′)?$""",
        (UNITS["ft"][1], UNITS["in"][1]),
    ),
)


def read_numbers(texts: pl.Series) -> pl.DataFrame:
    """Columns `number`, in the base unit, and `dimension` ("" for a bare number).

    Both are null for other texts, and so for a number that is followed by no known unit.
    """
    return _read(texts).drop("size")


def first_numbers(texts: pl.Series) -> pl.DataFrame:
    """Like `read_numbers`, but any other text gives its first number: 1995 for "(1995).".

    The column `size` has the size of the unit that was written, in the base unit.
    """
    found = _read(texts)
    rest = numbered(texts).filter(found["number"].is_null() & TEXT.str.contains("[0-9]"))
    if rest.is_empty():
        return found
    # "1,2,3" is a list, of which the first digits are read.
    runs = [_read(rest["text"].str.extract(run)).with_columns(rest["row"]) for run in _RUNS]
    readings = [part.drop_nulls("number") for part in (found.with_row_index("row"), *runs)]
    return first_readings(readings, len(texts), _WITH_SIZE)


def _read(texts: pl.Series) -> pl.DataFrame:
    # Most numbers are written as a computer writes them, and a cast reads those many times faster.
    rows = numbered(texts).with_columns(usual=TEXT.str.contains(USUAL_NUMBER))
    found = [
        rows.filter("usual").select(
            "row", number=TEXT.cast(pl.Float64), dimension=pl.lit(""), size=1
        )
    ]
    rows = rows.filter(~pl.col("usual"))
    if rows.is_empty():
        return first_readings(found, len(texts), _WITH_SIZE)
    tidy = TEXT.str.normalize("NFKC").str.replace("−", "-", literal=True).str.strip_chars()
    rows = rows.with_columns(tidy)
    found.append(_simple(matches(rows, _QUANTITY)))
    rows = rows.filter(TEXT.str.contains("^PT[0-9]|^[0-9]+ ?[:hmf'′].*[0-9]"))
    for dimension, pattern, sizes in _COMPOUNDS if len(rows) else ():
        if len(parts := matches(rows, pattern)):
            number = pl.sum_horizontal(
                pl.col(part).cast(pl.Float64) * size
                for part, size in zip("abc", sizes, strict=False)
            )
            found.append(parts.select("row", number=number, dimension=pl.lit(dimension), size=1))
    return first_readings(found, len(texts), _WITH_SIZE)


def _simple(parts: pl.DataFrame) -> pl.DataFrame:
    if parts.is_empty():
        return parts
    digits = pl.coalesce(
        pl.col("point").str.replace_all("[, '’]", ""),
        pl.col("comma").str.replace_all("[. '’]", "").str.replace(",", ".", literal=True),
    )
    sign = pl.when(pl.coalesce("late_sign", "sign") == "-").then(-1).otherwise(1)
    multiple = pl.col("multiple").str.to_lowercase().replace_strict(_MULTIPLES, default=1.0)
    parts = parts.with_columns(number=sign * multiple * digits.cast(pl.Float64, strict=False))
    keys = ["currency", "space", "unit"]
    units = pl.DataFrame(
        [(*key, *known) for key in parts.select(keys).unique().rows() if (known := _unit(*key))],
        schema=dict.fromkeys([*keys, "dimension"], pl.String) | {"size": pl.Float64},
        orient="row",
    )
    number = pl.col("number") * pl.col("size")
    # Rounding undoes the error of converting, so that 12 in and 1 ft are the same number.
    rounded = pl.when(pl.col("size") == 1).then(number).otherwise(number.round_sig_figs(12))
    found = parts.join(units, on=keys, nulls_equal=True).select(
        "row", "dimension", "size", number=rounded
    )
    return found.filter(pl.col("number").is_finite())


def _unit(currency: str | None, space: str | None, unit: str | None) -> tuple[str, float] | None:
    """The dimension and size that the texts before and after a number give it, if known."""
    unit = (unit or "").replace(".", "").replace(" ", "")
    if currency:
        money = UNITS.get(currency.casefold())
        if not money or not unit:
            return money
        if unit.lower() in _MONEY_MULTIPLES:
            return money[0], _MONEY_MULTIPLES[unit.lower()]
        return (unit, 1.0) if unit in CURRENCIES else None  # "$5 CAD"
    if not unit:
        return None if space else ("", 1.0)
    spaced = SPACED_UNITS.get(unit) if space == " " else None
    return CASED_UNITS.get(unit) or spaced or UNITS.get(unit.lower())
