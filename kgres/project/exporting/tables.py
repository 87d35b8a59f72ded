"""Which of the user's tables an export gives back, and which of them belong in one sheet."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from urllib.parse import unquote

import polars as pl

from kgres.errors import InputError
from kgres.kb.model import KnowledgeBase
from kgres.kb.rows import ENTITY, distinct_titles, own_ids, short_title, tables_named, title_of
from kgres.kb.tables import CELL, KINDS, ROW_IRI, Table
from kgres.reading.notes import quoted
from kgres.scoring.task import Task

# A graph may have thousands of properties. Its table has the commonest.
MAX_PROPERTIES = 100
SIDES = "left", "right"


@dataclass(frozen=True, eq=False)
class OwnTable:
    """A table of one side. Entities that are no rows, as in RDF, get one of their values."""

    side: int
    kb: KnowledgeBase
    table: Table
    source: str
    is_written: bool = True

    @cached_property
    def places(self) -> pl.DataFrame:
        """`side`, `entity`, `table`, `row` and `source` of each row."""
        table, sources = self.table, self.kb.sources
        source = pl.lit(self.source)
        if not self.is_written and sources.width:
            first = sources.unique("iri", keep="first")
            source = pl.lit(table.iris.replace_strict(first["iri"], first["source"], default=None))
        return table.iris.to_frame("entity").select(
            side=pl.lit(self.side),
            entity="entity",
            table=pl.lit(table.name if self.is_written else None, pl.String),
            row=pl.lit(table.rows if self.is_written else None).cast(pl.Int64),
            source=source,
        )

    def count(self, iris: pl.Series) -> int:
        """How many of its rows are among these entities."""
        return int(self.table.iris.is_in(iris.implode()).sum())


def own_tables(task: Task, side: int, iris: pl.Series, values: bool = True) -> list[OwnTable]:
    """The tables that hold any of these entities. Without `values`, none is made for the rest."""
    kb = task.kbs[side]
    others = set() if task.within else set(_sources(task.kbs[1 - side]))
    found = [
        OwnTable(side, kb, table, f"{SIDES[side]}/{source}" if source in others else source)
        for table, source in zip(kb.tables, _sources(kb), strict=True)
    ]
    found = [own for own in found if own.count(iris)]
    rows = pl.concat([iris.clear(), *(own.table.iris.drop_nulls() for own in found)])
    rest = iris.filter(~iris.is_in(rows.implode())).unique().sort().to_frame("iri")
    # The entities that a column lists are things of another kind than the rows.
    listed = pl.col("iri").str.strip_prefix(kb.base + ENTITY)
    column = pl.when(listed != pl.col("iri")).then(listed.str.extract("^[^/]*", 0))
    for (name,), part in rest.group_by(column.fill_null(""), maintain_order=True):
        cells = _from_values(kb, part["iri"]) if values else part.rename({"iri": ROW_IRI})
        table = Table(unquote(name), "", cells, tuple(cells.columns[1:2]), row_class=name)
        found.append(OwnTable(side, kb, table, SIDES[side], is_written=False))
    return found


def _sources(kb: KnowledgeBase) -> list[str]:
    """Each table's. Frames of a list, and files of one name, go by their tables' names."""
    sources = [table.source for table in kb.tables]
    if kb.foreign_keys or len(set(sources)) == len(sources):
        return sources
    return [t.name if sources.count(t.source) > 1 else t.source for t in kb.tables]


def _from_values(kb: KnowledgeBase, iris: pl.Series) -> pl.DataFrame:
    """A column of ids or IRIs, and one for each property. Neighbours stand under their names."""
    entities, edges = kb.ids(iris), kb.relationships
    near = kb.entities[edges["object"]]
    named = near["name"].zip_with(near["name"] != "", near["iri"])
    facts = pl.concat(
        [
            kb.attributes.select("entity", "predicate", "value"),
            edges.select(entity="subject", predicate="predicate", value=named),
        ]
    ).filter(pl.col("entity").is_in(entities.tolist()), ~pl.col("value").str.starts_with("_:"))
    uses = facts.group_by("predicate").len().sort("len", "predicate", descending=[True, False])
    frame = pl.DataFrame({"entity": entities}, {"entity": pl.Int32})
    titles, columns = [ROW_IRI, (*kb.id_columns, "iri")[0]], [own_ids(kb, entities).fill_null(iris)]
    for predicate in uses["predicate"].head(MAX_PROPERTIES).sort():
        cells = facts.filter(predicate=predicate).group_by("entity")
        joined = cells.agg(pl.col("value").unique(maintain_order=True).str.join("; "))
        columns.append(frame.join(joined, "entity", "left", maintain_order="left")["value"])
        titles.append(column_title(kb, kb.predicates[predicate]))
    texts = (c.to_frame("text").with_columns(kind=pl.lit("text", KINDS)) for c in columns)
    table = [iris, *(text.to_struct().cast(CELL) for text in texts)]
    return pl.DataFrame(dict(zip(distinct_titles(titles, "_2"), table, strict=True)))


def no_table(task: Task, side: int) -> OwnTable:
    """What stands for a side of which nothing is given back: its first table, without rows."""
    kb = task.kbs[side]
    made = _from_values(kb, pl.Series(dtype=pl.String))
    table = kb.tables[0] if kb.tables else Table("", "", made)
    return OwnTable(side, kb, replace(table, cells=table.cells.clear(), positions=None), "")


def column_title(kb: KnowledgeBase, predicate: str) -> str:
    return kb.labels.get(predicate) or short_title(title_of(kb.base, predicate))


def find_tables(task: Task, tables: Sequence[OwnTable], names: Sequence[str]) -> list[OwnTable]:
    """Those of the `tables` that a user means by these names, in the order of the names."""
    found: list[OwnTable] = []
    for name in names:
        known = [table for kb in task.kbs for table in tables_named(kb, name)]
        meant = [own for own in tables if own.table in known or own.table.name == name != ""]
        if not meant:
            offered = quoted(list(dict.fromkeys(filter(None, (t.table.name for t in tables)))))
            cause = "No row was compared in the table" if known else "There is no table"
            remedy = f"Choose among {offered}." if offered else "RDF has none."
            raise InputError(f"{cause} {name!r}. {remedy}")
        found += meant
    return list(dict.fromkeys(found))


def by_kind(
    tables: Sequence[OwnTable], together: Iterable[Iterable[OwnTable]] = ()
) -> list[list[OwnTable]]:
    """The tables in groups: those of one class, and those that are given `together`."""
    rdf = {own: own.kb.tables[0].row_class for own in tables if _is_mixed_in(own)}
    kind = {own: (own.side, rdf.get(own, own.table.row_class)) for own in tables}
    for group in together:
        joined = [kind[own] for own in group if own in kind]
        kind = {own: joined[0] if old in joined else old for own, old in kind.items()}
    return [[own for own in tables if kind[own] == one] for one in dict.fromkeys(kind.values())]


def _is_mixed_in(own: OwnTable) -> bool:
    """Whether it is RDF beside tables that are all of one kind, and so one more source."""
    return not own.table.name and len({table.row_class for table in own.kb.tables}) == 1


def main_first(kinds: list[list[OwnTable]], linked: pl.Series) -> list[list[OwnTable]]:
    """By their `linked` rows. Rows with no names, such as addresses, are details of others."""

    def merit(kind: list[OwnTable]) -> tuple[bool, bool, int]:
        count, kb = sum(own.count(linked) for own in kind), kind[0].kb
        named = kb.attributes.filter(pl.col("predicate").is_in(kb.name_predicates))["entity"]
        has_names = count > 0 and kind[0].count(kb.entities["iri"].gather(named)) > 0
        return kind[0].is_written, has_names, count

    return sorted(kinds, key=merit, reverse=True) if len(kinds) > 1 else kinds


def kind_name(kind: Sequence[OwnTable]) -> str:
    return kind[0].table.name or "RDF"


def first_kind(kinds: list[list[OwnTable]], notes: list[str]) -> list[list[OwnTable]]:
    """For an output that holds one table. A note names those that are left out."""
    if len(kinds) > 1:
        notes.append(
            f"This is the table {kind_name(kinds[0])!r}, without "
            f"{quoted([kind_name(kind) for kind in kinds[1:]])}. Choose another with --table. "
            "A file that ends in .xlsx gets a sheet for each."
        )
    return kinds[:1]


def links_in(task: Task, links: pl.DataFrame, names: Sequence[str]) -> pl.DataFrame:
    """The links that have a row of one of these tables, or all of them if none is named."""
    if not names:
        return links
    kbs = enumerate(task.kbs)
    tables = [own for at, kb in kbs for own in own_tables(task, at, kb.entities["iri"], False)]
    return links.filter(
        pl.any_horizontal(
            pl.col(end).is_in(own.table.iris.implode())
            for own in find_tables(task, tables, names)
            for end in (SIDES if task.within else [SIDES[own.side]])
        )
    )
