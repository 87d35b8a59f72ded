"""A table as triples: a row is an entity, a column an attribute, and a key a relationship."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from urllib.parse import quote

import polars as pl

from kgres.kb.iris import mint_iris
from kgres.kb.rows import COLUMN, ENTITY, ROW_CLASS
from kgres.kb.vocabulary import LABEL, TYPE
from kgres.reading.notes import Skipped, quoted
from kgres.reading.options import ReadOptions
from kgres.reading.tables.cells import decimal_mark, plain_text, plain_values, split_names
from kgres.reading.tables.grid import Grid, find_columns
from kgres.reading.tables.ids import columns_named, is_evidence
from kgres.reading.tables.layout import Body, Layout
from kgres.reading.tables.terms import (
    ABSOLUTE,
    IRI,
    TRIPLE_TITLES,
    TYPED_NUMBER,
    decoded,
    statements,
)
from kgres.reading.triples import COLUMNS


@dataclass
class Rows:
    """How the rows of one table become entities with values. A long one comes in pieces."""

    options: ReadOptions
    notes: list[str]
    row_class: str
    silent: Collection[int]
    """The columns that only hold ids or keys, whose values are no evidence."""
    shared: Collection[str] = ()
    """The titles that a related table has too, and that mean something else there."""
    filled: set[int] = field(default_factory=set)
    """The columns that have had a value."""
    marks: set[str | None] = field(default_factory=set)
    """The decimal marks that columns have shown."""

    def predicate(self, title: str) -> str:
        table = self.row_class.rpartition("/")[2] + "/" if title in self.shared else ""
        return self.options.base_iri + COLUMN + table + encoded(title)

    def triples(
        self, body: Body, iris: pl.Series, replaced: Mapping[int, pl.Series] = {}
    ) -> Iterator[pl.DataFrame]:
        """`iris` has each row's. `replaced` has, by column, the rows whose cell became an edge."""
        options, base = self.options, self.options.base_iri
        listing = find_columns(body.titles, options.entity_columns)
        ignored = columns_named(body.titles, options.ignore_columns)
        for row_class in dict.fromkeys([base + ROW_CLASS, self.row_class]):
            yield triples_of(iris.drop_nulls(), TYPE, row_class)
        texts = {}
        for column, cells in body.columns.items():
            if column in replaced:
                cells = cells.filter(~pl.col("row").is_in(replaced[column].implode()))
            if column not in self.silent and cells.height:
                texts[column] = _texts(cells, iris)
        self.filled |= {*self.silent, *replaced, *(c for c, part in texts.items() if part.height)}
        self.marks |= {
            decimal_mark(part["text"].filter(~part["typed"]))
            for column, part in texts.items()
            if column not in ignored
        }
        marks = self.marks - {None, ""}
        mark = str(marks.pop()) if len(marks) == 1 else "." if body.separator == "," else ""
        for column, part in texts.items():
            name = body.titles[column]
            if column in listing:
                yield from _entities(part, name, self.predicate(name), base)
            else:
                place = f"{body.place}, column {name!r}"
                told = [] if column in ignored else self.notes
                values = plain_values(part["text"], part["typed"], mark, name, place, told)
                triples = triples_of(part["iri"], self.predicate(name), values, literal=True)
                yield triples.with_columns(part["language"], part["datatype"])

    def note_empty_columns(self, body: Body) -> None:
        if empty := [name for column, name in body.titles.items() if column not in self.filled]:
            self.notes.append(
                f"{body.place}: columns with no values were left out: {quoted(empty)}."
            )


def says_nothing(body: Body, key: int, options: ReadOptions) -> bool:
    """Whether a column of ids is only that, and neither a name nor a code that others know."""
    meant = *options.name_columns, *options.entity_columns
    texts = decoded(body.columns[key]["text"])["text"]
    return key not in columns_named(body.titles, meant) and not is_evidence(body.titles[key], texts)


def holds_triples(grid: Grid, layout: Layout, options: ReadOptions) -> bool:
    """Whether the table has a triple in each row."""
    if [t.lower() for t in layout.titles.values()] not in TRIPLE_TITLES or options.id_columns:
        return False
    return _spo(grid, layout)["p"].str.contains(f"{IRI}|{ABSOLUTE}").all()


def stated_triples(
    grid: Grid, layout: Layout, options: ReadOptions, notes: list[str]
) -> pl.DataFrame:
    table = _spo(grid, layout)
    partial = table.filter(pl.any_horizontal(pl.all().is_null()))["row"]
    Skipped(grid.name, "row", "no whole triple", options.strict).add(partial).report(notes)
    return statements(*table.drop_nulls().drop("row"))


def _spo(grid: Grid, layout: Layout) -> pl.DataFrame:
    return grid.below(layout.header, dict(zip("spo", layout.titles, strict=True)))


def _texts(cells: pl.DataFrame, iris: pl.Series) -> pl.DataFrame:
    """`iri`, `text`, `language`, `datatype` and `typed` (as a number) of the cells with a value."""
    terms = decoded(cells["text"])
    typed = (cells["kind"] == "number") | cells["text"].str.contains(TYPED_NUMBER)
    own = iris.gather(cells["row"])
    return terms.with_columns(plain_text(terms["text"]), iri=own, typed=typed).drop_nulls()


def _entities(
    cells: pl.DataFrame, column: str, predicate: str, base: str
) -> Iterator[pl.DataFrame]:
    listed = cells.with_columns(split_names(cells["text"], column)).explode("text")
    listed = listed.filter(pl.col("text").str.contains(r"\w"))
    names = listed["text"].str.replace_all(r"\s+", " ").str.normalize("NFC")
    # A row's id has its slashes encoded, so these IRIs cannot be a row's.
    iris = mint_iris(f"{base}{ENTITY}{encoded(column)}/", names)
    yield triples_of(listed["iri"], predicate, iris)
    yield triples_of(iris, LABEL, names, literal=True)
    yield triples_of(iris, TYPE, f"{base}class/{encoded(column)}")


def encoded(name: str) -> str:
    return quote(name, safe="")


def triples_of(
    subjects: pl.Series, predicate: str, objects: pl.Series | str, literal: bool = False
) -> pl.DataFrame:
    return (
        subjects.to_frame("subject")
        .with_columns(
            predicate=pl.lit(predicate),
            object=pl.lit(objects),
            datatype=pl.lit("" if literal else None),
            language=pl.lit(""),
        )
        .cast(pl.Schema(COLUMNS))
    )
