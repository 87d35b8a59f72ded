"""A table as a knowledge base: each row is an entity, and each column an attribute."""

from collections.abc import Generator, Iterator
from urllib.parse import quote

import polars as pl

from kgres.errors import InputError
from kgres.kb.cells import decimal_mark, plain_text, plain_values, split_names, whole_numbers
from kgres.kb.grid import Grid
from kgres.kb.iris import mint_iris
from kgres.kb.names import Kind, kind_of, words_of
from kgres.kb.notes import Skipped
from kgres.kb.options import ReadOptions
from kgres.kb.rows import COLUMN, ROW_CLASS
from kgres.kb.triples import COLUMNS
from kgres.kb.vocabulary import LABEL, TYPE

# A title or a remark above the header fills at most this share of the columns.
MAX_TITLE_SHARE = 0.6

_ID_WORDS = {"id", "identifier", "iri", "uri", "uuid", "guid", "key", "qid", "pk"}
_ABSOLUTE = r"^(?:https?://|urn:)\S+$"
_TOTAL = r"(?i)^(?:(?:grand )?totals?|sum|summe|gesamt|totale|totaal):?$"
_NUMBER = r"^[-+]?[0-9][0-9.,]*$"


def table_triples(
    grid: Grid, options: ReadOptions, notes: list[str]
) -> Generator[pl.DataFrame, None, list[str]]:
    """Yields the triples, and returns the name of the id column, if there is one."""
    top = grid.top()
    if len(top) < 2:
        return []
    header = min(top) if grid.headed else _header_row(top, options)
    narrow = max(map(len, top.values())) < 2
    if narrow and not grid.headed and not _find(top[header], options.id_columns):
        raise InputError(
            f"{grid.name} is neither RDF nor a table with columns. Check the file; in a table, "
            "separate the cells by commas, semicolons, tabs or bars, or give --id-column."
        )
    if header != min(top):
        notes.append(
            f"{grid.name}: row {header} was taken for the header, and those above left out."
        )
    cells = _body(grid, header, top[header], options, notes)
    names = _column_names(top[header], cells["column"].unique().sort().to_list())
    columns = {key[0]: part for key, part in cells.partition_by("column", as_dict=True).items()}
    if not columns:
        return []
    key = _id_column(grid, header, top[header], columns, options, notes)
    rows = _row_iris(grid.name, names[key], columns[key], cells["row"], options, notes)
    base = options.base_iri
    yield _triples(rows["iri"], TYPE, base + ROW_CLASS)

    listing = _find(names, options.entity_columns)
    for wanted in options.entity_columns:
        if not _find(names, (wanted,)):
            notes.append(f"{grid.name} has no column {wanted!r} for --entity-column.")
    texts = {
        column: part.join(rows, "row").select("iri", "text") for column, part in columns.items()
    }
    texts = {
        c: part.with_columns(plain_text(part["text"])).drop_nulls() for c, part in texts.items()
    }
    marks = {decimal_mark(part["text"]) for c, part in texts.items() if c != key} - {None, ""}
    mark = str(marks.pop()) if len(marks) == 1 else "." if grid.separator == "," else ""
    for column, part in texts.items():
        name, values = names[column], part["text"]
        predicate = base + COLUMN + _encoded(name)
        if column in listing:
            yield from _entities(part, name, predicate, base)
        # An id is no evidence, since two tables may both count from 1.
        elif column != key or kind_of(predicate) in (Kind.NAME, Kind.TITLE):
            values = plain_values(values, mark, f"{grid.name}, column {name!r}", notes)
            yield _triples(part["iri"], predicate, values, literal=True)
    return [names[key]]


def _header_row(top: dict[int, dict[int, str]], options: ReadOptions) -> int:
    fullest = max(map(len, top.values()))
    full = [row for row, cells in top.items() if len(cells) > MAX_TITLE_SHARE * fullest]
    # A title with a comma in it can fill most of a narrow table.
    for row in full:
        ids = _find(top[row], (*options.id_columns, "id"))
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
    rows = rows.filter(pl.col("titles") < len(titles))
    remarks = _remarks(cells.filter(row.is_in(rows["row"].implode())), rows)
    Skipped(grid.name, "row", "a total or a remark under the table", False).add(remarks).report(
        notes
    )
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
    is_total = final.str.contains(_TOTAL)[0] and final[1:].str.contains(_NUMBER).all()
    return pl.concat([last.filter([is_total]), lone["row"]])


