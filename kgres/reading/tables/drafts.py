"""A table that has been read, and waits for the others: only together do they show their keys."""

from dataclasses import dataclass, field
from functools import cached_property

import polars as pl

from kgres.compute.arrays import Ints
from kgres.kb.tables import ForeignKey, Origin
from kgres.kb.titles import Kind
from kgres.reading.tables.cells import whole_numbers
from kgres.reading.tables.layout import Body


@dataclass(eq=False)
class Draft:
    body: Body
    key: int | None
    """Its id column."""
    document: int
    """The number of the file, database or frame that it came from."""
    place: str
    """What messages call that."""
    own_name: str
    """Its sheet, its SQL name or its file's stem."""
    declared: tuple[ForeignKey, ...] = ()
    parent: tuple[str, Ints] | None = None
    """As in `Grid`. This and `declared` name the tables of their document by their own names."""
    id_notes: list[str] = field(default_factory=list)
    """On the choice of its ids. The summary of related tables says that more briefly."""
    name: str = ""
    """As `Table.name`."""
    folder: str = ""
    """The database, workbook or folder that holds it together with others."""

    @cached_property
    def naming(self) -> Kind:
        """The best sort of name that any of its columns is titled as."""
        return min(map(self.body.kind, self.body.columns))

    def values(self, columns: tuple[int, ...]) -> pl.DataFrame:
        """`row` and `text` for a key of these columns, in the rows that fill them all."""
        parts = [self.body.columns[column] for column in columns]
        found, *others = (part.select("row", whole_numbers(part["text"])) for part in parts)
        for other in others:
            joined = pl.concat_str("text", "text_right", separator="\x1f")
            found = found.join(other, "row", maintain_order="left").select("row", joined)
        return found


@dataclass(frozen=True)
class Key:
    """A `ForeignKey` between two drafts, with its columns as numbers."""

    table: Draft
    columns: tuple[int, ...]
    target: Draft
    target_columns: tuple[int, ...]
    origin: Origin

    @cached_property
    def rows(self) -> pl.DataFrame:
        """Each `row` that points to a row of the target, and that `target_row`."""
        if self.table.parent is not None and not self.columns:
            above = pl.Series("target_row", self.table.parent[1][: len(self.table.body.lines)])
            rows = above.cast(pl.Int64).to_frame().with_row_index("row").cast(pl.Int64)
            return rows.filter(pl.col("target_row") < len(self.target.body.lines))
        targets = self.target.values(self.target_columns).rename({"row": "target_row"})
        targets = targets.filter(pl.col("text").is_first_distinct())
        values = self.table.values(self.columns)
        return values.join(targets, "text", maintain_order="left").drop("text")

    def named(self) -> ForeignKey:
        own, other = self.table.body.titles, self.target.body.titles
        return ForeignKey(
            self.table.name,
            tuple(own[column] for column in self.columns),
            self.target.name,
            tuple(other[column] for column in self.target_columns),
            self.origin,
        )
