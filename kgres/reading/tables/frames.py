"""The typed and nested cells of data frames and Parquet, as the text that a CSV would hold.

pandas and pyarrow are never imported: whoever has one of their frames has done so already. pandas'
own conversion to polars needs pyarrow and refuses columns of mixed types, so it is not used.
"""

import datetime as dt
import re
import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import TYPE_CHECKING, Any, TypeAlias, TypeGuard
from uuid import UUID

import numpy as np
import polars as pl

from kgres.errors import InputError
from kgres.kb.tables import KINDS
from kgres.kb.titles import words_of
from kgres.reading import limits
from kgres.reading.tables.arrow import from_arrow

if TYPE_CHECKING:
    import pandas
    import pyarrow

Frame: TypeAlias = "pl.DataFrame | pl.LazyFrame | pandas.DataFrame | pyarrow.Table"
# A column's name, and its cells as `row`, `value` and, if their types vary, `kind`. A list gives a
# cell for each item.
Column: TypeAlias = tuple[str, pl.DataFrame]

# A map with more keys than this holds data in its keys, so they do not become columns.
MAX_MAP_KEYS = 1000

CELLS = pl.Schema({"row": pl.Int64(), "column": pl.Int64(), "text": pl.String(), "kind": KINDS})
FIRST_ROW = 2  # The header is row 1, as in a spreadsheet.
_UUID_BYTES = 16
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f\x7f]")


def is_frame(source: object) -> TypeGuard[Frame]:
    return isinstance(source, pl.DataFrame | pl.LazyFrame) or is_pandas(source) or is_arrow(source)


def is_pandas(source: object) -> TypeGuard["pandas.DataFrame"]:
    return isinstance(source, getattr(sys.modules.get("pandas"), "DataFrame", ()))


def is_arrow(source: object) -> TypeGuard["pyarrow.Table"]:
    return isinstance(source, getattr(sys.modules.get("pyarrow"), "Table", ()))


def without_row_numbers(frame: Frame) -> Frame:
    """The frame without the unnamed index that filtering or sorting leaves on pandas' rows."""
    if is_arrow(frame):
        return from_arrow(frame, row_labels=False)
    if not is_pandas(frame) or any(frame.index.names):
        return frame
    return frame.reset_index(drop=True) if frame.shape[1] > 1 else frame


def frame_cells(name: str, frame: Frame, notes: list[str]) -> pl.DataFrame:
    """The frame as `CELLS`, with the header as row 1."""
    try:
        return text_cells(name, frame_columns(frame), notes, {})
    except (pl.exceptions.PolarsError, UnicodeError, RecursionError) as error:
        raise InputError(f"{name} cannot be read ({error}). Give it columns of text.") from error


def text_cells(
    name: str, columns: Iterable[Column], notes: list[str], places: dict[tuple[str, int], int]
) -> pl.DataFrame:
    """The columns as `CELLS`. `places` gives a column one number in all pieces of a table."""
    frames, seen = [pl.DataFrame(schema=CELLS)], Counter[str]()
    for title, cells in columns:
        seen[title] += 1
        at, values = places.setdefault((title, seen[title]), len(places)), cells["value"]
        text = _decoded(values, title) if values.dtype == pl.Binary else _as_text(values)
        if values.dtype == pl.Binary and (lost := values.count() - text.count()):
            notes.append(
                f"{name}: the column {title!r} holds bytes that are no UTF-8 text, so "
                f"{lost:,} of its {values.count():,} values were left out."
            )
            if not text.count():
                continue
        if (text.str.len_bytes() > limits.MAX_LITERAL_BYTES).any():
            raise limits.too_long(f"{name}, column {title}")
        kind = cells["kind"] if "kind" in cells else pl.lit(_kind_of_column(values.dtype), KINDS)
        frames.append(pl.DataFrame([(1, at, title, "text")], CELLS, orient="row"))
        frames.append(cells.select("row", column=pl.lit(at, pl.Int64), text=text, kind=kind))
    return pl.concat(frames).sort("row", maintain_order=True)


def frame_columns(frame: Frame, first_row: int = FIRST_ROW) -> Iterator[Column]:
    if not is_pandas(frame):
        table = (from_arrow(frame, row_labels=True) if is_arrow(frame) else frame.lazy()).collect()
        for values in table:
            yield from _unnested(values.name, _numbered(values, first_row))
        return
    for label, column in [*index_columns(frame), *frame.items()]:
        if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
            yield label_text(label), _numbered(pl.Series(column.to_numpy()), first_row)
        else:
            items = zip(column.tolist(), column.isna().tolist(), strict=True)
            yield from value_columns(label_text(label), [None if gap else v for v, gap in items])


def index_columns(frame: "pandas.DataFrame") -> list[tuple[Any, Any]]:
    """The name and the values of each level of the index, unless it only counts the rows."""
    index = frame.index
    if not any(index.names) and index.tolist() == list(range(len(index))):
        return []
    levels = [(name or "index", index.get_level_values(n)) for n, name in enumerate(index.names)]
    return [(name, level) for name, level in levels if name not in frame]


def label_text(label: object) -> str:
    """pandas labels a column with anything, and with a tuple under a header of several rows."""
    return ".".join(filter(None, map(str, label if isinstance(label, tuple) else [label])))


def _kind_of_column(dtype: pl.DataType) -> str:
    if dtype in (pl.Date, pl.Datetime):
        return "date"
    return "number" if dtype.is_numeric() else "boolean" if dtype == pl.Boolean else "text"