def _column_names(titles: dict[int, str], used: list[int]) -> dict[int, str]:
    unnamed = {column: f"column {column + 1}" for column in used}
    plain = plain_text(pl.Series(list(titles.values()), dtype=pl.String)).str.normalize("NFC")
    pairs = zip(titles.items(), plain, strict=True)
    return unnamed | {column: " ".join((name or raw).split()) for (column, raw), name in pairs}


def _find(names: dict[int, str], wanted: tuple[str, ...]) -> list[int]:
    """The columns with these names, whatever their letter case and punctuation."""

    def folded(name: str) -> str:
        return "".join(words_of(name)) or name

    return [c for name in wanted for c, title in names.items() if folded(title) == folded(name)]


def _id_column(
    grid: Grid,
    header: int,
    titles: dict[int, str],
    columns: dict[int, pl.DataFrame],
    options: ReadOptions,
    notes: list[str],
) -> int:
    if chosen := [c for c in _find(titles, options.id_columns) if c in columns]:
        return chosen[0]
    # A list in a frame or in Parquet gives one row several cells.
    height = max(part["row"].n_unique() for part in columns.values())
    single = [c for c in sorted(columns) if columns[c]["row"].is_unique().all()]
    unique = [c for c in single if columns[c]["text"].n_unique() == height]
    words = {column: words_of(titles.get(column, "")) or [""] for column in sorted(columns)}
    plain = [c for c in words if words[c] == ["id"]]
    plain += [c for c in unique if len(words[c]) == 1 and words[c][0] in _ID_WORDS]
    named = plain or [c for c in unique if {words[c][0], words[c][-1]} & _ID_WORDS]
    listed = ", ".join(repr(title[:40]) for title in list(titles.values())[:20])
    like_data = pl.Series(list(titles.values())).str.contains(f"{_NUMBER}|{_ABSOLUTE}").any()
    if not named and like_data and not grid.headed:
        raise InputError(
            f"{grid.name}, row {header} looks like data, not a header: {listed}. "
            "Add a row of column names, or name the id column with --id-column."
        )
    if not named and min(columns) not in unique:
        raise InputError(
            f"{grid.name}, row {header}: no column is clearly the id, among {listed}. "
            "Name it with --id-column, or add a column 'id'."
        )
    key = named[0] if named else min(columns)
    if options.id_columns or not plain and key != min(columns) or not named:
        wanted = " or ".join(map(repr, options.id_columns))
        why = f" has no ids in a column {wanted}, so" if wanted else ":"
        notes.append(
            f"{grid.name}{why} the ids were taken from the column {titles.get(key, key + 1)!r}. "
            "Name another with --id-column."
        )
    return key


def _row_iris(
    name: str,
    column: str,
    ids: pl.DataFrame,
    rows: pl.Series,
    options: ReadOptions,
    notes: list[str],
) -> pl.DataFrame:
    missing = rows.filter(~rows.is_in(ids["row"].implode())).unique().sort()
    Skipped(name, "row", f"no id in {column!r}", options.strict).add(missing).report(notes)
    texts = whole_numbers(ids["text"])
    rounded = ids.filter(texts.str.contains(r"^[0-9](?:[.,][0-9]+)?E\+[0-9]+$"))
    if rounded.height:
        raise InputError(
            f"{name}, row {rounded['row'][0]}: a spreadsheet has rounded the id "
            f"{rounded['text'][0]}. Export the table again with {column!r} formatted as text."
        )
    repeats = ids.filter(~texts.is_first_distinct())
    if repeats.height:
        repeated = (
            f"{name}, row {repeats['row'][0]}: the id {repeats['text'][0][:80]!r} is repeated"
        )
        if options.strict:
            raise InputError(f"{repeated}. Name a column of unique ids with --id-column.")
        notes.append(
            f"{repeated} ({repeats.height:,} such rows in all). Rows with one id were read as one "
            "entity. If they are not, name another column with --id-column."
        )
    own = options.base is None and texts.str.contains(_ABSOLUTE).all()
    return ids.select("row", iri=texts if own else mint_iris(options.base_iri, texts))


def _entities(
    cells: pl.DataFrame, column: str, predicate: str, base: str
) -> Iterator[pl.DataFrame]:
    listed = cells.with_columns(split_names(cells["text"], column)).explode("text")
    listed = listed.filter(pl.col("text").str.contains(r"\w"))
    names = listed["text"].str.replace_all(r"\s+", " ").str.normalize("NFC")
    # A row's id has its slashes encoded, so these IRIs cannot be a row's.
    iris = mint_iris(f"{base}entity/{_encoded(column)}/", names)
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
