"""GeoJSON's features as records with a place."""

from collections.abc import Iterator
from typing import Any

from kgres.reading.json.parsing import Number

_AXES = {"lat", "latitude", "lon", "lng", "long", "longitude"}


def from_feature(record: dict[str, Any]) -> dict[str, Any]:
    """A feature's properties and its place. Any other record stays as it is."""
    if record.get("type") != "Feature" or "geometry" not in record:
        return record
    properties = record.get("properties")
    flat = {"id": record["id"]} if "id" in record else {}
    if isinstance(properties, dict):
        if flat and properties.get("id", flat["id"]) != flat["id"]:
            flat["properties.id"] = properties["id"]
        flat = flat | properties | flat
    flat |= {k: v for k, v in record.items() if k not in ("type", "properties", "geometry", "bbox")}
    if middle := _middle(record["geometry"]):
        flat["geometry"] = _point(middle)
        # The other side is often a table with these two columns.
        if not _AXES.intersection(map(str.lower, flat)):
            flat["longitude"], flat["latitude"] = middle
    return flat


def as_point(node: dict[str, Any]) -> str | None:
    """A geometry's middle in WKT, or None for any other object."""
    is_geometry = "type" in node and node.keys() <= {"type", "coordinates", "bbox", "crs"}
    return _point(middle) if is_geometry and (middle := _middle(node)) else None


def _point(middle: tuple[Number, Number]) -> str:
    return f"POINT({middle[0]} {middle[1]})"


def _middle(geometry: object) -> tuple[Number, Number] | None:
    """A point, or the centre of the box around a line or an area: longitude, then latitude."""
    positions = list(_positions(geometry))
    if len(positions) < 2:
        return positions[0] if positions else None
    easts, norths = ([float(position[axis]) for position in positions] for axis in (0, 1))
    east = (min(easts) + max(easts)) / 2
    if 180 < max(easts) - min(easts) <= 360:  # It lies on both sides of the date line.
        easts = [east % 360 for east in easts]
        east = ((min(easts) + max(easts)) / 2 + 180) % 360 - 180
    return Number(round(east, 6)), Number(round((min(norths) + max(norths)) / 2, 6))


def _positions(node: object) -> Iterator[tuple[Number, Number]]:
    if isinstance(node, dict):
        yield from _positions(node.get("coordinates") or node.get("geometries"))
    elif isinstance(node, list):
        if len(node) > 1 and isinstance(node[0], Number) and isinstance(node[1], Number):
            yield node[0], node[1]
        else:
            for part in node:
                yield from _positions(part)
