"""Put tables one under the other, with the columns that mean the same as one."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import polars as pl

from kgres.kb.rows import COLUMN, distinct_titles
from kgres.kb.tables import CELL
from kgres.kb.titles import Kind, kind_of
from kgres.project.exporting.tables import OwnTable, column_title
from kgres.scoring.ranking import Aligned

# Numbers of one thing whose usual ratio is further from 1 than this are in different units.
SAME_UNIT = 0.05
# A column of names with so many times the words of a column of surnames holds whole names.
WHOLE_NAME = 1.5

# A column of a stack: its title in each table that has it.
Titles = dict[OwnTable, str]


@dataclass(frozen=True, eq=False)
class Stack:
    places: pl.DataFrame
    """As `OwnTable.places`, with the table's `number` in `tables`."""
    cells: pl.DataFrame
    """A `CELL` for each row and column."""
    tables: Sequence[OwnTable]
    columns: dict[str, Titles]

    def holds_ids(self, title: str) -> bool:
        return all(name in own.table.id_columns for own, name in self.columns[title].items())

    def origins(self) -> list[pl.Series]:
        """Each row's `source` if there are several, and its `table` if that does not tell it."""
        sources = self.places["source"].drop_nulls().n_unique()
        tables = self.places.select("source", "table").drop_nulls().n_unique()
        shown = {"source": sources > 1, "table": tables > sources}
        return [self.places[name] for name, is_shown in shown.items() if is_shown]


def stacked(
    tables: Sequence[OwnTable], aligned: Sequence[Aligned] = (), members: pl.DataFrame | None = None
) -> Stack:
    """Columns are one if they have one title, in any letter case and spacing, or are `aligned`.

    `members` has the `cluster` of each `side` and `entity`, which alignments are checked on.
    """
    columns = _by_title(tables)
    for one, other in _aligned_columns(tables, aligned):
        a, b = (next(c for c in columns if c.get(own) == title) for own, title in (one, other))
        if members is not None and not a.keys() & b.keys() and _are_alike(one, other, members):
            a, b = sorted((a, b), key=columns.index)
            columns.remove(b)
            a |= b
    titles = distinct_titles([next(iter(column.values())) for column in columns], "_2")
    cells = {
        title: pl.concat(_cells(own, column.get(own)) for own in tables)
        for title, column in zip(titles, columns, strict=True)
    }
    places = pl.concat(own.places.with_columns(number=at) for at, own in enumerate(tables))
    return Stack(places, pl.DataFrame(cells), tables, dict(zip(titles, columns, strict=True)))


def texts_of(cells: pl.Series) -> pl.Series:
    return cells.alias("cell").struct.field("text")  # polars takes "^a$" for a pattern.


def _cells(own: OwnTable, title: str | None) -> pl.Series:
    if title is None:
        return pl.Series("cell", dtype=CELL).extend_constant(None, own.table.cells.height)
    return own.table.cells.get_column(title).alias("cell")


def _plain(title: str) -> str:
    return re.sub(r"[\s_.-]+", "", title).casefold() or title


def _by_title(tables: Sequence[OwnTable]) -> list[Titles]:
    columns: list[Titles] = []
    namesakes: dict[str, list[Titles]] = {}
    for own in tables:
        exact = set(own.table.titles)
        for title in own.table.titles:
            free = [column for column in namesakes.get(_plain(title), ()) if own not in column]
            fitting = [column for column in free if title in column.values()]
            fitting += [column for column in free if exact.isdisjoint(column.values())]
            if not fitting:
                columns.append({})
                namesakes.setdefault(_plain(title), []).append(columns[-1])
            (fitting or columns[-1:])[0][own] = title
    return columns


def _aligned_columns(
    tables: Sequence[OwnTable], aligned: Sequence[Aligned]
) -> Iterator[tuple[tuple[OwnTable, str], tuple[OwnTable, str]]]:
    """The columns of each alignment, the strongest first."""
    last = max(own.side for own in tables)
    for pair in sorted(aligned, key=lambda pair: -pair.strength):
        if not pair.left_rest and not pair.right_rest:
            ends = (
                [(t, title) for t in tables if t.side == side and (title := _title(t, iri))]
                for side, iri in ((0, pair.left), (last, pair.right))
            )
            yield from product(*ends)


def _title(own: OwnTable, predicate: str) -> str | None:
    """The table's column that has this IRI. Among related tables it may start with the class."""
    if predicate.startswith(own.kb.base + COLUMN):
        kind = predicate.removeprefix(own.kb.base + COLUMN).rpartition("/")[0]
        if kind not in ("", own.table.row_class.rpartition("/")[2]):
            return None
    wanted = _plain(column_title(own.kb, predicate))
    return next((title for title in own.table.titles if _plain(title) == wanted), None)


def _are_alike(
    one: tuple[OwnTable, str], other: tuple[OwnTable, str], members: pl.DataFrame
) -> bool:
    """Linking also aligns inches with centimetres, surnames with whole names, and any two dates."""
    a, b = (
        own.places.with_columns(texts_of(_cells(own, title)))
        .join(members.select("side", "entity", "cluster"), ["side", "entity"])
        .filter(pl.col("text") != "")
        .unique("cluster", keep="first")
        .select(
            "cluster",
            number=pl.col("text").cast(pl.Float64, strict=False),
            year=pl.col("text").str.extract(r"\b([12][0-9]{3})\b"),
            words=pl.col("text").str.count_matches(r"\S+"),
        )
        for own, title in (one, other)
    )
    both = a.join(b, "cluster")
    ratios = (both["number"] / both["number_right"]).drop_nulls()
    ratios = ratios.filter(ratios.is_finite())
    if len(ratios) > 2 and ((ratios - 1).abs() > SAME_UNIT).sum() == len(ratios):
        return False
    years = (both["year"] == both["year_right"]).drop_nulls()
    if 2 * years.sum() < len(years):
        return False
    words = int(both["words"].sum()), int(both["words_right"].sum())
    is_part = [kind_of(title) in (Kind.GIVEN, Kind.FAMILY) for _, title in (one, other)]
    return not any(is_part[at] and words[1 - at] > WHOLE_NAME * words[at] for at in (0, 1))
