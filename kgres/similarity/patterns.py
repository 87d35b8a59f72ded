"""What the readers of values share: match a pattern against many texts, and collect the results."""

from collections.abc import Iterable, Mapping

import polars as pl

TEXT = pl.col("text")


def numbered(texts: pl.Series) -> pl.DataFrame:
    """The columns `row` and `text`."""
    return texts.cast(pl.String).to_frame("text").with_row_index("row")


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
    columns = [pl.col(name).cast(dtype) for name, dtype in schema.items()]
    found = [reading.select("row", *columns) for reading in readings if not reading.is_empty()]
    if not found:
        return pl.DataFrame(schema=schema).clear(count)
    first = pl.concat(found).unique("row", keep="first")
    rows = pl.int_range(count, dtype=pl.get_index_type(), eager=True).to_frame("row")
    return rows.join(first, on="row", how="left", maintain_order="left").drop("row")
