"""The cells of a table as text, from CSV and its kin, xlsx, Parquet or a data frame."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from math import inf
from typing import Any

import numpy as np
import polars as pl

from kgres.compute.arrays import Ints
from kgres.errors import InputError
from kgres.kb.rows import folded_title
from kgres.kb.tables import KINDS, ForeignKey
from kgres.reading import limits
from kgres.reading.files import Document
from kgres.reading.tables.frames import CELLS, Frame, frame_cells
from kgres.reading.tables.parquet import parquet_pieces
from kgres.reading.tables.quoting import Rows
from kgres.reading.tables.terms import NUMERIC, decoded, unquoted
from kgres.reading.tables.workbook import Workbook, open_workbook
from kgres.reading.text import whole_lines

# The header is looked for in this many rows, and the separator judged on this many.
TOP_ROWS = 50
BATCH_ROWS = 50_000

# A spreadsheet runs a cell that starts like this. An apostrophe before it keeps it text.
FORMULA = r"'*(?:\s*[=+@-]|[\t\r])"

# In a tie the earlier wins, since commas also occur inside values.
_SEPARATORS = "\t;|,"
# The header of SPARQL results as TSV, in which quotes are part of the cells.
_VARIABLES = re.compile(r"\?\w+ *(?:\t *\?\w+ *)*\t?\n")
_DEFAULT_SHEET = re.compile(
    r"(?i)(?:sheet|tabelle|feuille|feuil|hoja|foglio|planilha|folha|blad|ark|arkusz|list|taul"
    r"|munka|sayfa|лист|工作表|シート|시트) ?[0-9]*"
)


@dataclass(frozen=True)
class Grid:
    name: str
    cells: pl.DataFrame
    """`row` (from 1, as a spreadsheet shows it), `column` (from 0), `text` and `kind`.

    The texts are trimmed, and none is empty."""
    lengths: Ints | None = None
    """In a text file, the number of fields in each row from the first, empty ones too."""
    separator: str = ""
    headed: bool = False
    """Row 1 is known to be the header, as in a frame."""
    written: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=CELLS))
    """The cells before they were trimmed, the empty ones too."""
    table: str = ""
    """Its sheet, or its name in a database or in JSON. Otherwise its file's stem names it."""
    primary_key: tuple[str, ...] = ()
    """The columns that a database declares to be that."""
    foreign_keys: tuple[ForeignKey, ...] = ()
    """Those that a database declares for this table."""
    parent: tuple[str, Ints] | None = None
    """If its rows were nested in another table's: that table, and per row the position there."""

    def top(self) -> dict[int, dict[int, str]]:
        """The first rows that are not empty, each as its text by column."""
        rows: dict[int, dict[int, str]] = {}
        first = self.cells["row"].unique().sort().head(TOP_ROWS).implode()
        for row, column, text, _ in self.cells.filter(pl.col("row").is_in(first)).iter_rows():
            rows.setdefault(row, {})[column] = text
        return rows

    def overlong(self, header: int) -> pl.Series:
        """The rows with text beyond the header's last field: a separator that lacks quotes."""
        width = self.lengths[header - 1] if self.lengths is not None else np.inf
        beyond = self.cells.filter(pl.col("row") > header, pl.col("column") >= width)
        return beyond["row"].unique().sort()

    def below(self, header: int, columns: dict[str, int]) -> pl.DataFrame:
        """`row` and these columns, for the rows under the header. An empty cell is null."""
        cells = self.cells.filter(pl.col("row") > header)
        table = cells.select(pl.col("row").unique().sort())
        for name, column in columns.items():
            texts = cells.filter(pl.col("column") == column).select(
                "row", pl.col("text").alias(name)
            )
            table = table.join(texts, "row", "left", maintain_order="left")
        return table


def read_grid(document: Document, chunks: Iterator[str], notes: list[str]) -> Grid:
    """Read a table's cells. `chunks` is its text, unless it is a workbook or Parquet."""
    if document.is_parquet:
        (cells,) = parquet_pieces(document.name, [document], notes, inf, row_labels=False)
        return headed_grid(document.name, cells)
    if document.is_workbook:
        with open_workbook(document, notes) as book:
            if not book.tables:
                return Grid(document.name, pl.DataFrame(schema=CELLS))
            book.note_unread(book.tables[:1], "To read another, save it as a file of its own.")
            return _sheet_grid(book, book.tables[0], document.name)
    return next(read_separated(document.name, chunks, notes))


