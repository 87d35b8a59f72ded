"""Find a table's header, and tell its rows of data from titles, totals and remarks."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PurePath

import polars as pl

from kgres.errors import InputError
from kgres.kb.rows import distinct_titles, folded_title
from kgres.kb.tables import ROW_IRI
from kgres.kb.titles import Kind, kind_of, words_of
from kgres.reading.conventions import MIN_TYPED_SHARE
from kgres.reading.notes import Skipped
from kgres.reading.options import ReadOptions
from kgres.reading.tables.cells import NUMBER, plain_text
from kgres.reading.tables.grid import Grid, find_columns

# A title or a remark above the header fills at most this share of the columns.
MAX_TITLE_SHARE = 0.6

_TOTAL = r"(?i)^(?:(?:grand )?totals?|sum|summe|gesamt|totale|totaal):?$"
# What values have and titles seldom do.
_CODED = "[0-9@]|://"
_YEAR = "^(?:19|20)[0-9]{2}$"


@dataclass(frozen=True, eq=False)
class Body:
    """The rows under a table's header, or those of one piece of a long table."""

    place: str
    """Where it is, for messages."""
    separator: str
    titles: dict[int, str]
    """By its number from 0, the name of each column, tidied."""
    columns: dict[int, pl.DataFrame]
    """The cells with data, as `row` (a position in `written`), `text` and `kind`."""
    written: pl.DataFrame
    """All rows as they were written, with a `CELL` for each column."""
    lines: pl.Series
    """Per row: its number as a spreadsheet shows it."""
    first: int
    """The position of its first row in the whole table."""

    @cached_property
    def filled(self) -> pl.Series:
        """Per row: whether it holds data."""
        found = pl.repeat(False, len(self.lines), eager=True)
        for cells in self.columns.values():
            found.scatter(cells["row"], True)
        return found

    @cached_property
    def heading(self) -> frozenset[str]:
        """What tables with the same columns have in common, however they spell or order them."""
        return frozenset(map(folded_title, self.titles.values()))

    def kind(self, column: int) -> Kind:
        return kind_of(self.titles[column].replace(".", " "))

    def first_texts(self, column: int) -> pl.Series:
        """Per row: its text in this column, or null."""
        texts = pl.repeat(None, len(self.lines), dtype=pl.String, eager=True)
        if (cells := self.columns.get(column)) is not None:
            cells = cells.filter(pl.col("row").is_first_distinct()).sort("row")
            texts.scatter(cells["row"], cells["text"])
        return texts


