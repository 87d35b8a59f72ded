"""Recognise dates, however they are spelled."""

import polars as pl

from kgres.similarity.patterns import TEXT, first_readings, matches, numbered

# A date is held as the number YYYYMMDD, with 00 for what is not known. Its precision is the
# divisor that cuts another date down to the same detail.
DAY, MONTH, YEAR = 1, 100, 10_000
SCHEMA = {"date": pl.Int64, "precision": pl.Int64, "time": pl.String}

# English, French, German, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTH_NAMES = (
    "january janvier januar janner enero gennaio janeiro januari",
    "february fevrier februar febrero febbraio fevereiro februari",
    "march mars marz maerz marzo marco maart mrt mrz",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juin juni junio giugno junho",
    "july juillet juli julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre setiembre settembre setembro",
    "october octobre oktober octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december decembre dezember diciembre dicembre dezembro",
)
# Whole names and abbreviations only: "Marathon 2004" and "Outlook 2003" are no dates.
MONTHS = {
    spelling: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for spelling in (name, name[:3], name[:4])
    if spelling != "jui"  # June or July
}

_USUAL = r"^[0-9]{4}-(?:0[1-9]|1[0-2])-(?:0[1-9]|[12][0-9]|3[01])$"
# No part of a date has so many digits in a row, but for a fraction of a second.
_PLAINLY_NONE = r"^[^:]*[0-9]{9}"
_ABOUT = r"^(?:(?:c|ca|circa|about|approx|um|vers)\.? ?|~ ?|\[)+|[?~\]]+$"
_WEEKDAY = r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? "
_ZONE = r"(?: ?(?:z|utc|gmt|[+-][0-9]{2}:[0-9]{2}))?"
_TIME = (
    r"(?:t|,? (?:at )?)(?<hour>[0-9]{1,2})(?:(?<rest>:[0-9]{2}(?::[0-9]{2})?)(?:[.,][0-9]+)?"
    r"(?: ?(?<half>[ap])\.?m\.?)?| ?(?<only>[ap])\.?m\.?)"
    rf"(?: ?[+-][0-9]{{2,4}}| [a-z]{{1,3}}t)?{_ZONE}$"
)
_DAY = r"(?<d>[0-9]{1,2})(?:st|nd|rd|th|er)?"
_MONTH = r"(?<m>[a-z]{3,10})"
_YEAR = r"(?<y>[0-9]{4})"
_PATTERNS = (
    rf"^\+?(?<y>-?[0-9]{{4}})[-/](?<m>[0-9]{{1,2}})[-/](?<d>[0-9]{{1,2}}){_ZONE}$",
    rf"^(?<y>[01][0-9]{{3}}|20[0-9]{{2}})[-/](?<m>[0-9]{{1,2}})(?<d>){_ZONE}$",
    rf"^{_YEAR}\. ?(?<m>[0-9]{{1,2}})\. ?(?<d>[0-9]{{1,2}})\.?$",
    rf"^(?<d>[0-9]{{1,2}})[-/.] ?(?<m>[0-9]{{1,2}})[-/.] ?{_YEAR}$",
    r"^(?<d>[0-9]{1,2})/(?<m>[0-9]{1,2})/(?<y>[0-9]{2})$",
    r"^(?<d>)(?<m>0[1-9]|1[0-2])/(?<y>(?:19|20)[0-9]{2})$",
    rf"^(?:{_DAY}[-./ ]*(?:de |of )?)?{_MONTH}[-.,/ ]*(?:de )?{_YEAR}$",
    rf"^{_DAY}-{_MONTH}-(?<y>[0-9]{{2}})$",
    rf"^{_MONTH}[-. ]+{_DAY}[, ]+{_YEAR}$",
    rf"^{_YEAR}[-, ]+{_MONTH}\.?(?:[- ]{_DAY})?$",
    rf"^{_YEAR}[年년] ?(?:(?<m>[0-9]{{1,2}})[月월] ?)?(?:(?<d>[0-9]{{1,2}})[日일])?$",
    # Without separators, only the years 1000 to 2099 are likelier to be dates than numbers.
    r"^(?<y>1[0-9]{3}|20[0-9]{2})(?<m>0[1-9]|1[0-2])(?<d>0[1-9]|[12][0-9]|3[01])(?:\.0)?$",
    rf"^(?<y>1[0-9]{{3}}|20[0-9]{{2}}|-[0-9]{{4}})(?<m>)(?<d>)(?:\.0)?{_ZONE}$",
)
_ANY = "|".join(
    pattern.replace("?<y>", "?:").replace("?<m>", "?:").replace("?<d>", "?:")
    for pattern in _PATTERNS
)


