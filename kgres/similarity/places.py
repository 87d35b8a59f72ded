"""Recognise points on the Earth, and measure the distance between them."""

import re
from typing import Literal

import numpy as np
import polars as pl

from kgres.compute.arrays import Floats
from kgres.similarity.patterns import TEXT, first_readings, matches, numbered

SCHEMA = {"latitude": pl.Float64, "longitude": pl.Float64}
EARTH_RADIUS = 6_371_008.8  # the IUGG's mean radius, in metres

_NUMBER = r"[-+]?[0-9]+(?:\.[0-9]+)?(?:e[-+]?[0-9]+)?"
_LAT, _LON = rf"(?<latitude>{_NUMBER})", rf"(?<longitude>{_NUMBER})"
_WKT = r"point ?(?:zm?|m)? ?\( ?{} {}(?: [-+0-9.e]+){{0,2}} ?\)$"
# WGS 84, and the datums within two metres of it. Projections and other globes are not read.
_DATUMS = "(?:4326|4979|4258|4269)"
_DECIMAL = r"[-+]?[0-9]{1,3}\.[0-9]+"
_DECIMAL_COMMA = r"[-+]?[0-9]{1,3},[0-9]+"
_PART = r"[0-9]{1,3}(?:[.,][0-9]+)?"
_ANGLE = r"[0-9][-0-9.,:°'\" ]*"
_POINTS = (
    # WKT gives the longitude first, but for GeoSPARQL's literals that name an EPSG system.
    rf"^(?:<[^>]*crs84h?> ?|srid={_DATUMS}; ?)?" + _WKT.format(_LON, _LAT),
    rf"^<[^>]*epsg[^>]*[/:]{_DATUMS}> ?" + _WKT.format(_LAT, _LON),
    # Only a GeoJSON Point has numbers straight inside its coordinates.
    rf"""^\{{.*["']coordinates["'] ?: ?\[ ?{_LON} ?, ?{_LAT} ?(?:,[-+0-9.e ]+)?\].*\}}$""",
    rf"^geo:{_LAT},{_LON}(?:[,;?].*)?$",
    rf"^[(\[@]? ?(?<latitude>{_DECIMAL})°?(?: ?[,;/] ?| )(?<longitude>{_DECIMAL})°? ?[)\]]?$",
    rf"^(?<latitude>{_DECIMAL_COMMA})(?: ?[;/] ?|,? )(?<longitude>{_DECIMAL_COMMA})$",
    rf"^(?<latitude>{_ANGLE}[ns])[,;/ ]*(?<longitude>{_ANGLE}[eow])$",
    rf"^(?<longitude>{_ANGLE}[eow])[,;/ ]*(?<latitude>{_ANGLE}[ns])$",
    rf"^(?<latitude>[ns] ?{_ANGLE}?)[,;/ ]*(?<longitude>[eow] ?{_ANGLE})$",
    r"^(?<latitude>-?[0-9]+°[0-9.'\" ]*?)(?:[,;] ?| )(?<longitude>-?[0-9]+°[0-9.'\" ]*)$",
)
# What every point has, and few other texts: two decimals, a degree sign, or its format's name.
_MAYBE_POINT = (
    r"[0-9][.,][0-9].*[0-9][.,][0-9]|[°º˚]|(?i-u:point ?z?m? ?\(|^geo:|coordinates[!-~] ?:"
    r"|^[0-9]+[ :][0-9]+[0-9 :.]*[ns][, ]+[0-9])"
)
_COORDINATE = (
    rf"^(?<before>[nseow])? ?(?<sign>[-+])?(?<degrees>{_PART})"
    rf"(?:(?:° ?|[-: ])(?<minutes>{_PART})(?:(?:' ?|[-: ])(?<seconds>{_PART}))?)?"
    r"[°'\" ]*(?<after>[nseow])?$"
)

_AXES: dict[Literal["latitude", "longitude"], set[str]] = {
    "latitude": {
        "lat", "latitude", "latitud", "latitudine", "breitengrad", "breedtegraad", "широта",
        "纬度", "緯度",
    },
    "longitude": {
        "lon", "lng", "long", "longitude", "longitud", "longitudine", "längengrad", "laengengrad",
        "lengtegraad", "долгота", "经度", "経度", "經度",
    },
}  # fmt: skip
# "long" is also an adjective, so it counts only at the end of a name or before these words.
_AFTER_LONG = {"dd", "deg", "dec", "decimal", "degrees", "wgs"}
# DBpedia's lat_min and latSeconds hold one part of an angle.
_PARTS_OF_ANGLE = {"m", "min", "minutes", "s", "sec", "seconds", "ns", "ew", "dir", "direction"}


