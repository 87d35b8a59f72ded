"""Tables of cells as the typed frames that Python gets, in the library that it gave."""

import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any

import polars as pl

from kgres.kb.tables import CELL
from kgres.project.exporting.stacking import texts_of
from kgres.reading.tables.frames import index_columns, is_arrow, is_pandas, label_text

# The digits that a decimal of polars holds.
MAX_DIGITS = 38
_OFFSET = "[-+][0-9]{2}:[0-9]{2}$"


def typed(table: pl.DataFrame, types: Mapping[str, pl.DataType] = {}) -> pl.DataFrame:
    """Each column as numbers, dates or truth values if all its cells were stored so, or as text.

    `types` are those that the columns are known to have had.
    """
    columns = {c.name: _typed(c, types.get(c.name)) if c.dtype == CELL else c for c in table}
    return pl.DataFrame(columns)


def _typed(cells: pl.Series, known: pl.DataType | None) -> pl.Series:
    text = texts_of(cells).replace("", None)
    kinds = cells.alias("cell").struct.field("kind").filter(text.is_not_null()).unique().to_list()
    if kinds == ["boolean"]:
        return text == "true"
    if kinds == ["number"] and not text.str.contains("^0[0-9]").any():
        return _numbers(text, known)
    return _dates(text, known) if kinds == ["date"] else text


def _numbers(text: pl.Series, known: pl.DataType | None) -> pl.Series:
    """In the first type that changes none of them."""
    for dtype in (*([known] if known and known.is_numeric() else []), pl.Int64(), pl.UInt64()):
        if (numbers := text.cast(dtype, strict=False)).count() == text.count():
            return numbers
    floats = text.cast(pl.Float64, strict=False)
    long = text.filter(text.str.len_bytes() > sys.float_info.dig).unique()
    if floats.count() == text.count() and all(Decimal(n) == Decimal(repr(float(n))) for n in long):
        return floats
    places = max(text.str.extract(r"\.(.*)").str.len_bytes().drop_nulls(), default=0)
    if places >= MAX_DIGITS or text.str.contains("[eE]").any():
        return text
    exact = text.cast(pl.Decimal(MAX_DIGITS, places), strict=False)
    return exact if exact.count() == text.count() else text


def _dates(text: pl.Series, known: pl.DataType | None) -> pl.Series:
    """Moments stay text unless one zone of polars gives each the offset that it has."""
    offsets = text.drop_nulls().str.extract(_OFFSET, 0).unique().to_list()
    zone = known.time_zone if isinstance(known, pl.Datetime) else None
    if not zone and len(offsets) == 1 and offsets[0] and offsets[0].endswith(":00"):
        hours = int(offsets[0][:3])
        zone = f"Etc/GMT{-hours:+}" if hours else "UTC"
    found = text.str.to_date("%F", strict=False)
    if found.count() < text.count():
        found = text.str.replace("^(.{10})$", "${1}T00:00:00").str.to_datetime(
            "%FT%T%.f%:z" if zone else "%FT%T%.f",
            time_unit="ns" if text.str.contains(r"\.[0-9]{7}").any() else "us",
            time_zone=zone,
            strict=False,
        )
    return found if found.count() == text.count() else text


def titles_of(frame: Any) -> list[str]:
    if is_pandas(frame):
        return [label_text(label) for label in frame.columns]
    return list(frame.column_names if is_arrow(frame) else frame.columns)


def in_library(frame: Any, library: Any) -> Any:
    """A frame of the library that `library` is a frame of. Only polars converts to pandas."""
    if is_arrow(library):
        return frame if is_arrow(frame) else frame.to_arrow(compat_level=pl.CompatLevel.oldest())
    if not is_pandas(library) or is_pandas(frame):
        return frame if is_pandas(frame) else pl.DataFrame(frame)
    pd = sys.modules["pandas"]
    # Left to itself, pandas makes floats of whole numbers that have gaps.
    columns = {
        c.name: pd.Series(c.to_list(), dtype=str(c.dtype) if c.dtype.is_integer() else None)
        for c in frame
    }
    return pd.DataFrame(columns).convert_dtypes()


def with_index(frame: Any) -> Any:
    """A pandas index as columns, unless it is what filtering or sorting left of rows' numbers."""
    if not is_pandas(frame) or not (any(frame.index.names) or frame.index.dtype.kind != "i"):
        return frame
    frame = frame.copy(deep=False)
    for at, (name, level) in enumerate(index_columns(frame)):
        frame.insert(at, name, level, allow_duplicates=True)
    return frame


def taken(frame: Any, rows: pl.Series) -> Any:
    """These rows of a frame, and an empty one for a null. Types and a pandas index are kept."""
    if is_arrow(frame):
        columns = [_taken_from_arrow(column, rows) for column in frame.columns]
        return type(frame).from_arrays(columns, schema=_nullable(frame.schema, rows.has_nulls()))
    if not is_pandas(frame):
        return frame[rows] if frame.width else frame
    pd, places = sys.modules["pandas"], rows.cast(pl.Int64).fill_null(-1).to_numpy()
    found = {}
    for at, (_, column) in enumerate(frame.items()):
        if isinstance(column.dtype, pd.ArrowDtype):
            values = _taken_from_arrow(sys.modules["pyarrow"].array(column), rows)
            found[at] = pd.Series(values, dtype=column.dtype)
        else:
            gaps = rows.has_nulls() and column.dtype.kind in "biu"
            column = column.convert_dtypes() if gaps else column
            values = column.array.take(places, allow_fill=True)
            found[at] = pd.Series(values, dtype=column.dtype)
    result = pd.DataFrame(found, range(len(rows))).set_axis(frame.columns, axis=1)
    return result if rows.has_nulls() else result.set_axis(frame.index.take(places))


def _nullable(schema: Any, has_gaps: bool) -> Any:
    fields = [field.with_nullable(field.nullable or has_gaps) for field in schema]
    return sys.modules["pyarrow"].schema(fields, schema.metadata)


def _taken_from_arrow(column: Any, rows: pl.Series) -> Any:
    with suppress(NotImplementedError):  # Arrow cannot take from views and runs.
        return column.take(rows.to_arrow())
    values = column.to_pylist()
    return sys.modules["pyarrow"].array(
        [None if r is None else values[r] for r in rows], column.type
    )


def beside(first: Any, others: Sequence[Any], titles: Sequence[str]) -> Any:
    """The first frame as it is, and then the columns of the others under these titles."""
    if is_pandas(first):
        pd = sys.modules["pandas"]
        rest = pd.concat([other.reset_index(drop=True) for other in others], axis=1)
        both = [first.reset_index(drop=True), rest.set_axis(titles, axis=1)]
        return pd.concat(both, axis=1).set_axis(first.index)
    if is_arrow(first):
        for title, column in zip(titles, (c for f in others for c in f.columns), strict=True):
            first = first.append_column(title, column)
        return first
    columns = [column for frame in (first, *others) for column in frame]
    return pl.DataFrame(dict(zip([*first.columns, *titles], columns, strict=True)))
