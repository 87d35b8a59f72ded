"""A cluster's members side by side, each marked where it differs from the merged record."""

from dataclasses import dataclass

import polars as pl

from crowd_ui.marks import Parts, by_word, vocabulary
from kgres.kb.rows import reading_of
from kgres.kb.tables import ROW_IRI
from kgres.project.reviewing.merged import member_rows, merged_table, own_titles
from kgres.scoring.task import Task
from kgres.wording import cut

MAX_CELL = 200


@dataclass(frozen=True)
class Member:
    iri: str
    id: str
    label: str
    source: str
    cells: list[Parts]
    differences: int


@dataclass(frozen=True)
class Sheet:
    titles: list[str]
    merged: list[tuple[str, str]]
    """Per column: the value that the merged record takes, and the member that it is from."""
    members: list[Member]
    """Those that differ most come first."""


def sheet_of(task: Task, members: pl.DataFrame) -> Sheet:
    """The `members` of one cluster side by side, without their ids and empty columns."""
    rows = member_rows(task, members, [])
    titles = own_titles(rows)
    record = merged_table(rows, provenance=True).row(0)[1:]
    shown = [
        (title, value["text"], source)
        for title, value, source in zip(titles, record, record[len(titles) :], strict=False)
        if value and value["text"] and title not in task.left.id_columns
    ]
    naming = reading_of(task.left).name_columns
    shown.sort(key=lambda column: column[0] not in naming)
    texts = rows.select(ROW_IRI, *(pl.col(t).struct.field("text").alias(t) for t, *_ in shown))
    sources = task.left.sources.filter(pl.col("iri").is_in(members["entity"].implode()))
    source_of = dict(sources.rows()) if task.left.sources["source"].n_unique() > 1 else {}
    named = {iri: (own or iri, name) for iri, own, name in members["entity", "id", "label"].rows()}
    found = []
    for iri, *values in texts.unique(ROW_IRI, maintain_order=True).rows():
        cells = [
            _marked(text or "", usual) for text, (_, usual, _) in zip(values, shown, strict=True)
        ]
        differences = sum(any(mark for _, mark in parts) for parts in cells)
        found.append(Member(iri, *named[iri], source_of.get(iri, ""), cells, differences))
    found.sort(key=lambda member: -member.differences)
    merged = [(cut(value, MAX_CELL), source) for _, value, source in shown]
    return Sheet([title for title, *_ in shown], merged, found)


def _marked(text: str, usual: str) -> Parts:
    """Its words that the usual value lacks; or all of it, if it lacks some of those."""
    text, known = cut(text, MAX_CELL), vocabulary(cut(usual, MAX_CELL))
    if not text or vocabulary(text) == known:
        return [(text, "")]
    if vocabulary(text) < known:
        return [(text, "close")]
    return by_word(text, frozenset(), "differ", known)
