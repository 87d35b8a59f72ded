"""Clusters as tables: a short row for each record, the user's own rows, or one row for each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import polars as pl

from kgres.clusters.members import COLUMNS
from kgres.errors import InputError
from kgres.kb.rows import distinct_titles
from kgres.project.exporting.merging import Merged, merge, newest_column, times_in
from kgres.project.exporting.stacking import Stack, stacked, texts_of
from kgres.project.exporting.tables import (
    OwnTable,
    by_kind,
    find_tables,
    first_kind,
    kind_name,
    main_first,
    no_table,
    own_tables,
)
from kgres.reading.notes import quoted
from kgres.scoring.ranking import Scored
from kgres.scoring.task import Task

SAMPLE_RECORDS = 2_000

_KEY = ["side", "entity"]


@dataclass(frozen=True, eq=False)
class ClusterTables:
    """In each method, `names` chooses tables, and `sheets` says that the output can hold several
    kinds of them. Otherwise it gets one: the first named, or the main one."""

    task: Task
    found: Scored
    members: pl.DataFrame
    """As `members_of` gives them, or under a project's lasting numbers."""

    def listing(self, names: Sequence[str] = ()) -> pl.DataFrame:
        """`COLUMNS`, `table`, `row` and `source`, for each row and each entity that is no row."""
        tables = self._tables(values=False) or [no_table(self.task, 0)]
        tables = find_tables(self.task, tables, names) or tables
        places = pl.concat(own.places for own in tables)
        listed = self.members.join(places, _KEY, maintain_order="left_right")
        return listed.select(*COLUMNS, "table", "row", "source")

    def joined(
        self, notes: list[str], names: Sequence[str] = (), sheets: bool = False
    ) -> dict[str, pl.DataFrame]:
        """The rows as they were, and then each one's `cluster`, `confidence` and source."""
        found, named = {}, find_tables(self.task, self.tables, names)
        for kind in self._chosen(named, sheets, notes):
            stack = self.stack([own for own in kind if own in named] or kind)
            added = self.beside(stack).select("cluster", "confidence")
            found[kind_name(stack.tables)] = _titled([*stack.cells, *added, *stack.origins()])
        return found

    def merged(
        self,
        notes: list[str],
        names: Sequence[str] = (),
        sheets: bool = False,
        newest: str | None = None,
        provenance: bool = False,
    ) -> dict[str, pl.DataFrame]:
        """`cluster`, a value for each column, and the source of the record whose id it has.

        With `provenance`, further columns give the id of the record that each value is from.
        """
        named = find_tables(self.task, self.tables, names)
        stacks = list(map(self.stack, self._chosen(named, sheets, notes)))
        dated = {stack: newest_column(stack, newest) if newest else None for stack in stacks}
        if newest and not any(dated.values()):
            titles = quoted([title for stack in stacks for title in stack.columns])
            raise InputError(f"There is no column {newest!r} to tell the newest by, but {titles}.")
        found = {}
        for stack, title in dated.items():
            rows = self.beside(stack)
            merged = merge(stack, rows["cluster"], times_in(stack, title, notes) if title else None)
            table = _merged_table(stack, rows, merged, provenance)
            if named:
                numbers = [at for at, own in enumerate(stack.tables) if own in named]
                wanted = rows.filter(pl.col("number").is_in(numbers))["cluster"]
                table = table.filter(merged.clusters.is_in(wanted.implode()))
            found[kind_name(stack.tables)] = table
        return found

    def of_cluster(self, number: int) -> tuple[Stack, pl.DataFrame, dict[str, int | None]]:
        """A stack that holds one cluster, its rows as `beside` has them, and by column the row
        that its merged record takes. Of a large project, only a sample tells what columns hold."""
        cluster = pl.col("cluster")
        order = cluster != number, ~cluster.is_duplicated()
        size = max(self.members.filter(cluster=number).height, SAMPLE_RECORDS)
        sample = replace(self, members=self.members.sort(order, maintain_order=True).head(size))
        own = sample.members.filter(cluster=number)["entity"]
        stack = sample.stack(next(k for k in sample.kinds if any(t.count(own) for t in k)))
        rows = sample.beside(stack).with_row_index("at")
        merged = merge(stack, rows["cluster"])
        at = merged.clusters.search_sorted(number)
        return stack, rows.filter(cluster=number), {t: own[at] for t, own in merged.rows.items()}

    @cached_property
    def tables(self) -> list[OwnTable]:
        return self._tables(values=True)

    @cached_property
    def kinds(self) -> list[list[OwnTable]]:
        """The tables in groups that no cluster reaches out of, the main one first.

        Two sides' tables also go together if they have one name, or are all that there is.
        """
        tables = self.tables
        if not tables:
            return [[no_table(self.task, 0)]]
        places = pl.concat(own.places.with_columns(at=at) for at, own in enumerate(tables))
        shared = self.members.filter(pl.col("cluster").is_duplicated()).join(places, _KEY)
        reach = shared.group_by("cluster").agg(pl.col("at").unique().sort())["at"].unique().sort()
        together = [[tables[at] for at in numbers] for numbers in reach.to_list()]
        together += [[t for t in tables if t.table.name == own.table.name] for own in tables]
        if len(by_kind(tables)) == len({own.side for own in tables}):
            together.append(tables)
        return main_first(by_kind(tables, together), shared["entity"])

    def stack(self, tables: Sequence[OwnTable]) -> Stack:
        return stacked(tables, self.found.summary.attributes, self.members)

    def beside(self, stack: Stack) -> pl.DataFrame:
        """The stack's places, with what `members` says of each row that is a record."""
        members = self.members.select(*_KEY, "cluster", "confidence", "id", "label")
        return stack.places.join(members, _KEY, "left", maintain_order="left")

    def _tables(self, values: bool) -> list[OwnTable]:
        return [
            own
            for side in range(len(self.task.kbs))
            for own in own_tables(self.task, side, self.members.filter(side=side)["entity"], values)
        ]

    def _chosen(
        self, named: list[OwnTable], sheets: bool, notes: list[str]
    ) -> list[list[OwnTable]]:
        notes += partial_notes(self.task)
        places = [at for own in named for at, kind in enumerate(self.kinds) if own in kind]
        kinds = [self.kinds[at] for at in dict.fromkeys(places)] or self.kinds
        return kinds if sheets else first_kind(kinds, notes)


