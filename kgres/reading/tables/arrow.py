"""What Arrow and Parquet store beside their columns: pandas' index, and fixed time zones."""

import json
import os
import re
from typing import TYPE_CHECKING

import polars as pl

if TYPE_CHECKING:
    import pyarrow

_UNNAMED_INDEX = re.compile("__index_level_[0-9]+__|__null_dask_index__")


def allow_fixed_offsets() -> None:
    """Without this switch, polars panics at a time zone such as +05:30, which Arrow allows."""
    os.environ.setdefault("POLARS_IGNORE_TIMEZONE_PARSE_ERROR", "1")


def from_arrow(table: "pyarrow.Table", row_labels: bool) -> pl.LazyFrame:
    allow_fixed_offsets()
    pandas = (table.schema.metadata or {}).get(b"pandas", "{}")
    return with_pandas_index(pl.DataFrame(table).lazy(), pandas, row_labels)


def with_pandas_index(table: pl.LazyFrame, metadata: str | bytes, row_labels: bool) -> pl.LazyFrame:
    """Put first the index that pandas has stored, unless it only counts the rows.

    Without `row_labels`, one that has no name is left out too.
    """
    titles, numbers = table.collect_schema().names(), pl.int_range(pl.len())
    unnamed = list(filter(_UNNAMED_INDEX.fullmatch, titles))
    levels: dict[str, pl.Expr] = {}
    for level in json.loads(metadata).get("index_columns") or unnamed:
        if isinstance(level, dict):  # A range is stored as its ends.
            name, values = level["name"], numbers * level["step"] + level["start"]
        elif level in titles:
            name, values = None if level in unnamed else level, pl.nth(titles.index(level))
        else:
            continue
        if name is not None:
            if name not in titles or name == level:
                levels[str(name)] = values
        elif row_labels and "index" not in titles:
            differs = values.cast(pl.String).ne_missing(numbers.cast(pl.String))
            if table.select(differs.any()).collect().item():
                levels["index"] = values
    if not levels and not unnamed:
        return table
    rest = [at for at, title in enumerate(titles) if title not in (*levels, *unnamed)]
    return table.select(*(values.alias(name) for name, values in levels.items()), pl.nth(rest))
