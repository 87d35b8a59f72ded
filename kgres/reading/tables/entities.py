"""A table as a knowledge base: each row is an entity, and each column an attribute."""

from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from urllib.parse import quote

import polars as pl

from kgres.errors import InputError
from kgres.kb.iris import mint_iris
from kgres.kb.rows import COLUMN, ENTITY, ROW_CLASS, find_titles
from kgres.kb.vocabulary import LABEL, TYPE
from kgres.reading.notes import Skipped, quoted
from kgres.reading.options import ReadOptions
from kgres.reading.tables.cells import (
    NUMBER,
    decimal_mark,
    plain_text,
    plain_values,
    split_names,
)
from kgres.reading.tables.frames import CELLS
from kgres.reading.tables.grid import Grid, find_columns
from kgres.reading.tables.ids import id_column, is_evidence, row_iris
from kgres.reading.tables.terms import (
    ABSOLUTE,
    IRI,
    TRIPLE_TITLES,
    TYPED_NUMBER,
    decoded,
    statements,
)
from kgres.reading.tables.written import written_table
from kgres.reading.triples import COLUMNS

# A title or a remark above the header fills at most this share of the columns.
MAX_TITLE_SHARE = 0.6

_TOTAL = r"(?i)^(?:(?:grand )?totals?|sum|summe|gesamt|totale|totaal):?$"


def table_triples(
    grid: Grid,
    options: ReadOptions,
    notes: list[str],
    keep: Callable[[pl.DataFrame], None],
    rest: Iterable[Grid] = (),
    needs_ids: bool = True,
) -> Generator[pl.DataFrame, None, list[str]]:
    """Yields the triples, and returns the name of the id column, if there is one.

    `rest` are the further pieces of a long table. They are read as the first piece is. `keep` is
    given each piece as it was written, in the form of `KnowledgeBase.table`.
    """
    top = grid.top()
    if len(top) < 2:
        return []
    header = min(top) if grid.headed else _header_row(top, options)
    narrow = needs_ids and max(map(len, top.values())) < 2
    if narrow and not grid.headed and not find_columns(top[header], options.id_columns):
        raise InputError(
            f"{grid.name} is neither RDF nor a table with columns. Check the file; in a table, "
            "separate the cells by commas, semicolons, tabs or bars, or give --id-column."
        )
    if header != min(top):
        notes.append(
            f"{grid.name}: row {header} was taken for the header, and those above left out."
        )
    titles = top[header]
    columns = _columns(grid, header, titles, options, notes)
    if not columns:
        return []
    names = _column_names(titles, sorted(columns))
    for wanted in options.entity_columns:
        if not find_columns(names, (wanted,)):
            notes.append(f"{grid.name} has no column {wanted!r} for --entity-column.")
    if (triples := _statements(grid, header, titles, options, notes)) is not None:
        yield triples
        for piece in rest:
            yield _stated(piece, piece.below(header, _spo(titles)), options, notes)
        return []
    # An ignored column gives the ids only if it is plainly meant to.
    passed = {*_named(names, options.ignore_columns)} - {
        *find_columns(names, (*options.id_columns, "id"))
    }
    heeded = {column: part for column, part in columns.items() if column not in passed}
    key = id_column(grid, header, titles, heeded or columns, options, notes, needs_ids)
    telling = key is not None and (
        key in _named(names, options.name_columns)
        or is_evidence(titles.get(key, ""), decoded(columns[key]["text"])["text"])
    )
    table = _Table(grid.name, grid.separator, header, titles, key, telling, options, notes, header)
    for piece in chain([grid], rest):
        if piece is not grid:
            if piece.headed:  # In Parquet, a map may bring new columns.
                titles |= piece.top()[header]
            columns = _columns(piece, header, titles, options, notes)
        rows = table.rows(columns)
        keep(table.written(piece, rows))
        yield from table.triples(columns, rows)
    if empty := [n for c, n in sorted(names.items()) if c != key and c not in table.filled]:
        notes.append(f"{grid.name}: columns with no values were left out: {quoted(empty)}.")
    return [] if key is None else [names[key]]


