"""A cluster's members side by side, each marked where it differs from the merged record."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from crowd_ui.marks import Parts, by_word, vocabulary
from kgres.kb.rows import find_entity, reading_of
from kgres.project.exporting.clusters import ClusterTables
from kgres.project.exporting.stacking import texts_of
from kgres.project.reviewing.facts import describe
from kgres.scoring.task import Task
from kgres.wording import cut

MAX_CELL = 200
MAX_RELATED = 8


@dataclass(frozen=True)
class Member:
    iri: str
    id: str
    label: str
    cells: list[Parts]
    differences: int


@dataclass(frozen=True)
class Sheet:
    titles: list[str]
    merged: list[tuple[str, str]]
    """Per column: the value that the merged record takes, and the member that it is from."""
    members: list[Member]
    """Those that differ most come first."""


def sheet_of(clusters: ClusterTables, number: int) -> Sheet:
    """The members of one cluster side by side, without their ids and empty columns."""
    stack, rows, chosen = clusters.of_cluster(number)
    rows = rows.with_columns(id=pl.coalesce("id", "entity"))
    ids, kb = dict(rows.select("at", "id").rows()), clusters.task.left
    shown = [
        (title, value, ids[at])
        for title, at in chosen.items()
        if at is not None
        and (value := texts_of(stack.cells.get_column(title))[at])
        and not stack.holds_ids(title)
    ]
    naming = reading_of(kb).name_columns
    shown.sort(key=lambda column: column[0] not in naming)
    rows = rows.unique("entity", keep="first", maintain_order=True)
    texts = [texts_of(stack.cells.get_column(title)).gather(rows["at"]) for title, *_ in shown]
    found = []
    for at, (iri, own, name) in enumerate(rows["entity", "id", "label"].rows()):
        cells = [
            _marked(text[at] or "", usual) for text, (_, usual, _) in zip(texts, shown, strict=True)
        ]
        differences = sum(any(mark for _, mark in parts) for parts in cells)
        found.append(Member(iri, own, name, cells, differences))
    found.sort(key=lambda member: -member.differences)
    merged = [(cut(value, MAX_CELL), source) for _, value, source in shown]
    return Sheet([title for title, *_ in shown], merged, found)


def related_columns(task: Task, members: Sequence[Member]) -> dict[str, list[Parts]]:
    """What the members' related rows say, by title, each marked against the commonest."""
    if not task.left.foreign_keys:
        return {}
    columns: dict[str, list[str]] = {}
    for at, member in enumerate(members):
        for fact in describe(task, 0, find_entity(task.left, member.iri)).facts:
            if len(fact.path) > 1 or fact.values[0].entity >= 0:
                texts = columns.setdefault(fact.label, [""] * len(members))
                texts[at] = "; ".join(value.text for value in fact.values)
    marked = {}
    for title, texts in list(columns.items())[:MAX_RELATED]:
        [(usual, _)] = Counter(filter(None, texts)).most_common(1) or [("", 0)]
        marked[title] = [_marked(text, usual) for text in texts]
    return marked


def _marked(text: str, usual: str) -> Parts:
    """Its words that the usual value lacks; or all of it, if it lacks some of those."""
    text, known = cut(text, MAX_CELL), vocabulary(cut(usual, MAX_CELL))
    if not text or vocabulary(text) == known:
        return [(text, "")]
    if vocabulary(text) < known:
        return [(text, "close")]
    return by_word(text, frozenset(), "differ", known)
