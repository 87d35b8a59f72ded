"""Parquet as cells, a few rows at a time if it is large."""

import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import polars as pl

from kgres.errors import InputError
from kgres.reading import limits
from kgres.reading.files import Document
from kgres.reading.tables.arrow import allow_fixed_offsets, with_pandas_index
from kgres.reading.tables.frames import FIRST_ROW, frame_columns, text_cells

# Packing hides how long rows are, so these first ones are measured.
SAMPLE_ROWS = 200
# What a cell counts as besides its text, in characters.
CELL_SIZE = 4

# Hive's folders `city=Rome`, and what Spark and Dask call the parts of one table.
_PART = re.compile(r"(?:/[^/=]+=[^/]*)+/[^/]+$|/part[-.][0-9][^/]*$")
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


def dataset_of(document: Document, place: Path) -> str | None:
    """The folder at or under this place of whose one table this file is a part, if any."""
    if not document.is_parquet or not document.listed:
        return None
    inside = "/" + Path(document.name).relative_to(place).as_posix()
    found = _PART.search(inside)
    return str(place / inside[1 : found.start()]) if found else None


def parquet_pieces(
    name: str, parts: Iterable[Document], notes: list[str], size: float, row_labels: bool = True
) -> Iterator[pl.DataFrame]:
    """The cells of about `size` characters at a time. Each piece has the header as row 1.

    `name` is the file, or the folder of the parts. `row_labels` keeps pandas' unnamed index.
    """
    allow_fixed_offsets()
    try:
        # Parquet has its index at the end, and the document may come from a pipe or an archive.
        with tempfile.TemporaryDirectory(prefix="kgres-") as scratch:
            tables = []
            for number, part in enumerate(parts):
                with (copy := Path(scratch, str(number))).open("wb") as file:
                    shutil.copyfileobj(part.stream, file)
                pandas = pl.read_parquet_metadata(copy).get("pandas", "{}")
                table = pl.scan_parquet(copy, glob=False)
                # Each of several parts may label its rows anew.
                table = with_pandas_index(table, pandas, row_labels and part.name == name)
                tables.append(_with_partitions(table, part.name.removeprefix(name)))
            yield from _pieces(name, pl.concat(tables, how="diagonal_relaxed"), notes, size)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError, ValueError) as error:
        raise InputError(
            f"{name} is not readable Parquet ({error}). Check that the file is whole."
        ) from error


def _with_partitions(table: pl.LazyFrame, path: str) -> pl.LazyFrame:
    """With a column for each folder `city=Rome` on the path."""
    for title, value in re.findall(r"([^/=]+)=([^/]*)/", Path(path).as_posix()):
        if unquote(title) not in table.collect_schema():
            cell = pl.lit(None if value == _NO_VALUE else unquote(value), pl.String)
            table = table.with_columns(cell.alias(unquote(title)))
    return table


def _pieces(
    name: str, table: pl.LazyFrame, notes: list[str], size: float
) -> Iterator[pl.DataFrame]:
    height = table.select(pl.len()).collect().item()
    limits.check_cells(name, height * sum(map(_width, table.collect_schema().dtypes())))
    places: dict[tuple[str, int], int] = {}
    cells = text_cells(name, frame_columns(table.head(SAMPLE_ROWS)), [], {})
    start, count = 0, SAMPLE_ROWS
    while not start or start < height:
        taken = int(cells["text"].str.len_bytes().sum()) + CELL_SIZE * cells.height + 1
        count = int(min(max(count * size / taken, 1), height + 1))
        columns = frame_columns(table.slice(start, count), FIRST_ROW + start)
        yield (cells := text_cells(name, columns, notes, places))
        start += count


def _width(dtype: Any) -> int:
    return sum(_width(field.dtype) for field in dtype.fields) if dtype == pl.Struct else 1
