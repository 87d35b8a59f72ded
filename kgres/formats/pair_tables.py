"""Find the two columns of pairs in a table, with or without a header."""

import re

import polars as pl

from kgres.errors import InputError
from kgres.formats.answer_words import as_answers
from kgres.formats.answers import answers_in
from kgres.formats.sssom import read_sssom
from kgres.formats.tables import column_key, find_column, find_header, rows_below
from kgres.kb.titles import words_of
from kgres.reading.notes import Skipped
from kgres.reading.tables.cells import whole_numbers
from kgres.reading.tables.grid import Grid

# A first row is a header if it lacks a trait that this share of the others have.
TRAIT_SHARE = 0.9

_IRI = r"^<?[A-Za-z][A-Za-z0-9+.-]*:\S"
_TRAITS = (_IRI, "^[0-9]+$", "[0-9]")
_SIDES = (("left", "leftid"), ("right", "rightid"))
_SIDE_WORDS = {"left", "right", "source", "target", "subject", "object"} | {
    word + number for word in ("id", "iri", "uri", "entity") for number in ("", "1", "2")
}
_VERDICTS = (
    *("relation", "answer", "label", "match", "ismatch", "matching", "same", "gold"),
    *("issame", "duplicate", "isduplicate", "verdict", "decision"),
)
LABELS = "left_label", "right_label"
_EXPECTED = "Give two columns of IRIs or ids, or name the two 'left' and 'right'."


def table_pairs(grid: Grid, metadata: str, notes: list[str]) -> pl.DataFrame:
    """`left` and `right`; and, if the table has them, `same`, `reviewed` and the `LABELS`."""
    if grid.cells.is_empty():
        return pl.DataFrame(schema={"left": pl.String, "right": pl.String})
    header, titles = find_header(grid, lambda keys: {"subjectid", "objectid"} <= keys)
    if header:
        return read_sssom(grid, header, titles, metadata, notes)
    if find_header(grid, lambda keys: {"leftdetails", "answer"} <= keys)[0]:
        return _sheet_pairs(grid, notes)
    if grid.cells["column"].n_unique() == 1 and not grid.headed:
        grid = _split_at_spaces(grid)
    header, titles = find_header(grid, lambda keys: all(keys & set(side) for side in _SIDES))
    if header:
        sides = [find_column(grid, titles, side) or 0 for side in _SIDES]
    else:
        grid, header, titles = _unnamed_header(grid)
        sides = _sides(grid, header, titles)
    columns = {"left": sides[0], "right": sides[1]}
    verdict = find_column(grid, titles, _VERDICTS) if header else _third_column(grid, sides)
    if verdict is not None and verdict not in sides:
        columns["verdict"] = verdict
    for label in LABELS:
        if (at := find_column(grid, titles, (column_key(label),))) not in (None, *sides):
            columns[label] = at or 0
    table = rows_below(grid, header, columns)
    if "verdict" in columns:
        # A "label" may be a name, but an "answer" of "x" must not make every row a match.
        is_answer = column_key(titles.get(columns["verdict"], "")) == "answer"
        if is_answer or not table["verdict"].count() or _verdicts(table).count():
            table = _decided(grid, table, notes)
    halves = table.filter(pl.col("left").is_null() != pl.col("right").is_null())
    if halves.height:
        raise InputError(
            f"{grid.name}, row {halves['row'][0]} has only one side of a pair. "
            "Complete the row, or remove it."
        )
    table = table.drop_nulls("left")
    ends = (whole_numbers(table[side]) for side in ("left", "right"))
    return table.select(*ends, pl.col("^(same|left_label|right_label)$"))


def _sheet_pairs(grid: Grid, notes: list[str]) -> pl.DataFrame:
    """The pairs that a sheet of questions calls same or different."""
    table = answers_in(grid, notes).filter(pl.col("answer").is_in(["same", "different"]))
    if table.is_empty():
        raise InputError(
            f"{grid.name} is not filled in. Write same or different under 'answer', and save it."
        )
    same = pl.col("answer") == "same"
    return table.select("left", "right", pl.col("^(left|right)_label$"), same=same, reviewed=True)


def _split_at_spaces(grid: Grid) -> Grid:
    cells = grid.cells.with_columns(pl.col("text").str.extract_all(r"\S+"))
    odd = cells.filter(pl.col("text").list.len() != 2)
    if odd.height:
        raise InputError(f"{grid.name}, row {odd['row'][0]} is not a pair. {_EXPECTED}")
    return Grid(grid.name, cells.with_columns(column=[0, 1]).explode("column", "text"))