def partial_notes(task: Task) -> list[str]:
    if task.left.extracted_from or task.right.extracted_from:
        return ["A KB did not fit in memory, so only the part that was kept is merged."]
    return []


def _merged_table(
    stack: Stack, rows: pl.DataFrame, merged: Merged, provenance: bool
) -> pl.DataFrame:
    """Where a value stands for several records, it is given without the spaces around it."""
    repeated = rows["cluster"].filter(rows["cluster"].is_duplicated())
    several = merged.clusters.is_in(repeated.implode())
    ids, values, origins = rows["id"].fill_null(rows["entity"]), [], []
    for title, chosen in merged.rows.items():
        cells = stack.cells.get_column(title).alias("cell").gather(chosen)
        text = texts_of(cells).str.strip_chars().zip_with(several, texts_of(cells))
        values.append(pl.DataFrame([text, cells.struct.field("kind")]).to_struct(title))
        if provenance:
            origins.append(
                ids.gather(chosen).set(text.fill_null("") == "", None).alias(f"{title}_from")
            )
    sources = (column.gather(merged.leads) for column in stack.origins())
    return _titled([merged.clusters, *values, *origins, *sources])


def _titled(columns: Sequence[pl.Series]) -> pl.DataFrame:
    titles = distinct_titles([column.name for column in columns], "_2")
    return pl.DataFrame(dict(zip(titles, columns, strict=True)))