def kind_of_value(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return "boolean"
    if isinstance(value, dt.date):
        return "date"
    return "number" if isinstance(value, Real | Decimal) else "text"


def _numbered(values: pl.Series, first_row: int) -> pl.DataFrame:
    return values.to_frame("value").with_row_index("row", first_row).cast({"row": pl.Int64})


def _unnested(title: str, cells: pl.DataFrame) -> Iterator[Column]:
    """A struct gives a column for each field, and a map one for each key: `home.city`."""
    values = cells["value"]
    if isinstance(values.dtype, pl.BaseExtension):
        yield from _unnested(title, cells.with_columns(values.ext.storage()))
    elif isinstance(values.dtype, pl.Map):
        yield from _unnested(title, cells.with_columns(values.map.entries()))
    elif isinstance(values.dtype, pl.List | pl.Array):
        yield from _unnested(title, cells.explode("value").drop_nulls("value"))
    elif isinstance(values.dtype, pl.Struct):
        fields = values.struct.unnest()
        if fields.columns == ["key", "value"] and _are_titles(fields["key"]):
            entries = fields.with_columns(cells["row"]).sort("key", maintain_order=True)
            for (key,), part in entries.partition_by("key", as_dict=True).items():
                yield from _unnested(f"{title}.{key}", part.select("row", "value"))
        else:
            for field in fields:
                yield from _unnested(f"{title}.{field.name}", cells.with_columns(value=field))
    elif values.dtype == pl.Object:
        yield from value_columns(title, values.to_list())
    else:
        yield title, cells


def _are_titles(keys: pl.Series) -> bool:
    return keys.dtype == pl.String and 0 < keys.n_unique() <= MAX_MAP_KEYS


def value_columns(
    title: str, items: Sequence[object], first_row: int = FIRST_ROW
) -> Iterator[Column]:
    """Python's own values, of any mix of types."""
    if set(map(type, items)) - {type(None)} in ({str}, {int}, {float}, {bool}):
        with suppress(OverflowError, TypeError):  # An integer of over 64 bits.
            yield title, _numbered(pl.Series(items), first_row).drop_nulls()
            return
    found: dict[str, list[tuple[int, Any, str]]] = {}

    def add(title: str, row: int, item: object) -> None:
        if isinstance(item, str | bytes):
            found.setdefault(title, []).append((row, item, "text"))
        elif isinstance(item, Mapping):
            for key, value in item.items():
                add(f"{title}.{key}", row, value)
        elif isinstance(item, list | tuple | set | frozenset | np.ndarray):
            for value in item:
                add(title, row, value)
        elif item is not None:
            found.setdefault(title, []).append((row, scalar_text(item), kind_of_value(item)))

    for row, item in enumerate(items, first_row):
        add(title, row, item)
    for name, cells in (found or {title: []}).items():
        values = [value for _, value, _ in cells]
        dtype: pl.DataType = pl.String()
        if any(isinstance(value, bytes) for value in values):
            dtype, values = pl.Binary(), [v if isinstance(v, bytes) else v.encode() for v in values]
        schema = pl.Schema({"row": pl.Int64(), "value": dtype, "kind": KINDS})
        rows, kinds = [row for row, _, _ in cells], [kind for _, _, kind in cells]
        yield name, pl.DataFrame([rows, values, kinds], schema, orient="col")


def scalar_text(value: object) -> str:
    """One value as `_as_text` writes a column of them, and "" if it is missing."""
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, float | np.floating) and value.is_integer() and abs(float(value)) < 2**63:
        return str(int(value))
    if (text := str(value)) in ("nan", "NaT", "<NA>"):
        return ""
    if isinstance(value, dt.datetime):
        return value.isoformat().removesuffix("T00:00:00")
    return text


def _as_text(values: pl.Series) -> pl.Series:
    if values.dtype.is_float():  # pandas stores whole numbers with gaps as floats.
        whole = values.cast(pl.Int64, strict=False)
        is_whole = (whole == values).fill_null(False)
        return whole.cast(pl.String).zip_with(is_whole, values.fill_nan(None).cast(pl.String))
    if isinstance(values.dtype, pl.Datetime):
        if offset := re.fullmatch("([-+])([0-9]{2}):([0-9]{2})", values.dtype.time_zone or ""):
            ahead = dt.timedelta(hours=int(offset[2]), minutes=int(offset[3]))
            clock = values.to_physical().cast(pl.Datetime(values.dtype.time_unit))
            clock = clock + ahead if offset[1] == "+" else clock - ahead
            return clock.dt.to_string("%Y-%m-%dT%H:%M:%S%.f") + offset[0]
        form = "%Y-%m-%dT%H:%M:%S%.f" + ("%:z" if values.dtype.time_zone else "")
        return values.dt.to_string(form).str.strip_suffix("T00:00:00")
    if values.dtype == pl.Duration:
        return values.dt.to_string("iso")
    return values.cast(pl.String)


def _decoded(values: pl.Series, title: str) -> pl.Series:
    """Byte strings as text, else as UUIDs or hexadecimal ids. Null for all other bytes."""

    def text(data: bytes | None) -> str | None:
        try:
            return None if data is None or _CONTROL.search(found := data.decode()) else found
        except UnicodeDecodeError:
            return None

    texts = pl.Series([text(data) for data in values], dtype=pl.String)
    if texts.count() == values.count():
        return texts
    if (values.bin.size() == _UUID_BYTES).all():
        return pl.Series([data and str(UUID(bytes=data)) for data in values], dtype=pl.String)
    return values.bin.encode("hex") if {"id", "key", "hash"} & set(words_of(title)) else texts
