"""The tables that a KB was read from, and the keys that join them."""

from dataclasses import dataclass
from typing import Literal

import polars as pl

# The first column of `Table.cells`, and the type of the others. A cell's kind is what its workbook,
# database, frame or Parquet file stored it as.
ROW_IRI = "kgres:iri"
KINDS = pl.Enum(["text", "number", "date", "boolean"])
CELL = pl.Struct({"text": pl.String, "kind": KINDS})

Origin = Literal["declared", "found", "given", "nested"]


@dataclass(frozen=True)
class ForeignKey:
    """Columns of one table whose values name a row of another, as `books.author_id=authors.id`."""

    table: str
    columns: tuple[str, ...]
    target: str
    target_columns: tuple[str, ...]
    origin: Origin = "declared"
    """Declared by a database, found from the values, given by the user, or nested in JSON. A
    nested key has no columns."""

    def __str__(self) -> str:
        """As `--foreign-key` takes it."""
        ends = (self.table, self.columns), (self.target, self.target_columns)
        return "=".join(f"{table}.{','.join(names)}" if names else table for table, names in ends)


@dataclass(frozen=True, eq=False)
class Table:
    """One table as it was written, so that it can be given back with its matches."""

    name: str
    """Its file's stem, its sheet or its SQL name. No other table of the KB has it."""
    source: str
    """The name of the source that it is, or is a part of, as in `KnowledgeBase.sources`."""
    cells: pl.DataFrame
    """A row for each of its rows: `ROW_IRI`, and then a `CELL` for each column. The IRI is null
    for a row that is no entity: an empty one, a total, or an edge."""
    id_columns: tuple[str, ...] = ()
    """The column that its ids were taken from. It has none if its rows were numbered."""
    row_class: str = ""
    """The IRI of its rows' class. Tables of one kind, such as yearly sheets, have the same."""
    is_edges: bool = False
    """Whether it only holds two keys, so that its rows are relationships and no entities."""
    positions: pl.Series | None = None
    """Each row's position in the whole table, if only some of them were kept."""

    @property
    def titles(self) -> list[str]:
        return self.cells.columns[1:]

    @property
    def iris(self) -> pl.Series:
        return self.cells[ROW_IRI]

    @property
    def rows(self) -> pl.Series:
        """Each row's position from 0, as in a data frame."""
        if self.positions is not None:
            return self.positions
        return pl.int_range(self.cells.height, eager=True)
