"""The user's table as it was, with each row's match beside it."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, get_args

import polars as pl

from kgres.errors import InputError
from kgres.kb.model import KnowledgeBase
from kgres.kb.rows import distinct_titles, is_row
from kgres.project.exporting import frames
from kgres.project.exporting.stacking import Stack, stacked
from kgres.project.exporting.tables import (
    SIDES,
    OwnTable,
    by_kind,
    find_tables,
    first_kind,
    kind_name,
    main_first,
    no_table,
    own_tables,
)
from kgres.reading.tables.frames import is_frame, is_pandas
from kgres.scoring.task import Task
from kgres.settings import CONFIDENCE_DIGITS
from kgres.wording import counted

How = Literal["left", "inner"]


@dataclass(frozen=True, eq=False)
class Joined:
    """Tables of one kind, and the tables of their matches."""

    own: Stack
    matches: Stack
    pairs: pl.DataFrame
    """A row for each row of the result: `own` and `match` in the stacks, and `confidence`."""

    @property
    def name(self) -> str:
        return kind_name(self.own.tables)

    @property
    def repeated(self) -> int:
        """How many of the user's rows stand more than once."""
        return self.pairs["own"].filter(self.pairs["own"].is_duplicated()).n_unique()

    def notes(self) -> list[str]:
        if not self.repeated:
            return []
        has, stands = ("has", "stands") if self.repeated == 1 else ("have", "stand")
        return [
            f"{counted(self.repeated, 'row')} {has} several matches and {stands} more than once, "
            f"so there are {self.pairs.height:,} rows for {self.pairs['own'].n_unique():,}. "
            "--best gives each row once, with its surest match."
        ]

    def table(self) -> pl.DataFrame:
        """For `write_table`, with the cells as `CELL`s."""
        table: pl.DataFrame = self._beside(self.own.cells, self.matches.cells, self.pairs)
        return table

    def frame(self, sources: Sequence[Any] = (None, None), how: How = "left") -> Any:
        """As a frame of the library of the two sides' `sources`, or of polars if they are files."""
        stacks = self.own, self.matches
        given = [_given(sources[stack.tables[0].side], stack) for stack in stacks]
        offered = [*given, *(f for s in sources for f in (s.values() if _is_dict(s) else [s]))]
        library = next(filter(is_frame, offered), None)
        own, matches = (
            frames.in_library(_original(source, stack, library), library)
            for source, stack in zip(given, stacks, strict=True)
        )
        # The last rows of a frame may hold nothing, and so be unknown to the KB.
        rest = pl.int_range(self.own.places.height, len(own), dtype=pl.UInt32, eager=True)
        pairs = pl.concat([self.pairs, rest.to_frame("own")], how="diagonal")
        pairs = pairs.drop_nulls("match") if how == "inner" else pairs
        joined = self._beside(own, frames.with_index(matches), pairs)
        return joined.lazy() if isinstance(given[0], pl.LazyFrame) else joined

    def _beside(self, own: Any, matches: Any, pairs: pl.DataFrame) -> Any:
        suffix = f"_{SIDES[self.matches.tables[0].side]}"
        origins = [
            *(column.gather(pairs["own"]) for column in self.own.origins()),
            *(c.gather(pairs["match"]).alias(c.name + suffix) for c in self.matches.origins()),
        ]
        taken = list(dict.fromkeys(frames.titles_of(own)))
        confidence = distinct_titles([*taken, "confidence"], "_link")[-1]
        titles = distinct_titles([*taken, confidence, *frames.titles_of(matches)], suffix)
        titles = [*titles[len(taken) + 1 :], confidence]
        titles = distinct_titles([*taken, *titles, *(c.name for c in origins)], "_2")[len(taken) :]
        added = frames.in_library(pl.DataFrame([pairs["confidence"], *origins]), own)
        if is_pandas(added):
            added["confidence"] = pairs["confidence"].to_numpy()
        others = frames.taken(matches, pairs["match"]), added
        return frames.beside(frames.taken(own, pairs["own"]), others, titles)


def check_how(how: str) -> None:
    if how not in get_args(How):
        raise InputError(f"how is {how!r}. Give 'left' for all rows, or 'inner' for the matched.")


def join_tables(
    task: Task,
    links: pl.DataFrame,
    notes: list[str],
    names: Sequence[str] = (),
    best: bool = False,
    sheets: bool = False,
) -> list[Joined]:
    """The tables with these `names`, or else the left ones, beside their matches.

    Unless the output has `sheets`, it is one kind of table: the first named, or the main one.
    """
    links = links.select("left", "right", pl.col("confidence").round(CONFIDENCE_DIGITS))
    kinds = kinds_to_join(task, links, names)
    found = [_joined(task, k, links, best) for k in (kinds if sheets else first_kind(kinds, notes))]
    for joined in found:
        notes += [f"{joined.name}: " * (len(found) > 1) + note for note in joined.notes()]
    return found


