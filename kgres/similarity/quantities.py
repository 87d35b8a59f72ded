"""Recognise numbers and dates in literals, however they are spelled or typed."""

import polars as pl

# A date is held as the number YYYYMMDD, with 00 for what is not known. Its precision is the
# divisor that cuts another date down to the same detail.
DAY, MONTH, YEAR = 1, 100, 10_000
_LONGEST = 40

# How month names begin in English, French, German, Spanish, Italian, Portuguese and Dutch.
_MONTHS = (
    "jan|ene|gen", "feb|fev", "mar|maa|mrt", "apr|avr|abr", "may|mai|mag|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|ott|out", "nov", "dec|dez|dic",
)  # fmt: skip
_DAY = r"(?<d>\d{1,2})(?:st|nd|rd|th|er)?"
_DATES = (
    r"^(?<y>-?\d{4})[-/.](?<m>\d{1,2})(?:[-/.](?<d>\d{1,2}))?(?:[t ]\d\d:.*|z|[+-]\d\d:\d\d)?$",
    r"^(?<d>\d{1,2})[-/.] ?(?<m>\d{1,2})[-/.] ?(?<y>\d{4})$",
    r"^(?<d>\d{1,2})/(?<m>\d{1,2})/(?<y>\d\d)$",
    rf"^(?:{_DAY}[-. ]+(?:de |of )?)?(?<m>[a-z]{{3,10}})[-., ]+(?:de )?(?<y>\d{{4}})$",
    rf"^(?<m>[a-z]{{3,10}})[-. ]+{_DAY}[, ]+(?<y>\d{{4}})$",
    r"^(?<y>\d{4})[年년] ?(?:(?<m>\d{1,2})[月월] ?)?(?:(?<d>\d{1,2})[日일])?$",
    r"^(?<y>1\d{3}|20\d\d|-\d{4})(?<m>)(?<d>)(?:\.0)?$",
)
_NUMBER = r"^[$€£¥]? ?([-+]?(?:\d{1,3}(?:,\d{3})+|\d+)(?:\.\d+)?(?:e[-+]?\d+)?) ?[a-z%$€£]{0,3}$"


def read_quantities(texts: pl.Series) -> pl.DataFrame:
    """Columns `number`, `date` and `precision`; null where a text is none. A year is both."""
    text = pl.col("text")
    short = (
        pl.DataFrame({"text": texts})
        .with_row_index("row")
        .filter(text.str.len_bytes() <= _LONGEST, text.str.contains("[0-9]"))
        .with_columns(
            text.str.normalize("NFKD").str.replace_all(r"\p{Mn}", "").str.normalize("NFC")
        )
        .with_columns(text.str.to_lowercase().str.strip_chars())
    )
    number = text.str.extract(_NUMBER).str.replace_all(",", "").cast(pl.Float64, strict=False)
    numbers = short.select("row", number=number).filter(pl.col("number").is_finite())
    dates = pl.concat([_dates(short, pattern) for pattern in _DATES]).unique("row", keep="first")
    rows = texts.to_frame().with_row_index("row").select("row")
    for found in (numbers, dates):
        rows = rows.join(found, on="row", how="left", maintain_order="left")
    return rows.drop("row")


def _dates(short: pl.DataFrame, pattern: str) -> pl.DataFrame:
    parts = short.filter(pl.col("text").str.contains(pattern)).select(
        "row", pl.col("text").str.extract_groups(pattern).struct.unnest()
    )
    spelled = pl.col("m").fill_null("")
    named = [
        pl.when(spelled.str.contains(f"^(?:{start})")).then(number)
        for number, start in enumerate(_MONTHS, 1)
    ]
    parts = parts.with_columns(
        y=pl.col("y").cast(pl.Int64, strict=False) + 1900 * (pl.col("y").str.len_bytes() == 2),
        m=pl.coalesce(spelled.cast(pl.Int64, strict=False), pl.when(spelled == "").then(0), *named),
        d=pl.col("d").cast(pl.Int64, strict=False).fill_null(0),
    )
    year, month, day = pl.col("y"), pl.col("m"), pl.col("d")
    american = (month > 12) & (day > 0)
    parts = parts.with_columns(
        m=pl.when(american).then(day).otherwise(month),
        d=pl.when(american).then(month).otherwise(day),
    )
    return parts.filter(year.is_not_null(), month <= 12, day <= 31).select(
        "row",
        date=year * YEAR + month * MONTH + day,
        precision=pl.when(month == 0).then(YEAR).when(day == 0).then(MONTH).otherwise(DAY),
    )