def read_workbook(document: Document, notes: list[str], room: float) -> Iterator[Grid]:
    """A grid for each visible sheet that holds a table."""
    with open_workbook(document, notes, room) as book:
        book.note_unread(book.tables, "A sheet is read if it is visible and holds a table.")
        for title in book.tables:
            if len(book.tables) > 1:
                name, table = f"{document.name}, sheet {title!r}", title
            else:  # The file's name may say more.
                is_plain = document.listed or _DEFAULT_SHEET.fullmatch(title)
                name, table = document.name, "" if is_plain else title
            yield replace(_sheet_grid(book, title, name), table=table)


def _sheet_grid(book: Workbook, title: str, name: str) -> Grid:
    sheet = book.sheet(title, name)
    kinds = pl.Series(list(chain.from_iterable(sheet.kinds)), dtype=KINDS)
    cells = _gather(sheet.texts)[0].with_columns(kind=kinds)
    lines = cells.with_columns(pl.col("text").str.replace_all("\r\n?", "\n"))  # As in a text file.
    return Grid(name, _tidy(lines), written=cells)


def read_parquet(
    name: str, parts: Iterable[Document], notes: list[str], piece_size: float
) -> Iterator[Grid]:
    """One grid; or, of a table of more than `piece_size` characters, one for each piece of it."""
    for cells in parquet_pieces(name, parts, notes, piece_size):
        yield headed_grid(name, cells)


def frame_grid(name: str, frame: Frame, notes: list[str]) -> Grid:
    return headed_grid(name, frame_cells(name, frame, notes))


def headed_grid(name: str, cells: pl.DataFrame) -> Grid:
    """Of typed cells with the header as row 1. Moments are compared by the second on the clock."""
    plain, dates = cells, (cells["kind"] == "date").arg_true()
    if len(dates):
        moments = cells["text"].gather(dates).str.replace("(T[0-9:]{8}).+", "$1")
        texts = cells["text"].clone().scatter(dates, moments.str.strip_suffix("T00:00:00"))
        plain = cells.with_columns(texts)
    return Grid(name, _tidy(plain), headed=True, written=cells)


def terms_grid(name: str, rows: Iterable[Sequence[str]]) -> Grid:
    """A header, and under it RDF terms as Turtle writes them."""
    cells = _tidy(_gather(rows)[0])
    kind = pl.when(cells["text"].str.contains(NUMERIC)).then(pl.lit("number", KINDS))
    cells = cells.with_columns(unquoted(cells["text"]), kind=kind.otherwise("kind"))
    cells = cells.filter(pl.col("text") != "")
    return Grid(
        name, cells, headed=True, written=cells.with_columns(decoded(cells["text"])["text"])
    )


def find_columns(titles: dict[int, str], wanted: tuple[str, ...]) -> list[int]:
    """The columns with these names, whatever their letter case and punctuation."""
    keys = {column: folded_title(title) for column, title in titles.items()}
    return [column for name in wanted for column, key in keys.items() if key == folded_title(name)]


def is_terms(start: str) -> bool:
    """Whether the text is SPARQL results as TSV, which are read whole."""
    return bool(_VARIABLES.match(start))


def read_separated(
    name: str, text: Iterator[str], notes: list[str], piece_size: float = inf
) -> Iterator[Grid]:
    """One grid; or, of a text of more than `piece_size` characters, one for each piece of it."""
    csv.field_size_limit(max(csv.field_size_limit(), limits.MAX_LITERAL_BYTES))
    lines = whole_lines(name, text)
    chunks: list[str] = []
    ended = _fill(chunks, lines, piece_size)
    if not chunks:
        yield Grid(name, pl.DataFrame(schema=CELLS))
        return
    if is_terms(chunks[0]):
        header, *body = "".join(chain(chunks, lines)).split("\n")
        titles = [title.strip()[1:] for title in header.split("\t")]
        yield terms_grid(name, chain([titles], (line.split("\t") for line in body)))
        return
    if hint := re.match(r'"?sep=(.)"?[^\w\n]*\n', chunks[0]):  # Excel's, which it does not show.
        separator, chunks[0] = hint[1], chunks[0][hint.end() :]
    else:
        separator = max(_SEPARATORS, key=lambda candidate: _regularity(chunks[0], candidate))
    line = row = 1
    top = None
    while True:
        # A piece's last row may reach into the last chunk, whose other lines go to the next piece.
        last = line + sum(chunk.count("\n") for chunk in chunks[:-1])
        span = line, inf if ended else last
        cells, lengths, line = _parse(name, chunks, separator, span, row, notes)
        chunks = [] if ended else ["".join(islice(io.StringIO(chunks[-1]), line - last, None))]
        top, row = lengths if top is None else top, row + len(lengths)
        yield Grid(name, _tidy(cells), top, separator, written=cells)
        if ended:
            return
        ended = _fill(chunks, lines, piece_size)


