"""What the readers of values share: match a pattern against many texts, and collect the results."""

from collections.abc import Iterable, Mapping

import numpy as np
import polars as pl

TEXT = pl.col("text")


def numbered(texts: pl.Series) -> pl.DataFrame:
    """The columns `row` and `text`."""
    return texts.cast(pl.String).to_frame("text").with_row_index("row")


def rows_where(flags: pl.Series) -> pl.Series:
    """As `flags.arg_true()`, but with no query in the usual case that none is true."""
    return flags.arg_true() if flags.any() else pl.Series(dtype=pl.get_index_type())


def matches(rows: pl.DataFrame, pattern: str) -> pl.DataFrame:
    """The rows whose text matches, with a column for each named group."""
    # Testing is many times cheaper than capturing, and most texts do not match.
    found = rows.filter(TEXT.str.contains(pattern))
    if found.is_empty():
        return found
    return found.with_columns(TEXT.str.extract_groups(pattern).alias("groups")).unnest("groups")


def first_readings(
    readings: Iterable[pl.DataFrame], count: int, schema: Mapping[str, type[pl.DataType]]
) -> pl.DataFrame:
    """One row for each of `count` texts: the first reading that names its `row`, or nulls."""
    found = [reading for reading in readings if not reading.is_empty()]
    rows = np.concatenate([np.zeros(0, np.uint32), *(own["row"].to_numpy() for own in found)])
    place = np.full(count, len(rows), np.uint32)  # That of the null below.
    np.minimum.at(place, rows, np.arange(len(rows), dtype=np.uint32))
    columns, first = {}, pl.Series(place)
    for name, dtype in schema.items():
        parts = [*(own[name].cast(dtype) for own in found), pl.Series([None], dtype=dtype)]
        columns[name] = pl.concat(parts)[first]
    return pl.DataFrame(columns)