def read_points(texts: pl.Series) -> pl.DataFrame:
    """Columns `latitude` and `longitude`, in degrees; null where a text is no point."""
    rows = numbered(texts).filter(TEXT.str.contains(_MAYBE_POINT))
    if rows.is_empty():
        return first_readings([], len(texts), SCHEMA)
    rows = _tidy(rows)
    found = [matches(rows, pattern) for pattern in _POINTS]
    points = [
        part.with_columns(read_coordinates(part[axis]).alias(axis) for axis in SCHEMA).filter(
            pl.col("latitude").abs() <= 90, pl.col("longitude").is_not_null()
        )
        for part in found
        if len(part)
    ]
    return first_readings(points, len(texts), SCHEMA)


def read_coordinates(texts: pl.Series) -> pl.Series:
    """One latitude or longitude per text, in degrees, negative to the south and west, or null.

    Reads "-33.86", "-33,86", "33.86 S" and "33°51′36″S".
    """
    degrees = texts.cast(pl.String).cast(pl.Float64, strict=False)
    others = numbered(texts).filter(degrees.is_null())
    if len(others) and len(parts := matches(_tidy(others), _COORDINATE)):
        whole, minutes, seconds = (
            pl.col(name).str.replace(",", ".", literal=True).cast(pl.Float64).fill_null(0)
            for name in ("degrees", "minutes", "seconds")
        )
        negative = pl.any_horizontal(pl.col("before", "sign", "after").is_in(["s", "w", "-"]))
        angle = (whole + minutes / 60 + seconds / 3600) * pl.when(negative).then(-1).otherwise(1)
        found = parts.filter(minutes < 60, seconds <= 60).select("row", angle=angle)
        degrees = degrees.scatter(found["row"], found["angle"])
    return pl.select(degrees=pl.when(degrees.abs() <= 180).then(degrees)).to_series()


def _tidy(rows: pl.DataFrame) -> pl.DataFrame:
    signs = {"º": "°", "˚": "°", "′": "'", "’": "'", "″": '"', "”": '"', "−": "-"}
    spaced = TEXT.str.replace_many(signs).str.replace_all(r"\s+", " ")
    return rows.with_columns(spaced.str.to_lowercase().str.strip_chars())


def point_text(latitude: str, longitude: str) -> str:
    """Two coordinates as one text that `read_points` takes, cut to six decimals (11 cm)."""
    parts = (re.sub(r"^([-+]?[0-9]+)$", r"\1.0", part.strip()) for part in (latitude, longitude))
    return ", ".join(re.sub(r"(\.[0-9]{6})[0-9]+$", r"\1", part) for part in parts)


def coordinate_axis(name: str) -> Literal["latitude", "longitude"] | None:
    """Which coordinate a property holds, going by its IRI, CURIE or column name."""
    last = re.split(r"[#/:]", name.rstrip("/"))[-1]
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|%20", " ", last)
    words = re.findall(r"[^\W\d_]+", spaced.lower().replace("%c3%a4", "ä"))
    if _PARTS_OF_ANGLE.intersection(words[1:]):
        return None
    axes = [axis for axis, names in _AXES.items() if names.intersection(words)]
    if "long" in words and not _AFTER_LONG.issuperset(words[words.index("long") + 1 :]):
        return None
    return axes[0] if len(axes) == 1 else None


def haversine(
    latitude: Floats, longitude: Floats, other_latitude: Floats, other_longitude: Floats
) -> Floats:
    """Great-circle distances in metres: 2 R asin(sqrt(hav(Δφ) + cos φ1 cos φ2 hav(Δλ)))."""
    first, second = np.radians(latitude), np.radians(other_latitude)
    across = np.radians(other_longitude) - np.radians(longitude)
    half_chord = np.sin((second - first) / 2) ** 2
    half_chord = half_chord + np.cos(first) * np.cos(second) * np.sin(across / 2) ** 2
    metres: Floats = 2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.clip(half_chord, 0, 1)))
    return metres
