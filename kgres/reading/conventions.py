"""Values that only their whole column explains, rewritten so that each is clear by itself.

03/04/2020 is in March or in April, 1°33′O lies east or west, and the 1 of 14155550123 is part of
an id or the prefix of a phone number. A property of RDF counts as a column.
"""

import re
from dataclasses import replace

import polars as pl

from kgres.kb.rows import COLUMN
from kgres.kb.titles import words_of
from kgres.kb.vocabulary import local_name
from kgres.reading.triples import Graph

# A column is of a kind, such as numbers or dates, where this share of its values are.
MIN_TYPED_SHARE = 0.9
# As in Excel, a year of two digits is 20xx below this, and else 19xx.
CENTURY_PIVOT = 30
# Bare digits show by themselves that they are phone numbers only if they have so many area codes.
MIN_AREA_CODES = 8
# So many dates show the order of day and month, if any do.
MAX_EARLIER = 1_000

_DATE = (
    r"^(?:\p{L}{2,10}\.?,? +)?(?<first>[0-3]?[0-9])(?<mark>[./-]) ?(?<second>[0-3]?[0-9])[./-] ?"
    r"(?<year>[0-9]{4}|[0-9]{2})(?:(?:T|,? +(?:at |- )?)(?<time>[0-9]{1,2}(?::[0-9]| ?[AaPp]).*))?$"
)
_MONTH_FIRST = r"^(?:\p{L}+\.?,? +)?[01]?[0-9][./-] ?(?:1[3-9]|[23][0-9])[./-] ?[0-9]{2}"

_ANGLES = r"(?i:^[-+0-9 .,:;/()°º˚'′’\"″”nsewol]+$)"
_NO_ANGLE = r"(?i)[eowl][a-z]|^[-+0-9.]+e[-+]?[0-9]+$"  # a word, or 1.5e3
_DEGREES = r"(?i)[°º˚]|[0-9][.,:][0-9]|[0-9] ?[ns]\b|\b[ns] ?[0-9]"
_LETTER = r"(?i)(^|[^a-z]|[ns]){}($|[^a-z])"

_PREFIXED = r"^(?:1[2-9][0-9]{9}|00[1-9][0-9]{7,})$"
# A quick test for the three kinds: a date that ends in its year, an angle with an O, or a prefix.
_MAYBE_AMBIGUOUS = "|".join([r"(?:^| )[0-9]{1,2}[./-] ?[0-9]", _LETTER.format("o"), _PREFIXED])
_NORTH_AMERICAN = r"^1?([2-9][0-9]{2})[2-9][0-9]{6}$"
_SPELLED_PHONE = r"^(?:tel:|\+[0-9]|(?:1[-. ])?\(?[0-9]{3}[-.) ]+[0-9]{3}[-. ][0-9]{4})"
_PHONE_TITLE = re.compile(
    r".*phones?(?:number|no)?|t[eé]l|t[eé]l[eé]fo+n.*|(?:tele)?fax|mobile?|cell|celular|m[oó]vil"
    r"|handy|msisdn|whatsapp|sms|contact|p1329"
)


def unambiguous(values: pl.Series, title: str, place: str, notes: list[str]) -> pl.Series:
    """The values of the column with this title. What stays unclear is noted, with its `place`."""
    if not values.str.contains(_MAYBE_AMBIGUOUS).any():
        return values
    return _phones(_longitudes(_dates(values, place, notes), place, notes), title)


def in_order_of(earlier: pl.Series, dates: pl.Series) -> pl.Series:
    """The dates, read with day and month in the order that a column's `earlier` values show."""
    earlier = earlier.drop_nulls().head(MAX_EARLIER)
    return _dates(pl.concat([earlier, dates]), "", []).tail(len(dates))


