"""Find the lists of records in the shapes that JSON files have."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from kgres.reading.json.parsing import Number

# These keys lie beside the data in the replies of APIs, and in the tables that pandas writes.
_ABOUT = {"meta", "metadata", "schema", "errors", "warnings", "pagination", "paging", "facets"}
_ID_KEYS = ("id", "_id", "Id", "ID")
_SAMPLE = 100
_LIKE_AN_ID = re.compile(r"\A[^\W\d]?[-_]?\d+\Z|(?=.*\d.*\d)\S{8}")


def record_lists(values: list[Any], is_lines: bool, listed: bool) -> dict[str, list[Any]]:
    """The lists of records among a file's top-level values, by the path of keys to each.

    A file that is `listed` in a folder may be one record of many, or hold settings and no data.
    """
    if len(values) > 1 and all(isinstance(v, list) and _has_objects(v) for v in values):
        return {"": [record for page in values for record in page]}
    if len(values) != 1 or (is_lines and not _has_objects(values[0])):
        return {"": _records(values)}
    (top,) = values
    if not isinstance(top, dict):
        return {"": _records(top if isinstance(top, list) else [top])}
    is_record = top.get("type") == "Feature" or (
        top.get("type") != "FeatureCollection"
        and any(isinstance(top.get(key), str) for key in _ID_KEYS)
    )
    found = {} if is_record and listed else dict(_lists(top, ()))
    if found:
        return {".".join(path): records for path, records in found.items()}
    return {"": [top]} if is_record or not listed else {}


def is_about(path: str, records: list[Any]) -> bool:
    """Whether this list tells about the data beside it."""
    keys = {key.strip("_").lower() for key in path.split(".")}
    are_links = "links" in keys and all(isinstance(r, dict) and "href" in r for r in records)
    return are_links or bool(keys & _ABOUT)


def is_keyed_by_ids(node: dict[str, Any]) -> bool:
    """Whether it is plainly so: each value is an object, under a number or a code."""
    sample = islice(node.items(), _SAMPLE)
    return bool(node) and all(isinstance(v, dict) and _LIKE_AN_ID.match(k) for k, v in sample)


def with_ids(node: dict[str, Any]) -> list[Any]:
    """The records of an object that is keyed by their ids."""
    records = {key: record for key, record in node.items() if isinstance(record, dict)}
    for title in _ID_KEYS:
        if any(title in record for record in records.values()):
            if all(record.get(title) == key for key, record in records.items()):
                return list(records.values())
            return [{"key": key} | record for key, record in records.items()]
    return [{"id": key} | record for key, record in records.items()]


def _has_objects(items: object) -> bool:
    return isinstance(items, list) and any(isinstance(item, dict) for item in items)


def _records(items: list[Any], titles: list[Any] | None = None) -> list[Any]:
    """Rows that are lists have their titles in the first row, or none."""
    if not items or not all(isinstance(item, list) for item in items):
        return items
    if titles is None and all(type(title) is str for title in items[0]):
        titles, *items = items
    names = dict(enumerate(map(str, titles or ())))
    return [{names.get(at, f"column {at + 1}"): v for at, v in enumerate(row)} for row in items]


def _lists(
    node: dict[str, Any], path: tuple[str, ...]
) -> Iterator[tuple[tuple[str, ...], list[Any]]]:
    if node.get("type") == "FeatureCollection" and isinstance(node.get("features"), list):
        yield path, node["features"]
    elif (records := _from_frame(node) or _from_keyed(node)) is not None:
        yield path, records
    else:
        for key, value in node.items():
            if _has_objects(value):
                yield (*path, key), value
            elif isinstance(value, dict):
                yield from _lists(value, (*path, key))
            elif key in ("data", "rows", "values") and isinstance(value, list) and value:
                yield (*path, key), _records(value)


def _from_frame(node: dict[str, Any]) -> list[Any] | None:
    """A data frame's own forms: titles beside rows, or each column under its title."""
    rows, titles = node.get("data", node.get("rows")), node.get("columns")
    if isinstance(rows, list) and isinstance(titles, list) and not _has_objects(rows + titles):
        return _records(rows, titles)
    columns = list(node.values())
    if not columns or not all(isinstance(c, list | dict) and len(c) > 1 for c in columns):
        return None
    if all(isinstance(column, dict) for column in columns):
        index = list(columns[0])
        if not all(map(str.isdigit, index)) or any(list(column) != index for column in columns):
            return None
        columns = [list(column.values()) for column in columns]
    are_even = all(type(c) is list and len(c) == len(columns[0]) for c in columns)
    if not are_even or all(isinstance(cell, dict | list) for cell in columns[0]):
        return None
    return [dict(zip(node, row, strict=True)) for row in zip(*columns, strict=True)]


def _from_keyed(node: dict[str, Any]) -> list[Any] | None:
    """Objects with like keys, each under its id; or names, each under its number."""
    sample = list(islice(node.values(), _SAMPLE))
    if is_keyed_by_ids(node):
        return with_ids(node)
    if len(sample) < 2:
        return None
    if all(isinstance(v, str) and not isinstance(v, Number) for v in sample):
        are_ids = all(map(_LIKE_AN_ID.match, node))
        return [{"id": key, "value": value} for key, value in node.items()] if are_ids else None
    if not all(isinstance(value, dict) and not is_keyed_by_ids(value) for value in sample):
        return None
    shared = set(sample[0]).intersection(*sample)
    are_alike = len(sample) == _SAMPLE or any(not _has_objects(sample[0][key]) for key in shared)
    return with_ids(node) if are_alike else None
