"""Tables that are safe to open in a spreadsheet, and that come back from one."""

import gzip
from collections.abc import Callable, Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import polars as pl

from kgres.errors import InputError
from kgres.formats.atomic import replacing, write_atomically
from kgres.formats.workbook import render_workbook
from kgres.kb.tables import CELL
from kgres.kb.titles import words_of
from kgres.reading.files import only_document
from kgres.reading.options import ReadOptions
from kgres.reading.tables.frames import Frame, is_frame, without_row_numbers
from kgres.reading.tables.grid import FORMULA, Grid, frame_grid, read_grid
from kgres.reading.text import read_text

Table: TypeAlias = "str | PathLike[str] | Frame"

# A user's own cell stays as it was if it has its apostrophe, or is a number or a phone number.
_HARMLESS = r"^'|^ *[-+][-0-9 .,;()/%°$€£]*(?:[eE][-+]?[0-9]+)?$"


def render_table(frame: pl.DataFrame, separator: str = ",") -> bytes:
    """UTF-8 CSV. Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    columns = [_safe(column.alias("cell")).alias(str(at)) for at, column in enumerate(frame)]
    header = _safe(pl.Series(frame.columns, dtype=pl.String)).to_frame().transpose()
    return "".join(
        part.write_csv(separator=separator, include_header=False)
        for part in (header, pl.DataFrame(columns))
    ).encode()


def _safe(column: pl.Series) -> pl.Series:
    if column.dtype not in (pl.String, pl.Categorical, pl.Enum, CELL):
        return column
    text = column.struct.field("text") if column.dtype == CELL else column.cast(pl.String)
    text = text.str.replace_all("\0", " ")  # RDF allows it, but a table with it is no text.
    safe = text.str.replace(f"^{FORMULA}", "'$0")
    if column.dtype == CELL:
        safe = text.zip_with(text.str.contains(_HARMLESS).fill_null(True), safe)
    return safe.replace("", None)


def write_table(frame: pl.DataFrame, path: Path | str | None) -> None:
    """Write CSV, unless the name ends in .tsv or .xlsx. None is standard output."""
    suffix = Path(path or "").suffix.lower()
    if suffix in (".xls", ".ods", ".parquet"):
        raise InputError(
            f"{path}: this is written as a table. End the name in .csv, .tsv or .xlsx."
        )
    separator = "\t" if suffix == ".tsv" else ","
    write_atomically(
        path, render_workbook(frame) if suffix == ".xlsx" else render_table(frame, separator)
    )


def write_pieces(pieces: Iterable[bytes], path: Path | str | None, headed: bool) -> None:
    """Write files end to end, packed if the name says so. Of `headed` ones, one header stays."""
    packed = str(path).lower().endswith(".gz")
    with replacing(path) as file:
        for at, piece in enumerate(pieces):
            piece = piece.partition(b"\n")[2] if headed and at else piece
            file.write(gzip.compress(piece, mtime=0) if packed else piece)


def write_tables(tables: Mapping[str, pl.DataFrame], path: Path | str | None) -> None:
    """Write one table as `write_table` does, or several as the sheets of a workbook."""
    if len(tables) == 1:
        write_table(next(iter(tables.values())), path)
    else:
        write_atomically(path, render_workbook(tables))


def has_sheets(path: Path | str | None) -> bool:
    """Whether a file of this name can hold several tables."""
    return Path(path or "").suffix.lower() == ".xlsx"


def read_table(source: Table, encoding: str | None, notes: list[str]) -> Grid:
    if is_frame(source):
        return frame_grid("The frame", without_row_numbers(source), notes)
    if not isinstance(source, str | PathLike):
        raise InputError(
            f"A {type(source).__name__} is no table. Give a path, or a pandas or polars frame."
        )
    with only_document(Path(source)) as document:
        return read_grid(
            document, read_text(document, ReadOptions(encoding=encoding), notes), notes
        )


def column_key(title: str) -> str:
    """A column's name without its letter case, spaces and punctuation."""
    return "".join(words_of(title))


def find_header(grid: Grid, is_header: Callable[[set[str]], bool]) -> tuple[int, dict[int, str]]:
    """The first row whose column keys pass the test, and its cells. Row 0 if there is none."""
    for row, titles in grid.top().items():
        if is_header({column_key(title) for title in titles.values()}):
            return row, titles
    return 0, {}


def find_column(grid: Grid, titles: dict[int, str], keys: tuple[str, ...]) -> int | None:
    """The column with the first of these keys that the header has."""
    for key in keys:
        found = [column for column, title in titles.items() if column_key(title) == key]
        if len(found) > 1:
            raise InputError(
                f"{grid.name} has {len(found)} columns named {titles[found[0]]!r}. "
                "Rename or remove those that are not meant."
            )
        if found:
            return found[0]
    return None


def rows_below(grid: Grid, header: int, columns: dict[str, int]) -> pl.DataFrame:
    """`row` and these columns. A row whose cells have slipped to the right is refused."""
    if header and len(overlong := grid.overlong(header)):
        raise InputError(
            f"{grid.name}, row {overlong[0]} has more cells than the header. "
            "Put quotes around a cell that holds the separator."
        )
    table = grid.below(header, columns)
    titles = grid.top().get(header, {})
    # Files that were joined end to end repeat their header.
    repeats = [pl.col(name).eq_missing(titles.get(column)) for name, column in columns.items()]
    return table.filter(~pl.all_horizontal(repeats)) if header else table