@dataclass
class Layout:
    """Where a table's header is, and how far the table has been read."""

    header: int
    """The number of its row; or, if there is none, of the row before the first."""
    titles: dict[int, str]
    """As they stand in the header. Empty if there is none."""
    last_line: int
    count: int = 0
    written_titles: dict[int, str] = field(default_factory=dict)

    def body(self, grid: Grid, options: ReadOptions, notes: list[str]) -> Body:
        """The rows of the table's next piece."""
        if grid.headed:  # In Parquet, a map may bring new columns.
            self.titles |= dict(grid.cells.filter(row=self.header).select("column", "text").rows())
        if self.titles:
            head = grid.written.filter(row=self.header)
            self.written_titles |= dict(head.select("column", "text").rows())
        written = grid.written.filter(pl.col("row") > self.header)
        lines = written["row"].unique().sort()
        if len(lines) and not grid.separator:  # Only in a text file is a blank line no row.
            lines = pl.int_range(self.last_line + 1, lines[-1] + 1, eager=True)
            self.last_line = lines[-1]
        cells = self._data(grid, options, notes)
        cells = cells.with_columns(row=lines.search_sorted(cells["row"], "left").cast(pl.Int64))
        parts = cells.partition_by("column", as_dict=True, include_key=False)
        columns = {column: part for (column,), part in sorted(parts.items())}
        first, self.count = self.count, self.count + len(lines)
        titles = _tidy_titles(self.titles, list(columns))
        table = _written_table(written, lines, self.written_titles)
        return Body(grid.name, grid.separator, titles, columns, table, lines, first)

    def _data(self, grid: Grid, options: ReadOptions, notes: list[str]) -> pl.DataFrame:
        """The cells of the rows that hold data."""
        row, titles = pl.col("row"), self.titles
        cells = grid.cells.filter(row > self.header)
        if not titles:
            return cells
        flaw = "more cells than the header, so a separator in a cell may lack quotes"
        overlong = Skipped(grid.name, "row", flaw, options.strict, "kept")
        overlong.add(grid.overlong(self.header)).report(notes)
        is_title = pl.col("text") == pl.col("column").replace_strict(titles, default=None)
        rows = cells.group_by("row").agg(size=pl.len(), titles=is_title.sum()).sort("row")
        # Tables that were joined end to end repeat their header.
        repeated = rows.filter(pl.col("titles") >= len(titles))["row"]
        Skipped(grid.name, "row", "the header again", None).add(repeated).report(notes)
        rows = rows.filter(pl.col("titles") < len(titles))
        remarks = _remarks(cells.filter(row.is_in(rows["row"].implode())), rows)
        # A database, JSON or a frame has nothing but rows.
        remarks = remarks.clear() if grid.headed else remarks
        flaw = "a total or a remark under the table"
        Skipped(grid.name, "row", flaw, None).add(remarks).report(notes)
        return cells.filter(row.is_in(rows["row"].implode()), ~row.is_in(remarks.implode()))


def find_layout(grid: Grid, options: ReadOptions, notes: list[str]) -> Layout | None:
    """The layout of the table that this is the first piece of; None if it has no rows."""
    top = grid.top()
    if len(top) < 2:
        return None
    header = min(top) if grid.headed else _header_row(top, options)
    listed = grid.headed or grid.table or {".csv", ".tsv"} & {*PurePath(grid.name.lower()).suffixes}
    given = find_columns(top[header], options.id_columns)
    named = given or any(map(_is_title, top[header].values()))
    if max(map(len, top.values())) < 2 and not (listed or named):
        raise InputError(
            f"{grid.name} is neither RDF nor a table with columns. Check the file. In a table, "
            "separate the cells by commas, semicolons, tabs or bars; name a plain list .csv."
        )
    if not (grid.headed or named) and _is_data(top[header], grid, header):
        notes.append(
            f"{grid.name}: row {header} looks like data, so the table was read without a header, "
            "and its columns are called 'column 1' and so on."
        )
        return Layout(min(top) - 1, {}, min(top) - 1)
    if header != min(top):
        notes.append(
            f"{grid.name}: row {header} was taken for the header, and those above left out."
        )
    return Layout(header, top[header], header)


def _header_row(top: dict[int, dict[int, str]], options: ReadOptions) -> int:
    fullest = max(map(len, top.values()))
    full = [row for row, cells in top.items() if len(cells) > MAX_TITLE_SHARE * fullest]
    # A title with a comma in it can fill most of a narrow table.
    for row in top:
        ids = find_columns(top[row], (*options.id_columns, "id"))
        wider = len(top[row]) > len(top[full[0]]) or min(top[row]) in ids
        if ids and (row == full[0] or wider and (row in full or len(top[row]) > 1)):
            return row
    return full[0]


def _is_title(text: str) -> bool:
    return "id" in words_of(text)[-1:] or kind_of(text) != Kind.OTHER and len(words_of(text)) < 3