def with_unambiguous_literals(graph: Graph, name: str, base: str, notes: list[str]) -> Graph:
    """The same for RDF, where only the properties that would otherwise be misread are touched."""
    literals, value = graph.literals, pl.col("value")
    doubtful = literals.filter(value.str.contains(f"{_MONTH_FIRST}|{_PREFIXED}|{_ANGLES}"))
    doubtful = doubtful.filter(
        value.str.contains(f"{_MONTH_FIRST}|{_PREFIXED}")
        | value.str.contains("[Oo]") & value.str.contains(_DEGREES)
    )
    for predicate in doubtful["predicate"].unique().sort():
        if not (iri := graph.terms[predicate]).startswith(base + COLUMN):
            rows, title = (literals["predicate"] == predicate).arg_true(), local_name(iri)
            place = f"{name}, property {title!r}"
            clear = unambiguous(literals["value"].gather(rows), title, place, notes)
            literals = literals.with_columns(literals["value"].scatter(rows, clear))
    return replace(graph, literals=literals)


def _dates(values: pl.Series, place: str, notes: list[str]) -> pl.Series:
    """Dates that end in their year become year-month-day, if one of them shows the order."""
    if not values.str.contains(_DATE).any():
        return values
    first, mark, second, year, time = values.str.extract_groups(_DATE).struct.unnest()
    one, other, short = first.cast(pl.Int32), second.cast(pl.Int32), year.str.len_bytes() == 2
    is_date = (one * other > 0) & ((one <= 12) | (other <= 12)) & (one <= 31) & (other <= 31)
    # 1.2.10 is more likely a version than a date.
    is_date = (is_date & (~short | (mark == "/") | time.is_not_null())).fill_null(False)
    day_first, month_first = ((number.filter(is_date) > 12).any() for number in (one, other))
    day_first |= not month_first and (mark.filter(is_date) == ".").any()
    mostly = is_date.sum() >= MIN_TYPED_SHARE * len(values)
    if day_first == month_first:
        if mostly and len(unclear := values.filter(is_date & (one != other))):
            notes.append(
                f"{place}: in dates such as {unclear[0]} the day or the month may come first, "
                "and the day was assumed. Write them as year-month-day."
            )
        return values
    if not mostly:  # Among other values, 1/2/14 may be anything.
        is_date &= ~short | time.is_not_null()
    day, month = (first, second) if day_first else (second, first)
    year = (
        ("20" + year)
        .zip_with(year.cast(pl.Int32) < CENTURY_PIVOT, "19" + year)
        .zip_with(short, year)
    )
    dates = year + "-" + month.str.zfill(2) + "-" + day.str.zfill(2) + (" " + time).fill_null("")
    return dates.zip_with(is_date, values)


def _longitudes(values: pl.Series, place: str, notes: list[str]) -> pl.Series:
    """O is west (ouest, oeste) beside E or the Portuguese L, and east (Ost, oost) beside W."""
    if not (is_angle := values.str.contains(_ANGLES)).any():
        return values
    is_angle &= values.str.contains(_DEGREES) & ~values.str.contains(_NO_ANGLE)
    has = {letter: is_angle & values.str.contains(_LETTER.format(letter)) for letter in "oewl"}
    if not has["o"].any():
        return values
    is_west, is_east = (has["e"] | has["l"]).any(), has["w"].any()
    if is_west == is_east:
        notes.append(
            f"{place}: the O in {values.filter(has['o'])[0]} may mean east or west, and east was "
            "assumed. Write E or W."
        )
        return values
    clear = values.str.replace(_LETTER.format("o"), "${1}W$2" if is_west else "${1}E$2")
    return clear.str.replace(_LETTER.format("l"), "${1}E$2").zip_with(is_angle, values)


def _phones(values: pl.Series, title: str) -> pl.Series:
    """Among phone numbers, a leading 1 or 00 is set off, which marks it as a prefix."""
    if not (prefixed := values.str.contains(_PREFIXED)).any():
        return values
    bare = values.str.contains("^[0-9]+$")
    areas, others = values.filter(bare).str.extract(_NORTH_AMERICAN), values.filter(~bare)
    if not (
        any(map(_PHONE_TITLE.fullmatch, words_of(re.sub("[0-9]+$", "", title)) + [title.lower()]))
        or 2 * others.str.contains(_SPELLED_PHONE).sum() > len(others)
        or (areas.count() >= MIN_TYPED_SHARE * len(areas) and areas.n_unique() >= MIN_AREA_CODES)
    ):
        return values
    spelled = values.str.replace("^1(...)(...)", "1-$1-$2-").str.replace("^00", "+")
    return spelled.zip_with(prefixed, values)