def _fill(chunks: list[str], lines: Iterator[str], size: float) -> bool:
    """Add text until there is this much and a chunk more. Tells whether the text has ended."""
    for chunk in lines:
        chunks.append(chunk)
        if size < 0:
            return False
        size -= len(chunk)
    if chunks:
        chunks[-1] = chunks[-1].removesuffix("\x1a\n")  # How DOS ends a file.
    return True


def _parse(
    name: str,
    chunks: list[str],
    separator: str,
    span: tuple[int, float],
    first_row: int,
    notes: list[str],
) -> tuple[pl.DataFrame, Ints, int]:
    """The cells and lengths of the rows that begin in this span of lines, and the next line."""
    # Where quotes break the rules, another reading counts only if it makes every row as long.
    readings: list[dict[str, Any]] = [{"strict": True}, {"strict": True, "escapechar": "\\"}]
    if separator in "\t|":
        readings.append({"quoting": csv.QUOTE_NONE})
    # Spaces belong to their cell, unless they stand before a quote that opens one.
    padded = re.compile(f'(?m)(?:^|{re.escape(separator)}) +"(?!"[^\n{re.escape(separator)}])')
    spaces = {"skipinitialspace": any(' "' in chunk and padded.search(chunk) for chunk in chunks)}
    problem = ""
    for reading in readings:
        rows = Rows(
            chain.from_iterable(map(io.StringIO, chunks)), separator, spaces | reading, span[0]
        )
        try:
            cells, lengths = _gather(rows.before(span[1]), first_row)
        except csv.Error as error:
            if "field limit" in str(error):
                raise limits.too_long(f"{name}, line {rows.line}") from error
            problem = problem or f"{name}, line {rows.line}: a quote is not closed properly"
            if reading is readings[0] and "expected after" in str(error):
                readings.append({})  # Text follows a closing quote, as in: "Weird Al" Y.
            continue
        if not problem or len(np.unique(lengths[lengths > 0])) == 1:
            for lines, what in (
                (rows.parted, "was read as text, since it would swallow cells or rows"),
                (rows.doubtful, "opens a cell whose lines look like rows. Check that they are not"),
            ):
                if lines:
                    more = f" ({len(lines):,} such quotes in all)" * (len(lines) > 1)
                    notes.append(f"{name}, line {lines[0]}: a quote {what}{more}.")
            return cells, lengths, rows.line
    raise InputError(f'{problem}. Close it, and write a quote inside a cell as "".')


def _regularity(text: str, separator: str) -> tuple[int, bool]:
    """How many rows this separator cuts into one and the same number of fields."""
    lines = (line for line in io.StringIO(text[: limits.MIB]) if not line.startswith("# "))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows = list(islice(filter(None, reader), 4 * TOP_ROWS))
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths:
        return 0, False
    width, count = widths.most_common(1)[0]
    # Rows that leave out their empty last fields still fit under their header.
    if len(rows[0]) == max(widths):
        width, count = len(rows[0]), widths.total()
    return count, len(rows[0]) == width


def _gather(rows: Iterable[Sequence[str]], first: int = 1) -> tuple[pl.DataFrame, Ints]:
    """The cells as they were written, all of the kind text, and the length of each row."""
    frames, lengths = [pl.DataFrame(schema=CELLS)], [np.zeros(0, np.int64)]
    remaining = iter(rows)
    while batch := list(islice(remaining, BATCH_ROWS)):
        sizes = np.fromiter(map(len, batch), np.int64, len(batch))
        cells = {
            "row": np.repeat(np.arange(first, first + len(batch)), sizes),
            "column": np.arange(sizes.sum()) - np.repeat(sizes.cumsum() - sizes, sizes),
            "text": pl.Series(list(chain.from_iterable(batch)), dtype=pl.String),
        }
        frames.append(pl.DataFrame(cells).with_columns(kind=pl.lit("text", KINDS)))
        lengths.append(sizes)
        first += len(batch)
    return pl.concat(frames), np.concatenate(lengths)


def _tidy(cells: pl.DataFrame) -> pl.DataFrame:
    """Trim each cell, and undo the two ways of keeping it text in a spreadsheet."""
    text = (
        pl.col("text")
        .str.strip_chars_start(" ")
        .str.replace(f"^'({FORMULA})", "$1")
        .str.replace(r'^="([0-9]+)"$', "$1")
        .str.strip_chars(" \t\n\r\xa0\u2007\u202f\u3000\u200b\ufeff")
    )
    return cells.with_columns(text).filter(pl.col("text") != "")