@dataclass
class _Table:
    """How a table's rows are read."""

    name: str
    separator: str
    header: int
    titles: dict[int, str]
    key: int | None
    key_is_evidence: bool
    options: ReadOptions
    notes: list[str]
    last_row: int
    """Of the pieces so far."""
    written_titles: dict[int, str] = field(default_factory=dict)
    filled: set[int] = field(default_factory=set)
    """The columns that have had a value."""
    marks: set[str | None] = field(default_factory=set)
    """The decimal marks that columns have shown."""

    def rows(self, columns: dict[int, pl.DataFrame]) -> pl.DataFrame:
        """`row` and `iri` of the rows that have an id."""
        none = pl.DataFrame(schema=CELLS)
        numbers = pl.concat(part["row"] for part in (none, *columns.values()))
        if (key := self.key) is None:
            title, ids = "", numbers.unique().sort().to_frame()
            ids = ids.with_columns(text=(pl.col("row") - self.header - 1).cast(pl.String))
        else:
            title, ids = _column_names(self.titles, [key])[key], columns.get(key, none)
        return row_iris(self.name, title, ids, numbers, self.options, self.notes)

    def written(self, piece: Grid, iris: pl.DataFrame) -> pl.DataFrame:
        """All the piece's rows under the header. A blank line of a text file is no row."""
        head = piece.written.filter(pl.col("row") == self.header)
        self.written_titles |= dict(head.select("column", "text").rows())
        cells = piece.written.filter(pl.col("row") > self.header)
        rows = cells["row"].unique().sort()
        if len(rows) and not self.separator:
            rows = pl.int_range(self.last_row + 1, rows[-1] + 1, eager=True)
            self.last_row = rows[-1]
        return written_table(cells, rows, self.written_titles, iris)

    def triples(
        self, columns: dict[int, pl.DataFrame], rows: pl.DataFrame
    ) -> Iterator[pl.DataFrame]:
        key, options, notes, base = self.key, self.options, self.notes, self.options.base_iri
        names = _column_names(self.titles, sorted(columns))
        listing = find_columns(names, options.entity_columns)
        ignored = _named(names, options.ignore_columns)
        yield _triples(rows["iri"], TYPE, base + ROW_CLASS)
        texts = {
            column: _texts(part.join(rows, "row"))
            for column, part in columns.items()
            if column != key or self.key_is_evidence or column in listing
        }
        self.filled |= {column for column, part in texts.items() if part.height}
        self.marks |= {
            decimal_mark(part["text"].filter(~part["typed"]))
            for c, part in texts.items()
            if c != key and c not in ignored
        }
        marks = self.marks - {None, ""}
        mark = str(marks.pop()) if len(marks) == 1 else "." if self.separator == "," else ""
        for column, part in texts.items():
            name = names[column]
            predicate = base + COLUMN + _encoded(name)
            if column in listing:
                yield from _entities(part, name, predicate, base)
            else:
                place = f"{self.name}, column {name!r}"
                told = [] if column in ignored else notes
                values = plain_values(part["text"], part["typed"], mark, name, place, told)
                triples = _triples(part["iri"], predicate, values, literal=True)
                yield triples.with_columns(part["language"], part["datatype"])


def _named(names: dict[int, str], wanted: tuple[str, ...]) -> list[int]:
    return [list(names)[at] for name in wanted for at in find_titles(list(names.values()), name)]


def _columns(
    grid: Grid, header: int, titles: dict[int, str], options: ReadOptions, notes: list[str]
) -> dict[int, pl.DataFrame]:
    cells = _body(grid, header, titles, options, notes)
    return {key[0]: part for key, part in cells.partition_by("column", as_dict=True).items()}


def _texts(cells: pl.DataFrame) -> pl.DataFrame:
    """`iri`, `text`, `language`, `datatype` and `typed` (as a number) of the cells with a value."""
    terms = decoded(cells["text"])
    typed = (cells["kind"] == "number") | cells["text"].str.contains(TYPED_NUMBER)
    return terms.with_columns(plain_text(terms["text"]), cells["iri"], typed=typed).drop_nulls()


def _statements(
    grid: Grid, header: int, titles: dict[int, str], options: ReadOptions, notes: list[str]
) -> pl.DataFrame | None:
    """The triples, if the table has one in each row."""
    if [title.lower() for title in titles.values()] not in TRIPLE_TITLES or options.id_columns:
        return None
    table = grid.below(header, _spo(titles))
    if not table["p"].str.contains(f"{IRI}|{ABSOLUTE}").all():
        return None
    return _stated(grid, table, options, notes)