def read_dates(texts: pl.Series) -> pl.DataFrame:
    """Columns `date`, `precision` and `time` ("21:30", or null at midnight); null for other texts.

    "03/04/1950" is read day first. A year of two digits is read as 19xx.
    """
    # Most dates are written as a computer writes them, and a cast reads those many times faster.
    rows = numbered(texts).with_columns(usual=TEXT.str.contains(_USUAL))
    digits = TEXT.str.replace_all("-", "", literal=True)
    usual = rows.filter("usual").select("row", date=digits, precision=DAY, time=None)
    rows = rows.filter(~pl.col("usual"), ~TEXT.str.contains(_PLAINLY_NONE))
    return first_readings([usual, _others(rows)] if len(rows) else [usual], len(texts), SCHEMA)


def _others(rows: pl.DataFrame) -> pl.DataFrame:
    bare = TEXT.str.normalize("NFKD").str.replace_all(r"\p{Mn}", "").str.normalize("NFC")
    rows = rows.with_columns(bare.str.to_lowercase().str.strip_chars())
    rows = rows.with_columns(
        TEXT.str.replace(_TIME, "").str.replace_all(f"{_ABOUT}|{_WEEKDAY}", ""), whole=TEXT
    ).filter(TEXT.str.contains(_ANY))
    if rows.is_empty():
        return rows
    found = [matches(rows, pattern) for pattern in _PATTERNS]
    parts = pl.concat(part.select("row", "whole", "y", "m", "d") for part in found if len(part))
    return _dates(parts)


def day_numbers(texts: pl.Series) -> pl.Series:
    """Days since 1970; null where a text names no day of the calendar."""
    iso = TEXT.str.extract("^([0-9]{4}-[0-9]{2}-[0-9]{2})")  # whatever follows it
    dates = read_dates(numbered(texts).select(pl.coalesce(iso, TEXT)).to_series())["date"]
    days = dates.cast(pl.String).str.zfill(8).str.to_date("%Y%m%d", strict=False)
    return days.cast(pl.Int32).cast(pl.Float64)


def _dates(parts: pl.DataFrame) -> pl.DataFrame:
    year, month, day = pl.col("y"), pl.col("m"), pl.col("d")
    named = month.fill_null("").replace_strict(
        MONTHS | {"": 0}, default=None, return_dtype=pl.Int64
    )
    parts = parts.with_columns(
        y=year.cast(pl.Int64) + 1900 * (year.str.len_bytes() == 2),
        m=pl.coalesce(month.cast(pl.Int64, strict=False), named),
        d=day.cast(pl.Int64, strict=False).fill_null(0),
    )
    american = (month > 12) & (day > 0)
    parts = parts.with_columns(
        m=pl.when(american).then(day).otherwise(month),
        d=pl.when(american).then(month).otherwise(day),
    )
    time = pl.col("whole").str.extract_groups(_TIME).struct
    hour, half = time["hour"].cast(pl.Int64), pl.coalesce(time["half"], time["only"])
    hour = pl.when(half.is_null()).then(hour).otherwise(hour % 12 + 12 * (half == "p"))
    clock = hour.cast(pl.String) + time["rest"].fill_null(":00").str.replace("(:..):00", "$1")
    return parts.filter(month <= 12, day <= 31).select(
        "row",
        date=year * YEAR + month * MONTH + day,
        precision=pl.when(month == 0).then(YEAR).when(day == 0).then(MONTH).otherwise(DAY),
        time=pl.when(clock != "0:00").then(clock),
    )
