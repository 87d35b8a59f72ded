"""The tables of a database, with the keys that it declares."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import polars as pl
import sqlalchemy as sa

from kgres.kb.tables import KINDS, ForeignKey
from kgres.reading import limits
from kgres.reading.tables.frames import FIRST_ROW, Column, text_cells, value_columns
from kgres.reading.tables.grid import Grid, headed_grid
from kgres.reading.tables.parquet import CELL_SIZE

BATCH_ROWS = 20_000
# What frameworks and extensions keep for themselves.
BOOKKEEPING = {
    *("alembic_version", "django_migrations", "schema_migrations", "ar_internal_metadata"),
    *("flyway_schema_history", "_prisma_migrations", "__EFMigrationsHistory", "android_metadata"),
    *("databasechangelog", "databasechangeloglock", "spatial_ref_sys", "geometry_columns"),
}
_TIMESTAMP = r"^([0-9]{4}-[0-9]{2}-[0-9]{2})[ T]([0-9:]{8})(?:\.0+$)?"


@dataclass(frozen=True)
class Table:
    name: str
    types: dict[str, Any]
    """The declared type of each column."""
    primary_key: tuple[str, ...]
    foreign_keys: tuple[ForeignKey, ...] = ()


def describe(name: str, connection: sa.Connection, names: list[str]) -> list[Table]:
    """These tables, with those of their foreign keys that lead to one of them."""
    limits.check_tables(name, len(names))
    inspector, tables = sa.inspect(connection), {}
    with warnings.catch_warnings(action="ignore"):  # About types that SQLAlchemy does not know.
        for table in names:
            types = {column["name"]: column["type"] for column in inspector.get_columns(table)}
            key = inspector.get_pk_constraint(table)["constrained_columns"]
            tables[table] = Table(table, types, tuple(key))
        return [
            replace(table, foreign_keys=tuple(_foreign_keys(inspector, table, tables)))
            for table in tables.values()
        ]


def _foreign_keys(
    inspector: sa.Inspector, table: Table, tables: dict[str, Table]
) -> Iterator[ForeignKey]:
    def spelled(wanted: Sequence[str], names: dict[str, Any]) -> tuple[str, ...]:
        """SQLite takes a name in any letter case, and a key to what does not exist."""
        folded = {name.lower(): name for name in names}
        return tuple(filter(None, (n if n in names else folded.get(n.lower()) for n in wanted)))

    for key in inspector.get_foreign_keys(table.name):
        for target in () if key["referred_schema"] else spelled([key["referred_table"]], tables):
            columns = spelled(key["constrained_columns"], table.types)
            named = key["referred_columns"] or tables[target].primary_key
            referred = spelled(named, tables[target].types)
            if len(columns) == len(referred) == len(named) > 0:
                yield ForeignKey(table.name, columns, target, referred)


def quoted_column(title: str) -> sa.ColumnClause[Any]:
    """Without a type, so that a value that does not fit its column's still comes through."""
    return sa.column(sa.quoted_name(title, quote=True))


def select_from(table: Table, columns: Sequence[sa.ColumnElement[Any]]) -> sa.Select[Any]:
    return sa.select(*columns).select_from(sa.table(sa.quoted_name(table.name, quote=True)))


def table_grids(
    name: str,
    table: Table,
    fetch: Callable[[int], Sequence[Sequence[Any]]],
    notes: list[str],
    piece_size: float,
) -> Iterator[Grid]:
    """One grid; or, of a table of more than `piece_size` characters, one for each piece of it."""
    name = f"{name}, table {table.name!r}"
    places: dict[tuple[str, int], int] = {}
    batches: list[pl.DataFrame] = []
    told: list[str] = []
    first, size = FIRST_ROW, 0
    while True:
        rows = fetch(BATCH_ROWS)
        limits.check_cells(name, (first + len(rows)) * len(table.types))
        values = zip(*rows, strict=True) if rows else [() for _ in table.types]
        columns = (
            _as_declared(column, declared)
            for (title, declared), items in zip(table.types.items(), values, strict=True)
            for column in value_columns(title, items, first)
        )
        batches.append(cells := text_cells(name, columns, [] if told else told, places))
        first += len(rows)
        size += int(cells["text"].str.len_bytes().sum()) + CELL_SIZE * cells.height
        if size > piece_size or len(rows) < BATCH_ROWS:
            yield replace(
                headed_grid(name, _under_one_header(batches)),
                table=table.name,
                primary_key=table.primary_key,
                foreign_keys=table.foreign_keys,
            )
            batches, size = [], 0
        if len(rows) < BATCH_ROWS:
            notes += told
            return


def _under_one_header(batches: list[pl.DataFrame]) -> pl.DataFrame:
    cells = pl.concat(batches)
    header = cells.filter(row=1).unique("column", maintain_order=True)
    return pl.concat([header, cells.filter(pl.col("row") > 1)])


def _as_declared(column: Column, declared: object) -> Column:
    """Dates come as text, and SQLite's truth values as numbers."""
    title, cells = column
    value = pl.col("value")
    if isinstance(declared, sa.Date | sa.DateTime) and cells["value"].dtype == pl.String:
        text = value.str.replace(_TIMESTAMP, "${1}T${2}").str.strip_suffix("T00:00:00")
        is_date = value.str.contains("^[0-9]{4}-[0-9]{2}-[0-9]{2}(?:[ T][0-9:.+Z-]+)?$")
        kind = pl.when(is_date).then(pl.lit("date", KINDS)).otherwise(pl.lit("text", KINDS))
        return title, cells.with_columns(text, kind=kind)
    if isinstance(declared, sa.Boolean) and cells["value"].dtype == pl.Int64:
        return title, cells.with_columns(value != 0)
    return column
