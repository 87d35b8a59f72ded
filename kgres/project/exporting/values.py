"""What a cell is worth to a merged record: whether it says anything, and when it was written."""

import polars as pl

from kgres.reading.conventions import unambiguous
from kgres.similarity.dates import YEAR, read_dates

# A column is of a kind, such as e-mail addresses, where this share of its values are.
MOSTLY = 0.6
# An e-mail address or a phone number that so many clusters have is nobody's own.
MIN_SHARERS = 5
# As in Excel, a year of two digits is 20xx below this.
LAST_SHORT_YEAR = 1929

EMAIL = r"^\S+@\S+\.\S+$"
# Seven digits or more. A postcode such as 12345-6789, or a decimal number, is not meant.
_PHONE = r"^\+?[ ()./-]*(?:[0-9][ ()./-]*){7,}(?:(?:x|ext\.?) ?[0-9]+)?$"
_NO_PHONE = r"^(?:[0-9]{3,5}-[0-9]{3,4}|-?[0-9]+\.[0-9]+|[0-9]{4}-[0-9]{2}-[0-9]{2})$"
_WORDS = (
    r"#?n[/.] ?a\.?|n[/.]d\.?|k\. ?a\.?|\\n|nan|nat|null|nil|none|undefined|blank|empty|missing"
    r"|unknown|unk|unspecified|tb[acd]|x{3,}|#(?:value|ref|name|div/0|num|null)[!?]"
    r"|not (?:available|applicable|known|given|provided|specified|stated|set)"
    r"|no (?:data|value|e-?mail|phone|address|name)|unbekannt|keine angabe|inconnue?"
    r"|non renseignée?|desconocid[oa]|sconosciut[oa]|onbekend"
)
_DUMMIES = (
    r"[-–—_.?*/ ]+|[0 ()+-]{5,}|(?:9[ ()-]*){7,}"
    r"|(?:0000-00-00|0001-01-01|1899-12-3[01]|9999-12-31)(?:[t ][0-9:.]+)?"
    r"|(?:no|none|na|null|unknown|no-?e?-?mail)@\S+"
)
_PLACEHOLDER = rf"^[(<\[]?(?:{_WORDS}|{_DUMMIES}|)[)>\]]?$"
_ISO = r"^([0-9]{4}-[0-9]{2}-[0-9]{2})[T ]([0-9]{2}:[0-9]{2})(:[0-9]{2}(?:\.[0-9]+)?)? ?"


def mostly(fits: pl.Series) -> bool:
    """Whether most of a column's values pass a test. Gaps do not count."""
    return bool(fits.sum() > MOSTLY * fits.count())


def is_phone(values: pl.Series) -> pl.Series:
    return values.str.contains(_PHONE) & ~values.str.contains(_NO_PHONE)


def real_values(texts: pl.Series, clusters: pl.Series) -> pl.Series:
    """The texts in one letter case and spacing, and null for a gap or a placeholder."""
    keys = texts.str.replace_all(r"[\s\u200b\ufeff]+", " ").str.strip_chars()
    keys = keys.str.normalize("NFC").str.to_lowercase()
    keys = keys.set(keys.str.contains(_PLACEHOLDER).fill_null(False), None)
    others = keys.filter(keys != "na")
    if not (len(others) and mostly(others.str.len_chars() == 2)):  # Else it is Namibia.
        keys = keys.replace("na", None)
    for fits, sign in ((keys.str.contains(EMAIL), "@"), (is_phone(keys), "[0-9]")):
        if mostly(fits):
            sharers = pl.DataFrame({"key": keys, "cluster": clusters}).drop_nulls().unique()
            counts = sharers.group_by("key").len()
            common = counts.filter(pl.col("len") >= MIN_SHARERS)["key"]
            common = common if 2 * len(common) < counts.height else common.clear()
            is_dummy = ~keys.str.contains(sign) | keys.is_in(common.implode())
            keys = keys.set(is_dummy.fill_null(False), None)
    return keys


def moments(texts: pl.Series, place: str, notes: list[str]) -> pl.Series:
    """One table's column as numbers that grow with time; null where a text tells none.

    A date gives its microseconds since 1970. A column of numbers, such as versions, gives those.
    """
    texts = texts.str.strip_chars()
    texts = texts.set(real_values(texts, texts).is_null(), None)
    stated = texts.drop_nulls().unique(maintain_order=True)
    clear = unambiguous(stated, "", place, notes)
    numbers, found = clear.cast(pl.Float64, strict=False).fill_nan(None), _dates(clear)
    found = numbers if numbers.count() > found.count() else found
    return texts.replace_strict(stated, found, default=None, return_dtype=pl.Float64)


def _dates(texts: pl.Series) -> pl.Series:
    iso = texts.str.extract_groups(_ISO + r"(?:Z|UTC|([-+][0-9]{2}):?([0-9]{2})?)?$").struct
    day, minute, second, hours, minutes = iso.unnest()
    zone = hours.fill_null("+00") + minutes.fill_null("00")
    exact = day + "T" + minute + second.fill_null(":00") + zone
    date, _, time = read_dates(texts)
    is_short = ~texts.str.contains("[0-9]{4}") & (date // YEAR <= LAST_SHORT_YEAR)
    date += is_short.cast(pl.Int64) * 100 * YEAR
    date += (date % YEAR == 0).cast(pl.Int64) * 100 + (date % 100 == 0).cast(pl.Int64)
    clock = (time.fill_null("0:00") + ":00").str.extract("^[0-9]+:[0-9]+:[0-9]+", 0)
    rough = date.cast(pl.String).str.zfill(8) + " " + clock
    exact, rough = (
        text.str.to_datetime(form, time_unit="us", strict=False).dt.epoch("us")
        for text, form in ((exact, "%FT%T%.f%z"), (rough, "%Y%m%d %T"))
    )
    return exact.fill_null(rough).cast(pl.Float64)
