"""Bring a column's values to the form that a clean export has, judging by the whole column."""

import html
import re

import polars as pl

from kgres.kb.iris import rewrite
from kgres.kb.titles import words_of
from kgres.reading.conventions import MIN_TYPED_SHARE, unambiguous

# In a column where this share of names has just one comma, it stands after the family name.
MIN_INVERTED_SHARE = 0.9

NUMBER = r"^[-+]?[0-9][0-9.,]*$"

_MISSING = ["NULL", "null", "\\N", "N/A", "n/a", "not applicable", "#N/A", "NaN", "nan", "<NA>"]
# With the semicolon only: "R&D" and "?a=1&copy=2" hold no entity.
_ENTITY = r"&(?:[A-Za-z][A-Za-z0-9]{1,31}|#[0-9]{1,7}|#[xX][0-9A-Fa-f]{1,6});"
# A quick test for all that `plain_text` changes.
_MAYBE_MARKED = f"[&\u00a0\u202f]|^(?:NA|{'|'.join(map(pl.escape_regex, _MISSING))})$"
_SPACES = " '’"
_COMMA_NUMBER = rf"^[-+]?(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[.{_SPACES}][0-9]{{3}})+)(?:,[0-9]+)?$"
_POINT_NUMBER = rf"^[-+]?(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[,{_SPACES}][0-9]{{3}})+)(?:\.[0-9]+)?$"
_CLEAR_DATES = {
    r"^[0-9]{4}/[0-9]+/[0-9]+$": "%Y/%m/%d",
    r"^[0-9]+ [A-Za-z]+ [0-9]{4}$": "%d %B %Y",
    r"^[0-9]+-[A-Za-z]+-[0-9]{4}$": "%d-%B-%Y",
    r"^[A-Za-z]+ [0-9]+, [0-9]{4}$": "%B %d, %Y",
}
# Only among people does "and" part two names: "Data and Knowledge Engineering" is one.
_PEOPLE = re.compile(
    "(author|editor|creator|contributor|writer|actor|director|composer|inventor|member)s?|cast"
)


def decimal_mark(values: pl.Series) -> str | None:
    """The mark that a column of numbers uses, "" if it does not show, and None for text."""
    comma, point = values.str.contains(_COMMA_NUMBER), values.str.contains(_POINT_NUMBER)
    if (comma | point).sum() < MIN_TYPED_SHARE * len(values):
        return None
    only_comma, only_point = (comma & ~point).any(), (point & ~comma).any()
    if only_comma and only_point:
        return None
    return "," if only_comma else "." if only_point else ""


def plain_text(values: pl.Series) -> pl.Series:
    """The cells without HTML entities, and null where a database wrote that there is no value."""
    if not values.str.contains(_MAYBE_MARKED).any():
        return values
    entity = re.compile(_ENTITY)

    def unescape(text: str) -> str:
        return entity.sub(lambda match: html.unescape(match[0]), text)

    values = rewrite(values, values.str.contains(_ENTITY), unescape)
    values = values.str.replace_all("[\u00a0\u202f]", " ")
    # NA is also Namibia, so it means "missing" only among numbers.
    numeric = values.filter(values != "NA").str.contains("^[-+0-9]").all()
    return values.replace([*_MISSING, "NA"] if numeric else _MISSING, None)


def whole_numbers(values: pl.Series) -> pl.Series:
    """pandas writes a column of whole numbers as 12.0 once it has a gap."""
    return values.str.strip_suffix(".0") if values.str.contains(r"^-?[0-9]+\.0$").all() else values


def plain_values(
    values: pl.Series, typed: pl.Series, table_mark: str, title: str, place: str, notes: list[str]
) -> pl.Series:
    """Numbers with a decimal point and no grouping, and dates as year-month-day.

    `typed` marks the cells that were stored as numbers, whose point is always a decimal one.
    """
    if not values.str.contains("[0-9°º˚]").any():
        return values
    values = whole_numbers(values)
    if (mark := decimal_mark(values.filter(~typed))) is None:
        values = _plain_dates(values)
    else:
        values = values.zip_with(typed, _plain_numbers(values, mark or table_mark, place, notes))
    return unambiguous(values, title, place, notes)


def _plain_numbers(values: pl.Series, mark: str, place: str, notes: list[str]) -> pl.Series:
    if not mark:
        unclear = values.filter(values.str.contains(r"^[-+]?[0-9]+,[0-9]{3}$"))
        if len(unclear):
            notes.append(
                f"{place}: the comma in {unclear[0]} may mark decimals or thousands, so the values "
                "were kept as text. Write them with a decimal point and no grouping."
            )
        return values
    number = values.str.contains(_COMMA_NUMBER if mark == "," else _POINT_NUMBER)
    digits = values.str.replace_all(f"[^-+0-9{mark}]", "").str.replace(",", ".", literal=True)
    return digits.zip_with(number, values)


def _plain_dates(values: pl.Series) -> pl.Series:
    if values.str.contains("|".join(_CLEAR_DATES)).sum() >= MIN_TYPED_SHARE * len(values):
        for shape, form in _CLEAR_DATES.items():
            dates = values.str.extract(shape, 0).str.to_date(form, strict=False).cast(pl.String)
            if dates.count() >= MIN_TYPED_SHARE * len(values):
                return dates.fill_null(values)
    return values


def split_names(values: pl.Series, column: str) -> pl.Series:
    """Each cell as a list of the names in it."""
    marked = values.str.contains(r"[;|\n]").any()
    if any(_PEOPLE.fullmatch(word) for word in words_of(column)):
        values = values.str.replace_all(r",?\s+(?:and|&)\s+", ";")
    values = values.str.replace_all(r"[|\n]", ";").str.replace_all(r",\s*([JS]r\b|II+\b)", " $1")
    parts = values.str.split(";").explode().str.strip_chars(" ,")
    parts = parts.filter(parts.str.contains(","))
    inverted = parts.str.contains(r"^[^\s,]+,[^,]+$").sum() >= MIN_INVERTED_SHARE * len(parts)
    if not marked and not inverted:
        # Initials after a comma belong to the name before it: "Kearns, M. J., Blum, A."
        values = values.str.replace_all(r",(\s*(?:\p{L}\.[\s-]*)+)(,|;|$)", "\0$1$2")
        values = values.str.replace_all(",", ";").str.replace_all("\0", ",")
    return values.str.split(";").list.eval(pl.element().str.strip_chars(" ,\t"))