def kinds_to_join(task: Task, links: pl.DataFrame, names: Sequence[str]) -> list[list[OwnTable]]:
    tables = _compared(task, 0)
    if names:
        named = find_tables(task, [*tables, *_compared(task, 1)], names)
        tables = [own for own in named if own.side == 0] or named
    side = tables[0].side if tables else 0
    kb = task.kbs[side]
    if kb.extracted_from:
        raise InputError(
            f"The {SIDES[side]} KB did not fit in memory, so not all its rows are known. "
            "Give back the smaller KB, on the left, or raise --memory."
        )
    # Files that no key joins, and whose matches are in one table, are parts of one list.
    keyed = {name for key in kb.foreign_keys for name in (key.table, key.target)}
    loose = [own for own in tables if own.table.name not in keyed]
    mine, theirs = links[SIDES[side]], links[SIDES[1 - side]]
    partners = [
        mine.filter(theirs.is_in(other.table.iris.implode()))
        for other in own_tables(task, 1 - side, theirs, values=False)
    ]
    kinds = by_kind(tables, ([own for own in loose if own.count(iris)] for iris in partners))
    return (kinds if names else main_first(kinds, mine)) or [[no_table(task, side)]]


def _compared(task: Task, side: int) -> list[OwnTable]:
    """The side's tables whose rows were linked, or whose listed names were."""
    kb = task.kbs[side]
    iris = kb.entities["iri"]
    tables = own_tables(task, side, iris.filter(task.wanted[side]))
    if kb.tables and not (task.wanted[side] & is_row(kb)).any():
        return own_tables(task, side, iris.filter(is_row(kb)))
    return [own for own in tables if own.is_written or not own.table.name]


def _joined(task: Task, kind: list[OwnTable], links: pl.DataFrame, best: bool) -> Joined:
    side, kb, own = kind[0].side, kind[0].kb, stacked(kind)
    links = links.select("confidence", entity=SIDES[side], partner=SIDES[1 - side])
    if is_row(kb).any() and not (task.wanted[side] & is_row(kb)).any():
        links = _through_entities(kb, links)
    rows = own.places.select("entity").with_row_index("own")
    links = rows.join(links, "entity")
    matches = stacked(own_tables(task, 1 - side, links["partner"]) or [no_table(task, 1 - side)])
    found = links.join(matches.places.select(partner="entity").with_row_index("match"), "partner")
    pairs = (
        rows.join(found, "own", "left")
        .select("own", "match", "confidence")
        .sort("own", "confidence", "match", descending=[False, True, False])
    )
    pairs = pairs.unique("own", keep="first", maintain_order=True) if best else pairs
    return Joined(own, matches, pairs)


def _through_entities(kb: KnowledgeBase, links: pl.DataFrame) -> pl.DataFrame:
    """Turn links of the entities that a column lists into links of the rows that list them."""
    iris, edges = kb.entities["iri"], kb.relationships
    listed = pl.DataFrame(
        {"row": iris.gather(edges["subject"]), "entity": iris.gather(edges["object"])}
    )
    return listed.join(links, "entity").select("confidence", "partner", entity="row").unique()


def _is_dict(source: object) -> bool:
    return isinstance(source, Mapping)


def _given(source: Any, stack: Stack) -> Any:
    """The frame or the path that the stack was read from, if it is all of one."""
    own = stack.tables[0]
    if len(stack.tables) > 1 or own.kb.extracted_from or not own.kb.tables:
        return None
    if isinstance(source, Mapping):
        return {str(name): frame for name, frame in source.items()}.get(own.table.name)
    return source if own.table.name == own.kb.tables[0].name else None


def _original(source: Any, stack: Stack, library: Any) -> Any:
    """A frame keeps its own types, unless it has to be converted from or to pandas."""
    if is_frame(source) and is_pandas(source) == is_pandas(library):
        return source.collect() if isinstance(source, pl.LazyFrame) else source
    types: Mapping[str, pl.DataType] = {}
    if isinstance(source, pl.DataFrame | pl.LazyFrame):
        types = source.collect_schema()
    elif isinstance(source, str | os.PathLike) and os.fspath(source).lower().endswith(".parquet"):
        with suppress(OSError, pl.exceptions.PolarsError):
            types = pl.scan_parquet(os.fspath(source), glob=False).collect_schema()
    return frames.typed(stack.cells, types)