def _unnamed_header(grid: Grid) -> tuple[Grid, int, dict[int, str]]:
    """The grid without any title, its header's row (0 for none) and that header."""
    row, first = next(((r, cells) for r, cells in grid.top().items() if len(cells) > 1), (0, {}))
    if not row:
        raise InputError(f"{grid.name} has no row with two cells. {_EXPECTED}")
    if grid.headed:
        return grid, row, first
    rest = grid.cells.filter(pl.col("row") > row)
    titles = pl.Series(list(first.values()))
    # Above id_3 and id_4, even id_1 and id_2 are a pair.
    shapes = pl.concat([titles.head(1), rest["text"].head(1)]).str.replace_all("[0-9]+", "0")
    is_header = sum(map(_names_a_side, titles)) > 1 and shapes.is_unique().all()
    for column, title in first.items():
        below = rest.filter(pl.col("column") == column)["text"]
        for trait in _TRAITS:
            if below.str.contains(trait).sum() >= max(TRAIT_SHARE * len(below), 1):
                is_header |= not pl.Series([title]).str.contains(trait).item()
                break
    if is_header and not titles.str.contains("^[0-9]+$|://").any():
        return grid, row, first
    return Grid(grid.name, grid.cells.filter(pl.col("row") >= row)), 0, {}


def _names_a_side(title: str) -> bool:
    """Whether a title names a column of entities, as "idLeft" and "uri2" do, but not "id_17"."""
    wordy = not re.search("[0-9/:]", title) and _SIDE_WORDS.intersection(words_of(title))
    return bool(wordy) or column_key(title) in _SIDE_WORDS


def _sides(grid: Grid, header: int, titles: dict[int, str]) -> list[int]:
    body = grid.cells.filter(pl.col("row") > header)
    columns = sorted({*titles, *body["column"].unique()})
    iris = body.group_by("column").agg(pl.col("text").str.contains(_IRI).mean() > TRAIT_SHARE)
    for fitting in (
        list(titles),
        sorted(iris.filter("text")["column"]),
        [c for c, t in titles.items() if _names_a_side(t) and column_key(t) != "id"],
        [c for c, t in titles.items() if column_key(t) not in (*_VERDICTS, "score", "confidence")],
        columns,
    ):
        if len(fitting) == 2:
            return fitting
    if not header and len(columns) == 3:
        # A third column of scores or verdicts is usual. A third id is a comma that lacks quotes.
        third = body.filter(pl.col("column") == columns[2])
        fits = (
            third["text"].str.contains("^[01][.,][0-9]+$") | as_answers(third["text"]).is_not_null()
        )
        if fits.all():
            return columns[:2]
        raise InputError(
            f"{grid.name}, row {third.filter(~fits)['row'][0]} has a third cell. {_EXPECTED}"
        )
    raise InputError(f"{grid.name} has {len(columns)} columns. {_EXPECTED}")


def _third_column(grid: Grid, sides: list[int]) -> int | None:
    """In a table without a header, the one other column, if it says yes or no."""
    others = grid.cells.filter(~pl.col("column").is_in(sides))
    if others["column"].n_unique() == 1 and not as_answers(others["text"]).has_nulls():
        return int(others["column"][0])
    return None


def _verdicts(table: pl.DataFrame) -> pl.Series:
    signs = {"=": "same", "owl:sameAs": "same", "-1": "different", "owl:differentFrom": "different"}
    return as_answers(table["verdict"].replace(signs))


def _decided(grid: Grid, table: pl.DataFrame, notes: list[str]) -> pl.DataFrame:
    verdicts = _verdicts(table)
    unclear = table.filter(verdicts.is_null() & table["verdict"].is_not_null())
    if unclear.height:
        raise InputError(
            f"{grid.name}, row {unclear['row'][0]}: {unclear['verdict'][0][:80]!r} does not say "
            "whether the pair matches. Write same or different (or 1 and 0)."
        )
    open_rows = table.filter(table["verdict"].is_null())["row"]
    Skipped(grid.name, "row", "no verdict on the pair", None).add(open_rows).report(notes)
    return table.with_columns(same=verdicts == "same").filter(verdicts.is_in(["same", "different"]))
