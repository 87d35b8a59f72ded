"""A Parquet file as cells, a few rows at a time if it is large."""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl

from kgres.errors import InputError
from kgres.reading import limits
from kgres.reading.files import Document
from kgres.reading.tables.frames import FIRST_ROW, frame_columns, text_cells

# Packing hides how long rows are, so these first ones are measured.
SAMPLE_ROWS = 200
# What a cell counts as besides its text, in characters.
CELL_SIZE = 4


def parquet_pieces(document: Document, notes: list[str], size: float) -> Iterator[pl.DataFrame]:
    """The cells of about `size` characters at a time. Each piece has the header as row 1."""
    name = document.name
    try:
        # Parquet has its index at the end, and the document may come from a pipe or an archive.
        with tempfile.TemporaryDirectory(prefix="kgres-") as scratch:
            with (copy := Path(scratch, "table")).open("wb") as file:
                shutil.copyfileobj(document.stream, file)
            yield from _pieces(name, pl.scan_parquet(copy, glob=False), notes, size)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise InputError(
            f"{name} is not readable Parquet ({error}). Check that the file is whole."
        ) from error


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