def _is_data(first: dict[int, str], grid: Grid, row: int) -> bool:
    """Whether a row is evidently like those below it: in some column, and against none."""
    if pl.Series(list(first.values())).str.contains(_YEAR).sum() > 2:  # A column for each year.
        return False
    below = grid.cells.filter(pl.col("row").is_between(row + 1, row + 1000))
    like = []
    for column, text in first.items():
        texts, own = below.filter(column=column)["text"], pl.Series([text])
        shaped = _shapes(own)[0] in _shapes(texts)
        if len(texts) and texts.str.contains(_CODED).mean() >= MIN_TYPED_SHARE:  # type: ignore[operator]
            if not own.str.contains(_CODED)[0]:
                return False
            like.append(shaped)
        else:
            like.append(text in texts or len(first) == 1 and " " in text and shaped)
    # A header that is repeated further down is still a header.
    again = below.filter(pl.col("text") == pl.col("column").replace_strict(first, default=None))
    return any(like) and not (again["row"].value_counts()["count"] == len(first)).any()


def _shapes(texts: pl.Series) -> pl.Series:
    """Each text with A for a capitalised word, a for any other, and 9 for a number."""
    texts = texts.str.replace_all(r"^\S+(@|://)\S+$", "$1").str.replace_all("[0-9]+", "9")
    return texts.str.replace_all(r"\p{Lu}\p{L}*", "A").str.replace_all(r"[\p{L}--A]+", "a")


def _remarks(cells: pl.DataFrame, rows: pl.DataFrame) -> pl.Series:
    """The last rows, where they hold a total, or a lone cell that is set off or is no id."""
    row, text = pl.col("row"), pl.col("text")
    last = rows.filter(pl.col("size") > 1)["row"].tail(1)
    if last.is_empty():
        return last
    lone = cells.filter(row > last[0])
    if lone.height and lone["row"][0] == last[0] + 1:
        # In a column of names, words are a name like the others.
        above = cells.filter(row <= last[0]).group_by("column").agg(text.str.contains(r"\s").any())
        wordy = pl.col("column").is_in(above.filter("text")["column"].implode())
        lone = lone.filter(
            text.str.contains(r"\s") & ~wordy | text.str.contains(f"^\\W+$|{_TOTAL}")
        )
    final = cells.filter(row == last[0]).sort("column")["text"]
    is_total = final.str.contains(_TOTAL)[0] and final[1:].str.contains(NUMBER).all()
    return pl.concat([last.filter([is_total]), lone["row"]])


def _tidy_titles(titles: dict[int, str], used: list[int]) -> dict[int, str]:
    unnamed = {column: f"column {column + 1}" for column in used}
    plain = plain_text(pl.Series(list(titles.values()), dtype=pl.String)).str.normalize("NFC")
    pairs = zip(titles.items(), plain, strict=True)
    tidy = {column: " ".join((name or raw).split()) for (column, raw), name in pairs}
    return dict(sorted((unnamed | tidy).items()))


def _written_table(cells: pl.DataFrame, rows: pl.Series, titles: dict[int, str]) -> pl.DataFrame:
    """These rows, with a `CELL` for each column that has a title or a value."""
    parts = cells.partition_by("column", as_dict=True, include_key=False)
    filled = {column for (column,), part in parts.items() if (part["text"] != "").any()}
    # Named before any is left out, so that a column has one name in all pieces of a table.
    columns = sorted({*titles, *filled})
    named = (titles.get(column, f"column {column + 1}") for column in columns)
    names, frame = distinct_titles([ROW_IRI, *named], "_2")[1:], rows.to_frame("row")
    table = {}
    for column, name in zip(columns, names, strict=True):
        part = parts.get((column,), cells.drop("column").clear())
        if not part["row"].is_unique().all():  # A list gives one row several cells.
            kind = pl.lit("text", part["kind"].dtype)
            part = part.group_by("row").agg(pl.col("text").str.join("; ")).with_columns(kind=kind)
        if column in filled or titles[column]:
            part = part.select("row", cell=pl.struct("text", "kind"))
            if not part["row"].equals(rows):
                part = frame.join(part, "row", "left", maintain_order="left")
            table[name] = part["cell"]
    return pl.DataFrame(table)
