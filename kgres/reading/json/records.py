"""JSON's records as tables.

A nested object gives columns, a list gives several values, and objects in a list are the rows of
another table.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import polars as pl

from kgres.errors import InputError
from kgres.kb.tables import KINDS
from kgres.reading import limits
from kgres.reading.files import Document, stem_of
from kgres.reading.json.geojson import as_point, from_feature
from kgres.reading.json.parsing import Date, Number, plain_values
from kgres.reading.json.shapes import is_about, is_keyed_by_ids, record_lists, with_ids
from kgres.reading.notes import quoted
from kgres.reading.tables.frames import FIRST_ROW, MAX_MAP_KEYS, text_cells
from kgres.reading.tables.grid import Grid, headed_grid

_KINDS: dict[type, str] = {Number: "number", Date: "date", bool: "boolean"}

# Values, each with the position of its record.
_Values = list[tuple[int, Any]]


def read_json(document: Document, text: str, notes: list[str]) -> Iterator[Grid]:
    """A grid for each list of records. That of a nested list follows its parent's."""
    name = document.name
    is_lines = document.suffix in (".jsonl", ".ndjson")
    lists = record_lists(plain_values(name, text), is_lines, document.listed)
    del text
    if not lists:
        notes.append(f"{name} was not read: it holds no records.")
    about = [path for path, records in lists.items() if is_about(path, records)]
    if 0 < len(about) < len(lists):
        notes.append(f"{name}: {quoted(about)} was taken for metadata, and left out.")
        lists = {path: records for path, records in lists.items() if path not in about}
    waiting: list[tuple[str, list[Any], Any]] = [
        (path if len(lists) > 1 else stem_of(name), records, None)
        for path, records in lists.items()
    ]
    for table, records, parent in waiting:
        limits.check_tables(name, len(waiting))
        is_only = parent is None and len(lists) == 1
        columns = _Columns(name if is_only else f"{name}, list {table!r}")
        grid = columns.grid(records, notes)
        yield replace(grid, table="" if is_only else table, parent=parent)
        for title, nested in columns.nested.items():
            nested.sort(key=lambda value: value[0])
            positions = np.array([position for position, _ in nested], np.int64)
            waiting.append((f"{table}.{title}", [item for _, item in nested], (table, positions)))


@dataclass
class _Columns:
    """Sorts the values of one table's records into columns and nested rows."""

    name: str
    scalars: dict[str, _Values] = field(default_factory=dict)
    nested: dict[str, _Values] = field(default_factory=dict)

    def grid(self, records: list[Any], notes: list[str]) -> Grid:
        objects = [from_feature(r) if isinstance(r, dict) else {"value": r} for r in records]
        for key, values in _by_key(list(enumerate(objects))).items():
            self._add(key, values)
        if not self.scalars:  # Its rows only hold others together.
            self.scalars["id"] = [(at, Number(at)) for at in range(len(records))]
        size = sum(map(len, self.scalars.values()))
        limits.check_cells(self.name, len(records) * len(self.scalars), size)
        # A last record with no value is a row too, and may be the parent of others.
        last = len(records) - 1
        if records and not any(values[-1][0] == last for values in self.scalars.values()):
            next(iter(self.scalars.values())).append((last, ""))
        columns = ((_whole(title), _cells(values)) for title, values in self.scalars.items())
        return headed_grid(self.name, text_cells(self.name, columns, notes, {}))

    def _add(self, title: str, values: _Values) -> None:
        scalars: _Values = []
        objects: _Values = []
        is_list = False
        for position, value in values:
            if isinstance(value, str):
                scalars.append((position, value))
                continue
            if isinstance(value, dict) and is_keyed_by_ids(value):
                value = with_ids(value)
            for item in _items(value):
                if not isinstance(item, dict):
                    scalars.append((position, item))
                elif point := as_point(item):
                    scalars.append((position, point))
                elif item:
                    objects.append((position, item))
                    is_list |= item is not value
        if scalars:
            self.scalars.setdefault(title, []).extend(scalars)
            if len(self.scalars) > limits.MAX_JSON_COLUMNS:
                raise InputError(
                    f"{self.name} has more than the limit of {limits.MAX_JSON_COLUMNS:,} columns, "
                    f"such as {title[:80]!r}. Leave out the keys that linking does not need."
                )
        if is_list:
            self.nested.setdefault(title, []).extend(objects)
            return
        fields = _by_key(objects)
        if len(fields) > MAX_MAP_KEYS:  # The keys are data.
            pairs = [(at, {"key": list(o), "value": list(o.values())}) for at, o in objects]
            fields = _by_key(pairs)
        for key, inner in fields.items():
            self._add(f"{title}.{key}", inner)


def _by_key(objects: _Values) -> dict[str, _Values]:
    fields = defaultdict(list)
    for position, record in objects:
        for key, value in record.items():
            fields[key].append((position, value))
    return fields


def _items(value: Any) -> Iterator[Any]:
    if isinstance(value, list):
        for item in value:
            yield from _items(item)
    elif value is not None:
        yield value


def _cells(values: _Values) -> pl.DataFrame:
    texts = [v if isinstance(v, str) else str(v).lower() for _, v in values]
    cells = {
        "row": pl.Series([position for position, _ in values], dtype=pl.Int64) + FIRST_ROW,
        "value": pl.Series([t if t.isascii() else _whole(t) for t in texts], dtype=pl.String),
        "kind": pl.Series([_KINDS.get(type(v), "text") for _, v in values], dtype=KINDS),
    }
    return pl.DataFrame(cells)


def _whole(text: str) -> str:
    """JSON can hold half a character, as where a text was cut in the middle of an emoji."""
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
