"""Tell rows that share an id because they are one thing from those that share it by mistake."""

from collections.abc import Sequence

import polars as pl
from rapidfuzz import fuzz, process, utils

from kgres.kb.rows import folded_title
from kgres.kb.titles import Kind
from kgres.reading.tables.layout import Body

# Beyond so many different things under one id, each further row is a thing of its own.
MAX_THINGS = 8
# A column tells things apart if it has this many distinct values for each id.
MIN_VARIETY = 0.5
# Repeats are the table's design if so many ids have them, and this share are of one sort.
MIN_REPEATS, MOSTLY = 3, 0.8
ALIKE_NAMES = 90


def things(ids: pl.Series, bodies: Sequence[tuple[Body, int]]) -> pl.Series:
    """Per row: which of the different things with its id it is, from 1.

    `ids` are those of the tables' rows, one table after the other, and each table comes with its
    id column. Rows of a flat view, which repeat a thing for each of its values, all get 1.
    """
    found = pl.repeat(1, len(ids), dtype=pl.Int64, eager=True)
    rows = ids.to_frame("id").with_row_index("row").cast({"row": pl.Int64}).drop_nulls()
    rows = rows.filter(pl.col("id").is_duplicated())
    if rows.is_empty():
        return found
    names, cells = _names_and_cells(bodies, rows["row"], ids.n_unique())
    for number in range(2, MAX_THINGS + 1):
        rows = rows.with_columns(first=pl.col("row").min().over("id"))
        rows = rows.filter(pl.col("row") != pl.col("first"))
        if rows.is_empty():
            return found
        rows = rows.filter(~_are_one(rows, names, cells, by_design=number == 2))
        found.scatter(rows["row"], number)
    places = rows.select(pl.int_range(pl.len()).over("id")).to_series()
    return found.scatter(rows["row"], places + MAX_THINGS)


def _names_and_cells(
    bodies: Sequence[tuple[Body, int]], rows: pl.Series, count: int
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Of these rows: each one's `name`; and their other cells, with whether the column `tells`."""
    parts, start = [], 0
    for body, key in bodies:
        kinds = {column: body.kind(column) for column in body.columns if column != key}
        naming = {Kind.NAME, Kind.GIVEN, Kind.FAMILY} & {*kinds.values()} or {Kind.TITLE}
        for column, kind in kinds.items():
            cells = body.columns[column].select(
                pl.col("row") + start,
                pl.col("text").str.to_lowercase(),
                title=pl.lit(folded_title(body.titles[column])),
                naming=pl.lit(kind in naming),
            )
            parts.append(cells)
        start += len(body.lines)
    schema = {"row": pl.Int64, "text": pl.String, "title": pl.String, "naming": pl.Boolean}
    cells = pl.concat([pl.DataFrame(schema=schema), *parts])
    varied = pl.col("text").n_unique().over("title") >= MIN_VARIETY * count
    cells = cells.with_columns(tells=varied).filter(pl.col("row").is_in(rows.implode()))
    cells = cells.group_by("row", "title", "naming", "tells").agg(pl.col("text").min())
    names = cells.filter("naming").group_by("row").agg(name=pl.col("text").sort().str.join(" "))
    return names, cells.filter(~pl.col("naming"))


def _are_one(
    pairs: pl.DataFrame, names: pl.DataFrame, cells: pl.DataFrame, by_design: bool
) -> pl.Series:
    """Per pair of a `row` and the `first` with its id: whether nothing plainly parts them."""
    both = pairs.join(cells, "row").join(
        cells, left_on=["first", "title"], right_on=["row", "title"]
    )
    equal = pl.col("text") == pl.col("text_right")
    counts = both.group_by("row").agg(
        agree=equal.sum(), differ=(~equal).sum(), telling=(equal & pl.col("tells")).any()
    )
    pairs = (
        pairs.join(counts, "row", "left", maintain_order="left")
        .join(names, "row", "left", maintain_order="left")
        .join(names, left_on="first", right_on="row", how="left", maintain_order="left")
    )
    agree, differ = (pairs[count].fill_null(0) for count in ("agree", "differ"))
    telling, alike = pairs["telling"].fill_null(False), _alike(pairs["name"], pairs["name_right"])
    renamed = ~alike & pairs["name"].is_not_null() & pairs["name_right"].is_not_null()
    enough = by_design and pairs["id"].n_unique() >= MIN_REPEATS
    flat = enough and (telling | alike).sum() >= MOSTLY * pairs.height
    follows = pl.col("row") - pl.col("first") == pl.int_range(1, pl.len() + 1).over("id")
    grouped = enough and pairs.select(follows).to_series().sum() >= MOSTLY * pairs.height
    return (
        alike & ((agree > 0) | (differ < 2) | flat)
        | ~renamed & (telling | (differ == 0) | grouped)
        | (differ == 0) & ((agree > 1) | flat | grouped)
        | telling & flat
    )


def _alike(one: pl.Series, other: pl.Series) -> pl.Series:
    """Whether two names differ at most by a slip, the order of their words, or missing words."""
    texts = one.fill_null("").to_list(), other.fill_null("").to_list()
    contained, close = (
        pl.Series(process.cpdist(*texts, scorer=scorer, processor=utils.default_process) >= least)
        for scorer, least in ((fuzz.token_set_ratio, 100), (fuzz.token_sort_ratio, ALIKE_NAMES))
    )
    digits = one.str.replace_all(r"\D", "") == other.str.replace_all(r"\D", "")
    return (contained | close & digits).fill_null(False)
