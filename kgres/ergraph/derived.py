"""Attributes that follow from two others: a point from its coordinates, a birth from an age."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, islice, product

import numpy as np
import polars as pl

from kgres.ergraph.attributes import Attribute
from kgres.similarity.dates import YEAR, read_dates
from kgres.similarity.places import coordinate_axis, read_coordinates

# What a column holds is judged by so many of its values, of which this share must fit.
SAMPLE, MOST = 200, 0.7
# Prices and weights seldom have more than two decimals.
_DEGREES = r"^[-+]?(?:1[0-7][0-9]|[0-9]{1,2})\.[0-9]{3,}$"
_AGE = r"^(?:1[01][0-9]|[0-9]{1,2})(?:\.0)?$"
_DATED = r"\b(?:1[5-9]|20)[0-9]{2}(?:[0-9]{4})?(?:\b|T)"
MAX_BIRTHS = 4
_CONTACT = r"(?:[^\s@;,|]+@[^\s@;,|]+|\+?[0-9(][0-9 ()-]{6,20}[0-9]|https?://[^\s;,|]+)"
_BETWEEN = r" *[;,|\n] *| / | ::: "
_CONTACTS = f"^{_CONTACT}(?:(?:{_BETWEEN}){_CONTACT})+$"
_SEPARATOR = r" *[,;|()\n] *| [-–/] "
LONGER, MIN_LIST_CHARACTERS, MAX_SEGMENTS = 1.5, 40, 8


def with_derived(attributes: list[Attribute]) -> list[Attribute]:
    """The attributes, with points in place of latitudes and longitudes, and years of birth added.

    The path of a derived attribute names both of its parts.
    """
    attributes = list(map(unlisted, attributes))
    for north, east in list(_coordinates(attributes)):
        one, other = (
            _firsts(a.values.select("entity", degrees=read_coordinates(a.values["value"])))
            for a in (north, east)
        )
        points = one.join(other, "entity", maintain_order="left").select(
            "entity", value=pl.format("POINT({} {})", "degrees_right", "degrees")
        )
        if points.height > north.values["entity"].n_unique() / 2:
            attributes = [a for a in attributes if a not in (north, east)]
            attributes.append(Attribute((*north.path, east.path[-1]), "value", points))
    return [*attributes, *islice(_births(attributes), MAX_BIRTHS)]


def unlisted(attribute: Attribute) -> Attribute:
    """With a value for each e-mail address, phone number or link, where a cell lists several."""
    if attribute.use != "value" or not _mostly(attribute, _CONTACTS, 0):
        return attribute
    value = pl.col("value")
    parts = value.str.replace_all(_BETWEEN, "\n").str.split("\n")
    listed = pl.when(value.str.contains(_CONTACTS)).then(parts).otherwise(pl.concat_list(value))
    return replace(attribute, values=attribute.values.with_columns(value=listed).explode("value"))


def segments(own: list[Attribute], other: list[Attribute]) -> list[Attribute]:
    """The parts of one KB's names, if they are lists and much longer than the other KB's names.

    "Dept. of Physics, Lund University, Sweden" then has "Lund University" as a name too.
    """
    names, others = ([a for a in side if a.use == "name"] for side in (own, other))
    if len(names) != 1 or not others or not _mostly(names[0], _SEPARATOR, 0.5):
        return []
    lengths = [np.median(a.values["value"].str.len_chars()) for a in (*names, *others)]
    if lengths[0] < max(LONGER * max(lengths[1:]), MIN_LIST_CHARACTERS):
        return []
    return [segments_of(names[0])]


def segments_of(names: Attribute) -> Attribute:
    part = pl.col("value").str.replace_all(_SEPARATOR, "\n").str.split("\n")
    rows = names.values.with_columns(part.list.head(MAX_SEGMENTS)).explode("value")
    rows = rows.filter(pl.col("value").str.contains(r"\p{L}{2}\S* +\S*\p{L}{2}|\p{Lu}{3}"))
    return Attribute(names.path, "segment", rows)


def _coordinates(attributes: list[Attribute]) -> Iterator[tuple[Attribute, Attribute]]:
    """Each latitude with its longitude: by their names, or else the only two that hold degrees."""
    norths, easts = (
        [a for a in attributes if coordinate_axis(a.path[-1]) == axis]
        for axis in ("latitude", "longitude")
    )
    for north in norths:
        yield from islice(((north, e) for e in easts if e.path[:-1] == north.path[:-1]), 1)
    degrees = [
        a for a in attributes if not norths and a.use != "neighbour" and _mostly(a, _DEGREES)
    ]
    for one, other in combinations(degrees if len(degrees) == 2 else [], 2):
        sizes = [read_coordinates(a.values["value"]).drop_nulls().abs() for a in (one, other)]
        # Latitudes end at 90, and few people live beyond 65. Else the larger is the likelier one.
        odds = [
            (size.to_numpy().max() <= 90, np.median(size) < 65, np.median(size)) for size in sizes
        ]
        if max(odds)[0] and min(map(len, sizes)) > max(map(len, sizes)) * MOST:
            yield (one, other) if odds[0] >= odds[1] else (other, one)


def _births(attributes: list[Attribute]) -> Iterator[Attribute]:
    """For any date and any small number: the two years in which someone of that age was born."""
    values = [a for a in attributes if a.use == "value"]
    ages = [a for a in values if _mostly(a, _AGE)]
    for date, age in product([a for a in values if ages and _mostly(a, _DATED)], ages):
        years = date.values.select("entity", year=read_dates(date.values["value"])["date"] // YEAR)
        old = age.values.select("entity", age=pl.col("value").cast(pl.Float32, strict=False))
        both = _firsts(years).join(_firsts(old), "entity", maintain_order="left")
        born = pl.col("year") - pl.col("age").cast(pl.Int64, strict=False)
        rows = pl.concat(both.select("entity", value=(born - n).cast(pl.String)) for n in (0, 1))
        if len(rows := rows.drop_nulls()):
            yield Attribute((*age.path, date.path[-1]), "derived", rows)


def _mostly(attribute: Attribute, pattern: str, share: float = MOST) -> bool:
    values = attribute.values["value"]
    sample = values.gather_every(len(values) // SAMPLE + 1)
    # By Python, since a KB may have thousands of attributes and a call of polars costs more.
    return sum(map(bool, map(re.compile(pattern).search, sample.to_list()))) > share * len(sample)


def _firsts(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.drop_nulls().unique("entity", keep="first", maintain_order=True)