def _spo(titles: dict[int, str]) -> dict[str, int]:
    return dict(zip("spo", titles, strict=True))


def _stated(
    grid: Grid, table: pl.DataFrame, options: ReadOptions, notes: list[str]
) -> pl.DataFrame:
    partial = table.filter(pl.any_horizontal(pl.all().is_null()))["row"]
    Skipped(grid.name, "row", "no whole triple", options.strict).add(partial).report(notes)
    return statements(*table.drop_nulls().drop("row"))


def _header_row(top: dict[int, dict[int, str]], options: ReadOptions) -> int:
    fullest = max(map(len, top.values()))
    full = [row for row, cells in top.items() if len(cells) > MAX_TITLE_SHARE * fullest]
    # A title with a comma in it can fill most of a narrow table.
    for row in full:
        ids = find_columns(top[row], (*options.id_columns, "id"))
        if ids and (row == full[0] or len(top[row]) > len(top[full[0]]) or min(top[row]) in ids):
            return row
    return full[0]


def _body(
    grid: Grid, header: int, titles: dict[int, str], options: ReadOptions, notes: list[str]
) -> pl.DataFrame:
    """The cells of the rows that hold data."""
    row = pl.col("row")
    overlong = grid.overlong(header)
    flaw = "more cells than the header, so a separator in a cell lacks quotes"
    Skipped(grid.name, "row", flaw, options.strict).add(overlong).report(notes)
    cells = grid.cells.filter(row > header, ~row.is_in(overlong.implode()))
    is_title = pl.col("text") == pl.col("column").replace_strict(titles, default=None)
    rows = cells.group_by("row").agg(size=pl.len(), titles=is_title.sum()).sort("row")
    # Tables that were joined end to end repeat their header.
    repeated = rows.filter(pl.col("titles") >= len(titles))["row"]
    Skipped(grid.name, "row", "the header again", None).add(repeated).report(notes)
    rows = rows.filter(pl.col("titles") < len(titles))
    remarks = _remarks(cells.filter(row.is_in(rows["row"].implode())), rows)
    flaw = "a total or a remark under the table"
    Skipped(grid.name, "row", flaw, None).add(remarks).report(notes)
    return cells.filter(row.is_in(rows["row"].implode()), ~row.is_in(remarks.implode()))


def _remarks(cells: pl.DataFrame, rows: pl.DataFrame) -> pl.Series:
    """The last rows, where they hold a total, or a lone cell that is set off or is no id."""
    row, text = pl.col("row"), pl.col("text")
    last = rows.filter(pl.col("size") > 1)["row"].tail(1)
    if last.is_empty():
        return last
    lone = cells.filter(row > last[0])
    if lone.height and lone["row"][0] == last[0] + 1:
        lone = lone.filter(text.str.contains(r"\s|^\W+$") | text.str.contains(_TOTAL))
    final = cells.filter(row == last[0]).sort("column")["text"]
    is_total = final.str.contains(_TOTAL)[0] and final[1:].str.contains(NUMBER).all()
    return pl.concat([last.filter([is_total]), lone["row"]])


def _column_names(titles: dict[int, str], used: list[int]) -> dict[int, str]:
    unnamed = {column: f"column {column + 1}" for column in used}
    plain = plain_text(pl.Series(list(titles.values()), dtype=pl.String)).str.normalize("NFC")
    pairs = zip(titles.items(), plain, strict=True)
    return unnamed | {column: " ".join((name or raw).split()) for (column, raw), name in pairs}


def _entities(
    cells: pl.DataFrame, column: str, predicate: str, base: str
) -> Iterator[pl.DataFrame]:
    listed = cells.with_columns(split_names(cells["text"], column)).explode("text")
    listed = listed.filter(pl.col("text").str.contains(r"\w"))
    names = listed["text"].str.replace_all(r"\s+", " ").str.normalize("NFC")
    # A row's id has its slashes encoded, so these IRIs cannot be a row's.
    iris = mint_iris(f"{base}{ENTITY}{_encoded(column)}/", names)
    yield _triples(listed["iri"], predicate, iris)
    yield _triples(iris, LABEL, names, literal=True)
    yield _triples(iris, TYPE, f"{base}class/{_encoded(column)}")


def _encoded(name: str) -> str:
    return quote(name, safe="")


def _triples(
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
